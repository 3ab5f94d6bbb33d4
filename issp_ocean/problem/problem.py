"""Define the Interval Subset Sum Problem, judge answers to it, and derive variants of it."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.decimals import EXACT, ONE, Number, in_units, plain, to_number
from issp_ocean.common.exported import exported
from issp_ocean.common.integers import Bools, ExactInts, Ints, exact_sum, row_sums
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
        min_count: The fewest intervals that may be selected.
        max_count: The most intervals that may be selected.
        fixed_cost: The cost of selecting an interval: one number, or one for each.
        unit_cost: The cost of each unit of its value. Costs may be negative or have decimals,
            are kept exactly, and do not depend on the step.

    Raises:
        InputError: If an argument is not valid, or a number is beyond ±(2^62 - 1) steps. The
            message names the interval and the cause.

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
    # A problem pickled by an earlier release may lack the fields below, and gets these defaults.
    sense: str = "at_most"
    tolerance: float | None = None  # a whole number, or infinite
    required: Bools | None = None
    group: Labels | None = None
    min_count: int | None = None
    max_count: int | None = None
    # The fields below are derived from the arguments, for the solvers and the model builders.
    rules: Rules | None = None
    costs: Costs | None = None
    given_target: Decimal | None = None  # the target and tolerance before rounding: see grid.Aim
    given_tolerance: Decimal | None = None
    lots: Lots | None = None
    has_step: bool = False  # whether the user gave a step, which allows rounding even if it is 1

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
        allowed_miss = grid.to_tolerance(tolerance)
        if allowed_miss is not None and allowed_miss.is_finite():
            numbers["tolerance"] = allowed_miss
        try:
            unit, low, high = grid.count_bounds(lows, highs, numbers, step)
            aim, off_step = grid.count_aim(numbers["target"], allowed_miss, sense, unit)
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
            _check_emptied_intervals(self, emptied)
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
        """Make a problem from ``(lower, upper)`` pairs.

        Args:
            intervals: The pairs, or an array or data frame of two columns.
            target: What the values should add up to.
            names: A distinct string or integer for each interval.
            **keywords: The other keywords of :class:`Problem`.

        Returns:
            The problem.

        Raises:
            InputError: If an entry is no pair, or :class:`Problem` refuses the numbers.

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

        A lot is a fixed amount, such as a box of 6 eggs. The result is an ordinary problem: each
        amount that an item can take becomes an interval of that one value, and at most one of an
        item's intervals is selected. An item whose lot size equals the step needs no splitting.
        A solution prints each item once, and ``Solution.lots`` counts the lots of each.

        Args:
            lower: The least amount of each item, if any of it is taken.
            upper: The greatest amount of each item.
            lot: The size of a lot: one number, or one for each item.
            target: What the amounts should add up to.
            names: A distinct string or integer for each item.
            lot_cost: The cost of each lot, besides any other costs.
            **keywords: The other keywords of :class:`Problem`, with rules and costs for each item.

        Returns:
            The problem.

        Raises:
            InputError: If :class:`Problem` refuses the numbers, an item's bounds hold no multiple
                of its lot, or there would be over 2 million intervals.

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
        """Return the same problem with another target.

        Args:
            target: The new target in your own units, like ``target_amount``.

        Returns:
            A new problem with the same intervals, rules and costs.

        Raises:
            InputError: If the target is no number, or has decimals when the problem has no step.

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

    def is_feasible(
        self,
        values: Iterable[Number],
        selected: Iterable[bool] | None = None,
        *,
        in_units: bool = False,
    ) -> bool:
        """Check in exact integers whether the values keep every rule.

        Args:
            values: A value for each interval, counted in steps, like ``Solution.values``.
            selected: Whether each interval is selected. This matters only for an interval that
                contains 0, since a value of 0 does not show whether it is selected. By default,
                such intervals count as selected wherever the rules need that.
            in_units: Whether the values are in your own units instead, like ``Solution.amounts``.

        Returns:
            Whether the values are a feasible answer.

        Raises:
            InputError: If ``values`` is no sequence, or ``selected`` lacks a boolean for each
                interval. Also if the values have decimals and are feasible only in your own units,
                but ``in_units`` was not given.

        Examples:
            >>> problem = issp.Problem([2, 3], [4, 5], 6)
            >>> problem.is_feasible([0, 5]), problem.is_feasible([1, 5])
            (True, False)
            >>> fleet = issp.Problem([0.5, 1.5], [1, 2], 2.5, step=0.1)
            >>> fleet.is_feasible([5, 20]), fleet.is_feasible([0.5, 2], in_units=True)
            (True, True)
        """
        given = as_array(values, "values")
        flags = None if selected is None else as_array(selected, "selected")
        if to_answer(self, given, flags, self.step if in_units else ONE) is not None:
            return True
        may_be_amounts = not in_units and self.step != 1 and _has_decimals(given)
        if may_be_amounts and to_answer(self, given, flags, self.step) is not None:
            raise InputError(
                f"is_feasible counts steps of {self.step:f}, as in solution.values, but these are "
                "amounts in your own units; write is_feasible(amounts, in_units=True)"
            )
        return False

    def in_units(self, count: int) -> int | Decimal:
        """Convert a value or a total from steps to your own units.

        Args:
            count: A number of steps.

        Returns:
            ``count`` times the step, exactly: an int if the step is 1, and a Decimal otherwise.

        Examples:
            >>> issp.Problem([0.5], [0.75], 1, step=0.01).in_units(75)
            Decimal('0.75')
        """
        return in_units(int(count), self.step)

    @property
    def target_amount(self) -> int | Decimal:
        """The target in your own units, after any rounding to the step."""
        return self.in_units(self.target)

    @cached_property
    def fixed_cost(self) -> tuple[int | Decimal, ...] | None:
        """The cost of selecting each interval, if it was given."""
        if self.costs is None or "fixed_cost" not in self.costs.given:
            return None
        return tuple(map(self.costs.in_units, self.costs.fixed.tolist()))

    @cached_property
    def unit_cost(self) -> tuple[int | Decimal, ...] | None:
        """The cost of each interval's value per unit (not per step), if it was given."""
        if self.costs is None or "unit_cost" not in self.costs.given:
            return None
        per_step = map(self.costs.in_units, self.costs.per_step.tolist())
        return tuple(x if self.step == 1 else EXACT.divide(x, self.step) for x in per_step)

    @cached_property
    def allowed(self) -> tuple[float, float]:
        """The least and the greatest total that the sense and the tolerance allow, in steps.

        With no tolerance, an end that the target does not limit is infinite. With any tolerance
        both ends are integers: an infinite one reaches as far as the intervals can add up to.
        """
        least, greatest = -math.inf, math.inf
        if self.tolerance == math.inf:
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
        """The measure of how far a total is from the target as it was given."""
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
        """Return everything that equality and the hash depend on."""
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
    """Return a copy of the problem with the given fields replaced, and check none of them.

    Bounds, target and tolerance are in steps. A new target or tolerance also clears the record of
    the old one before rounding (``given_target`` or ``given_tolerance``).
    """
    if "target" in fields:
        fields.setdefault("given_target", None)
    if "tolerance" in fields:
        fields.setdefault("given_tolerance", None)
    changed = copy.copy(problem)
    _assign(changed, **fields)
    return changed


