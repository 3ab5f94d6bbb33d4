"""The one form that the exact methods work on.

Each unit takes exactly one of its ranges, and the total must be at most the target. An interval
alone is a unit with the ranges [0, 0] and [l, u]. A required one lacks [0, 0], and a group has
more. Each unit is shifted so that its lowest range, where it rests, starts at 0. Totals then only
grow as units are added.
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from issp_ocean.integers import Bools, Ints, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules, cheapest_selection
from issp_ocean.selection.toggles import NONE

WORK_PER_INTERVAL = 300  # to make a form, and to sort its units


class Range(NamedTuple):
    low: int
    high: int
    extra: int  # what it adds to the count, where that is limited
    interval: int


@dataclass(frozen=True)
class Form:
    problem: Problem
    members: Ints  # the intervals, unit by unit
    starts: Ints  # where each unit's members start, and where the last ends
    required: Bools
    rest: Bools  # the selection in which every unit rests
    target: int
    counts: tuple[int, int] | None  # the allowed changes to the count

    @classmethod
    def of(cls, problem: Problem) -> "Form":
        """The form of an ``at_most`` problem."""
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
        return self.members[self.starts[unit] : self.starts[unit + 1]]

    def ranges(self, unit: int) -> list[Range]:
        """A unit's ranges that fit, lowest first."""
        lower, upper = self.problem.lower, self.problem.upper
        members = self.intervals(unit).tolist()
        options = [(int(lower[i]), int(upper[i]), i) for i in members]
        if not self.required[unit]:
            options.append((0, 0, NONE))
        resting = next((i for i in members if self.rest[i]), NONE)
        shift = 0 if resting == NONE else int(lower[resting])

        def extra(interval: int) -> int:
            if self.counts is None or (interval == NONE) == (resting == NONE):
                return 0
            return 1 if resting == NONE else -1

        return sorted(
            Range(low - shift, high - shift, extra(i), i)
            for low, high, i in options
            if low - shift <= self.target
        )

    def sizes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Roughly how far each unit can move the total, and the width of its widest range."""
        lower, upper = (
            x[self.members].astype(float) for x in (self.problem.lower, self.problem.upper)
        )
        firsts = self.starts[:-1]
        return np.maximum.reduceat(abs(lower), firsts), np.maximum.reduceat(upper - lower, firsts)

    def selection(self, chosen: Iterable[tuple[int, Range]]) -> Bools:
        """The selection in which these units take these ranges, and the others rest."""
        selected = self.rest.copy()
        for unit, taken in chosen:
            selected[self.intervals(unit)] = False
            if taken.interval != NONE:
                selected[taken.interval] = True
        return selected
