"""Enforce a limit on a sum with an augmented Lagrangian: a linear term and a small square.

The linear term's coefficient, called the price, is the limit's Lagrange multiplier. With it in
place, each variable's linear bias is its reduced cost, which is what decides the answer. The square
has only to keep the sum near the limit, so it can be small enough to leave the costs visible to an
annealer. This is the ``unbalanced`` penalty, with both of its weights worked out.
"""

from dataclasses import dataclass

from issp_ocean.common.integers import Floats
from issp_ocean.polynomials.quadratic import Square

# The scale of a priced model comes from this many choices with reduced costs nearest to 0. More
# give a steadier scale, but take in choices that no good answer changes.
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
    """Estimate the reduced cost within which the cheapest ``rank`` choices lie.

    It assumes that all choices are spaced as densely as the reduced costs in ``nearest``. The
    result sets the scale of a priced model: what flipping a typical choice costs under the squared
    penalty.
    """
    return rank * (2 * float(abs(nearest).mean()) / len(nearest))
