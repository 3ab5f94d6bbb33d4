"""Proving the closest total: choosing among the exact methods."""

import contextlib
import dataclasses
import math

import numpy as np

from issp_ocean.exact.bitset import bitset_bytes, bitset_work, solve_by_bitset
from issp_ocean.exact.budget import Budget, OutOfBudget
from issp_ocean.exact.cores import improve_by_cores
from issp_ocean.exact.few import best_of_few, few_work
from issp_ocean.exact.form import WORK_PER_INTERVAL, Form
from issp_ocean.exact.listing import Found
from issp_ocean.exact.ranges import STEP_WORK, solve_by_ranges
from issp_ocean.selection.sides import facing
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.values import answer_of, span
from issp_ocean.selection.walk import Walk

# The size of the cores, the patience with them, and then the work allowed to list totals.
_ROUNDS = [(22, 8, 2e7), (28, 40, 5e8), (32, 200, math.inf)]
# Meeting in the middle is sure to be quick up to this many intervals, so it comes sooner.
_ROUNDS_BY_SIZE = {
    30: [(22, 0, math.inf), (28, 32, 0)],
    44: [(22, 4, math.inf), (28, 32, 0)],
}
FEW_AT_ONCE = 2e9  # the work that listing a few intervals may take after the first cores
_FEW_BEFORE_CORES = 5e7


def settle_total(standing: Standing, budget: Budget) -> None:
    """Take turns between reaching the bound and listing totals, the cheap tries first."""
    walk = None
    n = len(standing.problem)
    rounds = next((x for size, x in _ROUNDS_BY_SIZE.items() if n <= size), _ROUNDS)
    if standing.needs_total and few_work(standing.problem) <= _FEW_BEFORE_CORES:
        rounds = [(0, 0, _FEW_BEFORE_CORES), *rounds]
    for size, patience, work in rounds:
        if not standing.needs_total:
            return
        with contextlib.suppress(OutOfBudget):
            if patience:
                walk = walk or Walk(standing, np.random.default_rng(0))
                improve_by_cores(standing, walk, size, patience, budget)
        if few_work(standing.problem) <= FEW_AT_ONCE:
            work = max(work, FEW_AT_ONCE)
        list_totals(standing, budget.share(work))


def list_totals(standing: Standing, budget: Budget) -> None:
    """Find and prove the closest total on each side, as far as the budget allows.

    Raises:
        NoSolutionError: If that shows that there is no answer.
    """
    for side in standing.open_sides:
        for method in _by_few, _without_count, _by_listing:
            if standing.needs_total and side in standing.open_sides:
                with contextlib.suppress(OutOfBudget):
                    method(standing, side, budget.share(budget.work))


def _by_few(standing: Standing, side: int, budget: Budget) -> None:
    problem, n = standing.problem, len(standing.problem)
    work = few_work(problem)
    if work > budget.work or work == math.inf or math.log2(work / STEP_WORK + 1) > n / 2:
        return
    view = facing(problem, side, standing.least_miss[side])
    worst = min(standing.miss - 1, math.inf if problem.tolerance is None else problem.tolerance)
    selected = best_of_few(view, view.target + standing.least_miss[side] - int(worst), budget)
    if selected is None:
        standing.rule_out(side, int(worst) + 1)
    else:
        standing.keep(answer_of(problem, selected))
        short = max(0, view.target - span(view, selected)[1])
        standing.rule_out(side, standing.least_miss[side] + short)


def _without_count(standing: Standing, side: int, budget: Budget) -> None:
    """Listing every count is far slower, and the best total often keeps the count anyway."""
    rules = standing.problem.rules
    if rules and rules.limits_count:
        form = _form(standing, side, budget := budget.share(_ROUNDS[1][2]))
        _take(standing, side, form, _list(dataclasses.replace(form, counts=None), budget))


def _by_listing(standing: Standing, side: int, budget: Budget) -> None:
    form = _form(standing, side, budget)
    _take(standing, side, form, _list(form, budget))


def _form(standing: Standing, side: int, budget: Budget) -> Form:
    n = len(standing.problem)
    if n * STEP_WORK > budget.work:
        raise OutOfBudget
    budget.spend(n * WORK_PER_INTERVAL)
    return Form.of(facing(standing.problem, side, standing.least_miss[side]))


def _list(form: Form, budget: Budget) -> Found:
    work = bitset_work(form)
    if work > budget.work or bitset_bytes(form) > budget.max_bytes:
        return solve_by_ranges(form, budget)
    # What ranges will cost is not known beforehand, so they get a share of the bitset's price.
    with contextlib.suppress(OutOfBudget):
        return solve_by_ranges(form, budget.share(work / 2))
    return solve_by_bitset(form, dataclasses.replace(budget, work=math.inf))


def _take(standing: Standing, side: int, form: Form, found: Found) -> None:
    problem, (selected, bound) = standing.problem, found
    if selected is not None and (not problem.rules or problem.rules.hold(selected[None])[0]):
        standing.keep(answer_of(problem, selected))
    standing.rule_out(
        side, None if bound is None else standing.least_miss[side] + form.target - bound
    )
