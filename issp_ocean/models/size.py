"""Count a model's variables and terms before it is built."""

import numpy as np

from issp_ocean.errors import check_choice
from issp_ocean.models.centre import slack_count
from issp_ocean.models.lattice import make_lattice
from issp_ocean.models.nl import needs_amounts
from issp_ocean.models.options import FORMULATIONS, Options
from issp_ocean.models.rules import count_slack
from issp_ocean.polynomials.encodings import ENCODINGS, check_encoding
from issp_ocean.polynomials.limits import ModelSize, dense_size
from issp_ocean.polynomials.ranges import RANGE_PENALTIES
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem, only_cost_matters
from issp_ocean.problem.rules import Rules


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
        encoding: How integers are written as bits. See :func:`build_qubo`.
        range_penalty: The penalty on the total. See :func:`build_qubo`.
        cap: The largest weight of the ``bounded`` encoding.

    Returns:
        A :class:`ModelSize`, with the number of variables and a bound on the number of terms.

    Raises:
        InputError: If an option is invalid, or does not suit the problem.

    Examples:
        >>> issp.model_size(issp.Problem([0], [10**9], 5), "qubo", encoding="unary").variables
        1000000001
    """
    return size_of(problem, formulation, Options(encoding, cap, range_penalty))


def size_of(problem: Problem, formulation: str, options: Options) -> ModelSize:
    """Check the options, and return the result of :func:`model_size` for an ``Options`` object."""
    check_problem(problem)
    check_choice("formulation", formulation, FORMULATIONS)
    check_choice("range_penalty", options.range_penalty, RANGE_PENALTIES)
    check_encoding(options.encoding, options.cap)
    options.check_priced(problem.costs is not None)
    if formulation == "nl":  # it has one or two arrays of variables, and lists no terms
        return ModelSize(len(problem) * (2 if needs_amounts(problem) else 1), 0)
    if formulation == "lattice":  # its size depends on the reduction, but it is quick to build
        return dense_size(make_lattice(problem, options).num_variables)
    if formulation == "cqm":
        return _cqm_size(problem)
    is_priced = options.is_priced(formulation, problem.costs is not None)
    n, slack = len(problem), 0 if is_priced else len(count_slack(problem))
    size = (
        dense_size(n) if formulation == "window" else _encoded_size(problem, formulation, options)
    )
    # The count's slack bits are coupled to each other and to every select variable.
    return ModelSize(size.variables + slack, size.terms + slack * n + dense_size(slack).terms)


def _encoded_size(problem: Problem, formulation: str, options: Options) -> ModelSize:
    """Return the size of a QUBO, a HUBO or a quadratized HUBO, without the count's slack bits."""
    encoding, bits, rule_terms = ENCODINGS[options.encoding], 0, 0
    cap = check_encoding(options.encoding, options.cap)
    widths = np.unique_counts(problem.upper - problem.lower)
    for width, repeats in zip(*(a.tolist() for a in widths), strict=True):
        count = encoding.count(width, cap)
        bits += repeats * count
        rule_terms += repeats * encoding.rule_terms(count)
    dense = dense_size(len(problem) + bits + slack_count(problem, options.range_penalty))
    if formulation == "qubo":
        return dense
    if formulation == "hubo":
        # The HUBO has a term for each of the QUBO's, less one for each bit, since ``select`` times
        # ``select * bit`` is just ``select * bit`` again. A one_hot integer's bit of weight 0 is
        # idle: it adds nothing to the total, and so is not in the square.
        idle = 0
        if options.encoding == "one_hot":
            idle = int(np.count_nonzero(problem.upper > problem.lower))
        terms = dense_size(dense.variables - idle).terms + 2 * idle
        return ModelSize(dense.variables, terms - bits + rule_terms)
    # Each bit gets a product variable, and their tie adds three couplings.
    return ModelSize(dense.variables + bits, dense.terms + 3 * bits + rule_terms)


def has_miss_variable(problem: Problem) -> bool:
    """Return whether the CQM needs an integer for the total's distance from the target."""
    least, greatest = problem.allowed
    return problem.sense == "nearest" and least < greatest and not only_cost_matters(problem)


def _cqm_size(problem: Problem) -> ModelSize:
    amounts = int(np.count_nonzero(problem.upper != problem.lower))
    variables = len(problem) + amounts
    if has_miss_variable(problem):
        variables += 1
    # Each variable is in the objective and in each limit on the total. A link has two terms.
    terms = (1 + _limits_on_total(problem)) * variables + 2 * amounts
    if problem.rules:  # each select variable is in its unit's constraint, and in the count's
        terms += len(problem) * (1 + _limits_on_count(problem.rules))
    return ModelSize(variables, terms)


def _limits_on_total(problem: Problem) -> int:
    """Return how many constraints the CQM puts on the total."""
    return 2 if problem.tolerance is not None or problem.sense == "nearest" else 1


def _limits_on_count(rules: Rules) -> int:
    """Return how many constraints the CQM puts on the number of selected intervals."""
    return 2 if rules.limits_count else 0


def most_constraints(problem: Problem) -> int:
    """Return a bound on the number of constraints in the problem's CQM."""
    links = int(np.count_nonzero(problem.upper != problem.lower))
    limits = _limits_on_total(problem)
    if not (rules := problem.rules):
        return links + limits
    units = int(np.count_nonzero(rules.required | (np.bincount(rules.unit) > 1)))
    return links + limits + units + _limits_on_count(rules)
