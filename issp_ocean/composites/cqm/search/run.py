"""One search of a CQM, a call at a time.

The calls come in rounds, each on one penalty model (``rounds.py``). After each call, that model
learns from the reads (``update.py``), and the best rows are kept (``state.py``). If the CQM has
integer equalities, clauses or products, a few exact steps follow each round (``steps.py``).
"""

from collections import deque

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Floats, Ints
from issp_ocean.composites.cqm.penalties.model import Penalised
from issp_ocean.composites.cqm.penalties.prepare import Prepared
from issp_ocean.composites.cqm.program.evaluate import Evaluation
from issp_ocean.composites.cqm.search.rounds import Rounds
from issp_ocean.composites.cqm.search.state import SearchState
from issp_ocean.composites.cqm.search.steps import find_exact_steps, sample_penalty_model
from issp_ocean.composites.cqm.search.update import FEASIBLE_SHARE, Lagrangian
from issp_ocean.sampling.loop import Loop

# Only so many of a call's best reads steer the search. More would give steadier means, but a
# sampler that lists every state would then steer it by states that are no good.
_STEERING_READS = 100
_EXACT_STEPS_AFTER_A_ROUND = 3  # More leave fewer calls in which the multipliers can learn.
# While a smaller share of a call's reads is new, the final temperature rises by the first factor,
# up to the limit, and otherwise it falls by the second. Warmer reads vary more, and are worse.
_LEAST_NOVELTY = 0.2
_WARMER, _COOLER, _WARMEST = 3, 2 / 3, 1e4
_REMEMBERED_ROWS = 10**5  # This bounds the memory of a long run, which then forgets its old rows.


class Run:
    """A search of a CQM. Call :meth:`step` until it is done, or until the calls run out.

    Args:
        prepared: The CQM, presolved and encoded.
        kernel: The first model to sample.
        most_bits: The most bits that a subproblem may have. With 0, every call gets the kernel.
        loop: The loop that calls the child.
        rng: The search's random numbers.
        wanted_share: The share of feasible reads that the kernel's weights aim for.

    Attributes:
        state: The rows found so far, and the best of them.
        rounds: The model that is being sampled, and the choice of the next.
    """

    def __init__(
        self,
        prepared: Prepared,
        kernel: Penalised,
        most_bits: float,
        loop: Loop,
        rng: np.random.Generator,
        wanted_share: float = FEASIBLE_SHARE,
    ) -> None:
        self._prepared, self._loop, self._rng = prepared, loop, rng
        self._has_subproblems = most_bits > 0
        self.state = SearchState(prepared, loop.most_calls)
        self.rounds = Rounds(
            prepared, Lagrangian(kernel, wanted_share), most_bits, loop.most_calls, rng
        )
        self._reheating = Reheating(prepared)
        self._exact_steps = deque(
            find_exact_steps(prepared, most_bits, loop, rng) if self._has_subproblems else []
        )
        self._exact_steps_due = 0
        self._has_seen_every_state = False

    @property
    def is_done(self) -> bool:
        """Whether more calls could find nothing better."""
        best_energy = self.state.results.best_energy
        return self._has_seen_every_state or self._prepared.bound.is_met_by(best_energy)

    def step(self, steering_reads: int = _STEERING_READS) -> None:
        """Make at most one call, and learn from so many of its reads of lowest energy."""
        incumbent = self.state.incumbent
        if self.rounds.is_over and self._has_subproblems and incumbent:
            if self._exact_steps_due:
                self._take_exact_step(incumbent)
                return
            self.rounds.start_next(incumbent, self.state.candidate)
            self.state.forget_candidate()
        self._sample_and_learn(self.rounds.lagrangian, steering_reads)
        self.rounds.count_call(has_feasible_read=self.state.feasible_share > 0)
        self._exact_steps_due = _EXACT_STEPS_AFTER_A_ROUND if self._exact_steps else 0

    def _sample_and_learn(self, lagrangian: Lagrangian, steering_reads: int) -> None:
        """Sample the round's model, keep its rows, and update its penalties and the temperature."""
        state, reheating, penalised = self.state, self._reheating, lagrangian.penalised
        reads, answer = sample_penalty_model(penalised, self._loop, self._rng, reheating.warmth)
        values = self._prepared.definitions.applied(penalised.bits.decoder.values(reads))
        evaluation = self._prepared.evaluate(values)
        state.results.add(evaluation, answer)  # This comes first, in case of Ctrl-C.
        if not len(reads):
            return
        lowest = _lowest_reads(answer, steering_reads)
        energy_before = state.incumbent.energies[0] if state.incumbent else np.inf
        state.complete_and_consider(evaluation, lowest)
        rows = evaluation.rows[lowest]
        lagrangian.update(reads[lowest], state.feasible_share, reheating.distinct_share(rows))
        reheating.update(rows, has_improved=state.is_feasible_below(energy_before))
        self._has_seen_every_state = self._is_only_model(penalised) and _lists_every_state(reads)

    def _take_exact_step(self, incumbent: Evaluation) -> None:
        """Give the next kind of exact step its turn, and keep its rows."""
        self._exact_steps_due -= 1
        self._exact_steps.rotate(-1)
        rows, answer = self._exact_steps[0].sample(incumbent.rows[0])
        evaluation = self._prepared.evaluate(rows)
        self.state.results.add(evaluation, answer)
        if len(rows):
            best_first = np.lexsort((evaluation.energies, evaluation.scaled_violations))
            self.state.complete_and_consider(evaluation, best_first[:_STEERING_READS])

    def _is_only_model(self, penalised: Penalised) -> bool:
        """Return whether no later call could open a variable that this model has fixed."""
        is_whole_cqm = penalised.bits is self._prepared.whole.bits
        return is_whole_cqm or not self._has_subproblems or not len(penalised.bits)


