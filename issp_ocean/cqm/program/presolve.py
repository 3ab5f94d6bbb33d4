"""The bounds that the constraints imply, and the smallest coefficients that say the same.

A constraint that nothing can keep implies nothing. It stays, and the samples will show it broken.
"""

from dataclasses import replace

import numpy as np

from issp_ocean.cqm.program.forms import matrix_of, sums_by
from issp_ocean.cqm.program.program import (
    NOISE,
    ROUNDING,
    Constraints,
    Program,
    activity_bounds,
    term_ranges,
    without_idle,
)
from issp_ocean.integers import Floats, Ints

_MOST_PASSES = 200  # bounds can creep toward each other for ever
_WORTH_A_PASS = 1e-3  # of a variable's range


def presolve(program: Program, resolution: float = NOISE) -> Program:
    """Variables keep their numbers, but those with one value left are in no form."""
    for _ in range(_MOST_PASSES):
        is_open = program.is_open
        program = program.rescaled(np.where(is_open, 0, program.lower), is_open.astype(float))
        constraints = without_idle(program.constraints, program.lower, program.upper)
        program = implied_bounds(replace(program, constraints=constraints), resolution)
        if (program.is_open == is_open).all():
            break
    constraints = without_idle(program.constraints, program.lower, program.upper)
    return replace(program, constraints=_smallest_coefficients(constraints, program))


def implied_bounds(program: Program, resolution: float) -> Program:
    """Narrow the variables' bounds by propagating the hard constraints, until little changes.

    A real whose range shrinks below ``resolution`` is fixed. A proof needs a resolution of 0.
    """
    hard = program.constraints.where(program.constraints.is_hard)
    lower, upper = program.lower, program.upper
    for _ in range(_MOST_PASSES if len(hard) else 0):
        new_lower, new_upper = _one_pass(hard, lower, upper)
        new_lower = np.where(program.is_whole, np.ceil(new_lower - NOISE), new_lower)
        new_upper = np.where(program.is_whole, np.floor(new_upper + NOISE), new_upper)
        is_point = abs(new_upper - new_lower) <= resolution * np.minimum(1, upper - lower)
        new_lower = np.where(is_point, _middle(new_lower, new_upper, lower, upper), new_lower)
        new_upper = np.where(is_point, new_lower, new_upper)
        are_crossed = new_lower > new_upper
        new_lower, new_upper = np.where(are_crossed, [lower, upper], [new_lower, new_upper])
        widths = upper - lower
        enough = np.where(program.is_whole, 1, 1 - _WORTH_A_PASS) * widths
        has_gained = (new_upper - new_lower < enough).any()
        has_gained |= np.isinf([lower, upper]).sum() > np.isinf([new_lower, new_upper]).sum()
        lower, upper = new_lower, new_upper
        if not has_gained:
            break
    return replace(program, lower=lower, upper=upper)


def _middle(new_lower: Floats, new_upper: Floats, lower: Floats, upper: Floats) -> Floats:
    """Of two bounds that have met. If one is as it was, it is free of rounding."""
    with np.errstate(invalid="ignore"):
        middle = np.where(new_upper == upper, upper, (new_lower + new_upper) / 2)
    return np.where(new_lower == lower, lower, middle)


def _one_pass(constraints: Constraints, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each term can be what its constraint allows, with the others at their most helpful."""
    rows, lows, highs = term_ranges(constraints.sums, lower, upper)
    most = constraints.greatest[rows] - _others_at_least(rows, lows, len(constraints))
    least = constraints.least[rows] + _others_at_least(rows, -highs, len(constraints))
    cannot_fit = (most < lows - NOISE) | (least > highs + NOISE)
    is_hopeless = sums_by(rows, cannot_fit, len(constraints)) > 0
    most[is_hopeless[rows]], least[is_hopeless[rows]] = np.inf, -np.inf
    _, columns, values = constraints.sums.entries
    _, firsts, seconds, biases = constraints.sums.products
    factors = np.concatenate([values, biases])
    least, most = np.where(factors > 0, [least, most], [most, least]) / factors

    new_lower, new_upper = lower.copy(), upper.copy()
    np.maximum.at(new_lower, columns, least[: len(columns)])
    np.minimum.at(new_upper, columns, most[: len(columns)])
    if len(biases):  # x * y <= m bounds x if y is positive, and x * x <= m bounds it both ways
        most = np.maximum(most[len(columns) :], 0)
        for one, other in (firsts, seconds), (seconds, firsts):
            is_positive = lower[other] > 0
            np.minimum.at(
                new_upper, one[is_positive], most[is_positive] / lower[other[is_positive]]
            )
        is_square = firsts == seconds
        np.minimum.at(new_upper, firsts[is_square], np.sqrt(most[is_square]))
        np.maximum.at(new_lower, firsts[is_square], -np.sqrt(most[is_square]))
    return new_lower, new_upper


def _others_at_least(rows: Ints, lows: Floats, count: int) -> Floats:
    """For each term, the least that the rest of its sum can be, allowing for rounding."""
    is_endless = np.isinf(lows)
    finite = np.where(is_endless, 0, lows)
    errors = ROUNDING * sums_by(rows, abs(finite), count)
    totals = sums_by(rows, finite, count) - np.where(errors > NOISE, errors, 0)
    has_endless = sums_by(rows, is_endless, count)[rows] > is_endless
    return np.where(has_endless, -np.inf, totals[rows] - finite)


def _smallest_coefficients(constraints: Constraints, program: Program) -> Constraints:
    """One step of an integer need repair no more than the worst violation.

    So ``230x + 200y >= 5`` is ``5x + 5y >= 5``, and a big M is no larger than it has to be.
    """
    lowest, highest = activity_bounds(constraints.sums, program.lower, program.upper)
    is_ceiling, is_floor = np.isinf(constraints.least), np.isinf(constraints.greatest)
    worst = np.where(is_ceiling, highest - constraints.greatest, constraints.least - lowest)
    applies = (is_ceiling | is_floor) & constraints.is_hard & ~constraints.sums.is_quadratic
    applies &= worst > NOISE * (highest - lowest)
    rows, columns, values = constraints.sums.entries
    is_cut = applies[rows] & program.is_whole[columns] & (abs(values) > worst[rows])
    if not is_cut.any():
        return constraints
    cut = np.where(is_cut, np.sign(values) * worst[rows], values)
    is_worst_at_upper = (values > 0) == is_ceiling[rows]
    worst_values = np.where(is_worst_at_upper, program.upper[columns], program.lower[columns])
    constants = sums_by(rows, (values - cut) * worst_values, len(constraints))
    linear = matrix_of(rows, columns, cut, constraints.sums.linear.shape)
    return constraints.over(replace(constraints.sums, constants=constants, linear=linear))
