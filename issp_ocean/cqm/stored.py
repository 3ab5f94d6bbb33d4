"""What an inverter's pickle holds. As a stored format, it names no class of ours or scipy's."""

from typing import Any

from issp_ocean.cqm.encode import Decoder
from issp_ocean.cqm.forms import Entries, Forms, Products, matrix_of
from issp_ocean.cqm.program import Limits, Program
from issp_ocean.cqm.read import Reading
from issp_ocean.errors import InputError

_VERSION = 1


def to_state(reading: Reading, decoder: Decoder) -> dict[str, Any]:
    program, limits = reading.program, reading.program.limits
    return {
        "version": _VERSION,
        "labels": (reading.labels, reading.order, reading.is_spin, reading.constraint_labels),
        "variables": (program.lower, program.upper, program.is_whole),
        "objective": _arrays_of(program.objective),
        "sums": _arrays_of(limits.sums),
        "limits": (limits.least, limits.greatest, limits.fines, limits.is_squared, limits.origins),
        "bits": (decoder.labels, decoder.offsets, decoder.lower, decoder.upper),
        "weights": tuple(Entries.of(decoder.matrix)),
    }


def from_state(state: dict[str, Any]) -> tuple[Reading, Decoder]:
    if state["version"] > _VERSION:
        raise InputError("this inverter was pickled by a later release; upgrade issp-ocean")
    labels, order, is_spin, constraint_labels = state["labels"]
    objective, sums = (_forms_of(state[name], len(labels)) for name in ("objective", "sums"))
    program = Program(objective, Limits(sums, *state["limits"]), *state["variables"])
    bits, offsets, lower, upper = state["bits"]
    rows, columns, weights = state["weights"]
    matrix = matrix_of(rows, columns, weights, (len(labels), len(bits)))
    reading = Reading(labels, order, is_spin, constraint_labels, program)
    return reading, Decoder(bits, offsets, matrix, lower, upper, program.is_whole)


def _arrays_of(forms: Forms) -> tuple[Any, ...]:
    return forms.constants, tuple(forms.entries), tuple(forms.products)


def _forms_of(arrays: tuple[Any, ...], variables: int) -> Forms:
    constants, (rows, columns, values), products = arrays
    linear = matrix_of(rows, columns, values, (len(constants), variables))
    return Forms(constants, linear, Products(*products))
