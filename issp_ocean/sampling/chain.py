"""Take a sampler apart into its layers, and say what is known about each.

The layers are the composites, outermost first, and then the solver inside them. They are the chain
that this module is named for, which has nothing to do with a chain of qubits.
"""

import copy
import enum
import functools
import inspect
from typing import Any

_OCEAN = "dimod.", "dwave.", "issp_ocean."
_SAMPLING_METHODS = "sample", "sample_poly", "sample_hubo", "sample_cqm"


class Trait(enum.Enum):
    """Names a behaviour of a sampler or composite that its ``properties`` do not reveal."""

    TRANSPARENT = enum.auto()  # its child gets the same variables, so the child's samples fit
    KEEPS_READS = enum.auto()  # a larger num_reads never makes it send Leap more jobs
    RESCALES = enum.auto()  # it changes the size of the biases
    EMBEDS = enum.auto()  # it maps variables to chains of qubits
    OWN_CLIQUES = enum.auto()  # it embeds every model in a clique that it finds itself
    QUADRATIZES = enum.auto()  # it turns a polynomial into a BQM, and adds variables to do so
    OWN_LOOP = enum.auto()  # it calls its child many times, and chooses the child's defaults
    QUICK = enum.auto()  # a call on a small model takes about a millisecond
    NEAL = enum.auto()  # it anneals over a beta_range
    TABU = enum.auto()  # unless told to count steps, it stops by the clock
    TREE = enum.auto()  # it returns the lowest states, and fails if it finds fewer than num_reads
    EXHAUSTIVE = enum.auto()  # it lists every state
    OPENJIJ = enum.auto()  # it takes few types of label, and one seed may make all reads the same
    MAY_SEND_JOBS = enum.auto()  # it may send Leap jobs though it lists no Leap solver as a child


_TRANSPARENT = {Trait.TRANSPARENT, Trait.KEEPS_READS}
_EMBEDDER = {Trait.EMBEDS, Trait.KEEPS_READS}
# The traits of each known class, by its name. A key such as "openjij.*" covers a whole package.
# Names are used because the packages may not be installed.
_KNOWN_SAMPLERS: dict[str, set[Trait]] = {
    "SimulatedAnnealingSampler": {Trait.QUICK, Trait.NEAL},
    "SteepestDescentSolver": {Trait.QUICK},
    "RandomSampler": {Trait.QUICK},
    "TabuSampler": {Trait.TABU},
    "TreeDecompositionSolver": {Trait.TREE},
    "ExactSolver": {Trait.EXHAUSTIVE},
    "ExactPolySolver": {Trait.EXHAUSTIVE},
    "ExactCQMSolver": {Trait.EXHAUSTIVE},
    "openjij.*": {Trait.OPENJIJ},
    "hybrid.*": {Trait.MAY_SEND_JOBS},
    "ClipComposite": _TRANSPARENT | {Trait.RESCALES},
    "ScaleComposite": _TRANSPARENT | {Trait.RESCALES},
    "SteepestDescentComposite": _TRANSPARENT,
    "TrackingComposite": _TRANSPARENT,
    "TruncateComposite": _TRANSPARENT,
    "AutoEmbeddingComposite": _EMBEDDER,
    "DWaveCliqueSampler": _EMBEDDER | {Trait.OWN_CLIQUES},
    "EmbeddingComposite": _EMBEDDER,
    "FixedEmbeddingComposite": _EMBEDDER,
    "LazyFixedEmbeddingComposite": _EMBEDDER,
    "CutOffComposite": {Trait.KEEPS_READS},
    "FixVariablesComposite": {Trait.KEEPS_READS},
    "HigherOrderComposite": {Trait.KEEPS_READS, Trait.QUADRATIZES},
    "ParallelEmbeddingComposite": {Trait.KEEPS_READS},
    "SpinReversalTransformComposite": {Trait.KEEPS_READS},
    "StructureComposite": {Trait.KEEPS_READS},
    "TilingComposite": {Trait.KEEPS_READS},
    "PolynomialComposite": {Trait.OWN_LOOP},
    "SlackFreeComposite": {Trait.OWN_LOOP},
}


def layers(sampler: Any) -> list[Any]:
    """Return the sampler, followed by every child inside it, depth first."""
    # DWaveCliqueSampler has a child but is no dimod composite.
    children = getattr(sampler, "children", None) or [getattr(sampler, "child", None)]
    return [sampler, *(layer for child in children if child is not None for layer in layers(child))]


