"""Choose moves for sizes that come in clusters, by trading some of one size for some of another.

The pairs of ``moves`` hardly change how many intervals of each size are selected. But the best
total may need five threes in place of three fives, or sixteen small intervals in place of a large
one. A *toggle* adds or drops one interval, or swaps two members of a group.
"""

from collections.abc import Callable

import numpy as np

from issp_ocean.classical.neighbourhoods.moves import MovesWanted, disjoint, preferred
from issp_ocean.classical.toggles import NONE
from issp_ocean.common.integers import ExactInts, Floats, Ints

# The most clusters that are told apart. With more, evenly spread sizes could pass for clusters.
_MAX_CLUSTERS = 16
# About this many sizes are read to detect clusters. More would notice rarer ones, but be slower.
_SAMPLED = 512
# Sizes count as clustered if the widest gaps between them take up this share of their range. A
# lower share would spend neighbourhoods on trades for sizes that do better with pairs.
_EMPTY_SHARE = 0.7
# How many bundles are drawn in each direction, and the most toggles in one. Larger bundles reach
# further, but overlap more often.
_BUNDLES, _MAX_BUNDLE = 64, 32
# How many trades are drawn in each direction. More give finer net sizes, but take longer.
_TRADES = 1024
# The most toggles on the two sides of a trade. More can bridge sizes that are further apart, but
# leave fewer intervals for the other moves.
_MAX_GIVEN, _MAX_TAKEN = 8, 64


def are_clustered(numbers: ExactInts, scale: Callable[[Floats], Floats] = np.log) -> bool:
    """Return whether the numbers' sizes lie in a few tight clusters, on a log scale by default."""
    sample = abs(numbers[:: len(numbers) // _SAMPLED + 1].astype(float))
    gaps = np.sort(np.diff(scale(np.sort(sample[sample > 0]))))
    widest = gaps[len(gaps) - min(_MAX_CLUSTERS, len(gaps) // 8) :]
    return bool(widest.sum() > _EMPTY_SHARE * gaps.sum())


def are_clearly_clustered(numbers: ExactInts) -> bool:
    """Return whether the numbers' sizes lie in clusters on both a log scale and a linear one."""
    # On a log scale alone, one small number among even ones would pass for a cluster.
    return are_clustered(numbers) and are_clustered(numbers, np.asarray)


def choose_trades(
    changes: Ints, counts: Ints, units: Ints, wanted: MovesWanted, rng: np.random.Generator
) -> Ints:
    """Choose independent moves that each trade one run of neighbouring sizes for another.

    The arguments and the result are those of :func:`choose_moves`.
    """
    falling, rising = _by_size(changes)
    if not len(falling) or not len(rising):
        return np.zeros((0, 1), dtype=np.int64)
    toggles = np.vstack(
        [_trades(changes, *sides, wanted, rng) for sides in ((falling, rising), (rising, falling))]
    )
    changes, counts = (np.append(x, 0)[toggles].sum(axis=1) for x in (changes, counts))
    rows = preferred(changes, counts, wanted, rng)
    return disjoint(toggles[rows], changes[rows], counts[rows], units, wanted)


def choose_bundles(
    changes: Ints, counts: Ints, units: Ints, wanted: MovesWanted, rng: np.random.Generator
) -> Ints:
    """Choose independent moves that each add, or each drop, a run of neighbouring sizes.

    About half go each way, so that a sampler can combine them into a trade among three sizes or
    more. The arguments and the result are those of :func:`choose_moves`.
    """
    sides = [x for x in _by_size(changes) if len(x)]
    if not sides:
        return np.zeros((0, 1), dtype=np.int64)
    # A bundle must leave the other side enough to make up for it.
    reach = abs(wanted.gap) + min(abs(changes[x].sum(dtype=float)) for x in sides)
    runs = []
    for side in sides:
        firsts = _draw_by_size(changes[side], _BUNDLES, rng)
        longest = np.clip(reach / 2 / abs(changes[side[firsts]]), 1, _MAX_BUNDLE)
        runs.append(_runs(side, firsts, (longest ** rng.random(_BUNDLES)).astype(int), _MAX_BUNDLE))
    toggles = np.hstack(runs).reshape(-1, _MAX_BUNDLE)  # the sides take turns
    changes, counts = (np.append(x, 0)[toggles].sum(axis=1) for x in (changes, counts))
    return disjoint(toggles, changes, counts, units, wanted)


def _by_size(changes: Ints) -> list[Ints]:
    """Return the toggles that lower the total and those that raise it, each smallest first."""
    sides = (np.flatnonzero(sign * changes > 0) for sign in (-1, 1))
    return [side[np.argsort(abs(changes[side]))] for side in sides]


def _trades(
    changes: Ints, given: Ints, taken: Ints, wanted: MovesWanted, rng: np.random.Generator
) -> Ints:
    """Draw trades of a few ``given`` toggles for as many ``taken`` ones as nearly cancel them.

    Each trade is a row of toggle numbers, padded with ``NONE``.
    """
    lengths = (_MAX_GIVEN ** rng.random(_TRADES)).astype(int)
    firsts, others = (_draw_by_size(changes[side], _TRADES, rng) for side in (given, taken))
    one = _runs(given, firsts, lengths, _MAX_GIVEN)
    given_sums = abs(np.append(changes, 0)[one].sum(axis=1, dtype=float))
    sums = np.append(0, abs(changes[taken]).cumsum(dtype=float))
    # Taking off half of a toggle rounds the run to the nearest number of toggles.
    sought = sums[others] + given_sums - abs(changes[taken[others]]) / 2
    other = _runs(taken, others, sums.searchsorted(sought) - others, _MAX_TAKEN)
    return np.hstack([one, other])


def _draw_by_size(changes: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Draw positions among toggles sorted by size, with the same chance for every cluster."""
    starts = np.argsort(np.diff(abs(changes)))[-_MAX_CLUSTERS:] + 1
    edges = np.sort([0, *starts, len(changes)])
    clusters = rng.integers(len(edges) - 1, size=count)
    return rng.integers(edges[clusters], edges[clusters + 1])


def _runs(toggles: Ints, firsts: Ints, lengths: Ints, width: int) -> Ints:
    """Return a row of consecutive toggles for each first position and length, padded to a width."""
    places = firsts[:, None] + np.arange(width)
    is_real = (places < len(toggles)) & (np.arange(width) < lengths[:, None])
    return np.where(is_real, toggles.take(places, mode="clip"), NONE)
