"""A CQM as one BQM with no slack, and the way back from its samples."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, overload

import dimod
import numpy as np

from issp_ocean.composites.cqm.penalties.encode import Decoder
from issp_ocean.composites.cqm.penalties.model import model
from issp_ocean.composites.cqm.penalties.prepare import prepare, settle
from issp_ocean.composites.cqm.penalties.weights import for_one_try
from issp_ocean.composites.cqm.program.completion import Completer, find_continuous
from issp_ocean.composites.cqm.program.evaluate import Evaluation, Evaluator
from issp_ocean.composites.cqm.program.program import Program
from issp_ocean.composites.cqm.program.read import Given
from issp_ocean.composites.cqm.search.results import Results
from issp_ocean.composites.cqm.stored import from_plain, from_state, to_plain, to_state
from issp_ocean.errors import InputError, InputWarning, check_integer, warn
from issp_ocean.polynomials.encodings import check_encoding
from issp_ocean.polynomials.limits import MAX_TERMS
from issp_ocean.polynomials.samples import read_bits

_MOST_FILLS = 100  # linear programmes, for one sample set


def cqm_to_bqm(
    cqm: dimod.ConstrainedQuadraticModel,
    lagrange_multiplier: float | None = None,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    max_terms: int = MAX_TERMS,
    max_variables: int | None = None,
) -> tuple[dimod.BinaryQuadraticModel, "Inverter"]:
    """As :func:`dimod.cqm_to_bqm`, but with no slack and no weight to tune.

    Each constraint becomes a multiplier and a small square, worked out with no sampling. The BQM's
    low states are near the best answers, but need not be feasible, so invert a whole sample set and
    take its best feasible row. :class:`SlackFreeComposite` goes on to learn from the samples.

    Args:
        cqm: The model, which is not changed. It may be any that the composite takes.
        lagrange_multiplier: Not used. It is there for programs written for dimod's function.
        encoding, cap: For integers, as for :func:`build_qubo`.
        max_terms: Refuse a BQM with more terms than this.
        max_variables: Leave only so many bits open, and fix the rest as the multipliers prefer
            them.

    Returns:
        The BQM, and a function that pickles, and has ``to_dict`` and ``from_dict``. That makes one
            sample a dict in the CQM's variables, with its continuous variables filled if that is
            better. It makes a sample set what ``sample_cqm`` returns.

    Raises:
        InputError: Naming what it cannot take.

    Warns:
        UserWarning: If it is proven that no row is feasible.

    Examples:
        >>> import neal
        >>> x, y = dimod.Integer("x", upper_bound=9), dimod.Real("y")
        >>> cqm = dimod.CQM()
        >>> cqm.set_objective(-3 * x - 4 * y)
        >>> _ = cqm.add_constraint(2 * x + 4 * y <= 20)
        >>> bqm, invert = issp.cqm_to_bqm(cqm)
        >>> invert(neal.Neal().sample(bqm, num_reads=10, seed=1).first.sample)
        {'x': 9, 'y': 0.5}
    """
    cap, max_terms = check_encoding(encoding, cap), check_integer("max_terms", max_terms)
    most_bits = (
        np.inf if max_variables is None else check_integer("max_variables", max_variables, 1)
    )
    if lagrange_multiplier is not None:
        warn("lagrange_multiplier is not used: each constraint gets its own weight", InputWarning)
    prepared = prepare(cqm, encoding, cap, max_terms, True, max_variables is None)
    prepared.bound.warn_if_infeasible()
    penalised = prepared.kernel(most_bits)
    prepared.check_size(penalised.bits)
    penalties = for_one_try(penalised.bits, penalised.shapes, penalised.scale, penalised.penalties)
    return model(replace(penalised, penalties=penalties)), Inverter(
        prepared.given, penalised.bits.decoder
    )


class Inverter:
    """From samples of the BQM to the CQM's variables."""

    def __init__(self, given: Given, decoder: Decoder) -> None:
        self._given, self._decoder = given, decoder

    @overload
    def __call__(self, samples: Mapping[Hashable, int]) -> dict[Hashable, float]: ...

    @overload
    def __call__(self, samples: dimod.SampleSet) -> dimod.SampleSet: ...

    def __call__(self, samples: Any) -> Any:
        if isinstance(samples, dimod.SampleSet):
            return self._invert_all(samples)
        if not isinstance(samples, Mapping):
            raise InputError(f"expected a sample or a SampleSet, not {type(samples).__name__}")
        row = np.array([list(samples.values())])
        one = dimod.SampleSet.from_samples((row, list(samples)), "INTEGER", 0, sort_labels=False)
        values = self._given.in_users_values(Evaluation.joined(self._evaluated(one)).best().rows[0])
        labels, is_integer = self._given.labels, self._given.program.is_integer
        return {
            labels[v]: int(values[v]) if is_integer[v] else float(values[v])
            for v in self._given.order
        }

    def _invert_all(self, samples: dimod.SampleSet) -> dimod.SampleSet:
        results = Results(self._stages[0], keeps_all=True)
        if not len(samples) and not self._decoder.labels:  # what a sampler makes of an empty BQM
            samples = dimod.SampleSet.from_samples((np.zeros((1, 0)), []), "BINARY", 0)
        reads, filled = self._evaluated(samples)
        results.add(reads, samples)
        results.add(filled, is_filled=True)
        results.warn_if_none_is_feasible("Take more reads, or use SlackFreeComposite")
        return results.sampleset(samples.info)

    def _evaluated(self, samples: dimod.SampleSet) -> list[Evaluation]:
        evaluate, program = self._stages
        reads = evaluate(
            self._decoder.values(read_bits(samples, self._decoder.labels).astype(np.int8))
        )
        lowest_first = reads.rows[np.argsort(samples.record.energy, kind="stable")]
        filled, _ = Completer(program, find_continuous(program), evaluate).fill(
            lowest_first, _MOST_FILLS
        )
        return [reads, filled]

    @cached_property
    def _stages(self) -> tuple[Evaluator, Program]:
        program, _ = settle(self._given)
        return Evaluator(self._given, program.lower, program.upper), program

    def to_dict(self) -> dict[str, Any]:
        """As lists, numbers and strings, for JSON."""
        return {"inverter": to_plain(self.__getstate__())}

    @classmethod
    def from_dict(cls, doc: Mapping[str, Any]) -> "Inverter":
        """The inverter whose :meth:`to_dict` this is."""
        try:
            return cls(*from_state(from_plain(doc["inverter"])))
        except (KeyError, TypeError):
            raise InputError("this is no to_dict() of an inverter of issp.cqm_to_bqm") from None

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._given, self._decoder)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._given, self._decoder = from_state(state)
