"""One run of the composite: which model the child gets next, and what its reads are worth.

The first calls sample the kernel, which is the variables of low reduced cost. After that, rounds on
the kernel alternate with rounds on subproblems around a good row. Where a CQM has equalities in
whole numbers, clauses or products, calls that treat those exactly come between the rounds.
"""

import math
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.cqm.penalties.exact import exact_polynomial, needs_exact_polynomial
from issp_ocean.cqm.penalties.model import Penalised, model, temperatures
from issp_ocean.cqm.penalties.moves import needs_lattice_moves
from issp_ocean.cqm.penalties.prepare import Prepared
from issp_ocean.cqm.program.completion import Completer
from issp_ocean.cqm.program.evaluate import Evaluation
from issp_ocean.cqm.search import neighbourhoods
from issp_ocean.cqm.search.results import Results
from issp_ocean.cqm.search.update import FEASIBLE_SHARE, Lagrangian
from issp_ocean.errors import InputError
from issp_ocean.integers import Floats
from issp_ocean.polynomials.samples import read_bits
from issp_ocean.samplers.defaults import PRICED_CQM
from issp_ocean.samplers.loop import Loop
from issp_ocean.samplers.replicas import Replicas

_FIRST_CALLS, _CALLS_IN_A_ROUND, _SUBPROBLEMS_IN_A_ROW = 6, 2, 3
_IN_A_ROW_ONCE_FEASIBLE = 8
_KERNEL_BITS, _UNDECIDED = 150, 2  # it has at least so many bits, and all within so many flips
_WORTH_FIXING = 0.8  # a larger share of the bits opens them all
_SUBPROBLEM_SHARE, _SUBPROBLEM_BITS = 0.4, (40, 400)  # of the kernel's bits, and within these
_FILLS_PER_CALL, _FILLS_PER_RUN = 3, 100  # linear programmes; the more generous one holds
_STEERING_READS = 100  # the lowest of each call
_RENS_PERIOD = 5  # rounds, of which the first is around the rounded linear relaxation
_EXACT_CALLS = 3  # after each round
# While a smaller share of a call's reads is new, the anneal ends warmer by the first factor.
_LEAST_NOVELTY, _WARMER, _COOLER, _WARMEST = 0.2, 3, 2 / 3, 1e4
_REMEMBERED_ROWS = 10**5


def first_model(prepared: Prepared, most_bits: float) -> Penalised:
    """The kernel of a run that can open other variables later."""
    counts = prepared.scheme.counts(prepared.program)
    undecided = max(_KERNEL_BITS, counts[prepared.reduced_costs < _UNDECIDED].sum())
    if undecided < _WORTH_FIXING * len(prepared.whole.bits):
        most_bits = min(most_bits, undecided)
    return prepared.kernel(most_bits)


