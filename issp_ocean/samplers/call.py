"""One call to a sampler. If it fails or is interrupted, no paid job is left unnamed."""

from typing import Any

import dimod

from issp_ocean.errors import warn
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.held import stop_workflows
from issp_ocean.samplers.tokens import tokens_of, without_secrets
from issp_ocean.samplers.watch import Watch, despite_ctrl_c, watching
from issp_ocean.text import say

_CANCELLING_ROUNDS = 5  # a workflow that is stopping may still send a job or two


class CallFailed(Exception):
    """A call gave no answer. Neither the message nor ``cause`` holds a token."""

    def __init__(self, message: str, problem_ids: list[str], cause: BaseException) -> None:
        super().__init__(message)
        self.problem_ids, self.cause = problem_ids, cause

    @property
    def is_interrupt(self) -> bool:
        return isinstance(self.cause, KeyboardInterrupt)


def call(
    adapter: Adapter, model: Any, parameters: dict[str, Any], number: int
) -> tuple[dimod.SampleSet, list[str]]:
    """The sampler's answer to the call of this number, and the ids of the jobs that it sent."""
    cause: BaseException | None = None
    with watching(follows_workflows=adapter.kind.is_hidden) as watch:
        try:
            sampleset = adapter.sample(model, parameters)
            sampleset.resolve()
        except KeyboardInterrupt as interrupt:
            cause = interrupt
            if not adapter.has_own_loop:  # that has seen to its own call
                despite_ctrl_c(lambda: stop_workflows(adapter.sampler))
                _cancel(watch)
        except Exception as error:
            cause = without_secrets(error, tokens_of(adapter.sampler))
    ids = watch.problem_ids()
    if cause is None:
        adapter.notice(sampleset, watch)
        return sampleset, ids

    # Raised out here, so that the first error does not come along as its context.
    if isinstance(cause, KeyboardInterrupt):
        note = f"asked Leap to cancel its job{_named(ids)}; one that has begun may run to its end"
        raise CallFailed(note if watch.futures else "", ids, cause)
    reason = f"{type(cause).__name__}: {cause}".removesuffix(": ")
    raise CallFailed(f"{adapter.name} failed on call {number}{_named(ids)}: {reason}", ids, cause)


def warn_if_it_might_be_free(adapter: Adapter) -> None:
    """For a run that the default limit on paid calls has ended."""
    if adapter.kind.is_paid and not adapter.has_sent_jobs:
        calls = "one call" if adapter.kind.calls == 1 else f"{adapter.kind.calls} calls"
        message = f"{adapter.name} got only {calls}, as it might be a paid solver"
        warn(f"{message}; give max_calls (--max-calls) for more", UserWarning)


def _cancel(watch: Watch) -> None:
    handled = 0
    for _ in range(_CANCELLING_ROUNDS):
        if len(watch.futures) == handled:
            return
        handled = len(watch.futures)
        say("note", f"asking Leap to cancel{_named(watch.problem_ids())}")
        watch.cancel()


def _named(ids: list[str]) -> str:
    return f" (problem id {', '.join(ids)})" if ids else ""
