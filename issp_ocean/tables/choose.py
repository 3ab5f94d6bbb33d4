"""Choosing the columns to read, or asking which. Titles decide before contents do."""

import itertools
from collections.abc import Sequence

from issp_ocean.errors import InputError
from issp_ocean.tables import titles as known
from issp_ocean.tables.bare import doubt_about_pair
from issp_ocean.tables.cells import is_number, is_zero
from issp_ocean.tables.columns import Column, listing
from issp_ocean.tables.options import NO_COLUMN, TableOptions
from issp_ocean.tables.sides import CREDIT, DEBIT

_CHOOSE = "give --amount-column, or --lower-column and --upper-column, by title or by number"
_MAX_LABEL_COLUMNS = 8


def choose_columns(columns: list[Column], options: TableOptions) -> dict[str, int]:
    """The column of each field: a lower and an upper, or a debit and a credit, and the rest."""
    chosen = {
        field: _named(columns, choice, field)
        for field, choice in options.columns.items()
        if (field, choice) != ("sign", NO_COLUMN)
    }
    if DEBIT not in chosen:
        chosen |= _number_columns(columns, chosen, options)
    return {field: column.number for field, column in chosen.items()}


def label_columns(columns: Sequence[Column], chosen: dict[str, int]) -> list[int]:
    """The columns that could name a row, best first."""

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
        or (column.number not in used and (known.is_id(column.title) or _is_text(column)))
    ]
    return [column.number for column in sorted(labels, key=preference)[:_MAX_LABEL_COLUMNS]]


def _is_text(column: Column) -> bool:
    return len(column.numbers) < len(column.filled) and not column.is_numeric


def _named(columns: list[Column], choice: str, field: str) -> Column:
    """The one that the user names, by its number from 1 or by its title."""
    is_number_from_1 = choice.isdecimal() and len(choice) < 10 and int(choice) > 0
    if is_number_from_1 and int(choice) <= len(columns):
        return columns[int(choice) - 1]
    if matches := known.titled([column.title for column in columns], choice):
        return _only([columns[number] for number in matches], field, columns)
    option = f"--{field.replace('_', '-')}-column"
    if is_number_from_1:
        cause = f"has only {len(columns)} columns, and so no column {choice}"
    else:
        cause = f"has no column {choice!r}"
    raise InputError(f"{cause}: {listing(columns)}; give {option} one of those")


def _only(candidates: list[Column], field: str, columns: list[Column]) -> Column:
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
    bounds = _by_bound_titles(columns, chosen)
    if len(bounds) == 2:
        return bounds

    titles = [column.title for column in columns]
    amounts = [columns[number] for number in known.amount_columns(titles)]
    if len(bounds) == 1 and (one := next(iter(bounds.values()))) in amounts:
        return {"lower": one, "upper": one}
    free = [column for column in columns if column not in chosen.values()]
    if not bounds and (found := _by_money(free, columns, options) or _by_contents(free, options)):
        return found
    raise InputError(
        f"cannot tell which columns hold the numbers: {listing(columns)}; {_advice(free)}"
    )


def _by_bound_titles(columns: list[Column], chosen: dict[str, Column]) -> dict[str, Column]:
    bounds = {field: chosen[field] for field in known.BOUNDS if field in chosen}
    for field in known.BOUNDS:
        titled = [column for column in columns if known.names_bound(column.title, field)]
        if titled and field not in bounds:
            bounds[field] = _only(titled, field, columns)
    return bounds


def _shows_signs(column: Column) -> bool:
    return any(set(text) & set("-(\u2212") for text in column.numbers)


