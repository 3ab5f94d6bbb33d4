"""A column is chosen unasked only by a known title, or when no other could be meant."""

import re
from pathlib import Path

import pytest

from tests.cli.test_exports import uppers
from tests.helpers import FIXTURES, solve_table


@pytest.mark.parametrize(
    ("file", "offer", "amounts"),
    [
        ("pu.csv", "--amount-column p_nom", [200, 364]),
        ("pu.csv", "--lower-column p_min_pu --upper-column p_max_pu", [1, 1]),
        ("uptime2.csv", "--amount-column capacity_mw", [200, 364]),
        ("q_only.csv", "--amount-column p_mw", [200, 364]),
        ("tax1.csv", "--amount-column subtotal", [100, 250]),
        ("tax2.csv", "--amount-column price", [100, 250]),
        ("hint.csv", "--amount-column total", [4.22, 7.42, 34.12]),
    ],
)
def test_it_asks_and_offers_an_option_that_changes_no_sign(run, file, offer, amounts):
    refusal = solve_table(run, f"{file} --target 300")
    assert refusal.code == 2 and offer in refusal.err
    assert not re.search("--positive|--debit-column", refusal.err)
    assert uppers(solve_table(run, f"{file} --target 300 {offer}")) == amounts


@pytest.mark.parametrize(
    "text",
    [
        "name,p_nom,p_min (pu),p_max (pu)\nG,200,0.3,1\n",
        "name,Capacity,Min (%),Max (%)\nG,200,30,100\n",
        "po,price per unit,tax amount\nP,100,10\n",
        "po,Net Amount,Total\nP,100,110\n",
        "Customer,Balance,Fee Amount\nC,100,2\n",
        "item,load,price\na,5 kg,3\nb,7 kg,4\n",
        "Date,Betaald,Ontvangen\n2026-01-02,5,\n2026-01-03,6,\n2026-01-04,,7\n",
    ],
)
def test_another_column_could_be_meant(run, text):
    Path("t.csv").write_text(text)
    assert "cannot tell which columns" in run("solve t.csv --target 9").err


@pytest.mark.parametrize(
    ("command", "amounts", "note"),
    [
        ("total_dash.csv --total-row skip", [10, 20], "skipped line 4 (a total)"),
        ("io_flag.csv", [10, 25, 7], "('Flag') holds the sides, give --sign-column 3"),
        ("io_flag.csv --sign-column 3 --positive I", [-10, 25, -7], "'o' negative"),
        ("creditnote.csv --sign-column 2 --positive Invoice", [100, -25, 70], ""),
        ("sale.csv --sign-column kind --positive sale", [10, -4], "'refund' negative"),
        ("sale.csv --sign-column kind --positive sale,refund", [10, 4], "no row negative"),
        ("deposit_plus.csv --positive credit", [-10, 30], ""),
        ("headerless.csv", [-33.87, -14, 500], "amount from column 3"),
        ("dash_units.csv", [9, 7], "skipped line 2 (units)"),
    ],
)
def test_what_is_read(run, command, amounts, note):
    result = solve_table(run, f"{command} --target 30")
    assert uppers(result) == amounts and note in result.note


@pytest.mark.parametrize("file", ["creditnote.csv", "sale.csv"])
def test_labels_that_name_a_side_raise_the_question(run, file):
    assert "--sign-column 2 --positive" in solve_table(run, f"{file} --target 125").err


@pytest.mark.parametrize(
    "text",
    [
        "Date,Billing Amount,Balance\n2026-01-02,5,105\n2026-01-03,7,112\n",
        "Ref,Method,Amount\nA,Credit card,5\nB,Cash,7\n",
        "Invoice,Payee,Cost\n1001,Dr Who,5\n1002,Acme,7\n",
    ],
)
def test_no_other_column_could_be_meant(run, text):
    Path("t.csv").write_text(text)
    assert uppers(run("solve t.csv --target 9 --exact --json")) == [5, 7]


def test_the_best_alternative_is_called_so(run):
    result = run(f"solve {FIXTURES}/tables/alt.csv --target 5 --sense at-least --alternatives 2")
    assert result.code == 0 and result.out.startswith("Answer 1, a best one:")
    assert result.out.endswith("is unique: no other is as good as answer 1.\n")
