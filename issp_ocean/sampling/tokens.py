"""Keeping the Leap API token out of every message."""

from collections.abc import Iterable
from typing import Any

from issp_ocean.errors import InputError, LeapError
from issp_ocean.sampling.chain import is_a, layers

_BAD_TOKEN = "the Leap API token has a space, a line break or another stray character in it"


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
