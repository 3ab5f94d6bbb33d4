"""Do arithmetic on a polynomial's terms, and refuse a result that is too large.

Terms are a plain dict from a frozenset of variables to the coefficient of their product. Integer
coefficients are Python ints, so that arithmetic on them is exact.
"""

import contextlib
import itertools
import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, TypeAlias

import dimod
import numpy as np

from issp_ocean.errors import InputError, ModelTooLargeError, PrecisionWarning, warn
from issp_ocean.polynomials.limits import FLOAT64_EXACT, MAX_HUBO_TERMS

Terms: TypeAlias = dict[frozenset[Hashable], float]
CONSTANT: frozenset[Hashable] = frozenset()  # the term with no variables
# How many multiplications each term of ``max_terms`` allows. At the default limit they take a few
# minutes. More would admit slower products, however few terms came of them.
_MULTIPLICATIONS_PER_TERM = 100
_NUMBERS = int, float, Real, Decimal, np.bool_  # the first two are the quick ones to check
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


def is_number(value: object) -> bool:
    """Return whether the value is a real number of any type, including numpy's and Decimal."""
    return isinstance(value, _NUMBERS)


def is_finite_number(value: Any) -> bool:
    """Return whether the value is a real number other than an infinity or NaN."""
    return isinstance(value, Rational) or (is_number(value) and math.isfinite(value))


def to_coefficient(value: Any, name: str = "a coefficient") -> float:
    """Return a number as an int if it is an integer, so that it stays exact, and else as a float.

    If it is not a finite real number, raise an InputError that calls it ``name``.
    """
    if type(value) is float and math.isfinite(value):  # a shortcut past the slower checks
        return int(value) if value.is_integer() else value
    if isinstance(value, (int, Integral, np.bool_)):
        return int(value)
    if not is_number(value):
        raise InputError(f"{name} must be a real number, not {value!r:.60}")
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}, which is not finite")
    return int(value) if value == int(value) else float(value)


def to_exact_number(value: Any, name: str) -> float | Decimal | Fraction:
    """Return a number as :func:`to_coefficient` does, but never round a Decimal or a Fraction."""
    rounded = to_coefficient(value, name)
    is_fractional = isinstance(value, Decimal | Fraction) and not isinstance(rounded, int)
    return value if is_fractional else rounded


def with_exact_integers(terms: Terms) -> Terms:
    """Return the terms with each integer coefficient as a Python int, copying only if needed."""
    if {int}.issuperset(map(type, terms.values())):
        return terms
    return {term: to_coefficient(bias) for term, bias in terms.items()}


def checked(terms: Terms) -> Terms:
    """Return the terms whose coefficients are not 0, after checking that float64 can hold them.

    A coefficient that float64 rounds gives a PrecisionWarning, and one that overflows it an
    InputError. The dict that was given is never changed, but it may be the one that is returned.
    """
    coefficients = terms.values()
    try:  # the norm is a quick bound on the largest coefficient
        is_large = not math.hypot(*coefficients) <= FLOAT64_EXACT
    except OverflowError:
        raise InputError("a coefficient is too large to be finite in float64") from None
    if is_large and not all(map(math.isfinite, coefficients)):
        raise InputError("a coefficient is too large to be finite in float64")
    if is_large and not _is_quiet.get():
        _warn_of_rounding(coefficients)
    if all(coefficients):
        return terms
    return {term: bias for term, bias in terms.items() if bias}


def _warn_of_rounding(coefficients: Collection[float]) -> None:
    if any(isinstance(x, float) and abs(x) >= FLOAT64_EXACT for x in coefficients):
        warn(
            "arithmetic with a number that is not whole gave a coefficient past 2^53, so its last "
            "digits may be lost. Only arithmetic on whole numbers is exact",
            PrecisionWarning,
        )
    elif any(float(x) != x for x in coefficients):
        warn(
            "a coefficient is past 2^53, where float64 cannot hold it. The polynomial and its "
            "read() are exact, but a sampler will round it",
            PrecisionWarning,
        )


@contextlib.contextmanager
def without_precision_warnings() -> Iterator[None]:
    """Silence the warnings of :func:`checked`, for a caller that checks its finished model."""
    reset = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(reset)


def add_to(terms: Terms, added: Terms) -> None:
    """Add the second polynomial's terms to the first's, in place."""
    shared = {
        term: to_coefficient(terms[term]) + to_coefficient(added[term])
        for term in terms.keys() & added.keys()
    }
    terms.update(added)
    terms.update(shared)


