"""The Interval Subset Sum Problem, with its rules and costs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from issp_ocean.common.decimals import Number, in_units, plain
from issp_ocean.common.integers import Ints
from issp_ocean.errors import (
    InputError,
    InputWarning,
    IntervalError,
    check_choice,
    refuse_polynomial,
    warn,
)
from issp_ocean.problem import grid
from issp_ocean.problem.columns import as_array, to_names, unzip
from issp_ocean.problem.copies import in_lots, replace
from issp_ocean.problem.costs import to_costs
from issp_ocean.problem.feasible import to_answer
from issp_ocean.problem.fields import ProblemFields, exact_target, exact_tolerance
from issp_ocean.problem.lots import (
    count_multiples,
)
from issp_ocean.problem.rules import rule_fields
from issp_ocean.problem.words import rules_in_words

DEFAULT_PREFIX = "issp"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem(ProblemFields):
    """Take 0 or an integer from each interval, for the largest sum of at most ``target``.

    The keywords from ``sense`` on add rules and costs. The best answer is the one closest to the
    target, and of those the cheapest. Given both a tolerance and costs, every total within the
    tolerance is as good as any other, and the cheapest answer is the best.

    A problem is immutable, hashable and picklable. **Arguments are in your own units, and the
    attributes** ``lower``, ``upper``, ``target`` **and** ``tolerance`` **count whole steps**, as
    do all models and solutions. ``target_amount`` is the target in your units.

    Args:
        lower: The least value of each interval when it is selected: a list, tuple, range, array
            or column. Numbers may be negative.
        upper: The greatest value of each interval.
        target: What the values should add up to.
        names: A distinct string or integer for each interval.
        step: The unit of the values, for numbers with decimals, or ``"auto"`` for their finest
            decimal place. Lowers round up to a multiple of it, uppers and the tolerance down,
            and the target toward its allowed side, so every answer is feasible for the numbers as
            given. If that changes anything, there is an :class:`InputWarning` and ``rounded`` is
            true. Totals are still judged against the target and the tolerance as you gave them.
            With no step, all numbers but the costs must be whole.
        prefix: The start of every variable label, so that two problems can share one model.
        sense: Where the total may be: ``"at_most"`` the target, ``"at_least"`` the target, or
            ``"nearest"`` to it on either side.
        tolerance: A total further than this from the target is infeasible. With ``math.inf``,
            any total on the allowed side will do, so the cost alone decides, as in a knapsack.
        required: For each interval, whether it must be selected.
        group: For each interval, a label or None. At most one of a group is selected, and
            exactly one if any of its members is required.
        min_count, max_count: How many intervals are selected.
        fixed_cost: The cost of selecting an interval: one number, or one for each.
        unit_cost: The cost of each unit of its value. Costs may be negative or have decimals,
            are kept exactly, and do not depend on the step.

    Raises:
        InputError: Naming the interval and the cause. Numbers run to ±(2^62 - 1) steps.

    Examples:
        >>> issp.Problem([18, 17, 21], [19, 17, 22], 40)
        <Problem: 3 intervals, target 40>
        >>> issp.Problem([0.5, 1.25], [0.75, 2], 2.1, step="0.01").upper.tolist()
        [75, 200]
        >>> issp.Problem([5, -2, 7], [5, -2, 7], 3, sense="nearest", max_count=2)
        <Problem: 3 intervals, target 3; nearest to the target, at most 2 selected>
    """

    def __init__(
        self,
        lower: Iterable[Number],
        upper: Iterable[Number],
        target: Number,
        names: Iterable[str | int] | None = None,
        *,
        step: Number | str | None = None,
        prefix: str = DEFAULT_PREFIX,
        sense: str = "at_most",
        tolerance: Number | None = None,
        required: Iterable[bool] | None = None,
        group: Iterable[str | int | None] | None = None,
        min_count: int | None = None,
        max_count: int | None = None,
        fixed_cost: Number | Iterable[Number] | None = None,
        unit_cost: Number | Iterable[Number] | None = None,
    ) -> None:
        if not isinstance(prefix, str) or not prefix:
            raise InputError(f"prefix must be a non-empty string, not {prefix!r}")
        check_choice("sense", sense, grid.SENSES)
        lows = as_array(lower, "lower")
        highs = lows if upper is lower else as_array(upper, "upper")  # as in plain subset sum
        if len(lows) != len(highs):
            raise InputError(f"lower and upper differ in length: {len(lows)} and {len(highs)}")
        labels = None if names is None else to_names(names, len(lows))
        numbers = {"target": grid.to_number(target, "target")}
        reach = grid.to_tolerance(tolerance)
        if reach is not None and reach.is_finite():
            numbers["tolerance"] = reach
        try:
            unit, low, high = grid.count_bounds(lows, highs, numbers, step)
            aim, off_step = grid.count_aim(numbers["target"], reach, sense, unit)
            emptied = np.flatnonzero(grid.emptied_by_rounding(low, high))
            low.steps[emptied] = high.steps[emptied] = 0
            state = rule_fields(len(lows), required, group, min_count, max_count)
            state["costs"] = to_costs(fixed_cost, unit_cost, low.steps, high.steps, unit)
            changed = int(low.rounded.sum() + high.rounded.sum()) + off_step
            state |= {"lower": low.steps, "upper": high.steps, "names": labels, "prefix": prefix}
            state |= vars(aim) | {"sense": sense, "has_step": step is not None}
            self.__setstate__(state | {"step": unit, "rounded": changed > 0})
            _refuse_if_needed(self, emptied)
        except IntervalError as error:
            name = labels[error.index] if labels else None
            raise IntervalError(error.index, error.field, error.cause, name) from None
        if changed:
            warn(grid.rounding_note(changed, unit, emptied.tolist(), labels), InputWarning)

    @classmethod
    def from_intervals(
        cls,
        intervals: Iterable[Iterable[Number]],
        target: Number,
        names: Iterable[str | int] | None = None,
        **keywords: Any,
    ) -> Self:
        """Make a problem from ``(lower, upper)`` pairs. The keywords are those of the class.

        Examples:
            >>> issp.Problem.from_intervals([(18, 19), (17, 17)], 36).lower.tolist()
            [18, 17]
        """
        return cls(*unzip(intervals), target, names, **keywords)

    @classmethod
    def from_lots(
        cls,
        lower: Iterable[Number],
        upper: Iterable[Number],
        lot: Number | Iterable[Number],
        target: Number,
        names: Iterable[str | int] | None = None,
        lot_cost: Number | Iterable[Number] | None = None,
        **keywords: Any,
    ) -> Self:
        """Make a problem in which each item takes 0, or a multiple of its lot within its bounds.

        It is an ordinary problem, with a group of points for each item. An item whose lot is the
        step stays one interval. A solution prints each item once, and has its ``lots``.

        Args:
            lower, upper: The least and the most of each item, as amounts.
            lot: The size of a lot: one number, or one for each item.
            target, names, **keywords: As for the class, with rules and costs for each item.
            lot_cost: The cost of each lot, besides any other costs.

        Raises:
            InputError: Also if an item holds no multiple, or there would be over 2 million rows.

        Examples:
            >>> order = issp.Problem.from_lots([6, 10], [30, 50], [6, 10], 44, ["eggs", "rolls"])
            >>> issp.solve_exact(order).lots
            {'eggs': 4, 'rolls': 2}
        """
        aims = [grid.to_number(target, "target"), grid.to_tolerance(keywords.get("tolerance"))]
        finite = [number for number in aims if number is not None and number.is_finite()]
        multiples = count_multiples(lower, upper, lot, keywords.get("step"), finite)
        if keywords.get("step") is not None:
            keywords["step"] = multiples.step
        ends = (
            [in_units(count, multiples.step) for count in (counts * multiples.sizes).tolist()]
            for counts in (multiples.fewest, multiples.most)
        )
        return in_lots(cls(next(ends), next(ends), target, names, **keywords), multiples, lot_cost)

    def with_target(self, target: Number) -> Self:
        """The same problem with another target, in your own units, like ``target_amount``.

        Examples:
            >>> problem = issp.Problem([0.5], [0.75], 2.1, step=0.01)
            >>> problem.target, problem.with_target(problem.target_amount - 1).target
            (210, 110)
        """
        number = grid.to_number(target, "target")
        may_round = self.has_step or self.step != 1 or self.rounded
        if number != number.to_integral_value() and not may_round:
            raise grid.step_needed({}, {"target": number})
        aim, _ = grid.count_aim(number, exact_tolerance(self), self.sense, self.step)
        is_rounded = self.in_units(aim.target) != number
        if is_rounded:
            warn(grid.rounding_note(1, self.step, [], None), InputWarning)
        return replace(self, **vars(aim), rounded=self.rounded or is_rounded)

    def is_feasible(self, values: Iterable[int], selected: Iterable[bool] | None = None) -> bool:
        """Whether the values, in steps, keep every rule. This is worked out in exact integers.

        An interval that holds 0 may be selected at that value. Unless ``selected`` says which
        are, it is enough that some choice of them keeps the rules.

        Examples:
            >>> problem = issp.Problem([2, 3], [4, 5], 6)
            >>> problem.is_feasible([0, 5]), problem.is_feasible([1, 5])
            (True, False)
        """
        return to_answer(self, values, selected) is not None

    def _key(self) -> tuple[object, ...]:
        arrays = [
            None if x is None else x.tobytes() for x in (self.lower, self.upper, self.required)
        ]
        basics = self.target, self.names, self.step, self.rounded, self.prefix
        rules = self.sense, self.tolerance, self.group, self.min_count, self.max_count
        given = self.given_target, self.given_tolerance
        return *arrays, *basics, *rules, *given, self.lots, self.fixed_cost, self.unit_cost

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        step = "" if self.step == 1 else f", step {self.step:f}"
        rules = f"; {words}" if (words := rules_in_words(self)) else ""
        return f"<Problem: {len(self)} intervals, target {plain(exact_target(self))}{step}{rules}>"


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        refuse_polynomial(problem, "a Problem")
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}; "
            "make one with Problem(lower, upper, target)"
        )


def _refuse_if_needed(problem: Problem, emptied: Ints) -> None:
    """An emptied interval is kept as [0, 0], so nothing may give a reason to select it."""
    rules, costs = problem.rules, problem.costs
    for index in emptied.tolist():
        is_needed = rules and (problem.min_count or rules.required[rules.unit[index]])
        if is_needed or (costs and costs.fixed[index] < 0):
            cause = f"to upper holds no multiple of the step {problem.step:f}; give a finer step"
            raise IntervalError(index, "lower", cause)
