"""Give each constraint a square, with every weight derived from one energy scale.

A constraint on a sum adds ``multiplier * (sum - centre) + weight * (sum - centre)^2``. The
multiplier terms turn each bit's bias into its *reduced cost*: its cost in the objective, plus what
the Lagrange multipliers charge for its part of each sum. That leaves little for the squares to do,
so they can be small. The *mean field* is the estimate of the multipliers, the reduced costs and
each bit's probability of being 1, which ``mean_field.py`` makes without sampling.

An annealer's choices freeze at about the *flip cost*, which is what the squares charge for flipping
one typical bit. Bits whose reduced cost is smaller than that stay *open*: they differ from read to
read. So the flip cost is set to leave open the bits of least reduced cost, and no others.

A constraint *binds* if its multiplier is not 0. It is *exact* if it allows just two neighbouring
sums, because a square alone then keeps it exactly. An equality is not exact in this sense. A
*continuous* variable is one that a linear programme will set after sampling ("LP completion").
"""

import math
from dataclasses import dataclass

import numpy as np

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.cqm.penalties.encode import Bits
from issp_ocean.composites.cqm.penalties.mean_field import MeanField
from issp_ocean.composites.cqm.program.forms import Entries, largest_by, sums_by
from issp_ocean.composites.cqm.program.program import NOISE, Constraints, activity_bounds
from issp_ocean.polynomials.limits import FLOAT64_EXACT
from issp_ocean.polynomials.priced_limit import NEAR_MARGIN, cost_of_rank

# The flip cost leaves about ``NEAR_MARGIN`` bits open, plus this many for each constraint that
# binds, since each needs some open bits to be met. With too few, every read is the same and may be
# infeasible. With too many, the reads are random.
_MORE_FOR_EACH_CONSTRAINT = 8
# The flip cost is this share of the largest reduced cost among those bits. More keeps the
# constraints in more reads, and less lets the annealer tell smaller differences in cost.
_FLIP_SHARE = 0.75
# A reduced cost below this share of a typical bias counts as 0, and says nothing of the scale. It
# is also the flip cost when nearly all are that small, so less would let the squares vanish.
_AS_GOOD_AS_FREE = 0.04
# "Nearly all" means all but this share of the bits. It happens when the multipliers' charges cancel
# the objective's biases. A smaller share would let a few outliers set the scale.
_FEWEST_DECIDED = 0.1
# A constraint with more open bits than this gets a softer square in proportion. At full weight the
# square would freeze them all, but a softer one lets the sum stray further.
_CROWD = 100
# The centre lies this many typical coefficients inside the limit that binds. Reads scatter around
# the centre, so further inside gives more feasible reads, but they leave more of the limit unused.
_INSIDE = 0.35
# The numbers from here to ``_ONE_TRY_CURVED`` are for a model that is sampled once, with no later
# update. Each gives up some of the objective for more feasible reads. These two are factors on the
# weight of a constraint with continuous variables, and on that of an exact one.
_ONE_TRY_CONTINUOUS, _ONE_TRY_EXACT = 4, 1.5
# A read must keep all constraints at once. So the centres move this many typical coefficients
# further inside for each doubling of the number that bind, beyond ``_FEW_BINDING``.
_ONE_TRY_INSIDE = 0.13
_FEW_BINDING = 4
# This is a factor on the multiplier of a quadratic constraint, whose tangent underrates its sum.
_ONE_TRY_CURVED = 1.5
# This keeps a divisor above 0.
_TINY = 1e-300


