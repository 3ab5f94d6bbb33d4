"""A trail keeps checkpoints of a dynamic program, so that it can backtrack in bounded memory."""

import functools
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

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
