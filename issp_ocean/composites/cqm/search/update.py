"""Update the penalties of a model from the reads of a call, by the augmented Lagrangian method.

A constraint on a sum adds ``multiplier * (sum - centre) + weight * (sum - centre)^2``. With
``m`` the mean of a sum over the reads,

    centre = clip(m + multiplier / (2 * weight), least, greatest)
    multiplier += 2 * weight * (m - centre)

So the centre plays the part of a slack variable, and a constraint that does not bind has no
multiplier. A weight is its first value times a bounded growth, and a multiplier stays within what
that can balance.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.cqm.penalties.model import Penalised
from issp_ocean.composites.cqm.penalties.weights import Penalties, within_soft_weights
from issp_ocean.composites.cqm.program.program import NOISE

# The weights aim for this share of feasible reads. A larger share would hide the objective.
FEASIBLE_SHARE = 0.15
# A multiplier takes this share of the step above. A full step would follow the noise in the reads.
_MULTIPLIER_STEP = 0.6
# A read may violate about so many constraints on average. With fewer, each sum aims further inside
# its constraint, so more reads are feasible but their objective is worse.
_ALLOWED_VIOLATIONS = 1.4
# Weights grow by the first factor in a call. A larger one reaches feasibility in fewer calls, but
# overshoots. The second factor is for small corrections.
_STIFFER, _GENTLY = 1.6, 1.15
# The correction is small if a read violates fewer constraints than this, and none is violated by
# this share of the reads. Such reads need other centres more than they need weight.
_FEW_VIOLATIONS, _MOST_READS = 4, 0.75
# A constraint's part of the growth is its blame, which goes with this power of how often it is
# violated. A higher power stiffens only the worst few.
_BLAME_POWER = 0.35
# Every constraint has this much blame, or a stiff one would only pass the violation to another.
_COMMON_BLAME = 0.1
# A violation counts only this much if LP completion may repair it, so that it adds little weight.
_REPAIRABLE_BLAME = 0.01
# With a smaller share of distinct reads, the weights grow. A larger share would stiffen them even
# where the reads agree on a good row.
_LEAST_VARIETY = 0.4
# Each call raises a weight's growth to this power, so it stays below 1.6^10, or 110. A power nearer
# to 1 allows stiffer weights, but takes longer to forget them.
_MEMORY = 0.9
# A multiplier can grow by the cost of so many typical flips under its first square. That is room to
# learn, but keeps the biases finite if a constraint is never met.
_MOST_MULTIPLIER_GROWTH = 1e3


class Lagrangian:
    """One model, whose Lagrange multipliers, centres and weights change from call to call.

    Args:
        first: The model with its first penalties.
        wanted_share: The share of feasible reads that the weights aim for.

    Attributes:
        penalised: The model with its current penalties.
    """

    def __init__(self, first: Penalised, wanted_share: float = FEASIBLE_SHARE) -> None:
        self._first, self._constraints = first, first.bits.constraints
        self._wanted_share = wanted_share
        self._growths = np.ones(len(self._constraints))  # These multiply the first weights.
        self.penalised = first

    def update(self, reads: NDArray[Any], feasible_share: float, variety: float) -> None:
        """Replace the penalties by what the reads of a call suggest.

        Args:
            reads: A row of bits for each read.
            feasible_share: The share of reads that were feasible, or that LP completion repaired.
            variety: The number of distinct reads, as a share of all of them.
        """
        totals = self._constraints.sums.at(reads)
        is_broken = self._constraints.violations(totals) > NOISE * self._first.scale.sizes
        multipliers, centres = self._multipliers_and_centres(totals, is_broken)
        broken = is_broken.mean(axis=0)
        if self._first.bits.is_loose.any():
            broken = np.where(self._first.shapes.is_exact, broken, _REPAIRABLE_BLAME * broken)
        self._growths = self._growths**_MEMORY * self._growth(broken, feasible_share, variety)
        penalties = Penalties(multipliers, centres, self._weights(), reads.mean(axis=0))
        self.penalised = replace(self._first, penalties=penalties)

    def _weights(self) -> Floats:
        grown = self._first.penalties.weights * self._growths
        return within_soft_weights(grown, self._constraints, self._first.scale.sizes)

    def _multipliers_and_centres(self, totals: Floats, is_broken: Bools) -> tuple[Floats, Floats]:
        """Return both after one step, given each read's sums and the constraints it violates."""
        constraints, old, first = self._constraints, self.penalised.penalties, self._first
        wanted = totals.mean(axis=0) + old.multipliers / (2 * old.weights)
        beyond = wanted - wanted.clip(*self._aims(totals, is_broken))
        multipliers = 2 * old.weights * beyond
        softened = multipliers / (1 + old.weights / constraints.soft_weights)
        multipliers = np.where(
            constraints.is_squared,
            softened,
            multipliers.clip(-constraints.soft_weights, constraints.soft_weights),
        )
        centres = wanted - multipliers / (2 * old.weights)
        multipliers = np.where(
            beyond == 0, 0, old.multipliers + _MULTIPLIER_STEP * (multipliers - old.multipliers)
        )
        largest = (
            abs(first.penalties.multipliers)
            + _MOST_MULTIPLIER_GROWTH * first.penalties.weights * first.scale.sizes
        )
        is_exact = first.shapes.is_exact
        multipliers = np.where(is_exact, 0, multipliers.clip(-largest, largest))
        return multipliers, np.where(is_exact, old.centres, centres)

    def _aims(self, totals: Floats, is_broken: Bools) -> tuple[Floats, Floats]:
        """Return the least and the greatest mean that each constraint's sum should have.

        They lie inside the constraint by part of the reads' spread. The more constraints a read
        must satisfy at once, the further inside they are.
        """
        shapes = self._first.shapes
        is_in_play = (self.penalised.penalties.multipliers != 0) | is_broken.any(axis=0)
        in_play = np.count_nonzero(is_in_play & ~shapes.is_exact & (shapes.least < shapes.greatest))
        allowed = (1 - self._wanted_share) * min(1 / 2, _ALLOWED_VIOLATIONS / max(1, int(in_play)))
        low, high = np.quantile(totals, [allowed, 1 - allowed], axis=0)
        means, room = totals.mean(axis=0), (shapes.greatest - shapes.least) / 2
        below, above = (means - low).clip(0, room), (high - means).clip(0, room)
        return shapes.least + below, shapes.greatest - above

    def _growth(self, broken: Floats, feasible_share: float, variety: float) -> Floats | float:
        """Return the factor on each weight, given the share of reads that violated each."""
        is_hard = self._constraints.is_hard
        if feasible_share < self._wanted_share:
            worst = broken[is_hard].max(initial=NOISE)
            is_near = broken[is_hard].sum() < _FEW_VIOLATIONS and worst < _MOST_READS
            blame = _COMMON_BLAME + (1 - _COMMON_BLAME) * (broken / worst) ** _BLAME_POWER
            return np.where(is_hard, (_GENTLY if is_near else _STIFFER) ** blame, 1)
        if self._wanted_share == 1:
            return 1
        if variety < _LEAST_VARIETY:
            return _STIFFER
        return np.where(broken > 0, 1, 1 / _GENTLY)
