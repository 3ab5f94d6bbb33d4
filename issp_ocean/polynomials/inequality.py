"""Build the exact penalty of an inequality, with no slack variable.

The penalty is a polynomial that is 0 where the inequality holds, and at least 1 elsewhere. It is
built in one of three ways:

* A *clause* is 1 only where every term is at its least (or its greatest), so it forbids one sum.
* A *product* has a factor ``sum - k`` for each allowed sum ``k``.
* A *truth table* lists the violation at every state, and is then converted to coefficients.
"""

import math
from collections.abc import Collection, Hashable
from fractions import Fraction

import dimod
import numpy as np

from issp_ocean.common.integers import dtype_for
from issp_ocean.common.text import stable_repr
from issp_ocean.errors import InputError
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import (
    CONSTANT,
    Terms,
    add_to,
    check_power,
    check_terms,
    check_work,
    checked,
    count_power_terms,
    degree_of,
    product,
    scaled,
    to_coefficient,
)

# If the product's largest value would pass this, the truth table is used even where its degree is
# higher. A larger limit gives lower degrees, but a range of energies that samplers cannot resolve.
_STEEPEST_PRODUCT = 2**16
# The most inputs of a truth table. Each further one doubles its time and memory.
_LARGEST_TABLE = 22
# The product has many long terms, so each of its multiplications counts as this many toward the
# limit on work. A higher number would refuse penalties that are built within a minute.
_SLOWNESS = 4

# A float that prints with at most this many digits is taken to be that decimal, and a longer one to
# carry rounding error. With more digits, rounding error would too often pass for a decimal.
_TYPED_DIGITS = 13
# A sum may pass a limit by the lesser of this share of its terms' sizes and this absolute amount.
# Larger values would forgive more rounding error, but would blur sums that truly differ.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = Fraction(1, 10**12), Fraction(1, 10**6)
# A rounded float is recognised as p/q if p * q is at most this. With a larger bound, more floats
# would lie near such a fraction by chance.
_SIMPLE_FRACTION = 10**9


def exact_penalty(
    terms: Terms, vartype: dimod.Vartype, limits: tuple[float | None, float | None], max_terms: int
) -> Terms:
    """Return a polynomial that is 0 where the sum of the terms is within limits, else at least 1.

    ``limits`` are the least and the greatest sum allowed, and either may be None. The penalty is a
    clause if they forbid only the lowest or the highest possible sum, and two clauses for both.
    Otherwise it is a product over the allowed sums or, for few variables, a truth table.
    """
    weights, first, last = _in_steps(terms, vartype, limits)
    span = sum(map(abs, weights.values()))
    if first <= 0 and last >= span:
        return {}
    first, last = max(first, 0), min(last, span)
    if first > last:
        raise InputError(f"no sum lies from at_least {limits[0]} to at_most {limits[1]}")

    smallest = min(map(abs, weights.values()))
    if first <= smallest and last >= span - smallest:  # only extreme sums are forbidden
        penalty = _clause(weights, vartype, max_terms) if first > 0 else {}
        if last < span:
            add_to(penalty, _clause(scaled(weights, -1), vartype, max_terms))
        return checked(penalty)

    allowed, variables = last - first + 1, len(CONSTANT.union(*weights))
    table_inputs = min(variables, len(weights))
    if table_inputs <= _LARGEST_TABLE and 2**table_inputs <= max_terms:
        is_lower_degree = allowed < len(weights) and allowed * degree_of(weights) < variables
        farthest = max(span - first, last)
        if not is_lower_degree or math.comb(int(farthest), int(allowed)) > _STEEPEST_PRODUCT:
            return checked(_from_truth_table(weights, vartype, first, last))
    return checked(_product_over_allowed_sums(weights, vartype, int(first), int(last), max_terms))


