"""Where a default model is centred: on the closest total that a short search cannot rule out.

A square is no inequality, so about a target that cannot be reached its ground state may overshoot.
About the best total it has the best answers as its ground states, and still needs no slack.
"""

import contextlib
from typing import NamedTuple

from issp_ocean.errors import NoSolutionError
from issp_ocean.exact.budget import Budget
from issp_ocean.exact.schedule import prove
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import replace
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
        prove(standing, Budget(work=_WORK))
        return Outlook(standing.bound, standing.incumbent.total)
    return Outlook(problem.target, answer_of(problem, lowest(problem)).total)