@dataclass(frozen=True)
class Shapes:
    """Describes the sums that each constraint on bits allows. None of it changes during a run.

    Attributes:
        least: The lower limit, raised to a sum that the bits can make, where the step is known.
        greatest: The upper limit, lowered in the same way.
        lowest: The lowest sum that the bits can reach.
        highest: The highest sum that the bits can reach.
        steps: The spacing of the sums that the bits can make, or 0 if that is not known.
        is_exact: Whether just two neighbouring sums are allowed, as in "at most one". A square
            centred between them is lowest at exactly those, and needs no multiplier.
        is_choice: Whether the constraint is exact, or is an equality that counts bits and is at
            most one step from the lowest or the highest count, as "exactly one" is.
    """

    least: Floats
    greatest: Floats
    lowest: Floats
    highest: Floats
    steps: Floats
    is_exact: Bools
    is_choice: Bools

    @classmethod
    def of(cls, bits: Bits) -> "Shapes":
        """Work out the shapes of a program's constraints."""
        constraints = bits.constraints
        lowest, highest = activity_bounds(constraints.sums, np.zeros(len(bits)), np.ones(len(bits)))
        steps = _steps(constraints)
        unit = np.where(steps > 0, steps, 1)
        least = np.ceil(constraints.least / unit - NOISE) * unit
        greatest = np.floor(constraints.greatest / unit + NOISE) * unit
        is_on_grid = (steps > 0) & (least <= greatest) & constraints.is_hard
        least = np.where(is_on_grid, least, constraints.least)
        greatest = np.where(is_on_grid, greatest, constraints.greatest)

        width = np.rint((np.minimum(greatest, highest) - np.maximum(least, lowest)) / unit)
        is_exact = is_on_grid & (width == 1)
        rows, _, sizes = Entries.of(constraints.sums.pattern())
        is_a_count = largest_by(rows, sizes, len(constraints)) <= steps * (1 + NOISE)
        is_near_an_end = np.rint(np.minimum(least - lowest, highest - greatest) / unit) <= 1
        is_exactly_one = is_a_count & (width == 0) & is_near_an_end
        return cls(least, greatest, lowest, highest, steps, is_exact, is_exact | is_exactly_one)


@dataclass(frozen=True)
class Scale:
    """Holds the scales from which the weights of the squares are derived.

    Attributes:
        flip: The flip cost: what the squares charge for flipping a typical open bit.
        sizes: A typical coefficient of each constraint.
    """

    flip: float
    sizes: Floats


@dataclass(frozen=True)
class Penalties:
    """Holds each constraint's ``multiplier * (sum - centre) + weight * (sum - centre)^2``.

    Attributes:
        multipliers: The Lagrange multiplier of each constraint.
        centres: The sum at which each square is 0.
        weights: The coefficient of each square.
        point: A value from 0 to 1 for each bit. A quadratic sum is replaced by its tangent at this
            point before it is squared.
    """

    multipliers: Floats
    centres: Floats
    weights: Floats
    point: Floats


def weigh(bits: Bits, shapes: Shapes, field: MeanField) -> tuple[Scale, Penalties]:
    """Return the energy scale, and each constraint's first multiplier, centre and weight."""
    constraints = bits.constraints
    scale, flips = _scale_and_flips(bits, shapes, field)
    sizes = scale.sizes
    centres, rooms = _centres_and_rooms(constraints, shapes, field, sizes)
    weights = flips / (sizes + rooms) ** 2 * _narrowness(bits, shapes, sizes)

    # An exact constraint needs no multiplier. Going one step past it costs twice its weight, which
    # must outweigh what that step gains.
    gains = _gains_from_breaking(constraints, shapes, field, sizes)
    gains = np.maximum(abs(field.multipliers) * sizes, gains)
    weights = np.where(shapes.is_exact, (flips + gains) / (2 * sizes**2), weights)
    middles = np.maximum(shapes.least, shapes.lowest) + shapes.steps / 2
    centres = np.where(shapes.is_exact, middles, centres)
    multipliers = np.where(shapes.is_exact, 0, field.multipliers)
    return scale, Penalties(
        multipliers, centres, within_soft_weights(weights, constraints, sizes), field.marginals
    )


