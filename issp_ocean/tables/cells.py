"""Numbers as people write them: with either decimal mark, thousands separators, or as money."""

import functools
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from issp_ocean.errors import IntervalError
from issp_ocean.problem.columns import NO_LIMIT
from issp_ocean.tables.sides import SIDES
from issp_ocean.tables.titles import CURRENCY, unit_of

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
_SIDE = re.compile(r"\s*(?<![^\W\d])((?i:cr|dr|db)|[CDSH])\.?$|^((?i:cr|dr))\.? ")
_NO_CENTS = re.compile(r"^[-\u2013\u2014=]{1,2}")  # after the mark, as in 350,-
_ZERO = re.compile(rf"(?:{CURRENCY})\s*[-\u2013\u2014]|[-\u2013\u2014]\s*(?:{CURRENCY})")
_CENTS = re.compile(r"[.,]\d\d$")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("", "+"): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
# Cells that differ only in digits other than 0 are written alike, and need be looked at only once.
_TO_SHAPE = bytes.maketrans(b"12345678", b"9" * 8)
_FLOAT_DIGITS, _INT_DIGITS = 15, 18  # that each holds faithfully
_ENDLESS = "inf", "infinity", "∞"


@dataclass(frozen=True)
class _Spelling:
    digits: slice  # of the cell; empty for an accountant's zero
    sign: int = 1
    currency: str = ""
    marks: str = ".,"  # the decimal marks under which it is a number
    is_doubtful: bool = False  # it is another number under each
    side: str = ""  # debit or credit, as in 100.00 CR


@dataclass(frozen=True)
class Parsed:
    numbers: Any  # an array, or a list that may also hold cells that were not text
    currencies: set[str]
    sides: list[str] | None  # of each cell, if any has one


def _shape(text: str) -> str:
    # As bytes, which is several times as fast beside a euro sign.
    return text.encode(errors="replace").translate(_TO_SHAPE).decode()


@functools.lru_cache(maxsize=2**14)
def _spelling(shape: str) -> _Spelling | None:
    if _ZERO.fullmatch(shape):
        return _Spelling(slice(0), currency=unit_of(_CURRENCY.findall(shape)[0]))
    side = ""
    if len(shape) < 100 and (marked := _SIDE.search(shape)):
        side = SIDES[(marked[1] or marked[2]).casefold()]
        shape = shape.replace(marked[0], " " * len(marked[0]))
    if not (match := _AROUND.fullmatch(shape)):
        return None
    before, digits, after = match.groups()
    if digits[-1] in ".,":
        after = _NO_CENTS.sub("", after)
    currencies = _CURRENCY.findall(f"{before} {after}")
    prefix, suffix = (
        "".join(_CURRENCY.sub("", x).replace("\u2212", "-").split()) for x in (before, after)
    )
    marks = "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits))
    if len(currencies) > 1 or (prefix, suffix) not in _SIGNS or not marks:
        return None
    is_doubtful, currency = bool(_EITHER_WAY.fullmatch(digits)), unit_of("".join(currencies))
    return _Spelling(
        slice(*match.span(2)), _SIGNS[prefix, suffix], currency, marks, is_doubtful, side
    )


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return _spelling(_shape(cell.strip())) is not None
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def looks_like_money(text: str) -> bool:
    spelling = _spelling(_shape(text))
    return spelling is not None and bool(spelling.currency or _CENTS.search(text[spelling.digits]))


def is_zero(text: str) -> bool:
    """Or blank, or a dash."""
    return not re.search("[1-9]", text)


def has_no_number(cell: object) -> bool:
    """Whether a cell is blank, or has only words or a dash."""
    if isinstance(cell, str):
        return not re.search(r"\d", cell) and not is_number(cell)
    return cell is None


