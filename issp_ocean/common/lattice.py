"""A reduced lattice basis helps to find an integer vector whose weighted sums are near a goal."""

from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.common.integers import ExactInts, Ints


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


# Returning more points gives more chances of a valid answer, but the caller must check each.
_MOST_POINTS = 64


def nearby(basis: Basis, squared_radius: int, width: int) -> Ints:
    """Return lattice points within a radius of the basis's goal, nearest first.

    Each row says how many times to add each of the basis's moves to its start. The search takes the
    vectors last first, tries the two nearest planes for each, and keeps the best ``width`` partial
    choices. So it can miss points.
    """
    unit = float(squared_radius) ** 0.5
    vectors, error = basis.vectors.astype(float) / unit, basis.error.astype(float) / unit
    directions, triangle = np.linalg.qr(vectors.T)
    spacings, along = np.diag(triangle), directions.T @ error
    shears = (triangle / spacings[:, None]).astype(np.float32)
    distances = np.array([((error - directions @ along) ** 2).sum()])
    # Each row is a partial choice's offset from the goal, in units of the planes' spacings.
    places = (along / spacings)[None].astype(np.float32)
    trail = []
    for level in reversed(range(len(vectors))):
        place = places[:, level]
        steps = -np.concatenate([np.floor(place), np.floor(place) + 1])
        distances = np.tile(distances, 2) + (spacings[level] * (np.tile(place, 2) + steps)) ** 2
        kept = np.flatnonzero(distances <= 1)
        if len(kept) > width:
            kept = kept[np.argpartition(distances[kept], width)[:width]]
        parents, steps, distances = kept % max(1, len(place)), steps[kept], distances[kept]
        places = places[parents, :level] + steps[:, None] * shears[:level, level]
        trail.append((parents, steps))

    choices = np.argsort(distances)[:_MOST_POINTS]
    multiples = np.zeros((len(choices), len(vectors)), dtype=np.int64)
    for level, (parents, steps) in enumerate(reversed(trail)):
        multiples[:, level], choices = steps[choices], parents[choices]
    return multiples
