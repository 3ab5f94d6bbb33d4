"""Submitting one model to Leap now, and fetching its answer later."""

import dataclasses
import os
import time
from typing import Any

import dimod
import numpy as np

from issp_ocean.errors import InputError, JobPendingError, LeapError, check_positive
from issp_ocean.extras import import_extra
from issp_ocean.files.disk import PathLike, check_writable
from issp_ocean.files.json_text import dump_json
from issp_ocean.leap.connect import leap_errors, load_config
from issp_ocean.leap.job_file import Job, read_job, write_job
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.samplers.chain import is_a, layers
from issp_ocean.search.requests import Request, judge
from issp_ocean.search.state import Credit, Search, Settings
from issp_ocean.selection.core import Core
from issp_ocean.selection.standing import Standing, begin
from issp_ocean.selection.values import answer_of, is_on_allowed_side, span
from issp_ocean.solution import Solution, solution_of

_POLL_SECONDS = 0.5


def submit(
    problem: Problem,
    sampler: Any,
    path: PathLike,
    *,
    formulation: str | None = None,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    penalty: float | None = None,
    link_penalty: float | None = None,
    max_variables: int | None = None,
    seed: int | None = None,
    **sampler_parameters: Any,
) -> Job:
    """Send Leap the first model that :func:`solve` would, and save a job file without waiting.

    Args:
        problem: The problem.
        sampler: A Leap hybrid sampler, or a QPU sampler with or without an embedding composite.
            Other composites are refused, since their work on the answer cannot be done later.
        path: The job file. It is written as soon as Leap gives an id, and must not exist.
        formulation, encoding, cap, range_penalty, penalty, link_penalty, max_variables, seed,
            **sampler_parameters: As for :func:`solve`.

    Raises:
        InputError: Before anything is sent, also if the answer is known without a sampler.
        LeapError: If Leap does not accept the problem. It is never sent a second time.
    """
    check_writable(path)
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may be the only record of a paid job; choose another")
    *composites, solver = layers(sampler)
    can_replay = all(is_a(x, "EmbeddingComposite", "DWaveCliqueSampler") for x in composites)
    if (
        not can_replay
        or not hasattr(solver, "client")
        or "chain_break_method" in sampler_parameters
    ):
        raise InputError(
            "submit takes a Leap hybrid sampler, or a QPU sampler with at most an embedding "
            "composite and no chain_break_method; use solve for anything else"
        )
    options = Options(encoding, cap, range_penalty, None, penalty, link_penalty)
    settings = Settings(formulation, options, max_variables, seed, sampler_parameters)
    # Not the clique sampler itself, whose embedding could not be saved.
    search = Search(problem, solver if is_a(sampler, "DWaveCliqueSampler") else sampler, settings)
    request = search.first_request()
    if request is None:
        raise InputError("there is nothing to submit: solve proves the optimum with no sampler")
    parameters = search.parameters_for(request)
    job = job_for(search, request, settings, parameters)
    dump_json(job.options)  # fails now, if it is going to
    with leap_errors("Leap gave no problem id, and nothing was sent again"):
        sampleset = search.adapter.sample(request.model, parameters)
        problem_id = sampleset.wait_id()
        if problem_id is None:
            sampleset.resolve()  # raises the reason
            raise LeapError("Leap gave no problem id")
    job = dataclasses.replace(job, problem_id=problem_id)
    try:
        write_job(job, path)
    except InputError as error:
        raise LeapError(f"submitted as problem id {problem_id}, but {error}") from error
    return job


def job_for(
    search: Search, request: Request, settings: Settings, parameters: dict[str, Any]
) -> Job:
    """The record of a call, still without its id."""
    standing, adapter, core = search.standing, search.adapter, request.core
    kept, costs = standing.reduction.kept, standing.problem.costs
    variables: list[Any] = list(request.model.variables)
    moves = {label: number for number, label in enumerate(request.move_labels)}
    names = "encoding", "cap", "range_penalty", "penalty", "link_penalty"
    record = {"formulation": adapter.formulation} | {x: getattr(settings.options, x) for x in names}
    record |= {"seed": settings.seed, "max_variables": settings.max_variables}
    finding = parameters.get("embedding_parameters") or {}
    embedding = adapter.clique.embedding(variables, **finding) if adapter.clique else None
    return Job(
        problem=standing.reduction.original,
        problem_id="",
        solver=adapter.name,
        options=record | {"parameters": parameters},
        upper_bound=standing.bound,
        variables=variables,
        labels=[moves.get(variable, variable) for variable in variables],
        chains=[list(map(int, embedding[v])) for v in variables] if embedding else None,
        start=kept[core.start].tolist() if core else None,
        moves=[kept[move].tolist() for move in core.moves] if core else None,
        cost_bound=costs.in_units(standing.cost_bound)
        if costs and standing.cost_bound is not None
        else None,
    )


