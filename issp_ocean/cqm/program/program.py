"""What the stages pass on: an objective and constraints on sums, over bounded variables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from issp_ocean.cqm.program.forms import Forms, matrix_of, sums_by
from issp_ocean.integers import Bools, Floats, Ints

ROUNDING = 1e-12  # the share of a sum's terms that may be float error
NOISE = 1e-9  # a smaller difference, between numbers of an ordinary size, is float error


class Row(NamedTuple):
    """A hard linear constraint that a stage adds."""

    terms: dict[int, float]
    least: float
    greatest: float
    origin: int


@dataclass(frozen=True)
class Constraints:
    """``least <= sum <= greatest``, where an open end is infinite."""

    sums: Forms
    least: Floats
    greatest: Floats
    soft_weights: Floats  # what each unit of a violation costs; infinite for a hard constraint
    is_squared: Bools  # whether the soft weight is on the square of the violation
    origins: Ints  # a number that a constraint, and those made from it, have in every stage

    def __len__(self) -> int:
        return len(self.sums)

    @property
    def is_hard(self) -> Bools:
        return np.isinf(self.soft_weights)

    def violations(self, totals: Floats) -> Floats:
        """How far each total is outside its constraint, and below 0 if it is inside."""
        return np.maximum(self.least - totals, totals - self.greatest)

    def where(self, is_kept: Bools) -> "Constraints":
        if is_kept.all():
            return self
        columns: list[Any] = [
            self.least,
            self.greatest,
            self.soft_weights,
            self.is_squared,
            self.origins,
        ]
        return Constraints(self.sums.where(is_kept), *(column[is_kept] for column in columns))

    def followed_by(self, rows: Sequence[Row]) -> "Constraints":
        if not rows:
            return self
        terms, least, greatest, origins = zip(*rows, strict=True)
        return Constraints(
            self.sums.followed_by(Forms.of_rows(terms, self.sums.linear.shape[1])),
            np.append(self.least, least),
            np.append(self.greatest, greatest),
            np.append(self.soft_weights, np.full(len(rows), np.inf)),
            np.append(self.is_squared, np.zeros(len(rows), dtype=bool)),
            np.append(self.origins, origins),
        )

    def over(self, sums: Forms) -> "Constraints":
        """These constraints on other sums, whose constants go to the constraints' ends."""
        least, greatest = self.least - sums.constants, self.greatest - sums.constants
        sums = replace(sums, constants=np.zeros(len(sums)))
        return replace(self, sums=sums, least=least, greatest=greatest)


@dataclass(frozen=True)
class Program:
    objective: Forms  # one form
    constraints: Constraints
    lower: Floats
    upper: Floats
    is_whole: Bools

    @property
    def is_open(self) -> Bools:
        return self.lower < self.upper

    @property
    def is_two_valued(self) -> Bools:
        return np.asarray(self.is_whole & (self.upper == self.lower + 1))

    def rescaled(self, offsets: Floats, scales: Floats) -> "Program":
        """With ``offset + scale * v`` in place of each variable ``v``, and the same bounds."""
        numbers = np.arange(len(scales))
        matrix = matrix_of(numbers, numbers, scales, (len(scales), len(scales)))
        constraints = self.constraints.over(self.constraints.sums.substituted(offsets, matrix))
        return replace(
            self, objective=self.objective.substituted(offsets, matrix), constraints=constraints
        )


def relative_error(terms: Any) -> Any:
    """Return a limit on the rounding error of a sum of so many terms, as a share of their sizes.

    It is twice the textbook limit, and allows for a few operations on each term and on the total.
    """
    return (terms + 8) * np.finfo(float).eps


def term_ranges(sums: Forms, lower: Floats, upper: Floats) -> tuple[Ints, Floats, Floats]:
    """For each linear term and then each product: its form, and the least and most it can be."""
    rows, columns, values = sums.entries
    ends = values * lower[columns], values * upper[columns]
    forms, firsts, seconds, biases = sums.products
    if not len(biases):
        return rows, np.minimum(*ends), np.maximum(*ends)
    with np.errstate(invalid="ignore"):
        corners = np.array([u[firsts] * v[seconds] for u in (lower, upper) for v in (lower, upper)])
    corners[np.isnan(corners)] = 0  # 0 times no bound
    smallest = corners.min(axis=0)
    smallest = np.where(firsts == seconds, np.maximum(smallest, 0), smallest)
    product_ends = biases * smallest, biases * corners.max(axis=0)
    return (
        np.concatenate([rows, forms]),
        np.concatenate([np.minimum(*ends), np.minimum(*product_ends)]),
        np.concatenate([np.maximum(*ends), np.maximum(*product_ends)]),
    )


def activity_bounds(sums: Forms, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds on each sum, less its constant. They are exact for a linear one."""
    rows, lows, highs = term_ranges(sums, lower, upper)
    return sums_by(rows, lows, len(sums)), sums_by(rows, highs, len(sums))


def without_idle(constraints: Constraints, lower: Floats, upper: Floats) -> Constraints:
    """Open the ends that no sum can pass, and drop the constraints that no sample can change."""
    lowest, highest = activity_bounds(constraints.sums, lower, upper)
    least = np.where(lowest >= constraints.least, -np.inf, constraints.least)
    greatest = np.where(highest <= constraints.greatest, np.inf, constraints.greatest)
    matters = (lowest < highest) & (np.isfinite(least) | np.isfinite(greatest))
    return replace(constraints, least=least, greatest=greatest).where(matters)
