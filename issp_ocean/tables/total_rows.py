"""Rows that are totals or balances. None is dropped, or kept, unless the user says so."""

import re
from typing import Any

import numpy as np

from issp_ocean.errors import InputError
from issp_ocean.tables.columns import is_date
from issp_ocean.tables.header import text_of
from issp_ocean.tables.layout import Layout
from issp_ocean.tables.options import TableOptions
from issp_ocean.tables.rows import Body

_WORD = r"(?:(?:grand |sub-? ?)?(?:totals?|totale|totaal)|(?:zwischen|gesamt)?summe|gesamt)"
_BARE = re.compile(rf"\W*(?:{_WORD}|sum|suma)(?:\W*| (?:for|of|all)\b.*|:.*| ?\(.*\))", re.I)
_JUST_THE_WORD = re.compile(rf"\W*(?:{_WORD}|sum|suma)\W*", re.I)
_FIRST, _LAST = re.compile(rf"{_WORD}\b.*", re.I), re.compile(rf".*\b{_WORD}\W*", re.I)
_BALANCE = re.compile(
    r"\W*(?:(?:opening|closing|beginning|starting|ending|previous|initial|final) balance\b.*"
    r"|balance (?:(?:brought|carried) forward|forward|[bc]/[fd]\b|as (?:of|at)\b).*"
    r"|(?:anfangs|end|begin|eind|schluss)saldo\b.*|saldo (?:inicial|anterior|final)\b.*"
    r"|solde (?:initial|final|précédent)\b.*|(?:balance|saldo|solde|kontostand)\W*)",
    re.I,
)
_HINTS = "tota", "sum", "gesamt", "balance", "saldo", "solde", "kontostand"
_LONGEST_LABEL = 200
_LARGEST = 1e100  # a number beyond it is refused later, and could overflow here
_LONGEST_RUN = 10_000  # of the rows that a subtotal adds up
_FEWEST_UNLABELLED = 3  # rows above a last one that has a name like theirs, for its sum to tell


