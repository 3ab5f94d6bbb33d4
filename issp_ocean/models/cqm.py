"""The constrained model, with native integers and no penalty."""

import dimod

from issp_ocean.errors import InputError
from issp_ocean.integers import exact_sum
from issp_ocean.models.algebra import FLOAT64_EXACT, warn_if_inexact
from issp_ocean.models.labels import selection_labels
from issp_ocean.models.options import MAX_TERMS, Options
from issp_ocean.models.size import check_size, has_miss_variable, size_of
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters
from issp_ocean.problem.rules import Rules

_Terms = list[tuple[str, int]]


def build_cqm(problem: Problem, *, max_terms: int = MAX_TERMS) -> dimod.ConstrainedQuadraticModel:
    """Build the CQM: minimise ``-sum``, subject to ``sum <= target`` and ``a_i <= w_i * s_i``.

    Interval ``i``, of width ``w_i``, has the value ``l_i * s_i + a_i``. The variable
    ``issp.select.i`` is ``s_i``, and ``issp.amount.i`` is the integer ``a_i``, which a point does
    not need. The constraints are ``issp.target`` and ``issp.link.i``. Each rule is one more
    linear constraint, and costs join the objective.

    Args:
        problem: The problem.
        max_terms: Refuse a model with more terms than this.

    Raises:
        ModelTooLargeError: Before anything is built.

    Warns:
        PrecisionWarning: If sums may not be exact in float64.

    Examples:
        >>> problem = issp.Problem([20, 30], [25, 34], 39)
        >>> sampleset = dimod.ExactCQMSolver().sample_cqm(issp.build_cqm(problem))
        >>> print(issp.decode(problem, sampleset).first.total)
        34
    """
    return make_cqm(problem, Options(max_terms=max_terms))


def make_cqm(problem: Problem, options: Options) -> dimod.ConstrainedQuadraticModel:
    advice = "Use solve(), which samples small parts of the problem"
    check_size("CQM", size_of(problem, "cqm", options), options.term_limit("cqm"), advice)
    prefix, costs = problem.prefix, problem.costs
    cqm = dimod.ConstrainedQuadraticModel()
    selects = selection_labels(problem, "select", options.numbers)
    cqm.add_variables("BINARY", selects)
    total = list(zip(selects, problem.lower.tolist(), strict=True))
    rates = costs.per_step.tolist() if costs else [0] * len(problem)
    fixed = costs.fixed.tolist() if costs else rates
    cost = [(s, f + rate * low) for (s, low), f, rate in zip(total, fixed, rates, strict=True)]
    spread = sum(abs(bias) for _, bias in cost)
    amounts = selection_labels(problem, "amount", options.numbers)
    for index, width in enumerate((problem.upper - problem.lower).tolist()):
        if width:
            number = amounts[index].rpartition(".")[2]
            _add_integer(cqm, amounts[index], width, f"interval {number}")
            link = [(amounts[index], 1), (selects[index], -width)]
            cqm.add_constraint_from_iterable(link, "<=", 0, label=f"{prefix}.link.{number}")
            total.append((amounts[index], 1))
            cost.append((amounts[index], rates[index]))
            spread += abs(rates[index]) * width

    reach = max(exact_sum(abs(problem.lower)), exact_sum(abs(problem.upper)))
    miss = _add_limits(cqm, problem, total, reach + abs(problem.target))
    # One step closer to the target outweighs any difference in cost.
    objective = [(label, (spread + 1) * weight) for label, weight in miss]
    cqm.set_objective(objective + cost if costs else objective)
    if problem.rules:
        _add_rules(cqm, problem.rules, selects, prefix)
    if not options.for_search:
        scale = spread + 1 if miss else 1
        warn_if_inexact("CQM", max(scale * reach + spread, scale * abs(problem.target)))
    return cqm


def _add_integer(cqm: dimod.ConstrainedQuadraticModel, label: str, most: int, what: str) -> None:
    if most >= FLOAT64_EXACT:
        raise InputError(
            f"{what} is {most} wide, and dimod's integer variables stop at 2^53 - 1. "
            "Use solve() or build_window"
        )
    # dimod's conversion to a BQM refuses an integer that is only 0 or 1.
    cqm.add_variable("INTEGER" if most > 1 else "BINARY", label, upper_bound=max(most, 1))


def _add_limits(
    cqm: dimod.ConstrainedQuadraticModel, problem: Problem, total: _Terms, furthest: int
) -> _Terms:
    """Constrain the total, and return its distance from the target, less a constant."""

    def constrain(terms: _Terms, sense: str, limit: float, name: str) -> None:
        cqm.add_constraint_from_iterable(terms, sense, limit, label=f"{problem.prefix}.{name}")

    if has_miss_variable(problem):
        miss = f"{problem.prefix}.miss"
        _add_integer(cqm, miss, min(furthest, problem.tolerance or furthest), "the total's range")
        constrain([*total, (miss, -1)], "<=", problem.target, "target")
        constrain([*total, (miss, 1)], ">=", problem.target, "least")
        return [(miss, 1)]
    least, greatest = problem.allowed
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
    for members, is_required in zip(rules.members(), rules.required, strict=True):
        if is_required or len(members) > 1:
            label = f"{prefix}.unit.{selects[members[0]].rpartition('.')[2]}"
            terms = [(selects[member], 1) for member in members]
            cqm.add_constraint_from_iterable(terms, "==" if is_required else "<=", 1, label=label)
    if rules.limits_count:
        count = [(select, 1) for select in selects]
        cqm.add_constraint_from_iterable(count, ">=", rules.fewest, label=f"{prefix}.min_count")
        cqm.add_constraint_from_iterable(count, "<=", rules.most, label=f"{prefix}.max_count")
