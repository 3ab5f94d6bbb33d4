"""Fix a row's discrete variables, and find the best values of the others by linear programming.

This is called *LP completion*. A row is a value for each variable of the CQM.

A real counts as continuous, and so does an integer of more than a few values, if it appears only
linearly once the others are fixed. No integer solver is used: such an integer is rounded.
"""

from collections.abc import Iterator

import numpy as np

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.composites.cqm.program.evaluate import Evaluation, Evaluator
from issp_ocean.composites.cqm.program.forms import Entries, largest_by, sums_by
from issp_ocean.composites.cqm.program.linear import LP_ERROR, LinearProgram, NumericalFailure
from issp_ocean.composites.cqm.program.program import ROUNDING, Program

# An integer with more values than this counts as continuous. Rounding would lose too much on a
# narrower one, which takes the sampler only a bit or two.
_FEW_VALUES = 4
# To remove HiGHS's rounding errors, a row is rounded to so many grids, and corrected on so many
# constraints. More of either repair more rows, and take longer on each that cannot be repaired.
_GRIDS, _MOST_POLISHED = 12, 50


def find_continuous(program: Program) -> Bools:
    """Mark the reals and wide integers that are not multiplied by any real or wide integer."""
    is_candidate = _find_candidates(program)
    firsts, seconds = _products_among(program, is_candidate)
    is_candidate[firsts] = is_candidate[seconds] = False
    return is_candidate & ~_in_squared_constraints(program)


def find_linear_once_fixed(program: Program) -> Bools:
    """Return a mask of the continuous variables, and of one factor of some of their products.

    In ``p * r`` and ``q * r``, none is continuous, but ``p`` and ``q`` are linear once ``r`` is
    fixed. Of two factors, the one that is in more products is left out, to be fixed.
    """
    is_linear = _find_candidates(program) & ~_in_squared_constraints(program)
    firsts, seconds = _products_among(program, is_linear)
    products = np.bincount(np.concatenate([firsts, seconds]), minlength=len(is_linear))
    is_linear[np.where(products[firsts] >= products[seconds], firsts, seconds)] = False
    return is_linear


def _find_candidates(program: Program) -> Bools:
    """Mark the open reals, and the integers of more than a few values."""
    is_wide = program.upper - program.lower >= _FEW_VALUES
    return np.asarray(program.is_open & (is_wide | ~program.is_integer))


def _products_among(program: Program, is_included: Bools) -> tuple[Ints, Ints]:
    """Return the first and the second factors of the products of two included variables."""
    products = program.objective.products.followed_by(program.constraints.sums.products)
    among = products.where(is_included[products.firsts] & is_included[products.seconds])
    return among.firsts, among.seconds


def _in_squared_constraints(program: Program) -> Bools:
    """Mark the variables of the soft constraints whose violation is squared."""
    constraints, is_in = program.constraints, np.zeros(len(program.lower), dtype=bool)
    is_in[constraints.sums.where(constraints.is_squared).pattern().indices] = True
    return is_in


def find_coarse(program: Program, is_continuous: Bools) -> Bools:
    """Return a mask of the continuous variables whose completed values should need no rounding.

    Those are the reals, and the integers in whose constraints all continuous variables have
    coefficients of one size. The sampler's values for them hardly matter, so they get few bits.
    """
    rows, columns, sizes = Entries.of(program.constraints.sums.pattern())
    sizes = np.where(is_continuous[columns], sizes, 0)
    is_uneven = (sizes > 0) & (sizes != largest_by(rows, sizes, len(program.constraints))[rows])
    in_uneven_constraint = (sums_by(rows, is_uneven, len(program.constraints)) > 0)[rows]
    is_doubtful = sums_by(columns, in_uneven_constraint, len(is_continuous)) > 0
    return is_continuous & ~(program.is_integer & is_doubtful)


