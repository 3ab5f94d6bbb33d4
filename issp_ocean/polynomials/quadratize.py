"""Reduce any polynomial to a BQM, giving each auxiliary variable the penalty that it needs."""

import hashlib
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import dimod
import numpy as np

from issp_ocean.common.text import stable_repr
from issp_ocean.errors import InputError
from issp_ocean.polynomials.limits import warn_if_inexact
from issp_ocean.polynomials.operands import terms_of
from issp_ocean.polynomials.polynomial import check_polynomial
from issp_ocean.polynomials.samples import as_sampleset, read_bits
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import Terms

INVERTER_VERSION = 1
# Penalties exceed the least that would do by about this share, so that no ground state has a wrong
# product. A larger margin widens the range of the biases, and a smaller one leaves near ties.
_MARGIN = 1 / 32
# A term of n spins expands into 2^n terms of bits. A longer one is written by its parity, which
# takes far fewer terms but has larger biases.
_MOST_SPINS_TO_EXPAND = 4

Monomial = tuple[int, ...]  # a term, as the numbers of its bits in rising order
Sparse = defaultdict[Monomial, float]  # a polynomial, as the coefficient of each term


def quadratize(
    poly: dimod.BinaryPolynomial,
) -> tuple[dimod.BinaryQuadraticModel, "PolynomialInverter"]:
    """Reduce a polynomial to a BQM of the same vartype, with no strength to choose.

    With the auxiliary variables at their best, the BQM's energy is the polynomial's. So its ground
    states are those of the polynomial. For a dense polynomial, :class:`PolynomialComposite` is
    usually the better way to sample.

    The commonest pair of variables is replaced by an auxiliary variable, until every term is
    quadratic. A penalty ties each such variable to its pair, and is just large enough to outweigh
    the terms that hold it. A product of five spins or more is written through its parity instead.

    Args:
        poly: A :class:`Polynomial` or any :class:`dimod.BinaryPolynomial`.

    Returns:
        The BQM, and a function ``invert``, which can be pickled. It turns a sample of the BQM into
        one of the polynomial, or a sample set into one whose energies are the polynomial's.

    Raises:
        InputError: If ``poly`` is not a polynomial, or a coefficient is not a finite number.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> x, y, z = map(issp.binary, "xyz")
        >>> bqm, invert = issp.quadratize(x + y + z - 4 * x * y * z)
        >>> print(len(bqm.variables), invert(dimod.ExactSolver().sample(bqm)).first.energy)
        4 -1.0
    """
    check_polynomial(poly, "quadratize")
    terms = terms_of(poly)
    table = TermTable.of(terms, poly.vartype)
    numbers = itertools.count(len(table.variables))
    sparse, long_products = in_bits(table, range(len(table.variables)))
    for term, bias in long_products.items():
        _add_parity(sparse, term, bias, numbers)
    _make_quadratic(sparse, numbers)
    warn_if_inexact("quadratized polynomial", sum(map(abs, sparse.values())))

    # Auxiliary labels hold a hash of the polynomial, so that the BQMs of two can be added.
    content = [table.variables, *((x.members.tobytes(), x.biases.tolist()) for x in table.groups)]
    prefix = f"aux.{hashlib.sha256(stable_repr(content).encode()).hexdigest()[:8]}"
    labels = table.variables + [
        f"{prefix}.{k}" for k in range(next(numbers) - len(table.variables))
    ]
    linear = [sparse.get((number,), 0) for number in range(len(labels))]
    pairs = sorted(term for term, bias in sparse.items() if len(term) == 2 and bias)
    rows, columns = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    quadratic = rows, columns, np.array([sparse[pair] for pair in pairs], dtype=float)
    bqm = dimod.BinaryQuadraticModel.from_numpy_vectors(
        np.array(linear, dtype=float), quadratic, float(sparse[()]), "BINARY", variable_order=labels
    )
    return bqm.change_vartype(poly.vartype), PolynomialInverter(terms, poly.vartype.name)


@dataclass(frozen=True, repr=False)
class PolynomialInverter:
    """An inverter turns samples of :func:`quadratize`'s BQM into samples of the polynomial.

    Stored pickles name this class and its fields, so they must keep their names.

    Attributes:
        terms: The polynomial's terms and their coefficients.
        vartype: The name of the polynomial's vartype.
        version: The version of the stored format.
    """

    terms: Terms
    vartype: str
    version: int = INVERTER_VERSION

    def __call__(self, samples: Any) -> dimod.SampleSet | dict[Hashable, int]:
        """Drop the auxiliary variables from samples of the BQM.

        Args:
            samples: One sample as a dict, or anything else that dimod takes as samples.

        Returns:
            A dict for a dict. Otherwise a sample set whose energies are the polynomial's, with the
            ``info`` and the other vectors of the one that was given.

        Raises:
            InputError: If the samples lack a variable, or a later release made the inverter.

        Examples:
            >>> bqm, invert = issp.quadratize(issp.Polynomial({"xyz": -1}))
            >>> invert(dimod.ExactSolver().sample(bqm).first.sample)
            {'x': 1, 'y': 1, 'z': 1}
        """
        if self.version > INVERTER_VERSION:
            raise InputError("this inverter is from a later release; upgrade issp-ocean")
        table = TermTable.of(self.terms, dimod.as_vartype(self.vartype))
        sampleset = as_sampleset(samples)
        bits = read_bits(sampleset, table.variables)
        if hasattr(samples, "keys"):  # one sample
            return dict(zip(table.variables, table.states(bits)[0].tolist(), strict=True))
        vectors = {name: x for name, x in sampleset.data_vectors.items() if name != "energy"}
        return table.sampleset(bits, sampleset.info, **vectors)


