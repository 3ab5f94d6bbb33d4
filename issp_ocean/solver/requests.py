"""Build the model for one call to the sampler, and judge the samples that come back."""

import dataclasses
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from issp_ocean.classical.neighbourhoods.descent import PricedNeighbourhood
from issp_ocean.classical.neighbourhoods.lattice import Lattice
from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.neighbourhoods.walk import Walk
from issp_ocean.classical.reduction import Reduction
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import Answer, Span
from issp_ocean.common.integers import Bools, largest
from issp_ocean.errors import ModelTooLargeError, PrecisionWarning
from issp_ocean.models.centre import slack_range
from issp_ocean.models.formulations import MAKERS
from issp_ocean.models.lattice import lattice_model, make_lattice
from issp_ocean.models.nl import nl_of_bqm
from issp_ocean.models.options import Options
from issp_ocean.models.priced_weights import LENIENT_SHARE, Stiffness, price_total, selection_model
from issp_ocean.models.read_samples import lattice_start, read_moves, read_samples
from issp_ocean.models.size import size_of
from issp_ocean.polynomials.labels import selection_labels
from issp_ocean.polynomials.limits import ModelSize
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import aimed_at, replace
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.sampling.defaults import Purpose
from issp_ocean.solver.plan import ENCODED, Plan, size_for

# The widths in a neighbourhood are divided by this until its model fits. A larger factor takes
# fewer steps, and gives up more width than it needs to.
_NARROWING = 4
# A neighbourhood drops moves down to this many before it gives up the last of its widths. Moves
# reach more totals, and widths make a total easier to hit.
_FEWEST_MOVES = 8


@dataclass(frozen=True)
class Request:
    """Holds one model for the sampler, with what is needed to read its samples.

    Attributes:
        model: The model, of the type that the sampler takes.
        formulation: The name of the model's formulation.
        neighbourhood: The neighbourhood that is modelled, or None for the whole problem.
        move_labels: The variable that makes each of the neighbourhood's moves.
        walk: The walk that made the neighbourhood, if one did.
        is_priced: Whether Lagrange multipliers and a weak penalty hold the total near the target.
        start: For a lattice model, the answer that lattice reduction found with no sampler.
    """

    model: Any
    formulation: str
    neighbourhood: Neighbourhood | None = None
    move_labels: Sequence[Hashable] = ()
    walk: Walk | None = None
    is_priced: bool = False
    start: Answer | None = None

    @property
    def purpose(self) -> Purpose:
        """Return what the model is for, which decides the sampler's default parameters."""
        if self.is_priced:
            return Purpose.PRICED_NEIGHBOURHOOD if self.neighbourhood else Purpose.PRICED_PROBLEM
        if self.formulation == "window":
            return Purpose.WINDOW
        return Purpose.LATTICE if self.formulation == "lattice" else Purpose.ENCODED


def for_whole(state: SearchState, plan: Plan, goal: Span) -> Request:
    """Return a request for the whole problem, aimed at the totals in ``goal``.

    Its labels number the intervals as the user does, even if some intervals are left out.
    """
    assert plan.whole
    if plan.whole == "lattice":
        # It is the model that build_lattice gives, so that parameters can name its variables.
        with warnings.catch_warnings(action="ignore", category=PrecisionWarning):
            return _lattice_request(state, make_lattice(state.reduction.original, plan.options))
    problem = state.problem if plan.is_reduced else state.reduction.original
    if problem.costs and not state.open_sides and plan.whole not in ENCODED:
        # With the total settled, a constraint holds it, and the objective is the cost alone.
        problem = aimed_at(problem, *state.as_good())
    has_default_weights = plan.options.penalty is None and plan.options.link_penalty is None
    if plan.whole in ENCODED and goal == (state.bound, state.bound) and has_default_weights:
        # The public builders also choose their default weights from the bound.
        options = dataclasses.replace(plan.options, closest=state.bound)
    else:
        options = _options_aimed_at(problem, plan.whole, plan.options, goal)
    if plan.is_reduced:
        options = dataclasses.replace(options, numbers=state.reduction.kept.tolist())
    is_priced = options.is_priced(plan.whole, problem.costs is not None)
    return Request(MAKERS[plan.whole](problem, options), plan.whole, is_priced=is_priced)


def for_lattice(state: SearchState, plan: Plan, adapter: Adapter, lattice: Lattice) -> Request:
    """Return a request for the model of a reduced lattice."""
    request = _lattice_request(state, lattice_model(state.reduction, lattice, plan.lattice))
    return dataclasses.replace(request, model=converted_for(adapter, request.model))


def _lattice_request(state: SearchState, model: Any) -> Request:
    return Request(model, "lattice", start=start_of(state.reduction, model.variables))


def start_of(reduction: Reduction, labels: Iterable[Hashable]) -> Answer | None:
    """Return the start that a lattice model's labels record, or None for any other model.

    The start is given as an answer to the reduced problem.
    """
    start = lattice_start(reduction.original, labels)
    return start and reduction.restrict(start)


