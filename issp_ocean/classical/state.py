"""The search state holds what a solver knows: its incumbent, and bounds on any better answer."""

import copy
import time
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from issp_ocean.classical.bounds import quick_bound
from issp_ocean.classical.greedy import greedy, topped_up
from issp_ocean.classical.prices import Prices, find_prices
from issp_ocean.classical.reduction import Reduction, infeasible, reduce
from issp_ocean.classical.sides import ABOVE, BELOW, SIDES, mirror, side_problem
from issp_ocean.classical.values import Answer, Span, answer_of, fill, is_on_allowed_side, rank
from issp_ocean.common.decimals import plain
from issp_ocean.common.integers import Bools
from issp_ocean.errors import NoSolutionError
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters, shortfall_of
from issp_ocean.problem.solution import Progress, Solution

if TYPE_CHECKING:
    import dimod


@dataclass
class SearchState:
    """The search state holds a solver's incumbent and its dual bounds.

    Answers are ranked by the distance of their totals from the target, and then by cost.

    Attributes:
        reduction: The original problem, and the presolved one that the other fields refer to.
        incumbent: The best answer so far. It keeps the rules, but may be outside the tolerance.
        closest: For each side of the target that may have a feasible total, the closest total there
            that is not ruled out.
        cost_bound: A lower bound on the best answer's cost, or None if there is none yet.
        max_gap: The relative gap within which the problem counts as solved.
        started: The reading of ``time.monotonic`` when the solver started.
        calls: The calls to the sampler so far.
        history: An entry for each feasible incumbent so far.
        prices: The Lagrange multipliers behind the bound on the cost, if there are costs.
        any_total: Whether every feasible total is as good as any other.
        near_ends: For each side, the last result of ``exact.few.near_end``, after the span of the
            totals that it is for. Several exact methods ask for the same result in a row.
    """

    reduction: Reduction
    incumbent: Answer
    closest: dict[int, int]
    cost_bound: int | None = None
    max_gap: Fraction = Fraction(0)
    started: float = 0
    calls: int = 0
    history: list[Progress] = field(default_factory=list)
    prices: Prices | None = None
    any_total: bool = False
    near_ends: dict[int, tuple[Span, Any]] = field(default_factory=dict, init=False)

    @property
    def problem(self) -> Problem:
        """This is the presolved problem."""
        return self.reduction.problem

    @property
    def miss(self) -> int:
        """This is the distance of the incumbent's total from the target."""
        return self.problem.distance.of(self.incumbent.total)

    @property
    def is_feasible(self) -> bool:
        """This is true if the incumbent's total is within the tolerance."""
        return self._is_allowed(self.incumbent.total)

    @property
    def bound(self) -> int:
        """This is the total closest to the target that is not ruled out."""
        distance = self.problem.distance
        closest = min(self.closest.values(), key=distance.of)
        return self.incumbent.total if distance.of(closest) == self.miss else closest

    @property
    def cost_bound_amount(self) -> int | Decimal | None:
        """This is the bound on the cost in the user's units, or None if there is none."""
        costs = self.problem.costs
        return costs.in_units(self.cost_bound) if costs and self.cost_bound is not None else None

    @property
    def open_sides(self) -> list[int]:
        """These are the sides of the target that may hold a better total than the incumbent's."""
        if self.any_total and self.is_feasible:
            return []
        distance, miss = self.problem.distance, self.miss
        return [side for side, total in self.closest.items() if distance.of(total) < miss]

    @property
    def needs_total(self) -> bool:
        """This is true while it is worth looking for a better total."""
        return bool(self.open_sides) and not self.is_solved

    @property
    def is_solved(self) -> bool:
        """This is true once the incumbent is proven to be the best, or within ``max_gap`` of it."""
        if self.open_sides:
            gap = self.problem.distance.steps_between(self.incumbent.total, self.bound)
            if not (self.is_feasible and self._is_small(gap, self.bound)):
                return False
        if self.problem.costs is None or self.cost_bound is None:
            return self.problem.costs is None
        return self._is_small(self.incumbent.cost - self.cost_bound, self.cost_bound)

    def _is_small(self, gap: int, bound: int) -> bool:
        """Return whether a gap is at most ``max_gap`` times its bound."""
        return gap * self.max_gap.denominator <= self.max_gap.numerator * abs(bound)

    def _is_allowed(self, total: int) -> bool:
        least, greatest = self.problem.allowed
        return least <= total <= greatest

    def totals_within(self, miss: int) -> Span:
        """Return the span of the feasible totals within this distance that are not ruled out."""
        (low, high), (least, greatest) = self.problem.distance.within(miss), self.problem.allowed
        furthest = {BELOW: int(max(low, least)), ABOVE: int(min(high, greatest))}
        ends = [
            end
            for side, closest in self.closest.items()
            if low <= closest <= high
            for end in (closest, furthest[side])
        ]
        return min(ends), max(ends)

    def least_better(self, side: int) -> int:
        """Return the least total of an open side's ``at_most`` problem that beats the incumbent."""
        return min(mirror(side, end) for end in self.totals_within(self.miss - 1))

    def share_of_gap(self, halvings: int) -> Span:
        """Return the totals nearest the bound, in a gap to the incumbent halved so many times."""
        least_miss = self.problem.distance.of(self.bound)
        return self.totals_within(least_miss + (max(0, self.miss - 1 - least_miss) >> halvings))

    def goal(self) -> Span:
        """Return the span of the totals that would leave only the cost to improve."""
        return self.as_good() if self.any_total else (self.bound, self.bound)

    def as_good(self) -> Span:
        """Return the span of the totals that the best answer may turn out to have."""
        if not self.any_total:
            return self.totals_within(self.miss)
        return self.totals_within(
            max(self.problem.distance.of(int(x)) for x in self.problem.allowed)
        )

    def keep(self, answer: Answer | None) -> bool:
        """Make an answer the incumbent if it is better, and return whether it was."""
        if answer is None or rank(self.problem, answer) >= rank(self.problem, self.incumbent):
            return False
        self.incumbent = answer
        self.record()
        return True

    def rule_out(self, side: int, closest: int | None) -> None:
        """Record that no total on a side is closer than ``closest``, or none exists if it is None.

        Raises:
            NoSolutionError: If that leaves no feasible total.
        """
        if closest is not None:
            further = min if side == BELOW else max
            closest = self.closest[side] = further(closest, self.closest[side])
        if closest is None or not self._is_allowed(closest):
            del self.closest[side]
        if not self.closest:
            raise infeasible(self.reduction.original)

    def rule_out_closer_than(self, bound: int) -> None:
        """Record that no total on either side is closer to the target than this one."""
        if miss := self.problem.distance.of(bound):
            low, high = self.problem.distance.within(miss - 1)
            for side in list(self.closest):
                self.rule_out(side, low - 1 if side == BELOW else high + 1)

    def raise_cost_bound(self, cost: int) -> None:
        """Record a lower bound on the cost, unless a higher one is known."""
        self.cost_bound = cost if self.cost_bound is None else max(cost, self.cost_bound)

    def reprice(self) -> bool:
        """Update the Lagrangian bound on the cost, for the totals that are still possible.

        Returns:
            Whether the new multipliers also gave a better incumbent.
        """
        if self.problem.costs is None:
            return False
        is_new = False
        if self.prices is None or self.prices.goal != self.as_good():
            self.prices = find_prices(self.problem, self.as_good())
            is_new = self.keep(_best_of(self.problem, self.prices.starts))
        self.raise_cost_bound(self.prices.cost_at(0))
        return is_new

    def progress(self) -> Progress:
        """Return the time, the calls, the total and the bound as they are now."""
        return Progress(
            time.monotonic() - self.started, self.calls, self.incumbent.total, self.bound
        )

    def record(self) -> None:
        """Add an entry to the history, if the incumbent is feasible."""
        if self.is_feasible:
            self.history.append(self.progress())

    def copy(self) -> "SearchState":
        """Return a copy with an empty history, which can change without changing this state."""
        other = copy.copy(self)
        other.closest, other.history, other.near_ends = dict(self.closest), [], {}
        return other


