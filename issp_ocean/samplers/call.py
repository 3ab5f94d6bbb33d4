"""One call to a sampler. If it fails or is interrupted, no paid job is left unnamed."""

from typing import Any

import dimod

from issp_ocean.samplers import watch
from issp_ocean.samplers.adapter import Adapter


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
    with watch.watching() as futures:
        try:
            sampleset = adapter.sample(model, parameters)
            sampleset.resolve()
            adapter.notice(sampleset)
            return sampleset, watch.problem_ids(futures)
        except KeyboardInterrupt as interrupt:
            ids = watch.problem_ids(futures)
            watch.cancel(futures)
            note = (
                f"asked Leap to cancel its job{_named(ids)}; one that has begun may run to its end"
            )
            raise CallFailed(note if futures else "", ids, interrupt) from None
        except Exception as error:
            cause = watch.without_secrets(error, watch.tokens_of(adapter.sampler))
    # Raised out here, so that the first error does not come along as its context.
    ids = watch.problem_ids(futures)
    reason = f"{type(cause).__name__}: {cause}".removesuffix(": ")
    raise CallFailed(f"{adapter.name} failed on call {number}{_named(ids)}: {reason}", ids, cause)


def _named(ids: list[str]) -> str:
    return f" (problem id {', '.join(ids)})" if ids else ""
