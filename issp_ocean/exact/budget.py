"""Limits on the work, memory and time of an exact method."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

DEFAULT_MAX_BYTES = 2**30
_SECONDS_PER_WORK = 1e-9


class OutOfBudget(Exception):
    pass


class OutOfWork(OutOfBudget):
    """The method may try again with more."""


class OutOfMemory(OutOfBudget):
    """The method cannot go on."""


class OutOfTime(OutOfBudget):
    """No method may go on: trying another would let the clock decide the order."""


@dataclass
class Budget:
    """``work`` is in rough nanoseconds. Unlike the clock, it runs out the same way every time."""

    deadline: float = math.inf
    max_bytes: int = DEFAULT_MAX_BYTES
    work: float = math.inf
    on_progress: Callable[[], object] | None = None

    def expect(self, work: float, bytes_needed: int = 0) -> None:
        """Stop now if a task that needs at least this much could not end."""
        if bytes_needed > self.max_bytes:
            raise OutOfMemory
        if work > self.work:
            raise OutOfWork

    def spend(self, work: float, bytes_needed: int = 0) -> None:
        """Pay for some work before doing it."""
        self.expect(work, bytes_needed)
        self.work -= work
        self.check_time(work)
        if self.on_progress:
            self.on_progress()

    def check_time(self, work: float = 0) -> None:
        """Raise ``OutOfTime`` if the deadline has passed, or would pass during this much work.

        It charges nothing, so a long step can call it often without changing the order of turns.
        """
        if time.monotonic() + work * _SECONDS_PER_WORK > self.deadline:
            raise OutOfTime

    def with_work(self, work: float) -> "Budget":
        """The same clock and memory, for a turn that may take this much work."""
        return replace(self, work=work)
