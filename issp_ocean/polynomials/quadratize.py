"""Reduce any polynomial to a BQM, giving each auxiliary variable the penalty that it needs."""

import hashlib
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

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
    the better way to sample.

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
    sparse = _in_bits(table, numbers)
    _substitute_pairs(sparse, numbers)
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


def _in_bits(table: TermTable, numbers: Iterator[int]) -> Sparse:
    """Return the polynomial in numbered bits. ``numbers`` supplies those of any auxiliary bits."""
    sparse: Sparse = defaultdict(int, {(): table.offset})
    for members, biases in table.groups:
        for term, bias in zip(map(tuple, members.tolist()), biases.tolist(), strict=True):
            if table.vartype is dimod.BINARY:
                sparse[term] += bias
            elif len(term) > _MOST_SPINS_TO_EXPAND:
                _add_parity(sparse, term, bias, numbers)
            else:  # each spin is 2 * bit - 1
                for size in range(len(term) + 1):
                    for subset in itertools.combinations(term, size):
                        sparse[subset] += bias * 2**size * (-1) ** (len(term) - size)
    return sparse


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


def _substitute_pairs(sparse: Sparse, numbers: Iterator[int]) -> None:
    """Replace the commonest pair ``a b`` by a new bit ``y``, until every term is quadratic."""
    high = sorted(term for term in sparse if len(term) > 2)
    members, biases = list(map(set, high)), list(map(sparse.pop, high))
    # For each pair of bits, the indices of the terms above degree two that hold both.
    holders: defaultdict[Monomial, set[int]] = defaultdict(set)
    for number, term in enumerate(high):
        for a, b in itertools.combinations(term, 2) if biases[number] else ():
            holders[a, b].add(number)
    queue: list[tuple[int, Monomial]] = [(-len(found), pair) for pair, found in holders.items()]
    heapq.heapify(queue)

    while queue:
        count, pair = heapq.heappop(queue)
        found = holders[pair]
        if len(found) < -count:  # counts only fall, so a stale entry is corrected when popped
            if found:
                heapq.heappush(queue, (-len(found), pair))
            continue
        y, partners = next(numbers), set()
        _add_product_rule(sparse, pair, y, [biases[number] for number in sorted(found)])
        for number in holders.pop(pair):
            others = members[number]
            others.difference_update(pair)
            for other, replaced in itertools.product(others, pair):
                holders[min(other, replaced), max(other, replaced)].discard(number)
            if len(others) == 1:
                sparse[min(others), y] += biases[number]
                continue
            for other in others:
                holders[other, y].add(number)
            partners |= others
            others.add(y)
        for other in partners:
            heapq.heappush(queue, (-len(holders[other, y]), (other, y)))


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
