"""This heuristic looks for a few changes to a selection that bring its total to the target.

Each change is a *toggle*, which adds, drops or swaps one interval. The toggles apply to an *end*,
which is an extreme selection such as the empty one (see ``few.py``). If the target is far from
every end and the intervals are many, they apply to the incumbent instead.

A *deal* shuffles the toggles into two halves, called *hands*, and lists the sums of each hand's
small subsets. It then meets in the middle: each sum of one hand looks up its best partner in the
other. For example, a deal finds an answer of 8 toggles if 4 fall in each hand, which happens in
about one deal of four. Its lists are a sixteenth as long as a list of any 4 toggles. If even those
lists are too long, the hands leave some toggles out. A deal can miss an answer, so this method
proves no bound.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.few import NearEnd, near_end, seen_from
from issp_ocean.classical.sides import side_problem
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import answer_of
from issp_ocean.common.integers import ExactInts, Ints, largest

# The most toggles from an end that an answer may need. Beyond that, other methods do better.
_MOST_TOGGLES = 12
# The most toggles in a subset of one hand, when deals start from the incumbent. More would spread
# the sums wider, so that fewer pairs hit the target.
_SIZE_FAR_FROM_ENDS = 4
# The fewest intervals for deals from the incumbent. Among fewer, lattice reduction does better.
_FEWEST_FAR_FROM_ENDS = 100
# A hand's list of sums starts this long, and doubles with each deal up to the limit. Twice the
# length matches four times the pairs, but the clock cannot interrupt the longer sort.
_FIRST_LENGTH, _MAX_LENGTH = 2**12, 2**20
# A series ends after `_DEALS` deals, or once it has matched `_PAIRS_PER_TOTAL` pairs of subsets for
# each total in their range. Higher limits would find rarer answers, and delay the proof when no
# selection reaches the bound.
_DEALS, _PAIRS_PER_TOTAL = 30, 32
# How many of a deal's closest pairs are checked against the rules. More are likelier to include a
# valid pair, but each takes a pass over the lists.
_PAIRS_CHECKED = 16
_WORK_PER_DEAL, _WORK_PER_SUBSET = 400_000, 30  # estimated nanoseconds
_WORK_PER_INTERVAL = 300  # estimated nanoseconds to choose the end and its toggles
_BYTES_PER_SUBSET = 40
_PYTHON_INT_FACTOR = 30  # how much slower Python's integers are to add and sort than int64


@dataclass
class _Series:
    """A series is a run of deals with one size of subset, for totals on one side of the target.

    Attributes:
        side: Whether the totals are ``BELOW`` or ``ABOVE`` the target.
        near: The selection to start from, and the toggles to deal.
        size: The most toggles in a subset of one hand.
        pairs_left: How many more pairs of subsets are worth matching.
        deals: The number of deals so far.
        work: The work that those deals took, in estimated nanoseconds.
    """

    side: int
    near: NearEnd
    size: int
    pairs_left: int
    deals: int = 0
    work: float = 0

    @property
    def is_finished(self) -> bool:
        """This is true once another deal is unlikely to find an answer."""
        return self.deals == _DEALS or self.pairs_left <= 0


class RandomHalves:
    """This method deals again and again, and shares its work evenly among the sizes of subset."""

    def __init__(self) -> None:
        self._series: list[_Series] | None = None
        self._rng = np.random.default_rng(0)

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Deal until the total is settled or every series is finished, and keep better answers.

        The budget raises when it runs out. The next call then goes on from the same deal.
        """
        if self._series is None:
            budget.spend(_WORK_PER_INTERVAL * len(state.problem))
            self._series = _series_for(state)
        while state.needs_total:
            unfinished = [
                x for x in self._series if not x.is_finished and x.side in state.open_sides
            ]
            if not unfinished:
                return
            series = min(unfinished, key=lambda series: series.work)
            near = series.near
            for subset in self._deal(series, budget):
                if near.keep_rules(subset[None])[0]:
                    state.keep(answer_of(state.problem, near.toggles[subset].apply(near.end)))
                    break

    def _deal(self, series: _Series, budget: Budget) -> Iterator[Ints]:
        """Deal once, and yield the subsets of toggles that come closest to the target from below.

        A subset may break the problem's rules, so the caller must check it.
        """
        near, size = series.near, series.size
        factor = _PYTHON_INT_FACTOR if near.lows.dtype.hasobject else 1
        longest = min(_MAX_LENGTH, budget.max_bytes // (2 * _BYTES_PER_SUBSET)) // factor
        length = max(1, min(_FIRST_LENGTH << series.deals, longest))
        hands = range(len(near.toggles) // 2 + 1)
        hand = bisect.bisect_right(hands, length, key=lambda hand: _subsets(hand, size)) - 1
        work = _WORK_PER_DEAL + _WORK_PER_SUBSET * factor * 2 * _subsets(hand, size)
        budget.spend(work)
        series.deals, series.work = series.deals + 1, series.work + work
        series.pairs_left -= _subsets(hand, size) ** 2
        shuffled = self._rng.permutation(len(near.toggles))
        left, right = shuffled[:hand], shuffled[hand : 2 * hand]
        left_sums, right_sums = _sums(near.lows[left], size), _sums(near.lows[right], size)
        for i, j in _closest_pairs(left_sums, right_sums, near.room, budget):
            yield np.append(left[_members(i, size)], right[_members(j, size)])


def _series_for(state: SearchState) -> list[_Series]:
    """Return a series for each side of the target, and each size that half an answer may have.

    If an answer needs over ``_MOST_TOGGLES`` toggles from the nearest end, a large problem gets one
    series that starts from the incumbent, and a small problem gets none.
    """
    series = []
    for side in state.open_sides:
        near = near_end(state, side)
        sizes = {(number + 1) // 2 for number in near.numbers if 0 < number <= _MOST_TOGGLES}
        if not sizes and len(state.problem) >= _FEWEST_FAR_FROM_ENDS:
            view = side_problem(state.problem, side, state.closest[side])
            near = seen_from(view, state.incumbent.selected, state.least_better(side))
            sizes = {_SIZE_FAR_FROM_ENDS}
        for size in sorted(sizes):
            totals = 2 * size * largest(near.lows)
            series.append(_Series(side, near, size, _PAIRS_PER_TOTAL * totals))
    return series


def _subsets(count: int, size: int) -> int:
    """Return how many subsets of ``count`` things have at most ``size`` members."""
    return sum(math.comb(count, members) for members in range(size + 1))


def _sums(numbers: ExactInts, size: int) -> ExactInts:
    """Return the sum of each subset of at most ``size`` numbers, in the order of its bit mask."""
    empty = np.zeros(1, numbers.dtype)
    sums, before = empty, [1] * len(numbers)  # how many of the sums use only earlier numbers
    for _ in range(size):
        extended = [sums[:count] + number for count, number in zip(before, numbers, strict=True)]
        sums, before = np.concatenate([empty, *extended]), np.cumsum([1, *before])[:-1].tolist()
    return sums


def _members(row: int, size: int) -> list[int]:
    """Return the indices of the numbers whose sum is in this row of :func:`_sums`."""
    if not row:
        return []
    last = bisect.bisect_right(range(row + 1), row, key=lambda count: _subsets(count, size)) - 1
    return [*_members(row - _subsets(last, size), size - 1), last]


def _closest_pairs(
    left: ExactInts, right: ExactInts, room: int, budget: Budget
) -> Iterator[tuple[int, int]]:
    """Yield a few index pairs whose ``left[i] + right[j]`` is at most ``room``, greatest first."""
    rooms = np.sort(room - left)
    budget.check_time()
    offers = np.sort(right)
    budget.check_time()
    rooms = rooms[rooms.searchsorted(offers[0]) :]
    gaps = rooms - offers[offers.searchsorted(rooms, side="right") - 1]
    budget.check_time()
    closest = np.arange(len(gaps))
    if len(gaps) > _PAIRS_CHECKED:
        closest = np.argpartition(gaps, _PAIRS_CHECKED)[:_PAIRS_CHECKED]
    # Only the sums were sorted, since argsort is far slower. So their indices need a search.
    for gap, left_room in sorted(zip(gaps[closest], rooms[closest], strict=True)):
        budget.check_time()
        yield int(np.argmax(left == room - left_room)), int(np.argmax(right == left_room - gap))
