"""The cheapest answer, the fewest items and the list of all answers, against enumeration."""

import itertools
from decimal import Decimal
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean.classical.exact import cheapest, excess
from issp_ocean.classical.exact.budget import Budget, OutOfTime
from issp_ocean.classical.reduction import narrow
from issp_ocean.classical.values import costs_of_changes
from tests.helpers import (
    Constant,
    Spy,
    best_rank,
    fleet,
    least_cost,
    rank_of_solution,
    ranks,
    ruled,
)
from tests.test_rules import SOLVERS, check

PRICED = ruled(max_size=6, high=12, width=3, priced=True) | ruled(
    max_size=4, high=6, width=7, priced=True
)


@pytest.mark.parametrize("solver", ["exact", "neal"])
@settings(max_examples=150)
@given(case=PRICED)
def test_the_best_answer(solver, case):
    check(SOLVERS[solver], case)


@pytest.mark.parametrize("solver", ["qubo", "cqm"])
@settings(max_examples=25)
@given(case=ruled(max_size=4, high=12, width=3, priced=True))
def test_a_named_formulation(solver, case):
    check(SOLVERS[solver], case)


@settings(max_examples=120)
@given(PRICED)
def test_rounds_that_drop_states_and_toggles_never_overstate_the_bound(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(excess, "_PRUNE_ABOVE", 0)
        for name, value in {"FIRST_TOGGLES": 1, "MORE_TOGGLES": 2, "FIRST_STATES": 1}.items():
            patch.setattr(cheapest, f"_{name}", value)
        check(issp.solve_exact, case)


@settings(max_examples=80)
@given(PRICED)
def test_with_no_time_the_cost_bound_is_still_valid(case):
    case["tolerance"] = None  # so that the start is feasible
    assume(best := best_rank(case))
    solution = issp.solve_exact(issp.Problem(**case), max_seconds=0)
    assert solution.cost_bound <= best[1] and rank_of_solution(case, solution) >= best
    assert not solution.optimal or rank_of_solution(case, solution) == best


@given(ruled(max_size=6, high=2**60, width=1, priced=True))
def test_huge_numbers(case):
    check(issp.solve_exact, case)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("copies", [1, 10])
def test_fleets_agree_with_a_table_of_every_total(seed, copies):
    case = fleet(40, seed, copies)
    solution = issp.solve_exact(issp.Problem(**case))
    assert (solution.cost, solution.optimal) == (least_cost(case), True)


@pytest.mark.parametrize("counts", [(0, 8), (11, 11), (13, 24)])
def test_fleets_with_a_count_agree_with_the_table(counts, monkeypatch):
    monkeypatch.setattr(excess, "_PRUNE_ABOVE", 0)
    for seed in range(10):
        case = fleet(24, seed) | {"min_count": counts[0], "max_count": counts[1], "target": 600}
        # Round numbers, so that different counts often make the same total.
        case["lower"] = case["upper"] = [lower // 10 * 10 for lower in case["lower"]]
        solution = issp.solve_exact(issp.Problem(**case))
        assert (solution.cost, solution.optimal) == (least_cost(case), True)


def test_the_fewest_items_need_not_be_the_cheapest():
    problem = issp.Problem([6, 3, 3, 1], [6, 3, 3, 1], 6, fixed_cost=1, unit_cost=[3, 1, 2, 1])
    solution = issp.solve_exact(problem)
    assert (solution.values, solution.cost, solution.optimal) == ((0, 3, 3, 0), 11, True)


@given(PRICED | ruled(max_size=5, high=2**62 - 2, width=1, priced=True), st.integers(0, 99))
def test_a_neighbourhoods_rows_are_priced_as_trying_every_value_would(case, seed):
    case |= dict.fromkeys(["required", "group", "min_count", "max_count"])
    problem, expected, n = issp.Problem(**case), ranks(case), len(case["lower"])
    rng = np.random.default_rng(seed)
    start, touched = rng.random(n) < 0.7, rng.permutation(n)[: 1 + seed % 3]
    rows = np.array(list(itertools.product([False, True], repeat=len(touched))))
    for row, cost in zip(rows, costs_of_changes(problem, start, touched, rows), strict=True):
        start[touched] = row
        if tuple(start) in expected:
            assert problem.costs.in_units(cost) == expected[tuple(start)][1]


def test_costs_are_exact_and_do_not_depend_on_the_step():
    prices = {
        "fixed_cost": [0.1 + 0.2, Decimal("1e-25")],
        "unit_cost": [0.07, Decimal("12345678901.23456789")],
    }
    for step in "0.5", "0.001", "auto":
        problem = issp.Problem([1.5, 2], [2.5, 2], 4, step=step, **prices)
        assert (
            str(issp.solve_exact(problem).cost).rstrip("0")
            == "24691357802.9091357800000000000000001"
        )
        assert problem.unit_cost == (Decimal("0.07"), prices["unit_cost"][1])


def test_an_interval_is_selected_at_0_only_for_a_reason():
    def selected(**rules):
        return issp.solve_exact(issp.Problem([0, 5], [3, 5], 5, **rules)).selected

    assert selected(unit_cost=[1, 0]) == selected(fixed_cost=1) == (False, True)
    assert selected(fixed_cost=[-1, 0]) == selected(required=[1, 0]) == (True, True)


def test_the_sampler_gets_small_models_of_selections_and_stops_at_the_bound():
    cases = [fleet(300, seed) for seed in range(4)]
    spy, improved = Spy(), 0
    for case in cases:
        problem = issp.Problem(**case)
        solution, start = (
            issp.solve(problem, spy, seed=0),
            issp.solve(problem, Constant(0), max_calls=9),
        )
        assert solution.optimal and solution.cost == issp.solve_exact(problem).cost
        assert start.found_by == "greedy" and (solution.found_by == "sampler") == (
            solution.cost < start.cost
        )
        improved += solution.found_by == "sampler"
    assert improved and max(map(len, spy.models)) <= 32


def test_a_simulated_qpu_lowers_the_cost():
    chip = issp.SimulatedQPU("zephyr", [3, 4], seed=0)

    def is_lowered(seed, **limits):
        problem = issp.Problem(**fleet(60, seed))
        solution = issp.solve(problem, chip, num_reads=30, **limits)
        is_cheaper = solution.cost < issp.solve(problem, max_calls=0).cost
        assert (solution.found_by == "sampler") == is_cheaper
        return is_cheaper

    assert all(is_lowered(seed, max_calls=60) for seed in range(1, 5))
    # The five calls that a QPU gets by default are enough about four times in five.
    assert sum(is_lowered(seed) for seed in [1, 2, 3, 4] * 5) >= 10


@pytest.mark.parametrize(
    ("count", "n", "high"), [(3, 300, 10**15), (4, 120, 10**15), (5, 60, 10**5), (40, 200, 10**4)]
)
def test_the_fewest_items(count, n, high):
    rng = np.random.default_rng(0)
    amounts = rng.integers(1, high, n) * rng.choice([1, -1], n, p=[0.9, 0.1])
    solution = issp.solve_exact(issp.Problem(amounts, amounts, amounts[:count].sum(), fixed_cost=1))
    assert solution.optimal and solution.total == amounts[:count].sum() and solution.cost <= count
    if count > 5:  # fewer cannot even add up to so much
        assert np.sort(amounts)[-solution.cost + 1 :].sum() < solution.total
    elif high < 10**15:
        fewer = (
            c
            for size in range(solution.cost)
            for c in itertools.combinations(amounts.tolist(), size)
        )
        assert solution.total not in map(sum, fewer)


def test_five_of_many_are_found_with_no_room_to_list_all_triples():
    amounts = np.random.default_rng(0).integers(1, 10**10, 500)
    problem = issp.Problem(amounts, amounts, amounts[:5].sum(), tolerance=0, fixed_cost=1)
    solution = issp.solve_exact(problem, max_bytes=2**25)
    assert (solution.total, solution.cost, solution.optimal) == (amounts[:5].sum(), 5, True)


@pytest.mark.parametrize("tolerance", [0, 2, None])
def test_alternatives_by_count_are_complete_and_in_order(tolerance):
    amounts = [1, 1, 2, 2, 3, -3, -4, 9, 13, 1][: 7 if tolerance is None else 10]
    case = {"lower": amounts, "upper": amounts, "target": 12, "fixed_cost": 1}
    case["tolerance"] = tolerance
    listed = [
        (rank_of_solution(case, x), x.selected) for x in issp.alternatives(issp.Problem(**case))
    ]
    assert [rank for rank, _ in listed] == sorted(ranks(case).values())
    assert {selected for _, selected in listed} == ranks(case).keys()


@settings(max_examples=50)
@given(ruled(max_size=5, high=9, width=2) | ruled(max_size=5, high=9, width=2, priced=True))
def test_alternatives_are_complete_and_in_order(case):
    expected = ranks(case)
    solutions = list(issp.alternatives(issp.Problem(**case)))
    listed = {solution.selected: rank_of_solution(case, solution) for solution in solutions}
    assert len(listed) == len(solutions) and listed.items() <= expected.items()
    assert list(listed.values()) == sorted(listed.values())
    assert [s.optimal for s in solutions] == [rank == best_rank(case) for rank in listed.values()]
    for bits in expected.keys() - listed.keys():  # it must have an interval that can be 0 and go
        spare = [i for i, on in enumerate(bits) if on and case["lower"][i] <= 0 <= case["upper"][i]]
        without = [(*bits[:i], False, *bits[i + 1 :]) for i in spare]
        assert expected[bits] in map(expected.get, without)


def test_matches_of_all_but_a_few_take_few_parts(monkeypatch):
    amounts = np.random.default_rng(0).integers(1, 2000, 60).tolist()
    unpaid = sum(amounts[:3])
    expected = [
        left_out
        for size in range(4)
        for left_out in itertools.combinations(range(60), size)
        if sum(amounts[i] for i in left_out) == unpaid
    ]
    spy = Mock(wraps=narrow)
    monkeypatch.setattr("issp_ocean.classical.exact.alternatives.narrow", spy)
    problem = issp.Problem(amounts, amounts, sum(amounts) - unpaid, tolerance=0, min_count=57)
    listed = [tuple(np.flatnonzero(np.equal(x.values, 0))) for x in issp.alternatives(problem)]
    assert len(expected) > 1 and sorted(listed) == sorted(expected)
    assert spy.call_count <= 1 + 4 * len(expected)  # three left out make four parts


def test_an_interval_at_0_is_no_other_answer():
    problem = issp.Problem([5, 0, *[0] * 40], [5, 3, *[0] * 40], 5, tolerance=0)
    assert [solution.values[:2] for solution in issp.alternatives(problem)] == [(5, 0)]


def test_running_out_of_time_is_not_the_end():
    for problem in issp.generators.sparse(60, seed=0), issp.Problem([1], [1], 1):
        with pytest.raises(issp.NoSolutionError, match=r"time ran out.*max_seconds") as caught:
            list(issp.alternatives(problem, max_seconds=0))
        assert not caught.value.proven


def test_running_out_of_memory_is_not_the_end(monkeypatch):
    monkeypatch.setattr(
        "issp_ocean.classical.exact.alternatives.Budget", partial(Budget, max_bytes=1000)
    )
    with pytest.raises(issp.NoSolutionError, match="memory ran out"):
        list(issp.alternatives(issp.generators.sparse(60, seed=0)))


def test_a_step_too_long_for_the_deadline_is_not_blamed_on_memory(monkeypatch):
    monkeypatch.setattr(Budget, "check_time", Mock(side_effect=OutOfTime))
    with pytest.raises(issp.NoSolutionError, match="time ran out"):
        list(issp.alternatives(issp.generators.sparse(60, seed=0), max_seconds=1000))
