"""Convert single numbers to exact decimals, and count them in whole steps."""

import decimal
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from issp_ocean.common.integers import MAX_NUMBER
from issp_ocean.errors import InputError

Number: TypeAlias = int | float | Decimal

# A number may have this many digits before its decimal point, and this many after it.
MAX_DIGITS = 40
# The caller's decimal context may round. This one has enough digits that it never has to.
EXACT = decimal.Context(prec=4 * MAX_DIGITS)
_SPREADSHEET = decimal.Context(prec=15)  # a spreadsheet shows 15 significant digits
ONE = Decimal(1)


def to_decimal(value: object) -> Decimal:
    """Convert a number to a decimal. A float with a fraction becomes the decimal it prints as.

    Raises:
        InputError: If it is no finite number of a usable size. The message lacks its subject, as in
            "is nan, not a finite number", so that the caller can put the number's name first.
    """
    if isinstance(value, Decimal):
        number = value
    elif isinstance(value, bool | np.bool_):
        raise InputError(f"is the boolean {value}, not a number")
    elif isinstance(value, int | np.integer):
        # A digit takes under 4 bits. This refuses a huge integer before its slow conversion.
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
    if number != number.to_integral_value() and _has_too_many_places(number):
        raise InputError(f"{value!s:.60} has more than {MAX_DIGITS} decimal places")
    return number


def _has_too_many_places(number: Decimal) -> bool:
    """Return whether a number with a fraction has more than ``MAX_DIGITS`` decimal places."""
    if number.adjusted() < -MAX_DIGITS:
        return True
    shifted = EXACT.scaleb(number, MAX_DIGITS)
    return shifted != shifted.to_integral_value()


def to_step(step: object) -> Decimal:
    """Check a step, which is the unit that values are counted in, and return it as a decimal."""
    try:
        number = to_decimal(Decimal(step) if isinstance(step, str) else step)
    except (InputError, decimal.InvalidOperation):
        number = Decimal(0)
    if number <= 0:
        raise InputError(f"step must be a positive number such as 0.01, not {step!r:.60}")
    return Decimal(format(EXACT.normalize(number), "f"))


def decimal_places(number: Decimal) -> int:
    """Return how many digits follow the decimal point, not counting zeros at the end."""
    return max(0, -int(EXACT.normalize(number).as_tuple().exponent))


def without_noise(number: Decimal) -> Decimal:
    """Remove the noise that float arithmetic leaves: 0.30000000000000004 becomes 0.3.

    A number is changed only if it has all 16 or 17 digits of a float, at least 6 of them after the
    point, so a long amount in cents is safe. Rounding it to a spreadsheet's 15 digits must also
    leave at most 12: such a run of zeros or nines is seldom there by chance.
    """
    if len(number.as_tuple().digits) in (16, 17) and decimal_places(number) >= 6:
        short = _SPREADSHEET.normalize(number)
        if len(short.as_tuple().digits) <= 12:
            return short
    return number


def count_steps(number: Decimal, step: Decimal, round_up: bool) -> tuple[int, bool]:
    """Return the number as a count of whole steps, and whether it had to be rounded.

    A number between two steps goes to the ceiling if ``round_up``, and else to the floor. One that
    misses a step only by float noise counts as that step, and as not rounded.
    """
    whole, rest = EXACT.divmod(number, step)
    if rest:
        whole, rest = EXACT.divmod(without_noise(number), step)
    count = int(whole)  # the division rounds toward zero
    if round_up and rest > 0:
        count += 1
    elif not round_up and rest < 0:
        count -= 1
    if abs(count) > MAX_NUMBER:
        unit = "" if step == 1 else f" steps of {step:f}"
        raise InputError(f"{number} is too large: the limit is 2^62 - 1{unit}")
    return count, bool(rest)


def in_units(count: int, step: Decimal) -> int | Decimal:
    """Convert a count of steps to the user's own units."""
    return count if step == 1 else EXACT.multiply(count, step)


def plain(number: int | Decimal) -> str:
    """Write a number out in full, with no exponent."""
    return f"{number:f}" if isinstance(number, Decimal) else str(number)


def to_number(value: object, field: str) -> Decimal:
    """Convert the argument called ``field`` to a decimal, without a float's rounding noise."""
    try:
        return without_noise(to_decimal(value))
    except InputError as error:
        raise InputError(f"{field} {error}") from None
