"""The smallest changes to a selection: add an interval, drop one, or put one in another's place."""

import itertools
from dataclasses import dataclass

import numpy as np

from issp_ocean.integers import Bools, ExactInts, Ints, dtype_for, largest
from issp_ocean.problem import Problem

NONE = -1


@dataclass(frozen=True)
class Steps:
    """The interval that each step adds and the one that it drops, or ``NONE``."""

    added: Ints
    dropped: Ints

    def __len__(self) -> int:
        return len(self.added)

    def __getitem__(self, which: Ints | Bools) -> "Steps":
        return Steps(self.added[which], self.dropped[which])

    def change(self, numbers: ExactInts) -> ExactInts:
        """What each step does to the sum of the selected intervals' numbers."""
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
        """What each step does to the number of selected intervals."""
        counts: Ints = np.subtract(self.added != NONE, self.dropped != NONE, dtype=np.int64)
        return counts

    def units(self, problem: Problem) -> Ints:
        intervals: Ints = np.maximum(self.added, self.dropped)
        return np.asarray(problem.rules.unit[intervals] if problem.rules else intervals)

    def toggled(self) -> Ints:
        both: Ints = np.concatenate([self.added, self.dropped])
        return both.compress(both != NONE)

    def grouped(self, rows: Ints) -> list[Ints]:
        """The intervals that each row of steps toggles. Rows are padded with ``NONE``."""
        both = np.hstack([self.added[rows], self.dropped[rows]])
        is_real = (both != NONE) & np.tile(rows != NONE, 2)
        flat, ends = both[is_real], is_real.sum(axis=1).cumsum().tolist()
        return [flat[start:end] for start, end in itertools.pairwise([0, *ends])]

    def apply(self, selected: Bools) -> Bools:
        moved = selected.copy()
        moved[self.toggled()] ^= True
        return moved


def toggles(problem: Problem, selected: Bools, intervals: Ints) -> Steps:
    """A step that toggles each interval, unless that would empty a required unit."""
    is_on = selected[intervals]
    steps = Steps(np.where(is_on, NONE, intervals), np.where(is_on, intervals, NONE))
    if not (rules := problem.rules):
        return steps
    holder = np.full(len(rules.required), NONE)
    holder[rules.unit[selected]] = np.flatnonzero(selected)
    units = rules.unit[intervals]
    return Steps(steps.added, holder[units])[~(is_on & rules.required[units])]


def count_room(problem: Problem, selected: Bools) -> dict[int, int]:
    """How far the count may move in each direction."""
    if not (rules := problem.rules) or not rules.limits_count:
        return {-1: len(problem), 1: len(problem)}
    count = int(np.count_nonzero(selected))
    return {-1: count - rules.fewest, 1: rules.most - count}


def between(problem: Problem, start: Bools, end: Bools) -> Steps:
    """Steps that lead from one selection to another. Any subset of them keeps the rules."""
    differing = np.flatnonzero(start != end)
    steps = toggles(problem, start, differing)
    if not (rules := problem.rules):
        return steps
    # A member that another replaces is dropped by that other's step.
    is_replaced = np.zeros(len(problem) + 1, dtype=bool)
    is_replaced[steps.dropped[steps.counts == 0]] = True
    steps = steps[(steps.counts >= 0) | ~is_replaced[steps.dropped]]
    if not rules.limits_count:
        return steps
    ups, downs = (np.flatnonzero(steps.counts == sign) for sign in (1, -1))
    swaps = min(len(ups), len(downs))
    steps.dropped[ups[:swaps]] = steps.dropped[downs[:swaps]]
    return steps[np.delete(np.arange(len(steps)), downs[:swaps])]
