"""Enforce a limit on a sum with an augmented Lagrangian: a linear term and a small square.

The linear term's coefficient, called the price, is the limit's Lagrange multiplier. With it in
place, each variable's linear bias is its *reduced cost*: its own cost, plus the multiplier's charge
for its part of the sum. The square has only to keep the sum near the limit, so it can be small
enough to leave the costs visible to an annealer. This is the ``unbalanced`` penalty, with both of
its weights worked out.
"""

from dataclasses import dataclass

from issp_ocean.common.integers import Floats
from issp_ocean.polynomials.quadratic import Square

# The square's weight is derived from the reduced costs of this many variables, those nearest to 0.
# More give a steadier weight, but take in variables that no good answer changes.
NEAR_MARGIN = 16


@dataclass(frozen=True)
class PricedLimit:
    """A priced limit is the penalty ``-price * (sum - end) + weight * (sum - end)^2``.

    Attributes:
        end: The limit on the sum.
        price: The limit's Lagrange multiplier.
        weight: The weight of the square, which is positive.
    """

    end: float
    price: float
    weight: float

    def centred(self, centre: float) -> "PricedLimit":
        """Return the penalty with its square about another sum, which only changes the price."""
        return PricedLimit(
            self.end, self.price + 2 * self.weight * (centre - self.end), self.weight
        )

    @property
    def square(self) -> Square:
        """Return the same penalty in factored form, by its two roots and its weight."""
        return Square(self.end, self.end + self.price / self.weight, self.weight)


def cost_of_rank(nearest: Floats, rank: int) -> float:
    """Estimate the size of the ``rank``-th smallest reduced cost.

    ``nearest`` holds the reduced costs nearest to 0, and their sizes are assumed to rise evenly
    from 0. Callers use the result as what the square should charge for flipping a typical variable.
    """
    return rank * (2 * float(abs(nearest).mean()) / len(nearest))
