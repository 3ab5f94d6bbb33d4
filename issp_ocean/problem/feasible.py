"""Judging values against every rule, in exact integers."""

import numpy as np

from issp_ocean.common.decimals import ONE
from issp_ocean.common.integers import Bools, ExactInts, Ints, row_sums
from issp_ocean.errors import IntervalError
from issp_ocean.problem.columns import as_array, to_column
from issp_ocean.problem.fields import ProblemFields
from issp_ocean.problem.rules import cheapest_selection, to_bools


def judge_rows(problem: ProblemFields, values: Ints, selected: Bools) -> tuple[ExactInts, Bools]:
    """Each row's total, and whether it is feasible."""
    totals = row_sums(values)
    least, greatest = problem.allowed
    is_inside = (problem.lower <= values) & (values <= problem.upper)
    feasible = (selected & is_inside | ~selected & (values == 0)).all(axis=1)
    feasible &= (least <= totals) & (totals <= greatest)
    if problem.rules:
        feasible &= problem.rules.hold(selected)
    return totals, feasible


def to_answer(
    problem: ProblemFields, values: object, selected: object
) -> tuple[Ints, Bools] | None:
    """A user's values and selection as arrays, or None if they are not feasible."""
    try:
        column = to_column(as_array(values, "values"), "value", ONE, round_up=False)
    except IntervalError:
        return None
    if len(column.steps) != len(problem) or column.rounded.any():
        return None
    if selected is None:
        flags = selection_of(problem, column.steps)
    else:
        flags = to_bools(selected, "selected", len(problem))
    is_feasible = judge_rows(problem, column.steps[None], flags[None])[1][0]
    return (column.steps, flags) if is_feasible else None


def selection_of(problem: ProblemFields, values: Ints) -> Bools:
    """The intervals with a value, and any at 0 that a rule needs or that lower the cost."""
    shown: Bools = values != 0
    if not problem.rules and not problem.costs:
        return shown
    hidden = ~shown & (problem.lower <= 0) & (problem.upper >= 0)
    if not hidden.any():
        return shown
    fixed = (problem.costs.fixed if problem.costs else 0 * values).astype(object)
    beyond = 1 + abs(fixed).sum()  # outweighs any choice among the hidden
    scores = np.where(hidden, fixed, np.where(shown, -1, 1).astype(object) * beyond)
    return cheapest_selection(problem.rules, scores) | shown
