"""``alternatives`` lists every answer, best first, by Lawler's method.

A *part* is a set of selections, given by intervals that are taken or barred. Once a part's best
answer is given out, its other selections are split into smaller parts. The next answer is the best
optimum of any part. An answer's *rank* is its distance from the target, and then its cost.
"""

import contextlib
import heapq
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.classical.exact.budget import Budget, OutOfTime, OutOfWork
from issp_ocean.classical.exact.schedule import METHODS
from issp_ocean.classical.exact.turns import Turns
from issp_ocean.classical.reduction import Reduction, narrow
from issp_ocean.classical.state import SearchState, begin
from issp_ocean.classical.values import Answer, answer_of, fill, rank
from issp_ocean.common.integers import Bools, Ints
from issp_ocean.errors import NoSolutionError, check_seconds
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem
from issp_ocean.problem.rules import Rules
from issp_ocean.problem.solution import Solution

_Rank = tuple[int, float]
# The work for each attempt at a part. Starting small keeps a hard part from holding up easy ones of
# the same rank, at the price of some repeated work.
_WORK_BY_EFFORT = 1e8, 2e9, math.inf
_SOLVED, _TO_SPLIT = -1, 0  # these stand in the queue for an effort, so solved parts come first
# When items are counted, each count below this gets a separate part. That finds small answers
# quickly, but would make many parts for large ones.
_FEW = 8
_NO_TIME = "time ran out, so there may be more answers. Raise max_seconds (--max-seconds)"
_NO_MEMORY = (
    "memory ran out, so there may be more answers. More time will not help, but a lower max_count "
    "(--max-count) or fewer intervals may"
)


@dataclass(frozen=True)
class _Part:
    """A part is a set of selections.

    Attributes:
        taken: The intervals that all of them select.
        barred: The intervals that none of them selects.
        fewest: The least count of selected intervals.
        most: The greatest such count.
    """

    taken: Ints
    barred: tuple[int, ...]
    fewest: int
    most: int


@dataclass(frozen=True)
class _Attempt:
    """An attempt holds a part, the part as a problem, and that problem's search state."""

    part: _Part
    narrowed: Reduction
    state: SearchState

    def place(self, floor: _Rank, effort: int) -> tuple[_Rank, int]:
        """Return the attempt's rank and effort in the queue. No answer in it beats ``floor``."""
        state = self.state
        best = rank(state.problem, state.incumbent)
        if state.is_solved or (state.is_feasible and best == floor):
            return best, _SOLVED
        miss = 0 if state.any_total else state.problem.distance.of(state.bound)
        return max(floor, (miss, state.cost_bound or 0)), effort

    def answer(self) -> Answer:
        """Return the incumbent as an answer to the original problem."""
        selected = self.state.reduction.expand(self.state.incumbent.selected)
        return answer_of(self.narrowed.original, self.narrowed.expand(selected))


def alternatives(problem: Problem, max_seconds: float | None = None) -> Iterator[Solution]:
    """List the answers lazily, best first, with exact methods, until there are no more.

    Each answer is another selection, with its best values. Selecting an interval at 0 to no effect
    is not another answer. All feasible answers are listed, so give the problem a tolerance to list
    only matches. Those that are as good as the first are ``optimal``.

    Args:
        problem: The problem whose answers to list.
        max_seconds: The time for finding all the answers that you ask for. The time that you spend
            between them does not count.

    Returns:
        An iterator of solutions, which finds each one when it is asked for.

    Raises:
        InputError: If an argument is not valid.
        NoSolutionError: With ``proven`` false, if time or memory runs out before it is known what
            comes next. A problem with no answer gives an empty list.

    Examples:
        >>> amounts = [30, 20, 50, 10]
        >>> problem = issp.Problem(amounts, amounts, 60, tolerance=0, fixed_cost=1)
        >>> [solution.values for solution in issp.alternatives(problem)]
        [(0, 0, 50, 10), (30, 20, 0, 10)]
    """
    check_problem(problem)
    return _solutions(problem, check_seconds(max_seconds))


def _solutions(problem: Problem, seconds: float) -> Iterator[Solution]:
    """Yield each distinct answer as a solution, and stop the clock while the caller has it."""
    budget, first = Budget(time.monotonic() + seconds), None
    for answer, bound in _answers(problem, budget):
        values = fill(problem, answer.selected)
        # Only the very first part's bounds are proven, even if its answer is not listed.
        first = first or (bound, problem.costs.in_units(answer.cost) if problem.costs else None)
        if not _has_idle_interval(problem, values, answer.selected):
            paused = time.monotonic()
            flags = tuple(answer.selected.tolist())
            yield Solution(
                problem,
                tuple(values.tolist()),
                first[0],
                "exact",
                cost_bound=first[1],
                selected=flags,
            )
            budget.deadline += time.monotonic() - paused


