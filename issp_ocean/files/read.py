"""Reading a problem from any kind of file."""

import dataclasses
import math
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from issp_ocean.errors import InputError, IntervalError
from issp_ocean.files import delimited, workbook
from issp_ocean.files.cells import parse_columns
from issp_ocean.files.charset import decode_text
from issp_ocean.files.disk import PathLike, naming, read_bytes
from issp_ocean.files.documents import ANY_TOLERANCE, make_problem
from issp_ocean.files.json_problem import read_json_problem
from issp_ocean.files.json_text import parse_json
from issp_ocean.files.note import FileReport
from issp_ocean.files.options import TableOptions
from issp_ocean.files.table import Source, Table, located, read_table
from issp_ocean.files.titles import distinct_units
from issp_ocean.problem import Problem
from issp_ocean.problem.decimals import Number, to_step
from issp_ocean.problem.problem import replace

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_problem(
    path: PathLike,
    target: Number | str | None = None,
    *,
    step: Number | str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    lower_column: str | int | None = None,
    upper_column: str | int | None = None,
    name_column: str | int | None = None,
    total_row: str | None = None,
    hash_rows: str | None = None,
    prefix: str | None = None,
    sense: str | None = None,
    tolerance: Number | str | None = None,
    min_count: int | None = None,
    max_count: int | None = None,
    fixed_cost: Number | None = None,
    required_column: str | int | None = None,
    group_column: str | int | None = None,
    fixed_cost_column: str | int | None = None,
    unit_cost_column: str | int | None = None,
    amount_column: str | int | None = None,
    skip_rows: int = 0,
    header: bool | None = None,
    report: Callable[[FileReport], object] | None = None,
    lot_column: str | int | None = None,
    lot_cost_column: str | int | None = None,
) -> Problem:
    """Read a problem from CSV, TSV or other delimited text, JSON or xlsx.

    The format, the header and the columns are worked out from the contents. Where that would be
    a guess, the error names the option that settles it, as the command line spells it:
    ``--total-row`` is ``total_row`` here.

    Args:
        path: The file, or ``"-"`` for standard input.
        target: The target, in the file's units. It replaces one that a JSON file holds.
        step: The unit of the values, for numbers with decimals, or ``"auto"``. See
            :class:`Problem`. ``"auto"`` keeps a step that a JSON file holds.
        encoding: The character encoding, if it is not Unicode or Windows-1252.
        delimiter: One character, ``"tab"`` or ``"space"``.
        decimal: The decimal mark, ``"."`` or ``","``. The other one then separates thousands.
        sheet: The name of a workbook's sheet, or the key of a table in JSON.
        lower_column, upper_column, name_column: A column's title, or its number from 1.
        total_row: ``"skip"`` or ``"keep"`` rows that look like totals.
        hash_rows: ``"skip"`` or ``"keep"`` rows that start with ``#`` but hold an interval.
        prefix: The start of the problem's variable labels.
        sense, tolerance, min_count, max_count, fixed_cost: As for :class:`Problem`. They replace
            those of a saved problem. The tolerance may be ``"any"``.
        required_column, group_column, fixed_cost_column, unit_cost_column: The columns that hold
            rules and costs. None is used unless you name it.
        lot_column, lot_cost_column: The size and the cost of each item's lot, as for
            :meth:`Problem.from_lots`.
        amount_column: The one column of a plain subset sum.
        skip_rows: How many lines to leave out at the top.
        header: Whether the first row after those holds titles, where that cannot be seen.
        report: Called with a :class:`FileReport` of what was read and skipped. Try ``print``.

    Raises:
        InputError: With the file, line, column and value.

    Examples:
        >>> _ = Path("units.csv").write_text("Unit;PMin MW;PMax MW\\nA;1,5;4\\nB;2;2,25\\n")
        >>> issp.read_problem("units.csv", 6.1, step=0.05)
        <Problem: 2 intervals, target 6.10, step 0.05>
    """
    if fixed_cost is not None and fixed_cost_column is not None:
        raise InputError(
            "--fewest sets every fixed cost to 1, so it cannot go with a column of them"
        )
    if amount_column is not None:
        if lower_column is not None or upper_column is not None:
            raise InputError("--amount-column is both the lower and the upper, so give it alone")
        lower_column = upper_column = amount_column
    chosen = {"lower": lower_column, "upper": upper_column, "name": name_column}
    chosen |= {"required": required_column, "group": group_column}
    chosen |= {"fixed_cost": fixed_cost_column, "unit_cost": unit_cost_column}
    chosen |= {"lot": lot_column, "lot_cost": lot_cost_column}
    if lot_cost_column is not None and lot_column is None:
        raise InputError("--lot-cost-column needs --lot-column")
    columns = {field: str(column) for field, column in chosen.items() if column is not None}
    options = TableOptions(
        delimiter, decimal, sheet, total_row, hash_rows, skip_rows, header, columns
    )
    given: dict[str, Any] = {"target": target, "tolerance": tolerance, "prefix": prefix}
    given |= {
        "sense": sense,
        "min_count": min_count,
        "max_count": max_count,
        "fixed_cost": fixed_cost,
    }
    given["step"] = None if step is None or step == "auto" else to_step(step)
    given = {name: value for name, value in given.items() if value is not None}
    currencies = _parse_amounts(given, decimal)
    has_decimals = given.get("step", 1) < 1 or (
        isinstance(goal := given.get("target"), float | Decimal) and "." in str(goal)
    )

    with naming(path) as name:
        source = _read_source(path, name, encoding, options, has_decimals)
        arguments = source.arguments | given
        currencies |= _parse_amounts(arguments, decimal)
        if currencies and len(units := distinct_units(currencies | source.units)) > 1:
            raise InputError(f"the target and the numbers differ in units: {' and '.join(units)}")
        if "target" not in arguments:
            raise InputError("holds no target; give one with --target")
        if "step" not in given and arguments.get("step", 1) == 1 and not arguments.get("rounded"):
            arguments["step"] = step
        # What the user gives anew may round anew, and then has its note.
        was_rounded = arguments.pop("rounded", False)
        is_as_saved = given.keys().isdisjoint(["target", "tolerance", "step"])
        try:
            problem = make_problem(**arguments, rounded=was_rounded and is_as_saved)
            problem = replace(problem, rounded=True) if was_rounded else problem
        except IntervalError as error:
            raise located(error, source.locate) from None
    if report:
        report(dataclasses.replace(source.report, rows=len(problem), step=problem.step))
    return problem


