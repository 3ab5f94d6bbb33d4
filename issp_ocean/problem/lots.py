"""Items that come in lots, as rows of an ordinary problem: one point for each number of lots.

The rows of an item form a group, so no solver or builder has to know of lots.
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

MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class Lots:
    """Which item each row of a problem stands for."""

    item: tuple[int, ...]  # of each row, in order
    sizes: tuple[int, ...]  # of each item's lot, in steps
    names: tuple[str | int, ...]  # of the items
    group: Labels | None  # of the items, as the user gave them

    def starts(self) -> Ints:
        """The first row of each item."""
        return np.searchsorted(self.item, np.arange(len(self.sizes)))


@dataclass(frozen=True)
class Multiples:
    """Each item's lot in steps, and the least and the most lots that it can take."""

    step: Decimal
    sizes: Ints
    fewest: Ints
    most: Ints


def count_multiples(
    lower: Any, upper: Any, lot: Any, step: Any, others: list[Decimal]
) -> Multiples:
    """``others`` are the numbers that an automatic step has to fit too."""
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
    if is_wrong.any():
        raise IntervalError(int(is_wrong.argmax()), field, cause)


@dataclass(frozen=True)
class Rows:
    """For each row, its item, and its least and most lots. They differ only for a whole item."""

    item: Ints
    fewest: Ints
    most: Ints


def list_rows(multiples: Multiples, lot_cost: Any, names: tuple[str | int, ...]) -> Rows:
    """An item whose lot is the step stays one interval, if its cost for a unit has an end."""
    is_whole = multiples.sizes == 1
    if lot_cost is not None and is_whole.any():
        is_whole &= decimal_places(EXACT.divide(1, multiples.step)) < MAX_DIGITS
    counts = np.where(is_whole, 1, multiples.most - multiples.fewest + 1)
    if (total := counts.sum(dtype=float)) > MAX_ROWS:
        widest = int(counts.argmax())
        raise InputError(
            f"the lots would make {total:,.0f} rows, past the limit of {MAX_ROWS:,}. Item "
            f"{names[widest]!r} has the most, {counts[widest]:,}: lower its upper, or raise its lot"
        )
    item = np.repeat(np.arange(len(counts)), counts)
    fewest = multiples.fewest[item] + np.arange(len(item)) - (counts.cumsum() - counts)[item]
    return Rows(item, fewest, np.where(is_whole[item], multiples.most[item], fewest))


def row_names(rows: Rows, names: tuple[str | int, ...]) -> list[str | int]:
    is_alone = (np.bincount(rows.item) == 1).tolist()
    pairs = zip(rows.item.tolist(), rows.fewest.tolist(), strict=True)
    return [names[item] if is_alone[item] else f"{names[item]} x{count}" for item, count in pairs]


def row_groups(rows: Rows, names: tuple[str | int, ...], group: Labels | None) -> list[Any]:
    """The user's group, or else one of the item's own if it has several rows."""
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
    """Each row's fixed cost and its cost for each step, over ``10^places``, and their names."""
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
