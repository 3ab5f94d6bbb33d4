"""Each case counts the jobs that reach the chip."""

import concurrent.futures
import itertools
import warnings

import dimod
import hybrid
import neal
import networkx as nx
import pytest
from dwave import preprocessing, system
from minorminer import busclique

import issp_ocean as issp
from tests.helpers import WORKED, Spy, is_feasible

pytestmark = [
    pytest.mark.usefixtures("brief_proofs"),
    pytest.mark.filterwarnings("ignore:.*might be a paid solver"),
]
HARD = issp.generators.sparse(200, seed=0)
SHIFTED = issp.Problem([500, 30, 31, 32, 61], [500, 30, 31, 32, 61], 61)


class Chip(issp.SimulatedQPU):
    """Records its jobs, and takes few reads of each to save time."""

    def __init__(self, topology="pegasus", shape=(3,), **options):
        super().__init__(topology, shape, seed=0, **options)
        self.jobs, self.models = [], []

    def sample(self, bqm, **parameters):
        answer = super().sample(bqm, num_reads=min(parameters.get("num_reads", 1), 20))
        self.jobs.append(parameters)  # unless the model did not fit the graph
        self.models.append(bqm)
        return answer


def test_a_composite_that_sends_a_job_for_each_read_gets_no_default():
    chip = Chip()
    issp.solve(
        HARD, system.EmbeddingComposite(system.ReverseBatchStatesComposite(chip)), max_calls=1
    )
    assert len(chip.jobs) == 1


def test_a_subclass_is_called_as_it_is():
    class Capped(system.EmbeddingComposite):
        def sample(self, bqm, **parameters):
            return super().sample(bqm, **parameters | {"num_reads": 10})

    chip = Chip()
    issp.solve(HARD, dimod.TruncateComposite(Capped(chip), 5), max_calls=2, max_variables=6)
    assert chip.jobs == [{"num_reads": 10}] * 2


def test_an_unknown_composite_around_a_bare_chip_is_kept_and_embedded():
    chip = Chip()
    spy = Spy(chip)
    assert issp.solve(HARD, spy, seed=0, num_reads=20).found_by == "sampler"
    assert chip.jobs == [{"num_reads": 20}] * 5 and len(spy.answers) == 5


def test_dwave_hybrid_gets_one_call_and_no_defaults():
    chip = Chip()
    workflow = (
        hybrid.IdentityDecomposer()
        | hybrid.QPUSubproblemAutoEmbeddingSampler(qpu_sampler=chip)
        | hybrid.SplatComposer()
    )
    issp.solve(HARD, hybrid.HybridSampler(workflow), max_seconds=3600, max_variables=6)
    assert len(chip.jobs) == 1

    options = {"max_iter": 2, "max_subproblem_size": 4, "tabu_timeout": 1, "sa_sweeps": 10}
    ours, theirs = Chip(), Chip()
    issp.solve(WORKED, hybrid.KerberosSampler(), qpu_sampler=ours, **options)
    hybrid.KerberosSampler().sample(issp.build_window(WORKED), qpu_sampler=theirs, **options)
    assert 0 < len(ours.jobs) <= 2 and 0 < len(theirs.jobs) <= 2


class Wrapper(dimod.Sampler):
    """Calls a function, and declares no child."""

    parameters, properties = {"num_reads": []}, {}

    def __init__(self, function):
        self._function = function

    def sample(self, bqm, **parameters):
        return self._function(bqm, **parameters)


def free_calls(sampler):
    """Count the calls of a search that has no lattice models, which now and then solve HARD."""
    return issp.solve(HARD, sampler, "window", max_variables=5).sampler_calls


def test_an_undeclared_solver_is_paid_from_its_first_job_and_an_annealer_never():
    embedded = system.EmbeddingComposite(chip := Chip())
    issp.solve(HARD, Wrapper(embedded.sample), max_variables=5)
    assert len(chip.jobs) == 1
    assert free_calls(Wrapper(neal.Neal().sample)) == 100


class AroundNeal(dimod.Sampler):
    parameters = properties = None

    def __init__(self, **properties):
        self.sampler, self.parameters, self.properties = neal.Neal(), {}, properties

    def sample(self, bqm):
        return self.sampler.sample(bqm, num_sweeps=5, seed=0)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("properties", [{}, {"category": "software"}, {"category": None}])
def test_a_free_sampler_is_not_taken_for_a_paid_one(properties):
    sampler = AroundNeal(**properties)
    sampler.spare = Chip()  # which it never calls
    assert free_calls(sampler) == 100


