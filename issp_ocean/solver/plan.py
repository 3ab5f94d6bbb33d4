"""Decide whether a sampler gets the whole problem, neighbourhoods of it, or both.

A neighbourhood is a small problem that asks which of a few moves to make, and a move switches some
intervals on or off. A window model has one binary variable for each interval or move. A lattice
model has one for each vector of a reduced lattice basis, and suits problems with large numbers.
"""

import dataclasses
import math
import sys
from dataclasses import dataclass

from issp_ocean.common.integers import exact_sum
from issp_ocean.errors import ModelTooLargeError, check_integer
from issp_ocean.models.nl import make_nl
from issp_ocean.models.options import Options
from issp_ocean.models.size import has_miss_variable, most_constraints, size_of
from issp_ocean.polynomials.limits import ModelSize, dense_size
from issp_ocean.polynomials.ranges import PRICED
from issp_ocean.problem import Problem
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.chain import Trait, has_trait, layers

# The formulations that encode each interval's value in binary variables.
ENCODED = "qubo", "hubo", "quadratized_hubo"
# A sampler that takes fewer variables than this gets no lattice models unless they are asked for,
# since so small a model seldom beats the answer that lattice reduction finds with no sampler.
_FEWEST_LATTICE_VARIABLES = 8
# The size of a lattice model if nothing else limits it. A larger one holds more answers, and is
# slower to reduce and to sample.
_DEFAULT_LATTICE_VARIABLES = 300
# The variables for each move of a neighbourhood in an ENCODED formulation. More can express more
# of the values between an interval's bounds, and make the model harder to sample.
_VARIABLES_PER_MOVE = 4


@dataclass(frozen=True)
class Plan:
    """Says which models a sampler gets in one search, and how large they may be.

    Attributes:
        options: The options for the models' builders.
        whole: The formulation of the whole problem, or None if the sampler never gets that.
        repeats_whole: Whether the whole model is cheap enough to sample more than once.
        neighbourhood: The formulation of the neighbourhoods, or None if the sampler gets none.
        moves: The most moves in a neighbourhood.
        neighbourhood_variables: The number of variables that a neighbourhood should keep within.
        limit: The most variables that any model may have.
        is_reduced: Whether the whole model leaves out the intervals that no answer can use.
        lattice: The most variables in a lattice model, or 0 if the sampler gets none.
    """

    options: Options
    whole: str | None
    repeats_whole: bool
    neighbourhood: str | None
    moves: int
    neighbourhood_variables: float
    limit: float
    is_reduced: bool = True
    lattice: int = 0

    @property
    def neighbourhood_options(self) -> Options:
        """Return the options for a neighbourhood whose only aim is to reach a total.

        Its model leaves out the costs, so a ``priced`` range penalty is replaced by the square.
        """
        if self.options.range_penalty != PRICED:
            return self.options
        return dataclasses.replace(
            self.options, range_penalty="square", penalty=None, link_penalty=None
        )


def make_plan(
    problem: Problem, adapter: Adapter, options: Options, max_variables: int | None
) -> Plan:
    """Return the plan for a search, and tell the adapter how large a model to expect.

    A hybrid or CQM solver gets only the model of the whole problem, if that fits. Any other sampler
    gets neighbourhoods, and also the whole model if that is small or the user asked for it.

    Raises:
        ModelTooLargeError: If a parameter names variables of a whole model that does not fit.
    """
    kind, model = adapter.kind, adapter.model
    is_chosen = adapter.is_named or bool(options.given())
    limit = kind.max_variables
    if max_variables is not None:
        limit = min(limit, check_integer("max_variables", max_variables, 1))
    wanted_lattice = max_variables or kind.lattice or _DEFAULT_LATTICE_VARIABLES
    lattice = int(min(limit, wanted_lattice, adapter.most_in_a_dense_model))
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
    if takes_bqms and not is_chosen and lattice >= _FEWEST_LATTICE_VARIABLES:
        neighbourhoods = dataclasses.replace(neighbourhoods, lattice=lattice)
    if fits and (is_asked_for or (is_small and not _hides_costs(problem, model, options))):
        # Neighbourhoods are no larger than the whole model, so that one embedding serves both.
        variables = min(
            neighbourhoods.neighbourhood_variables, max(neighbourhoods.moves, size.variables)
        )
        adapter.expect(int(max(variables, size.variables)))
        return dataclasses.replace(neighbourhoods, whole=model, neighbourhood_variables=variables)
    adapter.expect(int(neighbourhoods.neighbourhood_variables))
    return neighbourhoods


def _gets_no_neighbourhoods(adapter: Adapter) -> bool:
    """Return whether the whole model, if it fits, is all that the sampler needs or can take."""
    solves_cqms_whole = adapter.model == "cqm" and not adapter.kind.is_quick
    return adapter.kind.takes_whole or solves_cqms_whole or adapter.needs_every_interval


def _hides_costs(problem: Problem, model: str, options: Options) -> bool:
    """Return whether the model's penalties would be so large that a sampler misses the costs."""
    return problem.costs is not None and model in ENCODED and options.range_penalty != PRICED


def _neighbourhoods_alone(
    adapter: Adapter, options: Options, wanted: str, limit: float, is_small: bool
) -> Plan:
    """Return a plan with no whole model, whose neighbourhoods are as large as suits the sampler."""
    assert options.max_terms is not None
    # This is the largest n for which a dense model's n (n + 1) / 2 terms are allowed.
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
        f"and {min(adapter.variable_parameters)} names variables that only the whole model has. "
        "Leave that parameter out"
    )


def size_for(adapter: Adapter, problem: Problem, options: Options, size: ModelSize) -> ModelSize:
    """Return the size that a model has when it reaches the solver inside the sampler.

    ``size`` is its size as built, and composites may add variables to that. If the model has too
    many constraints or nodes, or too large a state, the size returned is too large for any solver.
    """
    if _exceeds_other_limits(adapter, problem, options, size):
        return ModelSize(size.variables, sys.maxsize)
    if adapter.model == "cqm" and adapter.kind.lists_integers:
        return dense_size(_bits_of_cqm(problem))
    has_products = adapter.model == "hubo" and size.variables > len(problem)
    if has_products and any(has_trait(x, Trait.QUADRATIZES) for x in layers(adapter.sampler)):
        return ModelSize(size.terms, size.terms)  # each term may become a variable
    return size


def _exceeds_other_limits(
    adapter: Adapter, problem: Problem, options: Options, size: ModelSize
) -> bool:
    """Return whether the model has too many constraints or nodes, or too large a state."""
    kind = adapter.kind
    if adapter.model == "cqm":
        return most_constraints(problem) > kind.max_constraints
    if adapter.model == "nl" and 0 < size.variables <= kind.max_variables:
        model = make_nl(problem, options)
        return bool(model.num_nodes() > kind.max_nodes or model.state_size() > kind.max_state_bytes)
    return False


def _bits_of_cqm(problem: Problem) -> int:
    """Return how many binary variables it takes to encode all the variables of a problem's CQM."""
    bits = size_of(problem, "qubo", Options()).variables
    if has_miss_variable(problem):
        bits += (exact_sum(abs(problem.upper)) + abs(problem.target)).bit_length()
    return bits
