"""These are the turns and the head starts of the methods that find the closest total.

Each method solves an ``at_most`` problem. A turn applies it to each side of the target that may
still hold a better total, and passes its answer and its bound to the search state. Work is counted
in estimated nanoseconds. A head start is the work for a method's first turn.
"""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from issp_ocean.classical.exact.bitset import bitset_bytes, bitset_work, solve_by_bitset
from issp_ocean.classical.exact.budget import Budget, OutOfBudget, OutOfMemory, OutOfWork
from issp_ocean.classical.exact.few import best_of_few, few_work, has_tight_count, near_end
from issp_ocean.classical.exact.form import WORK_PER_INTERVAL, StandardForm
from issp_ocean.classical.exact.listing import Found
from issp_ocean.classical.exact.ranges import solve_by_ranges
from issp_ocean.classical.neighbourhoods.trades import are_clearly_clustered
from issp_ocean.classical.sides import BELOW, mirror, side_problem
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.toggles import toggles_of
from issp_ocean.classical.values import answer_of, span
from issp_ocean.common.integers import Bools
from issp_ocean.problem import Problem

# The gaps that coarse ranges keep at first, the factor from pass to pass, and the most. More gaps
# give a tighter bound, and the work grows in proportion.
_FIRST_GAPS, _MORE_GAPS, _MOST_GAPS = 2**10, 16, 2**18

# The numbers below only set head starts. A larger one lets its method finish sooner where it suits,
# and delays the other methods where it does not.
_BRIEF_WORK = 2e7  # enough for a dozen neighbourhoods, and too little to notice if it is wasted
# Listing small subsets goes first if it is estimated within this work, and may take so many times
# its estimate.
_QUICK_FEW, _FEW_OVERRUN = 2e9, 4
# Among more intervals than this, a close look at the ends would delay the start more than it helps.
_MOST_TO_EXAMINE = 20_000
_WORK_FOR_HALVES = 6e8  # enough for a few deals with the longest lists
# Listing small subsets within this work goes before random halves, which would save little.
_FEW_BEFORE_HALVES = 1e8
# A heuristic gets at most the work of a sure proof, divided by this. It may well find nothing.
_PROOF_PER_GUESS = 2
# Up to this many intervals, listing all totals is as quick as solving one large neighbourhood.
_MOST_TO_LIST_FIRST = 30
# Below this many intervals, listing all totals is quicker than reducing lattices.
_FEWEST_FOR_LATTICE = 36
# Up to this many intervals, meeting in the middle finishes within this work.
_FEW_TO_HALVE, _WORK_TO_HALVE = 44, 2e9
# Up to this many intervals in clusters, coarse ranges go first, with this work. Among more,
# neighbourhoods do better.
_MOST_FOR_CLUSTERS, _WORK_AMONG_CLUSTERS = 5000, 1e9

# The rates at which to try a bound on the number of subsets. More would tighten it a little.
_RATES = np.array([2, 4, 8, 16, 32])
_INTERVALS_PER_PASS = 32  # listing passes over the subsets about once for so many intervals

_Solver = Callable[[StandardForm, Budget], Found]


def has_count(state: SearchState) -> bool:
    """Return whether a better total is wanted, and the count of intervals is limited."""
    rules = state.problem.rules
    return state.needs_total and rules is not None and rules.limits_count


def has_quick_few(state: SearchState) -> bool:
    """Return whether the count is held near an end, and listing the small subsets is quick."""
    return state.needs_total and has_tight_count(state.problem) and _few_work(state) <= _QUICK_FEW


def _few_work(state: SearchState) -> float:
    """Return the estimated work of listing the small subsets, on the side where that is least."""
    is_worth_it = _MOST_TO_LIST_FIRST < _effective_count(state) <= _MOST_TO_EXAMINE
    if not is_worth_it and not has_tight_count(state.problem):
        return math.inf
    return min(few_work(near_end(state, side)) for side in state.open_sides)


def _bitset_work(state: SearchState) -> float:
    """Return the estimated work of listing every total in a bitset, on all open sides."""
    return sum(bitset_work(_form_of(state, side)) for side in state.open_sides)


def _form_of(state: SearchState, side: int) -> StandardForm:
    """Return the standard form of the totals on one side that would beat the incumbent."""
    view = side_problem(state.problem, side, state.closest[side])
    return StandardForm.of(view, state.least_better(side))


