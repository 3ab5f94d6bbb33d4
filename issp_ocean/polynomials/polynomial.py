"""Define :class:`Polynomial`, which adds arithmetic to dimod's ``BinaryPolynomial``."""

import copy
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NoReturn, TypeVar

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.exported import exported
from issp_ocean.errors import InputError, InputWarning, check_integer, warn
from issp_ocean.polynomials.comparisons import ComparisonError, Eq, Ge, Le, NotEqual
from issp_ocean.polynomials.formula import write_formula
from issp_ocean.polynomials.lazy import DeferredSum, LazyPolynomial
from issp_ocean.polynomials.limits import MAX_HUBO_TERMS, MAX_TERMS
from issp_ocean.polynomials.operands import (
    MODELS,
    check_vartypes,
    for_each_element,
    own_max_terms,
    read_terms,
    terms_of,
    vartype_of,
)
from issp_ocean.polynomials.samples import read_bits, read_columns
from issp_ocean.polynomials.table import TermTable
from issp_ocean.polynomials.terms import (
    CONSTANT,
    Terms,
    check_power,
    check_product,
    check_terms,
    check_work,
    checked,
    count_pairs,
    count_subsets,
    is_finite_number,
    is_number,
    product,
    scaled,
    substituted,
    to_coefficient,
    to_exact_number,
    with_exact_integers,
)

_Self = TypeVar("_Self", bound="Polynomial")
_TERMS_PRINTED = 30  # str() shows this many terms. More would bury an error message or a log.


def as_plain(poly: dimod.BinaryPolynomial) -> dimod.BinaryPolynomial:
    """Return a copy of the polynomial as dimod's own class, with float coefficients."""
    return dimod.BinaryPolynomial(zip(poly, map(float, poly.values()), strict=True), poly.vartype)


