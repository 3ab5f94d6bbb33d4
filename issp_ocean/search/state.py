"""The search: which model to sample next, and whose answer is kept."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import dimod
import numpy as np

from issp_ocean.errors import check_whole
from issp_ocean.exact.budget import Budget
from issp_ocean.exact.costs import prove
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.search import requests
from issp_ocean.search.credit import Credit
from issp_ocean.search.keyed import start_from_parameters
from issp_ocean.search.plan import make_plan
from issp_ocean.search.requests import Request
from issp_ocean.selection.standing import begin
from issp_ocean.selection.undecided import Descent
from issp_ocean.selection.values import Span
from issp_ocean.selection.walk import CheapWalk, Walk
from issp_ocean.solution import Solution, solution_of

_WHOLE_TRIES = 4  # calls that a free sampler gets to match the start with the whole model
_WHOLE_MODEL_CALLS = 100
_WHOLE_PERIOD = 3  # a stalled search takes a fresh look at a small problem every so many calls
_TRIES_FOR_A_CORE = 20
# The calls after which it tries for a proof, and how many first calls' work it may take: later
# calls take more reads.
_TIGHTEN_AT = {8: 8, 24: 200, 64: 1000, 256: 4000, 1024: 16_000, 4096: 64_000}
_QUICK_HEAD_START = 2  # a quick sampler often reaches the bound sooner than a proof would fail
_ALWAYS_QUICK_TO_PROVE = 24  # intervals
_BYTES_TO_TIGHTEN = 2**28


@dataclass(frozen=True)
class Settings:
    """What the user asks of a search, besides its limits. See :func:`solve`."""

    formulation: str | None = None
    options: Options = field(default_factory=Options)
    max_variables: int | None = None
    seed: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    max_gap: Fraction = Fraction(0)


class Search:
    """Hands out requests and takes their answers. Calling the sampler is left to its owner."""

    def __init__(self, problem: Problem, sampler: Any, settings: Settings) -> None:
        check_problem(problem)
        seed = None if settings.seed is None else check_whole("seed", settings.seed)
        self._rng = np.random.default_rng(seed)
        self.adapter = Adapter(sampler, settings.formulation, settings.parameters, problem.prefix)
        self.settings = settings
        self.standing = begin(problem, settings.max_gap)
        reduction = self.standing.reduction
        is_trivial = reduction.is_trivial and "fixed_variables" not in self.adapter.keyed
        self.credit = Credit("trivial" if is_trivial else "greedy")
        # A trivial problem needs no model, but its options are checked all the same.
        modelled = Problem([], [], 0) if is_trivial else reduction.problem
        modelled = problem if self.adapter.needs_every_interval and not is_trivial else modelled
        self.plan = make_plan(modelled, self.adapter, settings.options, settings.max_variables)
        if self.adapter.keyed and not is_trivial:
            whole = requests.for_whole(self.standing, self.plan, self.standing.goal())
            start_from_parameters(self.standing, self.credit, self.adapter, whole)
        self._walks = [Walk(self.standing, self._rng)]  # they take turns
        if self.plan.core and not is_trivial and CheapWalk.suits(self.standing):
            self._walks.append(CheapWalk(self.standing, self._rng))
        self._descent = Descent(self.standing, self._rng)
        self._walk: Walk | None = None  # the one that made the last core
        self._stalls = 0  # calls since the best improved
        self._is_bound_final = self.standing.is_solved

    @property
    def is_done(self) -> bool:
        return self.standing.is_solved and not self._owes_whole_model()

    def call_limit(self, max_calls: int | None, max_seconds: float | None) -> int | None:
        """The most calls to make, given the user's limits."""
        kind = self.adapter.kind
        if max_calls is not None:
            return check_whole("max_calls", max_calls)
        if not self.plan.core and self.plan.whole in ("cqm", "nl"):
            return 1  # the model holds the constraints, so there is nothing to adjust
        if max_seconds is not None and not kind.is_paid:
            return None
        return kind.calls if self.plan.core else min(kind.calls, _WHOLE_MODEL_CALLS)

    def tighten_bound(self, deadline: float, is_last: bool = False) -> None:
        """Try to prove the optimum, with about as much work as the calls so far have cost."""
        standing, kind = self.standing, self.adapter.kind
        can_wait = (
            kind.is_quick and self.plan.core and len(standing.problem) > _ALWAYS_QUICK_TO_PROVE
        )
        is_due = is_last or standing.calls in (_QUICK_HEAD_START if can_wait else 0, *_TIGHTEN_AT)
        if is_due and not self._is_bound_final and not standing.is_solved:
            proof = standing.copy()
            calls = max(1, standing.calls)
            work = kind.call_work * (_TIGHTEN_AT.get(calls, calls) if kind.is_quick else calls)
            prove(proof, Budget(deadline, _BYTES_TO_TIGHTEN, work), with_cores=False)
            # Only the bounds are used: the values must come from the sampler.
            standing.least_miss, standing.cost_bound = proof.least_miss, proof.cost_bound
            self._is_bound_final = proof.is_solved
        if not standing.open_sides:
            self.credit.reprice(standing)

    def first_request(self) -> Request | None:
        """What would be sent first, or None if the optimum is proven without the sampler."""
        self.tighten_bound(math.inf)
        return None if self.is_done else self.next_request()

    def next_request(self) -> Request | None:
        """The next model to sample, or None if the rules leave no move to try."""
        for _ in range(0 if self._is_turn_of_whole() else _TRIES_FOR_A_CORE):
            if request := self._core_request():
                return request
        if self.plan.whole:
            goal = self._goal(self.credit.found_by != "sampler")
            return requests.for_whole(self.standing, self.plan, goal)
        return None

    def parameters_for(self, request: Request) -> dict[str, Any]:
        seed, calls = int(self._rng.integers(2**31)), self.standing.calls
        return self.adapter.parameters_for(request.model, request.formulation, calls, seed)

    def take(self, request: Request, sampleset: dimod.SampleSet) -> None:
        answer, rows = requests.judge(self.standing.reduction, request, sampleset)
        self.adapter.notice(sampleset)
        is_new = self.credit.keep(self.standing, request, answer, sampleset)
        self._stalls = 0 if is_new else self._stalls + 1
        if request.core and self._walk and rows is not None:
            self._walk.follow(request.core, rows)
        elif request.core:
            self._descent.follow(answer)

    def solution(self) -> Solution:
        credit = self.credit
        credit.reprice(self.standing)
        return solution_of(self.standing, credit.found_by, self.adapter.name, credit.sampleset)

    def solution_so_far(self) -> Solution | None:
        return self.solution() if self.standing.is_feasible else None

    def _core_request(self) -> Request | None:
        """First the total comes as close as it can, and then the cost comes down."""
        standing, plan = self.standing, self.plan
        self._walk = self._walks[(standing.calls + 1) % len(self._walks)]
        if standing.problem.costs and not self._walk.has_work:
            self._walk = None
            priced = self._descent.next_core(plan.moves)
            return requests.for_cost(priced, self.adapter) if priced else None
        core = self._walk.next_core(plan.moves, self.adapter.kind.octaves)
        goal = standing.goal() if isinstance(self._walk, CheapWalk) else self._goal(False)
        return requests.for_core(core, plan, self.adapter, goal) if core else None

    def _goal(self, ties_count: bool) -> Span:
        """A model that asks for the bound may find only overshoots, so ask for less in turn."""
        standing = self.standing
        if self._stalls % 2 == 0 or not standing.open_sides:
            return standing.goal()
        return standing.totals_within(standing.miss - (not ties_count))

    def _owes_whole_model(self) -> bool:
        """A problem that fits one model goes to the sampler, however good the start is."""
        tries = _WHOLE_TRIES if self.plan.repeats_whole and not self.adapter.kind.is_paid else 1
        is_unmatched = self.credit.found_by in ("greedy", "initial") and self.standing.calls < tries
        return bool(self.plan.whole) and is_unmatched

    def _is_turn_of_whole(self) -> bool:
        plan = self.plan
        if not plan.core or (
            self._owes_whole_model() and (self.standing.is_solved or not self.standing.calls)
        ):
            return True
        is_small = plan.repeats_whole and len(self.standing.problem) <= plan.moves
        return bool(plan.whole) and is_small and (self._stalls + 1) % _WHOLE_PERIOD == 0