class Run:
    def __init__(
        self,
        prepared: Prepared,
        kernel: Penalised,
        most_bits: float,
        loop: Loop,
        rng: np.random.Generator,
        wanted_share: float = FEASIBLE_SHARE,
    ) -> None:
        """``most_bits`` is for a subproblem. With 0, every call gets the kernel."""
        self._prepared, self._most_bits, self._loop, self._rng = prepared, most_bits, loop, rng
        program, scheme = prepared.program, prepared.scheme
        self.results = Results(prepared.evaluate)
        self._completer = Completer(program, scheme.is_continuous, prepared.evaluate)
        self._fills = max(_FILLS_PER_CALL, _FILLS_PER_RUN / loop.most_calls)
        self.lagrangian = self._kernel = Lagrangian(kernel, wanted_share)
        self._calls_left_in_round = min(_FIRST_CALLS, (loop.most_calls - 1) / 2)
        self._subproblem_bits = np.clip(_SUBPROBLEM_SHARE * len(kernel.bits), *_SUBPROBLEM_BITS)
        self._most_in_a_row = max(_SUBPROBLEMS_IN_A_ROW, len(kernel.bits) // self._subproblem_bits)
        self._rounds = self._in_a_row = self._exact_calls_left = 0
        self._exact_steps = self._find_exact_steps() if most_bits else []
        self._best: Evaluation | None = None
        self._base: Evaluation | None = None  # the row that the subproblem is around
        self._candidate: Evaluation | None = None  # a better row of this round, nearly feasible
        self._seen: set[int] = set()
        self._warmth: float = 1
        self.feasible_share = 0.0  # of the last call's reads
        self._has_seen_all = False

    @property
    def is_done(self) -> bool:
        """Whether more calls could find nothing better."""
        return self._has_seen_all or self._prepared.bound.is_met_by(self.results.best_energy)

    def start_from(self, rows: Floats) -> None:
        program = self._prepared.program
        self.results.add(self._prepared.evaluate(rows))
        self._keep(self._prepared.evaluate(rows.clip(program.lower, program.upper)))

    def step(self, lowest: int = _STEERING_READS) -> None:
        """Make a call, if there is a model to sample. Only so many of its reads steer the run."""
        if self._calls_left_in_round <= 0 and self._most_bits and self._best:
            if self._exact_calls_left:
                self._exact_calls_left -= 1
                self._exact_steps.append(self._exact_steps.pop(0))
                return self._exact_steps[0]()
            self._start_a_round(self._best)
        penalised = self.lagrangian.penalised
        reads, answer = self._sample(penalised, self._warmth)
        evaluation = self._prepared.evaluate(penalised.bits.decoder.values(reads))
        self.results.add(evaluation, answer)  # at once, in case of Ctrl-C
        if len(reads):
            steering = np.argsort(answer.record.energy, kind="stable")[:lowest]
            steering = steering.repeat(answer.record.num_occurrences[steering].clip(1, lowest))
            steering = steering[:lowest]
            to_beat = self._best.energies[0] if self._best else np.inf
            self._complete_and_keep(evaluation, steering)
            variety, novelty = self._variety(evaluation.rows[steering])
            self.lagrangian.update(reads[steering], self.feasible_share, variety)
            self._warmth *= _WARMER if novelty < _LEAST_NOVELTY else _COOLER
            self._warmth = min(max(1, self._warmth), _WARMEST)
            if self._best and self._best.is_feasible[0] and self._best.energies[0] < to_beat:
                self._warmth = 1
            self._has_seen_all = self._lists_every_state(reads)
        self._calls_left_in_round -= 1
        if self._base and self.feasible_share:  # a subproblem gets more calls only to correct it
            self._calls_left_in_round = 0
        self._exact_calls_left = _EXACT_CALLS if self._exact_steps else 0
        return None

    def _sample(self, penalised: Penalised, warmth: float) -> tuple[NDArray[Any], dimod.SampleSet]:
        loop = self._loop
        if not len(penalised.bits):  # every open variable has only one value
            answer = dimod.SampleSet.from_samples((np.zeros((1, 0)), []), "BINARY", 0)
        else:
            bqm, (hot, cold) = model(penalised), temperatures(penalised)
            betas, seed = (min(hot, cold / warmth), cold / warmth), int(self._rng.integers(2**31))
            answer = loop.call(bqm, loop.adapter.parameters_for(bqm, PRICED_CQM, 0, seed, betas))
        try:
            return read_bits(answer, penalised.bits.labels).astype(np.int8), answer
        except InputError as error:
            raise loop.failure(error) from None

    def _complete_and_keep(self, evaluation: Evaluation, steering: Any) -> None:
        filled, repaired_share = self._completer.fill(evaluation.rows[steering], self._fills)
        self.results.add(filled, is_filled=True)
        self.feasible_share = max(evaluation.is_feasible[steering].mean(), repaired_share)
        self._keep(Evaluation.joined([evaluation, filled]))

    def _find_exact_steps(self) -> list[Callable[[], None]]:
        prepared, steps = self._prepared, []
        if needs_lattice_moves(prepared.program, prepared.scheme.is_coarse):
            steps.append(self._step_by_lattice)
        whole = prepared.whole
        if needs_exact_polynomial(whole, prepared.size_of(whole.bits).terms):
            table = exact_polynomial(whole)
            most = None if self._most_bits == math.inf else int(self._most_bits)
            self._replicas = Replicas(table, self._loop.adapter, most, self._rng)
            self._columns = np.argsort(np.array(table.variables))
            steps.append(self._step_by_polynomial)
        return steps

    def _step_by_lattice(self) -> None:
        assert self._best
        row = self._best.rows[0]
        if penalised := neighbourhoods.moving(self._prepared, row, self._most_bits, self._rng):
            reads, answer = self._sample(penalised, 1)
            self._take(penalised.bits.decoder.values(reads), answer)

    def _step_by_polynomial(self) -> None:
        states = self._replicas.step(self._loop)[:, self._columns].astype(np.int8)
        self._take(self._prepared.whole.bits.decoder.values(states), None)

    def _take(self, rows: Floats, answer: dimod.SampleSet | None) -> None:
        self.results.add(evaluation := self._prepared.evaluate(rows), answer)
        if len(rows):
            order = np.lexsort((evaluation.energies, evaluation.scaled_violations))
            self._complete_and_keep(evaluation, order[:_STEERING_READS])

    def _lists_every_state(self, reads: NDArray[Any]) -> bool:
        """As an exact solver does, if there is no other model to give it."""
        bits = self.lagrangian.penalised.bits
        has_others = bits is not self._prepared.whole.bits and self._most_bits and len(bits)
        states = 2 ** len(bits)
        return not has_others and len(reads) >= states and len(set(map(bytes, reads))) == states

    def _variety(self, rows: Floats) -> tuple[float, float]:
        """The shares of the rows whose discrete variables are distinct, and are new to the run."""
        is_discrete = self._prepared.program.is_open & ~self._prepared.scheme.is_continuous
        choices = rows[:, is_discrete] if is_discrete.any() else rows
        distinct = {hash(row.tobytes()) for row in choices}
        new = distinct - self._seen
        self._seen = new if len(self._seen) > _REMEMBERED_ROWS else self._seen | new
        return len(distinct) / len(rows), len(new) / len(rows)

    def _keep(self, found: Evaluation) -> None:
        if not len(found.rows):
            return
        # Of equals the newest is kept, so that the subproblems move across a plateau.
        self._best = best = Evaluation.joined([found, self._best or found]).best()
        candidates = Evaluation.joined([found, self._candidate or found])
        is_promising = (candidates.energies < best.energies[0]) | ~best.is_feasible[0]
        self._candidate = candidates.where(is_promising).best() if is_promising.any() else None

    def _start_a_round(self, best: Evaluation) -> None:
        base = self._next_base(best)
        point, program = self._prepared.guide, self._prepared.program
        self._rounds += 1
        if point is not None and self._rounds % _RENS_PERIOD == 1:
            rounded = self._prepared.evaluate(
                np.where(program.is_whole, np.rint(point), point)[None]
            )
            is_within_repair = rounded.scaled_violations[0] <= self._subproblem_bits / 2
            base = rounded if is_within_repair else base
        sizes = self._subproblem_bits, self._most_bits
        subproblem = base and neighbourhoods.fixing(self._prepared, base.rows[0], *sizes, self._rng)
        self.lagrangian = Lagrangian(subproblem) if subproblem else self._kernel
        self._base = base if subproblem else None
        self._candidate, self._calls_left_in_round = None, _CALLS_IN_A_ROUND

    def _next_base(self, best: Evaluation) -> Evaluation | None:
        """A candidate while it comes nearer to feasible, or the best row. None for the kernel."""
        candidate, base = self._candidate, self._base
        self._in_a_row = 0 if base is None else self._in_a_row + 1
        to_beat = np.inf if base is None else base.scaled_violations[0]
        if candidate and candidate.scaled_violations[0] < to_beat:
            return candidate
        most = max(self._most_in_a_row, _IN_A_ROW_ONCE_FEASIBLE if best.is_feasible[0] else 0)
        return best if self._in_a_row < most else None
