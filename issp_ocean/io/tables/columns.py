"""Describe what each column of a table holds, and choose the columns to read.

A column is chosen without asking only if its whole title is a known one, units aside, or if no
other column could be meant. Otherwise the error offers the likely options.

A *field* is what a column is used for, such as ``lower`` or ``group``. An *amount* is one number
that serves as both bounds, as in a plain subset sum. A *side* is debit or credit.
"""

import itertools
import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from issp_ocean.errors import InputError, IntervalError
from issp_ocean.io.tables import titles as known
from issp_ocean.io.tables.cells import (
    count_if,
    is_date,
    is_number,
    is_zero,
    looks_like_money,
    parse_column,
    side_word,
)
from issp_ocean.io.tables.options import NO_COLUMN, TableOptions
from issp_ocean.io.tables.titles import CREDIT, DEBIT, MAX_SIDE_LABELS, SIDES

_UNIT = re.compile(r"(?<=\d) ?(%|[a-zA-Z]{1,3})$")

# Each column that could name a row is kept in memory and searched for words such as "Total".
# More would find such a word further to the right, and slow down a wide table.
_MAX_LABEL_COLUMNS = 8
_MAX_OFFERED = 4  # options in one error; with more, the likely one is hard to find
_ANY_COLUMN = "give --amount-column, or --lower-column and --upper-column, by title or by number"

# These three decide when two untitled columns are doubted as bounds. Looser values would catch
# more ids and row numbers, and ask more often about real bounds.
_FEWEST_ROWS = 3  # in fewer rows, a pattern among small integers may be an accident
_ID_DIGITS = 4  # the fewest digits of an id
_ID_SPREAD = 1.1  # the greatest ratio of the largest id to the smallest


@dataclass(frozen=True)
class Column:
    """A column is described by its title and its first rows.

    Attributes:
        number: Its position, from 0.
        title: Its title, or "" if it has none.
        texts: Its cells in the first rows, with "" for a blank.
    """

    number: int
    title: str
    texts: list[str]

    def __str__(self) -> str:
        return f"column {self.number + 1}" + (f" ({self.title!r:.40})" if self.title else "")

    @cached_property
    def filled(self) -> list[str]:
        """The cells that are not blank."""
        return [text for text in self.texts if text]

    @cached_property
    def numbers(self) -> list[str]:
        """The cells that spell a number."""
        return [text for text in self.filled if is_number(text)]

    @property
    def is_numeric(self) -> bool:
        """Whether at least half of the rows hold a number."""
        return bool(self.numbers) and 2 * len(self.numbers) >= len(self.texts)

    @property
    def is_text(self) -> bool:
        """Whether the column has some words, and is not mostly numbers."""
        return len(self.numbers) < len(self.filled) and not self.is_numeric

    @property
    def shows_signs(self) -> bool:
        """Whether any number is written as a negative one."""
        return any(set(text) & set("-(\u2212") for text in self.numbers)

    @property
    def has_mostly_numbers(self) -> bool:
        """Whether at least half of the cells are numbers, ignoring blanks and dashes."""
        return 2 * len(self.numbers) >= len([text for text in self.filled if text != "-"])

    @property
    def holds_money(self) -> bool:
        """Whether the title or the cells suggest money, other than a running balance."""
        is_other = known.is_id(self.title) or known.is_balance(self.title)
        if is_other or not self.numbers or not self.has_mostly_numbers:
            return False
        return known.is_money(self.title) or all(map(looks_like_money, self.numbers))

    @property
    def could_be_meant(self) -> bool:
        """Whether this could be the column of a bound or an amount.

        It could if its title suggests so, or if at least half of its filled cells are numbers, with
        or without a unit. A column of ids could not.
        """
        if known.is_id(self.title) and not any(map(looks_like_money, self.numbers)):
            return False
        measures = count_if(is_number, (_UNIT.sub("", text) for text in self.filled))
        is_titled_so = known.mentions_amount(self.title) or known.is_quantity(self.title)
        return is_titled_so or 2 * measures >= max(1, len(self.filled) - self.filled.count("-"))

    @property
    def holds_dates(self) -> bool:
        """Whether most of the filled cells are dates."""
        return 2 * count_if(is_date, self.filled) > len(self.filled)

    @property
    def may_hold_sides(self) -> bool:
        """Whether the column could say which amounts are debits and which are credits.

        A column that is blank so far counts, since it may say "CR" further down.
        """
        labels = set(map(side_word, self.filled))
        return (len(labels) <= MAX_SIDE_LABELS and not self.numbers) or not labels.isdisjoint(SIDES)

    @property
    def holds_currencies(self) -> bool:
        """Whether the column gives each row's currency."""
        if known.names_currency(self.title):
            return not self.holds_money
        return bool(self.filled) and all(map(known.is_currency, self.filled))


