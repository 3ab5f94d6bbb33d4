"""Choose the variables that a subproblem leaves open, and fix the rest as in a row of values."""

from collections import deque
from dataclasses import replace

import numpy as np

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.composites.cqm.penalties.encode import Scheme
from issp_ocean.composites.cqm.program.presolve import presolve
from issp_ocean.composites.cqm.program.program import NOISE, Program

# This is added to the priority of each variable in a constraint that the row violates. More favours
# repairing the row, and less favours lowering its objective.
_VIOLATION_BONUS = 3
# A chain of repairs stops growing at this many variables. A longer one can mend a deeper violation,
# but leaves fewer bits for the other violations.
_LONGEST_CHAIN = 12


def subproblem_around(
    program: Program, scheme: Scheme, row: Floats, priorities: Floats, radii: Floats, most_bits: int
) -> Program:
    """Return a presolved copy of the program in which only some variables are open.

    The variables that could repair the row's violations open first, and then those of the greatest
    priority.

    Args:
        program: The whole program.
        scheme: How variables are written as bits.
        row: A value for each variable, which it keeps unless it is opened.
        priorities: How much each variable is worth opening.
        radii: How far each open variable may move from its value in the row.
        most_bits: The most bits that the open variables may take.
    """
    near = _within(program, row, radii)
    # Halve the range of an integer that takes too many bits by itself. The scheme limits the reals.
    while (is_too_wide := scheme.counts(near) > most_bits).any():
        widths = near.upper - near.lower
        lower = np.where(is_too_wide, row - (row - near.lower) // 2, near.lower)
        upper = np.where(is_too_wide, lower + np.maximum(1, widths // 2), near.upper)
        upper = np.clip(upper, row, near.upper)
        near = replace(near, lower=lower, upper=upper)
    counts = scheme.counts(near)
    constraints = program.constraints
    violations = constraints.violations(constraints.sums.at(row[None])[0])
    is_violated = (violations > NOISE) & constraints.is_hard
    is_opened = _repair_chains(near, row, is_violated, priorities, counts, most_bits)
    priorities = priorities + np.where(
        is_violated @ constraints.sums.pattern() > 0, _VIOLATION_BONUS, 0
    )
    order = np.argsort(-np.where(is_opened, np.inf, priorities), kind="stable")
    is_opened[order[counts[order].cumsum() <= most_bits]] = True
    lower, upper = np.where(is_opened, [near.lower, near.upper], row)
    return presolve(replace(program, lower=lower, upper=upper))


def _repair_chains(
    program: Program,
    row: Floats,
    is_violated: Bools,
    priorities: Floats,
    counts: Ints,
    bits_left: int,
) -> Bools:
    """Return a mask of variables that could repair each violation, and what that in turn breaks.

    This is a breadth-first search from each violated constraint, which pretends to move each
    variable that it opens. ``counts`` has each variable's number of bits.
    """
    constraints = program.constraints
    totals, is_opened = constraints.sums.at(row[None])[0], np.zeros(len(row), dtype=bool)
    if not is_violated.any():
        return is_opened
    by_constraint = constraints.sums.gradients(row)
    by_variable = by_constraint.tocsc()
    for first in np.flatnonzero(is_violated).tolist():
        waiting, length = deque([first]), 0
        while waiting and bits_left > 0 and length < _LONGEST_CHAIN:
            k = waiting.popleft()
            excess = totals[k] - min(max(totals[k], constraints.least[k]), constraints.greatest[k])
            if abs(excess) <= NOISE:
                continue
            entries = slice(*by_constraint.indptr[k : k + 2])
            members, slopes = by_constraint.indices[entries], by_constraint.data[entries]
            ends = np.where(slopes * excess > 0, program.lower[members], program.upper[members])
            rooms = ends - row[members]
            helpful, left = np.flatnonzero((rooms != 0) & ~is_opened[members]), abs(excess)
            for place in helpful[np.argsort(-priorities[members[helpful]], kind="stable")].tolist():
                v = members[place]
                if counts[v] > bits_left:
                    break
                is_opened[v], bits_left, length = True, bits_left - counts[v], length + 1
                if left <= NOISE:  # v is a spare, in case those opened before it cannot move
                    break
                distance = min(abs(rooms[place]), np.ceil(left / abs(slopes[place])))
                left -= abs(slopes[place]) * distance
                entries = slice(*by_variable.indptr[v : v + 2])
                touched = by_variable.indices[entries]
                totals[touched] += np.sign(rooms[place]) * distance * by_variable.data[entries]
                waiting += touched.tolist()
    return is_opened


def _within(program: Program, row: Floats, radii: Floats) -> Program:
    """Return the program with each variable's bounds narrowed to its radius around the row."""
    lower, upper = (
        np.maximum(program.lower, row - radii),
        np.minimum(program.upper, row + radii),
    )
    return replace(program, lower=lower, upper=upper)
