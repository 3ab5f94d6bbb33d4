"""Jobs that Leap would refuse are refused before they are sent, and no others."""

import dimod
import numpy as np
import pytest
from dwave import preprocessing, system
from dwave.system.coupling_groups import coupling_groups
from dwave.system.testing import MockDWaveSampler

import issp_ocean as issp
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.limits import check_qpu_biases, check_qpu_parameters
from issp_ocean.sampling.loop import CallFailed, Loop
from tests.helpers import WORKED

CHIP = MockDWaveSampler().properties | {"problem_run_duration_range": [0, 10**6]}
QUBITS = CHIP["num_qubits"]
REVERSE = [[0, 1], [5, 0.5], [10, 1]]


def pauses(points, first):
    return [[0, first], *([t, 0.5] for t in range(1, points - 1)), [points, 1]]


@pytest.mark.parametrize(
    "parameters",
    [
        {"num_reads": 10_000, "annealing_time": None, "label": "é€" * 512},
        {"num_reads": np.int64(500), "annealing_time": 2000},
        {"annealing_time": 0.496},  # Leap rounds it
        {"annealing_time": 0.005, "fast_anneal": True},
        {"anneal_schedule": [[0, 0], [0.005, 1]], "fast_anneal": True},
        {"anneal_schedule": np.array([[0, 0], [30, 0.7], [30.05, 0.8], [40, 1]])},
        {"anneal_schedule": pauses(12, 0)},
        {"anneal_schedule": pauses(13, 1), "initial_state": {0: 1}},
        {"h_gain_schedule": [[0, -3], [20, 3]], "answer_mode": "raw", "auto_scale": 0},
        {"anneal_offsets": [0.5, np.nan] + [0] * (QUBITS - 2), "flux_biases": np.zeros(QUBITS)},
        {"programming_thermalization": 0, "readout_thermalization": 10_000},
    ],
)
def test_parameters_at_their_limits_pass(parameters):
    assert check_qpu_parameters(CHIP, parameters) is None
    assert check_qpu_parameters({}, parameters) is None


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"num_reads": 10_001}, "num_reads must be from 1 to 10000"),
        ({"num_reads": 0}, "num_reads must be from"),
        ({"num_reads": 2.5}, "an integer"),
        ({"num_reads": "many"}, "a number"),
        ({"annealing_time": float("nan")}, "a number"),
        ({"annealing_time": 0.4}, "from 0.5 to 2000"),
        ({"annealing_time": 2000, "num_reads": 501}, "at least 1.002 s"),
        ({"readout_thermalization": 10_000, "num_reads": 100}, "at least 1.002 s"),
        ({"programming_thermalization": 10_001}, "from 0 to 10000"),
        ({"auto_scale": "no"}, "true or false"),
        ({"answer_mode": "all"}, "raw or histogram"),
        ({"label": ""}, "label"),
        ({"label": "x" * 1025}, "label"),
        ({"label": "量子"}, "label"),
        ({"anneal_schedule": REVERSE}, "needs an initial_state"),
        ({"anneal_schedule": [[0, 0], [9, 1]], "annealing_time": 9}, "not both"),
        ({"anneal_schedule": 20}, "pairs"),
        ({"anneal_schedule": [[0, 0], [9, 0.9]]}, "end at 1"),
        ({"anneal_schedule": [[0, 0.5], [9, 1]]}, "must start"),
        ({"anneal_schedule": [[0, 0], [5, 1.5], [9, 1]]}, "from 0 to 1"),
        ({"anneal_schedule": [[0, 0], [9, 0.5], [9, 1]]}, "increase"),
        ({"anneal_schedule": [[0, 0], [2001, 1]]}, "last time"),
        ({"anneal_schedule": [[0, 0], [30, 0.7], [30.04, 0.8], [40, 1]]}, "too steep"),
        ({"anneal_schedule": pauses(13, 0)}, "from 2 to 12"),
        ({"anneal_schedule": pauses(14, 1), "initial_state": {0: 1}}, "from 2 to 13"),
        ({"anneal_schedule": pauses(3, 0), "fast_anneal": True}, "number of points"),
        ({"initial_state": {0: 1}, "fast_anneal": True}, "cannot go with initial_state"),
        ({"h_gain_schedule": [[0, 0], [20, 3.5]]}, "from -3 to 3"),
        ({"h_gain_schedule": [[0, 0], [19, 1]]}, "when the anneal does"),
        ({"h_gain_schedule": [[t, 1] for t in range(21)]}, "from 2 to 20"),
        ({"flux_biases": [0]}, "num_qubits"),
        ({"anneal_offsets": [0.6] * QUBITS}, "from -0.5 to 0.5"),
    ],
)
def test_parameters_past_their_limits_are_refused(parameters, message):
    with pytest.raises(issp.InputError, match=message):
        check_qpu_parameters(CHIP, parameters)


