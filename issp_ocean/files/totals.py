"""Rows that are totals of other rows. None is dropped, or kept, unless the user says so."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from issp_ocean.errors import InputError
from issp_ocean.files.layout import text_of
from issp_ocean.files.rows import Body

_WORD = r"(?:(?:grand |sub-? ?)?(?:totals?|totale|totaal)|(?:zwischen|gesamt)?summe|gesamt)"
_BARE = re.compile(rf"\W*(?:{_WORD}|sum|suma)(?:\W*| (?:for|of|all)\b.*|:.*| ?\(.*\))", re.I)
_FIRST, _LAST = re.compile(rf"{_WORD}\b.*", re.I), re.compile(rf".*\b{_WORD}\W*", re.I)
_HINT = re.compile("tota|sum|gesamt")
_LONGEST_RUN = 10_000  # of the rows that a subtotal adds up
_FEWEST_UNLABELLED = 3  # rows above a last one that has a name like theirs, for its sum to tell


def labelled_rows(body: Body, labels: list[int]) -> dict[int, str]:
    """The rows with a word for a total in any column of text, and that text."""
    found = {}
    for column in labels:
        cells = body.cells[column]
        if _HINT.search("\n".join(map(str, cells)).lower()):
            for index, text in enumerate(map(text_of, cells)):
                if any(pattern.fullmatch(text[:200]) for pattern in (_BARE, _FIRST, _LAST)):
                    found[index] = text
    return dict(sorted(found.items()))


def is_only_a_total(label: str) -> bool:
    """Whether a label can be nothing else. "Total Tools" may be a firm."""
    return bool(_BARE.fullmatch(label[:200]))


def ask(place: str, why: str) -> InputError:
    return InputError(
        f"{place} {why}: is it a total, or an interval? Give --total-row skip or --total-row keep"
    )


def confirmed_totals(
    numbers: list[Any], labelled: dict[int, str], place: Callable[[int], str]
) -> list[int]:
    """Those of the labelled rows that are the sum of the rows just above or just below them."""
    sums = _Sums(numbers, list(labelled))
    totals = [
        index for index in labelled if sums.match(index, 1) or sums.match(index, 1, below=True)
    ]
    for index in sorted(labelled.keys() - set(totals)):
        if not _FIRST.fullmatch(labelled[index]):
            raise InputError(
                f"{place(index)} is named {labelled[index]!r:.60}, but is not the sum of the rows "
                "beside it; rename it if it is an interval, or else remove it"
            )
    return totals


def unlabelled_totals(numbers: list[Any], names: list[Any] | None) -> list[int]:
    """Rows that have no name and add up those above them, or a last row that adds up all."""
    last = len(numbers[0]) - 1
    has_blanks = names is not None and not all(names)
    blanks = [i for i, name in enumerate(names or []) if not text_of(name)] if has_blanks else []
    if 2 * len(blanks) > last + 1 or len(blanks) > _LONGEST_RUN:  # then a blank says nothing
        blanks = []
    sums = _Sums(numbers, blanks)
    totals = [index for index in blanks if sums.match(index, 2)]
    return totals or [last] * (last >= _FEWEST_UNLABELLED and sums.is_sum_of_all(last))


class _Sums:
    """Running sums of the rows that are not under suspicion, in floats."""

    def __init__(self, numbers: list[Any], suspects: list[int]) -> None:
        try:
            self._rows = np.array(numbers, dtype=float).T
        except (
            TypeError,
            ValueError,
            OverflowError,
        ):  # the problem's own checks will name the cell
            self._rows = np.full((len(numbers[0]), 1), np.nan)
        self._rows[~np.isfinite(self._rows)] = np.nan
        self._ordinary = np.delete(np.arange(len(self._rows)), suspects)
        sums = np.cumsum(self._rows[self._ordinary], axis=0)
        self._sums = np.vstack([np.zeros(self._rows.shape[1]), sums])
        # A total of unrounded figures is off by up to half the last place for each of them.
        places = (
            p for p in range(1, 7) if np.allclose(np.round(self._rows, p), self._rows, 1e-14, 0)
        )
        self._half = 0 if (self._rows % 1 == 0).all() else 0.5 / 10 ** next(places, 7)

    def match(self, index: int, fewest: int, below: bool = False) -> bool:
        here = int(self._ordinary.searchsorted(index))
        available = len(self._ordinary) - here if below else here
        counts = np.append(np.arange(1, min(available, _LONGEST_RUN)), available)
        counts = counts[counts >= fewest]
        runs = (
            self._sums[here + counts] - self._sums[here]
            if below
            else self._sums[here] - self._sums[here - counts]
        )
        return self._any_equal(runs, self._rows[index], self._half * (counts[:, None] + 1))

    def is_sum_of_all(self, last: int) -> bool:
        return self._rows[last].any() and self._any_equal(
            self._rows[:last].sum(axis=0)[None], self._rows[last], 0
        )

    def _any_equal(self, sums: Any, row: Any, allowance: Any) -> bool:
        return bool((abs(sums - row) <= allowance + 1e-12 * abs(row)).all(axis=1).any())