def _answers(problem: Problem, budget: Budget) -> Iterator[tuple[Answer, int]]:
    """Yield every feasible selection's answer in order, with its part's bound on the total."""
    rules = problem.rules or Rules.none(len(problem))
    # An interval that is only 0 would double the list to no effect.
    is_void = (problem.lower == 0) & (problem.upper == 0) & ~rules.required[rules.unit]
    is_void &= not problem.min_count and (problem.costs is None or problem.costs.fixed == 0)
    void = tuple(np.flatnonzero(is_void).tolist())
    everything = _Part(np.zeros(0, dtype=np.int64), void, 0, rules.most)
    counts_items = problem.costs is not None and problem.costs.counts_items
    # Each entry waits under the best rank that it may hold. Of equals, the least effort goes first.
    queue: list[tuple[_Rank, int, int, Iterator[_Part] | _Attempt]] = []
    ticket = itertools.count()
    obstacle = _NO_MEMORY  # what stops a part with unlimited work, unless time has run short

    def wait(floor: _Rank, effort: int, entry: Iterator[_Part] | _Attempt) -> None:
        heapq.heappush(queue, (floor, effort, -next(ticket), entry))

    wait((0, -math.inf), _TO_SPLIT, iter([everything]))
    while queue:
        floor, effort, _, entry = heapq.heappop(queue)
        if isinstance(entry, _Attempt) and effort == _SOLVED:
            answer = entry.answer()
            yield answer, entry.state.bound
            wait(floor, _TO_SPLIT, _split(entry.part, answer.selected))
            continue
        if time.monotonic() > budget.deadline:
            raise NoSolutionError(_NO_TIME, proven=False)
        if effort == len(_WORK_BY_EFFORT):  # unlimited work was not enough
            raise NoSolutionError(obstacle, proven=False)
        with contextlib.suppress(NoSolutionError):  # a part with no answer is simply left behind
            if isinstance(entry, _Attempt):
                try:
                    Turns(entry.state, METHODS).run(budget.with_work(_WORK_BY_EFFORT[effort]))
                except OutOfWork:
                    pass
                except OutOfTime:
                    # A long step is refused before the deadline, so easier parts may still fit.
                    obstacle = _NO_TIME
                wait(*entry.place(floor, effort + 1), entry)
            elif part := next(entry, None):
                wait(floor, _TO_SPLIT, entry)
                # Each further item makes a part far harder, so larger counts wait for their turn.
                if counts_items and 0 <= floor[1] < min(_FEW, part.most):
                    count = max(int(floor[1]), part.fewest)
                    wait((floor[0], count + 1), _TO_SPLIT, iter([replace(part, fewest=count + 1)]))
                    part = replace(part, most=min(count, part.most))
                narrowed = narrow(problem, part.taken, part.barred, (part.fewest, part.most))
                attempt = _Attempt(part, narrowed, begin(narrowed.problem))
                wait(*attempt.place(floor, 0), attempt)


def _split(part: _Part, selected: Bools) -> Iterator[_Part]:
    """Yield parts that cover all of a part's selections but this one.

    Each lacks one of this selection's intervals, except the last, which has them all and more. If
    the selection leaves out fewer intervals than it chooses, the mirror image makes fewer parts:
    each has one that was left out, except the last, which lacks them all and more. Either way, the
    largest and easiest parts come first.
    """
    chosen = np.setdiff1d(np.flatnonzero(selected), part.taken)
    left_out = np.setdiff1d(np.flatnonzero(~selected), part.barred)
    count = int(selected.sum())
    if len(left_out) < len(chosen):
        for index in left_out.tolist():
            yield replace(part, taken=np.append(part.taken, index))
            part = replace(part, barred=(*part.barred, index))
        yield replace(part, most=count - 1)
    else:
        for index in chosen.tolist():
            yield replace(part, barred=(*part.barred, index))
            part = replace(part, taken=np.append(part.taken, index))
        yield replace(part, fewest=count + 1)


def _has_idle_interval(problem: Problem, values: Ints, selected: Bools) -> bool:
    """Return whether an interval is selected at 0, with no effect on a rule or the cost."""
    is_idle = selected & (values == 0)
    if problem.costs:
        is_idle &= problem.costs.fixed == 0
    if rules := problem.rules:
        is_idle &= ~rules.required[rules.unit] & (selected.sum() > rules.fewest)
    return bool(is_idle.any())
