"""Many quadratic forms over the same bits, which add up to one BQM under changing weights."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.composite.bits import Form
from issp_ocean.composite.sparse import Sparse
from issp_ocean.integers import Ints
from issp_ocean.selection.margin import Floats


@dataclass(frozen=True)
class Quadratics:
    """Each term is ``bias * first * second``, in the order of their forms.

    A linear term has the same bit twice.
    """

    forms: Ints
    firsts: Ints
    seconds: Ints
    biases: Floats
    constants: Floats  # of each form

    @classmethod
    def of(cls, forms: Sequence[Form]) -> "Quadratics":
        terms = [
            (number, bits[0], bits[-1], bias)
            for number, form in enumerate(forms)
            for bits, bias in form
            if bits
        ]
        numbers, firsts, seconds = np.array([x[:3] for x in terms], np.int64).reshape(-1, 3).T
        constants = [sum(bias for bits, bias in form if not bits) for form in forms]
        biases = np.array([x[3] for x in terms], float)
        return cls(numbers, firsts, seconds, biases, np.array(constants, float))

    @classmethod
    def squares(cls, sums: Sparse) -> "Quadratics":
        """The products of two different bits in the square of each sum."""
        one, other = sums.pairs()
        biases = 2 * sums.values[one] * sums.values[other]
        zeros = np.zeros(len(sums))
        return cls(sums.rows[one], sums.columns[one], sums.columns[other], biases, zeros)

    def __len__(self) -> int:
        return len(self.constants)

    def at(self, samples: NDArray[Any]) -> Floats:
        """The value of each form, for each sample."""
        terms = Sparse(self.forms, np.arange(len(self.forms)), self.biases, self.constants)
        return terms.at(samples[:, self.firsts] * samples[:, self.seconds])

    def largest_couplings(self, weights: Floats, count: int) -> Floats:
        """For each of so many bits, with the forms at these weights."""
        is_pair = self.firsts != self.seconds
        couplings, largest = abs(self.biases * weights[self.forms])[is_pair], np.zeros(count)
        for bits in self.firsts, self.seconds:
            np.maximum.at(largest, bits[is_pair], couplings)
        return largest


@dataclass(frozen=True)
class Assembly:
    """Adds up weighted forms. Every BQM has the same graph, so one embedding serves them all."""

    labels: Sequence[Hashable]
    parts: Sequence[Quadratics]

    @cached_property
    def _graph(self) -> tuple[Ints, Ints, Ints]:
        """The two bits of each distinct term, and which of those each term is."""
        firsts = np.concatenate([part.firsts for part in self.parts])
        seconds = np.concatenate([part.seconds for part in self.parts])
        count = max(1, len(self.labels))
        codes = np.minimum(firsts, seconds) * count + np.maximum(firsts, seconds)
        distinct, places = np.unique(codes, return_inverse=True)
        return distinct // count, distinct % count, places

    def bqm(self, linear: Floats, weights: Sequence[Floats]) -> dimod.BinaryQuadraticModel:
        """``weights`` has, for each part, the weight of each of its forms."""
        firsts, seconds, places = self._graph
        weighted = [x.biases * w[x.forms] for x, w in zip(self.parts, weights, strict=True)]
        biases = np.bincount(places, np.concatenate(weighted), len(firsts)).astype(float)
        is_pair = firsts != seconds
        linear = linear + np.bincount(firsts[~is_pair], biases[~is_pair], len(linear))
        quadratic = firsts[is_pair], seconds[is_pair], biases[is_pair]
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear, quadratic, 0, "BINARY", variable_order=self.labels
        )
