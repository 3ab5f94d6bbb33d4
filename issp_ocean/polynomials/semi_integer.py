"""Write a semi-integer, which is zero or within ``[lower, upper]``, as weighted bits.

The QUBO, the HUBO, its quadratization and the decoder all work from this one description.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.exported import exported
from issp_ocean.common.integers import Bools, Ints
from issp_ocean.errors import InputError
from issp_ocean.polynomials.encodings import ENCODINGS, Term
from issp_ocean.polynomials.integer import checked_weights
from issp_ocean.polynomials.labels import Label
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.quadratic import add_terms
from issp_ocean.polynomials.samples import read_bits

# A one-hot penalty may have millions of terms, so they reach the BQM in batches of this many.
# Larger batches take more memory as Python objects, and smaller ones more calls to dimod.
_TERMS_AT_ONCE = 10_000


@exported
@dataclass(frozen=True)
class SemiInteger:
    """A semi-integer is 0 or within ``[lower, upper]``. Make one with :func:`semi_integer`.

    Its value is ``lower`` times a select variable, plus ``weights`` times its bits.

    Args:
        prefix: The start of its variables' labels.
        interval: The index of its interval in a problem, which is 0 for one that stands alone.
        lower: Its least value when it is selected.
        encoding: The name of the encoding of the amount above ``lower``.
        weights: What each bit adds to the value.

    Examples:
        >>> x = issp.semi_integer("x", 5, 8)
        >>> x.lower, x.weights
        (5, (1, 2))
    """

    prefix: str
    interval: int
    lower: int
    encoding: str
    weights: tuple[int, ...]

    def value(self) -> dimod.BinaryQuadraticModel:
        """Return the value as a model, to use in dimod's arithmetic.

        Returns:
            A linear binary BQM.

        Examples:
            >>> issp.semi_integer("x", 5, 6).value().linear
            {'x.select.0': 5.0, 'x.add.0.binary.0.1': 1.0}
        """
        return dimod.BinaryQuadraticModel(value_terms(self, "add"), {}, 0, "BINARY")

    def selected(self) -> dimod.BinaryQuadraticModel:
        """Return the select variable as a model, to use in dimod's arithmetic.

        Returns:
            A linear binary BQM that is 1 when the integer is in its interval, and else 0.

        Examples:
            >>> issp.semi_integer("x", 5, 8).selected().linear
            {'x.select.0': 1.0}
        """
        return dimod.Binary(select_label(self))

    def penalty(self) -> dimod.BinaryQuadraticModel:
        """Return a penalty that keeps the value at 0 or in its interval. Add a multiple of it.

        Returns:
            A binary BQM that is 0 on valid states and at least 1 on others.

        Examples:
            >>> x = issp.semi_integer("x", 5, 6)
            >>> sorted(x.read(dimod.ExactSolver().sample(x.penalty()).lowest()).tolist())
            [0, 5, 6]
        """
        bqm = dimod.BinaryQuadraticModel(
            dict.fromkeys(value_terms(self, "add"), 0), {}, 0, "BINARY"
        )
        rule = encoding_rule(self, "add", 1)
        while batch := list(itertools.islice(rule, _TERMS_AT_ONCE)):
            add_terms(bqm, batch)
        add_terms(bqm, stray_bits(self, "add", self.weights))
        return bqm

    def read(self, samples: Any) -> Ints:
        """Return the value in each sample.

        Args:
            samples: A sample set, one sample, or anything else that dimod takes as samples.

        Returns:
            An array with an integer for each sample. An invalid state may give one that is outside
            the interval.

        Raises:
            InputError: If the samples lack a variable, or give one a value that is no bit or spin.

        Examples:
            >>> x = issp.semi_integer("x", 5, 6)
            >>> x.read({"x.select.0": 1, "x.add.0.binary.0.1": 1}).tolist()
            [6]
        """
        terms = value_terms(self, "add")
        bits = read_bits(samples, list(terms)).astype(np.int64)
        values: Ints = bits @ np.array(list(terms.values()), dtype=np.int64)
        return values


def select_label(x: SemiInteger) -> str:
    """Return the label of the variable that is 1 when the semi-integer is in its interval."""
    return Label("select", x.interval).text(x.prefix)


def bit_labels(x: SemiInteger, role: str) -> list[str]:
    """Return the labels of the semi-integer's bits.

    ``role`` is ``add``, ``value`` or ``product``. It becomes part of each label, and tells the
    decoder how the model counts the bit.
    """
    return [
        Label(role, x.interval, x.encoding, position, weight).text(x.prefix)
        for position, weight in enumerate(x.weights)
    ]


def value_terms(x: SemiInteger, role: str) -> dict[str, int]:
    """Return what the select variable and each bit add to the value, by their labels."""
    return {select_label(x): x.lower} | dict(zip(bit_labels(x, role), x.weights, strict=True))


def can_tie_lightly(x: SemiInteger) -> bool:
    """Return whether a weak penalty is enough to tie each product variable to ``select * bit``.

    It is if every state of the product variables gives a value within the interval. With
    ``one_hot``, two of them together may pass the upper bound.
    """
    return x.encoding != "one_hot"


def are_valid_states(encoding: str, rows: NDArray[Any]) -> Bools:
    """Return whether each row of bits is a valid state of the named encoding."""
    valid = np.ones(len(rows), dtype=bool)
    for terms, least, greatest in ENCODINGS[encoding].constraints(range(rows.shape[1])):
        totals = rows[:, list(terms)] @ np.array(list(terms.values()))
        valid &= (least <= totals) & (totals <= greatest)
    return valid


def encoding_rule(x: SemiInteger, role: str, weight: float) -> Iterator[Term]:
    """Yield the terms of a penalty: 0 on the encoding's valid states, else at least ``weight``."""
    for term, bias in ENCODINGS[x.encoding].rule(bit_labels(x, role)):
        yield term, weight * bias


