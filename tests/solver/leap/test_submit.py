import json

import dimod
import pytest
from dwave import system

import issp_ocean as issp
from issp_ocean.io.job_file import read_job, write_job
from tests.helpers import FIXTURES, WORKED, fleet, is_feasible, least_cost
from tests.stand_in import TOKEN

# The first interval cannot fit, so the model's numbering is not the problem's.
SHIFTED = issp.Problem([500, *WORKED.lower], [600, *WORKED.upper], 100)
LARGE = issp.generators.sparse(400, seed=0)


def submit(leap, name, problem, path, wrap=lambda sampler: sampler, **options):
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        return issp.submit(problem, wrap(sampler), path, seed=0, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("DWaveSampler", {}),
        ("DWaveCliqueSampler", {}),
        ("LeapHybridSampler", {}),
        ("LeapHybridSampler", {"formulation": "hubo"}),
        ("LeapHybridCQMSampler", {}),
        ("LeapHybridNLSampler", {}),
        ("DWaveSampler", {"answer_mode": "raw"}),
    ],
)
def test_submit_then_fetch(leap, tmp_path, name, options):
    path = tmp_path / "job.json"
    job = submit(leap, name, SHIFTED, path, **options)
    assert TOKEN not in path.read_text() and job.problem_id == "problem-1"
    leap.online = False  # an answer outlives its solver
    solution = issp.fetch(path, endpoint=leap.endpoint)
    assert (solution.total, solution.optimal, solution.found_by) == (100, True, "sampler")
    assert solution == issp.fetch(job, endpoint=leap.endpoint) and len(leap.problems) == 1
    assert issp.decode(SHIFTED, solution.sampleset).first.total == 100
    assert ("chain_break_fraction" in solution.sampleset.data_vectors) == name.startswith("DWave")


def test_a_qubo_is_fetched_from_the_chip(leap, tmp_path):
    problem = issp.Problem([50, 2, 3, 7], [60, 3, 4, 7], 6)  # small, so that one job is enough
    options = {"formulation": "qubo", "wrap": system.EmbeddingComposite}
    job = submit(leap, "DWaveSampler", problem, tmp_path / "job.json", **options)
    solution = issp.fetch(job, endpoint=leap.endpoint)
    assert (solution.total, solution.found_by) == (6, "sampler")
    assert issp.decode(problem, solution.sampleset).first.total == 6


@pytest.mark.parametrize("name", ["DWaveSampler", "LeapHybridSampler"])
def test_a_neighbourhood_is_fetched_as_solve_would_judge_it(leap, tmp_path, name):
    problem = issp.Problem([2**60, *LARGE.lower], [2**60, *LARGE.upper], LARGE.target)
    leap.solvers["bqm"]["maximum_number_of_variables"] = 300
    submit(leap, name, problem, tmp_path / "job.json")
    fetched = issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint)
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        assert fetched == issp.solve(problem, sampler, seed=0, max_calls=1)
    assert fetched.found_by == "sampler" and is_feasible(problem, fetched.values)


def test_a_bqm_that_ocean_sends_without_labels(leap, tmp_path, monkeypatch):
    monkeypatch.setattr(system.LeapHybridSampler, "_INTEGER_BQM_SIZE_THRESHOLD", 2)
    job = submit(leap, "LeapHybridSampler", SHIFTED, tmp_path / "job.json")
    assert list(leap.problems["problem-1"]["model"].variables) == list(range(8))
    assert issp.fetch(job, endpoint=leap.endpoint).total == 100


def test_no_feasible_sample_is_not_credited(leap, tmp_path):
    job = submit(leap, "LeapHybridSampler", WORKED, tmp_path / "job.json")
    everything = dimod.SampleSet.from_samples(dict.fromkeys(job.variables, 1), "BINARY", 0)
    leap.problems["problem-1"]["answer"]["data"] = everything.to_serializable()
    assert issp.fetch(job, endpoint=leap.endpoint).found_by == "greedy"


def test_fetch_waits_for_a_pending_job(leap, tmp_path):
    job = submit(leap, "LeapHybridSampler", WORKED, tmp_path / "job.json")
    leap.pending_polls = 2
    with pytest.raises(issp.JobPendingError):
        issp.fetch(job, wait=0, endpoint=leap.endpoint)
    assert issp.fetch(job, wait=60, endpoint=leap.endpoint).total == 100


