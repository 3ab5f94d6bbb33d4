"""From a selection to its worth and its values."""

import numpy as np

from issp_ocean.integers import Bools, ExactInts, Ints, capped_cumsum, exact_sum
from issp_ocean.problem import Problem


def span(problem: Problem, selected: Bools) -> tuple[int, int]:
    """The least and the greatest total that the selection can make."""
    return exact_sum(problem.lower * selected), exact_sum(problem.upper * selected)


def worth(problem: Problem, selected: Bools) -> int:
    """The best total of a feasible selection."""
    return min(exact_sum(problem.upper * selected), problem.target)


def worths(lows: ExactInts, highs: ExactInts, target: int) -> ExactInts:
    """The best total of each span, or -1 where it overshoots."""
    return np.where(lows <= target, np.minimum(highs, target), -1)


def fill(problem: Problem, selected: Bools) -> Ints:
    """The best values for a selection, or for each row of selections.

    Selected intervals start at their lowers and are topped up in order. If the lowers alone pass
    the target, they are the values.
    """
    values: Ints = problem.lower * selected
    if len(problem):
        room = problem.target - capped_cumsum(values, problem.target)[..., -1:]
        topped_up = capped_cumsum((problem.upper - problem.lower) * selected, room)
        values += np.diff(topped_up, prepend=0)
    return values
