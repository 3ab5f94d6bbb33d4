"""Make one call to a sampler. If it fails or is interrupted, name every job that it sent."""

from typing import Any

import dimod

from issp_ocean.common.text import say
from issp_ocean.errors import Interrupted
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import is_a
from issp_ocean.sampling.client import tokens_of, without_secrets
from issp_ocean.sampling.download import recovered
from issp_ocean.sampling.watch import Watch, cancel, problem_ids, watching


class CallFailed(Exception):
    """A call gave no answer. Neither the message nor ``cause`` holds a token.

    Attributes:
        problem_ids: Leap's id for each job that the call sent.
        cause: The sampler's error, or the ``KeyboardInterrupt``.
    """

    def __init__(self, message: str, problem_ids: list[str], cause: BaseException) -> None:
        super().__init__(message)
        self.problem_ids, self.cause = problem_ids, cause

    @property
    def is_interrupt(self) -> bool:
        """Return whether Ctrl-C ended the call."""
        return isinstance(self.cause, KeyboardInterrupt)


def call(
    adapter: Adapter, model: Any, parameters: dict[str, Any], number: int, recovers: bool
) -> tuple[dimod.SampleSet, list[str]]:
    """Call the sampler, and return its answer and the ids of the jobs that it sent.

    Args:
        adapter: The sampler.
        model: What it is to sample.
        parameters: Its keyword arguments.
        number: Which call of the run this is, for messages.
        recovers: Whether to download the answer by its id if the Leap client fails while waiting.

    Raises:
        CallFailed: If there is no answer. After Ctrl-C, Leap has been asked to cancel the jobs.
    """
    cause: BaseException
    with watching(is_stock=adapter.is_stock) as watch:
        try:
            answer = _answer_or_error(adapter, model, parameters, watch, recovers)
            if not isinstance(answer, Exception):
                adapter.notice(answer, watch)
                return answer, problem_ids(watch.own)
            cause = answer
        except Interrupted as interrupt:  # from a loop inside this one, which has cancelled its job
            cause = interrupt
        except KeyboardInterrupt as interrupt:
            cause = interrupt
            if watch.own:
                say("note", f"asking Leap to cancel{_named(problem_ids(watch.own))}")
                cancel(watch.own)
    # Raised out here, so that the first error does not come along as its context.
    raise failure(adapter, number, cause, problem_ids(watch.own), problem_ids(watch.others))


def _answer_or_error(
    adapter: Adapter, model: Any, parameters: dict[str, Any], watch: Watch, recovers: bool
) -> dimod.SampleSet | Exception:
    """Return the sampler's answer, or else its error with any token taken out."""
    try:
        sampleset = adapter.sample(model, parameters)
        sampleset.resolve()
    except Exception as raised:
        error = without_secrets(raised, tokens_of(adapter.sampler))
    else:
        return sampleset
    # Two of the client's threads race to decode a hybrid solver's answer. Now and then one of them
    # reports a sound answer as invalid, so after that error the answer is always downloaded again.
    if not recovers and not is_a(error, "InvalidAPIResponseError"):
        return error
    fetched = recovered(adapter, model, parameters, problem_ids(watch.own))
    return error if fetched is None else fetched


def failure(
    adapter: Adapter, number: int, cause: BaseException, own: list[str], others: list[str]
) -> CallFailed:
    """Return the error for a failed call, with a message that names the jobs.

    ``own`` has the ids of the jobs that the call sent, and ``others`` those of the jobs that other
    threads sent meanwhile. ``number`` says which call of the run it was.
    """
    notes = []
    if not isinstance(cause, KeyboardInterrupt):
        reason = f"{type(cause).__name__}: {cause}".removesuffix(": ")
        meanwhile = f", while another thread sent a job{_named(others)}" if others else ""
        notes.append(f"{adapter.name} failed on call {number}{_named(own)}{meanwhile}: {reason}")
    else:
        if own:
            notes.append(
                f"asked Leap to cancel its job{_named(own)}; one that has begun may run to its end"
            )
        if others:
            notes.append(f"another thread sent a job{_named(others)}, which was not cancelled")
    return CallFailed("; ".join(notes), own, cause)


def _named(ids: list[str]) -> str:
    """Return the ids in brackets for a message, or nothing if there are none."""
    return f" (problem id {', '.join(ids)})" if ids else ""
