"""Make the calls of one run within its limits, count them, and show their progress.

A sampler may call a child in a loop of its own, as this package's composites do. That inner loop
draws on the limits of the loop that called it, so that loops never multiply each other's calls.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import dimod

from issp_ocean.common.progress_bar import progress_bar
from issp_ocean.errors import InputError, warn
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.call import CallFailed, call, failure
from issp_ocean.sampling.chain import layers


@dataclass(frozen=True)
class OuterCall:
    """Describes a call in progress to a loop that runs inside the sampler that was called.

    Attributes:
        loop: The loop that made the call, whose limits the inner loop shares.
        is_enough: A function that says whether a sample set is good enough to end that loop, or
            None if the loop gave no such test.
    """

    loop: "Loop"
    is_enough: Callable[[dimod.SampleSet], bool] | None


# This cannot be an argument of the sampler. A user's composite may stand between the two loops, and
# it may drop or refuse a keyword that it does not know. The inner loop would then overspend.
_call_in_progress: ContextVar[OuterCall | None] = ContextVar("call_in_progress", default=None)


def outer_call_of(adapter: Adapter) -> OuterCall | None:
    """Return the call in progress if it went to a composite around this sampler, or else None."""
    if (outer := _call_in_progress.get()) is None:
        return None
    called = outer.loop.adapter
    is_inside = any(layer is adapter.sampler for layer in layers(called.sampler)[1:])
    # Embedding copies a chain of composites, and a copy is not found by identity.
    return outer if is_inside or called.has_own_loop else None


class Loop:
    """Makes the calls of one run, and keeps count of them and of what they cost.

    Args:
        adapter: The sampler.
        started: When the run began, by ``time.monotonic``.
        deadline: The time after which no call is to start.
        max_calls: The user's limit on the calls, if there is one.
        default_limit: A function that returns the limit if ``max_calls`` is None. It is asked
            again before each call, since a sampler may turn out to send paid jobs.
        outer: The call that this loop runs inside, from :func:`outer_call_of`.
        recovers: Whether to download a job's answer by its id if the Leap client fails while
            waiting for it. Composites set this, since their users cannot ``fetch`` it later.
    """

    def __init__(
        self,
        adapter: Adapter,
        started: float,
        deadline: float,
        max_calls: int | None,
        default_limit: Callable[[], float],
        *,
        outer: OuterCall | None = None,
        recovers: bool = False,
    ) -> None:
        self.adapter, self.started, self.deadline = adapter, started, deadline
        self._max_calls, self._default_limit = max_calls, default_limit
        self.outer, self._recovers = outer, recovers
        self.calls = 0
        self.problem_ids: list[str] = []
        self._timing: dict[str, Any] = {}
        self._charged = 0  # the microseconds that a hybrid solver has charged for
        self._advance_bar: Callable[[], None] = lambda: None

    @property
    def most_calls(self) -> float:
        """Return the limit on this loop's calls, within what any outer loop has left."""
        limit = self._default_limit() if self._max_calls is None else self._max_calls
        if self.outer is None:
            return limit
        left = self.outer.loop.most_calls - self.outer.loop.calls
        # The outer loop's count already includes this loop's first call, even before it is made.
        return min(limit, max(1, self.calls) + left)

    @property
    def is_late(self) -> bool:
        """Return whether this loop's deadline, or an outer loop's, has passed."""
        is_outer_late = self.outer is not None and self.outer.loop.is_late
        return is_outer_late or time.monotonic() >= self.deadline

    def may_call(self) -> bool:
        """Return whether the limits allow another call."""
        return self.calls < self.most_calls and not self.is_late

    def has_served_its_caller(self, so_far: Callable[[], dimod.SampleSet]) -> bool:
        """Return whether a paid sampler's samples are already good enough to end the outer loop.

        ``so_far`` returns the samples that this loop has found. It is called only if necessary.
        """
        if self.outer is None or self.outer.is_enough is None:
            return False
        # Judging every sample takes time, which is worth spending only to save a paid call.
        return self.calls > 0 and self.adapter.kind.is_paid and self.outer.is_enough(so_far())

    @contextlib.contextmanager
    def running(self, wanted: bool | None, status: Callable[[], tuple[str, str]]) -> Iterator[None]:
        """Show a progress bar for the calls that are made inside the block.

        Args:
            wanted: Whether to show the bar, or None to show it only on a terminal.
            status: A function that returns the bar's word for its steps, and the text beside it.
        """
        most = None if self.most_calls == math.inf else int(self.most_calls)
        with progress_bar(self.started, most, wanted, status) as advance_bar:
            self._advance_bar = advance_bar
            yield

    def call(
        self,
        model: Any,
        parameters: dict[str, Any],
        is_enough: Callable[[dimod.SampleSet], bool] | None = None,
    ) -> dimod.SampleSet:
        """Call the sampler and return its answer, or raise ``CallFailed``.

        If the sampler has a loop of its own, that stops once ``is_enough`` accepts its samples.
        A first job that a QPU would refuse raises ``InputError``, and is not sent.
        """
        try:
            self.adapter.check_job(model, parameters)
        except InputError as error:
            if not self.calls:
                raise
            # Report the refusal as a failed call, so the caller keeps what earlier calls found.
            raise failure(self.adapter, self.calls + 1, error, [], []) from None
        if self.outer and self.calls:  # the outer loop's own call stands for the first
            self.outer.loop.count_inner_call()
        self.calls += 1
        reset = _call_in_progress.set(OuterCall(self, is_enough))
        try:
            sampleset, problem_ids = call(
                self.adapter, model, parameters, self.calls, self._recovers
            )
        finally:
            _call_in_progress.reset(reset)
        self.problem_ids += problem_ids
        self._add_timing(sampleset.info.get("timing"))
        self._charged += sampleset.info.get("charge_time", 0)
        self._advance_bar()
        return sampleset

    def count_inner_call(self) -> None:
        """Count a further call that a loop inside this one makes."""
        self.calls += 1
        self._advance_bar()

    def info(self) -> dict[str, Any]:
        """Return the number of calls, their times and their ids, for a sample set's ``info``."""
        info: dict[str, Any] = {
            "calls": self.calls,
            "run_time": int(1e6 * (time.monotonic() - self.started)),
            "charge_time": self._charged or self._timing.get("qpu_access_time", 0),
        }
        if self.problem_ids:
            info["problem_ids"] = self.problem_ids
        if self._timing:
            info["timing"] = dict(self._timing)
        return info

    def _add_timing(self, timing: object) -> None:
        """Add a QPU call's timing to the totals. A time for each sample is replaced instead."""
        if isinstance(timing, Mapping) and "qpu_access_time" in timing:
            for name, value in timing.items():
                adds_up = isinstance(value, int | float) and not name.endswith("_per_sample")
                self._timing[name] = self._timing.get(name, 0) + value if adds_up else value

    def failure(self, error: Exception) -> CallFailed:
        """Return the error for a last call whose sample set turned out to be unusable."""
        return failure(self.adapter, self.calls, error, [], [])

    def warn_if_cut_short(self) -> None:
        """Warn if the calls ran out only because the sampler might be a paid one."""
        adapter = self.adapter
        is_in_doubt = adapter.kind.is_hidden and not adapter.has_sent_jobs
        if is_in_doubt and self._max_calls is None and self.calls >= self.most_calls:
            calls = "one call" if self.calls == 1 else f"{self.calls} calls"
            message = f"{adapter.name} got only {calls}, as it might be a paid solver"
            if adapter.saw_other_jobs:
                message += ": another thread sent Leap a job during its call"
            warn(f"{message}; give max_calls (--max-calls) for more", UserWarning)
