"""A budget limits the work, memory and time of an exact method."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

# More memory lets larger tables finish, but makes one step longer and may crowd the machine.
DEFAULT_MAX_BYTES = 2**30
_SECONDS_PER_WORK = 1e-9


class OutOfBudget(Exception):
    """A method has to stop, because its work, memory or time has run out."""


class OutOfWork(OutOfBudget):
    """The work for this turn has run out. The method may try again with more."""


class OutOfMemory(OutOfBudget):
    """The method needs more memory than it may take, so it gets no further turn."""


class OutOfTime(OutOfBudget):
    """The deadline has come. All methods stop, so that the clock never decides which runs."""


@dataclass
class Budget:
    """A budget holds what a method may still use, and raises when that runs out.

    Attributes:
        deadline: The reading of ``time.monotonic`` at which to stop.
        max_bytes: The most memory that the method's tables may take at one time.
        work: The work that is left, in estimated nanoseconds. Unlike the clock, it runs out at the
            same point in every run.
        on_progress: A function to call whenever work is spent, which may update a progress bar.
    """

    deadline: float = math.inf
    max_bytes: int = DEFAULT_MAX_BYTES
    work: float = math.inf
    on_progress: Callable[[], object] | None = None

    def expect(self, work: float, bytes_needed: int = 0) -> None:
        """Raise ``OutOfBudget`` if a task of this size could not finish, and charge nothing."""
        if bytes_needed > self.max_bytes:
            raise OutOfMemory
        if work > self.work:
            raise OutOfWork

    def spend(self, work: float, bytes_needed: int = 0) -> None:
        """Charge for work that is about to start, or raise ``OutOfBudget`` if it may not."""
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
        """Return a budget with this much work, and the same deadline and memory."""
        return replace(self, work=work)
