"""What a solver knows so far: its best answer, and what is proven about better ones."""

import copy
import time
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from issp_ocean.errors import NoSolutionError
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import only_cost_matters
from issp_ocean.selection.bounds import quick_bound
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.reduction import Reduction, reduce, why_infeasible
from issp_ocean.selection.sides import SIDES, facing
from issp_ocean.selection.values import Answer, Span, answer_of, rank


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
    def open_sides(self) -> list[int]:
        """The sides that may hold a better total."""
        if self.is_feasible and only_cost_matters(self.problem):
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
        if only_cost_matters(self.problem):
            return self.totals_within(self.miss)
        return self.bound, self.bound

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
            raise _infeasible(self.reduction.original)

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


def begin(original: Problem, max_gap: Fraction = Fraction(0)) -> Standing:
    """The greedy start and the quick bounds.

    Raises:
        NoSolutionError: If they show that there is no answer.
    """
    started = time.monotonic()
    reduction = reduce(original)
    problem = reduction.problem
    starts = {side: greedy(facing(problem, side)) for side in SIDES[problem.sense]}
    answers = {side: answer_of(problem, x) for side, x in starts.items() if x is not None}
    if not answers:
        raise _infeasible(original)
    best = min(answers.values(), key=lambda answer: rank(problem, answer))
    standing = Standing(reduction, best, dict.fromkeys(answers, 0), None, max_gap, started)
    for side in standing.open_sides:
        view = facing(problem, side)
        standing.rule_out(side, view.target - quick_bound(view))
    standing.record()
    return standing


def _infeasible(problem: Problem) -> NoSolutionError:
    return NoSolutionError(f"there is no feasible answer: {why_infeasible(problem)}", proven=True)
