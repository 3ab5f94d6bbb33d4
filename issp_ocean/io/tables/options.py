"""Hold and check what a user can say about how to read a file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from issp_ocean.errors import InputError, check_choice, check_integer

NO_COLUMN = "none"  # as the sign column, it says that no column holds debits and credits
_MOST_PLACES = 40  # as many as a problem's numbers may have
_MOST_LINES = 6_000_000  # a little more than a file may have
_CHOICES = {
    "total_row": ("skip", "keep"),
    "hash_rows": ("skip", "keep"),
    "balance_rows": ("skip", "keep"),
    "blank_rows": ("skip",),
    "blank_costs": ("zero",),
    "extra_cells": ("ignore",),
    "units": ("ignore",),
}


@dataclass(frozen=True)
class TableOptions:
    """These options say how to read a table.

    Each is the argument of :func:`read_problem` with the same name, except ``columns``. That maps
    each field to the title or number of the column that the user chose for it.
    """

    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: bool | None = None
    columns: dict[str, str] = field(default_factory=dict)
    skip_rows: int = 0
    skip_lines: frozenset[int] = frozenset()
    total_row: str | None = None
    hash_rows: str | None = None
    balance_rows: str | None = None
    blank_rows: str | None = None
    blank_costs: str | None = None
    extra_cells: str | None = None
    positive: str | None = None
    currency: str | None = None
    units: str | None = None
    round_to: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        for option, choices in _CHOICES.items():
            if getattr(self, option) is not None:
                check_choice(option, getattr(self, option), choices)
        check_integer("skip_rows", self.skip_rows)
        if self.round_to is not None and check_integer("round_to", self.round_to) > _MOST_PLACES:
            raise InputError(f"round_to must be at most {_MOST_PLACES} places, not {self.round_to}")
        if not isinstance(self.header, bool | None):
            raise InputError(f"header must be True, False or None, not {self.header!r}")
        for option in "positive", "currency":
            if not isinstance(getattr(self, option), str | None):
                raise InputError(f"{option} must be text, not {getattr(self, option)!r}")

    def refuse(self, why: str, *names: str) -> None:
        """Raise if any of the named options was given, since this file would ignore it."""
        for name in names:
            if getattr(self, name) != getattr(TableOptions(), name):
                flag = f"{min(self.columns)}-column" if name == "columns" else name
                raise InputError(f"{why}, so --{flag.replace('_', '-')} does not apply")

    def also_skipping(self, *lines: int) -> str:
        """Return the option that skips these lines as well as those already skipped."""
        return "--skip-lines " + ",".join(_runs(sorted(self.skip_lines.union(lines))))


def to_lines(lines: str | int | Iterable[int] | None) -> frozenset[int]:
    """Return a set of line numbers from numbers, or from text such as ``4,7-9``."""
    if lines is None:
        return frozenset()
    if not isinstance(lines, str):
        numbers = lines if isinstance(lines, Iterable) else [lines]
        return frozenset(check_integer("a line to skip", number, 1) for number in numbers)
    found: set[int] = set()
    for part in lines.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 0 < first <= last <= _MOST_LINES:
            raise InputError(f"skip_lines must be line numbers such as 4,7-9, not {lines!r:.60}")
        found.update(range(first, last + 1))
    return frozenset(found)


def _runs(lines: list[int]) -> list[str]:
    """Return sorted line numbers as text, with each run of consecutive ones as a range."""
    runs: list[list[int]] = []
    for line in lines:
        if runs and runs[-1][1] == line - 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    return [str(first) if first == last else f"{first}-{last}" for first, last in runs]