def stray_bits(x: SemiInteger, role: str, weights: Sequence[float]) -> Iterator[Term]:
    """Yield the terms of ``Σ weight * (1 - select) * bit``, which forbids bits when unselected."""
    select = select_label(x)
    for bit, weight in zip(bit_labels(x, role), weights, strict=True):
        yield (bit,), weight
        yield (select, bit), -weight


def product_ties(x: SemiInteger, weights: Sequence[float]) -> Iterator[Term]:
    """Yield the terms of Rosenberg's penalty, which is 0 if each product is ``select * bit``."""
    select, bits, products = select_label(x), bit_labels(x, "value"), bit_labels(x, "product")
    for bit, product, weight in zip(bits, products, weights, strict=True):
        yield (select, bit), weight
        yield (product,), 3 * weight
        yield (select, product), -2 * weight
        yield (bit, product), -2 * weight


def semi_integer(
    prefix: str,
    lower: int,
    upper: int,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    max_terms: int = MAX_TERMS,
) -> SemiInteger:
    """Make an integer that is 0 or within ``[lower, upper]``, for a model of your own.

    With ``lower=0`` it is a plain encoded integer.

    In every encoding, its ``value()`` can fall between 0 and ``lower`` unless its ``penalty()`` is
    0. So give :func:`poly_to_cqm` the constraint ``x.penalty() == 0``, or add a multiple of the
    penalty to your model.

    Args:
        prefix: The start of its variables' labels. Give each integer a different one.
        lower: Its least value when it is selected.
        upper: Its greatest value.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the square root of
            ``upper - lower``.
        max_terms: Refuse an integer whose square would have more terms than this.

    Returns:
        A :class:`SemiInteger`. A model that uses its ``value()`` also needs its ``penalty()``.

    Raises:
        InputError: If the prefix is empty, the bounds are not integers in order, or the encoding or
            the cap is invalid.
        ModelTooLargeError: If the integer needs too many bits for ``max_terms``.

    Examples:
        >>> x = issp.semi_integer("x", 5, 8)
        >>> bqm = (x.value() - 4) ** 2 + 100 * x.penalty()
        >>> x.read(dimod.ExactSolver().sample(bqm).lowest()).tolist()
        [5]
    """
    if not isinstance(prefix, str) or not prefix:
        raise InputError(f"prefix must be a non-empty string, not {prefix!r}")
    lower, weights = checked_weights(lower, upper, encoding, cap, max_terms)
    return SemiInteger(prefix, 0, lower, encoding, tuple(weights))
