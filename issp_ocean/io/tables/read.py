"""Read a problem from any kind of file."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

from issp_ocean.common.decimals import Number, to_step
from issp_ocean.common.disk import PathLike, naming, read_bytes
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.io.charset import decode_text
from issp_ocean.io.documents import ANY_TOLERANCE, make_problem
from issp_ocean.io.json_text import parse_json
from issp_ocean.io.tables import delimited, workbook
from issp_ocean.io.tables.cells import Cells, parse_column
from issp_ocean.io.tables.file_report import FileReport
from issp_ocean.io.tables.json_problem import read_json_problem
from issp_ocean.io.tables.options import NO_COLUMN, TableOptions, to_lines
from issp_ocean.io.tables.table import Source, Table, read_table
from issp_ocean.io.tables.titles import distinct_units
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace

# The first bytes of an xls file and of an xlsx file, and the first characters of JSON.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[][{\d"-])')

_AS_PROGRAMS_WRITE = re.compile(r"\s*[-+\d.eE]*\s*")
_MAY_BE_A_LIST = re.compile(r"\d[, ]\d")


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
    debit_column: str | int | None = None,
    credit_column: str | int | None = None,
    sign_column: str | int | None = None,
    positive: str | None = None,
    skip_lines: str | Iterable[int] | None = None,
    blank_rows: str | None = None,
    balance_rows: str | None = None,
    blank_costs: str | None = None,
    extra_cells: str | None = None,
    currency: str | None = None,
    units: str | None = None,
    round_to: int | None = None,
) -> Problem:
    r"""Read a problem from CSV, TSV or other delimited text, JSON or xlsx.

    The format, the header and the columns are worked out from the contents. Where that would be
    a guess, the error names the option that settles it, as the command line spells it:
    ``--total-row`` is ``total_row`` here. The notes below list what needs no option.

    Args:
        path: The file, or ``"-"`` for standard input.
        target: The target, in the file's units. It replaces one that a JSON file holds. Text is
            read under the file's decimal mark.
        step: The unit of the values, for numbers with decimals, or ``"auto"``. See
            :class:`Problem`. ``"auto"`` keeps a step that a JSON file holds.
        encoding: The character encoding, if it is not Unicode or Windows-1252.
        delimiter: One character, ``"tab"`` or ``"space"``.
        decimal: The decimal mark, ``"."`` or ``","``. The other one then separates thousands.
        sheet: The name of a workbook's sheet, or the key of a table in JSON.
        lower_column: The column of lower bounds. Give any column by its title or its number from 1.
        upper_column: The column of upper bounds.
        name_column: The column that names the intervals.
        total_row: ``"skip"`` or ``"keep"`` rows that look like totals.
        hash_rows: ``"skip"`` or ``"keep"`` rows that start with ``#`` but hold an interval.
        prefix: The start of the problem's variable labels.
        sense: Where the total may be. This and the next four are as for :class:`Problem`, and
            replace those of a saved problem.
        tolerance: How far the total may be from the target, or ``"any"``.
        min_count: The fewest intervals to select.
        max_count: The most intervals to select.
        fixed_cost: One cost for selecting any interval.
        required_column: The column that says yes for each interval that must be selected. No
            column is used for a rule or a cost unless you name it.
        group_column: The column of groups. At most one interval of a group is selected.
        fixed_cost_column: The column with the cost of selecting each interval.
        unit_cost_column: The column with the cost of each unit of an interval's value.
        lot_column: The column with the size of each item's lot, as for :meth:`Problem.from_lots`.
        lot_cost_column: The column with the cost of each lot.
        amount_column: The one column of a plain subset sum.
        skip_rows: How many lines to leave out at the top.
        header: Whether the first row after those holds titles, where that cannot be seen.
        debit_column: The column of debits. With ``credit_column``, it makes one signed amount.
        credit_column: The column of credits.
        sign_column: A column that says which side each amount is on, or ``"none"``.
        positive: ``"debit"`` or ``"credit"``: the side that counts as positive. For a sign column
            of other words, those that are positive, with commas between them.
        skip_lines: Lines to leave out, as numbers or as text such as ``"4,7-9"``.
        blank_rows: ``"skip"`` rows with no amount.
        balance_rows: ``"skip"`` or ``"keep"`` rows such as an opening balance.
        blank_costs: ``"zero"``, if that is what a blank cost means.
        extra_cells: ``"ignore"`` cells past the table's edge.
        currency: Read only the rows with this code in their column of currencies.
        units: ``"ignore"`` units and currencies that differ.
        round_to: Round the bounds to so many decimal places, as a spreadsheet shows them.
        report: Called with a :class:`FileReport` of what was read and skipped. Try ``print``.

    Returns:
        The problem, with an interval for each row of the table.

    Raises:
        InputError: If the file cannot be read, or could mean two things. The message gives the
            file, line, column and value.
        ImportError: If the file is a workbook, and the ``xlsx`` extra is not installed.

    Notes:
        These layouts and spellings need no option:

        - Text may be UTF-8, UTF-16 or UTF-32. Other text is read as Windows-1252, with a note.
        - The delimiter may be a comma, semicolon, tab, ``|`` or spaces, or be set by a ``sep=``
          line. Any line ending will do.
        - The reader skips titles above the header, a row of units below it, empty rows, ``#`` and
          ``//`` comments, a repeated header, a Markdown fence, and a closing ``Source:`` or
          ``Note:`` line.
        - Numbers may look like ``22.0``, ``1e3``, ``1,5``, ``1,200.5``, ``1.200,5``, ``1 200`` or
          ``1'200``. The columns of bounds decide which decimal mark the file uses.
        - Money, in the target too, may look like ``$1,200.00``, ``1.250,40 €``, ``USD 7.00`` or
          ``1.200,-``, and ``$ -`` is 0. A negative may look like ``-$4.50``, ``(45.50)`` or
          ``45.50-``, or have a Unicode minus.
        - Yes may be ``yes``, ``y``, ``true``, ``x``, ``1``, a tick, or a word such as ``ja``,
          ``oui`` or ``sí``. No may be ``no``, ``n``, ``false``, ``0``, ``-`` or an empty cell.
        - Group labels match whatever their case, spacing or Unicode form, and ``1`` matches
          ``1.0``. The labels ``-`` and ``n/a`` mean no group. Merged cells share their label.
        - JSON may be ``{"lower": [...], "upper": [...]}``, a list of objects, pairs or numbers, or
          an object of those keyed by name. The table may sit under one key. The keys ``"names"``,
          ``"target"`` and ``"step"`` are optional. A saved solution or job gives its problem.
        - In a workbook, the one visible sheet that has a table is read. A formula gives its saved
          result. Hidden rows are read, with a note.

        Unless you name the columns of bounds, they are chosen in only two cases:

        - The whole title is a known one, apart from units. The known pairs are ``lower`` and
          ``upper``, ``min`` and ``max``, and ``low`` and ``high``, also in forms such as
          ``PMin MW`` or ``Min Order Qty``. ``Amount`` serves as both bounds, and so does
          ``Net Amount`` if no other column holds money.
        - No other column could be meant, apart from ids and a statement's balance. Two columns are
          taken as bounds if their titles differ only in min and max, or if there is no header and
          their numbers look like bounds.

        Names come from the column ``name``, or else from the first column of ids with no repeats.
        A repeated name gets its line number, as in ``Acme (line 7)``.

        The reader asks about each of the following:

        - ``1,200`` may mean 1200 or 1.2. So may ``1.200``, unless the delimiter is a
          comma. A line such as ``100,200`` or ``4 100`` may be one number or two.
        - A row that says "Total", or that is the sum of the rows above it, may be no interval.
          ``total_row="skip"`` drops a row called just ``Total``. It drops one such as
          ``North Total`` only if that is the sum of the rows beside it.
        - ``#1,10,20`` may be a comment, and ``Item,2024`` or ``0,1`` may be a header.
        - Either debits or credits may be positive. The side may be shown by two columns, by a cell
          such as ``100.00 CR``, by a workbook's number format, or by a column of labels such as
          ``Dr`` and ``Cr``, ``S`` and ``H``, or ``Af`` and ``Bij``. If no amount has a sign, a
          label such as ``Credit note`` also raises the question, and any other column of a few
          repeated labels gets a note. ``positive="sale"`` then makes a refund negative.
        - A row may have no amount, an empty cost, or cells past the last column.
          ``blank_rows="skip"`` still refuses a row whose number is in the wrong column, unless
          you chose a column whose title says debits or credits.
        - Amounts may be in different currencies or units.

        Any other row that lacks its numbers is an error. For an interval with no upper limit,
        write the most that it could take. A workbook's cell that shows 21.49 and holds 21.48925
        is read as 21.48925, with a note, unless you give ``round_to``.

    Examples:
        >>> _ = Path("units.csv").write_text("Unit;PMin MW;PMax MW\nA;1,5;4\nB;2;2,25\n")
        >>> issp.read_problem("units.csv", 6.1, step=0.05)
        <Problem: 2 intervals, target 6.10, step 0.05>
    """
    _refuse_data_frame(path)
    columns = _chosen_columns(
        amount=amount_column,
        lower=lower_column,
        upper=upper_column,
        debit=debit_column,
        credit=credit_column,
        sign=sign_column,
        name=name_column,
        required=required_column,
        group=group_column,
        fixed_cost=fixed_cost_column,
        unit_cost=unit_cost_column,
        lot=lot_column,
        lot_cost=lot_cost_column,
    )
    if fixed_cost is not None and "fixed_cost" in columns:
        raise InputError(
            "--fewest sets every fixed cost to 1, so it cannot go with a column of them"
        )
    options = TableOptions(
        delimiter=delimiter,
        decimal=decimal,
        sheet=sheet,
        header=header,
        columns=columns,
        skip_rows=skip_rows,
        skip_lines=to_lines(skip_lines),
        total_row=total_row,
        hash_rows=hash_rows,
        balance_rows=balance_rows,
        blank_rows=blank_rows,
        blank_costs=blank_costs,
        extra_cells=extra_cells,
        positive=positive,
        currency=currency,
        units=units,
        round_to=round_to,
    )
    given: dict[str, Any] = {
        "target": target,
        "tolerance": tolerance,
        "prefix": prefix,
        "sense": sense,
        "min_count": min_count,
        "max_count": max_count,
        "fixed_cost": fixed_cost,
        "step": None if step is None or step == "auto" else to_step(step),
    }
    given = {name: value for name, value in given.items() if value is not None}

    with naming(path) as name:
        source = _read_source(path, name, encoding, options, _has_decimals(given))
        amounts, remarks = _read_amounts(source.arguments | given, source, options)
        problem = _problem_of(source, given, amounts, step)
    if report:
        remarks = [*source.report.remarks, *remarks]
        rows = _count_rows(problem)
        report(
            dataclasses.replace(source.report, rows=rows, step=problem.step, remarks=tuple(remarks))
        )
    return problem


def _refuse_data_frame(path: object) -> None:
    """Raise for a data frame, which is known by its class's name so that pandas is not needed."""
    if any(kind.__name__ == "DataFrame" for kind in type(path).__mro__):
        raise InputError(
            "read_problem takes the name of a file, not a DataFrame. Pass its columns to Problem: "
            'issp.Problem(frame["min"], frame["max"], target, names=frame["name"], step="auto")'
        )


