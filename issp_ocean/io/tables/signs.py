"""Make one signed amount from debits and credits: two columns, a sign column, or 100.00 CR."""

import re
from decimal import Decimal
from typing import Any

import numpy as np

from issp_ocean.common.decimals import EXACT
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.io.tables.cells import side_word, text_of
from issp_ocean.io.tables.columns import Column
from issp_ocean.io.tables.layout import Layout
from issp_ocean.io.tables.numbers import Numbers, to_decimals
from issp_ocean.io.tables.options import NO_COLUMN, TableOptions
from issp_ocean.io.tables.rows import Body
from issp_ocean.io.tables.titles import (
    CREDIT,
    DEBIT,
    MAX_SIDE_LABELS,
    SIDE_PAIRS,
    SIDES,
    UNMISTAKABLE_SIDES,
)

_WHICH = "--positive credit or --positive debit"
_MAX_LISTED = 12  # labels in one message; more would bury its advice


def signed_bounds(
    body: Body, layout: Layout, options: TableOptions, numbers: Numbers
) -> tuple[Any, Any]:
    """Return the lower and the upper bounds, with the signs that debits and credits give them.

    This raises an error if the table could change a sign and the options do not say how.
    """
    fields = numbers.fields
    if DEBIT in fields:
        amounts = _net(body, numbers, options)
        return amounts, amounts
    if "amount" not in fields:
        _refuse_sides(numbers, layout, options)
        return fields["lower"].numbers, fields["upper"].numbers

    amounts, sides = fields["amount"].numbers, fields["amount"].sides
    if sides and "sign" in layout.columns:
        raise InputError("the amounts have their own sides, so leave out --sign-column")
    if sides:
        if options.positive is None:
            index = next(index for index, side in enumerate(sides) if side)
            raise IntervalError(index, "amount", f"is marked as a {sides[index]}; give {_WHICH}")
        amounts = _with_sides(amounts, sides, options.positive, body)
    elif column := _sign_column(body, layout, options, amounts):
        words = list(map(side_word, body.cells[column.number]))
        amounts = _with_sides(amounts, words, options.positive, body)
        body.remarks.append(f"sign from {column}")
        body.also_used.add(column.number)
    elif options.positive is not None:
        raise InputError("--positive needs debits and credits; name them with --sign-column")
    return amounts, amounts


def _refuse_sides(numbers: Numbers, layout: Layout, options: TableOptions) -> None:
    """Raise if a table with two bounds has debits and credits, which need a single amount."""
    if options.positive is not None or "sign" in layout.columns:
        raise InputError("debits and credits need one amount, not two bounds; give --amount-column")
    for name in "lower", "upper":
        if sides := numbers.fields[name].sides:
            index = next(index for index, side in enumerate(sides) if side)
            raise IntervalError(index, name, f"is a {sides[index]}; give --amount-column")


def _net(body: Body, numbers: Numbers, options: TableOptions) -> list[Decimal]:
    """Return the positive side minus the other side, for a debit and a credit column."""
    positive = SIDES.get(side_word(options.positive))
    if positive is None:
        raise InputError(f"say which of debits and credits count as positive: give {_WHICH}")
    sizes = {}
    for side in DEBIT, CREDIT:
        sizes[side] = to_decimals(numbers.fields[side].numbers, side)
        if max(sizes[side]) <= 0:  # some banks write a whole column with minus signs
            sizes[side] = [number.copy_abs() for number in sizes[side]]
    body.remarks.append(f"{positive}s are positive")
    return list(map(EXACT.subtract, sizes[positive], sizes[_other(positive)]))


def _other(side: str) -> str:
    """Return the opposite side."""
    return CREDIT if side == DEBIT else DEBIT


def _sign_column(body: Body, layout: Layout, options: TableOptions, amounts: Any) -> Column | None:
    """Return the column of sides that the user names, or confirms with ``--positive``.

    If there is none and the amounts have no signs, a column that looks like one raises an error.
    """
    if "sign" in layout.columns:
        return layout.described[layout.columns["sign"]]
    if options.columns.get("sign") == NO_COLUMN:
        return None
    labels = {
        column.number: {side_word(cell) for cell in set(map(text_of, body.cells[column.number]))}
        for column in layout.unused
        if column.may_hold_sides and column.number in body.cells
    }
    beside = layout.columns["lower"] + 1
    rows = len(body.lines)
    found = [
        number
        for number, words in labels.items()
        if _look_like_sides(words, rows, number == beside)
    ]
    if len(found) == 1 and options.positive is not None:
        return layout.described[found[0]]
    if labels and not _shows_signs(amounts):
        _ask_about_sides(body, layout, labels, found)
    return None


