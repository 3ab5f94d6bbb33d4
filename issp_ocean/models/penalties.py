"""A range penalty for a model of the user's own."""

import hashlib
from typing import Any

import dimod

from issp_ocean.errors import InputError, check_choice, check_whole
from issp_ocean.models.algebra import product_model, warn_if_inexact
from issp_ocean.models.options import MAX_TERMS, PRICED, RANGE_PENALTIES
from issp_ocean.models.ranges import RangePenalty, around, refuse_centre, within
from issp_ocean.models.size import check_size, dense_size


def build_range_penalty(
    expression: dimod.BinaryQuadraticModel,
    at_most: int | None = None,
    *,
    at_least: int | None = None,
    range_penalty: str = "square",
    centre: int | None = None,
    prefix: str | None = None,
    max_terms: int = MAX_TERMS,
) -> dimod.BinaryQuadraticModel:
    """Build a penalty on a weighted sum of bits, for a model of your own.

    Only ``slack`` is a true inequality. The other two need no extra variables, and are lowest at
    the sum nearest to their centre, which may be beyond a limit.

    Args:
        expression: A linear BINARY model with whole-number biases, such as a sum of
            :meth:`SemiInteger.value`.
        at_most, at_least: The limits. Give one or both.
        range_penalty: ``square`` is ``(centre - sum)^2``. ``unbalanced`` is that less a
            constant, so that it is 0 at the limit. ``slack`` is 0 for every sum within the limits.
        centre: Where the penalty is lowest. With one limit, the default is the limit for
            ``square``, and half a unit inside it for ``unbalanced``. With two, it is their middle.
        prefix: The start of the slack variables' labels. The default is made from the expression
            and the limits, so that different penalties never share their slack.
        max_terms: Refuse a model with more terms than this.

    Returns:
        The penalty, with weight 1.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> x, y = issp.semi_integer("x", 5, 8), issp.semi_integer("y", 4, 4)
        >>> bqm = issp.build_range_penalty(x.value() + y.value(), 10) + 50 * x.penalty()
        >>> best = dimod.ExactSolver().sample(bqm).first.sample
        >>> x.read(best).item(), y.read(best).item()
        (6, 4)
    """
    if range_penalty == PRICED:
        raise InputError(
            "a price needs the objective too; put both in a CQM for SlackFreeComposite"
        )
    check_choice("range_penalty", range_penalty, [x for x in RANGE_PENALTIES if x != PRICED])
    offset, terms = _whole_terms(expression)
    least = offset + sum(min(weight, 0) for weight in terms.values())
    greatest = offset + sum(max(weight, 0) for weight in terms.values())
    if at_most is None and at_least is None:
        raise InputError("give at_most, at_least or both")
    if at_least is not None:
        least = check_whole("at_least", at_least, None)
        if least > greatest:
            raise InputError(f"at_least is {least}, but the sum is never above {greatest}")
    if at_most is not None:
        greatest = check_whole("at_most", at_most, least)

    if range_penalty == "slack":
        refuse_centre(centre)
        content = repr((sorted(map(repr, terms.items())), offset, least, greatest))
        digest = hashlib.sha256(content.encode()).hexdigest()[:16]
        penalty = within(least, greatest, f"range.{digest}" if prefix is None else prefix)
    elif at_most is None:
        penalty = around(range_penalty, least, 1, centre)
    elif at_least is None or centre is not None:
        penalty = around(range_penalty, greatest, -1, centre)
    elif range_penalty == "unbalanced":
        penalty = RangePenalty(greatest, least)
    else:
        penalty = RangePenalty((least + greatest) // 2, (least + greatest + 1) // 2)

    if shared := terms.keys() & penalty.slack.keys():
        raise InputError(f"the expression already has the slack variable {min(shared)!r}")
    terms |= penalty.slack
    check_size("range penalty", dense_size(len(terms)), max_terms, "Use fewer variables")
    weights, first, second = list(terms.values()), penalty.first - offset, penalty.second - offset
    reach = sum(map(abs, weights))
    warn_if_inexact("range penalty", (abs(first) + reach) * (abs(second) + reach))
    return product_model(list(terms), (first, weights), (second, weights))


def _whole_terms(expression: dimod.BinaryQuadraticModel) -> tuple[int, dict[Any, int]]:
    is_bqm = isinstance(expression, dimod.BinaryQuadraticModel)
    if not is_bqm or expression.vartype is not dimod.BINARY or not expression.is_linear():
        raise InputError("expression must be a linear BinaryQuadraticModel of BINARY variables")
    biases = [expression.offset, *expression.linear.values()]
    if not all(float(bias).is_integer() for bias in biases):
        raise InputError("expression must have whole-number biases")
    return int(expression.offset), {label: int(bias) for label, bias in expression.linear.items()}