def test_biases_are_limited_only_without_auto_scale():
    def star(j, arms):
        return dimod.BQM({}, {(0, k + 1): j for k in range(arms)}, 0, "SPIN")

    check_qpu_biases(CHIP, {"auto_scale": False}, star(-2, 9).binary)
    check_qpu_biases(CHIP, {"fast_anneal": True}, star(9, 2).binary)
    for bqm, name in (
        (dimod.BQM({0: -4.1}, {}, 0, "SPIN"), "h_range"),
        (star(1.1, 1), "extended_j_range"),
        (star(-2, 10), "per_qubit_coupling_range"),
    ):
        check_qpu_biases(CHIP, {"auto_scale": True}, bqm)
        with pytest.raises(issp.InputError, match=name):
            check_qpu_biases(CHIP, {"auto_scale": False}, bqm.binary)


def test_the_coupling_groups_of_an_advantage2():
    chip = MockDWaveSampler(topology_type="zephyr", topology_shape=[2, 4])
    group = max(coupling_groups(chip.to_networkx_graph()), key=len)
    properties = chip.properties | {"per_group_coupling_range": [-13, 10]}
    six, seven = (dimod.BQM({}, dict.fromkeys(group[:n], -2), 0, "SPIN") for n in (6, 7))
    check_qpu_biases(properties, {"auto_scale": False}, six)
    with pytest.raises(issp.InputError, match="per_group_coupling_range"):
        check_qpu_biases(properties, {"auto_scale": False}, seven)


def test_the_most_reads_are_those_that_the_stand_in_takes(leap):
    bqm = dimod.BQM({"a": 1, "b": 1}, {"ab": 1}, 0, "SPIN")
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        adapter = Adapter(qpu, "qubo", {"annealing_time": 2000}, None)
        qubits = sum(map(len, adapter.clique.embedding(bqm).values()))
        time = qpu.solver.estimate_qpu_access_time
        most = max(n for n in range(1, 500) if time(qubits, n, annealing_time=2000) <= 1e6)
        job = {"annealing_time": 2000, "num_reads": most}
        adapter.check_job(bqm, job)
        assert adapter.sample(bqm, job).record.num_occurrences.sum() == most
        job["num_reads"] += 1
        with pytest.raises(issp.InputError, match="lower num_reads"):
            adapter.check_job(bqm, job)
        with pytest.raises(Exception, match="too many reads"):
            adapter.sample(bqm, job).resolve()


def test_the_stand_in_refuses_the_schedules_that_oceans_estimator_does(leap):
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        for parameters, message in (
            ({"anneal_schedule": REVERSE}, "initial_state"),
            ({"anneal_schedule": [[0, 0], [9, 1]], "annealing_time": 9}, "only one"),
        ):
            with pytest.raises(Exception, match=message):
                qpu.sample_ising({qpu.nodelist[0]: 1}, {}, **parameters).resolve()
    assert not leap.problems


def test_a_model_that_is_scaled_into_range_is_sent(leap):
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        scaled = system.EmbeddingComposite(preprocessing.ScaleComposite(qpu))
        issp.solve(WORKED, scaled, max_calls=1, auto_scale=False, num_reads=5)
    assert leap.problems["problem-1"]["params"]["auto_scale"] is False


def test_a_sampler_of_the_users_may_split_its_reads():
    class Splitting(MockDWaveSampler):
        def sample(self, bqm, num_reads, **_):
            self.asked = num_reads
            return super().sample(bqm)

    issp.solve(WORKED, chip := Splitting(topology_type="pegasus"), max_calls=1, num_reads=10**6)
    assert chip.asked == 10**6


def test_both_composites_refuse_before_sending(leap):
    # Whichever variables are fixed, those left have biases far out of range.
    poly = dimod.BinaryPolynomial({"a": 100, "b": 100, "c": 100, "abc": -30}, "BINARY")
    with system.DWaveSampler(endpoint=leap.endpoint) as qpu:
        for parameters in {"num_reads": 10**6}, {"auto_scale": False}:
            with pytest.raises(issp.InputError, match=min(parameters)):
                issp.PolynomialComposite(qpu).sample_poly(poly, **parameters)
            with pytest.raises(issp.InputError, match=min(parameters)):
                issp.SlackFreeComposite(qpu).sample_cqm(
                    issp.build_cqm(WORKED), **parameters, chain_strength=9
                )
    assert not leap.problems


def test_a_later_refusal_is_a_failed_call_so_that_earlier_answers_are_kept():
    parameters = {"auto_scale": False}
    adapter = Adapter(MockDWaveSampler(parameter_warnings=False), "qubo", parameters, None)
    loop = Loop(adapter, 0, np.inf, 2, lambda: 2)
    loop.call(dimod.BQM({"a": 1}, {}, 0, "SPIN"), parameters)
    with pytest.raises(CallFailed, match=r"call 2.*h_range"):
        loop.call(dimod.BQM({"a": 99}, {}, 0, "SPIN"), parameters)
