"""Quick bounds on the greatest total that is at most the target."""

import numpy as np

from issp_ocean.integers import count_that_fit, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.selection.sides import highest


def quick_bound(problem: Problem) -> int:
    """No feasible total is above this. The problem must have a feasible total."""
    bound = min(problem.target, exact_sum(problem.upper * highest(problem)), _by_count(problem))
    return bound - bound % _common_divisor(problem)


def _by_count(problem: Problem) -> int:
    """At most k steps up from the least total fit, so no total passes the k largest gains.

    A step selects an interval, or drops a negative one. Leaving out the rules only adds totals.
    """
    sizes, gains, room, base = problem.lower, problem.upper, problem.target, 0
    if (is_negative := sizes < 0).any():
        room, base = room - exact_sum(sizes[is_negative]), exact_sum(gains[is_negative])
        sizes, gains = abs(sizes), np.maximum(np.where(is_negative, -gains, gains), 0)
    too_many = len(sizes) - count_that_fit(np.sort(sizes), room)
    if too_many == len(sizes):
        return base
    return base + exact_sum(np.partition(gains, too_many)[too_many:])


def _common_divisor(problem: Problem) -> int:
    # An interval that is more than a point holds two consecutive integers.
    if (problem.lower != problem.upper).any() or np.gcd.reduce(problem.lower[:64]) == 1:
        return 1
    return int(np.gcd.reduce(problem.lower)) or 1
