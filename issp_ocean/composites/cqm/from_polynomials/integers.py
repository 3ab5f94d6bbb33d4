"""Find the bits that together encode an integer, and put one integer variable in their place.

A sampler's presolve, bound and LP completion then see the integer. The labels that
:func:`issp_ocean.integer` gives to bits only suggest a group. The coefficients decide.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from issp_ocean.composites.cqm.from_polynomials.draft import GREATEST_INTEGER, Draft, Place, Row
from issp_ocean.polynomials.encodings import ENCODINGS
from issp_ocean.polynomials.quadratize import Monomial

_BIT_LABEL = re.compile(rf"(.*)\.({'|'.join(ENCODINGS)})\.(\d{{1,19}})\.(\d{{1,19}})", re.DOTALL)
# Floats that differ by this share of their size count as equal. A larger share would forgive more
# cancellation, but would change the model by more than rounding does.
_ROUNDING = 1e-14
# An integer with a higher power than this stays as bits. The check takes twice as long for each
# more, and such a power soon passes what float64 holds.
_HIGHEST_POWER = 6


class Group(NamedTuple):
    """A group is some bits that may encode an integer.

    Attributes:
        name: The start of the integer's label.
        encoding: The name of the encoding.
        weights: What each bit adds to the integer, by the bit's number, in the encoding's order.
    """

    name: str
    encoding: str
    weights: dict[int, int]


class Merged(NamedTuple):
    """A merged integer is a variable of the CQM that stands for some of the user's bits.

    Attributes:
        label: The variable's label.
        weights: What each bit adds to it, by the bit's label.
        is_one_hot: Whether exactly one bit is set, and not any bits whose weights add up.
    """

    label: Hashable
    weights: dict[Hashable, int]
    is_one_hot: bool


def merge_integers(draft: Draft) -> list[Merged]:
    """Replace each group of bits by an integer, if the model depends only on their weighted sum."""
    groups = _groups_by_label(draft.labels)
    ruled = _take_out_rules(draft, groups)
    merged = []
    for index, group in enumerate(groups):
        is_one_hot = index in ruled and group.encoding == "one_hot"
        if integer := _merge(draft, group, is_one_hot):
            merged.append(integer)
        elif index in ruled:
            _add_linear_rule(draft, group)
    others = (_merge(draft, group, False) for group in _groups_by_coefficients(draft))
    return merged + [integer for integer in others if integer]


def _groups_by_label(labels: Sequence[Hashable]) -> list[Group]:
    """Return the groups that labels of the form ``NAME.ENCODING.POSITION.WEIGHT`` suggest."""
    found = defaultdict(list)
    for bit, label in enumerate(labels):
        if isinstance(label, str) and (match := _BIT_LABEL.fullmatch(label)):
            found[match[1], match[2]].append((int(match[3]), bit, int(match[4])))
    return [
        Group(name, encoding, {bit: weight for _, bit, weight in sorted(bits)})
        for (name, encoding), bits in found.items()
    ]


def _groups_by_coefficients(draft: Draft) -> list[Group]:
    """Return groups of bits that multiply the same things, whose weights leave no gap."""
    alike = defaultdict(list)
    for bit, places in draft.places.items():
        if places and bit < draft.first_added:
            biases = {
                (row, tuple(v for v in term if v != bit)): draft.rows[row].terms[term]
                for row, term in places
            }
            first = biases[min(biases)]
            ratios = frozenset((place, f"{bias / first:.12g}") for place, bias in biases.items())
            alike[ratios, first > 0].append((abs(first), bit))
    groups: list[Group] = []
    for bits in sorted(sorted(bits) for bits in alike.values() if len(bits) > 1):
        weights, total, unit = {}, 0, bits[0][0]
        for size, bit in bits:
            weight = round(min(size / unit, total + 2))
            if weight <= total + 1 and math.isclose(weight * unit, size):
                weights[bit] = weight
                total += weight
        groups.append(Group(f"bits.{len(groups)}", "binary", weights))
    return groups


def _take_out_rules(draft: Draft, groups: Sequence[Group]) -> set[int]:
    """Empty each constraint that only holds some integers' ``penalty()`` to 0.

    Return the indices of those integers' groups, whose rules the caller must keep in another way.
    """
    group_of = {bit: index for index, group in enumerate(groups) for bit in group.weights}
    ruled = set()
    for index, row in enumerate(draft.rows):
        bits = {bit for term in row.terms for bit in term}
        if row.sense in ("==", "<=") and bits <= group_of.keys():
            held = {group_of[bit] for bit in bits}
            if held and _is_sum_of_rules(row, [groups[k] for k in held]):
                ruled |= held
                row.rhs = 0
                for term in list(row.terms):
                    draft.pop_term(index, term)
    return ruled


def _is_sum_of_rules(row: Row, groups: Sequence[Group]) -> bool:
    """Return whether a row, less its right side, is a positive mix of the groups' rules."""
    rest = defaultdict(int, row.terms)
    rest[()] -= row.rhs
    for group in groups:
        rule = [
            (tuple(sorted(map(int, term))), bias)
            for term, bias in ENCODINGS[group.encoding].rule(list(map(str, group.weights)))
        ]
        multiple = rest[rule[-1][0]] // rule[-1][1] if rule else 0
        if multiple <= 0:
            return False
        for term, bias in rule:
            rest[term] -= multiple * bias
    return not any(rest.values())


