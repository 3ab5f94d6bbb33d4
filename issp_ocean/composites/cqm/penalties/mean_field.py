"""Estimate the Lagrange multipliers without sampling, by mean-field annealing.

A bit's *reduced cost* ``r`` is its cost in the objective, plus what the multipliers charge for its
part of each constraint's sum. At a temperature ``T``, the bit is 1 with the probability
``1 / (1 + exp(r / T))``, and each multiplier takes a Newton step toward keeping its constraint on
average. As ``T`` falls, the multipliers of a linear objective end near the duals of the linear
programme. Where those duals are not unique, as for "exactly one", the multipliers end in the middle
of their range, which is what an annealer needs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from issp_ocean.common.integers import Floats, Ints
from issp_ocean.composites.cqm.penalties.encode import Bits
from issp_ocean.composites.cqm.program.forms import sums_by
from issp_ocean.composites.cqm.program.program import activity_bounds

# The schedule, as multiples of a typical bias. A colder end comes nearer to the duals of the linear
# programme, but needs more steps to settle.
_TEMPERATURES = np.geomspace(0.5, 0.005, 24)
# In each step, the probabilities used for quadratic terms move this share of the way to the new
# marginals. More converges sooner, but lets coupled bits swing back and forth.
_DAMPING = 0.3
# This keeps a divisor above 0 when all of a constraint's bits are decided.
_TINY = 1e-30


@dataclass(frozen=True)
class MeanField:
    """Holds the state in which the mean-field annealing ends.

    Attributes:
        marginals: The probability that each bit is set.
        reduced: Each bit's reduced cost, which includes the multipliers' charges.
        multipliers: What each constraint charges for a unit of its sum. It is positive where the
            upper limit binds, and negative where the lower does.
        typical: The size of a typical bias of the objective.
    """

    marginals: Floats
    reduced: Floats
    multipliers: Floats
    typical: float


def mean_field(bits: Bits, steps: int) -> MeanField:
    """Anneal the bits' marginals and the multipliers, with so many steps at each temperature."""
    constraints, count = bits.constraints, len(bits)
    biases, couplings = bits.objective.linear.toarray()[0], bits.objective.couplings(np.ones(1))
    # The mean and the spread of a bit's cost, when the others are random.
    means, spreads = biases + couplings.sum(axis=1) / 2, np.sqrt((couplings**2).sum(axis=1)) / 2
    typical = float(_typical_by(np.zeros(count, dtype=np.int64), np.hypot(means, spreads), 1)[0])
    lowest, highest = activity_bounds(constraints.sums, np.zeros(count), np.ones(count))
    least, greatest = (
        np.minimum(constraints.least, highest),
        np.maximum(constraints.greatest, lowest),
    )
    # A soft constraint's multiplier never passes what a unit of violation can cost.
    largest_multipliers = np.where(
        constraints.is_squared,
        constraints.soft_weights * (highest - lowest),
        constraints.soft_weights,
    )
    # The start is slightly uneven, since a symmetric model would never leave an even one.
    marginals = damped = np.random.default_rng(0).uniform(0.45, 0.55, count)
    multipliers, reduced, costs = np.zeros(len(constraints)), biases, biases
    tangents = None
    for temperature in typical * _TEMPERATURES:
        if tangents is None or constraints.sums.is_quadratic.any():
            tangents = constraints.sums.linearised(damped)
            rows, columns, values = tangents.entries
            sizes = _typical_by(rows, abs(values), len(constraints))
            # The constraints that share a bit all step at once, so each counts it that many times.
            curvatures = values**2 * np.bincount(columns, minlength=count)[columns]
        longest_steps = temperature / sizes
        for _ in range(steps):
            if couplings.nnz:
                costs = biases + couplings @ damped
            reduced = costs + sums_by(columns, values * multipliers[rows], count)
            marginals = expit(reduced / -temperature)
            damped = damped + _DAMPING * (marginals - damped)
            entry_marginals = marginals[columns]
            totals = sums_by(rows, values * entry_marginals, len(constraints)) + tangents.constants
            response = (
                sums_by(
                    rows, curvatures * entry_marginals * (1 - entry_marginals), len(constraints)
                )
                / temperature
                + _TINY
            )
            # Take the multiplier that would bring the total to a limit, if its sign suits that
            # limit: positive for the upper one, and negative for the lower.
            wanted = np.maximum(multipliers + (totals - greatest) / response, 0)
            wanted += np.minimum(multipliers + (totals - least) / response, 0)
            wanted = np.minimum(
                np.maximum(wanted, multipliers - longest_steps), multipliers + longest_steps
            )
            multipliers = np.minimum(np.maximum(wanted, -largest_multipliers), largest_multipliers)
    return MeanField(marginals, reduced, multipliers, typical)


def _typical_by(groups: Ints, sizes: Floats, count: int) -> Floats:
    """Return each group's mean size, weighted by size. It is 1 if the group's sizes are all 0."""
    squares, sums = sums_by(groups, sizes**2, count), sums_by(groups, sizes, count)
    return np.divide(squares, sums, out=np.ones(count), where=sums > 0)
