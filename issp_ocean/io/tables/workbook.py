"""Read the rows of an xlsx workbook, with what its number formats and merged cells add."""

import contextlib
import functools
import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError
from issp_ocean.io.tables.cells import is_number
from issp_ocean.io.tables.layout import Row, find_header, head_of
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.table import Merged, Table
from issp_ocean.io.tables.titles import CURRENCY, unit_of

# A small workbook can unpack to a huge one. Higher limits would admit it, at a cost in memory.
MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_ROWS = 2**20  # as in Excel
_MAX_CELLS = 50_000_000

_SIDE = re.compile(r"\b(dr|cr)\b", re.I)
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


class _NumberFormats:
    """This class collects a sheet's number formats.

    A format can show what the value alone does not: a unit, a number of decimal places, or "Dr" for
    a debit and "Cr" for a credit.
    """

    def __init__(self) -> None:
        self._codes: dict[int, set[str]] = defaultdict(set)  # in each column
        self._with_side: dict[tuple[int, int], str] = {}  # by line and column

    def add(self, line: int, column: int, code: str) -> None:
        """Record the format code of one numeric cell."""
        self._codes[column].add(code)
        if any(_sides(code)):
            self._with_side[line, column] = code

    def units(self) -> dict[int, set[str]]:
        """Return the percent signs and currencies that each column shows."""

        def shown(code: str) -> list[str]:
            # [$€-407] is a symbol and a locale, and _x is a space as wide as x.
            return re.findall(f"%|{CURRENCY}", re.sub(r"\[\$|_.", " ", code))

        return {
            column: {unit_of(unit) for code in codes for unit in shown(code)}
            for column, codes in self._codes.items()
        }

    def places(self) -> dict[int, int]:
        """Return the most decimal places that each column shows, if its formats fix that."""
        fixed = {
            column: [places for places in map(_places, codes) if places is not None]
            for column, codes in self._codes.items()
        }
        return {column: max(places) for column, places in fixed.items() if places}

    def with_sides(self, rows: list[Row]) -> list[Row]:
        """Return the rows with text such as "40 CR", where only a format shows the side."""
        columns = {c for c, codes in self._codes.items() if len({_sides(x)[0] for x in codes}) > 1}
        if not columns:
            return rows
        marked = {line: list(cells) for line, cells in rows}
        for (line, column), code in self._with_side.items():
            if column in columns and type(number := marked[line][column]) in (int, float):
                side, *others = _sides(code)
                if number < 0 and others and others[0]:  # the second part of the format shows it
                    number, side = -number, others[0]
                marked[line][column] = f"{Decimal(str(number)):f} {side}"
        return list(marked.items())


def read_sheet(data: bytes, options: TableOptions) -> Table:
    """Read the sheet that the user chose, or the only one that can be meant."""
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
        formats = _NumberFormats()
        rows = list(_rows(sheet, options.skip_rows, formats))
        if any(_is_formula(cell) for _, cells in rows for cell in cells):
            saved = load(io.BytesIO(data), read_only=True, data_only=True)[sheet.title]
            results = dict(_rows(saved, options.skip_rows))
            rows = [(line, _with_results(cells, results.get(line, ()))) for line, cells in rows]
        content = _content(archive, sheet.title)
        hidden, merged = _hidden_rows(content), _merged_cells(content, dict(rows))
        rows = formats.with_sides(rows)
        return Table(
            rows,
            sheet=sheet.title,
            hidden=hidden,
            units=formats.units(),
            places=formats.places(),
            merged=merged,
        )


@contextlib.contextmanager
def _as_input_errors() -> Iterator[None]:
    """Turn any failure in parsing a workbook into an :class:`InputError`."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # a damaged workbook fails in whichever parser meets the damage
        raise InputError(f"is not a readable xlsx workbook ({error!s:.100})") from None


def _is_formula(cell: object) -> bool:
    return cell[:1] == "=" if isinstance(cell, str) else "Formula" in type(cell).__name__


def _with_results(cells: Any, results: Any) -> list[Any]:
    """Return a row with each formula replaced by its saved result.

    A formula that was never calculated stays as text, so that it cannot pass for an empty cell.
    """
    pairs = itertools.zip_longest(cells, results)
    return [cell if result is None else result for cell, result in pairs]


def _rows(sheet: Any, skip: int, formats: _NumberFormats | None = None) -> Iterator[Row]:
    """Yield the rows after the first ``skip``, and add their number formats to ``formats``."""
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
    """Return a sheet's XML, as openpyxl's streaming reader omits what is hidden or merged."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(x for x in sheets if x.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    path = next(x.attrib["Target"] for x in links if x.get("Id") == link)
    return archive.read(path[1:] if path.startswith("/") else f"xl/{path}")


def _merged_cells(content: bytes, rows: dict[int, Any]) -> list[Merged]:
    """Return the merged cells that span several rows, from a sheet's XML."""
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
    """Return the sheet that the user named, or else the only likely one, or raise."""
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
    """Return the visible sheets with a table, or else those with any content, or else all."""
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    heads = {sheet.title: list(head_of(_rows(sheet, 0))) for sheet in visible}
    filled = [title for title, head in heads.items() if head]
    tables = [title for title in filled if _has_a_table(heads[title], options)]
    return tables or filled or list(sheets)


def _has_a_table(head: list[Row], options: TableOptions) -> bool:
    rows_with_numbers = [cells for _, cells in head if any(map(is_number, cells))]
    return len(rows_with_numbers) > 1 or find_header(head, options) is not None


@functools.lru_cache(maxsize=256)
def _sides(code: str) -> tuple[str, ...]:
    """Return the side that each part of a format shows, the positive numbers' first."""
    found = (_SIDE.search(re.sub(r'["\\]', "", re.sub(r"[0#]", " ", x))) for x in code.split(";"))
    return tuple(match[1].upper() if match else "" for match in found)


def _places(code: str) -> int | None:
    """Return how many decimal places a format shows, or None if it does not fix that."""
    digits = _LITERALS.sub("", code).split(";")[0]
    match = re.fullmatch(r"[^#0?%E/]*[#0,]+(?:\.([0#?]*))?[^#0?%E/]*", digits)
    return len(match[1] or "") if match else None
