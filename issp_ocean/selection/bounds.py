"""Quick bounds on the greatest total that is at most the target."""

from collections import Counter

import numpy as np

from issp_ocean.integers import count_that_fit, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.selection.sides import highest

_SAMPLED, _BLOCK = 256, 8  # a divisor is guessed from blocks of a sample of the numbers
_MAX_RESIDUES = 2**12
_MAX_ODD = 256


def quick_bound(problem: Problem) -> int:
    """No feasible total is above this. The problem must have a feasible total."""
    bound = min(problem.target, exact_sum(problem.upper * highest(problem)), _by_count(problem))
    return _by_residues(problem, bound)


def _by_count(problem: Problem) -> int:
    """At most k steps up from the least total fit, so no total passes the k largest gains.

    A step selects an interval, or drops a negative one. Leaving out the rules only adds totals.
    """
    sizes, gains, room, base = problem.lower, problem.upper, problem.target, 0
    if (is_negative := sizes < 0).any():
        room, base = room - exact_sum(sizes[is_negative]), exact_sum(gains[is_negative])
        sizes, gains = abs(sizes), np.maximum(np.where(is_negative, -gains, gains), 0)
    too_many = len(sizes) - count_that_fit(np.sort(sizes), room)
    if too_many == len(sizes):
        return base
    return base + exact_sum(np.partition(gains, too_many)[too_many:])


def _by_residues(problem: Problem, bound: int) -> int:
    """Where nearly all numbers share a divisor, only the few others change a total's residue."""
    modulus = _usual_divisor(problem)
    if modulus < 2:
        return bound
    odd = np.flatnonzero((problem.lower % modulus != 0) | (problem.lower != problem.upper))
    if len(odd) > _MAX_ODD:
        return bound
    residues = {0}
    for lower, upper in zip(problem.lower[odd].tolist(), problem.upper[odd].tolist(), strict=True):
        if len(residues) * (upper - lower + 1) > _MAX_RESIDUES or len(residues) == modulus:
            return bound
        residues |= {(r + value) % modulus for r in residues for value in range(lower, upper + 1)}
    return bound - min((bound - residue) % modulus for residue in residues)


def _usual_divisor(problem: Problem) -> int:
    sample = problem.lower[:: len(problem) // _SAMPLED + 1]
    if len(sample) < 2 * _BLOCK:
        return int(np.gcd.reduce(sample))
    blocks = sample[: len(sample) - len(sample) % _BLOCK].reshape(-1, _BLOCK)
    # The odd ones spoil the blocks that they are in, so a divisor of 1 gets no vote.
    votes = Counter(divisor for divisor in np.gcd.reduce(blocks, axis=1).tolist() if divisor > 1)
    usual: int = max(votes, key=lambda divisor: (votes[divisor], -divisor), default=1)
    return usual if usual > 1 and np.count_nonzero(sample % usual) < len(sample) / 4 else 1
