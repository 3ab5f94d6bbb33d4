"""Build a penalty that keeps a user's expression within limits."""

import hashlib
import math
from numbers import Rational
from typing import Any

import dimod

from issp_ocean.common.decimals import to_number
from issp_ocean.errors import InputError, check_choice, check_integer
from issp_ocean.polynomials.inequality import exact_penalty, rounding_allowance
from issp_ocean.polynomials.limits import MAX_TERMS, check_size, dense_size, warn_if_inexact
from issp_ocean.polynomials.operands import MODELS, terms_of
from issp_ocean.polynomials.polynomial import Polynomial, of_terms
from issp_ocean.polynomials.quadratic import Square, product_model
from issp_ocean.polynomials.ranges import (
    PRICED,
    RANGE_PENALTIES,
    refuse_centre,
    roots_around,
    slack_bits,
)
from issp_ocean.polynomials.terms import check_power, check_work, count_pairs, to_coefficient

EXACT = "exact"


def build_range_penalty(
    expression: Any,
    at_most: float | None = None,
    *,
    at_least: float | None = None,
    range_penalty: str = "square",
    centre: float | None = None,
    prefix: str | None = None,
    max_terms: int | None = None,
) -> Any:
    """Build a penalty that keeps an expression within limits, for a model of your own.

    ``slack`` and ``exact`` are true inequalities. ``square`` and ``unbalanced`` are lowest at the
    sum nearest to their centre, which may be beyond a limit. So the default square is right only if
    the limit can be reached. For a constraint that needs no weight, use :func:`poly_to_cqm`.

    Every kind but ``exact`` has up to twice the degree of the expression.

    Rounding error does not decide which sums ``exact`` allows, so ``0.1 * (3 * x + y)`` is at most
    0.3 where only ``x`` is 1. A float of up to 13 digits counts as the decimal that it prints as.
    If any float has more digits, a sum may pass a limit by 1e-12 of the total size of the
    coefficients, and by 1e-6 at most.

    Args:
        expression: A polynomial, or a linear or quadratic model, of bits or of spins. For
            ``slack`` its biases must be integers.
        at_most: The greatest value that is allowed.
        at_least: The least value that is allowed. Give either limit, or both.
        range_penalty: ``square`` is ``(centre - sum)^2``. ``unbalanced`` is that less a
            constant, so that it is 0 at the limit. ``slack`` is 0 for every sum within the limits,
            once its extra variables are at their best. ``exact`` is 0 there and at least 1
            elsewhere, with no extra variable; its degree grows with the number of allowed sums.
        centre: Where the penalty is lowest. With one limit, the default is the limit for
            ``square``, and half a unit inside it for ``unbalanced``. With two, it is their middle.
            The unit is 1, or the smallest bias if that is less.
        prefix: The start of the slack variables' labels. The default is made from the expression
            and the limits, so that different penalties never share their slack.
        max_terms: Refuse a model with more terms than this. The default is 20 million for a BQM,
            and otherwise the polynomial's ``max_terms``.

    Returns:
        The penalty, with weight 1. It is a BQM for a linear BINARY BQM, unless it is ``exact``,
        and otherwise a :class:`Polynomial`.

    Raises:
        InputError: If no limit is given, the limits are out of reach, or an option does not suit
            the kind of penalty.
        ModelTooLargeError: If the penalty could pass ``max_terms``, or would take too long.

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
    check_choice(
        "range_penalty", range_penalty, [*(x for x in RANGE_PENALTIES if x != PRICED), EXACT]
    )
    if not isinstance(expression, MODELS):
        raise InputError(
            f"expression must be a polynomial or a BQM, not {type(expression).__name__}"
        )
    if at_most is None and at_least is None:
        raise InputError("give at_most, at_least or both")
    at_least = None if at_least is None else _to_real(at_least, "at_least")
    at_most = None if at_most is None else _to_real(at_most, "at_most")
    total, stays_bqm = Polynomial(expression), _is_linear_and_binary(expression)
    term_limit = getattr(expression, "max_terms", total.max_terms)
    if max_terms is not None:
        term_limit = check_integer("max_terms", max_terms)
    elif stays_bqm and range_penalty != EXACT:
        term_limit = MAX_TERMS

    if range_penalty == EXACT:
        refuse_centre(centre)
        limits = at_least, at_most
        return of_terms(
            exact_penalty(terms_of(total), total.vartype, limits, term_limit), total.vartype
        )

    offset, terms = _as_weighted_bits(total)
    least, greatest = _read_limits(offset, terms, at_least, at_most)
    slack: dict[str, int] = {}
    if range_penalty == "slack":
        refuse_centre(centre)
        first, slack = _slack(offset, terms, least, greatest, prefix)
        second = first
    elif at_least is not None and at_most is not None and centre is None:
        first, second = _roots_between(range_penalty, least, greatest, _are_integers(offset, terms))
    else:
        unit = min([1, *(abs(bias) for bias in terms.values() if bias)])
        limit, inward = (least, unit) if at_most is None else (greatest, -unit)
        middle = None if centre is None else _to_real(centre, "centre")
        first, second = roots_around(range_penalty, limit, inward, middle)

    if not stays_bqm:
        for label, weight in slack.items():
            bit = Polynomial({(label,): 1}, total.vartype)
            total += weight * (0.5 * bit + 0.5 if total.vartype is dimod.SPIN else bit)
        squared = terms_of(total)
        check_power("range penalty", squared, 2, term_limit)
        check_work("range penalty", count_pairs(squared, squared), term_limit)
        return Square(first, second, 1).of_polynomial(total)
    terms |= slack
    check_size("range penalty", dense_size(len(terms)), term_limit, "Use fewer variables")
    weights, first, second = list(terms.values()), first - offset, second - offset
    reach = sum(map(abs, weights))
    warn_if_inexact("range penalty", (abs(first) + reach) * (abs(second) + reach))
    return product_model(list(terms), (first, weights), (second, weights))


def _to_real(value: object, name: str) -> float:
    """Return a limit as an int if it is an integer, so that it stays exact, and else as a float."""
    if isinstance(value, Rational) and not isinstance(value, bool):
        return to_coefficient(value, name)
    number = to_number(value, name)
    return int(number) if number == number.to_integral_value() else float(number)


def _is_linear_and_binary(model: Any) -> bool:
    is_bqm = isinstance(model, dimod.BinaryQuadraticModel)
    return bool(is_bqm and model.vartype is dimod.BINARY and model.is_linear())


def _as_weighted_bits(total: Polynomial) -> tuple[float, dict[Any, float]]:
    """Write the polynomial as an offset plus weighted bits, with one bit standing for each term."""
    offset, weights = total.get((), 0), {}
    for term, bias in total.items():
        if term:
            name = next(iter(term)) if len(term) == 1 else ("product", *sorted(map(repr, term)))
            weights[name] = bias
    if total.vartype is dimod.SPIN:
        return offset - sum(weights.values()), {name: 2 * x for name, x in weights.items()}
    return offset, weights


def _read_limits(
    offset: float, terms: dict[Any, float], at_least: float | None, at_most: float | None
) -> tuple[float, float]:
    """Return the least and the greatest sum allowed, or raise InputError if there is none.

    A limit that is not given is replaced by the farthest that the sum can go on that side.
    """
    least = offset + sum(min(weight, 0) for weight in terms.values())
    greatest = offset + sum(max(weight, 0) for weight in terms.values())
    allowance = rounding_allowance([offset, *terms.values()], (at_least, at_most))
    if at_least is not None:
        least = at_least
        if least - greatest > allowance:
            raise InputError(f"at_least is {least}, but the sum is never above {greatest}")
    if at_most is not None:
        greatest = at_most
        if least - greatest > allowance:
            raise InputError(f"at_most must be at least {least}, not {greatest}")
    return least, greatest


def _are_integers(offset: float, terms: dict[Any, float]) -> bool:
    return all(isinstance(number, int) for number in (offset, *terms.values()))


def _roots_between(
    kind: str, least: float, greatest: float, is_integer: bool
) -> tuple[float, float]:
    """Return the two roots of a quadratic penalty that is lowest midway between two limits."""
    if kind == "unbalanced":
        return greatest, least
    both = least + greatest
    if is_integer and isinstance(both, int):
        return both // 2, (both + 1) // 2
    return both / 2, both / 2


def _slack(
    offset: float, terms: dict[Any, float], least: float, greatest: float, prefix: str | None
) -> tuple[float, dict[str, int]]:
    """Return the greatest sum that is allowed, and the weight of each slack bit by its label.

    The slack can make up the difference between any allowed sum and that greatest one.
    """
    if not _are_integers(offset, terms):
        raise InputError("slack needs whole-number biases; square and unbalanced take any")
    if prefix is None:
        content = repr((sorted(map(repr, terms.items())), offset, least, greatest))
        prefix = f"range.{hashlib.sha256(content.encode()).hexdigest()[:16]}"
    # Sums differ only by multiples of the common divisor.
    divisor = math.gcd(*map(int, terms.values())) or 1
    lowest = -((int(offset) - math.ceil(least)) // divisor)
    highest = (math.floor(greatest) - int(offset)) // divisor
    if lowest > highest:
        raise InputError(f"no sum lies from at_least {least} to at_most {greatest}")
    slack = slack_bits(prefix, highest - lowest, divisor)
    if shared := terms.keys() & slack.keys():
        raise InputError(f"the expression already has the slack variable {min(shared)!r}")
    return offset + divisor * highest, slack
