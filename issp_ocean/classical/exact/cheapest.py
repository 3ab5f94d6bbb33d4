"""These are the turns of the methods that prove the least cost, once the total is settled.

Both methods start from the Lagrangian bound and the selection that attains it. A *toggle* adds,
drops or swaps one interval of that selection, and its *excess* is what that adds to the bound. A
toggle whose excess alone rules out beating the incumbent is left out, which is reduced-cost fixing.
The other toggles are *undecided*.
"""

import dataclasses

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.cost_table import cheapest_by_table
from issp_ocean.classical.exact.excess import least_excess
from issp_ocean.classical.prices import Prices, find_prices
from issp_ocean.classical.reduction import narrow
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.toggles import toggles_of
from issp_ocean.classical.values import answer_of
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace
from issp_ocean.problem.rules import Rules

# The toggles and the states that the first pass allows, and the factor on each from pass to pass. A
# small pass is quick and finds a good incumbent, which prunes the next. Only a pass that leaves out
# nothing of use is a full proof.
_FIRST_TOGGLES, _MORE_TOGGLES = 200, 4
_FIRST_STATES, _MORE_STATES = 10, 8
# These are estimated nanoseconds: to rank each interval's toggle, and to run the first few passes.
_WORK_PER_INTERVAL, _WORK_FOR_PASSES = 500, 6e7
_WORK_TO_BRANCH = 2000  # nanoseconds for each interval, to find a branch's Lagrangian bound


def has_fractional_count(state: SearchState) -> bool:
    """Return whether the total is settled, and the bound on the cost lies between two counts."""
    if state.prices is None or state.open_sides:
        return False
    return len({int(start.sum()) for start in state.prices.starts}) > 1


def work_for_excess(state: SearchState) -> float:
    """Return the work for a few passes, which settle most problems with wide intervals."""
    return _WORK_FOR_PASSES + _WORK_PER_INTERVAL * len(state.problem)


class _Branch:
    """A branch is the problem, or the part of it with some counts, and its passes so far.

    Attributes:
        bound: A lower bound on the cost of the branch's answers that beat the incumbent.
    """

    def __init__(self, problem: Problem, prices: Prices) -> None:
        self._problem, self._prices = problem, prices
        self._count, self._max_states = _FIRST_TOGGLES, _FIRST_STATES
        self._toggles = toggles_of(problem, prices.selected, np.arange(len(problem)))
        self._excesses = self._toggles.change(prices.reduced)
        self._order = np.argsort(self._excesses, kind="stable")
        self.bound = prices.cost_at(0)

    def run_pass(self, state: SearchState, budget: Budget) -> None:
        """Run a larger pass than the last, keep its answer, and raise the branch's bound."""
        prices, count = self._prices, self._count
        limit = prices.excess_below(state.incumbent.cost)
        undecided = self._order[self._excesses[self._order] <= limit]
        selected, proven = least_excess(
            self._problem, prices, self._toggles[undecided[:count]], limit, self._max_states, budget
        )
        if selected is not None:
            state.keep(answer_of(state.problem, selected))
        if count < len(undecided):
            proven = min(proven, int(self._excesses[undecided[count]]))
        self.bound = max(self.bound, prices.cost_at(proven))
        self._count, self._max_states = count * _MORE_TOGGLES, self._max_states * _MORE_STATES


class LeastExcess:
    """This method runs ever larger passes of a dynamic program over the cheapest toggles.

    Args:
        splits_count: Whether to branch on the count first. The Lagrangian bound takes a fraction of
            one interval, so its count lies between two integers. Among like sizes, the counts below
            that and those above each have a far higher bound.
    """

    def __init__(self, splits_count: bool = False) -> None:
        self._splits_count = splits_count
        self._prices: Prices | None = None  # those from which the branches were made
        self._branches: list[_Branch] = []

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Take a turn: run passes until the cost is proven or the budget runs out."""
        problem, prices = state.problem, state.prices
        assert prices and state.cost_bound is not None
        if prices is not self._prices:
            budget.spend(_WORK_PER_INTERVAL * len(problem))
            if self._splits_count:
                self._branches = _split_by_count(problem, prices, budget)
                if min(branch.bound for branch in self._branches) <= state.cost_bound:
                    return  # the passes over the whole problem will do as well
            else:
                self._branches = [_Branch(problem, prices)]
            self._prices = prices
        while True:
            weakest = min(self._branches, key=lambda branch: branch.bound)
            state.raise_cost_bound(min(state.incumbent.cost, weakest.bound))
            if state.is_solved:
                return
            weakest.run_pass(state, budget)


def _split_by_count(problem: Problem, prices: Prices, budget: Budget) -> list[_Branch]:
    """Return two branches: the counts below that of the Lagrangian bound, and those above."""
    rules = problem.rules or Rules.none(len(problem))
    count = min(int(start.sum()) for start in prices.starts)
    below, above = (
        dataclasses.replace(rules, most=count),
        dataclasses.replace(rules, fewest=count + 1),
    )
    branches = []
    for part in replace(problem, rules=below), replace(problem, rules=above):
        budget.spend(_WORK_TO_BRANCH * len(problem))
        branches.append(_Branch(part, find_prices(part, prices.goal)))
    return branches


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
