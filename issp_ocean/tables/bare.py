"""Two columns of numbers with no titles: are they bounds, or an amount beside something else?"""

import itertools
import math
from collections.abc import Sequence

from issp_ocean.errors import IntervalError
from issp_ocean.tables.cells import is_number, looks_like_money, parse_column
from issp_ocean.tables.columns import Column

_FEWEST_ROWS = 3  # in which a pattern among small whole numbers is no accident
_ID_DIGITS = 4
_ID_SPREAD = 1.1  # the largest of some ids over the smallest


def doubt_about_pair(
    first: Column, second: Column, columns: Sequence[Column], is_confirmed: bool
) -> str | None:
    """Why they may not be a lower and an upper. With ``is_confirmed``, 1, 2, 3 are lowers."""
    if any(column.holds_dates for column in columns):
        return f"beside a date, {first} and {second} may be an amount and an id or a balance"
    rows = [row for row in zip(first.texts, second.texts, strict=True) if all(map(is_number, row))]
    if not rows:
        return None
    return _doubt_about_numbers(first, second, rows, is_confirmed)


def _doubt_about_numbers(
    first: Column, second: Column, rows: list[tuple[str, str]], is_confirmed: bool
) -> str | None:
    texts, others = map(list, zip(*rows, strict=True))
    try:
        lows, highs = (
            list(map(float, parse_column("lower", x, ".").numbers)) for x in (texts, others)
        )
    except IntervalError:
        return None  # reading them in earnest will name the cell
    is_money, are_many = all(map(looks_like_money, others)), len(rows) >= _FEWEST_ROWS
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
    if not all(text.isdecimal() and len(text) >= _ID_DIGITS for text in texts):
        return False
    if is_money or any(text.startswith("0") for text in texts):
        return True
    is_rising = len(lows) >= _FEWEST_ROWS and all(a < b for a, b in itertools.pairwise(lows))
    return is_rising and max(lows) < _ID_SPREAD * min(lows) and max(highs) > _ID_SPREAD * min(highs)


def _is_running_balance(amounts: list[float], balances: list[float]) -> bool:
    """With the oldest row first or the newest, and with or without signs on the amounts."""
    changes = [abs(after - before) for before, after in itertools.pairwise(balances)]
    return any(changes) and any(
        all(math.isclose(a, abs(b), abs_tol=1e-6) for a, b in zip(changes, causes, strict=True))
        for causes in (amounts[1:], amounts[:-1])
    )
