"""Dynamic programming over intervals, with the way back kept in bounded memory."""

import functools
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

State = TypeVar("State")


class Trail(Generic[State]):
    """The reachable totals after each interval.

    Past ``max_bytes`` it forgets every other saved state, and works them out again on the way
    back.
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
        self._intervals: list[int] = []
        self._saved: list[State] = []
        self._saved_bytes = self._largest = 0
        self._stride = 1

    @property
    def bytes_held(self) -> int:
        """The saved states, and those that the way back holds at once."""
        return self._saved_bytes + self._largest * self._stride.bit_length()

    def add(self, interval: int) -> None:
        if len(self._intervals) % self._stride == 0:
            self._saved.append(self.state)
            self._saved_bytes += self._size_of(self.state)
            if self._saved_bytes > self._max_bytes and len(self._saved) > 1:
                self._saved, self._stride = self._saved[::2], 2 * self._stride
                self._saved_bytes = sum(map(self._size_of, self._saved))
        self._intervals.append(interval)
        self.state = self._advance(self.state, interval)
        self._largest = max(self._largest, self._size_of(self.state))

    def backwards(self) -> Iterator[tuple[int, State]]:
        """Each interval, last first, with the state before it. This uses up the trail."""
        while self._saved:
            start = (len(self._saved) - 1) * self._stride
            yield from self._rewind(
                self._saved.pop(), self._intervals[start : start + self._stride]
            )

    def _rewind(self, state: State, intervals: list[int]) -> Iterator[tuple[int, State]]:
        if len(intervals) == 1:
            yield intervals[0], state
            return
        half = len(intervals) // 2
        yield from self._rewind(
            functools.reduce(self._advance, intervals[:half], state), intervals[half:]
        )
        yield from self._rewind(state, intervals[:half])
