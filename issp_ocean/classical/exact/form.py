"""The dynamic programs work on one standard form, in which totals only grow.

A *unit* is a group of intervals, or an interval that is in no group. Each unit takes exactly one of
its ranges, and the total must be at most the target. A lone interval has the ranges [0, 0] and
[lower, upper]. A required one lacks [0, 0], and a group has a range for each member.

A unit *rests* when it takes its lowest range. Its ranges are shifted so that this one starts at 0,
which leaves no negative numbers.
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from issp_ocean.classical.toggles import NONE
from issp_ocean.common.integers import Bools, Ints, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules, cheapest_selection

WORK_PER_INTERVAL = 300  # estimated nanoseconds to build the form and sort its units


class Range(NamedTuple):
    """A range is one choice for a unit.

    Attributes:
        low: The least that the choice adds to the total.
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
        rest: The selection in which every unit takes its lowest range.
        target: The problem's target, less the least total of ``rest``.
        counts: The least and the most that may be added to the count of ``rest``, or None if the
            count has no limit.
    """

    problem: Problem
    members: Ints
    starts: Ints
    required: Bools
    rest: Bools
    target: int
    counts: tuple[int, int] | None

    @classmethod
    def of(cls, problem: Problem) -> "StandardForm":
        """Return the standard form of an ``at_most`` problem."""
        n = len(problem)
        rules = problem.rules or Rules.none(n)
        any_count = problem.rules and dataclasses.replace(rules, fewest=0, most=n)
        rest = cheapest_selection(any_count, problem.lower)
        members = np.argsort(rules.unit, kind="stable")
        starts = np.concatenate([[0], np.bincount(rules.unit).cumsum()])
        resting = int(rest.sum())
        counts = (rules.fewest - resting, rules.most - resting) if rules.limits_count else None
        target = problem.target - exact_sum(problem.lower * rest)
        return cls(problem, members, starts, rules.required, rest, target, counts)

    def __len__(self) -> int:
        return len(self.required)

    def intervals(self, unit: int) -> Ints:
        """Return the indices of a unit's intervals."""
        return self.members[self.starts[unit] : self.starts[unit + 1]]

    def ranges(self, unit: int) -> list[Range]:
        """Return a unit's shifted ranges that start within the target, lowest first."""
        lower, upper = self.problem.lower, self.problem.upper
        members = self.intervals(unit).tolist()
        options = [(int(lower[i]), int(upper[i]), i) for i in members]
        if not self.required[unit]:
            options.append((0, 0, NONE))
        resting = next((i for i in members if self.rest[i]), NONE)
        shift = 0 if resting == NONE else int(lower[resting])

        def count_change(interval: int) -> int:
            if self.counts is None or (interval == NONE) == (resting == NONE):
                return 0
            return 1 if resting == NONE else -1

        return sorted(
            Range(low - shift, high - shift, count_change(i), i)
            for low, high, i in options
            if low - shift <= self.target
        )

    def sizes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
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
