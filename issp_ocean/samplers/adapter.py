"""One way to call every sampler."""

import dataclasses
import sys
from collections.abc import Mapping
from typing import Any

import dimod
import neal

from issp_ocean.errors import InputError
from issp_ocean.models.hubo import polynomial_terms
from issp_ocean.models.options import Options
from issp_ocean.models.size import ModelSize, most_constraints, size_of
from issp_ocean.problem import Problem
from issp_ocean.samplers.chain import accepted_parameters, is_a, layers
from issp_ocean.samplers.defaults import default_parameters
from issp_ocean.samplers.embedding import find_clique
from issp_ocean.samplers.kinds import classify
from issp_ocean.samplers.penalised import PenalisedCQMSampler

# For each formulation, the methods that take it, best first. A HUBO for `sample` is quadratized.
_METHODS = {
    "window": ["sample"],
    "qubo": ["sample"],
    "hubo": ["sample_poly", "sample_hubo", "sample"],
    "cqm": ["sample_cqm"],
}
_KEYED_BY_LABEL = "initial_state", "initial_states"


class Adapter:
    """A sampler, with the formulation that it gets, its limits and its parameters."""

    def __init__(
        self, sampler: Any, formulation: str | None, parameters: Mapping[str, Any]
    ) -> None:
        if sampler is None:
            sampler = neal.SimulatedAnnealingSampler()
            if formulation == "cqm":
                sampler = PenalisedCQMSampler(sampler)
        if isinstance(sampler, type):
            raise InputError(f"the sampler must be an instance: pass {sampler.__name__}()")
        solver = list(layers(sampler))[-1]
        self.name = "neal" if is_a(solver, "SimulatedAnnealingSampler") else type(solver).__name__
        self.formulation, self.method = _choose_method(sampler, formulation)
        self.is_named = formulation is not None
        is_reduced = self.formulation == "hubo" and self.method == "sample"
        self.model = "quadratized_hubo" if is_reduced else self.formulation
        self.keyed_parameter = next((x for x in _KEYED_BY_LABEL if x in parameters), None)
        self.kind = classify(sampler)
        if self.kind.is_paid:
            self.name = getattr(getattr(solver, "solver", None), "name", self.name)
        self.clique = find_clique(sampler)
        if self.clique:
            limit = min(self.kind.max_variables, self.clique.capacity)
            self.kind = dataclasses.replace(self.kind, max_variables=limit, whole=limit)
            sampler = self.clique.sampler
        self.sampler, self.parameters = sampler, dict(parameters)
        self._accepted = accepted_parameters(sampler, self.method)
        # neal and its siblings ignore a misspelt parameter, and Leap would fail on it later.
        if self.kind.is_paid or type(sampler).__module__.startswith(("dwave.", "dimod.")):
            known = self._accepted.union(*(getattr(x, "parameters", ()) for x in layers(sampler)))
            if unknown := [key for key in parameters if key not in known and key[:2] != "x_"]:
                raise InputError(
                    f"{self.name} has no parameter {unknown[0]!r}; "
                    f"it takes {', '.join(sorted(known)) or 'none'}"
                )

    def size_of(self, problem: Problem, options: Options) -> ModelSize:
        """The size of a problem's model, as the solver at the heart of the sampler feels it."""
        size = size_of(problem, self.model, options)
        if self.model == "cqm" and most_constraints(problem) > self.kind.max_constraints:
            return ModelSize(size.variables, sys.maxsize)
        if self.model == "cqm" and not self.kind.is_paid:  # its integers become bits, or are listed
            return size_of(problem, "qubo", Options())
        has_products = self.model == "hubo" and size.variables > len(problem)
        if has_products and any(is_a(x, "HigherOrderComposite") for x in layers(self.sampler)):
            return ModelSize(size.terms, size.terms)
        return size

    def expect(self, variables: int) -> None:
        """Prepare for models of up to this size."""
        if self.clique:
            self.clique.planned = variables

    def convert(self, model: Any) -> Any:
        """A core is a BQM. This is the same core for a sampler that takes another type."""
        if not isinstance(model, dimod.BinaryQuadraticModel) or self.method == "sample":
            return model
        if self.method == "sample_cqm":
            return dimod.ConstrainedQuadraticModel.from_bqm(model)
        return dimod.BinaryPolynomial(polynomial_terms(model), "BINARY")

    def parameters_for(self, model: Any, formulation: str, calls: int, seed: int) -> dict[str, Any]:
        """The defaults that the sampler accepts, under the user's own parameters."""
        defaults = default_parameters(
            self.sampler, self.kind, model, formulation, calls, self.parameters
        )
        if hasattr(self.sampler, "min_time_limit"):
            defaults["time_limit"] = least = float(self.sampler.min_time_limit(model))
            asked = self.parameters.get("time_limit", least)
            if isinstance(asked, bool) or not isinstance(asked, int | float) or asked < least:
                raise InputError(
                    f"time_limit must be at least {least:g} seconds for this model, not {asked!r}"
                )
        defaults["seed"] = seed
        accepted = {name: value for name, value in defaults.items() if name in self._accepted}
        return accepted | self.parameters

    def sample(self, model: Any, parameters: Mapping[str, Any]) -> dimod.SampleSet:
        """Call the sampler. A remote one returns before it has the answer."""
        if self.method == "sample_hubo":  # OpenJij's
            terms = {tuple(sorted(term)): bias for term, bias in model.items()}
            return self.sampler.sample_hubo(terms, vartype="BINARY", **parameters)
        return getattr(self.sampler, self.method)(model, **parameters)


def _choose_method(sampler: Any, formulation: str | None) -> tuple[str, str]:
    possible: dict[str, str] = {}
    for name, methods in _METHODS.items():
        for method in methods:
            if callable(getattr(sampler, method, None)):
                possible.setdefault(name, method)
    kind = type(sampler).__name__
    if not possible or is_a(sampler, "StrideHybridSolver", "LeapHybridNLSampler"):
        raise InputError(f"{kind} is no sampler of a BQM, a polynomial or a CQM")
    if formulation is None:
        formulation = next(iter(possible))
    elif formulation not in _METHODS:
        raise InputError(f"formulation must be one of {', '.join(_METHODS)}, not {formulation!r}")
    elif formulation not in possible:
        raise InputError(
            f"{kind} cannot take the {formulation} formulation; it takes {', '.join(possible)}"
        )
    return formulation, possible[formulation]
