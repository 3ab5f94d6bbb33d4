"""One way to call every sampler: as it is, and with the user's parameters.

Defaults and an embedding are added only through layers that are known to be safe for them.
"""

import dataclasses
import math
import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import dimod

from issp_ocean.errors import InputError, ModelTooLargeError
from issp_ocean.models.nl import read_states
from issp_ocean.samplers import chain
from issp_ocean.samplers.defaults import default_parameters
from issp_ocean.samplers.embedding import find_clique
from issp_ocean.samplers.kinds import HIDDEN, classify
from issp_ocean.samplers.tokens import check_token, tokens_of
from issp_ocean.samplers.variable_parameters import keyed_parameters
from issp_ocean.samplers.watch import Watch

# For each formulation, the methods that take it, best first. A HUBO for `sample` is quadratized.
_METHODS = {
    "window": ["sample"],
    "qubo": ["sample"],
    "hubo": ["sample_poly", "sample_hubo", "sample"],
    "cqm": ["sample_cqm"],
}


class Adapter:
    """A sampler, with the formulation that it gets, its limits and its parameters."""

    def __init__(
        self,
        sampler: Any,
        formulation: str | None,
        parameters: Mapping[str, Any],
        prefix: str | None,
    ) -> None:
        if isinstance(sampler, type):
            raise InputError(f"the sampler must be an instance: pass {sampler.__name__}()")
        sampler = chain.forwarded_to(sampler)
        self.has_sent_jobs = False
        self.formulation, self.method = _choose_method(sampler, formulation)
        self.is_named, self.prefix = formulation is not None, prefix or ""
        self.sampler, self.name = sampler, _name_of(chain.layers(sampler)[-1])
        self.parameters = _checked(sampler, self.name, parameters)
        self.keyed = keyed_parameters(parameters, prefix) if prefix else {}
        self.kind = classify(sampler, parameters)
        self.clique = None if self.kind.is_hidden else find_clique(sampler)
        self._stated_limit = self.kind.max_variables
        if self.clique:
            limit = min(self.kind.max_variables, self.clique.capacity)
            whole = limit if self.clique.is_used else self.kind.whole
            self.kind = dataclasses.replace(self.kind, max_variables=limit, whole=min(whole, limit))

    @property
    def model(self) -> str:
        """The formulation of the whole problem, as it is built."""
        is_reduced = self.formulation == "hubo" and self.method == "sample"
        return "quadratized_hubo" if is_reduced else self.formulation

    @property
    def has_own_loop(self) -> bool:
        """Whether one call to it is several to its child, which count toward the same limits."""
        return chain.is_a(self.sampler, "SlackFreeComposite")

    @property
    def needs_every_interval(self) -> bool:
        """Whether the whole model must also have the intervals that cannot fit."""
        return bool(self.keyed) or self.formulation == "nl"  # its states have no labels

    def notice(self, sampleset: dimod.SampleSet, watch: Watch) -> None:
        """A job shows that a sampler is paid, whatever it looked like."""
        has_id = sampleset.info.get("problem_id") or sampleset.info.get("problem_ids")
        self.has_sent_jobs |= bool(watch.futures or has_id)
        # Unknown code may have sent those from a thread of its own.
        may_have = watch.saw_other_jobs and not all(map(chain.is_stock, chain.layers(self.sampler)))
        if (self.has_sent_jobs or may_have) and not self.kind.is_paid:
            self.kind = HIDDEN

    def expect(self, variables: int) -> None:
        """Prepare for models of up to this size."""
        if self.clique:
            self.clique.planned = variables

    @property
    def has_size_limit(self) -> bool:
        return min(self.kind.max_variables, self.kind.max_terms) < math.inf

    def prepare_for(self, bqm: dimod.BinaryQuadraticModel) -> None:
        """Prepare for models with this graph, which need not be dense. Raises if it cannot fit."""
        terms = bqm.num_variables + bqm.num_interactions
        fits = bqm.num_variables <= self._stated_limit and terms <= self.kind.max_terms
        if not fits or (self.clique and not self.clique.fit(bqm)):
            raise ModelTooLargeError(
                f"{self.name} cannot take a BQM of {bqm.num_variables:,} variables "
                f"and {bqm.num_interactions:,} couplings"
            )

    def parameters_for(
        self,
        model: Any,
        formulation: str,
        calls: int,
        seed: int,
        betas: tuple[float, float] | None = None,
    ) -> dict[str, Any]:
        """The defaults that are safe and that the sampler accepts, under the user's parameters."""
        if self.has_own_loop:  # it gives its child the defaults
            return {"seed": seed, "progress_bar": False} | self.parameters
        defaults: dict[str, Any] = {}
        composites = chain.layers(self.sampler)[:-1]
        is_safe = all(chain.is_stock(layer, chain.KEEPS_READS) for layer in composites)
        if not self.kind.is_paid or (is_safe and not self.kind.is_hidden):
            defaults = default_parameters(
                self.sampler, self.kind, model, formulation, calls, self.parameters, betas
            )
            defaults["seed"] = seed
        if (least := self._least_time(model)) is not None:
            defaults["time_limit"] = least
        accepted = set(getattr(self.sampler, "parameters", None) or ())
        if method := getattr(type(self.sampler), self.method, None):
            accepted.update(chain.keywords(method))
        return {name: x for name, x in defaults.items() if name in accepted} | self.parameters

    def sample(self, model: Any, parameters: Mapping[str, Any]) -> dimod.SampleSet:
        """Call the sampler. A remote one returns before it has the answer."""
        if self.formulation == "nl":
            future = self.sampler.sample(model, **parameters)
            if not hasattr(future, "result"):  # a wrapper has waited for it
                return read_states(*future, prefix=self.prefix)
            return dimod.SampleSet.from_future(
                future, lambda done: read_states(*done.result(), prefix=self.prefix)
            )
        if self.method == "sample_hubo":  # OpenJij's
            terms = {tuple(sorted(term)): bias for term, bias in model.items()}
            return self.sampler.sample_hubo(terms, vartype="BINARY", **parameters)
        for sampler in self.clique.samplers[:-1] if self.clique else []:
            try:
                return getattr(sampler, self.method)(model, **parameters)
            except dimod.exceptions.BinaryQuadraticModelStructureError:
                pass  # no job was sent, and the next one embeds the model
        sampler = self.clique.samplers[-1] if self.clique else self.sampler
        return getattr(sampler, self.method)(model, **parameters)

    def _least_time(self, model: Any) -> float | None:
        """A hybrid solver's least time limit. Raises before an upload if the user's is outside."""
        estimate = getattr(chain.layers(self.sampler)[-1], "estimated_min_time_limit", None)
        if not (minimum := getattr(self.sampler, "min_time_limit", estimate)):
            return None
        least, asked = float(minimum(model)), self.parameters.get("time_limit")
        most = 3600 * chain.properties_of(self.sampler).get("maximum_time_limit_hrs", sys.maxsize)
        floor = 0 if estimate else least  # the nonlinear solver's is only advice
        if asked is not None and (type(asked) not in (int, float) or not floor <= asked <= most):
            limit = (
                f"at most {most:g}"
                if isinstance(asked, Real) and asked > most
                else f"at least {floor:g}"
            )
            raise InputError(f"time_limit must be {limit} seconds for this model, not {asked!r}")
        return least


