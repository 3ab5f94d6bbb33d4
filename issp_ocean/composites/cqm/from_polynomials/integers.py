"""Find the bits that together encode an integer, and put one integer variable in their place.

A sampler's presolve, bound and LP completion then see the integer. The labels that
:func:`issp_ocean.integer` gives to bits only suggest a group. The coefficients decide.
"""

import itertools
import math
import operator
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from issp_ocean.composites.cqm.from_polynomials.draft import GREATEST_INTEGER, Draft, Place, Row
from issp_ocean.polynomials.encodings import ENCODINGS
from issp_ocean.polynomials.quadratize import Monomial

_BIT_LABEL = re.compile(rf"(.*)\.({'|'.join(ENCODINGS)})\.(\d{{1,19}})\.(\d{{1,19}})", re.DOTALL)
# Floats that differ by this share of their size count as equal. A larger share would forgive more
# cancellation, but would change the model by more than rounding does.
_ROUNDING = 1e-14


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
                draft.clear(index)
    return ruled


def _is_sum_of_rules(row: Row, groups: Sequence[Group]) -> bool:
    """Return whether a row, less its right side, is a positive mix of the groups' rules."""
    rest = defaultdict(int, row.terms)
    rest[()] -= row.rhs
    for group in groups:
        encoding = ENCODINGS[group.encoding]
        rule = [
            (tuple(sorted(map(int, term))), bias)
            for term, bias in encoding.rule(list(map(str, group.weights)))
        ]
        multiple = rest[rule[-1][0]] // rule[-1][1] if rule else 0
        weights = list(group.weights.values())
        width = max(weights) if group.encoding == "one_hot" else len(weights)
        if multiple <= 0 or width > len(weights) or weights != encoding.weights(width, None):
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
    if not is_one_hot and not _leaves_no_gap(sorted(weights.values())):
        return None

    # Each row is a sum of products of other variables, each times a polynomial of the group's bits.
    places = sorted(set().union(*(draft.places[bit] for bit in weights)))
    factors: defaultdict[Place, dict[Monomial, float]] = defaultdict(dict)
    for row, term in places:
        inside = tuple(v for v in term if v in weights)
        outside = tuple(v for v in term if v not in weights)
        factors[row, outside][inside] = draft.rows[row].terms[term]
    quadratics = {}
    for place, factor in factors.items():
        if (found := _as_quadratic(factor, weights)) is None:
            return None
        quadratics[place] = found

    integer = draft.add_variable(f"{group.name}.steps", upper)
    draft.replaced.update(weights)
    for row, term in places:
        draft.pop_term(row, term)
    for (row, outside), (linear, squared) in quadratics.items():
        draft.add_term(row, [*outside, integer], linear)
        draft.add_term(row, [*outside, integer, integer], squared)
    by_label = {draft.labels[bit]: weight for bit, weight in weights.items()}
    return Merged(draft.labels[integer], by_label, is_one_hot)


def _leaves_no_gap(rising: list[int]) -> bool:
    """Return whether bits of these weights can make every integer up to their greatest total."""
    totals = itertools.accumulate(rising, initial=0)
    return all(0 < weight <= total + 1 for weight, total in zip(rising, totals, strict=False))


def _as_quadratic(
    factor: dict[Monomial, float], weights: dict[int, int]
) -> tuple[float, float] | None:
    """Return ``a, b`` if a polynomial of bits is ``a n + b n^2`` in their weighted sum ``n``.

    The result is None if it is not, or if integer coefficients would become fractions. A higher
    power is not looked for, because products of bits are sampled better than a chain of integers.
    """
    is_exact = all(isinstance(bias, int) for bias in factor.values())
    divide = operator.floordiv if is_exact else operator.truediv
    bits = sorted(bit for bit, weight in weights.items() if weight)
    squared, pairs = 0, []
    if any(len(term) > 1 for term in factor):
        if len(bits) < 2 or len(factor) < math.comb(len(bits), 2):
            return None
        pairs = list(itertools.combinations(bits, 2))
        squared = divide(factor.get(pairs[0], 0), 2 * weights[bits[0]] * weights[bits[1]])
    lightest = min(bits, key=weights.__getitem__)  # its weight is 1
    linear = factor.get((lightest,), 0) - squared

    # The parts that each coefficient should be the sum of, given that a bit squared is itself.
    parts: dict[Monomial, list[float]] = {term: [] for term in factor}
    parts |= {(v,): [linear * weights[v], squared * weights[v] ** 2] for v in bits}
    parts |= {(u, v): [2 * squared * weights[u] * weights[v]] for u, v in pairs}
    for term, expected in parts.items():
        allowed = 0 if is_exact else _ROUNDING * sum(map(abs, expected))
        if abs(factor.get(term, 0) - sum(expected)) > allowed:
            return None
    return linear, squared
