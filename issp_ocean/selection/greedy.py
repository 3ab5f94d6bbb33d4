"""A good feasible selection in near-linear time."""

import math

import numpy as np

from issp_ocean.integers import Bools, Ints, count_that_fit, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.selection.values import worth

_MAX_PASSES = 32


def greedy(problem: Problem) -> Bools:
    """Fill the target in a scattered order, or by size where that leaves a gap hard to close."""
    selected = _first_fit(problem, _scattered(len(problem)))
    total = worth(problem, selected)
    if total == problem.target or selected.all():
        return selected
    # A swap gains about the spread of the lowers, so a wider gap calls for another count.
    sample = np.sort(problem.lower[:: len(problem) // 256 + 1])
    if problem.target - total <= sample[3 * len(sample) // 4] - sample[len(sample) // 4]:
        return selected
    by_size = _longest_run(problem)
    return by_size if worth(problem, by_size) > total else selected


def _scattered(n: int) -> Ints:
    """A fixed shuffle. It leaves selected and unselected intervals of every size, to swap."""
    stride = int(n * 0.618) or 1
    while math.gcd(stride, n) > 1:
        stride += 1
    return np.arange(n) * stride % max(n, 1)


def _first_fit(problem: Problem, order: Ints) -> Bools:
    selected = np.zeros(len(problem), dtype=bool)
    room, sizes = problem.target, problem.lower[order]
    for _ in range(_MAX_PASSES):
        count = count_that_fit(sizes, room)
        selected[order[:count]] = True
        room -= int(sizes[:count].sum())
        still_fit = count + np.flatnonzero(sizes[count:] <= room)
        if not len(still_fit):
            break
        order, sizes = order[still_fit], sizes[still_fit]
    return selected


def _longest_run(problem: Problem) -> Bools:
    """As many intervals as can fit, taken in a run as far up the sorted order as it fits."""
    order = np.argsort(problem.lower, kind="stable")
    sizes = problem.lower[order]
    count = count_that_fit(sizes, problem.target)
    room = problem.target - exact_sum(sizes[:count])
    start = count_that_fit(sizes[count:] - sizes[: len(sizes) - count], room)
    selected = np.zeros(len(problem), dtype=bool)
    selected[order[start : start + count]] = True
    return selected
