"""A toggle is the smallest change to a selection: it adds, drops or swaps one interval.

A *unit* is a group of intervals, or an interval that is in no group. At most one interval of a unit
is selected, and exactly one of a required unit.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for, largest
from issp_ocean.problem import Problem

NONE = -1  # stands where there is no interval, or no toggle


@dataclass(frozen=True)
class Toggles:
    """This is a list of toggles, which can be indexed like an array.

    Attributes:
        added: The interval that each toggle selects, or ``NONE``.
        dropped: The interval that each toggle deselects, or ``NONE``.
    """

    added: Ints
    dropped: Ints

    def __len__(self) -> int:
        return len(self.added)

    def __getitem__(self, which: Ints | Bools) -> "Toggles":
        return Toggles(self.added[which], self.dropped[which])

    def change(self, numbers: ExactInts) -> ExactInts:
        """Return what each toggle adds to the sum of the selected intervals' ``numbers``."""
        gained: ExactInts = np.where(self.added == NONE, 0, numbers[self.added])
        if (self.dropped == NONE).all():
            return gained
        changes: ExactInts = gained - np.where(self.dropped == NONE, 0, numbers[self.dropped])
        return (
            changes
            if changes.dtype.kind == "f"
            else changes.astype(dtype_for(largest(changes)), copy=False)
        )

    @property
    def counts(self) -> Ints:
        """This is what each toggle adds to the count of selected intervals."""
        counts: Ints = np.subtract(self.added != NONE, self.dropped != NONE, dtype=np.int64)
        return counts

    def units(self, problem: Problem) -> Ints:
        """Return the unit that each toggle changes."""
        intervals: Ints = np.maximum(self.added, self.dropped)
        return np.asarray(problem.rules.unit[intervals] if problem.rules else intervals)

    def toggled(self) -> Ints:
        """Return the indices of all intervals that the toggles add or drop."""
        both: Ints = np.concatenate([self.added, self.dropped])
        return both.compress(both != NONE)

    def grouped(self, rows: Ints) -> list[Ints]:
        """Return the intervals that each row of toggle indices changes. ``NONE`` pads the rows."""
        both = np.hstack([self.added[rows], self.dropped[rows]])
        is_real = (both != NONE) & np.tile(rows != NONE, 2)
        flat, ends = both[is_real], is_real.sum(axis=1).cumsum().tolist()
        return [flat[start:end] for start, end in itertools.pairwise([0, *ends])]

    def apply(self, selected: Bools) -> Bools:
        """Return a copy of a selection with all of the toggles made."""
        moved = selected.copy()
        moved[self.toggled()] ^= True
        return moved


def toggles_of(problem: Problem, selected: Bools, intervals: Ints) -> Toggles:
    """Return a toggle for each of these intervals, unless it would empty a required unit.

    A toggle that selects a member of a group also drops the member that was selected.
    """
    is_on = selected[intervals]
    toggles = Toggles(np.where(is_on, NONE, intervals), np.where(is_on, intervals, NONE))
    if not (rules := problem.rules):
        return toggles
    holder = np.full(len(rules.required), NONE)
    holder[rules.unit[selected]] = np.flatnonzero(selected)
    units = rules.unit[intervals]
    return Toggles(toggles.added, holder[units])[~(is_on & rules.required[units])]


def count_room(problem: Problem, selected: Bools) -> dict[int, int]:
    """Return how far the rules let a selection's count fall (key -1) and rise (key 1)."""
    if not (rules := problem.rules) or not rules.limits_count:
        return {-1: len(problem), 1: len(problem)}
    count = int(np.count_nonzero(selected))
    return {-1: count - rules.fewest, 1: rules.most - count}


def between(problem: Problem, start: Bools, end: Bools) -> Toggles:
    """Return toggles that lead from ``start`` to ``end``. Any subset of them keeps the rules."""
    differing = np.flatnonzero(start != end)
    toggles = toggles_of(problem, start, differing)
    if not (rules := problem.rules):
        return toggles
    # A swap within a group drops the old member, so that member needs no separate toggle.
    is_replaced = np.zeros(len(problem) + 1, dtype=bool)
    is_replaced[toggles.dropped[toggles.counts == 0]] = True
    toggles = toggles[(toggles.counts >= 0) | ~is_replaced[toggles.dropped]]
    if not rules.limits_count:
        return toggles
    # Pair additions with drops, so that no subset takes the count outside its limits.
    ups, downs = (np.flatnonzero(toggles.counts == sign) for sign in (1, -1))
    swaps = min(len(ups), len(downs))
    toggles.dropped[ups[:swaps]] = toggles.dropped[downs[:swaps]]
    return toggles[np.delete(np.arange(len(toggles)), downs[:swaps])]
