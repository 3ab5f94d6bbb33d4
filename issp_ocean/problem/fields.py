"""What a problem holds. Judging and describing one need no more than this."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from issp_ocean.common.decimals import EXACT, in_units
from issp_ocean.common.integers import Bools, Ints, exact_sum
from issp_ocean.problem import grid
from issp_ocean.problem.costs import Costs
from issp_ocean.problem.distance import Distance
from issp_ocean.problem.lots import (
    Lots,
)
from issp_ocean.problem.rules import Labels, Rules


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ProblemFields:
    """The checked numbers of a :class:`Problem`, and what follows from them."""

    lower: Ints
    upper: Ints
    target: int
    names: tuple[str | int, ...] | None
    step: Decimal
    rounded: bool
    prefix: str
    # The defaults also complete a problem that an earlier release pickled.
    sense: str = "at_most"
    tolerance: float | None = None  # a whole number, or infinite
    required: Bools | None = None
    group: Labels | None = None
    min_count: int | None = None
    max_count: int | None = None
    # What the package itself works from.
    rules: Rules | None = None
    costs: Costs | None = None
    given_target: Decimal | None = None  # see grid.Aim
    given_tolerance: Decimal | None = None
    lots: Lots | None = None
    has_step: bool = False  # one was given, even if that is 1, so numbers may be rounded to it

    def in_units(self, count: int) -> int | Decimal:
        """A value or a total in the original units: ``count`` times the step, exactly.

        Examples:
            >>> issp.Problem([0.5], [0.75], 1, step=0.01).in_units(75)
            Decimal('0.75')
        """
        return in_units(int(count), self.step)

    @property
    def target_amount(self) -> int | Decimal:
        """The target in the original units, after any rounding to the step."""
        return self.in_units(self.target)

    @cached_property
    def fixed_cost(self) -> tuple[int | Decimal, ...] | None:
        """The cost of selecting each interval, if it was given."""
        if self.costs is None or "fixed_cost" not in self.costs.given:
            return None
        return tuple(map(self.costs.in_units, self.costs.fixed.tolist()))

    @cached_property
    def unit_cost(self) -> tuple[int | Decimal, ...] | None:
        """The cost of one original unit of each interval's value, if it was given."""
        if self.costs is None or "unit_cost" not in self.costs.given:
            return None
        per_step = map(self.costs.in_units, self.costs.per_step.tolist())
        return tuple(x if self.step == 1 else EXACT.divide(x, self.step) for x in per_step)

    @cached_property
    def allowed(self) -> tuple[float, float]:
        """The least and the greatest feasible total, in steps. An open end is infinite."""
        least, greatest = -math.inf, math.inf
        if self.tolerance == math.inf:  # as far as any total goes
            least = min(self.target, exact_sum(self.lower.clip(max=0)))
            greatest = max(self.target, exact_sum(self.upper.clip(min=0)))
        elif self.given_tolerance is not None:
            least, greatest = grid.steps_within(exact_target(self), self.given_tolerance, self.step)
        elif self.tolerance is not None:
            least, greatest = self.target - self.tolerance, self.target + self.tolerance
        return (
            self.target if self.sense == "at_least" else least,
            self.target if self.sense == "at_most" else greatest,
        )

    @cached_property
    def distance(self) -> Distance:
        """The order of totals by how close they are to the target as it was given."""
        given = self.given_target if self.sense == "nearest" else None
        return Distance.to(self.target, given, self.step)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in self.lower, self.upper, self.required:
            if array is not None:
                array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.lower)


def exact_target(problem: ProblemFields) -> int | Decimal:
    """In the user's units, the target that totals are judged against."""
    return problem.target_amount if problem.given_target is None else problem.given_target


def exact_tolerance(problem: ProblemFields) -> Decimal | None:
    if problem.tolerance is None or problem.given_tolerance is not None:
        return problem.given_tolerance
    if problem.tolerance == math.inf:
        return Decimal("Infinity")
    return Decimal(problem.in_units(int(problem.tolerance)))


def is_plain(problem: ProblemFields) -> bool:
    """Whether there is no rule, no cost and no negative number."""
    has_extras = problem.rules or problem.costs or problem.tolerance is not None
    is_positive = min(problem.target, problem.lower.min(initial=0)) >= 0
    return bool(problem.sense == "at_most" and not has_extras and is_positive)


def only_cost_matters(problem: ProblemFields) -> bool:
    """Whether every feasible total is as good as any other."""
    return problem.costs is not None and problem.tolerance is not None


def shortfall_of(problem: ProblemFields) -> Distance:
    """How far a total is from those that leave only the cost to improve."""
    if only_cost_matters(problem):
        least, greatest = problem.allowed
        return Distance(1, int(least), int(greatest))
    return problem.distance
