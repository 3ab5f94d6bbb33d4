"""Jobs that only watching can see, and jobs that must not be lost. Each case counts them."""

import concurrent.futures
import functools
import json
import math
import signal
import subprocess
import sys
import threading
import time

import dimod
import hybrid
import neal
import pytest
from dwave import preprocessing, samplers, system
from dwave.cloud.computation import Future
from dwave.embedding.chain_strength import scaled

import issp_ocean as issp
from tests.helpers import FIXTURES, ROOT, WORKED, Spy, fleet

pytestmark = pytest.mark.usefixtures("brief_proofs")
HARD = issp.generators.sparse(200, seed=0)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Connects(dimod.Sampler):
    """Connects when it is called, and may lose the problem id."""

    parameters = properties = None

    def __init__(self, endpoint, rebuilds=False, in_a_thread=False):
        self.parameters, self.properties = {}, {}
        self.endpoint, self.rebuilds, self.in_a_thread = endpoint, rebuilds, in_a_thread

    def sample(self, bqm):
        if not self.in_a_thread:
            return self.send(bqm)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            return pool.submit(self.send, bqm).result()

    def send(self, bqm):
        with system.LeapHybridSampler(endpoint=self.endpoint) as sampler:
            answer = sampler.sample(bqm)
            return dimod.SampleSet.from_samples_bqm(answer, bqm) if self.rebuilds else answer


@pytest.mark.filterwarnings("ignore:.*might be a paid solver")
@pytest.mark.parametrize(
    "make",
    [
        lambda url: samplers.SteepestDescentComposite(Connects(url)),
        lambda url: preprocessing.ConnectedComponentsComposite(Connects(url)),
        lambda url: Connects(url, rebuilds=True),
        lambda url: Connects(url, rebuilds=True, in_a_thread=True),
        lambda url: issp.SlackFreeComposite(Connects(url, rebuilds=True)),
    ],
)
def test_any_job_that_is_seen_makes_a_sampler_paid(leap, make):
    issp.solve(issp.generators.sparse(40, seed=0), make(leap.endpoint), max_seconds=3600)
    assert len(leap.problems) == 1


def test_a_job_of_another_thread_leaves_neal_free(leap, monkeypatch):
    sample = neal.Neal.sample

    @functools.wraps(sample)
    def sample_meanwhile(self, bqm, **parameters):
        if not leap.problems and threading.current_thread() is threading.main_thread():
            Connects(leap.endpoint, in_a_thread=True).sample(bqm)
        return sample(self, bqm, **parameters)

    def stop_after_two_calls(progress):  # max_calls would lift the limit on a paid sampler too
        reports.append(progress)
        if len(reports) == 2:
            raise KeyboardInterrupt

    reports = []
    monkeypatch.setattr(neal.Neal, "sample", sample_meanwhile)
    with pytest.raises(issp.Interrupted):
        issp.solve(HARD, max_seconds=math.inf, max_variables=5, progress=stop_after_two_calls)
    assert len(leap.problems) == 1


def test_a_job_of_another_thread_ends_the_default_budget_with_a_warning(leap):
    def send_one(sampleset):
        Connects(leap.endpoint, in_a_thread=True).sample(spy.models[0])
        return sampleset

    spy = Spy(change=send_one)
    with pytest.warns(UserWarning, match="only one call.*another thread sent Leap a job"):
        assert issp.solve(HARD, spy, max_variables=5).sampler_calls == 1
    assert issp.solve(HARD, spy, max_variables=5, max_calls=2).sampler_calls == 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_ctrl_c_names_the_job_of_an_unrelated_workflow_and_leaves_it_alone(leap):
    def interrupt(_):
        state = hybrid.State.from_problem(issp.build_window(WORKED))
        running.append(hybrid.HybridProblemRunnable(solver).run(state))
        wait_until(lambda: "GET /problems/" in leap.requests)
        raise KeyboardInterrupt

    leap.status, running = "PENDING", []
    with system.LeapHybridSampler(endpoint=leap.endpoint) as solver:
        with pytest.raises(issp.Interrupted, match=r"problem-1.*was not cancelled"):
            issp.solve(WORKED, Spy(change=interrupt))
        leap.status = "COMPLETED"
        assert len(running[0].result().samples) and not leap.asked_to_cancel


