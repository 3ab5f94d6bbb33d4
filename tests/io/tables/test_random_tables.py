"""Random business tables give the right intervals or a refusal, and never anything else."""

import csv
import io
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import issp_ocean as issp

STYLES = {
    "plain": lambda x: f"{x:.2f}",
    "dollars": lambda x: f"{'-' * (x < 0)}${abs(x):,.2f}",
    "brackets": lambda x: f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}",
    "euros": lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
    "code": lambda x: f"USD {x:.2f}",
    "trailing": lambda x: f"{abs(x):,.2f}{'-' * (x < 0)}",
    "unicode": lambda x: f"{x:,.2f}".replace("-", "\u2212").replace(",", "\u00a0"),
}
# Other columns, as the cell for each row number.
EXTRAS = {
    "#": lambda i: i + 1,
    "Invoice": lambda i: 1001 + i,
    "Number": lambda i: 7 * i,
    "Date": lambda i: f"2024-01-{i % 3 + 1:02}",
    "Payee": lambda i: ["Acme, Inc.", "Birch"][i % 2],
    "Qty": lambda i: i + 2,
    "Balance": lambda i: f"{900 - 13 * i}.00",
    "From": lambda i: 100 + i,
    "To": lambda i: 2000 + i,
    "Min Up Time": lambda i: 4,
}
KNOWN = [("Amount",), ("Net Amount",), ("min", "max"), ("Min Order Qty", "Max Order Qty")]
UNKNOWN = [("Summe offen",), ("Cost",), ("least", "most")]
amounts = st.lists(
    st.integers(-300_000, 900_000) | st.sampled_from([0, 1000, 2000]), min_size=1, max_size=6
)


def write(path, titles, cents, style, extras, delimiter, above=(), below=()):
    ends = [[Decimal(x + 250 * k) / 100 for k in range(len(titles))] for x in cents]
    rows = [
        [*(EXTRAS[x](i) for x in extras), *map(STYLES[style], row)] for i, row in enumerate(ends)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([*above, [*extras, *titles], *rows, *below])
    path.write_text(text.getvalue(), encoding="utf-8")
    return [(row[0], row[-1]) for row in ends]


def read(path, **options):
    problem = issp.read_problem(path, 0, step="auto", **options)
    return [
        tuple(map(problem.in_units, pair))
        for pair in zip(problem.lower, problem.upper, strict=True)
    ]


table = st.tuples(
    amounts,
    st.sampled_from(list(STYLES)),
    st.lists(st.sampled_from(list(EXTRAS)), unique=True, max_size=4),
    st.sampled_from(",;\t"),
)


@settings(max_examples=120)
@given(
    titles=st.sampled_from(KNOWN),
    table=table,
    above=st.sampled_from([[], [["Open items"], []], [["# exported"]]]),
    below=st.sampled_from([[], [[], ["Source: ledger", "2024"]]]),
)
def test_a_table_with_known_titles_is_read(tmp_path, titles, table, above, below):
    expected = write(tmp_path / "t.csv", titles, *table, above, below)
    assert read(tmp_path / "t.csv", total_row="keep") == expected


@settings(max_examples=120)
@given(
    titles=st.sampled_from(KNOWN + UNKNOWN),
    table=table,
    label=st.sampled_from(["Total", "Subtotal", "North Total", "Total North", "", "n/a"]),
    option=st.sampled_from([None, "skip"]),
)
def test_any_table_is_read_rightly_or_refused(tmp_path, titles, table, label, option):
    cents, style, extras, delimiter = table
    # A lone quantity, or From and To alone, would rightly be taken for the numbers.
    extras = ["Payee", *(x for x in extras if x != "Payee")]
    sums = [
        STYLES[style](Decimal(sum(cents) + 250 * k * len(cents)) / 100) for k in range(len(titles))
    ]
    footer = [
        label,
        *[""] * (len(extras) - 1),
        *([label] * len(titles) if label == "n/a" else sums),
    ]
    below = [footer] if label or len(cents) > 1 else []
    expected = write(tmp_path / "t.csv", titles, cents, style, extras, delimiter, below=below)
    try:
        assert read(tmp_path / "t.csv", total_row=option) == expected
    except issp.InputError:
        assert titles in UNKNOWN or label == "n/a" or option is None


SIDED = {
    "two columns": lambda x, side: {"Debit": x * (side == 0), "Credit": x * (side == 1)},
    "zero filled": lambda x, side: {"Out": [x, "0"][side], "In": ["0", x][side]},
    "words": lambda x, side: {"Amount": x, "Type": ["Debit", "Credit"][side]},
    "letters": lambda x, side: {"Amount": x, "S/H": "SH"[side]},
    "dutch": lambda x, side: {"Af Bij": ["Af", "Bij"][side], "Amount": x},
    "suffix": lambda x, side: {"Amount": f"{x} {['DR', 'CR'][side]}"},
}


@settings(max_examples=100)
@given(table=table, form=st.sampled_from(list(SIDED)), positive=st.sampled_from([1, -1]))
def test_debits_and_credits_are_never_added_unasked(tmp_path, table, form, positive):
    cents, style, extras, delimiter = table
    signed = [Decimal(x) / 100 for x in (-125, 250, *cents)]
    rows = [
        {title: EXTRAS[title](i) for title in extras}
        | SIDED[form](STYLES[style](abs(x)), int(x > 0))
        for i, x in enumerate(signed)
    ]
    with (tmp_path / "t.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([rows[0], *map(dict.values, rows)])
    with pytest.raises(issp.InputError, match=r"--positive|--amount-column"):
        read(tmp_path / "t.csv", total_row="keep")
    side = "credit" if positive == 1 else "debit"
    found = read(tmp_path / "t.csv", total_row="keep", positive=side)
    assert found == [(positive * x, positive * x) for x in signed]


@pytest.mark.parametrize(
    "labels", [("Acme Ltd", "ACME  ltd"), ("a b", "a\u00a0b"), ("é", "e\u0301"), ("1", "1.0")]
)
def test_spellings_of_one_group(tmp_path, labels):
    (tmp_path / "t.csv").write_text("Amount,g\n5,{}\n6,{}\n".format(*labels), encoding="utf-8")
    assert issp.solve_exact(issp.read_problem(tmp_path / "t.csv", 11, group_column="g")).total == 6


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("$1,200.00", "1200"),
        ("$1,200", "1200"),
        ("1.250,40 €", "1250.4"),
        ("USD 7.00", "7"),
        ("1.200,-", "1200"),
        ("kr 350,-", "350"),
        ("CHF 1'200.-", "1200"),
        ("$ -", "0"),
        ("-$4.50", "-4.5"),
        ("$-4.50", "-4.5"),
        ("(45.50)", "-45.5"),
        ("45.50-", "-45.5"),
        ("\u221245.50", "-45.5"),
        ("CHF 12'345'678'901'234'567.89", "12345678901234567.89"),
    ],
)
def test_money_in_a_cell_and_as_the_target(tmp_path, text, number):
    (tmp_path / "t.csv").write_text(f"Item;Amount\nA;{text}\n", encoding="utf-8")
    problem = issp.read_problem(tmp_path / "t.csv", text, step="auto")
    assert problem.in_units(problem.lower[0]) == problem.target_amount == Decimal(number)


