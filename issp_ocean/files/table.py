"""From rows of cells to the arguments of a problem, with no row lost or added by a guess."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from issp_ocean.errors import InputError, IntervalError
from issp_ocean.files import titles as known
from issp_ocean.files import totals
from issp_ocean.files.cells import parse_columns, parse_flags
from issp_ocean.files.disk import check_count
from issp_ocean.files.layout import HEAD_ROWS, Layout, Row, find_layout, text_of, texts_of
from issp_ocean.files.note import FileReport
from issp_ocean.files.options import TableOptions
from issp_ocean.files.rows import Body, collect

_NUMBERS = "lower", "upper", "lot", "fixed_cost", "unit_cost", "lot_cost"


@dataclass(frozen=True)
class Table:
    """Rows, and what their file says about them besides."""

    rows: Iterable[Row]
    point_is_likely: bool = False  # that 1.200 is a fraction
    sheet: str | None = None
    hidden: frozenset[int] = frozenset()
    formats: Mapping[int, set[str]] = field(default_factory=dict)  # the units shown in each column


@dataclass(frozen=True)
class Source:
    """What a file says. ``locate`` tells where an interval's field stands in it."""

    arguments: dict[str, Any]  # of Problem, and `rounded`
    locate: Callable[[int, str], str]
    report: FileReport
    units: frozenset[str] = frozenset()


def located(error: IntervalError, locate: Callable[[int, str], str]) -> InputError:
    named = "" if error.name is None else f", interval {error.name!r:.60}"
    return InputError(f"{locate(error.index, error.field)}{named}: {error.field} {error.cause}")


def read_table(table: Table, options: TableOptions) -> Source:
    rows = iter(table.rows)
    head = list(itertools.islice((row for row in rows if texts_of(row[1])), HEAD_ROWS))
    layout = find_layout(head, options)
    body = collect(
        itertools.chain(head[layout.first_row :], rows), layout, wanted_columns(layout), options
    )
    above = layout.first_row if layout.header_row is None else layout.header_row
    body.skipped |= dict.fromkeys(range(1, options.skip_rows + 1), "as asked")
    body.skipped |= {line: "above the table" for line, _ in head[:above]}
    units = {column: set(found) for column, found in table.formats.items()}
    if layout.units_row is not None:
        line, cells = head[layout.units_row]
        body.skipped[line] = "units"
        for column, text in enumerate(texts_of(cells)):
            units.setdefault(column, set()).update({known.unit_of(text)} - {""})
    check_count(len(body.lines))
    if not body.lines:
        raise InputError("has a header, but no intervals under it")
    if not layout.titles and options.header is None:
        _refuse_row_numbers(body, layout, options)
    header_line = None if layout.header_row is None else head[layout.header_row][0]
    report = FileReport(
        sheet=table.sheet,
        header_line=header_line,
        hidden=tuple(sorted(table.hidden.intersection(body.lines))) if table.hidden else (),
    )
    return read_body(body, layout, options, table.point_is_likely, units, report)


def wanted_columns(layout: Layout) -> list[int]:
    return sorted({*layout.columns.values(), *layout.labels, *_currency_columns(layout)})


def read_body(
    body: Body,
    layout: Layout,
    options: TableOptions,
    point_is_likely: bool,
    units: dict[int, set[str]],
    report: FileReport,
) -> Source:
    columns, is_json = layout.columns, report.row_word != "line"

    def place(index: int) -> str:
        return f"{report.row_word} {body.lines[index]}"

    def locate(index: int, field: str) -> str:
        is_known = field in columns and not is_json
        return place(index) + (f", {layout.describe(columns[field])}" if is_known else "")

    labelled = {} if options.total_row == "keep" else totals.labelled_rows(body, layout.labels)
    if labelled and options.total_row is None:
        index = min(labelled, key=lambda index: not totals.is_only_a_total(labelled[index]))
        raise totals.ask(place(index), f"is named {labelled[index]!r:.60}")
    # These go before parsing, since a total may leave a cell empty.
    if certain := [index for index, label in labelled.items() if totals.is_only_a_total(label)]:
        body.drop(certain, "a total")
        labelled = totals.labelled_rows(body, layout.labels)
    cells = {name: body.cells[columns[name]] for name in _NUMBERS if name in columns}
    if columns["lower"] == columns["upper"]:
        columns = columns | {"amount": columns["lower"]}
        cells = {"amount": cells.pop("lower")} | {x: cells[x] for x in cells.keys() - {"upper"}}
    try:
        parsed = parse_columns(cells, options.decimal, point_is_likely)
        arguments = {name: numbers for name, (numbers, _) in parsed.items()}
        if "amount" in arguments:
            arguments["lower"] = arguments["upper"] = arguments.pop("amount")
        bounds = [arguments["lower"], arguments["upper"]]
        summed = totals.confirmed_totals(bounds, labelled, place) if labelled else []
        if not (summed or certain or is_json or options.total_row == "keep"):
            summed = totals.unlabelled_totals(
                bounds, body.cells[layout.labels[0]] if layout.labels else None
            )
        if summed and options.total_row is None:
            raise totals.ask(place(summed[0]), "is the sum of the rows above it")
        if summed:
            kept = body.drop(summed, "a total")
            arguments = {name: [numbers[i] for i in kept] for name, numbers in arguments.items()}
        if "required" in columns:
            arguments["required"] = parse_flags(body.cells[columns["required"]])
    except IntervalError as error:
        raise located(error, locate) from None
    if "group" in columns:
        arguments["group"] = [text_of(cell) or None for cell in body.cells[columns["group"]]]
    for name, (_, currencies) in parsed.items():
        units.setdefault(columns[name], set()).update(currencies)
    shared = _shared_units(body, layout, options, units)
    name_column, arguments["names"] = _names(body, layout, report.row_word)
    used = {x: layout.columns[x] for x in ("lower", "upper")} | layout.columns
    used |= {} if name_column is None else {"name": name_column}
    unused = {x: known.option_for(x) for c, x in enumerate(layout.titles) if c not in used.values()}
    report = dataclasses.replace(
        report,
        columns={name: layout.title(column) or column + 1 for name, column in used.items()},
        skipped=body.skipped,
        unused={title: option for title, option in unused.items() if option},
    )
    return Source(arguments, locate, report, shared)


