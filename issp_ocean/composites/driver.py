"""Give both composites their base class, their options, and the driver that runs their search."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Protocol

import dimod
import numpy as np

from issp_ocean.errors import (
    InputError,
    Interrupted,
    SamplerError,
    check_gap,
    check_integer,
    check_positive,
    check_seconds,
)
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.call import CallFailed
from issp_ocean.sampling.loop import Loop, outer_call_of


class LoopComposite(dimod.Composite):  # type: ignore[misc]
    """This is the base of a composite that calls a sampler of BQMs many times, within limits.

    Args:
        child: The sampler.
        max_variables: The most variables in a call, or None for the child's own limit.

    Attributes:
        own_parameters: The keywords that the composite's sampling method takes for itself.
    """

    own_parameters: tuple[str, ...] = (
        "time_limit",
        "label",
        "seed",
        "max_calls",
        "max_seconds",
        "progress_bar",
        "initial_states",
        "target_energy",
    )
    # This default also serves a composite that an earlier release pickled without the attribute.
    max_variables: int | None = None

    def __init__(self, child: Any, max_variables: int | None) -> None:
        if isinstance(child, type) or not callable(getattr(child, "sample", None)):
            raise InputError(
                f"the child must be a sampler of BQMs, as neal.Neal() is, not {child!r}"
            )
        self._children = [child]
        if max_variables is not None:
            self.max_variables = check_integer("max_variables", max_variables, 1)

    @property
    def children(self) -> list[Any]:
        """Return a list of the one child sampler.

        Examples:
            >>> child = dimod.ExactSolver()
            >>> issp.PolynomialComposite(child).children == [child]
            True
        """
        return self._children

    @property
    def parameters(self) -> dict[str, list[str]]:
        """Return the keywords of the sampling method, which include the child's.

        Examples:
            >>> parameters = issp.PolynomialComposite(dimod.RandomSampler()).parameters
            >>> "target_energy" in parameters, "num_reads" in parameters
            (True, True)
        """
        inherited = dict(getattr(self.child, "parameters", None) or {})
        return {name: [] for name in self.own_parameters} | inherited

    @property
    def properties(self) -> dict[str, Any]:
        """Return the child's properties, under ``child_properties``.

        Examples:
            >>> issp.PolynomialComposite(dimod.ExactSolver()).properties
            {'child_properties': {}}
        """
        return {"child_properties": dict(getattr(self.child, "properties", None) or {})}


@dataclass(frozen=True)
class RunOptions:
    """The options hold the keywords that limit or label a run, as the user gave them.

    Attributes:
        time_limit: Seconds for each call, if the child takes a ``time_limit``. It also limits the
            whole run, unless such a child is given ``max_calls`` too.
        label: A name for the sample set, and for the jobs of a child that takes one.
        seed: The seed of the search, which also draws the child's seeds.
        max_calls: The most calls to the child.
        max_seconds: The time after which no call but the first starts.
        progress_bar: Whether to show a bar. With None, one is shown on a terminal.
        target_energy: The run ends once a feasible row has this energy or a lower one.
        max_gap: The run ends once the best feasible row is proven to be within this relative gap.
        default_calls: Replaces the default ``max_calls``, but never raises a paid child's.
    """

    time_limit: float | None
    label: str | None
    seed: int | None
    max_calls: int | None
    max_seconds: float | None
    progress_bar: bool | None
    target_energy: float | None
    max_gap: float | None = None
    default_calls: int | None = None


class CompositeSearch(Protocol):
    """A search finds the rows of one composite's model, in steps that a :class:`Driver` takes."""

    @property
    def is_done(self) -> bool:
        """Return whether no call could find anything better."""

    @property
    def gap(self) -> float:
        """Return the best feasible row's relative gap to a proven bound, or else infinity."""

    def has_reached(self, energy: float) -> bool:
        """Return whether a feasible row has this energy or less. It is asked after every step."""

    def start(self) -> None:
        """Take the rows that are known before any call."""

    def step(self) -> None:
        """Call the child, and keep what it finds."""

    def sampleset(self, info: dict[str, Any]) -> dimod.SampleSet:
        """Return the rows so far, with these entries in their ``info``."""

    def warn_about_result(self) -> None:
        """Warn of anything in the final rows that the user should not overlook."""


