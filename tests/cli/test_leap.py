import json
import os
import subprocess
import sys
from pathlib import Path

import dimod
import pytest

import issp_ocean as issp
from tests.stand_in import TOKEN

PROBLEM = "in.csv --target 100 --seed 0"


def assert_fails(result, code, message):
    assert (result.code, result.out, result.err.count("\n")) == (code, "", 1), result
    assert message in result.err and TOKEN not in result.err


@pytest.mark.parametrize("sampler", ["qpu", "hybrid", "hybrid-cqm", "hybrid-nl"])
def test_solve_and_dry_run(run, leap, sampler):
    command = f"solve {PROBLEM} --sampler {sampler} --param label=mine --json"
    plan = json.loads(run(f"{command} --dry-run").out)
    assert not leap.problems and not leap.uploads
    assert (plan["calls"], plan["exact"]) == (1, True)  # the start is optimal
    assert json.loads(run(command).out)["total"] == 100 and len(leap.problems) == 1
    sent = leap.problems["problem-1"]
    assert (
        plan["parameters"] == sent["params"] | {"label": sent["label"]} and sent["label"] == "mine"
    )


def test_submit_exits_while_pending_and_another_process_fetches(run, leap):
    def spawn(command):
        arguments = [sys.executable, "-m", "issp_ocean", *command.split()]
        return subprocess.run(arguments, capture_output=True, text=True, timeout=120)

    leap.status = "PENDING"
    submitted = spawn(f"submit {PROBLEM} --sampler qpu")
    assert (submitted.returncode, submitted.stderr.count("\n")) == (
        0,
        1,
    ) and "problem-1" in submitted.stdout
    assert_fails(run("fetch job.json --wait 0"), 3, "still pending")
    leap.status = "COMPLETED"
    assert "Total 100 of target 100" in spawn("fetch job.json").stdout


def test_a_connection_lost_after_submission(run, leap):
    Path(os.environ["DWAVE_CONFIG_FILE"]).write_text("[defaults]\nhttp_retry_total = 2\n")
    leap.hang_up_on = "GET /problems"
    assert run(f"submit {PROBLEM} --sampler hybrid --job j.json").code == 0
    leap.hang_up_on, leap.status = "GET /problems/problem", "CANCELLED"
    assert_fails(run("fetch j.json --wait 0"), 1, "connection to Leap failed")
    leap.hang_up_on, leap.status = None, "COMPLETED"
    assert "Total 100" in run("fetch j.json").out and len(leap.problems) == 1


def test_a_connection_lost_during_submission_sends_nothing_twice(run, leap):
    leap.hang_up_on = "POST /problems"
    assert_fails(run(f"submit {PROBLEM} --sampler hybrid"), 1, "nothing was sent again")
    assert len(leap.problems) == 1 and not Path("job.json").exists()


@pytest.mark.parametrize(
    ("status", "message"), [("FAILED", "fridge is warm"), ("CANCELLED", "cancelled")]
)
def test_a_problem_that_does_not_finish(run, leap, status, message):
    leap.status = status
    assert_fails(run(f"solve {PROBLEM} --sampler qpu"), 1, message)
    assert run(f"submit {PROBLEM} --sampler qpu").code == 0
    assert_fails(run("fetch job.json"), 1, message)
    leap.problems.clear()
    assert_fails(run("fetch job.json"), 1, "or its record has expired")


@pytest.mark.parametrize("command", ["solve", "submit"])
def test_refusals(run, leap, monkeypatch, command):
    command = f"{command} {PROBLEM} --sampler hybrid"
    leap.refusal = "out of quota"
    assert_fails(run(command), 1, "out of quota")
    leap.online = False
    assert_fails(run(command), 1, "no such solver is online")
    monkeypatch.setenv("DWAVE_API_TOKEN", "wrong")
    assert_fails(run(command), 1, "refused the API token")
    assert not Path("job.json").exists()


def test_no_token_means_no_connection(run, leap, monkeypatch):
    monkeypatch.delenv("DWAVE_API_TOKEN")
    assert_fails(run(f"solve {PROBLEM} --sampler qpu"), 2, "DWAVE_API_TOKEN")
    for sampler, model in (
        ("qpu", "window, 8 variables"),
        ("hybrid-cqm", "cqm, 14 variables"),
        ("hybrid-nl", "nl, 8 variables"),
    ):
        result = run(f"submit {PROBLEM} --sampler {sampler} --dry-run --param x_new=1")
        assert result.code == 0 and model in result.out and "DWAVE_API_TOKEN" in result.err
    assert not leap.requests


