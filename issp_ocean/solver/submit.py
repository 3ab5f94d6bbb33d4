"""Submit one model to Leap now, and fetch its answer later."""

import contextlib
import dataclasses
import functools
import os
import time
from collections.abc import Iterator
from typing import IO, Any

import dimod

from issp_ocean.common.disk import PathLike, check_writable
from issp_ocean.errors import InputError, Interrupted, LeapError, check_positive
from issp_ocean.io.job_file import read_job, write_job
from issp_ocean.models.nl import make_nl, nl_of_bqm, read_states
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.job import Job
from issp_ocean.problem.solution import Solution
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.analog import SimulatedQPU
from issp_ocean.sampling.chain import Trait, forwarded_to, is_stock, layers, with_layer
from issp_ocean.sampling.client import tokens_of
from issp_ocean.sampling.download import SentModel, can_be_fetched, download
from issp_ocean.sampling.watch import despite_ctrl_c, problem_ids, watching
from issp_ocean.solver.connect import detached, guarded, load_config
from issp_ocean.solver.job import job_of, solution_of_job
from issp_ocean.solver.requests import Request
from issp_ocean.solver.search import Search, Settings

_EXISTS = "exists, and may be the only record of a paid job; choose another"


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

    The path is claimed before anything is paid for. The job goes through a separate client, so
    closing your sampler does not wait for it. If JSON cannot hold a parameter's value, the job file
    records only the name of that value or of its type.

    Args:
        problem: The problem.
        sampler: A Leap hybrid sampler, or a QPU sampler with or without an embedding composite.
            Other composites are refused, since their work on the answer cannot be done later.
        path: The job file. It is written as soon as Leap gives an id, and must not exist.
        formulation: The type of model to send, as for :func:`solve`.
        encoding: How an interval's value is written in bits, as for :func:`build_qubo`.
        cap: The largest weight of the ``bounded`` encoding, as for :func:`build_qubo`.
        range_penalty: How a total off the target is penalised, as for :func:`build_qubo`.
        penalty: The weight of that penalty, as for :func:`build_qubo`.
        link_penalty: The weight that keeps an unselected interval at zero, as for
            :func:`build_qubo`.
        max_variables: The largest model that the sampler may get.
        seed: Makes the choice of the model repeatable.
        **sampler_parameters: Passed to the sampler, over any default.

    Returns:
        The job, which :func:`fetch` takes in place of its file.

    Raises:
        InputError: Before anything is sent, for a bad option, a job that Leap would refuse, or a
            problem whose answer is known without a sampler.
        LeapError: If Leap does not accept the problem. It is never sent a second time.
        Interrupted: On Ctrl-C once the job has gone out, after its file is written.

    Examples:
        This example needs a Leap account, and spends solver time.

        >>> from dwave.system import LeapHybridSampler  # doctest: +SKIP
        >>> problem = issp.Problem([51, 50, 50], [51, 50, 50], 100)
        >>> job = issp.submit(problem, LeapHybridSampler(), "job.json")  # doctest: +SKIP
    """
    sampler = forwarded_to(sampler)
    _check_sampler(Adapter(sampler, formulation, sampler_parameters, prefix=None))
    options = Options(encoding, cap, range_penalty, None, penalty, link_penalty)
    settings = Settings(formulation, options, max_variables, seed, sampler_parameters)
    solver = layers(sampler)[-1]
    with _reserved(path), detached(solver) as sender:
        search = Search(problem, with_layer(sampler, solver, sender), settings)
        if (request := search.first_request(must_send=True)) is None:
            raise InputError("there is nothing to submit: solve proves the optimum with no sampler")
        return _send(search, request, path)


def _check_sampler(adapter: Adapter) -> None:
    """Raise unless :func:`fetch` could later read this sampler's answer by its id alone."""
    if isinstance(layers(adapter.sampler)[-1], SimulatedQPU):
        raise InputError("a simulation answers at once, so it has no job to fetch; use solve")
    only_embeds = all(is_stock(layer, Trait.EMBEDS) for layer in layers(adapter.sampler)[:-1])
    if not only_embeds or not can_be_fetched(adapter) or "chain_break_method" in adapter.parameters:
        raise InputError(
            "submit takes a Leap hybrid sampler, or a QPU sampler with at most one of Ocean's own "
            "embedding composites, with no chain_break_method and no sample method of your own; "
            "use solve for anything else"
        )


