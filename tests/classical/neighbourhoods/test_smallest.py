"""Targets near an end are reached by freeing the smallest intervals, in each solver and model."""

import math

import neal
import numpy as np
import pytest
from dwave.samplers import RandomSampler

import issp_ocean as issp
from benchmarks import sweep
from issp_ocean.classical.neighbourhoods.smallest import free_smallest

SIZES = np.arange(100, 0, -1)


def points(sizes, target=0, **rules):
    return issp.Problem(sizes, sizes, int(target), **rules)


def near_an_end(count, chosen, top, seed):
    """A target that the first few make, or all but the first few if ``chosen`` is negative."""
    sizes = np.random.default_rng(seed).integers(1, top, count)
    few = sizes[: abs(chosen)].sum()
    return points(sizes, few if chosen > 0 else sizes.sum() - few)


def test_both_ends_free_the_same_smallest_intervals_and_hold_the_rest():
    for total, is_held_on in (50, False), (5050 - 50, True):
        smallest = free_smallest(points(SIZES), (total, total), (15, 72), reach=4)
        assert sorted(SIZES[smallest.free]) == list(range(1, 21))  # the first sum to pass 4 * 50
        assert set(np.delete(smallest.start, smallest.free)) == {is_held_on}
        assert smallest.shares == pytest.approx(SIZES[smallest.free] / 50)


def test_no_interval_larger_than_the_distance_is_freed():
    smallest = free_smallest(points(SIZES), (9, 9), (15, 72), reach=math.inf)
    assert sorted(SIZES[smallest.free]) == list(range(1, 10))


def test_far_from_an_end_the_held_intervals_leave_the_free_ones_about_half():
    smallest = free_smallest(points(SIZES), (2000, 2000), (20, 72))
    assert sorted(SIZES[smallest.free]) == list(range(1, 21))
    held = SIZES[smallest.start].sum() - SIZES[smallest.free][smallest.start[smallest.free]].sum()
    assert abs(2000 - held - 210 / 2) <= 21


def test_under_a_binding_count_the_smallest_swaps_are_freed():
    least = 40 * 41 // 2
    problem = points(SIZES, min_count=40, max_count=40)
    smallest = free_smallest(problem, (least + 8, least + 8), (11, 11))
    assert sorted(SIZES[smallest.free]) == list(range(35, 46))


def test_a_group_that_only_swaps_members_stays_selected():
    sizes = np.array([[1000 * k, 1000 * k + k] for k in range(1, 41)]).ravel()
    total = sizes[1::2].sum() - 20
    smallest = free_smallest(points(sizes, group=np.arange(80) // 2), (total, total), (13, 13))
    assert smallest.free.tolist() == list(range(26))
    assert np.flatnonzero(smallest.rules.required).tolist() == list(range(13))


def test_a_count_that_calls_for_large_intervals_is_not_promising():
    assert not free_smallest(points(SIZES, max_count=3), (280, 280), (20, 30)).is_promising


def test_the_start_keeps_the_rules_of_every_setting():
    for case in sweep.cases(range(150), ["planted"], ["plain"]):
        problem = case.problem
        start = free_smallest(problem, (problem.target, problem.target), (24, 72)).start
        assert (problem.min_count or 0) <= start.sum() <= (problem.max_count or len(problem))
        group = np.array(problem.group or range(len(problem)))
        assert len(set(group[start])) == start.sum()
        assert problem.required is None or set(group[problem.required]) <= set(group[start])


@pytest.mark.parametrize("chosen", [5, -5])
def test_neal_solves_the_lattice_model_where_its_start_and_random_reads_do_not(chosen):
    problems = (near_an_end(300, chosen, 10**8, seed) for seed in range(30))
    models = ((problem, issp.build_lattice(problem)) for problem in problems)
    problem, bqm = next(pair for pair in models if pair[1].offset > 0)
    for sampler, is_expected in (neal.Neal(), True), (RandomSampler(), False):
        rows = issp.decode(problem, sampler.sample(bqm, num_reads=100, seed=1)).record
        assert (rows.is_feasible & (rows.total == problem.target)).any() == is_expected


@pytest.mark.parametrize("count, chosen", [(300, 5), (300, -5), (8000, -3)])
def test_solve_reaches_a_target_near_an_end(count, chosen):
    problem = near_an_end(count, chosen, 10**9, seed=1)
    solution = issp.solve(problem, seed=1, max_calls=60)
    assert solution.total == problem.target and solution.found_by in ("sampler", "lattice")


def test_only_a_search_with_no_proof_suggests_the_exact_solver():
    hard = issp.generators.sparse(200, seed=0)
    assert "solve_exact" in str(issp.solve(hard, seed=0, max_calls=1))
    assert "solve_exact" not in str(issp.solve(points([3, 4, 5], 8), seed=0))
    assert "solve_exact" not in str(issp.solve_exact(hard, 0))
    with pytest.raises(issp.NoSolutionError, match="solve_exact"):
        issp.solve(points(hard.lower, hard.target, tolerance=0), seed=0, max_calls=1)
