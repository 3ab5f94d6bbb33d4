"""Deciding whether a sampler gets the whole problem, cores of it, or both."""

import dataclasses
import math
from dataclasses import dataclass

from issp_ocean.errors import ModelTooLargeError, check_integer
from issp_ocean.models.options import Options
from issp_ocean.models.size import size_of
from issp_ocean.polynomials.choices import PRICED
from issp_ocean.polynomials.size import ModelSize
from issp_ocean.problem import Problem
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.solver.fitting import size_for

ENCODED = "qubo", "hubo", "quadratized_hubo"
_SMALLEST_LATTICE, _ANY_LATTICE = 8, 300  # variables
_VARIABLES_PER_MOVE = 4  # in a core that encodes values


@dataclass(frozen=True)
class Plan:
    options: Options
    whole: str | None  # the formulation of the whole problem, if the sampler gets that
    repeats_whole: bool  # whether it is cheap enough to get more than once, beside cores
    neighbourhood: str | None  # the formulation of the cores, if it gets any
    moves: int  # in a core
    neighbourhood_variables: float  # that a core should have
    limit: float  # the variables that any model may have
    is_reduced: bool = True  # whether the whole model leaves out what cannot fit
    lattice: int = 0  # the most variables in a lattice model, if it may get any

    @property
    def neighbourhood_options(self) -> Options:
        """A core that brings the total closer has no costs to price."""
        if self.options.range_penalty != PRICED:
            return self.options
        return dataclasses.replace(
            self.options, range_penalty="square", penalty=None, link_penalty=None
        )


def make_plan(
    problem: Problem, adapter: Adapter, options: Options, max_variables: int | None
) -> Plan:
    """One of three cases: the whole model alone, cores alone, or the whole model and then cores."""
    kind, model = adapter.kind, adapter.model
    is_chosen = adapter.is_named or bool(options.given())
    limit = kind.max_variables
    if max_variables is not None:
        limit = min(limit, check_integer("max_variables", max_variables, 1))
    lattice = int(
        min(limit, max_variables or kind.lattice or _ANY_LATTICE, adapter.most_in_a_dense_model)
    )
    if model == "lattice":
        adapter.expect(lattice)
        options = dataclasses.replace(options, max_variables=lattice)
        return Plan(options, model, True, None, 0, 0, limit, lattice=lattice)
    max_terms = int(min(options.term_limit(model), kind.max_terms))
    options = dataclasses.replace(options, max_terms=max_terms, for_search=True)

    built = size_of(problem, model, options)
    size = size_for(adapter, problem, options, built)
    fits = size.variables <= limit and size.terms <= max_terms
    if fits and _gets_no_neighbourhoods(adapter):
        adapter.expect(size.variables)
        return Plan(options, model, True, None, 0, 0, limit, not adapter.needs_every_interval)
    if adapter.variable_parameters:
        raise _too_large_for_parameters(adapter, size)

    is_small = built.variables <= (max_variables or kind.whole)
    is_asked_for = is_chosen and model != "window"
    neighbourhoods = _neighbourhoods_alone(
        adapter, options, model if is_chosen else "window", limit, is_small
    )
    takes_bqms = adapter.formulation in ("window", "hubo") and not kind.takes_whole
    if takes_bqms and not is_chosen and lattice >= _SMALLEST_LATTICE:
        neighbourhoods = dataclasses.replace(neighbourhoods, lattice=lattice)
    if fits and (is_asked_for or (is_small and not _hides_costs(problem, model, options))):
        # Cores are no larger than the whole, so that one embedding serves both.
        variables = min(
            neighbourhoods.neighbourhood_variables, max(neighbourhoods.moves, size.variables)
        )
        adapter.expect(int(max(variables, size.variables)))
        return dataclasses.replace(neighbourhoods, whole=model, neighbourhood_variables=variables)
    adapter.expect(int(neighbourhoods.neighbourhood_variables))
    return neighbourhoods


def _gets_no_neighbourhoods(adapter: Adapter) -> bool:
    """Whether the whole model, if it fits, is all that the sampler needs or can be given."""
    solves_cqms_whole = adapter.model == "cqm" and not adapter.kind.is_quick
    return adapter.kind.takes_whole or solves_cqms_whole or adapter.needs_every_interval


def _hides_costs(problem: Problem, model: str, options: Options) -> bool:
    """An exact model's weights are so large that the costs are lost on a sampler."""
    return problem.costs is not None and model in ENCODED and options.range_penalty != PRICED


def _neighbourhoods_alone(
    adapter: Adapter, options: Options, wanted: str, limit: float, is_small: bool
) -> Plan:
    assert options.max_terms is not None
    largest_dense = (math.isqrt(8 * options.max_terms + 1) - 1) // 2
    moves = int(min(adapter.kind.neighbourhood, limit, largest_dense))
    if wanted in ENCODED:
        variables = min(limit, moves * _VARIABLES_PER_MOVE)
        return Plan(options, None, is_small, wanted, moves, variables, limit)
    return Plan(options, None, is_small, "window", moves, moves, limit)


def _too_large_for_parameters(adapter: Adapter, size: ModelSize) -> ModelTooLargeError:
    return ModelTooLargeError(
        f"{adapter.name} cannot be given the whole {adapter.model} model here "
        f"({size.variables:,} variables, {size.terms:,} terms), "
        f"and {min(adapter.variable_parameters)} holds for no other. Leave that out"
    )