def test_a_job_from_a_thread_pool_is_named_when_the_call_fails(leap):
    class Pooled(Connects):
        def send(self, bqm):
            with system.LeapHybridSampler(endpoint=self.endpoint, http_retry_total=0) as sampler:
                return sampler.sample(bqm).copy()

    leap.faults = [429] * 9
    with pytest.raises(issp.SamplerError, match="problem id problem-1"):
        issp.solve(WORKED, Pooled(leap.endpoint, in_a_thread=True))


@pytest.mark.parametrize("order", [1, -1])
def test_the_strictest_childs_limit_holds(leap, order):
    class Both(dimod.ComposedSampler):
        children = parameters = properties = None

        def sample(self, bqm, **_):
            return solver.sample(bqm)

    with (
        system.LeapHybridSampler(endpoint=leap.endpoint) as solver,
        system.DWaveSampler(endpoint=leap.endpoint) as chip,
    ):
        both = Both()
        both.children, both.parameters, both.properties = [solver, chip][::order], {}, {}
        issp.solve(HARD, both, max_seconds=3600)
    assert len(leap.problems) == 1


@pytest.mark.parametrize(
    "sample",
    [
        lambda x, **limit: issp.solve(WORKED, dimod.TrackingComposite(x), **limit),
        lambda x, **limit: issp.SlackFreeComposite(x).sample_cqm(issp.build_cqm(WORKED), **limit),
    ],
)
@pytest.mark.parametrize("time_limit", [1, 10**6])
def test_a_time_limit_out_of_range_is_refused_before_the_upload(leap, sample, time_limit):
    with (
        system.LeapHybridSampler(endpoint=leap.endpoint) as solver,
        pytest.raises(issp.InputError, match="time_limit"),
    ):
        sample(solver, time_limit=time_limit)
    assert not leap.uploads


def test_fetch_makes_no_retries_of_the_clients_past_its_wait(leap, tmp_path):
    with system.LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        job = issp.submit(WORKED, sampler, tmp_path / "job.json")
    leap.hang_up_on, leap.requests = "GET /problems/problem", []
    with pytest.raises(issp.LeapError):
        issp.fetch(job, wait=0, endpoint=leap.endpoint)
    assert leap.requests.count("GET /problems/problem-1") == 1


class MyChip(system.DWaveSampler):
    pass


class MyHybrid(system.LeapHybridSampler):
    pass


class Forwarding:
    def __init__(self, inner):
        self._inner = inner

    def __getattr__(self, name):
        return getattr(self._inner, name)


@pytest.mark.parametrize("wrap", [lambda x: x, system.EmbeddingComposite, Forwarding])
def test_a_subclass_or_a_forwarding_wrapper_is_the_chip_itself(leap, tmp_path, wrap):
    with MyChip(endpoint=leap.endpoint) as chip:
        assert issp.solve(WORKED, wrap(chip), seed=0).found_by == "sampler"
        issp.submit(WORKED, wrap(chip), tmp_path / "job.json", seed=0)
    fetched = issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint)
    assert (fetched.total, fetched.found_by, len(leap.problems)) == (100, "sampler", 2)


def test_a_subclass_of_the_hybrid_sampler_gets_the_whole_problem(leap):
    with MyHybrid(endpoint=leap.endpoint) as sampler:
        issp.solve(HARD, sampler)
    assert [len(problem["model"]) for problem in leap.problems.values()] == [200]


def test_a_job_that_could_not_be_read_back_is_not_sent(leap, tmp_path):
    class Negates(system.LeapHybridSampler):
        def sample(self, bqm, **parameters):
            return super().sample(-bqm, **parameters)

    with (
        Negates(endpoint=leap.endpoint) as sampler,
        pytest.raises(issp.InputError, match="your own"),
    ):
        issp.submit(WORKED, sampler, tmp_path / "job.json")
    assert not leap.problems


@pytest.mark.parametrize("status", ["IN_PROGRESS", "COMPLETED"])
def test_a_second_ctrl_c_loses_nothing_of_a_job_that_goes_on(leap, monkeypatch, status):
    wait, wait_id, calls = Future.wait, Future.wait_id, []

    def interrupt_first(original):
        def method(self, *arguments, **options):
            calls.append(original)
            if calls.count(original) == 1:
                raise KeyboardInterrupt
            return original(self, *arguments, **options)

        return method

    def interrupt(_):
        monkeypatch.setattr(Future, "wait", interrupt_first(wait))
        monkeypatch.setattr(Future, "wait_id", interrupt_first(wait_id))
        raise KeyboardInterrupt

    leap.status = status
    with (
        system.LeapHybridSampler(endpoint=leap.endpoint) as sampler,
        monkeypatch.context() as patch,
    ):
        patch.setattr(Future, "wait_sampleset", interrupt)
        with pytest.raises(issp.Interrupted, match="problem id problem-1") as caught:
            issp.solve(WORKED, dimod.TruncateComposite(sampler, 1))
        leap.status = "COMPLETED"
    assert issp.fetch(caught.value.job, endpoint=leap.endpoint).total == 100
    assert len(leap.problems) == 1 and not leap.cancelled


