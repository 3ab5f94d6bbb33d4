"""Work out the energy and the feasibility of rows of values, in the user's CQM."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issp_ocean.common.integers import Bools, ExactInts, Floats
from issp_ocean.composites.cqm.program.forms import Forms, sums_by
from issp_ocean.composites.cqm.program.program import term_ranges
from issp_ocean.composites.cqm.program.read import Given
from issp_ocean.polynomials.limits import FLOAT64_EXACT

# These are the tolerances of dimod's SampleSet.from_samples_cqm, so that we agree with it.
_RTOL, _ATOL = 1e-6, 1e-8


@dataclass(frozen=True)
class Evaluation:
    """Holds rows with their energies and feasibility. Each attribute has one entry for each row.

    Attributes:
        rows: The values of the variables, with a spin as 0 or 1.
        energies: The objective, plus the penalties of the violated soft constraints.
        is_satisfied: Whether each constraint holds.
        is_feasible: Whether all hard constraints hold.
        scaled_violations: The total violation of the hard constraints, each divided by the mean
            size of its coefficients. That is roughly how many steps the row is from feasible.
    """

    rows: Floats
    energies: Floats
    is_satisfied: Bools
    is_feasible: Bools
    scaled_violations: Floats

    @classmethod
    def joined(cls, evaluations: "list[Evaluation]") -> "Evaluation":
        """Concatenate several evaluations into one."""
        return cls(*map(np.concatenate, zip(*(vars(x).values() for x in evaluations), strict=True)))

    def where(self, kept: Any) -> "Evaluation":
        """Return the rows that a mask or an array of indices selects."""
        return Evaluation(*(column[kept] for column in vars(self).values()))

    def best(self) -> "Evaluation":
        """Return the first feasible row of least energy, or else the nearest to feasible."""
        return self.where(np.lexsort((self.energies, self.scaled_violations))[:1])


class Evaluator:
    """Turns rows of values into their :class:`Evaluation` when it is called.

    Constraints in integers are judged exactly, and others within a tolerance, as dimod judges them.

    Args:
        given: The user's CQM.
        lower: Each variable's expected lower bound, with a spin as 0 or 1.
        upper: Each variable's expected upper bound. The bounds show which sums may be too large for
            floats. A row outside them is still judged correctly, but more slowly.

    Attributes:
        tolerances: By how much each constraint may be violated and still count as satisfied.
    """

    def __init__(self, given: Given, lower: Floats, upper: Floats) -> None:
        self.given, self._constraints = given, given.program.constraints
        self._lower, self._upper = lower, upper
        constraints, sums = self._constraints, self._constraints.sums
        rights = np.where(np.isinf(constraints.least), constraints.greatest, constraints.least)
        is_integer = are_integer(sums, given.program.is_integer) & (rights % 1 == 0)
        self.tolerances = np.where(is_integer, 0, _ATOL + _RTOL * abs(rights))
        ends = given.in_users_values(lower), given.in_users_values(upper)
        is_large = _extents(sums, *ends) + abs(rights) >= FLOAT64_EXACT
        self._past_floats = np.flatnonzero(is_integer & is_large).tolist()
        objective = given.program.objective
        self._is_objective_past_floats = (
            are_integer(objective, given.program.is_integer)
            & (_extents(objective, *ends) >= FLOAT64_EXACT)
        )[0]
        pattern = sums.pattern()
        self._sizes = np.maximum(pattern.sum(axis=1), _ATOL) / np.diff(pattern.indptr).clip(min=1)

    def __call__(self, rows: Floats) -> Evaluation:
        """Evaluate rows in which a spin is 0 or 1."""
        if (rows < self._lower).any() or (rows > self._upper).any():
            # Outside the bounds that were given, other sums may be too large for floats.
            return Evaluator(self.given, rows.min(axis=0), rows.max(axis=0))(rows)
        values, violations = self.given.in_users_values(rows), self._violations(rows)
        objective, hard = self.given.program.objective, self._constraints.is_hard
        if self._is_objective_past_floats:
            energies = _exact_totals(objective, values).astype(float)
        else:
            energies = objective.at(values)[:, 0]
        if not hard.all():
            energies += _sums_in_sorted_order(self._costs_of(violations))
        is_satisfied = violations == 0
        scaled_violations = _sums_in_sorted_order(violations[:, hard] / self._sizes[hard])
        is_feasible = np.asarray(is_satisfied[:, hard].all(axis=1))
        return Evaluation(rows, energies, is_satisfied, is_feasible, scaled_violations)

    def _costs_of(self, violations: Floats) -> Floats:
        """Return what each constraint adds to each row's energy, which is 0 for a hard one."""
        constraints = self._constraints
        weights = np.where(constraints.is_hard, 0, constraints.soft_weights)
        return weights * np.where(constraints.is_squared, violations**2, violations)

    def _violations(self, rows: Floats) -> Floats:
        """Return each row's violation of each constraint, or 0 where that is within tolerance."""
        constraints, values = self._constraints, self.given.in_users_values(rows)
        violations = constraints.violations(constraints.sums.at(values))
        for k in self._past_floats:
            totals = _exact_totals(constraints.sums.where(np.arange(len(constraints)) == k), values)
            ends = (-1, constraints.least[k]), (1, constraints.greatest[k])
            beyond = [sign * (totals - int(end)) for sign, end in ends if np.isfinite(end)]
            violations[:, k] = np.max(beyond, axis=0)
        violations[violations <= self.tolerances] = 0
        return violations


def _sums_in_sorted_order(terms: Floats) -> Floats:
    """Add up each row, with a rounding error that does not depend on the order of the columns.

    ``CQM.from_file`` lists the constraints in another order in each process. A difference in the
    last digit would then break a tie between two rows differently, and change a seeded search.
    """
    return np.asarray(np.sort(terms, axis=1).sum(axis=1))


def _extents(sums: Forms, lower: Floats, upper: Floats) -> Floats:
    """Return, for each sum, the most that the absolute values of its terms can add up to."""
    terms, lows, highs = term_ranges(sums, lower, upper)
    return sums_by(terms, np.maximum(-lows, highs), len(sums)) + abs(sums.constants)


def _exact_totals(form: Forms, values: Floats) -> ExactInts:
    """Evaluate one form with integer coefficients on each row, in Python's exact integers."""
    # A real elsewhere in the row may not fit int64.
    integers = np.asarray(np.frompyfunc(int, 1, 1)(values))
    _, columns, coefficients = form.entries
    _, firsts, seconds, biases = form.products
    terms = np.hstack([integers[:, columns], integers[:, firsts] * integers[:, seconds]])
    factors = np.array([int(x) for x in (*coefficients, *biases)], dtype=object)
    return np.asarray(terms @ factors + int(form.constants[0]))


def are_integer(sums: Forms, is_integer: Bools) -> Bools:
    """Mark the sums whose coefficients, constant and variables are all integers."""
    rows, columns, values = sums.entries
    forms, firsts, seconds, biases = sums.products
    fractions = sums_by(rows, (values % 1 != 0) | ~is_integer[columns], len(sums))
    fractions += sums_by(
        forms, (biases % 1 != 0) | ~is_integer[firsts] | ~is_integer[seconds], len(sums)
    )
    return np.asarray((fractions == 0) & (sums.constants % 1 == 0))