def test_a_search_that_a_doubt_has_cut_short_says_so():
    workflow = hybrid.HybridSampler(hybrid.SimulatedAnnealingProblemSampler(num_sweeps=5))
    with pytest.warns(UserWarning, match="only one call, as it might be a paid.*max_calls"):
        assert issp.solve(HARD, workflow, max_variables=5).sampler_calls == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert issp.solve(HARD, workflow, max_variables=5, max_calls=3).sampler_calls == 3
        issp.solve(HARD, chip := Chip())
    assert len(chip.jobs) == 5


def parallel(chip):
    chains = list(
        busclique.find_clique_embedding(8, chip.to_networkx_graph(), use_cache=False).values()
    )
    embeddings = [dict(enumerate(chains[:4])), dict(enumerate(chains[4:]))]
    return system.ParallelEmbeddingComposite(
        chip, embeddings=embeddings, source=nx.complete_graph(4)
    )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("outer", [system.EmbeddingComposite, lambda sampler: sampler])
@pytest.mark.parametrize("inner", [parallel, lambda chip: system.TilingComposite(chip, 1, 1)])
def test_composites_with_nodes_of_their_own(outer, inner):
    chip = Chip()
    solution = issp.solve(HARD, outer(inner(chip)), seed=0)
    assert (len(chip.jobs), solution.found_by) == (5, "sampler")


def test_the_parameters_of_inner_composites():
    chip = Chip()
    reversal = system.EmbeddingComposite(preprocessing.SpinReversalTransformComposite(chip))
    issp.solve(HARD, reversal, max_calls=1, num_spin_reversal_transforms=3)
    assert len(chip.jobs) == 3
    schedules = [[[0, 1], [1, 0.5], [2, 1]], [[0, 1], [1, 0.4], [2, 1]]]
    advance = system.EmbeddingComposite(system.ReverseAdvanceComposite(chip := Chip()))
    issp.solve(HARD, advance, max_calls=1, anneal_schedules=schedules)
    assert [job["anneal_schedule"] for job in chip.jobs] == schedules


def test_a_fixed_variable_is_the_users_interval_in_every_call_and_in_the_result():
    spy = Spy(preprocessing.FixVariablesComposite(neal.Neal()))
    solution = issp.solve(SHIFTED, spy, seed=0, max_calls=9, fixed_variables={"issp.window.3": 1})
    assert solution.values == (0, 0, 0, 32, 0) and not solution.optimal
    assert len(spy.models) == 9 and all(
        set(x.variables) == set(issp.build_window(SHIFTED).variables) for x in spy.models
    )


@pytest.mark.parametrize(
    ("problem", "fixed", "message"),
    [
        (SHIFTED, {"issp.select.3": 1}, "no variable of the window model"),
        (SHIFTED, {"issp.window.0": 1}, "no feasible answer"),
        (issp.generators.sparse(7000, seed=0), {"issp.window.0": 1}, "only the whole model has"),
    ],
)
def test_a_label_that_cannot_hold_is_refused_before_any_call(problem, fixed, message):
    spy = Spy(preprocessing.FixVariablesComposite(neal.Neal()))
    with pytest.raises(issp.InputError, match=message):
        issp.solve(problem, spy, fixed_variables=fixed)
    assert not spy.models


def test_labels_keep_the_users_numbers_when_an_interval_cannot_fit():
    issp.solve(SHIFTED, spy := Spy(), seed=0)
    assert list(spy.models[0].variables) == [f"issp.window.{index}" for index in (1, 2, 3, 4)]


def test_the_result_is_never_worse_than_a_warm_start():
    points = [2**60, *issp.generators.sparse(24, seed=0).lower.tolist()]
    problem = issp.Problem(points, points, sum(points[1::2]))
    state = {f"issp.window.{index}": index % 2 for index in range(25)}
    solution = issp.solve(problem, seed=0, initial_states=state, beta_range=(1e-40, 1e-39))
    assert (solution.total, solution.found_by) == (problem.target, "initial")


def test_a_large_cqm_goes_to_neal_as_neighbourhoods():
    problem = issp.generators.narrow(600, width=5, high=10**9, seed=0)
    solution = issp.solve(problem, formulation="cqm", seed=0, max_calls=1)
    assert is_feasible(problem, solution.values) and len(solution.sampleset.variables) <= 32


def test_threaded_solves_leave_the_warning_filters_alone(monkeypatch):
    monkeypatch.setattr(warnings, "simplefilter", pytest.fail)
    before, problem = (
        list(warnings.filters),
        issp.Problem([10**9, 3 * 10**9], [10**9 + 1, 3 * 10**9], 35 * 10**8),
    )
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        solutions = pool.map(
            issp.solve, itertools.repeat(problem), [None] * 3, ["qubo", "hubo", "cqm"]
        )
        assert {solution.total for solution in solutions} == {3 * 10**9}
    assert warnings.filters == before
