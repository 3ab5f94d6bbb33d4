"""The Leap jobs that a call sends, whatever composites it goes through.

Ocean's client announces each job to its event handlers, on the thread that sends it.
"""

import contextlib
import functools
import inspect
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from issp_ocean.text import say

Result = TypeVar("Result")

_NAMING_SECONDS = 150  # the client gives up on a request sooner
_CANCELLING_SECONDS = 3
_SILENT_SECONDS = 0.5


@dataclass(eq=False)
class Watch:
    """What was seen during one call."""

    follows_workflows: bool  # dwave-hybrid sends its jobs from threads of its own
    futures: list[Any] = field(default_factory=list)  # the client's, one for each job
    saw_other_jobs: bool = False  # that may or may not be this call's

    def problem_ids(self) -> list[str]:
        """Wait for Leap to name each job. Ctrl-C does not end that, as it would lose the job."""
        deadline = time.monotonic() + _NAMING_SECONDS
        ids = [despite_ctrl_c(functools.partial(_id_of, x, deadline)) for x in list(self.futures)]
        return list(filter(None, ids))

    def cancel(self) -> None:
        """Ask Leap to cancel the jobs, and give the client's threads time to send that."""
        futures, deadline = list(self.futures), time.monotonic() + _CANCELLING_SECONDS
        with contextlib.suppress(KeyboardInterrupt):
            for future in futures:
                with contextlib.suppress(Exception):  # its client may be closed
                    future.cancel()
            for future in futures:
                future.wait(timeout=max(0, deadline - time.monotonic()))


_own: ContextVar[Watch | None] = ContextVar("own", default=None)
_under_way: list[Watch] = []


@contextlib.contextmanager
def watching(follows_workflows: bool = False) -> Iterator[Watch]:
    is_listening = "dwave.cloud" in sys.modules
    if is_listening:
        _listen()
    watch, outer = Watch(follows_workflows), _own.get()
    reset = _own.set(watch)
    _under_way.append(watch)
    try:
        yield watch
    finally:
        _under_way.remove(watch)
        _own.reset(reset)
        # A call that imports the client can send a job before there is a way to listen.
        watch.saw_other_jobs |= not is_listening and "dwave.cloud" in sys.modules
        if outer:
            outer.futures += watch.futures


def despite_ctrl_c(action: Callable[[], Result]) -> Result:
    """Do something that a paid job would be lost without, again if need be."""
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            return action()


@functools.cache  # the client cannot remove a handler, so there is only ever one
def _listen() -> None:
    sys.modules["dwave.cloud.events"].add_handler("after_sample", _note)


def _note(_event: str, *, return_value: Any = None, **_: Any) -> None:
    if return_value is None:
        return
    if own := _own.get():
        own.futures.append(return_value)
        return
    for watch in list(_under_way):
        if watch.follows_workflows and _is_in_a_workflow():
            watch.futures.append(return_value)
        else:
            watch.saw_other_jobs = True


def _is_in_a_workflow() -> bool:
    frame = inspect.currentframe()
    while frame and not frame.f_globals.get("__name__", "").startswith("hybrid."):
        frame = frame.f_back
    return frame is not None


def _id_of(future: Any, deadline: float) -> str | None:
    """None if Leap refused the job, or never answered."""
    with contextlib.suppress(TimeoutError):
        return future.wait_id(timeout=_SILENT_SECONDS)  # type: ignore[no-any-return]
    say("note", "waiting for Leap to name the job that was sent, so that it is not lost")
    with contextlib.suppress(TimeoutError):
        return future.wait_id(timeout=max(0, deadline - time.monotonic()))  # type: ignore[no-any-return]
    return None