def _name_of(solver: Any) -> str:
    if chain.is_a(solver, "SimulatedAnnealingSampler"):
        return "neal"
    return str(getattr(getattr(solver, "solver", None), "name", type(solver).__name__))


def _checked(sampler: Any, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    layers = chain.layers(sampler)
    for token in tokens_of(sampler):
        check_token(token)
    # neal and its siblings ignore a misspelt parameter, and Leap would fail on it later.
    if parameters and all(map(chain.is_stock, layers)):
        known = set().union(*map(chain.accepted_parameters, layers))
        if find_clique(sampler):
            known |= {"chain_strength", "chain_break_method", "chain_break_fraction"}
            known |= {"embedding_parameters", "return_embedding", "warnings"}
        if unknown := [key for key in parameters if key not in known and key[:2] != "x_"]:
            listed = ", ".join(sorted(known)) or "none"
            raise InputError(f"{name} has no parameter {unknown[0]!r}; it takes {listed}")
    checked = dict(parameters)
    if hasattr(limit := checked.get("time_limit"), "item"):  # Leap's JSON takes no numpy number
        checked["time_limit"] = limit.item()  # type: ignore[union-attr]
    return checked


def _choose_method(sampler: Any, formulation: str | None) -> tuple[str, str]:
    possible: dict[str, str] = {}
    for name, methods in _METHODS.items():
        for method in methods:
            if callable(getattr(sampler, method, None)):
                possible.setdefault(name, method)
    # That is Leap's nonlinear solver, Stride.
    if any(hasattr(layer, "estimated_min_time_limit") for layer in chain.layers(sampler)):
        possible = {"nl": "sample"}
    kind = type(sampler).__name__
    if not possible:
        raise InputError(f"{kind} is no sampler of a BQM, a polynomial, a CQM or a nonlinear model")
    if formulation is None:
        formulation = next(iter(possible))
    elif formulation not in (known := [*_METHODS, "nl"]):
        raise InputError(f"formulation must be one of {', '.join(known)}, not {formulation!r}")
    elif formulation not in possible:
        raise InputError(
            f"{kind} cannot take the {formulation} formulation; it takes {', '.join(possible)}"
        )
    return formulation, possible[formulation]
