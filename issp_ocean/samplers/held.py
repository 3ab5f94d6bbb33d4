"""Solvers that a sampler holds without declaring them as its children.

Watching shows a job once it is sent. This look comes before the first call, so that no default
reaches a paid solver through unknown code. It also covers mock chips, which send nothing.
"""

import contextlib
import functools
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

from issp_ocean.samplers.chain import is_remote, is_stock, layers

_DEPTH, _WIDTH = 4, 50


def hides_a_solver(sampler: Any, parameters: Mapping[str, Any]) -> bool:
    declared = set(map(id, layers(sampler)))
    try:
        # dwave-hybrid's workflows connect to Leap by themselves.
        held = _everything_held(sampler, parameters)
        return any(_is_hybrids(x) or (id(x) not in declared and is_remote(x)) for x in held)
    except Exception:  # a proxy that cannot be looked into may be a solver too
        return True


def stop_workflows(sampler: Any) -> None:
    """Tell each dwave-hybrid workflow in a sampler to start no further round."""
    with contextlib.suppress(Exception):
        for thing in _everything_held(sampler, {}):
            if _is_hybrids(thing) and hasattr(thing, "stop"):
                thing.stop()


def _is_hybrids(thing: Any) -> bool:
    # The module of a compiled type need not be a string.
    return any(str(cls.__module__).startswith("hybrid.") for cls in type(thing).__mro__)


def _everything_held(sampler: Any, parameters: Mapping[str, Any]) -> Iterator[Any]:
    chain = layers(sampler)
    level = [layer for layer in chain if not is_stock(layer)] + list(parameters.values())
    own_parts = [
        getattr(x, name, None) for x in chain for name in ("client", "solver") if is_remote(x)
    ]
    seen = {id(thing): thing for thing in [*chain, *own_parts, *level]}
    for _ in range(_DEPTH):
        yield from level
        new = {id(x): x for thing in level for x in _held_by(thing) if id(x) not in seen}
        level, seen = list(new.values()), seen | new
    yield from level


def _held_by(thing: Any) -> list[Any]:
    """An object's attributes, a container's items, or what a function has captured."""
    if inspect.ismodule(thing) or inspect.isclass(thing):
        return []
    if isinstance(thing, dict | list | tuple):
        return list(thing.values() if isinstance(thing, dict) else thing)[:_WIDTH]
    if inspect.ismethod(thing):
        return [thing.__self__]
    if inspect.isfunction(thing):
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            return [cell.cell_contents for cell in thing.__closure__ or ()]
    if isinstance(thing, functools.partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    return list(getattr(thing, "__dict__", {}).values())
