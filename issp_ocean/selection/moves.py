"""Choosing moves: disjoint groups of intervals to toggle, whose net sizes suit a gap.

A move adds an interval, drops one, or pairs two moves of opposite sign so that they nearly
cancel. The simplest pair is a swap. Pairs of pairs make small steps out of very large numbers.
"""

import numpy as np

from issp_ocean.integers import MAX_NUMBER, Ints

_MIN_PAIRS = 512


def choose_moves(
    changes: Ints,
    gap: int,
    count: int,
    octaves: int,
    depth: int,
    swaps_only: bool,
    rng: np.random.Generator,
) -> list[list[int]]:
    """Up to ``count`` disjoint moves, largest first, each as indices into ``changes``.

    Args:
        changes: What toggling each interval does to the total.
        gap: The change that is wanted.
        count: How many moves to choose.
        octaves: How many powers of two the sizes should span, down from the gap.
        depth: How many rounds of pairing are allowed.
        swaps_only: Whether every move must keep the number of selected intervals.
        rng: The source of variety.
    """
    top = min(2 * abs(gap), MAX_NUMBER)
    finest = max(1, top >> octaves)
    singles = len(changes)
    parts = np.zeros((0, 2), dtype=np.int64)  # the two halves of each pair
    for level in range(max(depth, swaps_only)):
        is_fine = (np.abs(changes) <= 4 * finest) & (changes != 0)
        if (level or not swaps_only) and np.count_nonzero(is_fine) >= count:
            break
        pairs = _pair_up(changes, max(singles, _MIN_PAIRS), finest, top, rng)
        parts = np.concatenate([parts, pairs])
        changes = np.concatenate([changes, changes[pairs].sum(axis=1)])
        if swaps_only:
            changes[:singles] = 0  # a move that changes nothing is never used

    def members(move: int) -> list[int]:
        if move < singles:
            return [move]
        first, second = parts[move - singles].tolist()
        return members(first) + members(second)

    chosen: dict[int, list[int]] = {}
    used: set[int] = set()
    for move in _by_preference(changes, gap, count, finest, top, rng)[: 12 * count].tolist():
        group = members(move)
        if used.isdisjoint(group) and len(set(group)) == len(group):
            used.update(group)
            chosen[move] = group
            if len(chosen) == count:
                break
    return [chosen[move] for move in sorted(chosen, key=lambda move: -abs(changes[move]))]


def _pair_up(changes: Ints, count: int, finest: int, top: int, rng: np.random.Generator) -> Ints:
    """Pairs of a falling and a rising move, with net sizes spread from ``finest`` to ``top``."""
    falling, rising = np.flatnonzero(changes < 0), np.flatnonzero(changes > 0)
    if not len(falling) or not len(rising):
        return np.zeros((0, 2), dtype=np.int64)
    rising = rising[np.argsort(changes[rising])]
    falling = falling[rng.integers(len(falling), size=count)]
    net = (finest * (top / finest) ** rng.random(count)).astype(np.int64)
    upward = rng.random(count) < 0.5
    wanted = np.where(upward, net, 1 - net) - changes[falling]
    # The first partner at least `net` away, on the chosen side.
    partner = np.searchsorted(changes[rising], wanted) - ~upward
    partner = rising[np.clip(partner, 0, len(rising) - 1)]
    codes = np.sort(falling * len(changes) + partner)
    codes = codes[np.diff(codes, prepend=-1) > 0]
    return np.column_stack(np.divmod(codes, len(changes)))


def _by_preference(
    changes: Ints, gap: int, count: int, finest: int, top: int, rng: np.random.Generator
) -> Ints:
    """Moves in turn from each power of two up to ``top``, then the smallest of the rest."""
    moves = np.flatnonzero(changes)
    sizes = np.abs(changes[moves])
    if len(moves):
        # Few moves may be as small as the gap. Larger ones can cancel, but not far larger ones.
        ranks = [min(rank, len(moves) - 1) for rank in (3, 4 * count)]
        few, many = np.partition(sizes, ranks)[ranks].tolist()
        top = max(top, min(many, max(top, few) << 5))
        moves, sizes = moves[sizes <= top], sizes[sizes <= top]
    # Within each octave, moves that fit into the gap have the better chance to come first.
    fits = ((changes[moves] > 0) == (gap > 0)) & (sizes <= abs(gap))
    shuffle = np.argsort(rng.random(len(moves)) - fits / 8)
    moves, sizes = moves[shuffle], sizes[shuffle]
    # The octaves take turns in a random order: the first gets the pick of the intervals.
    octave = rng.permutation(64).astype(np.int8)[np.log2(np.maximum(sizes, finest / 2)).astype(int)]
    grouped = np.argsort(octave, kind="stable")
    turn = np.arange(len(moves)) - np.searchsorted(octave[grouped], octave[grouped])
    preferred: Ints = moves[grouped[np.argsort(turn, kind="stable")]]
    toward = np.flatnonzero((changes[moves] > 0) == (gap > 0))
    if len(toward) and 4 * int(sizes[toward].max()) < abs(gap):
        # No move comes near the gap, so lead with enough of the largest to cover it.
        toward = toward[np.argsort(-sizes[toward])[: 4 * count]]
        covering = np.cumsum(sizes[toward], dtype=float) <= 2 * abs(gap)
        preferred = np.concatenate([moves[toward[covering]], preferred])
    return preferred
