"""Turn rows of cells into the arguments of a problem, with no row lost or added by a guess."""

import bisect
import dataclasses
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from issp_ocean.common.disk import check_count
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.io.tables import titles as known
from issp_ocean.io.tables.cells import SET_THE_MARK, text_of, texts_of
from issp_ocean.io.tables.file_report import FileReport
from issp_ocean.io.tables.layout import Layout, Row, find_layout, head_of
from issp_ocean.io.tables.numbers import (
    COSTS,
    Numbers,
    first_finer_than,
    read_bounds,
    read_lots_and_costs,
    rounded,
)
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.rows import Body, TotalRows, collect_rows
from issp_ocean.io.tables.signs import signed_bounds
from issp_ocean.io.tables.units import keep_one_currency, shared_units

AS_ASKED = "as asked"

_YES = "yes y true t x 1 ja j wahr oui vrai sí si sim verdadero vero ✓ ✔ ☑".split()  # noqa: SIM905
_NO = "no n false f 0 - nein nee falsch non faux não falso ✗ ☐".split()  # noqa: SIM905
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys([*_NO, ""], False)
_NO_GROUP = {"", "-", "--", "\u2013", "\u2014", "n/a", "n.a.", "#n/a", "none", "null", "nan"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff\ufe0f"))
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")
_MAX_REMARKS = 3  # on respelt group labels; the rest are counted, to keep the note short


class Merged(NamedTuple):
    """This tuple describes cells of one column that a workbook shows as a single cell."""

    column: int
    first_line: int
    last_line: int
    value: Any


@dataclass(frozen=True)
class Table:
    """A table is a file's rows, with whatever else the file says about them.

    Attributes:
        rows: Each row's line number and cells.
        point_is_likely: Whether 1.200 may be read as a fraction without asking.
        sheet: The workbook's sheet.
        hidden: The lines that the workbook hides.
        units: The units that each column shows outside its cells' values.
        places: The number of decimal places that each column shows.
        merged: The workbook's merged cells.
        is_spaced: Whether spaces separate the cells, so that an empty cell cannot be seen.
    """

    rows: Iterable[Row] = ()
    point_is_likely: bool = False
    sheet: str | None = None
    hidden: frozenset[int] = frozenset()
    units: Mapping[int, set[str]] = field(default_factory=dict)
    places: Mapping[int, int] = field(default_factory=dict)
    merged: Sequence[Merged] = ()
    is_spaced: bool = False


@dataclass(frozen=True)
class Source:
    """A source is all that was read from a file, before the problem is built.

    Attributes:
        arguments: The keyword arguments of ``make_problem``.
        explain: A function that adds the place in the file to an error about an interval.
        report: What was read and skipped.
        units: The unit of the bounds, if the file states one.
        mark: The decimal mark, if the file settles it.
    """

    arguments: dict[str, Any]
    explain: Callable[[IntervalError], InputError]
    report: FileReport
    units: frozenset[str] = frozenset()
    mark: str | None = None


def located(error: IntervalError, place: str) -> str:
    """Return the message of an error about an interval, starting with its place in the file."""
    named = "" if error.name is None else f", interval {error.name!r:.60}"
    return f"{place}{named}: {error.field} {error.cause}"


def read_table(table: Table, options: TableOptions) -> Source:
    """Find a table's layout and read its intervals."""
    skipped = dict.fromkeys(range(1, options.skip_rows + 1), AS_ASKED)
    rows = _without_lines(table.rows, options, skipped) if options.skip_lines else iter(table.rows)
    head = list(head_of(rows))
    layout = find_layout(head, options)
    body = collect_rows(itertools.chain(head[layout.first_row :], rows), layout, options)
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
    """Convert the rows that are intervals, once their layout is known."""

    def explain(error: IntervalError) -> InputError:
        return _explain(error, body, layout, options)

    try:
        numbers, bounds = _read_intervals(body, layout, options, table)
        # Bounds such as 20.125 show no mark for certain, but were read with a point.
        has_fractions = any(column.has_fraction for column in numbers.fields.values())
        mark = numbers.mark or ("." if has_fractions else None)
        numbers = read_lots_and_costs(body, layout, options, numbers, table.point_is_likely)
        arguments = _as_shown(bounds, body, layout, options, table)
        arguments |= {x: numbers.fields[x].numbers for x in ("lot", *COSTS) if x in numbers.fields}
        if "required" in layout.columns:
            arguments["required"] = _parse_flags(_unmerged(body, layout.columns["required"], table))
    except IntervalError as error:
        raise explain(error) from None
    if "group" in layout.columns:
        arguments["group"] = _parse_groups(_unmerged(body, layout.columns["group"], table), body)
    units = shared_units(body, layout, options, _shown_units(layout, table, numbers))
    name_column, arguments["names"] = _choose_names(body, layout)
    report = _report(body, layout, table, name_column, header_line)
    return Source(arguments, explain, report, units, mark)


def _refuse_short_rows(body: Body, options: TableOptions) -> None:
    """Raise for a row of a space-separated table that lacks its debit or its credit."""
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
    """Yield the rows that the user did not ask to skip, and add the others to ``skipped``."""
    for line, cells in rows:
        if line in options.skip_lines:
            skipped[line] = AS_ASKED
        else:
            yield line, cells


def _with_units(table: Table, texts: list[str]) -> Table:
    """Return the table with the units from a row of units added."""
    units = {column: set(found) for column, found in table.units.items()}
    for column, text in enumerate(texts):
        units.setdefault(column, set()).update({known.unit_of(text)} - {""})
    return dataclasses.replace(table, units=units)


def _read_intervals(
    body: Body, layout: Layout, options: TableOptions, table: Table
) -> tuple[Numbers, tuple[Any, Any]]:
    """Drop totals and other currencies, and return the parsed columns and signed bounds."""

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
    """Return the bounds as arguments, rounded if the user asks.

    Otherwise, add a remark if a workbook shows fewer decimal places than it holds.
    """
    lower, upper = bounds
    if (places := options.round_to) is not None:
        body.remarks.append(f"rounded to {places} decimal places")
        low = rounded(lower, "lower", places)
        return {"lower": low, "upper": low if upper is lower else rounded(upper, "upper", places)}
    for name, numbers, column in zip(known.BOUNDS, bounds, layout.number_columns, strict=True):
        shown = table.places.get(column)
        if shown is not None and (finer := first_finer_than(numbers, name, shown)):
            index, number = finer
            body.remarks.append(
                f"{body.place(index)} shows {shown} decimal places but holds {number:f}, so "
                f"what is shown may not add up; to round as shown, give --round-to {shown}"
            )
            break
    return {"lower": lower, "upper": upper}


def _unmerged(body: Body, column: int, table: Table) -> list[Any]:
    """Return a column's cells, with the value of a merged cell repeated in each of its rows."""
    cells = list(body.cells[column])
    for merged in table.merged:
        if merged.column == column:
            first = bisect.bisect_left(body.lines, merged.first_line)
            end = bisect.bisect_right(body.lines, merged.last_line)
            cells[first:end] = [merged.value] * (end - first)
    return cells


def _column_of(name: str, layout: Layout) -> int | None:
    """Return the position of the column that a field was read from, if any."""
    if name == "amount" or (name in known.BOUNDS and name not in layout.columns):
        return layout.number_columns[0]
    return layout.columns.get(name)


def _shown_units(layout: Layout, table: Table, numbers: Numbers) -> dict[int, set[str]]:
    """Return each column's units, from number formats, a row of units and the cells."""
    units = {column: set(found) for column, found in table.units.items()}
    for name, parsed in numbers.fields.items():
        if (column := _column_of(name, layout)) is not None:
            units.setdefault(column, set()).update(parsed.currencies)
    return units


def _explain(error: IntervalError, body: Body, layout: Layout, options: TableOptions) -> InputError:
    """Return an error about an interval, with its line, its column and a way out."""
    place, column = body.place(error.index), _column_of(error.field, layout)
    if column is not None and body.row_word == "line":
        place += f", {layout.described[column]}"
    message = located(error, place)
    # --decimal applies to the whole file, so it may not be the way out for one stray cell.
    has_remedy = "--" in error.cause and SET_THE_MARK not in error.cause
    if not has_remedy:
        message += f". To leave it out, give {options.also_skipping(body.lines[error.index])}"
    return InputError(message)


def _report(
    body: Body, layout: Layout, table: Table, name_column: int | None, header_line: int | None
) -> FileReport:
    """Return the report on a table, apart from the row count and step, which are not yet known."""
    firsts = [name for name in ("lower", "upper", "debit", "credit") if name in layout.columns]
    used = {name: layout.columns[name] for name in firsts} | layout.columns
    if name_column is not None:
        used["name"] = name_column
    offers: dict[str, str] = {}
    ignored: list[str | int] = []
    for column in layout.unused:
        if column.number == name_column or column.number in body.also_used:
            continue
        if option := known.option_for(column.title):
            offers[column.title] = option
        elif column.title or column.filled:
            ignored.append(column.title or column.number + 1)
    return FileReport(
        sheet=table.sheet,
        header_line=header_line,
        columns={name: layout.title(column) or column + 1 for name, column in used.items()},
        skipped=body.skipped,
        unused=offers,
        ignored=tuple(ignored),
        hidden=tuple(sorted(table.hidden.intersection(body.lines))) if table.hidden else (),
        row_word=body.row_word,
        remarks=tuple(dict.fromkeys(body.remarks)),
    )


def _normalized(text: str) -> str:
    """Return the text without differences of case, spacing or Unicode form, and 1.0 as 1."""
    plain = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).casefold()
    key = " ".join(plain.split())
    return whole[1] if (whole := _WHOLE.fullmatch(key)) else key


