"""Moves for sizes that come in clusters: trade several of one size for several of another.

Pairs of pairs keep the count of each size nearly as it is. But the best total may need five threes
in place of three fives, or sixteen small intervals in place of a large one.
"""

import numpy as np

from issp_ocean.integers import ExactInts, Ints
from issp_ocean.selection.moves import Wish, disjoint, preferred
from issp_ocean.selection.steps import NONE

_MAX_CLUSTERS = 16
_SAMPLED = 512
_EMPTY_SHARE = 0.7  # of the sizes' range, on a log scale, that lies between the clusters
_TRADES = 1024  # drawn for each core
_MAX_GIVEN, _MAX_TAKEN = 8, 64  # steps on the two sides of a trade


def are_clustered(numbers: ExactInts) -> bool:
    sample = abs(numbers[:: len(numbers) // _SAMPLED + 1].astype(float))
    gaps = np.sort(np.diff(np.log(np.sort(sample[sample > 0]))))
    widest = gaps[len(gaps) - min(_MAX_CLUSTERS, len(gaps) // 8) :]
    return bool(widest.sum() > _EMPTY_SHARE * gaps.sum())


def choose_trades(
    changes: Ints, counts: Ints, units: Ints, wish: Wish, rng: np.random.Generator
) -> Ints:
    """As :func:`choose_moves` does. Each side of a trade is a run of neighbouring sizes."""
    falling, rising = (np.flatnonzero(sign * changes > 0) for sign in (-1, 1))
    falling, rising = (x[np.argsort(abs(changes[x]))] for x in (falling, rising))
    if not len(falling) or not len(rising):
        return np.zeros((0, 1), dtype=np.int64)
    steps = np.vstack(
        [_trades(changes, *sides, wish, rng) for sides in ((falling, rising), (rising, falling))]
    )
    changes, counts = (np.append(x, 0)[steps].sum(axis=1) for x in (changes, counts))
    rows = preferred(changes, counts, wish, rng)
    return disjoint(steps[rows], changes[rows], counts[rows], units, wish)


def choose_singles(
    changes: Ints, counts: Ints, units: Ints, wish: Wish, rng: np.random.Generator
) -> Ints:
    """Steps of any size, about half of them each way, for trades among three sizes or more."""
    is_rising = changes > 0
    chances = np.where(is_rising, is_rising.sum(), (~is_rising).sum())
    steps = np.argsort(rng.random(len(changes)) * chances)[: 2 * wish.count]
    return disjoint(steps[:, None], changes[steps], counts[steps], units, wish)


def _trades(changes: Ints, given: Ints, taken: Ints, wish: Wish, rng: np.random.Generator) -> Ints:
    """A few of the given steps, and as many of the others as nearly make up for them."""
    lengths = (_MAX_GIVEN ** rng.random(_TRADES)).astype(int)
    firsts, others = (rng.integers(len(side), size=_TRADES) for side in (given, taken))
    one = _runs(given, firsts, lengths, _MAX_GIVEN)
    amounts = abs(np.append(changes, 0)[one].sum(axis=1, dtype=float))
    sums = np.append(0, abs(changes[taken]).cumsum(dtype=float))
    # Rounded to the nearest number of steps.
    wanted = sums[others] + amounts - abs(changes[taken[others]]) / 2
    other = _runs(taken, others, sums.searchsorted(wanted) - others, _MAX_TAKEN)
    return np.hstack([one, other])


def _runs(steps: Ints, firsts: Ints, lengths: Ints, width: int) -> Ints:
    places = firsts[:, None] + np.arange(width)
    is_real = (places < len(steps)) & (np.arange(width) < lengths[:, None])
    return np.where(is_real, steps.take(places, mode="clip"), NONE)
