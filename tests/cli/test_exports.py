"""Bank and ledger exports: what each is read as, and that the advice in a refusal works."""

import json
import re
from pathlib import Path

import pytest

from tests.helpers import solve_table

COSTS = "--fixed-cost-column 4 --unit-cost-column 5"
# An option with its value, as a message advises it.
ADVICE = re.compile(r"--[a-z-]+ (?:skip|keep|zero|ignore|none|credit|debit|[A-Z]{3}|\d[\d,-]*)\b")


def uppers(result):
    assert result.code == 0, result.err
    return json.loads(result.out)["problem"]["upper"]


@pytest.mark.parametrize(
    ("command", "total", "note"),
    [
        ("last_row_zero.csv --target 30", 30, "read 4 rows"),
        ("whole_amount_dash.csv --target 1230", 1230, "read 3 rows"),
        ("target_point_thousands.csv --target 1.200 --decimal ,", 1200, ""),
        ("target_point_thousands.csv --target 1.200", 1200, ""),
        ("target_comma_thousands.csv --target 1,200", 1200, ""),
        ("group_case.csv --target 30 --group-column supplier", 20, "'ACME' is the group 'Acme'"),
        ("group_placeholder.csv --target 30 --group-column group", 30, "'-' is no group"),
        ("group_merged.xlsx --target 60 --group-column g", 55, ""),
        ("cost_changes_bounds.csv --target 4 --unit-cost-column cost", 4, "decimal comma"),
        ("total_skip_drops_invoice.csv --target 150 --total-row skip", 150, "read 3 rows"),
        (f"cost_units_row.csv --target 25 {COSTS}", 25, "skipped line 2 (units)"),
        ("currency_beside_mw.csv --target 25", 25, ""),
        ("converted_amount.csv --target 140 --amount-column 'Amount (EUR)'", 140, ""),
        (
            "total_row_blank_cost.csv --target 25 --unit-cost-column 4 --total-row skip",
            25,
            "2 rows",
        ),
        ("must_run_words.csv --target 22 --required-column must", 22, ""),
        ("shown_cents.xlsx --target 32.24 --tolerance 0 --round-to 2", 32.24, "rounded to 2"),
        ("preamble_as_header.csv --target 12 --positive debit", 12, "header on line 4"),
    ],
)
def test_the_right_total(run, command, total, note):
    result = solve_table(run, command)
    assert (json.loads(result.out)["total"], result.err) == (total, "") and note in result.note


@pytest.mark.parametrize(
    ("command", "advice", "amounts"),
    [
        ("sign_column.csv", "--sign-column 3 --positive debit", [100, -40, 25.5]),
        ("sign_column.csv", "--positive credit", [-100, 40, -25.5]),
        ("sign_column.csv", "--sign-column none", [100, 40, 25.5]),
        ("cr_dr_suffix.csv", "--positive debit", [100, -40, 25.5]),
        ("cr_untitled_column.csv", "--sign-column 4 --positive credit", [-12, 100]),
        ("debit_amount_zero_filled.csv", "--positive debit", [100, -40, 25.5]),
        ("debit_credit.csv", "--positive credit", [120, -300, -5]),
        ("debit_credit.csv --amount-column Debit", "--blank-rows skip", [300, 5]),
        ("blank_amount_row.csv", "--blank-rows skip", [120, -5]),
        ("headerless_amount_balance.csv", "--amount-column 3", [-300, 120, -5]),
        ("headerless_id_amount.csv", "--amount-column 3", [1240, 3100, 1870.2]),
        ("headerless_account.csv", "--amount-column 4", [-18, -9.05]),
        ("tax_amount.csv", "--amount-column Total", [120, 60]),
        ("gross_hidden.csv", "--amount-column Gross", [20, 35]),
        ("currency_code_column.csv", "--currency EUR", [40]),
        ("currency_code_column.csv", "--units ignore", [100, 40]),
        (f"cost_title_currencies.csv {COSTS}", "--units ignore", [20, 9]),
        ("balance_row.csv", "--balance-rows skip", [-300, 120]),
        ("balance_row.csv", "--balance-rows keep", [500, -300, 120]),
        ("account_total_not_sum.csv --total-row skip", "--skip-lines 4", [100, 50]),
        ("blank_cost.csv --fixed-cost-column 4", "--blank-costs zero", [20, 9]),
    ],
)
def test_a_refusal_names_an_option_that_works(run, command, advice, amounts):
    refusal = solve_table(run, f"{command} --target 25 --tolerance any")
    assert (refusal.code, refusal.out) == (2, "")
    assert all(flag in refusal.err for flag in re.findall("--[a-z-]+", advice))
    assert uppers(solve_table(run, f"{command} --target 25 --tolerance any {advice}")) == amounts