def is_a(value: Any, *class_names: str) -> bool:
    """Return whether a value is an instance of a class with one of these names."""
    return any(cls.__name__ in class_names for cls in type(value).__mro__)


def has_trait(layer: Any, trait: Trait) -> bool:
    """Return whether a sampler's class, or a class that it inherits from, has a trait."""
    return trait in _traits_of(layer.__class__)


@functools.lru_cache(maxsize=64)
def _traits_of(sampler_class: type) -> set[Trait]:
    traits: set[Trait] = set()
    for cls in sampler_class.__mro__:
        package, dot, _ = str(cls.__module__).partition(".")
        traits.update(_KNOWN_SAMPLERS.get(cls.__name__, ()))
        traits.update(_KNOWN_SAMPLERS.get(f"{package}{dot}*", ()))
    return traits


def is_stock(layer: Any, trait: Trait | None = None) -> bool:
    """Return whether a layer is one of Ocean's or this package's own classes, unmodified.

    If ``trait`` is given, the class must also have that trait. Unlike :func:`has_trait`, this
    refuses a user's subclass, which may do anything. Use it where a mistake could cost money.
    """
    kind = type(layer)
    is_listed = trait is None or trait in _KNOWN_SAMPLERS.get(kind.__name__, ())
    is_shipped = f"{kind.__module__}.".startswith(_OCEAN)  # our public classes name no submodule
    return is_listed and is_shipped and "sample" not in vars(layer)


def has_own_loop(sampler: Any) -> bool:
    """Return whether a sampler holds one of this package's composites, and takes ``max_calls``."""
    can_be_limited = "max_calls" in (getattr(sampler, "parameters", None) or ())
    return can_be_limited and any(has_trait(layer, Trait.OWN_LOOP) for layer in layers(sampler))


def keeps_reads(layer: Any) -> bool:
    """Return whether it is known that, through this layer, more reads never mean more jobs."""
    return is_stock(layer, Trait.KEEPS_READS) or (is_stock(layer) and has_own_loop(layer))


def takes_nonlinear_models(sampler: Any) -> bool:
    """Return whether a sampler declares Leap's nonlinear solver, Stride."""
    return "nl" in (properties_of(sampler).get("supported_problem_types") or ())


def properties_of(sampler: Any) -> dict[str, Any]:
    """Return the properties of all layers in one dict. An inner layer overrides an outer one."""
    merged: dict[str, Any] = {}
    for layer in layers(sampler):
        inner = getattr(layer, "properties", None)
        while inner:
            merged |= inner
            inner = inner.get("child_properties") or inner.get("qpu_properties")
    return merged


def forwarded_to(sampler: Any) -> Any:
    """Return the sampler that a wrapper forwards to by ``__getattr__``, or else the argument."""
    methods = filter(None, (getattr(sampler, name, None) for name in _SAMPLING_METHODS))
    owners = {id(owner): owner for owner in (getattr(x, "__self__", sampler) for x in methods)}
    is_forwarding = hasattr(type(sampler), "__getattr__") and len(owners) == 1
    return next(iter(owners.values())) if is_forwarding else sampler


def samples_as_shipped(solver: Any) -> bool:
    """Return whether a solver's sampling methods are Ocean's, with none overridden."""
    methods = filter(None, (getattr(solver, name, None) for name in _SAMPLING_METHODS))
    return all(
        getattr(method, "__self__", None) is solver and str(method.__module__).startswith(_OCEAN)
        for method in methods
    )


def accepted_parameters(layer: Any) -> set[str]:
    """Return the names of the parameters that a layer lists, or that its sampling methods take.

    OpenJij and some composites list only a part of theirs.
    """
    methods = filter(None, (getattr(type(layer), name, None) for name in _SAMPLING_METHODS))
    return set(getattr(layer, "parameters", None) or ()).union(*map(keywords, methods))


@functools.lru_cache(maxsize=64)  # inspecting costs a tenth of a small solve
def keywords(method: Any) -> tuple[str, ...]:
    """Return the names of the arguments that a sampling method takes after the model."""
    named = list(inspect.signature(method).parameters.values())[2:]
    return tuple(p.name for p in named if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))


def with_layer(sampler: Any, old: Any, new: Any) -> Any:
    """Return a copy of a sampler with one layer replaced. The user's objects stay as they are."""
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
