import functools
import importlib
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issp_ocean as issp
from issp_ocean import generators
from issp_ocean.classical.exact import closest, schedule
from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.state import begin
from tests.helpers import SMALL_CASES, any_problem, case_problem, is_feasible, optimum


@given(any_problem)
def test_agrees_with_enumeration(problem):
    solution = issp.solve_exact(problem)
    assert is_feasible(problem, solution.values) and solution.found_by == "exact"
    assert sum(solution.values) == solution.upper_bound == optimum(problem)


@given(any_problem)
def test_with_no_time_the_bound_is_still_valid(problem):
    solution = issp.solve_exact(problem, max_seconds=0)
    assert is_feasible(problem, solution.values)
    assert solution.total <= optimum(problem) <= solution.upper_bound


@pytest.mark.parametrize("case", SMALL_CASES, ids=lambda case: case["name"])
def test_small_cases(case):
    solution = issp.solve_exact(case_problem(case))
    assert (solution.total, solution.optimal) == (case["optimum"], True)


@pytest.mark.parametrize(
    ("problem", "short_by"),
    [
        (generators.narrow(50, width=100, seed=1), 0),
        (generators.narrow(100_000, seed=1), 0),
        (generators.psix(1000, seed=1), 0),
        (generators.evenodd(1000, seed=1), 1),
        (generators.avis(100), 4950 - sum(range(52, 101))),
        # Without the largest, the next 15: all 30 differ by less than the largest alone adds.
        (generators.todd(30), 2**19 - 16),
    ],
    ids=str,
)
def test_families(problem, short_by):
    solution = issp.solve_exact(problem)
    assert is_feasible(problem, solution.values)
    assert (problem.target - solution.total, solution.optimal) == (short_by, True)


def test_memory_stays_under_the_cap():
    problem = generators.narrow(42, width=0, low=10**16, high=10**17, seed=0)
    importlib.import_module("flint")  # or else its import is traced, where no test has loaded it
    tracemalloc.start()
    solution = issp.solve_exact(problem, max_bytes=2**23)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23 and is_feasible(problem, solution.values)
    assert (solution.optimal, solution.upper_bound) == (False, problem.target)


def test_ctrl_c_keeps_the_best(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("issp_ocean.classical.exact.closest.by_ranges", interrupt)
    with pytest.raises(issp.Interrupted) as caught:
        issp.solve_exact(generators.sparse(40, seed=0))
    assert caught.value.solution.total > 0 and not caught.value.solution.optimal


def best_by_counts(problem, base):
    """Where the target lies between the sums of the base sizes, the largest of each size win."""
    sizes = sorted(set((problem.upper // base).tolist()))
    tops = [
        np.append(0, np.sort(problem.upper[problem.upper // base == size])[::-1].cumsum())
        for size in sizes
    ]
    totals = functools.reduce(np.add.outer, tops)
    return totals[totals <= problem.target].max()


@pytest.mark.parametrize(
    ("family", "base"), [(generators.two_sizes, 10**12), (generators.three_sizes, 10**7)]
)
def test_sizes_in_clusters(family, base):
    problem = family(120, seed=1)
    exact, best = issp.solve_exact(problem), best_by_counts(problem, base)
    assert exact.total == exact.upper_bound == best
    sampled = issp.solve(problem, seed=0, max_calls=60)
    assert sampled.upper_bound == best and sampled.gap < best / 10**5


def test_the_search_trades_one_large_interval_for_many_small():
    problem = generators.jooken(800, sizes=6, epsilon=1e-3, target=10**8, seed=0)
    assert issp.solve(problem, seed=0, max_calls=40).gap < problem.target / 10**5


@pytest.mark.parametrize(
    ("family", "short_by"), [(generators.odd_one_out, 2), (generators.whole_euros, 50)]
)
@pytest.mark.parametrize("seed", range(4))
def test_a_few_odd_ones_out(family, short_by, seed):
    solution = issp.solve_exact(family(seed=seed))
    assert (solution.problem.target - solution.total, solution.optimal) == (short_by, True)


@pytest.mark.parametrize(
    "solve", [issp.solve_exact, functools.partial(issp.solve, seed=0, max_calls=600)]
)
@given(problem=any_problem, share=st.sampled_from([0.5, 0.1, 0.001]))
def test_max_gap_is_a_proven_share_of_the_best(solve, problem, share):
    solution = solve(problem, max_gap=share)
    assert (
        solution.upper_bound >= optimum(problem)
        and solution.gap <= Fraction(str(share)) * solution.upper_bound
    )


def test_max_gap_needs_no_luck_and_no_listing(monkeypatch):
    monkeypatch.setattr(schedule.prove, "__defaults__", (schedule.PROOFS,))
    for n in 44, 70:
        solution = issp.solve_exact(generators.sparse(n, seed=0), max_gap=1e-4, max_bytes=2e7)
        assert 0 < solution.gap <= solution.upper_bound // 10**4


@pytest.mark.parametrize("share", [0.05, 0.01, 0.001])
def test_coarse_ranges_alone_keep_the_promise_of_max_gap(share):
    for seed in range(8):
        points = np.random.default_rng(seed).integers(10**11, 10**12, 48)
        problem = issp.Problem(points, points, points.sum() // 12)
        state = begin(problem, Fraction(str(share)))
        closest.CoarseRanges()(state, Budget())
        assert state.bound - state.incumbent.total <= share * state.bound


@pytest.mark.parametrize("share", [-0.1, 1, "0.1", float("nan")])
def test_a_bad_max_gap(share):
    with pytest.raises(issp.InputError, match="max_gap must be"):
        issp.solve_exact(generators.todd(3), max_gap=share)


def test_a_long_run_has_a_bar_and_a_history(monkeypatch, capsys):
    monkeypatch.setattr("issp_ocean.common.progress_bar._DELAY_SECONDS", 0)
    solution = issp.solve_exact(generators.sparse(34, seed=0), progress_bar=True)
    totals = [progress.total for progress in solution.history]
    assert " steps" in capsys.readouterr().err and len(set(totals)) > 2 and totals == sorted(totals)


def test_many_of_a_few_alike_numbers_are_not_listed_as_a_few():
    points = [30, 31, 32, 70, 71] * 5
    solution = issp.solve_exact(issp.Problem(points, points, 794, sense="at_least", max_count=13))
    assert (solution.total, solution.optimal) == (10 * 70 + 5 + 3 * 30, True)