def _add_linear_rule(draft: Draft, group: Group) -> None:
    """Keep the group's bits in a valid state of their encoding, by linear constraints."""
    bits = list(group.weights)
    rules = ENCODINGS[group.encoding].constraints(range(len(bits)))
    for count, (biases, least, greatest) in enumerate(rules):
        terms: dict[Monomial, float] = {(bits[k],): int(bias) for k, bias in biases.items()}
        draft.require(
            f"{group.name}.rule.{count}", terms, "==" if least == greatest else "<=", greatest
        )


def _merge(draft: Draft, group: Group, is_one_hot: bool) -> Merged | None:
    """Put an integer in the place of the group's bits, or return None if none would do."""
    weights = group.weights
    upper = max(weights.values()) if is_one_hot else sum(weights.values())
    if len(weights) < 2 or not 0 < upper <= GREATEST_INTEGER:
        return None
    if not _leaves_no_gap(sorted(weights.values()), is_one_hot):
        return None

    # Each row is a sum of products of other variables, each times a polynomial of the group's bits.
    places = sorted(set().union(*(draft.places[bit] for bit in weights)))
    factors: defaultdict[Place, dict[Monomial, float]] = defaultdict(dict)
    for row, term in places:
        inside = tuple(v for v in term if v in weights)
        outside = tuple(v for v in term if v not in weights)
        factors[row, outside][inside] = draft.rows[row].terms[term]
    powers = {}
    for place, factor in factors.items():
        if (found := _as_powers(factor, weights)) is None:
            return None
        powers[place] = found

    integer = draft.add_variable(f"{group.name}.steps", upper)
    draft.replaced.update(weights)
    for row, term in places:
        draft.pop_term(row, term)
    for (row, outside), biases in powers.items():
        for power, bias in biases.items():
            draft.add_term(row, [*outside, *[integer] * power], bias)
    by_label = {draft.labels[bit]: weight for bit, weight in weights.items()}
    return Merged(draft.labels[integer], by_label, is_one_hot)


def _leaves_no_gap(rising: list[int], is_one_hot: bool) -> bool:
    """Return whether bits of these weights can make every integer up to their greatest total."""
    if is_one_hot:
        return rising == list(range(len(rising)))
    totals = itertools.accumulate(rising, initial=0)
    return all(0 < weight <= total + 1 for weight, total in zip(rising, totals, strict=False))


def _as_powers(factor: dict[Monomial, float], weights: dict[int, int]) -> dict[int, float] | None:
    """Return a polynomial of bits as the coefficient of each power of their weighted sum.

    The result is None if there are no such coefficients, or if integers would become fractions.
    """
    rest, sizes = dict(factor), {term: abs(bias) for term, bias in factor.items()}
    is_exact = all(isinstance(bias, int) for bias in factor.values())
    bits, powers = sorted(bit for bit, weight in weights.items() if weight), {}
    degree = max(map(len, factor))
    if degree > _HIGHEST_POWER:
        return None
    if sum(len(term) == degree for term in factor) != math.comb(len(bits), degree):
        return None  # the highest power would have a term for every choice of so many bits
    for power in range(degree, 0, -1):
        # Of the powers that are left, only this one has terms of so many bits.
        lightest = tuple(sorted(sorted(bits, key=weights.__getitem__)[:power]))
        multiple = _coefficient_in_power(lightest, weights, power)
        bias = rest.get(lightest, 0) // multiple if is_exact else rest.get(lightest, 0) / multiple
        powers[power] = bias
        for term in _terms_up_to(bits, power):
            part = bias * _coefficient_in_power(term, weights, power)
            rest[term], sizes[term] = rest.get(term, 0) - part, sizes.get(term, 0) + abs(part)
    if is_exact:
        return None if any(rest.values()) else powers
    return None if any(abs(rest[term]) > _ROUNDING * sizes[term] for term in rest) else powers


def _terms_up_to(bits: Sequence[int], degree: int) -> Iterator[Monomial]:
    """Yield every product of at least one of the bits, and of at most ``degree``."""
    for size in range(1, degree + 1):
        yield from itertools.combinations(bits, size)


def _coefficient_in_power(term: Monomial, weights: dict[int, int], power: int) -> int:
    """Return a term's coefficient in a power of the bits' weighted sum, by inclusion-exclusion."""
    return sum(
        (-1) ** (len(term) - len(some)) * sum(weights[bit] for bit in some) ** power
        for some in _terms_up_to(term, len(term))
    )
