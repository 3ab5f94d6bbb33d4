"""Finite bounds for variables that have dimod's defaults, since only a finite range has bits."""

import contextlib
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from issp_ocean.cqm.program.forms import sums_by
from issp_ocean.cqm.program.linear import LinearProgram, NumericalFailure
from issp_ocean.cqm.program.presolve import implied_bounds
from issp_ocean.cqm.program.program import NOISE, ROUNDING, Program, term_ranges
from issp_ocean.errors import InputError
from issp_ocean.integers import Bools, Floats

_MOST_DIVES = 50  # linear programmes, to round the integers of one
_LP_ERROR = 1e-6  # of a bound


def bounded(program: Program, labels: Sequence[Hashable]) -> Program:
    """The program with finite bounds, which keep a best answer if there is one.

    Raises:
        InputError: Naming a variable that nothing bounds.
    """
    program, _ = derive_bounds(program, NOISE)
    if (is_infinite := np.isinf([program.lower, program.upper])).any():
        v = int(is_infinite.any(axis=0).argmax())
        side = "lower" if is_infinite[0, v] else "upper"
        raise InputError(
            f"variable {labels[v]!r} has no useful bound, and the constraints give it none. "
            f"Set one with cqm.set_{side}_bound({labels[v]!r}, ...)"
        )
    return program


def derive_bounds(program: Program, resolution: float) -> tuple[Program, float]:
    """Make as many bounds finite as possible. A real narrower than ``resolution`` is fixed.

    Returns:
        The narrowed program and a cutoff, which is infinite if none was needed. The bounds keep an
        optimal solution, unless every solution costs more than the cutoff.
    """
    program, cutoff = implied_bounds(program, resolution), np.inf
    while missing := _missing_bounds(program):
        program = implied_bounds(_by_the_objective(program), resolution)
        if _missing_bounds(program) == missing:
            relaxed = LinearProgram.relaxing(program)
            program = implied_bounds(_by_linear_programmes(program, relaxed), resolution)
        if _missing_bounds(program) == missing:
            program, energy = _by_a_cutoff(program)
            program, cutoff = implied_bounds(program, resolution), min(cutoff, energy)
        if _missing_bounds(program) == missing:
            break
    return program, cutoff


def _missing_bounds(program: Program) -> int:
    return int(np.isinf([program.lower, program.upper]).sum())


def _by_the_objective(program: Program) -> Program:
    """A variable that gains nothing need go no further than its constraints ask, as a makespan."""
    upper = np.minimum(program.upper, _furthest_needed(program, 1))
    lower = np.maximum(program.lower, -_furthest_needed(program, -1))
    return replace(
        program,
        lower=np.where(np.isinf(program.lower), lower, program.lower),
        upper=np.where(np.isinf(program.upper), upper, program.upper),
    )


def _furthest_needed(program: Program, direction: int) -> Floats:
    """For each variable times the direction, a value past which it only costs."""
    constraints = program.constraints
    terms, lows, highs = term_ranges(constraints.sums, program.lower, program.upper)
    rows, columns, values = constraints.sums.entries
    raises_sum = direction * values > 0
    ends = np.where(raises_sum, constraints.least[rows], constraints.greatest[rows])
    # The term's own worst is at its near bound, so only those of the others can be infinite.
    worst = np.where(raises_sum, lows[: len(rows)], highs[: len(rows)])
    totals = np.where(
        raises_sum,
        sums_by(terms, lows, len(constraints))[rows],
        sums_by(terms, highs, len(constraints))[rows],
    )
    with np.errstate(invalid="ignore"):
        needs = np.nan_to_num(
            (ends - (totals - worst)) / (direction * values), nan=np.inf, posinf=np.inf
        )
    furthest = program.lower.copy() if direction > 0 else -program.upper
    np.maximum.at(furthest, columns[np.isfinite(ends)], needs[np.isfinite(ends)])
    furthest = np.maximum(furthest, _last_gain(program, direction))
    furthest = np.where(program.is_whole, np.ceil(furthest), furthest)
    furthest[constraints.sums.products.firsts] = furthest[constraints.sums.products.seconds] = (
        np.inf
    )
    return np.where(furthest == -np.inf, 0, furthest)


