"""A problem's rules, as a person would say them."""

import math

from issp_ocean.common.decimals import plain
from issp_ocean.common.text import plural
from issp_ocean.problem.fields import ProblemFields

_SENSES = {"at_most": "", "at_least": "at least the target", "nearest": "nearest to the target"}


def rules_in_words(problem: ProblemFields) -> str:
    """The rules in a few words, or none for a plain problem."""
    words = [_SENSES[problem.sense], _tolerance(problem), *_units(problem)]
    return ", ".join(filter(None, [*words, _count(problem), _objective(problem)]))


def _tolerance(problem: ProblemFields) -> str:
    if problem.tolerance is None:
        return ""
    if problem.tolerance == math.inf:
        return "any tolerance"
    return f"tolerance {plain(problem.given_tolerance or problem.in_units(int(problem.tolerance)))}"


def _units(problem: ProblemFields) -> list[str]:
    words, required, group = [], problem.required, problem.group
    if lots := problem.lots:
        words.append("in lots")
        required, group = None if required is None else required[lots.starts()], lots.group
    if required is not None:
        words.append(f"{required.sum():,} required")
    if group:
        groups = len(set(group) - {None})
        words.append(f"{groups:,} {plural('group', groups)}")
    return words


def _count(problem: ProblemFields) -> str:
    fewest, most = problem.min_count, problem.max_count
    if most is None:
        return f"at least {fewest:,} selected" if fewest else ""
    if not fewest:
        return f"at most {most:,} selected"
    return f"exactly {most:,} selected" if fewest == most else f"{fewest:,} to {most:,} selected"


def _objective(problem: ProblemFields) -> str:
    if not (costs := problem.costs):
        return ""
    cheapest = "the fewest items" if costs.counts_items and costs.unit == 1 else "the least cost"
    return f"the closest total first, then {cheapest}" if problem.tolerance is None else cheapest
