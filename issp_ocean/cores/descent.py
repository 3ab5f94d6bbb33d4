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
from issp_ocean.selection.prices import Prices, preferred_end
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.toggles import NONE, Toggles, count_room, toggles_of
from issp_ocean.selection.values import Answer, answer_of, rank, span

# docs/performance.md has the measurements behind these. Each core draws anew from each range.
_BLEND = -0.5, 1.5  # its price: 0 is the bound's, and 1 is the current answer's own margin
_LOG2_WEIGHT = -11, 5  # its weight on a mismatch, against the one that the builders would take
_CORES_TO_FULL_RANGE = 4  # the first ones stay nearer to that, as a paid sampler gets only a few
_MAX_NOISE = 2  # on the logarithm of the reduced costs by which its toggles are chosen
_CANDIDATES_PER_MOVE = 4
_KICK_AFTER = 8  # cores that find nothing cheaper


@dataclass(frozen=True)
class PricedCore:
    """A core, and what its moves do to the cost and to the total at a price."""

    core: Core
    margin: Margin
    weight_factor: float


class Descent:
    """Goes from answer to cheaper answer. When stuck, it forces a large toggle and goes on."""

    def __init__(self, standing: Standing, rng: np.random.Generator) -> None:
        self._standing, self._rng = standing, rng
        self._home = self._current = standing.incumbent
        self._held = NONE  # the unit of the forced toggle
        self._stuck = self._cores = 0

    def next_core(self, size: int) -> PricedCore | None:
        """Moves from the current answer, mostly those of least reduced cost."""
        standing, rng = self._standing, self._rng
        problem, prices = standing.problem, standing.prices
        assert prices and problem.costs
        if self._home is not standing.incumbent or self._stuck >= _KICK_AFTER:
            self._restart(prices)
        self._stuck += 1
        start, toggles = self._current.selected, self._undecided(prices)
        own = prices.price / prices.scale
        price = own + rng.uniform(*_BLEND) * (_marginal_price(problem, self._current, own) - own)
        valuation = Valuation.at(problem, price)
        unit = float(problem.costs.unit)
        reduced = valuation.reduced - unit * prices.count_price / prices.scale
        gap = unit * (prices.excess_below(standing.incumbent.cost) + prices.scale) / prices.scale

        excesses = toggles.change(reduced)
        noise = np.exp(rng.normal(0, _MAX_NOISE * rng.random(), len(toggles)))
        order = np.argsort((np.maximum(excesses, 0) + gap / size) * noise)
        toggles = toggles[order[: _CANDIDATES_PER_MOVE * size]]
        rows = _compatible(problem, toggles, count_room(problem, start), size)
        if not len(rows):
            self._stuck = _KICK_AFTER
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
        spread = min(1, self._cores / _CORES_TO_FULL_RANGE)
        self._cores += 1
        return PricedCore(core, margin, 2 ** (spread * rng.uniform(*_LOG2_WEIGHT)))

    def follow(self, answer: Answer | None) -> None:
        problem = self._standing.problem
        if answer and rank(problem, answer) < rank(problem, self._current):
            self._current, self._stuck = answer, 0

    def _undecided(self, prices: Prices) -> Toggles:
        """The toggles that an answer cheaper than the best could take."""
        problem = self._standing.problem
        toggles = toggles_of(problem, self._current.selected, np.arange(len(problem)))
        is_open = toggles.change(prices.reduced) <= prices.excess_below(
            self._standing.incumbent.cost
        )
        return toggles[is_open & (toggles.units(problem) != self._held)]

    def _restart(self, prices: Prices) -> None:
        standing, problem = self._standing, self._standing.problem
        is_stuck, was_held = self._home is standing.incumbent, self._held != NONE
        self._home = self._current = standing.incumbent
        self._held, self._stuck = NONE, 0
        if not is_stuck or was_held or not len(toggles := self._undecided(prices)):
            return
        # Cores seldom take a large toggle, as it needs many small ones to make up for it.
        chances = toggles.change(prices.preferred).astype(float) ** 2 + 1
        toggle = toggles[self._rng.choice(len(toggles), 1, p=chances / chances.sum())]
        kicked = toggle.apply(standing.incumbent.selected)
        if not problem.rules or problem.rules.hold(kicked[None])[0]:
            answer = answer_of(problem, kicked)
            # Improvements are the sampler's work.
            if rank(problem, answer) >= rank(problem, standing.incumbent):
                self._current, self._held = answer, int(toggle.units(problem)[0])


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
