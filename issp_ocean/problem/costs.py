"""Hold a problem's costs as exact integers, which all count one small unit of money."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from issp_ocean.common.decimals import EXACT, ONE, decimal_places, to_decimal
from issp_ocean.common.integers import MAX_NUMBER, Bools, ExactInts, Ints, dtype_for, largest
from issp_ocean.errors import InputError
from issp_ocean.problem.columns import as_array, check_length, to_scaled


@dataclass(frozen=True)
class Costs:
    """By these costs, an answer costs ``unit * Σ (fixed * selected + per_step * value)``.

    The arrays hold int64 if no such sum can overflow it, and Python integers otherwise.

    Attributes:
        fixed: The cost of selecting each interval.
        per_step: The cost of each step of an interval's value.
        unit: The amount of money that a count of 1 stands for, such as 0.01.
        given: Which of the arguments ``fixed_cost`` and ``unit_cost`` the user gave.
    """

    fixed: ExactInts
    per_step: ExactInts
    unit: Decimal
    given: tuple[str, ...]

    def of(self, values: Ints, selected: Bools) -> ExactInts:
        """Return the cost of each row of values and selections, as a count of ``unit``."""
        # Values far outside their intervals, as in an infeasible sample, could overflow int64.
        if largest(values) * largest(self.per_step) * values.shape[-1] > MAX_NUMBER:
            values = values.astype(object)
        costs: ExactInts = (self.fixed * selected + self.per_step * values).sum(axis=-1)
        return costs

    def in_units(self, count: int) -> int | Decimal:
        """Convert a count of ``unit`` to the user's own units of money."""
        cost = EXACT.multiply(int(count), self.unit)
        if not decimal_places(self.unit):
            return int(cost)
        return EXACT.quantize(cost, ONE.scaleb(-decimal_places(cost)))

    def count(self, cost: int | Decimal) -> int:
        """Convert a cost in the user's own units to a count of ``unit``, rounding up."""
        return math.ceil(EXACT.divide(cost, self.unit))

    def subset(self, kept: Ints) -> "Costs":
        """Return the costs of the intervals whose indices are ``kept``."""
        return replace(self, fixed=self.fixed[kept], per_step=self.per_step[kept])

    @cached_property
    def order(self) -> Ints:
        """The indices of the intervals, from the lowest cost per step to the highest."""
        return np.argsort(self.per_step, kind="stable")

    @property
    def counts_items(self) -> bool:
        """Whether the cheapest answer is simply the one with the fewest intervals."""
        return not self.per_step.any() and bool((self.fixed == 1).all())


def to_costs(
    fixed_cost: object, unit_cost: object, lower: Ints, upper: Ints, step: Decimal
) -> Costs | None:
    """Check the user's two cost arguments, and return them as ``Costs``, or None if not given.

    ``lower`` and ``upper`` are the intervals' bounds, as counts of ``step``.
    """
    arguments = {"fixed_cost": fixed_cost, "unit_cost": unit_cost}
    given = tuple(field for field, value in arguments.items() if value is not None)
    if not given:
        return None
    (fixed, fixed_places), (per_unit, unit_places) = (
        scaled_column(value, field, len(lower)) for field, value in arguments.items()
    )
    step_places = decimal_places(step)
    places = max(fixed_places, unit_places + step_places)
    fixed = fixed.astype(object) * 10 ** (places - fixed_places)
    per_step = per_unit.astype(object) * int(EXACT.scaleb(step, places - unit_places))
    return costs_of(fixed, per_step, places, given, lower, upper)


def costs_of(
    fixed: ExactInts,
    per_step: ExactInts,
    places: int,
    given: tuple[str, ...],
    lower: Ints,
    upper: Ints,
) -> Costs:
    """Make ``Costs`` from arrays of Python integers that count units of ``10**-places``."""
    # The unit is made as large as possible. Every answer costs a multiple of it, so a lower bound
    # on the cost can be rounded up to one, and a larger unit makes that bound tighter.
    common = math.gcd(*fixed.tolist(), *per_step.tolist()) or 10**places
    fixed, per_step = fixed // common, per_step // common
    size = max(1, largest(lower), largest(upper))
    dtype = dtype_for(len(lower) * (largest(fixed) + largest(per_step) * size))
    unit = EXACT.normalize(EXACT.scaleb(common, -places))
    return Costs(fixed.astype(dtype), per_step.astype(dtype), unit, given)


def scaled_column(value: object, field: str, count: int) -> tuple[ExactInts, int]:
    """Return ``(integers, places)`` for a cost, which is exactly ``integers / 10**places``.

    The cost may be one number for all ``count`` intervals, one for each, or None for 0.
    """
    if (
        isinstance(value, Iterable)
        and not isinstance(value, str)
        and getattr(value, "shape", None) != ()
    ):
        return to_scaled(check_length(as_array(value, field), field, count), field)
    try:
        number = to_decimal(0 if value is None else value)
    except InputError as error:
        raise InputError(f"{field} {error}") from None
    scaled, places = to_scaled(np.array([number], dtype=object), field)
    return scaled.repeat(count), places
