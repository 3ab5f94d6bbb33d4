"""Write an integer in a range as a polynomial of bits."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import dimod

from issp_ocean.common.decimals import decimal_places, to_number
from issp_ocean.common.integers import MAX_NUMBER
from issp_ocean.errors import InputError
from issp_ocean.polynomials.encodings import ENCODINGS, check_encoding
from issp_ocean.polynomials.limits import MAX_TERMS, check_size, dense_size
from issp_ocean.polynomials.operands import own_max_terms
from issp_ocean.polynomials.polynomial import Polynomial, of_terms
from issp_ocean.polynomials.terms import CONSTANT, Terms, check_terms


class Integer(Polynomial):
    """An integer is a polynomial of weighted bits with a penalty. Make one with :func:`integer`.

    Args:
        poly: The terms of the integer's value, as :class:`Polynomial` takes them.
        vartype: As for :class:`Polynomial`.
        encoding: The name of the encoding, which is kept as an attribute.
        bits: The labels of the bits in the encoding's order, which are kept as an attribute.
        max_terms: As for :class:`Polynomial`.

    Examples:
        >>> issp.integer("n", 0, 3).bits
        ['n.binary.0.1', 'n.binary.1.2']
    """

    _fixed: Mapping[Hashable, float] = {}  # each bit that has been fixed, and its value as 0 or 1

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
        """Return a penalty that keeps the bits in a valid state of the encoding.

        Returns:
            A :class:`Polynomial` that is 0 on valid states and at least 1 on others. It has no
            terms unless the encoding is ``one_hot`` or ``domain_wall``.

        Raises:
            ModelTooLargeError: If it would have more terms than the integer's ``max_terms``.

        Examples:
            >>> n = issp.integer("n", 0, 2, encoding="one_hot")
            >>> n.penalty().read(([[0, 1, 0], [1, 1, 0]], n.bits)).tolist()
            [0, 1]
        """
        encoding = ENCODINGS[self.encoding]
        check_terms(f"{self.encoding} penalty", encoding.rule_terms(len(self.bits)), self.max_terms)
        penalty = Polynomial(encoding.rule(self.bits), max_terms=own_max_terms(self))
        if self._fixed:
            used = penalty.variables & self._fixed.keys()
            penalty.fix_variables({bit: self._fixed[bit] for bit in used})
        return penalty.to_spin() if self.vartype is dimod.SPIN else penalty

    def fix_variables(
        self, fixed: Mapping[Hashable, float] | Iterable[tuple[Hashable, float]]
    ) -> None:
        """Replace bits by values, in place, both in the integer's value and in its penalty.

        Args:
            fixed: A dict from labels to values, or pairs of a label and a value.

        Raises:
            InputError: If the integer lacks a bit, or a value is not a finite number.

        Examples:
            >>> n = issp.integer("n", 0, 1, encoding="one_hot")
            >>> n.fix_variables({n.bits[0]: 1})
            >>> print(n.penalty())
            n.one_hot.1.1
        """
        values = dict(fixed)
        super().fix_variables(values)
        if self.vartype is dimod.SPIN:
            values = {bit: (spin + 1) / 2 for bit, spin in values.items()}
        self._fixed = {**self._fixed, **values}

    def relabel_variables(
        self, mapping: Mapping[Hashable, Hashable], inplace: bool = True
    ) -> "Integer":
        """Relabel the bits, both in the integer's value and in its penalty.

        Args:
            mapping: The new label for each old one that is to change.
            inplace: Whether to change this integer, and not a copy.

        Returns:
            The relabelled integer.

        Raises:
            ValueError: If two bits would get the same label.

        Examples:
            >>> issp.integer("n", 0, 1).relabel_variables({"n.binary.0.1": "x"}).bits
            ['x']
        """
        if not inplace:
            return self.copy().relabel_variables(mapping)
        super().relabel_variables(mapping)
        self.bits = [mapping.get(bit, bit) for bit in self.bits]
        self._fixed = {mapping.get(bit, bit): value for bit, value in self._fixed.items()}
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
    """Make an integer from ``lower`` to ``upper``, as a polynomial of bits.

    A ``one_hot`` or ``domain_wall`` integer ``n`` has invalid states. So give :func:`poly_to_cqm`
    the constraint ``n.penalty() == 0``, or add a multiple of ``n.penalty()`` to the objective. The
    other encodings need neither, and their penalty is 0.

    Args:
        label: The start of its bits' labels, ``LABEL.ENCODING.POSITION.WEIGHT``.
        lower: Its least value, which may be negative.
        upper: Its greatest value.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the square root of
            ``upper - lower``.
        max_terms: Refuse an integer whose square would have more terms than this, by default 20
            million. A limit above ``Polynomial.max_terms`` also holds for the integer's penalty
            and for arithmetic on it.

    Returns:
        A :class:`Polynomial` that also has ``penalty()``, ``bits`` and ``encoding``.

    Raises:
        InputError: If the bounds are not integers in order, or the encoding or the cap is invalid.
        ModelTooLargeError: If the integer needs too many bits for ``max_terms``.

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


def checked_weights(
    lower: int, upper: int, encoding: str, cap: int | None, max_terms: int
) -> tuple[int, list[int]]:
    """Check the arguments of a user's integer, and return its lower bound and its bits' weights."""
    cap = check_encoding(encoding, cap)
    lower, upper = _integer_bound("lower", lower), _integer_bound("upper", upper)
    if lower > upper:
        raise InputError(f"lower {lower} is above upper {upper}")
    bits = ENCODINGS[encoding].count(upper - lower, cap)
    check_size(f"{encoding} integer", dense_size(bits + 1), max_terms, 'Use encoding="binary"')
    return lower, ENCODINGS[encoding].weights(upper - lower, cap)


def _integer_bound(name: str, bound: int) -> int:
    """Return a bound as a Python int, or raise InputError if it is fractional or too large."""
    number = to_number(bound, name)
    if decimal_places(number):
        raise InputError(
            f"{name} must be a whole number, not {bound}. Count in a smaller unit and scale "
            'the value, as in 0.1 * semi_integer("p", 5, 25).value()'
        )
    if abs(number) > MAX_NUMBER:
        raise InputError(f"{name} {bound} is too large: the limit is 2^62 - 1")
    return int(number)
