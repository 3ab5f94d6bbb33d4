"""Choosing moves: disjoint groups of toggles, whose net sizes suit a gap.

A move is one toggle, or pairs two moves of opposite sign so that they nearly cancel. The simplest
pair is a swap. Pairs of pairs make small changes out of very large numbers.
"""

from dataclasses import dataclass

import numpy as np

from issp_ocean.integers import MAX_NUMBER, Bools, Ints
from issp_ocean.selection.toggles import NONE

_MIN_PAIRS = 512  # made in each round of pairing
_FINE = 4  # pairing stops once enough moves are within this factor of the finest size wanted
_CANDIDATES_PER_MOVE = 12  # most candidates overlap a move that is already chosen
_MAX_OVERSIZE = 32  # moves larger than the gap can cancel, but not far larger ones
_FITTING_BONUS = 1 / 8  # in a draw from 0 to 1
_MAX_OCTAVES = 64
_MAX_DEPTH = 5  # rounds of pairing
_SMALLEST_FEW = 3  # oversize is measured from the gap, or from the smallest few moves
_CHOICE = 4  # no larger ones are needed once there are this many candidates for each move


@dataclass(frozen=True)
class MovesWanted:
    """The moves that a core should have."""

    gap: int  # the change that they should be able to make
    count: int
    octaves: int  # how many powers of two their sizes should span, down from the gap
    room: dict[int, int]  # how far they may move the count down (-1) and up (1), all together

    @property
    def top(self) -> int:
        return max(1, min(2 * abs(self.gap), MAX_NUMBER))

    @property
    def finest(self) -> int:
        return max(1, self.top >> self.octaves)


def choose_moves(
    changes: Ints, counts: Ints, units: Ints, wanted: MovesWanted, rng: np.random.Generator
) -> Ints:
    """Moves that share no unit, largest first, each a row of toggles padded with ``NONE``.

    Args:
        changes: What each toggle does to the total.
        counts: What it does to the number of selected intervals.
        units: The unit that it changes.
        wanted: The moves that the core should have.
        rng: The source of variety.
    """
    changes, counts, halves = _pair_repeatedly(changes, counts, wanted, rng)
    moves = preferred(changes, counts, wanted, rng)
    return disjoint(_toggles_of(moves, halves), changes[moves], counts[moves], units, wanted)


def disjoint(toggles: Ints, changes: Ints, counts: Ints, units: Ints, wanted: MovesWanted) -> Ints:
    """The first rows of toggles that can all be made together, largest first."""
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
    """Undo the pairings, last first."""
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
    """The changes and counts with those of pairs appended.

    Each round also gives the number of its first pair, and the two halves of each.
    """
    halves = []
    pairs_wanted = max(len(changes), _MIN_PAIRS)
    is_count_tight = min(wanted.room.values()) < wanted.count
    # Each round doubles the toggles in a move, and there must be enough to go round.
    depth = (2 * len(changes) // wanted.count).bit_length() - 1
    for level in range(max(1, min(depth, _MAX_DEPTH))):
        is_free = counts == 0 if is_count_tight else True
        if level == 0 and is_count_tight:  # only swaps can be made in any number
            pairs = _pair_up(changes, counts < 0, counts > 0, pairs_wanted, wanted, rng)
        elif (
            np.count_nonzero(is_free & (changes != 0) & (abs(changes) <= _FINE * wanted.finest))
            >= wanted.count
        ):
            break
        else:
            pairs = _pair_up(
                changes, is_free & (changes < 0), is_free & (changes > 0), pairs_wanted, wanted, rng
            )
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
    """Pairs of a move of each kind, with net sizes spread from the finest to the top."""
    firsts, seconds = np.flatnonzero(is_first), np.flatnonzero(is_second)
    if not len(firsts) or not len(seconds):
        return np.zeros((0, 2), dtype=np.int64)
    seconds = seconds[np.argsort(changes[seconds])]
    firsts = firsts[rng.integers(len(firsts), size=count)]
    net = (wanted.finest * (wanted.top / wanted.finest) ** rng.random(count)).astype(np.int64)
    upward = rng.random(count) < 1 / 2
    sought = np.where(upward, net, 1 - net) - changes[firsts]
    # The first partner at least `net` away, on the chosen side.
    partner = np.searchsorted(changes[seconds], sought) - np.where(upward, 0, 1)
    # Where none is that far, they would all want the last, and only one such move can be made.
    inward = rng.integers(min(wanted.count, len(seconds)), size=count)
    is_past = partner >= len(seconds)
    partner = np.select([partner < 0, is_past], [inward, len(seconds) - 1 - inward], partner)
    codes = np.sort(firsts * len(changes) + seconds[partner])
    codes = codes[np.append(True, codes[1:] != codes[:-1])]
    return np.column_stack(np.divmod(codes, len(changes)))


def preferred(changes: Ints, counts: Ints, wanted: MovesWanted, rng: np.random.Generator) -> Ints:
    """Moves in turn from each power of two up to the top size, and some larger if those are few."""
    gap, count, top = wanted.gap, wanted.count, wanted.top
    moves = np.flatnonzero(
        (changes != 0) & (-wanted.room[-1] <= counts) & (counts <= wanted.room[1])
    )
    if not len(moves):
        return moves
    sizes = np.abs(changes[moves])
    ranks = [min(rank, len(moves) - 1) for rank in (_SMALLEST_FEW, _CHOICE * count)]
    few, many = np.partition(sizes, ranks)[ranks].tolist()
    top = max(top, min(many, max(top, few) * _MAX_OVERSIZE))
    moves, sizes = moves[sizes <= top], sizes[sizes <= top]
    # Within each octave, moves that fit into the gap have the better chance to come first.
    fits = ((changes[moves] > 0) == (gap > 0)) & (sizes <= abs(gap))
    shuffle = np.argsort(rng.random(len(moves)) - np.where(fits, _FITTING_BONUS, 0))
    moves, sizes = moves[shuffle], sizes[shuffle]
    # The octaves take turns in a random order: the first gets the pick of the intervals.
    octave = np.log2(np.maximum(sizes, max(1, wanted.finest / 2))).astype(int)
    octave = rng.permutation(_MAX_OCTAVES).astype(np.int8)[octave]
    grouped = np.argsort(octave, kind="stable")
    turn = np.arange(len(moves)) - np.searchsorted(octave[grouped], octave[grouped])
    in_turn: Ints = moves[grouped[np.argsort(turn, kind="stable")]]
    return in_turn[: _CANDIDATES_PER_MOVE * count]
