"""Presolve leaves out the intervals that no answer can use, and explains why there is no answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issp_ocean.classical.sides import highest, lowest
from issp_ocean.classical.values import Answer, Span, span
from issp_ocean.common.decimals import plain
from issp_ocean.common.integers import Bools, Ints, exact_sum
from issp_ocean.errors import NoSolutionError
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import exact_target, exact_tolerance, is_plain, replace, subset
from issp_ocean.problem.rules import Rules


@dataclass(frozen=True)
class Reduction:
    """A reduction is a problem made of some of another problem's intervals.

    Attributes:
        original: The full problem.
        problem: The smaller problem.
        kept: The index in ``original`` of each interval of ``problem``.
    """

    original: Problem
    problem: Problem
    kept: Ints

    @property
    def is_trivial(self) -> bool:
        """This is true if no interval fits, or all uppers of a plain problem fit together."""
        original = self.original
        return not len(self.kept) or (
            is_plain(original) and exact_sum(original.upper) <= original.target
        )

    def expand(self, entries: NDArray[Any]) -> NDArray[Any]:
        """Return flags or values for the original intervals, with 0 for those left out."""
        if len(self.kept) == len(self.original):
            return entries
        full = np.zeros(len(self.original), dtype=entries.dtype)
        full[self.kept] = entries
        return full

    def restrict(self, answer: Answer) -> Answer:
        """Return a feasible answer to the original problem as one to the smaller problem."""
        values = None if answer.values is None else answer.values[self.kept]
        return Answer(answer.selected[self.kept], answer.total, answer.cost, values)


def is_usable(problem: Problem) -> Bools:
    """Return a mask of the intervals that a solver has to consider."""
    lower, upper = problem.lower, problem.upper
    if is_plain(problem):
        return (lower <= problem.target) & (upper > 0) & (problem.target > 0)
    least, greatest = problem.allowed
    usable = lower <= greatest - exact_sum(np.minimum(lower, 0))
    usable &= upper >= least - exact_sum(np.maximum(upper, 0))
    if problem.rules:
        usable |= problem.rules.required[problem.rules.unit]
    return usable


def reduce(problem: Problem) -> Reduction:
    """Return the problem without its unusable intervals.

    The uppers of a plain problem are also clipped to the target.
    """
    kept = np.flatnonzero(is_usable(problem))
    reduced = problem if len(kept) == len(problem) else subset(problem, kept)
    if reduced.upper.max(initial=0) > problem.target and is_plain(problem):
        reduced = replace(reduced, upper=np.minimum(reduced.upper, problem.target))
    return Reduction(problem, reduced, kept)


def narrow(problem: Problem, taken: Ints, barred: Sequence[int], counts: Span) -> Reduction:
    """Return the subproblem that requires some intervals, bars others, and limits the count.

    Raises:
        NoSolutionError: If a group would have two intervals selected, or a required group or
            interval none.
    """
    rules = problem.rules or Rules.none(len(problem))
    required, units = rules.required.copy(), rules.unit[taken]
    required[units] = True
    is_open = ~np.isin(rules.unit, units)
    is_open[taken], is_open[list(barred)] = True, False
    is_emptied = len(np.setdiff1d(np.flatnonzero(required), rules.unit[is_open]))
    if is_emptied or len(np.unique(units)) < len(units):
        raise NoSolutionError("these intervals break a rule", proven=True)
    kept = np.flatnonzero(is_open)
    narrowed = Rules(rules.unit, required, max(rules.fewest, counts[0]), min(rules.most, counts[1]))
    return Reduction(problem, subset(replace(problem, rules=narrowed), kept), kept)


def infeasible(problem: Problem) -> NoSolutionError:
    """Return the error to raise for a problem that is proven to have no answer."""
    return NoSolutionError(f"there is no feasible answer: {_reason(problem)}", proven=True)


def _reason(problem: Problem) -> str:
    """Return the plainest reason why a problem has no answer, for an error message."""
    rules = problem.rules
    if rules and rules.fewest > rules.most:
        if rules.fewest > len(rules.required):
            return f"min_count is {rules.fewest}, but only {len(rules.required)} can be selected"
        return f"{rules.fewest} intervals are required, but max_count is {rules.most}"
    least, greatest = problem.allowed
    if (total := span(problem, selected := lowest(problem))[0]) > greatest:
        return _out_of_reach(problem, selected, total, "least", "above", "at_most")
    if (total := span(problem, selected := highest(problem))[1]) < least:
        return _out_of_reach(problem, selected, total, "greatest", "below", "at_least")

    none = "no selection that keeps the rules" if rules else "no selection"
    first, last = (plain(problem.in_units(int(end))) for end in (least, greatest))
    if least < greatest:
        return f"{none} makes a total from {first} to {last}"
    only = f"the target {plain(exact_target(problem))}" if problem.given_target is None else first
    return f"{none} makes exactly {only}"


def _out_of_reach(
    problem: Problem, selected: Bools, total: int, extreme: str, side: str, strict_sense: str
) -> str:
    """Return the message that even the most extreme total misses the target.

    ``extreme`` and ``side`` are words for the message. It names the tolerance unless the problem's
    sense is ``strict_sense``, under which no tolerance applies on that side.
    """
    rules, tolerance = problem.rules, exact_tolerance(problem)
    who = f"the {extreme} possible total is"
    if rules and selected.any() and rules.required[rules.unit[selected]].all():
        who = "the required intervals alone come to"
    reason = f"{who} {plain(problem.in_units(total))}, {side} the target "
    reason += plain(exact_target(problem))
    if tolerance and tolerance.is_finite() and problem.sense != strict_sense:
        reason += f" by more than {plain(tolerance)}"
    return reason
