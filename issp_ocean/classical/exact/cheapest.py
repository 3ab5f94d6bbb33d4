"""These are the turns of the methods that prove the least cost, once the total is settled.

Both methods start from the Lagrangian bound and the selection that attains it. A *toggle* adds,
drops or swaps one interval of that selection, and its *excess* is what that adds to the bound. A
toggle whose excess alone rules out beating the incumbent is left out, which is reduced-cost fixing.
The other toggles are *undecided*.
"""

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.cost_table import cheapest_by_table
from issp_ocean.classical.exact.excess import least_excess
from issp_ocean.classical.reduction import narrow
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.toggles import toggles_of
from issp_ocean.classical.values import answer_of

# The toggles and the states that the first pass allows, and the factor on each from pass to pass. A
# small pass is quick and finds a good incumbent, which prunes the next. Only a pass that leaves out
# nothing of use is a full proof.
_FIRST_TOGGLES, _MORE_TOGGLES = 200, 4
_FIRST_STATES, _MORE_STATES = 10, 8
# These are estimated nanoseconds: to rank each interval's toggle, and to run the first few passes.
_WORK_PER_INTERVAL, _WORK_FOR_PASSES = 500, 6e7


def work_for_excess(state: SearchState) -> float:
    """Return the work for a few passes, which settle most problems with wide intervals."""
    return _WORK_FOR_PASSES + _WORK_PER_INTERVAL * len(state.problem)


class LeastExcess:
    """This method runs ever larger passes of a dynamic program over the cheapest toggles."""

    def __init__(self) -> None:
        self._count, self._max_states = _FIRST_TOGGLES, _FIRST_STATES

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Take a turn: run passes until the cost is proven or the budget runs out."""
        problem, prices = state.problem, state.prices
        assert prices
        budget.spend(_WORK_PER_INTERVAL * len(problem))
        toggles = toggles_of(problem, prices.selected, np.arange(len(problem)))
        excesses = toggles.change(prices.reduced)
        order = np.argsort(excesses, kind="stable")
        while not state.is_solved:
            limit, count = prices.excess_below(state.incumbent.cost), self._count
            undecided = order[excesses[order] <= limit]
            selected, proven = least_excess(
                problem, prices, toggles[undecided[:count]], limit, self._max_states, budget
            )
            if selected is not None:
                state.keep(answer_of(problem, selected))
            if count < len(undecided):
                proven = min(proven, int(excesses[undecided[count]]))
            state.raise_cost_bound(prices.cost_at(proven))
            self._count, self._max_states = count * _MORE_TOGGLES, self._max_states * _MORE_STATES


def by_table(state: SearchState, budget: Budget) -> None:
    """Prove the least cost with a knapsack table over the undecided intervals."""
    problem, prices = state.problem, state.prices
    assert prices
    budget.spend(_WORK_PER_INTERVAL * len(problem))
    toggles = toggles_of(problem, prices.selected, np.arange(len(problem)))
    toggles = toggles[toggles.change(prices.reduced) <= prices.excess_below(state.incumbent.cost)]
    is_undecided = np.zeros(len(problem), dtype=bool)
    is_undecided[toggles.toggled()] = True
    taken = np.flatnonzero(prices.selected & ~is_undecided)
    barred = np.flatnonzero(~prices.selected & ~is_undecided).tolist()
    part = narrow(problem, taken, barred, (0, len(problem)))
    selected = cheapest_by_table(part.problem, prices.goal, budget)
    if selected is not None:
        state.keep(answer_of(problem, part.expand(selected)))
    state.raise_cost_bound(state.incumbent.cost)
