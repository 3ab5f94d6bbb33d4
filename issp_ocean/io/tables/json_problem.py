"""Read a problem from JSON: this package's documents, and the shapes that people write."""

import dataclasses
import itertools
from array import array
from collections.abc import Iterable
from typing import Any

from issp_ocean.common.disk import check_count
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.io.documents import problem_arguments
from issp_ocean.io.json_text import check_stamp
from issp_ocean.io.tables.cells import is_number
from issp_ocean.io.tables.file_report import FileReport
from issp_ocean.io.tables.layout import HEAD_ROWS, Row, find_header, find_layout
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.rows import Body
from issp_ocean.io.tables.table import AS_ASKED, Source, Table, located, read_body

_SHAPES = (
    'expected {"lower": [...], "upper": [...]}, a list of objects, pairs or numbers, or an object '
    "of objects or numbers"
)
_SETTINGS = "target", "step"
_RULES = "sense", "tolerance", "min_count", "max_count"
_MAX_KEYS = 100  # each key becomes a full column, so records with keys of their own would be slow
_REPORT = FileReport(row_word="item")
_Columns = dict[Any, list[Any]]  # by key, or by position for lists


def read_json_problem(document: Any, options: TableOptions) -> Source:
    """Read a parsed JSON document, which is a saved problem or holds a table."""
    options.refuse("is JSON", "skip_rows", "header")
    if isinstance(document, dict) and str(document.get("format")).startswith("issp-ocean-"):
        return _read_saved(document, options)
    if isinstance(document, list):
        options.refuse("has one table", "sheet")
        return _read_columns(_columns(document), options)
    if not isinstance(document, dict):
        raise InputError(_SHAPES)

    fields = {key.strip().casefold(): value for key, value in document.items()}
    settings = {key: fields[key] for key in _SETTINGS if fields.get(key) is not None}
    rest = {
        key: x for key, x in document.items() if key.strip().casefold() not in _SETTINGS + _RULES
    }
    key, columns = _find_table(rest, options)
    source = _read_columns(columns, options)
    unused = {name: f"--{name.replace('_', '-')}" for name in _RULES if name in fields}
    report = dataclasses.replace(source.report, sheet=key, unused=source.report.unused | unused)
    return dataclasses.replace(source, arguments=settings | source.arguments, report=report)


def _read_saved(document: dict[str, Any], options: TableOptions) -> Source:
    """Read the problem in a problem, solution or job file that this package wrote."""

    def explain(error: IntervalError) -> InputError:
        return InputError(located(error, f"item {error.index + 1}"))

    options.refuse(
        "is a saved problem", "sheet", "columns", "skip_lines", "positive", "currency", "round_to"
    )
    kind, saved = document["format"].removeprefix("issp-ocean-"), document
    if kind in ("solution", "job"):  # they hold their problem
        check_stamp(document, kind)
        saved = document.get("problem", {})
    arguments = problem_arguments(saved)
    check_count(len(arguments["lower"]))
    return Source(arguments, explain, _REPORT)


def _find_table(fields: dict[str, Any], options: TableOptions) -> tuple[str | None, _Columns]:
    """Return the key that holds an object's table, or None if it is the table, and the columns."""
    lists = {key: value for key, value in fields.items() if isinstance(value, list)}
    keyed = {key: value for key, value in fields.items() if isinstance(value, dict) and value}
    tables = lists | keyed
    key = options.sheet or next((x for x in lists if x.strip().casefold() == "intervals"), None)
    if key is None:
        if len(lists) > 1 and (not keyed or _are_titles(lists, options)):
            return None, lists  # each is a column
        key = _only_table(fields, lists, keyed, options)
    if key is None:
        _check_keys_are_names(fields, keyed, options)
        return None, _columns(fields)
    if key not in tables:
        raise InputError(f"has no table {key!r}, only {', '.join(map(repr, tables)):.300}")
    return key, _columns(fields[key], key)


def _are_titles(keys: Iterable[str], options: TableOptions) -> bool:
    """Return whether an object's keys would make a table's header."""
    return find_header([(0, list(keys))], options) is not None


