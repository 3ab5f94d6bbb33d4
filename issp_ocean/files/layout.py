"""Finding the header of a table, and its columns. Titles decide before contents do."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from issp_ocean.errors import InputError
from issp_ocean.files import titles as known
from issp_ocean.files.cells import is_number
from issp_ocean.files.options import TableOptions

Row: TypeAlias = tuple[int, Sequence[Any]]  # a line number, and the cells on it

HEAD_ROWS = 200  # how far down the header may be
_MAX_COLUMNS = 2000
_MAX_LABEL_COLUMNS = 8

_COMMENT = re.compile(r"\s*(//|#(?!N/A\b|[A-Z/0]+[!?]))")  # #DIV/0! is a spoilt number
_SPOILT_NUMBER = re.compile(r"\W{0,3}\d.*|#\S+|nan|n/a|[-+]?inf", re.IGNORECASE)
_CHOOSE = "give --amount-column, or --lower-column and --upper-column, by title or by number"
_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Layout:
    """Where things are. Rows are indices into the head, and columns count from 0."""

    header_row: int | None
    units_row: int | None
    first_row: int
    titles: list[str]
    columns: dict[str, int]  # the lower, the upper, and any name, rule or cost that was asked for
    labels: list[int]  # the columns that could name a row, best first

    def describe(self, column: int) -> str:
        title = self.title(column)
        return f"column {column + 1}" + (f" ({title!r:.40})" if title else "")

    def title(self, column: int) -> str:
        return self.titles[column] if column < len(self.titles) else ""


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


def find_header(head: Sequence[Row], options: TableOptions) -> int | None:
    """The row whose titles say most clearly where the numbers are."""
    chosen = [
        x for field, x in options.columns.items() if field in known.BOUNDS and not x.isdecimal()
    ]
    scores = {}
    for index, (_, cells) in enumerate(head):
        titles = texts_of(cells)
        if not all(_titled(titles, title) for title in chosen):
            continue
        has_bounds = all(any(known.names_bound(t, field) for t in titles) for field in known.BOUNDS)
        has_amount = bool(known.amount_columns(titles))
        has_hint = has_amount or any(map(known.is_quantity, titles)) or known.twin_bounds(titles)
        is_text = not any(map(is_number, cells))
        if chosen or has_bounds or (is_text and has_hint):
            # A comment counts only if no other row does, and then the last is nearest the data.
            is_plain = not is_comment(cells)
            scores[index] = (
                is_plain,
                has_bounds,
                len(titles) > 1,
                has_amount,
                -index if is_plain else index,
            )
    return max(scores, key=scores.__getitem__, default=None)


def find_layout(head: Sequence[Row], options: TableOptions) -> Layout:
    """The layout of a table, from its first non-empty rows."""
    for line, cells in head:
        if len(cells) > _MAX_COLUMNS and len(texts_of(cells)) > _MAX_COLUMNS:
            raise InputError(
                f"line {line} has over {_MAX_COLUMNS:,} cells; give each interval a row"
            )
    rows = [i for i, (_, x) in enumerate(head) if options.hash_rows == "keep" or not is_comment(x)]
    header_row, first_row = _find_start(head, rows, options)
    titles = [] if header_row is None else texts_of(head[header_row][1])
    body = [texts_of(head[i][1]) for i in rows if i >= first_row]
    # Rows such as "#1001,120" may yet be data.
    body = body or [texts_of(cells) for _, cells in head[first_row:]]
    filled = sorted({c for row in body for c, text in enumerate(row) if text})
    numeric = [
        c
        for c in filled
        if 2 * sum(c < len(row) and is_number(row[c]) for row in body) >= len(body)
    ]
    width = max([len(titles), *(len(cells) for _, cells in head[first_row:])])
    columns = _choose_columns(titles, filled, numeric, width, options)

    units_row = None
    if titles and first_row < len(head) and _is_units_row(texts_of(head[first_row][1]), columns):
        units_row, first_row = first_row, first_row + 1
    for line, cells in head[: header_row or 0]:
        numbers = [cells[c] for c in (columns["lower"], columns["upper"]) if c < len(cells)]
        if len(numbers) == 2 and all(map(is_number, numbers)) and not is_comment(cells):
            raise InputError(
                f"line {line} looks like an interval, but is above the header; "
                f"if it is none, give --skip-rows {head[header_row or 0][0] - 1}"
            )
    # Cells past the table's edge are a fault, which reading their row will name.
    edge = len(titles) or max(map(len, body[:1]), default=0)
    labels = _label_columns(titles, [c for c in filled if c < edge], numeric, columns)
    return Layout(header_row, units_row, first_row, titles, columns, labels)


def _find_start(
    head: Sequence[Row], rows: list[int], options: TableOptions
) -> tuple[int | None, int]:
    """The header, if there is one, and the first row that is not above it."""
    if options.header is False:
        return None, 0
    header = find_header(head, options)
    if header is None and options.header and rows:
        header = rows[0]
    if header is not None:
        return header, header + 1
    first = next(
        (
            i
            for i in range(len(head))
            if any(map(is_number, head[i][1])) and (i in rows or not rows)
        ),
        None,
    )
    if first is None:
        raise InputError("has no numbers; expected columns such as name,lower,upper")
    width, start = sum(map(bool, texts_of(head[first][1]))), 0
    for index in (i for i in rows if i < first):
        line, texts = head[index][0], texts_of(head[index][1])
        if _SPOILT_NUMBER.fullmatch(texts[-1]):
            raise InputError(
                f"line {line}: {texts[-1]!r:.60} is not a number; "
                "if that is a title, give --header yes or --skip-rows"
            )
        # A title fills one cell. A header spans the table, and all that follows it is data.
        if len(texts) >= min(width, 2):
            return index, index + 1
        start = index + 1
    _refuse_numeric_header([head[i] for i in rows if i >= first] or head)
    return None, start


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


def _titled(titles: list[str], title: str) -> list[int]:
    exact = [column for column, text in enumerate(titles) if text == title.strip()]
    return exact or [c for c, x in enumerate(titles) if x.casefold() == title.strip().casefold()]


def _choose_columns(
    titles: list[str], filled: list[int], numeric: list[int], width: int, options: TableOptions
) -> dict[str, int]:
    listing = (
        f"the columns are {', '.join(map(repr, titles)):.300}" if titles else "it has no header"
    )

    def only(columns: list[int], field: str) -> int:
        if len(columns) > 1:
            which = " and ".join(repr(titles[column]) for column in columns)
            option = f"--{field.replace('_', '-')}-column"
            raise InputError(f"columns {which} could each be the {field}; give {option}")
        return columns[0]

    found = {}
    for field, choice in options.columns.items():
        is_number_from_1 = choice.isdecimal() and len(choice) < 10 and int(choice) > 0
        if is_number_from_1 and int(choice) <= width:
            found[field] = int(choice) - 1
        elif columns := _titled(titles, choice):
            found[field] = only(columns, field)
        elif is_number_from_1:
            raise InputError(f"has only {width} columns, and so no column {choice}")
        else:
            raise InputError(f"has no column {choice!r}: {listing}")
    for field in [field for field in known.BOUNDS if field not in found]:
        if columns := [c for c, title in enumerate(titles) if known.names_bound(title, field)]:
            found[field] = only(columns, field)

    bounds = [found[field] for field in known.BOUNDS if field in found]
    amounts = [c for c in known.amount_columns(titles) if c in bounds or c not in found.values()]
    if amounts and set(bounds) <= set(amounts) and len(bounds) < 2:
        bounds = [only(bounds or amounts, "amount")] * 2
    elif not bounds:
        bounds = _by_contents(
            titles, filled, [c for c in numeric if c not in found.values()], options
        )
    if len(bounds) < 2:
        raise InputError(f"cannot tell which columns hold the numbers: {listing}; {_CHOOSE}")
    return found | dict(zip(known.BOUNDS, bounds, strict=True))


def _by_contents(
    titles: list[str], filled: list[int], numeric: list[int], options: TableOptions
) -> list[int]:
    """The bounds where no title is decisive, provided that no other column could be meant."""
    if not titles or (options.header and any(map(is_number, titles))):
        is_single = len(numeric) == 1 and len(filled) <= 2
        return numeric * 2 if is_single else numeric if len(numeric) == 2 else []
    if len(titles) == 1:
        return [0, 0] if filled in ([], [0]) else []
    if len(twins := known.twin_bounds(titles)) == 1:
        return list(twins[0])
    numeric = [c for c in numeric if c >= len(titles) or not known.is_id(titles[c])]
    # From and To may as well be accounts, buses or dates.
    ends = [
        c
        for word in ("from", "to")
        for c, x in enumerate(titles)
        if known.words_of(x)[:1] == [word]
    ]
    if len(ends) == 2 and set(numeric) <= set(ends):
        return ends
    quantities = [column for column, title in enumerate(titles) if known.is_quantity(title)]
    if len(quantities) == 1 and set(numeric) <= set(quantities):
        return quantities * 2
    return filled * 2 if len(filled) == sum(map(bool, titles)) == 1 else []


def _is_units_row(texts: list[str], columns: dict[str, int]) -> bool:
    """Whether the bounds have units under them. Beside a name, they must be known ones."""
    units = [texts[c] for c in {columns["lower"], columns["upper"]} if c < len(texts) and texts[c]]
    if not units or any(map(is_number, texts)):
        return False
    is_unnamed = not texts[0] or all(text[:1] in "([" for text in units)
    return all(known.is_known_unit(x) or (is_unnamed and known.may_be_unit(x)) for x in units)


def _label_columns(
    titles: list[str], filled: list[int], numeric: list[int], columns: dict[str, int]
) -> list[int]:
    def preference(column: int) -> tuple[bool, ...]:
        title = titles[column] if column < len(titles) else ""
        is_name = known.words_of(title) in (["name"], ["names"])
        return (
            column != columns.get("name"),
            not is_name,
            not known.is_id(title),
            not known.is_description(title),
        )

    ids = [column for column, title in enumerate(titles) if known.is_id(title)]
    texts = [column for column in filled if column not in numeric]
    used = {column for field, column in columns.items() if field not in ("name", "group")}
    others = {*ids, *texts} - used | ({columns["name"]} if "name" in columns else set())
    return sorted(sorted(others), key=preference)[:_MAX_LABEL_COLUMNS]
