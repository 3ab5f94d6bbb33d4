"""Fit a CQM's first model to the child sampler, and search until a limit is reached."""

import math
from typing import Any, Protocol

import dimod
import numpy as np

from issp_ocean.cqm.penalties.model import Penalised, graph, model
from issp_ocean.cqm.penalties.prepare import Prepared, prepare
from issp_ocean.cqm.search.rehearse import rehearsed
from issp_ocean.cqm.search.rounds import first_model
from issp_ocean.cqm.search.run import Run
from issp_ocean.cqm.search.trivial import best_trivial_row
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.composites import keeping_rows
from issp_ocean.samplers.kinds import QPU
from issp_ocean.samplers.loop import Loop
from issp_ocean.samplers.variable_parameters import names_variables


class ModelOptions(Protocol):
    """The arguments of :class:`SlackFreeComposite` that decide how a CQM becomes a BQM."""

    encoding: str
    cap: int | None
    max_terms: int
    max_variables: int | None


def sample_in_calls(
    settings: ModelOptions,
    cqm: dimod.ConstrainedQuadraticModel,
    loop: Loop,
    fill: bool,
    starts: dimod.SampleSet | None,
    seed: int | None,
    progress_bar: bool | None,
    info: dict[str, Any],
) -> dimod.SampleSet:
    """Search a CQM, and return the sample set that ``sample_cqm`` describes.

    Args:
        settings: How to encode the CQM, and how large a model may be.
        cqm: The user's model.
        loop: The loop that calls the child, and holds the limits on calls and time.
        fill: Whether to add the best trivial point and the rows of LP completion.
        starts: Rows in the CQM's variables to start from, if any.
        seed: The seed of the search, which also draws the child's seeds.
        progress_bar: Whether to show a bar. With None, one is shown on a terminal.
        info: Entries to add to the sample set's ``info``.
    """
    prepared, rng = _prepare(cqm, settings, fill), np.random.default_rng(seed)
    adapter, bound = loop.adapter, prepared.bound
    kernel, subproblem_bits = _fit(prepared, settings, adapter)
    is_possible = bound.lower_bound < math.inf
    gets_one_job = adapter.kind.is_paid and adapter.kind.calls == 1
    if gets_one_job and is_possible and len(kernel.bits.constraints):
        kernel = rehearsed(prepared, kernel, rng)
    run = Run(prepared, kernel, subproblem_bits, loop, rng)
    results = run.state.results
    if starts is not None:
        run.state.start_from(prepared.given.rows_of(starts))

    def so_far() -> dimod.SampleSet:
        found = {"prices": prepared.multipliers()} | bound.info(results.best_energy)
        return results.sampleset(info | found | loop.info())

    with keeping_rows(loop, progress_bar, so_far):
        # A solver around this run has its own start, and would credit this row to the sampler.
        if fill and is_possible and loop.outer is None:
            results.add(best_trivial_row(prepared), is_filled=True)
        while is_possible and not run.is_done and (not loop.calls or loop.may_call()):
            run.step()
            if loop.has_served_its_caller(so_far):
                break
    # A solver around this search has other answers and other limits, so the warnings are its job.
    if loop.outer is None and not bound.warn_if_infeasible():
        if not run.is_done:
            loop.warn_if_cut_short()
        results.warn_if_none_is_feasible("There may be no such row; or else try more calls")
    return so_far()


def _prepare(cqm: dimod.ConstrainedQuadraticModel, settings: ModelOptions, fill: bool) -> Prepared:
    is_whole_needed = settings.max_variables is None
    return prepare(cqm, settings.encoding, settings.cap, settings.max_terms, fill, is_whole_needed)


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
        most_bits = min(most_bits, adapter.kind.core)
    return kernel, most_bits if has_subproblems else 0


def least_time(
    settings: ModelOptions, cqm: dimod.ConstrainedQuadraticModel, adapter: Adapter
) -> float | None:
    """Return the least time limit that the child accepts for the first model, if it has one."""
    if not adapter.kind.is_paid:
        return None
    kernel, _ = _fit(_prepare(cqm, settings, fill=True), settings, adapter)
    return adapter.least_time(model(kernel))
