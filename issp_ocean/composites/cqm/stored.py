"""Store the inverter of ``cqm_to_bqm``, for pickle or for JSON.

Its *state* is a dict of arrays, labels and tuples, with a version. It names no class of this
package or of scipy, so it opens after those have changed. Its *plain* form is the same for JSON.
"""

import math
from typing import Any

import numpy as np

from issp_ocean.composites.cqm.penalties.encode import Decoder
from issp_ocean.composites.cqm.program.forms import Entries, Forms, Products, matrix_of
from issp_ocean.composites.cqm.program.program import Constraints, Program
from issp_ocean.composites.cqm.program.read import Given
from issp_ocean.errors import InputError

_VERSION = 1


def to_state(given: Given, decoder: Decoder) -> dict[str, Any]:
    """Return the state of an inverter, given its CQM and its map from bits to variables."""
    program, constraints = given.program, given.program.constraints
    return {
        "version": _VERSION,
        "labels": (given.labels, given.order, given.is_spin, given.constraint_labels),
        "variables": (program.lower, program.upper, program.is_integer),
        "objective": _arrays_of(program.objective),
        "sums": _arrays_of(constraints.sums),
        "limits": (
            constraints.least,
            constraints.greatest,
            constraints.soft_weights,
            constraints.is_squared,
            constraints.origins,
        ),
        "bits": (decoder.labels, decoder.offsets, decoder.lower, decoder.upper),
        "weights": tuple(Entries.of(decoder.matrix)),
    }


def from_state(state: dict[str, Any]) -> tuple[Given, Decoder]:
    """Return the CQM and the map from bits to variables that :func:`to_state` stored.

    Raises:
        InputError: If the state has a later version than this release knows.
    """
    if state["version"] > _VERSION:
        raise InputError("this inverter was pickled by a later release; upgrade issp-ocean")
    labels, order, is_spin, constraint_labels = state["labels"]
    objective, sums = (_forms_of(state[name], len(labels)) for name in ("objective", "sums"))
    program = Program(objective, Constraints(sums, *state["limits"]), *state["variables"])
    bits, offsets, lower, upper = state["bits"]
    rows, columns, weights = state["weights"]
    matrix = matrix_of(rows, columns, weights, (len(labels), len(bits)))
    given = Given(labels, order, is_spin, constraint_labels, program)
    return given, Decoder(bits, offsets, matrix, lower, upper, program.is_integer)


def _arrays_of(forms: Forms) -> tuple[Any, ...]:
    """Return quadratic forms as plain tuples: their constants, linear entries and products."""
    return forms.constants, tuple(forms.entries), tuple(forms.products)


def _forms_of(arrays: tuple[Any, ...], variables: int) -> Forms:
    """Rebuild the forms that :func:`_arrays_of` took apart, over so many variables."""
    constants, (rows, columns, values), products = arrays
    linear = matrix_of(rows, columns, values, (len(constants), variables))
    return Forms(constants, linear, Products(*products))


def to_plain(state: Any) -> Any:
    """Return a state as the lists, dicts, numbers and strings that JSON takes.

    An array, dict, tuple or frozenset becomes a dict whose key names its type. An array's infinite
    entries become strings, since JSON has no such number.
    """
    if isinstance(state, np.ndarray):
        return {
            "array": [x if math.isfinite(x) else str(x) for x in state.tolist()],
            "of": state.dtype.name,
        }
    if isinstance(state, dict):
        return {"dict": {name: to_plain(value) for name, value in state.items()}}
    if isinstance(state, tuple | frozenset):
        return {"tuple" if isinstance(state, tuple) else "frozenset": list(map(to_plain, state))}
    if isinstance(state, list):
        return list(map(to_plain, state))
    return state.item() if isinstance(state, np.generic) else state


def from_plain(plain: Any) -> Any:
    """Rebuild the state that :func:`to_plain` was given."""
    match plain:
        case {"array": numbers, "of": dtype}:
            return np.array([float(x) if isinstance(x, str) else x for x in numbers], dtype)
        case {"dict": fields}:
            return {name: from_plain(value) for name, value in fields.items()}
        case {"tuple": items}:
            return tuple(map(from_plain, items))
        case {"frozenset": items}:
            return frozenset(map(from_plain, items))
        case list():
            return list(map(from_plain, plain))
    return plain
