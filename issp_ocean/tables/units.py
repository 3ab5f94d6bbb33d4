"""Units and currencies: numbers that are added up must all be in the same one."""

from collections.abc import Mapping

from issp_ocean.errors import InputError
from issp_ocean.tables import titles as known
from issp_ocean.tables.header import text_of
from issp_ocean.tables.layout import Layout
from issp_ocean.tables.numbers import COSTS
from issp_ocean.tables.options import TableOptions
from issp_ocean.tables.rows import Body

_Stated = dict[int, set[str]]  # the units in each column


def keep_one_currency(body: Body, layout: Layout, options: TableOptions) -> None:
    """Leave out the rows in any other than the one that the user chose."""
    if options.currency is None:
        return
    columns = _currencies(body, layout)
    if not columns:
        raise InputError("has no column of currencies, so --currency does not apply")
    mixed = [number for number, found in columns.items() if len(found) > 1]
    cells, wanted = body.cells[(mixed or list(columns))[0]], known.unit_of(options.currency)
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
    """The unit of the bounds, if any is stated. ``shown`` has those in cells and under titles."""
    if options.units == "ignore":
        return frozenset()
    bounds, costs = _of_bounds(layout, options, shown), _of_costs(layout, shown)
    own, currencies = set().union(*bounds.values()), _currencies(body, layout)
    # A column of currencies is about the costs, if the bounds are in something such as MW.
    is_physical = any(known.is_known_unit(x) and not known.is_currency(x) for x in own)
    if is_physical or (costs and not own and len(bounds) > 1):
        if costs and not all(costs.values()):
            costs |= currencies
    elif not _is_converted(layout, options, own, currencies):
        bounds |= currencies
    for stated in bounds, costs:
        _refuse_mixed(stated, layout, currencies)
    return frozenset().union(*bounds.values())


def _of_bounds(layout: Layout, options: TableOptions, shown: Mapping[int, set[str]]) -> _Stated:
    is_chosen = _is_chosen(options)
    stated = {}
    for number in layout.number_columns:
        titled = known.units_in(layout.title(number))
        if is_chosen:  # then the brackets in a title may hold anything
            titled = set(filter(known.is_known_unit, titled))
        stated[number] = titled | shown.get(number, set())
    if len({"%" in found for found in stated.values()}) > 1:
        return {number: found or {"no unit"} for number, found in stated.items()}
    return stated


def _of_costs(layout: Layout, shown: Mapping[int, set[str]]) -> _Stated:
    """The money in each, since a cost for each MWh is in the same as one for a start."""

    def money(units: set[str]) -> set[str]:
        return {known.unit_of(unit.partition("/")[0]) for unit in units} - {""}

    stated = {}
    for number in (layout.columns[name] for name in COSTS if name in layout.columns):
        titled = set(filter(known.is_currency, money(known.units_in(layout.title(number)))))
        stated[number] = titled | money(shown.get(number, set()))
    return stated


def _is_chosen(options: TableOptions) -> bool:
    return options.columns.keys() >= {"lower", "upper"} or "debit" in options.columns


def _currencies(body: Body, layout: Layout) -> _Stated:
    others = (x.number for x in layout.unused if x.holds_currencies and x.number in body.cells)
    texts = {number: set(map(text_of, body.cells[number])) for number in others}
    return {number: set(map(known.unit_of, found)) - {""} for number, found in texts.items()}


def _is_converted(
    layout: Layout, options: TableOptions, own: set[str], currencies: _Stated
) -> bool:
    """Whether the amounts have one currency of their own, and other codes are of other amounts."""
    has_others = any(column.holds_money for column in layout.unused)
    beside = currencies.get(max(layout.number_columns) + 1, set())
    if len(beside) == 1 and len(currencies) > 1 and has_others and own <= beside:
        return True
    return bool(own) and (has_others or _is_chosen(options))


def _refuse_mixed(stated: _Stated, layout: Layout, currencies: _Stated) -> None:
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
