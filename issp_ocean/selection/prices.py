"""A lower bound on the cost, from putting a price on each step of the total (Lagrange's method).

At a price, a selected interval prefers its upper if its own unit cost is less, and else its lower.
Its reduced cost is its cost there, less what that value earns. Any answer then costs the bound plus
an excess, in parts that are never negative: the reduced cost of each toggle from the preferred
selection, and a slope for each unit by which a value, the total or the count leaves its end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issp_ocean.integers import Bools, ExactInts, Ints, dtype_for, exact_sum, largest
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import best_of_units, cheapest_selection
from issp_ocean.selection.sides import highest, lowest
from issp_ocean.selection.toggles import between
from issp_ocean.selection.values import Span

_MAX_CHORDS = 100
_FLOAT_NOISE = 1e-13


@dataclass(frozen=True)
class Prices:
    """Exact integers. Costs are multiplied by ``scale``, so that the price can be a fraction."""

    goal: Span
    scale: int
    price: int  # of a step of the total
    count_price: int  # of a selected interval
    slopes: ExactInts  # each interval's unit cost, less the price
    preferred: Ints  # each interval's value, if it is selected
    reduced: ExactInts
    selected: Bools  # the preferred selection
    bound: int
    starts: list[Bools]  # selections that are as good at this price, and come near the goal

    @property
    def end(self) -> int:
        """The total in the goal that the price prefers."""
        return preferred_end(self.goal, self.price)

    def cost_at(self, excess: int) -> int:
        """The least cost of an answer with at least this excess."""
        return -(-(self.bound + excess) // self.scale)

    def excess_below(self, cost: int) -> int:
        """The most excess that an answer can have, and cost less than this."""
        return (cost - 1) * self.scale - self.bound

    def make_up(self, problem: Problem, selected: Bools) -> tuple[ExactInts, ExactInts]:
        """How the total can be made up: each selected interval's slope and width, and the goal's.

        A negative slope is for going down.
        """
        widths = (problem.upper - problem.lower)[selected]
        slopes = np.append(self.slopes[selected], np.array(-self.price, self.slopes.dtype))
        goal_width = self.goal[1] - self.goal[0]
        return slopes, np.append(widths, np.array(goal_width, dtype_for(goal_width)))


class _Point(NamedTuple):
    total: float
    cost: float
    selected: Bools


def preferred_end(goal: Span, price: float) -> int:
    """The total in the goal that a price prefers."""
    return goal[0] if price > 0 else goal[1]


def find_prices(problem: Problem, goal: Span) -> Prices:
    """The prices that bound the cost of a total in the goal most tightly."""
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
    """The best price, and a preferred selection on each side of it. Any price gives a bound."""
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
    """The charge at which the preferred selection would keep the count of its own accord."""
    if not (rules := problem.rules) or not rules.limits_count:
        return 0
    optional = best_of_units(rules, reduced)[~rules.required]
    taken, left = reduced[optional[selected[optional]]], reduced[optional[~selected[optional]]]
    return int(taken.max(initial=0)) + int(left.min(initial=0))


def _crossings(
    problem: Problem, preferred: Ints, below: Bools, above: Bools, end: int
) -> list[Bools]:
    """On the way from one selection to the other, those just before and after the goal."""
    toggles = between(problem, below, above)
    if not len(toggles):
        return [below]
    totals = exact_sum(preferred * below) + np.cumsum(toggles.change(preferred), dtype=float)
    before = min(int(np.count_nonzero(totals < end)), len(toggles) - 1)
    return [toggles[np.arange(count)].apply(below) for count in (before, before + 1)]
