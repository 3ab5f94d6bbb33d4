"""How a selection stands at a price: what each small change to it would cost.

This is in floats, and in the user's own units of cost. It sets the weights of models, and proves
nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issp_ocean.integers import Bools, Floats, Ints
from issp_ocean.problem import Problem
from issp_ocean.selection.values import Span

NEAR_MARGIN = 16  # choices, whose reduced costs set the scale of a priced model


@dataclass(frozen=True)
class Valuation:
    """The intervals at one price for each step of the total."""

    price: float
    fixed: Floats
    rates: Floats  # the cost of each step of a value
    preferred: Ints  # the upper where the rate is below the price, and else the lower

    @classmethod
    def at(cls, problem: Problem, price: float) -> "Valuation":
        """``price`` counts the unit of the problem's costs."""
        assert problem.costs
        fixed, rates = problem.costs.fixed.astype(float), problem.costs.per_step.astype(float)
        preferred = np.where(rates < price, problem.upper, problem.lower)
        unit = float(problem.costs.unit)
        return cls(unit * price, unit * fixed, unit * rates, preferred)

    @property
    def costs(self) -> Floats:
        """Of each interval at its preferred value."""
        return self.fixed + self.rates * self.preferred

    @property
    def reduced(self) -> Floats:
        """That cost, less what the value earns."""
        return self.costs - self.price * self.preferred


class Leeway(NamedTuple):
    """How far the total can move one way with no change of selection, and what that costs."""

    distances: Floats  # both from 0, and rising
    costs: Floats

    def distance_for(self, cost: float) -> float:
        return float(np.interp(cost, self.costs, self.distances))

    def cost_of(self, distance: float, price: float) -> float:
        """Past its end, each step is counted at the price."""
        beyond = max(0.0, distance - float(self.distances[-1]))
        return float(np.interp(distance, self.distances, self.costs)) + abs(price) * beyond


def leeways(
    problem: Problem, valuation: Valuation, selected: Bools, goal: Span
) -> tuple[Leeway, Leeway]:
    """Down and up: values leave their preferred ends, and the total leaves the goal's end."""
    slopes = np.append(valuation.rates[selected] - valuation.price, -valuation.price)
    widths = np.append((problem.upper - problem.lower)[selected], float(goal[1] - goal[0]))
    # Under a positive price the goal's lower end is the one to meet, and a surplus is its width.
    goes_down = slopes < 0

    def leeway(is_used: Bools) -> Leeway:
        order = np.argsort(abs(slopes[is_used]))
        lengths, rates = widths[is_used][order], abs(slopes[is_used])[order]
        return Leeway(np.append(0, lengths.cumsum()), np.append(0, (lengths * rates).cumsum()))

    return leeway(goes_down), leeway(~goes_down)


@dataclass(frozen=True)
class Margin:
    """The changes that a sampler may make to a selection, and how a mismatch is made up."""

    price: float
    end: int  # the total to meet
    reduced: Floats  # what each change adds to the reduced cost
    outputs: Floats  # and to the total
    down: Leeway
    up: Leeway


def cost_of_rank(nearest: Floats, rank: int) -> float:
    """The reduced cost that so many choices stay within, if spaced as densely as the nearest are.

    It is the scale of every priced model: what flipping a typical choice costs under the squares.
    """
    return rank * (2 * float(abs(nearest).mean()) / len(nearest))
