"""A beam search finds lattice points near a goal, by widening Babai's nearest-plane rounding."""

import numpy as np

from issp_ocean.integers import Ints
from issp_ocean.lattice.basis import Basis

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
