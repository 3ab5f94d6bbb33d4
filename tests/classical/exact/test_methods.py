import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from issp_ocean import Problem
from issp_ocean.classical.exact.bitset import solve_by_bitset
from issp_ocean.classical.exact.budget import Budget, OutOfBudget
from issp_ocean.classical.exact.form import StandardForm
from issp_ocean.classical.exact.listing import Listing, Trail
from issp_ocean.classical.exact.ranges import MergedRanges, solve_by_ranges
from issp_ocean.classical.exact.walking import closest_rows
from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.values import fill
from issp_ocean.generators import sparse
from tests.helpers import (
    any_problem,
    any_ruled,
    best_rank,
    optimum,
    problems,
    rank_of,
    ruled,
    selections,
    spans,
    total_of,
)

ONE_SIDE = {"sense": "at_most", "tolerance": None}


def check_selection(case, selected):
    if selected is None:
        assert best_rank(case) is None
    else:
        assert tuple(selected) in set(selections(case))
        assert rank_of(case, fill(Problem(**case), selected), selected) == best_rank(case)


def check_method(method, case):
    form = StandardForm.of(Problem(**case))
    assume(form.target >= 0 and any(True for _ in selections(case)))
    selected, bound = method(form, Budget())
    check_selection(case, selected)
    assert selected is None or form.target - bound == best_rank(case)[0]


@settings(max_examples=80)
@given(any_ruled)
def test_ranges(case):
    check_method(solve_by_ranges, case | ONE_SIDE)


@settings(max_examples=80)
@given(ruled() | ruled(high=3000, width=70) | ruled(high=300, width=0))
def test_bitset(case):
    check_method(solve_by_bitset, case | ONE_SIDE)


@pytest.mark.parametrize(
    ("method", "cases"),
    [(solve_by_ranges, any_ruled), (solve_by_bitset, ruled() | ruled(high=3000, width=70))],
    ids=["ranges", "bitset"],
)
@settings(max_examples=100)
@given(data=st.data())
def test_listing_down_from_the_highest_total(method, cases, data):
    case = data.draw(cases) | ONE_SIDE
    best = best_rank(case)
    assume(best)
    best_total = case["target"] - best[0]
    least = min(best_total + data.draw(st.integers(-3, 1)), case["target"])
    form = StandardForm.of(Problem(**case), least)
    assume(form.origin)
    selected, bound = method(form, Budget())
    if form.floor > best_total:
        assert (selected, bound) == (None, None)
    else:
        check_selection(case, selected)
        assert form.floor + bound == best_total


@given(any_problem)
def test_a_neighbourhood_of_every_interval(problem):
    start = np.arange(len(problem)) % 2 == 0
    span = next(s[1:] for s in spans(problem) if list(s[0]) == start.tolist())
    neighbourhood = Neighbourhood.of(problem, start, span, list(np.arange(len(problem))[:, None]))
    rows = closest_rows(neighbourhood, problem.target)
    assert total_of(problem, neighbourhood.apply(rows[0])) == optimum(problem)
    overshoots = [low for _, low, _ in spans(problem) if low > problem.target]
    assert neighbourhood.spans(rows)[0][1:].tolist() == sorted(overshoots)[:1]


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
    form = StandardForm.of(problem)
    assert total_of(problem, solve_by_ranges(form, Budget(max_bytes=2**23))[0]) == 60_001
    assert total_of(problem, solve_by_bitset(form, Budget(max_bytes=2**18))[0]) == 60_001
    for method in solve_by_ranges, solve_by_bitset:
        for budget in Budget(max_bytes=2**14), Budget(work=1e5), Budget(deadline=0):
            with pytest.raises(OutOfBudget):
                method(form, budget)


@given(problems(high=12, width=1))
def test_ranges_hold_exactly_the_reachable_totals(problem):
    form = StandardForm.of(problem)
    listing = Listing(form, MergedRanges(form, Budget(), lambda: 0), Budget(), 2**20)
    for unit in range(len(problem)):
        listing.trail.add(unit)
    ranges = listing.by_count[0]
    held = [total for start, end in zip(*ranges, strict=True) for total in range(start, end + 1)]
    totals = {t for _, low, high in spans(problem) for t in range(low, high + 1)}
    assert held == sorted(total for total in totals if total <= problem.target)
    assert (ranges[0][1:] > ranges[1][:-1] + 1).all()


@pytest.mark.parametrize(("n", "finishes"), [(28, True), (36, False)])
def test_ranges_meet_in_the_middle_within_their_memory(n, finishes):
    tracemalloc.start()
    try:
        outcome = solve_by_ranges(StandardForm.of(sparse(n, seed=0)), Budget(max_bytes=2**22))[
            0
        ].any()
    except OutOfBudget:
        outcome = False
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome == finishes and peak < 2**22


@settings(max_examples=80)
@given(any_ruled, st.integers(1, 4), st.booleans())
def test_coarse_ranges_bound_the_optimum_and_come_near_it(case, gaps, may_list_down):
    case |= ONE_SIDE
    problem, best = Problem(**case), best_rank(case)
    assume(best)
    best_total = problem.target - best[0]
    form = StandardForm.of(problem, best_total if may_list_down else None)
    assume(form.floor <= best_total)
    selected, bound = solve_by_ranges(form, Budget(), gaps)
    total = problem.target - rank_of(case, fill(problem, selected), selected)[0]
    assert tuple(selected) in set(selections(case)) and total <= best_total <= form.floor + bound
    assert total == form.floor + bound or (
        bound == form.target and (form.floor + bound - total) * gaps <= 2 * form.ceiling
    )
