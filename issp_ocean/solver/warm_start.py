"""Starting from an earlier solution, or from what parameters say about the model's variables."""

import numpy as np

from issp_ocean.classical.reduction import narrow
from issp_ocean.classical.state import SearchState, begin
from issp_ocean.classical.values import answer_of
from issp_ocean.errors import InputError, NoSolutionError
from issp_ocean.models.reading import Reading
from issp_ocean.polynomials.labels import parse_labels
from issp_ocean.problem.solution import Solution
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.variable_parameters import warm_starts
from issp_ocean.solver.credit import Credit
from issp_ocean.solver.requests import Request, judge


def start_from_parameters(
    state: SearchState, credit: Credit, adapter: Adapter, whole: Request
) -> None:
    """Check their labels, keep to fixed selections, and take a warm start that is better."""
    variables = list(getattr(whole.model, "variables", ()))
    for name, labels in adapter.variable_parameters.items():
        if unknown := labels.difference(variables):
            model = f"the {whole.formulation} model"
            raise InputError(f"{name} names {min(unknown)!r}, which is no variable of {model}")
    if fixed := dict(adapter.parameters.get("fixed_variables") or {}):
        _pin(state, fixed)
    states = {name: x for name, x in adapter.parameters.items() if not isinstance(x, Solution)}
    for sampleset in warm_starts(states, variables):
        credit.keep_warm_start(judge(state.reduction, whole, sampleset)[0])


def start_from_solution(state: SearchState, credit: Credit, solution: Solution) -> None:
    """Take its selection at today's best values. For a plain problem, that is first cut to fit."""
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
    yes = np.ones(1, dtype=bool)
    reading = Reading(problem.lower * selected[None], selected[None], yes, yes)
    answer = reading.repaired(problem).best(problem)
    credit.keep_warm_start(answer and state.reduction.restrict(answer))


def _pin(state: SearchState, fixed: dict[str, int]) -> None:
    """Start from a selection that agrees with the fixed variables. The bounds stay as they are."""
    problem, values = state.reduction.original, list(fixed.values())
    labels = parse_labels(problem.prefix, fixed)
    states = {x.interval: values[k] > 0 for k, x in labels if x.role in ("window", "select")}
    taken, barred = ([i for i, is_on in states.items() if is_on == on] for on in (True, False))
    try:
        part = narrow(problem, np.array(taken, dtype=np.int64), barred, (0, len(problem)))
        start = begin(part.problem)
    except NoSolutionError:
        raise InputError("fixed_variables leave the problem no feasible answer") from None
    selected = part.expand(start.reduction.expand(start.incumbent.selected))
    state.incumbent = answer_of(state.problem, selected[state.reduction.kept])
    state.history.clear()
    state.record()
