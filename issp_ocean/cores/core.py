"""A core: a few moves from a selection. Any subset of them may be made, and keeps the rules."""

from dataclasses import dataclass

import numpy as np

from issp_ocean.integers import Bools, ExactInts, Ints, dtype_for
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import replace
from issp_ocean.selection.values import (
    Answer,
    Span,
    answer_of,
    costs_of_changes,
    is_on_allowed_side,
    nearest,
    shortfall,
)

_EMPTY = Problem([], [], 0, prefix="core")


@dataclass(frozen=True)
class Core:
    start: Bools
    low: int  # the span of the start
    high: int
    moves: list[Ints]  # the intervals that each move toggles
    low_change: ExactInts
    high_change: ExactInts
    added_width: ExactInts  # of the intervals that each move selects

    @classmethod
    def of(cls, problem: Problem, start: Bools, span: Span, moves: list[Ints]) -> "Core":
        toggled = np.concatenate(moves)
        lower, upper, is_added = problem.lower[toggled], problem.upper[toggled], ~start[toggled]
        sign = np.where(is_added, 1, -1)
        changes = np.array([sign * lower, sign * upper, np.where(is_added, upper - lower, 0)])
        reach = max(map(abs, span)) + abs(problem.target) + np.abs(changes).sum(dtype=float)
        starts = np.cumsum([0, *map(len, moves[:-1])])
        sums = np.add.reduceat(changes.astype(dtype_for(2 * reach), copy=False), starts, axis=1)
        return cls(start, *span, moves, *sums)

    def without_largest(self) -> "Core":
        changes = self.low_change[1:], self.high_change[1:], self.added_width[1:]
        return Core(self.start, self.low, self.high, self.moves[1:], *changes)

    def spans(self, rows: Bools) -> tuple[ExactInts, ExactInts]:
        """The exact least and greatest total after each row's moves."""
        counts = rows.astype(self.low_change.dtype)
        return self.low + counts @ self.low_change, self.high + counts @ self.high_change

    def apply(self, rows: Bools) -> Bools:
        """The selection after a row's moves, or one for each row."""
        moved = np.broadcast_to(self.start, (*rows.shape[:-1], len(self.start))).copy()
        sizes = list(map(len, self.moves))
        moved[..., np.concatenate(self.moves)] ^= np.repeat(rows, sizes, axis=-1)
        return moved

    def as_problem(self, goal: Span) -> tuple[Problem, int]:
        """A problem with an interval for each move, and its least total that meets the goal.

        The intervals that a move would drop are held at their present values. Then staying is 0,
        and moving changes the total by any amount in a range.
        """
        dropped_width = (self.added_width - self.high_change + self.low_change).sum()
        untouched_width = self.high - self.low - int(dropped_width)
        if self.low > goal[1]:
            lower, least = self.low_change, goal[0] - self.low - untouched_width
        else:
            lower, least = self.high_change - self.added_width, goal[0] - self.high
        target = least + untouched_width + goal[1] - goal[0]
        return replace(_EMPTY, lower=lower, upper=lower + self.added_width, target=target), least

    def best_answer(self, problem: Problem, rows: Bools) -> Answer | None:
        """The best that any row makes of the start. A row that makes no move has found nothing."""
        totals = nearest(*self.spans(rows), problem.target)
        usable = np.flatnonzero(is_on_allowed_side(problem, totals) & rows.any(axis=1))
        if not len(usable):
            return None
        shortfalls = shortfall(problem, totals[usable])
        if problem.costs is None:
            best = usable[shortfalls.argmin()]
            return Answer(self.apply(rows[best]), int(totals[best]))
        tied = rows[usable[shortfalls == shortfalls.min()]]
        if len(tied) > 1:
            touched = np.concatenate(self.moves)
            flags = self.start[touched] ^ np.repeat(tied, list(map(len, self.moves)), axis=1)
            tied = tied[[costs_of_changes(problem, self.start, touched, flags).argmin()]]
        return answer_of(problem, self.apply(tied[0]))
