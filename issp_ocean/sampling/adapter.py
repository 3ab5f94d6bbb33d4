"""Call every sampler in one way: as the user built it, and with the user's parameters.

Default parameters and an embedding are added only if every composite in the sampler is one that
this package knows, since an unknown composite might turn more reads into more paid jobs.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import dimod
import numpy as np
from dwave.samplers.tree.utilities import min_fill_heuristic

from issp_ocean.common.extras import import_extra
from issp_ocean.errors import InputError
from issp_ocean.sampling import chain, limits
from issp_ocean.sampling.chain import Trait, has_trait
from issp_ocean.sampling.client import check_token, tokens_of
from issp_ocean.sampling.defaults import Purpose, default_parameters
from issp_ocean.sampling.embedding import chain_strength, find_clique
from issp_ocean.sampling.kinds import EXHAUSTIVE, HIDDEN, QPU, classify
from issp_ocean.sampling.parameters import (
    check_initial_state,
    checked_parameters,
    variable_parameters,
    with_aligned_starts,
)
from issp_ocean.sampling.watch import Watch

# For each formulation, the sampling methods that take it, best first. The first three are all BQMs.
# A HUBO is quadratized for a sampler that has only `sample`.
_METHODS = {
    "window": ["sample"],
    "lattice": ["sample"],
    "qubo": ["sample"],
    "hubo": ["sample_poly", "sample_hubo", "sample"],
    "cqm": ["sample_cqm"],
}


class Adapter:
    """Wraps a sampler, and knows which type of model it takes, its limits and its parameters.

    Args:
        sampler: Any Ocean sampler or composite.
        formulation: The type of model to give it, or None for the best that it takes.
        parameters: The user's keyword arguments for every call.
        prefix: What the labels of the model's variables begin with. It is used to recognise the
            parameters that name variables. With None, no such parameters are looked for.
        if_accepted: Further parameters, which the sampler gets only if it takes them.
        read_states: A function that makes a sample set from the two things that Leap's nonlinear
            solver returns: the model, which now holds the states found, and an info dict.

    Attributes:
        method: The name of the sampler's method that takes the formulation.
        name: What messages call the sampler.
        kind: The sampler's category, such as QPU or hybrid, with the sizes of model and the number
            of calls that suit it.
        clique: The clique embedding for a structured sampler, or None if none is needed.
        is_named: Whether the user chose the formulation.
        is_stock: Whether the sampler and its composites are all Ocean's or this package's own
            classes, with no subclass among them.
        has_own_loop: Whether the sampler holds one of this package's composites. A call to it is
            then several calls to its child, which count toward the same limits.
        has_sent_jobs: Whether a call has been seen to send Leap a job.
        saw_other_jobs: Whether another thread sent Leap a job during a call.
        variable_parameters: For each parameter that refers to variables, the labels that it names.
    """

    def __init__(
        self,
        sampler: Any,
        formulation: str | None,
        parameters: Mapping[str, Any],
        prefix: str | None,
        if_accepted: Mapping[str, Any] | None = None,
        read_states: Callable[..., dimod.SampleSet] | None = None,
    ) -> None:
        if isinstance(sampler, type):
            raise InputError(f"the sampler must be an instance: pass {sampler.__name__}()")
        sampler = chain.forwarded_to(sampler)
        self.has_sent_jobs = self.saw_other_jobs = False
        self.formulation, self.method = _choose_method(sampler, formulation)
        self.is_named, self._read_states = formulation is not None, read_states
        self.sampler, self.name = sampler, _name_of(chain.layers(sampler)[-1])
        self.is_stock = all(map(chain.is_stock, chain.layers(sampler)))
        self.has_own_loop = chain.has_own_loop(sampler)
        if if_accepted:
            accepted = set().union(*map(chain.accepted_parameters, chain.layers(sampler)))
            parameters = {name: if_accepted[name] for name in if_accepted.keys() & accepted} | dict(
                parameters
            )
        parameters = with_aligned_starts(parameters)
        for token in tokens_of(sampler):
            check_token(token)
        self.parameters = checked_parameters(sampler, self.name, parameters)
        self.variable_parameters = variable_parameters(parameters, prefix) if prefix else {}
        self.kind = classify(sampler)
        self._has_qpu_limits = self.kind.name == QPU.name and _passes_parameters_on(sampler)
        if self._has_qpu_limits:
            limits.check_qpu_parameters(chain.properties_of(sampler), self.parameters)
        elif self.kind.is_paid and _passes_parameters_on(sampler):
            limits.check_label(self.parameters.get("label"))
        self.clique = None if self.kind.is_hidden else find_clique(sampler)
        self._stated_limit = self.kind.max_variables
        if self.clique:
            limit = min(self.kind.max_variables, self.clique.capacity)
            whole = min(self.kind.whole, limit)
            self.kind = dataclasses.replace(self.kind, max_variables=limit, whole=whole)

    @property
    def model(self) -> str:
        """Return the formulation's name, or ``quadratized_hubo`` for a HUBO that becomes a BQM."""
        is_reduced = self.formulation == "hubo" and self.method == "sample"
        return "quadratized_hubo" if is_reduced else self.formulation

    @property
    def needs_every_interval(self) -> bool:
        """Return whether the model must have variables even for intervals that no answer uses."""
        # A parameter may name such a variable, and a nonlinear model's states are read by position.
        return bool(self.variable_parameters) or self.formulation == "nl"

    def notice(self, sampleset: dimod.SampleSet, watch: Watch) -> None:
        """Record whether a call sent Leap a job, and if so treat the sampler as paid from now on.

        ``sampleset`` is the call's answer, and ``watch`` holds the jobs that were seen during it.
        """
        has_id = sampleset.info.get("problem_id") or sampleset.info.get("problem_ids")
        self.has_sent_jobs |= bool(watch.own or has_id)
        self.saw_other_jobs |= bool(watch.others)
        if (self.has_sent_jobs or self.saw_other_jobs) and not self.kind.is_paid:
            self.kind = HIDDEN

    def expect(self, variables: int) -> None:
        """Say how many variables the largest model will have, so that one embedding serves all."""
        if self.clique:
            self.clique.expect(variables)

    @property
    def most_in_a_dense_model(self) -> float:
        """Return the most variables of a fully connected model within the sampler's limits."""
        return min(self.kind.max_variables, (math.sqrt(8 * self.kind.max_terms + 1) - 1) / 2)

    @property
    def subproblem_size(self) -> int:
        """Return the most variables in each subproblem of a model that is sampled in parts.

        A solver that lists every state gets fewer than it could take, as it is called many times.
        """
        return int(
            self.kind.neighbourhood
            if self.kind.name == EXHAUSTIVE.name
            else self.most_in_a_dense_model
        )

    def takes_sparse(self, graph: dimod.BinaryQuadraticModel) -> bool:
        """Return whether the sampler takes a model with the variables and couplings of ``graph``.

        A sparse model may fit even if it has more variables than ``most_in_a_dense_model``. For a
        structured sampler, this searches for an embedding.
        """
        if "max_treewidth" in chain.properties_of(self.sampler):
            widest = self.kind.max_variables - 1  # the treewidth of its largest dense model
            is_sparse = graph.num_interactions <= widest * graph.num_variables
            return bool(is_sparse and min_fill_heuristic(graph)[0] <= widest)
        terms = graph.num_variables + graph.num_interactions
        fits = graph.num_variables <= self._stated_limit and terms <= self.kind.max_terms
        return fits and (self.clique is None or self.clique.fit(graph))

    def parameters_for(
        self,
        model: Any,
        purpose: Purpose,
        calls: int,
        seed: int,
        betas: tuple[float, float] | None = None,
    ) -> dict[str, Any]:
        """Return the keyword arguments for one call: the user's, and any safe defaults besides.

        Args:
            model: What is to be sampled.
            purpose: What the model is for, which decides the default reads and sweeps.
            calls: How many calls have been made. Later ones may get more reads.
            seed: The seed, for a sampler that takes one.
            betas: The ``beta_range`` for neal, or None to derive it from the model.
        """
        defaults: dict[str, Any] = {}
        composites = chain.layers(self.sampler)[:-1]
        is_safe = all(map(chain.keeps_reads, composites))
        if self.has_own_loop:  # the composite itself chooses the other defaults for its child
            defaults = {"seed": seed, "progress_bar": False}
        elif not self.kind.is_paid or (is_safe and not self.kind.is_hidden):
            defaults = default_parameters(
                self.sampler, self.kind, model, purpose, calls, self.parameters, betas
            )
            # A seed may make OpenJij's reads all the same. _sample_openjij mends that, but it is
            # not used under a composite, so there OpenJij gets no seed.
            if not composites or not has_trait(chain.layers(self.sampler)[-1], Trait.OPENJIJ):
                defaults["seed"] = seed
        if (least := self.least_time(model)) is not None:
            defaults["time_limit"] = least
        accepted = set(getattr(self.sampler, "parameters", None) or ())
        if method := getattr(type(self.sampler), self.method, None):
            accepted.update(chain.keywords(method))
        # Ocean chooses the chain strength, unless a lattice model reaches the chip as it was built.
        is_as_built = is_safe and not any(has_trait(x, Trait.RESCALES) for x in composites)
        if self.clique and is_as_built and self.method == "sample" and not self.has_own_loop:
            accepted.add("chain_strength")
            if purpose is Purpose.LATTICE and "fixed_variables" not in self.parameters:
                defaults["chain_strength"] = chain_strength(model.spin, is_lattice=True)
        return {name: x for name, x in defaults.items() if name in accepted} | self.parameters

    def check_job(self, model: Any, parameters: Mapping[str, Any]) -> None:
        """Raise ``InputError`` if it is certain that a QPU would refuse this call's job.

        These are the checks that need the model. The constructor has made the others.
        """
        if not (self._has_qpu_limits and self.clique and self.parameters):
            return  # the defaults alone are always within the limits
        *composites, solver = chain.layers(self.sampler)
        others = [layer for layer in composites if not has_trait(layer, Trait.EMBEDS)]
        if not all(has_trait(layer, Trait.TRANSPARENT) for layer in others):
            return  # the chip gets some other model
        if (state := parameters.get("initial_state")) is not None:
            check_initial_state(state, model.variables)
        properties = chain.properties_of(self.sampler)
        try:
            chains = self.clique.embedding(model, **(parameters.get("embedding_parameters") or {}))
        except InputError:
            return  # there is no embedding, which the call will report as the sampler's failure
        is_rescaled = any(has_trait(x, Trait.RESCALES) for x in composites)
        if limits.limits_biases(parameters) and not is_rescaled:
            embed_bqm = import_extra("dwave.embedding", "leap").embed_bqm
            adjacency, strength = self.clique.structure.adjacency, parameters.get("chain_strength")
            embedded = embed_bqm(model, chains, adjacency, strength, smear_vartype=dimod.SPIN)
            limits.check_qpu_biases(properties, parameters, embedded)
        qubits = sum(map(len, chains.values()))
        limits.check_duration(properties, limits.estimated_microseconds(solver, qubits, parameters))

    def sample(self, model: Any, parameters: Mapping[str, Any]) -> dimod.SampleSet:
        """Call the sampler and return its sample set, which for a Leap solver is still pending."""
        if self.formulation == "nl":
            read_states = self._read_states
            assert read_states, "only the caller knows what a nonlinear model's states stand for"
            future = self.sampler.sample(model, **parameters)
            if not hasattr(future, "result"):  # a wrapper has waited for it
                return read_states(*future)
            return dimod.SampleSet.from_future(future, lambda done: read_states(*done.result()))
        if self.method == "sample_hubo":  # OpenJij's
            terms = {tuple(sorted(term)): bias for term, bias in model.items()}
            return self.sampler.sample_hubo(terms, vartype="BINARY", **parameters)
        if has_trait(self.sampler, Trait.OPENJIJ):
            return _sample_openjij(self.sampler, model, parameters, "seed" in self.parameters)
        for sampler in self.clique.samplers[:-1] if self.clique else []:
            try:
                return getattr(sampler, self.method)(model, **parameters)
            except dimod.exceptions.BinaryQuadraticModelStructureError:
                pass  # no job was sent, and the next sampler embeds the model
        sampler = self.clique.samplers[-1] if self.clique else self.sampler
        return getattr(sampler, self.method)(model, **parameters)

    def least_time(self, model: Any) -> float | None:
        """Return a hybrid solver's least ``time_limit`` for a model, or None if there is none.

        ``InputError`` is raised if the user's ``time_limit`` is outside the solver's range.
        """
        if self.has_own_loop:  # the composite gives its child a different model
            return None
        return limits.checked_least_time(self.sampler, model, self.parameters.get("time_limit"))