def _last_gain(program: Program, direction: int) -> Floats:
    """For each variable times the direction, a value past which the objective cannot fall."""
    _, firsts, seconds, biases = program.objective.products
    count, is_square = len(program.lower), firsts == seconds
    curvatures = sums_by(firsts[is_square], biases[is_square], count)
    slopes = direction * program.objective.linear.toarray()[0]
    for one, other in (firsts, seconds), (seconds, firsts):
        ends = direction * biases * [program.lower[other], program.upper[other]]
        slopes += sums_by(one[~is_square], ends.min(axis=0)[~is_square], count)
    vertices = np.divide(-slopes, 2 * curvatures, out=np.zeros(count), where=curvatures > 0)
    never_gains = (curvatures == 0) & (slopes >= 0)
    return np.select([curvatures > 0, never_gains], [vertices, -np.inf], np.inf)


def _by_a_cutoff(program: Program) -> tuple[Program, float]:
    """Bound the variables by asking for no more than the energy of a point that rounding finds.

    Returns:
        The narrowed program and that energy, which is infinite if no feasible point was found.
    """
    relaxed = LinearProgram.relaxing(program)
    if not np.isfinite(relaxed.offset) or (point := _dive(program, relaxed)) is None:
        return program, np.inf
    constraints = program.constraints
    violations = constraints.violations(constraints.sums.at(point[None])[0]).clip(min=0)
    if (violations[constraints.is_hard] > _LP_ERROR).any():
        return program, np.inf
    charged = np.where(constraints.is_squared, violations**2, violations)[~constraints.is_hard]
    energy = program.objective.at(point[None])[0, 0]
    energy += charged @ constraints.soft_weights[~constraints.is_hard]
    room = energy - relaxed.offset + _LP_ERROR * abs(energy) + ROUNDING * abs(relaxed.offset)
    cut = replace(
        relaxed,
        matrix=sparse.vstack([relaxed.matrix, sparse.csr_array(relaxed.costs[None])], "csr"),
        least=np.append(relaxed.least, -np.inf),
        greatest=np.append(relaxed.greatest, room),
    )
    return _by_linear_programmes(program, cut), float(energy)


def _dive(program: Program, relaxed: LinearProgram) -> Floats | None:
    """A point of the relaxation with whole integers, by fixing them one after another."""
    count, lower, upper = len(program.lower), relaxed.lower.copy(), relaxed.upper.copy()
    fixed, other_way = None, 0.0
    with contextlib.suppress(NumericalFailure):
        for _ in range(_MOST_DIVES):
            point = replace(relaxed, lower=lower, upper=upper).minimiser()
            if point is None and fixed is None:
                return None
            if point is None:
                lower[fixed] = upper[fixed] = other_way
                fixed = None
                continue
            point = point[:count]
            nearest = np.where(program.is_whole, np.rint(point), point)
            if not len(fractional := np.flatnonzero(abs(nearest - point) > _LP_ERROR)):
                return nearest
            fixed = fractional[0]
            lower[fixed] = upper[fixed] = nearest[fixed]
            other_way = nearest[fixed] + np.sign(point[fixed] - nearest[fixed])
    return None


def _by_linear_programmes(program: Program, relaxed: LinearProgram) -> Program:
    """Several constraints together may bound what no one of them does."""
    lower, upper = program.lower.copy(), program.upper.copy()
    rises = np.isinf(upper) & np.isfinite(lower)
    # One programme serves all the variables that are only missing an upper bound.
    if rises.any() and (total := _greatest_sum(relaxed, rises, 1)) < np.inf:
        total += ROUNDING * abs(lower[rises]).sum()
        upper[rises] = lower[rises] + max(0, total - lower[rises].sum())
    for v in np.flatnonzero(np.isinf(lower) | np.isinf(upper)):
        alone = np.arange(len(lower)) == v
        if np.isinf(upper[v]):
            upper[v] = max(lower[v], _greatest_sum(relaxed, alone, 1))
        if np.isinf(lower[v]):
            lower[v] = min(upper[v], -_greatest_sum(relaxed, alone, -1))
        if np.isfinite([lower[v], upper[v]]).all():
            break  # the constraints can take it from there
    lower = np.where(program.is_whole, np.ceil(lower), lower)
    return replace(program, lower=lower, upper=np.where(program.is_whole, np.floor(upper), upper))


def _greatest_sum(relaxed: LinearProgram, summed: Bools, direction: int) -> float:
    """Return a proven upper limit on the sum of some variables times the direction, 1 or -1."""
    costs = np.zeros(len(relaxed.costs))
    costs[: len(summed)] = np.where(summed, -direction, 0)
    greatest = -replace(relaxed, costs=costs, offset=0).minimum().bound
    if greatest == -np.inf:  # nothing is feasible, so any limit is true
        greatest = 0
    return greatest + _LP_ERROR * (1 + abs(greatest))
