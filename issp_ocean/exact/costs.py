"""Proving the least cost, once the total is settled."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from issp_ocean.errors import NoSolutionError
from issp_ocean.exact.budget import Budget, OutOfBudget
from issp_ocean.exact.cores import improve_by_cores
from issp_ocean.exact.excess import least_excess
from issp_ocean.exact.few import best_of_few, few_work
from issp_ocean.exact.totals import FEW_AT_ONCE, bound_total, settle_total
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace
from issp_ocean.problem.rules import Rules
from issp_ocean.selection.standing import Standing, begin
from issp_ocean.selection.steps import toggles
from issp_ocean.selection.values import Span, answer_of
from issp_ocean.selection.walk import CheapWalk

# Each round lets more steps be undecided, and keeps more states.
_FIRST_STEPS, _MORE_STEPS = 200, 4
_FIRST_STATES, _MORE_STATES = 10, 8
_WORK_PER_INTERVAL = 500
_CHEAP_CORE, _CHEAP_PATIENCE = 26, 16


def prove(standing: Standing, budget: Budget, with_cores: bool = True) -> None:
    """Find and prove the best answer, as far as the budget allows.

    Cores find answers and prove nothing, so a search that asks only for bounds does without.

    Raises:
        NoSolutionError: If it turns out that there is no answer.
    """
    costs = standing.problem.costs
    is_fewest = costs is not None and costs.counts_items
    if is_fewest and standing.needs_total:
        with contextlib.suppress(OutOfBudget):
            _try_a_few(standing, budget.share(2 * FEW_AT_ONCE))
    find_total = settle_total if with_cores else bound_total
    find_total(standing, budget)
    standing.reprice()
    if costs and not standing.open_sides:
        with contextlib.suppress(OutOfBudget):
            if is_fewest:
                _settle_count(standing, budget, find_total)
                return
            if with_cores and not standing.is_solved and CheapWalk.suits(standing):
                walk = CheapWalk(standing, np.random.default_rng(0))
                patience = min(len(standing.problem) // _CHEAP_CORE, _CHEAP_PATIENCE)
                improve_by_cores(standing, walk, _CHEAP_CORE, patience, budget)
            _settle_cost(standing, budget)


def _settle_cost(standing: Standing, budget: Budget) -> None:
    problem, prices = standing.problem, standing.prices
    if standing.is_solved or prices is None:
        return
    budget.spend(_WORK_PER_INTERVAL * len(problem))
    steps = toggles(problem, prices.selected, np.arange(len(problem)))
    excesses = steps.change(prices.reduced)
    order = np.argsort(excesses, kind="stable")
    count, max_states = _FIRST_STEPS, _FIRST_STATES
    while not standing.is_solved:
        limit = prices.excess_below(standing.best.cost)
        undecided = order[excesses[order] <= limit]
        selected, proven = least_excess(
            problem, prices, steps[undecided[:count]], limit, max_states, budget
        )
        if selected is not None:
            standing.keep(answer_of(problem, selected))
        if count < len(undecided):
            proven = min(proven, int(excesses[undecided[count]]))
        standing.raise_cost_bound(prices.cost_at(proven))
        count, max_states = count * _MORE_STEPS, max_states * _MORE_STATES


def _try_a_few(standing: Standing, budget: Budget) -> None:
    """Among large numbers, a few intervals may meet the bound where no other way finds any."""
    goal = (
        standing.as_good()
        if standing.any_total
        else standing.totals_within(standing.problem.distance.of(standing.bound))
    )
    for count in itertools.count(standing.problem.rules.fewest if standing.problem.rules else 0):
        counted = _with_count(standing.problem, count, goal)
        if counted is None or few_work(counted) > min(FEW_AT_ONCE, budget.work):
            return
        if (selected := best_of_few(counted, goal[0], budget)) is not None:
            standing.keep(answer_of(standing.problem, selected))
            standing.raise_cost_bound(count)
            return


def _settle_count(
    standing: Standing, budget: Budget, find_total: Callable[[Standing, Budget], None]
) -> None:
    """The fewest intervals: ask of each count in turn whether it makes such a total."""
    assert standing.cost_bound is not None
    while not standing.is_solved:
        budget.spend(_WORK_PER_INTERVAL * len(standing.problem))
        count = standing.cost_bound
        with contextlib.suppress(NoSolutionError):
            if (counted := _with_count(standing.problem, count, standing.as_good())) is not None:
                part = begin(counted, any_total=True)
                find_total(part, budget)
                if not part.is_feasible:
                    raise OutOfBudget
                standing.keep(
                    answer_of(standing.problem, part.reduction.expand(part.best.selected))
                )
                return
        standing.raise_cost_bound(count + 1)


def _with_count(problem: Problem, count: int, goal: Span) -> Problem | None:
    """The problem of making a total in the goal with exactly this many, if the rules allow it."""
    rules = problem.rules or Rules.none(len(problem))
    if not rules.fewest <= count <= rules.most:
        return None
    aim = {"sense": "at_most", "target": goal[1], "tolerance": goal[1] - goal[0]}
    return replace(
        problem, **aim, costs=None, rules=dataclasses.replace(rules, fewest=count, most=count)
    )
