"""One search, from its start to its solution."""

import functools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import dimod
import neal
import numpy as np

from issp_ocean.cqm.composite import FREE_CALLS, SlackFreeComposite
from issp_ocean.decoding.encode import encode
from issp_ocean.errors import check_whole
from issp_ocean.models.nl import read_states
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import subset
from issp_ocean.problem.problem import check_problem
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.search import proof, requests
from issp_ocean.search.choose import Chooser
from issp_ocean.search.credit import Credit
from issp_ocean.search.plan import make_plan
from issp_ocean.search.requests import Request
from issp_ocean.search.warm_start import start_from_parameters, start_from_solution
from issp_ocean.selection.standing import begin
from issp_ocean.solution import Solution
from issp_ocean.solution.solution import solution_of

_WHOLE_TRIES = 4  # calls that a free sampler gets to match the start with the whole model
_WHOLE_MODEL_CALLS = 100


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
        if sampler is None:
            sampler = neal.SimulatedAnnealingSampler()
            if settings.formulation == "cqm":
                sampler = SlackFreeComposite(sampler)
        parameters = dict(settings.parameters)
        solutions = [x for x in parameters.values() if isinstance(x, Solution)]
        if isinstance(parameters.get("initial_states"), Solution):  # that one is the search's own
            del parameters["initial_states"]
        self.adapter = Adapter(
            sampler,
            settings.formulation,
            parameters,
            problem.prefix,
            read_states=functools.partial(read_states, prefix=problem.prefix),
        )
        self.is_warm = bool(solutions or self.adapter.variable_parameters)
        self.settings = settings
        self.standing = begin(problem, settings.max_gap)
        reduction = self.standing.reduction
        has_fixed_variables = bool(parameters.get("fixed_variables"))
        self._is_trivial = is_trivial = reduction.is_trivial and not has_fixed_variables
        self.credit = Credit(
            self.standing, "trivial" if is_trivial else "greedy", has_fixed_variables
        )
        # A trivial problem needs no model, but its options are checked all the same.
        settings.options.check_for(self.adapter.model, problem.costs is not None)
        modelled = subset(problem, reduction.kept[:0]) if is_trivial else reduction.problem
        modelled = problem if self.adapter.needs_every_interval and not is_trivial else modelled
        self.plan = make_plan(modelled, self.adapter, settings.options, settings.max_variables)
        for solution in solutions:
            start_from_solution(self.standing, self.credit, solution)
        if self.adapter.variable_parameters and not is_trivial:
            whole = requests.for_whole(self.standing, self.plan, self.standing.goal())
            start_from_parameters(self.standing, self.credit, self.adapter, whole)
        self._chooser = Chooser(self.standing, self.plan, self.adapter, self._rng)
        self._is_bound_final = self.standing.is_solved
        self._calls_seen = -1  # when a proof was last considered

    @property
    def is_done(self) -> bool:
        return self.standing.is_solved and not self._owes_whole_model()

    def default_calls(self, max_seconds: float | None) -> float:
        """The most calls to make, unless the user says."""
        kind = self.adapter.kind
        if not self.plan.core and self.plan.whole in ("cqm", "nl"):
            # The model holds the constraints, so only a sampler's own loop has anything to adjust.
            return min(kind.calls, FREE_CALLS) if self.adapter.has_own_loop else 1
        if max_seconds is not None and not kind.is_paid:
            return math.inf
        return (
            kind.calls
            if self.plan.core or self.plan.lattice
            else min(kind.calls, _WHOLE_MODEL_CALLS)
        )

    def tighten_bound(self, deadline: float, is_last: bool = False) -> None:
        standing, kind = self.standing, self.adapter.kind
        has_cores = bool(self.plan.core or self.plan.lattice)
        is_due = is_last or proof.is_due(standing, kind, has_cores, self._calls_seen)
        self._calls_seen = standing.calls
        if is_due and not self._is_bound_final and not standing.is_solved:
            self._is_bound_final = proof.tighten(
                standing, kind, deadline, self._chooser.has_lattices
            )
        if not standing.open_sides:
            self.credit.reprice()

    def first_request(self, is_owed: bool = False) -> Request | None:
        """What would be sent first, or None if the optimum is proven without the sampler."""
        self.tighten_bound(math.inf)
        return None if self.is_done else self.next_request(is_owed)

    def next_request(self, is_owed: bool = False) -> Request | None:
        """The next model, if any. Unless one ``is_owed``, a lattice's start may end the search."""
        is_due = self._owes_whole_model() and (self.standing.is_solved or not self.standing.calls)
        ties_count = self.credit.found_by != "sampler"
        request = self._chooser.next_request(is_due, ties_count, self._is_bound_final)
        if request:
            self.credit.keep_lattice_start(request)
        is_asked_for = is_owed or (is_due and self.plan.whole == "lattice")
        return None if self.is_done and not is_asked_for else request

    def parameters_for(self, request: Request) -> dict[str, Any]:
        seed, calls = int(self._rng.integers(2**31)), self.standing.calls
        parameters = self.adapter.parameters_for(request.model, request.purpose, calls, seed)
        for name, value in parameters.items():
            if isinstance(value, Solution):  # as for a reverse anneal
                parameters[name] = encode(value, request.model)
        is_quadratic = request.formulation in ("window", "lattice")
        is_plain_core = request.core and (is_quadratic or self.adapter.formulation == "cqm")
        if is_plain_core and self.adapter.has_own_loop:  # there is nothing to learn or to fix
            parameters["max_calls"] = 1
        return parameters

    def count_calls(self, calls: int) -> None:
        """Record how many calls have been made in all, which includes any that failed."""
        self.standing.calls = calls

    def take(self, request: Request, sampleset: dimod.SampleSet) -> None:
        if request.core and self.adapter.formulation == "nl":  # its states have no labels
            labels = dict(zip(sampleset.variables, request.move_labels, strict=True))
            sampleset = sampleset.relabel_variables(labels)
        answer, rows = requests.judge(self.standing.reduction, request, sampleset)
        is_new = self.credit.keep(request, answer, sampleset)
        self._chooser.follow(request, rows, is_new)

    def is_solved_by(self, request: Request, sampleset: dimod.SampleSet) -> bool:
        trial = self.standing.copy()
        trial.keep(requests.judge(trial.reduction, request, sampleset)[0])
        return trial.is_solved

    def solution(self) -> Solution:
        credit = self.credit
        credit.reprice()
        return solution_of(self.standing, credit.found_by, self.adapter.name, credit.sampleset)

    def solution_so_far(self) -> Solution | None:
        return self.solution() if self.standing.is_feasible else None

    def _owes_whole_model(self) -> bool:
        """A problem that fits one model goes to the sampler, however good the start is."""
        kind, tries = self.adapter.kind, 1
        is_repeated = self.plan.repeats_whole and not kind.is_paid and self.plan.whole != "lattice"
        if is_repeated:  # a larger model is dearer, and less likely
            tries = int(np.clip(kind.whole // max(1, len(self.standing.problem)), 1, _WHOLE_TRIES))
        is_unmatched = self.credit.found_by in ("greedy", "initial") and self.standing.calls < tries
        return bool(self.plan.whole) and is_unmatched and not self._is_trivial
