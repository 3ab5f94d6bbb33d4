"""Try models on a simulated chip before any is sent, beside neal and random reads."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.schedule import prove
from issp_ocean.classical.state import begin
from issp_ocean.classical.values import rank
from issp_ocean.common.extras import import_extra
from issp_ocean.errors import (
    InputError,
    NoSolutionError,
    PrecisionWarning,
    check_integer,
    refuse_polynomial,
)
from issp_ocean.models.decode import ranks_of
from issp_ocean.models.formulations import MAKERS
from issp_ocean.models.options import Options
from issp_ocean.models.read_samples import lattice_start, read_samples
from issp_ocean.models.size import size_of
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.problem import Problem
from issp_ocean.sampling.analog import SWEEPS, AnalogAnnealer
from issp_ocean.sampling.defaults import qpu_reads
from issp_ocean.sampling.embedding import Clique, chain_strength, find_clique
from issp_ocean.sampling.kinds import QPU
from issp_ocean.solver.preflight_report import Comparison, Preflight

_IDEAL_ZEPHYR = [12, 4]  # Advantage2's graph, with no broken qubit
# The chip is programmed several times, as its errors are drawn anew each time. Each job has as many
# reads as fit a budget of spin flips, within the least and the most. More of any of these makes the
# shares more exact, and the report slower. So do more reads and sweeps of the two controls.
_PROGRAMMINGS, _READS, _FLIPS = 5, (20, 200), 5e6
_NEAL_READS, _RANDOM_READS = 100, 5000
_NEAL_SWEEPS, _NEAL_FLIPS = (100, 1000), 1e5  # for one read
# A model with less than this share of all possible interactions gets a search for an embedding, of
# so many seconds. That gives shorter chains than a clique's, but wastes time on a dense model.
_SPARSE, _EMBEDDING_SECONDS = 0.25, 3
# The budget of the exact search for the answer that reads are held to. More takes longer. With
# less, reads are more often held to an answer that is not the optimum.
_EXACT_WORK = 5e8

# Gives each row of a sample set a score, of which the lowest is the best.
Score = Callable[[dimod.SampleSet], list[Any]]


def preflight(model: Any, sampler: Any = None, *, seed: int = 0) -> Any:
    """Show what a chip would make of a model, in a few seconds and with no job sent.

    It embeds the model, and samples it on a simulated analog chip, with neal, and at random.
    Print the result. It needs the ``leap`` extra, but no token.

    Args:
        model: A BQM, or a :class:`Problem` to compare its formulations.
        sampler: A QPU sampler, bare or in composites, for its graph and its timing. The default
            is an ideal Zephyr graph of 4,800 qubits.
        seed: For the simulation.

    Returns:
        For a BQM, a report with ``fits``, ``qubits``, ``longest_chain``, ``chain_strength``,
        ``qpu_seconds``, ``broken_chains``, ``chip_share``, ``neal_share``, ``random_share`` and
        ``beats_chance``. For a problem, one with such ``rows`` by formulation, and the ``best``.

    Raises:
        InputError: If the model is neither of these, or the sampler has no graph of qubits.
        ImportError: If the ``leap`` extra is not installed.

    Examples:
        >>> report = issp.preflight(issp.build_window(issp.Problem([20, 30], [25, 34], 33)))
        >>> report.fits, report.variables
        (True, 2)
    """
    seed = check_integer("seed", seed)
    if isinstance(model, Problem):
        return _compare(model, _clique_of(sampler), seed)
    if not isinstance(model, dimod.BinaryQuadraticModel):
        refuse_polynomial(model, "a BQM or a Problem")
        raise InputError(f"expected a BQM or a Problem, not {type(model).__name__}")
    return preflight_bqm(model, sampler, {}, seed)


def preflight_bqm(
    bqm: dimod.BinaryQuadraticModel, sampler: Any, parameters: dict[str, Any], seed: int = 0
) -> Preflight:
    """Return the report on a BQM, for a job with these parameters."""
    if not bqm.num_variables:
        raise InputError("the BQM has no variables")
    linear, (_, _, quadratic), _ = bqm.to_numpy_vectors(sort_labels=False)
    rounding = 1e-14 * (abs(linear).sum() + abs(quadratic).sum()) or 1

    def score(samples: dimod.SampleSet) -> list[Any]:
        return list(np.rint((samples.record.energy - bqm.offset) / rounding).tolist())

    return _simulate(bqm, _clique_of(sampler), parameters, score, None, seed)


def _clique_of(sampler: Any) -> Clique:
    """Return the finder of chains for a QPU sampler's graph, or else for an ideal chip's."""
    if (clique := find_clique(_ideal_chip() if sampler is None else sampler)) is None:
        raise InputError(
            f"{type(sampler).__name__} has no graph of qubits; give a QPU sampler, or none"
        )
    return clique


@functools.cache
def _ideal_chip() -> Any:
    mock = import_extra("dwave.system.testing", "leap").MockDWaveSampler
    return mock(topology_type="zephyr", topology_shape=_IDEAL_ZEPHYR)


def _compare(problem: Problem, clique: Clique, seed: int) -> Comparison:
    """Build each formulation of a problem, and return the reports on them all."""
    best = None
    with contextlib.suppress(NoSolutionError):
        prove(state := begin(problem), Budget(work=_EXACT_WORK))
        best = (False, rank(problem, state.incumbent)) if state.is_feasible else None

    def score(samples: dimod.SampleSet) -> list[Any]:
        reading = read_samples(problem, samples)
        if problem.costs:  # a priced model leaves the values to decode
            reading = reading.repaired(problem)
        totals, costs, feasible = reading.judge(problem)
        return list(zip((~feasible).tolist(), ranks_of(problem, totals, costs), strict=True))

    encoded = Options(range_penalty=PRICED if problem.costs else "square")
    candidates = {"window": Options(), "qubo": encoded, "quadratized_hubo": encoded}
    if not problem.costs:
        candidates["lattice"] = Options(max_variables=_lattice_size(problem, clique))
    rows, calls = {}, {}
    for name, options in candidates.items():
        keywords = "".join(f", {key}={value!r}" for key, value in options.given().items())
        calls[name] = f"build_{name}(problem{keywords})"
        with warnings.catch_warnings(action="ignore", category=PrecisionWarning):
            size = size_of(problem, name, options)
            if not 0 < size.variables <= clique.capacity:
                rows[name] = Preflight(False, size.variables)
                continue
            bqm = MAKERS[name](problem, options)
        start = lattice_start(problem, bqm.variables)
        is_good = start is not None and (False, rank(problem, start)) == best
        # With no feasible answer known, no read that is not feasible may count as good.
        report = _simulate(bqm, clique, {}, score, best or (True,), seed)
        rows[name] = dataclasses.replace(report, start_is_good=is_good)
    return Comparison(rows, calls)


def _lattice_size(problem: Problem, clique: Clique) -> int:
    """Return the variables for a lattice model, of which each move gets at most one.

    A second variable, for the opposite move, would only halve the precision.
    """
    return max(1, min(len(problem) - 1, QPU.lattice or len(problem), clique.capacity))


def _simulate(
    bqm: dimod.BinaryQuadraticModel,
    clique: Clique,
    parameters: dict[str, Any],
    score: Score,
    best_known: Any,
    seed: int,
) -> Preflight:
    """Embed a model, sample it on the chip and with both controls, and return the report.

    A read is good if its score is the lowest of all reads' and of ``best_known``.
    """
    count = bqm.num_variables
    is_sparse = bqm.num_interactions < _SPARSE * count**2 / 2 or count > clique.capacity
    has_own_chains = is_sparse and clique.fit(bqm, timeout=_EMBEDDING_SECONDS)
    if not has_own_chains and count > clique.capacity:
        return Preflight(False, count)
    embedding = import_extra("dwave.embedding", "leap")
    chains = embedding.EmbeddedStructure(clique.structure.edgelist, clique.embedding(bqm))
    strength = parameters.get("chain_strength") or chain_strength(bqm.spin)
    embedded = chains.embed_bqm(bqm, chain_strength=strength, smear_vartype=dimod.SPIN)

    qubits, chip = embedded.num_variables, AnalogAnnealer(seed)
    reads = int(np.clip(_FLIPS / SWEEPS / qubits, *_READS))
    raw = dimod.concatenate([chip.sample(embedded, reads) for _ in range(_PROGRAMMINGS)])
    on_chip = embedding.unembed_sampleset(raw, chains, bqm, chain_break_fraction=True)
    sweeps = int(np.clip(_NEAL_FLIPS / count, *_NEAL_SWEEPS))
    with warnings.catch_warnings(action="ignore"):  # of a model whose biases are all 0
        annealed = SimulatedAnnealingSampler().sample(
            bqm, num_reads=_NEAL_READS, num_sweeps=sweeps, seed=seed
        )
    at_random = dimod.RandomSampler().sample(bqm, num_reads=_RANDOM_READS, seed=seed)
    scores = [score(samples) for samples in (on_chip, annealed, at_random)]
    best = min([*map(min, scores), *([] if best_known is None else [best_known])])
    chip_share, neal_share, random_share = (each.count(best) / len(each) for each in scores)
    return Preflight(
        True,
        count,
        qubits,
        max(map(len, chains.values())),
        strength,
        _qpu_seconds(clique.chip, qubits, parameters),
        float(on_chip.record.chain_break_fraction.mean()),
        chip_share,
        neal_share,
        random_share,
        len(on_chip),
    )


def _qpu_seconds(chip: Any, qubits: int, parameters: dict[str, Any]) -> float | None:
    """Return a Leap solver's estimate of a job's access time, or None if it gives none."""
    estimate = getattr(getattr(chip, "solver", None), "estimate_qpu_access_time", None)
    if estimate is None or not chip.properties.get("problem_timing_data"):
        return None
    job = {"num_reads": qpu_reads(chip.properties, parameters)} | parameters
    return float(estimate(qubits, **job)) / 1e6
