"""Make text safe and tidy for a terminal."""

import sys
import unicodedata
from collections.abc import Sequence

# These could garble a terminal: control characters, lone surrogates, line and paragraph separators,
# and the Unicode marks that change the direction of the text around them.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = set(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def printable(text: str) -> str:
    """Return the text with its control characters written as escapes."""
    return "".join(
        ascii(char)[1:-1]
        if char in _REORDERING or unicodedata.category(char) in _UNSAFE_CATEGORIES
        else char
        for char in text
    )


def plural(noun: str, count: int) -> str:
    """Return the noun, with an "s" unless the count is 1."""
    return noun if count == 1 else f"{noun}s"


def say(kind: str, message: object) -> None:
    """Print a message on one line of standard error, after its ``kind``, such as "error"."""
    print(f"issp-ocean: {kind}: {printable(str(message))}", file=sys.stderr)


def format_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a table, with the first column flush left and the rest flush right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *numbers in rows:
        cells = [number.rjust(width) for number, width in zip(numbers, widths[1:], strict=True)]
        lines.append("  ".join([name + " " * (widths[0] - _width(name)), *cells]).rstrip())
    return lines


def _width(text: str) -> int:
    """Return how many columns the text takes up on a terminal."""
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)


def stable_repr(label: object) -> str:
    """Return a label, or a list of them, as text that is the same in every process.

    It is the ``repr``, except that a frozenset's members are sorted. Python lists those in the
    order of their hashes, which differ from one process to the next.
    """
    text = repr(label)
    if isinstance(label, frozenset):
        return f"frozenset({sorted(map(stable_repr, label))})"
    if isinstance(label, tuple | list) and "frozenset" in text:
        return repr(tuple(map(stable_repr, label)))
    return text
