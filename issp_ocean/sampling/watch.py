"""The Leap jobs that are sent during a call, whatever composites it goes through.

Ocean's client announces each job to its event handlers, on the thread that sends it. A job on the
call's own thread is the call's. One on another thread may be anyone's, so it is never cancelled.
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

from issp_ocean.common.extras import import_extra
from issp_ocean.common.text import say

Result = TypeVar("Result")

_NAMING_SECONDS = 150  # the client gives up on a request sooner
_CANCELLING_SECONDS = 3
_SILENT_SECONDS = 0.5


@dataclass(eq=False)
class Watch:
    """The client's future for each job that was seen during one call."""

    own: list[Any] = field(default_factory=list)
    others: list[Any] = field(default_factory=list)  # only if the sampler could have sent them


_on_this_thread: ContextVar[tuple[Watch, ...]] = ContextVar("on_this_thread", default=())
_on_any_thread: list[Watch] = []


@contextlib.contextmanager
def watching(is_oceans: bool = True) -> Iterator[Watch]:
    """Ocean's own samplers connect when they are made, and send jobs on the calling thread."""
    if not is_oceans or "dwave.cloud" in sys.modules:
        _listen()
    watch = Watch()
    reset = _on_this_thread.set((*_on_this_thread.get(), watch))
    if not is_oceans:
        _on_any_thread.append(watch)
    try:
        yield watch
    finally:
        _on_this_thread.reset(reset)
        if not is_oceans:
            _on_any_thread.remove(watch)


def problem_ids(futures: list[Any]) -> list[str]:
    """Wait for Leap to name each job. Ctrl-C does not end that, as it would lose the job."""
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


def config_of(solver: Any) -> dict[str, Any]:
    """Return the configuration of the client of a Leap sampler or solver, to make another."""
    # Written out as text, a solver's filters may fail, and a header with a colon spoils them all.
    own = solver.client.config
    dump = import_extra("dwave.cloud.config.models", "leap").dump_config_v1
    return dict(dump(own.model_copy(update={"solver": {}})), headers=own.headers)


def problems_api(config: dict[str, Any], timeout: float) -> Any:
    """Connect to Leap's API for problems, with no retries and so many seconds for a request."""
    validate = import_extra("dwave.cloud.config", "leap").validate_config_v1
    resolve = import_extra("dwave.cloud.regions", "leap").resolve_endpoints
    validated = validate(config | {"http_retry_total": 0, "request_timeout": timeout})
    return import_extra("dwave.cloud.api", "leap").Problems.from_config(resolve(validated))


def despite_ctrl_c(action: Callable[[], Result]) -> Result:
    """Do something that a paid job would be lost without, again if need be."""
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            return action()


@functools.cache  # the client cannot remove a handler, so there is only ever one
def _listen() -> None:
    with contextlib.suppress(ImportError):  # with no client, there are no jobs
        importlib.import_module("dwave.cloud.events").add_handler("after_sample", _note)


def _note(_event: str, *, return_value: Any = None, **_: Any) -> None:
    if return_value is None:
        return
    here = _on_this_thread.get()
    for watch in here:
        watch.own.append(return_value)
    for watch in list(_on_any_thread):
        if watch not in here:
            watch.others.append(return_value)


def _id_of(future: Any, deadline: float) -> str | None:
    """None if Leap refused the job, or never answered."""
    with contextlib.suppress(TimeoutError):
        return future.wait_id(timeout=_SILENT_SECONDS)  # type: ignore[no-any-return]
    say("note", "waiting for Leap to name the job that was sent, so that it is not lost")
    with contextlib.suppress(TimeoutError):
        return future.wait_id(timeout=max(0, deadline - time.monotonic()))  # type: ignore[no-any-return]
    return None
