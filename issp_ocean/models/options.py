"""Hold and check the options of the model builders.

The command line's help imports this module, so it must stay quick to import.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from issp_ocean.errors import InputError, check_choice
from issp_ocean.polynomials.limits import MAX_HUBO_TERMS, MAX_TERMS
from issp_ocean.polynomials.ranges import PRICED

_ENCODED = {"encoding", "cap", "range_penalty", "centre", "penalty", "link_penalty", "max_terms"}
# The options that each formulation takes.
FORMULATIONS: dict[str, set[str]] = {
    "window": {"at_least", "at_most", "max_terms"},
    "lattice": {"at_least", "at_most", "max_variables", "seed"},
    "qubo": _ENCODED,
    "hubo": _ENCODED,
    "quadratized_hubo": _ENCODED | {"tie_penalty"},
    "cqm": {"max_terms"},
    "nl": set(),
}
# With costs the window model is a priced one, and has weights.
_PRICED_WINDOW = {"penalty", "link_penalty"}


@dataclass(frozen=True)
class Options:
    """Holds the keywords of the public builders, and three fields that only the solver sets.

    :func:`build_qubo`, :func:`build_quadratized_hubo`, :func:`build_window` and
    :func:`build_lattice` explain the keywords.

    Attributes:
        for_search: Whether the solver is building the model. It has already chosen the total to aim
            at, and it judges samples exactly, so the builder skips its exact search and its warning
            about precision.
        closest: The best total that the solver has not ruled out, to centre the model on.
        numbers: The number that each interval has in labels, if the problem is part of a larger
            one. By default the intervals count from 0.
    """

    encoding: str = "binary"
    cap: int | None = None
    range_penalty: str = "square"
    centre: float | None = None
    penalty: float | None = None
    link_penalty: float | None = None
    max_terms: int | None = None
    at_least: int | None = None
    at_most: int | None = None
    max_variables: int | None = None
    seed: int | None = None
    tie_penalty: float | None = None
    for_search: bool = False
    closest: int | None = None
    numbers: Sequence[int] | None = None

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, by name."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def check_for(self, formulation: str, has_costs: bool = False) -> None:
        """Raise InputError for an option or a cost that this formulation would ignore."""
        check_choice("formulation", formulation, FORMULATIONS)
        self.check_priced(has_costs)
        if formulation == "lattice" and has_costs:
            raise InputError(
                "the lattice model cannot hold costs (fixed_cost, unit_cost or lot_cost); "
                'build_window can, and so can build_qubo with range_penalty="priced"'
            )
        taken = FORMULATIONS[formulation]
        if formulation == "window" and has_costs:
            taken = taken | _PRICED_WINDOW
            if self.range_penalty == PRICED:
                taken = taken | {"range_penalty"}
        for name in self.given():
            if name not in taken:
                raise InputError(f"{name} has no meaning for the {formulation} formulation")

    def is_priced(self, formulation: str, has_costs: bool) -> bool:
        """Return whether the model puts a Lagrange multiplier on the total, as with ``priced``."""
        return has_costs and (formulation == "window" or self.range_penalty == PRICED)

    def check_priced(self, has_costs: bool) -> None:
        """Raise InputError if a priced model is asked for, and the problem has no costs."""
        if self.range_penalty == PRICED and not has_costs:
            raise InputError(
                'range_penalty="priced" works from the costs, and this problem has none. Give it '
                'fixed_cost or unit_cost, or use "unbalanced" or build_window, which need no slack'
            )

    def term_limit(self, formulation: str) -> int:
        """Return ``max_terms``, or the formulation's default if none was given."""
        if self.max_terms is not None:
            return self.max_terms
        return MAX_HUBO_TERMS if formulation == "hubo" else MAX_TERMS
