"""What each column of a table holds, as far as its first rows show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from issp_ocean.tables import titles as known
from issp_ocean.tables.cells import is_number, looks_like_money
from issp_ocean.tables.sides import FEW_LABELS, SIDES, side_word

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][^\W\d]{3,9}[- ]\d{2,4})"
    r"([ T]\d\d?:\d\d.*)?"
)
_UNIT = re.compile(r"(?<=\d) ?(%|[a-zA-Z]{1,3})$")


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


@dataclass(frozen=True)
class Column:
    number: int  # from 0
    title: str
    texts: list[str]  # of the first rows, with "" for a blank

    def __str__(self) -> str:
        return f"column {self.number + 1}" + (f" ({self.title!r:.40})" if self.title else "")

    @cached_property
    def filled(self) -> list[str]:
        return [text for text in self.texts if text]

    @cached_property
    def numbers(self) -> list[str]:
        return [text for text in self.filled if is_number(text)]

    @property
    def is_numeric(self) -> bool:
        """Whether half of its rows hold a number."""
        return bool(self.numbers) and 2 * len(self.numbers) >= len(self.texts)

    @property
    def is_text(self) -> bool:
        return len(self.numbers) < len(self.filled) and not self.is_numeric

    @property
    def shows_signs(self) -> bool:
        return any(set(text) & set("-(\u2212") for text in self.numbers)

    @property
    def has_only_numbers(self) -> bool:
        """Whether it may be one of a debit and a credit column, which leave blanks."""
        return 2 * len(self.numbers) >= len([text for text in self.filled if text != "-"])

    @property
    def holds_money(self) -> bool:
        """Other than a running balance."""
        is_other = known.is_id(self.title) or known.is_balance(self.title)
        if is_other or not self.numbers or not self.has_only_numbers:
            return False
        return known.is_money(self.title) or all(map(looks_like_money, self.numbers))

    @property
    def could_be_meant(self) -> bool:
        """As the intervals' numbers, even if some are missing or have a unit after them."""
        if known.is_id(self.title) and not any(map(looks_like_money, self.numbers)):
            return False
        measures = sum(is_number(_UNIT.sub("", text)) for text in self.filled)
        is_titled_so = known.mentions_amount(self.title) or known.is_quantity(self.title)
        return is_titled_so or 2 * measures >= max(1, len(self.filled) - self.filled.count("-"))

    @property
    def holds_dates(self) -> bool:
        return 2 * sum(map(is_date, self.filled)) > len(self.filled)

    @property
    def may_hold_sides(self) -> bool:
        """A column that is blank so far may yet say "CR" further down."""
        labels = set(map(side_word, self.filled))
        return (len(labels) <= FEW_LABELS and not self.numbers) or not labels.isdisjoint(SIDES)

    @property
    def holds_currencies(self) -> bool:
        if known.names_currency(self.title):
            return not self.holds_money
        return bool(self.filled) and all(map(known.is_currency, self.filled))


def describe_columns(titles: list[str], rows: Sequence[list[str]], width: int) -> list[Column]:
    def cell(texts: list[str], number: int) -> str:
        return texts[number] if number < len(texts) else ""

    return [
        Column(number, cell(titles, number), [cell(row, number) for row in rows])
        for number in range(width)
    ]


def listing(columns: Sequence[Column]) -> str:
    """Every column, for a message: by its title, or else by what it starts with."""
    if any(column.title for column in columns):
        named = (f"{x.title!r:.60}" if x.title else str(x) for x in columns if x.title or x.filled)
        return f"the columns are {', '.join(named)}"
    firsts = (f"{x.number + 1} ({x.filled[0]!r:.30})" for x in columns if x.filled)
    return f"it has no header, and the columns {', '.join(firsts)}"
