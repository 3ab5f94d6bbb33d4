"""Any model by the name of its formulation."""

from collections.abc import Callable, Mapping
from typing import Any

from issp_ocean.errors import InputError, check_choice
from issp_ocean.models.cqm import build_cqm
from issp_ocean.models.hubo import build_hubo
from issp_ocean.models.qubo import build_quadratized_hubo, build_qubo
from issp_ocean.models.window import build_window

BUILDERS: dict[str, Callable[..., Any]] = {
    "window": build_window,
    "qubo": build_qubo,
    "hubo": build_hubo,
    "quadratized_hubo": build_quadratized_hubo,
    "cqm": build_cqm,
}


def given_options(formulation: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that differ from their defaults. Raises for one that this model would ignore."""
    check_choice("formulation", formulation, BUILDERS)
    defaults = build_qubo.__kwdefaults__ or {}
    given = {name: v for name, v in options.items() if v is not None and v != defaults.get(name)}
    for name in given:
        if name not in (BUILDERS[formulation].__kwdefaults__ or {}):
            raise InputError(f"{name} has no meaning for the {formulation} formulation")
    return given
