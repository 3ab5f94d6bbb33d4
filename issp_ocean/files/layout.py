"""Finding the header of a table, and its columns."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from issp_ocean.errors import InputError
from issp_ocean.files.cells import is_number
from issp_ocean.files.options import TableOptions

Row: TypeAlias = tuple[int, Sequence[Any]]  # a line number, and the cells on it

HEAD_ROWS = 200  # how far down the header may be
_MAX_COLUMNS = 2000

_COMMENT = re.compile(r"\s*(//|#(?!N/A\b|[A-Z/0]+[!?]))")  # #DIV/0! is a spoilt number
_SPOILT_NUMBER = re.compile(r"[-+$€£]?\d\S*( \S{1,3})?|#\S+|nan|n/a|[-+]?inf", re.IGNORECASE)
_BOUNDS = {
    "lower": {"lower", "low", "lo", "lb", "l", "min", "minimum", "pmin", "from", "lowerbound"},
    "upper": {"upper", "high", "hi", "ub", "u", "max", "maximum", "pmax", "to", "upperbound"},
}
# Words that may stand beside those. "Min up time" is no lower bound.
_UNITS = {"w", "kw", "mw", "gw", "kwh", "mwh", "eur", "usd", "gbp", "kg", "in"}
_QUANTITIES = {"value", "values", "weight", "weights", "size", "amount", "quantity", "qty"}
_FILLERS = _UNITS | _QUANTITIES | {"p", "power", "output", "bound", "limit", "capacity", "fill"}
_NAMES = ["name", "names", "label", "id", "uid", "interval", "generator", "gen", "item", "unit"]


@dataclass(frozen=True)
class Layout:
    """Where the numbers are. Columns count from 0."""

    first_row: int
    header: list[str] | None
    lower: int
    upper: int
    name: int | None
    name_is_certain: bool = False  # or else a column of repeats is simply not the names
    rules: dict[str, int] = dataclasses.field(default_factory=dict)

    def describe(self, column: int) -> str:
        title = self.header[column] if self.header and column < len(self.header) else ""
        return f"column {column + 1}" + (f" ({title!r:.40})" if title else "")


def text_of(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def texts_of(cells: Sequence[Any]) -> list[str]:
    """The cells as text, without the empty ones at the end."""
    texts = [text_of(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def is_comment(cells: Sequence[Any]) -> bool:
    return isinstance(cells[0], str) and bool(_COMMENT.match(cells[0]))


def find_header(head: Sequence[Row], options: TableOptions) -> int | None:
    """The first row that names the bounds. A comment counts only if no other row does."""
    found = []
    for index, (_, cells) in enumerate(head):
        titles = texts_of(cells)
        if all(_matches(titles, field, options, by_title=True) for field in _BOUNDS):
            if not is_comment(cells):
                return index
            found.append(index)
    return found[-1] if found else None


def find_layout(head: Sequence[Row], options: TableOptions) -> Layout:
    """The layout of a table, from its first non-empty rows."""
    for line, cells in head:
        if len(cells) > _MAX_COLUMNS and len(texts_of(cells)) > _MAX_COLUMNS:
            raise InputError(
                f"line {line} has over {_MAX_COLUMNS:,} cells; give each interval a row"
            )
    keeps_comments = options.hash_rows == "keep"
    rows = [i for i, (_, cells) in enumerate(head) if keeps_comments or not is_comment(cells)]
    header_row = find_header(head, options)
    first_row = 0
    if header_row is None:
        first_row, header_row = _start_of_numbers(head, rows)
    header = None
    if header_row is not None:
        header, first_row = texts_of(head[header_row][1]), header_row + 1
        if first_row < len(head) and _is_units_row(texts_of(head[first_row][1])):
            first_row += 1
    body = [texts_of(head[i][1]) for i in rows if i >= first_row]
    layout = _choose_columns(first_row, header, body, options)
    for line, cells in head[: header_row or 0]:
        numbers = [cells[c] for c in (layout.lower, layout.upper) if c < len(cells)]
        if len(numbers) == 2 and all(map(is_number, numbers)) and not is_comment(cells):
            raise InputError(f"line {line} looks like an interval, but is above the header")
    return layout


def _start_of_numbers(head: Sequence[Row], rows: list[int]) -> tuple[int, int | None]:
    """In a table with no known bounds: the first row after any text, and the header if any."""
    first = next((i for i in rows if any(map(is_number, head[i][1]))), None)
    if first is None:
        raise InputError("has no numbers; expected columns such as name,lower,upper")
    above = {i: texts_of(head[i][1]) for i in rows if i < first}
    for index, texts in above.items():
        if len(texts) == 1 and _is_quantity(texts[0]) and len(texts_of(head[first][1])) == 1:
            return index + 1, index
        if _SPOILT_NUMBER.fullmatch(texts[-1]):
            raise InputError(f"line {head[index][0]}: {texts[-1]!r:.60} is not a number")
    if not above:
        return 0, None
    # A title fills one cell. A header spans the table.
    last, width = max(above), sum(map(bool, texts_of(head[first][1])))
    return last + 1, last if len(above[last]) >= min(width, 2) else None


def _is_quantity(title: str) -> bool:
    words = set(_words(title)) - _UNITS
    return bool(words) and words <= _QUANTITIES | {"number", "numbers"}


def _is_units_row(texts: list[str]) -> bool:
    units = [text.strip("()[] -").casefold() for text in texts]
    return any(units) and all(unit in _UNITS for unit in units if unit)


def _words(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*?[)\]]", " ", title[:100]))
    return re.findall(r"[^\W_]+", spaced.casefold())


def _matches(titles: list[str], field: str, options: TableOptions, by_title: bool) -> list[int]:
    """The columns that could be this field: the user's choice, or those with a usual title."""
    chosen = options.columns.get(field)
    if chosen is not None:
        exact = [c for c, title in enumerate(titles) if title == chosen.strip()]
        close = [c for c, t in enumerate(titles) if t.casefold() == chosen.strip().casefold()]
        if by_title and chosen.isdecimal():
            return []
        return [int(chosen) - 1] if chosen.isdecimal() and int(chosen) else exact or close
    found = []
    for column, title in enumerate(titles):
        words = [word for word in _words(title) if word not in _FILLERS]
        if (len(words) == 1 and words[0] in _BOUNDS[field]) or title.casefold() in _BOUNDS[field]:
            found.append(column)
    return found


