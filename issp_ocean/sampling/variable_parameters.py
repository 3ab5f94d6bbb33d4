"""Parameters that name variables. They hold only for the whole model, with all its variables."""

from collections.abc import Mapping
from typing import Any

import dimod

from issp_ocean.polynomials.samples import align_samples

# These are about the model's variables even where they give no labels, as in an array.
_WARM_STARTS = "initial_state", "initial_states", "initial_sample", "init_sample"
_BY_POSITION = "srts", "fixed_variables", *_WARM_STARTS


def variable_parameters(parameters: Mapping[str, Any], prefix: str) -> dict[str, set[str]]:
    """Each parameter that is about variables, and the problem's labels that it names."""
    named = {name: _labels_in(value, f"{prefix}.") for name, value in parameters.items()}
    return {
        name: labels
        for name, labels in named.items()
        if name != "label" and (labels or (name in _BY_POSITION and parameters[name] is not None))
    }


def with_aligned_starts(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters, with ``initial_states`` in a form that dimod reads correctly."""
    aligned = dict(parameters)
    if "initial_states" in aligned:
        aligned["initial_states"] = align_samples(aligned["initial_states"])
    return aligned


def names_variables(parameters: Mapping[str, Any]) -> bool:
    return any(parameters.get(name) is not None for name in _BY_POSITION)


def _labels_in(value: Any, start: str) -> set[str]:
    if isinstance(value, str):
        return {value} if value.startswith(start) else set()
    if isinstance(value, dimod.SampleSet):
        value = value.variables
    if isinstance(value, Mapping):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple | set | frozenset | dimod.variables.Variables):
        return set().union(*(_labels_in(item, start) for item in value))
    return set()


def warm_starts(parameters: Mapping[str, Any], variables: list[Any]) -> list[dimod.SampleSet]:
    """The states that the sampler is told to start from, where they cover the model."""
    found = []
    for name in _WARM_STARTS:
        if (value := parameters.get(name)) is not None and not callable(value):
            rows, labels = dimod.as_samples(align_samples(value))
            if labels == list(range(len(variables))):
                labels = variables
            if set(labels) >= set(variables):
                found.append(dimod.SampleSet.from_samples((rows > 0, labels), "BINARY", 0))
    return found
