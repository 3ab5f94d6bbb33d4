"""From a selection to its best values, and the order of answers."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from issp_ocean.integers import (
    Bools,
    ExactInts,
    Ints,
    capped_cumsum,
    dtype_for,
    exact_sum,
    largest,
    row_sums,
)
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters

Span: TypeAlias = tuple[int, int]  # the totals from one number to another


@dataclass(frozen=True)
class Answer:
    """A selection that keeps the rules, with a total on an allowed side of the target."""

    selected: Bools
    total: int
    cost: int = 0  # in the unit of the problem's costs
    values: Ints | None = None  # None if they are those of `fill`


def rank(problem: Problem, answer: Answer) -> tuple[int, int]:
    """A key that sorts the best answer first."""
    return int(shortfall(problem, np.array([answer.total], dtype=object))[0]), answer.cost


def shortfall(problem: Problem, totals: ExactInts) -> ExactInts:
    """How far each total is from one that would leave only the cost to improve."""
    misses: ExactInts = abs(totals - problem.target)
    if only_cost_matters(problem):
        misses = np.maximum(misses - problem.tolerance, 0)
    return misses


def is_on_allowed_side(problem: Problem, totals: ExactInts | int) -> Bools:
    is_low = (totals <= problem.target) | (problem.sense != "at_most")
    is_high = (totals >= problem.target) | (problem.sense != "at_least")
    return np.asarray(is_low & is_high)


def span(problem: Problem, selected: Bools) -> Span:
    return exact_sum(problem.lower * selected), exact_sum(problem.upper * selected)


def nearest(lows: ExactInts, highs: ExactInts, total: int | ExactInts) -> ExactInts:
    """The number in each span that is nearest to a total."""
    closest: ExactInts = np.maximum(lows, np.minimum(highs, total))
    return closest


def answer_of(problem: Problem, selected: Bools) -> Answer:
    if problem.costs is None:
        low, high = span(problem, selected)
        return Answer(selected, max(low, min(high, problem.target)))
    values = fill(problem, selected)
    return Answer(selected, exact_sum(values), int(problem.costs.of(values, selected)), values)


def fill(problem: Problem, selected: Bools) -> Ints:
    """The best values for a selection, or for each row of selections.

    Selected intervals start at their lowers, and are topped up in order of unit cost. If no total
    in the span is feasible, the values make the nearest.
    """
    rows = np.atleast_2d(selected)
    values, widths = problem.lower * rows, (problem.upper - problem.lower) * rows
    if not widths.any():
        return values.reshape(selected.shape)
    lows = row_sums(values).astype(object)
    room = np.maximum(problem.target - lows, 0)
    order: slice | Ints = slice(None)
    if problem.costs:
        prices = problem.costs.per_step
        order = np.argsort(prices, kind="stable")
        if only_cost_matters(problem):  # take what pays, and the free part up to the target
            paying, free = (row_sums(widths * x).astype(object) for x in (prices < 0, prices <= 0))
            least, greatest = problem.allowed
            room = nearest(least - lows, greatest - lows, nearest(paying, free, room))
            room = np.maximum(room, 0)
    topped_up = capped_cumsum(widths[:, order], room.astype(dtype_for(largest(room)))[:, None])
    topped_up[:, 1:] -= topped_up[:, :-1].copy()
    values[:, order] += topped_up.astype(np.int64, copy=False)
    return values.reshape(selected.shape)