class TotalRows:
    """Finds them by their labels, before the numbers are read, and then by their sums."""

    def __init__(self, body: Body, layout: Layout, options: TableOptions) -> None:
        self._body, self._layout, self._options = body, layout, options
        self._totals: dict[int, str] = {}  # the label on each line
        self._balances: dict[int, str] = {}
        self._has_dropped = False
        for column in layout.labels:
            self._find_labels(body.cells[column])

    def drop_evident(self) -> None:
        """Balances, and rows with nothing but a word such as "Total"."""
        body, options = self._body, self._options
        balances = self._rows(self._balances)
        if balances and options.balance_rows is None:
            index = min(balances)
            raise InputError(
                f"{body.place(index)} is named {balances[index]!r:.60}: is it a balance, or an "
                "interval? Give --balance-rows skip or --balance-rows keep"
            )
        if options.balance_rows == "skip":
            body.drop(balances, "a balance")
        if options.total_row == "keep":
            return
        evident = {i: x for i, x in self._rows(self._totals).items() if self._is_only_a_total(i)}
        if evident and options.total_row is None:
            raise self._question(min(evident), f"is named {evident[min(evident)]!r:.60}")
        body.drop(evident, "a total")
        self._has_dropped = bool(evident)

    def drop_sums(self, bounds: tuple[Any, Any]) -> bool:
        """Other rows go only if they are the sum of those beside them. True if any went."""
        body, options = self._body, self._options
        if options.total_row == "keep":
            return False
        labelled = self._rows(self._totals)
        sums = self._confirmed(bounds, labelled) if labelled else []
        if labelled and options.total_row is None:
            index = min(sums or labelled)
            raise self._question(index, f"is named {labelled[index]!r:.60}")
        if not (sums or self._has_dropped) and body.row_word == "line":
            names = body.cells[self._layout.labels[0]] if self._layout.labels else None
            sums = _unlabelled_totals(bounds, names)
        if sums and options.total_row is None:
            raise self._question(sums[0], "is the sum of the rows above it")
        body.drop(sums, "a total")
        return bool(sums)

    def _find_labels(self, cells: list[Any]) -> None:
        try:
            everything = "\n".join(cells).lower()  # several times faster, if all are text
        except TypeError:
            everything = "\n".join(map(str, cells)).lower()
        if not any(hint in everything for hint in _HINTS):
            return
        for line, cell in zip(self._body.lines, cells, strict=True):
            text = text_of(cell)[:_LONGEST_LABEL]
            if _BALANCE.fullmatch(text):
                self._balances[line] = text
            elif any(pattern.fullmatch(text) for pattern in (_BARE, _FIRST, _LAST)):
                self._totals[line] = text

    def _rows(self, by_line: dict[int, str]) -> dict[int, str]:
        """Those that are still there, by their index."""
        lines = enumerate(self._body.lines) if by_line else []
        return {index: by_line[line] for index, line in lines if line in by_line}

    def _is_only_a_total(self, index: int) -> bool:
        """A firm may be "Total Tools", and the memo of one of its invoices "Total for March"."""
        cells = (self._body.cells[column][index] for column in self._layout.labels)
        texts = [text_of(cell)[:_LONGEST_LABEL] for cell in cells]
        if any(map(_JUST_THE_WORD.fullmatch, texts)):
            return True
        return all(_BARE.fullmatch(text) for text in texts if text and not is_date(text))

    def _confirmed(self, bounds: tuple[Any, Any], labelled: dict[int, str]) -> list[int]:
        """Those that are the sum of the rows just above or just below them."""
        body, sums = self._body, _Sums(bounds, list(labelled))
        totals = [i for i in labelled if sums.match(i, 1) or sums.match(i, 1, below=True)]
        others = sorted(labelled.keys() - set(totals))
        for index in others:
            label = labelled[index]
            if not _FIRST.fullmatch(label) and not _BARE.fullmatch(label):
                skipping = self._options.also_skipping(body.lines[index])
                raise InputError(
                    f"{body.place(index)} is named {label!r:.60}, but is not the sum of the rows "
                    f"beside it. If it is a total, give {skipping}; if it is an interval, give "
                    "--total-row keep"
                )
        if others:
            first = others[0]
            body.remarks.append(
                f"kept {labelled[first]!r:.60} on {body.place(first)}, as it is no sum"
            )
        return totals

    def _question(self, index: int, why: str) -> InputError:
        return InputError(
            f"{self._body.place(index)} {why}: is it a total, or an interval? "
            "Give --total-row skip or --total-row keep"
        )


def _unlabelled_totals(bounds: tuple[Any, Any], names: list[Any] | None) -> list[int]:
    """Rows that have no name and add up those above them, or a last row that adds up all."""
    last, blanks = len(bounds[0]) - 1, []
    if names is not None and not all(names):
        blanks = [index for index, name in enumerate(names) if not text_of(name)]
    if 2 * len(blanks) > last + 1 or len(blanks) > _LONGEST_RUN:  # then a blank says nothing
        blanks = []
    sums = _Sums(bounds, blanks)
    if totals := [index for index in blanks if sums.match(index, 2)]:
        return totals
    return [last] if last >= _FEWEST_UNLABELLED and sums.is_sum_of_all(last) else []


class _Sums:
    """Running sums of the rows that are not under suspicion, in floats."""

    def __init__(self, numbers: tuple[Any, Any], suspects: list[int]) -> None:
        try:
            self._rows = np.array(numbers, dtype=float).T
        except (TypeError, ValueError, OverflowError):
            # The problem's own checks will name the cell.
            self._rows = np.full((len(numbers[0]), 1), np.nan)
        self._rows[~(abs(self._rows) < _LARGEST)] = np.nan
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
        return bool(self._rows[last].any()) and self._any_equal(
            self._rows[:last].sum(axis=0)[None], self._rows[last], 0
        )

    def _any_equal(self, sums: Any, row: Any, allowance: Any) -> bool:
        return bool((abs(sums - row) <= allowance + 1e-12 * abs(row)).all(axis=1).any())