def for_one_try(bits: Bits, shapes: Shapes, scale: Scale, penalties: Penalties) -> Penalties:
    """Return more cautious penalties, for a model that is sampled once and never updated.

    Its reads must keep all constraints at once, so the squares are stiffer and centred further
    inside their limits.
    """
    has_continuous = bits.constraints.sums.pattern() @ bits.is_loose > 0
    factors = np.select([shapes.is_exact, has_continuous], [_ONE_TRY_EXACT, _ONE_TRY_CONTINUOUS], 1)
    weights = within_soft_weights(penalties.weights * factors, bits.constraints, scale.sizes)
    constraints, multipliers = bits.constraints, penalties.multipliers
    # A cardinality constraint gets no margin, which would pull it far from its limit, unless it
    # allows only three sums.
    ends = np.maximum(shapes.least, shapes.lowest), np.minimum(shapes.greatest, shapes.highest)
    has_three_sums = np.isclose(ends[1] - ends[0], 2 * shapes.steps, atol=0)
    is_count = scale.sizes <= shapes.steps * (1 + NOISE)
    gets_margin = constraints.is_hard & ~has_continuous & (has_three_sums | ~is_count)
    binds = gets_margin & (multipliers != 0) & (shapes.least < shapes.greatest)
    doublings = math.log2(max(1, binds.sum() / _FEW_BINDING))
    margins = (_INSIDE + _ONE_TRY_INSIDE * doublings) * scale.sizes
    margins = np.minimum(margins, (shapes.greatest - shapes.least) / 2)
    inside = penalties.centres.clip(shapes.least + margins, shapes.greatest - margins)
    centres = np.where(gets_margin & (doublings > 0), inside, penalties.centres)
    weights = np.where(gets_margin, weights * (1 + doublings / 2), weights)
    # A quadratic sum curves away from its tangent, and the tangent's square cannot see that.
    is_curved = binds & bits.constraints.sums.is_quadratic
    multipliers = np.where(is_curved, _ONE_TRY_CURVED * multipliers, multipliers)
    return Penalties(multipliers, centres, weights, penalties.point)


def within_soft_weights(weights: Floats, constraints: Constraints, sizes: Floats) -> Floats:
    """Cap each soft constraint's weight by the weight that the user gave it in the CQM.

    Its square then charges no more than the CQM does for a violation by one typical coefficient,
    which ``sizes`` holds for each constraint. The weights of hard constraints are unchanged.
    """
    return np.minimum(
        weights,
        np.where(
            constraints.is_squared, constraints.soft_weights, constraints.soft_weights / sizes
        ),
    )


def _scale_and_flips(bits: Bits, shapes: Shapes, field: MeanField) -> tuple[Scale, Floats]:
    """Return the scale, and what each constraint's square should charge for a typical flip.

    A bit that is in several binding constraints pays each of their squares, so those share the
    cost.
    """
    count = len(bits.constraints)
    rows, columns, values = Entries.of(bits.constraints.sums.pattern())
    binds = (field.multipliers != 0) & ~shapes.is_choice
    flip = _flip_cost(bits, field, int(binds.sum()))
    # In a quadratic objective, a bit's cost also swings with the other bits.
    mean = field.marginals.sum() / max(1, len(bits))
    swings = np.sqrt((bits.objective.couplings(np.ones(1)) ** 2).sum(axis=1) * mean * (1 - mean))
    # A bit's stake is the energy at which it freezes. Its openness falls from 1 toward 0 as its
    # reduced cost passes that.
    stakes = np.hypot(flip * bits.shares, swings)
    openness = 1 / (1 + (field.reduced / stakes) ** 2)

    def typical(numbers: Floats) -> Floats:
        """Average over each constraint's bits, weighting the large and the open ones the most."""
        counted = values * openness[columns]
        return sums_by(rows, numbers * counted, count) / (sums_by(rows, counted, count) + _TINY)

    # For each constraint, count the binding constraints that a typical one of its bits is in, and
    # then its open bits.
    sharers = np.maximum(1, typical(sums_by(columns, binds[rows], len(bits))[columns]))
    crowds = sums_by(rows, openness[columns] * bits.shares[columns], count)
    flips = typical(np.hypot(flip, swings)[columns]) / sharers / np.maximum(1, crowds / _CROWD)
    least_stakes = np.bincount(rows, minlength=count) / sums_by(rows, 1 / stakes[columns], count)
    return Scale(flip, typical(values)), np.where(shapes.is_choice, least_stakes, flips)


