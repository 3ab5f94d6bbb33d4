"""Decide which totals a model aims at.

A squared penalty is not an inequality. If it is centred on a target that cannot be reached, its
ground state may overshoot. If it is centred on the best total, its ground states are the best
answers, and it still needs no slack. So a default model is centred on the closest total that a
short exact search cannot rule out.
"""

import contextlib
from typing import NamedTuple

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.schedule import WITHOUT_LATTICE, prove
from issp_ocean.classical.sides import lowest
from issp_ocean.classical.state import begin
from issp_ocean.classical.values import answer_of
from issp_ocean.common.integers import exact_sum
from issp_ocean.errors import InputError, NoSolutionError, check_integer
from issp_ocean.models.options import Options
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters, replace

# The work allowed to each exact method. More would settle the best total of more problems, but make
# building slower: this takes about a tenth of a second in all. Unlike a time limit, a limit on work
# gives the same model every time.
_SEARCH_WORK = 1.2e7


class BestTotal(NamedTuple):
    """Holds what is known about a problem's best total.

    If the search has settled the best total, the two fields are equally close to the target.

    Attributes:
        closest: The dual bound, which is the total closest to the target that is not ruled out.
        known: The incumbent's total, which some selection makes while keeping the rules.
    """

    closest: int
    known: int


def search_best_total(problem: Problem, options: Options) -> BestTotal:
    """Run a short exact search for the best total, ignoring any costs and tolerance.

    The search is skipped for a model that the solver builds, since the solver runs one itself.
    """
    if options.closest is not None:
        return BestTotal(options.closest, options.closest)
    with contextlib.suppress(NoSolutionError):
        state = begin(replace(problem, tolerance=None, costs=None))
        if options.for_search:
            return BestTotal(problem.target, state.incumbent.total)
        prove(state, Budget(work=_SEARCH_WORK), WITHOUT_LATTICE)
        return BestTotal(state.bound, state.incumbent.total)
    return BestTotal(problem.target, answer_of(problem, lowest(problem)).total)


def window_of(problem: Problem, options: Options) -> tuple[int, int]:
    """Return the least and the greatest total that a window or lattice model should accept.

    Both are the best total, unless the options give ``at_least`` or ``at_most``.

    Raises:
        InputError: If the given window includes totals that the problem does not allow.
    """
    allowed = problem.allowed
    if options.at_least is None and options.at_most is None:
        closest = search_best_total(problem, options).closest
        if allowed[0] <= closest <= allowed[1]:  # otherwise the problem has no answer
            return closest, closest
    least, greatest = (problem.target,) * 2 if problem.tolerance is None else map(int, allowed)
    if options.at_least is not None:
        least = check_integer("at_least", options.at_least, None)
        greatest = max(least, greatest)
    if options.at_most is not None:
        greatest = check_integer("at_most", options.at_most, options.at_least)
        least = min(least, greatest)
    if greatest > allowed[1]:
        limit = "the target" if problem.sense == "at_most" else "the tolerance's end"
        raise InputError(f"the window must be at most {limit} {allowed[1]}, not {greatest}")
    if least < allowed[0]:
        limit = "the target" if problem.sense == "at_least" else "the tolerance's end"
        raise InputError(f"the window must be at least {limit} {allowed[0]}, not {least}")
    return least, greatest


def slack_range(problem: Problem, kind: str) -> tuple[int, int] | None:
    """Return the least and greatest total that slack bits should leave unpenalised.

    The result is None if this kind of range penalty needs no slack for this problem.
    """
    if kind == PRICED:
        return None
    least, greatest = problem.allowed
    if not only_cost_matters(problem) and (kind != "slack" or problem.sense == "nearest"):
        return None
    lowest = exact_sum(problem.lower.clip(max=0))
    highest = exact_sum(problem.upper.clip(min=0))
    if problem.sense == "at_least":
        return problem.target, int(max(problem.target, min(greatest, highest)))
    return int(min(greatest, max(least, lowest))), int(greatest)


def slack_count(problem: Problem, kind: str) -> int:
    """Return the number of slack bits that this kind of range penalty needs for the problem."""
    least, greatest = slack_range(problem, kind) or (0, 0)
    return 0 if is_free_pair(problem, least, greatest) else (greatest - least).bit_length()


def is_free_pair(problem: Problem, least: int, greatest: int) -> bool:
    """Return whether a range is two equally good totals, so that a penalty needs no slack bit.

    The product ``(least - total) * (greatest - total)`` is then 0 at both, and positive elsewhere.
    """
    return only_cost_matters(problem) and greatest - least == 1