def for_neighbourhood(
    neighbourhood: Neighbourhood, plan: Plan, adapter: Adapter, goal: Span
) -> Request:
    """Return a request that asks which of a neighbourhood's moves bring the total into ``goal``."""
    assert plan.neighbourhood
    if plan.neighbourhood in ENCODED:
        neighbourhood, problem, least = _shrunk_to_fit(neighbourhood, plan, adapter, goal)
    else:
        problem, least = neighbourhood.as_problem(goal)
    options = _options_aimed_at(
        problem, plan.neighbourhood, plan.neighbourhood_options, (least, problem.target)
    )
    model = converted_for(adapter, MAKERS[plan.neighbourhood](problem, options))
    role = "window" if plan.neighbourhood == "window" else "select"
    labels = selection_labels(problem.prefix, role, len(problem), None)
    return Request(model, plan.neighbourhood, neighbourhood, labels)


def for_cost(priced: PricedNeighbourhood, adapter: Adapter) -> Request:
    """Return a request that asks which of a neighbourhood's moves lower the cost.

    The model only approximates the cost, but each sample's cost is later computed exactly.
    """
    margin = priced.margin
    labels = [f"core.move.{move}" for move in range(len(margin.outputs))]
    stiffness = Stiffness.of(margin, LENIENT_SHARE)
    stiffness = stiffness.with_weight(priced.weight_factor * stiffness.weight)
    costs = margin.reduced + margin.price * margin.outputs
    bqm = selection_model(labels, costs, margin.outputs, price_total(margin, stiffness))
    return Request(
        converted_for(adapter, bqm), "window", priced.neighbourhood, labels, is_priced=True
    )


def judge(
    reduction: Reduction, request: Request, sampleset: dimod.SampleSet
) -> tuple[Answer | None, Bools | None]:
    """Read a request's samples in exact integers, and find the best answer among them.

    Returns:
        The best answer to the reduced problem, or None if no sample gives one. For a neighbourhood
        there is also a mask of the moves that each sample makes, and otherwise None.
    """
    if request.neighbourhood:
        rows = read_moves(sampleset, request.move_labels)
        return request.neighbourhood.best_answer(reduction.problem, rows), rows
    reading = read_samples(reduction.original, sampleset)
    if request.is_priced:  # its weak penalty lets the total stray, so values are chosen anew
        reading = reading.repaired(reduction.original)
    best = reading.best(reduction.original)
    return best and reduction.restrict(best), None


def _options_aimed_at(problem: Problem, formulation: str, options: Options, goal: Span) -> Options:
    """Return options under which any answer with a total in ``goal`` is a ground state."""
    if options.is_priced(formulation, problem.costs is not None):
        return options  # the Lagrange multipliers already steer the total
    if formulation == "window":
        return dataclasses.replace(options, at_least=goal[0], at_most=goal[1])
    is_exact = problem.sense == "nearest" or slack_range(problem, options.range_penalty)
    if formulation not in ENCODED or is_exact or goal == (problem.target, problem.target):
        return options
    # Of two totals that are equally near the centre, the model prefers the one nearer the target.
    if problem.sense == "at_least":
        return dataclasses.replace(options, centre=(sum(goal) + 1) // 2)
    return dataclasses.replace(options, centre=sum(goal) // 2)


def _shrunk_to_fit(
    neighbourhood: Neighbourhood, plan: Plan, adapter: Adapter, goal: Span
) -> tuple[Neighbourhood, Problem, int]:
    """Narrow a neighbourhood's intervals and drop its moves until its encoded model fits the plan.

    The samples are still judged at the intervals' full widths.

    Returns:
        The neighbourhood that is left, the problem to model, and the least total to aim at.
    """
    problem, least = neighbourhood.as_problem(goal)

    def size_at_solver(problem: Problem) -> ModelSize:
        built = size_of(problem, adapter.model, plan.neighbourhood_options)
        return size_for(adapter, problem, plan.neighbourhood_options, built)

    while (size := size_at_solver(problem)).variables > plan.neighbourhood_variables:
        widths = problem.upper - problem.lower
        if largest(widths) >= _NARROWING or (
            widths.any() and len(neighbourhood.moves) <= _FEWEST_MOVES
        ):
            widths = np.minimum(widths, largest(widths) // _NARROWING)
            problem = replace(problem, lower=problem.upper - widths)
        elif not widths.any() and size.variables <= plan.limit:  # only slack is in excess
            break
        elif len(neighbourhood.moves) > 1:
            neighbourhood = neighbourhood.without_largest()
            problem, least = neighbourhood.as_problem(goal)
            problem = replace(problem, lower=problem.upper - widths[1:])
        else:
            raise ModelTooLargeError(
                f"the slack alone takes {size.variables - 1} variables, too many for "
                f'{adapter.name} here; use range_penalty="square"'
            )
    return neighbourhood, problem, least


def converted_for(adapter: Adapter, model: Any) -> Any:
    """Return a BQM as the type of model that the sampler takes, and any other model as it is."""
    if not isinstance(model, dimod.BinaryQuadraticModel):
        return model
    if adapter.formulation == "nl":
        return nl_of_bqm(model)
    if adapter.method == "sample":
        return model
    if adapter.method == "sample_cqm":
        return dimod.ConstrainedQuadraticModel.from_bqm(model)
    return dimod.BinaryPolynomial(terms_of(model), "BINARY")