def _chosen_columns(**choices: str | int | None) -> dict[str, str]:
    """Return the columns that the user named, by field, or raise if they conflict."""
    columns = {field: str(choice) for field, choice in choices.items() if choice is not None}
    ways = [{"amount"}, {"lower", "upper"}, {"debit", "credit"}]
    if len([way for way in ways if way & columns.keys()]) > 1:
        raise InputError(
            "give --amount-column alone, or --lower-column and --upper-column, "
            "or --debit-column and --credit-column"
        )
    if ("debit" in columns) != ("credit" in columns):
        raise InputError(
            "--debit-column and --credit-column go together; "
            "for a single column, give --amount-column"
        )
    if "debit" in columns and columns.get("sign", NO_COLUMN) != NO_COLUMN:
        raise InputError(
            "--debit-column and --credit-column give the signs, so leave out --sign-column"
        )
    if "lot_cost" in columns and "lot" not in columns:
        raise InputError("--lot-cost-column needs --lot-column")
    if "amount" in columns:
        columns["lower"] = columns["upper"] = columns.pop("amount")
    return columns


def _has_decimals(given: dict[str, Any]) -> bool:
    """Return whether the step or the target suggests that the file has decimals."""
    target = given.get("target")
    if isinstance(target, str):
        target = _parse_amount("target", target, ".")[0]
    return given.get("step", 1) < 1 or (isinstance(target, float | Decimal) and "." in str(target))


