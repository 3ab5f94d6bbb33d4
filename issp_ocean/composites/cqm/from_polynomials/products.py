"""Rewrite the products in a draft until all of its rows are quadratic."""

import itertools
import operator

from issp_ocean.composites.cqm.from_polynomials.draft import Draft, Row
from issp_ocean.polynomials.quadratize import Monomial, substitute_pairs

_TESTS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


def write_clauses(draft: Draft) -> None:
    """Make a constraint on bits linear if it is above degree two and forbids just one state.

    For example, ``(1 - x) * (1 - y) * z == 0`` becomes ``-x - y + z <= 0``.
    """
    for index, row in enumerate(draft.rows):
        if state := _only_forbidden_state(row):
            draft.clear(index)
            for bit, is_on in state.items():
                draft.add_term(index, [bit], 1 if is_on else -1)
            row.sense, row.rhs = "<=", sum(state.values()) - 1


def _only_forbidden_state(row: Row) -> dict[int, bool] | None:
    """Return the one state that a constraint above degree two forbids, or else None.

    It is found only if the row is a constant plus a multiple of a product of bits and of their
    complements. The coefficients must be integers, so that rounding error plays no part.
    """
    varying = {term: bias for term, bias in row.terms.items() if term}
    bits = max(varying, key=len, default=())
    is_exact = all(isinstance(bias, int) for bias in row.terms.values())
    if row.sense is None or len(bits) <= 2 or not is_exact:
        return None
    # A factor 1 - x leaves a term without x.
    off = [x for x in bits if tuple(other for other in bits if other != x) in varying]
    on = [x for x in bits if x not in off]
    if len(varying.keys() | {tuple(on)}) != 2 ** len(off):
        return None
    multiple = varying[bits] * (-1) ** len(off)
    product = {
        tuple(sorted([*on, *some])): multiple * (-1) ** size
        for size in range(len(off) + 1)
        for some in itertools.combinations(off, size)
    }
    constant, holds = row.terms.get((), 0) - product.pop((), 0), _TESTS[row.sense]
    if varying == product and holds(constant, row.rhs) and not holds(constant + multiple, row.rhs):
        return {bit: bit in on for bit in bits}
    return None


def absorb_selectors(draft: Draft) -> None:
    """Let a variable that appears only times a bit, as ``v`` does in ``s * v``, be that product.

    The bit is its *selector*. A linear constraint holds the variable to 0 while the selector is 0,
    when its value made no difference.
    """
    # Of two bits that always appear together, only the later one is held to the other.
    rank = {v: (-len(places), draft.upper[v], v) for v, places in draft.places.items() if places}
    selectors = {}
    for v in rank:
        shared = set.intersection(*(set(term) for _, term in draft.places[v]))
        selectors[v] = {s for s in shared if draft.upper[s] == 1 and rank[s] < rank[v]}
    for row, term in sorted(set().union(*(draft.places[v] for v in rank if selectors[v]))):
        implied = set().union(*(selectors[v] for v in term))
        draft.add_term(row, [v for v in term if v not in implied], draft.pop_term(row, term))
    for v in sorted(rank):
        indirect = set().union(*(selectors[s] for s in selectors[v]))
        for s in sorted(selectors[v] - indirect):
            draft.require(f"{draft.labels[v]}.selected", {(v,): 1, (s,): -draft.upper[v]}, "<=", 0)


def add_parity(draft: Draft, spins: Monomial) -> int:
    """Add a bit that is 1 where the product of these spins is -1, and return its number.

    That is where an odd number of the spins' bits are 0.
    """
    name = f"parity.{len(draft.labels)}"
    odd, pairs = draft.add_variable(name, 1), draft.add_variable(f"{name}.pairs", len(spins) // 2)
    terms: dict[Monomial, float] = {(bit,): 1 for bit in spins}
    draft.require(f"{name}.definition", terms | {(odd,): 1, (pairs,): 2}, "==", len(spins))
    return odd


def make_quadratic(draft: Draft) -> None:
    """Replace the commonest pair ``a b`` by a variable ``y``, until every row is quadratic.

    Each such variable is held by the constraint ``a * b - y == 0``.
    """
    rows_of: dict[Monomial, list[int]] = {}
    for index, row in enumerate(draft.rows):
        for term in row.terms:
            if len(term) > 2:
                rows_of.setdefault(term, []).append(index)
    terms = sorted(rows_of)
    # The substitutions need distinct factors, so each repeat of an integer has a number of its own.
    repeats = [[(v, term[:k].count(v)) for k, v in enumerate(term)] for term in terms]
    factors = sorted(set().union(*repeats))
    number_of = {factor: number for number, factor in enumerate(factors)}
    numbered = [tuple(number_of[factor] for factor in term) for term in repeats]
    variable_of = [v for v, _ in factors]

    products: dict[Monomial, int] = {}
    for substitution in substitute_pairs(numbered, itertools.count(len(factors))):
        pair = tuple(sorted(variable_of[number] for number in substitution.pair))
        if pair not in products:
            products[pair] = _add_product(draft, f"product.{len(products)}", *pair)
        variable_of.append(products[pair])
        for place, other in substitution.finished.items():
            for index in rows_of[terms[place]]:
                bias = draft.pop_term(index, terms[place])
                draft.add_term(index, [variable_of[other], products[pair]], bias)


def _add_product(draft: Draft, name: str, a: int, b: int) -> int:
    """Add a variable that is held to ``a * b``, and return its number."""
    most_a, most_b = draft.upper[a], draft.upper[b]
    y = draft.add_variable(name, most_a * most_b)
    draft.require(f"{name}.definition", {(a, b): 1, (y,): -1}, "==", 0)
    if most_a * most_b > 1 and a != b:
        # McCormick's inequalities follow from the definition. They are linear, so they guide a
        # sampler and a relaxation where a quadratic equality of integers does not.
        draft.require(f"{name}.envelope.0", {(y,): 1, (a,): -most_b}, "<=", 0)
        draft.require(f"{name}.envelope.1", {(y,): 1, (b,): -most_a}, "<=", 0)
        below: dict[Monomial, float] = {(y,): -1, (a,): most_b, (b,): most_a}
        draft.require(f"{name}.envelope.2", below, "<=", most_a * most_b)
    return y
