"""This method lists the reachable totals as merged ranges, in two halves that meet in the middle.

Wide intervals merge into few ranges. Points with large numbers never merge, and then each half
holds only the square root of all the selections. A unit is a group or a lone interval.

*Coarse* ranges keep only their ``K`` widest gaps, and close the rest. They still cover every total,
so their top is an upper bound. Each end of a range is reachable unless it was clipped, so a top
below the target is the optimum. Otherwise some total is within one closed gap for each half, which
is at most ``2 * target / K``, of the target. That is an approximation scheme, in time ``n * K``.

Diao, Liu and Dai (arXiv:1704.06928) also give an approximation scheme for this problem, and
describe its easy cases and the structure of its optimal solutions.
"""

import collections
import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.form import Range, StandardForm
from issp_ocean.classical.exact.listing import Found, Listing
from issp_ocean.common.integers import ExactInts, dtype_for

Ranges: TypeAlias = tuple[ExactInts, ExactInts]  # sorted starts and ends, with gaps between

_STEP_WORK = 30_000  # estimated nanoseconds for one union, besides the time for its ranges
_RANGE_WORK = 50  # nanoseconds for each range, which goes into a union about twice
_BYTES_TO_ADVANCE = 48  # for each range that goes into a union: two copies, and the sort's buffer
_PYTHON_INT_FACTOR = 8  # how much slower and larger Python's integers are than int64
# Matching the halves more often stops sooner once the target is reachable, but costs a pass.
_UNITS_BETWEEN_MEETINGS = 32


