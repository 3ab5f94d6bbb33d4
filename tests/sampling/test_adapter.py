import dimod
import neal
import openjij
import pytest
from dwave import preprocessing, samplers

import issp_ocean as issp
from tests.helpers import WORKED, Spy, is_feasible

LARGE = issp.generators.narrow(300, low=100, high=5000, width=0, seed=3)
SAMPLERS = [
    samplers.SimulatedAnnealingSampler(),
    samplers.TabuSampler(),
    samplers.SteepestDescentSolver(),
    samplers.RandomSampler(),
    samplers.TreeDecompositionSolver(),
    samplers.TreeDecompositionSampler(),
    samplers.PathIntegralAnnealingSampler(),
    samplers.RotorModelAnnealingSampler(),
    samplers.SteepestDescentComposite(samplers.RandomSampler()),
    preprocessing.ScaleComposite(neal.Neal()),
    dimod.TruncateComposite(neal.Neal(), 1),
    dimod.RandomSampler(),
    dimod.ExactSolver(),
    dimod.ExactPolySolver(),
    dimod.ExactCQMSolver(),
    dimod.HigherOrderComposite(neal.Neal()),
    dimod.HigherOrderComposite(dimod.ExactSolver()),
    openjij.SASampler(),
]


@pytest.mark.parametrize("problem", [WORKED, LARGE], ids=["whole", "neighbourhoods"])
@pytest.mark.parametrize("sampler", SAMPLERS, ids=lambda sampler: type(sampler).__name__)
def test_any_sampler_needs_no_glue(sampler, problem):
    solution = issp.solve(problem, sampler, seed=1, max_calls=100)
    assert is_feasible(problem, solution.values) and solution.total == problem.target
    is_reduced_to_neighbourhoods = isinstance(sampler, dimod.HigherOrderComposite)
    assert solution.found_by == "sampler" or (
        is_reduced_to_neighbourhoods and not solution.sampler_calls
    )


def spy_on(monkeypatch, sampler, method):
    models, original = [], getattr(sampler, method)

    def record(model, **parameters):
        models.append(model)
        return original(model, **parameters)

    monkeypatch.setattr(sampler, method, record)
    return models


def test_polynomial_samplers_get_the_hubo_unreduced(monkeypatch):
    poly, jij = dimod.ExactPolySolver(), openjij.SASampler()
    polys, dicts = spy_on(monkeypatch, poly, "sample_poly"), spy_on(monkeypatch, jij, "sample_hubo")
    assert issp.solve(WORKED, poly).total == 100
    assert issp.solve(WORKED, jij, formulation="hubo", num_reads=50).total == 100
    assert polys[0] == issp.build_hubo(WORKED) == dimod.BinaryPolynomial(dicts[0], "BINARY")


def test_a_cqm_sampler_gets_the_cqm_once(monkeypatch):
    sampler = dimod.ExactCQMSolver()
    monkeypatch.setattr(
        sampler, "sample_cqm", lambda cqm: dimod.SampleSet.from_samples([], "INTEGER", [])
    )
    models = spy_on(monkeypatch, sampler, "sample_cqm")
    assert issp.solve(WORKED, sampler).found_by == "greedy"
    assert [model.is_equal(issp.build_cqm(WORKED)) for model in models] == [True]


def test_an_exact_solver_gets_only_small_models():
    spy, problem = Spy(dimod.ExactSolver()), issp.generators.sparse(60, seed=0)
    issp.solve(problem, spy, max_calls=5, max_variables=60)
    assert 0 < max(map(len, spy.models)) <= 20
    issp.solve(issp.generators.narrow(60, seed=0), spy, formulation="qubo", max_calls=2)
    assert max(map(len, spy.models)) <= 20


@pytest.mark.parametrize(
    ("sampler", "formulation", "possible"),
    [
        (neal.Neal(), "cqm", "window, lattice, qubo, hubo"),
        (dimod.ExactCQMSolver(), "window", "cqm"),
        (dimod.ExactPolySolver(), "qubo", "hubo"),
    ],
)
def test_the_error_names_a_formulation_that_works(sampler, formulation, possible):
    with pytest.raises(
        issp.InputError, match=f"cannot take the {formulation} .* takes {possible}$"
    ):
        issp.solve(WORKED, sampler, formulation=formulation)


def test_defaults_go_only_where_accepted_and_the_user_wins():
    spy = Spy(dimod.ExactSolver())
    issp.solve(WORKED, spy, seed=0)
    assert spy.given == [{}]
    spy = Spy()
    issp.solve(issp.generators.sparse(200, seed=0), spy, num_reads=3, max_calls=4, seed=0)
    assert {given["num_reads"] for given in spy.given} == {3}
    assert len({given["seed"] for given in spy.given}) == len(spy.given) > 1


@pytest.mark.parametrize(
    "parameters",
    [
        {"beta_schedule_type": "custom", "beta_schedule": [0.001, 0.01, 0.1]},
        {"num_sweeps_per_beta": 5},
        {"beta_range": (0.001, 1), "num_sweeps": 7},
        {"initial_states": {f"issp.window.{index}": 0 for index in range(8)}},
    ],
)
def test_defaults_never_contradict_the_user(parameters):
    solution = issp.solve(WORKED, seed=0, **parameters)
    assert solution.total == 100
    assert (
        solution.sampleset.info["beta_range"] == parameters.get("beta_range")
        or "beta_range" not in parameters
    )


def test_tabu_is_repeatable():
    problem = issp.generators.sparse(200, seed=0)
    first, again = (issp.solve(problem, samplers.TabuSampler(), seed=1, max_calls=3) for _ in "12")
    assert first == again and first.found_by == "sampler"
