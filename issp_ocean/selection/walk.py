"""A walk through selections, one small core at a time. Who solves the cores is not its concern."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issp_ocean.integers import Bools, ExactInts, Ints
from issp_ocean.problem import Problem
from issp_ocean.selection.moves import choose_moves
from issp_ocean.selection.values import span, worths

_FIRST_POOL = 1024
_LARGEST_POOL = 2**17
_MAX_DEPTH = 5
_KICK_AFTER = 6


@dataclass(frozen=True)
class Core:
    """Moves from a selection that spans ``low`` to ``high``. Any subset of them may be made."""

    low: int
    high: int
    moves: list[Ints]  # the intervals that each move toggles
    low_change: ExactInts
    high_change: ExactInts

    @classmethod
    def of(
        cls, problem: Problem, selected: Bools, low: int, high: int, moves: list[Ints]
    ) -> "Core":
        toggled = np.concatenate(moves)
        sign = np.where(selected[toggled], -1, 1)
        changes = sign * np.array([problem.lower[toggled], problem.upper[toggled]])
        if high + problem.target + np.abs(changes[1]).sum(dtype=float) >= 2.0**62:
            changes = changes.astype(object)
        starts = np.cumsum([0, *map(len, moves[:-1])])
        low_change, high_change = np.add.reduceat(changes, starts, axis=1)
        return cls(low, high, moves, low_change, high_change)

    def spans(self, rows: NDArray[Any]) -> tuple[ExactInts, ExactInts]:
        """The exact least and greatest total after each row's moves."""
        rows = rows.astype(self.low_change.dtype)
        return self.low + rows @ self.low_change, self.high + rows @ self.high_change

    def apply(self, selected: Bools, row: NDArray[Any]) -> Bools:
        moved = selected.copy()
        for index in np.flatnonzero(row):
            moved[self.moves[index]] ^= True
        return moved


class Walk:
    """Heads for the target from either side, and remembers the best feasible selection.

    Args:
        problem: A reduced problem that is not trivial.
        start: A feasible selection.
        rng: The source of variety.
    """

    def __init__(self, problem: Problem, start: Bools, rng: np.random.Generator) -> None:
        self.problem, self._rng = problem, rng
        self.stalls = 0  # cores since the best improved
        self.restart(start)

    def restart(self, best: Bools) -> None:
        """Carry on from a feasible selection that is the best so far."""
        self.best = self.selected = best
        self._best_span = self._span = span(self.problem, best)
        self._stuck = 0  # cores since the current selection came closer
        self._swaps_only = False

    @property
    def total(self) -> int:
        return min(self._best_span[1], self.problem.target)

    def next_core(self, size: int, octaves: int) -> Core:
        """At most ``size`` moves from the current selection, spanning about ``octaves`` bits."""
        if self._stuck >= _KICK_AFTER:
            self._kick()
        low, high = self._span
        target, rng = self.problem.target, self._rng
        gap = target - low if low > target else target - high
        pool = self._pool(size)
        depth = min(_MAX_DEPTH, max(1, (2 * len(pool) // size).bit_length() - 1))
        if self._stuck > 1:  # the best-suited moves did not help, so try coarser ones
            depth = int(rng.integers(depth + 1))
            gap <<= int(rng.integers(octaves)) * int(rng.integers(2))
            if depth == 0 and not self._swaps_only and rng.random() < 0.7:
                pool, gap = self._draw(size), target  # any intervals, not the smallest
        sizes = (self.problem.lower if rng.random() < 0.5 else self.problem.upper)[pool]
        changes = np.where(self.selected[pool], -sizes, sizes)
        groups = choose_moves(changes, gap, size, octaves, depth, self._swaps_only, rng)
        moves = [pool[group] for group in groups] or [pool[:1]]
        return Core.of(self.problem, self.selected, low, high, moves)

    def take(self, core: Core, rows: NDArray[Any]) -> bool:
        """Judge every row of moves exactly and follow the closest. True if one is a new best."""
        target = self.problem.target
        self.stalls += 1
        self._stuck += 1
        if not len(rows):
            return False
        lows, highs = core.spans(rows)
        totals = worths(lows, highs, target)
        best = int(totals.argmax())
        improved = bool(totals[best] > self.total)
        if improved:
            self.best = core.apply(self.selected, rows[best])
            self._best_span = int(lows[best]), int(highs[best])
            self.stalls = 0
        closest = int(np.maximum(lows - target, target - highs).argmin())
        reached = int(lows[closest]), int(highs[closest])
        if self._miss(*reached) < self._miss(*self._span):
            self.selected, self._span = core.apply(self.selected, rows[closest]), reached
            self._stuck = 0
        return improved

    def _miss(self, low: int, high: int) -> int:
        return max(low - self.problem.target, self.problem.target - high, 0)

    def _kick(self) -> None:
        """Go back to the best, and more often than not to a worse selection near it.

        One kick adds or drops an interval and then keeps the new count, since the smallest moves
        are swaps and some totals need another count. The other makes a few random swaps. Neither
        is ever itself an improvement: those are the work of whoever solves the cores.
        """
        self.restart(self.best)
        rng, luck = self._rng, self._rng.random()
        if luck < 0.35:
            return
        changes_count = luck < 0.6
        kicked = self.best.copy()
        swaps = int(rng.integers(1, 10))
        kicked[rng.integers(len(kicked)) if changes_count else self._draw(2 * swaps)] ^= True
        low, high = span(self.problem, kicked)
        if low > self.problem.target or high <= self.total:
            self.selected, self._span, self._swaps_only = kicked, (low, high), changes_count

    def _pool(self, size: int) -> Ints:
        """The intervals to make moves from: a random few at first, more while that fails."""
        n = len(self.problem)
        # Large pools are slow, so they come round only now and then.
        rarity = max(0, (self.stalls & -self.stalls).bit_length() - 1)
        count = min(max(_FIRST_POOL, 4 * size) << 2 * rarity, _LARGEST_POOL)
        pool = self._draw(count)
        if count == _LARGEST_POOL < n:  # a few small or wide intervals may be all that can help
            lower, upper = self.problem.lower, self.problem.upper
            rare = [np.argpartition(key, size)[:size] for key in (lower, lower - upper)]
            pool = np.union1d(pool, np.concatenate(rare))
        return pool

    def _draw(self, count: int) -> Ints:
        """Random intervals, as near to half of them selected as there are."""
        if count >= len(self.problem):
            return np.arange(len(self.problem))
        fewer, more = sorted(map(np.flatnonzero, (self.selected, ~self.selected)), key=len)
        share = min(count // 2, len(fewer))
        parts = (fewer, share), (more, count - share)
        return np.concatenate([self._rng.choice(*part, replace=False) for part in parts])
