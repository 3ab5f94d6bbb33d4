"""Running a search to its end."""

import time
from collections.abc import Callable
from typing import Any

from issp_ocean import bar
from issp_ocean.errors import check_gap, check_seconds
from issp_ocean.models.options import Options
from issp_ocean.problem import Problem
from issp_ocean.samplers import watch
from issp_ocean.search.job import Job, can_be_fetched, job_of
from issp_ocean.search.requests import Request
from issp_ocean.search.state import Search, Settings
from issp_ocean.selection.standing import Progress
from issp_ocean.solution import Interrupted, SamplerError, Solution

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
    whole, and after that the sampler gets small cores of it. Every sample is judged in exact
    integers, and the result is never worse than the start.

    With neither limit given, a local sampler gets a few hundred calls at most, and eight seconds.
    A QPU gets five calls, unless ``max_calls`` says otherwise. A hybrid or CQM solver gets one,
    and so does a sampler that hides its solver, as dwave-hybrid's do.

    Args:
        problem: The problem.
        sampler: Any Ocean sampler of BQMs, polynomials, CQMs or nonlinear models. The
            default is neal.
        formulation: ``window``, ``qubo``, ``hubo``, ``cqm`` or ``nl``. The default is ``window``,
            or the one that the sampler takes.
        encoding, cap, range_penalty, penalty, link_penalty: As for :func:`build_qubo`.
        max_variables: The largest model that the sampler may get.
        seed: The same seed gives the same result, unless the clock ends the search or the
            sampler takes no seed.
        max_seconds: Start no call after this long. A call in progress runs to its end.
        max_calls: The most calls to the sampler.
        max_gap: Stop once the answer is proven to be within this fraction of the best.
        progress: Called with a :class:`Progress` after each call.
        progress_bar: Whether long runs show a bar. The default is to show one on a terminal.
        **sampler_parameters: Passed to the sampler on every call, over any default.

    Raises:
        InputError: For a bad option, or a formulation that the sampler cannot take.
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
    standing = search.standing
    if max_calls is None and max_seconds is None and not search.adapter.kind.is_paid:
        seconds = _DEFAULT_SECONDS
    limit = search.call_limit(max_calls, max_seconds)
    deadline = standing.started + seconds

    with bar.progress_bar(standing, limit, progress_bar) as show:
        try:
            while not search.is_done:
                search.tighten_bound(deadline, is_last=standing.calls == limit)
                # The default time limit is no reason to leave the sampler unasked.
                is_late = time.monotonic() >= deadline and (
                    standing.calls or max_seconds is not None
                )
                if search.is_done or (limit is not None and standing.calls >= limit) or is_late:
                    break
                if (request := search.next_request()) is None:
                    break
                _call_sampler(search, request)
                limit = search.call_limit(max_calls, max_seconds)  # it may have turned out paid
                show()
                if progress:
                    progress(standing.progress())
        except Interrupted:
            raise
        except KeyboardInterrupt:
            raise Interrupted(search.solution_so_far()) from None
    return search.solution()


def _call_sampler(search: Search, request: Request) -> None:
    """Make one call. If it fails or is interrupted, no paid job is left unnamed."""
    adapter, parameters = search.adapter, search.parameters_for(request)
    search.standing.calls += 1

    def jobs_sent() -> tuple[str, Job | None]:
        ids = watch.problem_ids(futures)
        is_one = len(ids) == 1 and can_be_fetched(adapter.sampler)
        named = f" (problem id {', '.join(ids)})" if ids else ""
        return named, job_of(search, request, parameters, ids[0]) if is_one else None

    with watch.watching() as futures:
        try:
            return search.take(request, adapter.sample(request.model, parameters))
        except KeyboardInterrupt:
            named, job = jobs_sent()
            watch.cancel(futures)
            note = f"asked Leap to cancel its job{named}; one that has begun may run to its end"
            raise Interrupted(search.solution_so_far(), note * bool(futures), job) from None
        except Exception as error:
            cause = watch.without_secrets(error, watch.tokens_of(adapter.sampler))
    # Raised out here, so that the first error does not come along as its context.
    named, job = jobs_sent()
    message = f"{adapter.name} failed on call {search.standing.calls}{named}: "
    message += f"{type(cause).__name__}: {cause}".removesuffix(": ")
    raise SamplerError(message, search.solution_so_far(), job) from cause
