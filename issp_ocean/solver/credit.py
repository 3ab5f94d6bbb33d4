"""Keeping the best answer, and who found it. A sampler is credited only with what it found."""

import dimod

from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import Answer, rank
from issp_ocean.solver.requests import Request


class Credit:
    """Offers answers to a search state, and remembers where its incumbent came from.

    Args:
        state: The search state, which holds the incumbent and the bounds.
        found_by: Where its first incumbent came from, as ``Solution.found_by`` names it.
        has_fixed_variables: Whether the user has fixed variables. No classical method's answer is
            then taken, since it would not keep them.

    Attributes:
        sampleset: The samples that held the incumbent, or else the latest ones.
    """

    def __init__(
        self, state: SearchState, found_by: str, has_fixed_variables: bool = False
    ) -> None:
        self._state, self._has_fixed_variables = state, has_fixed_variables
        self.found_by = found_by
        self.sampleset: dimod.SampleSet | None = None

    def keep(self, request: Request, answer: Answer | None, sampleset: dimod.SampleSet) -> bool:
        """Offer the best answer among a call's samples, and return whether it is the incumbent."""
        self.keep_lattice_start(request)
        state, start = self._state, request.start
        if answer and start and rank(state.problem, answer) >= rank(state.problem, start):
            answer = None  # the model had as much before it was sampled
        is_new = state.keep(answer)
        # A model of the whole problem owes nothing to the greedy start, so a tie is a real find.
        if answer and not is_new and not request.neighbourhood and self._ties_with_greedy(answer):
            state.incumbent, is_new = answer, True
        if is_new or self.found_by != "sampler":
            self.sampleset = sampleset
        if is_new:
            self.found_by = "sampler"
        return is_new

    def keep_lattice_start(self, request: Request) -> None:
        """Offer the answer that lattice reduction found while it built a request's model."""
        if not self._has_fixed_variables and self._state.keep(request.start):
            self.found_by = "lattice"

    def keep_warm_start(self, answer: Answer | None) -> None:
        """Offer the user's answer. It wins a tie, or a sampler could get credit for echoing it."""
        state = self._state
        if answer and rank(state.problem, answer) <= rank(state.problem, state.incumbent):
            state.incumbent, self.found_by = answer, "initial"
            state.record()

    def reprice(self) -> None:
        """Update the Lagrange multipliers, and take any better greedy answer that they give."""
        if not self._has_fixed_variables and self._state.reprice():
            self.found_by = "greedy"

    def _ties_with_greedy(self, answer: Answer) -> bool:
        problem, incumbent = self._state.problem, self._state.incumbent
        return self.found_by == "greedy" and rank(problem, answer) == rank(problem, incumbent)