def begin(
    original: Problem, max_gap: Fraction = Fraction(0), any_total: bool = False
) -> SearchState:
    """Return the first search state of a problem, with a greedy incumbent and quick bounds.

    Raises:
        NoSolutionError: If those show that there is no answer.
    """
    started = time.monotonic()
    reduction = reduce(original)
    problem, prices, best = reduction.problem, None, None
    if problem.rules and problem.rules.fewest > problem.rules.most:
        raise infeasible(original)
    if problem.costs:
        prices = find_prices(problem, shortfall_of(problem).within(0))
        best = _best_of(problem, prices.starts)
    sides = SIDES[problem.sense]
    if best is None or rank(problem, best)[0]:
        starts = {
            side: x
            for side in sides
            if (x := greedy(side_problem(problem, side, problem.target))) is not None
        }
        selections, sides = list(starts.values()), list(starts)
        if prices:
            filled = topped_up(problem, prices.starts[0], prices.reduced, prices.goal[1])
            selections += [*prices.starts, filled]
        best = _best_of(problem, selections)
    if best is None:
        raise infeasible(original)
    state = SearchState(
        reduction, best, dict.fromkeys(sides, problem.target), None, max_gap, started
    )
    state.prices, state.any_total = prices, any_total or only_cost_matters(problem)
    for side in state.open_sides:
        state.rule_out(side, mirror(side, quick_bound(side_problem(problem, side, problem.target))))
    state.record()
    state.reprice()
    return state


