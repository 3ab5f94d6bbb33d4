"""Define the constraints that come of comparing a polynomial with a number.

Python lets any object stand in an ``if``, an ``and`` or a chained comparison, where part of a
constraint would be lost without a word. These subclasses of dimod's raise or warn in such a use.
"""

import textwrap
from typing import Any, NoReturn

from dimod import sym

from issp_ocean.errors import InputError, InputWarning, warn
from issp_ocean.polynomials.terms import CONSTANT, to_coefficient

# An error quotes this many characters of a formula. More would bury the advice under bit labels,
# and fewer would not show which comparison is meant.
_QUOTED_CHARACTERS = 60


class ComparisonError(InputError, TypeError):
    """A comparison was misused. This is also a TypeError, as for any unsupported operator."""


def abbreviate(comparison: object) -> str:
    """Return a comparison as text, with its left side cut short enough for an error message."""
    left, sign, right = str(comparison).rsplit(" ", 2)
    return f"{textwrap.shorten(left, _QUOTED_CHARACTERS, placeholder=' ...')} {sign} {right}"


class _NotANumber:
    """This base class refuses the operators that would treat a comparison as a number."""

    def _refuse_arithmetic(self, *operands: object) -> NoReturn:
        raise ComparisonError(
            "a comparison cannot be used in arithmetic. Give it to "
            "poly_to_cqm(objective, [total == 1, ...]) as a constraint, or write a penalty, such "
            "as weight * (total - 1) ** 2 or weight * build_range_penalty(total, at_most=1). "
            "For a cost that applies when several bits are all 1, write the product "
            f"cost * x * y * z. The comparison was {abbreviate(self)}"
        )

    def _refuse_logic(self, *operands: object) -> NoReturn:
        raise ComparisonError(
            "a constraint has no truth value, so it cannot be chained, or used "
            "with if, and, or, not, max or min. In place of 0 <= total <= 100, write the two "
            "constraints [total >= 0, total <= 100]. For an array, write [x <= 1 for x in array]. "
            f"To test a sample, compare total.read(sample). The constraint was {abbreviate(self)}"
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __neg__ = __pos__ = _refuse_arithmetic
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __pow__ = __rpow__ = _refuse_arithmetic
    __le__ = __ge__ = __lt__ = __gt__ = __int__ = __float__ = _refuse_arithmetic
    __and__ = __rand__ = __or__ = __ror__ = __invert__ = _refuse_logic

    def __bool__(self) -> bool:
        self._refuse_logic()


class _Constraint(_NotANumber):
    """This base class prints a constraint with its polynomial shortened, if that is long."""

    lhs: Any
    rhs: Any
    sense: sym.Sense

    def __str__(self) -> str:
        return f"{self.lhs} {self.sense.value} {self.rhs}"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.lhs}, {self.rhs!r})"


class Le(_Constraint, sym.Le):  # type: ignore[misc]
    """This constraint holds the polynomial ``lhs`` to at most the number ``rhs``."""


class Ge(_Constraint, sym.Ge):  # type: ignore[misc]
    """This constraint holds the polynomial ``lhs`` to at least the number ``rhs``."""


class Eq(_Constraint, sym.Eq):  # type: ignore[misc]
    """This constraint holds the polynomial ``lhs`` to the number ``rhs``.

    As with dimod's models, its truth value is whether the polynomial is that constant, so that
    ``if total == 0`` and ``total in [0, 1]`` work. That warns if the polynomial has variables,
    because ``x == 1 or y == 1`` asks for the same truth value and then drops a constraint.
    """

    def __bool__(self) -> bool:
        if any(term and bias for term, bias in self.lhs.items()):
            warn(
                "a polynomial with variables was compared with a number by == or != and used as a "
                "truth value, so it counts as unequal. Constraints cannot be chained or joined by "
                "'and' or 'or': list each one. To test for a constant, use polynomial.degree == 0",
                InputWarning,
            )
            return False
        return bool(self.lhs.get(CONSTANT, 0) == to_coefficient(self.rhs))


class NotEqual(_NotANumber):
    """The result of ``polynomial != number`` has a truth value, but it is not a constraint."""

    def __init__(self, equality: Eq) -> None:
        self.equality = equality

    def __bool__(self) -> bool:
        return not self.equality

    def __repr__(self) -> str:
        return f"{self.equality.lhs} != {self.equality.rhs}"
