"""Call a sampler again and again, until the search is done or a limit is reached."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

from issp_ocean.classical.state import status_of
from issp_ocean.errors import (
    Interrupted,
    NoSolutionError,
    SamplerError,
    check_gap,
    check_integer,
    check_seconds,
)
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.problem.solution import TRY_EXACT, Progress, Solution
from issp_ocean.sampling.call import CallFailed
from issp_ocean.sampling.download import can_be_fetched
from issp_ocean.sampling.loop import Loop, outer_call_of
from issp_ocean.sampling.watch import despite_ctrl_c
from issp_ocean.solver.job import job_of
from issp_ocean.solver.requests import Request
from issp_ocean.solver.search import Search, Settings

# The time that a free sampler gets if the user sets no limit. More would solve more hard problems,
# and keep a user waiting longer on those that cannot be proven.
_DEFAULT_SECONDS = 8


def solve(
    problem: Problem,
    sampler: Any = None,
    formulation: str | None = None,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    range_penalty: str = "square",
    penalty: float | None = None,
    link_penalty: float | None = None,
    max_variables: int | None = None,
    seed: int | None = None,
    max_seconds: float | None = None,
    max_calls: int | None = None,
    max_gap: float | None = None,
    progress: Callable[[Progress], object] | None = None,
    progress_bar: bool | None = None,
    **sampler_parameters: Any,
) -> Solution:
    """Solve with a sampler, and stop as soon as the answer is proven optimal.

    The search starts from a greedy selection. A problem that fits one model goes to the sampler
    whole. After that the sampler gets neighbourhoods, which are small problems that ask which of a
    few changes to make. Every sample is judged in exact integers, and the result is never worse
    than the start.

    If you name ``qubo`` or ``hubo``, each neighbourhood is built in that formulation, with your
    encoding and penalties. Its intervals are narrowed to keep it near 128 variables. A CQM sampler
    gets a neighbourhood's window model as its objective.

    With neither limit given, a local sampler gets a few hundred calls at most, and eight seconds.
    A QPU gets five calls, unless ``max_calls`` says otherwise. A hybrid or CQM solver gets one,
    and so does a sampler from dwave-hybrid, and any other once it is seen to send a job.

    The sampler is called as you built it, and gets only the defaults that it accepts. A paid solver
    gets no default reads unless every composite around it is one of Ocean's that never turns reads
    into jobs, which rules out subclasses. If every layer is Ocean's, a parameter that no layer
    knows is an error, since neal would silently ignore it. If the seed makes all of OpenJij's reads
    the same, each read is sampled separately with a new seed.

    On a QPU, a ``FixedEmbeddingComposite`` keeps its chains. If those were made for a sparse model,
    dense models get a clique among them. A ``find_embedding`` of yours is called once, through a
    copy of your composites, so yours are not changed. A subclass of an embedding composite, or an
    unknown composite above one, is not copied, and so embeds each model anew. The default chain
    strength is Ocean's uniform torque compensation, with the prefactor 0.8 unless the model is
    priced. A job has 500 reads, or as many as fit Leap's limit on its time.

    Leap's nonlinear sampler keeps a thread until its job ends. So after Ctrl-C, a script waits for
    that job before it exits. The command line does not wait.

    Args:
        problem: The problem to solve.
        sampler: Any Ocean sampler of BQMs, polynomials, CQMs or nonlinear models. The
            default is neal.
        formulation: ``window``, ``lattice``, ``qubo``, ``hubo``, ``cqm`` or ``nl``. By default a
            BQM sampler gets window models, and lattice models where the numbers are large. A
            ``hubo`` is quadratized unless the sampler has ``sample_poly`` or ``sample_hubo``.
        encoding: How a value is written in binary variables, as for :func:`build_qubo`.
        cap: The largest weight of the bounded encoding, as for :func:`build_qubo`.
        range_penalty: How the total is held to the target, as for :func:`build_qubo`.
        penalty: The weight of the penalty on the total, as for :func:`build_qubo`.
        link_penalty: The weight that keeps an unselected interval at zero, as for
            :func:`build_qubo`.
        max_variables: The most variables in any model that the sampler gets.
        seed: The same seed gives the same result, unless the clock ends the search or the
            sampler takes no seed.
        max_seconds: Start no call after this long. A call in progress runs to its end.
        max_calls: The most calls to the sampler.
        max_gap: Stop once the answer is proven to be within this fraction of the best.
        progress: A function to call with a :class:`Progress` after each call.
        progress_bar: Whether long runs show a bar. The default is to show one on a terminal.
        **sampler_parameters: Parameters for every call to the sampler, which override the
            defaults. ``initial_states`` may also be a :class:`Solution` for the same intervals, at
            any target. The search then starts from that, unless the greedy start is better.

    Returns:
        The best solution found, with a bound on any better one. Its ``optimal`` says whether it is
        proven optimal, and its ``found_by`` says whether the sampler found it.

    Raises:
        InputError: If an option is bad, or the sampler cannot take the formulation.
        ModelTooLargeError: If no model that the options allow fits the sampler.
        NoSolutionError: If there is no feasible answer, or the search found none.
        SamplerError: If the sampler fails. It carries the best solution so far.
        Interrupted: On Ctrl-C, with the best solution so far.

    Examples:
        >>> issp.solve(issp.Problem([51, 50, 50], [51, 50, 50], 100), seed=1)
        <Solution: total=100, upper_bound=100, optimal=True, found_by='sampler'>
    """
    seconds = check_seconds(max_seconds)
    options = Options(encoding, cap, range_penalty, None, penalty, link_penalty)
    settings = Settings(
        formulation, options, max_variables, seed, sampler_parameters, check_gap(max_gap)
    )
    search = Search(problem, sampler, settings)
    if max_calls is None and max_seconds is None and not search.adapter.kind.is_paid:
        seconds = _DEFAULT_SECONDS
    max_calls = None if max_calls is None else check_integer("max_calls", max_calls)
    state = search.state
    default_limit = functools.partial(search.default_calls, max_seconds)
    deadline, outer = state.started + seconds, outer_call_of(search.adapter)
    loop = Loop(search.adapter, state.started, deadline, max_calls, default_limit, outer=outer)

    with loop.running(progress_bar, functools.partial(status_of, state)):
        try:
            while request := _next_request(search, loop, must_ask=max_seconds is None):
                _call_sampler(search, loop, request)
                if progress:
                    progress(state.progress())
        except Interrupted:
            raise
        except KeyboardInterrupt:
            raise Interrupted(search.solution_so_far()) from None
    if not state.is_solved:
        loop.warn_if_cut_short()
    try:
        return search.solution()
    except NoSolutionError as error:
        if error.proven:
            raise
        raise NoSolutionError(f"{error}. {TRY_EXACT}", proven=False) from None


def _next_request(search: Search, loop: Loop, must_ask: bool) -> Request | None:
    """Return the next request, or None if the search is done, at a limit or out of moves.

    With ``must_ask``, the first call is made even if the time is up. That is for the default time
    limit, since a user who set none expects the sampler to be called.
    """
    if search.is_done:
        return None
    is_last = loop.calls >= loop.most_calls
    search.tighten_bound(loop.deadline, is_last)
    is_late = loop.is_late and (loop.calls > 0 or not must_ask)
    return None if search.is_done or is_last or is_late else search.next_request()


def _call_sampler(search: Search, loop: Loop, request: Request) -> None:
    """Sample a request's model, and hand the samples to the search."""
    parameters = search.parameters_for(request)
    is_enough = functools.partial(search.is_solved_by, request)
    failure = None
    try:
        sampleset = loop.call(request.model, parameters, is_enough)
    except CallFailed as caught:
        failure = caught
    search.count_calls(loop.calls)
    if failure:
        _raise_failure(search, request, parameters, failure)
    try:
        search.take(request, sampleset)
    except (ValueError, AttributeError) as error:  # the samples are no answer to the model
        raise SamplerError(str(loop.failure(error)), search.solution_so_far()) from error


def _raise_failure(
    search: Search, request: Request, parameters: dict[str, Any], failure: CallFailed
) -> NoReturn:
    """Raise the public error for a failed call, with the best solution and any job to fetch."""
    if (samples_so_far := getattr(failure.cause, "sampleset", None)) is not None:
        search.take(request, samples_so_far)
    ids, job = failure.problem_ids, None
    if len(ids) == 1 and can_be_fetched(search.adapter):
        job = despite_ctrl_c(lambda: job_of(search, request, parameters, ids[0]))
    if failure.is_interrupt:
        raise Interrupted(search.solution_so_far(), str(failure), job)
    raise SamplerError(str(failure), search.solution_so_far(), job) from failure.cause
