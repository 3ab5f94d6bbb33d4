"""The kinds of sampler, and the model sizes and numbers of calls that suit each.

The numbers come from the measurements in docs/performance.md.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import dimod

from issp_ocean.samplers.chain import is_a, layers, properties_of

_ANNEALERS = "SimulatedAnnealingSampler", "SteepestDescentSolver", "RandomSampler"


@dataclass(frozen=True)
class Kind:
    """How to search with a kind of sampler."""

    name: str
    whole: float = 128  # the most intervals to sample as one window model
    core: int = 32  # the moves in a core
    octaves: int = 12  # the bits that their sizes span
    max_variables: float = math.inf  # the most that it can take at all
    max_terms: float = math.inf
    max_constraints: float = math.inf
    calls: int = 100  # the default max_calls
    is_paid: bool = False
    is_quick: bool = False  # a call takes about a millisecond
    takes_whole: bool = False  # it gets cores only past its limits
    call_work: float = 1e6  # about what a call costs, in an exact method's units


LOCAL = Kind("local")
FAST = Kind("fast", calls=600, is_quick=True)
EXHAUSTIVE = Kind("exhaustive", whole=16, core=12, octaves=8, max_variables=20)
QPU = Kind("qpu", core=16, octaves=8, calls=5, is_paid=True, call_work=1e8)
HYBRID = Kind(
    "hybrid", core=256, octaves=20, calls=1, is_paid=True, takes_whole=True, call_work=1e9
)


def classify(sampler: Any) -> Kind:
    """The kind of the solver at the heart of a sampler, with the limits that it states."""
    chain = list(layers(sampler))
    properties = {key: value for layer in chain for key, value in properties_of(layer).items()}
    category = properties.get("category")
    if category == "qpu":
        return QPU
    if category or any(hasattr(x, "client") and hasattr(x, "solver") for x in chain):
        limit = int(properties.get("maximum_number_of_variables", 10_000))
        biases = properties.get("maximum_number_of_biases")
        kind = replace(HYBRID, whole=limit, max_variables=limit, max_terms=biases or math.inf)
        if "maximum_number_of_constraints" in properties:
            return replace(kind, max_constraints=int(properties["maximum_number_of_constraints"]))
        return kind
    exact = dimod.ExactSolver, dimod.ExactPolySolver, dimod.ExactCQMSolver
    if "max_treewidth" in properties or any(isinstance(layer, exact) for layer in chain):
        return EXHAUSTIVE
    return FAST if is_a(chain[-1], *_ANNEALERS) else LOCAL
