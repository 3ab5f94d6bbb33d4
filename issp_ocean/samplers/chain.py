"""A sampler as a chain of composites around a solver, and what is known about each layer."""

import contextlib
import copy
import functools
import inspect
from collections.abc import Collection, Iterator, Mapping
from typing import Any

_OCEAN = "dimod.", "dwave.", "issp_ocean."
# Composites that hand on the same variables in one call. Their child's answer is an answer too.
TRANSPARENT = {
    "ClipComposite",
    "ScaleComposite",
    "SteepestDescentComposite",
    "TrackingComposite",
    "TruncateComposite",
}
EMBEDDERS = {
    "AutoEmbeddingComposite",
    "DWaveCliqueSampler",
    "EmbeddingComposite",
    "FixedEmbeddingComposite",
    "LazyFixedEmbeddingComposite",
}
# Through these, more reads never mean more jobs.
KEEPS_READS = (
    TRANSPARENT
    | EMBEDDERS
    | {"CutOffComposite", "FixVariablesComposite", "HigherOrderComposite", "StructureComposite"}
    | {"SlackFreeComposite"}
    | {"ParallelEmbeddingComposite", "SpinReversalTransformComposite", "TilingComposite"}
)
_SAMPLING_METHODS = "sample", "sample_poly", "sample_hubo", "sample_cqm"
_SEARCH_DEPTH, _SEARCH_WIDTH = 6, 50  # among the objects that an unknown sampler holds


def layers(sampler: Any) -> list[Any]:
    """The sampler, then everything that it declares to be inside it."""
    # DWaveCliqueSampler has a child but is no dimod composite.
    children = getattr(sampler, "children", None) or [getattr(sampler, "child", None)]
    return [sampler, *(layer for child in children if child is not None for layer in layers(child))]


def is_a(sampler: Any, *class_names: str) -> bool:
    """Like isinstance, for classes of packages that may not be installed."""
    return any(cls.__name__ in class_names for cls in type(sampler).__mro__)


def is_stock(layer: Any, class_names: Collection[str] | None = None) -> bool:
    """Whether this is Ocean's own class, as shipped. A subclass may do anything."""
    kind = type(layer)
    is_listed = class_names is None or kind.__name__ in class_names
    return is_listed and str(kind.__module__).startswith(_OCEAN) and "sample" not in vars(layer)


def properties_of(sampler: Any) -> dict[str, Any]:
    """The properties of every layer, with those of the samplers that they say they wrap."""
    merged: dict[str, Any] = {}
    for layer in layers(sampler):
        inner = getattr(layer, "properties", None)
        while inner:
            merged |= inner
            inner = inner.get("child_properties") or inner.get("qpu_properties")
    return merged


def is_remote(thing: Any) -> bool:
    """Whether this is a solver in Leap, or a stand-in for one."""
    properties = getattr(thing, "properties", None)
    has_category = isinstance(properties, Mapping) and "category" in properties
    return has_category or (hasattr(thing, "client") and hasattr(thing, "solver"))


def hides_a_solver(sampler: Any, parameters: Mapping[str, Any]) -> bool:
    """Whether a layer may call a remote solver that it does not declare as its child."""
    chain = layers(sampler)
    level = [layer for layer in chain if not is_stock(layer)] + list(parameters.values())
    declared = set(map(id, chain))
    seen = {id(thing): thing for thing in [*chain, *level]}
    for _ in range(_SEARCH_DEPTH):
        try:
            # dwave-hybrid's workflows connect to Leap by themselves.
            if any(_is_workflow(x) or (id(x) not in declared and is_remote(x)) for x in level):
                return True
            new = {id(x): x for thing in level for x in _held_by(thing) if id(x) not in seen}
        except Exception:  # a proxy that cannot be looked into may be a solver too
            return True
        level, seen = list(new.values()), seen | new
    return False


def _is_workflow(thing: Any) -> bool:
    # The module of a compiled type need not be a string.
    return any(str(cls.__module__).startswith("hybrid.") for cls in type(thing).__mro__)


def _held_by(thing: Any) -> Iterator[Any]:
    """An object's attributes, a container's items, and the variables that a function refers to."""
    if inspect.ismodule(thing) or inspect.isclass(thing):
        return
    if isinstance(thing, dict | list | tuple):
        yield from list(thing.values() if isinstance(thing, dict) else thing)[:_SEARCH_WIDTH]
    elif inspect.ismethod(thing):
        yield from (thing.__self__, thing.__func__)
    elif inspect.isfunction(thing):
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            variables = inspect.getclosurevars(thing)
            yield from (*variables.nonlocals.values(), *variables.globals.values())
    elif isinstance(thing, functools.partial):
        yield from (thing.func, *thing.args, *thing.keywords.values())
    elif hasattr(thing, "__dict__"):
        yield from vars(thing).values()
        yield from filter(None, (vars(type(thing)).get(name) for name in _SAMPLING_METHODS))


def accepted_parameters(layer: Any) -> set[str]:
    """What a layer lists, and what its methods name: OpenJij and some composites list only some."""
    methods = filter(None, (getattr(type(layer), name, None) for name in _SAMPLING_METHODS))
    return set(getattr(layer, "parameters", None) or ()).union(*map(keywords, methods))


@functools.lru_cache(maxsize=64)  # inspecting costs a tenth of a small solve
def keywords(method: Any) -> tuple[str, ...]:
    """The names that a sampling method takes after the model."""
    named = list(inspect.signature(method).parameters.values())[2:]
    return tuple(p.name for p in named if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))


def with_layer(sampler: Any, old: Any, new: Any) -> Any:
    """A copy of a chain of stock layers, with one replaced. The user's objects stay as they are."""
    if sampler is old:
        return new
    clone, child = copy.copy(sampler), layers(sampler)[1]
    replaced = with_layer(child, old, new)
    for name, value in vars(sampler).items():
        if value is child:
            setattr(clone, name, replaced)
        elif isinstance(value, list) and len(value) == 1 and value[0] is child:
            setattr(clone, name, [replaced])
    return clone
