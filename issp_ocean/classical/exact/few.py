"""This method picks a few intervals out of many, by meeting in the middle.

It lists the subsets of half the count, sorts them by their sums, and looks up each one's best
partner. So 4 of 1,000 takes two lists of pairs. The longer list comes in batches, so that an early
hit ends the work.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.values import span
from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for, largest
from issp_ocean.problem import Problem

_WORK_PER_SUBSET = 250  # estimated nanoseconds to list, sort and look up a subset
_BYTES_PER_SUBSET = 120
_PYTHON_INT_FACTOR = 4  # how much slower and larger Python's integers are than int64
_STEP_WORK, _WORK_PER_ROW = 50_000, 10  # estimated nanoseconds for a round of matching, and a row
_SAMPLED = 128  # the intervals that are checked for repeats; more would be surer but slower
_AT_A_TIME = 2**9  # the pairs checked in a round; more take fewer rounds, but most are wasted
_BATCH = 2**17  # the subsets in a batch; fewer stop sooner after a hit, but add overhead
_MAX_COUNT = 24  # past this count, listing the totals of half the intervals is always cheaper


@dataclass(frozen=True)
class _Subsets:
    """This lists subsets of one size. Each extends a smaller subset by a later interval.

    Attributes:
        lows: The sum of each subset's lowers.
        highs: The sum of its uppers.
        last: Its last interval.
        parent: The row in ``smaller`` that holds its other intervals.
        smaller: The list of the next smaller size, or None for the empty subset.
    """

    lows: ExactInts
    highs: ExactInts
    last: Ints
    parent: Ints
    smaller: "_Subsets | None"

    def members(self, rows: Ints) -> Ints:
        """Return the intervals of the subsets in these rows."""
        if self.smaller is None:
            return np.zeros((len(rows), 0), dtype=np.int64)
        return np.column_stack([self.smaller.members(self.parent[rows]), self.last[rows]])

    def take(self, rows: Ints) -> "_Subsets":
        """Return the list of only these rows."""
        lows = self.lows[rows]
        highs = lows if self.highs is self.lows else self.highs[rows]
        return _Subsets(lows, highs, self.last[rows], self.parent[rows], self.smaller)

    def extended(self, lower: ExactInts, upper: ExactInts) -> "_Subsets":
        """Return every subset that adds one later interval to a subset of this list."""
        lengths = len(lower) - 1 - self.last
        parent = np.repeat(np.arange(len(lengths)), lengths)
        last = np.arange(len(parent)) + np.repeat(len(lower) - lengths.cumsum(), lengths)
        lows = self.lows.repeat(lengths) + lower[last]
        highs = lows if upper is lower else self.highs.repeat(lengths) + upper[last]
        return _Subsets(lows, highs, last, parent, self)


def can_list_few(problem: Problem) -> bool:
    """Return whether the count has a small limit, and no group is required."""
    rules = problem.rules
    if rules is None or np.count_nonzero(rules.required[rules.unit]) > rules.required.sum():
        return False
    return rules.limits_count and rules.most - int(rules.required.sum()) <= _MAX_COUNT


def few_work(problem: Problem) -> float:
    """Return the estimated work of :func:`best_of_few`, if it has to list everything."""
    rules = problem.rules
    assert rules
    needed = int(rules.required.sum())
    if (rules.most - needed) ** 2 > 2 * (len(rules.required) - needed):
        return math.inf  # most pairs of subsets would overlap
    sample = problem.lower[:_SAMPLED]
    if 2 * len(np.unique(sample)) < len(sample):
        return math.inf  # with many repeated numbers, so would the pairs that have equal sums
    counts = range(rules.fewest - needed, rules.most - needed + 1)
    subsets = sum(math.comb(len(problem) - needed, (count + 1) // 2) for count in counts)
    return _STEP_WORK * len(counts) + _WORK_PER_SUBSET * float(subsets)


def best_of_few(
    problem: Problem, least: int, budget: Budget, is_any_enough: bool = False
) -> Bools | None:
    """Return the selection with the greatest total from ``least`` to the target, or None.

    With ``is_any_enough``, the first selection in that range is returned.
    """
    rules = problem.rules
    assert rules
    base = rules.required[rules.unit]
    free, needed = np.flatnonzero(~base), int(base.sum())
    low, high = span(problem, base)
    room, wanted = problem.target - low, problem.target - high
    if is_any_enough:
        wanted = least - high
    reach = max(
        abs(room), abs(wanted), _MAX_COUNT * max(map(largest, (problem.lower, problem.upper)))
    )
    lower, upper = (x[free].astype(dtype_for(reach)) for x in (problem.lower, problem.upper))
    upper = lower if (lower == upper).all() else upper  # points need only one list
    zero = np.zeros(1, lower.dtype)
    lists = [_Subsets(zero, zero, np.array([-1]), np.array([-1]), None)]
    best, beaten = None, least - high - 1
    for count in range(rules.fewest - needed, rules.most - needed + 1):
        _pay_for(math.comb(len(free), count // 2), lower, budget)
        while len(lists) <= count // 2:
            lists.append(lists[-1].extended(lower, upper))
        budget.check_time()
        order = np.argsort(lists[count // 2].lows)
        budget.check_time()
        right = lists[count // 2].take(order)
        for left in _batches(right, lower, upper, budget) if count % 2 else [right]:
            if found := _meet(left, right, rules.unit[free], room, (beaten, wanted), budget):
                beaten, members = found
                best = base.copy()
                best[free[members]] = True
            if beaten >= wanted:
                return best
    return best


def _batches(
    smaller: _Subsets, lower: ExactInts, upper: ExactInts, budget: Budget
) -> Iterator[_Subsets]:
    """Yield the subsets with one more member, in batches."""
    lengths = len(lower) - 1 - smaller.last
    stride = int(lengths.sum()) // _BATCH + 1
    for first in range(stride):
        rows = np.arange(first, len(lengths), stride)
        _pay_for(int(lengths[rows].sum()), lower, budget)
        yield smaller.take(rows).extended(lower, upper)


def _pay_for(subsets: int, numbers: ExactInts, budget: Budget) -> None:
    subsets *= _PYTHON_INT_FACTOR if numbers.dtype.hasobject else 1
    budget.spend(_WORK_PER_SUBSET * subsets, _BYTES_PER_SUBSET * subsets)


def _meet(
    left: _Subsets, right: _Subsets, units: Ints, room: int, goal: tuple[int, int], budget: Budget
) -> tuple[int, Ints] | None:
    """Return the greatest sum of uppers of a left and a right subset, and their members.

    The two must share no unit, and their lowers must fit in ``room``. The result is None unless the
    sum passes ``goal[0]``, and the search ends once it reaches ``goal[1]``.

    The right subsets are sorted. Every left one starts at the last partner that fits, and steps
    down for as long as an earlier partner could do better.
    """
    (beaten, wanted), best = goal, None
    budget.check_time()
    highest_so_far = np.maximum.accumulate(right.highs)
    partners = np.searchsorted(right.lows, room - left.lows, side="right") - 1
    rows = np.flatnonzero(partners >= 0)
    partners = partners[rows]
    while beaten < wanted and len(rows):
        budget.spend(
            _STEP_WORK + _WORK_PER_ROW * len(rows) + _WORK_PER_SUBSET * min(len(rows), _AT_A_TIME)
        )
        hopes = left.highs[rows] + highest_so_far[partners]
        alive = np.flatnonzero((hopes > beaten) & (partners >= 0))
        rows, partners, hopes = rows[alive], partners[alive], hopes[alive]
        # Checking units is slow, and the most hopeful few usually rule out all the rest.
        tried = (
            np.argpartition(-hopes, _AT_A_TIME)[:_AT_A_TIME]
            if len(rows) > _AT_A_TIME
            else np.arange(len(rows))
        )
        members = np.hstack([left.members(rows[tried]), right.members(partners[tried])])
        in_order = np.sort(units[members], axis=1)
        valid = np.flatnonzero((in_order[:, 1:] != in_order[:, :-1]).all(axis=1))
        highs = left.highs[rows[tried[valid]]] + right.highs[partners[tried[valid]]]
        if len(valid) and highs.max() > beaten:
            beaten = int(highs.max())
            best = beaten, members[valid[highs.argmax()]]
        partners[tried] -= 1
    return best
