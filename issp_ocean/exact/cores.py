"""Small cores, solved by meeting in the middle: quick when many selections reach the bound."""

import numpy as np

from issp_ocean.exact.budget import Budget
from issp_ocean.integers import Bools, ExactInts
from issp_ocean.selection.core import Core
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.walk import Walk

_BYTES_PER_SUBSET = 400  # enough for Python ints
_WORK_PER_SUBSET = 200
_WORK_PER_INTERVAL = 10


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
