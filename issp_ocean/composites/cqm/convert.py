"""Convert a CQM to one BQM with no slack variables, and that BQM's samples back to the CQM's."""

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
from issp_ocean.polynomials.samples import read_bits, refuse_row

# One sample set gets at most so many linear programmes, for its reads of lowest energy. More would
# complete more reads, and each takes a few milliseconds.
_MOST_PROGRAMMES = 100


def cqm_to_bqm(
    cqm: dimod.ConstrainedQuadraticModel,
    lagrange_multiplier: float | None = None,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    max_terms: int = MAX_TERMS,
    max_variables: int | None = None,
) -> tuple[dimod.BinaryQuadraticModel, "Inverter"]:
    """Convert a CQM to a BQM, like :func:`dimod.cqm_to_bqm`, but with no slack or weight to tune.

    Each constraint becomes a Lagrange multiplier and a small square, which are worked out with no
    sampling. The BQM's low states are near the best answers, but need not be feasible. So invert a
    whole sample set, and take its best feasible row. :class:`SlackFreeComposite` starts from this
    model, and goes on to learn from the samples.

    The same CQM gives the same BQM in every process. Binary variables keep their labels, and the
    bits of other variables get strings. Only bits that share a constraint or a product interact, so
    a sparse CQM gives a sparse BQM.

    Args:
        cqm: The model, which is not changed. Its variables may be binary, spin, integer or real,
            and its constraints linear or quadratic, and hard or soft.
        lagrange_multiplier: Not used. It is there for programs written for dimod's function.
        encoding: How an integer becomes bits: ``binary``, ``unary``, ``one_hot``, ``domain_wall``
            or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the root of the range.
        max_terms: Refuse a BQM with more terms than this.
        max_variables: The most variables in the BQM. The CQM's other variables are fixed at the
            values that their reduced costs favour. With too few, there may be no feasible state.

    Returns:
        The BQM, and an :class:`Inverter`. Call that on a sample or a sample set of the BQM, to get
        the same in the CQM's variables.

    Raises:
        InputError: If an argument is not valid, or the CQM has something that cannot be encoded,
            such as an unbounded variable.
        ModelTooLargeError: If the BQM would have more than ``max_terms`` terms.

    Warns:
        UserWarning: If it is proven that no row is feasible.
        InputWarning: If ``lagrange_multiplier`` is given.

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
    is_whole_needed = max_variables is None
    prepared = prepare(cqm, encoding, cap, max_terms, fill=True, is_whole_needed=is_whole_needed)
    prepared.bound.warn_if_infeasible()
    penalised = prepared.kernel(most_bits)
    prepared.check_size(penalised.bits)
    penalties = for_one_try(penalised.bits, penalised.shapes, penalised.scale, penalised.penalties)
    bqm = model(replace(penalised, penalties=penalties))
    return bqm, Inverter(prepared.given, penalised.bits.decoder)


class Inverter:
    """An inverter turns samples of the BQM of :func:`cqm_to_bqm` into the CQM's variables.

    It can be pickled, or stored as JSON with :meth:`to_dict`.

    Args:
        given: The user's CQM, as arrays.
        decoder: The map from the BQM's bits to the CQM's variables.
    """

    def __init__(self, given: Given, decoder: Decoder) -> None:
        self._given, self._decoder = given, decoder

    @overload
    def __call__(self, samples: Mapping[Hashable, int]) -> dict[Hashable, float]: ...

    @overload
    def __call__(self, samples: dimod.SampleSet) -> dimod.SampleSet: ...

    def __call__(self, samples: Any) -> Any:
        """Return a sample or a sample set of the BQM in the CQM's variables.

        Args:
            samples: One sample as a mapping, or a sample set, of bits or of spins.

        Returns:
            For one sample, a dict. A linear programme sets its continuous variables, if that gives
            a better row. For a sample set, one like that of :meth:`SlackFreeComposite.sample_cqm`.
            It has a row for each read, and then rows that were so completed, marked ``is_filled``.

        Raises:
            InputError: If ``samples`` is of another type, or lacks a variable of the BQM.

        Warns:
            UserWarning: If no row of a sample set is feasible.

        Examples:
            >>> bqm, invert = issp.cqm_to_bqm(dimod.generators.knapsack([3, 4, 5], [2, 3, 4], 5))
            >>> samples = invert(dimod.ExactSolver().sample(bqm))
            >>> print(samples.filter(lambda row: row.is_feasible).first.energy)
            -7.0
        """
        if isinstance(samples, dimod.SampleSet):
            return self._invert_all(samples)
        refuse_row(samples)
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
        evaluate, _ = self._evaluator_and_program
        results = Results(evaluate, keeps_all=True)
        # A BQM with no variables has one state, though a sampler may return no row for it.
        if not len(samples) and not self._decoder.labels:
            samples = dimod.SampleSet.from_samples((np.zeros((1, 0)), []), "BINARY", 0)
        reads, filled = self._evaluated(samples)
        results.add(reads, samples)
        results.add(filled, is_filled=True)
        results.warn_if_none_is_feasible("Take more reads, or use SlackFreeComposite")
        return results.sampleset(samples.info)

    def _evaluated(self, samples: dimod.SampleSet) -> list[Evaluation]:
        """Return the evaluated reads, and the feasible rows that LP completion makes of them."""
        evaluate, program = self._evaluator_and_program
        bits = read_bits(samples, self._decoder.labels).astype(np.int8)
        reads = evaluate(self._decoder.values(bits))
        lowest_first = reads.rows[np.argsort(samples.record.energy, kind="stable")]
        completer = Completer(program, find_continuous(program), evaluate)
        filled, _ = completer.fill(lowest_first, _MOST_PROGRAMMES)
        return [reads, filled]

    @cached_property
    def _evaluator_and_program(self) -> tuple[Evaluator, Program]:
        """Return the CQM's evaluator and its presolved program, which a pickle does not store."""
        program, _ = settle(self._given)
        return Evaluator(self._given, program.lower, program.upper), program

    def to_dict(self) -> dict[str, Any]:
        """Return the inverter in a form that JSON can store.

        Returns:
            A dict of lists, numbers and strings, which :meth:`from_dict` reads.

        Examples:
            >>> import json
            >>> _, invert = issp.cqm_to_bqm(dimod.generators.knapsack([3, 4, 5], [2, 3, 4], 5))
            >>> json.loads(json.dumps(invert.to_dict())) == invert.to_dict()
            True
        """
        return {"inverter": to_plain(self.__getstate__())}

    @classmethod
    def from_dict(cls, doc: Mapping[str, Any]) -> "Inverter":
        """Rebuild an inverter that was stored with :meth:`to_dict`.

        Args:
            doc: What :meth:`to_dict` returned.

        Returns:
            An inverter that gives the same results.

        Raises:
            InputError: If ``doc`` is something else, or was written by a later release.

        Examples:
            >>> bqm, invert = issp.cqm_to_bqm(dimod.generators.knapsack([3, 4, 5], [2, 3, 4], 5))
            >>> copy = invert.from_dict(invert.to_dict())
            >>> copy(dict.fromkeys(bqm.variables, 0))
            {'x_0': 0, 'x_1': 0, 'x_2': 0}
        """
        try:
            return cls(*from_state(from_plain(doc["inverter"])))
        except (KeyError, TypeError):
            raise InputError("this is no to_dict() of an inverter of issp.cqm_to_bqm") from None

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._given, self._decoder)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._given, self._decoder = from_state(state)