def _in_steps(
    terms: Terms, vartype: dimod.Vartype, limits: tuple[float | None, float | None]
) -> tuple[Terms, float, float]:
    """Rescale the sum so that it counts in steps of 1 from its least value.

    Return the non-constant terms with coprime integer weights, and the first and the last step that
    the limits allow. A missing limit is infinite.
    """
    biases = {term: _as_fraction(bias) for term, bias in terms.items() if term and bias}
    least = _as_fraction(terms.get(CONSTANT, 0))
    least += sum(min(bias * value for value in vartype.value) for bias in biases.values())
    denominator = math.lcm(*(bias.denominator for bias in biases.values()))
    unit = Fraction(math.gcd(*(int(x * denominator) for x in biases.values())) or 1, denominator)
    step = 2 * unit if vartype is dimod.SPIN else unit
    at_least, at_most = limits
    allowance = rounding_allowance(terms.values(), limits)
    first, last = -math.inf, math.inf
    if at_least is not None:
        first = math.ceil((_as_fraction(at_least) - allowance - least) / step)
    if at_most is not None:
        last = math.floor((_as_fraction(at_most) + allowance - least) / step)
    return {term: int(bias / unit) for term, bias in biases.items()}, first, last


def rounding_allowance(
    coefficients: Collection[float], limits: tuple[float | None, float | None]
) -> Fraction:
    """Return how far a sum of these coefficients may pass a limit through rounding error alone.

    It is 0 if all the numbers are integers or short decimals.
    """
    numbers = [*coefficients, *(limit for limit in limits if limit is not None)]
    if not any(map(_is_rounded, numbers)):
        return Fraction(0)
    return _forgiven_error(Fraction(sum(map(abs, coefficients))))


def _forgiven_error(size: Fraction) -> Fraction:
    """Return the largest difference that counts as rounding error in a number of this size."""
    return min(_RELATIVE_ERROR * size, _ABSOLUTE_ERROR)


def _is_rounded(number: float) -> bool:
    """Return whether the number has so many digits that it probably carries rounding error."""
    return isinstance(number, float) and float(f"{number:.{_TYPED_DIGITS}g}") != number


