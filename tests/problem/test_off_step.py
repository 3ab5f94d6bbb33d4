"""Targets and tolerances between steps, and any tolerance, against an oracle in fractions."""

import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import FIXTURES, best_rank, every_sample, rank_of_solution, ranks, ruled
from tests.models.test_rules import check_all_are_best

pytestmark = pytest.mark.filterwarnings("ignore::issp_ocean.InputWarning")


@st.composite
def off_step(draw, max_size=5, high=9):
    """The keywords, with the target and the tolerance as fractions. The step is 1."""
    case = draw(ruled(max_size, high, 2) | ruled(max_size, high, 2, priced=True))
    case["target"] += Fraction(draw(st.sampled_from([0, 1, 4, 5, 5, 6, 9])), 10)
    case["sense"] = draw(st.sampled_from([case["sense"], "nearest"]))
    tenths = st.integers(9, 35).map(lambda count: Fraction(count, 10))
    case["tolerance"] = draw(st.none() | tenths | st.just(math.inf))
    return case


def problem_of(case):
    return issp.Problem(**case, step=1)


@pytest.mark.parametrize("solve", [issp.solve_exact, lambda problem: issp.solve(problem, seed=0)])
@settings(max_examples=200)
@given(case=off_step(), first=st.sampled_from([None, 3, 2.5]))
def test_every_proof_is_true_of_the_numbers_as_given(solve, case, first):
    problem, best = problem_of(case), best_rank(case)
    if first is not None and (first % 1 or not case["target"] % 1):
        problem = problem_of(case | {"target": first}).with_target(case["target"])
    if best is None:
        with pytest.raises(issp.NoSolutionError) as caught:
            solve(problem)
        assert caught.value.proven
    else:
        solution = solve(problem)
        assert (rank_of_solution(case, solution), solution.optimal) == (best, True)


@given(off_step(max_size=4))
def test_alternatives_come_in_the_true_order(case):
    solutions, expected = list(issp.alternatives(problem_of(case))), ranks(case)
    listed = [rank_of_solution(case, solution) for solution in solutions]
    assert listed == sorted(listed) == [expected[solution.selected] for solution in solutions]
    assert set(listed) == set(expected.values())
    assert [x.optimal for x in solutions] == [rank == best_rank(case) for rank in listed]


@pytest.mark.parametrize("formulation", ["qubo", "cqm"])
@settings(max_examples=100)
@given(case=off_step(max_size=3, high=6))
def test_the_exact_models_prefer_the_true_best(formulation, case):
    problem = problem_of(case)
    assume(best_rank(case) and ";" in repr(problem))
    assume(issp.model_size(problem, formulation).variables <= 12)
    samples = every_sample(getattr(issp, f"build_{formulation}")(problem))
    if formulation == "cqm":
        samples = samples.filter(lambda row: row.is_feasible)
    check_all_are_best(case, samples.lowest(rtol=0, atol=0), problem)


@pytest.mark.parametrize(
    ("points", "target", "rules", "total"),
    [
        ([9, 11], 10.4, {"sense": "nearest"}, 11),
        ([11], 10.4, {"sense": "nearest", "tolerance": 1}, 11),
        ([9, 11], 9.6, {"sense": "nearest"}, 9),
    ],
)
def test_cases(points, target, rules, total):
    solution = issp.solve_exact(issp.Problem(points, points, target, step=1, **rules))
    assert (solution.total, solution.optimal) == (total, True)
    assert f"Total {total} of target {target}," in str(solution)


def test_another_target_has_the_whole_tolerance():
    assert (
        issp.solve_exact(issp.Problem([9], [9], 9.5, step=1, tolerance=1).with_target(10)).total
        == 9
    )


@pytest.mark.filterwarnings("error::issp_ocean.InputWarning")
def test_version_3_files_still_open():
    problem = issp.read_problem(FIXTURES / "problem-v3.json")
    solution = issp.read_solution(FIXTURES / "solution-v3.json")
    assert solution.problem == problem and (solution.total, solution.optimal) == (11, True)
    assert issp.solve_exact(problem).total == 11


@given(case=off_step())
def test_they_come_back_whole_from_files(case, tmp_path):
    problem = problem_of(case)
    issp.write_problem(problem, tmp_path / "p.json")
    assert issp.read_problem(tmp_path / "p.json") == problem == pickle.loads(pickle.dumps(problem))
    if case["tolerance"] == math.inf:
        assert json.loads((tmp_path / "p.json").read_text())["version"] == 3
    if best_rank(case):
        issp.write_solution(solution := issp.solve_exact(problem), tmp_path / "s.json")
        assert issp.read_solution(tmp_path / "s.json") == solution


def test_the_output_says_that_the_total_comes_first_and_names_the_alternative():
    knapsack = {"lower": [5, 4], "upper": [5, 4], "target": 5, "fixed_cost": [-1, -9]}
    text = str(issp.solve_exact(issp.Problem(**knapsack)))
    assert "the closest total first, then the least cost" in text and "--tolerance any" in text
    alone = issp.solve_exact(issp.Problem(**knapsack, tolerance=math.inf))
    assert alone.cost == -9 and "--tolerance" not in str(alone)


def test_costs_print_with_no_needless_zeros():
    problem = issp.Problem([1, 1], [1, 1], 2, fixed_cost=[Decimal("18660.5999"), Decimal("0.0001")])
    assert "at a cost of 18660.6." in str(issp.solve_exact(problem))


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_a_model_of_zeros_leaks_no_warning():
    assert issp.solve(issp.Problem([0, 0], [0, 0], 1, fixed_cost=[0, 0]), None, "cqm").optimal