@pytest.mark.parametrize(
    "text", ["-(5)", "(5", "-5-", "$5 €", "5 CR", "5%", "1.200 €", "1-2", "5 kg"]
)
def test_what_is_not_clearly_a_number(tmp_path, text):
    (tmp_path / "t.csv").write_text(f"Item,Qty,Amount\nA,1,{text}\nB,2,7\n", encoding="utf-8")
    with pytest.raises(issp.InputError, match="line 2, column 3"):
        read(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Charger,min A,max A\nx,6,16",
        "id,min kW,max kW\nx,6,16",
        "id,Min,Max,Price\n,t,t,$/MWh\nx,6,16,3",
        "id,Min Flow Rate,Max Flow Rate\nx,6,16",
        "id,from,to\nx,6,16",
        "Keys,Values,\nid,min,max\nx,6,16",
        '{"x": {"min": 6, "max": 16}}',
        '{"units": {"x": [6, 16]}}',
    ],
)
def test_ordinary_titles(tmp_path, text):
    (tmp_path / "t.txt").write_text(text)
    assert issp.read_problem(tmp_path / "t.txt", 9) == issp.Problem([6], [16], 9, ["x"])


def test_the_report(tmp_path):
    (tmp_path / "t.csv").write_text(
        "Fleet\nid,min,max,must run,group\n# old\nx,1,2.5,TRUE,a\ny,1,2,,a\nz,1,2,x,\n"
    )
    reports = []
    problem = issp.read_problem(
        tmp_path / "t.csv", 9, step="auto", required_column=4, report=reports.append
    )
    assert problem.required.tolist() == [True, False, True] and problem.group is None
    assert str(*reports) == (
        "read 3 rows, header on line 2; lower from 'min', upper from 'max', required from "
        "'must run', name from 'id'; step 0.1; skipped line 1 (above the table); "
        "skipped line 3 (a comment); 'group' is not used (see --group-column)"
    )


@pytest.mark.parametrize("upper", ["", "inf"])
def test_no_limit_gets_a_message_that_says_what_to_write(tmp_path, upper):
    (tmp_path / "t.csv").write_text(f"id,min,max\nx,1,{upper}\n")
    for make in lambda: read(tmp_path / "t.csv"), lambda: issp.Problem([1], [float("inf")], 5):
        with pytest.raises(issp.InputError, match="for no limit, write the most"):
            make()
