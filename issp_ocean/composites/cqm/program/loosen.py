"""Loosen a CQM until it admits every row that we would mark feasible.

A row is feasible if it violates no constraint by more than a tolerance, in floating point. The
search ignores that tolerance, but a proof must not. So the proofs use a separate presolve, on
constraints that are widened by the tolerance, and by more than all rounding errors can come to.
"""

from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.cqm.program.forms import Forms, largest_by, sums_by
from issp_ocean.composites.cqm.program.presolve import presolve
from issp_ocean.composites.cqm.program.program import (
    Constraints,
    Program,
    relative_error,
    term_ranges,
)
from issp_ocean.composites.cqm.program.read import Given, Merging, standard_form
from issp_ocean.composites.cqm.program.unbounded import derive_bounds

# Each tolerance is multiplied by this. The extra covers the rounding of small sums, which bound
# propagation neglects, and a larger factor would only weaken the bound.
_TOLERANCE_FACTOR = 1.001


@dataclass(frozen=True)
class Loosened:
    """Holds a presolved program whose optimum is no higher than any feasible row's energy.

    Attributes:
        program: The presolved program, with finite bounds.
        merging: Which of its constraints each of the user's became.
        constraints: The user's constraints, widened, with spins as -1 or 1.
        is_wider: Whether any constraint had to be widened at all.
        cutoff: An energy that was assumed as a ceiling to give the variables finite bounds, or else
            infinity. The program says nothing about rows of a higher energy.
        objective_error: The most that rounding in presolve has changed any row's objective.
    """

    program: Program
    merging: Merging
    constraints: Constraints
    is_wider: bool
    cutoff: float
    objective_error: float


def loosen(given: Given, tolerances: Floats) -> Loosened | None:
    """Widen and presolve a CQM. Return None if some variable then has no finite bound.

    A tolerance of 0 marks a constraint in integers, which is judged exactly.
    """
    written = given.program.constraints
    ends: Floats = np.abs(np.where(np.isinf(written.least), written.greatest, written.least))

    def row_errors(lower: Floats, upper: Floats, is_counted: Bools) -> Floats:
        errors = _rounding_errors(written.sums, lower, upper, is_counted, ends)
        # Integers add up exactly until they are so large that the error could be 1.
        return np.where(tolerances == 0, np.floor(errors), errors)

    # Writing spins as bits adds their coefficients to the constraints' limits, with rounding error.
    margins = _TOLERANCE_FACTOR * tolerances
    margins += row_errors(given.program.lower, given.program.upper, given.is_spin)
    program, merging = standard_form(replace(given, program=_widened(given.program, margins)))
    program, cutoff = derive_bounds(program, resolution=0)
    if np.isinf([program.lower, program.upper]).any():
        return None

    # Only now that every term is bounded is the rounding of a whole sum bounded too.
    errors = row_errors(*given.users_bounds(program), np.ones_like(given.is_spin))
    merged_errors = largest_by(merging.constraints, errors, len(program.constraints))
    program = presolve(_widened(program, merged_errors), resolution=0)
    # A constraint whose coefficients presolve has cut is tight again, with no room for rounding.
    program = _widened(program, merged_errors[program.constraints.origins])

    is_substituted = given.is_spin | ~program.is_open
    objective = given.program.objective
    (objective_error,) = _rounding_errors(objective, *given.users_bounds(program), is_substituted)
    margins += errors
    widened = _widened(given.program, margins).constraints
    return Loosened(program, merging, widened, bool(margins.any()), cutoff, objective_error)


def _widened(program: Program, margins: Floats) -> Program:
    """Move both ends of each constraint outward by its margin."""
    constraints = program.constraints
    least, greatest = constraints.least - margins, constraints.greatest + margins
    return replace(program, constraints=replace(constraints, least=least, greatest=greatest))


def _rounding_errors(
    sums: Forms, lower: Floats, upper: Floats, is_counted: Bools, ends: Floats | float = 0
) -> Floats:
    """Bound the rounding error of adding up each sum's constant, its limit and some of its terms.

    ``ends`` holds the limits. A term counts if it is bounded and has a variable in ``is_counted``.
    """
    rows, lows, highs = term_ranges(sums, lower, upper)
    _, firsts, seconds, _ = sums.products
    sizes = np.maximum(-lows, highs)
    counts = np.append(is_counted[sums.entries.columns], is_counted[firsts] | is_counted[seconds])
    totals = sums_by(rows, np.where(counts & np.isfinite(sizes), sizes, 0), len(sums))
    shares = relative_error(np.bincount(rows, minlength=len(sums)))
    # One error is in the evaluation of a row, and the other in presolve.
    return np.asarray(2 * shares * (totals + abs(sums.constants) + ends))
