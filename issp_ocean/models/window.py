"""Build the window model, which has one variable for each interval and no slack for the total."""

import dimod

from issp_ocean.common.integers import exact_sum
from issp_ocean.models.centre import window_of
from issp_ocean.models.options import Options
from issp_ocean.models.priced_weights import priced_window
from issp_ocean.models.rules import default_rule_weights, rule_energy_bound, rule_model
from issp_ocean.models.size import size_of
from issp_ocean.polynomials.labels import selection_labels
from issp_ocean.polynomials.limits import MAX_TERMS, check_size, warn_if_inexact
from issp_ocean.polynomials.quadratic import product_model
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem


def build_window(
    problem: Problem,
    *,
    at_least: int | None = None,
    at_most: int | None = None,
    penalty: float | None = None,
    link_penalty: float | None = None,
    max_terms: int = MAX_TERMS,
) -> dimod.BinaryQuadraticModel:
    """Build the window model, ``(at_most - L) * (at_least - U)``, plus penalties for any rules.

    ``L`` and ``U`` add up the lowers and the uppers of the intervals whose variable
    ``issp.window.i`` is 1. The energy is at most 0 exactly when that selection keeps the rules
    and can make a total in the window. By default the window is the best total, as far as a
    short exact search can tell, so the ground states are the best answers. Above 0, a lower energy
    does not mean a better total, so :func:`decode` all the samples.

    **With costs** it is the priced model over selections: ``cost - price * (P - b) + weight *
    (P - b)^2``, in your own units of cost. The price is the total's Lagrange multiplier, and ``b``
    is the allowed total that it prefers. ``P`` counts each selected interval at whichever end is
    cheaper at that price. An annealer comes near the cheapest answer on this model, but nothing is
    promised of its ground state. :func:`decode` gives each selection its best values.

    Args:
        problem: The problem.
        at_least: The least total of the window, in steps. If you give either end, there is no
            search, and the other end defaults to the end of the tolerance, or to the target.
        at_most: The greatest total of the window, in steps.
        penalty: With costs, the weight of the square. The default is derived from the costs.
        link_penalty: With costs, the weight of the rules. The default is derived from the costs.
        max_terms: Refuse a model with more terms than this.

    Returns:
        A BINARY ``dimod.BinaryQuadraticModel``. Pass its samples to :func:`decode`.

    Raises:
        InputError: If the window includes totals that the problem does not allow, or if a weight is
            given for a problem with no costs.
        ModelTooLargeError: If the model would pass ``max_terms``. Nothing is built first.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> bqm = issp.build_window(issp.Problem([20, 30], [25, 34], 33))
        >>> print(bqm.energy({"issp.window.0": 0, "issp.window.1": 1}))
        -3.0
    """
    check_problem(problem)
    options = Options(
        penalty=penalty,
        link_penalty=link_penalty,
        max_terms=max_terms,
        at_least=at_least,
        at_most=at_most,
    )
    options.check_for("window", problem.costs is not None)
    return make_window(problem, options)


def make_window(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    """Build the model of :func:`build_window` from an ``Options`` object."""
    advice = "Use solve(), which samples small parts of the problem, or build_cqm"
    size = size_of(problem, "window", options)
    check_size("window model", size, options.term_limit("window"), advice)
    labels = selection_labels(problem.prefix, "window", len(problem), options.numbers)
    if problem.costs:
        is_window_given = options.at_least is not None or options.at_most is not None
        goal = window_of(problem, options) if is_window_given else None
        return priced_window(problem, labels, goal, options)
    least, greatest = window_of(problem, options)
    lower, upper = problem.lower.tolist(), problem.upper.tolist()
    bqm = product_model(labels, (greatest, lower), (least, upper))
    # The product can be as low as ``-depth``, and a broken rule must outweigh that.
    depth = (exact_sum(problem.upper - problem.lower) + greatest - least) ** 2 // 4
    weights = default_rule_weights(problem, penalty=1, least=depth + 1)
    if problem.rules:
        bqm.update(rule_model(problem, labels, weights))
    if not options.for_search:
        # Bound the sums of the biases. With no negative number, the product's ``same`` terms are
        # all positive and its ``crossed`` terms all negative, so the two need not be added.
        low, high = sum(map(abs, lower)), sum(map(abs, upper))
        same, crossed = abs(greatest * least) + low * high, abs(greatest) * high + abs(least) * low
        scale = max(same, crossed) if min(least, *lower, 0) == 0 else same + crossed
        warn_if_inexact("window model", scale + weights.largest * rule_energy_bound(problem))
    return bqm