def work_for_neighbourhoods(state: SearchState) -> float:
    """Return the head start of the neighbourhood search, or 0 where listing is as quick."""
    if _has_clusters(state):
        return 0
    count = _effective_count(state)
    if count <= _MOST_TO_LIST_FIRST or has_quick_few(state):
        return 0
    return _BRIEF_WORK / 4 if count <= _FEW_TO_HALVE else _BRIEF_WORK


def work_for_lattice(state: SearchState) -> float:
    """Return the lattice search's head start, a small share of the work to list all totals."""
    count = _effective_count(state)
    if count < _FEWEST_FOR_LATTICE:
        return 0
    if count <= _FEW_TO_HALVE:
        return _BRIEF_WORK
    return min(10 * _BRIEF_WORK, _bitset_work(state) / _PROOF_PER_GUESS)


def work_for_few(state: SearchState) -> float:
    """Return the head start for listing small subsets, which lets it finish if that is quick."""
    if (work := _few_work(state)) > _QUICK_FEW:
        return 0
    is_short_listing = not has_count(state) and _effective_count(state) <= _FEW_TO_HALVE
    return 0 if is_short_listing and work > _BRIEF_WORK else _BRIEF_WORK + _FEW_OVERRUN * work


def work_for_halves(state: SearchState) -> float:
    """Return the head start of random halves, or 0 where other methods do better."""
    if _has_clusters(state):
        return 0
    count = _effective_count(state)
    is_near_an_end = count < len(state.problem) or has_tight_count(state.problem)
    if not is_near_an_end or count < _FEWEST_FOR_LATTICE:
        return 0
    if (work := _few_work(state)) <= _FEW_BEFORE_HALVES:
        return 0
    if count <= _FEW_TO_HALVE:
        return _BRIEF_WORK
    return min(_WORK_FOR_HALVES, min(work, _bitset_work(state)) / _PROOF_PER_GUESS)


def work_for_coarse(state: SearchState) -> float:
    """Return the head start of coarse ranges, which is large if the sizes come in clusters."""
    return _WORK_AMONG_CLUSTERS if _has_clusters(state) else 5 * _BRIEF_WORK


def work_for_ranges(state: SearchState) -> float:
    """Return the head start of merged ranges, which lets them finish on a small problem."""
    return _WORK_TO_HALVE if _effective_count(state) <= _FEW_TO_HALVE else _BRIEF_WORK


def _effective_count(state: SearchState) -> int:
    """Return how many intervals, with a target at half their sum, are as hard to list as these.

    Near an end that is far fewer than the problem has, since only a few of them fit in the distance
    to that end. A problem and its mirror image have the same effective count.
    """
    problem, bound = state.problem, state.bound
    if not _MOST_TO_LIST_FIRST < len(problem) <= _MOST_TO_EXAMINE:
        return len(problem)
    form = StandardForm.of(side_problem(problem, BELOW, bound), bound)
    toggles = toggles_of(problem, form.rest, np.arange(len(problem)))
    shares = abs(toggles.change(form.ends).astype(float)) / float(max(form.ceiling, 1))
    shares = shares[shares <= 1]
    # Each rate gives a Chernoff bound on how many subsets of half the shares add up to at most 1.
    logs = _RATES + np.log1p(np.exp(-np.outer(_RATES, shares))).sum(axis=1) / 2
    bits = logs.min() / math.log(2) + math.log2(1 + len(shares) / _INTERVALS_PER_PASS)
    return min(len(shares), round(2 * bits))


def _has_clusters(state: SearchState) -> bool:
    """Return whether the sizes come in clusters, in a problem of moderate length.

    A neighbourhood search gains slowly there, while coarse ranges lose almost nothing.
    """
    sizes = state.problem.lower
    if not _FEW_TO_HALVE < len(sizes) <= _MOST_FOR_CLUSTERS:
        return False
    return are_clearly_clustered(sizes)


def by_ranges(state: SearchState, budget: Budget) -> None:
    """Prove the closest total by listing all reachable totals as merged ranges."""
    _list_sides(state, budget, solve_by_ranges)


def by_bitset(state: SearchState, budget: Budget) -> None:
    """Prove the closest total by listing all reachable totals in a bitset."""
    _list_sides(state, budget, _bitset_if_it_can_end)


def with_any_count(state: SearchState, budget: Budget) -> None:
    """Bound the total by solving the relaxation that has no limit on the count.

    Listing the totals of each count is far slower, and the relaxation's answer often keeps the
    limit anyway.
    """

    def solve(form: StandardForm, budget: Budget) -> Found:
        form = dataclasses.replace(form, counts=None)
        if bitset_work(form) <= budget.work and bitset_bytes(form) <= budget.max_bytes:
            return _bitset_if_it_can_end(form, budget)
        return solve_by_ranges(form, budget)

    _list_sides(state, budget, solve)


