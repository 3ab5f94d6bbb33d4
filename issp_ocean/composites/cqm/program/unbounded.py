"""Derive finite bounds for variables that have none, since only a finite range fits in bits."""

import contextlib
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.cqm.program.forms import sums_by
from issp_ocean.composites.cqm.program.linear import LP_ERROR, LinearProgram, NumericalFailure
from issp_ocean.composites.cqm.program.presolve import implied_bounds
from issp_ocean.composites.cqm.program.program import NOISE, ROUNDING, Program, term_ranges
from issp_ocean.errors import InputError

# The search for a feasible point by rounding solves at most so many linear programmes. More would
# succeed on larger models, but would delay the refusal of a model that cannot be rounded.
_MOST_DIVES = 50


def bounded(program: Program, labels: Sequence[Hashable]) -> Program:
    """Give every variable finite bounds, which keep an optimal solution if there is one.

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
        program = implied_bounds(_bound_by_dominance(program), resolution)
        if _missing_bounds(program) == missing:
            relaxed = LinearProgram.relaxing(program)
            program = implied_bounds(_bound_by_linear_programmes(program, relaxed), resolution)
        if _missing_bounds(program) == missing:
            program, energy = _bound_by_cutoff(program)
            program, cutoff = implied_bounds(program, resolution), min(cutoff, energy)
        if _missing_bounds(program) == missing:
            break
    return program, cutoff


def _missing_bounds(program: Program) -> int:
    """Count the infinite bounds."""
    return int(np.isinf([program.lower, program.upper]).sum())


def _bound_by_dominance(program: Program) -> Program:
    """Bound each variable where going further helps neither a constraint nor the objective.

    A makespan, for example, need never exceed the latest time at which a job could end.
    """
    upper = np.minimum(program.upper, _furthest_needed(program, 1))
    lower = np.maximum(program.lower, -_furthest_needed(program, -1))
    return replace(
        program,
        lower=np.where(np.isinf(program.lower), lower, program.lower),
        upper=np.where(np.isinf(program.upper), upper, program.upper),
    )


def _furthest_needed(program: Program, direction: int) -> Floats:
    """Return, for each variable times the direction, a value that it never pays to exceed.

    The direction is 1 for upper bounds and -1 for lower ones. An unknown value is infinite.
    """
    constraints = program.constraints
    terms, lows, highs = term_ranges(constraints.sums, program.lower, program.upper)
    rows, columns, values = constraints.sums.entries
    raises_sum = direction * values > 0
    ends = np.where(raises_sum, constraints.least[rows], constraints.greatest[rows])
    # The variable must satisfy each constraint even when the other terms help the least.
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
    furthest = np.maximum(furthest, _last_improving_value(program, direction))
    furthest = np.where(program.is_integer, np.ceil(furthest), furthest)
    furthest[constraints.sums.products.firsts] = furthest[constraints.sums.products.seconds] = (
        np.inf
    )
    return np.where(furthest == -np.inf, 0, furthest)


def _last_improving_value(program: Program, direction: int) -> Floats:
    """Return, for each variable times the direction, where the objective must stop falling."""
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


def _bound_by_cutoff(program: Program) -> tuple[Program, float]:
    """Find a feasible point by rounding, and bound the variables of every point that is as good.

    Returns:
        The narrowed program and that energy, which is infinite if no feasible point was found.
    """
    relaxed = LinearProgram.relaxing(program)
    if not np.isfinite(relaxed.offset) or (point := _dive(program, relaxed)) is None:
        return program, np.inf
    constraints = program.constraints
    violations = constraints.violations(constraints.sums.at(point[None])[0]).clip(min=0)
    if (violations[constraints.is_hard] > LP_ERROR).any():
        return program, np.inf
    charged = np.where(constraints.is_squared, violations**2, violations)[~constraints.is_hard]
    energy = program.objective.at(point[None])[0, 0]
    energy += charged @ constraints.soft_weights[~constraints.is_hard]
    room = energy - relaxed.offset + LP_ERROR * abs(energy) + ROUNDING * abs(relaxed.offset)
    cut = replace(
        relaxed,
        matrix=sparse.vstack([relaxed.matrix, sparse.csr_array(relaxed.costs[None])], "csr"),
        least=np.append(relaxed.least, -np.inf),
        greatest=np.append(relaxed.greatest, room),
    )
    return _bound_by_linear_programmes(program, cut), float(energy)


def _dive(program: Program, relaxed: LinearProgram) -> Floats | None:
    """Return a point of the relaxation that is integer where it must be, or None if none is found.

    It rounds one fractional variable at a time and solves again. If that is infeasible, it rounds
    the variable the other way, but it never goes further back.
    """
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
            nearest = np.where(program.is_integer, np.rint(point), point)
            if not len(fractional := np.flatnonzero(abs(nearest - point) > LP_ERROR)):
                return nearest
            fixed = fractional[0]
            lower[fixed] = upper[fixed] = nearest[fixed]
            other_way = nearest[fixed] + np.sign(point[fixed] - nearest[fixed])
    return None


def _bound_by_linear_programmes(program: Program, relaxed: LinearProgram) -> Program:
    """Bound variables by maximising and minimising them over a linear relaxation.

    Several constraints together may bound a variable that no single one of them does.
    """
    lower, upper = program.lower.copy(), program.upper.copy()
    lacks_upper = np.isinf(upper) & np.isfinite(lower)
    # One programme serves all the variables that are only missing an upper bound.
    if lacks_upper.any() and (total := _greatest_sum(relaxed, lacks_upper, 1)) < np.inf:
        total += ROUNDING * abs(lower[lacks_upper]).sum()
        upper[lacks_upper] = lower[lacks_upper] + max(0, total - lower[lacks_upper].sum())
    for v in np.flatnonzero(np.isinf(lower) | np.isinf(upper)):
        alone = np.arange(len(lower)) == v
        if np.isinf(upper[v]):
            upper[v] = max(lower[v], _greatest_sum(relaxed, alone, 1))
        if np.isinf(lower[v]):
            lower[v] = min(upper[v], -_greatest_sum(relaxed, alone, -1))
        if np.isfinite([lower[v], upper[v]]).all():
            break  # Propagation, which is cheaper, may now bound the rest.
    lower = np.where(program.is_integer, np.ceil(lower), lower)
    return replace(program, lower=lower, upper=np.where(program.is_integer, np.floor(upper), upper))


def _greatest_sum(relaxed: LinearProgram, summed: Bools, direction: int) -> float:
    """Return a proven upper limit on the sum of some variables times the direction, 1 or -1."""
    costs = np.zeros(len(relaxed.costs))
    costs[: len(summed)] = np.where(summed, -direction, 0)
    greatest = -replace(relaxed, costs=costs, offset=0).minimum().bound
    if greatest == -np.inf:  # nothing is feasible, so any limit is true
        greatest = 0
    return greatest + LP_ERROR * (1 + abs(greatest))
