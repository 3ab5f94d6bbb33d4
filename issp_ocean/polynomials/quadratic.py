"""Put terms into a BQM, either as the product of two linear sums or from a list."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import dimod
import numpy as np

from issp_ocean.polynomials.encodings import Term
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.polynomials.polynomial import Polynomial, of_terms
from issp_ocean.polynomials.terms import CONSTANT, add_to, checked, product, scaled


def product_model(
    labels: Sequence[Hashable],
    first: tuple[float, Sequence[float]],
    second: tuple[float, Sequence[float]],
    scale: float = 1,
) -> dimod.BinaryQuadraticModel:
    """Return the BQM of ``scale * (a - x . s) * (b - y . s)``, where ``s`` are the labelled bits.

    ``first`` is the constant and the coefficients ``(a, x)``, and ``second`` is ``(b, y)``.
    """
    (a, xs), (b, ys) = first, second
    # These are worked out in Python ints, because the three parts can be large and nearly cancel.
    linear = [scale * (x * y - a * y - b * x) for x, y in zip(xs, ys, strict=True)]
    # dimod adds the two triangles of the matrix.
    dense = np.outer(scale * np.array(xs, dtype=float), np.array(ys, dtype=float))
    np.fill_diagonal(dense, 0)
    bqm = dimod.BinaryQuadraticModel("BINARY")
    bqm.add_linear_from_array(np.array(linear, dtype=float))
    bqm.add_quadratic_from_dense(dense)
    bqm.offset = float(scale * a * b)
    bqm.relabel_variables(dict(enumerate(labels)))
    return bqm


class Square(NamedTuple):
    """A square is the penalty ``weight * (first - sum) * (second - sum)``, for a sum given later.

    Attributes:
        first: One value of the sum at which the penalty is 0.
        second: The other such value. The penalty is lowest midway between the two.
        weight: The penalty's multiplier.
    """

    first: float
    second: float
    weight: float

    def of(
        self, labels: Sequence[Hashable], coefficients: Sequence[float]
    ) -> dimod.BinaryQuadraticModel:
        """Return the penalty as a BQM, for the sum of these bits times their coefficients."""
        factors = (self.first, coefficients), (self.second, coefficients)
        return product_model(labels, *factors, self.weight)

    def of_polynomial(self, total: Polynomial) -> Polynomial:
        """Return the penalty for a sum that is a polynomial. The caller must check its size."""
        first, second, weight = self
        distance = terms_of(total)
        add_to(distance, {CONSTANT: -first})
        terms = product(distance, distance, total.vartype, weight)
        add_to(terms, scaled(distance, weight * (first - second)))
        return of_terms(checked(terms), total.vartype)


def add_terms(bqm: dimod.BinaryQuadraticModel, terms: Iterable[Term], scale: float = 1) -> None:
    """Add ``scale`` times each term to the BQM, in place. No term may have over two variables."""
    by_degree: tuple[list[tuple[object, ...]], ...] = [], [], []
    offset = 0.0
    for bits, bias in terms:
        if not bits:
            offset += scale * bias
        elif bias:
            by_degree[len(bits)].append((*bits, scale * bias))
    bqm.offset += offset
    bqm.add_linear_from(by_degree[1])
    bqm.add_quadratic_from(by_degree[2])