def test_refusals_come_before_anything_is_sent(leap, tmp_path):
    (tmp_path / "old.json").write_text("paid for")
    for problem, path, options, message in [
        (WORKED, "old.json", {}, "exists"),
        (WORKED, "missing/job.json", {}, "folder does not exist"),
        (WORKED.with_target(900), "job.json", {}, "nothing to submit"),
        (WORKED, "job.json", {"wrap": dimod.TrackingComposite}, "use solve"),
        (WORKED, "job.json", {"token": TOKEN}, "no parameter 'token'"),
    ]:
        with pytest.raises(issp.InputError, match=message):
            submit(leap, "DWaveSampler", problem, tmp_path / path, **options)
    assert not leap.problems and [p.name for p in tmp_path.iterdir()] == ["old.json"]


def test_a_version_1_job_still_fetches(leap, tmp_path):
    leap.problems["problem-1"] = json.loads((FIXTURES / "job-v1-answer.json").read_text())
    assert issp.fetch(FIXTURES / "job-v1.json", endpoint=leap.endpoint).total == 100
    write_job(read_job(FIXTURES / "job-v1.json"), tmp_path / "job.json")
    assert read_job(tmp_path / "job.json") == read_job(FIXTURES / "job-v1.json")


@pytest.mark.parametrize(
    "damage",
    [
        {"version": 5},
        {"warm_start": {"values": [1]}},
        {"labels": []},
        {"chains": "x"},
        {"start": [1]},
        {"problem_id": "../solvers"},
    ],
)
def test_a_damaged_job_is_refused(leap, tmp_path, damage):
    document = json.loads((FIXTURES / "job-v1.json").read_text())
    (tmp_path / "job.json").write_text(json.dumps(document | damage))
    with pytest.raises(issp.InputError, match=r"job\.json: "):
        issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint)
    assert not leap.requests


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("DWaveSampler", fleet(60, 1)),
        (
            "LeapHybridSampler",
            fleet(300, 2) | {"max_count": 200, "sense": "at_least", "tolerance": 0},
        ),
        (
            "LeapHybridCQMSampler",
            {"lower": [3, -2, 6], "upper": [5, -2, 8], "target": 9, "unit_cost": [1, 0, 2]},
        ),
        (
            "LeapHybridNLSampler",
            {
                "lower": [3, -2, 6],
                "upper": [5, -2, 8],
                "target": 9,
                "unit_cost": [1, 0, 2],
                "max_count": 2,
            },
        ),
        (
            "LeapHybridSampler",
            {
                "lower": [3, -2, 6],
                "upper": [5, -2, 8],
                "target": 2,
                "group": [1, 1, None],
                "sense": "nearest",
            },
        ),
    ],
)
def test_rules_and_costs_are_fetched_as_solve_would_judge_them(leap, tmp_path, name, case):
    problem = issp.Problem(**case)
    submit(leap, name, problem, tmp_path / "job.json")
    assert json.loads((tmp_path / "job.json").read_text())["version"] == 2
    fetched = issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint)
    with getattr(system, name)(endpoint=leap.endpoint) as sampler:
        assert fetched == issp.solve(problem, sampler, seed=0, max_calls=1)
    assert fetched.found_by == "sampler" or name == "DWaveSampler"  # one job seldom beats prices


def test_a_version_2_job_still_fetches(leap):
    leap.problems["problem-1"] = json.loads((FIXTURES / "job-v2-answer.json").read_text())
    solution = issp.fetch(FIXTURES / "job-v2.json", endpoint=leap.endpoint)
    case = fleet(60, 1)
    assert (solution.problem, solution.found_by) == (issp.Problem(**case), "sampler")
    assert (solution.cost, solution.cost_bound) == (21559, least_cost(case))


def test_a_lattice_model_is_fetched_by_its_labels(leap, tmp_path):
    problem = issp.generators.psix(30, seed=1)
    with system.LeapHybridSampler(endpoint=leap.endpoint) as sampler:
        issp.submit(problem, sampler, tmp_path / "job.json", formulation="lattice")
    assert json.loads((tmp_path / "job.json").read_text())["version"] == 4
    assert issp.fetch(tmp_path / "job.json", endpoint=leap.endpoint).total == problem.target


def test_a_stored_lattice_job_is_fetched(leap):
    leap.problems["problem-1"] = json.loads((FIXTURES / "job-v4-answer.json").read_text())
    solution = issp.fetch(FIXTURES / "job-v4.json", endpoint=leap.endpoint)
    assert (solution.total, solution.found_by) == (solution.problem.target, "sampler")
