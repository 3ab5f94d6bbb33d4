import copy
import math
import pickle
import sys

import dimod
import numpy as np
import pytest
from dwave import system
from minorminer import busclique

import issp_ocean as issp
from issp_ocean.sampling.chain import is_stock
from tests.helpers import WORKED

TRIANGLE = dimod.BQM({"a": 1}, {"ab": -1, "bc": -1, "ac": -1}, 0, "SPIN")


def small(topology="pegasus", **options):
    return issp.SimulatedQPU(topology, [2], **{"seed": 1} | options)


def mean_spins(qpu, biases, jobs, **parameters):
    """The mean of the last qubit in each job, for a model with no couplings."""
    bqm = dimod.BQM(dict(zip(qpu.nodelist, biases, strict=False)), {}, 0, "SPIN")
    reads = (qpu.sample(bqm, num_reads=200, answer_mode="raw", **parameters) for _ in range(jobs))
    return np.array([each.samples()[:, [bqm.variables[-1]]].mean() for each in reads])


@pytest.mark.parametrize(
    ("topology", "given", "beta"),
    [("zephyr", None, 1 / 0.119), ("pegasus", None, 1 / 0.221), ("pegasus", 2, 2)],
)
def test_it_is_as_warm_as_it_says(topology, given, beta):
    means = mean_spins(small(topology, beta=given), [400, 10], 20)  # scaled to 4 and 0.1
    assert means.mean() == pytest.approx(-math.tanh(beta * 0.1), abs=0.07)


def test_each_job_has_errors_of_its_own():
    assert set(mean_spins(small(beta=1000, error=0), [4, 0.02], 20)) == {-1}
    means = mean_spins(small(beta=1000, error=1), [4, 0.02], 20)
    assert means.min() < -0.9 and means.max() > 0.9


def test_a_small_bias_is_scaled_up_only_with_auto_scale():
    assert mean_spins(small(), [0.01], 5).mean() == -1
    assert abs(mean_spins(small(), [0.01], 5, auto_scale=False).mean()) < 0.25


def test_the_sum_of_a_qubits_couplings_is_held_to_its_range():
    qpu = small(error=0, properties={"per_qubit_coupling_range": [-0.1, 0.1]})
    u, v = qpu.edgelist[0]
    reads = qpu.sample_ising({}, {(u, v): -1}, num_reads=2000, answer_mode="raw")
    assert reads.record.energy.mean() == pytest.approx(-math.tanh(4.5 * 0.1), abs=0.1)


def test_it_works_under_oceans_composites():
    qpu = small()
    chains = busclique.find_clique_embedding("abc", qpu.to_networkx_graph(), use_cache=False)
    for composite in (
        system.EmbeddingComposite(qpu),
        system.AutoEmbeddingComposite(qpu),
        system.LazyFixedEmbeddingComposite(qpu),
        system.FixedEmbeddingComposite(qpu, chains),
    ):
        reads = composite.sample(TRIANGLE, num_reads=50, label="mine")
        assert reads.first.energy == -4 and reads.record.num_occurrences.sum() == 50
        assert reads.info["problem_label"] == "mine" and reads.info["simulation"]["beta"] == 4.5
    with pytest.raises(dimod.exceptions.BinaryQuadraticModelStructureError):
        qpu.sample(TRIANGLE)


def test_it_works_under_our_composites():
    x, y, z = map(issp.binary, "xyz")
    reads = issp.PolynomialComposite(small()).sample_poly(x * y * z - 2 * (x + y + z), seed=1)
    assert reads.first.energy == -5
    cqm = dimod.generators.knapsack([1, 2, 4], [3, 2, 2], 4)
    composite = issp.SlackFreeComposite(small())
    assert composite.sample_cqm(cqm, seed=1).filter(lambda row: row.is_feasible).first.energy == -6
    assert is_stock(composite) and is_stock(composite.child)


def test_a_printed_solution_says_that_it_is_a_simulation(in_tmp):
    with small("zephyr") as qpu:
        solution = issp.solve(WORKED, system.EmbeddingComposite(qpu), seed=1)
    assert (solution.total, solution.found_by) == (100, "sampler")
    issp.write_solution(solution, "solution.json")
    for printed in qpu, solution, issp.read_solution("solution.json"):
        assert "a simulation" in str(printed)
    with pytest.raises(issp.InputError, match="no job to fetch"):
        issp.submit(WORKED, qpu, "job.json")


def test_seeds_copies_and_pickles_give_the_same_reads():
    qpu = small()
    twins = [small(), copy.deepcopy(qpu), pickle.loads(pickle.dumps(qpu))]
    assert all(
        (mean_spins(x, [4, 0.1], 3) == mean_spins(small(), [4, 0.1], 3)).all() for x in twins
    )
    assert (mean_spins(qpu, [4, 0.1], 5) != mean_spins(small(seed=2), [4, 0.1], 5)).any()


def test_a_parameter_that_is_not_simulated_is_named_and_takes_time():
    qpu = small()
    plain = qpu.sample_ising({qpu.nodelist[0]: 1}, {}, num_reads=10)
    with pytest.warns(issp.InputWarning, match="does not simulate annealing_time"):
        slow = qpu.sample_ising({qpu.nodelist[0]: 1}, {}, num_reads=10, annealing_time=120)
    times = [reads.info["timing"]["qpu_access_time"] for reads in (plain, slow)]
    assert times[1] - times[0] == pytest.approx(10 * (120 - 20))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"num_sweeps": 10}, "no parameter 'num_sweeps'"),
        ({"num_reads": 0}, "num_reads"),
        ({"num_reads": 10_001}, "num_reads"),
        ({"num_reads": 10_000, "annealing_time": 60}, "the solver allows 1 s"),  # with the readout
        ({"auto_scale": False}, "h_range"),
        ({"answer_mode": "all"}, "answer_mode"),
        ({"anneal_schedule": [[0, 1], [5, 0.5], [10, 1]]}, "initial_state"),
        ({"anneal_schedule": [[0, 1], [5, 0.5], [10, 1]], "initial_state": {}}, "initial_state"),
        ({"anneal_schedule": [[0, 0], [10, 1]], "annealing_time": 10}, "not both"),
    ],
)
def test_it_refuses_what_leap_would(parameters, cause):
    qpu = small()
    with pytest.raises(issp.InputError, match=cause):
        qpu.sample_ising({qpu.nodelist[0]: 9}, {}, **parameters)


@pytest.mark.parametrize(
    "options",
    [
        {"topology_type": "advantage"},
        {"topology_shape": 4},
        {"topology_shape": [0]},
        {"beta": 0},
        {"error": -0.1},
        {"error": math.nan},
        {"seed": 1.5},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(issp.InputError, match=next(iter(options))):
        issp.SimulatedQPU(**options)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dwave.system.testing", None)
    with pytest.raises(ImportError, match="'leap' extra"):
        issp.SimulatedQPU()