class Cells:
    """A column of numbers. Cells that are not text are passed on as they are."""

    def __init__(self, field: str, cells: list[Any]) -> None:
        self.field, self._cells = field, cells
        self._is_text = set(map(type, cells)) == {str}
        texts = cells if self._is_text else [x if type(x) is str else "0" for x in cells]
        self._shapes = _shape("\n".join(texts)).split("\n") if cells else []
        if len(self._shapes) != len(cells):  # a cell has a line break
            self._shapes = list(map(_shape, texts))
        self._spellings = {x: _spelling(x.strip()) for x in dict.fromkeys(self._shapes)}

    @property
    def shown_mark(self) -> str | None:
        """The mark that the first telling cell uses. Any cell that disagrees fails to parse."""
        return next((x.marks for x in self._spellings.values() if x and len(x.marks) == 1), None)

    @property
    def may_lack_numbers(self) -> bool:
        return None in self._spellings.values() or (not self._is_text and None in self._cells)

    def doubt(self, point_is_likely: bool) -> IntervalError | None:
        """The question that a point as the mark would leave open, if no cell shows the mark."""
        for shape, spelling in self._spellings.items():
            if spelling is None or not spelling.is_doubtful:
                continue
            mark, other = (",", ".") if "," in shape else (".", ",")
            # Dollars and pounds have no decimal comma, and no three decimal places.
            is_thousands = mark == "," and spelling.currency in ("$", "usd", "gbp")
            is_fraction = mark == "." and point_is_likely and not spelling.currency
            if not is_thousands and not is_fraction:
                return self._error(
                    shape,
                    "could be a fraction or have a thousands separator; "
                    f"give --decimal '{mark}' for a fraction, or --decimal '{other}' for thousands",
                )
        return None

    def parse(self, mark: str) -> Parsed:
        spellings = self._checked(mark)
        digits = [shape.strip()[x.digits] for shape, x in spellings.items()]
        longest = max((x.count("9") + x.count("0") for x in digits), default=0)
        has_fraction = any(mark in x for x in digits)
        is_short = longest <= (_FLOAT_DIGITS if has_fraction else _INT_DIGITS)
        is_simple = all(x and "e" not in x.lower() for x in digits)
        has_sides = any(x.side for x in spellings.values())
        if self._is_text and is_short and is_simple and not has_sides:
            numbers = self._all_at_once(mark, spellings, has_fraction)
        else:
            numbers = self._one_by_one(mark, spellings)
        sides = [spellings[shape].side for shape in self._shapes] if has_sides else None
        return Parsed(numbers, {x.currency for x in spellings.values()} - {""}, sides)

    def _checked(self, mark: str) -> dict[str, _Spelling]:
        if self.may_lack_numbers:
            for index, cell in enumerate(self._cells):
                if cell is None or not str(cell).strip():
                    advice = f"; {NO_LIMIT}" if self.field == "upper" else ""
                    raise IntervalError(index, self.field, f"is empty{advice}")
        spellings = {}
        for shape, spelling in self._spellings.items():
            if spelling is None:
                is_endless = self.field == "upper" and shape.strip().casefold() in _ENDLESS
                raise self._error(
                    shape, f"is not a number; {NO_LIMIT}" if is_endless else "is not a number"
                )
            if mark not in spelling.marks:
                cause = (
                    f"is not a number with '{mark}' as the decimal mark; set that with --decimal"
                )
                raise self._error(shape, cause)
            spellings[shape] = spelling
        return spellings

    def _all_at_once(self, mark: str, spellings: dict[str, _Spelling], has_fraction: bool) -> Any:
        others = bytes(byte for byte in range(1, 256) if chr(byte) not in f"0123456789{mark}")
        text = "\0".join(self._cells).encode().translate(bytes.maketrans(b",\0", b". "), others)
        numbers = np.fromstring(text, np.float64 if has_fraction else np.int64, sep=" ")
        if any(x.sign < 0 for x in spellings.values()):
            signs = {shape: x.sign for shape, x in spellings.items()}
            numbers *= np.array(list(map(signs.__getitem__, self._shapes)))
        return numbers

    def _one_by_one(self, mark: str, spellings: dict[str, _Spelling]) -> list[Any]:
        to_plain = dict.fromkeys(map(ord, _GROUPING + ".,")) | {ord(mark): "."}
        numbers: list[Any] = []
        for index, (cell, shape) in enumerate(zip(self._cells, self._shapes, strict=True)):
            if type(cell) is not str:
                numbers.append(cell)
                continue
            spelling = spellings[shape]
            digits = cell.strip()[spelling.digits].translate(to_plain) or "0"
            try:
                numbers.append(Decimal(f"-{digits}" if spelling.sign < 0 else digits))
            except InvalidOperation:
                raise IntervalError(index, self.field, f"{cell!r:.60} is out of range") from None
        return numbers

    def _error(self, shape: str, cause: str) -> IntervalError:
        index = self._shapes.index(shape)
        return IntervalError(index, self.field, f"{self._cells[index].strip()!r:.60} {cause}")


def parse_column(field: str, cells: list[Any], likely_mark: str | None) -> Parsed:
    """By the mark that its own cells show, or else by the likely one. With neither, it may ask."""
    column = Cells(field, cells)
    mark = column.shown_mark or likely_mark
    if mark is None and (doubt := column.doubt(point_is_likely=False)):
        raise doubt
    return column.parse(mark or ".")
