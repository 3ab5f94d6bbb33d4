"""Rows from an xlsx workbook."""

import contextlib
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from issp_ocean.errors import InputError
from issp_ocean.extras import import_extra
from issp_ocean.tables.cells import is_number
from issp_ocean.tables.header import Row, find_header, head_of
from issp_ocean.tables.number_formats import Formats
from issp_ocean.tables.options import TableOptions
from issp_ocean.tables.table import Merged, Table

MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_ROWS = 2**20  # Excel's own
_MAX_CELLS = 50_000_000


def read_sheet(data: bytes, options: TableOptions) -> Table:
    """The chosen sheet, or the only one that can be meant."""
    with _as_input_errors():
        # zipfile never unpacks more than the size that an entry declares.
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to {unpacked // 2**20:,} MiB, past the limit of "
                f"{MAX_UNPACKED_BYTES // 2**20} MiB; save the sheet as CSV"
            )
        load = import_extra("openpyxl", "xlsx").load_workbook
        sheet = _choose_sheet(load(io.BytesIO(data), read_only=True), options)
        formats = Formats()
        rows = list(_rows(sheet, options.skip_rows, formats))
        if any(_is_formula(cell) for _, cells in rows for cell in cells):
            saved = load(io.BytesIO(data), read_only=True, data_only=True)[sheet.title]
            results = dict(_rows(saved, options.skip_rows))
            rows = [(line, _with_results(cells, results.get(line, ()))) for line, cells in rows]
        content = _content(archive, sheet.title)
        hidden, merged = _hidden_rows(content), _merged_cells(content, dict(rows))
        rows = formats.with_sides(rows)
        return Table(rows, False, sheet.title, hidden, formats.units(), formats.places(), merged)


@contextlib.contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # a damaged workbook fails in whichever parser meets the damage
        raise InputError(f"is not a readable xlsx workbook ({error!s:.100})") from None


def _is_formula(cell: object) -> bool:
    return cell[:1] == "=" if isinstance(cell, str) else "Formula" in type(cell).__name__


def _with_results(cells: Any, results: Any) -> list[Any]:
    """A formula that was never calculated stays as text, so it cannot pass for an empty cell."""
    pairs = itertools.zip_longest(cells, results)
    return [cell if result is None else result for cell, result in pairs]


def _rows(sheet: Any, skip: int, formats: Formats | None = None) -> Iterator[Row]:
    """The rows after those to skip. The formats of their numbers are noted for each column."""
    sheet.reset_dimensions()  # the size that a file declares is often wrong
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        if line > _MAX_ROWS or count > _MAX_CELLS:
            raise InputError(f"spans more than {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")
        if cells and line > skip:
            for column, cell in enumerate(cells):
                if formats and cell.value is not None and cell.data_type in "nf":
                    formats.add(line, column, cell.number_format if cell.has_style else "General")
            yield line, [cell.value for cell in cells]


def _content(archive: zipfile.ZipFile, title: str) -> bytes:
    """A sheet's XML. openpyxl does not tell what is hidden or merged in one that it streams."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(x for x in sheets if x.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    path = next(x.attrib["Target"] for x in links if x.get("Id") == link)
    return archive.read(path[1:] if path.startswith("/") else f"xl/{path}")


def _merged_cells(content: bytes, rows: dict[int, Any]) -> list[Merged]:
    boundaries = import_extra("openpyxl.utils", "xlsx").range_boundaries
    merged = []
    for area in re.findall(rb"<(?:\w+:)?mergeCell\b[^<>]*\bref=.([A-Z]+\d+:[A-Z]+\d+)", content):
        column, first, _, last = boundaries(area.decode())
        if first < last and column <= len(cells := rows.get(first, ())):
            merged.append(Merged(column - 1, first, last, cells[column - 1]))
    return merged


def _hidden_rows(content: bytes) -> frozenset[int]:
    tags = re.findall(rb"<(?:\w+:)?row\b[^<>]*\bhidden=.(?:1|true)[^<>]*>", content)
    return frozenset(int(line) for tag in tags for line in re.findall(rb"\br=.(\d+)", tag))


def _choose_sheet(workbook: Any, options: TableOptions) -> Any:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    listing = ", ".join(map(repr, sheets))
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise InputError(f"has no sheet {options.sheet!r}, only {listing}")
        return sheets[options.sheet]
    likely = _likely_sheets(sheets, options)
    if len(likely) > 1:
        raise InputError(f"has the sheets {listing}; choose one with --sheet")
    return sheets[likely[0]]


def _likely_sheets(sheets: dict[str, Any], options: TableOptions) -> list[str]:
    """The visible ones with a table, or else those with anything in them, or else all."""
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    heads = {sheet.title: list(head_of(_rows(sheet, 0))) for sheet in visible}
    filled = [title for title, head in heads.items() if head]
    tables = [title for title in filled if _has_a_table(heads[title], options)]
    return tables or filled or list(sheets)


def _has_a_table(head: list[Row], options: TableOptions) -> bool:
    rows_with_numbers = [cells for _, cells in head if any(map(is_number, cells))]
    return len(rows_with_numbers) > 1 or find_header(head, options) is not None