def _read_amounts(
    arguments: dict[str, Any], source: Source, options: TableOptions
) -> tuple[dict[str, Number], list[str]]:
    """Parse the target and the tolerance if they are text, and return them with any remarks."""
    amounts: dict[str, Number] = {}
    remarks = []
    for name in "target", "tolerance":
        if not isinstance(text := arguments.get(name), str):
            continue
        if name == "tolerance" and text.strip().casefold() in (ANY_TOLERANCE, "inf"):
            amounts[name] = math.inf
            continue
        mark = _mark_of_amount(name, text, options.decimal or source.mark)
        amount, currencies = _parse_amount(name, text, mark)
        units = distinct_units(currencies | source.units)
        if currencies and len(units) > 1:
            raise InputError(
                f"the {name} and the numbers differ in units: {' and '.join(units)}; "
                "convert it, or give --units ignore"
            )
        if _MAY_BE_A_LIST.search(text) or (mark == "," and "." in text):
            remarks.append(f"{name} {text!r:.60} is read as the one number {amount}")
        amounts[name] = amount
    return amounts, remarks


def _mark_of_amount(name: str, text: str, file_mark: str | None) -> str:
    """Return the decimal mark of a target or a tolerance, or raise if it goes against the file's.

    A number such as 20.5, as programs write it, is accepted with any file.
    """
    cells = Cells(name, [text])
    if _AS_PROGRAMS_WRITE.fullmatch(text):
        return cells.shown_mark or file_mark or "."
    if file_mark and cells.shown_mark not in (None, file_mark):
        raise InputError(
            f"{name} {text!r:.60} is not one number, since the file's decimal mark is "
            f"'{file_mark}'; give a single {name}, with '{file_mark}' before any decimals"
        )
    mark = file_mark or cells.shown_mark
    if mark is None and (doubt := cells.doubt(point_is_likely=False)):
        raise InputError(f"{name} {doubt.cause}")
    return mark or "."


