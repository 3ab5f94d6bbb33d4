"""A sampler as a chain of composites around a solver."""

import copy
import functools
import inspect
from collections.abc import Iterator
from typing import Any


def layers(sampler: Any) -> Iterator[Any]:
    """The sampler, then everything inside it."""
    yield sampler
    # DWaveCliqueSampler has a child but is no dimod composite.
    for child in getattr(sampler, "children", None) or [getattr(sampler, "child", None)]:
        if child is not None:
            yield from layers(child)


def properties_of(sampler: Any) -> dict[str, Any]:
    """The sampler's properties, with those of the samplers that it says it wraps."""
    merged = dict(getattr(sampler, "properties", None) or {})
    while inner := merged.pop("child_properties", None) or merged.pop("qpu_properties", None):
        merged = dict(inner) | merged
    return merged


def is_a(sampler: Any, *class_names: str) -> bool:
    """Like isinstance, for classes of packages that may not be installed."""
    return any(cls.__name__ in class_names for cls in type(sampler).__mro__)


def accepted_parameters(sampler: Any, method: str) -> set[str]:
    """What the sampler lists, and what its method names: OpenJij lists only some."""
    function = getattr(sampler, method)
    is_bound = inspect.ismethod(function)
    keywords = _keywords(function.__func__ if is_bound else function, skip=1 + is_bound)
    return {*keywords, *(getattr(sampler, "parameters", None) or ())}


@functools.lru_cache(maxsize=16)  # inspecting costs a tenth of a small solve
def _keywords(function: Any, skip: int) -> tuple[str, ...]:
    named = list(inspect.signature(function).parameters.values())[skip:]
    return tuple(p.name for p in named if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))


def with_layer(sampler: Any, old: Any, new: Any) -> Any:
    """The same chain with one layer replaced. The user's own objects are left as they are."""
    if sampler is old:
        return new
    if not any(layer is old for layer in layers(sampler)):
        return sampler
    clone = copy.copy(sampler)
    children = list(getattr(sampler, "children", None) or [sampler.child])
    replaced = [with_layer(child, old, new) for child in children]
    for name, value in vars(sampler).items():
        if value is children[0]:
            setattr(clone, name, replaced[0])
        elif isinstance(value, list | tuple) and list(map(id, value)) == list(map(id, children)):
            setattr(clone, name, replaced)
    return clone
