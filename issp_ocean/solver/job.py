"""Recording one paid call as a job, and judging its answer later. Old pickles find Job here."""

from typing import Any

import dimod
import numpy as np

from issp_ocean.classical.neighbourhoods.neighbourhood import Core
from issp_ocean.classical.state import Standing, begin, solution_of
from issp_ocean.classical.values import answer_of, is_on_allowed_side, span, warm_answer
from issp_ocean.errors import InputError
from issp_ocean.polynomials.choices import PRICED
from issp_ocean.problem.job import Job
from issp_ocean.problem.solution import Solution
from issp_ocean.sampling.download import chains_of
from issp_ocean.solver.credit import Credit
from issp_ocean.solver.requests import Request, judge, start_of
from issp_ocean.solver.state import Search

_RECORDED_OPTIONS = "encoding", "cap", "range_penalty", "penalty", "link_penalty"


def job_of(search: Search, request: Request, parameters: dict[str, Any], problem_id: str) -> Job:
    standing, adapter, core = search.standing, search.adapter, request.core
    kept, settings = standing.reduction.kept, search.settings
    variables: list[Any] = list(
        request.move_labels if adapter.formulation == "nl" else request.model.variables
    )
    moves = {label: number for number, label in enumerate(request.move_labels)}
    record = {name: getattr(settings.options, name) for name in _RECORDED_OPTIONS}
    record |= {"seed": settings.seed, "max_variables": settings.max_variables}
    return Job(
        problem=standing.reduction.original,
        problem_id=problem_id,
        solver=adapter.name,
        options={"formulation": adapter.formulation, **record, "parameters": parameters},
        upper_bound=standing.bound,
        variables=variables,
        labels=[moves.get(variable, variable) for variable in variables],
        chains=chains_of(adapter, request.model, parameters),
        start=kept[core.start].tolist() if core else None,
        moves=[kept[move].tolist() for move in core.moves] if core else None,
        cost_bound=standing.cost_bound_amount,
        warm_start=_warm_start(search),
    )


def _warm_start(search: Search) -> dict[str, Any] | None:
    if not search.is_warm or search.credit.found_by not in ("initial", "sampler"):
        return None
    best = search.solution()
    return {"values": list(best.values), "selected": list(best.selected), "found_by": best.found_by}


def solution_of_job(job: Job, sampleset: dimod.SampleSet) -> Solution:
    """Judge and keep, as the search would have. The samples must have the job's ``labels``."""
    problem, found_by = job.problem, "greedy"
    standing = begin(problem)
    standing.calls = 1
    standing.rule_out_closer_than(job.upper_bound)
    if problem.costs and job.cost_bound is not None:
        standing.raise_cost_bound(problem.costs.count(job.cost_bound))
    if job.warm_start:
        standing.incumbent = standing.reduction.restrict(warm_answer(job))
        found_by = job.warm_start["found_by"]
    request = _request_of(job, standing)
    credit = Credit(standing, found_by)
    credit.keep(request, judge(standing.reduction, request, sampleset)[0], sampleset)
    credit.reprice()
    return solution_of(standing, credit.found_by, job.solver, sampleset)


def _request_of(job: Job, standing: Standing) -> Request:
    """What was sent, as far as judging needs it."""
    if job.start is None or job.moves is None:
        is_priced = job.options.get("range_penalty") == PRICED
        start = start_of(standing.reduction, job.labels)
        return Request(None, "whole", is_priced=is_priced, start=start)
    problem, kept = standing.problem, standing.reduction.kept
    if not np.isin(np.concatenate([job.start, *job.moves]), kept).all():
        raise InputError("the job is damaged: it moves an interval that cannot fit")
    selected, moves = np.isin(kept, job.start), [kept.searchsorted(move) for move in job.moves]
    # The search may have got further than the greedy start, but not by this call.
    if is_on_allowed_side(problem, (answer := answer_of(problem, selected)).total):
        standing.keep(answer)
    core = Core.of(problem, selected, span(problem, selected), moves)
    return Request(None, "core", core, range(len(moves)))
