"""Choosing what the sampler gets next: the whole problem, or a core of it."""

import dataclasses

import numpy as np

from issp_ocean.classical.neighbourhoods.descent import priced_neighbourhood
from issp_ocean.classical.neighbourhoods.lattice import bits_to_match
from issp_ocean.classical.neighbourhoods.lattice_walk import LatticeWalk, suits
from issp_ocean.classical.neighbourhoods.walk import CheapWalk, Walk
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.values import Span
from issp_ocean.common.integers import Bools
from issp_ocean.sampling.adapter import Adapter
from issp_ocean.solver import requests
from issp_ocean.solver.plan import Plan
from issp_ocean.solver.requests import Request

_WHOLE_PERIOD = 3  # a stalled search takes a fresh look at a small problem every so many calls
_TRIES_FOR_A_NEIGHBOURHOOD = 20
_STALLS_BEFORE_LATTICE = 4  # easy problems are solved by then, with no import of python-flint
_SHUFFLES = 3  # reductions for each call
_ONE_SAMPLE_HALVINGS = 2
_FEW_FOR_PAIRS = 300  # intervals; among more, cores usually reach the target in a few jobs
_NEIGHBOURHOOD_PERIOD = 5  # once lattices have begun
_CHEAP_TURNS = 5  # for each other call, where intervals are too narrow to make up a mismatch


class Chooser:
    """First a walk brings the total as close as it can. Then a descent lowers the cost."""

    def __init__(
        self, state: SearchState, plan: Plan, adapter: Adapter, rng: np.random.Generator
    ) -> None:
        self._state, self._plan, self._adapter, self._rng = state, plan, adapter, rng
        self._walks = [Walk(state, rng)]  # they take turns
        if plan.neighbourhood and len(state.problem) and CheapWalk.suits(state):
            self._walks[:0] = [CheapWalk(state, rng)] * _CHEAP_TURNS
        self._lattices = LatticeWalk(state, rng)
        self._priced_neighbourhoods = 0
        self._stalls = 0  # calls since the best improved
        self._neighbourhoods_stalls = 0  # the same, with no regard to lattices

    @property
    def has_lattices(self) -> bool:
        return self._lattices.lattice is not None

    def next_request(
        self, needs_whole_model: bool, accepts_tie: bool, is_bound_exact: bool
    ) -> Request | None:
        """Return the next model, or None if the rules leave no move to try.

        Args:
            needs_whole_model: Whether it must be a model of the whole problem.
            accepts_tie: Whether it may aim at totals that are only as good as the incumbent's.
            is_bound_exact: Whether some selection is known to reach the bound.
        """
        state, plan = self._state, self._plan
        if self._is_turn_of_lattice(needs_whole_model):
            lattice = self._lattices.next_lattice(_SHUFFLES, may_widen=not is_bound_exact)
            return requests.for_lattice(state, plan, self._adapter, lattice)
        is_small = plan.whole and plan.repeats_whole and len(state.problem) <= plan.moves
        is_turn = needs_whole_model or (is_small and (self._stalls + 1) % _WHOLE_PERIOD == 0)
        for _ in range(_TRIES_FOR_A_NEIGHBOURHOOD if plan.neighbourhood and not is_turn else 0):
            if neighbourhood := self._neighbourhood_request():
                return neighbourhood
        return requests.for_whole(state, plan, self._goal(accepts_tie)) if plan.whole else None

    def follow(self, request: Request, rows: Bools | None, is_new: bool) -> None:
        """Go on from what a request's samples were worth."""
        self._stalls = 0 if is_new else self._stalls + 1
        if request.formulation != "lattice":
            self._neighbourhoods_stalls = 0 if is_new else self._neighbourhoods_stalls + 1
        if request.walk and request.neighbourhood and rows is not None:
            request.walk.follow(request.neighbourhood, rows)

    def _is_turn_of_lattice(self, needs_whole_model: bool) -> bool:
        state, plan = self._state, self._plan
        if plan.whole == "lattice":
            return not needs_whole_model and not self._adapter.variable_parameters
        cannot_wait = self._adapter.kind.is_paid and len(state.problem) <= _FEW_FOR_PAIRS
        have_neighbourhoods_stalled = (
            cannot_wait or self._neighbourhoods_stalls >= _STALLS_BEFORE_LATTICE
        )
        is_turn = have_neighbourhoods_stalled and (state.calls + 1) % _NEIGHBOURHOOD_PERIOD != 0
        if not plan.lattice or not is_turn:
            return False
        bits = self._adapter.kind.lattice_bits
        return suits(state) if bits is None else suits(state, *bits)

    def _neighbourhood_request(self) -> Request | None:
        state, plan, adapter = self._state, self._plan, self._adapter
        walk = self._walks[state.calls % len(self._walks)]
        if state.problem.costs and not walk.has_work:
            priced = priced_neighbourhood(state, plan.moves, self._priced_neighbourhoods, self._rng)
            self._priced_neighbourhoods += 1
            return requests.for_cost(priced, adapter) if priced else None
        if (neighbourhood := walk.next_neighbourhood(plan.moves, adapter.kind.octaves)) is None:
            return None
        goal = walk.goal() if isinstance(walk, CheapWalk) else self._goal(accepts_tie=False)
        return dataclasses.replace(
            requests.for_neighbourhood(neighbourhood, plan, adapter, goal), walk=walk
        )

    def _goal(self, accepts_tie: bool) -> Span:
        """A model that asks for the bound may find only overshoots, so ask for less in turn."""
        state, kind = self._state, self._adapter.kind
        if kind.takes_whole and state.open_sides and not state.any_total:
            # Its one sample would as likely overshoot a total that it cannot hit exactly.
            bits = bits_to_match(state.problem, state.incumbent.selected, state.goal())
            if bits > kind.octaves:
                return state.share_of_gap(_ONE_SAMPLE_HALVINGS)
        if self._stalls % 2 == 0 or not state.open_sides:
            return state.goal()
        return state.totals_within(state.miss if accepts_tie else state.miss - 1)
