"""Parse a table's bounds and costs, under one decimal mark where the cells allow that."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from issp_ocean.common.decimals import EXACT, ONE, decimal_places, to_decimal, without_noise
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.io.tables import titles as known
from issp_ocean.io.tables.cells import (
    Cells,
    Parsed,
    count_if,
    has_no_number,
    is_number,
    is_zero,
    text_of,
)
from issp_ocean.io.tables.columns import sides_option
from issp_ocean.io.tables.layout import Layout
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.rows import Body
from issp_ocean.io.tables.titles import CREDIT, DEBIT

COSTS = "fixed_cost", "unit_cost", "lot_cost"


@dataclass(frozen=True)
class Numbers:
    """This class holds a table's parsed columns.

    Attributes:
        mark: The decimal mark of the bounds, if the user or a cell settles it.
        fields: Each field's column. A plain subset sum has an ``amount`` in place of its bounds.
    """

    mark: str | None
    fields: dict[str, Parsed]


def read_bounds(
    body: Body, layout: Layout, options: TableOptions, point_is_likely: bool
) -> Numbers:
    """Parse the columns that hold the intervals, after dealing with rows that have no amount."""
    columns = _bound_cells(body, layout)
    if DEBIT in layout.columns or any(column.may_lack_numbers for column in columns):
        _drop_blank_rows(body, layout, options)
        if DEBIT in layout.columns:
            for number in layout.number_columns:
                body.cells[number] = _blanks_as_zero(body.cells[number])
        columns = _bound_cells(body, layout)

    mark = options.decimal or _decimal_mark(columns, body, layout, point_is_likely)
    return Numbers(mark, {column.field: column.parse(mark or ".") for column in columns})


def _decimal_mark(
    columns: list[Cells], body: Body, layout: Layout, point_is_likely: bool
) -> str | None:
    """Return the decimal mark that the bounds show, or None if they do not need one.

    If they need one and show none, the costs may settle it. Otherwise this raises an error.
    """
    if mark := _shown_mark(columns):
        return mark
    doubt = next(filter(None, (column.doubt(point_is_likely) for column in columns)), None)
    if doubt is None:
        return None
    costs = [Cells(x, body.cells[layout.columns[x]]) for x in COSTS if x in layout.columns]
    if not (mark := _shown_mark(costs)):
        raise doubt
    body.remarks.append(f"the decimal mark is '{mark}', as in the costs")
    return mark


def _shown_mark(columns: list[Cells]) -> str | None:
    return next(filter(None, (column.shown_mark for column in columns)), None)


def read_lots_and_costs(
    body: Body, layout: Layout, options: TableOptions, numbers: Numbers, point_is_likely: bool
) -> Numbers:
    """Return ``numbers`` with the lots and costs added, each under its own decimal mark."""
    fields = dict(numbers.fields)
    for name in [name for name in ("lot", *COSTS) if name in layout.columns]:
        column = Cells(name, body.cells[layout.columns[name]])
        if name in COSTS and column.may_lack_numbers:
            column = Cells(name, _costs_with_blanks(body, layout, options, name))
        mark = column.shown_mark or numbers.mark
        if mark is None and (doubt := column.doubt(point_is_likely)):
            raise doubt
        if numbers.mark and mark != numbers.mark:
            body.remarks.append(f"{name} has the decimal mark '{mark}', unlike the bounds")
        elif mark == "," and not numbers.mark:
            body.remarks.append(f"{name} has a decimal comma; if the bounds do, give --decimal ','")
        fields[name] = column.parse(mark or ".")
    return Numbers(numbers.mark, fields)


def to_decimals(numbers: Any, name: str) -> list[Decimal]:
    """Return the numbers as decimals with no float noise. ``name`` is the field, for errors."""
    decimals = []
    for index, number in enumerate(numbers):
        try:
            decimals.append(without_noise(to_decimal(number)))
        except InputError as error:
            raise IntervalError(index, name, str(error)) from None
    return decimals


def rounded(numbers: Any, name: str, places: int) -> list[Decimal]:
    """Return the numbers rounded to so many decimal places, with halves away from zero."""
    unit = ONE.scaleb(-places)
    return [x.quantize(unit, ROUND_HALF_UP, EXACT) for x in to_decimals(numbers, name)]


def first_finer_than(numbers: Any, name: str, places: int) -> tuple[int, Decimal] | None:
    """Return the index and value of the first number with more decimal places, if any."""
    for index, number in enumerate(to_decimals(numbers, name)):
        if decimal_places(number) > places:
            return index, number
    return None


def _bound_cells(body: Body, layout: Layout) -> list[Cells]:
    """Return the columns that make the intervals: debit and credit, one amount, or two bounds."""
    first, second = layout.number_columns
    if DEBIT in layout.columns:
        return [Cells(DEBIT, body.cells[first]), Cells(CREDIT, body.cells[second])]
    if first == second:
        return [Cells("amount", body.cells[first])]
    return [Cells("lower", body.cells[first]), Cells("upper", body.cells[second])]


def _drop_blank_rows(body: Body, layout: Layout, options: TableOptions) -> None:
    """Drop the rows with no amount if the user says so, and otherwise raise for the first."""
    first, second = layout.number_columns
    rows = enumerate(zip(body.cells[first], body.cells[second], strict=True))
    blank = [index for index, cells in rows if all(map(has_no_number, cells))]
    if not blank:
        return
    for index in blank:
        _refuse_stray_number(body, layout, index)
    if options.blank_rows == "skip":
        body.drop(blank, "no amount")
        return
    text = text_of(body.cells[first][blank[0]])
    what = f"{text!r:.60} is not a number" if text else "is empty"
    name = "lower" if first != second and DEBIT not in layout.columns else "amount"
    advice = "to leave out every row with no amount, give --blank-rows skip"
    raise IntervalError(blank[0], name, f"{what}; {advice}")


def _refuse_stray_number(body: Body, layout: Layout, index: int) -> None:
    """Raise if a row with no amount has a number in a column where other rows have none."""
    cells = body.rows_without_number.get(body.lines[index], ())
    amounts = layout.described[layout.number_columns[0]]
    if known.side_of(amounts.title):  # the user has asked for the debits alone, or the credits
        return
    for column, cell in zip(layout.described, cells, strict=False):
        if column.number in layout.number_columns or not is_number(cell) or is_zero(text_of(cell)):
            continue
        pairs = zip(amounts.texts, column.texts, strict=True)
        beside_amounts = [text for amount, text in pairs if is_number(amount)]
        if not beside_amounts or 2 * count_if(is_number, beside_amounts) > len(beside_amounts):
            continue
        found = (
            f"{body.place(index)} has no number in {amounts}, but {text_of(cell)!r:.40} in {column}"
        )
        if any(beside_amounts):
            raise InputError(
                f"{found}. It looks a cell short or over; put its cells in their columns"
            )
        raise InputError(
            f"{found}. If those are debits and credits, give {sides_option(amounts, column)}; "
            "or else move the number, or take it out"
        )


def _is_blank(cell: object) -> bool:
    return not text_of(cell).strip("-\u2013\u2014")


def _blanks_as_zero(cells: list[Any]) -> list[Any]:
    return ["0" if _is_blank(cell) else cell for cell in cells]


def _costs_with_blanks(body: Body, layout: Layout, options: TableOptions, name: str) -> list[Any]:
    """Return a cost column with 0 for each blank if the user says so, or else raise."""
    cells = body.cells[layout.columns[name]]
    blank = [index for index, cell in enumerate(cells) if _is_blank(cell)]
    if blank and options.blank_costs is None:
        raise IntervalError(blank[0], name, "is empty; if that means 0, give --blank-costs zero")
    if blank:
        body.remarks.append(f"took {len(blank):,} blank {name} as 0")
    return _blanks_as_zero(cells)
