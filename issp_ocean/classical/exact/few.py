"""This method finds the best total when an answer differs little from an extreme selection.

An extreme selection is called an *end*. It has the lowest or the highest total, or the fewest or
the most intervals. A *toggle* adds, drops or swaps one interval. If the target is near an end's
total, an answer can be only a few toggles from that end, whether or not the count has a limit.

For example, a total of 4 of 1,000 intervals is four toggles from the empty selection, and a total
of all but 4 is four toggles from the full one. Both are found by meeting in the middle: every pair
of toggles is listed, and each pair looks up its best partner in that list.

:func:`best_of_few` lists every subset that could be half of an answer, so its result is proven.
``halves.py`` lists only some subsets, and so can find answers with more toggles.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.sides import highest, lowest, side_problem, without_count
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.toggles import Toggles, count_room, toggles_of
from issp_ocean.classical.values import Span, span
from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for, exact_sum, largest
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import cheapest_selection

_WORK_PER_SUBSET = 250  # estimated nanoseconds to list, sort and look up a subset
_BYTES_PER_SUBSET = 120
_PYTHON_INT_FACTOR = 4  # how much slower and larger Python's integers are than int64
_STEP_WORK, _WORK_PER_ROW = 50_000, 10  # estimated nanoseconds for a round of matching, and a row
_SAMPLED = 128  # the toggles that are checked for repeats; more would be surer but slower
_AT_A_TIME = 2**9  # the pairs checked in a round; more take fewer rounds, but most are wasted
_BATCH = 2**17  # the subsets in a batch; fewer stop sooner after a hit, but add overhead
_TOO_MANY = 25  # from this many toggles on, listing the totals of half the intervals is cheaper


@dataclass(frozen=True)
class NearEnd:
    """This restates an ``at_most`` problem as a choice of toggles to apply to one selection.

    An *answer* here is a set of toggles whose total beats the incumbent's and is within the target.

    Attributes:
        end: The selection that the toggles apply to. It may break the limits on the count.
        toggles: The toggles that an answer may make.
        lows: What each toggle adds to the sum of the selected lowers.
        highs: What each toggle adds to the sum of the selected uppers.
        units: The group or ungrouped interval that each toggle changes. An answer changes each of
            those at most once.
        room: The most that an answer's ``lows`` may add up to.
        needed: The least that an answer's ``highs`` must add up to.
        counts: The least and the most that an answer may add to the count of selected intervals.
        numbers: Each number of toggles that an answer may have, in ascending order. A last entry of
            ``_TOO_MANY`` stands for that number and all greater ones.
    """

    end: Bools
    toggles: Toggles
    lows: ExactInts
    highs: ExactInts
    units: Ints
    room: int
    needed: int
    counts: Span
    numbers: list[int]

    def keep_rules(self, subsets: Ints) -> Bools:
        """Return whether each row of toggle indices leads to a selection that keeps the rules."""
        units = np.sort(self.units[subsets], axis=1)
        counts = self.toggles[subsets].counts.sum(axis=1)
        are_apart: Bools = (units[:, 1:] != units[:, :-1]).all(axis=1)
        is_counted: Bools = (self.counts[0] <= counts) & (counts <= self.counts[1])
        return are_apart & is_counted


def near_end(state: SearchState, side: int) -> NearEnd:
    """Restate the problem from the end that needs the fewest toggles to beat the incumbent.

    Only totals on one side of the target count, and ``side`` is ``BELOW`` or ``ABOVE``.
    """
    totals = state.least_better(side), state.closest[side]
    if side not in state.near_ends or state.near_ends[side][0] != totals:
        problem = side_problem(state.problem, side, state.closest[side])
        state.near_ends[side] = totals, _nearest_end(problem, state.least_better(side))
    near: NearEnd = state.near_ends[side][1]
    return near


def _nearest_end(problem: Problem, least: int) -> NearEnd:
    """Return the end that is fewest toggles from the totals between ``least`` and the target."""
    relaxed = without_count(problem)
    ends = [lowest(relaxed), highest(relaxed)]
    if relaxed is not problem and problem.lower.min(initial=0) < 0:
        # Negative numbers set the ends of the count apart from those of the total.
        ends += [cheapest_selection(relaxed.rules, np.full(len(problem), x)) for x in (1, -1)]
    views = (seen_from(problem, end, least) for end in ends)
    return min(views, key=lambda view: (view.numbers[-1:], view.numbers[:1], len(view.toggles)))


def seen_from(problem: Problem, end: Bools, least: int) -> NearEnd:
    """Restate an ``at_most`` problem as a choice of toggles that reach a total of ``least``.

    The toggles apply to ``end``, which may be any selection. Those that no answer can use are left
    out.
    """
    low, high = span(problem, end)
    room, needed = problem.target - low, least - high
    toggles = toggles_of(problem, end, np.arange(len(problem)))
    lows, highs = toggles.change(problem.lower), toggles.change(problem.upper)
    can_fit = lows <= room - exact_sum(np.minimum(lows, 0))
    is_usable = can_fit & (highs >= needed - exact_sum(np.maximum(highs, 0)))
    toggles, lows, highs = toggles[is_usable], lows[is_usable], highs[is_usable]
    leeway, counts = count_room(problem, end), toggles.counts
    limits = [(lows, room), (-highs, -needed), (counts, leeway[1]), (-counts, leeway[-1])]
    # Each limit allows a range of consecutive numbers. So if they share some numbers, but not
    # _TOO_MANY, they share no greater number either.
    numbers = sorted(set.intersection(*itertools.starmap(_numbers_within, limits))) or [_TOO_MANY]
    dtype = dtype_for(max(abs(room), abs(needed)) + _TOO_MANY * max(largest(lows), largest(highs)))
    lows = lows.astype(dtype)
    # If every interval is a single number, one array serves for both.
    highs = lows if (lows == highs).all() else highs.astype(dtype)
    units, count_range = toggles.units(problem), (-leeway[-1], leeway[1])
    return NearEnd(end, toggles, lows, highs, units, room, needed, count_range, numbers)


def _numbers_within(changes: ExactInts, limit: int) -> set[int]:
    """Return each k up to ``_TOO_MANY`` for which the k least changes sum to at most ``limit``."""
    sums = itertools.accumulate(np.sort(changes)[:_TOO_MANY].tolist(), initial=0)
    return {number for number, total in enumerate(sums) if total <= limit}


@dataclass(frozen=True)
class _Subsets:
    """This lists subsets of toggles, all of one size. Each adds a later toggle to a smaller one.

    Attributes:
        lows: The sum of each subset's ``lows``.
        highs: The sum of its ``highs``.
        last: Its last toggle.
        parent: The row in ``smaller`` that holds its other toggles.
        smaller: The list of the next smaller size, or None for the empty subset.
    """

    lows: ExactInts
    highs: ExactInts
    last: Ints
    parent: Ints
    smaller: "_Subsets | None"

    def members(self, rows: Ints) -> Ints:
        """Return the toggles of the subsets in these rows."""
        if self.smaller is None:
            return np.zeros((len(rows), 0), dtype=np.int64)
        return np.column_stack([self.smaller.members(self.parent[rows]), self.last[rows]])

    def take(self, rows: Ints) -> "_Subsets":
        """Return the list of only these rows."""
        lows = self.lows[rows]
        highs = lows if self.highs is self.lows else self.highs[rows]
        return _Subsets(lows, highs, self.last[rows], self.parent[rows], self.smaller)

    def extended(self, near: NearEnd) -> "_Subsets":
        """Return every subset that adds one later toggle to a subset of this list."""
        lengths = len(near.toggles) - 1 - self.last
        parent = np.repeat(np.arange(len(lengths)), lengths)
        last = np.arange(len(parent)) + np.repeat(len(near.toggles) - lengths.cumsum(), lengths)
        lows = self.lows.repeat(lengths) + near.lows[last]
        highs = lows if near.highs is near.lows else self.highs.repeat(lengths) + near.highs[last]
        return _Subsets(lows, highs, last, parent, self)


def has_tight_count(problem: Problem) -> bool:
    """Return whether the rules allow only a few optional intervals, or all but a few."""
    if not (rules := problem.rules) or not rules.limits_count:
        return False
    needed = int(rules.required.sum())
    return min(rules.most - needed, len(rules.required) - rules.fewest) < _TOO_MANY


def few_work(near: NearEnd) -> float:
    """Return the estimated nanoseconds for :func:`best_of_few`, or infinity if it is hopeless."""
    most, count = near.numbers[-1], len(near.toggles)
    if most == _TOO_MANY or most**2 > 2 * count:
        return math.inf  # most pairs of subsets would share a toggle
    sample = near.lows[:_SAMPLED]
    if 2 * len(np.unique(sample)) < len(sample):
        return math.inf  # repeated numbers give many pairs with equal sums that share a toggle
    subsets = sum(math.comb(count, (number + 1) // 2) for number in near.numbers)
    return _STEP_WORK * len(near.numbers) + _WORK_PER_SUBSET * float(subsets)


def best_of_few(near: NearEnd, enough: int, budget: Budget) -> Bools | None:
    """Return the selection with the greatest total that is within the target.

    The result is None if no toggles that keep the rules and fit ``near.room`` reach
    ``near.needed``. The search ends early at a selection whose toggles' ``highs`` add up to
    ``enough``.
    """
    zero = np.zeros(1, near.lows.dtype)
    lists = [_Subsets(zero, zero, np.array([-1]), np.array([-1]), None)]
    best, beaten = None, near.needed - 1
    for number in near.numbers:
        _pay_for(math.comb(len(near.toggles), number // 2), near, budget)
        while len(lists) <= number // 2:
            lists.append(lists[-1].extended(near))
        budget.check_time()
        order = np.argsort(lists[number // 2].lows)
        budget.check_time()
        right = lists[number // 2].take(order)
        for left in _batches(right, near, budget) if number % 2 else [right]:
            if found := _meet(left, right, near, (beaten, enough), budget):
                beaten, members = found
                best = near.toggles[members].apply(near.end)
            if beaten >= enough:
                return best
    return best


def _batches(smaller: _Subsets, near: NearEnd, budget: Budget) -> Iterator[_Subsets]:
    """Yield every subset that adds one later toggle to a subset in ``smaller``, in batches."""
    lengths = len(near.toggles) - 1 - smaller.last
    stride = int(lengths.sum()) // _BATCH + 1
    for first in range(stride):
        rows = np.arange(first, len(lengths), stride)
        _pay_for(int(lengths[rows].sum()), near, budget)
        yield smaller.take(rows).extended(near)


def _pay_for(subsets: int, near: NearEnd, budget: Budget) -> None:
    """Charge the budget for the work and the memory of listing this many subsets."""
    subsets *= _PYTHON_INT_FACTOR if near.lows.dtype.hasobject else 1
    budget.spend(_WORK_PER_SUBSET * subsets, _BYTES_PER_SUBSET * subsets)


def _meet(
    left: _Subsets, right: _Subsets, near: NearEnd, goal: tuple[int, int], budget: Budget
) -> tuple[int, Ints] | None:
    """Return the greatest sum of ``highs`` of a left and a right subset, and their toggles.

    The two subsets must keep the rules together, and their ``lows`` must fit in ``near.room``.
    ``goal`` holds a sum to beat and a sum that is enough. The result is None if no pair beats the
    first, and the search ends once a pair reaches the second.

    The right subsets must be sorted by their ``lows``. Every left subset starts at the last partner
    that fits, and steps down for as long as an earlier partner could do better.
    """
    (beaten, wanted), best = goal, None
    budget.check_time()
    highest_so_far = np.maximum.accumulate(right.highs)
    partners = np.searchsorted(right.lows, near.room - left.lows, side="right") - 1
    rows = np.flatnonzero(partners >= 0)
    partners = partners[rows]
    while beaten < wanted and len(rows):
        budget.spend(
            _STEP_WORK + _WORK_PER_ROW * len(rows) + _WORK_PER_SUBSET * min(len(rows), _AT_A_TIME)
        )
        hopes = left.highs[rows] + highest_so_far[partners]
        alive = np.flatnonzero((hopes > beaten) & (partners >= 0))
        rows, partners, hopes = rows[alive], partners[alive], hopes[alive]
        # Checking the rules is slow, and the most hopeful few usually rule out all the rest.
        tried = (
            np.argpartition(-hopes, _AT_A_TIME)[:_AT_A_TIME]
            if len(rows) > _AT_A_TIME
            else np.arange(len(rows))
        )
        members = np.hstack([left.members(rows[tried]), right.members(partners[tried])])
        valid = np.flatnonzero(near.keep_rules(members))
        highs = left.highs[rows[tried[valid]]] + right.highs[partners[tried[valid]]]
        if len(valid) and highs.max() > beaten:
            beaten = int(highs.max())
            best = beaten, members[valid[highs.argmax()]]
        partners[tried] -= 1
    return best
