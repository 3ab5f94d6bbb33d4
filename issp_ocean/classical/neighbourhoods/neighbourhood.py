"""Represent a neighbourhood: a few moves from a selection, of which any subset keeps the rules.

A *move* adds some intervals to the selection and drops others. A selection's *span* is the least
and the greatest total that it can make.
"""

from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.values import (
    Answer,
    Span,
    answer_of,
    costs_of_changes,
    is_on_allowed_side,
    nearest,
    shortfall,
)
from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace

_EMPTY = Problem([], [], 0, prefix="core")


@dataclass(frozen=True)
class Neighbourhood:
    """Holds a selection and the moves that may be made from it.

    The methods take ``rows`` of bools, with a column for each move that says whether it is made.

    Attributes:
        start: Whether each interval is selected before any move.
        low: The least total that the start can make.
        high: The greatest total that the start can make.
        moves: For each move, the intervals that it adds or drops.
        low_change: What each move adds to the least total.
        high_change: What each move adds to the greatest total.
        added_width: For each move, the summed widths of the intervals that it adds.
    """

    start: Bools
    low: int
    high: int
    moves: list[Ints]
    low_change: ExactInts
    high_change: ExactInts
    added_width: ExactInts

    @classmethod
    def of(cls, problem: Problem, start: Bools, span: Span, moves: list[Ints]) -> "Neighbourhood":
        """Make a neighbourhood from a selection, its span, and the intervals of each move."""
        toggled = np.concatenate(moves)
        lower, upper, is_added = problem.lower[toggled], problem.upper[toggled], ~start[toggled]
        sign = np.where(is_added, 1, -1)
        changes = np.array([sign * lower, sign * upper, np.where(is_added, upper - lower, 0)])
        reach = max(map(abs, span)) + abs(problem.target) + np.abs(changes).sum(dtype=float)
        starts = np.cumsum([0, *map(len, moves[:-1])])
        sums = np.add.reduceat(changes.astype(dtype_for(2 * reach), copy=False), starts, axis=1)
        return cls(start, *span, moves, *sums)

    def without_largest(self) -> "Neighbourhood":
        """Return the neighbourhood without its first move. Moves are listed largest first."""
        changes = self.low_change[1:], self.high_change[1:], self.added_width[1:]
        return Neighbourhood(self.start, self.low, self.high, self.moves[1:], *changes)

    def spans(self, rows: Bools) -> tuple[ExactInts, ExactInts]:
        """Return the exact least and greatest total after each row's moves."""
        counts = rows.astype(self.low_change.dtype)
        return self.low + counts @ self.low_change, self.high + counts @ self.high_change

    def apply(self, rows: Bools) -> Bools:
        """Return the selection after one row's moves, or a selection for each of several rows."""
        moved = np.broadcast_to(self.start, (*rows.shape[:-1], len(self.start))).copy()
        sizes = list(map(len, self.moves))
        moved[..., np.concatenate(self.moves)] ^= np.repeat(rows, sizes, axis=-1)
        return moved

    def as_problem(self, goal: Span) -> tuple[Problem, int]:
        """Restate the neighbourhood as a small problem with an interval for each move.

        The intervals that a move would drop are held at their present values. Then not making a
        move adds 0, and making it changes the total by any amount in a range.

        Returns:
            The small problem, and a least total. Any of its totals from that one up to its target
                brings the original total into ``goal``.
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
        """Return the best answer that any row's moves lead to, or None if there is none.

        A row that makes no move is ignored, so that a sampler gets no credit for the start.
        """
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
