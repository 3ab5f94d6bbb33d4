"""One clique embedding for all calls to a QPU. Every model here is dense, so a clique fits it."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import dimod

from issp_ocean.errors import InputError
from issp_ocean.extras import import_extra
from issp_ocean.samplers.chain import is_a, layers, properties_of, with_layer


class Clique:
    """The chains of a complete graph on a chip. Find one with :func:`find_clique`.

    Attributes:
        sampler: The user's sampler, made to embed with these chains.
        chip: The structured sampler that gets the embedded model.
        planned: The largest model to expect, so that the first embedding holds it.
    """

    def __init__(self, sampler: Any, embedder: Any, chip: Any) -> None:
        self.chip, self._embedder = chip, embedder
        self.planned = 0
        self._fixed = dict(getattr(embedder, "embedding", None) or {})
        self._chains: list[Sequence[Hashable]] = list(self._fixed.values())
        if is_a(embedder, "DWaveCliqueSampler"):  # it caches its own cliques
            self.sampler = sampler
            return
        composite = import_extra("dwave.system", "leap").EmbeddingComposite(
            chip, find_embedding=self._find, scale_aware=getattr(embedder, "scale_aware", False)
        )
        self.sampler = with_layer(sampler, embedder or chip, composite)

    @functools.cached_property
    def capacity(self) -> int:
        """The most variables that a dense model can have."""
        if self._fixed:
            return len(self._fixed)
        if self._graph is not None:
            return len(self._busclique.busgraph_cache(self._graph).largest_clique())
        size = min(len(self._structure.nodelist), 64)
        while size > 1 and not self._embed(size):
            size = size * 3 // 4
        return size

    def embedding(self, variables: Iterable[Hashable], **options: Any) -> dict[Hashable, Any]:
        """A chain for each variable."""
        labels = list(variables)
        if all(label in self._fixed for label in labels):
            return {label: self._fixed[label] for label in labels}
        if len(self._chains) < len(labels):
            self._embed(max(len(labels), self.planned), **options)
        if len(self._chains) < len(labels):
            raise InputError(f"found no embedding of {len(labels)} variables; lower max_variables")
        return dict(zip(labels, self._chains, strict=False))

    def _find(self, source: Any, _target: Any, **options: Any) -> dict[Hashable, Any]:
        # EmbeddingComposite lists each variable as an edge to itself.
        return self.embedding((u for u, v in source if u == v), **options)

    def _embed(self, size: int, **options: Any) -> bool:
        stock = import_extra("minorminer", "leap").find_embedding
        finder = getattr(self._embedder, "find_embedding", stock)
        options = getattr(self._embedder, "embedding_parameters", {}) | options
        if finder is stock and not options and self._graph is not None:
            found = self._busclique.busgraph_cache(self._graph).find_clique_embedding(size)
        else:  # the user chose how to embed, or this is no D-Wave topology
            edges = list(itertools.combinations_with_replacement(range(size), 2))
            seed = {"random_seed": 0, "timeout": 10} if finder is stock else {}
            found = finder(edges, self._structure.edgelist, **(seed | options))
        self._chains = list(found.values())
        return bool(found)

    @functools.cached_property
    def _structure(self) -> Any:
        return dimod.child_structure_dfs(self.chip)

    @functools.cached_property
    def _graph(self) -> Any:
        topology = properties_of(self.chip).get("topology")
        if topology is None:
            return None
        nodes, edges, _ = self._structure
        qpu_graph = import_extra("dwave.system", "leap").qpu_graph
        return qpu_graph(topology["type"], topology["shape"], nodes, edges)

    @property
    def _busclique(self) -> Any:
        return import_extra("minorminer.busclique", "leap")


def find_clique(sampler: Any) -> Clique | None:
    """The clique of a sampler that needs an embedding, with or without a composite for it."""
    for layer in layers(sampler):
        if is_a(layer, "EmbeddingComposite", "DWaveCliqueSampler"):
            if any(isinstance(inner, dimod.Structured) for inner in layers(layer.child)):
                return Clique(sampler, layer, layer.child)
        elif isinstance(layer, dimod.Structured):
            return Clique(sampler, None, layer)
    return None
