"""Read a user's CQM into sparse matrices, in an order that does not depend on how it was made."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dimod
import numpy as np

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.common.text import stable_repr
from issp_ocean.composites.cqm.program.forms import Forms, Products, matrix_of_rows
from issp_ocean.composites.cqm.program.program import Constraints, Program
from issp_ocean.errors import InputError, refuse_polynomial
from issp_ocean.polynomials.samples import INTEGER_TOLERANCE

_NO_BOUND = {dimod.INTEGER: 2**53 - 1, dimod.REAL: 1e30}  # dimod's defaults, read as infinite


@dataclass(frozen=True)
class Given:
    """Holds the user's CQM before any presolve. Its variables are numbered in sorted order.

    Attributes:
        labels: The label of each variable.
        order: The variables' numbers, in the order in which the CQM lists them.
        is_spin: Whether each variable is a spin.
        constraint_labels: The label of each constraint, in the CQM's order.
        program: The objective, constraints and bounds. Here alone, a spin is -1 or 1.
    """

    labels: list[Hashable]
    order: Ints
    is_spin: Bools
    constraint_labels: list[Hashable]
    program: Program

    def in_users_values(self, rows: Floats) -> Floats:
        """Turn the spins in some rows from 0 or 1, as later stages have them, into -1 or 1."""
        return np.where(self.is_spin, 2 * rows - 1, rows)

    def users_bounds(self, program: Program) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds of a later stage's program, with spins as -1 or 1."""
        return self.in_users_values(program.lower), self.in_users_values(program.upper)

    def rows_of(self, sampleset: dimod.SampleSet) -> Floats:
        """Return the user's initial states as rows in our order, with a spin as 0 or 1.

        Raises:
            InputError: If a value is outside its variable's bounds, or is wrongly fractional.
        """
        values = sampleset.record.sample[:, list(map(sampleset.variables.index, self.labels))]
        rows = np.where(self.is_spin, (values + 1.0) / 2, values)
        nearest = np.where(self.program.is_integer, np.rint(rows), rows)
        nearest = nearest.clip(np.where(self.is_spin, 0, self.program.lower), self.program.upper)
        if (is_wrong := ~(abs(rows - nearest) <= INTEGER_TOLERANCE).all(axis=0)).any():
            label = self.labels[is_wrong.argmax()]
            raise InputError(f"initial_states gives {label!r} a value that it cannot have")
        return np.asarray(nearest)


class ByLabel(dict[Hashable, float]):
    """This dict stores a label such as a tuple under its ``repr``, and finds it by either.

    JSON takes no tuple as a key, and a sample set's ``info`` must survive JSON.
    """

    @classmethod
    def of(cls, labels: Sequence[Hashable], values: Sequence[float]) -> dict[Hashable, float]:
        """Map labels to values, in a plain dict if every label is a string or an integer."""
        if all(isinstance(label, str | int) for label in labels):
            return dict(zip(labels, values, strict=True))
        keys = (label if isinstance(label, str | int) else repr(label) for label in labels)
        return cls(zip(keys, values, strict=True))

    def __missing__(self, label: Hashable) -> float:
        """Look a label up by its ``repr``."""
        if isinstance(label, str):
            raise KeyError(label)
        return self[repr(label)]


def read(cqm: dimod.ConstrainedQuadraticModel) -> Given:
    """Convert a CQM to arrays.

    Raises:
        InputError: If it is no CQM, has a number that is not finite, or has an integer variable
            with no value within its bounds.
    """
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        refuse_polynomial(cqm, "a ConstrainedQuadraticModel")
        raise InputError(f"expected a ConstrainedQuadraticModel, not {type(cqm).__name__}")
    labels = sorted(cqm.variables, key=stable_repr)
    numbers = {label: number for number, label in enumerate(labels)}
    written = list(cqm.constraints.values())
    names = [f"constraint {label!r}" for label in cqm.constraints]
    sides = [constraint.lhs for constraint in written]
    rights = np.array([constraint.rhs for constraint in written], dtype=float)
    senses = np.array([constraint.sense.value for constraint in written], dtype=str)
    constraints = Constraints(
        _forms(sides, rights, names, numbers),
        np.where(senses == "<=", -np.inf, rights),
        np.where(senses == ">=", np.inf, rights),
        np.array([side.weight() for side in sides], dtype=float),
        np.array([side.penalty() == "quadratic" for side in sides], dtype=bool),
        np.arange(len(sides)),
    )
    objective = _forms([cqm.objective], np.zeros(1), ["the objective"], numbers)
    lower, upper = np.array([_bounds(cqm, label) for label in labels], float).reshape(-1, 2).T
    vartypes = list(map(cqm.vartype, labels))
    is_integer = np.array([vartype is not dimod.REAL for vartype in vartypes], dtype=bool)
    return Given(
        labels,
        np.array([numbers[label] for label in cqm.variables], dtype=np.int64),
        np.array([vartype is dimod.SPIN for vartype in vartypes], dtype=bool),
        list(cqm.constraints),
        Program(objective, constraints, lower, upper, is_integer),
    )


