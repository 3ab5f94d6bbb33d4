"""Numbers as people write them: with a decimal point or comma, and with thousands separators."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from issp_ocean.errors import IntervalError

_GROUPING = " '\u2019\u00a0\u2009\u202f"


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}{_GROUPING}])(?:\d\d\1)*\d{{3}}(?:\1\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _GROUPING),
    ",": str.maketrans(",", ".", "." + _GROUPING),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?:[eE][+-]?\d+)?", re.ASCII)
_FLAGS = dict.fromkeys(["yes", "y", "true", "x", "1"], True) | dict.fromkeys(
    ["no", "n", "false", "", "0"], False
)


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell.strip()) for pattern in _PATTERNS.values())
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def parse_columns(
    columns: dict[str, list[Any]], decimal: str | None, point_is_likely: bool
) -> list[Any]:
    """The numbers in each column. One decimal mark holds for all of them.

    Args:
        columns: Cells by field. Those that are not text are passed on as they are.
        decimal: The decimal mark, if the user gave one.
        point_is_likely: Whether ``1.200`` is a fraction when nothing else tells.
    """
    plain = [_parse_plain(cells, ".") for cells in columns.values()]
    point_is_sure = decimal == "." or (decimal is None and point_is_likely)
    if all(array is not None and (point_is_sure or array.dtype.kind == "i") for array in plain):
        return plain  # a clean file needs no look at each cell
    texts = {field: _stripped(cells) for field, cells in columns.items()}
    mark = decimal or _find_mark(texts, point_is_likely)
    return [_parse(cells, field, mark) for field, cells in texts.items()]


def _stripped(cells: list[Any]) -> list[Any]:
    return [cell.strip() if type(cell) is str else cell for cell in cells]


def _find_mark(columns: dict[str, list[Any]], point_is_likely: bool) -> str:
    """The mark that the first telling cell uses. Any cell that disagrees fails to parse."""
    doubtful = None
    for field, cells in columns.items():
        marked = (i for i, x in enumerate(cells) if type(x) is str and ("." in x or "," in x))
        for index in marked:
            cell = cells[index]
            if not _EITHER_WAY.fullmatch(cell):
                for mark, pattern in _PATTERNS.items():
                    if pattern.fullmatch(cell):
                        return mark
            elif not doubtful and not (point_is_likely and "." in cell):
                doubtful = index, field, cell
    if doubtful:
        index, field, cell = doubtful
        mark, other = (",", ".") if "," in cell else (".", ",")
        raise IntervalError(
            index,
            field,
            f"{cell!r} could be a fraction or have a thousands separator; "
            f"give --decimal '{mark}' for a fraction, or --decimal '{other}' for thousands",
        )
    return "."


def _parse(cells: list[Any], field: str, mark: str) -> Any:
    if (array := _parse_plain(cells, mark)) is not None:
        return array
    pattern, to_plain = _PATTERNS[mark], _TO_PLAIN[mark]
    numbers = []
    for index, cell in enumerate(cells):
        if cell is None or cell == "":
            raise IntervalError(index, field, "is empty")
        if type(cell) is not str:
            numbers.append(cell)
        elif not pattern.fullmatch(cell):
            cause = f"{cell!r:.60} is not a number"
            if is_number(cell):
                cause += f" with '{mark}' as the decimal mark; set the mark with --decimal"
            raise IntervalError(index, field, cause)
        else:
            text = cell.translate(to_plain)
            try:
                numbers.append(int(text) if len(text) < 20 and text.isdigit() else Decimal(text))
            except InvalidOperation:
                raise IntervalError(index, field, f"{cell!r:.60} is out of range") from None
    return numbers


def _parse_plain(cells: Sequence[Any], mark: str) -> Any:
    """The whole column at once, if it is nothing but short runs of digits and the mark."""
    try:
        text = "\n".join(cells)
        if not re.fullmatch(rf"[0-9{mark}\n]+", text) or text.count("\n") >= len(cells):
            return None
        longest = max(map(len, cells))
        if mark not in text and longest <= 18:
            return np.array(list(map(int, cells)), dtype=np.int64)
        if longest <= 15:  # a float holds that many digits faithfully
            return np.array(list(map(float, text.replace(mark, ".").split("\n"))))
    except (TypeError, ValueError):
        pass
    return None


def parse_rule(field: str, cells: list[Any], decimal: str | None, point_is_likely: bool) -> Any:
    """The column of a rule or a cost."""
    texts = ["" if cell is None else str(cell).strip() for cell in cells]
    if field == "group":
        return [text or None for text in texts]
    if field != "required":
        return parse_columns({field: cells}, decimal, point_is_likely)[0]
    for index, text in enumerate(texts):
        if text.casefold() not in _FLAGS:
            raise IntervalError(index, field, f"{text!r:.60} is neither yes nor no")
    return [_FLAGS[text.casefold()] for text in texts]
