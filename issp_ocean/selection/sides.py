"""The two sides of the target. A method for totals below it serves those above, in a mirror."""

from issp_ocean.integers import Bools
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import replace
from issp_ocean.problem.rules import cheapest_selection

BELOW, ABOVE = -1, 1
SIDES = {"at_most": [BELOW], "at_least": [ABOVE], "nearest": [BELOW, ABOVE]}


def side_problem(problem: Problem, side: int, limit: int) -> Problem:
    """One side, from the total ``limit`` on, as an ``at_most`` problem with the same selections."""
    fields = {"sense": "at_most", "tolerance": None, "costs": None, "target": mirror(side, limit)}
    if side == BELOW:
        return replace(problem, **fields)
    return replace(problem, **fields, lower=-problem.upper, upper=-problem.lower)


def mirror(side: int, total: int) -> int:
    """A total as that side's problem sees it, and back."""
    return total if side == BELOW else -total


def lowest(problem: Problem) -> Bools:
    """The selection that keeps the rules and makes the least total."""
    return cheapest_selection(problem.rules, problem.lower)


def highest(problem: Problem) -> Bools:
    if problem.rules is None:
        return problem.upper >= 0
    return cheapest_selection(problem.rules, -problem.upper)
