import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import dimod
import pytest

import issp_ocean as issp
from tests.helpers import FIXTURES, WORKED, every_sample, is_feasible

SOLVE = "solve in.csv --target 100"
PROGRAM = [sys.executable, "-m", "issp_ocean"]


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--formulation qubo --integer-encoding unary --range-penalty unbalanced --penalty 9",
        "--formulation hubo",
        "--formulation cqm",
        "--sampler tabu --param num_reads=4",
    ],
)
def test_solve(run, options):
    result = run(f"{SOLVE} --json --seed 1 {options}")
    answer = json.loads(result.out)
    assert (result.code, result.err) == (0, "") and is_feasible(WORKED, answer["values"])
    assert [answer[key] for key in ("total", "upper_bound", "optimal", "found_by")] == [
        100,
        100,
        True,
        "sampler",
    ]


def test_exact_and_check(run):
    assert "Proven optimal; found by the exact solver" in run(f"{SOLVE} --exact").out
    issp.write_problem(problem := issp.generators.sparse(32, seed=0), "p.json")
    best, command = issp.solve_exact(problem).total, "solve p.json --check --max-calls 1 --seed 0"
    answer = json.loads(run(f"{command} --json").out)
    assert answer["check"]["gap"] == best - answer["total"] > 0
    assert f"the optimum is {best}, so the gap is {best - answer['total']}." in run(command).out


def test_decimals_and_output_files(run):
    Path("d.csv").write_text("name,min,max\na,0.101,0.2\nb,1.5,1.5\n")
    result = run("solve d.csv --target 1.65 --step 0.01 -o out.json --plot out.svg")
    assert "Total 1.65 of target 1.65" in result.out and "on the grid of step 0.01" in result.out
    assert result.err.startswith("issp-ocean: note: step 0.01 rounded 1 number")
    assert json.loads(Path("out.json").read_text())["values"] == [0.15, 1.5]
    assert "<svg" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("solve in.csv", "--target"),
        ("solve missing.csv --target 1", "missing.csv: cannot be read"),
        (f"{SOLVE} --tolerance -1", "negative"),
        (f"{SOLVE} --seed x", "--seed"),
        (f"{SOLVE} --param num_read=1", "no parameter 'num_read'"),
        (f"{SOLVE} --param seed=1", "no sampler parameter"),
        (f"{SOLVE} --param x", "KEY=VALUE"),
        (f"{SOLVE} --exact --sampler tabu", "--sampler has no effect"),
        (f"{SOLVE} --output in.csv", "it is an input"),
        (f"{SOLVE} --output out.xls", "must end in .csv or .json"),
        (f"{SOLVE} --output no/out.csv", "folder does not exist"),
        (f"{SOLVE} --plot out.doc", "must end in .png"),
        ("build in.csv --target 100 -o m.lp", "a CQM in .cqm or .lp"),
        ("build in.csv --target 100 -o m.bqm --centre 3", "no meaning for the window"),
        ("build in.csv --target 100 -o m.bqm --max-terms 3", "8 variables"),
        ("decode in.csv in.csv --target 100", "not valid JSON"),
        (f"decode in.csv {FIXTURES / 'problem-v1.json'} --target 100", "not a sample set"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, command, message):
    result = run(command)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1) and message in result.err
    assert os.listdir() == ["in.csv"]


def load_hubo(file):
    document = json.load(file)
    assert (document["format"], document["version"]) == ("issp-ocean-hubo", 1)
    return dimod.BinaryPolynomial(document["terms"], document["vartype"])


@pytest.mark.parametrize(
    ("formulation", "name", "load"),
    [
        ("window", "m.bqm", dimod.BQM.from_file),
        ("qubo", "m.json", lambda file: dimod.BQM.from_serializable(json.load(file))),
        ("hubo", "m.json", load_hubo),
        ("cqm", "m.cqm", dimod.CQM.from_file),
        ("cqm", "m.lp", dimod.lp.load),
    ],
)
def test_build_sample_and_decode(run, formulation, name, load):
    assert run(f"build in.csv --target 100 --formulation {formulation} -o {name}").code == 0
    with open(name, "rb") as file:
        samples = every_sample(load(file))
    Path("s.json").write_text(json.dumps(samples.to_serializable(pack_samples=False)))
    assert "Total 100 of target 100" in run("decode in.csv s.json --target 100").out


