"""Exact methods take turns on one standing, and the work for each turn grows by the round.

No method is shut out by a guess at which will win. A guess only gives a method a head start, and
after the head starts all get the same work. Work decides the order, and the clock only ends the
run, so more time never gives a worse answer or bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from issp_ocean.exact.budget import Budget, OutOfMemory, OutOfWork
from issp_ocean.selection.standing import Standing

# A turn returns when its method has nothing more to give, or raises when the budget runs out.
Turn: TypeAlias = Callable[[Standing, Budget], None]

_FIRST_WORK = 4e6
_GROWTH = 4  # of the work from round to round; a method that starts afresh repeats a third


@dataclass(frozen=True)
class Method:
    name: str
    start: Callable[[], Turn]  # what takes its turns in one run, and remembers between them
    can_apply: Callable[[Standing], bool]
    head_start: Callable[[Standing], float] = lambda standing: 0  # the work for a first turn
    proves: bool = True  # or else it only finds answers


class Turns:
    """One run of some methods. It can be taken up again where its budget ran out."""

    def __init__(self, standing: Standing, methods: Sequence[Method]) -> None:
        self._standing = standing
        self._turns = {method: method.start() for method in methods}
        self._last_work: dict[Method, float] = {}  # that each method's last turn had
        self._head_starts: dict[Method, float] = {}

    def run(self, budget: Budget) -> None:
        """Until the standing is solved, or no method is left. No turn passes the budget's work.

        Raises:
            OutOfWork: If a larger budget might do more.
            OutOfTime: At the deadline.
            NoSolutionError: If it turns out that there is no answer.
        """
        while not self._standing.is_solved and (turn := self._next_turn(budget.work)):
            method, work = turn
            self._last_work[method] = work
            self._take_turn(method, budget.with_work(work))

    def _next_turn(self, most: float) -> tuple[Method, float] | None:
        """A head start, in the order of the methods. Or else the method that has had the least."""
        waiting = []
        for method in self._turns:
            if not method.can_apply(self._standing):
                continue
            if method not in self._head_starts:
                self._head_starts[method] = method.head_start(self._standing)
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
        try:
            self._turns[method](self._standing, budget)
        except OutOfWork:
            pass
        except OutOfMemory:
            del self._turns[method]
        else:
            del self._turns[method]
        if not self._standing.open_sides:
            self._standing.reprice()
