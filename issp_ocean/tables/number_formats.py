"""What a workbook's number formats show: units, decimal places, and Dr or Cr."""

import functools
import re
from collections import defaultdict
from decimal import Decimal

from issp_ocean.tables.header import Row
from issp_ocean.tables.titles import CURRENCY, unit_of

_SIDE = re.compile(r"\b(dr|cr)\b", re.I)
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


class Formats:
    """The formats of a sheet's numbers."""

    def __init__(self) -> None:
        self._codes: dict[int, set[str]] = defaultdict(set)  # in each column
        self._with_side: dict[tuple[int, int], str] = {}  # by line and column

    def add(self, line: int, column: int, code: str) -> None:
        self._codes[column].add(code)
        if any(_sides(code)):
            self._with_side[line, column] = code

    def units(self) -> dict[int, set[str]]:
        """The percent signs and currencies that each column shows."""

        def shown(code: str) -> list[str]:
            # [$€-407] is a symbol and a locale, and _x is a space as wide as x.
            return re.findall(f"%|{CURRENCY}", re.sub(r"\[\$|_.", " ", code))

        return {
            column: {unit_of(unit) for code in codes for unit in shown(code)}
            for column, codes in self._codes.items()
        }

    def places(self) -> dict[int, int]:
        """The most decimal places that each column shows, if its formats fix that."""
        fixed = {
            column: [places for places in map(_places, codes) if places is not None]
            for column, codes in self._codes.items()
        }
        return {column: max(places) for column, places in fixed.items() if places}

    def with_sides(self, rows: list[Row]) -> list[Row]:
        """As text such as 40 Cr, in the columns where only the format tells the sides apart."""
        columns = {c for c, codes in self._codes.items() if len({_sides(x)[0] for x in codes}) > 1}
        marked = {line: list(cells) for line, cells in rows} if columns else {}
        for (line, column), code in self._with_side.items():
            if column in columns and type(number := marked[line][column]) in (int, float):
                side, *others = _sides(code)
                if number < 0 and others and others[0]:  # the second part of the format shows it
                    number, side = -number, others[0]
                marked[line][column] = f"{Decimal(str(number)):f} {side}"
        return list(marked.items()) if columns else rows


@functools.lru_cache(maxsize=256)
def _sides(code: str) -> tuple[str, ...]:
    """The side that each part of a format shows: for positive numbers, then for negative ones."""
    found = (_SIDE.search(re.sub(r'["\\]', "", re.sub(r"[0#]", " ", x))) for x in code.split(";"))
    return tuple(match[1].upper() if match else "" for match in found)


def _places(code: str) -> int | None:
    digits = _LITERALS.sub("", code).split(";")[0]
    match = re.fullmatch(r"[^#0?%E/]*[#0,]+(?:\.([0#?]*))?[^#0?%E/]*", digits)
    return len(match[1] or "") if match else None