def _parse_flags(cells: list[Any]) -> list[bool]:
    """Return a column of yes and no as bools, or raise for a cell that is neither."""
    texts = list(map(text_of, cells))
    flags = {text: _FLAGS.get(_normalized(text)) for text in set(texts)}
    if None in flags.values():
        index = [flags[text] for text in texts].index(None)
        words = f"yes is {', '.join(_YES)}, and no is {', '.join(_NO)} or nothing"
        cause = f"{texts[index]!r:.60} is neither yes nor no: {words}"
        raise IntervalError(index, "required", cause)
    return [bool(flags[text]) for text in texts]


def _parse_groups(cells: list[Any], body: Body) -> list[str | None]:
    """Return each row's group as it was first spelt, or None, and remark on any respelling."""
    texts = list(map(text_of, cells))
    firsts: dict[str, str] = {}
    labels: dict[str, str | None] = {}
    for text in dict.fromkeys(texts):
        key = _normalized(text)
        labels[text] = None if key in _NO_GROUP else firsts.setdefault(key, text)
    changed = [(text, label) for text, label in labels.items() if text and label != text]
    for text, label in changed[:_MAX_REMARKS]:
        body.remarks.append(
            f"{text!r:.40} is " + (f"the group {label!r:.40}" if label else "no group")
        )
    if len(changed) > _MAX_REMARKS:
        body.remarks.append(f"{len(changed) - _MAX_REMARKS:,} more group labels were read likewise")
    return list(map(labels.__getitem__, texts))


