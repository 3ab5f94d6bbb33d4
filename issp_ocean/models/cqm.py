"""Build the constrained quadratic model (CQM), which has native integers and no penalties."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

import dimod

from issp_ocean.common.integers import exact_sum
from issp_ocean.errors import InputError
from issp_ocean.models.options import Options
from issp_ocean.models.size import has_miss_variable, size_of
from issp_ocean.polynomials.labels import parse_labels, selection_labels
from issp_ocean.polynomials.limits import FLOAT64_EXACT, MAX_TERMS, check_size, warn_if_inexact
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters
from issp_ocean.problem.rules import Rules

_Terms = list[tuple[str, int]]  # a linear expression, as pairs of a label and its coefficient


@dataclass(frozen=True)
class CQMVariables:
    """Holds the dimod expressions that stand for a problem's intervals in a CQM.

    Attributes:
        selected: For each interval, a binary that is 1 if the interval is selected.
        amounts: For each interval, its value in your own units.
    """

    selected: tuple[dimod.BinaryQuadraticModel, ...]
    amounts: tuple[dimod.QuadraticModel, ...]


def build_cqm(problem: Problem, *, max_terms: int = MAX_TERMS) -> dimod.ConstrainedQuadraticModel:
    """Build the CQM: minimise ``-sum``, subject to ``sum <= target`` and ``a_i <= w_i * s_i``.

    Interval ``i``, of width ``w_i``, has the value ``l_i * s_i + a_i``. The variable
    ``issp.select.i`` is ``s_i``, and ``issp.amount.i`` is the integer ``a_i``, which is left out
    if the width is 0. The constraints are ``issp.target`` and ``issp.link.i``. Each rule is one
    more linear constraint, and costs join the objective in your own units. This is
    :func:`add_to_cqm` on an empty model.

    The rules' constraints are ``issp.tolerance``, ``issp.unit.i`` for a group or a required
    interval, ``issp.min_count`` and ``issp.max_count``. For the sense ``nearest``, the model
    minimises an integer ``issp.miss``. The constraints ``issp.target`` and ``issp.least`` keep that
    integer at or above the total's distance from the target.

    Args:
        problem: The problem.
        max_terms: Refuse a model with more terms than this.

    Returns:
        A ``dimod.ConstrainedQuadraticModel``. Pass its samples to :func:`decode`.

    Raises:
        InputError: If an interval is too wide for dimod's integer variables.
        ModelTooLargeError: If the model would pass ``max_terms``. Nothing is built first.

    Warns:
        PrecisionWarning: If sums may not be exact in float64.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 39)
        >>> sampleset = dimod.ExactCQMSolver().sample_cqm(issp.build_cqm(problem))
        >>> print(issp.decode(problem, sampleset).first.total)
        34
    """
    return make_cqm(problem, Options(max_terms=max_terms))


def add_to_cqm(
    cqm: dimod.ConstrainedQuadraticModel, problem: Problem, *, max_terms: int = MAX_TERMS
) -> CQMVariables:
    """Put a problem's variables, constraints and objective into a CQM, to add more of your own.

    The problem's objective is added to the CQM's. If the problem has costs and a tolerance, that
    objective is the cost in your own units. Otherwise the total comes first: a step closer to the
    target counts 1 without costs, and with costs it counts more than all of them together.

    Args:
        cqm: The model. It is changed in place, and not at all if this raises.
        problem: The problem. Each one in a CQM needs a different ``prefix``.
        max_terms: Refuse a problem with more terms than this.

    Returns:
        An object with ``selected`` and ``amounts``: dimod expressions, one for each interval.

    Raises:
        InputError: If the first argument is no CQM, the CQM already has a problem with this prefix,
            or an interval is too wide for dimod's integer variables.
        ModelTooLargeError: If the problem's part of the model would pass ``max_terms``.

    Examples:
        >>> problem, cqm = issp.Problem([2, 3], [2, 3], 5), dimod.CQM()
        >>> x = issp.add_to_cqm(cqm, problem)
        >>> _ = cqm.add_constraint(x.selected[0] + x.selected[1] <= 1)
        >>> print(issp.decode(problem, dimod.ExactCQMSolver().sample_cqm(cqm)).first.total)
        3
    """
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        raise InputError(f"expected a ConstrainedQuadraticModel first, not {type(cqm).__name__}")
    part = build_cqm(problem, max_terms=max_terms)
    _refuse_clash(cqm, part, problem.prefix)
    for v in part.variables:
        cqm.add_variable(part.vartype(v), v, upper_bound=part.upper_bound(v))
    for label, constraint in part.constraints.items():
        terms = constraint.lhs.linear.items()
        cqm.add_constraint_from_iterable(terms, constraint.sense, constraint.rhs, label=label)
    cqm.objective.add_linear_from(part.objective.linear.items())
    return _expressions(part, problem)


def _refuse_clash(
    cqm: dimod.ConstrainedQuadraticModel, part: dimod.ConstrainedQuadraticModel, prefix: str
) -> None:
    """Raise InputError if the CQM already uses the prefix, or a label of the part to be added."""
    variables = list(cqm.variables)
    clashes: list[Hashable] = [variables[at] for at, _ in parse_labels(prefix, variables)]
    clashes += [v for v in part.variables if v in cqm.variables]
    clashes += [label for label in part.constraints if label in cqm.constraints]
    if clashes:
        raise InputError(
            f"the CQM already has {clashes[0]!r}; give each problem a prefix of its own, "
            'as in Problem(..., prefix="second")'
        )


def _expressions(part: dimod.ConstrainedQuadraticModel, problem: Problem) -> CQMVariables:
    """Return expressions for each interval's selection and value, given the problem's own CQM."""
    selects = selection_labels(problem.prefix, "select", len(problem), None)
    extras = selection_labels(problem.prefix, "amount", len(problem), None)
    amounts = []
    for select, extra, lower in zip(selects, extras, problem.lower.tolist(), strict=True):
        amount = dimod.QuadraticModel()
        amount.add_linear(select, float(problem.in_units(lower)), default_vartype="BINARY")
        if extra in part.variables:
            amount.add_variable(part.vartype(extra), extra, upper_bound=part.upper_bound(extra))
            amount.set_linear(extra, float(problem.step))
        amounts.append(amount)
    return CQMVariables(tuple(map(dimod.Binary, selects)), tuple(amounts))


def make_cqm(problem: Problem, options: Options) -> dimod.ConstrainedQuadraticModel:
    """Build the model of :func:`build_cqm` from an ``Options`` object."""
    advice = "Use solve(), which samples small parts of the problem"
    check_size("CQM", size_of(problem, "cqm", options), options.term_limit("cqm"), advice)
    prefix, costs = problem.prefix, problem.costs
    cqm = dimod.ConstrainedQuadraticModel()
    selects = selection_labels(problem.prefix, "select", len(problem), options.numbers)
    cqm.add_variables("BINARY", selects)
    total = list(zip(selects, problem.lower.tolist(), strict=True))
    rates = costs.per_step.tolist() if costs else [0] * len(problem)
    fixed = costs.fixed.tolist() if costs else rates
    cost = [(s, f + rate * low) for (s, low), f, rate in zip(total, fixed, rates, strict=True)]
    cost_spread = sum(abs(bias) for _, bias in cost)
    amounts = selection_labels(problem.prefix, "amount", len(problem), options.numbers)
    for index, width in enumerate((problem.upper - problem.lower).tolist()):
        if width:
            number = amounts[index].rpartition(".")[2]
            _add_integer(cqm, amounts[index], width, f"interval {number}")
            link = [(amounts[index], 1), (selects[index], -width)]
            cqm.add_constraint_from_iterable(link, "<=", 0, label=f"{prefix}.link.{number}")
            total.append((amounts[index], 1))
            cost.append((amounts[index], rates[index]))
            cost_spread += abs(rates[index]) * width

    reach = max(exact_sum(abs(problem.lower)), exact_sum(abs(problem.upper)))
    miss = _add_limits(cqm, problem, total, reach + abs(problem.target))
    # The weight makes one step closer to the target outweigh any difference in cost.
    objective = [(label, (cost_spread + 1) * weight) for label, weight in miss]
    if costs:
        biases = Counter[str]()
        for label, bias in objective + cost:
            biases[label] += bias
        cqm.set_objective((label, float(costs.in_units(x))) for label, x in biases.items())
    else:
        cqm.set_objective(objective)
    if problem.rules:
        _add_rules(cqm, problem.rules, selects, prefix)
    if not options.for_search:
        scale = cost_spread + 1 if miss else 1
        largest_sum = max(scale * reach + cost_spread, scale * abs(problem.target))
        warn_if_inexact("CQM", largest_sum * max(1, int(costs.unit)) if costs else largest_sum)
    return cqm


def _add_integer(cqm: dimod.ConstrainedQuadraticModel, label: str, most: int, what: str) -> None:
    """Add an integer variable from 0 to ``most``. An error message calls it ``what``."""
    if most >= FLOAT64_EXACT:
        raise InputError(
            f"{what} is {most} wide, and dimod's integer variables stop at 2^53 - 1. "
            "Use solve() or build_window"
        )
    # dimod's conversion to a BQM refuses an integer that is only 0 or 1.
    is_binary = most == 1
    cqm.add_variable("BINARY" if is_binary else "INTEGER", label, upper_bound=most)


def _add_limits(
    cqm: dimod.ConstrainedQuadraticModel, problem: Problem, total: _Terms, furthest: int
) -> _Terms:
    """Add the constraints on the total, and return the objective's terms for missing the target.

    Those terms are the total's distance from the target, less a constant. There are none if all
    allowed totals are equally good. No total is further than ``furthest`` from the target.
    """

    def constrain(terms: _Terms, sense: str, limit: float, name: str) -> None:
        cqm.add_constraint_from_iterable(terms, sense, limit, label=f"{problem.prefix}.{name}")

    least, greatest = problem.allowed
    if has_miss_variable(problem):
        miss, (slope, bottom, top) = f"{problem.prefix}.miss", problem.distance
        most = slope * furthest + top - bottom
        if problem.tolerance is not None:
            most = min(most, max(problem.distance.of(int(end)) for end in (least, greatest)))
        _add_integer(cqm, miss, most, "the total's range")
        scaled = [(label, slope * weight) for label, weight in total]
        constrain([*scaled, (miss, -1)], "<=", top, "target")
        constrain([*scaled, (miss, 1)], ">=", bottom, "least")
        return [(miss, 1)]
    if problem.sense == "at_least":
        constrain(total, ">=", least, "target")
        if problem.tolerance is not None:
            constrain(total, "<=", greatest, "tolerance")
    else:
        constrain(total, "<=", greatest, "target")
        if problem.tolerance is not None:
            constrain(total, ">=", least, "tolerance")
    if only_cost_matters(problem) or problem.sense == "nearest":
        return []
    return total if problem.sense == "at_least" else [(label, -weight) for label, weight in total]


def _add_rules(
    cqm: dimod.ConstrainedQuadraticModel, rules: Rules, selects: list[str], prefix: str
) -> None:
    """Add a constraint for each group and required interval, and two for a limited count."""
    for members, is_required in zip(rules.members(), rules.required, strict=True):
        if is_required or len(members) > 1:
            label = f"{prefix}.unit.{selects[members[0]].rpartition('.')[2]}"
            terms = [(selects[member], 1) for member in members]
            cqm.add_constraint_from_iterable(terms, "==" if is_required else "<=", 1, label=label)
    if rules.limits_count:
        count = [(select, 1) for select in selects]
        cqm.add_constraint_from_iterable(count, ">=", rules.fewest, label=f"{prefix}.min_count")
        cqm.add_constraint_from_iterable(count, "<=", rules.most, label=f"{prefix}.max_count")