@pytest.fixture
def ctrl_c_works():
    """A shell's background job ignores it, and so would the processes that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_works")
def test_ctrl_c_during_a_slow_submission_still_writes_the_file(leap, tmp_path, monkeypatch, capsys):
    accept, wait_id, waits = leap.accept, Future.wait_id, threading.Semaphore(0)

    def announce_wait(future, timeout=None):
        if timeout != 0 and threading.current_thread() is threading.main_thread():
            waits.release()
            while not future.id:  # in short steps, since a lock's wait may miss a signal
                time.sleep(0.01)
        return wait_id(future, timeout)

    def slowly(problem):
        waits.acquire(timeout=60)
        for _ in range(2):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            waits.acquire(timeout=60)
        return accept(problem)

    monkeypatch.setattr(Future, "wait_id", announce_wait)
    monkeypatch.setattr(leap, "accept", slowly)
    monkeypatch.setattr("issp_ocean.sampling.watch._SILENT_SECONDS", 0)
    with (
        system.LeapHybridSampler(endpoint=leap.endpoint) as sampler,
        pytest.raises(issp.Interrupted, match="problem id problem-1"),
    ):
        issp.submit(WORKED, sampler, tmp_path / "job.json")
    assert issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint).total == 100
    assert len(leap.problems) == 1 and "waiting for Leap to name" in capsys.readouterr().err


@pytest.mark.usefixtures("ctrl_c_works")
def test_ctrl_c_ends_the_command_while_a_nonlinear_job_runs_on(leap, in_tmp):
    leap.status = "IN_PROGRESS"
    arguments = ["solve", ROOT / "examples" / "units.csv", "--target=100", "--sampler=hybrid-nl"]
    with subprocess.Popen(
        [sys.executable, "-m", "issp_ocean", *arguments], stderr=subprocess.PIPE
    ) as process:
        try:
            wait_until(lambda: "GET /problems/" in leap.requests)
            process.send_signal(signal.SIGINT)
            wait_until(lambda: leap.asked_to_cancel)
            process.send_signal(signal.SIGINT)
            assert b"fetch job-problem-1.json" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    leap.status = "COMPLETED"
    assert process.returncode == 130 and len(leap.problems) == 1
    assert issp.fetch("job-problem-1.json", endpoint=leap.endpoint).total == 100


def test_fetch_remembers_a_warm_start(leap, tmp_path):
    points = issp.generators.sparse(16, seed=0).lower.tolist()
    problem = issp.Problem(points, points, sum(points[1::2]))
    state = {f"issp.window.{index}": index % 2 for index in range(16)}
    with system.DWaveSampler(endpoint=leap.endpoint) as chip:
        issp.submit(problem, chip, tmp_path / "job.json", initial_state=state, num_reads=1)
    fetched = issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint)
    assert (fetched.total, fetched.found_by, len(leap.problems)) == (problem.target, "initial", 1)


def test_a_version_3_job_still_fetches(leap):
    leap.problems["problem-1"] = json.loads((FIXTURES / "job-v3-answer.json").read_text())
    fetched = issp.fetch(FIXTURES / "job-v3.json", endpoint=leap.endpoint)
    assert (fetched.total, fetched.found_by) == (fetched.problem.target, "initial")


@pytest.mark.parametrize("name", ["DWaveSampler", "LeapHybridSampler", "LeapHybridNLSampler"])
@pytest.mark.parametrize("case", ["closed", "complete at once"])
def test_submit_returns_the_job_that_it_paid_for(leap, tmp_path, name, case):
    leap.is_instant = case == "complete at once"
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        if case == "closed":
            sampler.close()
        job = issp.submit(WORKED, sampler, tmp_path / "job.json", seed=0)
    assert issp.fetch(job, endpoint=leap.endpoint).total == 100 and len(leap.problems) == 1


@pytest.mark.parametrize(
    ("config", "parameters"),
    [
        ({"solver": {"order_by": lambda solver: solver.name}}, {}),
        ({"solver": {"name__in": {"chip", "other"}}}, {}),
        ({}, {"chain_strength": scaled}),
        ({"headers": {"X-Trace": "host:1", "X-Team": "a"}}, {}),
    ],
)
def test_submit_takes_what_ocean_takes(leap, tmp_path, config, parameters):
    with system.DWaveSampler(endpoint=leap.endpoint, **config) as chip:
        issp.submit(WORKED, chip, tmp_path / "job.json", seed=0, **parameters)
    sent = leap.headers[leap.requests.index("POST /problems/")]
    assert config.get("headers", {}).items() <= sent.items() and len(leap.problems) == 1
    assert issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint).total == 100


def test_fetch_waits_out_a_lost_connection_and_explains_an_answer_that_is_gone(leap, tmp_path):
    with system.LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        job = issp.submit(WORKED, sampler, tmp_path / "job.json")
    leap.hang_up_on = "GET /problems/problem"
    with concurrent.futures.ThreadPoolExecutor() as pool:
        fetched = pool.submit(issp.fetch, job, wait=60, endpoint=leap.endpoint, http_retry_total=1)
        wait_until(lambda: fetched.done() or leap.requests.count("GET /problems/problem-1") > 2)
        leap.hang_up_on = None
    assert fetched.result().total == 100 and len(leap.problems) == 1
    leap.faults = [410]
    with pytest.raises(issp.LeapError, match="no longer keeps"):
        issp.fetch(job, endpoint=leap.endpoint)


def test_a_wrapper_around_stride_gets_a_nonlinear_model(leap):
    class Logs:
        def __init__(self, child):
            self.child = child

        def sample(self, model, **parameters):
            return self.child.sample(model, **parameters)

    with system.LeapHybridNLSampler(endpoint=leap.endpoint) as stride:
        assert issp.solve(WORKED, Logs(stride)).found_by == "sampler"
    assert [problem["type"] for problem in leap.problems.values()] == ["nl"]


@pytest.mark.parametrize(
    "limit", [{"decision_state_size": 80}, {"state_size": 160}, {"number_of_nodes": 5}]
)
@pytest.mark.parametrize("problem", [HARD, issp.Problem(**fleet(60, 1))], ids=["plain", "costs"])
def test_a_nonlinear_model_that_is_too_large_goes_as_a_neighbourhood(
    leap, tmp_path, limit, problem
):
    leap.solvers["nl"] |= {f"maximum_{name}": size for name, size in limit.items()}
    options = {"seed": 0} | ({"max_variables": 10} if "number_of_nodes" in limit else {})
    with system.LeapHybridNLSampler(endpoint=leap.endpoint) as stride:
        solution = issp.solve(problem, stride, **options)
        issp.submit(problem, stride, tmp_path / "job.json", **options)
    fetched = issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint)
    assert fetched == solution and len(leap.problems) == 2
    assert fetched.sampleset.record.sample.tolist() == solution.sampleset.record.sample.tolist()
    assert solution.found_by == "sampler" or problem.costs  # a few moves may hold nothing cheaper


def test_the_nodes_of_a_nonlinear_model_are_checked(leap):
    leap.solvers["nl"]["maximum_number_of_nodes"] = issp.build_nl(WORKED).num_nodes() - 1
    with system.LeapHybridNLSampler(endpoint=leap.endpoint) as stride:
        solution = issp.solve(WORKED.with_target(101), stride, seed=0)
    assert [x["model"].num_nodes() for x in leap.problems.values()] == [2] * solution.sampler_calls


@pytest.mark.parametrize(
    ("states", "found_by"),
    [
        (lambda feasible, others: [], "greedy"),
        (lambda feasible, others: others[:2], "greedy"),
        (lambda feasible, others: [others[0], feasible[-1], feasible[0]], "sampler"),
    ],
    ids=["none", "infeasible", "several"],
)
def test_stride_answers_of_every_kind(leap, tmp_path, states, found_by):
    leap.states = states
    with system.LeapHybridNLSampler(endpoint=leap.endpoint) as stride:
        solution = issp.solve(WORKED, stride)
        job = issp.submit(WORKED, stride, tmp_path / "job.json")
    assert solution.found_by == found_by and issp.fetch(job, endpoint=leap.endpoint) == solution
    assert len(leap.problems) == 2


def test_the_stand_in_refuses_too_short_a_time_limit(leap):
    with system.LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        sent = sampler.solver.sample_bqm(issp.build_window(WORKED), time_limit=1)
        with pytest.raises(Exception, match="too short"):
            sent.result()
    assert not leap.problems