def test_profiles(run, leap, monkeypatch):
    Path("my.conf").write_text(f"[other]\ntoken = wrong\n[mine]\ntoken = {TOKEN}\n")
    monkeypatch.delenv("DWAVE_API_TOKEN")
    monkeypatch.setenv("DWAVE_CONFIG_FILE", os.path.abspath("my.conf"))
    assert (
        "fetch job.json --profile mine"
        in run(f"submit {PROBLEM} --sampler hybrid --profile mine").out
    )
    assert run("fetch job.json --profile mine").code == 0
    assert_fails(run("fetch job.json --profile other"), 1, "refused the API token")
    assert_fails(run("fetch job.json --profile absent"), 2, "absent")


def test_an_answer_that_solve_loses_can_be_fetched(run, leap):
    leap.faults = [429]
    result = run(f"solve {PROBLEM} --sampler hybrid")
    assert result.code == 1 and "issp-ocean fetch job-problem-1.json" in result.err
    assert "Total 100" in run("fetch job-problem-1.json").out and len(leap.problems) == 1


@pytest.mark.parametrize("token", [f"{TOKEN}\r", f" {TOKEN}", f"{TOKEN}\u200b"])
def test_a_token_with_a_stray_character_is_never_shown(run, leap, monkeypatch, token):
    monkeypatch.setenv("DWAVE_API_TOKEN", token)
    assert_fails(run(f"solve {PROBLEM} --sampler qpu"), 2, "stray character")


REFUSED_BY_ANY_QPU = [
    ("num_reads=1000000", "num_reads must be from 1 to 10000"),
    ("annealing_time=2000 --param num_reads=10000", "lower num_reads"),
    ("anneal_schedule=[[0,1],[5,0.5],[10,1]]", "needs an initial_state"),
    ("anneal_schedule=[[0,0],[10,1]] --param annealing_time=10", "not both"),
    ("anneal_schedule=slow", "two or more pairs"),
    ("auto_scale=false", "leave auto_scale on"),
    ("num_read=100", "has no parameter 'num_read'"),
    ("chain_strength=abc", "cannot be text"),
    ("chain_strength=-1", "must be a positive number"),
    ("chain_strength=[1]", "must be a positive number"),
]


@pytest.mark.parametrize("command", ["solve", "solve --dry-run", "submit"])
def test_a_job_that_leap_would_refuse_is_bad_input(run, leap, command):
    for parameters, message in (
        *REFUSED_BY_ANY_QPU,
        ("num_reads=10000", "lower num_reads"),  # too long only with the readout
        ("fast_anneal=true", "every h to be 0"),
        ("anneal_schedule=[[0,1],[5,0.5],[10,1]] --param initial_state=[1]", "initial_state"),
        ("chain_break_method=discard", "cannot be text"),
    ):
        assert_fails(run(f"{command} {PROBLEM} --sampler qpu --param {parameters}"), 2, message)
    assert_fails(run(f"{command} {PROBLEM} --sampler hybrid --param label="), 2, "label must")
    assert not leap.problems and not leap.uploads and not Path("job.json").exists()


def test_a_dry_run_with_no_token_checks_the_published_limits_and_says_so(run):
    for parameters, message in REFUSED_BY_ANY_QPU:
        result = run(f"solve {PROBLEM} --sampler qpu --dry-run --param {parameters}")
        assert (result.code, result.out) == (2, "") and message in result.err
        assert "cannot know the solver's own limits" in result.err
    result = run(f"solve {PROBLEM} --sampler hybrid --dry-run --param time_limit=soon")
    assert result.code == 2 and "time_limit must be" in result.err
    result = run(f"solve {PROBLEM} --sampler hybrid --dry-run --param timelimit=5")
    assert result.code == 2 and "no parameter 'timelimit'" in result.err
    result = run(f"""solve {PROBLEM} --sampler qpu --dry-run --param 'chain_strength={{"a":1}}'""")
    assert result.code == 2 and "no value for the variable" in result.err


def test_a_dry_run_with_no_token_plans_only_what_fits_a_chip(run):
    lower = [510_000, *[500_000, 490_000] * 8]  # the whole model has too many variables for a chip
    Path("wide.csv").write_text("".join(f"{x},{x + 9000}\n" for x in lower))
    result = run("solve wide.csv --target 980000 --sampler qpu --formulation qubo --dry-run")
    assert result.code == 0 and result.out.startswith("Nothing would be sent")
    chip = dimod.TrackingComposite(issp.SimulatedQPU())
    issp.solve(issp.read_problem("wide.csv", 980_000), chip, formulation="qubo")
    assert not chip.inputs


def test_a_dry_run_refuses_the_options_that_a_real_run_does(run):
    for options in "--max-seconds -1", "--max-gap -1":
        real, dry = (run(f"solve {PROBLEM} {options} {flag}") for flag in ("", "--dry-run"))
        assert dry.code == 2 and dry.err == real.err
    result = run(f"submit {PROBLEM} --sampler hybrid --job in.csv --dry-run")
    assert result.code == 2 and "in.csv exists" in result.err
