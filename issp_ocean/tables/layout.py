"""The layout of a table: find where it starts, describe its columns, and choose among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from issp_ocean.errors import InputError
from issp_ocean.tables import titles as known
from issp_ocean.tables.cells import is_number
from issp_ocean.tables.choose import choose_columns, label_columns
from issp_ocean.tables.columns import Column, describe_columns
from issp_ocean.tables.header import Row, find_start, is_comment, texts_of
from issp_ocean.tables.options import TableOptions
from issp_ocean.tables.sides import CREDIT, DEBIT

_MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Layout:
    """Where things are. Rows are indices into the head, and columns count from 0."""

    header_row: int | None
    units_row: int | None
    first_row: int
    titles: list[str]
    width: int  # of the header, with any cells at its end that have no title
    described: list[Column]
    columns: dict[str, int]  # by field
    labels: list[int]  # the columns that could name a row, best first

    @property
    def number_columns(self) -> tuple[int, int]:
        return _number_columns(self.columns)

    @property
    def unused(self) -> list[Column]:
        return [x for x in self.described if x.number not in self.columns.values()]

    @property
    def wanted(self) -> list[int]:
        """The columns to read, with the unused ones that could change what the amounts mean."""
        telling = [x.number for x in self.unused if x.may_hold_sides or x.holds_currencies]
        return sorted({*self.columns.values(), *self.labels, *telling})

    def title(self, column: int) -> str:
        return self.described[column].title


def find_layout(head: Sequence[Row], options: TableOptions) -> Layout:
    """From a table's first rows that are not empty."""
    _refuse_long_rows(head)
    rows = [i for i, (_, x) in enumerate(head) if options.hash_rows == "keep" or not is_comment(x)]
    header_row, first_row = find_start(head, rows, options)
    header = () if header_row is None else head[header_row][1][:_MAX_COLUMNS]
    titles = texts_of(header)
    below = [i for i in rows if i >= first_row] or range(first_row, len(head))  # "#1,9" may be data
    body = [texts_of(head[i][1]) for i in below]
    width = min(max([len(header), *(len(cells) for _, cells in head[first_row:])]), _MAX_COLUMNS)
    described = describe_columns(titles, body, width)
    columns = choose_columns(described, options)

    numbers, units_row = _number_columns(columns), None
    if titles and first_row < len(head) and _is_units_row(texts_of(head[first_row][1]), numbers):
        units_row, first_row = first_row, first_row + 1
    if header_row is not None:
        _refuse_intervals_above(head[:header_row], head[header_row][0], numbers)
    labels = _labels_within(len(titles) or max(map(len, body[:1]), default=0), described, columns)
    return Layout(header_row, units_row, first_row, titles, len(header), described, columns, labels)


def _labels_within(edge: int, described: list[Column], columns: dict[str, int]) -> list[int]:
    """Cells past the table's edge are a fault, which reading their row will name."""
    inside = [x for x in described if x.number < edge or x.number == columns.get("name")]
    return label_columns(inside, columns)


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
    for line, cells in above:
        numbers = [cells[column] for column in columns if column < len(cells)]
        if len(numbers) == 2 and all(map(is_number, numbers)) and not is_comment(cells):
            raise InputError(
                f"line {line} looks like an interval, but is above the header; "
                f"if it is none, give --skip-rows {header_line - 1}"
            )


def _is_units_row(texts: list[str], columns: tuple[int, int]) -> bool:
    """Whether the numbers have units under their titles. Beside a name, they must be known ones."""
    units = [texts[column] for column in set(columns) if column < len(texts) and texts[column]]
    if not units or any(map(is_number, texts)):
        return False
    is_unnamed = not texts[0] or all(text[:1] in "([" for text in units)
    return all(known.is_known_unit(x) or (is_unnamed and known.may_be_unit(x)) for x in units)
