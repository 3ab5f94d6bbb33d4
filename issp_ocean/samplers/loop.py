"""The one loop of calls to a sampler: its limits, its count and its progress.

A sampler with a loop of its own, as the CQM composite has, draws on the limits of the loop that
called it. So loops never multiply each other's calls.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import dimod

from issp_ocean.errors import warn
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.call import CallFailed, call, failure
from issp_ocean.samplers.chain import layers
from issp_ocean.solution.progress_bar import progress_bar

_calling: ContextVar["Loop | None"] = ContextVar("calling", default=None)


class Loop:
    def __init__(
        self,
        adapter: Adapter,
        started: float,
        deadline: float,
        max_calls: int | None,
        default_limit: Callable[[], float],
    ) -> None:
        """The default is asked for anew each time, since a sampler may turn out to be paid."""
        self.adapter, self.started, self.deadline = adapter, started, deadline
        self._max_calls, self._default_limit = max_calls, default_limit
        self.calls = 0
        self.problem_ids: list[str] = []
        self._timing: dict[str, Any] = {}
        self._charged = 0  # microseconds, by a hybrid solver
        self.recovers = False  # whether it waits out a lost connection, having no Job to hand over
        # Whether the rows of a loop inside this one would end this one.
        self.is_ended_by: Callable[[dimod.SampleSet], bool] = lambda rows: False
        self.show: Callable[[], None] = lambda: None
        outer = _calling.get()
        inside = layers(outer.adapter.sampler)[1:] if outer else []
        # A chain that was copied to embed it has other objects inside.
        is_inner = any(x is adapter.sampler for x in inside) or (
            outer and outer.adapter.has_own_loop
        )
        self.outer = outer if is_inner else None

    @property
    def most_calls(self) -> float:
        own = self._default_limit() if self._max_calls is None else self._max_calls
        if self.outer is None:
            return own
        # The outer loop has counted this one's first call from the start.
        return min(own, self.outer.most_calls - self.outer.calls + max(1, self.calls))

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline or (self.outer is not None and self.outer.is_late)

    def may_call(self) -> bool:
        return self.calls < self.most_calls and not self.is_late

    def has_served_its_caller(self, so_far: Callable[[], dimod.SampleSet]) -> bool:
        """Asked only between paid calls, since judging every row takes time."""
        is_worth_asking = self.calls > 0 and self.adapter.kind.is_paid
        return is_worth_asking and self.outer is not None and self.outer.is_ended_by(so_far())

    @contextlib.contextmanager
    def running(self, wanted: bool | None, status: Callable[[], tuple[str, str]]) -> Iterator[None]:
        """With a bar, if one is wanted."""
        most = None if self.most_calls == math.inf else int(self.most_calls)
        with progress_bar(self.started, most, wanted, status) as self.show:
            yield

    def call(self, model: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        """Raises CallFailed if there is no answer."""
        if self.outer and self.calls:
            self.outer.calls += 1
            self.outer.show()
        self.calls += 1
        reset = _calling.set(self)
        try:
            sampleset, problem_ids = call(
                self.adapter, model, parameters, self.calls, self.recovers
            )
        finally:
            _calling.reset(reset)
        self.problem_ids += problem_ids
        self._add_timing(sampleset.info.get("timing"))
        self._charged += sampleset.info.get("charge_time", 0)
        self.show()
        return sampleset

    def info(self) -> dict[str, Any]:
        """What the calls took, for a composite's sample set."""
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
        if isinstance(timing, Mapping) and "qpu_access_time" in timing:
            for name, value in timing.items():
                adds_up = isinstance(value, int | float) and not name.endswith("_per_sample")
                self._timing[name] = self._timing.get(name, 0) + value if adds_up else value

    def failure(self, error: Exception) -> CallFailed:
        """For an answer that turns out to be none."""
        return failure(self.adapter, self.calls, error, [], [])

    def warn_if_cut_short(self) -> None:
        """For a run that had more to do: say so if only a doubt about the sampler has ended it."""
        adapter = self.adapter
        is_in_doubt = adapter.kind.is_hidden and not adapter.has_sent_jobs
        if is_in_doubt and self._max_calls is None and self.calls >= self.most_calls:
            calls = "one call" if self.calls == 1 else f"{self.calls} calls"
            message = f"{adapter.name} got only {calls}, as it might be a paid solver"
            if adapter.saw_other_jobs:
                message += ": another thread sent Leap a job during its call"
            warn(f"{message}; give max_calls (--max-calls) for more", UserWarning)
