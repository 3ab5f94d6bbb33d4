"""A problem's rules, as a person would say them."""

import math

from issp_ocean.problem.decimals import plain
from issp_ocean.problem.fields import ProblemFields


def rules_in_words(problem: ProblemFields) -> str:
    """The rules in a few words, or none for a plain problem."""
    side = {
        "at_most": [],
        "at_least": ["at least the target"],
        "nearest": ["nearest to the target"],
    }
    words = side[problem.sense]
    if problem.tolerance == math.inf:
        words.append("any tolerance")
    elif problem.tolerance is not None:
        tolerance = problem.given_tolerance or problem.in_units(int(problem.tolerance))
        words.append(f"tolerance {plain(tolerance)}")
    required, group = problem.required, problem.group
    if lots := problem.lots:
        words.append("in lots")
        required, group = None if required is None else required[lots.starts()], lots.group
    if required is not None:
        words.append(f"{required.sum():,} required")
    if group:
        groups = len(set(group) - {None})
        words.append(f"{groups:,} group{'s' * (groups > 1)}")
    fewest, most = problem.min_count, problem.max_count
    if fewest and most is not None:
        words.append(f"{'exactly' if fewest == most else f'{fewest:,} to'} {most:,} selected")
    elif fewest or most is not None:
        words.append(f"at least {fewest:,} selected" if fewest else f"at most {most:,} selected")
    if problem.costs:
        counts_items = problem.costs.counts_items and problem.costs.unit == 1
        cheapest = "the fewest items" if counts_items else "the least cost"
        if problem.tolerance is None:
            cheapest = f"the closest total first, then {cheapest}"
        words.append(cheapest)
    return ", ".join(words)
