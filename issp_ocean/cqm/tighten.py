"""The bounds that the limits imply, and the smallest coefficients that say the same.

A limit that nothing can keep implies nothing. It stays, and the samples will show it broken.
"""

from dataclasses import replace

import numpy as np

from issp_ocean.cqm.forms import matrix_of, sums_by
from issp_ocean.cqm.program import (
    NOISE,
    ROUNDING,
    Limits,
    Program,
    reach,
    term_ranges,
    without_idle,
)
from issp_ocean.integers import Floats, Ints

_MOST_PASSES = 200  # bounds can creep toward each other for ever
_WORTH_A_PASS = 1e-3  # of a variable's range


def tighten(program: Program) -> Program:
    """Variables keep their numbers, but those with one value left are in no form."""
    for _ in range(_MOST_PASSES):
        is_open = program.is_open
        program = program.rescaled(np.where(is_open, 0, program.lower), is_open.astype(float))
        limits = without_idle(program.limits, program.lower, program.upper)
        program = implied_bounds(replace(program, limits=limits))
        if (program.is_open == is_open).all():
            break
    limits = without_idle(program.limits, program.lower, program.upper)
    return replace(program, limits=_smallest_coefficients(limits, program))


def implied_bounds(program: Program) -> Program:
    """The same program, with its bounds narrowed to a fixed point."""
    hard = program.limits.where(program.limits.is_hard)
    lower, upper = program.lower, program.upper
    for _ in range(_MOST_PASSES if len(hard) else 0):
        new_lower, new_upper = _one_pass(hard, lower, upper)
        new_lower = np.where(program.is_whole, np.ceil(new_lower - NOISE), new_lower)
        new_upper = np.where(program.is_whole, np.floor(new_upper + NOISE), new_upper)
        is_point = abs(new_upper - new_lower) <= NOISE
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


def _one_pass(limits: Limits, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each term can be what its limit allows, with all the other terms at their most helpful."""
    rows, lows, highs = term_ranges(limits.sums, lower, upper)
    most = limits.greatest[rows] - _others_at_least(rows, lows, len(limits))
    least = limits.least[rows] + _others_at_least(rows, -highs, len(limits))
    cannot_fit = (most < lows - NOISE) | (least > highs + NOISE)
    is_hopeless = sums_by(rows, cannot_fit, len(limits)) > 0
    most[is_hopeless[rows]], least[is_hopeless[rows]] = np.inf, -np.inf
    _, columns, values = limits.sums.entries
    _, firsts, seconds, biases = limits.sums.products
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


def _smallest_coefficients(limits: Limits, program: Program) -> Limits:
    """One step of an integer need mend no more than the worst breach.

    So ``230x + 200y >= 5`` is ``5x + 5y >= 5``, and a big M is no larger than it has to be.
    """
    lowest, highest = reach(limits.sums, program.lower, program.upper)
    is_ceiling, is_floor = np.isinf(limits.least), np.isinf(limits.greatest)
    worst = np.where(is_ceiling, highest - limits.greatest, limits.least - lowest)
    applies = (is_ceiling | is_floor) & limits.is_hard & ~limits.sums.is_quadratic
    applies &= worst > NOISE * (highest - lowest)
    rows, columns, values = limits.sums.entries
    is_cut = applies[rows] & program.is_whole[columns] & (abs(values) > worst[rows])
    if not is_cut.any():
        return limits
    cut = np.where(is_cut, np.sign(values) * worst[rows], values)
    is_worst_at_upper = (values > 0) == is_ceiling[rows]
    worst_values = np.where(is_worst_at_upper, program.upper[columns], program.lower[columns])
    constants = sums_by(rows, (values - cut) * worst_values, len(limits))
    linear = matrix_of(rows, columns, cut, limits.sums.linear.shape)
    return limits.over(replace(limits.sums, constants=constants, linear=linear))
