"""Rows from an xlsx workbook."""

import contextlib
import io
import itertools
import zipfile
from collections.abc import Iterator
from typing import Any

from issp_ocean.errors import InputError
from issp_ocean.extras import import_extra
from issp_ocean.files.layout import HEAD_ROWS, Row, find_header, texts_of
from issp_ocean.files.options import TableOptions

MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_ROWS = 2**20  # Excel's own
_MAX_CELLS = 50_000_000


def read_rows(data: bytes, options: TableOptions) -> list[Row]:
    """The rows of the chosen sheet, or of the only one that can be meant."""
    with _as_input_errors():
        # zipfile never unpacks more than the size that an entry declares.
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to {unpacked // 2**20:,} MiB, past the limit of "
                f"{MAX_UNPACKED_BYTES // 2**20} MiB; save the sheet as CSV"
            )
        load = import_extra("openpyxl", "xlsx").load_workbook
        sheet = _choose_sheet(load(io.BytesIO(data), read_only=True), options)
        rows = list(_rows(sheet))
        if any(_is_formula(cell) for _, cells in rows for cell in cells):
            saved = load(io.BytesIO(data), read_only=True, data_only=True)[sheet.title]
            results = dict(_rows(saved))
            rows = [(line, _with_results(cells, results.get(line, ()))) for line, cells in rows]
        return rows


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


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a file declares is often wrong
    count = 0
    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(cells)
        if line > _MAX_ROWS or count > _MAX_CELLS:
            raise InputError(f"spans more than {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")
        if cells:
            yield line, cells


def _choose_sheet(workbook: Any, options: TableOptions) -> Any:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    listing = ", ".join(map(repr, sheets))
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise InputError(f"has no sheet {options.sheet!r}, only {listing}")
        return sheets[options.sheet]
    heads = {
        title: list(itertools.islice((row for row in _rows(sheet) if texts_of(row[1])), HEAD_ROWS))
        for title, sheet in sheets.items()
    }
    filled = [title for title, head in heads.items() if head] or list(sheets)[:1]
    likely = [title for title in filled if find_header(heads[title], options) is not None] or filled
    if len(likely) > 1:
        raise InputError(f"has the sheets {listing}; choose one with --sheet")
    return sheets[likely[0]]