def check_problem(problem: object) -> None:
    """Raise an error that says what to pass, unless the argument is a :class:`Problem`."""
    if not isinstance(problem, Problem):
        refuse_polynomial(problem, "a Problem")
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}; "
            "make one with Problem(lower, upper, target)"
        )


def _check_emptied_intervals(problem: Problem, emptied: Ints) -> None:
    """Raise an error if a rule or a cost could call for an interval that rounding emptied.

    ``emptied`` has the indices of the intervals that contain no multiple of the step. Each is kept
    as ``[0, 0]``, which is harmless only while nothing selects it.
    """
    rules, costs = problem.rules, problem.costs
    for index in emptied.tolist():
        is_needed = rules and (problem.min_count or rules.required[rules.unit[index]])
        if is_needed or (costs and costs.fixed[index] < 0):
            cause = f"to upper holds no multiple of the step {problem.step:f}; give a finer step"
            raise IntervalError(index, "lower", cause)


def exact_target(problem: Problem) -> int | Decimal:
    """Return the target that totals are judged against, in the user's units."""
    return problem.target_amount if problem.given_target is None else problem.given_target


def exact_tolerance(problem: Problem) -> Decimal | None:
    """Return the tolerance that totals are judged against, in the user's units, or None."""
    if problem.tolerance is None or problem.given_tolerance is not None:
        return problem.given_tolerance
    if problem.tolerance == math.inf:
        return Decimal("Infinity")
    return Decimal(problem.in_units(int(problem.tolerance)))


def is_plain(problem: Problem) -> bool:
    """Return whether the problem has no rule, no cost and no negative number."""
    has_extras = problem.rules or problem.costs or problem.tolerance is not None
    is_positive = min(problem.target, problem.lower.min(initial=0)) >= 0
    return bool(problem.sense == "at_most" and not has_extras and is_positive)


def only_cost_matters(problem: Problem) -> bool:
    """Return whether every feasible total is as good as any other, so that the cost decides."""
    return problem.costs is not None and problem.tolerance is not None


def shortfall_of(problem: Problem) -> Distance:
    """Return the measure of how far a total is from the best totals.

    The best totals are all the feasible ones if only the cost matters, and else the target alone.
    A total above them has a shortfall too, just as one below them does.
    """
    if only_cost_matters(problem):
        least, greatest = problem.allowed
        return Distance(1, int(least), int(greatest))
    return problem.distance


