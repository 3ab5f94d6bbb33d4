"""A model at the size that reaches the solver, and as the type that the sampler takes."""

import sys
from typing import Any

import dimod

from issp_ocean.common.integers import exact_sum
from issp_ocean.models.nl import make_nl, nl_of_bqm
from issp_ocean.models.options import Options
from issp_ocean.models.size import has_miss_variable, most_constraints, size_of
from issp_ocean.polynomials.polynomial import terms_of
from issp_ocean.polynomials.size import ModelSize, dense_size
from issp_ocean.problem import Problem
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import Trait, has_trait, layers


def size_for(adapter: Adapter, problem: Problem, options: Options, size: ModelSize) -> ModelSize:
    """From the size of a problem's model, that for the solver at the heart of the sampler."""
    if _passes_other_limits(adapter, problem, options, size):
        return ModelSize(size.variables, sys.maxsize)
    if adapter.model == "cqm" and adapter.kind.lists_integers:
        return dense_size(_bits_of_cqm(problem))
    has_products = adapter.model == "hubo" and size.variables > len(problem)
    if has_products and any(has_trait(x, Trait.QUADRATIZES) for x in layers(adapter.sampler)):
        return ModelSize(size.terms, size.terms)  # each term may become a variable
    return size


def _passes_other_limits(
    adapter: Adapter, problem: Problem, options: Options, size: ModelSize
) -> bool:
    """Whether the model is too large in some way besides its variables and terms."""
    kind = adapter.kind
    if adapter.model == "cqm":
        return most_constraints(problem) > kind.max_constraints
    if adapter.model == "nl" and 0 < size.variables <= kind.max_variables:
        model = make_nl(problem, options)
        return bool(model.num_nodes() > kind.max_nodes or model.state_size() > kind.max_state_bytes)
    return False


def _bits_of_cqm(problem: Problem) -> int:
    bits = size_of(problem, "qubo", Options()).variables
    if has_miss_variable(problem):
        bits += (exact_sum(abs(problem.upper)) + abs(problem.target)).bit_length()
    return bits


def converted_for(adapter: Adapter, model: Any) -> Any:
    """A core that is a BQM, as the type of model that the sampler takes."""
    if not isinstance(model, dimod.BinaryQuadraticModel):
        return model
    if adapter.formulation == "nl":
        return nl_of_bqm(model)
    if adapter.method == "sample":
        return model
    if adapter.method == "sample_cqm":
        return dimod.ConstrainedQuadraticModel.from_bqm(model)
    return dimod.BinaryPolynomial(terms_of(model), "BINARY")
