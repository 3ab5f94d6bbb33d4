"""Put a problem's bounds, target and tolerance on the grid of multiples of its step.

Each number is rounded in the direction that keeps every answer feasible for the numbers as given.
"""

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
    """An aim holds a target and a tolerance in steps, which become fields of a problem.

    Attributes:
        target: The target, rounded down for ``at_most``, up for ``at_least``, and else to nearest.
        tolerance: How many whole steps of the tolerance are left after rounding the target. It may
            be infinite, and is None if there is no tolerance.
        given_target: The target in the user's units, if it was rounded and distances from it still
            matter: the sense is ``nearest``, or the tolerance is finite. Otherwise None.
        given_tolerance: A finite tolerance in the user's units, if it or the target was rounded.
            Otherwise None.
    """

    target: int
    tolerance: float | None
    given_target: Decimal | None
    given_tolerance: Decimal | None


def to_tolerance(value: object) -> Decimal | None:
    """Check a tolerance, which may be None or infinite but not negative, and return it exactly."""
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
    """Convert a target and a tolerance to steps. Also return how many of them were rounded."""
    nearest_is_up = 2 * EXACT.subtract(target, _floor(target, step)) > step
    round_up = sense == "at_least" or (sense == "nearest" and nearest_is_up)
    goal, is_target_rounded = _count(target, "target", step, round_up)
    if tolerance is None or tolerance.is_infinite():
        given = target if is_target_rounded and sense == "nearest" else None
        aim = Aim(goal, None if tolerance is None else math.inf, given, None)
        return aim, 1 if is_target_rounded else 0

    is_tolerance_rounded = _count(tolerance, "tolerance", step, round_up=False)[1]
    # Rounding the target has used up a part of the tolerance.
    left = EXACT.subtract(tolerance, EXACT.abs(EXACT.subtract(EXACT.multiply(goal, step), target)))
    if left < 0:
        raise InputError(
            f"no multiple of the step {step:f} is within the tolerance {tolerance:f} of the target "
            f"{target:f}; give a finer step"
        )
    rounded = [is_target_rounded, is_tolerance_rounded].count(True)
    given = target if is_target_rounded else None
    aim = Aim(goal, int(EXACT.divide_int(left, step)), given, tolerance if rounded else None)
    return aim, rounded


def steps_within(target: Decimal | int, tolerance: Decimal, step: Decimal) -> tuple[int, int]:
    """Return the least and the greatest count of steps within the tolerance of the target."""
    middle, reach, unit = map(Fraction, (target, tolerance, step))
    return math.ceil((middle - reach) / unit), math.floor((middle + reach) / unit)


def _floor(number: Decimal, step: Decimal) -> Decimal:
    return EXACT.multiply(math.floor(EXACT.divide(number, step)), step)


def _count(number: Decimal, field: str, step: Decimal, round_up: bool) -> tuple[int, bool]:
    """Return what ``count_steps`` does, with the name ``field`` in front of any error."""
    try:
        return count_steps(number, step, round_up)
    except InputError as error:
        raise InputError(f"{field} {error}") from None


def count_bounds(
    lows: Any, highs: Any, numbers: dict[str, Decimal], step: Number | str | None
) -> tuple[Decimal, StepCounts, StepCounts]:
    """Choose the step, and return it with the lowers and the uppers counted in it.

    ``numbers`` holds the target and any tolerance by name, since an automatic step must fit them
    too. With no ``step``, a number with decimals is an error.
    """

    def count(unit: Decimal) -> tuple[Decimal, StepCounts, StepCounts]:
        low = to_column(lows, "lower", unit, round_up=True)
        return unit, low, to_column(highs, "upper", unit, round_up=False)

    is_auto = isinstance(step, str) and step == "auto"
    if step is not None and not is_auto:
        return count(to_step(step))
    _, low, high = counted = count(ONE)
    are_integers = all(number == number.to_integral_value() for number in numbers.values())
    if are_integers and not low.rounded.any() and not high.rounded.any():
        return counted
    if is_auto:
        return count(_finest_step([low, high], list(numbers.values())))
    emptied_by_rounding(low, high)  # report bounds that are the wrong way round first
    raise step_needed({"lower": low, "upper": high}, numbers)


