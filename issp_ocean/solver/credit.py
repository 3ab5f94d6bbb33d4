"""Keep the best answer, and record who found it.

The best answer so far is called the incumbent. Answers are compared by ``rank``, lowest first.

An answer may come from the greedy method, the user's warm start, lattice reduction or the sampler.
A sampler is credited only with what it found, and never with an answer that it was handed.
"""

import dimod
import numpy as np

from issp_ocean.classical.reduction import narrow
from issp_ocean.classical.state import SearchState, begin
from issp_ocean.classical.values import Answer, answer_of, rank
from issp_ocean.errors import InputError, NoSolutionError
from issp_ocean.models.read_samples import Reading
from issp_ocean.polynomials.labels import parse_labels
from issp_ocean.problem.solution import Solution
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.parameters import warm_starts
from issp_ocean.solver.requests import Request, judge


class Credit:
    """Replaces a search's incumbent with any better answer, and remembers which method found it.

    Args:
        state: The search state, which holds the incumbent and the bounds.
        found_by: Where the first incumbent came from, as ``Solution.found_by`` names it.
        has_fixed_variables: Whether the user gave ``fixed_variables``. Later greedy and lattice
            answers are then ignored, since those methods do not respect the fixed values.

    Attributes:
        sampleset: The samples that held the incumbent, or else the latest ones.
    """

    def __init__(
        self, state: SearchState, found_by: str, has_fixed_variables: bool = False
    ) -> None:
        self._state, self._has_fixed_variables = state, has_fixed_variables
        self.found_by = found_by
        self.sampleset: dimod.SampleSet | None = None

    def keep(self, request: Request, answer: Answer | None, sampleset: dimod.SampleSet) -> bool:
        """Make a call's best answer the incumbent if it is better, and return whether it became so.

        ``answer`` is the best in ``sampleset``, or None if no sample gave one. An answer to the
        whole problem also replaces a greedy incumbent that it only ties with.
        """
        self.keep_lattice_start(request)
        state, start = self._state, request.start
        if answer and start and rank(state.problem, answer) >= rank(state.problem, start):
            answer = None  # lattice reduction had found one as good, with no sampler
        is_new = state.keep(answer)
        # A model of the whole problem owes nothing to the greedy start, so a tie is a real find.
        if answer and not is_new and not request.neighbourhood and self._ties_with_greedy(answer):
            state.incumbent, is_new = answer, True
        if is_new or self.found_by != "sampler":
            self.sampleset = sampleset
        if is_new:
            self.found_by = "sampler"
        return is_new

    def keep_lattice_start(self, request: Request) -> None:
        """Keep the answer that lattice reduction found for a request's model, if it is better."""
        if not self._has_fixed_variables and self._state.keep(request.start):
            self.found_by = "lattice"

    def keep_warm_start(self, answer: Answer | None) -> None:
        """Keep the user's answer, unless it is worse than the incumbent."""
        # It must replace an equal greedy answer, or a sampler could get credit for echoing it.
        state = self._state
        if answer and rank(state.problem, answer) <= rank(state.problem, state.incumbent):
            state.incumbent, self.found_by = answer, "initial"
            state.record()

    def reprice(self) -> None:
        """Update the Lagrangian bound on the cost, and keep any better greedy answer it gives."""
        if not self._has_fixed_variables and self._state.reprice():
            self.found_by = "greedy"

    def _ties_with_greedy(self, answer: Answer) -> bool:
        problem, incumbent = self._state.problem, self._state.incumbent
        return self.found_by == "greedy" and rank(problem, answer) == rank(problem, incumbent)


def start_from_parameters(
    state: SearchState, credit: Credit, adapter: Adapter, whole: Request
) -> None:
    """Take a start from the sampler's parameters that name variables of the whole model.

    The incumbent is made to agree with ``fixed_variables``, and then any initial states are offered
    as warm starts. ``InputError`` is raised if a parameter names a variable that the model lacks.
    """
    variables = list(getattr(whole.model, "variables", ()))
    for name, labels in adapter.variable_parameters.items():
        if unknown := labels.difference(variables):
            model = f"the {whole.formulation} model"
            raise InputError(f"{name} names {min(unknown)!r}, which is no variable of {model}")
    if fixed := dict(adapter.parameters.get("fixed_variables") or {}):
        _start_from_fixed(state, fixed)
    states = {name: x for name, x in adapter.parameters.items() if not isinstance(x, Solution)}
    for sampleset in warm_starts(states, variables):
        credit.keep_warm_start(judge(state.reduction, whole, sampleset)[0])


def start_from_solution(state: SearchState, credit: Credit, solution: Solution) -> None:
    """Start from the intervals that an earlier solution selected, unless the incumbent is better.

    The intervals' values are chosen anew, since the target may have changed. Intervals are matched
    by name if both problems have names, and otherwise by position. For a plain problem (see
    ``is_plain``), intervals are first dropped from a selection that exceeds the target.
    """
    problem, earlier = state.reduction.original, solution.problem
    selected = np.array(solution.selected, dtype=bool)
    if problem.names and earlier.names:
        chosen = {name for name, is_on in zip(earlier.names, selected, strict=True) if is_on}
        selected = np.array([name in chosen for name in problem.names], dtype=bool)
    elif len(earlier) != len(problem):
        raise InputError(
            f"the warm start has {len(earlier)} intervals, and the problem has {len(problem)}; "
            "give both their names, to match them up"
        )
    values, true_for_one_row = np.where(selected, problem.lower, 0), np.ones(1, dtype=bool)
    reading = Reading(values[None], selected[None], true_for_one_row, true_for_one_row)
    answer = reading.repaired(problem).best(problem)
    credit.keep_warm_start(answer and state.reduction.restrict(answer))


def _start_from_fixed(state: SearchState, fixed: dict[str, int]) -> None:
    """Replace the incumbent with a greedy answer that agrees with the fixed variables.

    The bounds stay those of the problem with nothing fixed.
    """
    problem, values = state.reduction.original, list(fixed.values())
    labels = parse_labels(problem.prefix, fixed)
    states = {x.interval: values[k] > 0 for k, x in labels if x.role in ("window", "select")}
    taken = [interval for interval, is_on in states.items() if is_on]
    barred = [interval for interval, is_on in states.items() if not is_on]
    try:
        part = narrow(problem, np.array(taken, dtype=np.int64), barred, (0, len(problem)))
        start = begin(part.problem)
    except NoSolutionError:
        raise InputError("fixed_variables leave the problem no feasible answer") from None
    selected = part.expand(start.reduction.expand(start.incumbent.selected))
    state.incumbent = answer_of(state.problem, selected[state.reduction.kept])
    state.history.clear()
    state.record()
