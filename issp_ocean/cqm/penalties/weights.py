"""A square for each constraint, with every weight from one scale.

An annealer's choices freeze at about what one flip costs under the squares. So that cost is set to
leave open the choices of least reduced cost, and no others, as in the priced builders.
"""

import math
from dataclasses import dataclass

import numpy as np

from issp_ocean.cqm.penalties.encode import Bits
from issp_ocean.cqm.penalties.mean_field import MeanField
from issp_ocean.cqm.program.forms import Entries, largest_by, sums_by
from issp_ocean.cqm.program.program import NOISE, Constraints, activity_bounds
from issp_ocean.integers import Bools, Floats
from issp_ocean.polynomials.limits import FLOAT64_EXACT
from issp_ocean.selection.margin import NEAR_MARGIN, cost_of_rank

_MORE_FOR_EACH_CONSTRAINT = 8  # open choices, for each constraint that binds
_REACH = 0.75  # of the open choices' greatest reduced cost, that a flip costs
_AS_GOOD_AS_FREE = 0.04  # of a typical bias; a smaller reduced cost says nothing of the scale
_FEWEST_DECIDED = 0.1  # of the choices; with fewer, the multipliers have cancelled every cost
_CROWD = 100  # open bits in a constraint; with more, its square would freeze them all
_INSIDE = 0.35  # typical coefficients, from an end to the centre
_ONE_TRY_CONTINUOUS, _ONE_TRY_EXACT = 4, 1.5  # on the weights of a model that will not be corrected
_ONE_TRY_INSIDE = 0.13  # typical coefficients more, for each doubling of the constraints that bind
_FEW_BINDING = 4
_ONE_TRY_CURVED = 1.5  # on the multiplier of a quadratic constraint
_TINY = 1e-300


@dataclass(frozen=True)
class Shapes:
    least: Floats  # the ends, drawn in to sums that can be made
    greatest: Floats
    lowest: Floats  # what the sums can reach
    highest: Floats
    steps: Floats  # between two sums that can be made, or 0 if that is not known
    is_exact: Bools  # it allows two neighbouring sums, so a square alone can be 0 just there
    is_choice: Bools  # it is exact, or an "exactly one"

    @classmethod
    def of(cls, bits: Bits) -> "Shapes":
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
    flip: float  # what flipping a typical open bit costs under the squares
    sizes: Floats  # for each constraint, a typical coefficient


@dataclass(frozen=True)
class Penalties:
    """Each constraint adds ``multiplier * (sum - centre) + weight * (sum - centre)^2``."""

    multipliers: Floats
    centres: Floats
    weights: Floats
    point: Floats  # the square of a quadratic sum takes its tangent here


def weigh(bits: Bits, shapes: Shapes, field: MeanField) -> tuple[Scale, Penalties]:
    constraints = bits.constraints
    scale, flips = _scale_and_flips(bits, shapes, field)
    sizes = scale.sizes
    centres, rooms = _centres_and_rooms(constraints, shapes, field, sizes)
    weights = flips / (sizes + rooms) ** 2 * _narrowness(bits, shapes, sizes)

    # An exact constraint needs no multiplier. One step past it costs twice its weight, which must
    # outdo that.
    gains = np.maximum(abs(field.multipliers) * sizes, _gains(constraints, shapes, field, sizes))
    weights = np.where(shapes.is_exact, (flips + gains) / (2 * sizes**2), weights)
    middles = np.maximum(shapes.least, shapes.lowest) + shapes.steps / 2
    centres = np.where(shapes.is_exact, middles, centres)
    multipliers = np.where(shapes.is_exact, 0, field.multipliers)
    return scale, Penalties(
        multipliers, centres, within_soft_weights(weights, constraints, sizes), field.marginals
    )


def for_one_try(bits: Bits, shapes: Shapes, scale: Scale, penalties: Penalties) -> Penalties:
    """For a model that will not be corrected. Its reads must keep all constraints at once."""
    has_continuous = bits.constraints.sums.pattern() @ bits.is_loose > 0
    factors = np.select([shapes.is_exact, has_continuous], [_ONE_TRY_EXACT, _ONE_TRY_CONTINUOUS], 1)
    weights = within_soft_weights(penalties.weights * factors, bits.constraints, scale.sizes)
    constraints, multipliers = bits.constraints, penalties.multipliers
    # A margin would pull a count far from its end, unless it allows only three sums.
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
    # A tangent's square does not see that a quadratic sum rises on every side.
    is_curved = binds & bits.constraints.sums.is_quadratic
    multipliers = np.where(is_curved, _ONE_TRY_CURVED * multipliers, multipliers)
    return Penalties(multipliers, centres, weights, penalties.point)