def _choose_columns(
    first_row: int, header: list[str] | None, body: list[list[str]], options: TableOptions
) -> Layout:
    titles = header or []
    filled = sorted({c for row in body for c, text in enumerate(row) if text})
    numeric = [
        c
        for c in filled
        if 2 * sum(c < len(row) and is_number(row[c]) for row in body) >= len(body)
    ]
    listing = (
        f"the columns are {', '.join(map(repr, titles)):.300}" if titles else "it has no header"
    )
    choose = "choose with --lower-column and --upper-column, by title or by number from 1"
    found = {}
    for field in options.columns.keys() | _BOUNDS.keys():
        columns = _matches(titles, field, options, by_title=False)
        if len(columns) > 1:
            which = " and ".join(repr(titles[c]) for c in columns)
            raise InputError(f"columns {which} could each be the {field}; give --{field}-column")
        if columns:
            found[field] = columns[0]
        elif field in options.columns:
            raise InputError(f"has no column {options.columns[field]!r}: {listing}")

    if not found.keys() & _BOUNDS.keys():
        numeric = [c for c in numeric if c not in found.values()]
        if len(numeric) == 2 and not header:
            found |= {"lower": numeric[0], "upper": numeric[1]}
        elif len(numeric) == 1 and _is_single_value(numeric[0], filled, titles):
            found |= {"lower": numeric[0], "upper": numeric[0]}
    if not found.keys() >= _BOUNDS.keys():
        raise InputError(f"cannot tell which columns are the lower and upper: {listing}; {choose}")

    lower, upper = found["lower"], found["upper"]
    rules = {field: found[field] for field in options.rule_columns if field in found}
    if "name" in found:
        return Layout(first_row, header, lower, upper, found["name"], True, rules)
    others = [c for c in range(len(titles)) if c not in (lower, upper)]
    named = [c for word in _NAMES for c in others if _words(titles[c])[-1:] == [word]]
    named.sort(key=lambda c: _words(titles[c]) not in (["name"], ["names"]))
    texts = [c for c in filled if c not in numeric and c not in (lower, upper)]
    name = next(iter(named + texts), None)
    is_certain = bool(named) and _words(titles[named[0]]) in (["name"], ["names"])
    return Layout(first_row, header, lower, upper, name, is_certain, rules)


def _is_single_value(column: int, filled: list[int], titles: list[str]) -> bool:
    """Whether a lone column of numbers is plain subset sum, not half of a spoilt pair."""
    if filled == [column]:
        return sum(map(bool, titles)) <= 1
    if titles:
        return column < len(titles) and _is_quantity(titles[column])
    return len(filled) == 2
