"""The best amounts for a read's choices, from a linear programme.

An amount is a real, or an integer of more than a few values, that appears only linearly once the
other variables are fixed. No integer solver is used: integers that are not whole are rounded.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from issp_ocean.cqm.forms import Entries, largest_by, matrix_of, sums_by
from issp_ocean.cqm.judge import Judge, Verdict
from issp_ocean.cqm.program import Program
from issp_ocean.integers import Bools, Floats

_FEW_VALUES = 4
_LP_ERROR = 1e-6


def find_amounts(program: Program) -> Bools:
    is_wide = program.upper - program.lower >= _FEW_VALUES
    is_amount = program.is_open & (is_wide | ~program.is_whole)
    in_products = np.zeros_like(is_amount)
    for _, firsts, seconds, _ in program.objective.products, program.limits.sums.products:
        both = is_amount[firsts] & is_amount[seconds]
        in_products[firsts[both]] = in_products[seconds[both]] = True
    limits = program.limits
    in_products[limits.sums.where(limits.is_squared).pattern().indices] = True
    return is_amount & ~in_products


def come_out_whole(program: Program, is_amount: Bools) -> Bools:
    """The reals, and the integer amounts whose every limit only adds and subtracts amounts."""
    rows, columns, sizes = Entries.of(program.limits.sums.pattern())
    sizes = np.where(is_amount[columns], sizes, 0)
    is_uneven = (sizes > 0) & (sizes != largest_by(rows, sizes, len(program.limits))[rows])
    in_uneven_limit = (sums_by(rows, is_uneven, len(program.limits)) > 0)[rows]
    is_doubtful = sums_by(columns, in_uneven_limit, len(is_amount)) > 0
    return is_amount & ~(program.is_whole & is_doubtful)


class Filler:
    """It remembers the choices that it has tried, and tries none twice."""

    def __init__(self, program: Program, is_amount: Bools, judge: Judge) -> None:
        self._program, self._is_amount, self._judge = program, is_amount, judge
        self._is_real = is_amount & ~program.is_whole
        self._is_choice = program.is_open & ~is_amount
        self._tried: set[bytes] = set()
        self._mended: set[bytes] = set()  # the choices that gave a feasible row
        self._programmes = 0  # that it has solved

    def fill(self, rows: Floats, most: float) -> tuple[Verdict, float]:
        """Fill rows in order, until so many programmes are solved.

        Returns:
            The new feasible rows, and the share of those tried whose choices have one.
        """
        found, mended, stop = [self._judge(rows[:0])], [], self._programmes + most
        for row in rows if self._is_amount.any() else []:
            if self._programmes >= stop:
                break
            choices = row[self._is_choice].tobytes()
            if filled := [*self._with_best_amounts(row), *self._with_best_reals(row)]:
                verdict = self._judge(np.unique(filled, axis=0))
                found.append(verdict.where(verdict.is_feasible))
                if verdict.is_feasible.any():
                    self._mended.add(choices)
            mended.append(choices in self._mended)
        # With no choices, that one programme is feasible says nothing about the reads.
        has_share = mended and self._is_choice.any()
        return Verdict.joined(found), float(np.mean(mended)) if has_share else 0

    def _with_best_amounts(self, row: Floats) -> Iterator[Floats]:
        """Those with rounded integers may not be feasible."""
        is_whole = self._program.is_whole
        if (filled := self._solve(row, self._is_amount)) is None:
            return
        nearest = np.where(is_whole, np.rint(filled), filled)
        if abs(nearest - filled).max() <= _LP_ERROR:
            yield nearest
            return
        for rounded in nearest, np.floor(filled + _LP_ERROR), np.ceil(filled - _LP_ERROR):
            rounded = np.where(is_whole, rounded, filled)
            if not self._is_real.any():
                yield rounded
            elif (mended := self._solve(rounded, self._is_real)) is not None:
                yield mended

    def _with_best_reals(self, row: Floats) -> Iterator[Floats]:
        """With the row's own integers too, which may be better than rounded ones."""
        if self._is_real.any() and (filled := self._solve(row, self._is_real)) is not None:
            yield filled

    def _solve(self, row: Floats, is_free: Bools) -> Floats | None:
        """The row with the best values of some variables, unless it has none or was tried."""
        program, limits = self._program, self._program.limits
        fixed, free = np.where(is_free, 0.0, row), np.flatnonzero(is_free)
        key = fixed.tobytes() + is_free.tobytes()
        if key in self._tried:
            return None
        self._tried.add(key)
        totals, matrix = limits.sums.at(fixed[None])[0], limits.sums.gradients(fixed)[:, free]
        least, greatest = limits.least - totals, limits.greatest - totals
        lower, upper = program.lower[free], program.upper[free]
        if not _may_be_feasible(Entries.of(matrix), least, greatest, limits.is_hard, lower, upper):
            return None

        costs = program.objective.gradients(fixed).toarray()[0][free]
        soft = np.flatnonzero(~limits.is_hard & ~limits.is_squared)
        if len(soft):  # each has a variable for its breach on either side
            breaches = matrix_of(
                soft, np.arange(len(soft)), np.ones(len(soft)), (len(limits), len(soft))
            )
            matrix = sparse.hstack([matrix, breaches, -breaches], "csr")
            costs = np.concatenate([costs, limits.fines[soft], limits.fines[soft]])
            lower = np.append(lower, np.zeros(2 * len(soft)))
            upper = np.append(upper, np.full(2 * len(soft), np.inf))
        used = np.flatnonzero(np.diff(matrix.indptr))
        self._programmes += 1
        constraints = LinearConstraint(matrix[used], least[used], greatest[used])
        result = milp(costs, constraints=constraints, bounds=Bounds(lower, upper))  # no integers
        if not result.success:
            return None
        fixed[free] = result.x.clip(lower, upper)[: len(free)]
        return fixed


def _may_be_feasible(
    entries: Entries, least: Floats, greatest: Floats, is_hard: Bools, lower: Floats, upper: Floats
) -> bool:
    """Whether each limit alone can be kept, within those that have one amount. That spares most."""
    rows, columns, values = entries
    is_alone = ((np.bincount(rows, minlength=len(least)) == 1) & is_hard)[rows]
    ends = least[rows] / values, greatest[rows] / values
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, columns[is_alone], np.minimum(*ends)[is_alone])
    np.minimum.at(upper, columns[is_alone], np.maximum(*ends)[is_alone])
    terms = values * lower[columns], values * upper[columns]
    lowest = sums_by(rows, np.minimum(*terms), len(least))
    highest = sums_by(rows, np.maximum(*terms), len(least))
    breaches = np.maximum(lowest - greatest, least - highest)[is_hard]
    return bool((breaches <= _LP_ERROR).all() and (lower <= upper + _LP_ERROR).all())