def within_soft_weights(weights: Floats, constraints: Constraints, sizes: Floats) -> Floats:
    """A soft constraint's square charges no more for a typical violation than its own weight."""
    return np.minimum(
        weights,
        np.where(
            constraints.is_squared, constraints.soft_weights, constraints.soft_weights / sizes
        ),
    )


def _scale_and_flips(bits: Bits, shapes: Shapes, field: MeanField) -> tuple[Scale, Floats]:
    """With what a typical flip is to cost under each constraint's square."""
    count = len(bits.constraints)
    rows, columns, values = Entries.of(bits.constraints.sums.pattern())
    binds = (field.multipliers != 0) & ~shapes.is_choice
    flip = _flip_cost(bits, field, int(binds.sum()))
    # In a quadratic objective, a bit's cost also swings with the other bits.
    mean = field.marginals.sum() / max(1, len(bits))
    swings = np.sqrt((bits.objective.couplings(np.ones(1)) ** 2).sum(axis=1) * mean * (1 - mean))
    stakes = np.hypot(flip * bits.shares, swings)
    openness = 1 / (1 + (field.reduced / stakes) ** 2)

    def typical(numbers: Floats) -> Floats:
        """Over each constraint's bits, to which the large and the open ones count the most."""
        counted = values * openness[columns]
        return sums_by(rows, numbers * counted, count) / (sums_by(rows, counted, count) + _TINY)

    sharers = np.maximum(1, typical(sums_by(columns, binds[rows], len(bits))[columns]))
    crowds = sums_by(rows, openness[columns] * bits.shares[columns], count)
    flips = typical(np.hypot(flip, swings)[columns]) / sharers / np.maximum(1, crowds / _CROWD)
    least_stakes = np.bincount(rows, minlength=count) / sums_by(rows, 1 / stakes[columns], count)
    return Scale(flip, typical(values)), np.where(shapes.is_choice, least_stakes, flips)


def _flip_cost(bits: Bits, field: MeanField, binding: int) -> float:
    """The reduced cost that leaves enough choices open."""
    costs = abs(field.reduced[bits.shares == 1])
    free = _AS_GOOD_AS_FREE * field.typical
    decided = costs[costs > free]
    if len(decided) <= _FEWEST_DECIDED * len(costs):
        return free
    rank = min(NEAR_MARGIN + _MORE_FOR_EACH_CONSTRAINT * binding, len(decided))
    nearest = np.sort(decided)[: min(rank, max(1, len(decided) // 2))]
    # Where many choices cost the same, they are not spaced from 0, and the dearest tells more.
    return _REACH * min(cost_of_rank(nearest, rank), nearest[-1] * rank / len(nearest))


def _centres_and_rooms(
    constraints: Constraints, shapes: Shapes, field: MeanField, sizes: Floats
) -> tuple[Floats, Floats]:
    """A constraint with a multiplier aims just inside that end, and another at its field sum."""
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
    """A range narrower than a coefficient needs a stiffer square, unless LP completion hits it."""
    count = len(bits.constraints)
    rows, columns, values = Entries.of(bits.constraints.sums.pattern())
    finest = np.maximum(shapes.greatest - shapes.least, 1 / largest_by(rows, 1 / values, count))
    has_continuous = sums_by(rows, bits.is_loose[columns], count) > 0
    return np.where(has_continuous, 1, np.maximum(1, sizes / finest))


def _gains(constraints: Constraints, shapes: Shapes, field: MeanField, sizes: Floats) -> Floats:
    """What breaking each exact constraint can gain.

    Of the bits that push it too far together, the one with the least to gain gives way.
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
    """Of a linear sum whose coefficients are whole, or are all of one size."""
    rows, _, values = constraints.sums.entries
    count, sizes = len(constraints), abs(values)
    largest = largest_by(rows, sizes, count)
    is_uniform = sums_by(rows, sizes < largest[rows] * (1 - NOISE), count) == 0
    are_whole = sums_by(rows, (sizes % 1 > 0) | (sizes > FLOAT64_EXACT), count) == 0
    divisors = np.zeros(count, dtype=np.int64)
    np.gcd.at(divisors, rows, np.where(are_whole[rows], sizes, 0).astype(np.int64))
    return np.where(constraints.sums.is_quadratic, 0, np.where(is_uniform, largest, divisors))
