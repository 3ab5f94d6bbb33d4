"""Text that is safe and tidy on a terminal."""

import sys
import unicodedata
from collections.abc import Sequence

# Controls, line breaks, lone surrogates, and the marks that reorder the text around them.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = set(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def printable(text: str) -> str:
    """The text with its control characters written as escapes."""
    return "".join(
        ascii(char)[1:-1]
        if char in _REORDERING or unicodedata.category(char) in _UNSAFE_CATEGORIES
        else char
        for char in text
    )


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def say(kind: str, message: object) -> None:
    """Tell the user of an error or a note, on one line."""
    print(f"issp-ocean: {kind}: {printable(str(message))}", file=sys.stderr)


def format_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines with the first column flush left and the others flush right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *numbers in rows:
        cells = [number.rjust(width) for number, width in zip(numbers, widths[1:], strict=True)]
        lines.append("  ".join([name + " " * (widths[0] - _width(name)), *cells]).rstrip())
    return lines


def _width(text: str) -> int:
    """The columns that a terminal gives the text."""
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)