def _as_fraction(number: float) -> Fraction:
    """Return the number that a float stands for, such as 3/10 for ``0.1 * 3``."""
    printed = Fraction(str(number))
    if _is_rounded(number):
        largest_denominator = max(1, math.isqrt(_SIMPLE_FRACTION // abs(printed)))
        simple = printed.limit_denominator(largest_denominator)
        for candidate in simple, Fraction(f"{number:.{_TYPED_DIGITS}g}"):
            if abs(candidate - printed) <= _forgiven_error(abs(printed)):
                return candidate
    return printed


def _literal(term: frozenset[Hashable], is_positive: bool, vartype: dimod.Vartype) -> Terms:
    """Return a polynomial that is 1 where the term is 1, and 0 elsewhere.

    If ``is_positive`` is False, those two results are swapped.
    """
    if vartype is dimod.SPIN:
        return {CONSTANT: 0.5, term: 0.5 if is_positive else -0.5}
    return {term: 1} if is_positive else {CONSTANT: 1, term: -1}


def _clause(weights: Terms, vartype: dimod.Vartype, max_terms: int) -> Terms:
    """Return a polynomial that is 1 only where every weighted term is at its least, and else 0."""
    literals = [_literal(term, weight < 0, vartype) for term, weight in weights.items()]
    doublings = min(sum(len(x) - 1 for x in literals), len(CONSTANT.union(*weights)))
    check_terms("exact penalty", 2 ** min(doublings, 64), max_terms)
    clause: Terms = {CONSTANT: 1}
    for literal in literals:
        clause = product(clause, literal, vartype)
    return clause


def _product_over_allowed_sums(
    weights: Terms, vartype: dimod.Vartype, first: int, last: int, max_terms: int
) -> Terms:
    """Return ``(S - first) ... (S - last) / n!``, where ``n`` is the number of factors.

    ``S`` is the sum, counted in steps from its least value. The result is a binomial coefficient: 0
    for an allowed sum, and a nonzero integer for any other. If ``n`` is odd, a change of sign or a
    repeated factor keeps the result from falling below 0.
    """
    span = sum(map(abs, weights.values()))
    check_power("exact penalty", weights, last - first + 1, max_terms)
    # Forecast the work only if no terms share a variable. Otherwise many products coincide, and the
    # forecast could be far too high.
    if sum(map(len, weights)) == len(CONSTANT.union(*weights)):
        sizes = (count_power_terms(weights, power, max_terms) for power in range(last - first + 1))
        check_work("exact penalty", sum(sizes) * (len(weights) + 1), max_terms, _SLOWNESS)
    roots, sign = list(range(first, last + 1)), 1
    divisor = math.factorial(len(roots))
    is_negative_below = len(roots) % 2 == 1 and first > 0
    if is_negative_below and last < span:
        roots.append(first)
        check_power("exact penalty", weights, len(roots), max_terms)
    elif is_negative_below:
        sign = -1
    # A sum of spins moves by 2 in each step. Dividing by that last keeps the coefficients integers.
    stride = 2 if vartype is dimod.SPIN else 1
    least = sum(min(weight * value for value in vartype.value) for weight in weights.values())
    penalty: Terms = {CONSTANT: sign}
    multiplications = 0
    for root in roots:
        multiplications += len(penalty) * (len(weights) + 1)
        check_work("exact penalty", multiplications, max_terms)
        penalty = product(penalty, weights | {CONSTANT: -least - stride * root}, vartype)
    divisor *= stride ** len(roots)
    return {term: to_coefficient(Fraction(int(x), divisor)) for term, x in penalty.items()}


def _from_truth_table(weights: Terms, vartype: dimod.Vartype, first: float, last: float) -> Terms:
    """Return the polynomial whose value at each state is the violation of the limits.

    The violation is counted in units of the largest weight, rounded up, to keep it small. The
    Möbius transform for bits, or the Walsh transform for spins, turns the values into coefficients.
    """
    # The table's inputs, or atoms, are the variables, or the terms if there are fewer of those.
    variables = sorted(CONSTANT.union(*weights), key=stable_repr)
    atoms = [frozenset([v]) for v in variables]
    if len(weights) < len(variables):
        atoms = list(weights)
    place_of = {atom: place for place, atom in enumerate(atoms)}
    in_atoms: Terms = {}
    for term, weight in weights.items():
        parts = [term] if term in place_of else [frozenset([v]) for v in term]
        in_atoms[frozenset(f"{place_of[part]:02}" for part in parts)] = weight  # labels that sort

    states = np.arange(2 ** len(atoms), dtype=np.uint32)
    bits = np.column_stack([states >> place & 1 == 1 for place in range(len(atoms))])
    sums = TermTable.of(in_atoms, vartype).values(bits)
    sums = sums.astype(dtype_for(4 * int(sum(map(abs, weights.values())))))
    sums -= sum(min(weight * value for value in vartype.value) for weight in weights.values())
    if vartype is dimod.SPIN:
        sums //= 2
    violations = np.maximum(0, np.maximum(first - sums, sums - last))
    values = (-(-violations // max(map(abs, weights.values())))).astype(float)

    # Transform the values into coefficients in place, one atom at a time.
    monomials = [CONSTANT]
    for place, atom in enumerate(atoms):
        off, on = values.reshape(-1, 2, 2**place).swapaxes(0, 1)
        if vartype is dimod.SPIN:
            off[:], on[:] = (on + off) / 2, (on - off) / 2
            monomials += [term ^ atom for term in monomials]
        else:
            on -= off
            monomials += [term | atom for term in monomials]
    penalty: Terms = {}
    for place in np.flatnonzero(values).tolist():
        penalty[monomials[place]] = penalty.get(monomials[place], 0) + to_coefficient(values[place])
    return penalty
