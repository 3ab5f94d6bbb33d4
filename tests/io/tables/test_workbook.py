import datetime
import zipfile

import openpyxl
import pytest

import issp_ocean as issp

ROWS = [
    ["Fleet"],
    [],
    [None, "Name", "Min", "Max"],
    [None, "a", 1.234, 2],
    [None, 7, 0.1 + 0.2, "4.5"],
]
EXPECTED = issp.Problem([1.234, 0.3], [2, 4.5], 5, ["a", "7"], step=0.001)


@pytest.fixture
def save(tmp_path):
    def save(**sheets):
        workbook = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "in.xlsx")
        return tmp_path / "in.xlsx"

    return save


def test_the_sheet_with_the_table_is_found(save):
    assert issp.read_problem(save(notes=[["hello"], [3]], data=ROWS), 5, step=0.001) == EXPECTED


def test_two_tables_need_a_choice(save):
    path = save(old=ROWS[:-1], new=ROWS)
    assert issp.read_problem(path, 5, step=0.001, sheet="new") == EXPECTED
    for sheet, message in (None, "choose one with --sheet"), ("nwe", "no sheet 'nwe'"):
        with pytest.raises(issp.InputError, match=message):
            issp.read_problem(path, 5, sheet=sheet)


@pytest.mark.parametrize("cell", [True, datetime.date(2020, 1, 2), "=1+1", "#REF!"])
def test_cells_that_are_no_numbers(save, cell):
    with pytest.raises(issp.InputError, match=r"line 3, column 1 \('min'\)"):
        issp.read_problem(save(data=[["min", "max"], [1, 2], [cell, cell]]), 5)


def test_a_formula_gives_its_saved_result(save, tmp_path):
    with (
        zipfile.ZipFile(save(data=[["min", "max"], [1, "=A2+2"]])) as source,
        zipfile.ZipFile(tmp_path / "calculated.xlsx", "w") as target,
    ):
        for name in source.namelist():
            content = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            target.writestr(name, content.replace(b"<v></v>", b"<v>3</v>"))
    assert issp.read_problem(tmp_path / "calculated.xlsx", 5).upper.tolist() == [3]


def test_a_workbook_that_unpacks_too_far(save, monkeypatch):
    monkeypatch.setattr("issp_ocean.io.tables.workbook.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(issp.InputError, match="unpacks to"):
        issp.read_problem(save(data=ROWS), 5)
