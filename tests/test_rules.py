"""Both solvers against enumeration, with every mix of rules."""

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

import issp_ocean as issp
from tests.helpers import RULE_CASES, Constant, any_ruled, best_rank, rank_of_solution, ruled

SOLVERS = {
    "exact": issp.solve_exact,
    "neal": lambda problem: issp.solve(problem, seed=0),
    "qubo": lambda problem: issp.solve(problem, formulation="qubo", seed=0),
    "hubo": lambda problem: issp.solve(problem, formulation="hubo", range_penalty="slack", seed=0),
    "cqm": lambda problem: issp.solve(problem, formulation="cqm", seed=0),
    "neighbourhoods": lambda problem: issp.solve(
        problem, dimod.ExactSolver(), max_variables=4, max_calls=400, seed=0
    ),
}


def check(solve, case):
    best = best_rank(case)
    if best is None:
        with pytest.raises(issp.NoSolutionError) as caught:
            solve(issp.Problem(**case))
        assert caught.value.proven
    else:
        solution = solve(issp.Problem(**case))
        assert (rank_of_solution(case, solution), solution.optimal) == (best, True)


@pytest.mark.parametrize("solver", ["exact", "neal"])
@settings(max_examples=120)
@given(case=any_ruled)
def test_rules(solver, case):
    check(SOLVERS[solver], case)


@pytest.mark.filterwarnings("error:All bqm biases are zero")  # as they are if every number is 0
@pytest.mark.parametrize("solver", ["qubo", "hubo", "cqm", "neighbourhoods"])
@given(case=ruled(max_size=5))
def test_rules_in_every_formulation(solver, case):
    check(SOLVERS[solver], case)


@pytest.mark.parametrize("solver", ["exact", "neal"])
@pytest.mark.parametrize("case", RULE_CASES, ids=lambda case: case["about"])
def test_cases(solver, case):
    problem = issp.Problem(**case["problem"])
    if not case["feasible"]:
        with pytest.raises(issp.NoSolutionError, match="there is no feasible answer"):
            SOLVERS[solver](problem)
        return
    solution = SOLVERS[solver](problem)
    miss = abs(solution.total - problem.target)
    assert (miss, solution.cost, solution.optimal) == (
        case.get("miss", miss),
        case.get("cost"),
        True,
    )


@pytest.mark.parametrize(
    ("target", "rules", "reason"),
    [
        (
            100,
            {"required": [1, 1, 0]},
            "the required intervals alone come to 120, above the target 100",
        ),
        (100, {"min_count": 3}, "the least possible total is 130, above the target 100"),
        (200, {"sense": "at_least"}, "the greatest possible total is 180, below the target 200"),
        (200, {"tolerance": 5}, "is 180, below the target 200 by more than 5"),
        (100, {"min_count": 3, "group": ["a", "a", None]}, "min_count is 3, but only 2 can be"),
        (
            200,
            {"max_count": 1, "required": [1, 1, 0]},
            "2 intervals are required, but max_count is 1",
        ),
        (30, {"tolerance": 2, "sense": "nearest"}, "no selection makes a total from 28 to 32"),
        (30, {"tolerance": 0}, "no selection makes exactly the target 30"),
        (-1, {}, "the least possible total is 0, above the target -1"),
    ],
)
@pytest.mark.parametrize("solve", [issp.solve, issp.solve_exact])
def test_the_reason_for_no_answer(solve, target, rules, reason):
    with pytest.raises(issp.NoSolutionError, match=reason):
        solve(issp.Problem([45, 75, 10], [60, 100, 20], target, **rules))


def test_no_answer_found_is_no_proof():
    hard = issp.generators.sparse(200, seed=0)
    problem = issp.Problem(hard.lower, hard.upper, hard.target, tolerance=0)
    for solve in (
        lambda: issp.solve(problem, Constant(0), "window"),
        lambda: issp.solve_exact(problem, 0),
    ):
        with pytest.raises(issp.NoSolutionError, match="there may be one") as caught:
            solve()
        assert not caught.value.proven


def test_the_result_is_never_worse_than_the_start():
    problem = issp.Problem([7], [9362158080], 5610136193)
    assert issp.solve(problem, formulation="cqm", seed=0).total == problem.target


@pytest.mark.parametrize(
    "rules",
    [
        {"sense": "at_least"},
        {"sense": "nearest", "tolerance": 0},
        {"required": np.arange(3000) % 9 == 0},
        {"group": np.arange(3000) // 2},
        {"group": np.arange(3000) // 3, "required": np.ones(3000, bool)},
        {"max_count": 700},
        {"min_count": 1400},
        {"min_count": 900, "max_count": 900, "group": np.arange(3000) // 2, "sense": "at_least"},
    ],
    ids=lambda rules: "-".join(rules),
)
@pytest.mark.parametrize("solver", ["exact", "neal"])
def test_rules_on_many_points(solver, rules):
    plain = issp.generators.narrow(3000, width=0, seed=0)
    points = np.where(np.arange(3000) % 20, plain.lower, -plain.lower)
    problem = issp.Problem(points, points, plain.target, **rules)
    assert SOLVERS[solver](problem).total == problem.target


@pytest.mark.parametrize("sense", ["at_most", "at_least", "nearest"])
@pytest.mark.parametrize("idle", [(0, 1), (-1, 0)])
def test_the_first_alternative_is_proven_beside_an_interval_that_holds_zero(sense, idle):
    for target in range(1, 20):
        problem = issp.Problem([idle[0], 10, 9, 2], [idle[1], 10, 9, 2], target, sense=sense)
        first = next(issp.alternatives(problem))
        assert first.optimal and abs(first.total - target) == abs(
            issp.solve_exact(problem).total - target
        )
