"""Pickles name modules, and those of every release must go on opening."""

import pickle
from decimal import Decimal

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
