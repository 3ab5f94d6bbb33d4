"""A greedy pass finds a good selection whose total is at most the target, in near-linear time.

It starts from the lowest selection that keeps the rules. It then makes toggles, which each add,
drop or swap one interval, toward the highest selection for as long as they fit. The result is the
first incumbent of both solvers.
"""

import math

import numpy as np

from issp_ocean.classical.sides import highest, lowest
from issp_ocean.classical.toggles import NONE, Toggles, between
from issp_ocean.classical.values import span
from issp_ocean.common.integers import Bools, ExactInts, Ints, count_that_fit, exact_sum
from issp_ocean.problem import Problem

# Each pass of first fit fills more of the room that is left, and scans the toggles again.
_MAX_PASSES = 32
_GOLDEN_RATIO = 0.618  # a stride of this share spreads any run of toggles evenly
_SIZES_SAMPLED = 256  # a larger sample estimates the spread of the sizes better, but more slowly


def greedy(problem: Problem) -> Bools | None:
    """Return a selection that keeps the rules and nears the target from below, or None.

    None means that no selection which keeps the rules is within the target.
    """
    start = lowest(problem)
    low, high = span(problem, start) if start.any() else (0, 0)
    if low > problem.target or (problem.rules and problem.rules.fewest > problem.rules.most):
        return None
    end = highest(problem)
    if problem.rules or start.any() or not end.all():
        toggles = between(problem, start, end)
        sizes, gains = toggles.change(problem.lower), toggles.change(problem.upper)
    else:  # every toggle adds one interval, so there is no need to work them out
        toggles = Toggles(np.arange(len(problem)), np.broadcast_to(NONE, len(problem)))
        sizes, gains = problem.lower, problem.upper
    room, wanted = problem.target - low, problem.target - high
    taken = _first_fit(sizes, _scattered(len(sizes)), room)
    gained = exact_sum(gains[taken])
    # A swap gains about the spread of the sizes, so a wider gap calls for another count.
    if gained < wanted and len(taken) < len(toggles) and wanted - gained > _spread(sizes):
        by_size = _longest_run(sizes, room)
        taken = by_size if exact_sum(gains[by_size]) > gained else taken
    return toggles[taken].apply(start)


def topped_up(problem: Problem, start: Bools, reduced: ExactInts, limit: int) -> Bools:
    """Return ``start`` with whatever else fits under a limit on the total.

    Toggles are tried in ascending order of their reduced cost divided by their size.
    """
    toggles = between(problem, start, highest(problem))
    toggles = toggles[toggles.change(problem.lower) > 0]
    sizes, room = toggles.change(problem.lower), limit - span(problem, start)[0]
    order = np.argsort(toggles.change(reduced).astype(float) / sizes.astype(float), kind="stable")
    return toggles[_first_fit(sizes, order, room)].apply(start) if room > 0 else start


def _spread(sizes: ExactInts) -> int:
    """Return the interquartile range of a sample of the sizes."""
    sample = np.sort(sizes[:: len(sizes) // _SIZES_SAMPLED + 1])
    return int(sample[3 * len(sample) // 4] - sample[len(sample) // 4])


def _scattered(n: int) -> Ints:
    """Return a fixed shuffle of ``range(n)``.

    Filling in this order leaves intervals of every size both on and off, for later swaps.
    """
    stride = int(n * _GOLDEN_RATIO) or 1
    while math.gcd(stride, n) > 1:
        stride += 1
    return np.arange(n) * stride % max(n, 1)


def _first_fit(sizes: ExactInts, order: Ints, room: int) -> Ints:
    """Return the indices that are taken by going through ``order`` and taking what fits."""
    sizes, taken = sizes[order], []
    for _ in range(_MAX_PASSES):
        count = count_that_fit(sizes, room)
        taken.append(order[:count])
        room -= exact_sum(sizes[:count])
        still_fit = count + np.flatnonzero(sizes[count:] <= room)
        if not len(still_fit):
            break
        order, sizes = order[still_fit], sizes[still_fit]
    return np.concatenate(taken)


def _longest_run(sizes: ExactInts, room: int) -> Ints:
    """Return the indices of as many sizes as can fit, as the highest such run in sorted order."""
    order = np.argsort(sizes, kind="stable")
    sizes = sizes[order]
    count = count_that_fit(sizes, room)
    room -= exact_sum(sizes[:count])
    start = count_that_fit(sizes[count:] - sizes[: len(sizes) - count], room)
    return order[start : start + count]
