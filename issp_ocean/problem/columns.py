"""Turn a user's columns of numbers and names into checked arrays.

Integers, and floats with few decimal places, are converted with array operations, which is quick.
Any other number is converted by itself, as an exact decimal.
"""

import contextlib
from collections.abc import Iterable, KeysView, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.decimals import EXACT, count_steps, decimal_places, to_decimal, without_noise
from issp_ocean.common.integers import MAX_NUMBER, Bools, ExactInts, Ints, largest
from issp_ocean.errors import InputError, IntervalError

# This advice follows the error for an infinite upper bound.
NO_LIMIT = "for no limit, write the most that it could ever take, such as the target"


@dataclass(frozen=True)
class StepCounts:
    """This holds a column of numbers, each as a whole multiple of the problem's step.

    Attributes:
        given: The numbers as the user gave them.
        steps: Each number as a count of steps.
        rounded: Whether each number had to be rounded, since it is no multiple of the step.
    """

    given: NDArray[Any]
    steps: Ints
    rounded: Bools

    def number(self, index: int) -> Decimal:
        """Return one of the given numbers as an exact decimal."""
        return without_noise(to_decimal(self.given[index]))

    def places(self) -> int:
        """Return the most decimal places that any of the given numbers has."""
        done, _, scale = _scale_to_integers(self.given)
        others = map(to_decimal, set(self.given[self.rounded & ~done]))
        return max(map(decimal_places, [EXACT.divide(1, scale), *map(without_noise, others)]))


def as_array(values: object, field: str) -> NDArray[Any]:
    """Return the values as a one-dimensional array, without changing any of them.

    ``field`` is the argument's name, for an error's message.
    """
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()  # masked entries become None
    if hasattr(values, "__array__"):
        array = np.asarray(values)
    elif not isinstance(values, Iterable) or _is_no_column(values):
        raise InputError(f"{field} must be a sequence, not {type(values).__name__}")
    else:
        items = list(values)
        # Left to itself, numpy turns True into 1, and 2**53 + 1 into a float beside a float.
        kinds = set(map(type, items))
        if kinds in ({int}, {np.int64}, {float}):
            with contextlib.suppress(OverflowError):
                return np.fromiter(items, np.float64 if float in kinds else np.int64, len(items))
        array = np.fromiter(items, dtype=object, count=len(items))
    if array.ndim != 1:
        raise InputError(f"{field} must be one-dimensional, not of shape {array.shape}")
    return array


def _is_no_column(values: object) -> bool:
    """Return whether the values are text, a mapping or a set, none of which is a column."""
    return isinstance(values, str | bytes | Mapping | Set) and not isinstance(values, KeysView)


def check_length(array: NDArray[Any], field: str, count: int) -> NDArray[Any]:
    """Return the array, or raise an error if it does not have ``count`` entries."""
    if len(array) != count:
        raise InputError(f"{field} has {len(array)} entries for {count} intervals")
    return array


def unzip(intervals: object) -> tuple[Any, Any]:
    """Split ``(lower, upper)`` pairs into a column of lowers and a column of uppers."""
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


def to_scaled(given: NDArray[Any], field: str) -> tuple[ExactInts, int]:
    """Return ``(integers, places)`` such that the numbers are exactly ``integers / 10**places``."""
    done, scaled, scale = _scale_to_integers(given)
    others = {}
    for index in np.flatnonzero(~done).tolist():
        try:
            others[index] = without_noise(to_decimal(given[index]))
        except InputError as error:
            raise IntervalError(index, field, str(error)) from None
    places = max(map(decimal_places, [EXACT.divide(1, scale), *others.values()]))
    integers = scaled.astype(object) * (10**places // scale)
    integers[list(others)] = np.array(
        [int(EXACT.scaleb(x, places)) for x in others.values()], object
    )
    return integers, places


def to_column(given: NDArray[Any], field: str, step: Decimal, round_up: bool) -> StepCounts:
    """Count each number in whole steps, rounding up or down any that lies between two.

    Raises:
        IntervalError: For the first entry that is not a valid number.
    """
    steps = np.zeros(len(given), dtype=np.int64)
    rounded = np.zeros(len(given), dtype=bool)
    done, scaled, scale = _scale_to_integers(given)
    numerator, denominator = step.as_integer_ratio()
    divisor = numerator * scale
    if max(largest(scaled) * denominator, denominator, divisor) > MAX_NUMBER:
        done = np.zeros_like(done)
    elif divisor == denominator:
        steps = scaled
    else:
        steps, rest = np.divmod(scaled * denominator, divisor)
        rounded = rest > 0
        if round_up:
            steps[rounded] += 1
    for index in np.flatnonzero(~done).tolist():
        try:
            steps[index], rounded[index] = count_steps(to_decimal(given[index]), step, round_up)
        except InputError as error:
            cause = str(error)
            if field == "upper" and cause.startswith("is Infinity"):
                cause += f"; {NO_LIMIT}"
            raise IntervalError(index, field, cause) from None
    return StepCounts(given, steps, rounded)


def _scale_to_integers(given: NDArray[Any]) -> tuple[Bools, Ints, int]:
    """Write the numbers exactly as ``integer / scale``, wherever array operations can do that.

    Return a mask of those numbers, their integers (0 for the others) and the common scale.
    """
    if given.dtype.kind in "iu":
        done = (given >= -MAX_NUMBER) & (given <= MAX_NUMBER)
        return done, (given if done.all() else np.where(done, given, 0)).astype(np.int64), 1
    if given.dtype.kind != "f":
        return np.zeros(len(given), dtype=bool), np.zeros(len(given), dtype=np.int64), 1
    wide = given.astype(np.float64)
    in_range = np.abs(wide) < 2.0**62
    wide[~in_range] = 0
    done, scaled, scale = in_range & (wide == np.rint(wide)) & (wide == given), wide, 1
    if not done.all():
        # A float that prints as at most 15 digits stands for exactly that decimal. So the scale
        # gives the largest number at most 15 digits, and it covers at most 6 decimal places.
        scale = 10 ** int(np.clip(14 - np.log10(max(np.abs(wide).max(), 1)), 0, 6))
        scaled = np.rint(wide * scale)
        done = in_range & (np.abs(scaled) < 1e15) & (scaled / scale == given)
    integers = np.where(done, scaled, 0).astype(np.int64)
    common = int(np.gcd.reduce(integers, initial=scale))
    return done, integers // common, scale // common


def to_names(names: object, count: int) -> tuple[str | int, ...]:
    """Return the intervals' names, after checking that they are distinct strings or integers."""
    items = as_array(names, "names").tolist()
    if len(items) != count:
        raise InputError(f"there are {len(items)} names for {count} intervals")
    if not set(map(type, items)) <= {str, int}:
        items = [item.item() if isinstance(item, np.generic) else item for item in items]
        for index, item in enumerate(items):
            if isinstance(item, bool) or not isinstance(item, str | int):
                raise IntervalError(index, "name", f"is {item!r:.60}, not a string")
    if len(set(items)) < count:
        seen = set()
        for index, item in enumerate(items):
            if item in seen:
                raise IntervalError(index, "name", f"{item!r:.60} is repeated")
            seen.add(item)
    return tuple(items)