def _flip_cost(bits: Bits, field: MeanField, binding: int) -> float:
    """Return the flip cost that leaves enough bits open for this many binding constraints."""
    costs = abs(field.reduced[bits.shares == 1])
    free = _AS_GOOD_AS_FREE * field.typical
    decided = costs[costs > free]
    if len(decided) <= _FEWEST_DECIDED * len(costs):
        return free
    rank = min(NEAR_MARGIN + _MORE_FOR_EACH_CONSTRAINT * binding, len(decided))
    nearest = np.sort(decided)[: min(rank, max(1, len(decided) // 2))]
    # cost_of_rank assumes that reduced costs are evenly spaced from 0. Where many are equal that
    # overrates them, and extrapolating from the largest is nearer the truth.
    return _FLIP_SHARE * min(cost_of_rank(nearest, rank), nearest[-1] * rank / len(nearest))


def _centres_and_rooms(
    constraints: Constraints, shapes: Shapes, field: MeanField, sizes: Floats
) -> tuple[Floats, Floats]:
    """Return each square's centre, and the spare room between that and the nearer limit.

    A constraint that binds is centred just inside the limit that binds. Any other is centred on its
    mean sum in the mean field. The more room it has, the softer its square may be.
    """
    first, last = (
        np.maximum(shapes.least, shapes.lowest),
        np.minimum(shapes.greatest, shapes.highest),
    )
    margins = np.minimum(_INSIDE * sizes, np.maximum(last - first, 0) / 2)
    totals = constraints.sums.at(field.marginals[None])[0]
    aims = np.select([field.multipliers > 0, field.multipliers < 0], [last, first], totals)
    centres = aims.clip(first + margins, last - margins).clip(shapes.lowest, shapes.highest)
    rooms = np.minimum(centres - shapes.least, shapes.greatest - centres) - margins
    return centres, np.maximum(rooms, 0)


def _narrowness(bits: Bits, shapes: Shapes, sizes: Floats) -> Floats:
    """Return a factor that stiffens the square of a range narrower than a typical coefficient.

    The factor is 1 for a constraint with a continuous variable, since LP completion will meet it.
    """
    count = len(bits.constraints)
    rows, columns, values = Entries.of(bits.constraints.sums.pattern())
    finest = np.maximum(shapes.greatest - shapes.least, 1 / largest_by(rows, 1 / values, count))
    has_continuous = sums_by(rows, bits.is_loose[columns], count) > 0
    return np.where(has_continuous, 1, np.maximum(1, sizes / finest))


def _gains_from_breaking(
    constraints: Constraints, shapes: Shapes, field: MeanField, sizes: Floats
) -> Floats:
    """Return how much the objective could gain by breaking each exact constraint.

    If a constraint lets at most ``k`` bits push its sum one way, a good read picks the ``k`` that
    lower the objective the most. Breaking the constraint then gains what the next best bit offers.
    """
    tangents = constraints.sums.linearised(field.marginals)
    own_costs = field.reduced - np.where(shapes.is_exact, field.multipliers, 0) @ tangents.linear
    rows, columns, values = constraints.sums.entries
    starts, gains = constraints.sums.linear.indptr, np.zeros(len(constraints))
    rises, falls = shapes.greatest - shapes.lowest, shapes.highest - shapes.least
    for direction, allowed in (1, np.rint(rises / sizes)), (-1, np.rint(falls / sizes)):
        pushes = -direction * np.sign(values) * own_costs[columns]
        in_order = pushes[np.lexsort((-pushes, rows))]
        can_break = (allowed >= 0) & (allowed < np.diff(starts))
        places = starts[:-1][can_break] + allowed[can_break].astype(np.int64)
        gains[can_break] = np.maximum(gains[can_break], in_order[places])
    return gains


def _steps(constraints: Constraints) -> Floats:
    """Return the spacing of the sums that each constraint's bits can make, or 0 if it is unknown.

    It is known for a linear sum whose coefficients are integers, or are all of one size.
    """
    rows, _, values = constraints.sums.entries
    count, sizes = len(constraints), abs(values)
    largest = largest_by(rows, sizes, count)
    is_uniform = sums_by(rows, sizes < largest[rows] * (1 - NOISE), count) == 0
    are_integer = sums_by(rows, (sizes % 1 > 0) | (sizes > FLOAT64_EXACT), count) == 0
    divisors = np.zeros(count, dtype=np.int64)
    np.gcd.at(divisors, rows, np.where(are_integer[rows], sizes, 0).astype(np.int64))
    return np.where(constraints.sums.is_quadratic, 0, np.where(is_uniform, largest, divisors))
