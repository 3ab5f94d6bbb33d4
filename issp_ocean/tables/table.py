"""From rows of cells to the arguments of a problem, with no row lost or added by a guess."""

import bisect
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from issp_ocean.disk import check_count
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.tables import titles as known
from issp_ocean.tables.file_report import FileReport
from issp_ocean.tables.header import Row, head_of, texts_of
from issp_ocean.tables.labels import choose_names, parse_flags, parse_groups
from issp_ocean.tables.layout import Layout, find_layout
from issp_ocean.tables.numbers import (
    COSTS,
    Numbers,
    first_finer_than,
    read_bounds,
    read_others,
    rounded,
)
from issp_ocean.tables.options import TableOptions
from issp_ocean.tables.rows import Body, collect
from issp_ocean.tables.signs import signed_bounds
from issp_ocean.tables.total_rows import TotalRows
from issp_ocean.tables.units import keep_one_currency, shared_units

AS_ASKED = "as asked"


class Merged(NamedTuple):
    """Cells of one column that a workbook shows as one."""

    column: int
    first_line: int
    last_line: int
    value: Any


@dataclass(frozen=True)
class Table:
    """Rows, and what their file says about them besides."""

    rows: Iterable[Row] = ()
    point_is_likely: bool = False  # that 1.200 is a fraction
    sheet: str | None = None
    hidden: frozenset[int] = frozenset()
    units: Mapping[int, set[str]] = field(default_factory=dict)  # that each column shows
    places: Mapping[int, int] = field(default_factory=dict)  # the decimals that each shows
    merged: Sequence[Merged] = ()
    is_spaced: bool = False  # so that an empty cell cannot be seen


@dataclass(frozen=True)
class Source:
    """What a file says. ``explain`` gives an error in an interval its place in the file."""

    arguments: dict[str, Any]  # of Problem, and `rounded`
    explain: Callable[[IntervalError], InputError]
    report: FileReport
    units: frozenset[str] = frozenset()
    mark: str | None = None  # the decimal mark, if the file settles it


def located(error: IntervalError, place: str) -> str:
    named = "" if error.name is None else f", interval {error.name!r:.60}"
    return f"{place}{named}: {error.field} {error.cause}"


def read_table(table: Table, options: TableOptions) -> Source:
    skipped = dict.fromkeys(range(1, options.skip_rows + 1), AS_ASKED)
    rows = _without_lines(table.rows, options, skipped) if options.skip_lines else iter(table.rows)
    head = list(head_of(rows))
    layout = find_layout(head, options)
    body = collect(itertools.chain(head[layout.first_row :], rows), layout, options)
    check_count(len(body.lines))
    if table.is_spaced and "debit" in layout.columns:
        _refuse_short_rows(body, options)
    if not body.lines:
        raise InputError("has a header, but no intervals under it")

    above = layout.first_row if layout.header_row is None else layout.header_row
    body.skipped |= skipped | {line: "above the table" for line, _ in head[:above]}
    if layout.units_row is not None:
        line, cells = head[layout.units_row]
        body.skipped[line] = "units"
        table = _with_units(table, texts_of(cells))
    header_line = None if layout.header_row is None else head[layout.header_row][0]
    return read_body(body, layout, options, table, header_line)


def read_body(
    body: Body, layout: Layout, options: TableOptions, table: Table, header_line: int | None
) -> Source:
    def explain(error: IntervalError) -> InputError:
        return _explain(error, body, layout, options)

    try:
        numbers, bounds = _read_intervals(body, layout, options, table)
        read_others(body, layout, options, numbers, table.point_is_likely)
        arguments = _as_shown(bounds, body, layout, options, table)
        arguments |= {x: numbers.fields[x].numbers for x in ("lot", *COSTS) if x in numbers.fields}
        if "required" in layout.columns:
            arguments["required"] = parse_flags(_unmerged(body, layout.columns["required"], table))
    except IntervalError as error:
        raise explain(error) from None
    if "group" in layout.columns:
        arguments["group"] = parse_groups(_unmerged(body, layout.columns["group"], table), body)
    units = shared_units(body, layout, options, _shown_units(layout, table, numbers))
    name_column, arguments["names"] = choose_names(body, layout)
    report = _report(body, layout, table, name_column, header_line)
    return Source(arguments, explain, report, units, numbers.mark)


def _refuse_short_rows(body: Body, options: TableOptions) -> None:
    last = body.cells[max(body.cells)]
    if None in last:
        line = body.lines[last.index(None)]
        raise InputError(
            f"line {line} lacks a cell, and spaces do not show whether that is the debit or the "
            f"credit. Write 0 there, save with a delimiter, or give {options.also_skipping(line)}"
        )


