"""From rows of cells to the numbers and names of a problem, with no row lost by a guess."""

import itertools
import math
import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from issp_ocean.errors import InputError, IntervalError
from issp_ocean.files.cells import is_number, parse_columns, parse_rule
from issp_ocean.files.disk import check_count
from issp_ocean.files.layout import (
    HEAD_ROWS,
    Layout,
    Row,
    find_layout,
    is_comment,
    text_of,
    texts_of,
)
from issp_ocean.files.options import TableOptions

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|suma|gesamt)\b.{0,12}", re.I
)


@dataclass(frozen=True)
class Source:
    """What a file says. ``locate`` tells where an interval's field stands in it."""

    lower: Any
    upper: Any
    names: Sequence[Any] | None
    locate: Callable[[int, str], str]
    settings: dict[str, Any] = field(default_factory=dict)  # target, step, prefix, rounded, rules


def located(error: IntervalError, locate: Callable[[int, str], str]) -> InputError:
    named = "" if error.name is None else f", interval {error.name!r:.60}"
    return InputError(f"{locate(error.index, error.field)}{named}: {error.field} {error.cause}")


def parse_cells(
    lowers: list[Any],
    uppers: list[Any],
    options: TableOptions,
    point_is_likely: bool,
    locate: Callable[[int, str], str],
) -> list[Any]:
    try:
        return parse_columns({"lower": lowers, "upper": uppers}, options.decimal, point_is_likely)
    except IntervalError as error:
        raise located(error, locate) from None


def parse_rules(
    columns: dict[str, list[Any]],
    options: TableOptions,
    point_is_likely: bool,
    locate: Callable[[int, str], str],
) -> dict[str, Any]:
    try:
        return {
            field: parse_rule(field, cells, options.decimal, point_is_likely)
            for field, cells in columns.items()
        }
    except IntervalError as error:
        raise located(error, locate) from None


def read_table(rows: Iterable[Row], options: TableOptions, point_is_likely: bool) -> Source:
    rows = iter(rows)
    head = list(itertools.islice((row for row in rows if texts_of(row[1])), HEAD_ROWS))
    layout = find_layout(head, options)
    body = [*head[layout.first_row :], *rows] if layout.rules else []
    lines, lowers, uppers, names = _collect(
        body or itertools.chain(head[layout.first_row :], rows), layout, options
    )
    check_count(len(lines))
    if not lines:
        raise InputError("has a header, but no intervals under it")

    def locate(index: int, field: str) -> str:
        column = {"lower": layout.lower, "upper": layout.upper, **layout.rules}.get(
            field, layout.name or 0
        )
        return f"line {lines[index]}, {layout.describe(column)}"

    def drop(indices: list[int]) -> None:
        for index in reversed(indices):
            del lines[index], lowers[index], uppers[index], names[index : index + 1]

    def settle_totals(suspects: list[int], why: str) -> None:
        if suspects and options.total_row is None:
            raise InputError(
                f"line {lines[suspects[0]]} {why}: is it a total, or an interval? "
                "Give --total-row skip or --total-row keep"
            )
        if options.total_row == "skip":
            drop(suspects)

    labelled = list(itertools.compress(itertools.count(), map(_TOTAL.fullmatch, names)))
    if labelled:
        settle_totals(labelled, f"is named {names[labelled[0]]!r}")
    lower, upper = parse_cells(lowers, uppers, options, point_is_likely, locate)
    is_unnamed = bool(names) and not names[-1]
    if not labelled and len(lines) > (2 if is_unnamed else 3) and _ends_in_sum(lower, upper):
        settle_totals([len(lines) - 1], "is the sum of the rows above it")
    lower, upper = lower[: len(lines)], upper[: len(lines)]
    has_names = any(names) and (layout.name_is_certain or len(set(names)) == len(names))
    by_line = dict(body)
    cells = {
        field: [[*by_line[line], *[None] * (column + 1)][column] for line in lines]
        for field, column in layout.rules.items()
    }
    rules = parse_rules(cells, options, point_is_likely, locate)
    return Source(lower, upper, names if has_names else None, locate, rules)


def _collect(
    rows: Iterable[Row], layout: Layout, options: TableOptions
) -> tuple["array[int]", list[Any], list[Any], list[str]]:
    lines = array("q")
    lowers: list[Any] = []
    uppers: list[Any] = []
    names: list[Any] = []
    low, high, name = layout.lower, layout.upper, layout.name
    needed = max(low, high, name or 0) + 1
    width = max(len(layout.header), needed) if layout.header else 0
    title = layout.header[low] if layout.header and low < len(layout.header) else None
    for line, cells in rows:
        if len(cells) < needed:
            cells = [*cells, *[None] * (needed - len(cells))]
        first = cells[0]
        # Cheap tests first: nearly every row is an ordinary one.
        if type(first) is str and ("#" in first or "//" in first) and is_comment(cells):
            if not _is_interval(line, cells, layout, options):
                continue
        elif not (cell := cells[low]) or cell == title or (type(cell) is str and cell.isspace()):
            texts = texts_of(cells)
            if not texts or texts == layout.header:  # files get joined, header and all
                continue
        width = width or max(len(texts_of(cells)), needed)
        if len(cells) > width and len(texts_of(cells)) > width:
            raise InputError(
                f"line {line} has {len(texts_of(cells))} cells where the table has {width}: "
                f"{', '.join(map(repr, texts_of(cells))):.100}. Quote cells that hold the "
                "delimiter, or set it with --delimiter"
            )
        lines.append(line)
        lowers.append(cells[low])
        uppers.append(cells[high])
        if name is not None:
            names.append(cells[name])
    return lines, lowers, uppers, [x.strip() if type(x) is str else text_of(x) for x in names]


def _is_interval(line: int, cells: Sequence[Any], layout: Layout, options: TableOptions) -> bool:
    """Whether a row that starts like a comment is an interval with a name such as ``#1``."""
    if 0 in (layout.lower, layout.upper):
        return False
    if not (is_number(cells[layout.lower]) or is_number(cells[layout.upper])):
        return False
    if options.hash_rows is None:
        raise InputError(
            f"line {line} starts with {cells[0]!r:.40} but has an interval's numbers: is it a "
            "comment? Give --hash-rows skip or --hash-rows keep"
        )
    return options.hash_rows == "keep"


def _ends_in_sum(*columns: Any) -> bool:
    try:
        floats = [np.array(column, dtype=float) for column in columns]
    except (TypeError, ValueError, OverflowError):
        return False  # the problem's own checks will name the cell
    with np.errstate(all="ignore"):
        sums_match = all(math.isclose(c[:-1].sum(), c[-1], rel_tol=1e-12) for c in floats)
    return sums_match and floats[-1][-1] > 0
