"""The smallest changes to a selection: add an interval, drop one, or put one in another's place."""

import itertools
from dataclasses import dataclass

import numpy as np

from issp_ocean.integers import Bools, ExactInts, Ints, dtype_for, largest
from issp_ocean.problem import Problem

NONE = -1


@dataclass(frozen=True)
class Toggles:
    """The interval that each toggle adds and the one that it drops, or ``NONE``."""

    added: Ints
    dropped: Ints

    def __len__(self) -> int:
        return len(self.added)

    def __getitem__(self, which: Ints | Bools) -> "Toggles":
        return Toggles(self.added[which], self.dropped[which])

    def change(self, numbers: ExactInts) -> ExactInts:
        """What each toggle does to the sum of the selected intervals' numbers."""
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
        """What each toggle does to the number of selected intervals."""
        counts: Ints = np.subtract(self.added != NONE, self.dropped != NONE, dtype=np.int64)
        return counts

    def units(self, problem: Problem) -> Ints:
        intervals: Ints = np.maximum(self.added, self.dropped)
        return np.asarray(problem.rules.unit[intervals] if problem.rules else intervals)

    def toggled(self) -> Ints:
        both: Ints = np.concatenate([self.added, self.dropped])
        return both.compress(both != NONE)

    def grouped(self, rows: Ints) -> list[Ints]:
        """The intervals that each row of toggles changes. Rows are padded with ``NONE``."""
        both = np.hstack([self.added[rows], self.dropped[rows]])
        is_real = (both != NONE) & np.tile(rows != NONE, 2)
        flat, ends = both[is_real], is_real.sum(axis=1).cumsum().tolist()
        return [flat[start:end] for start, end in itertools.pairwise([0, *ends])]

    def apply(self, selected: Bools) -> Bools:
        moved = selected.copy()
        moved[self.toggled()] ^= True
        return moved


def toggles_of(problem: Problem, selected: Bools, intervals: Ints) -> Toggles:
    """A toggle for each interval, unless that would empty a required unit."""
    is_on = selected[intervals]
    toggles = Toggles(np.where(is_on, NONE, intervals), np.where(is_on, intervals, NONE))
    if not (rules := problem.rules):
        return toggles
    holder = np.full(len(rules.required), NONE)
    holder[rules.unit[selected]] = np.flatnonzero(selected)
    units = rules.unit[intervals]
    return Toggles(toggles.added, holder[units])[~(is_on & rules.required[units])]


def count_room(problem: Problem, selected: Bools) -> dict[int, int]:
    """How far the count may move in each direction."""
    if not (rules := problem.rules) or not rules.limits_count:
        return {-1: len(problem), 1: len(problem)}
    count = int(np.count_nonzero(selected))
    return {-1: count - rules.fewest, 1: rules.most - count}


def between(problem: Problem, start: Bools, end: Bools) -> Toggles:
    """Toggles that lead from one selection to another. Any subset of them keeps the rules."""
    differing = np.flatnonzero(start != end)
    toggles = toggles_of(problem, start, differing)
    if not (rules := problem.rules):
        return toggles
    # A member that another replaces is dropped by that other's toggle.
    is_replaced = np.zeros(len(problem) + 1, dtype=bool)
    is_replaced[toggles.dropped[toggles.counts == 0]] = True
    toggles = toggles[(toggles.counts >= 0) | ~is_replaced[toggles.dropped]]
    if not rules.limits_count:
        return toggles
    ups, downs = (np.flatnonzero(toggles.counts == sign) for sign in (1, -1))
    swaps = min(len(ups), len(downs))
    toggles.dropped[ups[:swaps]] = toggles.dropped[downs[:swaps]]
    return toggles[np.delete(np.arange(len(toggles)), downs[:swaps])]
