"""What a search of a CQM remembers from call to call: its rows, and the best among them."""

from issp_ocean.common.integers import Floats, Ints
from issp_ocean.composites.cqm.penalties.prepare import Prepared
from issp_ocean.composites.cqm.program.completion import Completer
from issp_ocean.composites.cqm.program.evaluate import Evaluation
from issp_ocean.composites.cqm.search.results import Results

# Each call may solve this many linear programmes, or its share of the run's if that is more.
# More of them complete more reads, but each takes about as long as a small call to neal.
_PROGRAMMES_PER_CALL, _PROGRAMMES_PER_RUN = 3, 100


class SearchState:
    """The rows that a search has found, and those around which it goes on.

    Args:
        prepared: The CQM, presolved and encoded.
        most_calls: The most calls that the search may make.

    Attributes:
        results: The rows that the user will get.
        incumbent: The best feasible row, or else the one nearest to feasible. It is None until
            there is a row.
        candidate: Of the rows since :meth:`forget_candidate` that would beat the incumbent if
            they were feasible, the one nearest to feasible, or None.
        feasible_share: The share of the last call's best reads that were feasible, or that LP
            completion made feasible.
    """

    def __init__(self, prepared: Prepared, most_calls: float) -> None:
        self._prepared = prepared
        self._completer = Completer(
            prepared.program, prepared.scheme.is_continuous, prepared.evaluate
        )
        self._programmes_per_call = max(_PROGRAMMES_PER_CALL, _PROGRAMMES_PER_RUN / most_calls)
        self.results = Results(prepared.evaluate)
        self.incumbent: Evaluation | None = None
        self.candidate: Evaluation | None = None
        self.feasible_share = 0.0

    def start_from(self, rows: Floats) -> None:
        """Add the user's rows to the results, and search from the best of them."""
        program, evaluate = self._prepared.program, self._prepared.evaluate
        self.results.add(evaluate(rows))
        self._consider(evaluate(rows.clip(program.lower, program.upper)))

    def complete_and_consider(self, reads: Evaluation, best_first: Ints) -> None:
        """Complete the reads at the given indices, and update the incumbent and the candidate."""
        completed, repaired_share = self._completer.fill(
            reads.rows[best_first], self._programmes_per_call
        )
        self.results.add(completed, is_filled=True)
        self.feasible_share = max(reads.is_feasible[best_first].mean(), repaired_share)
        self._consider(Evaluation.joined([reads, completed]))

    def forget_candidate(self) -> None:
        """Drop the candidate, so that the next one comes from later calls."""
        self.candidate = None

    def is_feasible_below(self, energy: float) -> bool:
        """Return whether the incumbent is feasible, with a lower energy than this."""
        if self.incumbent is None:
            return False
        return bool(self.incumbent.is_feasible[0] and self.incumbent.energies[0] < energy)

    def _consider(self, found: Evaluation) -> None:
        """Let new rows replace the incumbent and the candidate, where they are as good."""
        if not len(found.rows):
            return
        # Of equals the newest is kept, so that the subproblems move across a plateau.
        self.incumbent = incumbent = Evaluation.joined([found, self.incumbent or found]).best()
        rivals = Evaluation.joined([found, self.candidate or found])
        is_promising = (rivals.energies < incumbent.energies[0]) | ~incumbent.is_feasible[0]
        self.candidate = rivals.where(is_promising).best() if is_promising.any() else None
