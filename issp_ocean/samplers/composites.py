"""What our composites share: a child that is called many times, within the same limits."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import dimod

from issp_ocean.errors import InputError, check_positive, check_seconds, check_whole
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.call import CallFailed
from issp_ocean.samplers.loop import Loop, outer_call_of
from issp_ocean.solution import Interrupted, SamplerError


class LoopComposite(dimod.Composite):  # type: ignore[misc]
    own_parameters: tuple[str, ...] = (
        *("time_limit", "label", "seed"),
        *("max_calls", "max_seconds", "progress_bar"),
    )
    max_variables: int | None = None  # also completes one that an earlier release pickled

    def __init__(self, child: Any, max_variables: int | None) -> None:
        if isinstance(child, type) or not callable(getattr(child, "sample", None)):
            raise InputError(
                f"the child must be a sampler of BQMs, as neal.Neal() is, not {child!r}"
            )
        self._children = [child]
        if max_variables is not None:
            self.max_variables = check_whole("max_variables", max_variables, 1)

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, list[str]]:
        inherited = dict(getattr(self.child, "parameters", None) or {})
        return {name: [] for name in self.own_parameters} | inherited

    @property
    def properties(self) -> dict[str, Any]:
        return {"child_properties": dict(getattr(self.child, "properties", None) or {})}


class Limits(NamedTuple):
    """A composite's keywords of these names."""

    time_limit: float | None
    max_seconds: float | None
    max_calls: int | None
    default_calls: int | None = None


def loop_for(
    child: Any, parameters: Mapping[str, Any], label: str | None, limits: Limits, free_calls: int
) -> Loop:
    """``free_calls`` is the default for a child that costs nothing, if no time is given."""
    started = time.monotonic()
    time_limit, max_seconds, max_calls, default_calls = limits
    seconds, is_timed = check_seconds(max_seconds), max_seconds is not None
    max_calls = None if max_calls is None else check_whole("max_calls", max_calls, 1)
    cap = math.inf if default_calls is None else check_whole("default_calls", default_calls, 1)
    leaps = {"time_limit": time_limit, "label": label}
    leaps = {name: value for name, value in leaps.items() if value is not None}
    adapter = Adapter(child, "qubo", parameters, None, if_accepted=leaps)
    if time_limit is not None:
        time_limit = check_positive("time_limit", time_limit)
        if max_calls is None or "time_limit" not in adapter.parameters:
            seconds, is_timed = min(seconds, time_limit), True

    def default_limit() -> float:
        if adapter.kind.is_paid:
            return min(adapter.kind.calls, cap)
        return cap if is_timed or default_calls is not None else free_calls

    deadline, outer = started + seconds, outer_call_of(adapter)
    return Loop(adapter, started, deadline, max_calls, default_limit, outer=outer, recovers=True)


@contextlib.contextmanager
def keeping_rows(
    loop: Loop, progress_bar: bool | None, so_far: Callable[[], dimod.SampleSet]
) -> Iterator[None]:
    """Run the loop, so that Ctrl-C or a failed call raises an error that has the rows so far."""
    try:
        with loop.running(progress_bar, lambda: ("calls", "")):
            yield
    except CallFailed as failure:
        if failure.is_interrupt:
            raise Interrupted(None, str(failure), sampleset=so_far()) from None
        raise SamplerError(str(failure), None, sampleset=so_far()) from failure.cause
    except KeyboardInterrupt:
        raise Interrupted(None, "interrupted", sampleset=so_far()) from None