class Driver:
    """A driver checks a composite's options, and runs its search until a stopping rule holds.

    Args:
        child: The composite's sampler of BQMs.
        options: The user's keywords for the composite.
        parameters: The user's keywords for the child.
        free_calls: The default limit on the calls to a free child, if no time is given.

    Attributes:
        loop: Makes the calls to the child, and counts them.
        rng: The source of all the search's random choices.
    """

    def __init__(
        self, child: Any, options: RunOptions, parameters: Mapping[str, Any], free_calls: int
    ) -> None:
        self._options = options
        self._target_energy = _check_target_energy(options.target_energy)
        self._max_gap = float(check_gap(options.max_gap))
        seed = None if options.seed is None else check_integer("seed", options.seed)
        self.rng = np.random.default_rng(seed)
        self.loop = _loop_for(child, options, parameters, free_calls)

    def run(self, search: CompositeSearch) -> dimod.SampleSet:
        """Run a search to its end, and return its rows.

        Raises:
            SamplerError: If a call fails. Its ``sampleset`` has the rows so far.
            Interrupted: On Ctrl-C. It has the same ``sampleset``.
        """
        try:
            with self.loop.running(self._options.progress_bar, lambda: ("calls", "")):
                search.start()
                while not self._should_stop(search):
                    search.step()
        except CallFailed as failure:
            if failure.is_interrupt:
                raise Interrupted(None, str(failure), sampleset=self._rows(search)) from None
            raise SamplerError(str(failure), None, sampleset=self._rows(search)) from failure.cause
        except KeyboardInterrupt:
            raise Interrupted(None, "interrupted", sampleset=self._rows(search)) from None
        # If `solve` called the composite, it has other answers and limits, and does any warning.
        if self.loop.outer is None:
            if not self._has_met_goal(search):
                self.loop.warn_if_cut_short()
            search.warn_about_result()
        return self._rows(search)

    def _should_stop(self, search: CompositeSearch) -> bool:
        """Return whether the run is over. Every stopping rule is here."""
        if self._has_met_goal(search):
            return True
        if self.loop.calls == 0:  # The child gets one call, however short the time.
            return False
        if not self.loop.may_call():
            return True
        return self.loop.has_served_its_caller(lambda: self._rows(search))

    def _has_met_goal(self, search: CompositeSearch) -> bool:
        """Return whether the rows cannot be improved, or are as good as the user asked for."""
        if search.is_done:
            return True
        if self._max_gap and search.gap <= self._max_gap:
            return True
        return self._target_energy is not None and search.has_reached(self._target_energy)

    def _rows(self, search: CompositeSearch) -> dimod.SampleSet:
        """Return the search's rows so far, with the label and the cost of the calls in ``info``."""
        label = self._options.label
        info = {} if label is None else {"problem_label": label}
        return search.sampleset(info | self.loop.info())


def _check_target_energy(value: object) -> float | None:
    """Return ``target_energy`` as an exact int or a float, or None if it is not given."""
    if value is None:
        return None
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or math.isnan(value):
        raise InputError(f"target_energy must be a number, not {value!r}")
    return float(value)


def _loop_for(
    child: Any, options: RunOptions, parameters: Mapping[str, Any], free_calls: int
) -> Loop:
    """Return a loop of calls to the child, with the limits that the options ask for."""
    started = time.monotonic()
    seconds, is_timed = check_seconds(options.max_seconds), options.max_seconds is not None
    max_calls, default_calls = options.max_calls, options.default_calls
    if max_calls is not None:
        max_calls = check_integer("max_calls", max_calls, 1)
    if default_calls is not None:
        default_calls = check_integer("default_calls", default_calls, 1)

    # A child that has a parameter with one of these names gets the user's value too.
    shared = {
        "time_limit": options.time_limit,
        "label": options.label,
        "target_energy": options.target_energy,
        "max_gap": options.max_gap,
    }
    shared = {name: value for name, value in shared.items() if value is not None}
    adapter = Adapter(child, "qubo", parameters, None, if_accepted=shared)
    if options.time_limit is not None:
        time_limit = check_positive("time_limit", options.time_limit)
        if max_calls is None or "time_limit" not in adapter.parameters:
            seconds, is_timed = min(seconds, time_limit), True

    def default_limit() -> float:
        """Return the most calls to make if the user gave no ``max_calls``."""
        if adapter.kind.is_paid:
            return min(adapter.kind.calls, default_calls or math.inf)
        if default_calls is not None:
            return default_calls
        return math.inf if is_timed else free_calls

    deadline, outer = started + seconds, outer_call_of(adapter)
    return Loop(adapter, started, deadline, max_calls, default_limit, outer=outer, recovers=True)
