"""Proving the closest total: choosing among the exact methods."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from issp_ocean.exact.bitset import bitset_bytes, bitset_work, solve_by_bitset
from issp_ocean.exact.budget import Budget, OutOfBudget
from issp_ocean.exact.cores import improve_by_cores, improve_by_smallest
from issp_ocean.exact.few import best_of_few, few_work
from issp_ocean.exact.form import WORK_PER_INTERVAL, Form
from issp_ocean.exact.listing import Found
from issp_ocean.exact.ranges import STEP_WORK, solve_by_ranges
from issp_ocean.problem import Problem
from issp_ocean.selection.sides import facing, mirror
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.trades import are_clustered
from issp_ocean.selection.values import answer_of, span
from issp_ocean.selection.walk import Walk

_Method = Callable[[Standing, int, Budget], None]


class _Round(NamedTuple):
    core: int  # the moves in a core
    patience: int  # with the cores
    gaps: int  # that coarse ranges keep
    work: float  # for listing every total


_ROUNDS = [
    _Round(22, 12, 2**10, 2e7),
    _Round(28, 20, 2**14, 5e8),
    _Round(32, 0, 2**18, 0),
    _Round(32, 200, 0, math.inf),
]
# Meeting in the middle is sure to be quick up to this many intervals, so it comes sooner.
_ROUNDS_BY_SIZE = {
    30: [_Round(22, 0, 0, math.inf), _Round(28, 32, 0, 0)],
    44: [_Round(22, 4, 2**10, math.inf), _Round(28, 32, 0, 0)],
}
_COARSE_WORK_PER_GAP = 2e5
_COARSE_FIRST = 5000  # intervals
_WORK_WITHOUT_COUNT = 5e8
FEW_AT_ONCE = 2e9  # the work that listing a few intervals may take after the first cores
_FEW_BEFORE_CORES = 5e7
_FEW_GLANCE = 5e8  # where listing them all would take more
_FEW_OVERRUN = 20


def settle_total(standing: Standing, budget: Budget) -> None:
    """Take turns between reaching the bound and lowering it, the cheap tries first."""
    if not standing.needs_total:
        return
    few = few_work(standing.problem)
    if few <= _FEW_BEFORE_CORES:
        list_totals(standing, budget.share(_FEW_BEFORE_CORES))
    with contextlib.suppress(OutOfBudget):
        improve_by_smallest(standing, budget)
    if not standing.needs_total:
        return
    walk = Walk(standing, np.random.default_rng(0))
    for number, (core, patience, gaps, work) in enumerate(_rounds_for(standing.problem)):
        with contextlib.suppress(OutOfBudget):
            improve_by_cores(standing, walk, core, patience, budget)
        if number == 0 and FEW_AT_ONCE < few < math.inf:
            _try(standing, [_by_few], budget.share(_FEW_GLANCE))
        if few <= FEW_AT_ONCE:
            work = max(work, FEW_AT_ONCE)
        elif gaps:
            _bound_coarsely(standing, gaps, budget.share(gaps * _COARSE_WORK_PER_GAP))
        if standing.max_gap and work > _ROUNDS[0].work:  # before anything that may take long
            _bound_coarsely(standing, None, budget)
        if not standing.needs_total:
            return
        list_totals(standing, budget.share(work))


def _rounds_for(problem: Problem) -> list[_Round]:
    for size, rounds in _ROUNDS_BY_SIZE.items():
        if len(problem) <= size:
            return rounds
    if len(problem) <= _COARSE_FIRST and are_clustered(problem.lower):  # where cores only creep
        return [_Round(0, 0, x.gaps, 0) for x in _ROUNDS] + [
            _Round(*x[:2], 0, x.work) for x in _ROUNDS
        ]
    return _ROUNDS


def bound_total(standing: Standing, budget: Budget) -> None:
    """The methods that lower the bound, each with the budget's work, and no cores."""
    # Without clusters, closing gaps seldom helps, so a quick try leaves it out.
    if budget.work >= _ROUNDS[0].work or are_clustered(standing.problem.lower):
        most_gaps = 2 ** (min(len(standing.problem), 100) / 2)
        for gaps in (x.gaps for x in _ROUNDS if 0 < x.gaps < most_gaps):
            if not _bound_coarsely(standing, gaps, budget.share(budget.work)):
                break
    list_totals(standing, budget)


def list_totals(standing: Standing, budget: Budget) -> None:
    """Find and prove the closest total on each side, as far as the budget allows.

    Raises:
        NoSolutionError: If that shows that there is no answer.
    """
    few, methods = few_work(standing.problem), [_without_count, _by_listing]
    if few <= budget.work and few < math.inf:
        methods.insert(0 if few <= FEW_AT_ONCE else len(methods), _by_few)
    _try(standing, methods, budget)


def _try(standing: Standing, methods: Sequence[_Method], budget: Budget) -> None:
    """Each method on each side that still needs one, with the budget's work each time."""
    for side, method in itertools.product(standing.open_sides, methods):
        if standing.needs_total and side in standing.open_sides:
            with contextlib.suppress(OutOfBudget):
                method(standing, side, budget.share(budget.work))


def _by_few(standing: Standing, side: int, budget: Budget) -> None:
    problem, work = standing.problem, few_work(standing.problem)
    budget = budget.share(_FEW_OVERRUN * work)  # many equal numbers can make it slow
    view = facing(problem, side, standing.closest[side])
    worst = min(mirror(side, end) for end in standing.totals_within(standing.miss - 1))
    selected = best_of_few(view, worst, budget)
    if selected is None:
        standing.rule_out(side, mirror(side, worst - 1))
    else:
        standing.keep(answer_of(problem, selected))
        standing.rule_out(side, mirror(side, min(view.target, span(view, selected)[1])))


def _bound_coarsely(standing: Standing, gaps: int | None, budget: Budget) -> bool:
    """By coarse ranges, with these gaps or else enough for ``max_gap``. False if over budget."""
    try:
        for side in standing.open_sides:
            if not standing.needs_total or side not in standing.open_sides:
                continue
            form = _form(standing, side, budget)
            allowance = max(Fraction(1), standing.max_gap * abs(standing.bound))
            kept = gaps or math.ceil(2 * form.target / allowance)
            # Listing every count is far slower, and the best total often keeps the count anyway.
            _take(
                standing,
                side,
                form,
                solve_by_ranges(dataclasses.replace(form, counts=None), budget, kept),
            )
            if form.counts and standing.needs_total and side in standing.open_sides:
                form = _form(standing, side, budget)
                _take(standing, side, form, solve_by_ranges(form, budget, kept))
    except OutOfBudget:
        return False
    return True


def _without_count(standing: Standing, side: int, budget: Budget) -> None:
    rules = standing.problem.rules
    if rules and rules.limits_count:
        form = _form(standing, side, budget := budget.share(_WORK_WITHOUT_COUNT))
        _take(standing, side, form, _list(dataclasses.replace(form, counts=None), budget))


def _by_listing(standing: Standing, side: int, budget: Budget) -> None:
    form = _form(standing, side, budget)
    _take(standing, side, form, _list(form, budget))


def _form(standing: Standing, side: int, budget: Budget) -> Form:
    n = len(standing.problem)
    if n * STEP_WORK > budget.work:
        raise OutOfBudget
    budget.spend(n * WORK_PER_INTERVAL)
    return Form.of(facing(standing.problem, side, standing.closest[side]))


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
        side, None if bound is None else standing.closest[side] + side * (form.target - bound)
    )
