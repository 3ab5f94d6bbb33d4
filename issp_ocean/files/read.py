"""Reading a problem from any kind of file."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from issp_ocean.errors import InputError, IntervalError
from issp_ocean.files import delimited, workbook
from issp_ocean.files.cells import parse_columns
from issp_ocean.files.charset import decode_text
from issp_ocean.files.disk import PathLike, naming, read_bytes
from issp_ocean.files.documents import make_problem
from issp_ocean.files.json_problem import read_json_problem
from issp_ocean.files.json_text import parse_json
from issp_ocean.files.options import TableOptions
from issp_ocean.files.table import Source, located, read_table
from issp_ocean.problem import Problem
from issp_ocean.problem.decimals import Number, to_step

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
) -> Problem:
    """Read a problem from CSV, TSV or other delimited text, JSON or xlsx.

    The format, the header and the columns are worked out from the contents. Where that would be
    a guess, the error names the option that settles it, as the command line spells it:
    ``--total-row`` is ``total_row`` here.

    Args:
        path: The file, or ``"-"`` for standard input.
        target: The target, in the file's units. It replaces one that a JSON file holds.
        step: The unit of the values, for numbers with decimals. See :class:`Problem`.
        encoding: The character encoding, if it is not Unicode or Windows-1252.
        delimiter: One character, ``"tab"`` or ``"space"``.
        decimal: The decimal mark, ``"."`` or ``","``. The other one then separates thousands.
        sheet: The name of a workbook's sheet.
        lower_column, upper_column, name_column: A column's title, or its number from 1.
        total_row: ``"skip"`` or ``"keep"`` rows that look like totals.
        hash_rows: ``"skip"`` or ``"keep"`` rows that start with ``#`` but hold an interval.
        prefix: The start of the problem's variable labels.
        sense, tolerance, min_count, max_count, fixed_cost: As for :class:`Problem`. They replace
            those of a saved problem.
        required_column, group_column, fixed_cost_column, unit_cost_column: The columns that hold
            rules and costs. None is used unless you name it.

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
    columns = lower_column, upper_column, name_column
    rule_columns = {"required": required_column, "group": group_column}
    rule_columns |= {"fixed_cost": fixed_cost_column, "unit_cost": unit_cost_column}
    options = TableOptions(delimiter, decimal, sheet, *columns, total_row, hash_rows, rule_columns)
    unit = None if step is None else to_step(step)
    given = {"target": _parse_target(target, decimal), "step": unit, "prefix": prefix}
    given |= {"sense": sense, "tolerance": _parse_target(tolerance, decimal)}
    given |= {"min_count": min_count, "max_count": max_count, "fixed_cost": fixed_cost}
    with naming(path) as name:
        source = _read_source(path, name, encoding, options, unit is not None and unit < 1)
        saved = source.settings | {"target": _parse_target(source.settings.get("target"), decimal)}
        if saved.get("step") == 1 and not saved.get("rounded"):
            del saved["step"]
        arguments: dict[str, Any] = saved | {
            key: value for key, value in given.items() if value is not None
        }
        if arguments["target"] is None:
            raise InputError("holds no target; give one with --target")
        try:
            return make_problem(
                lower=source.lower, upper=source.upper, names=source.names, **arguments
            )
        except IntervalError as error:
            raise located(error, source.locate) from None


def _parse_target(target: Number | str | None, decimal: str | None) -> Number | None:
    if not isinstance(target, str):
        return target
    try:
        # With a point it is read as a program would read it, whatever the file's convention.
        mark = decimal if "," in target else "."
        return Decimal(str(parse_columns({"target": [target]}, mark, True)[0][0]))
    except IntervalError as error:
        raise InputError(f"target {error.cause}") from None


def _read_source(
    path: PathLike, name: str, encoding: str | None, options: TableOptions, has_decimals: bool
) -> Source:
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return read_table(workbook.read_rows(data, options), options, point_is_likely=False)
    if options.sheet is not None:
        raise InputError("is no workbook, so --sheet does not apply")
    text = decode_text(data, encoding, name)
    del data
    if not text or text.isspace():
        raise InputError("is empty")
    if Path(path).suffix.lower() == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[][{\d"-])', text):
        return read_json_problem(parse_json(text), options)
    rows, delimiter = delimited.read_rows(text, options, has_decimals)
    return read_table(rows, options, point_is_likely=delimiter == ",")
