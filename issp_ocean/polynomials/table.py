"""Store a polynomial as arrays, so that many samples can be evaluated at once."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Bools, Ints, dtype_for
from issp_ocean.common.text import stable_repr
from issp_ocean.polynomials.terms import CONSTANT

# Samples are evaluated in batches of about this many factors. Larger batches take more memory, and
# smaller ones more calls to numpy.
_CELLS_AT_ONCE = 2**22


class Group(NamedTuple):
    """A group holds all of a polynomial's terms that have one degree.

    Attributes:
        members: A row for each term, with the indices of its variables in rising order.
        biases: The coefficient of each term, in the dtype of the table.
    """

    members: Ints
    biases: NDArray[Any]

    def fold(self, operation: np.ufunc, by_variable: NDArray[Any]) -> NDArray[Any]:
        """Combine the rows of each term's variables with ``operation``, such as ``np.multiply``.

        The array that is given has a row for each variable, and the result a row for each term.
        """
        folded = by_variable[self.members[:, 0]]
        for column in self.members.T[1:]:
            operation(folded, by_variable[column], out=folded)
        return folded


@dataclass(frozen=True)
class TermTable:
    """A term table holds a polynomial as arrays, in an order that is the same in every process.

    Attributes:
        variables: The variables' labels. A variable's index is its place in this list.
        vartype: Whether the variables are bits or spins.
        offset: The constant term.
        groups: The other terms, by rising degree.
        dtype: An integer type that holds every value exactly, or float if any coefficient is one.
    """

    variables: list[Hashable]
    vartype: dimod.Vartype
    offset: float
    groups: list[Group]
    dtype: Any

    @classmethod
    def of(cls, terms: Mapping[frozenset[Hashable], float], vartype: dimod.Vartype) -> "TermTable":
        """Return the table of these terms."""
        variables = sorted(CONSTANT.union(*terms), key=stable_repr)
        number_of = {label: number for number, label in enumerate(variables)}.__getitem__
        dtype: Any = float
        if all(isinstance(bias, int) for bias in terms.values()):
            dtype = dtype_for(int(sum(map(abs, terms.values()))))
        by_degree = defaultdict(list)
        for term, bias in terms.items():
            if term and bias:
                by_degree[len(term)].append(term)
        groups = []
        for degree, found in sorted(by_degree.items()):
            numbers = np.fromiter((number_of(v) for term in found for v in term), np.int64)
            members = np.sort(numbers.reshape(-1, degree))
            order = np.lexsort(members.T[::-1])
            groups.append(Group(members[order], np.array([terms[x] for x in found], dtype)[order]))
        return cls(variables, vartype, terms.get(CONSTANT, 0), groups, dtype)

    @property
    def cells(self) -> int:
        """Return the sum of the terms' degrees, which measures the work to evaluate one sample."""
        return max(1, sum(group.members.size for group in self.groups))

    def states(self, bits: Bools) -> NDArray[np.int8]:
        """Return booleans as values of the table's vartype: 1 for True, and 0 or -1 for False."""
        return np.where(bits, 1, min(self.vartype.value)).astype(np.int8)

    def values(self, bits: Bools) -> NDArray[Any]:
        """Return the polynomial's value for each row of bits, which has a column for each variable.

        The values are exact if the coefficients are integers, and otherwise rounded only once.
        """
        values = np.full(len(bits), self.offset, self.dtype)
        batch = max(1, _CELLS_AT_ONCE // self.cells)
        for start in range(0, len(bits) if self.groups else 0, batch):
            states = self.states(bits[start : start + batch]).T
            addends = np.hstack([x.fold(np.multiply, states).T * x.biases for x in self.groups])
            if self.dtype is float:
                sums = [math.fsum([self.offset, *row]) for row in addends.tolist()]
                values[start : start + batch] = sums
            else:
                values[start : start + batch] += addends.sum(axis=1)
        return values

    def sampleset(self, bits: Bools, info: Mapping[str, Any], **vectors: Any) -> dimod.SampleSet:
        """Return rows of bits as a sample set whose energies are the polynomial's values."""
        samples, energies = (self.states(bits), self.variables), self.values(bits).astype(float)
        return dimod.SampleSet.from_samples(samples, self.vartype, energies, dict(info), **vectors)
