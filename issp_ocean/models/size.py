"""How large a model will be, known before it is built."""

import numpy as np

from issp_ocean.blocks.choices import RANGE_PENALTIES
from issp_ocean.blocks.encodings import ENCODINGS, check_encoding
from issp_ocean.blocks.size import ModelSize, dense_size
from issp_ocean.errors import check_choice
from issp_ocean.models.centre import slack_count
from issp_ocean.models.lattice import make_lattice
from issp_ocean.models.options import FORMULATIONS, Options
from issp_ocean.models.rules import count_slack
from issp_ocean.problem import Problem
from issp_ocean.problem.fields import only_cost_matters
from issp_ocean.problem.problem import check_problem


def model_size(
    problem: Problem,
    formulation: str = "window",
    *,
    encoding: str = "binary",
    range_penalty: str = "square",
    cap: int | None = None,
) -> ModelSize:
    """Count a model's variables and terms without building it.

    Args:
        problem: The problem.
        formulation: ``window``, ``lattice``, ``qubo``, ``hubo``, ``quadratized_hubo``, ``cqm``
            or ``nl``.
        encoding, range_penalty, cap: As for :func:`build_qubo`.

    Examples:
        >>> issp.model_size(issp.Problem([0], [10**9], 5), "qubo", encoding="unary").variables
        1000000001
    """
    return size_of(problem, formulation, Options(encoding, cap, range_penalty))


def size_of(problem: Problem, formulation: str, options: Options) -> ModelSize:
    check_problem(problem)
    check_choice("formulation", formulation, FORMULATIONS)
    check_choice("range_penalty", options.range_penalty, RANGE_PENALTIES)
    check_encoding(options.encoding, options.cap)
    options.check_priced(problem.costs is not None)
    if formulation == "nl":  # arrays as long as the problem, with no terms to list
        has_extras = problem.costs and problem.costs.per_step[problem.upper > problem.lower].any()
        return ModelSize(len(problem) * (2 if has_extras else 1), 0)
    if formulation == "lattice":  # small, and known only once it is reduced
        return dense_size(make_lattice(problem, options).num_variables)
    if formulation == "cqm":
        return _cqm_size(problem)
    is_priced = options.is_priced(formulation, problem.costs is not None)
    n, slack = len(problem), 0 if is_priced else len(count_slack(problem))
    size = (
        dense_size(n) if formulation == "window" else _encoded_size(problem, formulation, options)
    )
    return ModelSize(size.variables + slack, size.terms + slack * n + dense_size(slack).terms)


def _encoded_size(problem: Problem, formulation: str, options: Options) -> ModelSize:
    encoding, bits, rule_terms = ENCODINGS[options.encoding], 0, 0
    widths = np.unique_counts(problem.upper - problem.lower)
    for width, repeats in zip(*(a.tolist() for a in widths), strict=True):
        count = encoding.count(width, options.cap and int(options.cap))
        bits += repeats * count
        rule_terms += repeats * encoding.rule_terms(count)
    dense = dense_size(len(problem) + bits + slack_count(problem, options.range_penalty))
    if formulation == "qubo":
        return dense
    if formulation == "hubo":  # select times select * bit is no new term
        idle = 0  # a bit of weight 0 is in no product
        if options.encoding == "one_hot":
            idle = int(np.count_nonzero(problem.upper > problem.lower))
        terms = dense_size(dense.variables - idle).terms + 2 * idle
        return ModelSize(dense.variables, terms - bits + rule_terms)
    return ModelSize(dense.variables + bits, dense.terms + 3 * bits + rule_terms)


def has_miss_variable(problem: Problem) -> bool:
    """Whether the CQM needs an integer for the total's distance from the target."""
    least, greatest = problem.allowed
    return problem.sense == "nearest" and least < greatest and not only_cost_matters(problem)


def _cqm_size(problem: Problem) -> ModelSize:
    extras, n = int(np.count_nonzero(problem.upper != problem.lower)), len(problem)
    variables = n + extras + has_miss_variable(problem)
    # Each variable is in the objective and in one or two sums, and each extra has a link.
    sums = 3 if problem.tolerance is not None or problem.sense == "nearest" else 2
    in_rules = n * (1 + 2 * problem.rules.limits_count) if problem.rules else 0
    return ModelSize(variables, sums * variables + 2 * extras + in_rules)


def most_constraints(problem: Problem) -> int:
    """A bound on the CQM's constraints."""
    links = int(np.count_nonzero(problem.upper != problem.lower))
    limits = 2 if problem.tolerance is not None or problem.sense == "nearest" else 1
    if not (rules := problem.rules):
        return links + limits
    units = int(np.count_nonzero(rules.required | (np.bincount(rules.unit) > 1)))
    return links + limits + units + 2 * rules.limits_count
