"""Check a job against the limits that a Leap solver states, before anything is sent."""

import math
from numbers import Real
from typing import Any

from issp_ocean.errors import InputError
from issp_ocean.sampling.chain import Trait, is_stock, layers, properties_of, takes_nonlinear_models


def checked_least_time(sampler: Any, model: Any, asked: object) -> float | None:
    """Return a hybrid solver's least ``time_limit`` for a model, or None if that is not known.

    Raises:
        InputError: If ``asked``, the user's time limit, is outside the range that the solver takes.
    """
    chain, properties = layers(sampler), properties_of(sampler)
    # Only the layers down to the first that may change the model are sure to get this model.
    solver = next((layer for layer in chain if not is_stock(layer, Trait.TRANSPARENT)), chain[-1])
    least = None
    floor = least_stated_time(properties)
    if takes_nonlinear_models(chain[-1]):  # its estimate is only advice, so it is no floor
        estimate = getattr(chain[-1], "estimated_min_time_limit", None)  # a wrapper may hide it
        least = float(estimate(model)) if estimate else None
    elif minimum := getattr(solver, "min_time_limit", None):
        least = floor = float(minimum(model))
    most = 3600 * properties.get("maximum_time_limit_hrs", math.inf)
    is_limited = least is not None or most < math.inf
    if asked is None or not is_limited:
        return least
    if not isinstance(asked, int | float) or isinstance(asked, bool) or not floor <= asked <= most:
        is_long = isinstance(asked, Real) and asked > most
        limit = f"at most {most:g}" if is_long else f"at least {floor:g}"
        raise InputError(f"time_limit must be {limit} seconds for this model, not {asked!r}")
    return least


def least_stated_time(properties: dict[str, Any]) -> float:
    """Return a hybrid solver's least ``time_limit`` for any model, or 0 if it states none."""
    by_size = properties.get("minimum_time_limit", [[0, 0]])
    least: float = properties.get("minimum_time_limit_s") or by_size[0][1]
    return least
