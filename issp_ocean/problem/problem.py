"""The Interval Subset Sum Problem, with its rules and costs."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from issp_ocean.common.decimals import EXACT, ONE, Number, in_units, plain, to_number
from issp_ocean.common.integers import Bools, ExactInts, Ints, exact_sum, row_sums
from issp_ocean.common.moved import exported
from issp_ocean.common.text import plural
from issp_ocean.errors import (
    InputError,
    InputWarning,
    IntervalError,
    check_choice,
    refuse_polynomial,
    warn,
)
from issp_ocean.problem import grid
from issp_ocean.problem.columns import as_array, to_column, to_names, unzip
from issp_ocean.problem.costs import Costs, costs_of, to_costs
from issp_ocean.problem.grid import Distance
from issp_ocean.problem.lots import (
    Lots,
    Multiples,
    count_multiples,
    list_rows,
    row_costs,
    row_groups,
    row_names,
)
from issp_ocean.problem.rules import Labels, Rules, cheapest_selection, rule_fields, to_bools

DEFAULT_PREFIX = "issp"
_AnyProblem = TypeVar("_AnyProblem", bound="Problem")


@exported
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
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
        numbers = {"target": to_number(target, "target")}
        reach = grid.to_tolerance(tolerance)
        if reach is not None and reach.is_finite():
            numbers["tolerance"] = reach
        try:
            unit, low, high = grid.count_bounds(lows, highs, numbers, step)
            aim, off_step = grid.count_aim(numbers["target"], reach, sense, unit)
            emptied = np.flatnonzero(grid.emptied_by_rounding(low, high))
            low.steps[emptied] = high.steps[emptied] = 0
            changed = int(low.rounded.sum() + high.rounded.sum()) + off_step
            _assign(
                self,
                lower=low.steps,
                upper=high.steps,
                names=labels,
                prefix=prefix,
                sense=sense,
                step=unit,
                has_step=step is not None,
                rounded=changed > 0,
                **vars(aim),
                **rule_fields(len(lows), required, group, min_count, max_count),
                costs=to_costs(fixed_cost, unit_cost, low.steps, high.steps, unit),
            )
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
        aims = [to_number(target, "target"), grid.to_tolerance(keywords.get("tolerance"))]
        finite = [number for number in aims if number is not None and number.is_finite()]
        multiples = count_multiples(lower, upper, lot, keywords.get("step"), finite)
        if keywords.get("step") is not None:
            keywords["step"] = multiples.step
        least, greatest = (
            [in_units(count, multiples.step) for count in (counts * multiples.sizes).tolist()]
            for counts in (multiples.fewest, multiples.most)
        )
        return _in_lots(cls(least, greatest, target, names, **keywords), multiples, lot_cost)

    def with_target(self, target: Number) -> Self:
        """The same problem with another target, in your own units, like ``target_amount``.

        Examples:
            >>> problem = issp.Problem([0.5], [0.75], 2.1, step=0.01)
            >>> problem.target, problem.with_target(problem.target_amount - 1).target
            (210, 110)
        """
        number = to_number(target, "target")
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

    def __getstate__(self) -> dict[str, Any]:
        # Cached properties are left out, since a changed copy must work them out again.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        _assign(self, **state)

    def __len__(self) -> int:
        return len(self.lower)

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


def _assign(problem: Problem, **fields: Any) -> None:
    """Set the fields of a problem that is being made, and make its arrays read-only."""
    vars(problem).update(fields)  # a frozen dataclass refuses ordinary assignment
    for array in problem.lower, problem.upper, problem.required:
        if array is not None:
            array.flags.writeable = False


def replace(problem: _AnyProblem, **fields: Any) -> _AnyProblem:
    """Return a copy of the problem with other fields, which count steps and are not checked."""
    if "target" in fields:
        fields.setdefault("given_target", None)
    if "tolerance" in fields:
        fields.setdefault("given_tolerance", None)
    changed = copy.copy(problem)
    _assign(changed, **fields)
    return changed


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


def exact_target(problem: Problem) -> int | Decimal:
    """In the user's units, the target that totals are judged against."""
    return problem.target_amount if problem.given_target is None else problem.given_target


def exact_tolerance(problem: Problem) -> Decimal | None:
    if problem.tolerance is None or problem.given_tolerance is not None:
        return problem.given_tolerance
    if problem.tolerance == math.inf:
        return Decimal("Infinity")
    return Decimal(problem.in_units(int(problem.tolerance)))


def is_plain(problem: Problem) -> bool:
    """Whether there is no rule, no cost and no negative number."""
    has_extras = problem.rules or problem.costs or problem.tolerance is not None
    is_positive = min(problem.target, problem.lower.min(initial=0)) >= 0
    return bool(problem.sense == "at_most" and not has_extras and is_positive)


def only_cost_matters(problem: Problem) -> bool:
    """Whether every feasible total is as good as any other."""
    return problem.costs is not None and problem.tolerance is not None


def shortfall_of(problem: Problem) -> Distance:
    """How far a total is from those that leave only the cost to improve."""
    if only_cost_matters(problem):
        least, greatest = problem.allowed
        return Distance(1, int(least), int(greatest))
    return problem.distance


