"""Watch for the Leap jobs that are sent during a call, whatever composites it goes through.

Ocean's client announces each job to its event handlers, on the thread that sends it. A job that is
sent on the call's thread belongs to the call. One that is sent on another thread may belong to
another part of the user's program, so it is never cancelled.
"""

import contextlib
import functools
import importlib
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from issp_ocean.common.text import say
from issp_ocean.sampling.client import config_of, problems_api

Result = TypeVar("Result")

# How long to wait for a job's id. The client gives up on a request sooner, so no id comes later.
_NAMING_SECONDS = 150
# How long Ctrl-C waits for a cancellation. Longer suits a slow connection, and delays the exit.
_CANCELLING_SECONDS = 3
# How long to wait for an id before printing a note. With less, ordinary jobs would get the note.
_SILENT_SECONDS = 0.5


@dataclass(eq=False)
class Watch:
    """Holds the Leap client's future for each job that was seen during one call.

    Attributes:
        own: The jobs that were sent on the call's thread.
        others: The jobs that other threads sent, if the sampler could have started those threads.
    """

    own: list[Any] = field(default_factory=list)
    others: list[Any] = field(default_factory=list)


_on_this_thread: ContextVar[tuple[Watch, ...]] = ContextVar("on_this_thread", default=())
_on_any_thread: list[Watch] = []


@contextlib.contextmanager
def watching(is_stock: bool = True) -> Iterator[Watch]:
    """Collect the jobs that are sent inside the block.

    ``is_stock`` says that the sampler is Ocean's as shipped. Such a sampler connects when it is
    made and sends its jobs on the calling thread, so other threads need not be watched.
    """
    if not is_stock or "dwave.cloud" in sys.modules:
        _listen()
    watch = Watch()
    reset = _on_this_thread.set((*_on_this_thread.get(), watch))
    if not is_stock:
        _on_any_thread.append(watch)
    try:
        yield watch
    finally:
        _on_this_thread.reset(reset)
        if not is_stock:
            _on_any_thread.remove(watch)


def problem_ids(futures: list[Any]) -> list[str]:
    """Wait for the id of each job, and return them. Ctrl-C is ignored, as it would lose a job."""
    deadline = time.monotonic() + _NAMING_SECONDS
    ids = [despite_ctrl_c(functools.partial(_id_of, future, deadline)) for future in list(futures)]
    return list(filter(None, ids))


def cancel(futures: list[Any]) -> None:
    """Ask Leap to cancel the jobs, and give the client's threads time to send that."""
    deadline = time.monotonic() + _CANCELLING_SECONDS
    with contextlib.suppress(KeyboardInterrupt):
        for future in futures:
            with contextlib.suppress(Exception):  # its client may be closed
                if _is_lost(future):
                    _cancel_by_id(future)
                else:
                    future.cancel()
        for future in futures:
            future.wait(timeout=max(0, deadline - time.monotonic()))


def _is_lost(future: Any) -> bool:
    """Return whether the client has given up on a job that may still be queued, as after a 429."""
    return bool(future.done()) and future.remote_status in ("PENDING", "IN_PROGRESS")


def _cancel_by_id(future: Any) -> None:
    """Cancel through a new connection, since ``Future.cancel`` ignores a future that is done."""
    with problems_api(config_of(future.solver), _CANCELLING_SECONDS) as problems:
        problems.cancel_problems([future.id])


def despite_ctrl_c(action: Callable[[], Result]) -> Result:
    """Run an action that a paid job would be lost without, and start it again after Ctrl-C."""
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            return action()


@functools.cache  # the client cannot remove a handler, so there is only ever one
def _listen() -> None:
    """Have Ocean's client report every job that it sends to :func:`_record_job`."""
    with contextlib.suppress(ImportError):  # with no client, there are no jobs
        importlib.import_module("dwave.cloud.events").add_handler("after_sample", _record_job)


def _record_job(_event: str, *, return_value: Any = None, **_: Any) -> None:
    """Add the future of a job that has just been sent to every active watch."""
    if return_value is None:
        return
    here = _on_this_thread.get()
    for watch in here:
        watch.own.append(return_value)
    for watch in list(_on_any_thread):
        if watch not in here:
            watch.others.append(return_value)


def _id_of(future: Any, deadline: float) -> str | None:
    """Return a job's id, or None if Leap refused the job or did not answer by the deadline."""
    with contextlib.suppress(TimeoutError):
        return future.wait_id(timeout=_SILENT_SECONDS)  # type: ignore[no-any-return]
    say("note", "waiting for Leap to name the job that was sent, so that it is not lost")
    with contextlib.suppress(TimeoutError):
        return future.wait_id(timeout=max(0, deadline - time.monotonic()))  # type: ignore[no-any-return]
    return None
