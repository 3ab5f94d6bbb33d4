"""Which totals a problem's range penalty leaves free, where that takes slack bits."""

from issp_ocean.blocks.choices import PRICED
from issp_ocean.integers import exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.fields import only_cost_matters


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


def slack_count(problem: Problem, kind: str) -> int:
    """How many slack bits the problem's range penalty has."""
    least, greatest = slack_range(problem, kind) or (0, 0)
    is_pair = only_cost_matters(problem) and greatest - least == 1
    return 0 if is_pair else (greatest - least).bit_length()
