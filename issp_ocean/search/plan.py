"""Deciding whether a sampler gets the whole problem, cores of it, or both."""

import dataclasses
import math
from dataclasses import dataclass

from issp_ocean.errors import ModelTooLargeError, check_whole
from issp_ocean.models.options import PRICED, Options
from issp_ocean.models.size import size_of
from issp_ocean.problem import Problem
from issp_ocean.samplers.adapter import Adapter

ENCODED = "qubo", "hubo", "quadratized_hubo"
_VARIABLES_PER_MOVE = 4  # in a core that encodes values


@dataclass(frozen=True)
class Plan:
    options: Options
    whole: str | None  # the formulation of the whole problem, if the sampler gets that
    repeats_whole: bool  # whether it is cheap enough to get more than once, beside cores
    core: str | None  # the formulation of the cores, if it gets any
    moves: int  # in a core
    core_variables: float  # that a core should have
    limit: float  # the variables that any model may have
    is_reduced: bool = True  # whether the whole model leaves out what cannot fit

    @property
    def core_options(self) -> Options:
        """A core that brings the total closer has no costs to price."""
        if self.options.range_penalty != PRICED:
            return self.options
        return dataclasses.replace(
            self.options, range_penalty="square", penalty=None, link_penalty=None
        )


def make_plan(
    problem: Problem, adapter: Adapter, options: Options, max_variables: int | None
) -> Plan:
    kind, model = adapter.kind, adapter.model
    is_chosen = adapter.is_named or bool(options.given())
    limit = kind.max_variables
    if max_variables is not None:
        limit = min(limit, check_whole("max_variables", max_variables, 1))
    max_terms = min(options.term_limit(model), kind.max_terms)
    options = dataclasses.replace(options, max_terms=int(max_terms), for_search=True)

    size = adapter.size_of(problem, options)
    fits = size.variables <= limit and size.terms <= max_terms
    is_small = size_of(problem, model, options).variables <= (max_variables or kind.whole)
    if adapter.keyed and not fits:
        raise ModelTooLargeError(
            f"{adapter.name} cannot be given the whole {model} model here "
            f"({size.variables:,} variables, {size.terms:,} terms), "
            f"and {min(adapter.keyed)} holds for no other. Leave that out"
        )
    is_enough = kind.takes_whole or (model == "cqm" and not kind.is_quick)
    if fits and (is_enough or adapter.needs_every_interval):
        adapter.expect(size.variables)
        return Plan(options, model, True, None, 0, 0, limit, not adapter.needs_every_interval)

    is_wanted = is_small and not (
        problem.costs and model in ENCODED and options.range_penalty != PRICED
    )
    whole = model if fits and (is_wanted or (is_chosen and model != "window")) else None
    moves = int(min(kind.core, limit, (math.isqrt(8 * int(max_terms) + 1) - 1) // 2))
    core = model if is_chosen and model in ENCODED else "window"
    variables = min(limit, moves * (1 if core == "window" else _VARIABLES_PER_MOVE))
    if whole:  # so that one embedding serves both
        variables = min(variables, max(moves, size.variables))
    adapter.expect(int(max(variables, size.variables if whole else 0)))
    return Plan(options, whole, is_small, core, moves, variables, limit)
