"""The two sides of the target. A method for totals below it serves those above, in a mirror."""

from issp_ocean.integers import Bools
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace
from issp_ocean.problem.rules import cheapest_selection

BELOW, ABOVE = -1, 1
SIDES = {"at_most": [BELOW], "at_least": [ABOVE], "nearest": [BELOW, ABOVE]}


def facing(problem: Problem, side: int, miss: int = 0) -> Problem:
    """One side, from ``miss`` away, as an ``at_most`` problem with the same selections."""
    fields = {"sense": "at_most", "tolerance": None, "costs": None}
    if side == BELOW:
        return replace(problem, **fields, target=problem.target - miss)
    mirrored = {"lower": -problem.upper, "upper": -problem.lower, "target": -problem.target - miss}
    return replace(problem, **fields, **mirrored)


def lowest(problem: Problem) -> Bools:
    """The selection that keeps the rules and makes the least total."""
    return cheapest_selection(problem.rules, problem.lower)


def highest(problem: Problem) -> Bools:
    if problem.rules is None:
        return problem.upper >= 0
    return cheapest_selection(problem.rules, -problem.upper)
