"""This heuristic solves one small neighbourhood after another, by meeting in the middle.

A neighbourhood is a few moves from a selection, of which any subset may be made. This is the search
that ``solve`` runs, with enumeration in the sampler's place. It is quick when many selections reach
the bound. It finds incumbents, and proves no bound.
"""

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.neighbourhoods.lattice import bits_to_match
from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.neighbourhoods.smallest import free_smallest
from issp_ocean.classical.neighbourhoods.walk import Walk
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import span
from issp_ocean.common.integers import Bools, ExactInts

# Each pair is a number of failures in a row, and the moves in a neighbourhood from then on. Two
# more moves give four times the subsets, for twice the work.
_SIZES = (0, 22), (12, 28), (32, 32)
# The failures in a row after which the method gives up. More would find rarer answers, and delay
# the proof when the bound is out of reach.
_PATIENCE = 232
_WORK_PER_NEIGHBOURHOOD = 500_000  # estimated nanoseconds to choose the moves
_BYTES_PER_SUBSET = 400  # enough for Python's integers
_WORK_PER_SUBSET = 200  # estimated nanoseconds to list and match a subset
_WORK_PER_INTERVAL = 10  # the same to scan an interval while choosing the moves
# The first neighbourhood is the smallest intervals, if the problem has this many in all. Fewer are
# as quick to list, and among more, choosing them costs more than a step of the walk.
_COUNTS_FOR_SMALLEST = range(25, 20_001)
# It has an interval for each bit that the total must match, and these few more, up to a limit. More
# are likelier to hit the goal, and take longer.
_SPARE_SMALLEST, _MOST_SMALLEST = 9, 22


class Walker:
    """This method solves neighbourhoods that grow while they fail, and in the end gives up."""

    def __init__(self, walk_type: type[Walk]) -> None:
        self._walk_type, self._size = walk_type, 0
        self._walk: Walk | None = None

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Take a turn, going on from the selection at which the last turn stopped."""
        if self._walk is None:
            self._walk = self._walk_type(state, np.random.default_rng(0))
            _try_smallest(state, budget)
        walk, problem = self._walk, state.problem
        while walk.has_work and walk.stalls < _PATIENCE:
            self._size = max([self._size, *(x for stalls, x in _SIZES if walk.stalls >= stalls)])
            budget.spend(_WORK_PER_NEIGHBOURHOOD + _WORK_PER_INTERVAL * len(problem))
            if neighbourhood := walk.next_neighbourhood(self._size, octaves=self._size * 2 // 3):
                # Under a tight count, there may be far fewer moves than were asked for.
                subsets = 2 ** ((len(neighbourhood.moves) + 1) // 2)
                budget.spend(_WORK_PER_SUBSET * subsets, subsets * _BYTES_PER_SUBSET)
                rows = closest_rows(neighbourhood, walk.goal()[1])
                state.keep(neighbourhood.best_answer(problem, rows))
                walk.follow(neighbourhood, rows)


def _try_smallest(state: SearchState, budget: Budget) -> None:
    """Try every subset of the smallest intervals, which is all that the easiest problems need."""
    problem, goal = state.problem, state.goal()
    if len(problem) not in _COUNTS_FOR_SMALLEST or not state.needs_total:
        return
    bits = bits_to_match(problem, state.incumbent.selected, goal)
    count = min(round(bits) + _SPARE_SMALLEST, _MOST_SMALLEST)
    budget.spend(_WORK_PER_SUBSET * (2 ** (count // 2) + len(problem)))
    smallest = free_smallest(problem, goal, (count, count))
    # Swaps within groups free more intervals than were asked for, and most subsets break a group.
    if 0 < len(smallest.free) <= count:
        start, moves = smallest.start, list(smallest.free[:, None])
        neighbourhood = Neighbourhood.of(problem, start, span(problem, start), moves)
        answer = neighbourhood.best_answer(problem, closest_rows(neighbourhood, goal[1]))
        if answer and (not problem.rules or problem.rules.hold(answer.selected[None])[0]):
            state.keep(answer)


def closest_rows(neighbourhood: Neighbourhood, limit: int) -> Bools:
    """Return the subset of moves that comes highest within a limit, and the least above it.

    Each is a row of flags, and is left out if there is no such subset.
    """
    half = len(neighbourhood.moves) // 2
    lows, highs = (
        _subset_sums(c[:half]) for c in (neighbourhood.low_change, neighbourhood.high_change)
    )
    other_lows, other_highs = (
        _subset_sums(c[half:]) for c in (neighbourhood.low_change, neighbourhood.high_change)
    )
    order = np.argsort(other_lows)
    other_lows, other_highs = other_lows[order], other_highs[order]
    fits = np.searchsorted(other_lows, limit - neighbourhood.low - lows, side="right")
    pairs = []
    if len(under := np.flatnonzero(fits > 0)):
        reach = highs[under] + np.maximum.accumulate(other_highs)[fits[under] - 1]
        first = under[reach.argmax()]
        pairs.append((first, other_highs[: fits[first]].argmax()))
    if len(over := np.flatnonzero(fits < len(order))):
        first = over[(lows[over] + other_lows[fits[over]]).argmin()]
        pairs.append((first, fits[first]))
    masks = np.array([first + (order[second] << half) for first, second in pairs])
    rows: Bools = (masks[:, None] >> np.arange(len(neighbourhood.moves))) & 1 == 1
    return rows


def _subset_sums(changes: ExactInts) -> ExactInts:
    """Return the sum of every subset, indexed by its bit mask."""
    sums = np.zeros(2 ** len(changes), dtype=changes.dtype)
    for bit, change in enumerate(changes):
        np.add(sums[: 2**bit], change, out=sums[2**bit : 2 ** (bit + 1)])
    return sums
