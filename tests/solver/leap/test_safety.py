"""Each case counts the jobs that reach the server."""

import concurrent.futures
import threading
import traceback

import dimod
import hybrid
import numpy as np
import pytest
from dwave import samplers, system
from dwave.cloud.computation import Future

import issp_ocean as issp
from tests.helpers import WORKED
from tests.stand_in import TOKEN

pytestmark = pytest.mark.usefixtures("brief_proofs")
HARD = issp.generators.sparse(200, seed=0)


@pytest.fixture
def bqm_solver(leap):
    with system.LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        yield sampler


@pytest.fixture
def qpu(leap):
    with system.DWaveSampler(endpoint=leap.endpoint) as sampler:
        yield sampler


def test_a_workflow_around_a_hybrid_solver_gets_one_call(leap, bqm_solver):
    workflow = hybrid.HybridProblemRunnable(bqm_solver)
    issp.solve(HARD, hybrid.HybridSampler(workflow), "window")  # a lattice may need no call
    assert len(leap.problems) == 1


@pytest.mark.parametrize(
    "wrap", [lambda x: dimod.TruncateComposite(x, 5), samplers.SteepestDescentComposite]
)
def test_a_failure_under_a_composite_names_its_problem(leap, qpu, wrap):
    leap.status = "FAILED"
    with pytest.raises(issp.SamplerError, match="problem id problem-1"):
        issp.solve(HARD, wrap(system.EmbeddingComposite(qpu)), num_reads=5)
    assert len(leap.problems) == 1


@pytest.mark.parametrize("name", ["DWaveSampler", "DWaveCliqueSampler", "LeapHybridSampler"])
def test_an_answer_that_solve_loses_can_be_fetched(leap, name):
    leap.faults = [429]
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        with pytest.raises(issp.SamplerError) as caught:
            issp.solve(HARD, dimod.TrackingComposite(sampler), seed=0, max_variables=16)
        fetched = issp.fetch(caught.value.job, endpoint=leap.endpoint)
        assert len(leap.problems) == 1 and fetched.found_by == "sampler"
        assert fetched == issp.solve(HARD, sampler, seed=0, max_variables=16, max_calls=1)


def test_ctrl_c_names_and_cancels_the_job(leap, bqm_solver, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    leap.status = "PENDING"
    monkeypatch.setattr(Future, "wait_sampleset", interrupt)
    with pytest.raises(issp.Interrupted, match="problem id problem-1") as caught:
        issp.solve(WORKED, dimod.TruncateComposite(bqm_solver, 1))
    assert leap.cancelled == ["problem-1"] and caught.value.job.problem_id == "problem-1"


def test_fetch_outlasts_passing_faults(leap, bqm_solver, tmp_path):
    job = issp.submit(WORKED, bqm_solver, tmp_path / "job.json")
    leap.faults = [503, 429, 500, 502]
    with pytest.raises(issp.LeapError, match="try again later"):
        issp.fetch(job, wait=0, endpoint=leap.endpoint)
    assert issp.fetch(job, wait=60, endpoint=leap.endpoint).total == 100 and not leap.faults


def test_of_two_submissions_to_one_path_only_one_pays(leap, bqm_solver, tmp_path, monkeypatch):
    accept, arrived, release = leap.accept, threading.Event(), threading.Event()
    monkeypatch.setattr(leap, "accept", lambda x: (arrived.set(), release.wait(60), accept(x))[-1])
    with concurrent.futures.ThreadPoolExecutor() as pool:
        first = pool.submit(issp.submit, WORKED, bqm_solver, tmp_path / "job.json")
        arrived.wait(60)
        with pytest.raises(issp.InputError, match="exists"):
            issp.submit(WORKED, bqm_solver, tmp_path / "job.json")
        release.set()
    assert (
        first.result().problem_id in (tmp_path / "job.json").read_text() and len(leap.problems) == 1
    )


@pytest.mark.parametrize("name", ["DWaveSampler", "LeapHybridSampler", "LeapHybridNLSampler"])
def test_closing_the_sampler_does_not_wait_for_a_submitted_job(leap, tmp_path, name):
    def submit():
        with getattr(system, name)(endpoint=leap.endpoint) as sampler:
            issp.submit(WORKED, sampler, tmp_path / "job.json")

    leap.status = "PENDING"
    thread = threading.Thread(target=submit, daemon=True)
    thread.start()
    thread.join(60)
    assert not thread.is_alive() and len(leap.problems) == 1 and not leap.cancelled


def test_no_traceback_holds_the_token(leap, bqm_solver, tmp_path):
    job = issp.submit(WORKED, bqm_solver, tmp_path / "job.json")
    leap.refusal, spoilt = f"bad key {TOKEN}", {"token": f"{TOKEN}\r", "endpoint": leap.endpoint}

    class Connects:
        def sample(self, bqm):
            with system.LeapHybridSampler(**spoilt) as sampler:
                return sampler.sample(bqm)

    for action in (
        lambda: issp.fetch(job, **spoilt),
        lambda: issp.solve(WORKED, Connects()),
        lambda: issp.solve(WORKED, bqm_solver),
        lambda: issp.submit(WORKED, bqm_solver, tmp_path / "other.json"),
    ):
        with pytest.raises((issp.InputError, issp.SamplerError, issp.LeapError)) as caught:
            action()
        assert TOKEN not in "".join(traceback.format_exception(caught.value))
        assert caught.value.__context__ is None


@pytest.mark.parametrize(("given", "sent"), [(None, 3), (np.int64(7), 7)])
def test_time_limits(leap, bqm_solver, given, sent):
    issp.solve(WORKED, bqm_solver, time_limit=given)
    with pytest.raises(issp.InputError, match="at most 86400 seconds"):
        issp.solve(WORKED, bqm_solver, time_limit=10**5)
    assert [problem["params"]["time_limit"] for problem in leap.problems.values()] == [sent]


def test_the_default_reads_fit_the_time_that_a_job_may_take(leap, qpu):
    assert issp.solve(WORKED, qpu, annealing_time=2000).total == 100
    for beyond in {"num_reads": 10_001}, {"label": "x" * 1025}:
        with pytest.raises(issp.InputError, match=min(beyond)):
            issp.solve(WORKED, qpu, **beyond)
    assert [problem["params"]["num_reads"] for problem in leap.problems.values()] == [375]


def test_auto_embedding_around_the_clique_sampler(leap):
    with system.DWaveCliqueSampler(endpoint=leap.endpoint) as sampler:
        assert issp.solve(WORKED, system.AutoEmbeddingComposite(sampler)).found_by == "sampler"
    assert len(leap.problems) == 1


def test_leaps_own_limit_does_not_lift_the_memory_guard(leap, bqm_solver):
    issp.solve(issp.generators.sparse(19_999, seed=0), bqm_solver, seed=0)
    assert [len(problem["model"]) <= 256 for problem in leap.problems.values()] == [True]
