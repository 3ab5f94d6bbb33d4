"""Limits on the time, memory and work of an exact method."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

DEFAULT_MAX_BYTES = 2**30
_SECONDS_PER_WORK = 1e-9


class OutOfBudget(Exception):
    pass


@dataclass
class Budget:
    """``work`` is in rough nanoseconds. Unlike the clock, it runs out the same way every time."""

    deadline: float = math.inf
    max_bytes: int = DEFAULT_MAX_BYTES
    work: float = math.inf
    on_step: Callable[[], object] | None = None

    def spend(self, work: float, bytes_needed: int = 0) -> None:
        """Pay for a step before taking it."""
        self.work -= work
        is_late = time.monotonic() + work * _SECONDS_PER_WORK > self.deadline
        if self.work < 0 or bytes_needed > self.max_bytes or is_late:
            raise OutOfBudget
        if self.on_step:
            self.on_step()

    def share(self, work: float) -> "Budget":
        """The same limits for one attempt, which may take this much work at most."""
        return replace(self, work=min(work, self.work))
