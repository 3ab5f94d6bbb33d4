"""Limits on the time, memory and work of an exact method."""

import math
import time
from dataclasses import dataclass

DEFAULT_MAX_BYTES = 2**30


class OutOfBudget(Exception):
    pass


@dataclass
class Budget:
    """``work`` is in rough nanoseconds. Unlike the clock, it runs out the same way every time."""

    deadline: float = math.inf
    max_bytes: int = DEFAULT_MAX_BYTES
    work: float = math.inf

    def spend(self, work: float, bytes_needed: int = 0) -> None:
        """Pay for a step before taking it."""
        self.work -= work
        if self.work < 0 or bytes_needed > self.max_bytes or time.monotonic() > self.deadline:
            raise OutOfBudget
