"""These quick dual bounds limit the greatest total that is at most the target.

If at most k intervals fit together, no total passes the k largest uppers. If nearly all numbers
share a divisor, only the few others change a total's residue, so most residues are out of reach.
"""

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from issp_ocean.classical.sides import highest
from issp_ocean.common.integers import Ints, count_that_fit, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import replace

# The divisor is guessed from a sample of this many numbers, in blocks of this size. A larger sample
# is surer but slower. A larger block is less likely to share a divisor by chance, and more likely
# to hold an exception.
_SAMPLED, _BLOCK = 256, 8
# The most residues, and the most exceptions to the divisor, that are listed. Higher limits bound
# more problems, but slow every start, and so many exceptions seldom leave a residue out of reach.
_MAX_RESIDUES = 2**12
_MAX_ODD = 256


def quick_bound(problem: Problem) -> int:
    """Return an upper bound on the total of an ``at_most`` problem that has an answer."""
    bound = min(problem.target, exact_sum(problem.upper * highest(problem)), _by_count(problem))
    if residues := find_residues(problem):
        bound -= min((bound - residue) % residues.modulus for residue in residues.reached)
    return _by_residues_and_count(problem, bound)


def _by_residues_and_count(problem: Problem, bound: int) -> int:
    """Return the bound, lowered to a residue that an allowed count can make.

    Where the numbers end alike, as prices in .99 do, the count decides how a total ends.
    """
    rules = problem.rules
    if not rules or not rules.limits_count or not len(problem):
        return bound
    usual = int(np.partition(problem.lower, len(problem) // 2)[len(problem) // 2])
    residues = find_residues(
        replace(problem, lower=problem.lower - usual, upper=problem.upper - usual)
    )
    counts = range(rules.fewest, rules.most + 1)
    if not residues or not 0 < len(counts) * len(residues.reached) <= _MAX_RESIDUES:
        return bound
    ends = (count * usual + residue for count in counts for residue in residues.reached)
    return bound - min((bound - end) % residues.modulus for end in ends)


def _by_count(problem: Problem) -> int:
    """Return an upper bound on the total, from how many intervals can fit together.

    From the least total, each step selects an interval or drops a negative one. If at most k steps
    fit, no total passes the k largest gains. Ignoring the rules only adds totals.
    """
    sizes, gains, room, base = problem.lower, problem.upper, problem.target, 0
    if (is_negative := sizes < 0).any():
        room, base = room - exact_sum(sizes[is_negative]), exact_sum(gains[is_negative])
        sizes, gains = abs(sizes), np.maximum(np.where(is_negative, -gains, gains), 0)
    too_many = len(sizes) - count_that_fit(np.sort(sizes), room)
    if too_many == len(sizes):
        return base
    return base + exact_sum(np.partition(gains, too_many)[too_many:])


@dataclass(frozen=True)
class Residues:
    """These are the residues that totals can have, where nearly all numbers share a divisor.

    Attributes:
        modulus: That divisor.
        odd: The indices of the exceptions, which are the intervals that can change a residue.
        reached: For each reachable residue, some exceptions that make it.
    """

    modulus: int
    odd: Ints
    reached: dict[int, tuple[int, ...]]


def find_residues(problem: Problem) -> Residues | None:
    """Return the reachable residues, or None if no common divisor leaves few enough."""
    modulus = _usual_divisor(problem)
    if modulus < 2:
        return None
    odd = np.flatnonzero((problem.lower % modulus != 0) | (problem.lower != problem.upper))
    if len(odd) > _MAX_ODD:
        return None
    reached: dict[int, tuple[int, ...]] = {0: ()}
    for interval in odd.tolist():
        lower, upper = int(problem.lower[interval]), int(problem.upper[interval])
        if len(reached) * (upper - lower + 1) > _MAX_RESIDUES:
            return None
        sums = itertools.product(reached.items(), range(lower, upper + 1))
        reached = {(r + value) % modulus: (*made, interval) for (r, made), value in sums} | reached
    return Residues(modulus, odd, reached)


def _usual_divisor(problem: Problem) -> int:
    """Return a guess at a divisor of over three quarters of the lowers, or 1 if none is seen."""
    sample = problem.lower[:: len(problem) // _SAMPLED + 1]
    if len(sample) < 2 * _BLOCK:
        return int(np.gcd.reduce(sample))
    blocks = sample[: len(sample) - len(sample) % _BLOCK].reshape(-1, _BLOCK)
    # One exception gives its whole block a divisor of 1, so that divisor gets no vote.
    votes = Counter(divisor for divisor in np.gcd.reduce(blocks, axis=1).tolist() if divisor > 1)
    usual: int = max(votes, key=lambda divisor: (votes[divisor], -divisor), default=1)
    return usual if usual > 1 and np.count_nonzero(sample % usual) < len(sample) / 4 else 1
