"""Check units and currencies, since numbers that are added up must all be in the same one."""

from collections.abc import Mapping

from issp_ocean.errors import InputError
from issp_ocean.io.tables import titles as known
from issp_ocean.io.tables.cells import text_of
from issp_ocean.io.tables.layout import Layout
from issp_ocean.io.tables.numbers import COSTS
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.rows import Body

_UnitsByColumn = dict[int, set[str]]


def keep_one_currency(body: Body, layout: Layout, options: TableOptions) -> None:
    """Drop the rows that are in another currency than the one that the user chose."""
    if options.currency is None:
        return
    columns = _currencies(body, layout)
    if not columns:
        raise InputError("has no column of currencies, so --currency does not apply")
    mixed = [number for number, found in columns.items() if len(found) > 1]
    column = (mixed or list(columns))[0]
    body.also_used.add(column)
    cells, wanted = body.cells[column], known.unit_of(options.currency)
    units = [known.unit_of(text_of(cell)) for cell in cells]
    if wanted not in units:
        listed = ", ".join(sorted(set(units) - {""})).upper()
        raise InputError(f"has no row in {options.currency}; give --currency one of {listed:.200}")
    body.drop(
        [index for index, unit in enumerate(units) if unit not in (wanted, "")], "another currency"
    )


def shared_units(
    body: Body, layout: Layout, options: TableOptions, shown: Mapping[int, set[str]]
) -> frozenset[str]:
    """Return the unit that the bounds state, if any, or raise if bounds or costs mix units.

    ``shown`` has the units that appear in each column's cells or in a row under its title.
    """
    if options.units == "ignore":
        return frozenset()
    bounds, costs = _units_of_bounds(layout, options, shown), _units_of_costs(layout, shown)
    bound_units, currencies = set().union(*bounds.values()), _currencies(body, layout)
    # A column of currencies is about the costs, if the bounds are in something such as MW.
    is_physical = any(known.is_known_unit(x) and not known.is_currency(x) for x in bound_units)
    if is_physical or (costs and not bound_units and len(bounds) > 1):
        if costs and not all(costs.values()):
            costs |= currencies
    elif not _is_converted(layout, options, bound_units, currencies):
        bounds |= currencies
    for stated in bounds, costs:
        _refuse_mixed(stated, layout, currencies)
    return frozenset().union(*bounds.values())


def _units_of_bounds(
    layout: Layout, options: TableOptions, shown: Mapping[int, set[str]]
) -> _UnitsByColumn:
    """Return the units that each bound's column states, in its title or its cells."""
    is_chosen = _user_chose_columns(options)
    stated = {}
    for number in layout.number_columns:
        titled = known.units_in(layout.title(number))
        if is_chosen:  # then the brackets in a title may hold anything
            titled = set(filter(known.is_known_unit, titled))
        stated[number] = titled | shown.get(number, set())
    are_percentages = ["%" in found for found in stated.values()]
    if any(are_percentages) and not all(are_percentages):
        return {number: found or {"no unit"} for number, found in stated.items()}
    return stated


def _units_of_costs(layout: Layout, shown: Mapping[int, set[str]]) -> _UnitsByColumn:
    """Return the currencies that each cost column states. ``$/MWh`` counts as ``$``."""

    def money(units: set[str]) -> set[str]:
        return {known.unit_of(unit.partition("/")[0]) for unit in units} - {""}

    stated = {}
    for number in (layout.columns[name] for name in COSTS if name in layout.columns):
        titled = set(filter(known.is_currency, money(known.units_in(layout.title(number)))))
        stated[number] = titled | money(shown.get(number, set()))
    return stated


def _user_chose_columns(options: TableOptions) -> bool:
    """Return whether the user named the columns of the intervals."""
    return options.columns.keys() >= {"lower", "upper"} or "debit" in options.columns


def _currencies(body: Body, layout: Layout) -> _UnitsByColumn:
    """Return the codes in each unused column of currencies."""
    others = (x.number for x in layout.unused if x.holds_currencies and x.number in body.cells)
    texts = {number: set(map(text_of, body.cells[number])) for number in others}
    return {number: set(map(known.unit_of, found)) - {""} for number, found in texts.items()}


def _is_converted(
    layout: Layout, options: TableOptions, bound_units: set[str], currencies: _UnitsByColumn
) -> bool:
    """Return whether the amounts have one currency, and other codes belong to other columns.

    A card statement may give each purchase in its original currency and in the account's.
    """
    has_others = any(column.holds_money for column in layout.unused)
    beside = currencies.get(max(layout.number_columns) + 1, set())
    if len(beside) == 1 and len(currencies) > 1 and has_others and bound_units <= beside:
        return True
    return bool(bound_units) and (has_others or _user_chose_columns(options))


def _refuse_mixed(stated: _UnitsByColumn, layout: Layout, currencies: _UnitsByColumn) -> None:
    """Raise if these columns state more than one unit between them."""
    if len(known.distinct_units(set().union(*stated.values()))) < 2:
        return
    where = (
        f"{layout.described[number]} is in {' and '.join(sorted(found))}"
        for number, found in stated.items()
        if found
    )
    advice = "Convert them to one, or give --units ignore if they can be added as they are"
    if mixed := [
        found for number, found in currencies.items() if number in stated and len(found) > 1
    ]:
        advice = f"Give --currency {min(mixed[0]).upper()} for the rows in that one. {advice}"
    raise InputError(f"the units differ: {', and '.join(where):.300}. {advice}")
