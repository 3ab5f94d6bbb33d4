"""Choosing among the exact methods."""

import contextlib
import dataclasses
import math
import time

import numpy as np

from issp_ocean.errors import InputError, check_positive, check_whole
from issp_ocean.exact.bitset import bitset_bytes, bitset_work, solve_by_bitset
from issp_ocean.exact.budget import DEFAULT_MAX_BYTES, Budget, OutOfBudget
from issp_ocean.exact.cores import improve_by_cores
from issp_ocean.exact.ranges import solve_by_ranges
from issp_ocean.integers import Bools
from issp_ocean.problem import Problem
from issp_ocean.selection.bounds import reduce
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.values import fill, worth
from issp_ocean.selection.walk import Walk
from issp_ocean.solution import Interrupted, Progress, Solution

# The size of the cores, the patience with them, and then the work allowed to list all totals.
_ROUNDS = [(22, 8, 2e7), (28, 40, 5e8), (32, 200, math.inf)]


def solve_exact(
    problem: Problem, max_seconds: float | None = None, *, max_bytes: int = DEFAULT_MAX_BYTES
) -> Solution:
    """Solve with classical exact methods, and no sampler.

    When time or memory runs out, the result is the best feasible solution found, with a valid
    bound and ``optimal`` false.

    Args:
        problem: The problem.
        max_seconds: Stop after about this long. The default is no limit.
        max_bytes: The memory that its tables may take, 1 GiB by default. A few arrays as long as
            the problem come on top.

    Raises:
        Interrupted: On Ctrl-C, with the best solution so far.

    Examples:
        >>> issp.solve_exact(issp.Problem([51, 50, 50], [51, 50, 50], 100)).values
        (0, 50, 50)
    """
    started = time.monotonic()
    deadline = started + check_limits(problem, max_seconds)
    budget = Budget(deadline, check_whole("max_bytes", max_bytes, 1))
    reduction = reduce(problem)
    reduced = reduction.problem

    def solution(selected: Bools, bound: int) -> Solution:
        values = fill(problem, reduction.expand(selected))
        bound *= reduction.divisor
        end = Progress(time.monotonic() - started, 0, int(values.sum()), bound)
        return Solution(problem, values, bound, "exact", history=(end,))  # type: ignore[arg-type]

    walk = Walk(reduced, greedy(reduced), np.random.default_rng(0))
    try:
        optimum = _find_optimum(walk, budget)
    except KeyboardInterrupt:
        raise Interrupted(solution(walk.best, reduced.target)) from None
    if optimum is None:
        return solution(walk.best, reduced.target)
    return solution(optimum, worth(reduced, optimum))


def check_limits(problem: Problem, max_seconds: float | None) -> float:
    """Check the two arguments that both solvers take, and return the seconds allowed."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}")
    if max_seconds is None or max_seconds == math.inf:
        return math.inf
    return check_positive("max_seconds", max_seconds) if max_seconds else 0


def enumerate_totals(problem: Problem, budget: Budget) -> Bools | None:
    """An optimal selection of a reduced problem by dynamic programming, if the budget allows."""
    work = bitset_work(problem)
    bitset_fits = work <= budget.work and bitset_bytes(problem) <= budget.max_bytes
    # What ranges will cost is not known beforehand, so they get a share of the bitset's price.
    with contextlib.suppress(OutOfBudget):
        share = work / 2 if bitset_fits else budget.work
        return solve_by_ranges(problem, dataclasses.replace(budget, work=share))
    if bitset_fits:
        with contextlib.suppress(OutOfBudget):
            return solve_by_bitset(problem, dataclasses.replace(budget, work=math.inf))
    return None


def _find_optimum(walk: Walk, budget: Budget) -> Bools | None:
    """Take turns between reaching the bound and listing all totals, the cheap tries first."""
    problem = walk.problem
    rounds = _ROUNDS
    if len(problem) <= 44:  # meeting in the middle is then sure to be quick
        rounds = [(22, 0 if len(problem) <= 30 else 4, math.inf), (28, 32, 0)]
    for size, patience, work in rounds:
        with contextlib.suppress(OutOfBudget):
            improve_by_cores(walk, size, patience, budget)
        if walk.total == problem.target:
            return walk.best
        optimum = enumerate_totals(problem, dataclasses.replace(budget, work=work))
        if optimum is not None:
            return optimum
    return None