def _send(search: Search, request: Request, path: PathLike) -> Job:
    """Send a request, and write the job's file. Once the job has an id, no failure stops that."""
    parameters = search.parameters_for(request)
    search.adapter.check_job(request.model, parameters)
    unsent = job_of(search, request, parameters, problem_id="")

    def send() -> None:
        search.adapter.sample(request.model, parameters)
        if watch.own[0].wait_id() is None:
            watch.own[0].result()  # raises the reason

    doing = "Leap gave no problem id, and nothing was sent again"
    with watching() as watch:
        try:
            guarded(send, doing, tokens_of(search.adapter.sampler))
        except (LeapError, KeyboardInterrupt) as error:
            if not (ids := problem_ids(watch.own)):
                raise
            if isinstance(error, KeyboardInterrupt):
                note = f"it was submitted all the same, as problem id {ids[0]}, and is in {path}"
                raise Interrupted(None, note, _save(unsent, ids[0], path)) from None
    return _save(unsent, problem_ids(watch.own)[0], path)


def check_job_path(path: PathLike) -> None:
    """Raise unless a new job file can be written at this path."""
    check_writable(path)
    if os.path.lexists(path):
        raise InputError(f"{path} {_EXISTS}")


@contextlib.contextmanager
def _reserved(path: PathLike) -> Iterator[None]:
    """Create the job's file empty, so that a second submission to it fails before it is paid for.

    The file is removed if it is still empty when the block ends.
    """
    check_job_path(path)
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
    except FileExistsError:
        raise InputError(f"{path} {_EXISTS}") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            if not os.path.getsize(path):
                os.remove(path)


def _save(unsent: Job, problem_id: str, path: PathLike) -> Job:
    """Write the job with its id, and return it. If that fails, the error gives the id."""
    job = dataclasses.replace(unsent, problem_id=problem_id)
    try:
        despite_ctrl_c(lambda: write_job(job, path))
    except InputError as error:
        raise LeapError(f"submitted as problem id {problem_id}, but {error}") from error
    return job


def fetch(job: Job | PathLike, *, wait: float = 10, **config: Any) -> Solution:
    """Retrieve a job's answer and judge it exactly. This costs no solver time.

    It keeps trying through a lost connection, or an HTTP status of 429 or 5xx, until ``wait`` is
    over. Each request gets at least two seconds to reply. A QPU's broken chains are resolved by
    majority vote. The result is never worse than a warm start that was given to :func:`submit`.

    Args:
        job: What :func:`submit` returned, or its file.
        wait: How many seconds to wait for a job that is not finished, or for Leap to recover.
        **config: Overrides of Ocean's configuration, such as ``profile``, as its samplers take.

    Returns:
        The best solution among the job's samples, or the search's start if none is as good.
        Its ``found_by`` says which.

    Raises:
        InputError: If the job's file cannot be read, or Ocean has no API token.
        JobPendingError: If there is no answer yet.
        NoSolutionError: If no answer is within the tolerance.
        LeapError: If the job failed or was cancelled, or Leap cannot be reached.

    Examples:
        This example needs a Leap account, and a file that :func:`submit` wrote.

        >>> issp.fetch("job.json", wait=60).total  # doctest: +SKIP
        100
    """
    if not isinstance(job, Job):
        job = read_job(job)
    deadline = time.monotonic() + (check_positive("wait", wait) if wait != 0 else 0)
    loaded = load_config(**config)
    doing = f"cannot fetch problem {job.problem_id}"
    sampleset = guarded(
        lambda: download(_sent_model(job), loaded, deadline), doing, [loaded["token"]]
    )
    return solution_of_job(job, sampleset)


def _sent_model(job: Job) -> SentModel:
    """Return what it takes to download a job's answer and to label its variables."""
    # Ocean uploads a large BQM with positions in place of its labels. A job's variables are
    # strings, so both names for a variable can be accepted with no doubt about which is meant.
    label_of: dict[Any, Any] = dict(enumerate(job.labels))
    label_of |= zip(job.variables, job.labels, strict=True)
    read = functools.partial(_read_nonlinear_states, job)
    return SentModel(job.problem_id, job.labels, label_of, job.chains, read)


def _read_nonlinear_states(job: Job, file: IO[bytes], info: dict[str, Any]) -> dimod.SampleSet:
    """Return the states in the nonlinear solver's answer, as samples with the job's labels."""
    if job.moves:  # any model with as many binaries reads the states
        model = nl_of_bqm(dimod.BQM(len(job.moves), "BINARY"))
    else:
        model = make_nl(job.problem, Options(for_search=True))
    model.states.from_file(file, check_header=False)
    states = read_states(model, info, prefix=job.problem.prefix)
    if job.moves:
        return states.relabel_variables(dict(zip(states.variables, job.labels, strict=True)))
    return states
