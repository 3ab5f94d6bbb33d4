"""The exact methods take turns on one search state, with more work in each round.

A method that looks likely to win gets a head start, which is a first turn with extra work. After
the head starts all methods get the same work, so a wrong guess shuts none out. Work decides the
order and the clock only ends the run, so more time never gives a worse answer or bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from issp_ocean.classical.exact.budget import Budget, OutOfMemory, OutOfWork
from issp_ocean.classical.state import SearchState

# A turn returns when its method has nothing more to give, or raises when the budget runs out.
Turn: TypeAlias = Callable[[SearchState, Budget], None]

# The work of a first ordinary turn. With less, most methods could not get started. With more, an
# easy problem would wait longer for the method that suits it.
_FIRST_WORK = 4e6
# The factor on the work from round to round. At 4, a method that starts afresh each turn repeats a
# third of its work. A larger factor repeats less, but makes the other methods wait longer.
_GROWTH = 4


@dataclass(frozen=True)
class Method:
    """A method is one way to improve the incumbent or the bounds.

    Attributes:
        name: What tests and benchmarks call it.
        start: Returns the callable that takes the method's turns in one run. That callable may keep
            state between turns.
        can_apply: Returns whether the method is of use in a search state.
        head_start: Returns the work for a first turn ahead of the ordinary rounds, or 0 for none.
        proves: Whether it can tighten a bound. Otherwise it is a heuristic, which only finds
            answers.
    """

    name: str
    start: Callable[[], Turn]
    can_apply: Callable[[SearchState], bool]
    head_start: Callable[[SearchState], float] = lambda state: 0
    proves: bool = True


class Turns:
    """This is one run of some methods, which can be resumed where its budget ran out."""

    def __init__(self, state: SearchState, methods: Sequence[Method]) -> None:
        self._state = state
        self._turns = {method: method.start() for method in methods}
        self._last_work: dict[Method, float] = {}  # the work that each method's last turn had
        self._head_starts: dict[Method, float] = {}

    def run(self, budget: Budget) -> None:
        """Give turns until the problem is solved, or no method is left.

        The budget's work limits each turn, and not their sum.

        Raises:
            OutOfWork: If a larger budget might do more.
            OutOfTime: At the deadline.
            NoSolutionError: If the problem turns out to have no feasible answer.
        """
        while not self._state.is_solved and (turn := self._next_turn(budget.work)):
            method, work = turn
            self._last_work[method] = work
            self._take_turn(method, budget.with_work(work))

    def _next_turn(self, most: float) -> tuple[Method, float] | None:
        """Return the next method and its work, up to ``most``, or None if no method applies.

        Head starts come first, in order. After them, the method whose last turn was shortest goes
        next.
        """
        waiting = []
        for method in self._turns:
            if not method.can_apply(self._state):
                continue
            if method not in self._head_starts:
                self._head_starts[method] = method.head_start(self._state)
            work = min(self._head_starts[method], most)
            if work > self._last_work.get(method, 0):
                return method, work
            waiting.append(method)
        if not waiting:
            return None
        method = min(waiting, key=lambda method: self._last_work.get(method, 0))
        last_work = self._last_work.get(method, 0)
        if last_work >= most:
            raise OutOfWork
        return method, min(max(_FIRST_WORK, _GROWTH * last_work), most)

    def _take_turn(self, method: Method, budget: Budget) -> None:
        """Run one turn, and retire the method if it has finished or is out of memory."""
        try:
            self._turns[method](self._state, budget)
        except OutOfWork:
            pass
        except OutOfMemory:
            del self._turns[method]
        else:
            del self._turns[method]
        if not self._state.open_sides:
            self._state.reprice()
