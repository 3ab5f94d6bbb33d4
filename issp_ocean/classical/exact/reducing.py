"""This heuristic reduces a lattice, and looks for answers among its points near the target.

It takes the lattices that ``solve`` gives to a sampler, and uses a beam search in the sampler's
place. It finds answers, and proves no bound.
"""

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.neighbourhoods.lattice_walk import LatticeWalk
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import answer_of, is_on_allowed_side
from issp_ocean.common.lattice import nearby

# A wider beam finds more points in each basis, and leaves less time for trying other bases.
_BEAM_WIDTH = 1500
# One reduction and search takes about this many nanoseconds, times the cube of the number of
# intervals that the lattice leaves free. The estimate assumes at least the typical number.
_WORK_PER_CUBE, _TYPICAL_FREE = 80, 40
_BYTES = 2**22  # for a basis and its beam
# The method gives up after a run of failed searches. That run is one search at this many free
# intervals, and doubles with every few more. Longer runs find rarer answers, and delay the proof
# when the bound is out of reach.
_IMPATIENT_FREE, _FREE_PER_DOUBLING = 24, 3


class LatticeSearch:
    """This method searches one reduced lattice after another, until too many in a row fail."""

    def __init__(self) -> None:
        self._walk: LatticeWalk | None = None
        self._free, self._stalls = _TYPICAL_FREE, 0

    @property
    def _has_patience(self) -> bool:
        return self._stalls < 1 << (self._free - _IMPATIENT_FREE) // _FREE_PER_DOUBLING

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Take a turn, going on from the lattice at which the last turn stopped."""
        if self._walk is None:
            self._walk = LatticeWalk(state, np.random.default_rng(0))
        problem = state.problem
        while state.needs_total and self._has_patience:
            budget.spend(_WORK_PER_CUBE * self._free**3, _BYTES)
            lattice = self._walk.next_lattice(shuffles=1)
            self._free, self._stalls = max(len(lattice.free), _TYPICAL_FREE), self._stalls + 1
            budget.check_time()
            multiples = nearby(lattice.basis, lattice.squared_radius, _BEAM_WIDTH)
            for selected in lattice.selections(
                lattice.basis.start + multiples @ lattice.basis.moves
            ):
                answer = answer_of(problem, selected)
                if is_on_allowed_side(problem, answer.total) and state.keep(answer):
                    self._stalls = 0
