"""Read the terms, the vartype and the term limit of any model that arithmetic may meet."""

from collections.abc import Callable, Mapping
from typing import Any

import dimod
import numpy as np

from issp_ocean.errors import InputError
from issp_ocean.polynomials.lazy import LazyPolynomial
from issp_ocean.polynomials.terms import (
    CONSTANT,
    Terms,
    to_coefficient,
    with_exact_integers,
)

MODELS = dimod.BinaryPolynomial, dimod.BinaryQuadraticModel, dimod.QuadraticModel


def own_max_terms(*operands: Any) -> int | None:
    """Return the largest ``max_terms`` set on an operand itself, or None if all use the default."""
    largest = None
    for operand in operands:
        limit = getattr(operand, "__dict__", {}).get("max_terms")
        if limit is not None and (largest is None or limit > largest):
            largest = limit
    return largest


def terms_of(model: Any) -> Terms:
    """Return a copy of the terms of a polynomial or a quadratic model, with integers as ints."""
    if isinstance(model, LazyPolynomial):
        return with_exact_integers(model.copy_terms())
    if isinstance(model, dimod.BinaryPolynomial):
        return with_exact_integers(dict(model.items()))
    terms = {frozenset([v]): to_coefficient(bias) for v, bias in model.linear.items()}
    terms |= {frozenset([u, v]): to_coefficient(bias) for u, v, bias in model.iter_quadratic()}
    if model.offset:
        terms[CONSTANT] = to_coefficient(model.offset)
    return terms


def read_terms(poly: Any, vartype: Any) -> tuple[Terms, dimod.Vartype]:
    """Return the terms and the vartype that the arguments of :class:`Polynomial` describe."""
    if isinstance(poly, MODELS):
        own_vartype = vartype_of(poly)
        if vartype is not None:
            check_vartypes(dimod.as_vartype(vartype), own_vartype)
        return terms_of(poly), own_vartype
    pairs = poly.items() if isinstance(poly, Mapping) else poly
    exact = ((term, to_coefficient(bias)) for term, bias in pairs)
    merged = dimod.BinaryPolynomial(exact, vartype or dimod.BINARY)  # adds up repeated terms
    return dict(merged.items()), merged.vartype


def vartype_of(model: Any) -> dimod.Vartype:
    """Return the vartype that all the model's variables share, which must be binary or spin."""
    if isinstance(model.vartype, dimod.Vartype):  # a QuadraticModel has one for each variable
        return model.vartype
    vartypes = [model.vartype(v) for v in model.variables] or [dimod.BINARY]
    for v, vartype in zip(model.variables, vartypes, strict=False):
        if vartype not in (dimod.BINARY, dimod.SPIN):
            raise InputError(
                f"a polynomial cannot have the {vartype.name} variable {v!r}; "
                "make an integer of bits with issp.integer"
            )
        check_vartypes(vartypes[0], vartype)
    return vartypes[0]


def check_vartypes(first: dimod.Vartype, second: dimod.Vartype) -> None:
    """Raise InputError unless the two vartypes are the same."""
    if first is not second:
        raise InputError(
            f"cannot mix the vartypes {first.name} and {second.name}; convert one side first, "
            "with to_binary(), to_spin() or change_vartype()"
        )


def for_each_element(operation: Callable[[Any, Any], Any], poly: Any, other: Any) -> Any:
    """Return an array of ``operation(poly, element)``, or NotImplemented for a non-array."""
    if not isinstance(other, np.ndarray):
        return NotImplemented
    return np.frompyfunc(lambda element: operation(poly, element), 1, 1)(other)
