"""Record one call to a Leap solver as a job, and judge the job's samples when they come back."""

from typing import Any

import dimod
import numpy as np

from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.state import SearchState, begin, solution_of
from issp_ocean.classical.values import answer_of, is_on_allowed_side, span, warm_answer
from issp_ocean.errors import InputError
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.problem.job import Job
from issp_ocean.problem.solution import Solution
from issp_ocean.sampling.download import chains_of
from issp_ocean.solver.credit import Credit
from issp_ocean.solver.requests import Request, judge, start_of
from issp_ocean.solver.search import Search

_RECORDED_OPTIONS = "encoding", "cap", "range_penalty", "penalty", "link_penalty"


def job_of(search: Search, request: Request, parameters: dict[str, Any], problem_id: str) -> Job:
    """Return a record of a request that was sent, with all that is needed to judge its samples."""
    state, adapter, neighbourhood = search.state, search.adapter, request.neighbourhood
    kept, settings = state.reduction.kept, search.settings
    variables: list[Any] = list(
        request.move_labels if adapter.formulation == "nl" else request.model.variables
    )
    moves = {label: number for number, label in enumerate(request.move_labels)}
    record = {name: getattr(settings.options, name) for name in _RECORDED_OPTIONS}
    record |= {"seed": settings.seed, "max_variables": settings.max_variables}
    return Job(
        problem=state.reduction.original,
        problem_id=problem_id,
        solver=adapter.name,
        options={"formulation": adapter.formulation, **record, "parameters": parameters},
        upper_bound=state.bound,
        variables=variables,
        labels=[moves.get(variable, variable) for variable in variables],
        chains=chains_of(adapter, request.model, parameters),
        start=kept[neighbourhood.start].tolist() if neighbourhood else None,
        moves=[kept[move].tolist() for move in neighbourhood.moves] if neighbourhood else None,
        cost_bound=state.cost_bound_amount,
        warm_start=_warm_start(search),
    )


def _warm_start(search: Search) -> dict[str, Any] | None:
    """Return the incumbent of a warm-started search, if ``fetch`` could not work it out again."""
    if not search.is_warm or search.credit.found_by not in ("initial", "sampler"):
        return None
    best = search.solution()
    return {"values": list(best.values), "selected": list(best.selected), "found_by": best.found_by}


def solution_of_job(job: Job, sampleset: dimod.SampleSet) -> Solution:
    """Return the solution that the search would have had after receiving a job's samples.

    The samples' variables must be the job's ``labels``.
    """
    problem, found_by = job.problem, "greedy"
    state = begin(problem)
    state.calls = 1
    state.rule_out_closer_than(job.upper_bound)
    if problem.costs and job.cost_bound is not None:
        state.raise_cost_bound(problem.costs.count(job.cost_bound))
    if job.warm_start:
        state.incumbent = state.reduction.restrict(warm_answer(job))
        found_by = job.warm_start["found_by"]
    request = _request_of(job, state)
    credit = Credit(state, found_by)
    credit.keep(request, judge(state.reduction, request, sampleset)[0], sampleset)
    credit.reprice()
    return solution_of(state, credit.found_by, job.solver, sampleset)


def _request_of(job: Job, state: SearchState) -> Request:
    """Rebuild a job's request without its model, which judging does not need.

    The selection that a neighbourhood started from is also offered to the search state.
    """
    if job.start is None or job.moves is None:
        is_priced = job.options.get("range_penalty") == PRICED
        start = start_of(state.reduction, job.labels)
        return Request(None, "whole", is_priced=is_priced, start=start)
    problem, kept = state.problem, state.reduction.kept
    if not np.isin(np.concatenate([job.start, *job.moves]), kept).all():
        raise InputError("the job is damaged: it moves an interval that cannot fit")
    selected, moves = np.isin(kept, job.start), [kept.searchsorted(move) for move in job.moves]
    # Earlier calls may have improved on the greedy start. This call gets no credit for that.
    if is_on_allowed_side(problem, (answer := answer_of(problem, selected)).total):
        state.keep(answer)
    neighbourhood = Neighbourhood.of(problem, selected, span(problem, selected), moves)
    return Request(None, "neighbourhood", neighbourhood, range(len(moves)))