def _without_lines(
    rows: Iterable[Row], options: TableOptions, skipped: dict[int, str]
) -> Iterator[Row]:
    for line, cells in rows:
        if line in options.skip_lines:
            skipped[line] = AS_ASKED
        else:
            yield line, cells


def _with_units(table: Table, texts: list[str]) -> Table:
    units = {column: set(found) for column, found in table.units.items()}
    for column, text in enumerate(texts):
        units.setdefault(column, set()).update({known.unit_of(text)} - {""})
    return dataclasses.replace(table, units=units)


def _read_intervals(
    body: Body, layout: Layout, options: TableOptions, table: Table
) -> tuple[Numbers, tuple[Any, Any]]:
    """The lowers and the uppers of the rows that are left, once totals and the like have gone."""

    def read() -> tuple[Numbers, tuple[Any, Any]]:
        numbers = read_bounds(body, layout, options, table.point_is_likely)
        return numbers, signed_bounds(body, layout, options, numbers)

    totals = TotalRows(body, layout, options)
    totals.drop_evident()  # before parsing, since they may leave a cell empty
    keep_one_currency(body, layout, options)
    numbers, bounds = read()
    return read() if totals.drop_sums(bounds) else (numbers, bounds)


def _as_shown(
    bounds: tuple[Any, Any], body: Body, layout: Layout, options: TableOptions, table: Table
) -> dict[str, Any]:
    """Rounded if the user asks, and else with a remark if a workbook hides some of their places."""
    lower, upper = bounds
    if (places := options.round_to) is not None:
        body.remarks.append(f"rounded to {places} decimal places")
        low = rounded(lower, "lower", places)
        return {"lower": low, "upper": low if upper is lower else rounded(upper, "upper", places)}
    for name, numbers, column in zip(known.BOUNDS, bounds, layout.number_columns, strict=True):
        shown = table.places.get(column)
        if shown is not None and (finer := first_finer_than(numbers, name, shown)):
            body.remarks.append(
                f"{body.place(finer[0])} shows {shown} decimal places but holds {finer[1]:f}, so "
                f"what is shown may not add up; to round as shown, give --round-to {shown}"
            )
            break
    return {"lower": lower, "upper": upper}


def _unmerged(body: Body, column: int, table: Table) -> list[Any]:
    """A column's cells, with the value of merged ones in each of their rows."""
    cells = list(body.cells[column])
    for merged in table.merged:
        if merged.column == column:
            first = bisect.bisect_left(body.lines, merged.first_line)
            end = bisect.bisect_right(body.lines, merged.last_line)
            cells[first:end] = [merged.value] * (end - first)
    return cells


def _column_of(name: str, layout: Layout) -> int | None:
    if name == "amount" or (name in known.BOUNDS and name not in layout.columns):
        return layout.number_columns[0]
    return layout.columns.get(name)


def _shown_units(layout: Layout, table: Table, numbers: Numbers) -> dict[int, set[str]]:
    units = {column: set(found) for column, found in table.units.items()}
    for name, parsed in numbers.fields.items():
        if (column := _column_of(name, layout)) is not None:
            units.setdefault(column, set()).update(parsed.currencies)
    return units


def _explain(error: IntervalError, body: Body, layout: Layout, options: TableOptions) -> InputError:
    place, column = body.place(error.index), _column_of(error.field, layout)
    if column is not None and body.row_word == "line":
        place += f", {layout.described[column]}"
    message = located(error, place)
    is_settled = "--" in error.cause and "set that with" not in error.cause
    if not is_settled:
        message += f". To leave it out, give {options.also_skipping(body.lines[error.index])}"
    return InputError(message)


def _report(
    body: Body, layout: Layout, table: Table, name_column: int | None, header_line: int | None
) -> FileReport:
    firsts = [name for name in ("lower", "upper", "debit", "credit") if name in layout.columns]
    used = {name: layout.columns[name] for name in firsts} | layout.columns
    if name_column is not None:
        used["name"] = name_column
    options = {x.title: known.option_for(x.title) for x in layout.unused if x.number != name_column}
    return FileReport(
        sheet=table.sheet,
        header_line=header_line,
        columns={name: layout.title(column) or column + 1 for name, column in used.items()},
        skipped=body.skipped,
        unused={title: option for title, option in options.items() if option},
        hidden=tuple(sorted(table.hidden.intersection(body.lines))) if table.hidden else (),
        row_word=body.row_word,
        remarks=tuple(dict.fromkeys(body.remarks)),
    )
