"""These functions find the best values for a selection, and rank the answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from issp_ocean.common.integers import (
    Bools,
    ExactInts,
    Ints,
    capped_cumsum,
    dtype_for,
    exact_sum,
    largest,
    row_sums,
)
from issp_ocean.errors import InputError
from issp_ocean.problem import Problem
from issp_ocean.problem.job import Job
from issp_ocean.problem.problem import shortfall_of, to_answer

Span: TypeAlias = tuple[int, int]  # the least and the greatest of a range of totals


@dataclass(frozen=True)
class Answer:
    """An answer is a selection that keeps the rules, with its best total and cost.

    Attributes:
        selected: Whether each interval is on.
        total: The sum of the values. Solvers keep only totals on an allowed side of the target.
        cost: The cost, in multiples of the problem's ``costs.unit``.
        values: Each interval's value, or None if they are those that :func:`fill` gives.
    """

    selected: Bools
    total: int
    cost: int = 0
    values: Ints | None = None


def rank(problem: Problem, answer: Answer) -> tuple[int, int]:
    """Return a key that sorts the best answer first: by its total, and then by its cost."""
    return shortfall_of(problem).of(answer.total), answer.cost


def shortfall(problem: Problem, totals: ExactInts) -> ExactInts:
    """Return how far each total is from those that would leave only the cost to improve."""
    return shortfall_of(problem).of_each(totals)


def is_on_allowed_side(problem: Problem, totals: ExactInts | int) -> Bools:
    """Return whether each total is on a side of the target that the problem's sense allows."""
    is_low = (totals <= problem.target) | (problem.sense != "at_most")
    is_high = (totals >= problem.target) | (problem.sense != "at_least")
    return np.asarray(is_low & is_high)


def span(problem: Problem, selected: Bools) -> Span:
    """Return the least and the greatest total that a selection can make."""
    return exact_sum(problem.lower * selected), exact_sum(problem.upper * selected)


def nearest(lows: ExactInts, highs: ExactInts, total: int | ExactInts) -> ExactInts:
    """Return the number from each low to its high that is nearest to ``total``."""
    closest: ExactInts = np.maximum(lows, np.minimum(highs, total))
    return closest


def answer_of(problem: Problem, selected: Bools) -> Answer:
    """Return the answer that a selection gives with its best values."""
    if problem.costs is None:
        low, high = span(problem, selected)
        return Answer(selected, max(low, min(high, problem.target)))
    values = fill(problem, selected)
    return Answer(selected, exact_sum(values), int(problem.costs.of(values, selected)), values)


def fill(problem: Problem, selected: Bools) -> Ints:
    """Return the best values for a selection, or for each row of selections.

    Selected intervals start at their lowers, and are topped up in order of unit cost. If a
    selection can make no feasible total, its values make the nearest total that it can.
    """
    rows = np.atleast_2d(selected)
    values, widths = problem.lower * rows, (problem.upper - problem.lower) * rows
    if not widths.any():
        return values.reshape(selected.shape)
    room = _room(problem, row_sums(values), lambda which: row_sums(widths * which))
    order = problem.costs.order if problem.costs else slice(None)
    topped_up = capped_cumsum(widths[:, order], room.astype(dtype_for(largest(room)))[:, None])
    topped_up[:, 1:] -= topped_up[:, :-1].copy()
    values[:, order] += topped_up.astype(np.int64, copy=False)
    return values.reshape(selected.shape)


def costs_of_changes(problem: Problem, start: Bools, touched: Ints, rows: Bools) -> ExactInts:
    """Return the least cost of each of several variants of the selection ``start``.

    Each row gives new flags for the intervals in ``touched``, and its cost is that of the values
    from :func:`fill`. The other intervals make one shared curve of cost against total, so the work
    for a row depends only on the touched ones.
    """
    costs = problem.costs
    assert costs
    size = max(largest(problem.lower), largest(problem.upper))
    reach = 2 * len(problem) * size + max(map(abs, shortfall_of(problem).within(0)))
    kind = np.result_type(costs.per_step, dtype_for(reach))
    lower, rates = problem.lower.astype(kind), costs.per_step
    widths = problem.upper - lower
    stays = start.copy()
    stays[touched] = False
    by_price = np.argsort(rates[touched])
    touched, rows = touched[by_price], rows[:, by_price].astype(np.int64).astype(kind)

    def sums(numbers: ExactInts) -> ExactInts:
        """Return the sum of ``numbers`` over each variant's selected intervals."""
        return np.asarray(numbers[stays].sum() + rows @ numbers[touched])

    room = _room(problem, sums(lower), lambda which: sums(widths * which)).astype(kind)
    others = costs.order[stays[costs.order]]
    filled, prices = (np.append(0, x[others].cumsum()) for x in (widths, widths * rates))
    # Each touched interval is topped up after all intervals that are cheaper.
    own = rows * widths[touched]
    cheaper = filled[rates[others].searchsorted(rates[touched])] + own.cumsum(axis=1) - own
    taken = nearest(0 * own, own, room[:, None] - cheaper)
    rest = np.minimum(room - taken.sum(axis=1), filled[-1])
    last = filled.searchsorted(rest, side="right") - 1
    rest_cost = prices[last] + (rest - filled[last]) * np.append(rates[others], 0)[last]
    return np.asarray(sums(costs.fixed + rates * lower) + taken @ rates[touched] + rest_cost)


def _room(problem: Problem, lows: ExactInts, width_of: Callable[[Bools], ExactInts]) -> ExactInts:
    """Return how much to add to each row's sum of lowers, to reach its best total.

    ``width_of`` takes a mask of intervals, and returns each row's sum of their widths.
    """
    lows = lows.astype(object)
    room = problem.target - lows
    least, greatest = shortfall_of(problem).within(0)
    if problem.costs and least < greatest:
        # Fill every interval whose unit cost is negative, and those at no cost up to the target.
        prices = problem.costs.per_step
        paying, free = (width_of(x).astype(object) for x in (prices < 0, prices <= 0))
        room = nearest(least - lows, greatest - lows, nearest(paying, free, room))
    return np.asarray(np.maximum(room, 0))


def warm_answer(job: Job) -> Answer:
    """Return the warm start that a job stores, or raise an error if it is no feasible answer."""
    problem, fields = job.problem, job.warm_start or {}
    answer = to_answer(problem, fields.get("values", []), fields.get("selected"))
    if answer is None or fields.get("found_by") not in ("initial", "sampler"):
        raise InputError("the job is damaged: its warm start is not a feasible answer")
    values, selected = answer
    cost = int(problem.costs.of(values, selected)) if problem.costs else 0
    return Answer(selected, exact_sum(values), cost, values)
