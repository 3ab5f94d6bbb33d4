import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given

from issp_ocean import Problem
from issp_ocean.exact.bitset import solve_by_bitset
from issp_ocean.exact.budget import Budget, OutOfBudget
from issp_ocean.exact.cores import _closest_rows, improve_by_cores
from issp_ocean.exact.ranges import _extend, solve_by_ranges
from issp_ocean.exact.trail import Trail
from issp_ocean.generators import sparse
from issp_ocean.selection.bounds import reduce
from issp_ocean.selection.walk import Core, Walk
from tests.helpers import any_problem, intervals, optimum, problems, spans, total_of


@given(any_problem)
def test_ranges(problem):
    problem = reduce(problem).problem
    assert total_of(problem, solve_by_ranges(problem, Budget())) == optimum(problem)


@given(problems() | problems(high=3000, width=70) | problems(high=300, width=0))
def test_bitset(problem):
    problem = reduce(problem).problem
    assert total_of(problem, solve_by_bitset(problem, Budget())) == optimum(problem)


@given(any_problem)
def test_a_core_of_every_interval(problem):
    start = np.arange(len(problem)) % 2 == 0
    low, high = next(s[1:] for s in spans(problem) if list(s[0]) == start.tolist())
    core = Core.of(problem, start, low, high, list(np.arange(len(problem))[:, None]))
    rows = _closest_rows(core, problem.target)
    assert total_of(problem, core.apply(start, rows[0])) == optimum(problem)
    overshoots = [low for _, low, _ in spans(problem) if low > problem.target]
    assert core.spans(rows)[0][1:].tolist() == sorted(overshoots)[:1]


@given(any_problem)
def test_cores_from_nothing(problem):
    problem = reduce(problem).problem
    assume(len(problem))
    walk = Walk(problem, np.zeros(len(problem), dtype=bool), np.random.default_rng(0))
    improve_by_cores(walk, 8, 60, Budget())
    assert total_of(problem, walk.best) == optimum(problem)


@pytest.mark.parametrize("steps", [0, 1, 7, 100])
def test_a_trail_that_forgets_still_finds_its_way_back(steps):
    trail = Trail((), lambda state, index: (*state, index), lambda _: 10, max_bytes=45)
    for index in range(steps):
        trail.add(index)
        assert trail.bytes_held <= 45 + 10 * 7
    assert list(trail.backwards()) == [(k, tuple(range(k))) for k in reversed(range(steps))]


def test_methods_agree_on_many_intervals_in_little_memory():
    points = np.append(3 * np.random.default_rng(0).integers(100, 999, 150), 1000)
    problem = Problem(points, points, 3 * 20_000 + 2)  # totals leave 0 or 1 over a multiple of 3
    assert total_of(problem, solve_by_ranges(problem, Budget(max_bytes=2**23))) == 60_001
    assert total_of(problem, solve_by_bitset(problem, Budget(max_bytes=2**18))) == 60_001
    for method in solve_by_ranges, solve_by_bitset:
        for budget in Budget(max_bytes=2**14), Budget(work=1e5), Budget(deadline=0):
            with pytest.raises(OutOfBudget):
                method(problem, budget)


@given(problems(high=12, width=1))
def test_ranges_hold_exactly_the_reachable_totals(problem):
    ranges = np.array([0]), np.array([0])
    for lower, upper in intervals(problem):
        ranges = _extend(ranges, lower, upper, problem.target)
    held = [total for start, end in zip(*ranges, strict=True) for total in range(start, end + 1)]
    totals = {t for _, low, high in spans(problem) for t in range(low, high + 1)}
    assert held == sorted(total for total in totals if total <= problem.target)
    assert (ranges[0][1:] > ranges[1][:-1] + 1).all()


@pytest.mark.parametrize(("n", "finishes"), [(28, True), (36, False)])
def test_ranges_meet_in_the_middle_within_their_memory(n, finishes):
    tracemalloc.start()
    try:
        outcome = solve_by_ranges(sparse(n, seed=0), Budget(max_bytes=2**22)).any()
    except OutOfBudget:
        outcome = False
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome == finishes and peak < 2**22
