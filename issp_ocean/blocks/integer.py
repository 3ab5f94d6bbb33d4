"""An integer in a range, as a polynomial of bits."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod

from issp_ocean.blocks.encodings import ENCODINGS, checked_weights
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.polynomial import Polynomial, of_terms, own_max_terms
from issp_ocean.polynomials.terms import CONSTANT, Terms, check_terms


class Integer(Polynomial):
    """``lower`` plus weighted bits. Make one with :func:`integer`."""

    def __init__(
        self,
        poly: Any = (),
        vartype: Any = None,
        *,
        encoding: str = "binary",
        bits: Sequence[Any] = (),
        max_terms: int | None = None,
    ) -> None:
        super().__init__(poly, vartype, max_terms=max_terms)
        self.encoding, self.bits = encoding, list(bits)

    def penalty(self) -> Polynomial:
        """0 where the bits are a valid state of the encoding, and else at least 1."""
        encoding = ENCODINGS[self.encoding]
        check_terms(f"{self.encoding} penalty", encoding.rule_terms(len(self.bits)), self.max_terms)
        penalty = Polynomial(encoding.rule(self.bits), max_terms=own_max_terms(self))
        return penalty.to_spin() if self.vartype is dimod.SPIN else penalty

    def relabel_variables(
        self, mapping: Mapping[Hashable, Hashable], inplace: bool = True
    ) -> "Integer":
        if not inplace:
            return self.copy().relabel_variables(mapping)
        super().relabel_variables(mapping)
        self.bits = [mapping.get(bit, bit) for bit in self.bits]
        return self


def integer(
    label: Hashable,
    lower: int,
    upper: int,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    max_terms: int | None = None,
) -> Integer:
    """Make an integer from ``lower`` to ``upper``, as a :class:`Polynomial` with a ``penalty()``.

    Add a multiple of that penalty for ``one_hot`` and ``domain_wall``. For the others it is 0.

    Args:
        label: The start of its bits' labels, ``LABEL.ENCODING.POSITION.WEIGHT``.
        lower, upper: Its bounds, which may be negative.
        encoding, cap, max_terms: As for :func:`semi_integer`.

    Examples:
        >>> v = issp.integer("v", -3, 4)
        >>> v.read(dimod.ExactPolySolver().sample_poly((v + 2) ** 2).first.sample).item()
        -2
    """
    limit = MAX_TERMS if max_terms is None else max_terms
    lower, weights = checked_weights(lower, upper, encoding, cap, limit)
    bits = [f"{label}.{encoding}.{position}.{weight}" for position, weight in enumerate(weights)]
    terms: Terms = {CONSTANT: lower}
    terms |= {frozenset([bit]): weight for bit, weight in zip(bits, weights, strict=True)}
    own_limit = max_terms if max_terms is not None and max_terms > Polynomial.max_terms else None
    return Integer(of_terms(terms), encoding=encoding, bits=bits, max_terms=own_limit)
