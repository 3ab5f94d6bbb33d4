"""The composite's calls: fit the first model to the child, and sample until a limit is reached."""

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
        own = {"prices": prepared.multipliers()} | bound.info(results.best_energy)
        return results.sampleset(info | own | loop.info())

    with keeping_rows(loop, progress_bar, so_far):
        # A solver around this run has its own start, and would credit this row to the sampler.
        if fill and is_possible and loop.outer is None:
            results.add(best_trivial_row(prepared), is_filled=True)
        while is_possible and not run.is_done and (not loop.calls or loop.may_call()):
            run.step()
            if loop.has_served_its_caller(so_far):
                break
    # A loop around this one has its own answer, and its own limits.
    if loop.outer is None and not bound.warn_if_infeasible():
        if not run.is_done:
            loop.warn_if_cut_short()
        results.warn_if_none_is_feasible("There may be no such row; or else try more calls")
    return so_far()


def _prepare(cqm: dimod.ConstrainedQuadraticModel, settings: ModelOptions, fill: bool) -> Prepared:
    is_whole_needed = settings.max_variables is None
    return prepare(cqm, settings.encoding, settings.cap, settings.max_terms, fill, is_whole_needed)


def _fit(prepared: Prepared, settings: ModelOptions, adapter: Adapter) -> tuple[Penalised, float]:
    """A kernel that the child can take, and the most bits for a subproblem: 0 if it gets none."""
    most_bits = settings.max_variables or math.inf
    # Parameters about variables hold only for one model, and so does the embedding of a sparse one.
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
    if adapter.kind.name == QPU.name:  # long chains blur a subproblem
        most_bits = min(most_bits, adapter.kind.core)
    return kernel, most_bits if has_subproblems else 0


def least_time(
    settings: ModelOptions, cqm: dimod.ConstrainedQuadraticModel, adapter: Adapter
) -> float | None:
    """The child's least time limit for the first model, if it has one."""
    if not adapter.kind.is_paid:
        return None
    kernel, _ = _fit(_prepare(cqm, settings, fill=True), settings, adapter)
    return adapter.least_time(model(kernel))
