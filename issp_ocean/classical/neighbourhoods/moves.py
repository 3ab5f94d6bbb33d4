"""Choose moves whose net sizes suit the gap between a selection's total and its goal.

A *toggle* is the least change to a selection: it adds an interval, drops one, or swaps two members
of a group. A move is one toggle, or a pair of moves of opposite sign that nearly cancel. The
simplest pair is a swap. Pairs of pairs make small changes out of very large numbers.

A *unit* is a group, or an interval in no group. Moves that share no unit are independent.
"""

from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.toggles import NONE
from issp_ocean.common.integers import MAX_NUMBER, Bools, Ints

# The fewest pairs drawn in a round of pairing. More give finer moves, but take longer.
_MIN_PAIRS = 512
# Pairing stops once enough moves are within this factor of the finest size wanted. A smaller factor
# takes more rounds, and each round doubles the intervals that a move uses up.
_FINE = 4
# Most candidates overlap a move that is already chosen, so this many are tried for each move. More
# fill a neighbourhood more surely, but take longer.
_CANDIDATES_PER_MOVE = 12
# Where small moves are scarce, a move may be up to this many times the top size. Large moves can
# cancel each other, but far larger ones only widen the range of a model's biases.
_MAX_OVERSIZE = 32
# The head start of a move that fits into the gap, in a random draw from 0 to 1. More makes the
# search greedier, and its neighbourhoods less varied.
_FITTING_BONUS = 1 / 8
# An int64 has no more powers of two than this.
_MAX_OCTAVES = 64
# The most rounds of pairing. Each gives finer moves, but doubles the toggles in a move.
_MAX_DEPTH = 5
# If even the move of this rank in size passes the top size, oversize is measured from that move. So
# there are always a few candidates, however small the gap is.
_SMALLEST_FEW = 3
# Oversize moves are admitted only until there are this many candidates for each move. More would
# give more choice, but coarser moves.
_ENOUGH_PER_MOVE = 4


@dataclass(frozen=True)
class MovesWanted:
    """Describes the moves that a neighbourhood should have.

    Attributes:
        gap: The change in the total that the moves should be able to make.
        count: The number of moves.
        octaves: How many powers of two their sizes should span, down from the top size.
        room: How far all the moves together may lower the number of selected intervals, under the
            key -1, and how far they may raise it, under the key 1.
    """

    gap: int
    count: int
    octaves: int
    room: dict[int, int]

    @property
    def top(self) -> int:
        """The largest size wanted is twice the gap."""
        return max(1, min(2 * abs(self.gap), MAX_NUMBER))

    @property
    def finest(self) -> int:
        """The smallest size wanted is ``octaves`` powers of two below the top size."""
        return max(1, self.top >> self.octaves)


def choose_moves(
    changes: Ints, counts: Ints, units: Ints, wanted: MovesWanted, rng: np.random.Generator
) -> Ints:
    """Choose independent moves, from single toggles and from pairs that nearly cancel.

    Args:
        changes: What each toggle adds to the total.
        counts: What each toggle adds to the number of selected intervals.
        units: The unit that each toggle changes.
        wanted: The moves that the neighbourhood should have.
        rng: The source of variety.

    Returns:
        A row of toggle numbers for each move, padded with ``NONE``. The largest move is first.
    """
    changes, counts, halves = _pair_repeatedly(changes, counts, wanted, rng)
    moves = preferred(changes, counts, wanted, rng)
    return disjoint(_toggles_of(moves, halves), changes[moves], counts[moves], units, wanted)


def disjoint(toggles: Ints, changes: Ints, counts: Ints, units: Ints, wanted: MovesWanted) -> Ints:
    """Take candidate moves in order, skip any that clash, and return the rest, largest first.

    A move clashes if it shares a unit with an earlier one, or if the count has no room for it.
    ``toggles``, ``changes`` and ``counts`` have an entry for each candidate, and ``units`` has one
    for each toggle.
    """
    touched = np.sort(np.append(units, NONE)[toggles], axis=1)
    overlaps_itself = ((touched[:, 1:] == touched[:, :-1]) & (touched[:, 1:] != NONE)).any(axis=1)
    rows = np.flatnonzero(~overlaps_itself)
    chosen: list[int] = []
    used: set[int] = set()
    room = dict(wanted.room)
    for row, its_units, count in zip(
        rows.tolist(), touched[rows].tolist(), counts[rows].tolist(), strict=True
    ):
        direction = 1 if count > 0 else -1
        if used.isdisjoint(its_units) and abs(count) <= room[direction]:
            used.update(its_units)
            used.discard(NONE)
            room[direction] -= abs(count)
            chosen.append(row)
            if len(chosen) == wanted.count:
                break
    largest_first: Ints = toggles[chosen][np.argsort(-abs(changes[chosen]))]
    return largest_first


def _toggles_of(moves: Ints, halves: list[tuple[int, Ints]]) -> Ints:
    """Return the toggles of each move as a padded row, by undoing the pairings from the last."""
    toggles = moves[:, None]
    for first, pairs in reversed(halves):
        if (is_pair := toggles >= first).any():
            parts = pairs[np.where(is_pair, toggles - first, 0)]
            toggles = np.hstack(
                [np.where(is_pair, parts[..., 0], toggles), np.where(is_pair, parts[..., 1], NONE)]
            )
    return toggles