def _best_of(problem: Problem, selections: list[Bools]) -> Answer | None:
    """Return the best answer of these selections on an allowed side of the target, or None."""
    answers = (answer_of(problem, selected) for selected in selections)
    allowed = (answer for answer in answers if is_on_allowed_side(problem, answer.total))
    return min(allowed, key=lambda answer: rank(problem, answer), default=None)


def solution_so_far(
    state: SearchState,
    found_by: str,
    sampler: str | None = None,
    sampleset: "dimod.SampleSet | None" = None,
) -> Solution | None:
    """Return the incumbent as a solution, or None if it is not feasible.

    If a sampler was used, ``sampler`` is its name and ``sampleset`` holds its samples.
    """
    if not state.is_feasible:
        return None
    problem, best = state.problem, state.incumbent
    values = fill(problem, best.selected) if best.values is None else best.values
    return Solution(
        state.reduction.original,
        state.reduction.expand(values),  # type: ignore[arg-type]
        state.bound,
        found_by,
        sampler,
        state.calls,
        sampleset,
        (*state.history, state.progress()),
        state.cost_bound_amount,
    )


def solution_of(
    state: SearchState,
    found_by: str,
    sampler: str | None = None,
    sampleset: "dimod.SampleSet | None" = None,
) -> Solution:
    """Return the incumbent as a solution at the end of a search, or raise ``NoSolutionError``."""
    if solution := solution_so_far(state, found_by, sampler, sampleset):
        return solution
    closest = plain(state.problem.in_units(state.incumbent.total))
    raise NoSolutionError(
        f"found no total within the tolerance, but there may be one; the closest was {closest}",
        proven=False,
    )


def status_of(state: SearchState) -> tuple[str, str]:
    """Return what a progress bar shows: the word for its steps, and the incumbent and bound."""
    return "calls" if state.calls else "steps", _figures(state)


def _figures(state: SearchState) -> str:
    problem = state.problem
    if problem.costs and state.cost_bound is not None and not state.open_sides:
        cost, bound = map(problem.costs.in_units, (state.incumbent.cost, state.cost_bound))
        return f"cost {plain(cost)}, bound {plain(bound)}"
    total, bound = map(problem.in_units, (state.incumbent.total, state.bound))
    return f"total {plain(total)}, bound {plain(bound)}"
