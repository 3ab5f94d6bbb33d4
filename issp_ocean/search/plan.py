"""Deciding whether a sampler gets the whole problem, cores of it, or both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from issp_ocean.errors import ModelTooLargeError, check_whole
from issp_ocean.models.build import BUILDERS, given_options
from issp_ocean.models.size import model_size
from issp_ocean.problem import Problem
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.chain import is_a, layers


@dataclass(frozen=True)
class Plan:
    """``whole`` names the model of the whole problem, and ``core`` is the size of a core."""

    whole: str | None
    options: dict[str, Any]
    core: int | None


def make_plan(
    problem: Problem,
    adapter: Adapter,
    insisted: bool,
    max_variables: int | None,
    options: Mapping[str, Any],
) -> Plan:
    """Plan for a reduced problem. Unless the user ``insisted`` on a formulation, cores will do."""
    kind, model = adapter.kind, adapter.formulation
    if model == "hubo" and adapter.method == "sample":
        model = "quadratized_hubo"
    given = given_options(model, options)
    limit = kind.max_variables
    if max_variables is not None:
        limit = min(limit, check_whole("max_variables", max_variables, 1))
    max_terms = kind.max_terms or (BUILDERS[model].__kwdefaults__ or {})["max_terms"]
    shape = {key: given[key] for key in ("encoding", "range_penalty", "cap") if key in given}
    size = model_size(problem, model, **shape)
    variables = size.variables
    if kind.name == "exhaustive" and model == "cqm":  # it lists every value of every integer
        variables = model_size(problem, "qubo").variables
    elif model == "hubo" and any(is_a(x, "HigherOrderComposite") for x in layers(adapter.sampler)):
        variables = variables if size.variables == len(problem) else size.terms  # with products
    constraints = size.variables - len(problem) + 1 if model == "cqm" else 0
    fits = variables <= limit and size.terms <= max_terms and constraints <= kind.max_constraints

    core: int | None = int(min(kind.core, limit, (math.isqrt(8 * max_terms + 1) - 1) // 2))
    if model == "window":
        # Initial states are in the whole model's variables.
        has_states = not adapter.parameters.keys().isdisjoint({"initial_state", "initial_states"})
        if kind.name == "hybrid" or has_states:
            core = None if fits else core
        else:
            fits &= len(problem) <= (max_variables or (limit if adapter.clique else kind.whole))
    elif not insisted and not given and kind.name != "hybrid" and model == "hubo":
        fits &= size.variables <= kind.whole
        core = None if fits else core
    elif fits:
        core = None
    elif insisted or given:
        bounds = f"{limit:,.0f} variables, " * (limit < math.inf) + f"{max_terms:,} terms"
        raise ModelTooLargeError(
            f"the {model} model would have {size.variables:,} variables and {size.terms:,} terms, "
            f"too large for {adapter.name} here ({bounds}). Leave the formulation unset, and "
            "solve() samples small window models of parts of the problem"
        )
    if adapter.clique:
        adapter.clique.planned = max(size.variables * fits, core or 0)
    return Plan(model if fits else None, given | {"max_terms": max_terms}, core)
