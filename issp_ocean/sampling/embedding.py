"""Embed the models that are sent to a QPU.

An embedding gives each variable a chain of coupled qubits. Most of our models are dense, so they
get the chains of a complete graph, or clique. Those serve every model of the same size.
"""

import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import dimod

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError
from issp_ocean.sampling.chain import Trait, has_trait, keeps_reads, layers, with_layer

Chain = Sequence[Hashable]

# The largest clique to look for in a graph that is no D-Wave topology. A larger one would allow
# larger models, but each search that fails takes the whole of its time.
_LARGEST_TRIED = 64
# The time limit on one search by minorminer. More finds more embeddings, and delays a refusal.
_FINDER_SECONDS = 10
# A model with more interactions than this share of the couplers is refused with no search. Chains
# take up most couplers, so the search would nearly always use all of its time and then fail.
_USABLE_COUPLERS = 0.5
# Stronger chains break less often, and leave less of the chip's range to the model. A lattice
# model's couplings differ in sign, so few chains break at this prefactor, and it gains from the
# range. A window model's all pull one way: a third of its chains would break, and with some
# embeddings no read would be good. So every other model gets Ocean's default of 1.414.
_TORQUE_PREFACTOR = 0.8


def chain_strength(bqm: dimod.BinaryQuadraticModel, is_lattice: bool) -> float:
    """Return the default ``chain_strength`` of a spin model, by torque compensation.

    This is Ocean's default, except for a lattice model, which does better with weaker chains.
    """
    strengths = import_extra("dwave.embedding.chain_strength", "leap")
    if is_lattice:
        return float(strengths.uniform_torque_compensation(bqm, None, _TORQUE_PREFACTOR))
    return float(strengths.uniform_torque_compensation(bqm))