class MergedRanges:
    """This implements the protocol ``Sets`` with sorted, disjoint ranges of totals.

    Args:
        form: The standard form, whose window holds the totals to keep.
        budget: The budget that pays for each union.
        bytes_held: Returns the memory that the caller's sets take already.
        max_gaps: The most gaps that a set keeps. The narrowest others are closed.
    """

    def __init__(
        self,
        form: StandardForm,
        budget: Budget,
        bytes_held: Callable[[], int],
        max_gaps: float = math.inf,
    ) -> None:
        self._max_gaps = max_gaps
        self.widest_closed_gap = 0  # the most unreachable totals in a row that a range hides
        self._form, self._budget, self._bytes_held = form, budget, bytes_held
        self._dtype = dtype_for(form.ceiling)
        self._factor = _PYTHON_INT_FACTOR if self._dtype is object else 1

    def at_rest(self) -> Ranges:
        """Return the set that holds only the form's origin."""
        origin = np.array([self._form.origin], self._dtype)
        return origin, origin

    def union(self, parts: list[tuple[Ranges, Range]]) -> Ranges | None:
        """Return all sums of a set's total and a number in its range, or None if none fits."""
        count = self._factor * sum(len(ranges[0]) for ranges, _ in parts)
        needed = self._bytes_held() + _BYTES_TO_ADVANCE * count
        self._budget.spend(_STEP_WORK + _RANGE_WORK * count // 2, needed)
        starts, ends = map(np.concatenate, zip(*itertools.starmap(self._shift, parts), strict=True))
        if not len(starts):
            return None
        # A union may sort starts and ends separately. A stable sort merges runs in linear time.
        for column in starts, ends:
            self._budget.check_time()
            column.sort(kind="stable")
        self._budget.check_time()
        are_gaps = self._are_gaps(starts[1:] - ends[:-1])
        if are_gaps.all():
            return starts, ends
        self._budget.check_time()
        is_gap = np.concatenate([[True], are_gaps, [True]])
        return starts[is_gap[:-1]], ends[is_gap[1:]]

    def highest(self, totals: Ranges, limit: int) -> int:
        """Return the greatest total that is at most ``limit``, or -1 if there is none."""
        starts, ends = totals
        below = starts.searchsorted(min(max(limit, -1), self._form.ceiling), side="right")
        return min(limit, int(ends[below - 1])) if below else -1

    def size(self, totals: Ranges) -> int:
        """Return the bytes that a set takes."""
        return 2 * self._factor * totals[0].nbytes + 600

    def _are_gaps(self, distances: ExactInts) -> ExactInts:
        """Return a mask of the distances between neighbouring ranges that stay open as gaps."""
        are_gaps = distances > 1
        if len(distances) <= self._max_gaps or np.count_nonzero(are_gaps) <= self._max_gaps:
            return are_gaps
        rank = len(distances) - int(self._max_gaps) - 1
        closed = int(np.partition(distances, rank)[rank])
        self.widest_closed_gap = max(self.widest_closed_gap, closed - 1)
        return distances > closed

    def _shift(self, totals: Ranges, option: Range) -> Ranges:
        """Return the ranges with any number of an option added, clipped to the window."""
        if option.low == option.high == 0:
            return totals
        self._budget.check_time()
        (starts, ends), ceiling = totals, self._form.ceiling
        if option.low < 0:
            first = ends.searchsorted(-option.high)
            return np.maximum(starts[first:] + option.low, 0), ends[first:] + option.high
        stop = starts.searchsorted(ceiling - option.low, side="right")
        return starts[:stop] + option.low, np.minimum(ends[:stop] + option.high, ceiling)


def solve_by_ranges(form: StandardForm, budget: Budget, max_gaps: float = math.inf) -> Found:
    """Return the greatest total within the form's target, and a selection that makes it.

    With a finite ``max_gaps`` the total is only an upper bound, and the selection may fall short.
    """
    sets = MergedRanges(form, budget, lambda: sum(x.trail.bytes_held for x in halves), max_gaps)
    halves: list[Listing[Ranges]] = [
        Listing(form, sets, budget, budget.max_bytes // 8) for _ in range(2)
    ]
    sizes, widths = form.sizes()
    # Intervals that are wide for their size close the gaps soonest. Coarse ranges are for sizes in
    # clusters, which merge only within a half, so there each half works from its own end.
    is_coarse = max_gaps < math.inf
    keys = sizes if is_coarse else sizes / (widths + 1)
    units = collections.deque(form.movable(keys))
    budget.expect(len(units) * _STEP_WORK)
    for added in range(1, len(units) + 1):
        half = min(halves, key=lambda half: half.trail.state_bytes)
        half.trail.add(units.pop() if is_coarse and half is halves[0] else units.popleft())
        is_meeting_due = units and added % _UNITS_BETWEEN_MEETINGS == 0
        if is_meeting_due and _meet(form, sets, halves, budget)[0] == form.target:
            break
    total, ends = _meet(form, sets, halves, budget)
    if total < 0:
        return Found(None, None)
    slack = sets.widest_closed_gap if total == form.target else 0
    ways = (
        x.backtrack(count, end - slack, end) for x, (count, end) in zip(halves, ends, strict=True)
    )
    return Found(form.selection(itertools.chain(*ways)), total)


def _meet(
    form: StandardForm, sets: MergedRanges, halves: list[Listing[Ranges]], budget: Budget
) -> tuple[int, list[tuple[int, int]]]:
    """Return the best total of both halves together, or -1, and each half's count and total."""
    best: tuple[int, list[tuple[int, int]]] = -1, []
    limit = form.target + form.origin  # each half's totals include the origin
    for (i, left), (j, right) in itertools.product(*(x.by_count.items() for x in halves)):
        if not halves[0].allows(i + j):
            continue
        budget.spend(_STEP_WORK)
        budget.check_time(_RANGE_WORK * len(left[0]))
        partners = right[0].searchsorted(limit - left[0], side="right") - 1
        budget.check_time()
        reach = np.where(partners >= 0, left[1] + right[1][partners], -1)
        if min(int(reach[row := reach.argmax()]), limit) - form.origin > best[0]:
            second = sets.highest(right, limit - int(left[0][row]))
            first = sets.highest(left, limit - second)
            best = first + second - form.origin, [(i, first), (j, second)]
    return best
