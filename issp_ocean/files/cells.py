"""Numbers as people write them: with either decimal mark, thousands separators, or as money."""

import functools
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from issp_ocean.errors import IntervalError
from issp_ocean.files.titles import CURRENCY, unit_of
from issp_ocean.problem.columns import NO_LIMIT

_GROUPING = " '\u2019\u00a0\u2009\u202f"


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}{_GROUPING}])(?:\d\d\1)*\d{{3}}(?:\1\d{{3}})*"
    return re.compile(
        rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}(?:[eE][+-]?\d+)?", re.ASCII)
_AROUND = re.compile(r"([^0-9.,]*)([0-9.,](?:.*[0-9.,])?)([^0-9.,]*)")
_CURRENCY = re.compile(CURRENCY)
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
# Cells that differ only in digits other than 0 are written alike, and need be looked at only once.
_TO_SHAPE = bytes.maketrans(b"12345678", b"9" * 8)
_FLOAT_DIGITS, _INT_DIGITS = 15, 18  # that each holds faithfully
_FLAGS = dict.fromkeys(["yes", "y", "true", "x", "1"], True) | dict.fromkeys(
    ["no", "n", "false", "", "0"], False
)


@dataclass(frozen=True)
class _Spelling:
    digits: slice  # of the cell
    sign: int
    currency: str
    marks: str  # the decimal marks under which it is a number
    is_doubtful: bool  # it is another number under each


def _shape(text: str) -> str:
    # As bytes, which is several times as fast beside a euro sign.
    return text.encode(errors="replace").translate(_TO_SHAPE).decode()


@functools.lru_cache(maxsize=2**14)
def _spelling(shape: str) -> _Spelling | None:
    if not (match := _AROUND.fullmatch(shape)):
        return None
    before, digits, after = match.groups()
    currencies = _CURRENCY.findall(f"{before} {after}")
    signs = tuple(
        "".join(_CURRENCY.sub("", x).replace("\u2212", "-").split()) for x in (before, after)
    )
    marks = "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits))
    if len(currencies) > 1 or signs not in _SIGNS or not marks:
        return None
    is_doubtful = bool(_EITHER_WAY.fullmatch(digits))
    currency = unit_of("".join(currencies))
    return _Spelling(
        slice(*match.span(2)), _SIGNS[signs[0], signs[1]], currency, marks, is_doubtful
    )


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return _spelling(_shape(cell.strip())) is not None
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


class _Cells:
    """A column, and the first cell of each shape in it."""

    def __init__(self, field: str, cells: list[Any]) -> None:
        self.field, self.cells = field, cells
        self.is_text = set(map(type, cells)) == {str}
        texts = cells if self.is_text else [x if type(x) is str else "0" for x in cells]
        self.shapes = _shape("\n".join(texts)).split("\n")
        if len(self.shapes) != len(cells):  # a cell has a line break
            self.shapes = list(map(_shape, texts))
        self.spellings = {shape: _spelling(shape.strip()) for shape in dict.fromkeys(self.shapes)}

    def error(self, shape: str, cause: str) -> IntervalError:
        index = self.shapes.index(shape)
        return IntervalError(index, self.field, f"{self.cells[index].strip()!r:.60} {cause}")


def parse_columns(
    columns: dict[str, list[Any]], decimal: str | None, point_is_likely: bool
) -> dict[str, tuple[Any, set[str]]]:
    """The numbers in each column, and its currencies. One decimal mark holds for all of them.

    Args:
        columns: Cells by field. Those that are not text are passed on as they are.
        decimal: The decimal mark, if the user gave one.
        point_is_likely: Whether ``1.200`` is a fraction when nothing else tells.
    """
    parts = [_Cells(field, cells) for field, cells in columns.items()]
    mark = decimal or _find_mark(parts, point_is_likely)
    return {
        part.field: (_parse(part, mark), {x.currency for x in part.spellings.values() if x} - {""})
        for part in parts
    }


def _find_mark(parts: list[_Cells], point_is_likely: bool) -> str:
    """The mark that the first telling cell uses. Any cell that disagrees fails to parse."""
    written = [(part, shape, x) for part in parts for shape, x in part.spellings.items() if x]
    if telling := next((x for _, _, x in written if len(x.marks) == 1), None):
        return telling.marks
    for part, shape, spelling in written:
        mark, other = (",", ".") if "," in shape else (".", ",")
        # Dollars and pounds have no decimal comma, and no three decimal places.
        is_thousands = mark == "," and spelling.currency in ("$", "usd", "gbp")
        is_fraction = mark == "." and point_is_likely and not spelling.currency
        if spelling.is_doubtful and not is_thousands and not is_fraction:
            raise part.error(
                shape,
                "could be a fraction or have a thousands separator; "
                f"give --decimal '{mark}' for a fraction, or --decimal '{other}' for thousands",
            )
    return "."


def _parse(part: _Cells, mark: str) -> Any:
    if (not part.is_text and None in part.cells) or any(
        not shape.strip() for shape in part.spellings
    ):
        index = next(i for i, x in enumerate(part.cells) if x is None or not str(x).strip())
        advice = f"; {NO_LIMIT}" if part.field == "upper" else ""
        raise IntervalError(index, part.field, f"is empty{advice}")
    spellings = {}
    for shape, spelling in part.spellings.items():
        if spelling is None:
            is_endless = part.field == "upper" and shape.strip().casefold() in (
                "inf",
                "infinity",
                "∞",
            )
            raise part.error(shape, "is not a number" + f"; {NO_LIMIT}" * is_endless)
        if mark not in spelling.marks:
            cause = f"is not a number with '{mark}' as the decimal mark; set that with --decimal"
            raise part.error(shape, cause)
        spellings[shape] = spelling
    digits = [shape.strip()[x.digits] for shape, x in spellings.items()]
    longest = max((x.count("9") + x.count("0") for x in digits), default=0)
    has_fraction = any(mark in x for x in digits)
    is_short = longest <= (_FLOAT_DIGITS if has_fraction else _INT_DIGITS)
    if part.is_text and is_short and not any("e" in x.lower() for x in digits):
        # The whole column at once.
        others = bytes(byte for byte in range(1, 256) if chr(byte) not in f"0123456789{mark}")
        text = "\0".join(part.cells).encode().translate(bytes.maketrans(b",\0", b". "), others)
        numbers = np.fromstring(text, np.float64 if has_fraction else np.int64, sep=" ")
        if any(x.sign < 0 for x in spellings.values()):
            signs = {shape: x.sign for shape, x in spellings.items()}
            numbers *= np.array(list(map(signs.__getitem__, part.shapes)))
        return numbers
    to_plain = dict.fromkeys(map(ord, _GROUPING + ".,")) | {ord(mark): "."}
    exact: list[Any] = []
    for cell, shape in zip(part.cells, part.shapes, strict=True):
        if type(cell) is str:
            spelling = spellings[shape]
            try:
                cell = Decimal(
                    "-" * (spelling.sign < 0) + cell.strip()[spelling.digits].translate(to_plain)
                )
            except InvalidOperation:
                raise IntervalError(
                    len(exact), part.field, f"{cell!r:.60} is out of range"
                ) from None
        exact.append(cell)
    return exact


def parse_flags(cells: list[Any]) -> list[bool]:
    texts = ["" if cell is None else str(cell).strip().casefold() for cell in cells]
    if strays := set(texts) - _FLAGS.keys():
        index = next(i for i, text in enumerate(texts) if text in strays)
        raise IntervalError(index, "required", f"{cells[index]!r:.60} is neither yes nor no")
    return list(map(_FLAGS.__getitem__, texts))