def _lowest_reads(answer: dimod.SampleSet, count: int) -> Ints:
    """Return the indices of so many reads of lowest energy, each as often as it occurred."""
    lowest = np.argsort(answer.record.energy, kind="stable")[:count]
    return lowest.repeat(answer.record.num_occurrences[lowest].clip(1, count))[:count]


def _lists_every_state(reads: NDArray[np.int8]) -> bool:
    """Return whether the reads hold every state of their bits, as an exact solver's do."""
    states: int = 2 ** reads.shape[1]
    return len(reads) >= states and len(set(map(bytes, reads))) == states


class Reheating:
    """Reheating ends an anneal warmer while its reads only repeat what the search has seen.

    Only the discrete variables tell rows apart, since LP completion replaces the others.

    Attributes:
        warmth: The factor, of at least 1, on the temperature at which the next anneal ends.
    """

    def __init__(self, prepared: Prepared) -> None:
        self._is_discrete = prepared.program.is_open & ~prepared.scheme.is_continuous
        self._seen: set[int] = set()
        self.warmth: float = 1

    def distinct_share(self, rows: Floats) -> float:
        """Return the number of distinct rows, as a share of all of them."""
        return len(self._hashes(rows)) / len(rows)

    def update(self, rows: Floats, has_improved: bool) -> None:
        """Set the warmth from a call's rows, and from whether the call improved the incumbent."""
        new = self._hashes(rows) - self._seen
        self._seen = new if len(self._seen) > _REMEMBERED_ROWS else self._seen | new
        if has_improved:
            self.warmth = 1
        elif len(new) / len(rows) < _LEAST_NOVELTY:
            self.warmth = min(self.warmth * _WARMER, _WARMEST)
        else:
            self.warmth = max(1, self.warmth * _COOLER)

    def _hashes(self, rows: Floats) -> set[int]:
        if self._is_discrete.any():
            rows = rows[:, self._is_discrete]
        return {hash(row.tobytes()) for row in rows}