def _problem_of(
    source: Source, given: dict[str, Any], amounts: dict[str, Number], step: Number | str | None
) -> Problem:
    """Build the problem from the file, the given arguments, and the parsed ``amounts``."""
    arguments: dict[str, Any] = source.arguments | given | amounts
    if "target" not in arguments:
        raise InputError("holds no target; give one with --target")
    was_rounded = arguments.pop("rounded", False)
    if "step" not in given and arguments.get("step", 1) == 1 and not was_rounded:
        arguments["step"] = step
    # A new target, tolerance or step may need rounding again, which deserves a new warning.
    is_as_saved = given.keys().isdisjoint(["target", "tolerance", "step"])
    if "step" in given and arguments.get("lots") and given["step"] != source.arguments["step"]:
        raise InputError("is a saved problem in lots, so --step does not apply")
    try:
        problem = make_problem(**arguments, rounded=was_rounded and is_as_saved)
    except IntervalError as error:
        raise source.explain(error) from None
    return replace(problem, rounded=True) if was_rounded else problem


def _parse_amount(name: str, text: str, mark: str) -> tuple[Decimal, set[str]]:
    """Return the number in the text of a target or a tolerance, and any currency in it."""
    try:
        parsed = parse_column(name, [text], mark)
    except IntervalError as error:
        raise InputError(f"{name} {error.cause}") from None
    if parsed.sides:
        raise InputError(f"{name} {text!r:.60} has a side; write it with a sign")
    return Decimal(str(parsed.numbers[0])), parsed.currencies


def _count_rows(problem: Problem) -> int:
    """Return how many of the file's rows were read. With lots, a row makes several intervals."""
    return len(problem.lots.sizes) if problem.lots else len(problem)


def _read_source(
    path: PathLike, name: str, encoding: str | None, options: TableOptions, has_decimals: bool
) -> Source:
    """Tell a file's format from its contents, and read it."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(_ZIP):
        return read_table(workbook.read_sheet(data, options), options)
    text = decode_text(data, encoding, name)
    del data  # a large file should not stay in memory twice
    if not text or text.isspace():
        raise InputError("is empty")
    if Path(path).suffix.lower() == ".json" or _JSON.match(text):
        return read_json_problem(parse_json(text), options)
    options.refuse("is no workbook", "sheet")
    rows, delimiter = delimited.read_rows(text, options, has_decimals)
    table = Table(rows, point_is_likely=delimiter == ",", is_spaced=not delimiter.strip(" "))
    return read_table(table, options)
