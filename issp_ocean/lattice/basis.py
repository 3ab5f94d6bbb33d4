"""A reduced lattice basis helps to find an integer vector whose weighted sums are near a goal."""

from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.integers import ExactInts


@dataclass(frozen=True)
class Basis:
    """This is an LLL-reduced basis, with a point of its lattice that is near a goal.

    The lattice has a point for each integer vector ``x``. That point is ``scales * x``, followed by
    some weighted sums of ``x``. All arrays hold Python integers.

    Attributes:
        scales: The factor on each entry of ``x``.
        goal: The point to come near, which need not be in the lattice.
        vectors: The reduced basis, with a row for each vector.
        error: The point that Babai's nearest-plane rounding finds, less the goal.
    """

    scales: ExactInts
    goal: ExactInts
    vectors: ExactInts
    error: ExactInts

    @classmethod
    def of(
        cls, scales: ExactInts, sums: ExactInts, goal: ExactInts, rng: np.random.Generator
    ) -> "Basis":
        """Return a reduced basis. Row ``i`` of ``sums`` has the weight of ``x[i]`` in each sum."""
        scales, goal = scales.astype(object), goal.astype(object)
        vectors = np.hstack([np.diag(scales), sums.astype(object)])
        return cls(scales, goal, vectors, -goal).shuffled(rng)

    def shuffled(self, rng: np.random.Generator) -> "Basis":
        """Return the basis reduced again from a random order, which tends to shorten it."""
        import flint  # imported here, since it is slow to load and easy problems never need it

        rows = [[*row, 0] for row in self.vectors[rng.permutation(len(self.vectors))].tolist()]
        # Kannan's embedding. With a last entry that is longer than every vector, this row stays
        # last, and reducing it is Babai's rounding.
        weight = 4 * sum(abs(entry) for row in rows for entry in row) + 1
        reduced = flint.fmpz_mat([*rows, [*self.error.tolist(), weight]]).lll()
        entries = np.array(list(map(int, reduced.entries())), object).reshape(len(rows) + 1, -1)
        sign = entries[-1, -1] // weight
        return replace(self, vectors=entries[:-1, :-1], error=sign * entries[-1, :-1])

    @property
    def start(self) -> ExactInts:
        """This is the ``x`` of the point that Babai's rounding found."""
        return np.asarray((self.goal + self.error)[: len(self.scales)] // self.scales)

    @property
    def moves(self) -> ExactInts:
        """Each row is what one basis vector adds to ``x``."""
        return np.asarray(self.vectors[:, : len(self.scales)] // self.scales)

    def within(self, squared_length: int) -> "Basis":
        """Return the basis without the vectors whose squared length is above this one."""
        return replace(self, vectors=self.vectors[(self.vectors**2).sum(axis=1) <= squared_length])
