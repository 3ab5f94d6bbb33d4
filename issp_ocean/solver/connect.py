"""Connect to Leap's samplers, and put the failures of Ocean's client in plain words."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping
from http import HTTPStatus
from types import SimpleNamespace
from typing import Any, TypeVar

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError, LeapError, NoTokenError
from issp_ocean.sampling.chain import is_a
from issp_ocean.sampling.client import check_token, config_of, without_secrets
from issp_ocean.sampling.embedding import Clique
from issp_ocean.sampling.limits import check_label, check_qpu_parameters
from issp_ocean.sampling.parameters import check_names, checked_parameters
from issp_ocean.solver.preflight import ideal_chip

# Each Leap sampler's class in dwave.system, by its name on the command line.
SAMPLERS = {
    "qpu": "DWaveSampler",
    "hybrid": "LeapHybridSampler",
    "hybrid-cqm": "LeapHybridCQMSampler",
    "hybrid-nl": "LeapHybridNLSampler",
}
Result = TypeVar("Result")
_AT_ONCE = 1e-9  # a polling timeout, in seconds, that ends the wait at once
_LEAST_NONLINEAR_SECONDS = 5  # what Ocean estimates for a small model
# From "General QPU Solver Properties" in Ocean's documentation. The times are in microseconds.
_PUBLISHED_QPU_LIMITS = {
    "num_reads_range": (1, 10_000),
    "annealing_time_range": (0.5, 2000),
    "fast_anneal_time_range": (0.005, 2000),
    "problem_run_duration_range": (0, 1_000_000),
}

# What each error of Ocean's client means, by its class's name, since the client is an extra.
_CAUSES = {
    "ResourceAuthenticationError": "Leap refused the API token; check it with `dwave ping`",
    "SolverOfflineError": "the solver is offline",
    "SolverNotFoundError": "no such solver is online for this account",
    "ResourceNotFoundError": (
        "Leap does not know this problem under this account and region, or its record has expired"
    ),
    "ResourceLimitsExceededError": "Leap is limiting requests; try again later",
    "InternalServerError": "Leap has a fault of its own; try again later",
    "CanceledFutureError": "the problem was cancelled",
    "SolverFailureError": "Leap failed the problem: {error}",
    "ProblemUploadError": "the upload to Leap failed: {error}",
    "ConnectionError": "the connection to Leap failed or was lost",
    "ChunkedEncodingError": "the connection to Leap was lost",
    "RequestTimeout": "Leap did not answer in time",
    "PollingTimeout": "Leap did not answer in time",
}


def explain(error: BaseException | None) -> str | None:
    """Return what went wrong in plain words, or None if the error is not from the Leap client."""
    if getattr(error, "error_code", None) == HTTPStatus.GONE:
        return "Leap no longer keeps this problem or its answer"
    for name, cause in _CAUSES.items():
        if is_a(error, name):
            return cause.format(error=error)
    return None


def is_final(error: BaseException | None) -> bool:
    """Return whether Leap itself has said that the job will have no answer."""
    return is_a(error, "SolverFailureError", "SolverOfflineError", "CanceledFutureError")


def guarded(action: Callable[[], Result], doing: str, tokens: list[str]) -> Result:
    """Run an action, and turn any error of the client into a ``LeapError`` that holds no token.

    The error's message begins with ``doing``, such as "cannot connect".
    """
    try:
        return action()
    except Exception as error:
        cause = without_secrets(error, tokens)
        if cause is error and isinstance(error, InputError | LeapError | ImportError):
            raise
    # Raised out here, so that the first error does not come along as its context.
    raise LeapError(f"{doing}: {explain(cause) or f'{type(cause).__name__}: {cause}'}") from cause


@contextlib.contextmanager
def detached(sampler: Any) -> Iterator[Any]:
    """Yield a copy of a Leap sampler, with a new client that sends jobs but does not wait.

    A client will not close until its jobs end, so the user's client must not be given this job.
    """
    config = config_of(sampler)
    check_token(config["token"])
    twin = copy.copy(sampler)
    with type(sampler.client)(**config | {"polling_timeout": _AT_ONCE}) as client:
        twin.client, twin.solver = client, type(sampler.solver)(client, sampler.solver.data)
        yield twin


def load_config(**config: Any) -> dict[str, Any]:
    """Return Ocean's configuration from its files, its environment and these overrides."""
    cloud = import_extra("dwave.cloud.config", "leap")
    try:
        loaded: dict[str, Any] = cloud.load_config(**config)
    except (ValueError, cloud.exceptions.ConfigFileError) as error:
        cause = str(error)
    else:
        cause = ""
    # Raised out here, since the parser's error would come along and may quote the file's token.
    if cause:
        raise InputError(f"cannot use the Ocean configuration: {cause}")
    if not loaded.get("token"):
        raise NoTokenError(
            "no Leap API token is set up. Run `dwave setup` or `dwave config create`, or set "
            "DWAVE_API_TOKEN to the token from your Leap dashboard"
        )
    check_token(loaded["token"])
    return loaded


def connect(name: str, profile: str | None) -> Any:
    """Connect to the Leap sampler that the command line calls ``name``, and return it."""
    token = load_config(profile=profile)["token"]
    kind = getattr(import_extra("dwave.system", "leap"), SAMPLERS[name])
    return guarded(lambda: kind(profile=profile), "cannot connect", [token])


def outline(name: str, parameters: Mapping[str, Any]) -> Any:
    """Return a placeholder for a Leap sampler, which a dry run can plan for with no connection.

    Args:
        name: What the command line calls the sampler.
        parameters: The user's parameters.

    Raises:
        InputError: If a parameter is unknown, or breaks a limit that D-Wave publishes.
    """

    def refuse(_model: Any) -> None:
        raise LeapError("not connected")

    methods: dict[str, Any] = {"sample_cqm" if name == "hybrid-cqm" else "sample": refuse}
    properties: dict[str, Any] = {"category": "qpu" if name == "qpu" else "hybrid"}
    check_label(parameters.get("label"))
    if name == "qpu":
        checked_parameters(ideal_chip(), name, parameters)
        properties |= _PUBLISHED_QPU_LIMITS
        properties["maximum_number_of_variables"] = Clique([], None, ideal_chip()).capacity
        check_qpu_parameters(properties, parameters)
    else:
        check_names(name, parameters, ["label", "time_limit"])
    if name == "hybrid-nl":
        properties["supported_problem_types"] = ["nl"]
        methods["estimated_min_time_limit"] = lambda _model: _LEAST_NONLINEAR_SECONDS
    accepted = ["label", "num_reads" if name == "qpu" else "time_limit", *parameters]
    solver = SimpleNamespace(name=name)
    return SimpleNamespace(solver=solver, properties=properties, parameters=accepted, **methods)
