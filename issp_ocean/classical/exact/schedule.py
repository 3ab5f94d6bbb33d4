"""This table lists the exact methods. To add a method, add a row.

Some methods look for the total that is closest to the target. Others lower the cost once that total
is proven. ``turns.py`` explains how they share the work, and what a head start is.

These methods look for the total. The first three only find answers, and prove no bound.

* "neighbourhoods" suits many intervals, where many selections reach the bound.
* "lattice" suits up to about 60 large numbers that can reach the bound.
* "random halves" suits an answer that selects up to 12 of many intervals, or all but 12, or that is
  up to 8 changes from the incumbent.
* "a few of many" proves the best total of a few intervals or of all but a few, such as 4 of 1,000
  or 6 of 200.
* "coarse ranges" suits sizes that come in clusters, and runs with a ``max_gap``.
* "merged ranges" suits wide intervals, or up to about 44 single numbers of any size.
* "bitset" suits many single numbers that cannot reach the bound, if the target is a moderate
  distance from the lowest or the highest total.
* "with any count" ignores a limit on the count, and suits one that the best total keeps anyway.

These methods lower the cost.

* "least excess" is a dynamic program over the intervals that the Lagrangian bound leaves undecided.
  It suits most costs, even where many intervals are identical.
* "least excess, by count" treats the counts below and above the bound's count separately. It suits
  intervals of like sizes.
* "cheap neighbourhoods" suits many selections that cost the same but for their totals.
* "cost table" suits knapsacks with a moderate target.
* "count by count" and "a few, count by count" find the fewest intervals that make the total.
"""

import contextlib
import math
from collections.abc import Callable, Sequence

from issp_ocean.classical.exact import cheapest, closest, reducing, walking
from issp_ocean.classical.exact.budget import Budget, OutOfBudget
from issp_ocean.classical.exact.fewest import CountByCount, counts_items
from issp_ocean.classical.exact.halves import RandomHalves
from issp_ocean.classical.exact.turns import Method, Turn, Turns
from issp_ocean.classical.neighbourhoods import lattice_walk
from issp_ocean.classical.neighbourhoods.walk import CheapWalk, Walk
from issp_ocean.classical.state import SearchState


def _needs_total(state: SearchState) -> bool:
    return state.needs_total


def _needs_cost(state: SearchState) -> bool:
    """Return whether the total is settled, and there is a cost to lower."""
    return state.problem.costs is not None and not state.open_sides


def _work(work: float) -> Callable[[SearchState], float]:
    """Return a head start that is the same for every problem."""
    return lambda state: work


def _walker(walk_type: type[Walk]) -> Callable[[], Turn]:
    """Return a function that starts a new neighbourhood search of this type."""
    return lambda: walking.Walker(walk_type)


# Head starts are taken in the order of the rows. A larger one lets its method finish in one turn,
# and delays all later methods if it fails. A method that can predict its work gives up at once
# when the turn is too short, so a large head start wastes little there.
FOR_THE_TOTAL = [
    Method(
        "neighbourhoods", _walker(Walk), _needs_total, closest.work_for_neighbourhoods, proves=False
    ),
    Method("random halves", RandomHalves, _needs_total, closest.work_for_halves, proves=False),
    Method("a few of many", lambda: closest.by_few, _needs_total, closest.work_for_few),
    Method("coarse ranges", closest.CoarseRanges, _needs_total, closest.work_for_coarse),
    Method("merged ranges", lambda: closest.by_ranges, _needs_total, closest.work_for_ranges),
    Method("bitset", lambda: closest.by_bitset, _needs_total),
    Method("with any count", lambda: closest.with_any_count, closest.has_count),
]
_QUICK_FEW = Method(
    "a few, quickly", lambda: closest.by_few, closest.has_quick_few, _work(math.inf)
)
FOR_THE_COST = [
    Method("least excess", cheapest.LeastExcess, _needs_cost, cheapest.work_for_excess),
    Method(
        "least excess, by count",
        lambda: cheapest.LeastExcess(splits_count=True),
        cheapest.has_fractional_count,
        cheapest.work_for_excess,
    ),
    Method("cheap neighbourhoods", _walker(CheapWalk), _needs_cost, proves=False),
    Method("cost table", lambda: cheapest.by_table, _needs_cost, _work(5e8)),
    Method("count by count", lambda: CountByCount(FOR_THE_TOTAL), counts_items),
]
# A neighbourhood search seldom hits a total that only a few items make, so this goes before it.
_FEWEST_FIRST = Method(
    "a few, count by count", lambda: CountByCount([_QUICK_FEW]), counts_items, _work(1e10)
)
_LATTICE = Method(
    "lattice", reducing.LatticeSearch, lattice_walk.suits, closest.work_for_lattice, proves=False
)
METHODS = [_FEWEST_FIRST, *FOR_THE_TOTAL[:3], _LATTICE, *FOR_THE_COST, *FOR_THE_TOTAL[3:]]
# The builders centre a model on an answer, which must not depend on python-flint's version.
WITHOUT_LATTICE = [method for method in METHODS if method is not _LATTICE]
# `solve` asks only for bounds, since its answers must come from the sampler.
PROOFS = [method for method in METHODS if method.proves]
# A lattice may find an answer that meets the bound. That proves the bound far sooner than listing.
LATTICE_AND_PROOFS = [_LATTICE, *PROOFS]


def prove(state: SearchState, budget: Budget, methods: Sequence[Method] = METHODS) -> None:
    """Improve the search state's incumbent and bounds until they meet, or the budget ends.

    Raises:
        NoSolutionError: If the problem turns out to have no feasible answer.
    """
    if not state.is_solved:
        with contextlib.suppress(OutOfBudget):
            Turns(state, methods).run(budget)
