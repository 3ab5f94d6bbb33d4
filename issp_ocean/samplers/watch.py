"""The Leap jobs that a call starts, whatever composites it goes through, and their secrets."""

import contextlib
import functools
import sys
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

from issp_ocean.errors import InputError, LeapError
from issp_ocean.samplers.chain import is_a, layers

_WAIT_SECONDS = 5  # for Leap to name a job, and again to cancel it
_BAD_TOKEN = "the Leap API token has a space, a line break or another stray character in it"
_started: ContextVar[list[Any] | None] = ContextVar("started", default=None)


@contextlib.contextmanager
def watching() -> Iterator[list[Any]]:
    """Collect the Leap client's future for each job that this thread starts."""
    if "dwave.cloud" in sys.modules:
        _listen()
    futures: list[Any] = []
    reset = _started.set(futures)
    try:
        yield futures
    finally:
        _started.reset(reset)


@functools.cache  # the client cannot remove a handler, so there is only ever one
def _listen() -> None:
    def note(_event: str, *, return_value: Any = None, **_: Any) -> None:
        if return_value is not None and (futures := _started.get()) is not None:
            futures.append(return_value)

    sys.modules["dwave.cloud.events"].add_handler("after_sample", note)


def problem_ids(futures: Iterable[Any]) -> list[str]:
    deadline, found = time.monotonic() + _WAIT_SECONDS, []
    for future in futures:
        with contextlib.suppress(TimeoutError):
            found.append(future.wait_id(timeout=max(0, deadline - time.monotonic())))
    return list(filter(None, found))


def cancel(futures: list[Any]) -> None:
    """Ask Leap to cancel the jobs, and give the client's own threads time to send that."""
    for future in futures:
        future.cancel()
    deadline = time.monotonic() + _WAIT_SECONDS
    for future in futures:
        future.wait(timeout=max(0, deadline - time.monotonic()))


def tokens_of(sampler: Any) -> list[str]:
    configs = (getattr(getattr(layer, "client", None), "config", None) for layer in layers(sampler))
    return [token for config in configs if isinstance(token := getattr(config, "token", 0), str)]


def check_token(token: str) -> None:
    """Refuse a token that the HTTP library would refuse, since its message would hold the token."""
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise InputError(_BAD_TOKEN)


def without_secrets(error: Exception, tokens: Iterable[str]) -> Exception:
    """The error, or else a new one with no history if it or any of its causes may hold a token."""
    secrets = [token.strip() for token in tokens if token.strip()]
    links: list[BaseException] = [error]
    for link in links:
        links += [x for x in (link.__cause__, link.__context__) if x and x not in links]
    if any(is_a(link, "InvalidHeader") for link in links):
        return LeapError(_BAD_TOKEN)
    if not any(secret in f"{link} {link!r}" for link in links for secret in secrets):
        return error
    message = f"{type(error).__name__}: {error}"
    for secret in secrets:
        message = message.replace(secret, "<token>")
    return LeapError(message)
