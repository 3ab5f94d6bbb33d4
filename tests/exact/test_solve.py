import tracemalloc

import pytest
from hypothesis import given

import issp_ocean as issp
from issp_ocean import generators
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
    tracemalloc.start()
    solution = issp.solve_exact(problem, max_bytes=2**23)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23 and is_feasible(problem, solution.values)
    assert (solution.optimal, solution.upper_bound) == (False, problem.target)


def test_ctrl_c_keeps_the_best(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("issp_ocean.exact.totals.list_totals", interrupt)
    with pytest.raises(issp.Interrupted) as caught:
        issp.solve_exact(generators.sparse(40, seed=0))
    assert caught.value.solution.total > 0 and not caught.value.solution.optimal
