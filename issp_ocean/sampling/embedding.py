"""Embeddings for the calls to a QPU: a clique for each size, since most models are dense."""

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

_LARGEST_TRIED = 64  # on a graph that is no D-Wave topology
_FINDER_SECONDS = 10
_USABLE_COUPLERS = 0.5
_TORQUE_PREFACTOR = 0.8  # Ocean's own 1.414 leaves too little of the range to the model


def chain_strength(bqm: dimod.BinaryQuadraticModel) -> float:
    """For Ocean's parameter of this name, from the model in spins."""
    strengths = import_extra("dwave.embedding.chain_strength", "leap")
    return float(strengths.uniform_torque_compensation(bqm, None, _TORQUE_PREFACTOR))


class Clique:
    """The chains of a complete graph on a structured sampler. Find one with :func:`find_clique`.

    Attributes:
        above: The user's layers down to the one that embeds, or else down to the structured one.
        chip: The structured sampler.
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
        """Whether models get these chains. Else the user's own embedder searches for each."""
        return self._is_known or self._embedder is None

    @functools.cached_property
    def samplers(self) -> list[Any]:
        """What to call. The first gives way to a second if a model does not fit its graph."""
        sampler, embedder = self.above[0] if self.above else self.chip, self._embedder
        if not self.is_used or has_trait(embedder, Trait.OWN_CLIQUES):
            return [sampler]
        embedding = functools.partial(
            import_extra("dwave.system", "leap").EmbeddingComposite,
            find_embedding=self._find,
            scale_aware=getattr(embedder, "scale_aware", False),
            child_structure_search=lambda _: self.structure,
        )
        if not self._is_known:  # one of these layers may do its own embedding
            return [sampler, embedding(sampler)]
        child = embedder.child if embedder else self.chip
        return [with_layer(sampler, embedder or child, embedding(child))]

    @functools.cached_property
    def capacity(self) -> int:
        """The most variables that a dense model can have."""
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
        """Whether a graph that no clique holds embeds. If so, its models get that embedding."""
        if self._is_users_own:
            return self._holds(bqm.variables, bqm.quadratic)
        if has_trait(self._embedder, Trait.OWN_CLIQUES):
            return False
        nodes, edges, _ = self.structure
        # Chains take up most couplers, so a denser graph would only cost the whole search time.
        if bqm.num_variables > len(nodes) or bqm.num_interactions > len(edges) * _USABLE_COUPLERS:
            return False
        if not self.is_used:
            return True
        edges = [*bqm.quadratic, *((v, v) for v in bqm.variables)]
        self._fixed = dict(self._search(edges, **options))
        return bool(self._fixed)

    def embedding(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> dict[Hashable, Any]:
        """A chain for each variable."""
        return self._chains_for(list(bqm.variables), bqm.quadratic, **options)

    def _find(self, source: Any, _target: Any, **options: Any) -> dict[Hashable, Any]:
        # EmbeddingComposite lists each variable as an edge to itself.
        labels, edges = [u for u, v in source if u == v], [(u, v) for u, v in source if u != v]
        return self._chains_for(labels, edges, **options)

    def _chains_for(
        self, labels: list[Hashable], edges: Any, **options: Any
    ) -> dict[Hashable, Any]:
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
        """Whether the fixed embedding has these variables, and a coupler for each edge."""
        fixed = self._fixed
        has_labels = all(label in fixed for label in labels)
        return has_labels and all(self._are_coupled(fixed[u], fixed[v]) for u, v in edges)

    def _mutually_coupled(self, chains: list[Chain]) -> list[Chain]:
        """A clique among them. A fixed embedding may have been made for a sparse model."""
        clique: list[Chain] = []
        for chain in chains:
            if all(self._are_coupled(chain, other) for other in clique):
                clique.append(chain)
        return clique

    def _are_coupled(self, chain: Chain, other: Chain) -> bool:
        adjacency = self.structure.adjacency
        return any(not adjacency[qubit].isdisjoint(other) for qubit in chain)

    def _has_native_cliques(self, options: dict[str, Any]) -> bool:
        """Or else the user chose how to embed, or this is no D-Wave topology."""
        has_options = options or getattr(self._embedder, "embedding_parameters", None)
        return self._has_stock_finder and not has_options and self._cliques is not None

    def _embed(self, size: int, **options: Any) -> bool:
        if self._has_native_cliques(options):
            found = self._cliques.find_clique_embedding(size)
        else:
            edges = list(itertools.combinations_with_replacement(range(size), 2))
            found = self._search(edges, **options)
        self._chains = list(found.values())
        return bool(found)

    def _search(self, edges: list[Any], **options: Any) -> Any:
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
        return getattr(self._embedder, "target_structure", None) or self.chip.structure

    @functools.cached_property
    def _cliques(self) -> Any:
        # Only a chip's own nodes have its topology. On any others, busclique aborts the process.
        is_chip = len(layers(self.chip)) == 1
        topology = is_chip and self.chip.properties.get("topology")
        nodes, edges, _ = self.structure
        if not topology or not set(nodes) <= set(self.chip.nodelist):
            return None
        qpu_graph = import_extra("dwave.system", "leap").qpu_graph
        graph = qpu_graph(topology["type"], topology["shape"], nodes, edges)
        return import_extra("minorminer.busclique", "leap").busgraph_cache(graph)


def find_clique(sampler: Any) -> Clique | None:
    """The clique of a sampler that needs an embedding, with or without a composite for it."""
    chain = layers(sampler)
    for depth, layer in enumerate(chain):
        is_embedder = has_trait(layer, Trait.EMBEDS)
        if is_embedder and getattr(layer, "target_structure", True) is not None:
            below = [inner for inner in chain[depth + 1 :] if isinstance(inner, dimod.Structured)]
            return Clique(chain[: depth + 1], layer, below[0]) if below else None
        if not is_embedder and isinstance(layer, dimod.Structured):
            return Clique(chain[:depth], None, layer)
    return None
