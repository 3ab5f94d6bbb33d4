import os

import dimod
import pytest
from dwave import system

import issp_ocean as issp
from tests.helpers import WORKED

pytestmark = pytest.mark.usefixtures("brief_proofs")
HARD = issp.generators.sparse(200, seed=0)
NAMES = [
    "DWaveSampler",
    "DWaveCliqueSampler",
    "LeapHybridSampler",
    "LeapHybridCQMSampler",
    "LeapHybridNLSampler",
]


@pytest.mark.parametrize("name", NAMES)
def test_the_real_samplers_over_http(leap, name):
    leap.pending_polls = 3
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        solution = issp.solve(WORKED, sampler, seed=0)
    assert (solution.total, solution.found_by, solution.sampler_calls) == (100, "sampler", 1)
    assert [problem["label"] for problem in leap.problems.values()] == ["issp-ocean"]
    assert solution.sampleset.info["problem_id"] == "problem-1"


def test_a_hybrid_solver_gets_the_whole_problem_once_even_inside_a_composite(leap):
    with system.LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        issp.solve(HARD, sampler, max_seconds=600)
        issp.solve(HARD, dimod.TruncateComposite(sampler, 5))
    sent = [(len(p["model"]), p["params"]["time_limit"]) for p in leap.problems.values()]
    assert sent == [(200, 3)] * 2


def test_too_short_a_time_limit_sends_nothing(leap):
    with (
        system.LeapHybridCQMSampler(endpoint=leap.endpoint) as sampler,
        pytest.raises(issp.InputError, match="at least 5 seconds"),
    ):
        issp.solve(WORKED, sampler, time_limit=2)
    assert not leap.uploads


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("LeapHybridSampler", issp.generators.sparse(301, seed=0)),  # too many variables
        ("LeapHybridCQMSampler", issp.generators.narrow(80, high=10**9, seed=0)),  # constraints
    ],
)
def test_past_its_limits_a_hybrid_solver_gets_a_neighbourhood(leap, name, problem):
    leap.solvers["bqm"]["maximum_number_of_variables"] = 300
    leap.solvers["cqm"]["maximum_number_of_constraints"] = 50
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        solution = issp.solve(problem, sampler, seed=0)
    (sent,) = leap.problems.values()
    assert len(sent["model"].variables) < len(problem) and solution.found_by == "sampler"


def test_a_failed_problem_is_not_sent_again(leap):
    leap.status = "FAILED"
    with (
        system.DWaveSampler(endpoint=leap.endpoint) as sampler,
        pytest.raises(issp.SamplerError, match=r"problem id problem-1.*fridge is warm"),
    ):
        issp.solve(HARD, sampler, num_reads=5)
    assert len(leap.problems) == 1


@pytest.mark.real_leap
@pytest.mark.skipif(not os.environ.get("ISSP_TEST_REAL_LEAP"), reason="spends real Leap time")
def test_on_real_leap(tmp_path):
    with system.LeapHybridCQMSampler() as sampler:
        issp.submit(WORKED, sampler, tmp_path / "job.json")
    assert issp.fetch(tmp_path / "job.json", wait=300).total == 100
