"""dimod's BinaryPolynomial, with arithmetic."""

import copy
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.errors import InputError, check_whole
from issp_ocean.polynomials.limits import MAX_HUBO_TERMS
from issp_ocean.polynomials.samples import read_bits, read_columns
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import (
    CONSTANT,
    Terms,
    add_to,
    check_power,
    check_product,
    check_terms,
    check_work,
    checked,
    count_pairs,
    count_subsets,
    is_number,
    product,
    scaled,
    to_coefficient,
    with_exact_integers,
)

MODELS = dimod.BinaryPolynomial, dimod.BinaryQuadraticModel, dimod.QuadraticModel
_Self = TypeVar("_Self", bound="Polynomial")


class _Addends(NamedTuple):
    """A sum that is not yet added up. Copying it at each ``+`` would make ``sum`` quadratic."""

    earlier: "_Addends | None"
    last: Terms


class Polynomial(dimod.BinaryPolynomial):  # type: ignore[misc]
    """A :class:`dimod.BinaryPolynomial` with ``+``, ``-``, ``*`` and ``**``.

    Start from :func:`binary` and :func:`integer`. The other operand, on either side, may be a
    number, a polynomial, or a quadratic model of the same vartype. Whole coefficients stay exact,
    and arithmetic drops the terms that come to 0.

    Args:
        poly: Terms and their coefficients, as dimod takes them, or a polynomial or a BQM.
        vartype: ``"BINARY"`` or ``"SPIN"``. The default is that of the model, or else binary.
        max_terms: Refuse a product or a power that could have more terms than this. A result
            takes it from its operands. Set ``Polynomial.max_terms`` to change the default.

    Warns:
        PrecisionWarning: If float64, which samplers use, cannot hold a coefficient.

    Examples:
        >>> x, y, z = map(issp.binary, "xyz")
        >>> f = (x + 2 * y - 2) ** 2 * z
        >>> f["x", "y", "z"], f.read({"x": 1, "y": 0, "z": 1}).item()
        (4, 1)
    """

    max_terms: int = MAX_HUBO_TERMS
    _addends: _Addends | None
    __array_ufunc__ = None  # so that a numpy number on the left leaves the arithmetic to us

    def __init__(
        self,
        poly: Mapping[Any, float] | Iterable[tuple[Any, float]] | Any = (),
        vartype: Any = None,
        *,
        max_terms: int | None = None,
    ) -> None:
        if isinstance(poly, MODELS):
            self.vartype, self._terms = _vartype_of(poly), terms_of(poly)
            if vartype is not None:
                _check_vartypes(dimod.as_vartype(vartype), self.vartype)
        else:
            pairs = poly.items() if isinstance(poly, Mapping) else poly
            exact = ((term, to_coefficient(bias)) for term, bias in pairs)
            super().__init__(exact, vartype or dimod.BINARY)
        checked(self._terms)
        if max_terms is not None:
            self.max_terms = check_whole("max_terms", max_terms)

    @cached_property
    def _terms(self) -> Terms:  # where dimod looks for them
        addends, parts = self._addends, []
        while addends:
            addends, last = addends
            parts.append(last)
        terms: Terms = {}
        for part in reversed(parts):
            add_to(terms, part)
        self.__dict__["_terms"] = terms = checked(terms)
        del self._addends
        return terms

    def read(self, samples: Any) -> NDArray[Any]:
        """The value in each row of a sample set, or of anything that dimod takes as samples.

        With whole coefficients these are exact integers, however large.
        """
        table = TermTable.of(terms_of(self), self.vartype)
        return table.values(read_bits(samples, table.variables))

    def energies(self, samples_like: Any, dtype: Any = float) -> NDArray[Any]:
        """As dimod's, but also for coefficients past int64."""
        table = TermTable.of(terms_of(self), self.vartype)
        rows = read_columns(samples_like, table.variables)
        if np.isin(rows, list(self.vartype.value)).all():
            return table.values(rows == 1).astype(dtype)
        return np.asarray(super().energies((rows.astype(float), table.variables)), dtype)

    def items(self) -> Any:
        return self._terms.items()

    def values(self) -> Any:
        return self._terms.values()

    def copy(self: _Self) -> _Self:
        return copy.copy(self)

    def scale(self, scalar: float, ignored_terms: Iterable[Any] | None = None) -> None:
        ignored = set(map(frozenset, () if ignored_terms is None else ignored_terms))
        chosen = {term: bias for term, bias in terms_of(self).items() if term not in ignored}
        changed = scaled(chosen, to_coefficient(scalar, "the scalar"))
        checked(changed)
        self._terms.update(changed)

    def to_binary(self: _Self, copy: bool = False) -> _Self:
        return self._in_vartype(dimod.BINARY, copy)

    def to_spin(self: _Self, copy: bool = False) -> _Self:
        return self._in_vartype(dimod.SPIN, copy)

    def _in_vartype(self: _Self, vartype: dimod.Vartype, copy: bool) -> _Self:
        if vartype is self.vartype:
            return self.copy() if copy else self
        subsets = sum(2 ** len(term) for term in self)
        distinct = count_subsets(len(self.variables), self.degree, subsets)
        check_terms("change of vartype", distinct, self.max_terms)
        check_work("change of vartype", subsets, self.max_terms)
        plain = dimod.BinaryPolynomial(terms_of(self), self.vartype)
        terms = dict((plain.to_spin() if vartype is dimod.SPIN else plain.to_binary()).items())
        checked(terms)
        converted = self.copy()
        converted.vartype, converted._terms = vartype, with_exact_integers(terms)
        return converted

    def __setitem__(self, term: Any, bias: float) -> None:
        super().__setitem__(term, to_coefficient(bias))

    def __add__(self, other: Any) -> "Polynomial":
        if (added := self._operand(other)) is None:
            return NotImplemented
        earlier = vars(self).get("_addends") or _Addends(None, dict(self._terms))
        return self._result(other, _addends=_Addends(earlier, added))

    def __mul__(self, other: Any) -> "Polynomial":
        terms = with_exact_integers(self._terms)
        factor = terms if other is self else self._operand(other)
        if factor is None:
            return NotImplemented
        if len(factor) == 1 and CONSTANT in factor:
            return self._result(other, _terms=checked(scaled(terms, factor[CONSTANT])))
        check_product("product", terms, factor, self._result(other).max_terms)
        return self._result(other, _terms=checked(product(terms, factor, self.vartype)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Polynomial":
        return self._result(self, _terms=scaled(self._terms, -1))

    def __pos__(self) -> "Polynomial":
        return self.copy()

    def __sub__(self, other: Any) -> "Polynomial":
        if (subtracted := self._operand(other)) is None:
            return NotImplemented
        return self + self._result(other, _terms=scaled(subtracted, -1))

    def __rsub__(self, other: Any) -> "Polynomial":
        return (-self).__add__(other)

    def __pow__(self, exponent: Any) -> "Polynomial":
        if is_number(exponent):
            exponent = to_coefficient(exponent, "the power")
        exponent = check_whole("the power of a polynomial", exponent)
        check_power("power", self._terms, exponent, self.max_terms)
        if exponent == 0:
            return self._result(self, _terms={CONSTANT: 1})

        def times(first: Terms, second: Terms) -> Terms:
            check_work("power", count_pairs(first, second), self.max_terms)
            return with_exact_integers(checked(product(first, second, self.vartype)))

        power = base = terms_of(self)
        for digit in f"{exponent:b}"[1:]:
            power = times(power, power)
            if digit == "1":
                power = times(power, base)
        return self._result(self, _terms=power)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        """One element of an array. As a mapping, it would be taken for a row of its terms."""
        array = np.empty((), dtype=object)
        array[()] = self
        return array

    def __getstate__(self) -> dict[str, Any]:
        return {"_terms": dict(self._terms)} | {
            name: value for name, value in vars(self).items() if name != "_terms"
        }

    def _operand(self, other: Any) -> Terms | None:
        """A copy of its terms, or None for a type that is no operand."""
        if not isinstance(other, MODELS):
            return {CONSTANT: to_coefficient(other)} if is_number(other) else None
        terms = terms_of(other)
        if any(terms):  # a constant suits either vartype
            _check_vartypes(self.vartype, _vartype_of(other))
        return terms

    def _result(self, other: Any, **state: Any) -> "Polynomial":
        result = Polynomial.__new__(Polynomial)
        result.__dict__.update(state, vartype=self.vartype)
        for operand in self, other:
            if "max_terms" in getattr(operand, "__dict__", ()):  # its own, and not the class's
                result.max_terms = max(operand.max_terms, result.__dict__.get("max_terms", 0))
        return result


def binary(label: Hashable) -> Polynomial:
    """Make a variable that is 0 or 1, as a :class:`Polynomial`.

    Examples:
        >>> (1 - issp.binary("x")).read({"x": 0}).tolist()
        [1]
    """
    try:
        term = frozenset([label])
    except TypeError:
        raise InputError(f"a variable's label must be hashable, not {label!r:.60}") from None
    return of_terms({term: 1})


def of_terms(terms: Terms, vartype: dimod.Vartype = dimod.BINARY) -> Polynomial:
    """The polynomial that owns these terms, which are taken as they are."""
    poly = Polynomial.__new__(Polynomial)
    poly.__dict__.update(_terms=terms, vartype=vartype)
    return poly


def as_plain(poly: Polynomial) -> dimod.BinaryPolynomial:
    """As dimod's own class, with floats. Its constructor would double the time of a builder."""
    plain = dimod.BinaryPolynomial({}, poly.vartype)
    plain.__dict__.update(_terms={term: float(bias) for term, bias in poly.items()})
    return plain


def terms_of(model: Any) -> Terms:
    """A copy of the terms of a polynomial or a quadratic model, with checked coefficients."""
    if isinstance(model, dimod.BinaryPolynomial):
        if {int}.issuperset(map(type, model.values())):
            return dict(model.items())
        return {term: to_coefficient(bias) for term, bias in model.items()}
    terms = {frozenset([v]): to_coefficient(bias) for v, bias in model.linear.items()}
    terms |= {frozenset([u, v]): to_coefficient(bias) for u, v, bias in model.iter_quadratic()}
    if model.offset:
        terms[CONSTANT] = to_coefficient(model.offset)
    return terms


def _vartype_of(model: Any) -> dimod.Vartype:
    if isinstance(model.vartype, dimod.Vartype):  # a QuadraticModel has one for each variable
        return model.vartype
    vartypes = [model.vartype(v) for v in model.variables] or [dimod.BINARY]
    for v, vartype in zip(model.variables, vartypes, strict=False):
        if vartype not in (dimod.BINARY, dimod.SPIN):
            raise InputError(
                f"a polynomial cannot have the {vartype.name} variable {v!r}; "
                "make an integer of bits with issp.integer"
            )
        _check_vartypes(vartypes[0], vartype)
    return vartypes[0]


def _check_vartypes(first: dimod.Vartype, second: dimod.Vartype) -> None:
    if first is not second:
        raise InputError(
            f"cannot mix the vartypes {first.name} and {second.name}; convert one side first, "
            "with to_binary(), to_spin() or change_vartype()"
        )


def check_polynomial(poly: object, taker: str) -> None:
    if not isinstance(poly, dimod.BinaryPolynomial):
        raise InputError(
            f"{taker} takes a dimod.BinaryPolynomial, not {type(poly).__name__}; "
            "make one of a dict or a BQM with issp.Polynomial"
        )
