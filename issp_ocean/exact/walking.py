"""Small cores, solved by meeting in the middle: quick when many selections reach the bound.

This is the walk that a sampler gets, with enumeration in the sampler's place. It finds incumbents,
and proves nothing but that one has met a bound.
"""

import numpy as np

from issp_ocean.cores.core import Core
from issp_ocean.cores.walk import Walk
from issp_ocean.exact.budget import Budget
from issp_ocean.integers import Bools, ExactInts, exact_sum
from issp_ocean.problem.copies import replace, subset
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.sides import lowest
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.values import span

_SIZES = (0, 22), (12, 28), (32, 32)  # the moves in a core, once so many in a row found nothing
_PATIENCE = 232  # such cores
_WORK_PER_CORE = 500_000
_BYTES_PER_SUBSET = 400  # enough for Python ints
_WORK_PER_SUBSET = 200
_WORK_PER_INTERVAL = 10
_MIN_SMALLEST, _MAX_SMALLEST, _SUBSETS_PER_TOTAL = 12, 30, 4
_OTHERS = 2  # at least, to come near the goal with
_MAX_FOR_SMALLEST = 20_000  # intervals; among more, a second start costs more than a walk


class Walker:
    """Takes a walk's turns. Its cores grow while they find nothing, and in the end it gives up."""

    def __init__(self, walk_type: type[Walk]) -> None:
        self._walk_type, self._size = walk_type, 0
        self._walk: Walk | None = None

    def __call__(self, standing: Standing, budget: Budget) -> None:
        if self._walk is None:
            self._walk = self._walk_type(standing, np.random.default_rng(0))
        walk, problem = self._walk, standing.problem
        while walk.has_work and walk.stalls < _PATIENCE:
            self._size = max([self._size, *(x for stalls, x in _SIZES if walk.stalls >= stalls)])
            budget.spend(_WORK_PER_CORE + _WORK_PER_INTERVAL * len(problem))
            if core := walk.next_core(self._size, octaves=self._size * 2 // 3):
                # Under a tight count, it may have far fewer moves than were asked for.
                subsets = 2 ** ((len(core.moves) + 1) // 2)
                budget.spend(_WORK_PER_SUBSET * subsets, subsets * _BYTES_PER_SUBSET)
                rows = closest_rows(core, walk.goal()[1])
                standing.keep(core.best_answer(problem, rows))
                walk.follow(core, rows)


def improve_by_smallest(standing: Standing, budget: Budget) -> None:
    """One core that takes no search: the smallest intervals, with the others near the goal."""
    problem, rules = standing.problem, standing.problem.rules
    free = np.flatnonzero(~rules.required[rules.unit]) if rules else np.arange(len(problem))
    if (
        not 2 * _MIN_SMALLEST < len(free) <= _MAX_FOR_SMALLEST
        or (rules and (rules.has_groups or rules.most < _MIN_SMALLEST // 2))
        or not standing.needs_total
    ):
        return
    most = min(_MAX_SMALLEST, len(free) - _OTHERS)
    small = free[np.argpartition(abs(problem.lower[free]), most)[:most]]
    small = small[np.argsort(abs(problem.lower[small]))]
    # Just so many that their subsets outnumber the totals that they spread over.
    widths = (problem.upper - problem.lower)[small]
    spreads = abs(problem.lower[small]).cumsum(dtype=float) / (1 + widths.cumsum(dtype=float))
    are_enough = 2.0 ** np.arange(1, most + 1) >= _SUBSETS_PER_TOTAL * spreads
    are_enough[:_MIN_SMALLEST] = False
    if not are_enough.any():
        return
    small = small[: are_enough.argmax() + 1]
    budget.spend(_WORK_PER_SUBSET * (2 ** (len(small) // 2) + len(problem)))
    others, goal = np.delete(np.arange(len(problem)), small), standing.goal()[1]
    rest = subset(replace(problem, target=goal - exact_sum(problem.lower[small]) // 2), others)
    start, near = np.zeros(len(problem), dtype=bool), greedy(rest)
    start[others] = lowest(rest) if near is None else near
    core = Core.of(problem, start, span(problem, start), list(small[:, None]))
    answer = core.best_answer(problem, closest_rows(core, goal))
    if answer and (not rules or rules.hold(answer.selected[None])[0]):
        standing.keep(answer)


def closest_rows(core: Core, limit: int) -> Bools:
    """The subset of the moves that comes highest within a limit, and the least that passes it."""
    half = len(core.moves) // 2
    lows, highs = (_subset_sums(c[:half]) for c in (core.low_change, core.high_change))
    other_lows, other_highs = (_subset_sums(c[half:]) for c in (core.low_change, core.high_change))
    order = np.argsort(other_lows)
    other_lows, other_highs = other_lows[order], other_highs[order]
    fits = np.searchsorted(other_lows, limit - core.low - lows, side="right")
    pairs = []
    if len(under := np.flatnonzero(fits > 0)):
        reach = highs[under] + np.maximum.accumulate(other_highs)[fits[under] - 1]
        first = under[reach.argmax()]
        pairs.append((first, other_highs[: fits[first]].argmax()))
    if len(over := np.flatnonzero(fits < len(order))):
        first = over[(lows[over] + other_lows[fits[over]]).argmin()]
        pairs.append((first, fits[first]))
    masks = np.array([first + (order[second] << half) for first, second in pairs])
    rows: Bools = (masks[:, None] >> np.arange(len(core.moves))) & 1 == 1
    return rows


def _subset_sums(changes: ExactInts) -> ExactInts:
    """The sum of every subset, indexed by its bit mask."""
    sums = np.zeros(2 ** len(changes), dtype=changes.dtype)
    for bit, change in enumerate(changes):
        np.add(sums[: 2**bit], change, out=sums[2**bit : 2 ** (bit + 1)])
    return sums
