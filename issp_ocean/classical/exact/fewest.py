"""This method finds the fewest intervals that make the total, by trying each count in turn.

It starts from the lower bound on the count. Each try is a problem with no costs, which the methods
for a total can answer. Among large numbers this also finds a match of a few intervals where no
other method finds any.
"""

import dataclasses
from collections.abc import Sequence

from issp_ocean.classical.exact.budget import Budget, OutOfMemory
from issp_ocean.classical.exact.turns import Method, Turns
from issp_ocean.classical.prices import find_prices
from issp_ocean.classical.state import SearchState, begin
from issp_ocean.classical.values import Span, answer_of
from issp_ocean.errors import NoSolutionError
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import aimed_at, replace
from issp_ocean.problem.rules import Rules

# These are estimated nanoseconds to set up the problem for one count.
_WORK_PER_COUNT, _WORK_PER_INTERVAL = 500_000, 500
# Each inner method may take this share of the turn's work. More would answer a hard count sooner,
# but several inner methods together would take far more than one turn.
_SHARE = 1 / 2


def counts_items(state: SearchState) -> bool:
    """Return whether the problem's cost is the number of selected intervals."""
    return state.problem.costs is not None and state.problem.costs.counts_items


class CountByCount:
    """This method asks the given methods whether each count, in turn, can make the total."""

    def __init__(self, methods: Sequence[Method]) -> None:
        self._methods = methods
        self._goal: Span | None = None
        self._count = 0  # no smaller count makes a total in the goal
        self._question: tuple[SearchState, Turns] | None = None

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Take a turn, going on from the count at which the last turn stopped."""
        problem = state.problem
        most = problem.rules.most if problem.rules else len(problem)
        while not state.is_solved:
            self._aim(state)
            if self._count > most:  # the bound on the total is out of reach
                return
            budget.spend(_WORK_PER_COUNT + _WORK_PER_INTERVAL * len(problem))
            try:
                self._ask(state, budget)
            except NoSolutionError:
                self._count, self._question = self._count + 1, None
            if not state.open_sides:
                state.raise_cost_bound(min(self._count, state.incumbent.cost))

    def _aim(self, state: SearchState) -> None:
        """Aim at the best totals that are not ruled out, and skip counts that are too low."""
        closest = state.problem.distance.of(state.bound)
        goal = state.as_good() if state.any_total else state.totals_within(closest)
        if goal != self._goal:
            is_narrower = self._goal and self._goal[0] <= goal[0] and goal[1] <= self._goal[1]
            prices = state.prices
            if prices is None or prices.goal != goal:
                prices = find_prices(state.problem, goal)
            self._count = max(prices.cost_at(0), self._count if is_narrower else 0)
            self._goal, self._question = goal, None
        if not state.open_sides and (state.cost_bound or 0) > self._count:
            self._count, self._question = state.cost_bound or 0, None

    def _ask(self, state: SearchState, budget: Budget) -> None:
        """Keep an answer with the current count, or raise ``NoSolutionError`` if none exists."""
        assert self._goal
        if self._question is None:
            part = begin(_with_count(state.problem, self._count, self._goal), any_total=True)
            self._question = part, Turns(part, self._methods)
        part, turns = self._question
        turns.run(budget.with_work(_SHARE * budget.work))
        if not part.is_feasible:
            raise OutOfMemory  # every inner method has given up, so this one must too
        state.keep(answer_of(state.problem, part.reduction.expand(part.incumbent.selected)))


def _with_count(problem: Problem, count: int, goal: Span) -> Problem:
    """Return the problem, without costs, of reaching the goal with this many intervals."""
    rules = problem.rules or Rules.none(len(problem))
    counted = dataclasses.replace(rules, fewest=max(count, rules.fewest), most=count)
    return replace(aimed_at(problem, *goal), costs=None, rules=counted)
