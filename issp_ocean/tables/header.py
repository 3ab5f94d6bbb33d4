"""Finding where a table starts, and its header."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from issp_ocean.errors import InputError
from issp_ocean.tables import titles as known
from issp_ocean.tables.cells import is_number
from issp_ocean.tables.options import TableOptions

Row: TypeAlias = tuple[int, Sequence[Any]]  # a line number, and the cells on it

HEAD_ROWS = 200  # how far down the header may be

_COMMENT = re.compile(r"\s*(//|#(?!N/A\b|[A-Z/0]+[!?]))")  # #DIV/0! is a spoilt number
_SPOILT_NUMBER = re.compile(r"\W{0,3}\d.*|#\S+|nan|n/a|[-+]?inf", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")


def text_of(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def texts_of(cells: Sequence[Any]) -> list[str]:
    """The cells as text, without the empty ones at the end."""
    texts = [text_of(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def is_comment(cells: Sequence[Any]) -> bool:
    """A lone ``#`` before other cells is a title, that of the row numbers."""
    first = cells[0]
    if not isinstance(first, str) or not _COMMENT.match(first):
        return False
    return first.strip() != "#" or len(texts_of(cells)) == 1


def head_of(rows: Iterable[Row]) -> Iterator[Row]:
    """The first rows that are not empty, which show a table's layout."""
    return itertools.islice((row for row in rows if texts_of(row[1])), HEAD_ROWS)


def find_header(head: Sequence[Row], options: TableOptions) -> int | None:
    """The row whose titles say most clearly where the numbers are."""
    fields = *known.BOUNDS, "debit", "credit"
    chosen = [x for field, x in options.columns.items() if field in fields and not x.isdecimal()]
    scores = {}
    for index, (_, cells) in enumerate(head):
        if clarity := _clarity(cells, chosen):
            # A comment counts only if no other row does, and then the last is nearest the data.
            scores[index] = (
                (False, *clarity, index) if is_comment(cells) else (True, *clarity, -index)
            )
    return max(scores, key=scores.__getitem__, default=None)


def _clarity(cells: Sequence[Any], chosen: list[str]) -> tuple[bool, ...] | None:
    """How good a header a row would be, or None if it is none."""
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


def find_start(
    head: Sequence[Row], rows: list[int], options: TableOptions
) -> tuple[int | None, int]:
    """The header, if any, and the first row below it. ``rows`` are those that are no comments."""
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
    if len(head) < HEAD_ROWS:
        return InputError("has no numbers; expected columns such as name,lower,upper")
    return InputError(
        f"has no numbers in its first {HEAD_ROWS} rows; if the table starts further down, "
        f"give --skip-rows {head[-1][0] - 1}"
    )


def _header_above(head: Sequence[Row], rows: list[int], first: int) -> tuple[int | None, int]:
    """The header among the rows above the first number, and where the data starts."""
    width, start = sum(map(bool, texts_of(head[first][1]))), 0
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
    """A row of words with numbers under it, below a narrower preamble such as a bank's."""
    widest = 0
    for index, below in itertools.pairwise(rows):
        width = sum(map(bool, texts_of(head[index][1])))
        is_wider = widest and width > max(widest, 2) and len(texts_of(head[below][1])) > widest
        if is_wider and index not in numeric and below in numeric:
            return index
        widest = max(widest, len(texts_of(head[index][1])))
    return None


def _refuse_numeric_header(rows: Sequence[Row]) -> None:
    line, texts = rows[0][0], texts_of(rows[0][1])
    words = [text for text in texts if text and not is_number(text)]
    is_default = len(texts) > 1 and texts == list(map(str, range(len(texts))))  # as pandas writes
    has_year = words and any(map(_YEAR.fullmatch, texts))
    if is_default or has_year or any(len(known.words_of(x)) == 1 and known.is_id(x) for x in words):
        raise InputError(
            f"line {line} ({', '.join(texts):.60}) could be a header or an interval; "
            "give --header yes or --header no"
        )