def _by_money(
    free: list[Column], columns: list[Column], options: TableOptions
) -> dict[str, Column] | None:
    """The column titled "Amount", or a debit and a credit column."""
    amounts = [free[at] for at in known.amount_columns([column.title for column in free])]
    plain = [column for column in amounts if known.is_plain_amount(column.title)]
    sides = _titled_sides(free)
    # Beside both sides, an amount with no sign says less than they do.
    if sides and not any(map(_shows_signs, plain)):
        if options.positive is None:
            raise InputError(
                f"has debits in {sides[DEBIT]} and credits in {sides[CREDIT]}. For one signed "
                f"amount, give --positive credit or --positive debit; or else give "
                f"--amount-column: {listing(columns)}"
            )
        return sides
    if not amounts:
        return None
    # "Tax Amount" must not win over "Total" just for having the word.
    rivals = [x for x in free if x.holds_money and not known.is_balance(x.title) and not plain]
    candidates = [column for column in free if column in amounts or column in rivals]
    return dict.fromkeys(known.BOUNDS, _only(candidates, "amount", columns))


def _titled_sides(columns: list[Column]) -> dict[str, Column] | None:
    numeric = [column for column in columns if column.has_only_numbers]
    debits, credits = (
        [column for column in numeric if known.side_of(column.title) == side]
        for side in (DEBIT, CREDIT)
    )
    if len(debits) == len(credits) == 1 and (debits[0].numbers or credits[0].numbers):
        return {DEBIT: debits[0], CREDIT: credits[0]}
    return None


def _by_contents(free: list[Column], options: TableOptions) -> dict[str, Column] | None:
    """The bounds where no title is decisive, provided that no other column could be meant."""
    titles = [column.title for column in free]
    if not any(titles) or (options.header and any(map(is_number, titles))):
        pair = _without_titles(free, options)
    else:
        pair = _by_lesser_titles(free)
    return dict(zip(known.BOUNDS, pair, strict=True)) if pair else None


def _without_titles(free: list[Column], options: TableOptions) -> tuple[Column, Column] | None:
    numeric = [column for column in free if column.is_numeric]
    if len(numeric) == 1 and sum(bool(column.filled) for column in free) <= 2:
        return numeric[0], numeric[0]
    if len(numeric) != 2:
        return None
    first, second = numeric
    if doubt := doubt_about_pair(first, second, free, is_confirmed=options.header is False):
        raise InputError(
            f"{doubt}: {listing(free)}. Give --amount-column for the amount, or --lower-column "
            f"{first.number + 1} --upper-column {second.number + 1} if they are bounds"
        )
    return first, second


def _by_lesser_titles(free: list[Column]) -> tuple[Column, Column] | None:
    titled = [column for column in free if column.title]
    if len(titled) == 1 and not any(column.filled for column in free if not column.title):
        return titled[0], titled[0]
    if len(twins := known.twin_bounds([column.title for column in free])) == 1:
        return free[twins[0][0]], free[twins[0][1]]
    numeric = [column for column in free if column.is_numeric and not known.is_id(column.title)]
    return _from_and_to(titled, numeric) or _lone_quantity(titled, numeric)


def _from_and_to(titled: list[Column], numeric: list[Column]) -> tuple[Column, Column] | None:
    """Only if there are no other numbers, as they may as well be accounts, buses or dates."""
    ends = [x for word in ("from", "to") for x in titled if known.words_of(x.title)[:1] == [word]]
    if len(ends) == 2 and all(column in ends for column in numeric):
        return ends[0], ends[1]
    return None


def _lone_quantity(titled: list[Column], numeric: list[Column]) -> tuple[Column, Column] | None:
    quantities = [column for column in titled if known.is_quantity(column.title)]
    if len(quantities) == 1 and all(column in quantities for column in numeric):
        return quantities[0], quantities[0]
    return None


def _advice(columns: list[Column]) -> str:
    """Two neighbours that never both have an amount are likely a debit and a credit."""
    for first, second in itertools.pairwise(columns):
        if first.numbers and second.numbers and first.has_only_numbers and second.has_only_numbers:
            rows = zip(first.texts, second.texts, strict=True)
            if all(is_zero(one) or is_zero(other) for one, other in rows):
                return (
                    f"give --debit-column {first.number + 1} --credit-column {second.number + 1} "
                    f"--positive credit, or the other way round; or else {_CHOOSE}"
                )
    return _CHOOSE
