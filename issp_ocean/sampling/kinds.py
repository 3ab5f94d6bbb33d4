"""Sort samplers into kinds, and give the model sizes and numbers of calls that suit each.

A sampler gets the whole problem, or neighbourhoods of the best answer so far. A neighbourhood has
one binary variable for each of a few moves, and a move switches some intervals on or off.

The numbers come from the measurements in benchmarks/README.md. A larger model lets one call change
more of an answer, but the sampler is less likely to find its low states, and takes longer.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from issp_ocean.sampling.chain import Trait, has_own_loop, has_trait, layers, properties_of

# The nonlinear solver states its limits in bytes. A variable takes one float in the state of the
# decisions, and at least two in the state of the whole model.
_BYTES_PER_DECISION = 8
_LEAST_STATE_PER_DECISION = 16
# The most binary variables that one of this package's composites gets if its child is free to call.
# Beyond this, neighbourhoods are quicker than adjusting Lagrange multipliers on the whole model.
_MOST_BITS_TO_PRICE = 256


@dataclass(frozen=True)
class Kind:
    """Says how to search with one kind of sampler.

    Attributes:
        name: A short name for the kind.
        whole: The most variables for which the whole problem is sampled as one model, unless
            ``takes_whole`` is set. The default (window) model has one variable for each interval.
        neighbourhood: The number of moves in a neighbourhood, each of which is one binary variable.
        octaves: How many powers of two lie between the least and the most that a neighbourhood's
            moves change the total. More reach a finer total, and need a more precise sampler.
        lattice_bits: The range of bit lengths for which numbers get a lattice model, or None for
            the range in which the exact methods use lattices.
        lattice: The most variables in a lattice model, or None for the default.
        max_variables: The most variables that the sampler takes in a fully connected model.
        max_terms: The most biases that it takes.
        max_constraints: The most constraints that it takes in a CQM.
        max_nodes: The most nodes that it takes in a nonlinear model.
        max_state_bytes: The largest state that it takes in a nonlinear model.
        calls: The default ``max_calls``. More calls find more, and cost time or money.
        is_paid: Whether a call spends Leap's solver time.
        is_hidden: Whether it may call a paid solver that it does not declare as a child.
        lists_integers: Whether it enumerates or encodes a CQM's integer variables, so that each
            counts toward ``max_variables`` as its number of bits.
        is_quick: Whether a call takes about a millisecond.
        takes_whole: Whether it gets the whole problem whenever that is within its limits.
        call_work: How much work the exact methods may do for each call, in their ``Budget``'s
            units, to prove an answer optimal. More saves calls, and takes more local time.
    """

    name: str
    whole: float = 128
    neighbourhood: int = 32
    octaves: int = 12
    lattice_bits: tuple[float, float] | None = None
    lattice: int | None = None
    max_variables: float = math.inf
    max_terms: float = math.inf
    max_constraints: float = math.inf
    max_nodes: float = math.inf
    max_state_bytes: float = math.inf
    calls: int = 100
    is_paid: bool = False
    is_hidden: bool = False
    lists_integers: bool = False
    is_quick: bool = False
    takes_whole: bool = False
    call_work: float = 1e6


LOCAL = Kind("local")  # any free sampler of which nothing more is known
FAST = Kind("fast", calls=600, is_quick=True)
# It lists every state, so each further variable doubles its time.
EXHAUSTIVE = Kind(
    "exhaustive",
    whole=16,
    neighbourhood=12,
    octaves=8,
    lattice=12,
    max_variables=20,
    lists_integers=True,
)
# Longer chains and finer biases would be lost in the chip's noise.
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
# A hybrid solver charges for seconds however small the model, so it gets one large model.
HYBRID = Kind(
    "hybrid",
    neighbourhood=256,
    octaves=20,
    calls=1,
    is_paid=True,
    takes_whole=True,
    call_work=2e8,
)
# A sampler that may send Leap jobs, but lists no Leap solver as a child, as in dwave-hybrid.
HIDDEN = Kind("hidden", calls=1, is_paid=True, is_hidden=True, call_work=1e8)


def classify(sampler: Any) -> Kind:
    """Return the kind of a sampler. If it holds several solvers, a paid one decides the kind."""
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
    if qpus := [x for x in declared if x.get("category") == "qpu"]:
        # A dry run's placeholder has no graph of qubits, and states a limit instead.
        return replace(QPU, max_variables=qpus[0].get("maximum_number_of_variables", math.inf))
    if "max_treewidth" in declared[0] or any(has_trait(layer, Trait.EXHAUSTIVE) for layer in chain):
        return EXHAUSTIVE
    return FAST if has_trait(chain[-1], Trait.QUICK) else LOCAL


def _hybrid(properties: Mapping[str, Any]) -> Kind:
    """Return the kind of a Leap hybrid solver, with the limits that its properties state."""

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
