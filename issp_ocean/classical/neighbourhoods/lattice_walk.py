"""Offer one lattice neighbourhood of the incumbent after another, for a caller to search."""

import itertools
import math

import numpy as np

from issp_ocean.classical.neighbourhoods.lattice import Lattice, bits_to_match
from issp_ocean.classical.neighbourhoods.smallest import REACH, minority
from issp_ocean.classical.neighbourhoods.trades import are_clearly_clustered
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import Answer, Span

# With more intervals than this, pairs of pairs make fine enough moves, and need no reduction.
# Pairs need intervals on both sides, so that fails if the incumbent selects under this share of
# them, or leaves out as few.
_MOST_INTERVALS, _SHARE_FOR_PAIRS = 5000, 1 / 16
# An annealer can match about this many bits of the total by itself. Below that, a reduction would
# cost more time than it saves.
_FEWEST_BITS = 14
# A widened window is the gap to the dual bound, halved fewer than this many times. A narrower
# window gains more if it is hit, but is hit less often.
_GAP_HALVINGS = 8
# A lattice is replaced after this many shuffles for each free interval beyond the first few. A
# large basis goes on improving for longer, whereas a fresh one frees other intervals.
_TURNS_PER_INTERVAL, _FEW_INTERVALS = 2, 28
# Lattices take these reaches in turn. The first frees the smallest intervals, which are likeliest
# to hold an answer. The second frees all that it can, in case the only answer needs a large one.
# The last frees random intervals.
_REACHES = REACH, math.inf, None


def suits(
    state: SearchState, fewest_bits: float = _FEWEST_BITS, most_bits: float = math.inf
) -> bool:
    """Return whether lattice neighbourhoods are the best way to bring the total closer.

    They are for a modest number of intervals or a target near an end, when the total must match
    more than ``fewest_bits`` and at most ``most_bits``. Sizes that come in clusters do better with
    the moves of ``trades``.
    """
    problem = state.problem
    has_pairs = minority(state.incumbent.selected) >= _SHARE_FOR_PAIRS * len(problem)
    if not state.needs_total or (len(problem) > _MOST_INTERVALS and has_pairs):
        return False
    if are_clearly_clustered(problem.lower):
        return False
    bits = bits_to_match(problem, state.incumbent.selected, state.goal())
    return fewest_bits < bits <= most_bits


class LatticeWalk:
    """Keeps a lattice that aims at the dual bound, reduces it further, and in time replaces it.

    Attributes:
        lattice: The current lattice, or None before the first.
    """

    def __init__(self, state: SearchState, rng: np.random.Generator) -> None:
        self._state, self._rng = state, rng
        self.lattice: Lattice | None = None
        self._goal: Span | None = None
        self._turns_left, self._reaches = 0, itertools.cycle(_REACHES)
        self._wide_incumbent: Answer | None = None  # the incumbent at the last widened window

    def next_lattice(self, shuffles: int, may_widen: bool = True) -> Lattice:
        """Return the next lattice to search, after this many more shuffles of its basis.

        The dual bound may be out of reach. So if ``may_widen``, a lattice that has had its turns is
        followed by ones with a wider window, for as long as those improve the incumbent.
        """
        state = self._state
        has_gained = self._wide_incumbent is not state.incumbent
        is_spent = self._turns_left <= 0
        if may_widen and self.lattice and is_spent and has_gained and not state.any_total:
            self._wide_incumbent = state.incumbent
            window = state.share_of_gap(int(self._rng.integers(_GAP_HALVINGS)))
            return self._around(window, REACH).shuffled(self._rng, shuffles)
        if self.lattice is None or is_spent or self._goal != state.goal():
            self._goal, self._wide_incumbent = state.goal(), None
            self.lattice = self._around(self._goal, next(self._reaches))
            self._turns_left = _TURNS_PER_INTERVAL * (len(self.lattice.free) - _FEW_INTERVALS)
        self._turns_left -= shuffles
        self.lattice = self.lattice.shuffled(self._rng, shuffles)
        return self.lattice

    def _around(self, window: Span, reach: float | None) -> Lattice:
        state = self._state
        return Lattice.around(state.problem, state.incumbent.selected, window, self._rng, reach)
