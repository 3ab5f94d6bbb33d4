"""Find a table's layout from its first rows: the header, the first interval, and the columns."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from issp_ocean.errors import InputError
from issp_ocean.io.tables import titles as known
from issp_ocean.io.tables.cells import count_if, is_number, texts_of
from issp_ocean.io.tables.columns import Column, choose_columns, describe_columns, label_columns
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.titles import CREDIT, DEBIT

_MAX_COLUMNS = 2000  # describing a column takes time, and a wider table is likely to lie sideways

Row: TypeAlias = tuple[int, Sequence[Any]]  # a line number, and the cells on it

# The layout is worked out from this many rows. More would allow a longer preamble, but they are
# split and examined once for every delimiter that is tried.
HEAD_ROWS = 200

_COMMENT = re.compile(r"\s*(//|#(?!N/A\b|[A-Z/0]+[!?]))")  # but not Excel's errors, as #DIV/0!
_SPOILT_NUMBER = re.compile(r"\W{0,3}\d.*|#\S+|nan|n/a|[-+]?inf", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Layout:
    """A layout says where things are in a table.

    Rows are indices into the *head*, the first rows that are not empty. Columns count from 0.

    Attributes:
        header_row: The row of titles, if there is one.
        units_row: A row of units under the titles, if there is one.
        first_row: The first row that may be an interval.
        titles: The header's cells, without the empty ones at the end.
        width: The number of the header's cells, with those empty ones.
        described: Every column.
        columns: The column of each field that is read.
        labels: The columns that could name a row, best first.
    """

    header_row: int | None
    units_row: int | None
    first_row: int
    titles: list[str]
    width: int
    described: list[Column]
    columns: dict[str, int]
    labels: list[int]

    @property
    def number_columns(self) -> tuple[int, int]:
        """The lower and the upper column, or the debit and the credit column."""
        return _number_columns(self.columns)

    @property
    def unused(self) -> list[Column]:
        """The columns that are not read as any field."""
        return [x for x in self.described if x.number not in self.columns.values()]

    @property
    def wanted(self) -> list[int]:
        """The columns to keep, including unused ones that could change what the amounts mean."""
        telling = [x.number for x in self.unused if x.may_hold_sides or x.holds_currencies]
        return sorted({*self.columns.values(), *self.labels, *telling})

    def title(self, column: int) -> str:
        """Return a column's title, or "" if it has none."""
        return self.described[column].title


def find_layout(head: Sequence[Row], options: TableOptions) -> Layout:
    """Work out a table's layout from its head, or raise an error that asks for what is unclear."""
    _refuse_long_rows(head)
    rows = [i for i, (_, x) in enumerate(head) if options.hash_rows == "keep" or not is_comment(x)]
    header_row, first_row = _find_start(head, rows, options)
    header = () if header_row is None else head[header_row][1][:_MAX_COLUMNS]
    titles = texts_of(header)
    # If every row looks like a comment, use them all, since a row such as "#1,9" may be data.
    below = [i for i in rows if i >= first_row] or range(first_row, len(head))
    body = [texts_of(head[i][1]) for i in below]
    width = min(max([len(header), *(len(cells) for _, cells in head[first_row:])]), _MAX_COLUMNS)
    described = describe_columns(titles, body, width)
    columns = choose_columns(described, options)

    numbers, units_row = _number_columns(columns), None
    if titles and first_row < len(head) and _is_units_row(texts_of(head[first_row][1]), numbers):
        units_row, first_row = first_row, first_row + 1
    if header_row is not None:
        _refuse_intervals_above(head[:header_row], head[header_row][0], numbers)
    # Columns past the table's edge cannot supply names. Their cells are a fault, which is reported
    # when the row is read.
    edge = len(titles) or max(map(len, body[:1]), default=0)
    inside = [x for x in described if x.number < edge or x.number == columns.get("name")]
    labels = label_columns(inside, columns)
    return Layout(header_row, units_row, first_row, titles, len(header), described, columns, labels)


def _number_columns(columns: dict[str, int]) -> tuple[int, int]:
    if DEBIT in columns:
        return columns[DEBIT], columns[CREDIT]
    return columns["lower"], columns["upper"]


def _refuse_long_rows(head: Sequence[Row]) -> None:
    for line, cells in head:
        if len(cells) > _MAX_COLUMNS and len(texts_of(cells)) > _MAX_COLUMNS:
            raise InputError(
                f"line {line} has over {_MAX_COLUMNS:,} cells; give each interval a row"
            )


def _refuse_intervals_above(
    above: Sequence[Row], header_line: int, columns: tuple[int, int]
) -> None:
    """Raise if a row above the header has numbers in the columns of the bounds."""
    for line, cells in above:
        numbers = [cells[column] for column in columns if column < len(cells)]
        if len(numbers) == 2 and all(map(is_number, numbers)) and not is_comment(cells):
            raise InputError(
                f"line {line} looks like an interval, but is above the header; "
                f"if it is none, give --skip-rows {header_line - 1}"
            )


def _is_units_row(texts: list[str], columns: tuple[int, int]) -> bool:
    """Return whether a row holds the units of the given columns, and no number.

    If the row has a name, it may be an interval with faulty cells, so the units must be listed
    ones.
    """
    units = [texts[column] for column in set(columns) if column < len(texts) and texts[column]]
    if not units or any(map(is_number, texts)):
        return False
    is_unnamed = not texts[0] or all(text[:1] in "([" for text in units)
    return all(known.is_known_unit(x) or (is_unnamed and known.may_be_unit(x)) for x in units)


