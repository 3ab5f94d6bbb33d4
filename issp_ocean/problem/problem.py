"""The Interval Subset Sum Problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np

from issp_ocean.errors import InputError, InputWarning, IntervalError, warn
from issp_ocean.integers import Bools, Ints, exact_sum
from issp_ocean.problem.columns import Column, as_array, to_column, to_names
from issp_ocean.problem.decimals import (
    ONE,
    Number,
    count_steps,
    decimal_places,
    in_units,
    plain,
    to_decimal,
    to_step,
    without_noise,
)

DEFAULT_PREFIX = "issp"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Take 0 or an integer from each interval, for the largest sum of at most ``target``.

    A problem is immutable, hashable and picklable. Its ``lower`` and ``upper`` are read-only
    int64 arrays. They and ``target`` count whole steps, as do all models and solutions.

    Args:
        lower: The least non-zero value of each interval: a list, tuple, range, array or column.
        upper: The greatest value of each interval.
        target: The most that the values may add up to.
        names: A distinct string or integer for each interval.
        step: The unit of the values, for numbers with decimals. Lowers round up to a multiple of
            it, and uppers and the target round down, so every answer is feasible for the numbers
            as given. If that changes anything, there is an :class:`InputWarning` and ``rounded``
            is true. With no step, all numbers must be whole.
        prefix: The start of every variable label, so that two problems can share one model.

    Raises:
        InputError: Naming the interval and the cause. Numbers run from 0 to 2^62 - 1 steps.

    Examples:
        >>> issp.Problem([18, 17, 21], [19, 17, 22], 40)
        <Problem: 3 intervals, target 40>
        >>> issp.Problem([0.5, 1.25], [0.75, 2], 2.1, step="0.01").upper.tolist()
        [75, 200]
    """

    lower: Ints
    upper: Ints
    target: int
    names: tuple[str | int, ...] | None
    step: Decimal
    rounded: bool
    prefix: str

    def __init__(
        self,
        lower: Iterable[Number],
        upper: Iterable[Number],
        target: Number,
        names: Iterable[str | int] | None = None,
        *,
        step: Number | str | None = None,
        prefix: str = DEFAULT_PREFIX,
    ) -> None:
        if not isinstance(prefix, str) or not prefix:
            raise InputError(f"prefix must be a non-empty string, not {prefix!r}")
        unit = ONE if step is None else to_step(step)
        lows, highs = as_array(lower, "lower"), as_array(upper, "upper")
        if len(lows) != len(highs):
            raise InputError(f"lower and upper differ in length: {len(lows)} and {len(highs)}")
        labels = None if names is None else to_names(names, len(lows))
        goal, goal_number, goal_rounded = _count_target(target, unit)
        try:
            low = to_column(lows, "lower", unit, round_up=True)
            high = to_column(highs, "upper", unit, round_up=False)
            empty = _emptied_by_rounding(low, high)
            changed = int(low.rounded.sum() + high.rounded.sum()) + goal_rounded
            if changed and step is None:
                raise _step_needed(low, high, goal_number)
        except IntervalError as error:
            name = labels[error.index] if labels else None
            raise IntervalError(error.index, error.field, error.cause, name) from None
        if changed:
            low.steps[empty] = high.steps[empty] = 0
            warn(_rounding_note(changed, empty, labels, unit), InputWarning)
        self.__setstate__(
            {"lower": low.steps, "upper": high.steps, "target": goal, "names": labels}
            | {"step": unit, "rounded": changed > 0, "prefix": prefix}
        )

    @classmethod
    def from_intervals(
        cls,
        intervals: Iterable[Iterable[Number]],
        target: Number,
        names: Iterable[str | int] | None = None,
        *,
        step: Number | str | None = None,
        prefix: str = DEFAULT_PREFIX,
    ) -> Self:
        """Make a problem from ``(lower, upper)`` pairs.

        Examples:
            >>> issp.Problem.from_intervals([(18, 19), (17, 17)], 36).lower.tolist()
            [18, 17]
        """
        lower, upper = _unzip(intervals)
        return cls(lower, upper, target, names, step=step, prefix=prefix)

    def with_target(self, target: Number) -> Self:
        """The same intervals with another target, given in the original units.

        Examples:
            >>> issp.Problem([2, 3], [4, 5], 6).with_target(8)
            <Problem: 2 intervals, target 8>
        """
        goal, number, rounded = _count_target(target, self.step)
        if rounded and self.step == 1 and not self.rounded:
            raise InputError(f"target {_not_whole(number, decimal_places(number))}")
        if rounded:
            warn(_rounding_note(1, np.zeros(0, dtype=bool), None, self.step), InputWarning)
        return self._replace(target=goal, rounded=self.rounded or rounded)

    def is_feasible(self, values: Iterable[int]) -> bool:
        """Whether each value is 0 or in its interval, and their exact sum is at most the target.

        Examples:
            >>> problem = issp.Problem([2, 3], [4, 5], 6)
            >>> problem.is_feasible([0, 5]), problem.is_feasible([1, 5])
            (True, False)
        """
        try:
            column = to_column(as_array(values, "values"), "value", ONE, round_up=False)
        except IntervalError:
            return False
        chosen = column.steps
        if len(chosen) != len(self) or column.rounded.any():
            return False
        allowed = (chosen == 0) | ((self.lower <= chosen) & (chosen <= self.upper))
        return bool(allowed.all()) and exact_sum(chosen) <= self.target

    def in_units(self, count: int) -> int | Decimal:
        """A value or a total in the original units: ``count`` times the step, exactly.

        Examples:
            >>> issp.Problem([0.5], [0.75], 1, step=0.01).in_units(75)
            Decimal('0.75')
        """
        return in_units(int(count), self.step)

    def _replace(self, **fields: Any) -> Self:
        """A copy with fields that the package has already checked."""
        copy = object.__new__(type(self))
        copy.__setstate__(vars(self) | fields)
        return copy

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.lower.flags.writeable = self.upper.flags.writeable = False

    def _key(self) -> tuple[object, ...]:
        bounds = self.lower.tobytes(), self.upper.tobytes()
        return *bounds, self.target, self.names, self.step, self.rounded, self.prefix

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        step = "" if self.step == 1 else f", step {self.step:f}"
        return f"<Problem: {len(self)} intervals, target {plain(self.in_units(self.target))}{step}>"


