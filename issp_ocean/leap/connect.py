"""Ocean's Leap clients, and their failures in plain words."""

import contextlib
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from issp_ocean.errors import InputError, LeapError, NoTokenError
from issp_ocean.extras import import_extra
from issp_ocean.samplers.chain import is_a

SAMPLERS = {
    "qpu": "DWaveSampler",
    "hybrid": "LeapHybridSampler",
    "hybrid-cqm": "LeapHybridCQMSampler",
}

_CAUSES = {
    "ResourceAuthenticationError": "Leap refused the API token; check it with `dwave ping`",
    "SolverOfflineError": "the solver is offline",
    "SolverNotFoundError": "no such solver is online for this account",
    "ResourceNotFoundError": "Leap does not know this problem under this account and region",
    "CanceledFutureError": "the problem was cancelled",
    "SolverFailureError": "Leap failed the problem: {error}",
    "ProblemUploadError": "the upload to Leap failed: {error}",
    "ConnectionError": "the connection to Leap failed or was lost",
    "RequestTimeout": "Leap did not answer in time",
    "PollingTimeout": "Leap did not answer in time",
}


def explain(error: BaseException | None) -> str | None:
    """What went wrong, if this is an error of the Leap client."""
    for name, cause in _CAUSES.items():
        if is_a(error, name):
            return cause.format(error=error)
    return None


@contextlib.contextmanager
def leap_errors(doing: str) -> Iterator[None]:
    """Turn whatever the client raises into one :class:`LeapError`."""
    try:
        yield
    except (InputError, LeapError, ImportError):
        raise
    except Exception as error:
        cause = explain(error) or f"{type(error).__name__}: {error}"
        raise LeapError(f"{doing}: {cause}") from error


def load_config(**config: Any) -> dict[str, Any]:
    """Ocean's configuration from its files, its environment variables and these overrides."""
    cloud = import_extra("dwave.cloud.config", "leap")
    try:
        loaded: dict[str, Any] = cloud.load_config(**config)
    except (ValueError, cloud.exceptions.ConfigFileError) as error:
        raise InputError(f"cannot use the Ocean configuration: {error}") from None
    if not loaded.get("token"):
        raise NoTokenError(
            "no Leap API token is set up. Run `dwave setup` or `dwave config create`, or set "
            "DWAVE_API_TOKEN to the token from your Leap dashboard"
        )
    return loaded


def connect(name: str, profile: str | None) -> Any:
    """The Leap sampler that the command line calls ``name``."""
    load_config(profile=profile)
    with leap_errors("cannot connect"):
        return getattr(import_extra("dwave.system", "leap"), SAMPLERS[name])(profile=profile)


def outline(name: str) -> Any:
    """What is known of that sampler with no connection: enough to plan for, not to call."""

    def refuse(_model: Any) -> None:
        raise LeapError("not connected")

    return SimpleNamespace(
        solver=SimpleNamespace(name=name),
        properties={"category": "qpu" if name == "qpu" else "hybrid"},
        parameters=["label", "num_reads" if name == "qpu" else "time_limit"],
        **{"sample_cqm" if name == "hybrid-cqm" else "sample": refuse},
    )
