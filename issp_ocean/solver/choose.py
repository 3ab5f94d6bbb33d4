"""Choose what the sampler gets next: the whole problem, a neighbourhood or a lattice model."""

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

# A stalled search samples a small problem whole once in this many calls. That escapes a local
# optimum, but takes a call away from the neighbourhoods.
_WHOLE_PERIOD = 3
# A random neighbourhood may have no move that the rules allow. More tries cost time, and fewer give
# up on a tightly ruled problem too soon.
_TRIES_FOR_A_NEIGHBOURHOOD = 20
# Lattice models begin after this many calls with no gain. They solve hard problems sooner if they
# begin sooner, but easy problems are solved by then without the time to import python-flint.
_STALLS_BEFORE_LATTICE = 4
# How often a lattice is shuffled and reduced for one call. More finds better starts, more slowly.
_SHUFFLES_PER_CALL = 3
# A solver that returns one sample aims to leave a share of the gap, which is halved this many
# times. A smaller share gains more if it is hit, and is more often overshot.
_ONE_SAMPLE_HALVINGS = 2
# Up to this many intervals, a paid sampler gets lattice models without waiting for a stall. Among
# more, neighbourhoods usually reach the target in a few jobs.
_MOST_INTERVALS_FOR_EARLY_LATTICE = 300
# Once lattice models have begun, one call in this many is still a neighbourhood, in case the
# problem suits those better.
_NEIGHBOURHOOD_PERIOD = 5
# Where it applies, the walk by the cheapest changes gets this many calls for each of the plain
# walk's. It finds lower costs, but the plain walk reaches the goal more surely.
_CHEAP_TURNS = 5


class Chooser:
    """Chooses the model for each call, from the plan and from how the search has gone.

    Neighbourhoods first follow a walk, which brings the total as close to the target as it can. If
    the problem has costs, later neighbourhoods lower the cost. When they stop improving the
    incumbent, lattice models or the whole problem take turns with them.
    """

    def __init__(
        self, state: SearchState, plan: Plan, adapter: Adapter, rng: np.random.Generator
    ) -> None:
        self._state, self._plan, self._adapter, self._rng = state, plan, adapter, rng
        self._walks = [Walk(state, rng)]  # they take turns
        if plan.neighbourhood and len(state.problem) and CheapWalk.suits(state):
            self._walks[:0] = [CheapWalk(state, rng)] * _CHEAP_TURNS
        self._lattices = LatticeWalk(state, rng)
        self._descent_steps = 0
        self._stalls = 0  # calls since the incumbent improved
        self._neighbourhood_stalls = 0  # the same, leaving out calls with lattice models

    @property
    def has_lattices(self) -> bool:
        """Return whether the search has begun to use lattice reduction."""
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
            lattice = self._lattices.next_lattice(_SHUFFLES_PER_CALL, may_widen=not is_bound_exact)
            return requests.for_lattice(state, plan, self._adapter, lattice)
        is_small = plan.whole and plan.repeats_whole and len(state.problem) <= plan.moves
        has_stalled = (self._stalls + 1) % _WHOLE_PERIOD == 0
        is_turn_of_whole = needs_whole_model or (is_small and has_stalled)
        if plan.neighbourhood and not is_turn_of_whole:
            for _ in range(_TRIES_FOR_A_NEIGHBOURHOOD):
                if request := self._neighbourhood_request():
                    return request
        return requests.for_whole(state, plan, self._goal(accepts_tie)) if plan.whole else None

    def follow(self, request: Request, rows: Bools | None, is_new: bool) -> None:
        """Take note of how a call went, and move the walk that made its neighbourhood.

        Args:
            request: What was sampled.
            rows: For a neighbourhood, which moves each sample makes.
            is_new: Whether the samples gave a new incumbent.
        """
        self._stalls = 0 if is_new else self._stalls + 1
        if request.formulation != "lattice":
            self._neighbourhood_stalls = 0 if is_new else self._neighbourhood_stalls + 1
        if request.walk and request.neighbourhood and rows is not None:
            request.walk.follow(request.neighbourhood, rows)

    def _is_turn_of_lattice(self, needs_whole_model: bool) -> bool:
        """Return whether the next call should get a newly reduced lattice model."""
        state, plan = self._state, self._plan
        if plan.whole == "lattice":
            return not needs_whole_model and not self._adapter.variable_parameters
        has_few_intervals = len(state.problem) <= _MOST_INTERVALS_FOR_EARLY_LATTICE
        cannot_wait = self._adapter.kind.is_paid and has_few_intervals
        have_neighbourhoods_stalled = (
            cannot_wait or self._neighbourhood_stalls >= _STALLS_BEFORE_LATTICE
        )
        is_turn = have_neighbourhoods_stalled and (state.calls + 1) % _NEIGHBOURHOOD_PERIOD != 0
        if not plan.lattice or not is_turn:
            return False
        bits = self._adapter.kind.lattice_bits
        return suits(state) if bits is None else suits(state, *bits)

    def _neighbourhood_request(self) -> Request | None:
        """Return a request for a new neighbourhood, or None if this try gave no move."""
        state, plan, adapter = self._state, self._plan, self._adapter
        walk = self._walks[state.calls % len(self._walks)]
        if state.problem.costs and not walk.has_work:
            priced = priced_neighbourhood(state, plan.moves, self._descent_steps, self._rng)
            self._descent_steps += 1
            return requests.for_cost(priced, adapter) if priced else None
        if (neighbourhood := walk.next_neighbourhood(plan.moves, adapter.kind.octaves)) is None:
            return None
        goal = walk.goal() if isinstance(walk, CheapWalk) else self._goal(accepts_tie=False)
        return dataclasses.replace(
            requests.for_neighbourhood(neighbourhood, plan, adapter, goal), walk=walk
        )

    def _goal(self, accepts_tie: bool) -> Span:
        """Return the least and the greatest total that the next model aims at.

        A model that aims at the bound may yield only totals beyond the target. So while the search
        is stalled, every other model aims at any total that improves on the incumbent.
        """
        state, kind = self._state, self._adapter.kind
        if kind.takes_whole and state.open_sides and not state.any_total:
            # A hybrid solver returns one sample. If it cannot hit a total exactly, that sample is
            # as likely to overshoot as to fall short.
            bits = bits_to_match(state.problem, state.incumbent.selected, state.goal())
            if bits > kind.octaves:
                return state.share_of_gap(_ONE_SAMPLE_HALVINGS)
        if self._stalls % 2 == 0 or not state.open_sides:
            return state.goal()
        return state.totals_within(state.miss if accepts_tie else state.miss - 1)
