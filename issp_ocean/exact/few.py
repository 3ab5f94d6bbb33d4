"""A few intervals out of many, by meeting in the middle: 4 of 1,000 is two lists of pairs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from issp_ocean.exact.budget import Budget
from issp_ocean.integers import Bools, ExactInts, Ints, dtype_for, largest
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules
from issp_ocean.selection.values import span

_WORK_PER_SUBSET = 250
_BYTES_PER_SUBSET = 120
_STEP_WORK = 50_000
_MAX_COUNT = 24  # past this, listing by halves of the intervals is always cheaper


@dataclass(frozen=True)
class _Subsets:
    """Those of one size, by their summed lowers."""

    members: NDArray[np.int32]
    lows: ExactInts
    highs: ExactInts


def few_work(problem: Problem) -> float:
    """The work that :func:`best_of_few` takes, or infinity if it does not apply."""
    rules = problem.rules
    if rules is None or np.count_nonzero(rules.required[rules.unit]) > rules.required.sum():
        return math.inf  # a required group
    needed = int(rules.required.sum())
    if rules.most - needed > _MAX_COUNT:
        return math.inf
    counts = range(rules.fewest - needed, rules.most - needed + 1)
    subsets = sum(math.comb(len(problem) - needed, (count + 1) // 2) for count in counts)
    return _STEP_WORK * len(counts) + _WORK_PER_SUBSET * float(subsets)


def best_of_few(problem: Problem, least: int, budget: Budget) -> Bools | None:
    """The selection with the greatest total from ``least`` to the target, if there is one."""
    rules = problem.rules
    assert rules
    base = rules.required[rules.unit]
    free, needed = np.flatnonzero(~base), int(base.sum())
    low, high = span(problem, base)
    room, wanted = problem.target - low, problem.target - high
    reach = max(
        abs(room), abs(wanted), _MAX_COUNT * max(map(largest, (problem.lower, problem.upper)))
    )
    lower, upper = (x[free].astype(dtype_for(reach)) for x in (problem.lower, problem.upper))
    units = rules.unit[free]
    lists: dict[int, _Subsets] = {}
    best, beaten = None, least - high - 1
    for count in range(rules.fewest - needed, rules.most - needed + 1):
        sizes = count // 2, (count + 1) // 2
        for size in set(sizes) - lists.keys():
            subsets = math.comb(len(free), size) * (1 if lower.dtype != object else 4)
            budget.spend(_WORK_PER_SUBSET * subsets, _BYTES_PER_SUBSET * subsets)
            lists[size] = _list_subsets(lower, upper, units, size, rules)
        lists = {size: lists[size] for size in sizes}
        if found := _meet(lists[sizes[0]], lists[sizes[1]], units, room, (beaten, wanted), budget):
            beaten, members = found
            best = base.copy()
            best[free[members]] = True
        if beaten >= wanted:
            break
    return best


def _list_subsets(
    lower: ExactInts, upper: ExactInts, units: Ints, size: int, rules: Rules
) -> _Subsets:
    members = np.zeros((1, 0), dtype=np.int32)
    lows, highs = np.zeros(1, lower.dtype), np.zeros(1, lower.dtype)
    for _ in range(size):  # extend each subset by each later interval
        firsts = members[:, -1] + 1 if members.size else np.zeros(len(members), dtype=np.int32)
        lengths = len(lower) - firsts
        parent = np.repeat(np.arange(len(members)), lengths)
        added = np.arange(len(parent)) + (firsts + lengths - lengths.cumsum())[parent]
        if rules.has_groups:
            is_new = (units[members[parent]] != units[added, None]).all(axis=1)
            parent, added = parent[is_new], added[is_new]
        members = np.column_stack([members[parent], added.astype(np.int32)])
        lows, highs = lows[parent] + lower[added], highs[parent] + upper[added]
    order = np.argsort(lows)
    return _Subsets(members[order], lows[order], highs[order])


def _meet(
    left: _Subsets, right: _Subsets, units: Ints, room: int, goal: tuple[int, int], budget: Budget
) -> tuple[int, Ints] | None:
    """The two subsets with no unit in common whose lowers fit and whose uppers come highest.

    They must pass ``goal[0]``, and nothing is better than ``goal[1]``. Every left subset starts at
    the last partner that fits, and steps down for as long as an earlier one could do better.
    """
    (beaten, wanted), best = goal, None
    highest_so_far = np.maximum.accumulate(right.highs)
    rows = np.arange(len(left.lows))
    partners = np.searchsorted(right.lows, room - left.lows, side="right") - 1
    while beaten < wanted:
        rows, partners = rows[partners >= 0], partners[partners >= 0]
        has_hope = left.highs[rows] + highest_so_far[partners] > beaten
        rows, partners = rows[has_hope], partners[has_hope]
        if not len(rows):
            break
        budget.spend(_STEP_WORK)
        mine, theirs = units[left.members[rows]], units[right.members[partners]]
        apart = np.flatnonzero((mine[:, :, None] != theirs[:, None, :]).all(axis=(1, 2)))
        highs = left.highs[rows[apart]] + right.highs[partners[apart]]
        if len(apart) and highs.max() > beaten:
            beaten, pair = int(highs.max()), apart[highs.argmax()]
            best = beaten, np.concatenate([left.members[rows[pair]], right.members[partners[pair]]])
        partners = partners - 1
    return best