def judge_rows(problem: Problem, values: Ints, selected: Bools) -> tuple[ExactInts, Bools]:
    """Each row's total, and whether it is feasible."""
    totals = row_sums(values)
    least, greatest = problem.allowed
    is_inside = (problem.lower <= values) & (values <= problem.upper)
    feasible = (selected & is_inside | ~selected & (values == 0)).all(axis=1)
    feasible &= (least <= totals) & (totals <= greatest)
    if problem.rules:
        feasible &= problem.rules.hold(selected)
    return totals, feasible


def to_answer(problem: Problem, values: object, selected: object) -> tuple[Ints, Bools] | None:
    """A user's values and selection as arrays, or None if they are not feasible."""
    try:
        column = to_column(as_array(values, "values"), "value", ONE, round_up=False)
    except IntervalError:
        return None
    if len(column.steps) != len(problem) or column.rounded.any():
        return None
    if selected is None:
        flags = selection_of(problem, column.steps)
    else:
        flags = to_bools(selected, "selected", len(problem))
    is_feasible = judge_rows(problem, column.steps[None], flags[None])[1][0]
    return (column.steps, flags) if is_feasible else None


def selection_of(problem: Problem, values: Ints) -> Bools:
    """The intervals with a value, and any at 0 that a rule needs or that lower the cost."""
    shown: Bools = values != 0
    if not problem.rules and not problem.costs:
        return shown
    hidden = ~shown & (problem.lower <= 0) & (problem.upper >= 0)
    if not hidden.any():
        return shown
    fixed = (problem.costs.fixed if problem.costs else 0 * values).astype(object)
    beyond = 1 + abs(fixed).sum()  # outweighs any choice among the hidden
    scores = np.where(hidden, fixed, np.where(shown, -1, 1).astype(object) * beyond)
    return cheapest_selection(problem.rules, scores) | shown


def aimed_at(problem: Problem, least: int, greatest: int) -> Problem:
    """The problem in which just these totals are feasible."""
    return replace(problem, sense="at_most", target=greatest, tolerance=greatest - least)


def subset(problem: Problem, kept: Ints) -> Problem:
    """The problem of some of the intervals, for solving. They must cover every required unit."""
    rules, costs = problem.rules, problem.costs
    if rules:
        unit = rules.unit[kept]
        rules = Rules.of(unit, rules.required[unit], rules.fewest, rules.most)
    bounds = {"lower": problem.lower[kept], "upper": problem.upper[kept]}
    as_given = dict.fromkeys(["names", "required", "group", "lots"])
    return replace(problem, **bounds, **as_given, rules=rules, costs=costs and costs.subset(kept))


def _in_lots(items: _AnyProblem, multiples: Multiples, lot_cost: object) -> _AnyProblem:
    """The problem with each item's interval split into its numbers of lots."""
    names = items.names or tuple(range(len(items)))
    rows = list_rows(multiples, lot_cost, names)
    sizes, count = multiples.sizes[rows.item], len(rows.item)
    required = None if items.required is None else items.required[rows.item]
    groups = row_groups(rows, names, items.group)
    fields = rule_fields(count, required, groups, items.min_count, items.max_count)
    fields |= {"lower": rows.fewest * sizes, "upper": rows.most * sizes}
    fields["names"] = to_names(row_names(rows, names), count)
    if items.costs or lot_cost is not None:
        scaled = row_costs(rows, items.costs, lot_cost, len(items))
        fields["costs"] = costs_of(*scaled, fields["lower"], fields["upper"])
    lots = Lots(tuple(rows.item.tolist()), tuple(multiples.sizes.tolist()), names, items.group)
    return replace(items, **fields, lots=lots)


_SENSES = {"at_most": "", "at_least": "at least the target", "nearest": "nearest to the target"}


def rules_in_words(problem: Problem) -> str:
    """The rules in a few words, or none for a plain problem."""
    words = [_SENSES[problem.sense], _tolerance(problem), *_units(problem)]
    return ", ".join(filter(None, [*words, _count(problem), _objective(problem)]))


def _tolerance(problem: Problem) -> str:
    if problem.tolerance is None:
        return ""
    if problem.tolerance == math.inf:
        return "any tolerance"
    return f"tolerance {plain(problem.given_tolerance or problem.in_units(int(problem.tolerance)))}"


def _units(problem: Problem) -> list[str]:
    words, required, group = [], problem.required, problem.group
    if lots := problem.lots:
        words.append("in lots")
        required, group = None if required is None else required[lots.starts()], lots.group
    if required is not None:
        words.append(f"{required.sum():,} required")
    if group:
        groups = len(set(group) - {None})
        words.append(f"{groups:,} {plural('group', groups)}")
    return words


def _count(problem: Problem) -> str:
    fewest, most = problem.min_count, problem.max_count
    if most is None:
        return f"at least {fewest:,} selected" if fewest else ""
    if not fewest:
        return f"at most {most:,} selected"
    return f"exactly {most:,} selected" if fewest == most else f"{fewest:,} to {most:,} selected"


def _objective(problem: Problem) -> str:
    if not (costs := problem.costs):
        return ""
    cheapest = "the fewest items" if costs.counts_items and costs.unit == 1 else "the least cost"
    return f"the closest total first, then {cheapest}" if problem.tolerance is None else cheapest
