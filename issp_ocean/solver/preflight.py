"""Try models on a simulated chip before any is sent, beside neal and random reads."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.schedule import prove
from issp_ocean.classical.state import SearchState, begin
from issp_ocean.classical.values import rank
from issp_ocean.common.extras import import_extra
from issp_ocean.common.integers import Bools
from issp_ocean.common.text import plural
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
from issp_ocean.sampling.analog import SWEEPS, AnalogAnnealer, SimulatedQPU
from issp_ocean.sampling.chain import properties_of
from issp_ocean.sampling.defaults import qpu_reads
from issp_ocean.sampling.embedding import Clique, chain_strength, find_clique
from issp_ocean.sampling.kinds import QPU
from issp_ocean.sampling.limits import estimated_microseconds
from issp_ocean.solver.preflight_report import RANDOM_READS, Comparison, Preflight
from issp_ocean.solver.requests import Request
from issp_ocean.solver.search import Search, Settings

# The chip gets many jobs, as its errors are drawn anew for each. A job has as many reads as fit a
# budget of spin flips, within the least and the most. More of any of these makes the shares more
# exact, and the report slower. So do more reads and sweeps of neal.
_JOBS, _READS, _FLIPS = 20, (5, 50), 1.25e6
_NEAL_READS = 100
_NEAL_SWEEPS, _NEAL_FLIPS = (100, 1000), 1e5  # for one read
# A model with less than this share of all possible interactions gets a search for an embedding, of
# so many seconds. That gives shorter chains than a clique's, but wastes time on a dense model.
_SPARSE, _EMBEDDING_SECONDS = 0.25, 3
# The budget of the exact search for the answer that reads are held to. More takes longer. With
# less, reads are more often held to an answer that is not the optimum.
_EXACT_WORK = 5e8
# solve's lattice reduction is random, and may find the answer with one seed and not another. Its
# plan is made with a fixed seed, so that the simulation's seed does not change what is known.
_SOLVE_SEED = 0
# Energies tie if they are within about this share of the sum of all biases. It must be above the
# error of floating point, and any more would make different energies tie.
_ENERGY_ROUNDING = 1e-14
# A problem's scores begin with whether the row is infeasible. This one is worse than any feasible
# row's and better than any other's, so an infeasible read is never good.
_NO_ANSWER = (True,)


def preflight(model: Any, sampler: Any = None, *, seed: int = 0) -> Any:
    """Show what a chip would make of a model, in a few seconds and with no job sent.

    It embeds the model, and samples it as :class:`SimulatedQPU` does, with neal, and at random.
    Print the result. It needs the ``leap`` extra, but no token.

    The simulated chip gets 20 jobs, with the chain strength that :func:`solve` would use, or
    Ocean's default for a BQM. Its reads count for fewer if the jobs disagree. To allow for sampling
    error, the advice takes the chip's share of good reads at the low end of its Wilson interval of
    two standard errors, and the random share at the high end. If no model is worth sending,
    :func:`solve` may still gain from the chip, because it sends small subproblems.

    Args:
        model: A BQM, or a :class:`Problem` to compare its formulations.
        sampler: A QPU sampler, bare or in composites, for its graph, ranges and timing. Its
            topology sets the temperature, but a :class:`SimulatedQPU` keeps its ``beta`` and
            ``error``. The default is ``SimulatedQPU()``, an ideal Zephyr graph of 4,800 qubits.
        seed: The seed of the simulation.

    Returns:
        For a BQM, a report with ``fits``, ``qubits``, ``longest_chain``, ``chain_strength``,
        ``qpu_seconds``, ``broken_chains``, ``chip_share``, ``neal_share``, ``random_share``,
        ``beats_chance``, ``is_worth_sending`` and a ``verdict``.

        For a problem, a comparison with such ``rows`` by formulation. Its ``best`` is the one with
        the most good reads, and ``recommended`` the one that is worth a job; either may be None.
        Its ``advice`` says why, and ``solve_plan`` says what :func:`solve` would send.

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
        return _compare(model, ideal_chip() if sampler is None else sampler, seed)
    if not isinstance(model, dimod.BinaryQuadraticModel):
        refuse_polynomial(model, "a BQM or a Problem")
        raise InputError(f"expected a BQM or a Problem, not {type(model).__name__}")
    if not model.num_variables:
        raise InputError("the BQM has no variables")
    clique = _clique_of(ideal_chip() if sampler is None else sampler)
    trial = _try_model(model, None, clique, {}, is_lattice=False, seed=seed)
    return trial.report(min(trial.scores, default=None))


def preflight_request(search: Search, request: Request, parameters: dict[str, Any]) -> Preflight:
    """Return the report on a job that a search would send, with these parameters.

    If the search's sampler has no graph, as in a dry run with no token, an ideal chip is used.
    """
    clique = search.adapter.clique or _clique_of(ideal_chip())
    # A neighbourhood need not hold the optimum, so its reads are judged by their energy.
    problem = None if request.neighbourhood else search.state.reduction.original
    is_lattice = request.formulation == "lattice"
    trial = _try_model(request.model, problem, clique, parameters, is_lattice, seed=0)
    if problem is None:
        return trial.report(min(trial.scores, default=None))
    exact = _short_exact_search(problem)
    return trial.report(min([_score_of(exact), *trial.scores]), exact.is_solved)