def _pair_repeatedly(
    changes: Ints, counts: Ints, wanted: MovesWanted, rng: np.random.Generator
) -> tuple[Ints, Ints, list[tuple[int, Ints]]]:
    """Pair moves, and then pairs, until enough of them are as fine as wanted.

    Returns:
        The changes and the counts, with those of the new pairs appended. The third item lists the
            rounds, each as the number of its first pair and the two halves of each of its pairs.
    """
    halves = []
    pairs_wanted = max(len(changes), _MIN_PAIRS)
    is_count_tight = min(wanted.room.values()) < wanted.count
    # Each round doubles the toggles in a move, and there must be enough to go round.
    depth = (2 * len(changes) // wanted.count).bit_length() - 1
    for level in range(max(1, min(depth, _MAX_DEPTH))):
        if level == 0 and is_count_tight:  # only swaps can be made in any number
            pairs = _pair_up(changes, counts < 0, counts > 0, pairs_wanted, wanted, rng)
        else:
            usable = np.where(counts == 0, changes, 0) if is_count_tight else changes
            is_fine = (usable != 0) & (abs(usable) <= _FINE * wanted.finest)
            if np.count_nonzero(is_fine) >= wanted.count:
                break
            pairs = _pair_up(changes, usable < 0, usable > 0, pairs_wanted, wanted, rng)
        halves.append((len(changes), pairs))
        changes, counts = (
            np.concatenate([x, x[pairs[:, 0]] + x[pairs[:, 1]]]) for x in (changes, counts)
        )
    return changes, counts, halves


def _pair_up(
    changes: Ints,
    is_first: Bools,
    is_second: Bools,
    count: int,
    wanted: MovesWanted,
    rng: np.random.Generator,
) -> Ints:
    """Draw up to ``count`` distinct pairs, of one move from each of the two masks.

    The pairs' net sizes are spread evenly on a log scale, from the finest wanted to the top size.
    """
    firsts, seconds = np.flatnonzero(is_first), np.flatnonzero(is_second)
    if not len(firsts) or not len(seconds):
        return np.zeros((0, 2), dtype=np.int64)
    seconds = seconds[np.argsort(changes[seconds])]
    firsts = firsts[rng.integers(len(firsts), size=count)]
    net = (wanted.finest * (wanted.top / wanted.finest) ** rng.random(count)).astype(np.int64)
    upward = rng.random(count) < 1 / 2
    sought = np.where(upward, net, 1 - net) - changes[firsts]
    # Take the nearest partner that leaves a net change of at least `net` in the chosen direction.
    partner = np.searchsorted(changes[seconds], sought) - np.where(upward, 0, 1)
    # Where no partner is that far, all would take the most extreme one, and only one of those pairs
    # could be made. So they take a random one near that end.
    inward = rng.integers(min(wanted.count, len(seconds)), size=count)
    is_past = partner >= len(seconds)
    partner = np.select([partner < 0, is_past], [inward, len(seconds) - 1 - inward], partner)
    # Write each pair as one number, to drop the duplicates.
    codes = np.sort(firsts * len(changes) + seconds[partner])
    codes = codes[np.append(True, codes[1:] != codes[:-1])]
    return np.column_stack(np.divmod(codes, len(changes)))


def preferred(changes: Ints, counts: Ints, wanted: MovesWanted, rng: np.random.Generator) -> Ints:
    """Return the numbers of candidate moves, in the order in which to try them.

    The candidates come in turn from each power of two up to the top size, so that their sums can
    match many bits of the gap. If such moves are scarce, some larger ones are admitted.
    """
    gap, count, top = wanted.gap, wanted.count, wanted.top
    moves = np.flatnonzero(
        (changes != 0) & (-wanted.room[-1] <= counts) & (counts <= wanted.room[1])
    )
    if not len(moves):
        return moves
    sizes = np.abs(changes[moves])
    ranks = [min(rank, len(moves) - 1) for rank in (_SMALLEST_FEW, _ENOUGH_PER_MOVE * count)]
    few, many = np.partition(sizes, ranks)[ranks].tolist()
    top = max(top, min(many, max(top, few) * _MAX_OVERSIZE))
    moves, sizes = moves[sizes <= top], sizes[sizes <= top]
    # Within each octave, moves that fit into the gap have the better chance to come first.
    fits = ((changes[moves] > 0) == (gap > 0)) & (sizes <= abs(gap))
    shuffle = np.argsort(rng.random(len(moves)) - np.where(fits, _FITTING_BONUS, 0))
    moves, sizes = moves[shuffle], sizes[shuffle]
    # The octaves take turns in a random order, since the first has the best choice of intervals.
    octave = np.log2(np.maximum(sizes, max(1, wanted.finest / 2))).astype(int)
    octave = rng.permutation(_MAX_OCTAVES).astype(np.int8)[octave]
    grouped = np.argsort(octave, kind="stable")
    turn = np.arange(len(moves)) - np.searchsorted(octave[grouped], octave[grouped])
    in_turn: Ints = moves[grouped[np.argsort(turn, kind="stable")]]
    return in_turn[: _CANDIDATES_PER_MOVE * count]