class Completer:
    """Complete rows by linear programmes, and solve none of those programmes twice.

    Args:
        program: The presolved CQM.
        is_continuous: A mask of the variables to complete. The others keep their values.
        evaluate: The evaluator of the user's CQM, which decides whether a row is feasible.
    """

    def __init__(self, program: Program, is_continuous: Bools, evaluate: Evaluator) -> None:
        self._program, self._is_continuous, self._evaluate = program, is_continuous, evaluate
        self._is_real = is_continuous & ~program.is_integer
        self._is_discrete = program.is_open & ~is_continuous
        self._tried: set[int] = set()  # Each programme is remembered by a hash, to spare memory.
        self._repaired: set[int] = set()  # These hash the discrete values of feasible completions.
        self._programmes = 0  # This counts those that were solved.

    def fill(self, rows: Floats, most: float) -> tuple[Evaluation, float]:
        """Complete rows in order, until ``most`` linear programmes have been solved.

        Returns:
            The new feasible rows, and the share of the rows tried whose discrete values have a
            feasible completion, whether it was found now or earlier.
        """
        found, repaired, stop = [self._evaluate(rows[:0])], [], self._programmes + most
        for row in rows if self._is_continuous.any() else []:
            if self._programmes >= stop:
                break
            discrete_values = hash(row[self._is_discrete].tobytes())
            try:
                filled = [*self._with_best_continuous(row), *self._with_best_reals(row)]
            except NumericalFailure:
                continue  # The solver's failure says nothing about this row.
            if filled:
                evaluation = self._evaluate(np.unique(filled, axis=0))
                if self._is_real.any() and not evaluation.is_feasible.any():
                    evaluation = self._evaluate(self._polished(filled[-1])).best()
                found.append(evaluation.where(evaluation.is_feasible))
                if evaluation.is_feasible.any():
                    self._repaired.add(discrete_values)
            repaired.append(discrete_values in self._repaired)
        # With no discrete variable, all rows have one completion, which says nothing about them.
        has_share = repaired and self._is_discrete.any()
        return Evaluation.joined(found), float(np.mean(repaired)) if has_share else 0

    def _with_best_continuous(self, row: Floats) -> Iterator[Floats]:
        """Yield the row with the best values of its continuous variables.

        If an integer comes out fractional, yield three roundings instead: to the nearest, down and
        up. Those may be infeasible.
        """
        is_integer = self._program.is_integer
        if (filled := self._solve(row, self._is_continuous)) is None:
            return
        nearest = np.where(is_integer, np.rint(filled), filled)
        if abs(nearest - filled).max() <= LP_ERROR:
            yield nearest
            return
        for rounded in nearest, np.floor(filled + LP_ERROR), np.ceil(filled - LP_ERROR):
            rounded = np.where(is_integer, rounded, filled)
            if not self._is_real.any():
                yield rounded
            elif (repaired := self._solve(rounded, self._is_real)) is not None:
                yield repaired

    def _with_best_reals(self, row: Floats) -> Iterator[Floats]:
        """Yield the row with only its reals completed, as its integers may beat rounded ones."""
        if self._is_real.any() and (filled := self._solve(row, self._is_real)) is not None:
            yield filled

    def _polished(self, row: Floats) -> Floats:
        """Return variants of a row in which large reals may meet the constraints more exactly.

        HiGHS's rounding errors can violate a constraint on large numbers. Each variant rounds the
        reals to a coarser binary grid, on which they add up exactly, and then lets one free real
        of each tight constraint absorb what is left.
        """
        program, constraints = self._program, self._program.constraints
        grids = np.spacing(abs(row[self._is_real]).max()) * 2.0 ** np.arange(_GRIDS)[:, None]
        is_inside = self._is_real & (program.lower < row) & (row < program.upper)
        rows = np.where(is_inside, np.rint(row / grids) * grids, row)
        gradients = constraints.sums.gradients(row)
        is_tight = constraints.violations(constraints.sums.at(row[None])[0]) > -grids[-1]
        for k in np.flatnonzero(is_tight & constraints.is_hard)[:_MOST_POLISHED]:
            slopes = gradients[[k]].toarray()[0]
            if len(free := np.flatnonzero(is_inside & (slopes != 0))):
                totals = constraints.sums.at(rows)[:, k]
                excess = totals - totals.clip(constraints.least[k], constraints.greatest[k])
                rows[:, free[-1]] -= excess / slopes[free[-1]]
                is_inside[free[-1]] = False
        return np.asarray(rows.clip(program.lower, program.upper))

    def _solve(self, row: Floats, is_free: Bools) -> Floats | None:
        """Return the row with the best values of the free variables.

        Return None if no values are feasible, or if this programme was tried before.
        """
        program, constraints = self._program, self._program.constraints
        fixed, free = np.where(is_free, 0.0, row), np.flatnonzero(is_free)
        key = hash(fixed.tobytes() + is_free.tobytes())
        if key in self._tried:
            return None
        self._tried.add(key)
        totals, matrix = (
            constraints.sums.at(fixed[None])[0],
            constraints.sums.gradients(fixed)[:, free],
        )
        least, greatest = constraints.least - totals, constraints.greatest - totals
        lower, upper = program.lower[free], program.upper[free]
        if not _may_be_feasible(
            Entries.of(matrix), least, greatest, constraints.is_hard, lower, upper
        ):
            return None

        costs = program.objective.gradients(fixed).toarray()[0][free]
        weights = np.where(constraints.is_squared, np.inf, constraints.soft_weights)
        weights[np.diff(matrix.indptr) == 0] = np.inf
        self._programmes += 1
        best = (
            LinearProgram(costs, matrix, least, greatest, lower, upper).elastic(weights).minimiser()
        )
        if best is None:
            return None
        fixed[free] = best[: len(free)]
        return fixed


def _may_be_feasible(
    entries: Entries, least: Floats, greatest: Floats, is_hard: Bools, lower: Floats, upper: Floats
) -> bool:
    """Return False if the variables' bounds alone show that a linear programme is infeasible.

    A constraint on one variable counts as a bound. This check is far quicker than the solver, and
    rejects most infeasible programmes.
    """
    rows, columns, values = entries
    is_alone = ((np.bincount(rows, minlength=len(least)) == 1) & is_hard)[rows]
    ends = least[rows] / values, greatest[rows] / values
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, columns[is_alone], np.minimum(*ends)[is_alone])
    np.minimum.at(upper, columns[is_alone], np.maximum(*ends)[is_alone])
    terms = values * lower[columns], values * upper[columns]
    lowest = sums_by(rows, np.minimum(*terms), len(least))
    highest = sums_by(rows, np.maximum(*terms), len(least))
    violations = np.maximum(lowest - greatest, least - highest)
    violations -= ROUNDING * (abs(lowest) + abs(highest))
    crossings = lower - upper - ROUNDING * abs(upper)
    return bool((violations[is_hard] <= LP_ERROR).all() and (crossings <= LP_ERROR).all())