class Clique:
    """Finds chains of qubits for the models that a structured sampler gets, and reuses them.

    A dense model gets the chains of a complete graph. A sparse one may get chains that :meth:`fit`
    finds for it, or those of the user's ``FixedEmbeddingComposite``. Use :func:`find_clique` to
    make one.

    Args:
        above: The user's composites from the outermost down to the one that embeds, if there is
            one, and otherwise down to the last above the structured sampler.
        embedder: The user's embedding composite, or None.
        structured: The structured sampler, which is kept as the attribute ``chip``.
    """

    def __init__(self, above: list[Any], embedder: Any, structured: Any) -> None:
        self.above, self._embedder, self.chip = above, embedder, structured
        self._planned = 0
        self._fixed = dict(getattr(embedder, "embedding", None) or {})
        self._chains = self._mutually_coupled(list(self._fixed.values()))
        self._is_users_own = bool(self._fixed)
        self._is_known = all(keeps_reads(layer) for layer in above)

    def expect(self, variables: int) -> None:
        """Plan for models of up to this size, so that a slow finder is called only once."""
        self._planned = variables

    @property
    def is_used(self) -> bool:
        """Return whether models get these chains.

        They do not if an unknown composite is at or above the user's embedding composite. Such a
        sampler cannot be copied safely, so it searches for an embedding of each model.
        """
        return self._is_known or self._embedder is None

    @functools.cached_property
    def samplers(self) -> list[Any]:
        """Return the samplers to try in turn, each if the last refused the model's graph.

        The user's embedding composite is replaced, in a copy, by one that uses these chains.
        """
        sampler, embedder = self.above[0] if self.above else self.chip, self._embedder
        if not self.is_used or has_trait(embedder, Trait.OWN_CLIQUES):
            return [sampler]
        embedding = functools.partial(
            import_extra("dwave.system", "leap").EmbeddingComposite,
            find_embedding=self._find,
            scale_aware=getattr(embedder, "scale_aware", False),
            child_structure_search=lambda _: self.structure,
        )
        if not self._is_known:  # an unknown layer may embed the model, so try it as it is first
            return [sampler, embedding(sampler)]
        child = embedder.child if embedder else self.chip
        return [with_layer(sampler, embedder or child, embedding(child))]

    @functools.cached_property
    def capacity(self) -> int:
        """Return the most variables that a dense model can have."""
        if self._is_users_own:
            return len(self._chains)
        if self._cliques is not None:
            return len(self._cliques.largest_clique())
        nodes, edges, _ = self.structure
        size = min(len(nodes), (1 + math.isqrt(1 + 8 * len(edges))) // 2, _LARGEST_TRIED)
        while size > 1 and not self._embed(size):
            size = size * 3 // 4
        return size

    def fit(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> bool:
        """Search for an embedding of a sparse model, and return whether there is one.

        Later models of the same graph get that embedding. The options go to the finder.
        """
        if self._is_users_own:
            return self._holds(bqm.variables, bqm.quadratic)
        if has_trait(self._embedder, Trait.OWN_CLIQUES):
            return False
        nodes, edges, _ = self.structure
        if bqm.num_variables > len(nodes) or bqm.num_interactions > len(edges) * _USABLE_COUPLERS:
            return False
        if not self.is_used:
            return True
        edges = [*bqm.quadratic, *((v, v) for v in bqm.variables)]
        self._fixed = dict(self._search(edges, **options))
        return bool(self._fixed)

    def embedding(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> dict[Hashable, Any]:
        """Return a chain of qubits for each variable, or raise ``InputError`` if there is none."""
        return self._chains_for(list(bqm.variables), bqm.quadratic, **options)

    def _find(self, source: Any, _target: Any, **options: Any) -> dict[Hashable, Any]:
        """Return an embedding, as the ``find_embedding`` of an ``EmbeddingComposite`` does."""
        # EmbeddingComposite lists each variable as an edge to itself.
        labels, edges = [u for u, v in source if u == v], [(u, v) for u, v in source if u != v]
        return self._chains_for(labels, edges, **options)

    def _chains_for(
        self, labels: list[Hashable], edges: Any, **options: Any
    ) -> dict[Hashable, Any]:
        """Return the fixed embedding if it holds this graph, and otherwise a clique's chains."""
        if has_trait(self._embedder, Trait.OWN_CLIQUES):
            return dict(self._embedder.clique(labels))
        if self._holds(labels, edges):
            return {label: self._fixed[label] for label in labels}
        if not self._is_users_own and self._has_native_cliques(options):
            self._embed(len(labels))  # a small model must not get the long chains of a large one
        elif not self._is_users_own and len(self._chains) < len(labels):
            self._embed(max(len(labels), self._planned), **options)
        if len(self._chains) < len(labels):
            raise InputError(f"found no embedding of {len(labels)} variables; lower max_variables")
        return dict(zip(labels, self._chains, strict=False))

    def _holds(self, labels: Iterable[Hashable], edges: Iterable[Any]) -> bool:
        """Return whether the fixed embedding has these variables, and a coupler for each edge."""
        fixed = self._fixed
        has_labels = all(label in fixed for label in labels)
        return has_labels and all(self._are_coupled(fixed[u], fixed[v]) for u, v in edges)

    def _mutually_coupled(self, chains: list[Chain]) -> list[Chain]:
        """Return chains that form a clique. Those of a sparse model's embedding do not all."""
        clique: list[Chain] = []
        for chain in chains:
            if all(self._are_coupled(chain, other) for other in clique):
                clique.append(chain)
        return clique

    def _are_coupled(self, chain: Chain, other: Chain) -> bool:
        adjacency = self.structure.adjacency
        return any(not adjacency[qubit].isdisjoint(other) for qubit in chain)

    def _has_native_cliques(self, options: dict[str, Any]) -> bool:
        """Return whether the graph is a D-Wave topology, and the user left the finder to us."""
        has_options = options or getattr(self._embedder, "embedding_parameters", None)
        return self._has_stock_finder and not has_options and self._cliques is not None

    def _embed(self, size: int, **options: Any) -> bool:
        """Look for the chains of a clique of this size, keep them, and return whether any exist."""
        if self._has_native_cliques(options):
            found = self._cliques.find_clique_embedding(size)
        else:
            edges = list(itertools.combinations_with_replacement(range(size), 2))
            found = self._search(edges, **options)
        self._chains = list(found.values())
        return bool(found)

    def _search(self, edges: list[Any], **options: Any) -> Any:
        """Run the user's finder, or else minorminer, and return an embedding that may be empty."""
        options = getattr(self._embedder, "embedding_parameters", {}) | options
        if self._has_stock_finder:
            options = {"random_seed": 0, "timeout": _FINDER_SECONDS} | options
        return self._finder(edges, self.structure.edgelist, **options)

    @property
    def _finder(self) -> Any:
        stock = import_extra("minorminer", "leap").find_embedding
        return getattr(self._embedder, "find_embedding", stock)

    @property
    def _has_stock_finder(self) -> bool:
        return self._finder is import_extra("minorminer", "leap").find_embedding

    @functools.cached_property
    def structure(self) -> Any:
        """Return the qubits and couplers that chains may use."""
        return getattr(self._embedder, "target_structure", None) or self.chip.structure

    @functools.cached_property
    def _cliques(self) -> Any:
        """Return minorminer's table of the chip's cliques, or None if it has no known topology."""
        # busclique aborts the process on nodes that are not of the topology, as a composite's are.
        is_chip = len(layers(self.chip)) == 1
        topology = is_chip and self.chip.properties.get("topology")
        nodes, edges, _ = self.structure
        if not topology or not set(nodes) <= set(self.chip.nodelist):
            return None
        qpu_graph = import_extra("dwave.system", "leap").qpu_graph
        graph = qpu_graph(topology["type"], topology["shape"], nodes, edges)
        return import_extra("minorminer.busclique", "leap").busgraph_cache(graph)


def find_clique(sampler: Any) -> Clique | None:
    """Return a :class:`Clique` for a sampler's graph of qubits, or None if it has no such graph.

    The structured sampler may be bare or inside composites, and one of those may already embed.
    """
    chain = layers(sampler)
    for depth, layer in enumerate(chain):
        is_embedder = has_trait(layer, Trait.EMBEDS)
        if is_embedder and getattr(layer, "target_structure", True) is not None:
            below = [inner for inner in chain[depth + 1 :] if isinstance(inner, dimod.Structured)]
            return Clique(chain[: depth + 1], layer, below[0]) if below else None
        if not is_embedder and isinstance(layer, dimod.Structured):
            return Clique(chain[:depth], None, layer)
    return None