@functools.cache
def ideal_chip() -> SimulatedQPU:
    """Return the simulated chip that stands in for a QPU whose graph is not known."""
    return SimulatedQPU()


def _clique_of(sampler: Any) -> Clique:
    """Return the finder of chains for a QPU sampler's graph."""
    if (clique := find_clique(sampler)) is None:
        raise InputError(
            f"{type(sampler).__name__} has no graph of qubits; give a QPU sampler, or none"
        )
    return clique


@dataclass(frozen=True)
class _Trial:
    """Holds the scores of one model's reads, until the best score of all models is known.

    Attributes:
        figures: The report, with only the figures that do not depend on that best score.
        on_chip, annealed, at_random: The score of each read. The chip's are in the order of jobs.
        start: The score of a lattice model's start, if that is feasible.
    """

    figures: Preflight
    on_chip: Sequence[Any] = ()
    annealed: Sequence[Any] = ()
    at_random: Sequence[Any] = ()
    start: Any = None

    @property
    def scores(self) -> list[Any]:
        """Return the score of every read, and of any start."""
        start = [] if self.start is None else [self.start]
        return [*self.on_chip, *self.annealed, *self.at_random, *start]

    def report(self, good: Any, is_proven: bool | None = None) -> Preflight:
        """Return the whole report, in which a read is good if it has this score."""
        if not self.figures.fits:
            return self.figures
        is_good = np.array([score == good for score in self.on_chip])
        return dataclasses.replace(
            self.figures,
            chip_share=float(is_good.mean()),
            neal_share=self.annealed.count(good) / len(self.annealed),
            random_share=self.at_random.count(good) / len(self.at_random),
            reads=len(is_good),
            independent_reads=_independent_reads(is_good.reshape(_JOBS, -1)),
            start_is_good=self.start == good,
            is_proven=is_proven,
        )


def _independent_reads(is_good: Bools) -> float:
    """Return how many independent reads would vary as much as these, with a row for each job."""
    share, variance_of_share = is_good.mean(), is_good.mean(axis=1).var(ddof=1) / len(is_good)
    if not variance_of_share:
        return is_good.size
    return float(min(is_good.size, share * (1 - share) / variance_of_share))


def _compare(problem: Problem, sampler: Any, seed: int) -> Comparison:
    """Try each formulation of a problem, and hold the reads of all to the best answer found."""
    clique = _clique_of(sampler)
    encoded = Options(range_penalty=PRICED if problem.costs else "square")
    candidates = {"window": Options(), "qubo": encoded, "quadratized_hubo": encoded}
    if not problem.costs:
        candidates["lattice"] = Options(max_variables=_lattice_size(problem, clique))
    trials, calls = {}, {}
    for name, options in candidates.items():
        keywords = "".join(f", {key}={value!r}" for key, value in options.given().items())
        calls[name] = f"build_{name}(problem{keywords})"
        trials[name] = _try_formulation(problem, name, options, clique, seed)

    try:
        exact = _short_exact_search(problem)
        search = Search(problem, sampler, Settings(seed=_SOLVE_SEED))
        plan = _plan_in_words(search)
    except NoSolutionError:
        rows = {name: trial.report(_NO_ANSWER, is_proven=False) for name, trial in trials.items()}
        return Comparison(rows, calls, is_infeasible=True)
    start = _score_of(search.state)
    found = (score for trial in trials.values() for score in trial.scores)
    good = min([_score_of(exact), start, *found])
    is_proven = exact.is_solved or search.state.is_solved
    return Comparison(
        {name: trial.report(good, is_proven) for name, trial in trials.items()},
        calls,
        is_proven,
        solve_starts_good=search.state.is_feasible and start == good,
        solve_plan=f"solve(seed={_SOLVE_SEED}) would send {plan}.",
    )


def _short_exact_search(problem: Problem) -> SearchState:
    """Return the search state that the exact methods reach in a fixed amount of work."""
    state = begin(problem)
    prove(state, Budget(work=_EXACT_WORK))
    return state


def _scores(
    samples: dimod.SampleSet, bqm: dimod.BinaryQuadraticModel, problem: Problem | None
) -> list[Any]:
    """Return a score for each read, of which the lowest is the best.

    Reads are judged as answers to the problem or, if there is none, by their energy in the BQM.
    """
    if problem is None:
        linear, (_, _, quadratic), _ = bqm.to_numpy_vectors(sort_labels=False)
        rounding = _ENERGY_ROUNDING * (abs(linear).sum() + abs(quadratic).sum()) or 1
        return list(np.rint((samples.record.energy - bqm.offset) / rounding).tolist())
    reading = read_samples(problem, samples)
    if problem.costs:  # a priced model chooses the selection, and leaves the values to decode
        reading = reading.repaired(problem)
    totals, costs, feasible = reading.judge(problem)
    return list(zip((~feasible).tolist(), ranks_of(problem, totals, costs), strict=True))


def _score_of(state: SearchState) -> Any:
    """Return the score of a search state's incumbent."""
    return (False, rank(state.problem, state.incumbent)) if state.is_feasible else _NO_ANSWER


def _plan_in_words(search: Search) -> str:
    """Take a search as far as its first job, and return what it would send."""
    if (request := search.first_request()) is None:
        reason = "the answer with no sampler" if search.state.is_solved else "no move to try"
        return f"no job, as it has {reason}"
    count = len(request.model.variables)
    name = "subproblem" if request.neighbourhood else f"{request.formulation} model"
    model = f"a {name} of {count:,} {plural('variable', count)}"
    if search.state.is_solved and not search.adapter.has_own_loop:  # a composite may send several
        return f"one job, {model}, to let the chip match its start"
    most = int(search.default_calls(None))
    plan = f"at most {most:,} {plural('job', most)}, beginning with {model}"
    if search.plan.neighbourhood and not request.neighbourhood:
        plan += ". It does not rely on that model, but goes on to small subproblems"
    return plan


def _lattice_size(problem: Problem, clique: Clique) -> int:
    """Return the variables for a lattice model, of which each move gets at most one.

    A second variable, for the opposite move, would only halve the precision.
    """
    return max(1, min(len(problem) - 1, QPU.lattice or len(problem), clique.capacity))


def _try_formulation(
    problem: Problem, name: str, options: Options, clique: Clique, seed: int
) -> _Trial:
    """Build a formulation if it fits, and score its reads as answers to the problem."""
    with warnings.catch_warnings(action="ignore", category=PrecisionWarning):
        size = size_of(problem, name, options)
        if not 0 < size.variables <= clique.capacity:
            return _Trial(Preflight(False, size.variables))
        bqm = MAKERS[name](problem, options)
    return _try_model(bqm, problem, clique, {}, is_lattice=name == "lattice", seed=seed)


def _try_model(
    bqm: dimod.BinaryQuadraticModel,
    problem: Problem | None,
    clique: Clique,
    parameters: dict[str, Any],
    is_lattice: bool,
    seed: int,
) -> _Trial:
    """Embed a model, and score its reads on the simulated chip, from neal, and at random.

    Args:
        bqm: The model.
        problem: The problem whose answers its reads are, or None to judge them by their energy.
        clique: The finder of chains on the chip.
        parameters: Those of the job that would be sent.
        is_lattice: Whether it is a lattice model, which gets weaker chains.
        seed: The seed of all three samplers.
    """
    count = bqm.num_variables
    is_sparse = bqm.num_interactions < _SPARSE * count**2 / 2 or count > clique.capacity
    has_own_chains = is_sparse and clique.fit(bqm, timeout=_EMBEDDING_SECONDS)
    if not has_own_chains and count > clique.capacity:
        return _Trial(Preflight(False, count))
    embedding = import_extra("dwave.embedding", "leap")
    chains = embedding.EmbeddedStructure(clique.structure.edgelist, clique.embedding(bqm))
    strength = parameters.get("chain_strength") or chain_strength(bqm.spin, is_lattice)
    if isinstance(strength, Mapping) and (missing := bqm.variables - strength.keys()):
        raise InputError(f"chain_strength has no value for the variable {min(missing)!r}")
    embedded = chains.embed_bqm(bqm, chain_strength=strength, smear_vartype=dimod.SPIN)

    qubits, properties = embedded.num_variables, properties_of(clique.chip)
    job = parameters | {
        "num_reads": parameters.get("num_reads") or qpu_reads(properties, parameters)
    }
    chip, reads = AnalogAnnealer(properties, seed), int(np.clip(_FLIPS / SWEEPS / qubits, *_READS))
    auto_scale = job.get("auto_scale") in (None, True)
    raw = [chip.sample(embedded, reads, auto_scale) for _ in range(_JOBS)]
    on_chip = embedding.unembed_sampleset(
        dimod.concatenate(raw), chains, bqm, chain_break_fraction=True
    )
    sweeps = int(np.clip(_NEAL_FLIPS / count, *_NEAL_SWEEPS))
    with warnings.catch_warnings(action="ignore"):  # neal warns if every bias is 0
        annealed = SimulatedAnnealingSampler().sample(
            bqm, num_reads=_NEAL_READS, num_sweeps=sweeps, seed=seed
        )
    at_random = dimod.RandomSampler().sample(bqm, num_reads=RANDOM_READS, seed=seed)
    figures = Preflight(
        fits=True,
        variables=count,
        qubits=qubits,
        longest_chain=max(map(len, chains.values())),
        chain_strength=max(strength.values()) if isinstance(strength, Mapping) else strength,
        qpu_seconds=estimated_microseconds(clique.chip, qubits, job) / 1e6 or None,
        broken_chains=float(on_chip.record.chain_break_fraction.mean()),
        job_reads=job["num_reads"],
    )
    scores = [_scores(samples, bqm, problem) for samples in (on_chip, annealed, at_random)]
    trial = _Trial(figures, *scores)
    if problem is not None and (start := lattice_start(problem, bqm.variables)):
        return dataclasses.replace(trial, start=(False, rank(problem, start)))
    return trial
