"""Cores for lowering the cost: a few of the toggles that the prices leave undecided.

A toggle whose reduced cost is more than the gap between the incumbent and the dual bound is in no
cheaper answer. Of the others, a core takes mostly the cheapest. Its price and its weight are drawn
anew each time, since no one value suits every core.
"""

from dataclasses import dataclass

import numpy as np

from issp_ocean.cores.core import Core
from issp_ocean.integers import ExactInts, Floats, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.selection.margin import Margin, Valuation, leeways
from issp_ocean.selection.prices import preferred_end
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.toggles import NONE, Toggles, count_room, toggles_of
from issp_ocean.selection.values import Answer, span

# Each core draws anew from each range.
_BLEND = -0.5, 1.5  # its price: 0 is the bound's, and 1 is the current answer's own margin
_LOG2_WEIGHT = -11, 5  # its weight on a mismatch, against the one that the builders would take
_CORES_TO_FULL_RANGE = 4  # the first ones stay nearer to that, as a paid sampler gets only a few
_MAX_NOISE = 2  # on the logarithm of the reduced costs by which its toggles are chosen
_CANDIDATES_PER_MOVE = 4


@dataclass(frozen=True)
class PricedCore:
    """A core, and what its moves do to the cost and to the total at a price."""

    core: Core
    margin: Margin
    weight_factor: float


def priced_core(
    standing: Standing, size: int, number: int, rng: np.random.Generator
) -> PricedCore | None:
    """Moves from the incumbent, mostly those of least reduced cost. Cores count from 0."""
    problem, prices, current = standing.problem, standing.prices, standing.incumbent
    assert prices and problem.costs
    start, excess = current.selected, prices.excess_below(current.cost)
    toggles = toggles_of(problem, start, np.arange(len(problem)))
    toggles = toggles[toggles.change(prices.reduced) <= excess]
    own = prices.price / prices.scale
    price = own + rng.uniform(*_BLEND) * (_marginal_price(problem, current, own) - own)
    valuation = Valuation.at(problem, price)
    unit = float(problem.costs.unit)
    reduced = valuation.reduced - unit * prices.count_price / prices.scale
    gap = unit * (excess + prices.scale) / prices.scale

    noise = np.exp(rng.normal(0, _MAX_NOISE * rng.random(), len(toggles)))
    order = np.argsort((np.maximum(toggles.change(reduced), 0) + gap / size) * noise)
    toggles = toggles[order[: _CANDIDATES_PER_MOVE * size]]
    rows = _compatible(problem, toggles, count_room(problem, start), size)
    if not len(rows):
        return None

    def of_moves(numbers: Floats) -> Floats:
        return np.asarray(np.append(toggles.change(numbers), 0)[rows].sum(axis=1))

    margin = Margin(
        valuation.price,
        preferred_end(prices.goal, price) - exact_sum(valuation.preferred[start]),
        of_moves(valuation.reduced),
        of_moves(valuation.preferred.astype(float)),
        *leeways(problem, valuation, start, prices.goal),
    )
    core = Core.of(problem, start, span(problem, start), toggles.grouped(rows))
    spread = min(1, number / _CORES_TO_FULL_RANGE)
    return PricedCore(core, margin, 2 ** (spread * rng.uniform(*_LOG2_WEIGHT)))


def _marginal_price(problem: Problem, answer: Answer, near: float) -> float:
    """The price nearest to this one at which the answer's values are the preferred ones."""
    assert problem.costs and answer.values is not None
    rates = problem.costs.per_step.astype(float)
    topped_up = rates[answer.selected & (answer.values > problem.lower)]
    with_room = rates[answer.selected & (answer.values < problem.upper)]
    return float(with_room.min(initial=topped_up.max(initial=near)))


def _compatible(problem: Problem, toggles: Toggles, room: dict[int, int], size: int) -> ExactInts:
    """Moves of one toggle, or of two where the count has no room, that share no unit."""
    rows: list[tuple[int, int]] = []
    used: set[int] = set()
    waiting: dict[int, list[int]] = {-1: [], 1: []}
    for toggle, (unit, count) in enumerate(
        zip(toggles.units(problem).tolist(), toggles.counts.tolist(), strict=True)
    ):
        if unit in used or len(rows) == size:
            continue
        used.add(unit)
        if not count or room[count]:
            room = room | {count: room.get(count, 0) - 1}
            rows.append((toggle, NONE))
        elif waiting[-count]:
            rows.append((toggle, waiting[-count].pop()))
        else:
            waiting[count].append(toggle)
    return np.array(rows, dtype=np.int64).reshape(-1, 2)