def judge_rows(problem: Problem, values: Ints, selected: Bools) -> tuple[ExactInts, Bools]:
    """Return the total of each of several answers, and whether each is feasible.

    ``values`` and ``selected`` have a row for each answer and a column for each interval.
    """
    totals = row_sums(values)
    least, greatest = problem.allowed
    is_inside = (problem.lower <= values) & (values <= problem.upper)
    feasible = (selected & is_inside | ~selected & (values == 0)).all(axis=1)
    feasible &= (least <= totals) & (totals <= greatest)
    if problem.rules:
        feasible &= problem.rules.hold(selected)
    return totals, feasible


def _has_decimals(values: NDArray[Any]) -> bool:
    """Return whether any value is a Decimal or a fractional float, unlike a count of steps."""
    return any(
        isinstance(value, Decimal) or (isinstance(value, float) and not value.is_integer())
        for value in values.tolist()
    )


def to_answer(
    problem: Problem, values: object, selected: object, step: Decimal = ONE
) -> tuple[Ints, Bools] | None:
    """Return a user's values and selection as arrays, or None if they are not feasible.

    If ``selected`` is None, the selection is worked out from the values. The values are divided
    by ``step``: leave it at 1 for values in steps, or pass ``problem.step`` for the user's units.
    """
    try:
        column = to_column(as_array(values, "values"), "value", step, round_up=False)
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
    """Return the selection that the values imply.

    Each interval with a value other than 0 is selected. An interval that contains 0 may also be
    selected at the value 0. It is, if a rule needs it, or if that lowers the cost within the rules.
    """
    has_value: Bools = values != 0
    if not problem.rules and not problem.costs:
        return has_value
    is_undecided = ~has_value & (problem.lower <= 0) & (problem.upper >= 0)
    if not is_undecided.any():
        return has_value
    fixed = (problem.costs.fixed if problem.costs else np.zeros_like(values)).astype(object)
    # A score of -forcing selects an interval and +forcing leaves it out, whatever the costs are.
    forcing = 1 + abs(fixed).sum()
    scores = np.where(is_undecided, fixed, np.where(has_value, -1, 1).astype(object) * forcing)
    return cheapest_selection(problem.rules, scores) | has_value


def aimed_at(problem: Problem, least: int, greatest: int) -> Problem:
    """Return a copy of the problem in which only the totals in this range are feasible."""
    return replace(problem, sense="at_most", target=greatest, tolerance=greatest - least)


def subset(problem: Problem, kept: Ints) -> Problem:
    """Return the problem of the intervals whose indices are ``kept``, without their names.

    The indices must include every required interval, or for one in a group, some member of that
    group. The rules go on in ``rules``, while ``required``, ``group`` and ``lots`` become None.
    """
    rules, costs = problem.rules, problem.costs
    if rules:
        unit = rules.unit[kept]
        rules = Rules.of(unit, rules.required[unit], rules.fewest, rules.most)
    bounds = {"lower": problem.lower[kept], "upper": problem.upper[kept]}
    cleared = dict.fromkeys(["names", "required", "group", "lots"])
    return replace(problem, **bounds, **cleared, rules=rules, costs=costs and costs.subset(kept))


def _in_lots(items: _AnyProblem, multiples: Multiples, lot_cost: object) -> _AnyProblem:
    """Return the problem with each item split into an interval for each number of lots."""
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
    """Describe the problem's rules in a few words. The text is empty for a plain problem."""
    words = [
        _SENSES[problem.sense],
        _tolerance_in_words(problem),
        *_lots_and_groups_in_words(problem),
    ]
    return ", ".join(filter(None, [*words, _count_in_words(problem), _objective_in_words(problem)]))


def _tolerance_in_words(problem: Problem) -> str:
    if problem.tolerance is None:
        return ""
    if problem.tolerance == math.inf:
        return "any tolerance"
    return f"tolerance {plain(problem.given_tolerance or problem.in_units(int(problem.tolerance)))}"


def _lots_and_groups_in_words(problem: Problem) -> list[str]:
    """List a phrase each for any lots, required intervals and groups of the problem."""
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


def _count_in_words(problem: Problem) -> str:
    fewest, most = problem.min_count, problem.max_count
    if most is None:
        return f"at least {fewest:,} selected" if fewest else ""
    if not fewest:
        return f"at most {most:,} selected"
    return f"exactly {most:,} selected" if fewest == most else f"{fewest:,} to {most:,} selected"


def _objective_in_words(problem: Problem) -> str:
    if not (costs := problem.costs):
        return ""
    cheapest = "the fewest items" if costs.counts_items and costs.unit == 1 else "the least cost"
    return f"the closest total first, then {cheapest}" if problem.tolerance is None else cheapest
