"""Write a polynomial's terms as a formula, such as ``3 + x - 2*x*y``."""

import heapq
from collections.abc import Callable, Hashable

from issp_ocean.polynomials.terms import Terms, to_coefficient


def write_formula(
    terms: Terms, name_of: Callable[[Hashable], str] | None = None, most: int | None = None
) -> str:
    """Return the terms as a formula, by rising degree and then by name.

    ``name_of`` names a variable. By default, as in dimod, a string stands for itself and any other
    label follows a ``v``. Past the first ``most`` terms, the formula only says how many are left.
    """
    name_of = name_of or _default_name
    named = ((len(term), sorted(map(name_of, term)), bias) for term, bias in terms.items() if bias)
    count = sum(1 for bias in terms.values() if bias)
    shown = heapq.nsmallest(count if most is None else most, named)
    parts = []
    for _, names, bias in shown:
        size = abs(to_coefficient(bias))
        factors = names if names and size == 1 else [str(size), *names]
        parts += ["-" if bias < 0 else "+", "*".join(factors)]
    if not parts:
        return "0"
    if count > len(shown):
        parts.append(f"+ ... ({count:,} terms in all)")
    first_sign, *rest = parts
    return ("-" if first_sign == "-" else "") + " ".join(rest)


def _default_name(label: Hashable) -> str:
    return label if isinstance(label, str) else f"v{label!r}"
