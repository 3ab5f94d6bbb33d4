import itertools

import dimod
import minorminer
import neal
import pytest
from dwave.system import (
    AutoEmbeddingComposite,
    EmbeddingComposite,
    FixedEmbeddingComposite,
    LazyFixedEmbeddingComposite,
)
from minorminer import busclique

import issp_ocean as issp
from tests.helpers import WORKED
from tests.sampling.test_spending import Chip

pytestmark = pytest.mark.usefixtures("brief_proofs")
HARD = issp.generators.sparse(200, seed=0)


def chip(topology="pegasus"):
    """A small chip with broken qubits, which refuses any model that does not fit its graph."""
    shape = {"pegasus": [3], "zephyr": [2, 4]}[topology]
    return issp.SimulatedQPU(topology, shape, seed=0, broken_nodes=range(7, 160, 23))


@pytest.mark.parametrize(
    ("wrap", "topology"),
    [
        (lambda qpu: qpu, "pegasus"),
        (lambda qpu: qpu, "zephyr"),
        (EmbeddingComposite, "zephyr"),
        (AutoEmbeddingComposite, "pegasus"),
        (LazyFixedEmbeddingComposite, "zephyr"),
        (dimod.TrackingComposite, "pegasus"),
        (lambda qpu: dimod.TruncateComposite(EmbeddingComposite(qpu), 50), "pegasus"),
    ],
)
def test_a_qpu_however_it_is_wrapped(wrap, topology):
    qpu = chip(topology)
    solution = issp.solve(WORKED, wrap(qpu), seed=0)
    assert (solution.total, solution.found_by) == (100, "sampler")
    assert "chain_break_fraction" in solution.sampleset.data_vectors
    assert (
        solution.sampleset.info["timing"]
        and solution.sampleset.info["problem_label"] == "issp-ocean"
    )

    solution = issp.solve(HARD, wrap(qpu), seed=0, max_seconds=600, num_reads=20)
    assert (solution.sampler_calls, solution.found_by) == (5, "sampler")
    assert len(solution.sampleset.variables) <= len(
        busclique.busgraph_cache(qpu.to_networkx_graph()).largest_clique()
    )


def test_one_embedding_serves_all_calls():
    searches = []

    def find_embedding(source, target, **options):
        searches.append(options)
        return minorminer.find_embedding(source, target, **options)

    composite = EmbeddingComposite(chip(), find_embedding, {"random_seed": 1})
    tracked = dimod.TrackingComposite(composite)
    issp.solve(HARD, tracked, max_variables=6, max_calls=7, num_reads=5, label="mine")
    assert searches == [{"random_seed": 1}] and composite.find_embedding is find_embedding
    assert [given["label"] for given in tracked.inputs] == ["mine"] * 7


def test_a_fixed_embedding_is_kept():
    qpu = Chip()
    embedding = busclique.find_clique_embedding(6, qpu.to_networkx_graph(), use_cache=False)
    issp.solve(HARD, FixedEmbeddingComposite(qpu, embedding), num_reads=5, seed=0)
    used = {qubit for model in qpu.models for qubit in model.variables}
    assert used == set(itertools.chain(*embedding.values()))


def test_a_structure_that_is_no_chip():
    edges = list(itertools.combinations(range(5), 2))
    sampler = dimod.StructureComposite(neal.Neal(), list(range(5)), edges)
    assert issp.solve(issp.generators.psix(200, seed=0), sampler, seed=0).optimal


def test_a_qubo_past_the_clique_goes_as_neighbourhoods():
    solution = issp.solve(HARD, chip(), formulation="qubo", seed=0, num_reads=20)
    assert solution.found_by == "sampler" and "core.select.0" in solution.sampleset.variables
