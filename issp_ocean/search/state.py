"""The search: which model to sample next, and what its samples are worth."""

import math
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from issp_ocean.errors import PrecisionWarning, check_whole
from issp_ocean.exact.budget import Budget
from issp_ocean.exact.ranges import STEP_WORK
from issp_ocean.exact.solve import enumerate_totals
from issp_ocean.integers import Ints
from issp_ocean.models.build import BUILDERS
from issp_ocean.models.labels import renumber
from issp_ocean.models.reading import read_moves, read_samples
from issp_ocean.models.window import build_core_window
from issp_ocean.problem import Problem
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.search.plan import Plan, make_plan
from issp_ocean.selection.bounds import reduce
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.values import fill, worth
from issp_ocean.selection.walk import Core, Walk
from issp_ocean.solution import Progress, Solution

_WHOLE_TRIES = 4  # calls with no feasible sample, after which cores take over
_WHOLE_MODEL_CALLS = 100


@dataclass(frozen=True)
class Request:
    """One call to the sampler. With no ``core``, the model is of the whole reduced problem."""

    model: Any
    parameters: dict[str, Any]
    core: Core | None


class Search:
    """Hands out requests and takes their answers. Calling the sampler is left to its owner.

    It works on the reduced problem, whose target is the proven bound, so that every model aims
    at a total that may be possible.
    """

    def __init__(
        self,
        problem: Problem,
        sampler: Any,
        formulation: str | None,
        max_variables: int | None,
        seed: int | None,
        options: Mapping[str, Any],
        parameters: Mapping[str, Any],
    ) -> None:
        self.started = time.monotonic()
        self._rng = np.random.default_rng(None if seed is None else check_whole("seed", seed))
        self.adapter = Adapter(sampler, formulation, parameters)
        self.reduction = reduce(problem)
        self.reduced = self.reduction.problem
        self.is_trivial = self.reduction.is_trivial
        # A trivial problem needs no model, but its options are checked all the same.
        modelled = Problem([], [], 0) if self.is_trivial else self.reduced
        insisted = formulation is not None
        self.plan: Plan = make_plan(modelled, self.adapter, insisted, max_variables, options)
        self.calls = self.stalls = 0
        self.history: list[Progress] = []
        self.walk = Walk(self.reduced, greedy(self.reduced), self._rng)
        self._greedy_total = self.walk.total
        self._is_proven = self.walk.total == self.reduced.target  # that the bound is the optimum
        self._sampleset: dimod.SampleSet | None = None
        self._centre: int | None = None
        # The best answer so far. A problem that fits one model has none until it is sampled.
        self._found_by: str | None = None
        self._total = 0
        self._values: Ints | None = None  # None while they follow from the walk's best
        if self.is_trivial or not self.plan.whole:
            self._record("trivial" if self.is_trivial else "greedy", self.walk.total)

    @property
    def is_solved(self) -> bool:
        return self._found_by is not None and self._total == self.reduced.target

    def call_limit(self, max_calls: int | None, max_seconds: float | None) -> int | None:
        """The most calls to make, given the user's limits."""
        kind = self.adapter.kind
        if max_calls is not None:
            return check_whole("max_calls", max_calls)
        if self.plan.whole == "cqm" and kind.name != "fast":
            return 1  # the model holds the constraints, so there is nothing to adjust
        if max_seconds is not None and not kind.is_paid:
            return None
        return kind.calls if self.plan.core else min(kind.calls, _WHOLE_MODEL_CALLS)

    def progress(self) -> Progress:
        scale, seconds = self.reduction.divisor, time.monotonic() - self.started
        return Progress(seconds, self.calls, self._total * scale, self.reduced.target * scale)

    def solution(self) -> Solution:
        """The best so far, which is the greedy start if no sample was feasible."""
        problem, values = self.reduction.original, self._values
        if values is None:
            values = fill(problem, self.reduction.expand(self.walk.best))
        end = self.progress()._replace(total=int(values.sum()))
        return Solution(
            problem,
            values,  # type: ignore[arg-type]
            end.upper_bound,
            self._found_by or "greedy",
            self.adapter.name,
            self.calls,
            self._sampleset,
            (*self.history, end),
        )

    def tighten_bound(self, deadline: float, is_last: bool = False) -> None:
        """Make the optimum the bound, if that costs about as much as the calls made so far."""
        # A quick sampler often reaches the bound as it stands, before an attempt would have failed.
        can_wait = self.adapter.kind.name == "fast" and self.plan.core and len(self.reduced) > 24
        is_due = is_last or self.calls in (2 if can_wait else 0, 8, 64, 256, 1024, 4096)
        work = self.adapter.kind.call_work * max(1, self.calls)
        if self._is_proven or not is_due or len(self.reduced) * STEP_WORK > work:
            return
        optimum = enumerate_totals(self.reduced, Budget(deadline, 2**28, work))
        if optimum is not None:  # only its total is used: the values must come from the sampler
            self._is_proven, self._centre = True, None
            self.reduced = self.reduced._replace(target=worth(self.reduced, optimum))
            self.walk.problem = self.reduced

    def first_request(self) -> Request | None:
        """What would be sent first, or None if the optimum is proven without the sampler."""
        self.tighten_bound(math.inf)
        return None if self.is_solved else self.next_request()

    def next_request(self) -> Request:
        target = self.reduced.target
        # A model that asks for the bound may find only overshoots, so ask for less in turn.
        at_least = self._total + 1 if self._found_by and self.stalls % 2 else target
        core = None
        if self.plan.core and not self._is_turn_of_whole():
            core = self.walk.next_core(self.plan.core, self.adapter.kind.octaves)
            model = self.adapter.convert(build_core_window(core, target, at_least))
        else:
            model = self._whole_model(at_least)
        is_window = core is not None or self.plan.whole == "window"
        seed = int(self._rng.integers(2**31))
        return Request(model, self.adapter.parameters_for(model, is_window, self.calls, seed), core)

    def take(self, request: Request, sampleset: dimod.SampleSet) -> None:
        """Judge every sample exactly."""
        self.stalls += 1
        if request.core:
            moves = read_moves(sampleset, len(request.core.moves))
            if self.walk.take(request.core, moves):
                self._record("sampler", self.walk.total)
        else:
            sampleset = self._take_whole(sampleset)
            tries = 1 if self.adapter.kind.is_paid else _WHOLE_TRIES
            if self._found_by is None and self.plan.core and self.calls >= tries:
                self._record("greedy", self.walk.total)
        if not self.stalls or self._found_by != "sampler":
            self._sampleset = sampleset

    def _is_turn_of_whole(self) -> bool:
        if not self.plan.whole or not self.plan.core or self._found_by is None:
            return bool(self.plan.whole)
        # A fresh look at everything, more often where that costs no more than a core.
        return self.stalls % (3 if len(self.reduced) <= self.plan.core else 17) == 2

    def _whole_model(self, at_least: int) -> Any:
        assert self.plan.whole
        options = dict(self.plan.options)
        if self.plan.whole == "window":
            if self._found_by is None and self.calls:  # only overshoots so far
                at_least = self._greedy_total
            options["at_least"] = at_least
        elif self._centre is not None:
            options["centre"] = self._centre
        with warnings.catch_warnings():  # samples are judged exactly, whatever their energies
            warnings.simplefilter("ignore", PrecisionWarning)
            return BUILDERS[self.plan.whole](self.reduced, **options)

    def _take_whole(self, sampleset: dimod.SampleSet) -> dimod.SampleSet:
        problem, kept, scale = self.reduction.original, self.reduction.kept, self.reduction.divisor
        if len(kept) < len(problem):
            labels = renumber(problem.prefix, sampleset.variables, kept)
            sampleset = dimod.SampleSet(sampleset.record, labels, sampleset.info, sampleset.vartype)
        reading = read_samples(problem, sampleset)
        values = reading.best(problem)
        if values is not None:
            total = int(values.sum()) // scale
            if self._found_by is None or total > self._total:
                self.walk.restart(values[kept] > 0)
                self._record("sampler", total, values.copy())
        is_slack = self.plan.options.get("range_penalty") == "slack"
        if self.plan.whole not in ("window", "cqm") and not is_slack and len(sampleset):
            lowest = sum(reading.values[sampleset.record.energy.argmin()].tolist()) // scale
            self._recentre(lowest)
        return sampleset

    def _recentre(self, lowest: int) -> None:
        """If the ground state overshoots, no total is nearer to the centre, on either side."""
        centre = self.reduced.target if self._centre is None else self._centre
        # A heuristic's lowest state proves nothing, so once it is feasible, start over.
        overshoots = lowest > self.reduced.target and centre > 0
        self._centre = max(0, 2 * centre - lowest) if overshoots else None

    def _record(self, found_by: str, total: int, values: Ints | None = None) -> None:
        self._found_by, self._total, self._values, self.stalls = found_by, total, values, 0
        self.history.append(self.progress())
