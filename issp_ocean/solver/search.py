"""Conduct one search with a sampler, from its greedy start to its solution.

The search hands out requests, each a model to sample, and judges the samples that come back. A
model is of the whole problem, or of a neighbourhood: a few moves that switch intervals on or off.
The best answer so far is the incumbent, and the first incumbent comes from a greedy method.

The search ends when the bounds prove the incumbent optimal, with one exception. If the whole
problem fits one model, the sampler gets a few tries to tie with a start that is already optimal.
That model holds no hint of the start, so a sampler that ties has truly found the answer.
"""

import functools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import dimod
import neal
import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.schedule import LATTICE_AND_PROOFS, PROOFS, prove
from issp_ocean.classical.state import begin, solution_of
from issp_ocean.composites.cqm.composite import FREE_CALLS, SlackFreeComposite
from issp_ocean.errors import check_integer
from issp_ocean.models.encode import encode
from issp_ocean.models.nl import read_states
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem, subset
from issp_ocean.problem.solution import Solution
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.solver import requests
from issp_ocean.solver.choose import Chooser
from issp_ocean.solver.credit import Credit, start_from_parameters, start_from_solution
from issp_ocean.solver.plan import Plan, make_plan
from issp_ocean.solver.requests import Request

# The most calls that a free sampler gets to tie with an optimal start. More of them earn it the
# credit more often, and slow down a solve whose answer is already known.
_MOST_TRIES_TO_TIE = 4
# The default limit where every call gets the same model, so that later ones seldom find more.
_WHOLE_MODEL_CALLS = 100
# Each key is a number of calls after which the exact methods try to prove the incumbent optimal.
# More tries would end some searches sooner, and slow down all the others. Each value is the time
# that a quick sampler such as neal has taken by then, in multiples of its first call, and a proof
# may take about as long. The values outgrow the keys because later calls get more reads.
_WORK_BY_CALLS = {3: 8, 24: 200, 64: 1000, 256: 4000, 1024: 16_000, 4096: 64_000}
# Up to this many intervals a proof is so quick that it is always tried before the first call.
_QUICK_PROOF_INTERVALS = 24
# The memory that a proof may take. More would prove larger problems, and strain a small machine.
_PROOF_BYTES = 2**28


@dataclass(frozen=True)
class Settings:
    """Holds what the user asks of a search, besides its limits on time and calls.

    The fields are the arguments of :func:`solve`. ``options`` holds those for the model's builder,
    and ``parameters`` those for the sampler.
    """

    formulation: str | None = None
    options: Options = field(default_factory=Options)
    max_variables: int | None = None
    seed: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    max_gap: Fraction = Fraction(0)


