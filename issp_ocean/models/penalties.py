"""Range penalties: terms that hold a sum at or under a limit."""

from dataclasses import dataclass

import dimod

from issp_ocean.errors import InputError, check_choice, check_whole
from issp_ocean.models.algebra import product_model
from issp_ocean.models.encodings import ENCODINGS
from issp_ocean.models.labels import slack_label
from issp_ocean.models.options import MAX_TERMS, RANGE_PENALTIES
from issp_ocean.models.size import check_size, dense_size


@dataclass(frozen=True)
class RangePenalty:
    """``(first - sum - slack) * (second - sum - slack)``, which all three penalties are."""

    first: int
    second: int
    slack: dict[str, int]  # the weight of each slack bit

    def least(self, total: int) -> int:
        """The penalty of a total, with the slack at its best."""
        if self.slack and total <= self.first:
            return 0
        return (self.first - total) * (self.second - total)


def choose_penalty(
    kind: str, limit: int, centre: int | None, prefix: str, lowest_sum: int = 0
) -> RangePenalty:
    check_choice("range_penalty", kind, RANGE_PENALTIES)
    if kind == "slack":
        if centre is not None:
            raise InputError("the slack penalty has no centre; use square or unbalanced")
        weights = ENCODINGS["binary"].weights(limit - lowest_sum, None)
        bits = {slack_label(prefix, k, weight): weight for k, weight in enumerate(weights)}
        return RangePenalty(limit, limit, bits)
    if centre is None:
        return RangePenalty(limit, limit - (kind == "unbalanced"), {})
    centre = check_whole("centre", centre, lowest_sum)
    if kind == "unbalanced":
        return RangePenalty(limit, 2 * centre - limit, {})
    return RangePenalty(centre, centre, {})


def build_range_penalty(
    expression: dimod.BinaryQuadraticModel,
    at_most: int,
    *,
    range_penalty: str = "square",
    centre: int | None = None,
    prefix: str = "range",
    max_terms: int = MAX_TERMS,
) -> dimod.BinaryQuadraticModel:
    """Build a penalty on a weighted sum of bits, for a model of your own.

    Only ``slack`` is a true inequality. The other two need no extra variables, and are lowest at
    the sum nearest to their centre, which may be above ``at_most``.

    Args:
        expression: A linear BINARY model with whole-number biases, such as a sum of
            :meth:`SemiInteger.value`.
        at_most: The limit.
        range_penalty: ``square`` is ``(centre - sum)^2``. ``unbalanced`` is that less a
            constant, so that it is 0 at the limit. ``slack`` is 0 for every sum up to the limit.
        centre: Where the penalty is lowest. The default is the limit for ``square``, and half a
            unit below it for ``unbalanced``.
        prefix: The start of the slack variables' labels. Give each penalty its own.
        max_terms: Refuse a model with more terms than this.

    Returns:
        The penalty, with weight 1.

    Examples:
        >>> x, y = issp.semi_integer("x", 5, 8), issp.semi_integer("y", 4, 4)
        >>> bqm = issp.build_range_penalty(x.value() + y.value(), 10) + 50 * x.penalty()
        >>> best = dimod.ExactSolver().sample(bqm).first.sample
        >>> x.read(best).item(), y.read(best).item()
        (6, 4)
    """
    is_bqm = isinstance(expression, dimod.BinaryQuadraticModel)
    if not is_bqm or expression.vartype is not dimod.BINARY or not expression.is_linear():
        raise InputError("expression must be a linear BinaryQuadraticModel of BINARY variables")
    if not all(
        float(bias).is_integer() for bias in [expression.offset, *expression.linear.values()]
    ):
        raise InputError("expression must have whole-number biases")
    terms = {label: int(bias) for label, bias in expression.linear.items()}
    offset = int(expression.offset)
    lowest = offset + sum(min(weight, 0) for weight in terms.values())
    limit = check_whole("at_most", at_most, lowest)
    penalty = choose_penalty(range_penalty, limit, centre, prefix, lowest)
    terms |= penalty.slack
    check_size("range penalty", dense_size(len(terms)), max_terms, "Use fewer variables")
    weights = list(terms.values())
    return product_model(
        list(terms), (penalty.first - offset, weights), (penalty.second - offset, weights)
    )
