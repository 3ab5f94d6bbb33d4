"""Store a polynomial's terms so that a long sum is added up only once, when it is first read."""

from typing import Any, NamedTuple

import dimod

from issp_ocean.polynomials.terms import (
    Terms,
    add_to,
    checked,
)


class DeferredSum(NamedTuple):
    """A deferred sum stands for ``earlier + last``: a linked list, added up when first read.

    Adding up at each ``+`` would copy the total so far, and make ``sum`` take quadratic time.
    """

    earlier: "DeferredSum | None"
    last: Terms

    def total(self) -> Terms:
        """Return the terms of the whole sum, leaving the list as it is."""
        addends: list[Terms] = []
        link: DeferredSum | None = self
        while link is not None:
            addends.append(link.last)
            link = link.earlier
        terms: Terms = {}
        for addend in reversed(addends):
            add_to(terms, addend)
        return checked(terms)


class LazyPolynomial(dimod.BinaryPolynomial):  # type: ignore[misc]
    """This dimod polynomial takes its terms without a copy, and adds them up when first read.

    Only this class touches dimod's private ``_terms``: the dict on which every method of
    ``BinaryPolynomial`` works. dimod has no public way to defer that dict or to adopt a ready one.
    dimod's constructor rebuilds each term, which would double the time of arithmetic.
    """

    def __init__(self, terms: DeferredSum, vartype: dimod.Vartype) -> None:
        self._sum, self.vartype = terms, vartype

    def _get_terms(self) -> Terms:
        """Return the polynomial's own dict of terms, and not a copy."""
        if self._sum.earlier is not None:
            self._set_terms(self._sum.total())  # one assignment, so that Ctrl-C loses nothing
        return self._sum.last

    def _set_terms(self, terms: Terms) -> None:
        self._sum = DeferredSum(None, terms)

    _terms = property(_get_terms, _set_terms)

    def copy_terms(self) -> Terms:
        """Copy the terms, which is much quicker than ``dict(polynomial)``.

        Returns:
            A dict of each term's coefficient, by the frozenset of its variables.

        Examples:
            >>> (3 * issp.binary("x")).copy_terms()
            {frozenset({'x'}): 3}
        """
        return self._get_terms().copy()

    def clear(self) -> None:
        """Remove every term.

        Examples:
            >>> f = issp.binary("x") + 1
            >>> f.clear()
            >>> len(f)
            0
        """
        self._set_terms({})

    def __getstate__(self) -> dict[str, Any]:
        # A pickle holds the total under dimod's name. A long linked list would overflow the stack.
        state = {name: value for name, value in vars(self).items() if name != "_sum"}
        return {"_terms": dict(self._get_terms())} | state

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)

    def _plus(self, added: Terms) -> DeferredSum:
        """Return the deferred sum of this polynomial and these terms, which it does not copy."""
        if self._sum.earlier is None:  # the user may yet change this dict, so take a copy
            return DeferredSum(DeferredSum(None, dict(self._sum.last)), added)
        return DeferredSum(self._sum, added)
