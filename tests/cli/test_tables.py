"""Business tables that are easy to misread. Each gives the right total, or a question."""

import json
from pathlib import Path

import pytest

from tests.helpers import solve_table

KEYS = "--lower-column power_output_minimum --upper-column power_output_maximum"


@pytest.mark.parametrize(
    ("command", "total", "note"),
    [
        ("hash_header.csv --target 100", 50, "header on line 1; amount from 'Amount'"),
        ("qty_not_amount.csv --target 60", 51.49, "step 0.01"),
        ("id_not_amount.csv --target 2100 --step 0.01", 171.49, "name from 'Number'"),
        ("subtotals_named.csv --target 82 --total-row skip", 41, "skipped lines 4, 7 (a total)"),
        ("subtotals_other_column.csv --target 123 --total-row skip", 41, "read 4 rows"),
        ("subtotals.xlsx --target 82 --total-row skip", 41, "read 4 rows of sheet 'Sheet'"),
        ("total_rounded.csv --target 80 --total-row skip", 37.9, "skipped line 5 (a total)"),
        ("total_in_json.json --target 56 --total-row skip", 28, "skipped item 3 (a total)"),
        ("skip_drops_real_row.csv --target 200 --total-row skip", 200, "skipped line 5 (a"),
        ("first_row_currency.csv --target 156", 155.99, "read 3 rows, no header"),
        ("first_row_parentheses.csv --target -84", -84.01, "amount from column 1"),
        ("first_rows_by_number.csv --target 35 --lower-column 3 --upper-column 3", 32, "4 rows"),
        ("first_rows_by_number.csv --target 35 --amount-column Debit", 32, "4 rows"),
        ("from_to_accounts.csv --target 400", 385, "amount from 'Amount'"),
        ("min_hours.csv --target 90 --lower-column 4", 90, "lower from 'Min Stable (MW)'"),
        ("hidden_sheet.xlsx --target 155", 155, "of sheet 'Sheet'"),
        ("other_sheet.xlsx --target 155 --sheet Sheet", 155, "of sheet 'Sheet'"),
        ("filtered_rows.xlsx --target 37", 37, "included line 3, which the workbook hides"),
        ("year_header.csv --target 2100 --header yes", 1065, "amount from '2024'"),
        ("pandas_header.csv --target 29 --header yes", 28, "header on line 1"),
        ("pandas_header.csv --target 29 --header no", 29, "no header"),
        ("count_and_target.txt --target 100 --skip-rows 1", 98, "skipped line 1 (as asked)"),
        ("knapsack_first_line.txt --target 100 --amount-column 2 --skip-rows 1", 99, "3 rows"),
        ("names_lost.csv --target 50", 50, "name from 'GEN UID'"),
        ("currency.csv --target '$156'", 155.99, "name from 'Invoice'"),
        ("order_numbers.csv --target 50 --hash-rows keep", 50, "3 rows"),
        ("invoice_amount.csv --target 52", 51.49, "amount from 'Amount'"),
        ("invoice_amount.csv --target 52 --upper-column Amount", 51.49, "amount from 'Amount'"),
        ("repeated_payee.csv --target 30", 30, "name from 'Name'"),
        ("units_row_pcs.csv --target 100", 100, "skipped line 2 (units)"),
        (
            "min_order_qty.csv --target 100",
            100,
            "'Unit Price' is not used (see --unit-cost-column)",
        ),
        ("footer.csv --target 28", 28, "skipped line 5 (a note below the table)"),
        (f"keyed_objects.json --target 30 {KEYS}", 30, "of sheet 'thermal_generators'"),
        ("data_row_as_header.csv --target -$76.02", -76.02, "read 4 rows"),
    ],
)
def test_the_right_total(run, command, total, note):
    result = solve_table(run, command)
    assert (json.loads(result.out)["total"], result.err) == (total, "") and note in result.note


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("subtotals_named.csv", "line 4 is named 'North Total'"),
        ("subtotals_other_column.csv", "line 4 is named 'Subtotal'"),
        ("total_rounded.csv", "line 5 is the sum of the rows above it"),
        ("total_in_json.json", "item 3 is named 'Total'"),
        ("first_row_empty.csv", "line 2, column 2 ('Amount'): amount is empty"),
        ("min_hours.csv", "column 2 ('Min (h)') is in h, and column 3 ('Max (MW)') is in mw"),
        ("min_percent.csv", "the units differ"),
        ("min_percent.xlsx", "column 2 ('Min') is in %"),
        ("units_row_differs.csv", "the units differ"),
        ("other_sheet.xlsx", "choose one with --sheet"),
        ("year_header.csv", "--header yes"),
        ("pandas_header.csv", "--header yes"),
        ("one_line_list.txt", "could be one number or several"),
        ("count_and_target.txt", "line 1: '4 100' could be one number or several"),
        ("overflow_hashes.csv", "line 3, column 1 ('lower'): lower '####' is not a number"),
        ("order_numbers.csv", "--hash-rows"),
        ("column_past_end.json --lower-column 5 --upper-column 2", "has only 2 columns"),
        ("column_past_end.csv --name-column 9", "has only 3 columns"),
        ("column_past_end.csv --lower-column 9 --upper-column 9", "has only 3 columns"),
        ("column_past_end.csv --group-column 4", "has only 3 columns"),
        ("column_past_end.json --skip-rows 1", "is JSON, so --skip-rows does not apply"),
    ],
)
def test_a_refusal(run, command, message):
    result = solve_table(run, f"{command} --target 100")
    assert (result.code, result.out) == (2, "") and message in result.err


def test_repeated_names_stay_identifiable(run):
    names = json.loads(solve_table(run, "repeated_payee.csv --target 30").out)["problem"]["names"]
    assert names == ["Acme (line 2)", "Acme (line 3)"]


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("Amount\n$5\n€6\n", "5"),
        ("Amount\n$5\n$6\n", "€5"),
        ("Amount (EUR)\n$5\n$6\n", "5"),
        ("Amount,Currency\n5,USD\n6,GBP\n", "5"),
    ],
)
def test_mixed_currencies(run, text, target):
    Path("m.csv").write_text(text, encoding="utf-8")
    assert "differ" in run(f"solve m.csv --target {target}").err
