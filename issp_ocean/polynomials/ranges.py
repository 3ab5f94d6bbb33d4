"""Name the penalties that keep a sum in a range, and find their roots and slack variables.

The command line's help lists them, so this module must import neither numpy nor dimod.
"""

from dataclasses import dataclass, field
from typing import TypeVar

from issp_ocean.errors import InputError
from issp_ocean.polynomials.encodings import ENCODINGS

PRICED = "priced"
RANGE_PENALTIES = ("square", "unbalanced", "slack", PRICED)
Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class RangePenalty:
    """A range penalty is ``(first - sum - slack) * (second - sum - slack)``.

    Attributes:
        first: One value of the sum plus the slack at which the penalty is 0.
        second: The other such value.
        slack: The weight of each slack bit, by its label. It is empty if there is no slack.
    """

    first: int
    second: int
    slack: dict[str, int] = field(default_factory=dict)

    def least(self, total: int) -> int:
        """Return the penalty for a sum of ``total``, with the slack at its best."""
        total += max(0, min(self.first - total, sum(self.slack.values())))
        return (self.first - total) * (self.second - total)


def within(least: int, greatest: int, prefix: str) -> RangePenalty:
    """Return a penalty whose slack makes it 0 from ``least`` to ``greatest``, else at least 1."""
    return RangePenalty(greatest, greatest, slack_bits(prefix, greatest - least))


def slack_bits(prefix: str, steps: int, step: int = 1) -> dict[str, int]:
    """Return the weight of each bit, by its label, of a slack from 0 to ``steps * step``."""
    weights = (step * count for count in ENCODINGS["binary"].weights(max(0, steps), None))
    return {f"{prefix}.slack.{place}.{weight}": weight for place, weight in enumerate(weights)}


def roots_around(
    kind: str, limit: Number, inward: Number, centre: Number | None
) -> tuple[Number, Number]:
    """Return the two sums at which a ``square`` or ``unbalanced`` penalty is 0.

    ``inward`` is one unit from the limit toward the allowed sums. ``centre``, if it is given, is
    the sum at which the penalty must be lowest.
    """
    if kind == "square":
        return (limit, limit) if centre is None else (centre, centre)
    return limit, limit + inward if centre is None else 2 * centre - limit


def refuse_centre(centre: float | None) -> None:
    """Raise InputError if a centre was given, for a penalty that is 0 on every allowed sum."""
    if centre is not None:
        raise InputError("a true inequality has no centre; use square or unbalanced")