def emptied_by_rounding(low: StepCounts, high: StepCounts) -> Bools:
    """Return a mask of the intervals that hold no multiple of the step.

    Raises:
        IntervalError: If an interval was given with its lower above its upper.
    """
    crossed = low.steps > high.steps
    for index in map(int, np.flatnonzero(crossed)):
        if low.number(index) > high.number(index):
            cause = f"{low.number(index):f} is above upper {high.number(index):f}"
            raise IntervalError(index, "lower", cause)
    return crossed


def _finest_step(columns: list[StepCounts], numbers: list[Decimal]) -> Decimal:
    """Return the largest of 1, 0.1, 0.01 and so on of which every number is a multiple.

    The columns must have been converted with a step of 1.
    """
    places = [column.places() for column in columns] + [decimal_places(x) for x in numbers]
    return ONE.scaleb(-max(places))


def step_needed(columns: dict[str, StepCounts], numbers: dict[str, Decimal]) -> InputError:
    """Return the error for numbers that have decimals when no step was given.

    It names the first such number, and the step that would fit them all.
    """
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
    """Return the text of the warning that ``changed`` numbers were rounded to the step."""
    note = (
        f"step {step:f} rounded {changed} number(s): lowers up, uppers down, and the target "
        "toward its allowed side"
    )
    if emptied:
        which = repr(names[emptied[0]]) if names else f"interval {emptied[0]}"
        note += f". That left {len(emptied)} interval(s) empty, the first being {which}"
    return f"{note}. Answers are feasible for the original numbers; optimality is for this grid"


class Distance(NamedTuple):
    """This measures how far a total is from the target, in integers even for a rounded target.

    The distance is ``max(slope * total - top, bottom - slope * total, 0)``. With the target on a
    step, that is the distance in steps. Otherwise it puts totals in the order of their true
    distances: for a target of 10.4, the totals 10, 11, 9 and 12 get 0, 1, 2 and 3.

    Attributes:
        slope: What one step further away adds to the distance. It is 2 if the totals above and
            below the target must take turns in that order, as in the example, and else 1.
        bottom, top: The distance is 0 for a total with ``bottom <= slope * total <= top``.
    """

    slope: int
    bottom: int
    top: int

    @classmethod
    def to(cls, nearest: int, given: Decimal | None, step: Decimal) -> "Distance":
        """Return the measure for a target that was rounded to ``nearest`` steps.

        ``given`` is the target before rounding, in the user's units. If it is None, distances are
        measured from ``nearest`` itself.
        """
        offset = 0 if given is None else Fraction(given) / Fraction(step) - nearest
        if offset == 0:
            return cls(1, nearest, nearest)
        if offset == Fraction(1, 2):
            return cls(1, nearest, nearest + 1)
        if offset > 0:
            return cls(2, 2 * nearest, 2 * nearest + 1)
        return cls(2, 2 * nearest - 1, 2 * nearest)

    def of(self, total: int) -> int:
        """Return the distance of one total."""
        return max(self.slope * total - self.top, self.bottom - self.slope * total, 0)

    def of_each(self, totals: ExactInts) -> ExactInts:
        """Return the distance of each total in an array, with no overflow."""
        reach = max(self.slope * largest(totals), abs(self.bottom), abs(self.top))
        scaled = self.slope * totals.astype(dtype_for(reach), copy=False)
        return np.asarray(np.maximum(np.maximum(scaled - self.top, self.bottom - scaled), 0))

    def within(self, distance: int) -> tuple[int, int]:
        """Return the least and the greatest total for which ``of(total) <= distance``."""
        return -((distance - self.bottom) // self.slope), (self.top + distance) // self.slope

    def steps_between(self, total: int, closer: int) -> int:
        """Return by how many steps ``total`` is further away than ``closer``, rounded up."""
        return -((self.of(closer) - self.of(total)) // self.slope)
