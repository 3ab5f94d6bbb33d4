"""A total lies below or above the target, and negating the numbers swaps those two sides.

So each method is written only for totals below the target, and serves those above in mirror image.
"""

import dataclasses

from issp_ocean.common.integers import Bools
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace
from issp_ocean.problem.rules import cheapest_selection

BELOW, ABOVE = -1, 1
SIDES = {"at_most": [BELOW], "at_least": [ABOVE], "nearest": [BELOW, ABOVE]}


def side_problem(problem: Problem, side: int, limit: int) -> Problem:
    """Return one side of a problem as an ``at_most`` problem with the same selections.

    It has no costs, and allows the totals from ``limit`` outward, away from the target.
    """
    fields = {"sense": "at_most", "tolerance": None, "costs": None, "target": mirror(side, limit)}
    if side == BELOW:
        return replace(problem, **fields)
    return replace(problem, **fields, lower=-problem.upper, upper=-problem.lower)


def mirror(side: int, total: int) -> int:
    """Convert a total to that of a side's ``at_most`` problem, or back."""
    return total if side == BELOW else -total


def without_count(problem: Problem) -> Problem:
    """Return the relaxation of a problem in which any number of intervals may be selected."""
    if not (rules := problem.rules) or not rules.limits_count:
        return problem
    fewest, most = int(rules.required.sum()), len(rules.required)
    return replace(problem, rules=dataclasses.replace(rules, fewest=fewest, most=most))


def lowest(problem: Problem) -> Bools:
    """Return the selection that keeps the rules and can make the least total."""
    return cheapest_selection(problem.rules, problem.lower)


def highest(problem: Problem) -> Bools:
    """Return the selection that keeps the rules and can make the greatest total."""
    if problem.rules is None:
        return problem.upper >= 0
    return cheapest_selection(problem.rules, -problem.upper)
