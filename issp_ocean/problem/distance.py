"""How far a total is from the target, as an integer, also where the target lies between steps."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from issp_ocean.common.integers import ExactInts, dtype_for, largest


class Distance(NamedTuple):
    """``max(slope * total - top, bottom - slope * total)``, which is 0 for the closest totals.

    With the target on a step, that is the distance in steps. Otherwise it puts totals in the order
    of their true distances: for 10.4, the totals 10, 11, 9 and 12 get 0, 1, 2 and 3.
    """

    slope: int
    bottom: int
    top: int

    @classmethod
    def to(cls, nearest: int, given: Decimal | None, step: Decimal) -> "Distance":
        """To the target as given, which was rounded to ``nearest`` steps."""
        offset = 0 if given is None else Fraction(given) / Fraction(step) - nearest
        if offset == 0:
            return cls(1, nearest, nearest)
        if offset == Fraction(1, 2):
            return cls(1, nearest, nearest + 1)
        if offset > 0:
            return cls(2, 2 * nearest, 2 * nearest + 1)
        return cls(2, 2 * nearest - 1, 2 * nearest)

    def of(self, total: int) -> int:
        return max(self.slope * total - self.top, self.bottom - self.slope * total, 0)

    def of_each(self, totals: ExactInts) -> ExactInts:
        reach = max(self.slope * largest(totals), abs(self.bottom), abs(self.top))
        scaled = self.slope * totals.astype(dtype_for(reach), copy=False)
        return np.asarray(np.maximum(np.maximum(scaled - self.top, self.bottom - scaled), 0))

    def within(self, distance: int) -> tuple[int, int]:
        """The least and the greatest total that is no further than this."""
        return -((distance - self.bottom) // self.slope), (self.top + distance) // self.slope

    def steps_between(self, total: int, closer: int) -> int:
        """By how many steps one total is further than another, rounded up."""
        return -((self.of(closer) - self.of(total)) // self.slope)
