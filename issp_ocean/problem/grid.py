"""Putting a problem's numbers on the grid of its step, so that every answer stays feasible."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from issp_ocean.common.decimals import (
    EXACT,
    ONE,
    Number,
    count_steps,
    decimal_places,
    plain,
    to_number,
    to_step,
)
from issp_ocean.common.integers import Bools, ExactInts, dtype_for, largest
from issp_ocean.errors import InputError, IntervalError
from issp_ocean.problem.columns import StepCounts, to_column

SENSES = ("at_most", "at_least", "nearest")


@dataclass(frozen=True)
class Aim:
    """A target and a tolerance in steps, as fields of a problem."""

    target: int
    tolerance: float | None  # a whole number, or infinite
    # In the user's units, where rounding them would change which totals are allowed or closest.
    given_target: Decimal | None
    given_tolerance: Decimal | None


def to_tolerance(value: object) -> Decimal | None:
    """A number that is not negative, and may be infinite."""
    if value is None:
        return None
    if isinstance(value, float | Decimal | np.floating) and value == math.inf:
        return Decimal("Infinity")
    tolerance = to_number(value, "tolerance")
    if tolerance < 0:
        raise InputError(f"tolerance must not be negative, but is {tolerance:f}")
    return tolerance


def count_aim(
    target: Decimal, tolerance: Decimal | None, sense: str, step: Decimal
) -> tuple[Aim, int]:
    """The target rounded toward its allowed side, and how many of the two are off the step."""
    nearest_is_up = 2 * EXACT.subtract(target, _floor(target, step)) > step
    round_up = sense == "at_least" or (sense == "nearest" and nearest_is_up)
    goal, is_target_off = _count(target, "target", step, round_up)
    if tolerance is None or tolerance.is_infinite():
        given = target if is_target_off and sense == "nearest" else None
        aim = Aim(goal, None if tolerance is None else math.inf, given, None)
        return aim, 1 if is_target_off else 0

    is_tolerance_off = _count(tolerance, "tolerance", step, round_up=False)[1]
    # Moving the target has used up a part of the tolerance.
    left = EXACT.subtract(tolerance, EXACT.abs(EXACT.subtract(EXACT.multiply(goal, step), target)))
    if left < 0:
        raise InputError(
            f"no multiple of the step {step:f} is within the tolerance {tolerance:f} of the target "
            f"{target:f}; give a finer step"
        )
    off = [is_target_off, is_tolerance_off].count(True)
    given = target if is_target_off else None
    return Aim(goal, int(EXACT.divide_int(left, step)), given, tolerance if off else None), off


def steps_within(target: Decimal | int, tolerance: Decimal, step: Decimal) -> tuple[int, int]:
    """The least and the greatest count of steps that is within the tolerance of the target."""
    middle, reach, unit = map(Fraction, (target, tolerance, step))
    return math.ceil((middle - reach) / unit), math.floor((middle + reach) / unit)


def _floor(number: Decimal, step: Decimal) -> Decimal:
    return EXACT.multiply(math.floor(EXACT.divide(number, step)), step)


def _count(number: Decimal, field: str, step: Decimal, round_up: bool) -> tuple[int, bool]:
    try:
        return count_steps(number, step, round_up)
    except InputError as error:
        raise InputError(f"{field} {error}") from None


def count_bounds(
    lows: Any, highs: Any, numbers: dict[str, Decimal], step: Number | str | None
) -> tuple[Decimal, StepCounts, StepCounts]:
    """The step, and both bounds in counts of it."""

    def count(unit: Decimal) -> tuple[Decimal, StepCounts, StepCounts]:
        low = to_column(lows, "lower", unit, round_up=True)
        return unit, low, to_column(highs, "upper", unit, round_up=False)

    is_auto = isinstance(step, str) and step == "auto"
    if step is not None and not is_auto:
        return count(to_step(step))
    _, low, high = counted = count(ONE)
    are_whole = all(number == number.to_integral_value() for number in numbers.values())
    if are_whole and not low.rounded.any() and not high.rounded.any():
        return counted
    if is_auto:
        return count(_finest_step([low, high], list(numbers.values())))
    emptied_by_rounding(low, high)  # bounds the wrong way round are the greater fault
    raise step_needed({"lower": low, "upper": high}, numbers)


def emptied_by_rounding(low: StepCounts, high: StepCounts) -> Bools:
    """The intervals that hold no multiple of the step. Raises for one given the wrong way round."""
    crossed = low.steps > high.steps
    for index in map(int, np.flatnonzero(crossed)):
        if low.number(index) > high.number(index):
            cause = f"{low.number(index):f} is above upper {high.number(index):f}"
            raise IntervalError(index, "lower", cause)
    return crossed


def _finest_step(columns: list[StepCounts], numbers: list[Decimal]) -> Decimal:
    """The finest decimal place among numbers that were counted in steps of 1."""
    places = [column.places() for column in columns] + [decimal_places(x) for x in numbers]
    return ONE.scaleb(-max(places))


def step_needed(columns: dict[str, StepCounts], numbers: dict[str, Decimal]) -> InputError:
    """The error for decimals with no step. It names the first, and the step that fits them all."""
    step = plain(_finest_step(list(columns.values()), list(numbers.values())))
    cause = f'is not a whole number; --step {step} (step="{step}", or "auto") fits all the numbers'
    for field, column in columns.items():
        if column.rounded.any():
            index = int(column.rounded.argmax())
            return IntervalError(index, field, f"{column.number(index):f} {cause}")
    field = next(field for field, number in numbers.items() if decimal_places(number))
    return InputError(f"{field} {numbers[field]:f} {cause}")


def rounding_note(
    changed: int, step: Decimal, emptied: list[int], names: tuple[str | int, ...] | None
) -> str:
    note = (
        f"step {step:f} rounded {changed} number(s): lowers up, uppers down, and the target "
        "toward its allowed side"
    )
    if emptied:
        which = repr(names[emptied[0]]) if names else f"interval {emptied[0]}"
        note += f". That left {len(emptied)} interval(s) empty, the first being {which}"
    return f"{note}. Answers are feasible for the original numbers; optimality is for this grid"


class Distance(NamedTuple):
    """``max(slope * total - top, bottom - slope * total)``, which is 0 for the closest totals.

    With the target on a step, that is the distance in steps. Otherwise it puts totals in the order
    of their true distances: for 10.4, the totals 10, 11, 9 and 12 get 0, 1, 2 and 3.
    """

    slope: int
    bottom: int
    top: int

    @classmethod
    def to(cls, nearest: int, given: Decimal | None, step: Decimal) -> "Distance":
        """To the target as given, which was rounded to ``nearest`` steps."""
        offset = 0 if given is None else Fraction(given) / Fraction(step) - nearest
        if offset == 0:
            return cls(1, nearest, nearest)
        if offset == Fraction(1, 2):
            return cls(1, nearest, nearest + 1)
        if offset > 0:
            return cls(2, 2 * nearest, 2 * nearest + 1)
        return cls(2, 2 * nearest - 1, 2 * nearest)

    def of(self, total: int) -> int:
        return max(self.slope * total - self.top, self.bottom - self.slope * total, 0)

    def of_each(self, totals: ExactInts) -> ExactInts:
        reach = max(self.slope * largest(totals), abs(self.bottom), abs(self.top))
        scaled = self.slope * totals.astype(dtype_for(reach), copy=False)
        return np.asarray(np.maximum(np.maximum(scaled - self.top, self.bottom - scaled), 0))

    def within(self, distance: int) -> tuple[int, int]:
        """The least and the greatest total that is no further than this."""
        return -((distance - self.bottom) // self.slope), (self.top + distance) // self.slope

    def steps_between(self, total: int, closer: int) -> int:
        """By how many steps one total is further than another, rounded up."""
        return -((self.of(closer) - self.of(total)) // self.slope)
