"""A problem's rules, as a person would say them."""

from typing import TYPE_CHECKING

from issp_ocean.problem.decimals import plain

if TYPE_CHECKING:
    from issp_ocean.problem.problem import Problem


def rules_in_words(problem: "Problem") -> str:
    """The rules in a few words, or none for a plain problem."""
    side = {
        "at_most": [],
        "at_least": ["at least the target"],
        "nearest": ["nearest to the target"],
    }
    words = side[problem.sense]
    if problem.tolerance is not None:
        words.append(f"tolerance {plain(problem.in_units(problem.tolerance))}")
    if problem.required is not None:
        words.append(f"{problem.required.sum():,} required")
    if problem.group:
        groups = len(set(problem.group) - {None})
        words.append(f"{groups:,} group{'s' * (groups > 1)}")
    fewest, most = problem.min_count, problem.max_count
    if fewest and most is not None:
        words.append(f"{'exactly' if fewest == most else f'{fewest:,} to'} {most:,} selected")
    elif fewest or most is not None:
        words.append(f"at least {fewest:,} selected" if fewest else f"at most {most:,} selected")
    if problem.costs:
        words.append(
            "the fewest items"
            if problem.costs.counts_items and problem.costs.unit == 1
            else "the least cost"
        )
    return ", ".join(words)