class Search:
    """Hands out requests and takes their samples. Calling the sampler is left to the caller.

    Attributes:
        settings: What the user asked for.
        adapter: The sampler, with its limits and parameters.
        state: The search state, which holds the incumbent and the bounds.
        credit: Who found the incumbent.
        plan: Whether the sampler gets the whole problem, neighbourhoods of it, or both.
        is_warm: Whether the user gave a solution, or any parameter about the model's variables.
    """

    def __init__(self, problem: Problem, sampler: Any, settings: Settings) -> None:
        check_problem(problem)
        seed = None if settings.seed is None else check_integer("seed", settings.seed)
        self._rng = np.random.default_rng(seed)
        self.settings = settings
        self.adapter = _adapter_for(sampler, settings, problem.prefix)
        self.state = begin(problem, settings.max_gap)

        has_fixed_variables = bool(settings.parameters.get("fixed_variables"))
        self._is_trivial = self.state.reduction.is_trivial and not has_fixed_variables
        found_by = "trivial" if self._is_trivial else "greedy"
        self.credit = Credit(self.state, found_by, has_fixed_variables)
        self.plan = self._make_plan()

        solutions = [x for x in settings.parameters.values() if isinstance(x, Solution)]
        self.is_warm = bool(solutions or self.adapter.variable_parameters)
        self._take_warm_starts(solutions)

        self._chooser = Chooser(self.state, self.plan, self.adapter, self._rng)
        self._is_bound_exact = self.state.is_solved
        self._calls_at_last_tightening = -1

    def _make_plan(self) -> Plan:
        settings, reduction = self.settings, self.state.reduction
        settings.options.check_for(self.adapter.model, reduction.original.costs is not None)
        if self._is_trivial:  # all intervals fit or none does: plan for none, to check the options
            modelled = subset(reduction.original, reduction.kept[:0])
        elif self.adapter.needs_every_interval:
            modelled = reduction.original
        else:
            modelled = reduction.problem
        return make_plan(modelled, self.adapter, settings.options, settings.max_variables)

    def _take_warm_starts(self, solutions: list[Solution]) -> None:
        for solution in solutions:
            start_from_solution(self.state, self.credit, solution)
        if self.adapter.variable_parameters and not self._is_trivial:
            whole = requests.for_whole(self.state, self.plan, self.state.goal())
            start_from_parameters(self.state, self.credit, self.adapter, whole)

    @property
    def is_done(self) -> bool:
        """Return whether the incumbent is proven, and the sampler has had its tries to tie."""
        return self.state.is_solved and not self._has_tries_left()

    def _has_tries_left(self) -> bool:
        """Return whether the sampler is still to get the whole model, however good the start is."""
        if self._is_trivial or not self.plan.whole:
            return False
        is_still_the_start = self.credit.found_by in ("greedy", "initial")
        return is_still_the_start and self.state.calls < self._tries_to_tie()

    def _tries_to_tie(self) -> int:
        """Return how many calls the sampler gets to tie with a start that is already optimal."""
        kind, plan = self.adapter.kind, self.plan
        if kind.is_paid or not plan.repeats_whole or plan.whole == "lattice":
            return 1
        # A problem gets fewer tries as it nears the largest that this sampler gets whole, since a
        # larger model costs more to sample, and a tie is less likely.
        tries = kind.whole // max(1, len(self.state.problem))
        return int(np.clip(tries, 1, _MOST_TRIES_TO_TIE))

    def default_calls(self, max_seconds: float | None) -> float:
        """Return the limit on the calls that holds unless the user gives ``max_calls``."""
        kind = self.adapter.kind
        if not self.plan.neighbourhood and self.plan.whole in ("cqm", "nl"):
            # The model holds the constraints, so only a looping composite gains from more calls.
            return min(kind.calls, FREE_CALLS) if self.adapter.has_own_loop else 1
        if max_seconds is not None and not kind.is_paid:
            return math.inf
        if self._has_neighbourhoods:
            return kind.calls
        return min(kind.calls, _WHOLE_MODEL_CALLS)

    @property
    def _has_neighbourhoods(self) -> bool:
        return bool(self.plan.neighbourhood or self.plan.lattice)

    def tighten_bound(self, deadline: float, is_last: bool = False) -> None:
        """Try to tighten the bounds on the best total and cost, which may prove the incumbent.

        The exact methods run only after the numbers of calls in ``_WORK_BY_CALLS``, or if
        ``is_last`` says that no call is to follow. They stop by the ``deadline``.
        """
        state = self.state
        is_time_for_proof = is_last or self._is_proof_scheduled()
        self._calls_at_last_tightening = state.calls
        if is_time_for_proof and not self._is_bound_exact and not state.is_solved:
            self._try_proof(deadline)
        if not state.open_sides:  # the total is settled, and only the cost can improve
            self.credit.reprice()

    def _is_proof_scheduled(self) -> bool:
        """Return whether a proof has fallen due since ``tighten_bound`` last ran."""
        # A quick sampler often reaches the bound in less time than a proof takes to fail.
        is_large = len(self.state.problem) > _QUICK_PROOF_INTERVALS
        can_wait = self.adapter.kind.is_quick and self._has_neighbourhoods and is_large
        turns = [*_WORK_BY_CALLS] if can_wait else [0, *_WORK_BY_CALLS]
        return any(self._calls_at_last_tightening < turn <= self.state.calls for turn in turns)

    def _try_proof(self, deadline: float) -> None:
        """Run the exact methods for about as long as the calls have taken, and keep the bounds.

        They work on a copy, whose answer is thrown away, since the user asked for a sampler's.
        """
        state, kind = self.state, self.adapter.kind
        calls, trial = max(1, state.calls), state.copy()
        spent = [work for turn, work in _WORK_BY_CALLS.items() if turn <= calls]
        work = kind.call_work * (max([calls, *spent]) if kind.is_quick else calls)
        methods = LATTICE_AND_PROOFS if self._chooser.has_lattices else PROOFS
        prove(trial, Budget(deadline, _PROOF_BYTES, work), methods)
        state.closest, state.cost_bound = trial.closest, trial.cost_bound
        self._is_bound_exact = trial.is_solved

    def first_request(self, must_send: bool = False) -> Request | None:
        """Return what would be sent first, or None if the optimum is proven with no sampler.

        See :meth:`next_request` for ``must_send``.
        """
        self.tighten_bound(math.inf)
        return None if self.is_done else self.next_request(must_send)

    def next_request(self, must_send: bool = False) -> Request | None:
        """Return the next model to sample, or None if the search is done or has no move to try.

        Building a lattice model runs lattice reduction, which finds an answer with no sampler. If
        that answer is optimal, the model is dropped, unless ``must_send`` is set or the user chose
        the ``lattice`` formulation.
        """
        state = self.state
        # Unless the start is proven optimal, only the first call must get the whole model, since
        # neighbourhoods are more likely to improve on the start.
        needs_whole_model = self._has_tries_left() and (state.is_solved or state.calls == 0)
        # Until the sampler has found an incumbent, a model may aim at a tie with the current one.
        accepts_tie = self.credit.found_by != "sampler"
        request = self._chooser.next_request(needs_whole_model, accepts_tie, self._is_bound_exact)
        if request is None:
            return None
        self.credit.keep_lattice_start(request)
        is_named_lattice = needs_whole_model and self.plan.whole == "lattice"
        if self.is_done and not must_send and not is_named_lattice:
            return None
        return request

    def parameters_for(self, request: Request) -> dict[str, Any]:
        """Return the keyword arguments for the call that samples a request, with a new seed."""
        seed, calls = int(self._rng.integers(2**31)), self.state.calls
        parameters = self.adapter.parameters_for(request.model, request.purpose, calls, seed)
        for name, value in parameters.items():
            if isinstance(value, Solution):  # as for a reverse anneal
                parameters[name] = encode(value, request.model)
        if request.neighbourhood and self.adapter.has_own_loop:
            is_quadratic = request.formulation in ("window", "lattice")
            if is_quadratic or self.adapter.formulation == "cqm":
                # With no constraints or higher terms, a composite has nothing to do in more calls.
                parameters["max_calls"] = 1
        return parameters

    def count_calls(self, calls: int) -> None:
        """Record how many calls have been made in all, which includes any that failed."""
        self.state.calls = calls

    def take(self, request: Request, sampleset: dimod.SampleSet) -> None:
        """Judge a request's samples exactly, and keep the best if it improves on the incumbent."""
        if request.neighbourhood and self.adapter.formulation == "nl":  # its states have no labels
            labels = dict(zip(sampleset.variables, request.move_labels, strict=True))
            sampleset = sampleset.relabel_variables(labels)
        answer, rows = requests.judge(self.state.reduction, request, sampleset)
        is_new = self.credit.keep(request, answer, sampleset)
        self._chooser.follow(request, rows, is_new)

    def is_solved_by(self, request: Request, sampleset: dimod.SampleSet) -> bool:
        """Return whether these samples would meet the bounds. The search is not changed."""
        trial = self.state.copy()
        trial.keep(requests.judge(trial.reduction, request, sampleset)[0])
        return trial.is_solved

    def solution(self) -> Solution:
        """Return the incumbent with its bounds, or raise ``NoSolutionError`` if infeasible."""
        credit = self.credit
        credit.reprice()
        return solution_of(self.state, credit.found_by, self.adapter.name, credit.sampleset)

    def solution_so_far(self) -> Solution | None:
        """Return the solution, or None if no feasible answer has been found yet."""
        return self.solution() if self.state.is_feasible else None


def _adapter_for(sampler: Any, settings: Settings, prefix: str) -> Adapter:
    """Return the user's sampler, or else neal, with the parameters that are meant for it."""
    if sampler is None:
        sampler = neal.SimulatedAnnealingSampler()
        if settings.formulation == "cqm":
            sampler = SlackFreeComposite(sampler)
    parameters = dict(settings.parameters)
    if isinstance(parameters.get("initial_states"), Solution):  # the search itself starts from it
        del parameters["initial_states"]
    read = functools.partial(read_states, prefix=prefix)
    return Adapter(sampler, settings.formulation, parameters, prefix, read_states=read)
