"""Lattice reduction, with a beam search in the sampler's place. It only finds answers."""

import numpy as np

from issp_ocean.cores.lattice_walk import LatticeWalk
from issp_ocean.exact.budget import Budget
from issp_ocean.lattice.nearby import nearby
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.values import answer_of, is_on_allowed_side

_BEAM_WIDTH = 1500
_WORK_PER_CUBE = 80  # of the number of free intervals, to reduce and search once
_TYPICAL_FREE = 40
_BYTES = 2**22
# Its patience, in searches that find nothing, doubles with every few free intervals.
_IMPATIENT_FREE, _FREE_PER_DOUBLING = 24, 3


class Reducer:
    """Takes the turns of a walk through lattices, and in the end gives up."""

    def __init__(self) -> None:
        self._walk: LatticeWalk | None = None
        self._free, self._stalls = _TYPICAL_FREE, 0

    @property
    def _has_patience(self) -> bool:
        return self._stalls < 1 << (self._free - _IMPATIENT_FREE) // _FREE_PER_DOUBLING

    def __call__(self, standing: Standing, budget: Budget) -> None:
        if self._walk is None:
            self._walk = LatticeWalk(standing, np.random.default_rng(0))
        problem = standing.problem
        while standing.needs_total and self._has_patience:
            budget.spend(_WORK_PER_CUBE * self._free**3, _BYTES)
            lattice = self._walk.next_lattice(shuffles=1)
            self._free, self._stalls = max(len(lattice.free), _TYPICAL_FREE), self._stalls + 1
            budget.check_time()
            multiples = nearby(lattice.basis, lattice.squared_radius, _BEAM_WIDTH)
            for selected in lattice.selections(
                lattice.basis.start + multiples @ lattice.basis.moves
            ):
                answer = answer_of(problem, selected)
                if is_on_allowed_side(problem, answer.total) and standing.keep(answer):
                    self._stalls = 0
