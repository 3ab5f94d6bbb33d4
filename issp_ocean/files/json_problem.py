"""A problem from JSON: our own documents, and the shapes that people write by hand."""

import dataclasses
from typing import Any

from issp_ocean.errors import InputError
from issp_ocean.files.disk import check_count
from issp_ocean.files.documents import problem_arguments
from issp_ocean.files.json_text import check_stamp
from issp_ocean.files.layout import find_layout
from issp_ocean.files.options import TableOptions
from issp_ocean.files.table import Source, parse_cells, parse_rules

_SHAPES = 'expected {"lower": [...], "upper": [...]}, or a list of objects, pairs or numbers'


def read_json_problem(document: Any, options: TableOptions) -> Source:
    if isinstance(document, dict) and str(document.get("format")).startswith("issp-ocean-"):
        kind = document["format"].removeprefix("issp-ocean-")
        if kind in ("solution", "job"):  # they hold their problem
            check_stamp(document, kind)
            document = document.get("problem")
        settings = problem_arguments(document)
        check_count(len(settings["lower"]))
        lower, upper, names = map(settings.pop, ("lower", "upper", "names"))
        return Source(lower, upper, names, _item, settings)

    settings = {}
    if isinstance(document, dict):
        fields = {key.strip().casefold(): value for key, value in document.items()}
        settings = {key: fields[key] for key in ("target", "step") if fields.get(key) is not None}
        columns = {key: value for key, value in document.items() if isinstance(value, list)}
        if isinstance(fields.get("intervals"), list):
            columns = _columns(fields["intervals"])
        elif len(columns) == 1:
            ((key, items),) = columns.items()
            columns = _columns(items, key)
    elif isinstance(document, list):
        columns = _columns(document)
    else:
        raise InputError(_SHAPES)
    source = _from_columns(columns, options)
    return dataclasses.replace(source, settings=settings | source.settings)


def _item(index: int, _field: str) -> str:
    return f"item {index + 1}"


def _columns(items: list[Any], title: str = "value") -> dict[Any, list[Any]]:
    """Columns by key, or by position for lists."""
    check_count(len(items))
    if not items:
        return {"lower": [], "upper": []}
    if not isinstance(items[0], dict | list):
        return {title: items}
    for index, item in enumerate(items):
        if type(item) is not type(items[0]) or (
            isinstance(item, list) and len(item) != len(items[0])
        ):
            raise InputError(f"item {index + 1} has another shape than the first")
    if isinstance(items[0], list):
        return {column: [item[column] for item in items] for column in range(len(items[0]))}
    return {key: [item.get(key) for item in items] for key in list(items[0])[:100]}


def _from_columns(columns: dict[Any, list[Any]], options: TableOptions) -> Source:
    if not columns:
        raise InputError(_SHAPES)
    lists = list(columns.values())
    # The keys and one row show the layout, just as a table's header and first row do.
    first = [column[0] if column else 0 for column in lists]
    first = ["?" if isinstance(cell, list | dict) else cell for cell in first]
    head = [(1, first)] if 0 in columns else [(0, list(columns)), (1, first)]
    layout = find_layout(head, dataclasses.replace(options, hash_rows="keep"))
    check_count(len(lists[layout.lower]))
    if max(layout.lower, layout.upper, layout.name or 0) >= len(lists):
        raise InputError(f"has only {len(lists)} columns")
    lower, upper = parse_cells(lists[layout.lower], lists[layout.upper], options, True, _item)
    names = None if layout.name is None else lists[layout.name]
    if names is not None and set(map(type, names)) == {type(None)}:
        names = None
    elif names is not None and not layout.name_is_certain:
        is_usable = all(type(name) in (str, int) for name in names)
        names = names if is_usable and len(set(names)) == len(names) == len(lower) else None
    cells = {field: lists[column] for field, column in layout.rules.items()}
    return Source(lower, upper, names, _item, parse_rules(cells, options, True, _item))
