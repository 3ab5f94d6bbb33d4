"""Choose neighbourhoods that may lower the incumbent's cost.

A *toggle* is the least change to a selection: it adds an interval, drops one, or swaps two members
of a group. Its reduced cost is its cost at the *price*, which is the total's Lagrange multiplier. A
toggle whose reduced cost is more than the gap between the incumbent and the dual bound is in no
cheaper answer. Of the others, a neighbourhood takes mostly the cheapest. The price and the weight
of the square are drawn anew each time, since no one value suits every neighbourhood.
"""

from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.margin import Margin, Valuation, leeways
from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.prices import preferred_end
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.toggles import NONE, Toggles, count_room, toggles_of
from issp_ocean.classical.values import Answer, span
from issp_ocean.common.integers import ExactInts, Floats, exact_sum
from issp_ocean.problem import Problem

# The range from which a neighbourhood's price is drawn. At 0 it is the dual bound's multiplier, and
# at 1 it is the incumbent's marginal cost. A wider range finds more kinds of saving, but misses
# more often.
_BLEND = -0.5, 1.5
# The range of log2 of a factor on the builders' weight for the square. A light square lets the
# costs show, and a heavy one keeps the total right.
_LOG2_WEIGHT = -11, 5
# That range opens over this many neighbourhoods. The first ones stay near the builders' weight,
# which is the safest guess for a paid sampler that gets only a few calls.
_NEIGHBOURHOODS_TO_FULL_RANGE = 4
# The greatest standard deviation of the noise on the log of the reduced costs, by which toggles are
# chosen. More gives more varied neighbourhoods, but with dearer toggles.
_MAX_NOISE = 2
# How many toggles are examined for each move, since some clash. More fill a neighbourhood more
# surely, but take longer.
_CANDIDATES_PER_MOVE = 4


@dataclass(frozen=True)
class PricedNeighbourhood:
    """Holds a neighbourhood, with what is needed to build its priced model.

    Attributes:
        neighbourhood: The incumbent's selection, and the moves that may be made from it.
        margin: What each move adds to the reduced cost and to the total.
        weight_factor: The factor on the default weight of the square.
    """

    neighbourhood: Neighbourhood
    margin: Margin
    weight_factor: float


def priced_neighbourhood(
    state: SearchState, size: int, number: int, rng: np.random.Generator
) -> PricedNeighbourhood | None:
    """Draw a neighbourhood of the incumbent, mostly of the toggles of least reduced cost.

    Args:
        state: The search state, with the incumbent and the Lagrange multipliers.
        size: The most moves.
        number: How many such neighbourhoods came before this one.
        rng: The source of variety.

    Returns:
        The neighbourhood, or None if no move is possible.
    """
    problem, prices, current = state.problem, state.prices, state.incumbent
    assert prices and problem.costs
    start, excess = current.selected, prices.excess_below(current.cost)
    toggles = toggles_of(problem, start, np.arange(len(problem)))
    toggles = toggles[toggles.change(prices.reduced) <= excess]
    bound_price = prices.price / prices.scale
    price = bound_price + rng.uniform(*_BLEND) * (
        _marginal_price(problem, current, bound_price) - bound_price
    )
    valuation = Valuation.at(problem, price)
    unit = float(problem.costs.unit)
    reduced = valuation.reduced - unit * prices.count_price / prices.scale
    gap = unit * (excess + prices.scale) / prices.scale

    noise = np.exp(rng.normal(0, _MAX_NOISE * rng.random(), len(toggles)))
    order = np.argsort((np.maximum(toggles.change(reduced), 0) + gap / size) * noise)
    toggles = toggles[order[: _CANDIDATES_PER_MOVE * size]]
    rows = _compatible_moves(problem, toggles, count_room(problem, start), size)
    if not len(rows):
        return None

    def change_by_move(numbers: Floats) -> Floats:
        # The appended 0 is what the padding, NONE, picks out.
        return np.asarray(np.append(toggles.change(numbers), 0)[rows].sum(axis=1))

    margin = Margin(
        valuation.price,
        preferred_end(prices.goal, price) - exact_sum(valuation.preferred[start]),
        change_by_move(valuation.reduced),
        change_by_move(valuation.preferred.astype(float)),
        *leeways(problem, valuation, start, prices.goal),
    )
    neighbourhood = Neighbourhood.of(problem, start, span(problem, start), toggles.grouped(rows))
    spread = min(1, number / _NEIGHBOURHOODS_TO_FULL_RANGE)
    return PricedNeighbourhood(neighbourhood, margin, 2 ** (spread * rng.uniform(*_LOG2_WEIGHT)))


def _marginal_price(problem: Problem, answer: Answer, near: float) -> float:
    """Return the price nearest to ``near`` at which an answer's values are the cheapest ones."""
    assert problem.costs and answer.values is not None
    rates = problem.costs.per_step.astype(float)
    topped_up = rates[answer.selected & (answer.values > problem.lower)]
    with_room = rates[answer.selected & (answer.values < problem.upper)]
    return float(with_room.min(initial=topped_up.max(initial=near)))


def _compatible_moves(
    problem: Problem, toggles: Toggles, room: dict[int, int], size: int
) -> ExactInts:
    """Return up to ``size`` moves that can all be made together, as rows of two toggle numbers.

    No two moves change the same interval or group. A move is one toggle, padded with ``NONE``,
    while ``room`` lets the count go that way. After that it is two toggles that keep the count.
    """
    rows: list[tuple[int, int]] = []
    used: set[int] = set()
    waiting: dict[int, list[int]] = {-1: [], 1: []}  # unpaired toggles, by their change of count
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
