"""Store and transform many quadratic forms over the same numbered variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from issp_ocean.common.integers import Bools, Floats, Ints

Matrix: TypeAlias = Any  # a scipy.sparse.csr_array
_PRODUCTS_AT_ONCE = 2**22  # a larger batch of samples times products is quicker, and takes memory


class Entries(NamedTuple):
    """Holds the row, column and value of each stored entry of a sparse matrix, row by row."""

    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Matrix) -> "Entries":
        """List the entries of a CSR matrix."""
        rows = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
        return cls(rows, matrix.indices.astype(np.int64), matrix.data)


class Products(NamedTuple):
    """Holds quadratic terms ``bias * first * second``. Each attribute has one entry for each term.

    Attributes:
        forms: The number of the form to which the term belongs.
        firsts: The number of the term's first variable.
        seconds: The number of its second variable, which is the same for a square.
        biases: The term's coefficient.
    """

    forms: Ints
    firsts: Ints
    seconds: Ints
    biases: Floats

    @classmethod
    def of(cls, terms: Sequence[tuple[int, int, int, float]]) -> "Products":
        """Build the arrays from tuples ``(form, first, second, bias)``."""
        table = np.array(terms, dtype=float).reshape(-1, 4)
        forms, firsts, seconds = table[:, :3].T.astype(np.int64)
        return cls(forms, firsts, seconds, table[:, 3])

    def followed_by(self, others: "Products") -> "Products":
        """Return these terms and then the others."""
        both: list[Any] = [np.concatenate(pair) for pair in zip(self, others, strict=True)]
        return Products(*both)

    def where(self, is_kept: Bools) -> "Products":
        """Return the terms that a mask selects."""
        forms, firsts, seconds, biases = self
        return Products(forms[is_kept], firsts[is_kept], seconds[is_kept], biases[is_kept])


@dataclass(frozen=True)
class Forms:
    """Holds a list of quadratic forms. Each is a constant, plus linear terms, plus products.

    Attributes:
        constants: The constant of each form.
        linear: The linear coefficients, with a row for each form and a column for each variable.
        products: The quadratic terms of all forms.
    """

    constants: Floats
    linear: Matrix
    products: Products

    @classmethod
    def of_rows(cls, rows: Sequence[dict[int, float]], variables: int) -> "Forms":
        """Build linear forms with no constant, from dicts of coefficients by variable."""
        return cls(np.zeros(len(rows)), matrix_of_rows(rows, variables), Products.of([]))

    def __len__(self) -> int:
        """Return the number of forms."""
        return len(self.constants)

    @cached_property
    def entries(self) -> Entries:
        """List the linear coefficients, form by form."""
        return Entries.of(self.linear)

    @cached_property
    def is_quadratic(self) -> Bools:
        """Mark the forms that have a product."""
        return np.bincount(self.products.forms, minlength=len(self)) > 0

    def at(self, samples: NDArray[Any]) -> Floats:
        """Evaluate the forms. The result has a row for each sample and a column for each form."""
        columns = np.ascontiguousarray(samples.T, dtype=float)
        values: Floats = (self.linear @ columns).T + self.constants
        forms, firsts, seconds, biases = self.products
        if len(biases):
            by_form = matrix_of(forms, np.arange(len(forms)), biases, (len(self), len(forms)))
            batch = max(1, _PRODUCTS_AT_ONCE // len(biases))
            for start in range(0, len(samples), batch):
                some = columns[:, start : start + batch]
                values[start : start + batch] += (by_form @ (some[firsts] * some[seconds])).T
        return values

    def gradients(self, point: Floats) -> Matrix:
        """Return a matrix whose rows are the forms' gradients at a point."""
        forms, firsts, seconds, biases = self.products
        if not len(biases):
            return self.linear
        slopes = np.concatenate([biases * point[seconds], biases * point[firsts]])
        columns = np.concatenate([firsts, seconds])
        return self.linear + matrix_of(np.tile(forms, 2), columns, slopes, self.linear.shape)

    def linearised(self, point: Floats) -> "Forms":
        """Return the linear forms that are tangent to these at a point."""
        if not len(self.products.biases):
            return self
        gradients = self.gradients(point)
        return Forms(self.at(point[None])[0] - gradients @ point, gradients, Products.of([]))

    def pattern(self) -> Matrix:
        """Return the total size of each variable's coefficients in each form, as a matrix."""
        forms, firsts, seconds, biases = self.products
        products = Products(forms, firsts, seconds, abs(biases))
        sizes = Forms(self.constants, abs(self.linear), products)
        return sizes.gradients(np.ones(self.linear.shape[1]))

    def substituted(self, offsets: Floats, matrix: Matrix) -> "Forms":
        """Rewrite the forms over ``y``, where the old variables are ``offsets + matrix @ y``."""
        linear = self.gradients(offsets) @ matrix
        linear.sort_indices()
        forms, firsts, seconds, biases = self.products
        if len(biases):
            terms, firsts, weights = Entries.of(matrix[firsts])
            forms, seconds, biases = forms[terms], seconds[terms], biases[terms] * weights
            terms, seconds, weights = Entries.of(matrix[seconds])
            forms, firsts, biases = forms[terms], firsts[terms], biases[terms] * weights
        return Forms(self.at(offsets[None])[0], linear, Products(forms, firsts, seconds, biases))

    def on_bits(self) -> "Forms":
        """Simplify for binary variables: squares become linear, and like products are merged."""
        forms, firsts, seconds, biases = self.products
        if not len(biases):
            return self
        is_square, count = firsts == seconds, self.linear.shape[1]
        squares = matrix_of(forms, firsts, np.where(is_square, biases, 0), self.linear.shape)
        pairs = np.minimum(firsts, seconds) * count + np.maximum(firsts, seconds)
        merged = matrix_of(forms, pairs, np.where(is_square, 0, biases), (len(self), count**2))
        forms, pairs, biases = Entries.of(merged)
        products = Products(forms, pairs // count, pairs % count, biases)
        return Forms(self.constants, self.linear + squares, products)

    def where(self, is_kept: Bools) -> "Forms":
        """Return the forms that a mask selects, numbered anew."""
        forms, firsts, seconds, biases = self.products.where(is_kept[self.products.forms])
        products = Products((is_kept.cumsum() - 1)[forms], firsts, seconds, biases)
        return Forms(self.constants[is_kept], self.linear[np.flatnonzero(is_kept)], products)

    def followed_by(self, linear: "Forms") -> "Forms":
        """Return these forms and then some more, which must have no products."""
        constants = np.concatenate([self.constants, linear.constants])
        return Forms(constants, sparse.vstack([self.linear, linear.linear], "csr"), self.products)

    def couplings(self, weights: Floats) -> Matrix:
        """Return the Hessian of a weighted sum of the forms."""
        forms, firsts, seconds, biases = self.products
        rows, columns = np.concatenate([firsts, seconds]), np.concatenate([seconds, firsts])
        count = self.linear.shape[1]
        return matrix_of(rows, columns, np.tile(biases * weights[forms], 2), (count, count))


def matrix_of(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Matrix:
    """Build a CSR matrix from its entries. Those in one place add up, and zeros are left out."""
    places = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    matrix = sparse.csr_array((np.asarray(values, dtype=float), places), shape=shape)
    matrix.sum_duplicates()  # scipy 1.13.0 leaves that until later, behind the cached entries
    matrix.eliminate_zeros()
    return matrix


def matrix_of_rows(rows: Sequence[dict[int, float]], columns: int) -> Matrix:
    """Build a CSR matrix from a dict of values by column for each row."""
    return matrix_of(
        np.arange(len(rows)).repeat([len(row) for row in rows]),
        [column for row in rows for column in row],
        [value for row in rows for value in row.values()],
        (len(rows), columns),
    )


def sums_by(groups: Ints, values: NDArray[Any], count: int) -> Floats:
    """Return the sum of the values in each group. There are ``count`` groups, numbered from 0."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def largest_by(groups: Ints, values: Floats, count: int) -> Floats:
    """Return the greatest value in each of ``count`` numbered groups, or 0 if that is greater."""
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest
