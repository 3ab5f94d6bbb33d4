"""Set up the search of a CQM, for a driver to run.

Before any call, this fits the first model to the child sampler's limits, rehearses it if the child
gets only one job, and tries the trivial points. The first model is the *kernel*: the variables of
low reduced cost, with the others fixed. ``run.py`` then takes the steps.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol

import dimod
import neal
import numpy as np

from issp_ocean.composites.cqm.penalties.model import Penalised, graph, model
from issp_ocean.composites.cqm.penalties.prepare import Prepared, prepare
from issp_ocean.composites.cqm.program.completion import Completer, find_linear_once_fixed
from issp_ocean.composites.cqm.program.evaluate import Evaluation
from issp_ocean.composites.cqm.search.rounds import first_model
from issp_ocean.composites.cqm.search.run import Run
from issp_ocean.composites.driver import Driver
from issp_ocean.errors import InputError
from issp_ocean.polynomials.samples import as_sampleset
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.kinds import QPU
from issp_ocean.sampling.loop import Loop
from issp_ocean.sampling.parameters import names_variables

# A rehearsal samples about so many terms in all, so a large model gets fewer calls to neal, within
# these limits. More calls give better weights, and delay the paid job.
_REHEARSED_TERMS, _REHEARSAL_CALLS = 10**7, (3, 30)
# In a rehearsal, so many of the lowest reads must all be feasible. More is safer, but needs weights
# that hide more of the objective.
_LOWEST_READS = 12


class ModelOptions(Protocol):
    """The arguments of :class:`SlackFreeComposite` that decide how a CQM becomes a BQM."""

    encoding: str
    cap: int | None
    max_terms: int
    max_variables: int | None


class CQMSearch:
    """This is the search of one CQM, in the form that a :class:`Driver` runs.

    Args:
        cqm: The user's model.
        settings: How to encode the CQM, and how large a model may be.
        driver: Holds the loop that calls the child, and the random generator.
        fill: Whether to add the best trivial point and the rows of LP completion.
        starts: Rows in the CQM's variables to start from, if any.
    """

    def __init__(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        settings: ModelOptions,
        driver: Driver,
        fill: bool,
        starts: dimod.SampleSet | None,
    ) -> None:
        self._prepared = prepared = _prepare(cqm, settings, fill)
        loop, kind = driver.loop, driver.loop.adapter.kind
        kernel, subproblem_bits = _fit(prepared, settings, loop.adapter)
        _check_childs_states(loop.adapter.parameters, cqm, kernel.bits.labels)
        self._may_be_feasible = prepared.bound.lower_bound < math.inf
        gets_one_job = kind.is_paid and kind.calls == 1
        if gets_one_job and self._may_be_feasible and len(kernel.bits.constraints):
            kernel = rehearsed(prepared, kernel, driver.rng)
        self._run = Run(prepared, kernel, subproblem_bits, loop, driver.rng)
        self._results, self._starts = self._run.state.results, starts
        # A solver around this search has its own start, and would credit the point to the sampler.
        self._tries_trivial_points = fill and self._may_be_feasible and loop.outer is None

    @property
    def is_done(self) -> bool:
        """Return whether it is proven that no row is feasible, or that none is better."""
        return not self._may_be_feasible or self._run.is_done

    @property
    def gap(self) -> float:
        """Return the best feasible energy's distance from the proven bound, as a share of it."""
        return self._prepared.bound.gap(self._results.best_energy)

    def has_reached(self, energy: float) -> bool:
        """Return whether a feasible row has this energy or a lower one."""
        best_energy = float(self._results.best_energy)
        return best_energy < math.inf and best_energy <= energy

    def start(self) -> None:
        """Take the user's rows, and the best feasible point with all variables at a bound or 0."""
        if self._starts is not None:
            self._run.state.start_from(self._prepared.given.rows_of(self._starts))
        if self._tries_trivial_points:
            self._results.add(best_trivial_row(self._prepared), is_filled=True, is_trivial=True)

    def step(self) -> None:
        """Sample the next model, and learn from its reads."""
        self._run.step()

    def sampleset(self, info: dict[str, Any]) -> dimod.SampleSet:
        """Return the rows so far, with the Lagrange multipliers and the bound in their ``info``."""
        bound = self._prepared.bound.info(self._results.best_energy)
        return self._results.sampleset(info | {"prices": self._prepared.multipliers()} | bound)

    def warn_about_result(self) -> None:
        """Warn if no row is feasible, and say whether that is proven."""
        if not self._prepared.bound.warn_if_infeasible():
            advice = "There may be no such row; or else try more calls"
            self._results.warn_if_none_is_feasible(advice)


def _prepare(cqm: dimod.ConstrainedQuadraticModel, settings: ModelOptions, fill: bool) -> Prepared:
    is_whole_needed = settings.max_variables is None
    return prepare(cqm, settings.encoding, settings.cap, settings.max_terms, fill, is_whole_needed)


def _check_childs_states(
    parameters: Mapping[str, Any], cqm: dimod.ConstrainedQuadraticModel, bits: Sequence[Hashable]
) -> None:
    """Raise InputError if ``initial_states`` cover neither the CQM nor the child's model.

    States are among the child's parameters only if they lack some variable of the CQM.
    """
    if parameters.get("initial_states") is None:
        return
    labels = as_sampleset(parameters["initial_states"]).variables
    is_unlabelled = list(labels) == list(range(len(bits)))
    if is_unlabelled or set(bits) <= {*labels, *(parameters.get("fixed_variables") or ())}:
        return
    missing = next(label for label in cqm.variables if label not in labels)
    raise InputError(
        f"initial_states has no value for the CQM's variable {missing!r}. If the CQM came from "
        "poly_to_cqm, pass the rows that sample_cqm returned, from before invert"
    )


def _fit(prepared: Prepared, settings: ModelOptions, adapter: Adapter) -> tuple[Penalised, float]:
    """Return a kernel that the child can take, and the most bits for a subproblem.

    That number is 0 if the child must get the same variables in every call.
    """
    most_bits = settings.max_variables or math.inf
    # A parameter that names variables holds for one model only, as does a sparse model's embedding.
    has_subproblems = not names_variables(adapter.parameters)
    kernel = first_model(prepared, most_bits) if has_subproblems else prepared.kernel(most_bits)
    if len(kernel.bits) <= adapter.most_in_a_dense_model:
        most_bits = min(most_bits, adapter.most_in_a_dense_model)
    else:
        most_bits = min(most_bits, adapter.subproblem_size)
        is_small = prepared.size_of(kernel.bits).terms <= settings.max_terms
        if is_small and adapter.takes_sparse(graph(kernel.bits)):
            has_subproblems = has_subproblems and adapter.clique is None
        else:
            kernel = prepared.kernel(most_bits)
    prepared.check_size(kernel.bits)
    adapter.expect(int(min(most_bits, len(prepared.whole.bits))))
    if adapter.kind.name == QPU.name:  # Long chains would make a subproblem imprecise.
        most_bits = min(most_bits, adapter.kind.neighbourhood)
    return kernel, most_bits if has_subproblems else 0


def least_time(
    settings: ModelOptions, cqm: dimod.ConstrainedQuadraticModel, adapter: Adapter
) -> float | None:
    """Return the least time limit that the child accepts for the first model, if it has one."""
    if not adapter.kind.is_paid:
        return None
    kernel, _ = _fit(_prepare(cqm, settings, fill=True), settings, adapter)
    return adapter.least_time(model(kernel))


def best_trivial_row(prepared: Prepared) -> Evaluation:
    """Return the best feasible row that needs no search, or no row if there is none.

    The trivial points have every variable at its lower bound, at its upper bound, or as near 0 as
    it can be. Each is also tried after a linear programme has set its continuous variables.
    """
    program, evaluate = prepared.program, prepared.evaluate
    nearest_to_zero = np.zeros(len(program.lower)).clip(program.lower, program.upper)
    points = np.unique([program.lower, program.upper, nearest_to_zero], axis=0)
    completer = Completer(program, find_linear_once_fixed(program), evaluate)
    completed, _ = completer.fill(points, np.inf)
    found = Evaluation.joined([evaluate(points), completed])
    return found.where(found.is_feasible).best()


def rehearsed(prepared: Prepared, kernel: Penalised, rng: np.random.Generator) -> Penalised:
    """Return the kernel with the penalties under which neal's lowest reads were most feasible.

    The first model's ground state often lies just past a constraint. Among many reads that does no
    harm, but a hybrid solver may return that state alone. So neal samples the model first, and its
    lowest reads move the Lagrange multipliers and the weights. They are then thrown away.
    """
    calls = int(np.clip(_REHEARSED_TERMS / prepared.size_of(kernel.bits).terms, *_REHEARSAL_CALLS))
    # These calls are free, so the loop is given no outer one whose limit they would count toward.
    loop = Loop(Adapter(neal.Neal(), "qubo", {}, None), 0, math.inf, calls, lambda: calls)
    run = Run(prepared, kernel, 0, loop, rng, wanted_share=1)
    best, best_share, streak = kernel, -1.0, 0
    for _ in range(calls):
        penalised = run.rounds.lagrangian.penalised
        run.step(_LOWEST_READS)
        if run.state.feasible_share >= best_share:
            best, best_share = penalised, run.state.feasible_share
        streak = streak + 1 if run.state.feasible_share == 1 else 0
        if streak == 2:  # Once may be luck.
            break
    return best
