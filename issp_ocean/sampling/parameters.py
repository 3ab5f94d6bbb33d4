"""Check the user's parameters for a sampler, and find those that refer to a model's variables."""

import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any

import dimod

from issp_ocean.errors import InputError
from issp_ocean.polynomials.samples import align_samples
from issp_ocean.sampling.chain import accepted_parameters, is_stock, layers
from issp_ocean.sampling.embedding import find_clique

_WARM_STARTS = "initial_state", "initial_states", "initial_sample", "init_sample"
# These refer to the model's variables even where they give no labels, as in an array.
_ABOUT_VARIABLES = "srts", "fixed_variables", *_WARM_STARTS


def checked_parameters(sampler: Any, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the user's parameters, or raise if the named sampler does not know one."""
    # neal and its siblings ignore a misspelt parameter, and Leap would fail on it later.
    if parameters and all(map(is_stock, layers(sampler))):
        known = set().union(*map(accepted_parameters, layers(sampler)))
        if find_clique(sampler):
            known |= {"chain_strength", "chain_break_method", "chain_break_fraction"}
            known |= {"embedding_parameters", "return_embedding", "warnings"}
        check_names(name, parameters, known)
        _check_embedding_parameters(parameters)
    checked = dict(parameters)
    if hasattr(limit := checked.get("time_limit"), "item"):  # Leap's JSON takes no numpy number
        checked["time_limit"] = limit.item()  # type: ignore[union-attr]
    return checked


def check_names(name: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise unless each parameter that is given is one that the named sampler knows."""
    # Leap takes any name that begins with "x_", for its experimental features.
    if unknown := [key for key in given if key not in known and not key.startswith("x_")]:
        listed = ", ".join(sorted(known)) or "none"
        raise InputError(f"{name} has no parameter {unknown[0]!r}; it takes {listed}")


def _check_embedding_parameters(parameters: Mapping[str, Any]) -> None:
    """Raise for a value that Ocean's embedding would accept, and so waste a paid job."""
    # On the command line, a function's name arrives as text.
    for key in "chain_strength", "chain_break_method", "embedding_parameters":
        if isinstance(parameters.get(key), str):
            raise InputError(f"{key} cannot be text, such as {parameters[key]!r}")
    given = parameters.get("chain_strength")
    if given is None or callable(given):
        return
    for strength in given.values() if isinstance(given, Mapping) else [given]:
        is_number = isinstance(strength, Real) and not isinstance(strength, bool)
        if not is_number or not 0 < strength < math.inf:
            raise InputError(f"chain_strength must be a positive number, not {strength!r}")


def check_initial_state(state: Any, variables: Iterable[Any]) -> None:
    """Raise unless a reverse anneal's ``initial_state`` has a value for each of the variables."""
    for variable in variables:
        try:
            state[variable]
        except (LookupError, TypeError):
            raise InputError(f"initial_state has no value for the variable {variable!r}") from None


def variable_parameters(parameters: Mapping[str, Any], prefix: str) -> dict[str, set[str]]:
    """Return each parameter that refers to variables, with the labels that it names.

    Such a parameter, like ``initial_states``, makes sense only for a model with all the variables.
    Only labels that begin with ``prefix`` and a dot are recognised.
    """
    named = {name: _labels_in(value, f"{prefix}.") for name, value in parameters.items()}
    return {
        name: labels
        for name, labels in named.items()
        if name != "label"
        and (labels or (name in _ABOUT_VARIABLES and parameters[name] is not None))
    }


def with_aligned_starts(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters, with all of ``initial_states`` listing the variables in one order."""
    aligned = dict(parameters)
    if "initial_states" in aligned:
        aligned["initial_states"] = align_samples(aligned["initial_states"])
    return aligned


def names_variables(parameters: Mapping[str, Any]) -> bool:
    """Return whether any parameter is one that always refers to a model's variables."""
    return any(parameters.get(name) is not None for name in _ABOUT_VARIABLES)


def _labels_in(value: Any, start: str) -> set[str]:
    """Return the strings that begin with ``start``, at any depth of a nested value."""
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
    """Return the initial states in the parameters that give a value to each of the variables."""
    found = []
    for name in _WARM_STARTS:
        if (value := parameters.get(name)) is not None and not callable(value):
            rows, labels = dimod.as_samples(align_samples(value))
            if labels == list(range(len(variables))):
                labels = variables
            if set(labels) >= set(variables):
                found.append(dimod.SampleSet.from_samples((rows > 0, labels), "BINARY", 0))
    return found