def describe_columns(titles: list[str], rows: Sequence[list[str]], width: int) -> list[Column]:
    """Return ``width`` columns from a table's titles and first rows, padded with blanks."""

    def cell(texts: list[str], number: int) -> str:
        return texts[number] if number < len(texts) else ""

    return [
        Column(number, cell(titles, number), [cell(row, number) for row in rows])
        for number in range(width)
    ]


def listing(columns: Sequence[Column]) -> str:
    """List the columns for an error message, by their titles or else by their first cells."""
    if any(column.title for column in columns):
        named = (f"{x.title!r:.60}" if x.title else str(x) for x in columns if x.title or x.filled)
        return f"the columns are {', '.join(named)}"
    firsts = (f"{x.number + 1} ({x.filled[0]!r:.30})" for x in columns if x.filled)
    return f"it has no header, and the columns {', '.join(firsts)}"


def choose_columns(columns: list[Column], options: TableOptions) -> dict[str, int]:
    """Return the position of each field's column, or raise an error that asks for it.

    The result has the keys ``lower`` and ``upper``, or ``debit`` and ``credit``. It also has any
    other field whose column the user named.
    """
    chosen = {
        field: _named(columns, choice, field)
        for field, choice in options.columns.items()
        if (field, choice) != ("sign", NO_COLUMN)
    }
    if DEBIT not in chosen:
        chosen |= _number_columns(columns, chosen, options)
    return {field: column.number for field, column in chosen.items()}


def label_columns(columns: Sequence[Column], chosen: dict[str, int]) -> list[int]:
    """Return the positions of the columns that could name a row, best first."""

    def preference(column: Column) -> tuple[bool, ...]:
        is_name = known.words_of(column.title) in (["name"], ["names"])
        return (
            column.number != chosen.get("name"),
            not is_name,
            not known.is_id(column.title),
            not known.is_description(column.title),
        )

    used = {number for field, number in chosen.items() if field not in ("name", "group")}
    labels = [
        column
        for column in columns
        if column.number == chosen.get("name")
        or (column.number not in used and (known.is_id(column.title) or column.is_text))
    ]
    return [column.number for column in sorted(labels, key=preference)[:_MAX_LABEL_COLUMNS]]


def _named(columns: list[Column], choice: str, field: str) -> Column:
    """Return the column that the user chose, by its number from 1 or by its title."""
    is_number_from_1 = choice.isdecimal() and len(choice) < 10 and int(choice) > 0
    if is_number_from_1 and int(choice) <= len(columns):
        return columns[int(choice) - 1]
    if matches := known.titled([column.title for column in columns], choice):
        return _the_only([columns[number] for number in matches], field, columns)
    option = f"--{field.replace('_', '-')}-column"
    if is_number_from_1:
        cause = f"has only {len(columns)} columns, and so no column {choice}"
    else:
        cause = f"has no column {choice!r}"
    raise InputError(f"{cause}: {listing(columns)}; give {option} one of those")


def _the_only(candidates: list[Column], field: str, columns: list[Column]) -> Column:
    """Return the single candidate for a field, or raise if there are several."""
    if len(candidates) > 1:
        which = " and ".join(map(str, candidates))
        raise InputError(
            f"{which} could each be the {field}: {listing(columns)}; "
            f"give --{field.replace('_', '-')}-column, by title or by number"
        )
    return candidates[0]


def _number_columns(
    columns: list[Column], chosen: dict[str, Column], options: TableOptions
) -> dict[str, Column]:
    """Return the columns of the bounds, or of debits and credits, or raise if that is unclear."""
    free = [column for column in columns if column not in chosen.values()]
    possible = [column for column in free if column.could_be_meant]
    if any(column.holds_dates for column in columns):  # it may be a bank statement
        possible = [column for column in possible if not known.is_balance(column.title)]
    if bounds := _by_bound_titles(columns, chosen):
        found = _if_beyond_doubt(bounds, free, possible)
    else:
        found = _by_money_titles(free, options) or _by_elimination(possible, free, options)
    if found:
        return found
    raise InputError(
        f"cannot tell which columns hold the numbers: {listing(columns)}; {_advice(possible)}"
    )


