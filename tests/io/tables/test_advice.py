"""No advice may lose a row that holds a number."""

import pytest

import issp_ocean as issp

SHORT = (
    "Day;Who;Kind;For;Amount;Currency\n1.2.2026;A;Debit;x;-4,20;EUR\n2.2.2026;B;Debit;y;-6,00;EUR\n"
)
SHORT += "3.2.2026;C;Credit;1.980,55;EUR\n"
SIDES = "03.11.2026;Shop;-41,20;;K7\n04.11.2026;Works;-63,00;;K7\n05.11.2026;Firm;;310,45;K7\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "in.csv").write_text(content)
        return issp.read_problem(tmp_path / "in.csv", 100, step="auto", **options)

    return read


@pytest.mark.parametrize("blank_rows", [None, "skip"])
def test_a_short_row_is_not_blank(read, blank_rows):
    with pytest.raises(issp.InputError, match=r"line 4 .*1.980,55.* a cell short") as caught:
        read(SHORT, blank_rows=blank_rows)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize("options", [{}, {"amount_column": 3, "blank_rows": "skip"}])
def test_columns_that_take_turns_are_offered_as_debit_and_credit(read, options):
    with pytest.raises(issp.InputError, match="--debit-column 3 --credit-column 4 --positive cre"):
        read(SIDES, **options)
    problem = read(SIDES, debit_column=3, credit_column=4, positive="credit")
    assert problem.lower.tolist() == [-4120, -6300, 31045]


@pytest.mark.parametrize("quote", ['"', ""])
def test_words_in_a_cell_are_no_header(read, quote):
    rows = [
        ["Day", "Brutto", "Netto", "Note"],
        ["x", "25", "24", ""],
        ["y", "7", "6", "One amount"],
    ]
    with pytest.raises(
        issp.InputError, match="--amount-column Brutto; or give --amount-column Net"
    ):
        read("".join(",".join(quote + cell + quote for cell in row) + "\n" for row in rows))


@pytest.mark.parametrize(
    "table", ["name,min,max\na,1,2\nb,3,4", "| name | min | max |\n|---|---|---|\n|a|1|2|\n|b|3|4|"]
)
@pytest.mark.parametrize("fence", ["```", "~~~"])
def test_a_table_in_a_markdown_fence_is_read(read, table, fence):
    assert read(f"{fence}csv\n{table}\n{fence}\n") == issp.Problem([1, 3], [2, 4], 100, ["a", "b"])
