"""Build the model for Leap's nonlinear solver, Stride, and read that model's states."""

from typing import Any

import dimod
import numpy as np

from issp_ocean.common.extras import import_extra
from issp_ocean.common.integers import exact_sum, largest
from issp_ocean.errors import InputError
from issp_ocean.models.options import Options
from issp_ocean.polynomials.labels import Label
from issp_ocean.polynomials.limits import warn_if_inexact
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem, only_cost_matters
from issp_ocean.problem.rules import Rules

# The largest value that dwave-optimization allows an integer variable.
MAX_INTEGER = 2_000_000_000


def build_nl(problem: Problem) -> Any:
    """Build a ``dwave.optimization.Model``: maximise ``minimum(U, target)`` with ``L <= target``.

    ``L`` and ``U`` add up the lowers and the uppers of the selected intervals. The first decision
    is an array of binaries, the selection. With unit costs there is a second, of integers, for what
    each value adds to its lower bound. Rules are constraints. Costs are counted in the largest unit
    that keeps them all whole. This needs the ``leap`` extra.

    Args:
        problem: The problem.

    Returns:
        A ``dwave.optimization.Model``. Once it has states, pass the model itself to :func:`decode`.

    Raises:
        InputError: If the problem has no intervals, or has unit costs and an interval that is over
            2e9 steps wide.
        ImportError: If the ``leap`` extra is not installed.

    Warns:
        PrecisionWarning: If sums may not be exact in float64.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 39)
        >>> model = issp.build_nl(problem)
        >>> model.states.resize(1)
        >>> next(model.iter_decisions()).set_state(0, [0, 1])
        >>> print(issp.decode(problem, model).first.total)
        34
    """
    return make_nl(problem, Options())


def make_nl(problem: Problem, options: Options) -> Any:
    """Build the model of :func:`build_nl` from an ``Options`` object."""
    check_problem(problem)
    optimization = import_extra("dwave.optimization", "leap")
    if not len(problem):
        raise InputError("a nonlinear model needs at least one interval")
    model = optimization.Model()

    def dot(numbers: Any, decision: Any) -> Any:
        return (model.constant(numbers.astype(float)) * decision).sum()

    costs, widths = problem.costs, problem.upper - problem.lower
    # The decisions come first, so that saved states fit the model whatever its objective.
    selected = model.binary(len(problem))
    added = _add_amounts(model, problem, selected)
    low = dot(problem.lower, selected)
    if added is None:  # the selection can make any total from low to high
        high = dot(problem.upper, selected)
    else:
        low = high = low + added.sum()
    least, greatest = problem.allowed
    if greatest < np.inf:
        model.add_constraint(low <= model.constant(float(greatest)))
    if least > -np.inf:
        model.add_constraint(high >= model.constant(float(least)))
    if problem.rules:
        _add_rules(model, problem.rules, selected)

    target = model.constant(float(problem.target))
    if problem.sense == "at_most":
        objective = -optimization.minimum(high, target)
    elif problem.sense == "at_least":
        objective = optimization.maximum(low, target)
    else:
        slope, bottom, top = (model.constant(float(x)) for x in problem.distance)
        objective = optimization.maximum(
            slope * low - top, bottom - slope * high, model.constant(0)
        )
    reach = exact_sum(abs(problem.lower)) + exact_sum(widths) + abs(problem.target)
    if costs:
        at_lower = costs.fixed + costs.per_step * problem.lower
        cost = dot(at_lower, selected)
        if added is not None:
            cost = cost + dot(costs.per_step, added)
        # One step closer to the target outweighs any difference in cost.
        scale = 1 + exact_sum(abs(at_lower)) + exact_sum(abs(costs.per_step) * widths)
        if only_cost_matters(problem):
            objective, reach = cost, max(reach, scale)
        else:
            objective, reach = model.constant(float(scale)) * objective + cost, scale * (reach + 1)
    model.minimize(objective)
    if not options.for_search:
        warn_if_inexact("nonlinear model", reach)
    return model


def needs_amounts(problem: Problem) -> bool:
    """Return whether the cost depends on the values, so that the model needs integers for them."""
    has_width = problem.upper > problem.lower
    return problem.costs is not None and bool(problem.costs.per_step[has_width].any())


def _add_amounts(model: Any, problem: Problem, selected: Any) -> Any:
    """Add integers for what each value adds to its lower bound, and return that expression.

    If the cost does not depend on the values, nothing is added and the result is None.
    """
    widths = problem.upper - problem.lower
    if not needs_amounts(problem):
        return None
    if largest(widths) > MAX_INTEGER:
        raise InputError(
            f"interval {widths.argmax()} is {widths.max()} steps wide, and the nonlinear solver's "
            "integers stop at 2e9. Use a coarser step, or build_cqm"
        )
    amounts = model.integer(len(problem), lower_bound=0, upper_bound=largest(widths))
    # An amount counts only as far as its interval allows, so that every state is a valid one.
    minimum = import_extra("dwave.optimization", "leap").minimum
    return minimum(amounts, model.constant(widths.astype(float)) * selected)


def _add_rules(model: Any, rules: Rules, selected: Any) -> None:
    """Add the constraints for required intervals, for groups and for a limited count."""

    def count(intervals: Any) -> Any:
        return selected[model.constant(intervals)].sum()

    sizes = np.bincount(rules.unit)
    required_alone = np.flatnonzero((rules.required & (sizes == 1))[rules.unit])
    if len(required_alone):
        model.add_constraint(count(required_alone) >= model.constant(len(required_alone)))
    for members, is_required in zip(rules.members(), rules.required, strict=True):
        if len(members) > 1:
            one = model.constant(1)
            model.add_constraint(count(members) == one if is_required else count(members) <= one)
    if rules.limits_count:
        model.add_constraint(selected.sum() >= model.constant(rules.fewest))
        model.add_constraint(selected.sum() <= model.constant(rules.most))


def nl_of_bqm(bqm: dimod.BinaryQuadraticModel) -> Any:
    """Return a nonlinear model with a BQM's energy, less its offset.

    The model has one array of binaries, in the order of the BQM's variables.
    """
    model = import_extra("dwave.optimization", "leap").Model()
    bits = model.binary(bqm.num_variables)
    linear, (rows, columns, biases), _ = bqm.to_numpy_vectors(sort_labels=False)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    if quadratic := dict(zip(pairs, biases.tolist(), strict=True)):
        model.minimize(model.quadratic_model(bits, quadratic, dict(enumerate(linear.tolist()))))
    else:  # quadratic_model refuses a BQM with no couplings
        model.minimize((model.constant(linear) * bits).sum())
    return model


def is_nl(model: object) -> bool:
    """Return whether this is a dwave-optimization model, without importing that package."""
    return str(type(model).__module__).startswith("dwave.optimization")


def read_states(model: Any, info: dict[str, Any] | None = None, *, prefix: str) -> dimod.SampleSet:
    """Return a nonlinear model's states as a sample set with the window model's labels.

    Each sample is a state's selection, and its energy is the state's objective.
    """
    selected = next(model.iter_decisions())
    states = [state for state in range(model.states.size()) if selected.has_state(state)]
    rows = np.array([selected.state(state) for state in states]).reshape(-1, selected.size())
    labels = [Label("window", index).text(prefix) for index in range(selected.size())]
    with model.lock():
        energies = [float(model.objective.state(state)) for state in states]
    samples = rows.astype(np.int8), labels
    return dimod.SampleSet.from_samples(samples, "BINARY", energies, info, sort_labels=False)
