"""Where the command could guess at what the user meant, it refuses or says what it did."""

import json
from pathlib import Path

import pytest

POINTS = "name,min,max\na,1.5,30\nb,2,40.25\n"
THREE_PLACES = "name,min,max\na,1.125,30\nb,2,40.375\n"
COMMAS = "name;min;max\na;1,5;30\nb;2;40,25\n"
INTEGERS = "name,min,max\na,1,30\nb,2,40\n"


@pytest.fixture
def solve(run):
    def solve(table, options):
        Path("t.csv").write_text(table)
        return run(f"solve t.csv --exact --json {options}")

    return solve


@pytest.mark.parametrize(
    ("table", "options", "mark"),
    [
        (POINTS, "--target 20,30", "."),
        (POINTS, "--target 1.200,5", "."),
        (POINTS, "--target 20 --tolerance 1,2", "."),
        (THREE_PLACES, "--target 20,30", "."),
        (INTEGERS, "--target 20,30 --decimal .", "."),
        (COMMAS, "--target 1,200.5", ","),
    ],
)
def test_a_mark_against_the_files_is_refused(solve, table, options, mark):
    result = solve(table, options)
    assert (result.code, result.out) == (2, "")
    assert f"is not one number, since the file's decimal mark is '{mark}'" in result.err


@pytest.mark.parametrize(
    ("table", "text", "target"),
    [
        (POINTS, "900,950", 900950),
        (POINTS, "900 950", 900950),
        (COMMAS, "900,95", 900.95),
        (COMMAS, "1.200", 1200),
        (INTEGERS, "20,30", 20.3),
    ],
)
def test_the_note_says_how_a_separator_was_read(solve, table, text, target):
    result = solve(table, f"--target '{text}'")
    assert json.loads(result.out)["problem"]["target"] == target
    assert f"target '{text}' is read as the one number {target}" in result.note


@pytest.mark.parametrize("table", [POINTS, COMMAS, INTEGERS])
def test_a_plain_target_goes_with_any_file(solve, table):
    result = solve(table, "--target 20.5")
    assert json.loads(result.out)["problem"]["target"] == 20.5
    assert "target" not in result.note


def test_a_repeated_option_gets_a_note(solve):
    result = solve(INTEGERS, "--target 20 --target 35 --max-count 1 --max-count 2")
    assert json.loads(result.out)["total"] == 35
    assert "--target is given more than once, so 35 replaces 20" in result.err
    assert "--max-count is given more than once, so 2 replaces 1" in result.err
    assert solve(INTEGERS, "--target 20 --target 20 --step 1").err == ""


def test_a_repeated_parameter_is_noted(run):
    options = "--param num_reads=5 --param num_sweeps=9 --param num_reads=7 --param num_sweeps=9"
    result = run(f"solve in.csv --target 100 --json --dry-run {options}")
    assert json.loads(result.out)["parameters"].items() >= {"num_reads": 7, "num_sweeps": 9}.items()
    assert result.err.count("\n") == 1
    assert "--param num_reads is given more than once, so 7 replaces 5" in result.err


@pytest.mark.parametrize(
    ("title", "option"),
    [
        ("No-load cost", "--fixed-cost-column"),
        ("NoLoadCost ($/h)", "--fixed-cost-column"),
        ("Set-up cost", "--fixed-cost-column"),
        ("Cost per start", "--fixed-cost-column"),
        ("Marginal cost", "--unit-cost-column"),
        ("Cost ($/MWh)", "--unit-cost-column"),
        ("Fee per kg", "--unit-cost-column"),
        ("Price per pack", "--lot-cost-column"),
        ("Cost", "--fixed-cost-column or --unit-cost-column"),
        ("Cost ($/h)", "--fixed-cost-column or --unit-cost-column"),
    ],
)
def test_a_cost_is_offered_as_its_own_kind(solve, title, option):
    result = solve(f"name,min,max,{title}\na,1,30,7\nb,2,40,9\n", "--target 20")
    assert f"{title!r} is not used (see {option})" in result.note


@pytest.mark.parametrize(
    ("table", "options", "ending"),
    [
        ("name,min,max,Available\na,1,30,yes\nb,2,40,no\n", "", "; 'Available' is not used"),
        (
            "name,min,max,Start date,,Site,\na,1,30,2026-01-02,x,N,\nb,2,40,2026-01-03,y,S,\n",
            "",
            "; 'Start date', column 5, 'Site' are not used",
        ),
        ('[{"id": 7, "min": 1, "max": 30, "up": false}]', "", "; 'up' is not used"),
        ("min,max,Available\n1,30,yes\n2,40,no\n3,9,yes\n", "", "; 'Available' is not used"),
        (INTEGERS, "", "; step 1"),
        ("Ref,Amount,Type\na,5,Dr\nb,7,Cr\n", "--positive credit", "from column 3 ('Type')"),
        ("Ref,Amount,Currency\na,5,EUR\nb,7,USD\n", "--currency EUR", "(another currency)"),
    ],
)
def test_the_note_names_every_unused_column_and_no_other(solve, table, options, ending):
    assert solve(table, f"--target 20 {options}").note.endswith(f"{ending}\n")
