"""Check the constraints that a user puts on polynomials."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from dimod import sym

from issp_ocean.polynomials.comparisons import ComparisonError, Eq, Ge, Le, NotEqual, abbreviate
from issp_ocean.polynomials.operands import MODELS
from issp_ocean.polynomials.polynomial import Polynomial
from issp_ocean.polynomials.terms import to_exact_number

_CLASS_OF_SENSE = {sym.Sense.Le: Le, sym.Sense.Ge: Ge, sym.Sense.Eq: Eq}


def check_constraints(constraints: Any) -> dict[Hashable, sym.Comparison]:
    """Return a user's constraints by name, each comparing a :class:`Polynomial` with a number.

    They may come as a dict of names, as an iterable or as one alone. Those without a name are
    called ``c0``, ``c1`` and so on. Comparisons of dimod's binary or spin models are accepted too.
    Anything else raises an InputError that says what to write.
    """
    if isinstance(constraints, (*MODELS, str)) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    if not isinstance(constraints, Mapping):
        constraints = {f"c{place}": constraint for place, constraint in enumerate(constraints)}
    return {name: _check_constraint(name, constraint) for name, constraint in constraints.items()}


def _check_constraint(name: Hashable, constraint: Any) -> sym.Comparison:
    if isinstance(constraint, bool | np.bool_):
        raise ComparisonError(
            f"the constraint {name!r} is the bool {constraint}, not a comparison. Between two "
            "polynomials == gives a bool, so write a - b == 0 in place of a == b. So does a "
            "comparison of two numbers, as when a sum is empty: start it with "
            "sum(terms, issp.Polynomial()). For an array, write [x == 1 for x in array]"
        )
    if isinstance(constraint, NotEqual):
        raise ComparisonError(
            f"the constraint {name!r} uses !=, but a constraint needs <=, >= or ==. For "
            "whole numbers, write (total - 3) ** 2 >= 1 in place of total != 3. "
            f"The constraint was {abbreviate(constraint)}"
        )
    if not isinstance(constraint, sym.Comparison) or not isinstance(constraint.lhs, MODELS):
        raise ComparisonError(
            f"the constraint {name!r} must be one comparison, such as x + y <= 1, "
            f"not {type(constraint).__name__}"
        )
    comparison = _CLASS_OF_SENSE[constraint.sense]
    return comparison(Polynomial(constraint.lhs), to_exact_number(constraint.rhs, "the right side"))
