"""The turns of the methods that prove the least cost, once the total is settled."""

import numpy as np

from issp_ocean.exact.budget import Budget
from issp_ocean.exact.cost_table import cheapest_by_table
from issp_ocean.exact.excess import least_excess
from issp_ocean.selection.reduction import narrow
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.toggles import toggles_of
from issp_ocean.selection.values import answer_of

# Each pass lets more toggles be undecided, and keeps more states.
_FIRST_TOGGLES, _MORE_TOGGLES = 200, 4
_FIRST_STATES, _MORE_STATES = 10, 8
_WORK_PER_INTERVAL, _WORK_FOR_PASSES = 500, 6e7


def work_for_excess(standing: Standing) -> float:
    """The first few passes, which settle most problems with wide intervals."""
    return _WORK_FOR_PASSES + _WORK_PER_INTERVAL * len(standing.problem)


class LeastExcess:
    def __init__(self) -> None:
        self._count, self._max_states = _FIRST_TOGGLES, _FIRST_STATES

    def __call__(self, standing: Standing, budget: Budget) -> None:
        problem, prices = standing.problem, standing.prices
        assert prices
        budget.spend(_WORK_PER_INTERVAL * len(problem))
        toggles = toggles_of(problem, prices.selected, np.arange(len(problem)))
        excesses = toggles.change(prices.reduced)
        order = np.argsort(excesses, kind="stable")
        while not standing.is_solved:
            limit, count = prices.excess_below(standing.incumbent.cost), self._count
            undecided = order[excesses[order] <= limit]
            selected, proven = least_excess(
                problem, prices, toggles[undecided[:count]], limit, self._max_states, budget
            )
            if selected is not None:
                standing.keep(answer_of(problem, selected))
            if count < len(undecided):
                proven = min(proven, int(excesses[undecided[count]]))
            standing.raise_cost_bound(prices.cost_at(proven))
            self._count, self._max_states = count * _MORE_TOGGLES, self._max_states * _MORE_STATES


def by_table(standing: Standing, budget: Budget) -> None:
    """The least cost of every total, over the units that a cheaper answer could change."""
    problem, prices = standing.problem, standing.prices
    assert prices
    budget.spend(_WORK_PER_INTERVAL * len(problem))
    toggles = toggles_of(problem, prices.selected, np.arange(len(problem)))
    toggles = toggles[
        toggles.change(prices.reduced) <= prices.excess_below(standing.incumbent.cost)
    ]
    is_undecided = np.zeros(len(problem), dtype=bool)
    is_undecided[toggles.toggled()] = True
    taken = np.flatnonzero(prices.selected & ~is_undecided)
    barred = np.flatnonzero(~prices.selected & ~is_undecided).tolist()
    part = narrow(problem, taken, barred, (0, len(problem)))
    selected = cheapest_by_table(part.problem, prices.goal, budget)
    if selected is not None:
        standing.keep(answer_of(problem, part.expand(selected)))
    standing.raise_cost_bound(standing.incumbent.cost)