def in_bits(table: TermTable, number_of: Sequence[int]) -> tuple[Sparse, dict[Monomial, float]]:
    """Return a polynomial in numbered bits, and apart from it any long products of spins.

    ``number_of`` has the number of each of the table's variables, and must rise.
    """
    sparse: Sparse = defaultdict(int, {(): table.offset})
    long_products = {}
    renumbered = np.array(number_of)
    for members, biases in table.groups:
        terms = map(tuple, renumbered[members].tolist())
        for term, bias in zip(terms, biases.tolist(), strict=True):
            if table.vartype is dimod.BINARY:
                sparse[term] += bias
            elif len(term) > _MOST_SPINS_TO_EXPAND:
                long_products[term] = bias
            else:  # each spin is 2 * bit - 1
                for size in range(len(term) + 1):
                    for subset in itertools.combinations(term, size):
                        sparse[subset] += bias * 2**size * (-1) ** (len(term) - size)
    return sparse, long_products


def _add_parity(sparse: Sparse, term: Monomial, bias: float, numbers: Iterator[int]) -> None:
    """Add a long product of spins as a quadratic function of bits, with a few auxiliary bits.

    The product depends only on the parity of the count of bits that are 1. The auxiliary bits
    encode an integer ``y``. At the best ``y``, ``(count - parity - 2 y)^2`` is 0 for the parity at
    which the term is lowest, and 1 for the other.
    """
    parity = (len(term) + 1) % 2 if bias > 0 else len(term) % 2
    weights = dict.fromkeys(term, 1)
    for place in range((len(term) // 2).bit_length()):
        weights[next(numbers)] = -2 * 2**place
    gap = 2 * abs(bias)
    sparse[()] += gap * parity - abs(bias)
    for bit, weight in weights.items():
        sparse[bit,] += gap * weight * (weight - 2 * parity)
    for a, b in itertools.combinations(weights, 2):
        sparse[a, b] += 2 * gap * weights[a] * weights[b]


def _make_quadratic(sparse: Sparse, numbers: Iterator[int]) -> None:
    """Rewrite the terms above degree two with auxiliary bits, and add those bits' penalties."""
    high = sorted(term for term, bias in sparse.items() if len(term) > 2 and bias)
    biases = list(map(sparse.pop, high))
    for pair, y, places, finished in substitute_pairs(high, numbers):
        _add_product_rule(sparse, pair, y, [biases[place] for place in places])
        for place, other in finished.items():
            sparse[other, y] += biases[place]


class Substitution(NamedTuple):
    """A substitution puts one new variable in the place of a product of two.

    Attributes:
        pair: The numbers of the two factors.
        product: The number of the new variable.
        places: The indices of the terms in which it replaces the pair.
        finished: For each of those terms that is now quadratic, by its index, its other factor.
    """

    pair: Monomial
    product: int
    places: list[int]
    finished: dict[int, int]


def substitute_pairs(terms: Sequence[Monomial], numbers: Iterator[int]) -> Iterator[Substitution]:
    """Yield substitutions for the commonest pair of variables, until every term is quadratic.

    Each term has three or more distinct variables. ``numbers`` supplies those of the new variables,
    which must rise and be above all others.
    """
    members = list(map(set, terms))
    # For each pair of variables, the indices of the terms above degree two that hold both.
    holders: defaultdict[Monomial, set[int]] = defaultdict(set)
    for place, term in enumerate(terms):
        for a, b in itertools.combinations(term, 2):
            holders[a, b].add(place)
    queue: list[tuple[int, Monomial]] = [(-len(found), pair) for pair, found in holders.items()]
    heapq.heapify(queue)

    while queue:
        count, pair = heapq.heappop(queue)
        found = holders[pair]
        if len(found) < -count:  # counts only fall, so a stale entry is corrected when popped
            if found:
                heapq.heappush(queue, (-len(found), pair))
            continue
        y, partners, finished = next(numbers), set(), {}
        places = sorted(holders.pop(pair))
        for place in places:
            others = members[place]
            others.difference_update(pair)
            for other, replaced in itertools.product(others, pair):
                holders[min(other, replaced), max(other, replaced)].discard(place)
            if len(others) == 1:
                finished[place] = min(others)
                continue
            for other in others:
                holders[other, y].add(place)
            partners |= others
            others.add(y)
        for other in partners:
            heapq.heappush(queue, (-len(holders[other, y]), (other, y)))
        yield Substitution(pair, y, places, finished)


def _add_product_rule(sparse: Sparse, pair: Monomial, y: int, biases: list[float]) -> None:
    """Add a penalty that makes the bit ``y`` equal the product of the pair in every ground state.

    ``biases`` are those of the terms in which ``y`` replaces the pair. A ``y`` that is wrongly 0
    saves at most the sum of the positive ones, and one that is wrongly 1 that of the negative ones.
    """
    margin = 2.0 ** math.floor(math.log2(sum(map(abs, biases)))) * _MARGIN  # exact in float64
    positive = margin + sum(bias for bias in biases if bias > 0)
    negative = margin - sum(bias for bias in biases if bias < 0)
    sparse[pair] += positive
    sparse[y,] += positive + 2 * negative
    for factor in pair:
        sparse[factor, y] -= positive + negative
