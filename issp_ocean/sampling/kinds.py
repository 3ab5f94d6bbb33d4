"""The kinds of sampler, and the model sizes and numbers of calls that suit each.

The numbers come from the measurements in benchmarks/README.md.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from issp_ocean.sampling.chain import Trait, has_own_loop, has_trait, layers, properties_of

_BYTES_PER_DECISION = 8
_LEAST_STATE_PER_DECISION = 16  # bytes


@dataclass(frozen=True)
class Kind:
    """How to search with a kind of sampler."""

    name: str
    whole: float = 128  # the most intervals to sample as one window model
    neighbourhood: int = 32  # the moves in a core
    octaves: int = 12  # the bits that their sizes span
    # The range of bits in numbers that call for a lattice model. None means as for exact methods.
    lattice_bits: tuple[float, float] | None = None
    lattice: int | None = None  # the most variables in a lattice model
    max_variables: float = math.inf  # the most that it can take in a dense model
    max_terms: float = math.inf
    max_constraints: float = math.inf
    max_nodes: float = math.inf  # of a nonlinear model
    max_state_bytes: float = math.inf
    calls: int = 100  # the default max_calls
    is_paid: bool = False
    is_hidden: bool = False  # a paid solver may be called in ways that are not known
    lists_integers: bool = False  # a CQM's integers cost it as much as their bits
    is_quick: bool = False  # a call takes about a millisecond
    takes_whole: bool = False  # it gets cores only past its limits
    call_work: float = 1e6  # about what a call costs, in an exact method's units


LOCAL = Kind("local")
FAST = Kind("fast", calls=600, is_quick=True)
EXHAUSTIVE = Kind(
    "exhaustive",
    whole=16,
    neighbourhood=12,
    octaves=8,
    lattice=12,
    max_variables=20,
    lists_integers=True,
)
_MOST_BITS_TO_PRICE = 256  # for a free child; beyond this, cores are quicker
QPU = Kind(
    "qpu",
    whole=32,
    neighbourhood=16,
    octaves=8,
    lattice=24,
    lattice_bits=(8, 35),
    calls=5,
    is_paid=True,
    call_work=1e8,
)
HYBRID = Kind(
    "hybrid",
    neighbourhood=256,
    octaves=20,
    calls=1,
    is_paid=True,
    takes_whole=True,
    call_work=2e8,
)
HIDDEN = Kind("hidden", calls=1, is_paid=True, is_hidden=True, call_work=1e8)


def classify(sampler: Any) -> Kind:
    """The kind of a sampler, by what its layers declare. Of several, the strictest holds."""
    if has_own_loop(sampler):
        kind = classify(layers(sampler)[1])
        most = kind.max_variables if kind.is_paid else min(kind.max_variables, _MOST_BITS_TO_PRICE)
        return replace(kind, max_variables=most, lists_integers=True)
    chain = layers(sampler)
    if any(has_trait(layer, Trait.MAY_SEND_JOBS) for layer in chain):
        return HIDDEN
    declared = [properties_of(layer) for layer in chain]
    if hybrids := [_hybrid(x) for x in declared if x.get("category") == "hybrid"]:
        return min(hybrids, key=lambda kind: (kind.max_variables, kind.max_terms))
    if any(properties.get("category") == "qpu" for properties in declared):
        return QPU
    if "max_treewidth" in declared[0] or any(has_trait(layer, Trait.EXHAUSTIVE) for layer in chain):
        return EXHAUSTIVE
    return FAST if has_trait(chain[-1], Trait.QUICK) else LOCAL


def _hybrid(properties: Mapping[str, Any]) -> Kind:
    def limit(name: str) -> float:
        return float(properties.get(f"maximum_{name}", math.inf))

    decisions = min(
        limit("decision_state_size") / _BYTES_PER_DECISION,
        limit("state_size") / _LEAST_STATE_PER_DECISION,
    )
    return replace(
        HYBRID,
        max_variables=min(limit("number_of_variables"), decisions),
        max_terms=limit("number_of_biases"),
        max_constraints=limit("number_of_constraints"),
        max_nodes=limit("number_of_nodes"),
        max_state_bytes=limit("state_size"),
    )
