"""Where a default model is centred: on the closest total that a short search cannot rule out.

A square is no inequality, so about a target that cannot be reached its ground state may overshoot.
About the best total it has the best answers as its ground states, and still needs no slack.
"""

import contextlib
from typing import NamedTuple

from issp_ocean.blocks.choices import PRICED
from issp_ocean.errors import InputError, NoSolutionError, check_whole
from issp_ocean.exact.budget import Budget
from issp_ocean.exact.schedule import WITHOUT_LATTICE, prove
from issp_ocean.integers import exact_sum
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import replace
from issp_ocean.problem.fields import only_cost_matters
from issp_ocean.selection.sides import lowest
from issp_ocean.selection.standing import begin
from issp_ocean.selection.values import answer_of

_WORK = 1.2e7  # for each exact method. Unlike a time limit, it gives the same model every time.


class Outlook(NamedTuple):
    """The two totals are equally close to the target if the search has settled the best."""

    closest: int  # that is not ruled out
    known: int  # the closest that a selection is known to make, keeping the rules


def look_ahead(problem: Problem, options: Options) -> Outlook:
    """Search for the best total, unless the caller is a search that has done so."""
    if options.closest is not None:
        return Outlook(options.closest, options.closest)
    with contextlib.suppress(NoSolutionError):
        standing = begin(replace(problem, tolerance=None, costs=None))
        if options.for_search:
            return Outlook(problem.target, standing.incumbent.total)
        prove(standing, Budget(work=_WORK), WITHOUT_LATTICE)
        return Outlook(standing.bound, standing.incumbent.total)
    return Outlook(problem.target, answer_of(problem, lowest(problem)).total)


def window_of(problem: Problem, options: Options) -> tuple[int, int]:
    """The totals that the user asks for, or else the best."""
    allowed = problem.allowed
    if options.at_least is None and options.at_most is None:
        closest = look_ahead(problem, options).closest
        if allowed[0] <= closest <= allowed[1]:  # or else there is no answer
            return closest, closest
    least, greatest = (problem.target,) * 2 if problem.tolerance is None else map(int, allowed)
    if options.at_least is not None:
        least = check_whole("at_least", options.at_least, None)
        greatest = max(least, greatest)
    if options.at_most is not None:
        greatest = check_whole("at_most", options.at_most, options.at_least)
        least = min(least, greatest)
    if greatest > allowed[1]:
        limit = "the target" if problem.sense == "at_most" else "the tolerance's end"
        raise InputError(f"the window must be at most {limit} {allowed[1]}, not {greatest}")
    if least < allowed[0]:
        limit = "the target" if problem.sense == "at_least" else "the tolerance's end"
        raise InputError(f"the window must be at least {limit} {allowed[0]}, not {least}")
    return least, greatest


def slack_range(problem: Problem, kind: str) -> tuple[int, int] | None:
    """The totals that the problem's range penalty leaves free, if it has slack."""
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
    """How many slack bits the problem's range penalty has."""
    least, greatest = slack_range(problem, kind) or (0, 0)
    is_pair = only_cost_matters(problem) and greatest - least == 1
    return 0 if is_pair else (greatest - least).bit_length()
