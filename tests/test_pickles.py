"""Pickles name modules, and those of every release must go on opening."""

import pickle
from decimal import Decimal

import dimod
import neal
import pytest

import issp_ocean as issp
from tests.helpers import FIXTURES


def test_every_public_class_of_the_second_release():
    saved = pickle.loads((FIXTURES / "pickles-v2.pickle").read_bytes())
    assert {name: type(x) for name, x in saved.items()} == {
        "problem": issp.Problem,
        "solution": issp.Solution,
        "job": issp.Job,
        "report": issp.FileReport,
        "semi_integer": issp.SemiInteger,
        "size": issp.ModelSize,
        "summary": issp.ModelSummary,
        "error": issp.SamplerError,
        "interrupted": issp.Interrupted,
    }
    assert all(str(x) for x in saved.values())
    problem, solution = saved["problem"], saved["solution"]
    assert (solution.values, solution.cost) == ((9, 0, 1, 0), Decimal("54.25"))
    assert solution.optimal and solution.problem == problem and problem.rules
    assert solution.history[-1].total == 10 and saved["job"].warm_start is None
    assert issp.solve_exact(problem).cost == issp.solve(problem, seed=0).cost == solution.cost


def test_every_public_class_of_the_third_release():
    saved = pickle.loads((FIXTURES / "pickles-v3.pickle").read_bytes())
    assert all(x is getattr(issp, x.__name__) for x in saved["classes"])
    problem = issp.Problem([1, 4], [3, 9], 10)
    assert saved["semi_integer"] == issp.semi_integer("x", 3, 9)
    assert saved["size"] == issp.model_size(problem, "qubo")
    assert saved["summary"] == issp.describe(issp.build_qubo(problem))
    samples = saved["composite"].sample_cqm(issp.build_cqm(problem))
    assert issp.decode(problem, samples).first.total == 10


@pytest.fixture(scope="module")
def fourth():
    """Every public object, as the fourth release pickled it."""
    return pickle.loads((FIXTURES / "pickles-v4.pickle").read_bytes())


@pytest.mark.fixed_seeds  # varying the seeds would wrap the functions
def test_every_public_name_of_the_fourth_release(fourth):
    assert len(fourth["names"]) == 50
    assert all(x is getattr(issp, name) for name, x in fourth["names"].items())
    assert fourth["generator"] is issp.generators.narrow


def test_all_of_the_fourth_release_prints_and_pickles_again(fourth):
    for name, saved in fourth.items():
        again = pickle.loads(pickle.dumps(saved))
        assert type(again) is type(saved) and str(again) and repr(again), name


def test_problems_and_solutions_of_the_fourth_release(fourth):
    problem = issp.Problem(
        [0.5, 1.2, 2, 3],
        [0.9, 1.5, 2.5, 3],
        4.05,
        list("abcd"),
        step=0.01,
        sense="nearest",
        tolerance=0.5,
        group=["g", "g", None, None],
        required=[False, False, True, False],
        max_count=3,
        fixed_cost=[1, 2, 3, 4.5],
        unit_cost=2,
    )
    solution = fourth["solution"]
    assert fourth["problem"] == solution.problem == problem
    assert (solution.values, solution.cost) == ((0, 150, 205, 0), Decimal("12.1"))
    assert issp.solve_exact(fourth["problem"]).cost == solution.cost
    assert solution.history[-1] == fourth["progress"] and fourth["progress"].total == 355
    assert fourth["lots_solution"].lots == {"eggs": 4, "rolls": 2}
    assert fourth["lots"] == fourth["lots_solution"].problem
    assert fourth["job"].chains == [[1, 2], [3]] and "read 8 rows" in str(fourth["report"])


def test_errors_of_the_fourth_release(fourth):
    for error in fourth["sampler_error"], fourth["interrupted"]:
        assert (error.solution, error.job) == (fourth["solution"], fourth["job"])
    assert fourth["no_solution"].proven
    assert str(fourth["input_error"]) == "interval 0: lower 3 is above upper 2"


def test_polynomials_of_the_fourth_release(fourth):
    x, y, z = map(issp.binary, "xyz")
    polynomial = 2 * x * y * z - x - y - 3 * z
    assert fourth["polynomial"] == polynomial and fourth["polynomial"] * x == polynomial * x
    assert fourth["spin_polynomial"].energy({"s": 1, "t": -1, "u": 1}) == -1.5
    assert fourth["long_sum"].energy(dict.fromkeys(range(1, 301), 1)) == 300 * 301 // 2
    integer = issp.integer("n", -1, 2, encoding="one_hot")
    assert fourth["integer"] == integer and fourth["integer"].penalty() == integer.penalty()
    assert fourth["semi_integer"] == issp.semi_integer("x", 3, 9)
    bqm, invert = fourth["quadratized"]
    assert invert(dimod.ExactSolver().sample(bqm)).first.energy == -4
    assert fourth["polynomial_composite"].sample_poly(polynomial, seed=1).first.energy == -4
    assert fourth["polynomial_rows"].first.energy == -4


def test_cqm_tools_of_the_fourth_release(fourth):
    bqm, invert = fourth["converted"]
    rows = invert(neal.Neal().sample(bqm, num_reads=50, seed=1))
    assert rows.filter(lambda row: row.is_feasible).first.energy == pytest.approx(-7)
    assert type(fourth["cqm_rows"].info["run_time"]) is int
    problem = issp.Problem([1, 4], [3, 9], 10)
    samples = fourth["slack_free_composite"].sample_cqm(issp.build_cqm(problem), seed=1)
    assert issp.decode(problem, samples).first.total == 10


def test_reports_of_the_fourth_release(fourth):
    assert fourth["comparison"].best == "lattice" and "52.1%" in str(fourth["comparison"])
    assert fourth["preflight"].fits and fourth["preflight"].beats_chance
    assert (fourth["size"].variables, fourth["size"].terms) == (7, 28)
    assert str(fourth["summary"]).startswith("7 variables, 21 couplings")
