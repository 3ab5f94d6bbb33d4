"""Simplify a program by bound propagation and coefficient tightening, as integer solvers do.

A constraint that cannot be satisfied is not propagated. It stays, so that rows show it violated.
"""

from dataclasses import replace

import numpy as np

from issp_ocean.common.integers import Floats, Ints
from issp_ocean.composites.cqm.program.forms import matrix_of, sums_by
from issp_ocean.composites.cqm.program.program import (
    NOISE,
    ROUNDING,
    Constraints,
    Program,
    activity_bounds,
    term_ranges,
    without_idle,
)

# Bounds can creep toward each other for ever. Propagation stops after so many passes, or when no
# real's range shrinks by this share. Going on would cost time, for slightly tighter bounds.
_MOST_PASSES, _WORTH_A_PASS = 200, 1e-3


def presolve(program: Program, resolution: float = NOISE) -> Program:
    """Narrow the bounds, drop redundant constraints, and tighten the coefficients of the rest.

    Variables keep their numbers, but a variable with one value left becomes part of the constants.
    A real whose range shrinks below ``resolution`` is fixed.
    """
    for _ in range(_MOST_PASSES):
        is_open = program.is_open
        program = program.rescaled(np.where(is_open, 0, program.lower), is_open.astype(float))
        constraints = without_idle(program.constraints, program.lower, program.upper)
        program = implied_bounds(replace(program, constraints=constraints), resolution)
        if (program.is_open == is_open).all():
            break
    constraints = without_idle(program.constraints, program.lower, program.upper)
    return replace(program, constraints=_tighten_coefficients(constraints, program))


def implied_bounds(program: Program, resolution: float) -> Program:
    """Narrow the variables' bounds by propagating the hard constraints, until little changes.

    A real whose range shrinks below ``resolution`` is fixed. A proof needs a resolution of 0.
    """
    hard = program.constraints.where(program.constraints.is_hard)
    lower, upper = program.lower, program.upper
    for _ in range(_MOST_PASSES if len(hard) else 0):
        new_lower, new_upper = _propagate_once(hard, lower, upper)
        new_lower = np.where(program.is_integer, np.ceil(new_lower - NOISE), new_lower)
        new_upper = np.where(program.is_integer, np.floor(new_upper + NOISE), new_upper)
        is_point = abs(new_upper - new_lower) <= resolution * np.minimum(1, upper - lower)
        new_lower = np.where(
            is_point, _meeting_point(new_lower, new_upper, lower, upper), new_lower
        )
        new_upper = np.where(is_point, new_lower, new_upper)
        are_crossed = new_lower > new_upper
        new_lower, new_upper = np.where(are_crossed, [lower, upper], [new_lower, new_upper])
        widths = upper - lower
        enough = np.where(program.is_integer, 1, 1 - _WORTH_A_PASS) * widths
        has_gained = (new_upper - new_lower < enough).any()
        has_gained |= np.isinf([lower, upper]).sum() > np.isinf([new_lower, new_upper]).sum()
        lower, upper = new_lower, new_upper
        if not has_gained:
            break
    return replace(program, lower=lower, upper=upper)


def _meeting_point(new_lower: Floats, new_upper: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the value at which to fix a variable whose new bounds have nearly met.

    A bound that has not moved is preferred to the midpoint, since it has no rounding error.
    """
    with np.errstate(invalid="ignore"):
        middle = np.where(new_upper == upper, upper, (new_lower + new_upper) / 2)
    return np.where(new_lower == lower, lower, middle)


def _propagate_once(
    constraints: Constraints, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return the lower and upper bounds that one pass over the constraints implies.

    Each term is limited to the room that its constraint leaves when the other terms use the least.
    """
    rows, lows, highs = term_ranges(constraints.sums, lower, upper)
    most = constraints.greatest[rows] - _residual_activities(rows, lows, len(constraints))
    least = constraints.least[rows] + _residual_activities(rows, -highs, len(constraints))
    cannot_fit = (most < lows - NOISE) | (least > highs + NOISE)
    is_unsatisfiable = sums_by(rows, cannot_fit, len(constraints)) > 0
    most[is_unsatisfiable[rows]], least[is_unsatisfiable[rows]] = np.inf, -np.inf
    _, columns, values = constraints.sums.entries
    _, firsts, seconds, biases = constraints.sums.products
    factors = np.concatenate([values, biases])
    least, most = np.where(factors > 0, [least, most], [most, least]) / factors

    new_lower, new_upper = lower.copy(), upper.copy()
    np.maximum.at(new_lower, columns, least[: len(columns)])
    np.minimum.at(new_upper, columns, most[: len(columns)])
    # x * y <= m bounds x if y is positive, and x * x <= m bounds x on both sides.
    if len(biases):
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


def _residual_activities(rows: Ints, lows: Floats, count: int) -> Floats:
    """Return, for each term, a lower bound on the sum of the other terms in its row.

    ``lows`` holds the least value of each term, ``rows`` the row of each, and ``count`` is the
    number of rows. Large totals are lowered by their possible rounding error.
    """
    is_infinite = np.isinf(lows)
    finite = np.where(is_infinite, 0, lows)
    errors = ROUNDING * sums_by(rows, abs(finite), count)
    totals = sums_by(rows, finite, count) - np.where(errors > NOISE, errors, 0)
    is_another_infinite = sums_by(rows, is_infinite, count)[rows] > is_infinite
    return np.where(is_another_infinite, -np.inf, totals[rows] - finite)


def _tighten_coefficients(constraints: Constraints, program: Program) -> Constraints:
    """Reduce each integer's coefficient in a hard linear inequality to the worst violation.

    One step of that integer still repairs any violation, so the solutions are the same. Thus
    ``230x + 200y >= 5`` becomes ``5x + 5y >= 5``, and a big M gets no larger than it has to be.
    """
    lowest, highest = activity_bounds(constraints.sums, program.lower, program.upper)
    is_ceiling, is_floor = np.isinf(constraints.least), np.isinf(constraints.greatest)
    worst = np.where(is_ceiling, highest - constraints.greatest, constraints.least - lowest)
    applies = (is_ceiling | is_floor) & constraints.is_hard & ~constraints.sums.is_quadratic
    applies &= worst > NOISE * (highest - lowest)
    rows, columns, values = constraints.sums.entries
    is_cut = applies[rows] & program.is_integer[columns] & (abs(values) > worst[rows])
    if not is_cut.any():
        return constraints
    cut = np.where(is_cut, np.sign(values) * worst[rows], values)
    is_worst_at_upper = (values > 0) == is_ceiling[rows]
    worst_values = np.where(is_worst_at_upper, program.upper[columns], program.lower[columns])
    constants = sums_by(rows, (values - cut) * worst_values, len(constraints))
    linear = matrix_of(rows, columns, cut, constraints.sums.linear.shape)
    return constraints.over(replace(constraints.sums, constants=constants, linear=linear))
