"""Read cells as people write them: with either decimal mark, with thousands, or as money."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from issp_ocean.errors import IntervalError
from issp_ocean.io.tables.titles import CURRENCY, SIDES, unit_of
from issp_ocean.problem.columns import NO_LIMIT

# Besides a point or a comma, these may separate thousands.
_GROUPING = " '\u2019\u00a0\u2009\u202f"


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    """Return the pattern of an unsigned number with this decimal mark.

    The ``other`` mark may separate thousands, also in the Indian way, as in 1,20,000.
    """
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
# The sign that is meant by the text before the digits and after them.
_SIGNS = {("", ""): 1, ("+", ""): 1, ("", "+"): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
# Cells that differ only in digits other than 0 are written alike, and need be looked at only once.
_TO_SHAPE = bytes.maketrans(b"12345678", b"9" * 8)
_FLOAT_DIGITS, _INT_DIGITS = 15, 18  # the most that a float64 and an int64 hold faithfully
_LONGEST_WITH_SIDE = 100  # a longer cell is prose, and searching it for CR or DR would be slow
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][^\W\d]{3,9}[- ]\d{2,4})"
    r"([ T]\d\d?:\d\d.*)?"
)
SET_THE_MARK = "set that with --decimal"
_ENDLESS = "inf", "infinity", "∞"


@dataclass(frozen=True)
class _Spelling:
    """A spelling describes how a number is written in a cell.

    Attributes:
        digits: Where the digits are in the cell. It is empty for an accountant's zero, ``$ -``.
        sign: 1 or -1.
        currency: The currency in the cell, if any.
        marks: The decimal marks under which the cell is a number.
        is_doubtful: Whether each mark gives a different number, as for 1,200.
        side: "debit" or "credit", for a cell such as ``100.00 CR``.
    """

    digits: slice
    sign: int = 1
    currency: str = ""
    marks: str = ".,"
    is_doubtful: bool = False
    side: str = ""


@dataclass(frozen=True)
class Parsed:
    """A parsed column holds its numbers, and what was written around them.

    Attributes:
        numbers: An array, or a list in which cells that were not text are as they were.
        currencies: Every currency that appears in a cell.
        sides: "debit", "credit" or "" for each cell, or None if no cell has a side.
        has_fraction: Whether any cell of text has the decimal mark.
    """

    numbers: Any
    currencies: set[str]
    sides: list[str] | None
    has_fraction: bool


def _shape(text: str) -> str:
    """Return the text with every digit from 1 to 8 replaced by 9."""
    # Translating bytes is several times as fast, if the text has a character such as a euro sign.
    return text.encode(errors="replace").translate(_TO_SHAPE).decode()


@functools.lru_cache(maxsize=2**14)
def _spelling(shape: str) -> _Spelling | None:
    """Return how the cells of this shape write their number, or None if they hold none."""
    if _ZERO.fullmatch(shape):
        return _Spelling(slice(0), currency=unit_of(_CURRENCY.findall(shape)[0]))
    side = ""
    if len(shape) < _LONGEST_WITH_SIDE and (marked := _SIDE.search(shape)):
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
    is_doubtful = bool(_EITHER_WAY.fullmatch(digits))
    currency = unit_of("".join(currencies))
    return _Spelling(
        slice(*match.span(2)), _SIGNS[prefix, suffix], currency, marks, is_doubtful, side
    )


def text_of(cell: object) -> str:
    """Return a cell as text with no surrounding spaces, which is "" for an empty cell."""
    return "" if cell is None else str(cell).strip()


def texts_of(cells: Sequence[Any]) -> list[str]:
    """Return a row's cells as text, without the empty ones at the end."""
    texts = [text_of(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def side_word(cell: object) -> str:
    """Return a cell's text in the form in which it is looked up in ``SIDES``."""
    text = "" if cell is None else str(cell).strip().casefold()
    return text.replace("\u2212", "-").removesuffix(".")


def is_date(text: str) -> bool:
    """Return whether the text looks like a date, with or without a time."""
    return bool(_DATE.fullmatch(text))


def count_if(test: Callable[[Any], object], items: Iterable[Any]) -> int:
    """Return how many of the items pass the test."""
    return len(list(filter(test, items)))


def is_number(cell: object) -> bool:
    """Return whether a cell is a number, or is text that spells one under either decimal mark."""
    if isinstance(cell, str):
        return _spelling(_shape(cell.strip())) is not None
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def looks_like_money(text: str) -> bool:
    """Return whether the text is a number with a currency or with two decimal places."""
    spelling = _spelling(_shape(text))
    return spelling is not None and bool(spelling.currency or _CENTS.search(text[spelling.digits]))


def is_zero(text: str) -> bool:
    """Return whether the text has no digit but 0, which includes a blank and a dash."""
    return not re.search("[1-9]", text)


def has_no_number(cell: object) -> bool:
    """Return whether a cell is blank, or has only words or a dash."""
    if isinstance(cell, str):
        return not re.search(r"\d", cell) and not is_number(cell)
    return cell is None


class Cells:
    """This class parses one column of numbers.

    Cells that differ only in their nonzero digits have the same *shape*, and each shape is analysed
    once, which makes a long column fast. Cells that are not text are passed on as they are.
    ``field`` is what errors call the column.
    """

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
        """The decimal mark of the first cell that allows only one, or None if no cell does."""
        return next((x.marks for x in self._spellings.values() if x and len(x.marks) == 1), None)

    @property
    def may_lack_numbers(self) -> bool:
        """Whether any cell is empty, or is text that is not a number."""
        return None in self._spellings.values() or (not self._is_text and None in self._cells)

    def doubt(self, point_is_likely: bool) -> IntervalError | None:
        """Return an error for the first cell that could be a fraction or thousands, if any.

        This is for a column in which no cell shows the decimal mark. With ``point_is_likely``,
        1.200 is accepted as a fraction.
        """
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
        """Return the numbers under this decimal mark, or raise for a cell that is not one."""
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
        return Parsed(numbers, {x.currency for x in spellings.values()} - {""}, sides, has_fraction)

    def _checked(self, mark: str) -> dict[str, _Spelling]:
        """Return the spelling of each shape, or raise for a cell that is not a number."""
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
                cause = f"is not a number with '{mark}' as the decimal mark; {SET_THE_MARK}"
                raise self._error(shape, cause)
            spellings[shape] = spelling
        return spellings

    def _all_at_once(self, mark: str, spellings: dict[str, _Spelling], has_fraction: bool) -> Any:
        """Parse the column in numpy, which is exact only for short and plain numbers."""
        others = bytes(byte for byte in range(1, 256) if chr(byte) not in f"0123456789{mark}")
        text = "\0".join(self._cells).encode().translate(bytes.maketrans(b",\0", b". "), others)
        numbers = np.fromstring(text, np.float64 if has_fraction else np.int64, sep=" ")
        if any(x.sign < 0 for x in spellings.values()):
            signs = {shape: x.sign for shape, x in spellings.items()}
            numbers *= np.array(list(map(signs.__getitem__, self._shapes)))
        return numbers

    def _one_by_one(self, mark: str, spellings: dict[str, _Spelling]) -> list[Any]:
        """Parse each cell as a ``Decimal``, which is slower but works for any spelling."""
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
        """Return an error about the first cell of this shape."""
        index = self._shapes.index(shape)
        return IntervalError(index, self.field, f"{self._cells[index].strip()!r:.60} {cause}")


def parse_column(field: str, cells: list[Any], likely_mark: str) -> Parsed:
    """Parse cells under the decimal mark that they show, or else under ``likely_mark``."""
    column = Cells(field, cells)
    return column.parse(column.shown_mark or likely_mark)