def _refuse_row_numbers(body: Body, layout: Layout, options: TableOptions) -> None:
    """With no header, the first numbers may be row numbers."""
    lowers = list(map(text_of, body.cells[layout.columns["lower"]][:HEAD_ROWS]))
    is_pair = layout.columns["lower"] != layout.columns["upper"]
    if (
        is_pair
        and "lower" not in options.columns
        and len(lowers) > 2
        and lowers == list(map(str, range(1, len(lowers) + 1)))
    ):
        raise InputError(
            "the first numbers count the rows. Give --amount-column 2 if they are row numbers, or "
            "--header no if they are the lowers"
        )


def _currency_columns(layout: Layout) -> list[int]:
    titles = enumerate(map(known.words_of, layout.titles))
    return [column for column, words in titles if words in (["currency"], ["ccy"], ["währung"])]


def _shared_units(
    body: Body, layout: Layout, options: TableOptions, units: dict[int, set[str]]
) -> frozenset[str]:
    """The unit of the bounds, if any is stated. Raises if they have more than one."""
    is_chosen = options.columns.keys() >= {"lower", "upper"}
    stated = {}
    for column in layout.columns["lower"], layout.columns["upper"]:
        # The brackets in a title that the user chose may hold anything.
        titled = {
            x
            for x in known.units_in(layout.title(column))
            if not is_chosen or known.is_known_unit(x)
        }
        stated[column] = titled | units.get(column, set())
    if len({"%" in found for found in stated.values()}) > 1:
        stated = {column: found or {"no unit"} for column, found in stated.items()}
    for column in _currency_columns(layout):
        stated[column] = {known.unit_of(text) for text in set(map(text_of, body.cells[column]))} - {
            ""
        }
    costs = {c: units[c] for name, c in layout.columns.items() if name.endswith("_cost")}
    for together in stated, costs:
        if len(known.distinct_units(set().union(*together.values()))) > 1:
            where = (
                f"{layout.describe(c)} is in {' and '.join(sorted(x))}"
                for c, x in together.items()
                if x
            )
            raise InputError(f"the units differ: {', and '.join(where):.300}; convert them to one")
    return frozenset().union(*stated.values())


def _names(body: Body, layout: Layout, row_word: str) -> tuple[int | None, list[Any] | None]:
    """The first id that has no repeats; or else the best text, with the line where that repeats."""
    fallback: tuple[int | None, list[Any]] = None, []
    for column in [layout.columns["name"]] if "name" in layout.columns else layout.labels:
        title = layout.title(column)
        if (
            fallback[0] is not None
            and known.is_description(layout.title(fallback[0]))
            and not known.is_id(title)
        ):
            break  # a payee with its line says more than a date does
        keeps_ints = row_word != "line"
        names = [
            x.strip() if type(x) is str else x if keeps_ints and type(x) is int else text_of(x)
            for x in body.cells[column]
        ]
        distinct = set(names)
        if len(distinct) == len(names) and "" not in distinct:
            return column, names
        if fallback[0] is None and distinct != {""}:
            fallback = column, names
    places = (f"{row_word} {line}" for line in body.lines)
    return fallback[0], [
        f"{x} ({at})" if x != "" else at for x, at in zip(fallback[1], places, strict=False)
    ] or None