def _ask_about_sides(
    body: Body, layout: Layout, labels: dict[int, set[str]], found: list[int]
) -> None:
    """Raise for a column whose labels are sides, or remark on any whose labels could be."""
    if found:
        column, words = layout.described[found[0]], labels[found[0]]
        raise InputError(
            f"the amounts have no signs, but {column} looks like debits and credits. To use "
            f"it, give {_option_for(column, words)}; or else give --sign-column {NO_COLUMN}"
        )
    for number, words in labels.items():
        column = layout.described[number]
        are_repeated = 1 < len(words) <= min(MAX_SIDE_LABELS, len(body.lines) - 1)
        if are_repeated and not column.holds_dates and not column.holds_currencies:
            body.remarks.append(f"if {column} holds the sides, give {_option_for(column, words)}")


def _option_for(column: Column, words: set[str]) -> str:
    """Return the options that would use this column of labels for the signs."""
    use = f"--sign-column {column.number + 1}"
    if words <= {"+", "-", ""}:
        return use
    if words <= {"", *SIDES}:
        return f"{use} with {_WHICH}"
    return f"{use} --positive WORD,WORD with those of {_listed(words)} that are positive"


def _look_like_sides(labels: set[str], rows: int, follows_amount: bool) -> bool:
    """Return whether a column's labels have both sides, or are few and name a side."""
    # Single letters among others, as in A, B, C and D, are more likely names or grades.
    # A third label is allowed only if some label repeats, which names seldom do.
    may_be_names = len(labels - {""}) > (3 if len(labels) < rows else 2)
    for debit, credit in SIDE_PAIRS:
        are_letters = len(debit) == 1 and debit.isalpha()
        if debit in labels and credit in labels and not (are_letters and may_be_names):
            return True
    marks = {"dr", "cr"}
    if follows_amount and "" in labels:  # a minus sign in a cell of its own, after the amount
        marks.add("-")
    words = {word for label in labels if "card" not in label for word in re.findall(r"\w+", label)}
    return 1 < len(labels) <= MAX_SIDE_LABELS and bool(words & UNMISTAKABLE_SIDES or labels & marks)


def _shows_signs(amounts: Any) -> bool:
    """Return whether any amount is negative."""
    numbers = amounts if isinstance(amounts, np.ndarray) else to_decimals(amounts, "amount")
    return bool(np.asarray(numbers).min() < 0)


def _with_sides(amounts: Any, words: list[str], positive: str | None, body: Body) -> list[Decimal]:
    """Return the amounts, negated in the rows whose label in ``words`` is not a positive one."""
    are_positive = _are_positive(words, positive, body)
    pairs = list(zip(to_decimals(amounts, "amount"), are_positive, strict=True))
    # Some files write a whole side with minus signs, which only repeat what its label says.
    positives_have_signs = _are_negative([x for x, is_positive in pairs if is_positive])
    negatives_have_signs = _are_negative([x for x, is_positive in pairs if not is_positive])
    signed = []
    for number, is_positive in pairs:
        have_signs = positives_have_signs if is_positive else negatives_have_signs
        size = number.copy_abs() if have_signs else number
        signed.append(size if is_positive else size.copy_negate())
    return signed


def _are_negative(numbers: list[Decimal]) -> bool:
    """Return whether some of the numbers are negative, and none is positive."""
    return bool(numbers) and min(numbers) < 0 and max(numbers) <= 0


def _are_positive(words: list[str], positive: str | None, body: Body) -> list[bool]:
    """Return whether each row's label is a positive one, given the option ``positive``."""
    distinct = set(words)
    if positive is None and distinct <= {"+", "-", ""}:
        positive = "+"
    if positive is None:
        raise InputError(f"say which of {_listed(distinct)} count as positive: give {_WHICH}")
    chosen = set(map(side_word, positive.split(",")))
    if chosen <= distinct and not distinct <= {"", *SIDES}:
        others = (
            f"{_listed(distinct - chosen)} negative" if distinct - chosen else "no row negative"
        )
        body.remarks.append(f"--positive makes {_listed(chosen)} positive, and {others}")
        return [word in chosen for word in words]

    side = SIDES.get(side_word(positive))
    if side is None or not distinct <= {"", *SIDES}:
        advice = "give --positive WORD,WORD with those that are positive"
        raise InputError(f"the sides are {_listed(distinct)}; {advice}")
    named = {SIDES[word] for word in distinct - {""}}
    if "" in distinct and len(named) != 1:
        raise IntervalError(words.index(""), "sign", "is empty, and could be either side")
    sides = SIDES | {"": _other(min(named))}
    body.remarks.append(f"{side}s are positive")
    return [sides[word] == side for word in words]


def _listed(words: set[str]) -> str:
    """List the labels for a message."""
    listed = ", ".join(f"{word!r:.30}" for word in sorted(words)[:_MAX_LISTED])
    return listed if len(words) <= _MAX_LISTED else f"{listed} and others"