def test_the_version_1_hubo_file(run):
    with open(FIXTURES / "hubo-v1.json") as file:
        assert load_hubo(file) == issp.build_hubo(issp.Problem([2, 3], [3, 3], 5), penalty=10)


def test_decode_with_nothing_feasible(run):
    everything = {f"issp.window.{index}": 1 for index in range(8)}
    Path("s.json").write_text(
        json.dumps(dimod.SampleSet.from_samples(everything, "BINARY", 0).to_serializable())
    )
    result = run("decode in.csv s.json --target 100")
    assert (result.code, result.out) == (1, "") and "is feasible" in result.err


def test_names_survive_an_ascii_terminal():
    result = subprocess.run(
        [*PROGRAM, "solve", "-", "--target", "3"],
        input="name,min,max\nKöln\x1b[2J,1,5\n".encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert result.returncode == 0 and b"K\\xf6ln\\x1b[2J" in result.stdout


def test_a_closed_pipe_is_quiet(run):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [*PROGRAM, *SOLVE.split(), "-o", "out.csv"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (result.returncode, result.stderr.count(b"\n")) == (141, 1) and Path("out.csv").exists()


def test_ctrl_c_prints_the_best_so_far(run, monkeypatch):
    issp.write_problem(issp.generators.sparse(200, seed=0), "p.json")
    monkeypatch.setattr("issp_ocean.solver.search.Search.tighten_bound", interrupt_after_two_calls)
    result = run("solve p.json --seed 0")
    assert result.code == 130 and "found by neal in 2 calls" in result.out


def interrupt_after_two_calls(search, *_, **__):
    if search.state.calls == 2:
        signal.default_int_handler(signal.SIGINT, None)


@pytest.mark.parametrize("command", ["", "solve", "build", "decode", "submit", "fetch"])
def test_help_has_examples_and_exit_codes(run, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        run(f"{command} --help")
    text = capsys.readouterr().out
    assert f"examples:\n  issp-ocean {command}" in text and "exit codes" in text


RULED = "name,min,max,must,unit\na,45,60,yes,\nb,15,35,,T\nc,60,90,,T\nd,-5,-5,no,\n"


@pytest.mark.parametrize(
    ("flags", "values", "words"),
    [
        ("--target 185", [60, 35, 90, 0], "Total 185"),
        ("--target 185 --group-column unit", [60, 0, 90, 0], "Rules: 1 group."),
        ("--target 41 --required-column must", [46, 0, 0, -5], "Rules: 1 required."),
        ("--target 36 --sense at-least", [45, 0, 0, -5], "Rules: at least the target."),
        ("--target 36 --sense nearest --tolerance 1", [0, 35, 0, 0], "target, tolerance 1."),
        ("--target 185 --max-count 1", [0, 0, 90, 0], "Rules: at most 1 selected."),
        ("--target 115 --min-count 4", [45, 15, 60, -5], "Rules: at least 4 selected."),
    ],
)
def test_rules(run, flags, values, words):
    Path("r.csv").write_text(RULED)
    assert words in run(f"solve r.csv {flags} -o s.json --plot s.svg").out
    assert list(issp.read_solution("s.json").values) == values
    assert json.loads(run("solve s.json --exact --json").out)["values"] == values


def test_no_solution_exits_4(run):
    Path("r.csv").write_text(RULED)
    result = run("solve r.csv --target 30 --required-column must")
    assert (result.code, result.out) == (4, "") and "is 40, above the target 30" in result.err


@pytest.mark.parametrize(
    ("flags", "count", "ending"),
    [
        (
            "--target 10 --tolerance 0 --alternatives 2",
            1,
            "That is all: there is no other answer.\n",
        ),
        (
            "--target 60 --tolerance 0 --alternatives 2",
            2,
            "all: there is no other answer.\nThe first 2 answers tie",
        ),
        (
            "--target 60 --tolerance 0 --alternatives 1",
            1,
            "shown ties for the best with at least one",
        ),
        (
            "--target 60 --fewest --alternatives 1",
            1,
            "more answers.\nThe best answer is unique",
        ),
        (
            "--target 60 --alternatives 3",
            3,
            "first 2 answers tie for the best, and no other is as good",
        ),
    ],
)
def test_alternatives_say_whether_that_was_all(run, flags, count, ending):
    Path("l.json").write_text("[30, 20, 50, 10]")
    result = run(f"solve l.json {flags}")
    assert result.out.count("Answer ") == count and ending in result.out
    listed = json.loads(run(f"solve l.json {flags} --json").out)
    assert (len(listed["alternatives"]), listed["complete"]) == (count, "all" in ending)
    assert run("solve l.json --target 61 --tolerance 0 --alternatives 2").code == 4


def test_alternatives_say_that_more_may_tie(run, monkeypatch):
    def two_then_no_time(problem, max_seconds):
        yield from itertools.islice(issp.alternatives(problem), 2)
        yield from issp.alternatives(problem, max_seconds=0)

    Path("l.json").write_text("[5, 5, 5, 5]")
    command = "solve l.json --target 5 --tolerance 0 --alternatives 2"
    assert "The answers shown tie for the best with at least one more" in run(command).out
    monkeypatch.setattr("issp_ocean.cli.commands.alternatives", two_then_no_time)
    result = run(command)
    assert result.out.endswith("tie for the best, and more may.\n")
    assert "time ran out" in result.err and "--max-seconds" in result.err


def test_a_search_with_no_proof_suggests_the_exact_solver(run):
    issp.write_problem(issp.generators.sparse(200, seed=0), "p.json")
    for flags, code in ("", 0), ("--json", 0), ("--tolerance 0", 4):
        result = run(f"solve p.json --max-calls 1 --seed 0 {flags}")
        assert result.code == code and (result.out + result.err).count("add --exact") == 1


def test_max_gap(run):
    issp.write_problem(issp.generators.sparse(60, seed=0), "p.json")
    for flags in "--exact", "--seed 0":
        answer = json.loads(run(f"solve p.json --max-gap 0.001 --json {flags}").out)
        assert 0.999 * answer["upper_bound"] <= answer["total"] < answer["upper_bound"]


def test_costs(run):
    Path("c.csv").write_text("name,min,max,start,rate\na,30,45,40,2\nb,10,25,10,3\nc,5,20,2,6.5\n")
    result = run(
        "solve c.csv --target 60 --fixed-cost-column start --unit-cost-column 5 --check -o o.csv"
    )
    assert "intervals, at a cost of 185.\nProven optimal" in result.out
    assert Path("o.csv").read_text().split()[:2] == [
        "name,lower,upper,value,cost,selected",
        "a,30,45,45,130,yes",
    ]
    assert run("solve c.csv --target 60 --fixed-cost-column start --fewest").code == 2


def test_build_leads_a_user_with_costs_to_the_priced_model(run):
    Path("c.csv").write_text("lower,upper,cost\n30,45,2\n10,25,3\n")
    problem = "c.csv --target 60 --tolerance 5 --unit-cost-column cost"
    exact = run(f"build {problem} --formulation qubo --range-penalty unbalanced -o m.bqm").err
    assert "--range-penalty priced" in exact and "unbalanced takes slack" in exact
    priced = run(f"build {problem} --formulation qubo --range-penalty priced -o m.bqm").err
    assert "need not be the best" in priced and "--repair" in priced
    with open("m.bqm", "rb") as file:
        samples = every_sample(dimod.BQM.from_file(file)).truncate(1)
    Path("s.json").write_text(json.dumps(samples.to_serializable()))
    assert "at a cost of 120" in run(f"decode {problem} s.json --repair").out


def test_a_check_that_finds_nothing_in_time_does_not_lose_the_answer(run, monkeypatch):
    def out_of_time(problem, seconds):
        raise issp.NoSolutionError("found no total within the tolerance", proven=False)

    monkeypatch.setattr("issp_ocean.cli.commands.solve_exact", out_of_time)
    result = run(f"{SOLVE} --tolerance 0 --check")
    assert result.code == 0 and "Total 100 of target 100" in result.out
    assert "not checked, since the exact solver found no total" in result.err
