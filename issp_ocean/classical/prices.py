"""Lagrangian relaxation gives a lower bound on the cost.

The *price* is the Lagrange multiplier on the total: what each step of the total earns. A selected
interval prefers its upper if its unit cost is below the price, and otherwise its lower. Its
*reduced cost* is its cost at that value, less what the value earns. The *preferred selection* has
the least sum of reduced costs that the rules allow.

Any answer costs the bound plus an *excess*, made of parts that are never negative. There is the
reduced cost of each change to the preferred selection. And there is a slope for each step by which
a value, the total or the count leaves its preferred end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issp_ocean.classical.sides import highest, lowest
from issp_ocean.classical.toggles import between
from issp_ocean.classical.values import Span
from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for, exact_sum, largest
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import best_of_units, cheapest_selection

# The search for the multiplier ends after this many steps, or at a relative gain this small. Ending
# sooner saves passes over the intervals, and gives a weaker bound that is still valid.
_MAX_CHORDS = 100
_FLOAT_NOISE = 1e-13


@dataclass(frozen=True)
class Prices:
    """This holds the Lagrange multipliers, and the bound on the cost that they prove.

    All figures are exact integers. Costs and multipliers are multiplied by ``scale``, so that a
    multiplier can be a fraction.

    Attributes:
        goal: The least and the greatest total for which the bound holds.
        scale: The factor on all costs and multipliers.
        price: The multiplier on the total.
        count_price: The multiplier on the count of selected intervals.
        slopes: Each interval's unit cost, less ``price``.
        preferred: The value that each interval prefers if it is selected.
        reduced: Each interval's reduced cost, after both multipliers.
        selected: The preferred selection.
        bound: The lower bound on the cost, times ``scale``.
        starts: Selections that are as good at this multiplier, and have totals near the goal.
    """

    goal: Span
    scale: int
    price: int
    count_price: int
    slopes: ExactInts
    preferred: Ints
    reduced: ExactInts
    selected: Bools
    bound: int
    starts: list[Bools]

    @property
    def end(self) -> int:
        """This is the total in the goal that the multiplier prefers."""
        return preferred_end(self.goal, self.price)

    def cost_at(self, excess: int) -> int:
        """Return the least cost of an answer that has at least this excess."""
        return -(-(self.bound + excess) // self.scale)

    def excess_below(self, cost: int) -> int:
        """Return the most excess that an answer can have if it is to cost less than this."""
        return (cost - 1) * self.scale - self.bound

    def make_up(self, problem: Problem, selected: Bools) -> tuple[ExactInts, ExactInts]:
        """Return the slopes and the widths along which a selection's total can be adjusted.

        There is an entry for each selected interval, and a last one for the goal. A negative slope
        is for lowering the total.
        """
        widths = (problem.upper - problem.lower)[selected]
        slopes = np.append(self.slopes[selected], np.array(-self.price, self.slopes.dtype))
        goal_width = self.goal[1] - self.goal[0]
        return slopes, np.append(widths, np.array(goal_width, dtype_for(goal_width)))


class _Point(NamedTuple):
    """A point is a selection, with its total and cost at some values."""

    total: float
    cost: float
    selected: Bools


def preferred_end(goal: Span, price: float) -> int:
    """Return the end of the goal that gives a valid bound at this Lagrange multiplier."""
    return goal[0] if price > 0 else goal[1]


def find_prices(problem: Problem, goal: Span) -> Prices:
    """Return the Lagrange multipliers that best bound the cost of a total in the goal."""
    costs = problem.costs
    assert costs
    estimate, below, above = _estimate(problem, goal)
    size = max(1, largest(problem.lower), largest(problem.upper))
    scale = 4 << size.bit_length()  # rounding the price then moves the bound by less than 1
    numerator, denominator = estimate.as_integer_ratio()
    price = (2 * numerator * scale + denominator) // (2 * denominator)
    reach = scale * largest(costs.fixed) + (scale * largest(costs.per_step) + abs(price)) * size
    dtype = dtype_for(max(4 * reach, scale))
    slopes = costs.per_step.astype(dtype) * scale - price
    preferred = np.where(slopes < 0, problem.upper, problem.lower)
    reduced = costs.fixed.astype(dtype) * scale + slopes * preferred
    selected = cheapest_selection(problem.rules, reduced)
    end = preferred_end(goal, price)
    bound = price * end + exact_sum(reduced[selected])
    count_price = _count_price(problem, reduced, selected)
    starts = _crossings(problem, preferred, below, above, end)
    return Prices(
        goal,
        scale,
        price,
        count_price,
        slopes,
        preferred,
        reduced - count_price,
        selected,
        bound,
        starts,
    )


def _estimate(problem: Problem, goal: Span) -> tuple[float, Bools, Bools]:
    """Return the best multiplier as a float, and a preferred selection on each side of it.

    Rounding errors do no harm here, since any multiplier gives a valid bound.
    """
    assert problem.costs
    arrays = problem.lower, problem.upper, problem.costs.fixed, problem.costs.per_step
    lower, upper, fixed, rates = (array.astype(float) for array in arrays)

    def point(values: ExactInts, selected: Bools) -> _Point:
        return _Point(
            float(values @ selected), float((fixed + rates * values) @ selected), selected
        )

    def preferred_at(price: float) -> _Point:
        values = np.where(rates < price, upper, lower)
        return point(values, cheapest_selection(problem.rules, fixed + (rates - price) * values))

    price, below = 0.0, preferred_at(0)
    above, end = below, goal[0] if below.total < goal[0] else goal[1]
    if below.total < goal[0]:
        above = point(upper, highest(problem))
    elif below.total > goal[1]:
        below = point(lower, lowest(problem))
    # The least cost is convex in the total. Narrow a chord of it until nothing lies under that.
    for _ in range(_MAX_CHORDS):
        if above.total <= below.total:
            break
        price = (above.cost - below.cost) / (above.total - below.total)
        new = preferred_at(price)
        saving = below.cost + price * (new.total - below.total) - new.cost
        if saving <= _FLOAT_NOISE * (abs(new.cost) + abs(price * new.total)):
            break
        below, above = (new, above) if new.total < end else (below, new)
    return float(price), below.selected, above.selected


def _count_price(problem: Problem, reduced: ExactInts, selected: Bools) -> int:
    """Return the multiplier on the count at which the preferred selection needs no limit."""
    if not (rules := problem.rules) or not rules.limits_count:
        return 0
    optional = best_of_units(rules, reduced)[~rules.required]
    taken, left = reduced[optional[selected[optional]]], reduced[optional[~selected[optional]]]
    return int(taken.max(initial=0)) + int(left.min(initial=0))


def _crossings(
    problem: Problem, preferred: Ints, below: Bools, above: Bools, end: int
) -> list[Bools]:
    """Return the selections on either side of ``end``, on the way from ``below`` to ``above``."""
    toggles = between(problem, below, above)
    if not len(toggles):
        return [below]
    totals = exact_sum(preferred * below) + np.cumsum(toggles.change(preferred), dtype=float)
    before = min(int(np.count_nonzero(totals < end)), len(toggles) - 1)
    return [toggles[np.arange(count)].apply(below) for count in (before, before + 1)]