def scaled(terms: Terms, factor: float) -> Terms:
    """Return a copy of the terms with every coefficient multiplied by the factor."""
    return {term: factor * bias for term, bias in terms.items()}


def substituted(terms: Terms, values: Mapping[Hashable, float]) -> Terms:
    """Return the terms that are left when some variables are replaced by these values."""
    left: Terms = {}
    for term, bias in terms.items():
        fixed = [v for v in term if v in values]
        rest = term.difference(fixed)
        left[rest] = left.get(rest, 0) + bias * math.prod(values[v] for v in fixed)
    return left


def product(first: Terms, second: Terms, vartype: dimod.Vartype, factor: float = 1) -> Terms:
    """Return ``factor * first * second``, where a bit squared is itself and a spin squared is 1.

    Pass the same dict twice for a square, which then takes half the multiplications.
    """
    join = frozenset.symmetric_difference if vartype is dimod.SPIN else frozenset.union
    terms: Terms = {}
    bias_of = terms.get
    others = list(second.items())
    for place, (term, unscaled) in enumerate(first.items()):
        bias, partners = factor * unscaled, others
        if first is second:  # a square has each pair twice, so take it once and double it
            squared = join(term, term)
            terms[squared] = bias_of(squared, 0) + bias * unscaled
            bias, partners = 2 * bias, others[place + 1 :]
        for other, other_bias in partners:
            joined = join(term, other)
            terms[joined] = bias_of(joined, 0) + bias * other_bias
    return terms


def count_pairs(first: Terms, second: Terms) -> int:
    """Return the number of multiplications that :func:`product` makes for these factors."""
    if first is second:
        return len(first) * (len(first) + 1) // 2
    return len(first) * len(second)


def check_product(first: Terms, second: Terms, max_terms: int) -> None:
    """Raise ModelTooLargeError if the product could have too many terms or take too long."""
    pairs = count_pairs(first, second)
    if pairs > max_terms:
        variables = len(CONSTANT.union(*first, *second))
        distinct = count_subsets(variables, degree_of(first) + degree_of(second), pairs)
        check_terms("product", distinct, max_terms)
        check_work("product", pairs, max_terms)


def check_power(what: str, terms: Terms, exponent: int, max_terms: int) -> None:
    """Raise ModelTooLargeError if this power of the terms could have more than ``max_terms``.

    The bound also covers any sum of lower powers. ``what`` names the result in the message.
    """
    enough = 1000 * (max_terms + 1)  # count well past the limit, for a more telling message
    check_terms(what, count_power_terms(terms, exponent, enough), max_terms)


def count_power_terms(terms: Terms, exponent: int, enough: int) -> int:
    """Return a bound on the number of terms in a power, or ``enough`` if that is less."""
    by_factors = count_subsets(len(terms.keys() - {CONSTANT}), exponent, enough)
    return count_subsets(len(CONSTANT.union(*terms)), exponent * degree_of(terms), by_factors)


def check_work(what: str, multiplications: int, max_terms: int, slowness: int = 1) -> None:
    """Raise ModelTooLargeError if so many multiplications would take too long.

    A ``max_terms`` above the default allows more of them. A lower one limits only the result.
    ``slowness`` is how many ordinary multiplications each of these counts as.
    """
    work = slowness * multiplications
    if work > _MULTIPLICATIONS_PER_TERM * max(max_terms, MAX_HUBO_TERMS):
        needed = math.ceil(work / _MULTIPLICATIONS_PER_TERM)
        raise ModelTooLargeError(
            f"the {what} would take {multiplications:,} multiplications or more. Use fewer "
            f"variables or a lower degree, or raise max_terms to at least {needed:,}"
        )


def check_terms(what: str, count: int, max_terms: int) -> None:
    """Raise ModelTooLargeError if ``count`` is over the limit. ``what`` names the polynomial."""
    if count > max_terms:
        raise ModelTooLargeError(
            f"the {what} could have {count:,} terms or more, over the limit of {max_terms:,}. "
            "Use fewer variables or a lower degree, or raise max_terms"
        )


def count_subsets(items: int, largest: int, enough: int) -> int:
    """Count the subsets of at most ``largest`` of so many items, stopping at ``enough``."""
    sizes = range(min(items, largest) + 1)
    total = 0
    for total in itertools.accumulate(math.comb(items, size) for size in sizes):
        if total >= enough:
            return enough
    return total


def degree_of(terms: Mapping[frozenset[Hashable], float]) -> int:
    """Return the number of variables in the longest term."""
    return max(map(len, terms), default=0)