def _unzip(intervals: Iterable[Iterable[Number]]) -> tuple[Iterable[Number], Iterable[Number]]:
    if getattr(intervals, "shape", ())[1:] == (2,):
        # A data frame's columns may differ in type, which one array would lose.
        table: Any = getattr(intervals, "iloc", intervals)
        return table[:, 0], table[:, 1]
    lower, upper = [], []
    for index, pair in enumerate(as_array(intervals, "intervals")):
        try:
            low, high = pair
        except (TypeError, ValueError):
            raise InputError(
                f"interval {index} is {pair!r:.60}, not a (lower, upper) pair"
            ) from None
        lower.append(low)
        upper.append(high)
    return lower, upper


def _count_target(target: object, step: Decimal) -> tuple[int, Decimal, bool]:
    try:
        number = to_decimal(target)
        count, rounded = count_steps(number, step, round_up=False)
    except InputError as error:
        raise InputError(f"target {error}") from None
    return count, without_noise(number), rounded


def _emptied_by_rounding(low: Column, high: Column) -> Bools:
    """The intervals that hold no multiple of the step. Raises for one given the wrong way round."""
    crossed = low.steps > high.steps
    for index in map(int, np.flatnonzero(crossed)):
        if low.number(index) > high.number(index):
            cause = f"{low.number(index):f} is above upper {high.number(index):f}"
            raise IntervalError(index, "lower", cause)
    return crossed


def _not_whole(number: Decimal, places: int) -> str:
    step = plain(ONE.scaleb(-places))
    return f'{number:f} is not a whole number; --step {step} (step="{step}") fits all the numbers'


def _step_needed(low: Column, high: Column, target: Decimal) -> InputError:
    places = max(low.places(), high.places(), decimal_places(target))
    for field, column in ("lower", low), ("upper", high):
        if column.rounded.any():
            index = int(column.rounded.argmax())
            return IntervalError(index, field, _not_whole(column.number(index), places))
    return InputError(f"target {_not_whole(target, places)}")


def _rounding_note(
    changed: int, empty: Bools, names: tuple[str | int, ...] | None, step: Decimal
) -> str:
    note = f"step {step:f} rounded {changed} number(s): lowers up, uppers and the target down"
    if empty.any():
        first = int(empty.argmax())
        which = repr(names[first]) if names else f"interval {first}"
        note += f". That left {int(empty.sum())} interval(s) empty, the first being {which}"
    return f"{note}. Answers are feasible for the original numbers; optimality is for this grid"