def _as_amount(column: Column) -> dict[str, Column]:
    """Use one column for both bounds, as a plain subset sum does."""
    return {"lower": column, "upper": column}


def _if_beyond_doubt(
    bounds: dict[str, Column], free: list[Column], possible: list[Column]
) -> dict[str, Column] | None:
    """Return the columns that are titled as bounds, or None if they may be something else.

    If only one bound was found, it serves as both, provided that its title mentions an amount. Two
    columns of percentages are refused if there is a third column of numbers, since they may be
    percentages of that column.
    """
    if len(bounds) == 1:
        (column,) = bounds.values()
        return _as_amount(column) if known.mentions_amount(column.title) else None
    are_shares = all(known.is_share(x.title) and x in free for x in bounds.values())
    return None if are_shares and len(possible) > 2 else bounds


def _by_bound_titles(columns: list[Column], chosen: dict[str, Column]) -> dict[str, Column]:
    """Return the bounds that the user chose, and any others that a title names."""
    bounds = {field: chosen[field] for field in known.BOUNDS if field in chosen}
    for field in known.BOUNDS:
        titled = [column for column in columns if known.names_bound(column.title, field)]
        if titled and field not in bounds:
            bounds[field] = _the_only(titled, field, columns)
    return bounds


def _by_money_titles(free: list[Column], options: TableOptions) -> dict[str, Column] | None:
    """Return the column titled "Amount", or a debit and a credit column, or else None."""
    plain = [column for column in free if known.is_amount(column.title)]
    sides = _titled_sides(free)
    # Debit and credit columns are preferred to an amount with no signs, which cannot tell the two
    # apart.
    if sides and not any(column.shows_signs for column in plain):
        if options.positive is None:
            raise InputError(
                f"has debits in {sides[DEBIT]} and credits in {sides[CREDIT]}. For one signed "
                f"amount, give --positive credit or --positive debit; or else give "
                f"--amount-column: {listing(free)}"
            )
        return sides
    if plain:
        return _as_amount(_the_only(plain, "amount", free))
    # "Net Amount" is a known title too, but not beside other money, such as "Total".
    money = [x for x in free if x.holds_money]
    if len(money) == 1 and known.is_amount(money[0].title, "net", "gross", "total"):
        return _as_amount(money[0])
    return None


def _titled_sides(columns: list[Column]) -> dict[str, Column] | None:
    """Return the debit and the credit column, if the titles name exactly one of each."""
    numeric = [column for column in columns if column.has_mostly_numbers]
    debits, credits = (
        [column for column in numeric if known.side_of(column.title) == side]
        for side in (DEBIT, CREDIT)
    )
    if len(debits) == len(credits) == 1 and (debits[0].numbers or credits[0].numbers):
        return {DEBIT: debits[0], CREDIT: credits[0]}
    return None


def _by_elimination(
    possible: list[Column], free: list[Column], options: TableOptions
) -> dict[str, Column] | None:
    """Return the only column that could be meant, or the only two if they are bounds."""
    if len(possible) == 1:
        return _as_amount(possible[0])
    if len(possible) != 2:
        return None
    if twins := known.twin_bounds([column.title for column in possible]):
        return {field: possible[at] for field, at in zip(known.BOUNDS, twins[0], strict=True)}
    titles = [column.title for column in free]
    has_titles = any(titles) and not (options.header and any(map(is_number, titles)))
    first, second = possible
    if has_titles or not (first.is_numeric and second.is_numeric):
        return None
    if doubt := _doubt_about_pair(first, second, free, is_confirmed=options.header is False):
        raise InputError(f"{doubt}: {listing(free)}; {_advice(possible)}")
    return {"lower": first, "upper": second}