@exported
class Polynomial(LazyPolynomial):
    """A polynomial is a :class:`dimod.BinaryPolynomial` with arithmetic and comparisons.

    Start from :func:`binary` and :func:`integer`. The other operand of ``+``, ``-`` and ``*``, on
    either side, may be a number, a polynomial, a quadratic model of the same vartype, or a numpy
    array of those. ``/`` and ``**`` take a number. Integer coefficients stay exact, others are
    floats, and arithmetic drops the terms that come to 0.

    ``<=``, ``>=`` and ``==`` with a number give a constraint, as for dimod's models, and the first
    two also take a polynomial. Between two polynomials, ``==`` gives a bool. In an ``if``,
    ``poly == 0`` says whether the polynomial is that constant, and warns if it has variables.

    Write *and* as a product, and *not* as ``1 - x``. Python's ``and``, ``or``, ``not``, ``all`` and
    ``if`` only ask whether a polynomial has terms, so they warn on a bit or a product of bits.

    A ``Fraction`` or a ``Decimal`` that is not an integer is stored as a float too. For spins,
    start from ``Polynomial(terms, "SPIN")``. ``print`` shows the first 30 terms, and
    :meth:`to_polystring` returns them all.

    By default a product, a power or a penalty is refused if it would take over 200 million
    multiplications. For most exact penalties that limit is 50 million.

    Args:
        poly: Terms and their coefficients, as dimod takes them, or a polynomial or a BQM.
        vartype: ``"BINARY"`` or ``"SPIN"``. The default is that of the model, or else binary.
        max_terms: Refuse a product or a power that could have more terms than this. A higher limit
            also allows more multiplications. A result takes the largest limit that was given to
            its operands. Set ``Polynomial.max_terms`` to change the default of two million.

    Raises:
        InputError: If a coefficient is not a finite real number, or vartypes are mixed.
        ModelTooLargeError: From arithmetic whose result could pass ``max_terms``.

    Warns:
        PrecisionWarning: If float64, which samplers use, cannot hold a coefficient.

    Examples:
        >>> x, y, z = map(issp.binary, "xyz")
        >>> f = (x + 2 * y - 2) ** 2 * z
        >>> f["x", "y", "z"], f.read({"x": 1, "y": 0, "z": 1}).item()
        (4, 1)
        >>> print(x + y / 2 <= 1)
        x + 0.5*y <= 1
    """

    max_terms: int = MAX_HUBO_TERMS
    __array_priority__ = 1  # above 0, so numpy's operators defer to those of this class

    def __init__(
        self,
        poly: Mapping[Any, float] | Iterable[tuple[Any, float]] | Any = (),
        vartype: Any = None,
        *,
        max_terms: int | None = None,
    ) -> None:
        if isinstance(poly, DeferredSum):  # the result of arithmetic, which has been checked
            super().__init__(poly, vartype)
        else:
            terms, vartype = read_terms(poly, vartype)
            checked(terms)
            super().__init__(DeferredSum(None, terms), vartype)
        if max_terms is not None:
            self.max_terms = check_integer("max_terms", max_terms)

    def read(self, samples: Any) -> NDArray[Any]:
        """Return the polynomial's value in each sample.

        Samples may hold bits or spins, whatever the polynomial's vartype: 0 and -1 both mean off.

        Args:
            samples: A sample set, one sample, or anything else that dimod takes as samples.

        Returns:
            An array with a value for each sample. With integer coefficients the values are exact
            integers, however large.

        Raises:
            InputError: If the samples lack a variable, or give one a value that is no bit or spin.

        Examples:
            >>> f = issp.binary("x") + 2 * issp.binary("y")
            >>> f.read([{"x": 1, "y": 0}, {"y": 1, "x": 1}]).tolist()
            [1, 3]
        """
        table = TermTable.of(terms_of(self), self.vartype)
        return table.values(read_bits(samples, table.variables))

    def energies(self, samples_like: Any, dtype: Any = float) -> NDArray[Any]:
        """Return the energy of each sample, as dimod does, but also for coefficients past int64.

        Each value is substituted as it is given. So -1 counts as -1 even for a binary variable,
        whereas :meth:`read` would take it for 0.

        Args:
            samples_like: A sample set, one sample, or anything else that dimod takes as samples.
            dtype: The type of the energies.

        Returns:
            An array with an energy for each sample.

        Raises:
            InputError: If the samples lack a variable.

        Examples:
            >>> (3 * issp.binary("x")).energies([{"x": 1}, {"x": -1}]).tolist()
            [3.0, -3.0]
        """
        table = TermTable.of(terms_of(self), self.vartype)
        rows = read_columns(samples_like, table.variables)
        if np.isin(rows, list(self.vartype.value)).all():
            return table.values(rows == 1).astype(dtype)
        return np.asarray(super().energies((rows.astype(float), table.variables)), dtype)

    def items(self) -> Any:
        """Return the terms with their coefficients.

        Returns:
            A view of pairs, each of a frozenset of variables and its coefficient.

        Examples:
            >>> list((3 * issp.binary("x")).items())
            [(frozenset({'x'}), 3)]
        """
        return self._get_terms().items()

    def values(self) -> Any:
        """Return the coefficients.

        Returns:
            A view of the coefficients, in the order of the terms.

        Examples:
            >>> list((3 * issp.binary("x") + 1).values())
            [3, 1]
        """
        return self._get_terms().values()

    def copy(self: _Self) -> _Self:
        """Return a copy that can be changed without changing this polynomial.

        Returns:
            A polynomial of the same class, with the same ``max_terms``.

        Examples:
            >>> x = issp.binary("x")
            >>> x.copy() == x
            True
        """
        return copy.copy(self)

    def scale(self, scalar: float, ignored_terms: Iterable[Any] | None = None) -> None:
        """Multiply the coefficients by a number, in place.

        Args:
            scalar: The number. Integer coefficients times an integer stay exact.
            ignored_terms: Terms to leave as they are.

        Raises:
            InputError: If the number or a result is not finite.

        Examples:
            >>> f = issp.binary("x") + 1
            >>> f.scale(5, ignored_terms=[()])
            >>> f["x",], f[()]
            (5, 1)
        """
        ignored = set(map(frozenset, () if ignored_terms is None else ignored_terms))
        chosen = {term: bias for term, bias in terms_of(self).items() if term not in ignored}
        changed = scaled(chosen, to_coefficient(scalar, "the scalar"))
        checked(changed)
        self._get_terms().update(changed)

    def fix_variable(self, v: Hashable, value: float) -> None:
        """Replace one variable by a value, in place, as :meth:`fix_variables` does.

        Args:
            v: The variable's label.
            value: Its value: 0 or 1 for a bit, and -1 or 1 for a spin.

        Raises:
            InputError: If the polynomial lacks the variable, or the value is not a finite number.

        Examples:
            >>> f = 3 * issp.binary("x") * issp.binary("y")
            >>> f.fix_variable("x", 1)
            >>> print(f)
            3*y
        """
        self.fix_variables({v: value})

    def fix_variables(
        self, fixed: Mapping[Hashable, float] | Iterable[tuple[Hashable, float]]
    ) -> None:
        """Replace variables by values, in place.

        As in dimod's models, each value is used as it is given, and the other variables all remain,
        with a coefficient of 0 if nothing else is left of them.

        Args:
            fixed: A dict from labels to values, or pairs of a label and a value.

        Raises:
            InputError: If the polynomial lacks a variable, or a value is not a finite number. The
                polynomial is then unchanged.

        Examples:
            >>> x, y, z = map(issp.binary, "xyz")
            >>> f = 2 * x * y * z + x + y
            >>> f.fix_variables({"x": 1, "y": 1})
            >>> print(f)
            2 + 2*z
        """
        values = {v: to_coefficient(x, f"the value of {v!r}") for v, x in dict(fixed).items()}
        if unknown := values.keys() - self.variables:
            raise InputError(f"the polynomial has no variable {min(unknown, key=repr)!r}")
        terms = checked(substituted(terms_of(self), values))
        vanished = self.variables.difference(values, *terms)
        self._set_terms(terms | {frozenset([v]): 0 for v in sorted(vanished, key=repr)})

    def to_binary(self: _Self, copy: bool = False) -> _Self:
        """Return the same function of bits, where each spin is ``2 * bit - 1``.

        Args:
            copy: Whether to return a copy if the polynomial is already binary.

        Returns:
            A binary polynomial of the same class.

        Raises:
            ModelTooLargeError: If it could pass both 20 million terms and ``max_terms``.

        Examples:
            >>> issp.Polynomial({"s": 1}, "SPIN").to_binary() == 2 * issp.binary("s") - 1
            True
        """
        return self._in_vartype(dimod.BINARY, copy)

    def to_spin(self: _Self, copy: bool = False) -> _Self:
        """Return the same function of spins, where each bit is ``(spin + 1) / 2``.

        Args:
            copy: Whether to return a copy if the polynomial already has spins.

        Returns:
            A spin polynomial of the same class.

        Raises:
            ModelTooLargeError: If it could pass both 20 million terms and ``max_terms``.

        Examples:
            >>> (2 * issp.binary("x")).to_spin() == issp.Polynomial({"x": 1, (): 1}, "SPIN")
            True
        """
        return self._in_vartype(dimod.SPIN, copy)

    def _in_vartype(self: _Self, vartype: dimod.Vartype, copy: bool) -> _Self:
        """Convert to this vartype with dimod's formulas, once the result's size is checked."""
        if vartype is self.vartype:
            return self.copy() if copy else self
        subsets = sum(2 ** len(term) for term in self)
        distinct = count_subsets(len(self.variables), self.degree, subsets)
        # This count is far too high for a sparse polynomial, so it may reach a BQM's higher limit.
        check_terms("change of vartype", distinct, max(self.max_terms, MAX_TERMS))
        check_work("change of vartype", subsets, self.max_terms)
        plain = dimod.BinaryPolynomial(terms_of(self), self.vartype)
        terms = dict((plain.to_spin() if vartype is dimod.SPIN else plain.to_binary()).items())
        checked(terms)
        converted = self.copy()
        converted.clear()
        converted.vartype = vartype
        converted.update(terms)
        return converted

    def __setitem__(self, term: Any, bias: float) -> None:
        super().__setitem__(term, to_coefficient(bias))

    def __add__(self, other: Any) -> "Polynomial | Any":
        if (added := self._operand(other)) is None:
            return for_each_element(operator.add, self, other)
        _warn_if_bool(other)
        return Polynomial(self._plus(added), self.vartype, max_terms=own_max_terms(self, other))

    def __mul__(self, other: Any) -> "Polynomial | Any":
        terms = with_exact_integers(self._get_terms())
        factor = terms if other is self else self._operand(other)
        if factor is None:
            return for_each_element(operator.mul, self, other)
        if len(factor) == 1 and CONSTANT in factor:
            return self._result(checked(scaled(terms, factor[CONSTANT])), other)
        limit = own_max_terms(self, other)
        check_product(terms, factor, Polynomial.max_terms if limit is None else limit)
        return self._result(checked(product(terms, factor, self.vartype)), other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Polynomial":
        return self._result(scaled(self._get_terms(), -1))

    def __pos__(self) -> "Polynomial":
        return self.copy()

    def __sub__(self, other: Any) -> "Polynomial | Any":
        if (subtracted := self._operand(other)) is None:
            return for_each_element(operator.sub, self, other)
        _warn_if_bool(other)
        return self + self._result(scaled(subtracted, -1), other)

    def __rsub__(self, other: Any) -> "Polynomial | Any":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "Polynomial | Any":
        if not is_number(other):
            return for_each_element(operator.truediv, self, other)
        divisor = Fraction(to_exact_number(other, "the divisor"))
        if divisor == 0:
            raise ZeroDivisionError("a polynomial cannot be divided by zero")
        terms = terms_of(self).items()
        return self._result(
            checked({term: to_coefficient(Fraction(x) / divisor) for term, x in terms})
        )

    def __pow__(self, exponent: Any) -> "Polynomial | Any":
        if isinstance(exponent, np.ndarray):
            return for_each_element(operator.pow, self, exponent)
        if is_number(exponent):
            exponent = to_coefficient(exponent, "the power")
        exponent = check_integer("the power of a polynomial", exponent)
        check_power("power", self._get_terms(), exponent, self.max_terms)
        if exponent == 0:
            return self._result({CONSTANT: 1})

        def times(first: Terms, second: Terms) -> Terms:
            check_work("power", count_pairs(first, second), self.max_terms)
            return with_exact_integers(checked(product(first, second, self.vartype)))

        # Square and multiply, by the exponent's binary digits after the leading 1.
        power = base = terms_of(self)
        for digit in f"{exponent:b}"[1:]:
            power = times(power, power)
            if digit == "1":
                power = times(power, base)
        return self._result(power)

    def __le__(self, other: Any) -> Any:
        return self._compare(Le, other, operator.le)

    def __ge__(self, other: Any) -> Any:
        return self._compare(Ge, other, operator.ge)

    def __eq__(self, other: Any) -> Any:
        if is_finite_number(other) or isinstance(other, np.ndarray):
            return self._compare(Eq, other, operator.eq)
        return super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return for_each_element(operator.ne, self, other)
        return NotEqual(self == other) if is_finite_number(other) else super().__ne__(other)

    def __lt__(self, other: Any) -> NoReturn:
        raise ComparisonError(
            "polynomials cannot be compared by < or >, so min, max and sorted cannot take them "
            "either. A constraint needs <=, >= or ==: for whole numbers, write total <= 2 in "
            "place of total < 3"
        )

    __gt__ = __lt__

    def _compare(
        self, comparison: type[dimod.sym.Comparison], other: Any, sign: Callable[[Any, Any], Any]
    ) -> Any:
        """Compare the polynomial with a number, a model or each element of an array.

        ``comparison`` is the class of the result, such as ``Le``, and ``sign`` is the matching
        operator, such as ``operator.le``. A model is moved to the left side.
        """
        if isinstance(other, MODELS):
            return comparison(_LeftSide.of(self - other), 0)
        if is_number(other):
            _warn_if_bool(other)
            return comparison(_LeftSide.of(self), to_exact_number(other, "the right side"))
        return for_each_element(sign, self, other)

    def __bool__(self) -> bool:
        terms = self._get_terms()
        if self.vartype is dimod.BINARY and _is_product_of_bits(terms):
            warn(
                "a bit or a product of bits was used as a truth value, so it counts as true "
                "whatever its value. Write the product x * y in place of 'x and y' or all(), 1 - x "
                "for 'not x', x + y - x * y for 'x or y', and x * cost for 'cost if x else 0'. "
                "To test a sample, use x.read(sample). To test for terms, use len(x)",
                InputWarning,
            )
        return bool(terms)

    def __str__(self) -> str:
        return write_formula(self._get_terms(), most=_TERMS_PRINTED)

    def to_polystring(self, encoder: Callable[[Hashable], str] | None = None) -> str:
        """Return the whole polynomial as a formula, whereas ``str`` shortens a long one.

        Args:
            encoder: A function that gives each variable's name. By default a string stands for
                itself, and any other label follows a ``v``.

        Returns:
            The terms by rising degree, and then by name.

        Examples:
            >>> (3 - 2 * issp.binary("x") * issp.binary(0)).to_polystring()
            '3 - 2*v0*x'
        """
        return write_formula(self._get_terms(), encoder)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        """Return the polynomial as one array element, so that numpy does not list its terms."""
        array = np.empty((), dtype=object)
        array[()] = self
        return array

    def _operand(self, other: Any) -> Terms | None:
        """Return a copy of the other operand's terms, or None if it is not a number or a model."""
        if not isinstance(other, MODELS):
            return {CONSTANT: to_coefficient(other)} if is_number(other) else None
        terms = terms_of(other)
        if any(terms):  # a constant suits either vartype
            check_vartypes(self.vartype, vartype_of(other))
        return terms

    def _result(self, terms: Terms, other: Any = None) -> "Polynomial":
        """Return a polynomial of these terms, as the result of an operation with ``other``."""
        return Polynomial(
            DeferredSum(None, terms), self.vartype, max_terms=own_max_terms(self, other)
        )


@dimod.QuadraticModel.register
class _LeftSide(Polynomial):
    """The left side of a comparison is a polynomial that dimod's ``add_constraint`` can read.

    dimod takes a comparison only if its left side counts as a quadratic model, and then reads just
    its ``data``. Other polynomials must not count as one, or dimod's operators would claim them.
    """

    @classmethod
    def of(cls, poly: Polynomial) -> "_LeftSide":
        """Return a copy of the polynomial, so that later changes leave the comparison alone."""
        return cls(DeferredSum(None, terms_of(poly)), poly.vartype, max_terms=own_max_terms(poly))

    @property
    def data(self) -> Any:
        """Return the data of an equal BQM, or raise InputError if the degree is above 2."""
        if self.degree > 2:
            raise InputError(
                f"a CQM's constraint is at most quadratic, but this one has degree {self.degree}. "
                "Make the CQM with issp.poly_to_cqm(objective, constraints), which takes any degree"
            )
        bqm = dimod.BinaryQuadraticModel(self.vartype)
        bqm.add_linear_from((v, 0) for v in sorted(self.variables, key=repr))
        bqm.add_linear_from((*term, bias) for term, bias in self.items() if len(term) == 1)
        bqm.add_quadratic_from((*term, bias) for term, bias in self.items() if len(term) == 2)
        bqm.offset = self.get(CONSTANT, 0)
        return bqm.data


def _is_product_of_bits(terms: Terms) -> bool:
    """Return whether the terms are a product of one or more factors like ``x`` or ``1 - x``."""
    if not any(terms):
        return False
    # Such a product has a term for each subset of the negated bits, whose size gives the sign.
    plain, every = min(terms, key=len), max(terms, key=len)
    return len(terms) == 2 ** len(every - plain) and all(
        plain <= term <= every and bias == (-1) ** len(term - plain) for term, bias in terms.items()
    )


def _warn_if_bool(operand: object) -> None:
    """Warn if a polynomial's operand is a bool, since it may be meant as a constraint."""
    if isinstance(operand, bool):
        warn(
            "a bool counts here as 0 or 1. If it comes from a == b on two polynomials, write "
            "the penalty (a - b) ** 2 or the constraint a - b == 0. Otherwise wrap it in int()",
            InputWarning,
        )


def binary(label: Hashable) -> Polynomial:
    """Make a variable that is 0 or 1.

    Args:
        label: The variable's label, which may be any hashable value.

    Returns:
        A :class:`Polynomial` whose only term is that variable.

    Raises:
        InputError: If the label is not hashable.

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
    """Return a polynomial that takes over this dict of terms, with no copy and no check."""
    return Polynomial(DeferredSum(None, terms), vartype)


def check_polynomial(poly: object, taker: str) -> None:
    """Raise InputError unless this is a dimod polynomial. ``taker`` names the calling function."""
    if not isinstance(poly, dimod.BinaryPolynomial):
        raise InputError(
            f"{taker} takes a dimod.BinaryPolynomial, not {type(poly).__name__}; "
            "make one of a dict or a BQM with issp.Polynomial"
        )
