"""The composite: call the child, keep its samples, learn from them, and call it again."""

import itertools
import time
from typing import Any

import dimod
import neal
import numpy as np
from numpy.typing import NDArray

from issp_ocean.composite.answers import Answers
from issp_ocean.composite.bits import to_bits
from issp_ocean.composite.lagrangian import CYCLE, Lagrangian
from issp_ocean.composite.reading import check_cqm
from issp_ocean.errors import InputError, check_seconds, check_whole
from issp_ocean.integers import Ints
from issp_ocean.models.encodings import check_encoding
from issp_ocean.models.options import MAX_TERMS
from issp_ocean.samplers.adapter import Adapter
from issp_ocean.samplers.call import CallFailed, call, warn_if_it_might_be_free
from issp_ocean.samplers.defaults import LAGRANGIAN
from issp_ocean.solution import Interrupted, SamplerError
from issp_ocean.solution.progress_bar import progress_bar as bar_for

FREE_CALLS = 40
_STEERING_READS = 100  # the lowest of each call


class SlackFreeComposite(dimod.Composite):  # type: ignore[misc]
    """Sample a CQM on any BQM sampler, with no slack variables and no weights to tune.

    Each constraint becomes a price and a small square, and the prices are learned from one call to
    the next. It takes binary, spin and bounded integer variables, a quadratic objective, and linear
    and discrete constraints. It is a heuristic, and proves nothing.

    Args:
        child: A sampler of BQMs, such as neal or a QPU.
        encoding, cap: For integers, as for :func:`build_qubo`.
        max_terms: Refuse a CQM whose BQM would have more terms than this.

    Examples:
        >>> import neal
        >>> x, y = dimod.Integer("x", upper_bound=9), dimod.Integer("y", upper_bound=9)
        >>> cqm = dimod.CQM()
        >>> cqm.set_objective(-3 * x - 4 * y)
        >>> _ = cqm.add_constraint(2 * x + 3 * y <= 19.5), cqm.add_constraint(x - y <= 2)
        >>> samples = issp.SlackFreeComposite(neal.Neal()).sample_cqm(cqm, seed=1)
        >>> print(samples.filter(lambda row: row.is_feasible).first.energy)
        -27.0
    """

    def __init__(
        self,
        child: Any,
        *,
        encoding: str = "binary",
        cap: int | None = None,
        max_terms: int = MAX_TERMS,
    ) -> None:
        if isinstance(child, type) or not callable(getattr(child, "sample", None)):
            raise InputError(
                f"the child must be a sampler of BQMs, as neal.Neal() is, not {child!r}"
            )
        self._children = [child]
        self.encoding, self.cap = encoding, check_encoding(encoding, cap)
        self.max_terms = check_whole("max_terms", max_terms)

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, list[str]]:
        own = "seed", "max_calls", "max_seconds", "progress_bar"
        return dict(getattr(self.child, "parameters", None) or {}) | {name: [] for name in own}

    @property
    def properties(self) -> dict[str, Any]:
        return {"child_properties": dict(getattr(self.child, "properties", None) or {})}

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        *,
        seed: int | None = None,
        max_calls: int | None = None,
        max_seconds: float | None = None,
        progress_bar: bool | None = None,
        default_calls: int | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a CQM, which is not changed.

        Args:
            cqm: The model.
            seed: The same seed gives the same samples, if the child takes a seed.
            max_calls: The most calls to the child. The default is 40, or no limit if you give
                ``max_seconds``. A paid child gets five if it is a QPU, and otherwise one.
            max_seconds: Start no call but the first after this long.
            progress_bar: Whether long runs show a bar. The default is to show one on a terminal.
            default_calls: A cap on the default of ``max_calls``, for a caller with its own loop.
            **parameters: Passed to the child on every call, over any default.

        Returns:
            The reads of all calls, feasible or not, with the objective as their energy and the
            vectors ``is_feasible`` and ``is_satisfied``. ``info`` has ``constraint_labels``,
            ``calls``, and the final ``prices`` of the constraints that have one.

        Raises:
            InputError: Before any call, naming what it cannot take.
            SamplerError, Interrupted: With the reads so far as their ``sampleset``.
        """
        started = time.monotonic()
        deadline = started + check_seconds(max_seconds)
        max_calls = None if max_calls is None else check_whole("max_calls", max_calls, 1)
        check_cqm(cqm)
        run = _Run(self, cqm, None if seed is None else check_whole("seed", seed), parameters)
        if default_calls is not None:
            default_calls = check_whole("default_calls", default_calls, 1)
        limit = max_calls or run.default_limit(default_calls, max_seconds)
        try:
            run.rehearse_if_paid()
            with bar_for(started, limit, progress_bar, lambda: ("calls", "")) as show:
                while not run.is_done:
                    run.call_child()
                    show()
                    # It may have turned out paid.
                    limit = max_calls or run.default_limit(default_calls, max_seconds)
                    if (limit is not None and run.calls >= limit) or time.monotonic() >= deadline:
                        break
        except CallFailed as failure:
            samples = run.sampleset()
            if failure.is_interrupt:
                raise Interrupted(None, str(failure), sampleset=samples) from None
            raise SamplerError(str(failure), None, sampleset=samples) from failure.cause
        except KeyboardInterrupt:
            raise Interrupted(None, "interrupted", sampleset=run.sampleset()) from None
        if not max_calls and not default_calls and run.calls == limit and not run.is_done:
            warn_if_it_might_be_free(run.adapter)
        return run.sampleset()


class _Run:
    def __init__(
        self,
        composite: SlackFreeComposite,
        cqm: dimod.ConstrainedQuadraticModel,
        seed: int | None,
        parameters: dict[str, Any],
    ) -> None:
        self.adapter = Adapter(composite.child, "qubo", parameters, prefix=None)
        bits = to_bits(cqm, composite.encoding, composite.cap, composite.max_terms)
        self._labels, self._rng = bits.labels, np.random.default_rng(seed)
        self._lagrangian, self._answers = Lagrangian(cqm, bits), Answers(cqm, bits)
        self.calls, self.is_done = 0, not bits.labels
        self._problem_ids: list[str] = []
        if self.is_done:  # every variable has only one value
            self._answers.add(np.zeros((1, 0)), np.ones(1, np.int64))
        elif self.adapter.has_size_limit:
            self.adapter.prepare_for(self._lagrangian.bqm())

    def default_limit(self, cap: int | None, max_seconds: float | None) -> int | None:
        kind = self.adapter.kind
        if kind.is_paid:
            return min(kind.calls, cap or kind.calls)
        return cap or (FREE_CALLS if max_seconds is None else None)

    def rehearse_if_paid(self) -> None:
        """A few jobs are too few to learn prices in. neal's reads are used for nothing else."""
        if self.is_done or not self.adapter.kind.is_paid or not self._lagrangian.has_constraints:
            return
        local = Adapter(neal.SimulatedAnnealingSampler(), "qubo", {}, prefix=None)
        for _ in range(CYCLE):
            self._learn(*self._reads(local.sample(*self._request(local))))

    def call_child(self) -> None:
        request = self._request(self.adapter)
        self.calls += 1
        sampleset, problem_ids = call(self.adapter, *request, number=self.calls)
        self._problem_ids += problem_ids
        reads, occurrences = self._reads(sampleset)
        self._answers.add(reads, occurrences)
        has_every_state = len(reads) == 2 ** len(self._labels) == len(np.unique(reads, axis=0))
        self.is_done = has_every_state or not self._lagrangian.has_constraints
        self._learn(reads, occurrences)

    def sampleset(self) -> dimod.SampleSet:
        info: dict[str, Any] = {"calls": self.calls, "prices": self._lagrangian.prices()}
        if self._problem_ids:
            info["problem_ids"] = self._problem_ids
        return self._answers.sampleset(info)

    def _request(self, adapter: Adapter) -> tuple[dimod.BinaryQuadraticModel, dict[str, Any]]:
        bqm, seed = self._lagrangian.bqm(), int(self._rng.integers(2**31))
        betas = self._lagrangian.beta_range()
        return bqm, adapter.parameters_for(bqm, LAGRANGIAN, self.calls, seed, betas)

    def _reads(self, sampleset: dimod.SampleSet) -> tuple[NDArray[Any], Ints]:
        """The rows of bits, lowest energy first, and how often each occurred."""
        if not len(sampleset):
            return np.zeros((0, len(self._labels)), np.int8), np.zeros(0, np.int64)
        record = sampleset.record[np.argsort(sampleset.record.energy, kind="stable")]
        columns = list(map(sampleset.variables.index, self._labels))
        return (record.sample[:, columns] > 0).astype(np.int8), record.num_occurrences

    def _learn(self, reads: NDArray[Any], occurrences: Ints) -> None:
        if len(reads):
            rows = itertools.chain.from_iterable(
                map(itertools.repeat, itertools.count(), occurrences)
            )
            self._lagrangian.learn(reads[list(itertools.islice(rows, _STEERING_READS))])
