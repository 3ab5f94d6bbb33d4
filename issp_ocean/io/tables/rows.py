"""Sort a table's rows into intervals and the rest, with a reason for each that is left out.

A row that may be a total or a balance is neither dropped nor kept until the user says which.
"""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from issp_ocean.errors import InputError
from issp_ocean.io.tables.cells import is_date, is_number, text_of, texts_of
from issp_ocean.io.tables.layout import Layout, Row, is_comment
from issp_ocean.io.tables.options import TableOptions

FOOTER = re.compile(r"\s*(sources?|notes?|quelle|fuente|data|generated|printed)\s*:|\s*©", re.I)
_MAY_BE_NO_INTERVAL = re.compile("#|//|:|©")  # in a first cell, these hint at a comment or footer
_HAS_DIGIT = re.compile(r"\d").search
_OVERFLOW = re.compile(r"\s*###+\s*")  # what a spreadsheet shows for a number that does not fit

# The patterns for a total's label: the word with a remark, as in "Total for March"; the word
# alone; and the word at the start or the end of a name, as in "Total Tools" or "North Total".
_WORD = r"(?:(?:grand |sub-? ?)?(?:totals?|totale|totaal)|(?:zwischen|gesamt)?summe|gesamt)"
_WITH_REMARK = re.compile(rf"\W*(?:{_WORD}|sum|suma)(?:\W*| (?:for|of|all)\b.*|:.*| ?\(.*\))", re.I)
_JUST_THE_WORD = re.compile(rf"\W*(?:{_WORD}|sum|suma)\W*", re.I)
_STARTS_WITH_WORD = re.compile(rf"{_WORD}\b.*", re.I)
_ENDS_WITH_WORD = re.compile(rf".*\b{_WORD}\W*", re.I)
_BALANCE = re.compile(
    r"\W*(?:(?:opening|closing|beginning|starting|ending|previous|initial|final) balance\b.*"
    r"|balance (?:(?:brought|carried) forward|forward|[bc]/[fd]\b|as (?:of|at)\b).*"
    r"|(?:anfangs|end|begin|eind|schluss)saldo\b.*|saldo (?:inicial|anterior|final)\b.*"
    r"|solde (?:initial|final|précédent)\b.*|(?:balance|saldo|solde|kontostand)\W*)",
    re.I,
)
# A column with none of these cannot match any pattern above, and is not searched.
_HINTS = "tota", "sum", "gesamt", "balance", "saldo", "solde", "kontostand"
_LONGEST_LABEL = 200  # characters that are examined; more would slow the patterns down on prose
_LARGEST = 1e100  # a number beyond it is refused later, and could overflow here
# The most rows that a subtotal may add up. Checking each suspect takes time in proportion.
_LONGEST_RUN = 10_000
# A last row with an ordinary name is questioned if it is the sum of at least this many rows.
# With fewer, the sum is too often an accident, as in 1, 2, 3.
_FEWEST_UNLABELLED = 3
_FINEST_PLACE = 7  # totals are taken to be rounded to at most this many decimal places
_FLOAT_ERROR = 1e-12  # relative; it covers the rounding of a long sum, and is far below a cent