def _parse_amounts(arguments: dict[str, Any], decimal: str | None) -> set[str]:
    """Turn a target and a tolerance that are text into numbers, and return their currencies."""
    currencies: set[str] = set()
    for name in "target", "tolerance":
        text = arguments.get(name)
        if name == "tolerance" and str(text).strip().casefold() in (ANY_TOLERANCE, "inf"):
            arguments[name] = math.inf
        elif isinstance(text, str):
            # A lone point is read as a program would read it, whatever the file's convention.
            mark = "." if re.fullmatch(r"[-+\d.eE]*", text) and text.count(".") < 2 else decimal
            try:
                numbers, found = parse_columns({name: [text]}, mark, False)[name]
            except IntervalError as error:
                raise InputError(f"{name} {error.cause}") from None
            arguments[name], currencies = Decimal(str(numbers[0])), currencies | found
    return currencies


def _read_source(
    path: PathLike, name: str, encoding: str | None, options: TableOptions, has_decimals: bool
) -> Source:
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return read_table(workbook.read_sheet(data, options), options)
    text = decode_text(data, encoding, name)
    del data
    if not text or text.isspace():
        raise InputError("is empty")
    if Path(path).suffix.lower() == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[][{\d"-])', text):
        return read_json_problem(parse_json(text), options)
    options.refuse("is no workbook", "sheet")
    rows, delimiter = delimited.read_rows(text, options, has_decimals)
    return read_table(Table(rows, point_is_likely=delimiter == ","), options)
