"""Targets that are a few intervals from the lowest or the highest total."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from issp_ocean import generators
from issp_ocean.classical.exact import halves, schedule
from tests.classical.exact.test_each_method import points, work_to_solve
from tests.classical.exact.test_schedule import only
from tests.helpers import any_ruled
from tests.test_rules import check


@settings(max_examples=150)
@given(any_ruled, st.sampled_from([2, 100]))
def test_listing_a_few_toggles_is_enough_alone(case, batch):
    # Problems this small have too many overlapping subsets for the method to take them on.
    with (
        mock.patch("issp_ocean.classical.exact.closest.few_work", lambda near: 0),
        mock.patch("issp_ocean.classical.exact.few._BATCH", batch),
    ):
        check(only("a few of many"), case)


@settings(max_examples=40)
@given(any_ruled)
def test_random_halves_give_only_answers_that_keep_the_rules(case):
    with mock.patch.object(halves, "_DEALS", 2):
        check(only("random halves", "merged ranges"), case)


@pytest.mark.parametrize(("count", "size"), [(0, 2), (1, 3), (7, 1), (9, 4)])
def test_a_hand_lists_each_small_subset_once(count, size):
    sums = halves._sums(2 ** np.arange(count), size).tolist()
    assert sums == [mask for mask in range(2**count) if mask.bit_count() <= size]
    assert sums == [sum(2**i for i in halves._members(row, size)) for row in range(len(sums))]


@pytest.mark.parametrize("sense", ["at_most", "at_least", "nearest"])
@pytest.mark.parametrize(
    ("chosen", "count", "low", "high"),
    [(97, 100, 1, 10**7), (3, 300, 1, 10**12), (94, 100, 1, 2**47), (5, 200, 8 * 10**10, 10**11)],
)
def test_a_planted_target_is_reached(chosen, count, low, high, sense):
    sizes = np.random.default_rng().integers(low, high, count)
    problem = points(sizes, int(sizes[:chosen].sum()), sense=sense)
    assert work_to_solve(problem, schedule.METHODS, 1e9, most=1e9) < 1e9


@pytest.mark.parametrize("is_from_top", [False, True])
@pytest.mark.parametrize("sense", ["at_most", "at_least", "nearest"])
@pytest.mark.parametrize("method", ["merged ranges", "a few of many"])
def test_a_target_out_of_reach_is_proven_from_either_end(method, sense, is_from_top):
    sizes = np.random.default_rng().integers(10**12, 2 * 10**12, 48).tolist()
    # No five are as small as any answer, since the four smallest hardly pass the distance.
    distance = sum(sorted(sizes)[:4]) + 1
    totals = [sum(x) for count in range(5) for x in itertools.combinations(sizes, count)]
    totals = np.array([total for total in totals if total < distance + 10**12])
    target = sum(sizes) - distance if is_from_top else distance
    misses = (sum(sizes) - totals if is_from_top else totals) - target
    allowed = {"at_most": misses <= 0, "at_least": misses >= 0, "nearest": slice(None)}[sense]
    solution = only(method)(points(sizes, target, sense=sense))
    assert solution.optimal and abs(solution.total - target) == abs(misses[allowed]).min()


def test_far_from_both_ends_random_halves_start_from_the_incumbent():
    sizes = np.random.default_rng().integers(10**9, 2 * 10**9, 200)
    assert only("random halves")(points(sizes, int(sizes[:100].sum()))).gap == 0


def test_a_proof_near_an_end_is_quick_in_each_mirror_image():
    sizes, distance = np.random.default_rng().integers(1, 10**15, 300), 10**14
    problems = [
        points(sizes, target, sense=sense)
        for target in (distance, int(sizes.sum()) - distance)
        for sense in ("at_most", "at_least")
    ]
    works = [work_to_solve(problem, schedule.METHODS, 2e9, most=2e8) for problem in problems]
    assert max(works) < 2e8


def test_a_count_that_does_not_bind_adds_no_work():
    free = generators.jooken(300, seed=np.random.default_rng())
    counted = points(free.lower, free.target, max_count=200)
    works = [work_to_solve(problem, schedule.METHODS, 1e9, most=2e9) for problem in (free, counted)]
    assert works[1] < 2 * works[0] + 1e7 < 4e9
