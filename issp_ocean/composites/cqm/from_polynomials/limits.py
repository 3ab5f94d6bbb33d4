"""Decide exactly which sums a constraint allows, and write it so that a CQM allows the same.

dimod and the CQM samplers let a sum pass its limit by a tolerance. A constraint is rescaled, or has
its limit moved to the left side, wherever that tolerance would let in a sum that is not allowed.
"""

import math
import sys
from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

from dimod import sym

from issp_ocean.errors import PrecisionWarning, warn
from issp_ocean.polynomials.inequality import rounding_allowance
from issp_ocean.polynomials.limits import FLOAT64_EXACT
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.polynomials.terms import CONSTANT, Terms, scaled

_RTOL, _ATOL = 1e-6, 1e-8  # the tolerances of dimod's check_feasible
# The total size of a constraint's fractional coefficients is kept within this range. Below it, the
# absolute tolerance would hide real differences, and above it rounding error would pass for them.
_LEAST_SIZE, _GREATEST_SIZE = 1, 2**20


class Limits(NamedTuple):
    """A constraint holds if the sum of ``terms`` is from ``least`` to ``greatest``.

    Attributes:
        terms: The left side. Its coefficients are integers unless some carry rounding error.
        least: The least sum that is allowed, which may be ``-inf``.
        greatest: The greatest sum that is allowed, which may be ``inf``.
    """

    terms: Terms
    least: float
    greatest: float


class Written(NamedTuple):
    """A constraint goes into the CQM as ``terms sense rhs``.

    Attributes:
        terms: The left side.
        sense: ``<=``, ``>=`` or ``==``.
        rhs: The right side.
    """

    terms: Terms
    sense: str
    rhs: float


def restate(name: Hashable, constraint: sym.Comparison) -> tuple[Limits, Written]:
    """Return the named constraint in the form that judges samples, and in the form for a CQM."""
    terms, sense = terms_of(constraint.lhs), constraint.sense.value
    allowance = rounding_allowance(terms.values(), (constraint.rhs, None))
    rhs = Fraction(str(constraint.rhs))
    least, greatest = rhs - allowance, rhs + allowance
    if rounding_allowance(terms.values(), (None, None)):
        limits = _one_sided(terms, sense, float(least), float(greatest))
        return limits, _in_floats(name, terms, sense, float(rhs))

    integers, denominator = _in_integers(terms)
    first, last = math.ceil(least * denominator), math.floor(greatest * denominator)
    limits = _one_sided(integers, sense, first, last)
    if sense == "==" and first > last:  # the number lies between two sums
        return limits, Written({}, sense, 1)
    limit = {"<=": last, ">=": first, "==": round(rhs * denominator)}[sense]
    # An equality is better in integers, for which samplers have exact methods.
    if sense != "==" and _can_stay(terms, Fraction(limit, denominator), denominator):
        return limits, Written(terms, sense, limit / denominator)
    if denominator > 1 and max(map(abs, integers.values())) > sys.float_info.max:
        return limits, _in_floats(name, terms, sense, float(rhs))
    return limits, _in_lowest_terms(integers, sense, limit)


def _one_sided(terms: Terms, sense: str, least: float, greatest: float) -> Limits:
    """Return the limits, without the one that an inequality of this sense does not have."""
    return Limits(
        terms, -math.inf if sense == "<=" else least, math.inf if sense == ">=" else greatest
    )


def _in_integers(terms: Terms) -> tuple[Terms, int]:
    """Return decimal coefficients times their common denominator, and that denominator."""
    decimals = {term: Fraction(str(bias)) for term, bias in terms.items()}
    denominator = math.lcm(*(decimal.denominator for decimal in decimals.values()))
    integers: Terms = {term: int(decimal * denominator) for term, decimal in decimals.items()}
    return integers, denominator


def _can_stay(terms: Terms, limit: Fraction, denominator: int) -> bool:
    """Return whether dimod's tolerance is below the spacing of the sums and above their error."""
    is_ordinary = max(abs(limit), sum(map(abs, terms.values()))) <= _GREATEST_SIZE
    return is_ordinary and _tolerance(limit) < Fraction(1, 2 * denominator)


def _tolerance(limit: float | Fraction) -> float:
    return _ATOL + _RTOL * abs(float(limit))


def _in_lowest_terms(integers: Terms, sense: str, limit: int) -> Written:
    """Write a constraint in integers so that dimod's tolerance is less than 1."""
    size = int(sum(map(abs, integers.values())))
    if max(size, abs(limit)) < FLOAT64_EXACT and _tolerance(limit) < 1 / 2:
        return Written(integers, sense, limit)
    limit = max(-2 * size - 1, min(limit, 2 * size + 1))  # one that is out of reach stays so
    moved = integers | {CONSTANT: integers.get(CONSTANT, 0) - limit}
    divisor = math.gcd(*map(int, moved.values())) or 1
    return Written({term: bias // divisor for term, bias in moved.items()}, sense, 0)


def _in_floats(name: Hashable, terms: Terms, sense: str, rhs: float) -> Written:
    """Write a constraint in floats so that only dimod's small absolute tolerance applies."""
    sizes = [abs(bias) for term, bias in terms.items() if term and bias]
    size, scale = sum(map(abs, terms.values())), 1.0
    rhs = max(-2 * size, min(rhs, 2 * size))  # a limit that is out of reach stays so
    if not _LEAST_SIZE <= size <= _GREATEST_SIZE:
        scale = 2.0 ** math.floor(math.log2(_GREATEST_SIZE / size))  # exact in float64
    if scale * min(sizes, default=math.inf) <= _ATOL:
        warn(
            f"the coefficients of the constraint {name!r} differ so much in size that a CQM's "
            "tolerance hides the smallest. Round them, or drop those that do not matter",
            PrecisionWarning,
        )
    return Written(scaled(terms | {CONSTANT: terms.get(CONSTANT, 0) - rhs}, scale), sense, 0)