def test_spaces_do_not_show_which_side_is_empty(run):
    Path("t.txt").write_text("Ref   Debit   Credit\nA     5.00\nB             7.00\n")
    assert "line 2 lacks a cell" in run("solve t.txt --target 2 --positive credit").err


def test_sides_in_a_number_format(run):
    assert "--positive" in solve_table(run, "sign_format.xlsx --target 140").err
    assert uppers(solve_table(run, "sign_format.xlsx --target 140 --positive debit"))[:2] == [
        100,
        -40,
    ]


def test_a_workbook_that_holds_more_than_it_shows(run):
    result = solve_table(run, "shown_cents.xlsx --target 32.24 --tolerance 0")
    assert result.code == 4 and "holds 21.48925" in result.note and "--round-to 2" in result.note


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Ref,Amount\nA,5\nB,pending\nC,7\nD,?\n", [5, 7]),
        ('Ref,Memo,Amount\nA,x,5\nB,"open,6\nC,y,7\nD,z,8\n', [5, 7, 8]),
        ("Ref,Amount\nA,5\nB,6,late\nC,7\n", [5, 6, 7]),
        ("Ref,Amount,Af Bij\nA,5,Af\nB,6,Bij\nC,,\n", [-5, 6]),
        ("Ref;Amount;S/H\nA;5,50;S\nB;6;H\nC;2;S\n", [-5.5, 6, -2]),
        ("Ref,Amount,Sign\nA,5,-\nB,6,+\n", [-5, 6]),
        ("Ref,Amount\nOpening balance,90\nA,5\nB,\nC,6\nTotal,11\n", [5, 6]),
        ("Ref,Amount,Devise\nA,5,EUR\nB,6,USD\nC,2,EUR\n", [5, 2]),
    ],
)
def test_following_the_first_advice_each_time_ends_in_a_result(run, text, amounts):
    Path("t.csv").write_text(text, encoding="utf-8")
    options = {}
    for _ in range(5):
        result = run(f"solve t.csv --target 9 --exact --json {' '.join(options.values())}")
        if result.code == 0:
            break
        advice = ADVICE.search(result.err)[0]
        options[advice.split()[0]] = advice
    assert options and uppers(result) == amounts


def test_a_message_lists_every_column_and_the_words_for_yes_and_no(run):
    titles = [f"Sum {letter}" for letter in "ABCDEFGHIJKLMNOPQRST"]
    Path("t.csv").write_text(",".join(titles) + "\n" + ",".join(["4.5"] * 20))
    message = run("solve t.csv --target 9").err
    assert all(repr(title) in message for title in titles)
    Path("t.csv").write_text("id,min,max,must\nx,1,2,perhaps\n")
    message = run("solve t.csv --target 9 --required-column must").err
    assert all(word in message for word in ("yes", "oui", "nein", "false"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ref,Amount\n" + "x" * 110_000 + ",5\n", "line 2 is longer than 100,000"),
        ("a note\n" * 250 + "Ref,Amount\nA,5\n", "--skip-rows"),
    ],
    ids=["a long line", "a late header"],
)
def test_a_limit_is_named(run, text, message):
    Path("t.csv").write_text(text)
    assert message in run("solve t.csv --target 9").err