@dataclass
class Body:
    """A body holds the rows that are intervals, and a record of how they were read.

    Attributes:
        lines: The line number of each row.
        cells: The cells of each column that is kept, by the column's position.
        row_word: What messages call a row: "line", or "item" in JSON.
        skipped: Why each other line was left out.
        remarks: Choices that were made in reading, for the ``FileReport``.
        rows_without_number: All cells of each row whose first bound has no number, by line.
        also_used: The columns that gave the amounts' signs or the rows' currencies, so that the
            report does not list them as ignored.
    """

    lines: "array[int]"
    cells: dict[int, list[Any]]
    row_word: str = "line"
    skipped: dict[int, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    rows_without_number: dict[int, Sequence[Any]] = field(default_factory=dict)
    also_used: set[int] = field(default_factory=set)

    def place(self, index: int) -> str:
        """Return where a row is in the file, such as "line 7"."""
        return f"{self.row_word} {self.lines[index]}"

    def drop(self, indices: Iterable[int], reason: str) -> None:
        """Remove the rows at these indices and record why, or raise if none would be left."""
        dropped = set(indices)
        if not dropped:
            return
        self.skipped |= {self.lines[index]: reason for index in dropped}
        kept = [index for index in range(len(self.lines)) if index not in dropped]
        if not kept:
            raise InputError(f"has no intervals left once some are skipped ({reason})")
        self.lines = array("q", map(self.lines.__getitem__, kept))
        self.cells = {c: list(map(cells.__getitem__, kept)) for c, cells in self.cells.items()}


def collect_rows(rows: Iterable[Row], layout: Layout, options: TableOptions) -> Body:
    """Gather the rows below the header, leaving out comments, notes and repeated headers."""
    wanted, number = layout.wanted, layout.number_columns[0]
    needed = max(wanted) + 1
    title = layout.title(number)
    row_filter = _RowFilter(layout, options)
    pick = itemgetter(*wanted, wanted[0])  # with a single index, it would not return a tuple
    is_suspect = _MAY_BE_NO_INTERVAL.search
    lines = array("q")
    picked: list[Any] = []
    rows_without_number: dict[int, Sequence[Any]] = {}
    for line, cells in rows:
        if len(cells) < needed:
            cells = [*cells, *[None] * (needed - len(cells))]
        # Cheap tests first: nearly every row is an ordinary one.
        first, cell = cells[0], cells[number]
        has_number = cell and cell != title and not (type(cell) is str and cell.isspace())
        is_ordinary = has_number and not (type(first) is str and is_suspect(first))
        width = row_filter.width
        fits = len(cells) <= width or (width and not any(cells[width:]))
        if (is_ordinary and fits and not row_filter.footers) or row_filter.keeps(line, cells):
            lines.append(line)
            if not has_number or (type(cell) is str and not _HAS_DIGIT(cell)):
                rows_without_number[line] = cells
            picked += pick(cells)  # a tuple for each row would slow the garbage collector down
    columns = {column: picked[k :: len(wanted) + 1] for k, column in enumerate(wanted)}
    footers = dict.fromkeys(row_filter.footers, "a note below the table")
    skipped = row_filter.skipped | footers
    return Body(lines, columns, skipped=skipped, rows_without_number=rows_without_number)


class _RowFilter:
    """This filter examines the rows that may not be intervals, and records those that are not."""

    def __init__(self, layout: Layout, options: TableOptions) -> None:
        self._layout, self._options = layout, options
        self._needed = max(layout.columns.values()) + 1
        # With no header, the first interval sets the width.
        self.width = max(len(layout.titles), self._needed) if layout.titles else 0
        self.skipped: dict[int, str] = {}
        self.footers: list[int] = []  # they are a fault if an interval follows

    def keeps(self, line: int, cells: Sequence[Any]) -> bool:
        """Return whether a row is an interval, or raise if that is unclear."""
        if not (texts := texts_of(cells)):
            return False
        if is_comment(cells) and not self._is_interval(line, cells):
            self.skipped[line] = "a comment"
        elif texts == self._layout.titles:  # files get joined, header and all
            self.skipped[line] = "the header again"
        elif FOOTER.match(texts[0]):
            self.footers.append(line)
        elif self.footers:
            advice = self._options.also_skipping(*self.footers)
            raise InputError(f"line {self.footers[0]} is a note among the intervals; give {advice}")
        else:
            self._check_width(line, texts)
            return True
        return False

    def _check_width(self, line: int, texts: list[str]) -> None:
        """Raise if a row has more cells than the table has columns.

        A common cause is an unquoted number such as 1,200, which the delimiter splits in two.
        """
        self.width = self.width or max(len(texts), self._needed)
        extra = texts[self.width :]
        has_room = len(texts) <= self._layout.width  # under header cells that have no title
        is_mark = all(text.isalpha() or text in "+-" for text in extra)  # such as CR, for a credit
        if not extra or (has_room and is_mark) or self._options.extra_cells:
            return
        raise InputError(
            f"line {line} has {len(texts)} cells where the table has {self.width}: "
            f"{', '.join(map(repr, texts)):.100}. Quote cells that hold the delimiter, or set it "
            "with --delimiter; or give --extra-cells ignore, "
            f"or {self._options.also_skipping(line)}"
        )

    def _is_interval(self, line: int, cells: Sequence[Any]) -> bool:
        """Return whether a row that starts like a comment is an interval, such as ``#1``."""
        numbers = self._layout.number_columns
        if 0 in numbers and _OVERFLOW.fullmatch(cells[0]):
            return all(text_of(cells[column]) for column in numbers)
        if not any(is_number(cells[column]) for column in numbers):
            return False
        if self._options.hash_rows is None:
            raise InputError(
                f"line {line} starts with {cells[0]!r:.40} but has an interval's numbers: is it a "
                "comment? Give --hash-rows skip or --hash-rows keep"
            )
        return self._options.hash_rows == "keep"


class TotalRows:
    """This class finds the rows that are totals or balances, and drops them if the user says so.

    Call :meth:`drop_evident` before the numbers are parsed, and :meth:`drop_sums` after. Each
    raises an error that asks, if the options do not say what to do with such a row.
    """

    def __init__(self, body: Body, layout: Layout, options: TableOptions) -> None:
        self._body, self._layout, self._options = body, layout, options
        self._totals: dict[int, str] = {}  # the label on each line
        self._balances: dict[int, str] = {}
        self._has_dropped = False
        for column in layout.labels:
            self._find_labels(body.cells[column])

    def drop_evident(self) -> None:
        """Drop the balances, and the rows whose label alone shows them to be totals."""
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
        evident = {i: x for i, x in self._rows(self._totals).items() if self._is_surely_a_total(i)}
        if evident and options.total_row is None:
            raise self._question(min(evident), f"is named {evident[min(evident)]!r:.60}")
        body.drop(evident, "a total")
        self._has_dropped = bool(evident)

    def drop_sums(self, bounds: tuple[Any, Any]) -> bool:
        """Drop the totals that only their numbers reveal, and return whether there were any.

        ``bounds`` has the parsed lower and upper bounds. A row is suspected if it is named like a
        total, has no name, or comes last. It is a total if it is the sum of the rows next to it.
        """
        body, options = self._body, self._options
        if options.total_row == "keep":
            return False
        labelled = self._rows(self._totals)
        sums = self._confirmed_totals(bounds, labelled) if labelled else []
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
        """Record the lines on which this column names a total or a balance."""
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
            elif any(
                pattern.fullmatch(text)
                for pattern in (_WITH_REMARK, _STARTS_WITH_WORD, _ENDS_WITH_WORD)
            ):
                self._totals[line] = text

    def _rows(self, by_line: dict[int, str]) -> dict[int, str]:
        """Return the labels by row index instead of by line, for the rows that remain."""
        lines = enumerate(self._body.lines) if by_line else []
        return {index: by_line[line] for index, line in lines if line in by_line}

    def _is_surely_a_total(self, index: int) -> bool:
        """Return whether a row's labels leave no doubt that it is a total.

        One label is not always enough: a firm may be "Total Tools", and the memo of an invoice
        "Total for March".
        """
        cells = (self._body.cells[column][index] for column in self._layout.labels)
        texts = [text_of(cell)[:_LONGEST_LABEL] for cell in cells]
        if any(map(_JUST_THE_WORD.fullmatch, texts)):
            return True
        return all(_WITH_REMARK.fullmatch(text) for text in texts if text and not is_date(text))

    def _confirmed_totals(self, bounds: tuple[Any, Any], labelled: dict[int, str]) -> list[int]:
        """Return the rows named like totals that are the sum of the rows just above or below.

        Any other such row is kept, with a remark, if its name starts with the word, as "Total
        Tools" does. If the name only ends with the word, as "North Total" does, this raises.
        """
        body, sums = self._body, _RunningSums(bounds, list(labelled))
        totals = [i for i in labelled if sums.match(i) or sums.match(i, below=True)]
        others = sorted(labelled.keys() - set(totals))
        for index in others:
            label = labelled[index]
            if not _STARTS_WITH_WORD.fullmatch(label) and not _WITH_REMARK.fullmatch(label):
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
        """Return the error that asks whether a row is a total."""
        return InputError(
            f"{self._body.place(index)} {why}: is it a total, or an interval? "
            "Give --total-row skip or --total-row keep"
        )


def _unlabelled_totals(bounds: tuple[Any, Any], names: list[Any] | None) -> list[int]:
    """Return the nameless rows that add up those above, or a last row that adds up all."""
    last, blanks = len(bounds[0]) - 1, []
    if names is not None and not all(names):
        blanks = [index for index, name in enumerate(names) if not text_of(name)]
    if 2 * len(blanks) > last + 1 or len(blanks) > _LONGEST_RUN:  # then blanks are usual
        blanks = []
    sums = _RunningSums(bounds, blanks)
    if totals := [index for index in blanks if sums.match(index, fewest=2)]:
        return totals
    return [last] if last >= _FEWEST_UNLABELLED and sums.is_sum_of_all(last) else []


class _RunningSums:
    """This class tests whether a row is the sum of a run of the rows next to it, in floats.

    ``numbers`` has the lower and the upper bounds, and both must add up. ``suspects`` are the
    indices of the rows that may be totals, which are left out of every run.
    """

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
        self._rounding = self._half_of_last_place()

    def _half_of_last_place(self) -> float:
        """Return how far rounding may have moved each number. Integers count as exact."""
        if (self._rows % 1 == 0).all():
            return 0
        for places in range(1, _FINEST_PLACE):
            if np.allclose(np.round(self._rows, places), self._rows, rtol=1e-14, atol=0):
                return 0.5 * 10.0**-places
        return 0.5 * 10.0**-_FINEST_PLACE

    def match(self, index: int, fewest: int = 1, below: bool = False) -> bool:
        """Return whether a row is the sum of at least ``fewest`` rows just above, or below."""
        here = int(self._ordinary.searchsorted(index))
        available = len(self._ordinary) - here if below else here
        counts = np.append(np.arange(1, min(available, _LONGEST_RUN)), available)
        counts = counts[counts >= fewest]
        if below:
            runs = self._sums[here + counts] - self._sums[here]
        else:
            runs = self._sums[here] - self._sums[here - counts]
        # A total of unrounded figures may be off by the rounding of each of them, and of itself.
        return self._any_equal(runs, self._rows[index], self._rounding * (counts[:, None] + 1))

    def is_sum_of_all(self, last: int) -> bool:
        """Return whether the last row is nonzero and is the sum of all the others."""
        return bool(self._rows[last].any()) and self._any_equal(
            self._rows[:last].sum(axis=0)[None], self._rows[last], 0
        )

    def _any_equal(self, sums: Any, row: Any, allowance: Any) -> bool:
        """Return whether any of the sums equals the row in every column, within the allowance."""
        return bool((abs(sums - row) <= allowance + _FLOAT_ERROR * abs(row)).all(axis=1).any())