def _choose_names(body: Body, layout: Layout) -> tuple[int | None, list[Any] | None]:
    """Return the column that names the intervals and the names, or None for both.

    The best column with no blanks or repeats wins. Failing that, each name gets its line number.
    """
    fallback, texts = None, []
    for column in [layout.columns["name"]] if "name" in layout.columns else layout.labels:
        has_description = fallback is not None and known.is_description(layout.title(fallback))
        if has_description and not known.is_id(layout.title(column)):
            break  # a payee with its line says more than a date does
        names = _names_in(body.cells[column], keeps_integers=body.row_word != "line")
        distinct = set(names)
        if len(distinct) == len(names) and "" not in distinct:
            return column, names
        # Unless the user chose it, a column of yes and no is reported as unused, not made names.
        is_yes_or_no = all(_normalized(str(name)) in _FLAGS for name in distinct)
        if fallback is None and distinct != {""} and ("name" in layout.columns or not is_yes_or_no):
            fallback, texts = column, names
    if fallback is None:
        return None, None
    places = (f"{body.row_word} {line}" for line in body.lines)
    return fallback, [at if x == "" else f"{x} ({at})" for x, at in zip(texts, places, strict=True)]


def _names_in(cells: list[Any], keeps_integers: bool) -> list[Any]:
    """Return a column's cells as names. Only JSON's integers stay integers."""
    if keeps_integers:
        return [cell if type(cell) is int else text_of(cell) for cell in cells]
    # Nearly every cell is text, and saving a call for each shows in a large file.
    return [cell.strip() if type(cell) is str else text_of(cell) for cell in cells]