def _passes_parameters_on(sampler: Any) -> bool:
    """Return whether every layer is known to hand a Leap solver its parameters unchanged."""
    *composites, solver = chain.layers(sampler)
    return all(map(chain.keeps_reads, composites)) and chain.samples_as_shipped(solver)


def _sample_openjij(
    sampler: Any, bqm: Any, parameters: Mapping[str, Any], is_users_seed: bool
) -> dimod.SampleSet:
    """Sample with OpenJij. If one seed made every read the same, give each read another seed."""
    answer = _with_numbered_variables(sampler, bqm, parameters)
    rows = answer.record.sample
    if is_users_seed or "seed" not in parameters or len(rows) < 2 or (rows != rows[0]).any():
        return answer
    # Consecutive seeds would not do: OpenJij's generator gives many of them the same read.
    seeds = np.random.default_rng(parameters["seed"]).integers(2**31, size=len(rows) - 1).tolist()
    each = ({**parameters, "num_reads": 1, "seed": seed} for seed in seeds)
    others = [_with_numbered_variables(sampler, bqm, own) for own in each]
    return dimod.concatenate([answer.truncate(1), *others])


def _with_numbered_variables(
    sampler: Any, bqm: Any, parameters: Mapping[str, Any]
) -> dimod.SampleSet:
    """Sample with OpenJij, and number the variables for it unless all are strings or integers."""
    labels = list(bqm.variables)
    if len(set(map(type, labels))) == 1 and isinstance(labels[0], str | int):
        return sampler.sample(bqm, **parameters)
    numbered, _ = bqm.relabel_variables_as_integers(inplace=False)
    answer = sampler.sample(numbered, **parameters)
    return dimod.SampleSet(
        answer.record, [labels[k] for k in answer.variables], answer.info, answer.vartype
    )


def _name_of(solver: Any) -> str:
    """Return what messages call a sampler: a Leap solver's name, or else the class's."""
    if has_trait(solver, Trait.NEAL):
        return "neal"
    return str(getattr(getattr(solver, "solver", None), "name", type(solver).__name__))


def _choose_method(sampler: Any, formulation: str | None) -> tuple[str, str]:
    """Return the formulation that a sampler is to get, and the name of its method for that."""
    possible: dict[str, str] = {}
    for name, methods in _METHODS.items():
        for method in methods:
            if callable(getattr(sampler, method, None)):
                possible.setdefault(name, method)
    if chain.takes_nonlinear_models(sampler):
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
