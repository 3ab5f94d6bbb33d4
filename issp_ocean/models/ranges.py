"""The three range penalties, which are all a product of two distances."""

from dataclasses import dataclass, field
from typing import TypeVar

from issp_ocean.errors import InputError
from issp_ocean.integers import exact_sum
from issp_ocean.models.encodings import ENCODINGS
from issp_ocean.models.labels import slack_bits
from issp_ocean.models.options import PRICED
from issp_ocean.problem import Problem
from issp_ocean.problem.fields import only_cost_matters

Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class RangePenalty:
    """``(first - sum - slack) * (second - sum - slack)``."""

    first: int
    second: int
    slack: dict[str, int] = field(default_factory=dict)  # the weight of each slack bit

    def least(self, total: int) -> int:
        """The penalty of a total, with the slack at its best."""
        total += max(0, min(self.first - total, sum(self.slack.values())))
        return (self.first - total) * (self.second - total)


def within(least: int, greatest: int, prefix: str) -> RangePenalty:
    """A true inequality: 0 for a sum from ``least`` to ``greatest``, and else at least 1."""
    weights = ENCODINGS["binary"].weights(max(0, greatest - least), None)
    return RangePenalty(greatest, greatest, slack_bits(prefix, weights))


def roots_around(
    kind: str, limit: Number, inward: Number, centre: Number | None
) -> tuple[Number, Number]:
    """Where ``square`` or ``unbalanced`` is 0. ``inward`` is one unit toward the allowed sums."""
    if kind == "square":
        return (limit, limit) if centre is None else (centre, centre)
    return limit, limit + inward if centre is None else 2 * centre - limit


def refuse_centre(centre: float | None) -> None:
    if centre is not None:
        raise InputError("a penalty with slack has no centre; use square or unbalanced")


def slack_count(problem: Problem, kind: str) -> int:
    """How many slack bits the problem's range penalty has."""
    least, greatest = slack_range(problem, kind) or (0, 0)
    is_pair = only_cost_matters(problem) and greatest - least == 1
    return 0 if is_pair else (greatest - least).bit_length()


def slack_range(problem: Problem, kind: str) -> tuple[int, int] | None:
    """The totals that the problem's range penalty leaves free, if it has slack."""
    if kind == PRICED:
        return None
    least, greatest = problem.allowed
    if not only_cost_matters(problem) and (kind != "slack" or problem.sense == "nearest"):
        return None
    lowest = exact_sum(problem.lower.clip(max=0))
    highest = exact_sum(problem.upper.clip(min=0))
    if problem.sense == "at_least":
        return problem.target, int(max(problem.target, min(greatest, highest)))
    return int(min(greatest, max(least, lowest))), int(greatest)
