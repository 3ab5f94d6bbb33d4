"""After a lost poll, a composite fetches its answer by the problem id, or cancels the job."""

import dimod
import pytest
from dwave import system
from dwave.cloud.computation import Future
from dwave.cloud.exceptions import InvalidAPIResponseError

import issp_ocean as issp
from issp_ocean.sampling import download
from tests.helpers import WORKED

CALLERS = {
    "cqm": lambda child: issp.SlackFreeComposite(child).sample_cqm(issp.build_cqm(WORKED), seed=0),
    "polynomial": lambda child: issp.PolynomialComposite(child).sample_poly(
        dimod.BinaryPolynomial({"a": 1, "abc": -2}, "BINARY"), seed=0
    ),
    "nested": lambda child: issp.solve(WORKED, issp.SlackFreeComposite(child), seed=0),
}


def ctrl_c(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("caller", "name"),
    [("cqm", "LeapHybridSampler"), ("polynomial", "DWaveSampler"), ("nested", "LeapHybridSampler")],
)
def test_ctrl_c_while_a_lost_job_is_awaited_cancels_it(leap, monkeypatch, caller, name):
    leap.status, leap.faults = "PENDING", [429]
    monkeypatch.setattr(download, "_answer", ctrl_c)
    with (
        getattr(system, name)(endpoint=leap.endpoint) as child,
        pytest.raises(issp.Interrupted, match=r"cancel its job \(problem id problem-1\)"),
    ):
        CALLERS[caller](child)
    assert leap.cancelled == ["problem-1"] and len(leap.problems) == 1 and not leap.faults


def test_ctrl_c_cancels_a_job_that_the_client_has_just_lost(leap, monkeypatch):
    def lose_then_interrupt(future):
        future.wait()
        raise KeyboardInterrupt

    leap.status, leap.faults = "PENDING", [429]
    monkeypatch.setattr(Future, "wait_sampleset", lose_then_interrupt)
    with (
        system.LeapHybridSampler(endpoint=leap.endpoint) as sampler,
        pytest.raises(issp.Interrupted),
    ):
        issp.solve(WORKED, sampler, seed=0)
    assert leap.cancelled == ["problem-1"]


@pytest.mark.parametrize("threshold", [11, 12], ids=["renumbered", "labelled"])
def test_a_recovered_answer_keeps_labels_that_look_like_positions(leap, monkeypatch, threshold):
    monkeypatch.setattr(system.LeapHybridSampler, "_INTEGER_BQM_SIZE_THRESHOLD", threshold)
    biases = {(label,): 1 if label < 9 else -1 for label in reversed(range(12))}
    leap.faults = [429]
    with system.LeapHybridSampler(endpoint=leap.endpoint) as child:
        composite = issp.PolynomialComposite(child)
        answer = composite.sample_poly(dimod.BinaryPolynomial(biases, "BINARY"), seed=0)
    assert answer.first.energy == -3 and not leap.faults


def test_a_composite_recovers_an_answer_that_ocean_has_renumbered(leap, monkeypatch):
    def lowest_state(bqm):
        state = {variable: int(bias < 0) for variable, bias in bqm.linear.items()}
        answer = dimod.SampleSet.from_samples_bqm(state, bqm)
        return {"format": "bq", "data": answer.to_serializable()}

    monkeypatch.setattr("tests.stand_in.sample_upload", lowest_state)
    size = 10_050
    biases = {(label,): 1 if label % 2 else -1 for label in reversed(range(size))}
    leap.faults = [429]
    with system.LeapHybridSampler(endpoint=leap.endpoint) as child:
        composite = issp.PolynomialComposite(child)
        answer = composite.sample_poly(dimod.BinaryPolynomial(biases, "BINARY"), seed=0)
    assert answer.first.energy == -size // 2 and len(leap.problems) == 1 and not leap.faults


@pytest.mark.parametrize("name", ["LeapHybridSampler", "LeapHybridCQMSampler"])
def test_solve_fetches_an_answer_that_the_client_wrongly_calls_invalid(leap, monkeypatch, name):
    def lose_the_race(future):
        future.wait()
        raise InvalidAPIResponseError("Active variables not present in the response")

    monkeypatch.setattr(Future, "wait_sampleset", lose_the_race)
    monkeypatch.setattr(download, "_MOST_LABELLED_VARIABLES", 2)  # no CQM is ever renumbered
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        solution = issp.solve(WORKED, sampler)
    assert (solution.total, solution.found_by, len(leap.problems)) == (100, "sampler", 1)
