"""Sorting a table's rows into intervals and the rest, with a reason for each that is left out."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from issp_ocean.errors import InputError
from issp_ocean.files.cells import is_number
from issp_ocean.files.layout import Layout, Row, is_comment, text_of, texts_of
from issp_ocean.files.options import TableOptions

FOOTER = re.compile(r"\s*(sources?|notes?|quelle|fuente|data|generated|printed)\s*:|\s*©", re.I)
_OVERFLOW = re.compile(r"\s*###+\s*")  # what a spreadsheet shows for a number that does not fit


@dataclass
class Body:
    """The rows that are intervals, as the cells of the columns that matter."""

    lines: "array[int]"
    cells: dict[int, list[Any]]
    skipped: dict[int, str] = field(default_factory=dict)  # the reason for each line

    def drop(self, indices: Iterable[int], reason: str) -> list[int]:
        """Leave out some rows, and return the indices of those that stay."""
        dropped = set(indices)
        self.skipped |= {self.lines[index]: reason for index in dropped}
        kept = [index for index in range(len(self.lines)) if index not in dropped]
        self.lines = array("q", map(self.lines.__getitem__, kept))
        self.cells = {c: list(map(cells.__getitem__, kept)) for c, cells in self.cells.items()}
        return kept


def collect(rows: Iterable[Row], layout: Layout, wanted: list[int], options: TableOptions) -> Body:
    low, needed = layout.columns["lower"], max(wanted) + 1
    width = max(len(layout.titles), needed) if layout.titles else 0
    title, pick = layout.title(low), itemgetter(*wanted, wanted[0])
    lines, skipped = array("q"), {}
    picked: list[Any] = []
    footers: list[Row] = []  # they are rows like any other if an interval follows
    for line, cells in rows:
        if len(cells) < needed:
            cells = [*cells, *[None] * (needed - len(cells))]
        first = cells[0]
        # Cheap tests first: nearly every row is an ordinary one.
        if type(first) is str and ("#" in first or "//" in first) and is_comment(cells):
            if not _is_interval(line, cells, layout, options):
                skipped[line] = "a comment"
                continue
        elif not (cell := cells[low]) or cell == title or (type(cell) is str and cell.isspace()):
            if not (texts := texts_of(cells)):
                continue
            if texts == layout.titles:  # files get joined, header and all
                skipped[line] = "the header again"
                continue
        if type(first) is str and (":" in first or "©" in first) and FOOTER.match(first):
            footers.append((line, cells))
            continue
        if footers:
            raise InputError(f"line {footers[0][0]} is a note among the intervals; start it with #")
        width = width or max(len(texts_of(cells)), needed)
        if len(cells) > width and len(texts_of(cells)) > width:
            raise InputError(
                f"line {line} has {len(texts_of(cells))} cells where the table has {width}: "
                f"{', '.join(map(repr, texts_of(cells))):.100}. Quote cells that hold the "
                "delimiter, or set it with --delimiter"
            )
        lines.append(line)
        picked += pick(cells)  # one flat list: a tuple for each row would keep the collector busy
    columns = {column: picked[k :: len(wanted) + 1] for k, column in enumerate(wanted)}
    return Body(lines, columns, skipped | {line: "a note below the table" for line, _ in footers})


def _is_interval(line: int, cells: Sequence[Any], layout: Layout, options: TableOptions) -> bool:
    """Whether a row that starts like a comment is an interval, with a name such as ``#1``."""
    bounds = layout.columns["lower"], layout.columns["upper"]
    if 0 in bounds and _OVERFLOW.fullmatch(cells[0]):
        return all(text_of(cells[column]) for column in bounds)
    if not any(is_number(cells[column]) for column in bounds):
        return False
    if options.hash_rows is None:
        raise InputError(
            f"line {line} starts with {cells[0]!r:.40} but has an interval's numbers: is it a "
            "comment? Give --hash-rows skip or --hash-rows keep"
        )
    return options.hash_rows == "keep"