def _forms(
    sides: Sequence[Any], rights: Floats, names: Sequence[str], numbers: dict[Hashable, int]
) -> Forms:
    """Convert dimod's expressions to forms, with the variables numbered by ``numbers``.

    The right sides are only checked to be finite, and ``names`` are for the error if one is not.
    """
    rows, products = [], []
    for form, (side, right, name) in enumerate(zip(sides, rights, names, strict=True)):
        row = {numbers[v]: bias for v, bias in side.iter_linear()}
        pairs = sorted(
            (form, min(numbers[u], numbers[v]), max(numbers[u], numbers[v]), bias)
            for u, v, bias in side.iter_quadratic()
            if bias
        )
        if not all(map(math.isfinite, [right, side.offset, *row.values(), *(x[3] for x in pairs)])):
            raise InputError(f"{name} has a number that is not finite")
        rows.append(row)
        products += pairs
    constants = np.array([side.offset for side in sides], dtype=float)
    return Forms(constants, matrix_of_rows(rows, len(numbers)), Products.of(products))


def _bounds(cqm: dimod.ConstrainedQuadraticModel, label: Hashable) -> tuple[float, float]:
    """Return a variable's bounds, rounded inward for an integer. dimod's defaults become inf."""
    vartype, lower, upper = cqm.vartype(label), cqm.lower_bound(label), cqm.upper_bound(label)
    if vartype is dimod.INTEGER:
        lower, upper = math.ceil(lower), math.floor(upper)
        if lower > upper:
            raise InputError(f"integer {label!r} has no whole number within its bounds")
    no_bound = _NO_BOUND.get(vartype, math.inf)
    return -math.inf if lower <= -no_bound else lower, math.inf if upper >= no_bound else upper


@dataclass(frozen=True)
class Merging:
    """Records how the user's constraints on the same sum were merged into one range.

    Attributes:
        constraints: For each of the user's constraints, the number of the merged one.
        signs: For each of the user's constraints, 1 or -1: its left side over the merged sum.
        gives_least: Whether each of the user's constraints sets the merged one's lower limit.
        gives_greatest: Whether each of the user's constraints sets the merged one's upper limit.
        crossings: For each merged constraint, its lower limit less its upper one. If that is
            positive, the constraint cannot hold.
    """

    constraints: Ints
    signs: Floats
    gives_least: Bools
    gives_greatest: Bools
    crossings: Floats


def standard_form(given: Given) -> tuple[Program, Merging]:
    """Rewrite spins as 0 or 1, and merge the hard constraints that share a left side."""
    spins = given.is_spin
    program = given.program.rescaled(np.where(spins, -1.0, 0.0), np.where(spins, 2.0, 1.0))
    written = program.constraints
    signs, keys = zip(*_signed_keys(written), strict=True) if len(written) else ((), ())
    flips = np.array(signs, dtype=float)
    least = np.where(flips > 0, written.least, -written.greatest)
    greatest = np.where(flips > 0, written.greatest, -written.least)
    # Sorting by content makes the order the same in every process. CQM.from_file shuffles it.
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    places = np.array([numbers[key] for key in keys], dtype=np.int64)
    merged_least, merged_greatest = np.full(len(numbers), -np.inf), np.full(len(numbers), np.inf)
    np.maximum.at(merged_least, places, least)
    np.minimum.at(merged_greatest, places, greatest)
    # Identical soft constraints are merged too, and their weights add up.
    soft_weights = np.bincount(places, written.soft_weights, len(numbers)).astype(float)
    is_squared = np.bincount(places, written.is_squared, len(numbers)) > 0

    rows = [dict(terms) for terms, _, _ in numbers]
    products = [
        (form, u, v, bias) for form, (_, pairs, _) in enumerate(numbers) for u, v, bias in pairs
    ]
    sums = replace(Forms.of_rows(rows, len(spins)), products=Products.of(products))
    constraints = Constraints(
        sums, merged_least, merged_greatest, soft_weights, is_squared, np.arange(len(rows))
    )
    merging = Merging(
        places,
        flips,
        least == merged_least[places],
        greatest == merged_greatest[places],
        merged_least - merged_greatest,
    )
    return replace(
        program, constraints=constraints, lower=np.where(spins, 0, program.lower)
    ), merging


def _signed_keys(constraints: Constraints) -> list[tuple[float, tuple[Any, ...]]]:
    """Return a sign and a key for each constraint. Those with equal keys can be merged.

    The sign makes the first coefficient positive, and the key lists the terms times that sign. A
    soft constraint's key also has its ends and its kind of penalty.
    """
    terms: list[list[tuple[int, float]]] = [[] for _ in range(len(constraints))]
    pairs: list[list[tuple[int, int, float]]] = [[] for _ in range(len(constraints))]
    for row, *term in zip(*(x.tolist() for x in constraints.sums.entries), strict=True):
        terms[row].append(tuple(term))
    for row, *term in zip(*(x.tolist() for x in constraints.sums.products), strict=True):
        pairs[row].append(tuple(term))
    keys = []
    for row, is_hard in enumerate(constraints.is_hard.tolist()):
        first = (terms[row] or pairs[row] or [(1.0,)])[0][-1]
        sign = math.copysign(1, first)
        ends = sorted([sign * constraints.least[row], sign * constraints.greatest[row]])
        key = (
            tuple((v, sign * bias) for v, bias in terms[row]),
            tuple((u, v, sign * bias) for u, v, bias in pairs[row]),
            () if is_hard else (*ends, constraints.is_squared[row]),
        )
        keys.append((sign, key))
    return keys
