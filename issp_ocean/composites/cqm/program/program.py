"""Define the program: a CQM as arrays, which each stage of presolve and encoding passes on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.composites.cqm.program.forms import Forms, matrix_of, sums_by
from issp_ocean.polynomials.limits import FLOAT64_EXACT

# The presolve and the search put differences below these down to rounding. Larger values would blur
# real differences, and smaller ones would mistake rounding errors for them.
ROUNDING = 1e-12  # as a share of the sizes of a sum's terms
NOISE = 1e-9  # as an absolute difference between numbers of ordinary size


class Row(NamedTuple):
    """Holds a hard linear constraint ``least <= sum <= greatest``, to be appended to a program.

    Attributes:
        terms: The sum's coefficients, by the number of their variable.
        least: The lower end, which may be infinite.
        greatest: The upper end, which may be infinite.
        origin: The constraint's entry in :attr:`Constraints.origins`.
    """

    terms: dict[int, float]
    least: float
    greatest: float
    origin: int


@dataclass(frozen=True)
class Constraints:
    """Holds constraints ``least <= sum <= greatest``, with one entry for each in every attribute.

    Attributes:
        sums: The left sides.
        least: The lower ends, which are ``-inf`` where there is none.
        greatest: The upper ends, which are ``inf`` where there is none.
        soft_weights: What each unit of violation costs. It is infinite for a hard constraint.
        is_squared: Whether the soft weight multiplies the square of the violation instead.
        origins: An identifier that survives when other constraints are dropped or added. A
            constraint that is derived from another has the identifier of that one.
    """

    sums: Forms
    least: Floats
    greatest: Floats
    soft_weights: Floats
    is_squared: Bools
    origins: Ints

    def __len__(self) -> int:
        """Return the number of constraints."""
        return len(self.sums)

    @property
    def is_hard(self) -> Bools:
        """Mark the constraints that a feasible row must satisfy."""
        return np.isinf(self.soft_weights)

    def violations(self, totals: Floats) -> Floats:
        """Return how far each total is outside its constraint, which is negative if inside."""
        return np.maximum(self.least - totals, totals - self.greatest)

    def where(self, is_kept: Bools) -> "Constraints":
        """Return the constraints that a mask selects."""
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
        """Return these constraints with some hard linear ones appended."""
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
        """Replace the left sides by ``sums``, whose constants move into the limits."""
        least = _difference(self.least, sums.constants, toward=-np.inf)
        greatest = _difference(self.greatest, sums.constants, toward=np.inf)
        sums = replace(sums, constants=np.zeros(len(sums)))
        return replace(self, sums=sums, least=least, greatest=greatest)


@dataclass(frozen=True)
class Program:
    """Holds an objective to minimise under constraints, over numbered variables.

    Attributes:
        objective: The objective, as the only form of a :class:`Forms`.
        constraints: The hard and soft constraints.
        lower: Each variable's lower bound.
        upper: Each variable's upper bound.
        is_integer: Whether each variable takes only integer values.
    """

    objective: Forms
    constraints: Constraints
    lower: Floats
    upper: Floats
    is_integer: Bools

    @property
    def is_open(self) -> Bools:
        """Mark the variables that are not fixed to one value."""
        return self.lower < self.upper

    @property
    def is_two_valued(self) -> Bools:
        """Mark the integer variables that have exactly two values, such as binaries."""
        return np.asarray(self.is_integer & (self.upper == self.lower + 1))

    def rescaled(self, offsets: Floats, scales: Floats) -> "Program":
        """Substitute ``offset + scale * v`` for each variable ``v``, but keep the bounds."""
        numbers = np.arange(len(scales))
        matrix = matrix_of(numbers, numbers, scales, (len(scales), len(scales)))
        constraints = self.constraints.over(self.constraints.sums.substituted(offsets, matrix))
        return replace(
            self, objective=self.objective.substituted(offsets, matrix), constraints=constraints
        )


def _difference(ends: Floats, constants: Floats, toward: float) -> Floats:
    """Subtract constants from constraints' ends, and round a huge, inexact result one way.

    Past 2**53, rounding to the nearest float can move an end inward by whole units, which would
    cut off feasible rows. Rounding outward only admits rows that are later marked infeasible.
    """
    moved = ends - constants
    is_huge = np.isfinite(moved) & (abs(moved) >= FLOAT64_EXACT)
    if not is_huge.any():
        return moved
    with np.errstate(invalid="ignore"):  # An infinite end less itself is not a number.
        is_rounded = (ends - moved != constants) | (moved + constants != ends)
    return np.where(is_huge & is_rounded, np.nextafter(moved, toward), moved)


def relative_error(terms: Any) -> Any:
    """Return a limit on the rounding error of a sum of so many terms, as a share of their sizes.

    It is twice the textbook limit, and allows for a few operations on each term and on the total.
    """
    return (terms + 8) * np.finfo(float).eps


def term_ranges(sums: Forms, lower: Floats, upper: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the number of each term's sum, and the term's least and greatest value in the bounds.

    The linear terms come first, in the order of ``sums.entries``, and then the products.
    """
    rows, columns, values = sums.entries
    ends = values * lower[columns], values * upper[columns]
    forms, firsts, seconds, biases = sums.products
    if not len(biases):
        return rows, np.minimum(*ends), np.maximum(*ends)
    with np.errstate(invalid="ignore"):
        corners = np.array([u[firsts] * v[seconds] for u in (lower, upper) for v in (lower, upper)])
    corners[np.isnan(corners)] = 0  # Zero times an infinite bound is zero.
    smallest = corners.min(axis=0)
    smallest = np.where(firsts == seconds, np.maximum(smallest, 0), smallest)
    product_ends = biases * smallest, biases * corners.max(axis=0)
    return (
        np.concatenate([rows, forms]),
        np.concatenate([np.minimum(*ends), np.minimum(*product_ends)]),
        np.concatenate([np.maximum(*ends), np.maximum(*product_ends)]),
    )


def activity_bounds(sums: Forms, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return bounds on each sum without its constant. They are tight for a linear sum."""
    rows, lows, highs = term_ranges(sums, lower, upper)
    return sums_by(rows, lows, len(sums)), sums_by(rows, highs, len(sums))


def without_idle(constraints: Constraints, lower: Floats, upper: Floats) -> Constraints:
    """Drop the constraints that always hold, or whose sum is constant, within the bounds.

    In the other constraints, an end that the sum cannot pass becomes infinite.
    """
    lowest, highest = activity_bounds(constraints.sums, lower, upper)
    least = np.where(lowest >= constraints.least, -np.inf, constraints.least)
    greatest = np.where(highest <= constraints.greatest, np.inf, constraints.greatest)
    matters = (lowest < highest) & (np.isfinite(least) | np.isfinite(greatest))
    return replace(constraints, least=least, greatest=greatest).where(matters)
