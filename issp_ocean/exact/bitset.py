"""Reachable totals as the bits of one Python integer: for many intervals and a moderate target."""

import numpy as np

from issp_ocean.exact.budget import Budget
from issp_ocean.exact.trail import Trail
from issp_ocean.integers import Bools
from issp_ocean.problem import Problem

_STATES_TO_ADVANCE = 8  # the mask, and shifted copies of up to twice the length


def bitset_work(problem: Problem) -> float:
    """The work to go through every interval."""
    shifts = len(problem) + float(np.ceil(np.log2(problem.upper - problem.lower + 1)).sum())
    return shifts * _shift_work(problem)


def bitset_bytes(problem: Problem) -> int:
    """The memory that it needs to finish, whatever it has to forget and work out again."""
    states = _STATES_TO_ADVANCE + len(problem).bit_length() + 2
    return states * _size_of(problem.target) * 4 // 3  # a quarter is for saved states


def solve_by_bitset(problem: Problem, budget: Budget) -> Bools:
    """An optimal selection of a reduced problem."""
    budget.spend(0, bitset_bytes(problem))
    lower, upper = problem.lower.tolist(), problem.upper.tolist()
    within_target = (2 << problem.target) - 1
    work = _shift_work(problem)

    def advance(reachable: int, index: int) -> int:
        budget.spend(work)
        taken: int = (reachable << lower[index]) & within_target
        covered, width = 0, upper[index] - lower[index]
        while covered < width:  # double the values covered each time
            budget.spend(work)
            shift = min(covered + 1, width - covered)
            taken |= (taken << shift) & within_target
            covered += shift
        return reachable | taken

    trail = Trail(1, advance, lambda bits: _size_of(bits.bit_length()), budget.max_bytes // 4)
    for index in np.argsort(problem.lower, kind="stable").tolist():
        trail.add(index)
        if trail.state.bit_length() > problem.target:
            break

    selected = np.zeros(len(problem), dtype=bool)
    total = trail.state.bit_length() - 1
    for index, before in trail.backwards():
        if not (before >> total) & 1:
            selected[index] = True
            total = (before & ((2 << (total - lower[index])) - 1)).bit_length() - 1
    return selected


def _shift_work(problem: Problem) -> float:
    return 2_000 + problem.target / 8


def _size_of(bits: int) -> int:
    return 40 + bits * 4 // 30  # CPython keeps 30 bits in 4 bytes
