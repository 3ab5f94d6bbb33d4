"""What a solver knows so far: its best answer, and what is proven about better ones."""

import copy
import time
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from issp_ocean.integers import Bools
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters
from issp_ocean.selection.bounds import quick_bound
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.prices import Prices, find_prices
from issp_ocean.selection.reduction import Reduction, infeasible, reduce
from issp_ocean.selection.sides import SIDES, facing
from issp_ocean.selection.values import Answer, Span, answer_of, is_on_allowed_side, rank


class Progress(NamedTuple):
    """The state of a search: seconds and sampler calls so far, the best total, and the bound."""

    seconds: float
    calls: int
    total: int
    upper_bound: int


@dataclass
class Standing:
    """The best answer to the reduced problem may still be outside the tolerance."""

    reduction: Reduction
    best: Answer
    # For each side that may hold a feasible total: no total there is closer than this.
    least_miss: dict[int, int]
    cost_bound: int | None = None  # the best answer costs no less
    max_gap: Fraction = Fraction(0)
    started: float = 0
    calls: int = 0
    history: list[Progress] = field(default_factory=list)
    prices: Prices | None = None
    enough: int | None = None  # a miss that leaves only the cost to improve, if not only the least

    @property
    def problem(self) -> Problem:
        return self.reduction.problem

    @property
    def miss(self) -> int:
        return abs(self.best.total - self.problem.target)

    @property
    def is_feasible(self) -> bool:
        return self.problem.tolerance is None or self.miss <= self.problem.tolerance

    @property
    def bound(self) -> int:
        """The total closest to the target that is not ruled out."""
        side = min(self.least_miss, key=self.least_miss.__getitem__)
        is_reached = self.miss == self.least_miss[side]
        return self.best.total if is_reached else self.problem.target + side * self.least_miss[side]

    @property
    def cost_bound_amount(self) -> int | Decimal | None:
        costs = self.problem.costs
        return costs.in_units(self.cost_bound) if costs and self.cost_bound is not None else None

    @property
    def open_sides(self) -> list[int]:
        """The sides that may hold a better total."""
        if self.enough is not None and self.miss <= self.enough:
            return []
        return [side for side, miss in self.least_miss.items() if miss < self.miss]

    @property
    def needs_total(self) -> bool:
        """Whether it is worth looking for a better total."""
        return bool(self.open_sides) and not self.is_solved

    @property
    def is_solved(self) -> bool:
        """Whether the best answer is proven, or proven to be within ``max_gap``."""
        gap = self.miss - min(self.least_miss.values())
        if self.open_sides and not (self.is_feasible and self._is_small(gap, self.bound)):
            return False
        if self.problem.costs is None or self.cost_bound is None:
            return self.problem.costs is None
        return self._is_small(self.best.cost - self.cost_bound, self.cost_bound)

    def _is_small(self, gap: int, bound: int) -> bool:
        return gap * self.max_gap.denominator <= self.max_gap.numerator * abs(bound)

    def totals_within(self, miss: int) -> Span:
        """The feasible totals, not yet ruled out, that are at most this far from the target."""
        if self.problem.tolerance is not None:
            miss = min(miss, self.problem.tolerance)
        ends = [
            self.problem.target + side * distance
            for side, least in self.least_miss.items()
            if least <= miss
            for distance in (least, miss)
        ]
        return min(ends), max(ends)

    def goal(self) -> Span:
        """The totals that would leave nothing but the cost to improve."""
        return (self.bound,) * 2 if self.enough is None else self.totals_within(self.enough)

    def as_good(self) -> Span:
        """The totals that the best answer's own total may turn out to be."""
        return self.totals_within(self.miss if self.enough is None else self.enough)

    def keep(self, answer: Answer | None) -> bool:
        """Take an answer if it is better than the best."""
        if answer is None or rank(self.problem, answer) >= rank(self.problem, self.best):
            return False
        self.best = answer
        self.record()
        return True

    def rule_out(self, side: int, miss: int | None) -> None:
        """Note that no total on a side is closer than ``miss``, or that it has none at all.

        Raises:
            NoSolutionError: If that leaves no feasible total.
        """
        tolerance = self.problem.tolerance
        if miss is None or (tolerance is not None and miss > tolerance):
            del self.least_miss[side]
        else:
            self.least_miss[side] = max(miss, self.least_miss[side])
        if not self.least_miss:
            raise infeasible(self.reduction.original)

    def raise_cost_bound(self, cost: int) -> None:
        self.cost_bound = cost if self.cost_bound is None else max(cost, self.cost_bound)

    def reprice(self) -> bool:
        """Bound the cost for the totals that are left. True if the prices give a better answer."""
        if self.problem.costs is None:
            return False
        is_new = False
        if self.prices is None or self.prices.goal != self.as_good():
            self.prices = find_prices(self.problem, self.as_good())
            is_new = self.keep(_best_of(self.problem, self.prices.starts))
        self.raise_cost_bound(self.prices.cost_at(0))
        return is_new

    def progress(self) -> Progress:
        return Progress(time.monotonic() - self.started, self.calls, self.best.total, self.bound)

    def record(self) -> None:
        if self.is_feasible:
            self.history.append(self.progress())

    def copy(self) -> "Standing":
        """A standing to work on without changing this one."""
        other = copy.copy(self)
        other.least_miss, other.history = dict(self.least_miss), []
        return other


def begin(
    original: Problem, max_gap: Fraction = Fraction(0), enough: int | None = None
) -> Standing:
    """The start and the quick bounds.

    Raises:
        NoSolutionError: If they show that there is no answer.
    """
    started = time.monotonic()
    reduction = reduce(original)
    problem, prices, best = reduction.problem, None, None
    if problem.rules and problem.rules.fewest > problem.rules.most:
        raise infeasible(original)
    if problem.costs:
        least, greatest = problem.allowed if only_cost_matters(problem) else (problem.target,) * 2
        prices = find_prices(problem, (int(least), int(greatest)))
        best = _best_of(problem, prices.starts)
    sides = SIDES[problem.sense]
    if best is None or rank(problem, best)[0]:
        starts = {side: x for side in sides if (x := greedy(facing(problem, side))) is not None}
        best, sides = (
            _best_of(problem, [*starts.values(), *(prices.starts if prices else [])]),
            list(starts),
        )
    if best is None:
        raise infeasible(original)
    standing = Standing(reduction, best, dict.fromkeys(sides, 0), None, max_gap, started)
    standing.prices, standing.enough = prices, problem.tolerance if problem.costs else enough
    for side in standing.open_sides:
        view = facing(problem, side)
        standing.rule_out(side, view.target - quick_bound(view))
    standing.record()
    standing.reprice()
    return standing


def _best_of(problem: Problem, selections: list[Bools]) -> Answer | None:
    answers = (answer_of(problem, selected) for selected in selections)
    allowed = (answer for answer in answers if is_on_allowed_side(problem, answer.total))
    return min(allowed, key=lambda answer: rank(problem, answer), default=None)
