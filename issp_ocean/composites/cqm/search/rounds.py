"""Choose the model for each call to the child: the kernel, or a subproblem of the CQM.

A variable's reduced cost is what changing it would add to the objective, once the constraints are
priced by Lagrange multipliers. The kernel is the model of the variables whose reduced cost is low,
with the others fixed. A subproblem fixes all but some variables as they are in a good row, usually
the incumbent, which is the best row so far.

A round is a few calls on one model, between which its multipliers and weights are updated. The
first round is on the kernel. Then come several on subproblems, then one on the kernel, and so on.
"""

import numpy as np

from issp_ocean.composites.cqm.penalties.model import Penalised
from issp_ocean.composites.cqm.penalties.prepare import Prepared
from issp_ocean.composites.cqm.program.evaluate import Evaluation
from issp_ocean.composites.cqm.search import neighbourhoods
from issp_ocean.composites.cqm.search.update import Lagrangian

# A longer round learns better multipliers, and leaves fewer calls for other subproblems.
_CALLS_IN_THE_FIRST_ROUND, _CALLS_IN_A_ROUND = 6, 2
# Subproblems improve one row, and the kernel may find quite another. It is sampled again after so
# many subproblems: sooner while the incumbent is infeasible, and so less worth improving.
_STREAK_WHILE_INFEASIBLE, _STREAK_ONCE_FEASIBLE = 3, 8
# The kernel has at least so many bits, and every bit whose reduced cost is below so many times
# the penalty for flipping a typical bit. A larger kernel is more likely to hold the optimum, and is
# harder to sample.
_LEAST_KERNEL_BITS, _UNDECIDED_FLIPS = 150, 2
_WORTH_FIXING = 0.8  # A kernel with a larger share of the bits saves too little, so all are opened.
# A subproblem opens this share of the kernel's bits, within these limits. A larger one can move
# further, and is sampled less well.
_SUBPROBLEM_SHARE, _SUBPROBLEM_BITS = 0.4, (40, 400)
# One round in so many searches around the rounded optimum of the linear relaxation, as the RENS
# heuristic does. That reaches rows far from the incumbent, but takes a round from improving it.
_RELAXATION_PERIOD = 5


def first_model(prepared: Prepared, most_bits: float) -> Penalised:
    """Return the kernel for a search whose subproblems can open the other variables later."""
    counts = prepared.scheme.counts(prepared.program)
    undecided = max(_LEAST_KERNEL_BITS, counts[prepared.reduced_costs < _UNDECIDED_FLIPS].sum())
    if undecided < _WORTH_FIXING * len(prepared.whole.bits):
        most_bits = min(most_bits, undecided)
    return prepared.kernel(most_bits)


class Rounds:
    """This holds the current round of a search, and chooses the next.

    Args:
        prepared: The CQM, presolved and encoded.
        kernel: The kernel, which keeps what it has learned from one of its rounds to the next.
        most_bits: The most bits that a subproblem may have.
        most_calls: The most calls that the search may make.
        rng: The search's random numbers.

    Attributes:
        lagrangian: The model of the current round.
    """

    def __init__(
        self,
        prepared: Prepared,
        kernel: Lagrangian,
        most_bits: float,
        most_calls: float,
        rng: np.random.Generator,
    ) -> None:
        self._prepared, self._kernel, self._most_bits, self._rng = prepared, kernel, most_bits, rng
        self.lagrangian = kernel
        self._centre: Evaluation | None = None  # The current subproblem lies around this row.
        self._calls_left = min(_CALLS_IN_THE_FIRST_ROUND, (most_calls - 1) / 2)
        self._finished = 0  # This counts all rounds,
        self._streak = 0  # and this one the subproblems since the kernel's last round.

    @property
    def is_over(self) -> bool:
        """Whether the current round has had its calls."""
        return self._calls_left <= 0

    def count_call(self, has_feasible_read: bool) -> None:
        """Count a call. A subproblem gets another only to correct infeasible reads."""
        self._calls_left -= 1
        if self._centre and has_feasible_read:
            self._calls_left = 0

    def start_next(self, incumbent: Evaluation, candidate: Evaluation | None) -> None:
        """Start a round, given the best row and a better one that is nearly feasible."""
        self._finished += 1
        self._streak = self._streak + 1 if self._centre else 0
        self._calls_left = _CALLS_IN_A_ROUND
        centre = self._rounded_relaxation_if_due() or self._next_centre(incumbent, candidate)
        subproblem = centre and neighbourhoods.random_subproblem(
            self._prepared, centre.rows[0], self._subproblem_bits, self._most_bits, self._rng
        )
        if subproblem:
            self.lagrangian, self._centre = Lagrangian(subproblem), centre
        else:
            self.lagrangian, self._centre = self._kernel, None

    @property
    def _subproblem_bits(self) -> float:
        kernel_bits = len(self._kernel.penalised.bits)
        return float(np.clip(_SUBPROBLEM_SHARE * kernel_bits, *_SUBPROBLEM_BITS))

    def _rounded_relaxation_if_due(self) -> Evaluation | None:
        """Return the relaxation's rounded point if it is due, and a subproblem could repair it."""
        point, program = self._prepared.guide, self._prepared.program
        if point is None or self._finished % _RELAXATION_PERIOD != 1:
            return None
        rounded = self._prepared.evaluate(np.where(program.is_integer, np.rint(point), point)[None])
        return rounded if rounded.scaled_violations[0] <= self._subproblem_bits / 2 else None

    def _next_centre(
        self, incumbent: Evaluation, candidate: Evaluation | None
    ) -> Evaluation | None:
        """Return the row for the next subproblem to lie around, or None if the kernel is due.

        Candidates are followed for as long as each is nearer to feasible than the last centre.
        """
        last_violation = self._centre.scaled_violations[0] if self._centre else np.inf
        if candidate and candidate.scaled_violations[0] < last_violation:
            return candidate
        longest = _STREAK_ONCE_FEASIBLE if incumbent.is_feasible[0] else _STREAK_WHILE_INFEASIBLE
        enough_to_cover_the_kernel = len(self._kernel.penalised.bits) // self._subproblem_bits
        return incumbent if self._streak < max(longest, enough_to_cover_the_kernel) else None
