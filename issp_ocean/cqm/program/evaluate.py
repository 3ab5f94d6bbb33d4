"""Rows of values against the user's own CQM."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issp_ocean.cqm.program.forms import Forms, sums_by
from issp_ocean.cqm.program.program import term_ranges
from issp_ocean.cqm.program.read import Given
from issp_ocean.integers import Bools, ExactInts, Floats
from issp_ocean.polynomials.limits import FLOAT64_EXACT

_RTOL, _ATOL = 1e-6, 1e-8  # those of SampleSet.from_samples_cqm


@dataclass(frozen=True)
class Evaluation:
    """For each row."""

    rows: Floats  # with a spin as 0 or 1
    energies: Floats  # the objective, and the soft_weights of the soft constraints
    is_satisfied: Bools
    is_feasible: Bools
    scaled_violations: Floats  # how far it is from feasible, in typical coefficients

    @classmethod
    def joined(cls, evaluations: "list[Evaluation]") -> "Evaluation":
        return cls(*map(np.concatenate, zip(*(vars(x).values() for x in evaluations), strict=True)))

    def where(self, kept: Any) -> "Evaluation":
        return Evaluation(*(column[kept] for column in vars(self).values()))

    def best(self) -> "Evaluation":
        """The first feasible row of least energy, or else the nearest to feasible."""
        return self.where(np.lexsort((self.energies, self.scaled_violations))[:1])


class Evaluator:
    """Constraints in whole numbers are evaluated exactly, and others as dimod judges them."""

    def __init__(self, given: Given, lower: Floats, upper: Floats) -> None:
        self.given, self._constraints = given, given.program.constraints
        self._lower, self._upper = lower, upper
        constraints, sums = self._constraints, self._constraints.sums
        rights = np.where(np.isinf(constraints.least), constraints.greatest, constraints.least)
        is_whole = are_whole(sums, given.program.is_whole) & (rights % 1 == 0)
        self.allowances = np.where(is_whole, 0, _ATOL + _RTOL * abs(rights))
        ends = given.in_users_values(lower), given.in_users_values(upper)
        is_large = _extents(sums, *ends) + abs(rights) >= FLOAT64_EXACT
        self._past_floats = np.flatnonzero(is_whole & is_large).tolist()
        objective = given.program.objective
        self._is_objective_past_floats = (
            are_whole(objective, given.program.is_whole)
            & (_extents(objective, *ends) >= FLOAT64_EXACT)
        )[0]
        pattern = sums.pattern()
        self._sizes = np.maximum(pattern.sum(axis=1), _ATOL) / np.diff(pattern.indptr).clip(min=1)

    def __call__(self, rows: Floats) -> Evaluation:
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
            energies += self._costs_of(violations).sum(axis=1)
        is_satisfied = violations == 0
        scaled_violations = violations[:, hard] @ (1 / self._sizes[hard])
        is_feasible = np.asarray(is_satisfied[:, hard].all(axis=1))
        return Evaluation(rows, energies, is_satisfied, is_feasible, scaled_violations)

    def _costs_of(self, violations: Floats) -> Floats:
        constraints = self._constraints
        weights = np.where(constraints.is_hard, 0, constraints.soft_weights)
        return weights * np.where(constraints.is_squared, violations**2, violations)

    def _violations(self, rows: Floats) -> Floats:
        constraints, values = self._constraints, self.given.in_users_values(rows)
        violations = constraints.violations(constraints.sums.at(values))
        for k in self._past_floats:
            totals = _exact_totals(constraints.sums.where(np.arange(len(constraints)) == k), values)
            ends = (-1, constraints.least[k]), (1, constraints.greatest[k])
            beyond = [sign * (totals - int(end)) for sign, end in ends if np.isfinite(end)]
            violations[:, k] = np.max(beyond, axis=0)
        violations[violations <= self.allowances] = 0
        return violations


def _extents(sums: Forms, lower: Floats, upper: Floats) -> Floats:
    """The most that the sizes of each sum's terms come to."""
    terms, lows, highs = term_ranges(sums, lower, upper)
    return sums_by(terms, np.maximum(-lows, highs), len(sums)) + abs(sums.constants)


def _exact_totals(form: Forms, values: Floats) -> ExactInts:
    """Of one form in whole numbers."""
    whole = values.astype(np.int64).astype(object)
    _, columns, coefficients = form.entries
    _, firsts, seconds, biases = form.products
    terms = np.hstack([whole[:, columns], whole[:, firsts] * whole[:, seconds]])
    factors = np.array([int(x) for x in (*coefficients, *biases)], dtype=object)
    return np.asarray(terms @ factors + int(form.constants[0]))


def are_whole(sums: Forms, is_whole: Bools) -> Bools:
    """Whether each sum has only whole numbers and integer variables."""
    rows, columns, values = sums.entries
    forms, firsts, seconds, biases = sums.products
    fractions = sums_by(rows, (values % 1 != 0) | ~is_whole[columns], len(sums))
    fractions += sums_by(
        forms, (biases % 1 != 0) | ~is_whole[firsts] | ~is_whole[seconds], len(sums)
    )
    return np.asarray((fractions == 0) & (sums.constants % 1 == 0))