def fetch(job: Job | PathLike, *, wait: float = 10, **config: Any) -> Solution:
    """Retrieve a job's answer and judge it exactly. This costs no solver time.

    Args:
        job: What :func:`submit` returned, or its file.
        wait: How many seconds to wait for a job that is not finished.
        **config: Overrides of Ocean's configuration, such as ``profile``, as its samplers take.

    Raises:
        JobPendingError: If there is no answer yet.
        NoSolutionError: If no answer is within the tolerance.
        LeapError: If the job failed or was cancelled, or Leap cannot be reached.
    """
    if not isinstance(job, Job):
        job = read_job(job)
    deadline = time.monotonic() + (wait and check_positive("wait", wait))
    loaded = load_config(**config)
    with leap_errors(f"cannot fetch problem {job.problem_id}"):
        sampleset = _relabel(job, _download(job.problem_id, loaded, deadline))
    standing, credit = _standing_of(job), Credit()
    request = _request_of(job, standing)
    credit.keep(standing, request, judge(standing.reduction, request, sampleset)[0], sampleset)
    credit.reprice(standing)
    return solution_of(standing, credit.found_by, job.solver, sampleset)


def _standing_of(job: Job) -> Standing:
    standing, problem = begin(job.problem), job.problem
    standing.calls = 1
    for side in list(standing.least_miss):
        standing.rule_out(side, abs(job.upper_bound - problem.target))
    if problem.costs and job.cost_bound is not None:
        standing.raise_cost_bound(problem.costs.count(job.cost_bound))
    return standing


def _request_of(job: Job, standing: Standing) -> Request:
    """What was sent, as far as judging needs it."""
    if job.start is None or job.moves is None:
        return Request(None, "whole")
    problem, kept = standing.problem, standing.reduction.kept
    if not np.isin(np.concatenate([job.start, *job.moves]), kept).all():
        raise InputError("the job is damaged: it moves an interval that cannot fit")
    start, moves = np.isin(kept, job.start), [kept.searchsorted(move) for move in job.moves]
    # Another release may have started elsewhere, and its start is not the sampler's work.
    if is_on_allowed_side(problem, (answer := answer_of(problem, start)).total):
        standing.keep(answer)
    core = Core.of(problem, start, span(problem, start), moves)
    return Request(None, "core", core, range(len(moves)))


def _download(problem_id: str, config: dict[str, Any], deadline: float) -> dimod.SampleSet:
    # Client.retrieve_answer would need the solver to be online still, with the same graph.
    cloud = import_extra("dwave.cloud.config", "leap")
    resolved = import_extra("dwave.cloud.regions", "leap").resolve_endpoints(
        cloud.validate_config_v1(config)
    )
    with import_extra("dwave.cloud.api", "leap").Problems.from_config(resolved) as problems:
        while (reply := problems.get_problem(problem_id)).status.value in (
            "PENDING",
            "IN_PROGRESS",
        ):
            if time.monotonic() >= deadline:
                raise JobPendingError(
                    f"problem {problem_id} is still pending; fetch it again later"
                )
            time.sleep(_POLL_SECONDS)
        if reply.status.value != "COMPLETED":
            reason = getattr(reply, "error_message", None) or "no reason given"
            outcome = "was cancelled" if reply.status.value == "CANCELLED" else f"failed: {reason}"
            raise LeapError(f"problem {problem_id} {outcome}")
        answer = (reply.answer or problems.get_problem_answer(problem_id)).model_dump(mode="json")
    coders = import_extra("dwave.cloud.coders", "leap")
    message = {"type": reply.type.value, "answer": answer}
    if answer["format"] == "bq":
        sampleset = coders.decode_bq(message)["sampleset"]
    else:
        result = coders.decode_qp_numpy(message)
        qubits = result["active_variables"]
        sampleset = dimod.SampleSet.from_samples(
            (result["solutions"][:, qubits], qubits.tolist()),
            "SPIN" if message["type"] == "ising" else "BINARY",
            energy=result["energies"],
            num_occurrences=result["num_occurrences"],
            info={"timing": result["timing"]},
        )
    sampleset.info.update(problem_id=problem_id, problem_label=reply.label)
    return sampleset


def _relabel(job: Job, sampleset: dimod.SampleSet) -> dimod.SampleSet:
    """From qubits, or from the labels as sent, to what the variables stand for."""
    if job.chains is not None:
        embedding = dict(zip(job.labels, job.chains, strict=True))
        variables_only = dimod.BQM(dict.fromkeys(job.labels, 0), {}, 0, sampleset.vartype)
        unembedded = import_extra("dwave.embedding", "leap").unembed_sampleset(
            sampleset, embedding, variables_only, chain_break_fraction=True
        )
        unembedded.record.energy = sampleset.record.energy  # as the chip saw them
        return unembedded
    meaning: dict[Any, Any] = dict(zip(job.variables, job.labels, strict=True))
    if not meaning.keys() >= set(sampleset.variables):  # Ocean numbers a large BQM's variables
        meaning = dict(enumerate(job.labels))
    labels = [meaning[variable] for variable in sampleset.variables]
    return dimod.SampleSet(sampleset.record, labels, sampleset.info, sampleset.vartype)