class CoarseRanges:
    """This method bounds the total with ranges that keep only their widest gaps.

    Each pass keeps more gaps than the last, and ignores any limit on the count. Listing each count
    apart is far slower, so a pass is repeated with that limit only if its answer broke it.
    """

    def __init__(self) -> None:
        self._gaps, self._keeps_count, self._broke_count = _FIRST_GAPS, False, False

    def __call__(self, state: SearchState, budget: Budget) -> None:
        """Take a turn: run passes until the total is proven or the gaps reach their limit."""
        # With nearly as many gaps as half the units have totals, exact ranges would be as quick.
        half = min(_effective_count(state), 100) // 2
        most = 2**half // _MORE_GAPS**2
        if not state.max_gap:  # a max_gap lifts the cap, since 2 / max_gap gaps always meet it
            most = min(most, _MOST_GAPS)
        while state.needs_total and self._gaps <= most:
            _list_sides(state, budget, self._solve)
            self._keeps_count, self._broke_count = self._broke_count, False
            if not self._keeps_count:
                self._gaps *= _MORE_GAPS

    def _solve(self, form: StandardForm, budget: Budget) -> Found:
        counts = form.counts if self._keeps_count else None
        found = solve_by_ranges(dataclasses.replace(form, counts=counts), budget, self._gaps)
        if found.selected is not None and not _keeps_rules(form.problem, found.selected):
            self._broke_count = True
        return found


def by_few(state: SearchState, budget: Budget) -> None:
    """Prove the closest total near an end, by matching small subsets of toggles."""
    _on_each_side(state, budget, _list_few)


def _list_few(state: SearchState, side: int, budget: Budget) -> None:
    """Look on one side for a few toggles that beat the incumbent, and update the bound."""
    budget.spend(len(state.problem) * WORK_PER_INTERVAL)
    near, least = near_end(state, side), state.least_better(side)
    if (work := few_work(near)) == math.inf:
        return
    budget.expect(work)
    limit = mirror(side, state.closest[side])
    enough = near.needed if state.any_total else near.needed + limit - least
    selected = best_of_few(near, enough, budget)
    if selected is None:
        state.rule_out(side, mirror(side, least - 1))
        return
    state.keep(answer_of(state.problem, selected))
    if not state.any_total:
        reached = max(mirror(side, end) for end in span(state.problem, selected))
        state.rule_out(side, mirror(side, min(limit, reached)))


def _bitset_if_it_can_end(form: StandardForm, budget: Budget) -> Found:
    """Run the bitset method to its end, or raise at once if the budget is too small."""
    budget.expect(bitset_work(form), bitset_bytes(form))
    return solve_by_bitset(form, budget.with_work(math.inf))


def _list_sides(state: SearchState, budget: Budget, solve: _Solver) -> None:
    _on_each_side(state, budget, functools.partial(_list_side, solve))


def _list_side(solve: _Solver, state: SearchState, side: int, budget: Budget) -> None:
    """Solve one side of the target, keep the answer if it is valid, and update the bound."""
    problem = state.problem
    while side in state.open_sides:
        budget.spend(len(problem) * WORK_PER_INTERVAL)
        form = _form_of(state, side)
        selected, bound = solve(form, budget)
        if selected is not None and _keeps_rules(problem, selected):
            state.keep(answer_of(problem, selected))
        if bound is not None:
            state.rule_out(side, mirror(side, form.floor + bound))
            return
        # The window is empty. If it ran down from the highest total, an answer may lie below it.
        state.rule_out(side, mirror(side, form.floor - 1) if form.origin else None)


def _keeps_rules(problem: Problem, selected: Bools) -> bool:
    return not problem.rules or bool(problem.rules.hold(selected[None])[0])


def _on_each_side(
    state: SearchState, budget: Budget, method: Callable[[SearchState, int, Budget], None]
) -> None:
    """Run a method on each side of the target that may hold a better total.

    Each side gets all of the budget's work, so that a hard side does not hold up the other.
    """
    stops: list[OutOfBudget] = []
    start = budget.work
    for side in state.open_sides:
        if state.needs_total and side in state.open_sides:
            budget.work = start
            try:
                method(state, side, budget)
            except (OutOfWork, OutOfMemory) as stop:
                # The traceback would keep the method's tables in memory.
                stops.append(stop.with_traceback(None))
    if stops:
        raise OutOfWork if any(isinstance(stop, OutOfWork) for stop in stops) else OutOfMemory
