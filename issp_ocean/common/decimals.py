"""One number at a time: exact decimals, and whole counts of a step."""

import decimal
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from issp_ocean.common.integers import MAX_NUMBER
from issp_ocean.errors import InputError

Number: TypeAlias = int | float | Decimal

MAX_DIGITS = 40  # before the point, and after it
# Our own context: the caller's may round, and this one never has to.
EXACT = decimal.Context(prec=4 * MAX_DIGITS)
_SPREADSHEET = decimal.Context(prec=15)
ONE = Decimal(1)


def to_decimal(value: object) -> Decimal:
    """A number as a decimal. The error's text reads on from the number's name."""
    if isinstance(value, Decimal):
        number = value
    elif isinstance(value, bool | np.bool_):
        raise InputError(f"is the boolean {value}, not a number")
    elif isinstance(value, int | np.integer):
        if int(value).bit_length() > 4 * MAX_DIGITS:
            raise InputError("is too large: the limit is 2^62 - 1")
        number = Decimal(int(value))
    elif isinstance(value, float | np.floating):
        number = Decimal(int(value) if value.is_integer() else str(value))
    elif isinstance(value, Fraction):
        number = EXACT.divide(value.numerator, value.denominator)
    else:
        raise InputError(f"is {value!r:.60}, not a number")
    if not number.is_finite():
        raise InputError(f"is {number}, not a finite number")
    if not number:
        return Decimal(0)
    if number.adjusted() >= MAX_DIGITS:
        raise InputError(f"{value!s:.60} is too large: the limit is 2^62 - 1")
    if number != number.to_integral_value() and (
        number.adjusted() < -MAX_DIGITS or EXACT.scaleb(number, MAX_DIGITS) != _cut(number)
    ):
        raise InputError(f"{value!s:.60} has more than {MAX_DIGITS} decimal places")
    return number


def _cut(number: Decimal) -> Decimal:
    return EXACT.scaleb(number, MAX_DIGITS).to_integral_value()


def to_step(step: object) -> Decimal:
    """The unit that values are counted in."""
    try:
        number = to_decimal(Decimal(step) if isinstance(step, str) else step)
    except (InputError, decimal.InvalidOperation):
        number = Decimal(0)
    if number <= 0:
        raise InputError(f"step must be a positive number such as 0.01, not {step!r:.60}")
    return Decimal(format(EXACT.normalize(number), "f"))


def decimal_places(number: Decimal) -> int:
    return max(0, -int(EXACT.normalize(number).as_tuple().exponent))


def without_noise(number: Decimal) -> Decimal:
    """0.3 for 0.30000000000000004: a short decimal, printed with a float's last digits."""
    if len(number.as_tuple().digits) in (16, 17) and decimal_places(number) >= 6:
        short = _SPREADSHEET.normalize(number)
        if len(short.as_tuple().digits) <= 12:
            return short
    return number


def count_steps(number: Decimal, step: Decimal, round_up: bool) -> tuple[int, bool]:
    """The number in whole steps, and whether it had to be rounded."""
    whole, rest = EXACT.divmod(number, step)
    if rest:
        whole, rest = EXACT.divmod(without_noise(number), step)
    # The division cuts toward zero.
    count = int(whole) + (rest > 0 if round_up else -(rest < 0))
    if abs(count) > MAX_NUMBER:
        unit = "" if step == 1 else f" steps of {step:f}"
        raise InputError(f"{number} is too large: the limit is 2^62 - 1{unit}")
    return count, bool(rest)


def in_units(count: int, step: Decimal) -> int | Decimal:
    """A count of steps in the user's own units."""
    return count if step == 1 else EXACT.multiply(count, step)


def plain(number: int | Decimal) -> str:
    """A number with no exponent."""
    return f"{number:f}" if isinstance(number, Decimal) else str(number)


def to_number(value: object, field: str) -> Decimal:
    try:
        return without_noise(to_decimal(value))
    except InputError as error:
        raise InputError(f"{field} {error}") from None
