"""Read the configuration of Ocean's Leap client, and keep its API token out of every message."""

from collections.abc import Iterable
from typing import Any

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError, LeapError
from issp_ocean.sampling.chain import is_a, layers

_BAD_TOKEN = "the Leap API token has a space, a line break or another stray character in it"


def config_of(solver: Any) -> dict[str, Any]:
    """Return the settings with which to open a second client like a Leap sampler's or solver's."""
    # Ocean's dump turns two settings into text. That can fail for the filters that select a
    # solver, so they are left out. It garbles headers that hold a colon, so they are copied.
    own = solver.client.config
    dump = import_extra("dwave.cloud.config.models", "leap").dump_config_v1
    return dict(dump(own.model_copy(update={"solver": {}})), headers=own.headers)


def problems_api(config: dict[str, Any], timeout: float) -> Any:
    """Connect to Leap's API for problems, with no retries and this timeout for each request."""
    validate = import_extra("dwave.cloud.config", "leap").validate_config_v1
    resolve = import_extra("dwave.cloud.regions", "leap").resolve_endpoints
    validated = validate(config | {"http_retry_total": 0, "request_timeout": timeout})
    return import_extra("dwave.cloud.api", "leap").Problems.from_config(resolve(validated))


def tokens_of(sampler: Any) -> list[str]:
    """Return the API token of each Leap client inside a sampler."""
    configs = (getattr(getattr(layer, "client", None), "config", None) for layer in layers(sampler))
    return [token for config in configs if isinstance(token := getattr(config, "token", 0), str)]


def check_token(token: str) -> None:
    """Refuse a token that the HTTP library would refuse, since its message would hold the token."""
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise InputError(_BAD_TOKEN)


def without_secrets(error: Exception, tokens: Iterable[str]) -> Exception:
    """Return the error, or a new one with no causes if it or any cause may show a token."""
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
