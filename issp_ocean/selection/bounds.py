"""Reductions that keep the optimum, and a proven upper bound on it."""

from dataclasses import dataclass

import numpy as np

from issp_ocean.integers import Bools, Ints, count_that_fit, exact_sum
from issp_ocean.problem import Problem


@dataclass(frozen=True)
class Reduction:
    """A smaller problem with the same optimum, up to the divisor.

    Every interval of ``problem`` fits on its own, and its target is a proven upper bound: no
    feasible total of the original lies between that bound and the original target.
    """

    original: Problem
    problem: Problem
    kept: Ints  # the original index of each interval
    divisor: int

    @property
    def is_trivial(self) -> bool:
        """Whether all the uppers fit together, or no interval fits at all."""
        return not len(self.kept) or exact_sum(self.original.upper) <= self.original.target

    def expand(self, selected: Bools) -> Bools:
        """A selection of the reduced intervals as one of the original intervals."""
        full = np.zeros(len(self.original), dtype=bool)
        full[self.kept] = selected
        return full


def is_usable(problem: Problem) -> Bools:
    """Which intervals can take a value other than 0."""
    return (problem.lower <= problem.target) & (problem.upper > 0) & (problem.target > 0)


def reduce(problem: Problem) -> Reduction:
    """Drop what cannot fit, clip to the target, divide by a common divisor, and bound by count."""
    kept = np.flatnonzero(is_usable(problem))
    lower, upper = problem.lower[kept], np.minimum(problem.upper[kept], problem.target)
    divisor = _common_divisor(lower, upper)
    if divisor > 1:
        lower = upper = lower // divisor
    bound = _count_bound(lower, upper, problem.target // divisor)
    reduced = problem._replace(lower=lower, upper=upper, target=bound, names=None)
    return Reduction(problem, reduced, kept, divisor)


def _common_divisor(lower: Ints, upper: Ints) -> int:
    # An interval that is more than a point holds two consecutive integers.
    if not len(lower) or (lower != upper).any() or np.gcd.reduce(lower[:64]) == 1:
        return 1
    return int(np.gcd.reduce(lower))


def _count_bound(lower: Ints, upper: Ints, target: int) -> int:
    """At most k intervals fit together, so no total passes the k largest uppers."""
    too_many = len(lower) - count_that_fit(np.sort(lower), target)
    if too_many:
        upper = np.partition(upper, too_many)[too_many:]
    return min(target, exact_sum(upper))
