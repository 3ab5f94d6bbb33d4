"""Small cores, solved by meeting in the middle: quick when many selections reach the bound."""

import numpy as np

from issp_ocean.exact.budget import Budget
from issp_ocean.integers import Bools, ExactInts
from issp_ocean.selection.core import Core
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.values import span
from issp_ocean.selection.walk import Walk

_BYTES_PER_SUBSET = 400  # enough for Python ints
_WORK_PER_SUBSET = 200
_WORK_PER_INTERVAL = 10
_MAX_SMALLEST, _SUBSETS_PER_TOTAL = 26, 4
_SORTED_AT_ONCE = 100


def improve_by_cores(
    standing: Standing, walk: Walk, size: int, patience: int, budget: Budget
) -> None:
    """Walk until there is nothing to find, or ``patience`` cores in a row find nothing better."""
    subsets = 2 ** ((size + 1) // 2)
    work = _WORK_PER_SUBSET * subsets + _WORK_PER_INTERVAL * len(standing.problem)
    walk.stalls = 0
    while walk.has_work and walk.stalls < patience:
        budget.spend(work, subsets * _BYTES_PER_SUBSET)
        if core := walk.next_core(size, octaves=size * 2 // 3):
            rows = closest_rows(core, standing.goal()[1])
            standing.keep(core.best_answer(standing.problem, rows))
            walk.follow(core, rows)


def improve_by_smallest(standing: Standing, budget: Budget) -> None:
    """One core of the smallest intervals, which takes no search to choose.

    It has just enough of them to make every total near the goal likely, if that is few.
    """
    problem, selected = standing.problem, standing.best.selected
    if problem.rules or len(problem) <= 2 * _MAX_SMALLEST or not standing.needs_total:
        return
    budget.spend(_WORK_PER_INTERVAL * len(problem))
    sizes, half = abs(problem.lower), _MAX_SMALLEST // 2
    ons, offs = (
        x[np.argsort(sizes[x])[:half]]
        if len(x) < _SORTED_AT_ONCE
        else x[np.argpartition(sizes[x], half)[:half]]
        for x in map(np.flatnonzero, (selected, ~selected))
    )
    chosen = np.concatenate([ons, offs])
    chosen = chosen[np.argsort(sizes[chosen])]
    # The subsets should outnumber the totals that they spread over.
    spread = sizes[chosen].cumsum(dtype=float) / (
        1 + int((problem.upper - problem.lower)[chosen].sum())
    )
    is_enough = (2.0 ** np.arange(1, len(chosen) + 1) >= _SUBSETS_PER_TOTAL * spread) & (
        sizes[chosen].cumsum(dtype=float) > 2 * standing.miss
    )
    if is_enough.any():
        moves = list(chosen[: is_enough.argmax() + 1, None])
        core = Core.of(problem, selected, span(problem, selected), moves)
        standing.keep(core.best_answer(problem, closest_rows(core, standing.goal()[1])))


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
