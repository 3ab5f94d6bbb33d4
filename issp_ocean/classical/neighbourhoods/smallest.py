"""Free the smallest intervals, and hold the others so that those few can reach a window of totals.

The totals have two *ends*: the lowest selection that keeps the rules, and the highest. An interval
can differ from the nearer end only if it is no larger than the distance from there to the window.
The smallest intervals make a balanced problem of small numbers, which has the most answers for each
variable. Near an end, intervals that were drawn at random would mostly be too large ever to change.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.greedy import greedy
from issp_ocean.classical.sides import ABOVE, BELOW, highest, lowest, side_problem
from issp_ocean.classical.toggles import NONE, Toggles, toggles_of
from issp_ocean.classical.values import Span
from issp_ocean.common.integers import Bools, Floats, Ints, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace, subset
from issp_ocean.problem.rules import Rules

# Near an end, the free intervals add up to this many times the distance from it. With more they
# hold more answers, but a smaller share of their subsets are answers.
REACH = 6


@dataclass(frozen=True)
class Smallest:
    """Holds a few free intervals, and a selection from which they can reach a window of totals.

    Attributes:
        start: A selection that keeps the rules, with a total as near the window as it could get.
        free: The indices of the intervals that may change, in rising order.
        rules: The problem's rules, except that a group is required if it may only swap members.
        shares: For each free interval, the share of the distance that changing it would cover.
        is_promising: Whether the start is within a swap of the window. It may not be if a limit on
            the count calls for large intervals, or if the smallest are much alike.
    """

    start: Bools
    free: Ints
    rules: Rules | None
    shares: Floats
    is_promising: bool


def free_smallest(problem: Problem, window: Span, counts: Span, reach: float = REACH) -> Smallest:
    """Choose the smallest intervals that can reach a window from the nearer end of the totals.

    The window is *near an end* if the fewest intervals wanted add up to over twice the distance.
    Then more are freed, and all the others stay at that end. Otherwise the others are filled in
    greedily, until the window lies in the middle of what the free ones can make.

    Args:
        problem: The problem. Its target and its costs play no part.
        window: The least and the greatest total to reach.
        counts: The fewest and the most intervals to free. A swap within a group counts as one.
        reach: Near an end, the free intervals add up to this many times the distance.
    """
    problem = _from_nearer_end(problem, window)
    end = lowest(problem)
    distance = problem.target - exact_sum(problem.lower[end])
    toggles, sizes = _smallest_toggles(problem, end, distance, counts[1])
    if not sizes.any():
        return Smallest(
            end, np.zeros(0, dtype=np.int64), problem.rules, sizes[:0], is_promising=False
        )
    count, is_near_end = counts[0], sizes[: counts[0]].sum() > 2 * distance
    if is_near_end:
        count = max(count, 1 + int(sizes.cumsum().searchsorted(reach * distance)))
    toggles, sizes = toggles[np.arange(len(sizes))[:count]], sizes[:count]
    free = np.unique(toggles.toggled())
    shares = np.zeros(len(problem))
    shares[np.where(toggles.added == NONE, toggles.dropped, toggles.added)] = sizes / distance

    problem = _with_swaps_required(problem, toggles)
    if is_near_end:
        start = _greedy_among(problem, free, end, problem.target)
    else:
        halfway = problem.target - distance + int(sizes.sum()) // 2
        start = _greedy_among(problem, free, end, halfway)
        unit = problem.rules.unit if problem.rules else np.arange(len(problem))
        has_free = np.zeros(len(problem), dtype=bool)
        has_free[unit[free]] = True
        others = np.flatnonzero(~has_free[unit])
        start = _greedy_among(problem, others, start, problem.target)
    gap = problem.target - (window[1] - window[0]) - exact_sum(problem.upper * start)
    return Smallest(start, free, problem.rules, shares[free], gap <= float(np.ptp(sizes)))


def minority(selected: Bools) -> int:
    """Return how many intervals are selected or how many are not, whichever is fewer."""
    count = int(np.count_nonzero(selected))
    return min(count, len(selected) - count)


def _from_nearer_end(problem: Problem, window: Span) -> Problem:
    """Return the problem or its mirror image, whichever has its lowest end nearer to the window.

    The result has the same selections, and its target is the far edge of the window.
    """
    from_lowest = window[1] - exact_sum(problem.lower[lowest(problem)])
    from_highest = exact_sum(problem.upper * highest(problem)) - window[0]
    if from_lowest <= from_highest:
        return side_problem(problem, BELOW, window[1])
    return side_problem(problem, ABOVE, window[0])


def _smallest_toggles(
    problem: Problem, end: Bools, distance: int, most: int
) -> tuple[Toggles, Floats]:
    """Return the smallest changes to the lowest selection that fit a distance, and their sizes."""
    toggles = toggles_of(problem, end, np.arange(len(problem)))
    sizes = toggles.change(problem.lower).astype(float)
    if sizes.min(initial=0) < 0:
        # Only a limit on the count forbids this change, so intervals have to be swapped. Then an
        # interval's size is its difference from this one.
        blocked = sizes.argmin()
        sizes -= sizes[blocked] * toggles.counts[blocked] * toggles.counts
    fitting = np.flatnonzero(sizes <= float(distance))
    if len(fitting) > most:
        fitting = fitting[np.argpartition(sizes[fitting], most)[:most]]
    order = fitting[np.lexsort((fitting, sizes[fitting]))]
    return toggles[order], sizes[order]


def _with_swaps_required(problem: Problem, toggles: Toggles) -> Problem:
    """Return the problem with each group required whose only toggles swap its members.

    Emptying such a group would be a far larger change than those that were chosen.
    """
    if not (rules := problem.rules):
        return problem
    units, required = toggles.units(problem), rules.required.copy()
    required[np.setdiff1d(units, units[toggles.counts != 0])] = True
    return replace(problem, rules=dataclasses.replace(rules, required=required))


def _greedy_among(problem: Problem, intervals: Ints, start: Bools, limit: int) -> Bools:
    """Return ``start`` with some intervals chosen anew, so that it nears a limit from below.

    With any member of a group, the intervals must include the member that is selected.
    """
    held = start.copy()
    held[intervals] = False
    rules, count = problem.rules, int(np.count_nonzero(held))
    if rules:
        rules = dataclasses.replace(rules, fewest=rules.fewest - count, most=rules.most - count)
    rest = replace(problem, target=limit - exact_sum(problem.lower[held]), rules=rules)
    if (selected := greedy(subset(rest, intervals))) is None:
        return start
    held[intervals] = selected
    return held
