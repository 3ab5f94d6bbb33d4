"""This dynamic program lists the reachable totals for each count, and backtracks from one.

It adds one unit (a group or a lone interval) at a time. The caller chooses how a set of totals is
stored: as ranges, as a bitset, or as a table of costs. A trail of checkpoints lets it backtrack in
bounded memory.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.form import Range, StandardForm
from issp_ocean.common.integers import Bools

State = TypeVar("State")


class Trail(Generic[State]):
    """A trail advances a state one step at a time, and can replay the states in reverse.

    Each step is named by an integer, its unit. When the saved states pass ``max_bytes``, the trail
    drops every other one, and computes those again while backtracking.

    Args:
        state: The state before any step.
        advance: Returns the state that follows from a state and a unit, and changes neither.
        size_of: Returns the size of a state in bytes.
        max_bytes: The memory for saved states.
    """

    def __init__(
        self,
        state: State,
        advance: Callable[[State, int], State],
        size_of: Callable[[State], int],
        max_bytes: int,
    ) -> None:
        self.state = state
        self._advance, self._size_of, self._max_bytes = advance, size_of, max_bytes
        self._units: list[int] = []
        self._saved: list[State] = []
        self._saved_bytes = self._largest = 0
        self.state_bytes = size_of(state)
        self._stride = 1

    @property
    def bytes_held(self) -> int:
        """This is the memory of the saved states, and of those that backtracking will add."""
        return self._saved_bytes + self._largest * self._stride.bit_length()

    def add(self, unit: int) -> None:
        """Advance the state by one unit, and save the old state if a checkpoint is due."""
        if len(self._units) % self._stride == 0:
            self._saved.append(self.state)
            self._saved_bytes += self.state_bytes
            if self._saved_bytes > self._max_bytes and len(self._saved) > 1:
                self._saved, self._stride = self._saved[::2], 2 * self._stride
                self._saved_bytes = sum(map(self._size_of, self._saved))
        self._units.append(unit)
        self.state = self._advance(self.state, unit)
        self.state_bytes = self._size_of(self.state)
        self._largest = max(self._largest, self.state_bytes)

    def backwards(self) -> Iterator[tuple[int, State]]:
        """Yield each unit, last first, with the state before it. This uses up the trail."""
        while self._saved:
            start = (len(self._saved) - 1) * self._stride
            yield from self._rewind(self._saved.pop(), self._units[start : start + self._stride])

    def _rewind(self, state: State, units: list[int]) -> Iterator[tuple[int, State]]:
        """Yield the steps after one checkpoint in reverse, by halving them recursively."""
        if len(units) == 1:
            yield units[0], state
            return
        half = len(units) // 2
        yield from self._rewind(functools.reduce(self._advance, units[:half], state), units[half:])
        yield from self._rewind(state, units[:half])


Set = TypeVar("Set")


class Sets(Protocol[Set]):
    """This protocol stores and combines sets of totals within a standard form's window."""

    def at_rest(self) -> Set:
        """Return the set that holds only the form's origin."""

    def union(self, parts: list[tuple[Set, Range]]) -> Set | None:
        """Return all sums of a set's total and a number in its range, or None if none fits."""

    def highest(self, totals: Set, limit: int) -> int:
        """Return the greatest total that is at most ``limit``, or -1 if there is none."""

    def size(self, totals: Set) -> int:
        """Return the bytes that a set takes."""


class Found(NamedTuple):
    """This is the result of listing the totals of a problem in standard form.

    Attributes:
        selected: The best selection found, or None if there is none. It reaches the bound, unless
            coarse ranges closed some gaps.
        bound: An upper bound on the total, or None if the window has no feasible total.
    """

    selected: Bools | None
    bound: int | None


def counts_at_once(form: StandardForm) -> int:
    """Return the most counts for which a listing holds a set of totals at one time."""
    rules = form.problem.rules
    if form.counts is None or rules is None:
        return 1
    needed = int(form.required.sum())
    return 1 + max(0, min(rules.most - needed, len(form) - rules.fewest))


class _State(NamedTuple, Generic[Set]):
    """This is what the units that were added so far can reach.

    Attributes:
        by_count: The reachable totals, for each change in the count of selected intervals.
        can_fall: How far the remaining units can still lower the count.
        can_rise: How far they can still raise it.
    """

    by_count: dict[int, Set]
    can_fall: int
    can_rise: int


class Listing(Generic[Set]):
    """A listing holds the totals of the units that were passed to ``trail.add``.

    Args:
        form: The problem in standard form.
        sets: How to store a set of totals.
        budget: The budget whose deadline applies.
        max_bytes: The memory for the states that are saved for backtracking.
    """

    def __init__(self, form: StandardForm, sets: Sets[Set], budget: Budget, max_bytes: int) -> None:
        self._form, self._sets, self._budget = form, sets, budget
        # The cache spares backtracking from working out the ranges again, in bounded memory.
        self._ranges = functools.lru_cache(maxsize=2**12)(form.ranges)
        resting = int(form.rest.sum())
        start = _State({0: sets.at_rest()}, resting - int(form.required.sum()), len(form) - resting)
        self.trail = Trail(start, self._advance, self._size, max_bytes)

    @property
    def by_count(self) -> dict[int, Set]:
        """These are the totals reached so far, for each change in the count."""
        return self.trail.state.by_count

    def allows(self, count: int) -> bool:
        """Return whether the rules allow this change in the count."""
        return self._form.counts is None or self._form.counts[0] <= count <= self._form.counts[1]

    def top(self) -> tuple[int, int]:
        """Return the greatest total that has an allowed count, or -1, and that count."""
        tops = (
            (self._sets.highest(totals, self._form.target), count)
            for count, totals in self.by_count.items()
            if self.allows(count)
        )
        return max(tops, default=(-1, 0))

    def backtrack(self, count: int, least: int, greatest: int) -> Iterator[tuple[int, Range]]:
        """Yield a range for each added unit, to make a total from ``least`` to ``greatest``."""
        for unit, before in self.trail.backwards():
            self._budget.check_time()
            taken = next(
                option
                for option in self._ranges(unit)
                if (totals := before.by_count.get(count - option.count_change)) is not None
                and self._sets.highest(totals, greatest - option.low) >= max(0, least - option.high)
            )
            count, least, greatest = (
                count - taken.count_change,
                least - taken.high,
                greatest - taken.low,
            )
            yield unit, taken

    def _advance(self, state: _State[Set], unit: int) -> _State[Set]:
        """Return the state after one more unit, without counts that can no longer be allowed."""
        ranges = self._ranges(unit)
        can_fall, can_rise = state.can_fall, state.can_rise
        if any(option.count_change < 0 for option in ranges):
            can_fall -= 1
        if any(option.count_change > 0 for option in ranges):
            can_rise -= 1
        fewest, most = self._form.counts or (0, 0)
        parts = defaultdict(list)
        for count, totals in state.by_count.items():
            self._budget.check_time()
            for option in ranges:
                if fewest - can_rise <= count + option.count_change <= most + can_fall:
                    parts[count + option.count_change].append((totals, option))
        unions = {count: self._sets.union(part) for count, part in parts.items()}
        return _State({k: x for k, x in unions.items() if x is not None}, can_fall, can_rise)

    def _size(self, state: _State[Set]) -> int:
        return sum(map(self._sets.size, state.by_count.values()))