def _advice(possible: list[Column]) -> str:
    """Return the command-line options that would most likely choose the right columns."""

    def name(column: Column) -> str:
        is_plain = column.title.isprintable() and column.title[:1].isalpha()
        is_unique = len(known.titled([x.title for x in possible], column.title)) == 1
        return shlex.quote(column.title) if is_plain and is_unique else str(column.number + 1)

    likely = [column for column in possible if not all(map(is_zero, column.texts))]
    for first, second in itertools.combinations(likely, 2):
        if _take_turns(first, second):  # either one alone would lose the other's rows
            return f"give {sides_option(first, second)}; or {_ANY_COLUMN}"
    likely.sort(key=lambda column: not column.holds_money)
    offers = [f"give --amount-column {name(column)}" for column in likely[:_MAX_OFFERED]]
    pairs = known.twin_bounds([column.title for column in possible])
    if len(possible) == 2 and not pairs:
        pairs = [(0, 1)]
    for low, high in pairs[:_MAX_OFFERED]:
        offers.append(
            f"give --lower-column {name(possible[low])} --upper-column {name(possible[high])}"
        )
    return "; or ".join([*offers, _ANY_COLUMN])


def _take_turns(first: Column, second: Column) -> bool:
    """Return whether both columns have nonzero numbers, but never in the same row."""

    def holds(text: str) -> bool:
        return is_number(text) and not is_zero(text)

    rows = {(holds(a), holds(b)) for a, b in zip(first.texts, second.texts, strict=True)}
    return rows - {(False, False)} == {(True, False), (False, True)}


def sides_option(one: Column, other: Column) -> str:
    """Return the options that read two columns as debits and credits.

    The debits are the column with minus signs, or else the one on the left.
    """
    debit, credit = sorted((one, other), key=lambda x: (not x.shows_signs, x.number))
    return (
        f"--debit-column {debit.number + 1} --credit-column {credit.number + 1} --positive credit"
    )


def _doubt_about_pair(
    first: Column, second: Column, columns: Sequence[Column], is_confirmed: bool
) -> str | None:
    """Return why two untitled columns may not be a lower and an upper, or else None.

    ``is_confirmed`` means that the user gave ``--header no``. Then a first column of 1, 2, 3 is
    accepted as lower bounds, and not suspected of counting the rows.
    """
    if any(column.holds_dates for column in columns):
        return f"beside a date, {first} and {second} may be an amount and an id or a balance"
    rows = [row for row in zip(first.texts, second.texts, strict=True) if all(map(is_number, row))]
    if not rows:
        return None
    texts, others = map(list, zip(*rows, strict=True))
    try:
        lows, highs = (
            list(map(float, parse_column("lower", x, ".").numbers)) for x in (texts, others)
        )
    except IntervalError:
        return None  # the full reading will name the faulty cell
    is_money = all(map(looks_like_money, others))
    are_many = len(rows) >= _FEWEST_ROWS
    if are_many and lows == list(range(1, len(rows) + 1)):
        return None if is_confirmed else f"the numbers in {first} count the rows"
    if _are_ids(texts, lows, highs, is_money):
        return f"the numbers in {first} look like ids"
    if (is_money or are_many) and _is_running_balance(lows, highs):
        return f"{second} looks like the running balance of {first}"
    if all(low > high for low, high in zip(lows, highs, strict=True)):
        return f"as a lower, {first} would be above its upper in every row"
    return None


def _are_ids(texts: list[str], lows: list[float], highs: list[float], is_money: bool) -> bool:
    """Return whether the first of two columns looks like ids, such as invoice numbers.

    ``texts`` and ``lows`` are the first column, and ``highs`` and ``is_money`` describe the second.
    """
    if not all(text.isdecimal() and len(text) >= _ID_DIGITS for text in texts):
        return False
    if is_money or any(text.startswith("0") for text in texts):
        return True
    is_rising = len(lows) >= _FEWEST_ROWS and all(a < b for a, b in itertools.pairwise(lows))
    return is_rising and max(lows) < _ID_SPREAD * min(lows) and max(highs) > _ID_SPREAD * min(highs)


def _is_running_balance(amounts: list[float], balances: list[float]) -> bool:
    """Return whether each balance differs from the last by an amount, ignoring signs.

    The rows may run from the oldest to the newest, or the other way.
    """
    changes = [abs(after - before) for before, after in itertools.pairwise(balances)]
    return any(changes) and any(
        all(math.isclose(a, abs(b), abs_tol=1e-6) for a, b in zip(changes, causes, strict=True))
        for causes in (amounts[1:], amounts[:-1])
    )
