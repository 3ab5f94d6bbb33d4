"""These classes estimate what each small change to a selection would cost.

The *price* is the Lagrange multiplier on the total: what each step of the total earns. An
interval's *reduced cost* is its cost less those earnings. All figures are floats, in the user's
units of cost. They set the weights of models, and prove nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issp_ocean.classical.values import Span
from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.problem import Problem


@dataclass(frozen=True)
class Valuation:
    """A valuation gives each interval's best value and cost at one Lagrange multiplier.

    Attributes:
        price: The multiplier, which is what each step of the total earns.
        fixed: The cost of selecting each interval.
        rates: The cost of each step of its value.
        preferred: Its upper if its rate is below the price, and otherwise its lower.
    """

    price: float
    fixed: Floats
    rates: Floats
    preferred: Ints

    @classmethod
    def at(cls, problem: Problem, price: float) -> "Valuation":
        """Return the valuation at a multiplier that is given in multiples of ``costs.unit``."""
        assert problem.costs
        fixed, rates = problem.costs.fixed.astype(float), problem.costs.per_step.astype(float)
        preferred = np.where(rates < price, problem.upper, problem.lower)
        unit = float(problem.costs.unit)
        return cls(unit * price, unit * fixed, unit * rates, preferred)

    @property
    def costs(self) -> Floats:
        """This is the cost of each interval at its preferred value."""
        return self.fixed + self.rates * self.preferred

    @property
    def reduced(self) -> Floats:
        """This is each interval's cost at its preferred value, less what that value earns."""
        return self.costs - self.price * self.preferred


class Leeway(NamedTuple):
    """A leeway is the cost of moving the total in one direction, with the same selection.

    Attributes:
        distances: The breakpoints of that piecewise linear cost, rising from 0.
        costs: The cost at each breakpoint.
    """

    distances: Floats
    costs: Floats

    def distance_for(self, cost: float) -> float:
        """Return how far the total can move for this cost."""
        return float(np.interp(cost, self.costs, self.distances))

    def cost_of(self, distance: float, price: float) -> float:
        """Return the cost of moving this far, at ``price`` a step past the last breakpoint."""
        beyond = max(0.0, distance - float(self.distances[-1]))
        return float(np.interp(distance, self.distances, self.costs)) + abs(price) * beyond


def leeways(
    problem: Problem, valuation: Valuation, selected: Bools, goal: Span
) -> tuple[Leeway, Leeway]:
    """Return a selection's leeway downward, and its leeway upward.

    A mismatch is made up by values that leave their preferred ends, or by a total that lies
    elsewhere in the goal than at its preferred end.
    """
    slopes = np.append(valuation.rates[selected] - valuation.price, -valuation.price)
    widths = np.append((problem.upper - problem.lower)[selected], float(goal[1] - goal[0]))
    # The goal counts as one more interval. A positive price prefers its lower end, so its width
    # can absorb a surplus.
    goes_down = slopes < 0

    def leeway(is_used: Bools) -> Leeway:
        """Return the leeway from the masked intervals, cheapest first."""
        order = np.argsort(abs(slopes[is_used]))
        lengths, rates = widths[is_used][order], abs(slopes[is_used])[order]
        return Leeway(np.append(0, lengths.cumsum()), np.append(0, (lengths * rates).cumsum()))

    return leeway(goes_down), leeway(~goes_down)


@dataclass(frozen=True)
class Margin:
    """A margin describes the changes that a sampler may make to a selection.

    Attributes:
        price: The Lagrange multiplier on the total.
        end: The total that the chosen changes should add up to.
        reduced: What each change adds to the reduced cost.
        outputs: What each change adds to the total.
        down: The cost of making up a mismatch by lowering the total.
        up: The cost of making it up by raising the total.
    """

    price: float
    end: int
    reduced: Floats
    outputs: Floats
    down: Leeway
    up: Leeway
