"""Dynamic programming over units, with the way back kept in bounded memory."""

import functools
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

State = TypeVar("State")


class Trail(Generic[State]):
    """The reachable totals after each unit.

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
        self._units: list[int] = []
        self._saved: list[State] = []
        self._saved_bytes = self._largest = 0
        self.state_bytes = size_of(state)
        self._stride = 1

    @property
    def bytes_held(self) -> int:
        """The saved states, and those that the way back holds at once."""
        return self._saved_bytes + self._largest * self._stride.bit_length()

    def add(self, unit: int) -> None:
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
        """Each unit, last first, with the state before it. This uses up the trail."""
        while self._saved:
            start = (len(self._saved) - 1) * self._stride
            yield from self._rewind(self._saved.pop(), self._units[start : start + self._stride])

    def _rewind(self, state: State, units: list[int]) -> Iterator[tuple[int, State]]:
        if len(units) == 1:
            yield units[0], state
            return
        half = len(units) // 2
        yield from self._rewind(functools.reduce(self._advance, units[:half], state), units[half:])
        yield from self._rewind(state, units[:half])
