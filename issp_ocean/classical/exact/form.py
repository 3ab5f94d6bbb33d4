"""The dynamic programs work on one standard form, which starts from an end of the totals.

A *unit* is a group of intervals, or an interval that is in no group. Each unit takes exactly one of
its ranges, and the total must be at most the target. A lone interval has the ranges [0, 0] and
[lower, upper]. A required one lacks [0, 0], and a group has a range for each member.

Either every unit *rests* at its lowest range and totals only grow, or every unit rests at its
highest and totals only shrink. So only a *window* of totals is worth listing: from the lowest up to
the target, or from the highest down to the least that is of interest. The form takes the shorter
window, and shifts all totals so that it begins at 0.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issp_ocean.classical.sides import highest, lowest, without_count
from issp_ocean.classical.toggles import NONE
from issp_ocean.common.integers import Bools, Floats, Ints, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules

WORK_PER_INTERVAL = 300  # estimated nanoseconds to build the form and sort its units
# A window from the highest total passes the target by at most its distance, divided by this. A
# shorter window is quicker to list, but more often holds no answer, and must then be listed again.
_OVERSHOOT = 8


class Range(NamedTuple):
    """A range is one choice for a unit.

    Attributes:
        low: The least that the choice adds to the total. It is negative if totals shrink.
        high: The most that it adds.
        count_change: What it adds to the count of intervals, or 0 if the count has no limit.
        interval: The interval that it selects, or ``NONE``.
    """

    low: int
    high: int
    count_change: int
    interval: int


@dataclass(frozen=True)
class StandardForm:
    """This is an ``at_most`` problem, seen as units that each take one range.

    Attributes:
        problem: The problem, with its numbers not shifted.
        members: The indices of the intervals, sorted by unit.
        starts: Where each unit begins in ``members``, followed by where the last one ends.
        required: Whether each unit must select an interval.
        rest: The selection in which every unit rests.
        ends: The end of each interval at which it would rest: all the lowers, or all the uppers.
        floor: The problem's total at which the window begins. The next three are counted from it.
        ceiling: The greatest total in the window.
        origin: The total at rest, which is 0 if totals grow, and ``ceiling`` if they shrink.
        target: The greatest total that an answer may have.
        counts: The least and the most that may be added to the count of ``rest``, or None if the
            count has no limit.
    """

    problem: Problem
    members: Ints
    starts: Ints
    required: Bools
    rest: Bools
    ends: Ints
    floor: int
    ceiling: int
    origin: int
    target: int
    counts: tuple[int, int] | None

    @classmethod
    def of(cls, problem: Problem, least: int | None = None) -> "StandardForm":
        """Return the standard form of an ``at_most`` problem.

        If totals below ``least`` are of no interest, the window may run down from the highest
        total. It then ends at ``least``, or a little below the target if that comes first.
        """
        rules, relaxed = problem.rules or Rules.none(len(problem)), without_count(problem)
        rest, ends = lowest(relaxed), problem.lower
        floor = exact_sum(ends * rest)
        ceiling, origin = problem.target - floor, 0
        if least is not None:
            top = exact_sum(problem.upper * highest(relaxed))
            least = max(least, problem.target - 1 - (top - problem.target) // _OVERSHOOT)
            if 0 < top - least < ceiling:
                rest, ends, floor = highest(relaxed), problem.upper, least
                ceiling = origin = top - least
        target = min(problem.target - floor, ceiling)
        members = np.argsort(rules.unit, kind="stable")
        starts = np.concatenate([[0], np.bincount(rules.unit).cumsum()])
        resting = int(rest.sum())
        counts = (rules.fewest - resting, rules.most - resting) if rules.limits_count else None
        window = floor, ceiling, origin, target
        return cls(problem, members, starts, rules.required, rest, ends, *window, counts)

    def __len__(self) -> int:
        return len(self.required)

    def intervals(self, unit: int) -> Ints:
        """Return the indices of a unit's intervals."""
        return self.members[self.starts[unit] : self.starts[unit + 1]]

    def ranges(self, unit: int) -> list[Range]:
        """Return a unit's ranges, as changes from rest that fit in the window, lowest first."""
        lower, upper = self.problem.lower, self.problem.upper
        members = self.intervals(unit).tolist()
        options = [(int(lower[i]), int(upper[i]), i) for i in members]
        if not self.required[unit]:
            options.append((0, 0, NONE))
        resting = next((i for i in members if self.rest[i]), NONE)
        shift = 0 if resting == NONE else int(self.ends[resting])

        def count_change(interval: int) -> int:
            if self.counts is None or (interval == NONE) == (resting == NONE):
                return 0
            return 1 if resting == NONE else -1

        down, up = -self.origin, self.ceiling - self.origin
        return sorted(
            Range(max(low - shift, down), min(high - shift, up), count_change(i), i)
            for low, high, i in options
            if low - shift <= up and high - shift >= down
        )

    def movable(self, keys: Floats) -> list[int]:
        """Return the units that have a choice within the window, in the order of their keys."""
        problem = self.problem
        unit = problem.rules.unit if problem.rules else np.arange(len(problem))
        resting = unit[self.rest]
        at_rest, can_move = np.zeros(len(self), np.int64), np.zeros(len(self), bool)
        at_rest[resting] = self.ends[self.rest]
        can_move[resting] = ~self.required[resting] & (abs(at_rest[resting]) <= self.ceiling)
        is_a_change = ~self.rest | (problem.lower < problem.upper)
        can_move[unit[is_a_change & (abs(self.ends - at_rest[unit]) <= self.ceiling)]] = True
        order = np.argsort(keys, kind="stable")
        units: list[int] = order[can_move[order]].tolist()
        return units

    def sizes(self) -> tuple[Floats, Floats]:
        """Return roughly how far each unit can move the total, and its greatest width."""
        lower, upper = (
            x[self.members].astype(float) for x in (self.problem.lower, self.problem.upper)
        )
        firsts = self.starts[:-1]
        return np.maximum.reduceat(abs(lower), firsts), np.maximum.reduceat(upper - lower, firsts)

    def selection(self, chosen: Iterable[tuple[int, Range]]) -> Bools:
        """Return the selection in which these units take these ranges, and the others rest."""
        selected = self.rest.copy()
        for unit, taken in chosen:
            selected[self.intervals(unit)] = False
            if taken.interval != NONE:
                selected[taken.interval] = True
        return selected
