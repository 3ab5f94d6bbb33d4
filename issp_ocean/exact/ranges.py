"""Reachable totals as merged ranges, built in two halves that meet in the middle.

Wide intervals merge into few ranges. Points with large numbers never merge, and then each half
holds only the square root of all the selections.
"""

from typing import TypeAlias

import numpy as np

from issp_ocean.exact.budget import Budget
from issp_ocean.exact.trail import Trail
from issp_ocean.integers import Bools, Ints
from issp_ocean.problem import Problem

Ranges: TypeAlias = tuple[Ints, Ints]  # sorted starts and ends, with gaps between the ranges

STEP_WORK = 20_000
_RANGE_WORK = 50
_BYTES_TO_ADVANCE = 96  # for each range: two copies of twice as many, and the sort's buffer


def solve_by_ranges(problem: Problem, budget: Budget) -> Bools:
    """An optimal selection of a reduced problem."""
    target = problem.target
    lower, upper = problem.lower.tolist(), problem.upper.tolist()

    def advance(ranges: Ranges, index: int) -> Ranges:
        count = len(ranges[0])
        held = left.bytes_held + right.bytes_held
        budget.spend(STEP_WORK + _RANGE_WORK * count, held + _BYTES_TO_ADVANCE * count)
        return _extend(ranges, lower[index], upper[index], target)

    nothing = np.zeros(1, dtype=np.int64)
    left, right = (
        Trail((nothing, nothing), advance, lambda r: 2 * r[0].nbytes + 300, budget.max_bytes // 8)
        for _ in range(2)
    )
    # Intervals that are wide for their size close the gaps soonest.
    order = np.argsort(problem.lower / (problem.upper - problem.lower + 1), kind="stable")
    for done, index in enumerate(order.tolist(), 1):
        min(left, right, key=lambda half: len(half.state[0])).add(index)
        if done % 32 == 0 and sum(_meet(left.state, right.state, target)) == target:
            break

    selected = np.zeros(len(problem), dtype=bool)
    for half, total in zip((left, right), _meet(left.state, right.state, target), strict=True):
        for index, before in half.backwards():
            if _highest(before, total) != total:
                selected[index] = True
                total = _highest(before, total - lower[index])
    return selected


def _extend(ranges: Ranges, lower: int, upper: int, target: int) -> Ranges:
    starts, ends = ranges
    fit = starts.searchsorted(target - lower, side="right")
    starts = np.concatenate([starts, starts[:fit] + lower])
    ends = np.concatenate([ends, np.minimum(ends[:fit] + upper, target)])
    # A union can sort its starts and ends apart. A stable sort merges two runs in linear time.
    starts.sort(kind="stable")
    ends.sort(kind="stable")
    is_gap = np.ones(len(starts) + 1, dtype=bool)
    np.greater(starts[1:], ends[:-1] + 1, out=is_gap[1:-1])
    return starts[is_gap[:-1]], ends[is_gap[1:]]


def _highest(ranges: Ranges, limit: int) -> int:
    """The greatest reachable total that is at most ``limit``."""
    starts, ends = ranges
    return min(limit, int(ends[starts.searchsorted(limit, side="right") - 1]))


def _meet(left: Ranges, right: Ranges, target: int) -> tuple[int, int]:
    """A total from each half, with the best sum that is at most the target."""
    partners = right[0].searchsorted(target - left[0], side="right") - 1
    best = int((left[1] + right[1][partners]).argmax())
    right_total = _highest(right, target - int(left[0][best]))
    return _highest(left, target - right_total), right_total