def _only_table(
    fields: dict[str, Any], lists: dict[str, Any], keyed: dict[str, Any], options: TableOptions
) -> str | None:
    """Return the key that holds the table, or None if the object is itself the table."""
    nested = [key for key, x in keyed.items() if all(isinstance(y, dict) for y in x.values())]
    tables = nested or list(lists)
    if len(tables) > 1:
        listed = ", ".join(map(repr, tables))
        raise InputError(f"has the tables {listed:.300}; choose one with --sheet")
    if tables:
        return tables[0]
    if len(fields) == len(keyed) == 1:
        [(key, inner)] = keyed.items()
        return None if _are_titles(inner, options) else key
    return None


def _check_keys_are_names(
    fields: dict[str, Any], keyed: dict[str, Any], options: TableOptions
) -> None:
    """Raise unless the object maps the name of each interval to its row or number."""
    holds_rows = len(keyed) == len(fields) or all(map(is_number, fields.values()))
    if not fields or not holds_rows:
        raise InputError(_SHAPES)
    if not keyed and _are_titles(fields, options):
        raise InputError(f"its keys are titles, not names; {_SHAPES}")


def _columns(items: list[Any] | dict[str, Any], title: str = "value") -> _Columns:
    """Return the columns of a list of rows, or of an object that has each row under its name.

    A row is an object, a list or a single value. Single values make one column called ``title``.
    """
    check_count(len(items))
    if isinstance(items, dict):
        columns = _columns(list(items.values()))
        if 0 in columns:
            return dict(enumerate([list(items), *columns.values()]))
        return {"name": list(items)} | columns
    if not items:
        return {"lower": [], "upper": []}
    if not isinstance(items[0], dict | list):
        return {title: items}
    _check_shapes(items)
    if isinstance(items[0], list):
        return {column: [item[column] for item in items] for column in range(len(items[0]))}
    keys = list(dict.fromkeys(key for item in items for key in item))[:_MAX_KEYS]
    return {key: [item.get(key) for item in items] for key in keys}


def _check_shapes(items: list[Any]) -> None:
    """Raise unless the rows are all objects, or all lists of the same length."""
    first = items[0]
    for index, item in enumerate(items):
        if type(item) is not type(first) or (isinstance(item, list) and len(item) != len(first)):
            raise InputError(f"item {index + 1} has another shape than the first")


def _read_columns(columns: _Columns, options: TableOptions) -> Source:
    """Read JSON columns as a table, with their keys as the titles."""
    if not columns:
        raise InputError(_SHAPES)
    lists, has_keys = list(columns.values()), 0 not in columns
    head: list[Row] = [(0, list(columns))] if has_keys else []
    layout = find_layout(
        head + _first_rows(lists), dataclasses.replace(options, hash_rows="keep", header=has_keys)
    )
    count = len(lists[layout.number_columns[0]])
    check_count(count)
    for field, column in layout.columns.items():
        if len(lists[column]) != count:
            raise InputError(
                f"lower and {field} differ in length: {count} and {len(lists[column])}"
            )
    labels = [column for column in layout.labels if len(lists[column]) == count]
    for column in layout.labels[:1]:
        if column not in labels and layout.title(column) == "names":
            raise InputError(f"there are {len(lists[column])} names for {count} intervals")
    layout = dataclasses.replace(layout, labels=labels)
    cells = {column: lists[column] for column in layout.wanted if len(lists[column]) == count}
    body = Body(array("q", range(1, count + 1)), cells, row_word="item")
    body.drop([line - 1 for line in options.skip_lines if line <= count], AS_ASKED)
    return read_body(body, layout, options, Table(point_is_likely=True), header_line=None)


def _first_rows(lists: list[list[Any]]) -> list[Row]:
    """Return the first rows, for finding the layout. An empty column counts as numbers."""
    rows = itertools.zip_longest(*(column[:HEAD_ROWS] or [0] for column in lists))
    flat = ([None if isinstance(cell, list | dict) else cell for cell in row] for row in rows)
    return list(enumerate(flat, 1))