def is_comment(cells: Sequence[Any]) -> bool:
    """Return whether a row starts with ``#`` or ``//``.

    A lone ``#`` before other cells is no comment, but the title of a column of row numbers.
    """
    first = cells[0]
    if not isinstance(first, str) or not _COMMENT.match(first):
        return False
    return first.strip() != "#" or len(texts_of(cells)) == 1


def head_of(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the first rows that are not empty, from which the layout is worked out."""
    return itertools.islice((row for row in rows if texts_of(row[1])), HEAD_ROWS)


def find_header(head: Sequence[Row], options: TableOptions) -> int | None:
    """Return the index of the row whose titles best say where the numbers are, if any does.

    A comment is chosen only if no other row qualifies.
    """
    fields = *known.BOUNDS, "debit", "credit"
    chosen = [x for field, x in options.columns.items() if field in fields and not x.isdecimal()]
    scores = {
        i: score for i, (_, cells) in enumerate(head) if (score := _header_score(cells, chosen))
    }
    uncommented = [index for index in scores if not is_comment(head[index][1])]
    # Among equals, the first row wins. Among comments, the last does, as it is nearest the data.
    return max(uncommented or reversed(scores), key=scores.__getitem__, default=None)


def _header_score(cells: Sequence[Any], chosen: list[str]) -> tuple[bool, ...] | None:
    """Return a sort key that is greater for a likelier header, or None for no header.

    A header must have all of the titles that the user has ``chosen``.
    """
    titles = texts_of(cells)
    if not all(known.titled(titles, title) for title in chosen):
        return None
    has_bounds = all(any(known.names_bound(t, field) for t in titles) for field in known.BOUNDS)
    is_named = bool(chosen) or has_bounds
    if not is_named and any(map(is_number, cells)):
        return None
    has_sides = len(set(map(known.side_of, titles)) - {None}) == 2
    has_amount = has_sides or any(map(known.mentions_amount, titles))
    has_hint = has_amount or any(map(known.is_quantity, titles)) or known.twin_bounds(titles)
    if is_named or has_hint:
        return has_bounds, len(titles) > 1, has_amount, len(titles) > 2
    return None


def _find_start(
    head: Sequence[Row], rows: list[int], options: TableOptions
) -> tuple[int | None, int]:
    """Return the index of the header, if any, and of the first row of data.

    ``rows`` are the indices of the rows that are not comments.
    """
    if options.header is False:
        return None, 0
    header = find_header(head, options)
    if header is None and options.header and rows:
        header = rows[0]
    if header is not None:
        return header, header + 1
    numeric = [i for i in rows or range(len(head)) if any(map(is_number, head[i][1]))]
    if not numeric:
        raise _no_numbers(head)
    if (wider := _wider_header_below(head, rows, set(numeric))) is not None:
        return wider, wider + 1
    header, start = _header_above(head, rows, numeric[0])
    if header is None:
        _refuse_numeric_header([head[i] for i in rows if i >= numeric[0]] or head)
    return header, start


def _no_numbers(head: Sequence[Row]) -> InputError:
    """Return the error for a head in which no cell is a number."""
    if len(head) < HEAD_ROWS:
        return InputError("has no numbers; expected columns such as name,lower,upper")
    return InputError(
        f"has no numbers in its first {HEAD_ROWS} rows; if the table starts further down, "
        f"give --skip-rows {head[-1][0] - 1}"
    )


def _header_above(head: Sequence[Row], rows: list[int], first: int) -> tuple[int | None, int]:
    """Return the header above ``first``, the first row with a number, and the data's start."""
    width, start = count_if(bool, texts_of(head[first][1])), 0
    for index in (i for i in rows if i < first):
        line, texts = head[index][0], texts_of(head[index][1])
        if _SPOILT_NUMBER.fullmatch(texts[-1]):
            raise InputError(
                f"line {line}: {texts[-1]!r:.60} is not a number; "
                f"if that is a title, give --skip-rows {line} or --header yes"
            )
        # A title fills one cell. A header spans the table, and all that follows it is data.
        if len(texts) >= min(width, 2):
            return index, index + 1
        start = index + 1
    return None, start


def _wider_header_below(head: Sequence[Row], rows: list[int], numeric: set[int]) -> int | None:
    """Return a header that follows a narrower preamble with numbers, such as a bank's."""
    widest = 0
    for index, below in itertools.pairwise(rows):
        width = count_if(bool, texts_of(head[index][1]))
        is_wider = widest and width > max(widest, 2) and len(texts_of(head[below][1])) > widest
        if is_wider and index not in numeric and below in numeric:
            return index
        widest = max(widest, len(texts_of(head[index][1])))
    return None


def _refuse_numeric_header(rows: Sequence[Row]) -> None:
    """Raise if the first row has numbers but could be a header, as "Item,2024" could."""
    line, texts = rows[0][0], texts_of(rows[0][1])
    words = [text for text in texts if text and not is_number(text)]
    is_default = len(texts) > 1 and texts == list(map(str, range(len(texts))))  # as pandas writes
    has_year = words and any(map(_YEAR.fullmatch, texts))
    if is_default or has_year or any(len(known.words_of(x)) == 1 and known.is_id(x) for x in words):
        raise InputError(
            f"line {line} ({', '.join(texts):.60}) could be a header or an interval; "
            "give --header yes or --header no"
        )
