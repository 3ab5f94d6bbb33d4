"""Turn items that come in lots into the intervals of an ordinary problem, here called rows.

A lot is a fixed amount, such as a box of 6 eggs, and an item is taken in whole lots. It gets a row
for each number of lots that it can take, with that amount as both lower and upper. Its rows form a
group, of which at most one is selected, so no solver or model builder has to know about lots.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from issp_ocean.common.decimals import EXACT, MAX_DIGITS, ONE, decimal_places, to_step
from issp_ocean.common.integers import Bools, ExactInts, Ints
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.problem.columns import as_array, check_length, to_column, to_scaled
from issp_ocean.problem.costs import Costs, scaled_column
from issp_ocean.problem.grid import step_needed
from issp_ocean.problem.rules import Labels

# Each row has a name and a group as Python objects, so more would take gigabytes.
MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class Lots:
    """This records which items the rows of a problem stand for.

    Attributes:
        item: For each row, the index of its item. An item's rows are adjacent.
        sizes: The size of each item's lot, in steps.
        names: The name of each item.
        group: The group of each item, as the user gave them.
    """

    item: tuple[int, ...]
    sizes: tuple[int, ...]
    names: tuple[str | int, ...]
    group: Labels | None

    def starts(self) -> Ints:
        """Return the index of each item's first row."""
        return np.searchsorted(self.item, np.arange(len(self.sizes)))


@dataclass(frozen=True)
class Multiples:
    """This says which multiples of its lot each item can take.

    Attributes:
        step: The problem's step, in the user's units.
        sizes: The size of each item's lot, in steps.
        fewest, most: The least and the greatest number of lots within each item's bounds.
    """

    step: Decimal
    sizes: Ints
    fewest: Ints
    most: Ints


def count_multiples(
    lower: Any, upper: Any, lot: Any, step: Any, others: list[Decimal]
) -> Multiples:
    """Check the items' bounds and lots, and count how many lots each item can take.

    ``others`` holds the target and any tolerance, since an automatic step must fit them too.
    """
    lows, highs = as_array(lower, "lower"), as_array(upper, "upper")
    if len(lows) != len(highs):
        raise InputError(f"lower and upper differ in length: {len(lows)} and {len(highs)}")
    is_one = not isinstance(lot, Iterable) or getattr(lot, "shape", None) == ()
    lots = check_length(as_array([lot] * len(lows) if is_one else lot, "lot"), "lot", len(lows))
    scaled, places = to_scaled(lots, "lot")
    _refuse_first(scaled <= 0, "lot", "must be positive")

    if isinstance(step, str) and step == "auto":
        unit = ONE.scaleb(-max([places, *map(decimal_places, others)]))
    else:
        unit = ONE if step is None else to_step(step)
    sizes = to_column(lots, "lot", unit, round_up=False)
    if step is None and sizes.rounded.any():
        raise step_needed({"lot": sizes}, {})
    _refuse_first(sizes.rounded, "lot", f"is no multiple of the step {unit:f}; give a finer step")

    low, high = to_column(lows, "lower", unit, True), to_column(highs, "upper", unit, False)
    fewest, most = -(-low.steps // sizes.steps), high.steps // sizes.steps
    _refuse_first(fewest > most, "lower", "to upper holds no multiple of the lot")
    return Multiples(unit, sizes.steps, fewest, most)


def _refuse_first(is_wrong: Bools, field: str, cause: str) -> None:
    """Raise an error for the first item that the mask marks, if there is one."""
    if is_wrong.any():
        raise IntervalError(int(is_wrong.argmax()), field, cause)


@dataclass(frozen=True)
class Rows:
    """This lists the rows that the items are split into.

    Attributes:
        item: For each row, the index of its item.
        fewest, most: The range of the number of lots that each row stands for. They are equal,
            unless the item's lot is a single step, so that one row covers all its amounts.
    """

    item: Ints
    fewest: Ints
    most: Ints


def list_rows(multiples: Multiples, lot_cost: Any, names: tuple[str | int, ...]) -> Rows:
    """List a row for each number of lots of each item.

    An item whose lot is a single step can take every value within its bounds, so it gets one row,
    and ``lot_cost`` becomes a cost per unit: ``lot_cost / step``. If that may have no exact decimal
    form, as with a step of 3, the item is split like any other.
    """
    stays_interval = multiples.sizes == 1
    if lot_cost is not None and stays_interval.any():
        stays_interval &= decimal_places(EXACT.divide(1, multiples.step)) < MAX_DIGITS
    counts = np.where(stays_interval, 1, multiples.most - multiples.fewest + 1)
    if (total := counts.sum(dtype=float)) > MAX_ROWS:
        widest = int(counts.argmax())
        raise InputError(
            f"the lots would make {total:,.0f} rows, past the limit of {MAX_ROWS:,}. Item "
            f"{names[widest]!r} has the most, {counts[widest]:,}: lower its upper, or raise its lot"
        )
    item = np.repeat(np.arange(len(counts)), counts)
    fewest = multiples.fewest[item] + np.arange(len(item)) - (counts.cumsum() - counts)[item]
    return Rows(item, fewest, np.where(stays_interval[item], multiples.most[item], fewest))


def row_names(rows: Rows, names: tuple[str | int, ...]) -> list[str | int]:
    """Name each row after its item, as in ``"eggs x4"`` if the item has several rows."""
    is_alone = (np.bincount(rows.item) == 1).tolist()
    pairs = zip(rows.item.tolist(), rows.fewest.tolist(), strict=True)
    return [names[item] if is_alone[item] else f"{names[item]} x{count}" for item, count in pairs]


def row_groups(rows: Rows, names: tuple[str | int, ...], group: Labels | None) -> list[Any]:
    """Return each row's group: the user's, or else a new one for an item with several rows."""
    given, is_alone = group or (None,) * len(names), (np.bincount(rows.item) == 1).tolist()
    taken, labels = set(given), list(given)
    for item, label in enumerate(given):
        if label is None and not is_alone[item]:
            label = names[item]
            while label in taken or label == "":
                label = f"lots of {label}"
            taken.add(label)
            labels[item] = label
    return [labels[item] for item in rows.item.tolist()]


def row_costs(
    rows: Rows, costs: Costs | None, lot_cost: Any, count: int
) -> tuple[ExactInts, ExactInts, int, tuple[str, ...]]:
    """Return the rows' costs as ``(fixed, per_step, places, given)``, for ``costs_of``.

    ``costs`` are those of the ``count`` items, and ``lot_cost`` is added for each lot. The
    two arrays count units of ``10**-places``. ``given`` names the cost attributes that the problem
    will have, out of ``fixed_cost`` and ``unit_cost``.
    """
    per_lot, lot_places = scaled_column(lot_cost, "lot_cost", count)
    unit_places = decimal_places(costs.unit) if costs else 0
    places = max(lot_places, unit_places)
    per_lot = per_lot.astype(object)[rows.item] * 10 ** (places - lot_places)
    is_interval = rows.fewest < rows.most
    fixed = np.where(is_interval, 0, per_lot * rows.fewest.astype(object))
    per_step = np.where(is_interval, per_lot, 0)
    if costs:
        unit = int(Fraction(costs.unit) * 10**places)
        fixed += costs.fixed.astype(object)[rows.item] * unit
        per_step += costs.per_step.astype(object)[rows.item] * unit
    given = set(costs.given if costs else ())
    if lot_cost is not None:
        given |= {"fixed_cost", "unit_cost"} if is_interval.any() else {"fixed_cost"}
    return fixed, per_step, places, tuple(sorted(given))
