"""Listing the totals that units can reach, for each count, and finding the way back from one."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

from issp_ocean.exact.budget import Budget
from issp_ocean.exact.form import Form, Range
from issp_ocean.exact.trail import Trail
from issp_ocean.integers import Bools

Set = TypeVar("Set")


class Sets(Protocol[Set]):
    """A way to hold a set of totals from 0 to the target."""

    def zero(self) -> Set: ...

    def union(self, parts: list[tuple[Set, Range]]) -> Set | None:
        """Every sum of a total and a number of its range. None if all pass the target."""

    def highest(self, totals: Set, limit: int) -> int:
        """The greatest total that is at most ``limit``, or -1."""

    def size(self, totals: Set) -> int:
        """In bytes."""


class Found(NamedTuple):
    """No total is above ``bound``. The selection reaches it, unless gaps were closed."""

    selected: Bools | None
    bound: int | None  # None if there is no total at all


def counts_at_once(form: Form) -> int:
    """The most counts that are listed at one time."""
    rules = form.problem.rules
    if form.counts is None or rules is None:
        return 1
    needed = int(form.required.sum())
    return 1 + max(0, min(rules.most - needed, len(form) - rules.fewest))


class _State(NamedTuple, Generic[Set]):
    by_count: dict[int, Set]
    can_fall: int  # how far the units that are not listed can still move the count
    can_rise: int


class Listing(Generic[Set]):
    def __init__(self, form: Form, sets: Sets[Set], budget: Budget, max_bytes: int) -> None:
        self._form, self._sets, self._budget = form, sets, budget
        self._ranges = functools.lru_cache(maxsize=2**12)(form.ranges)
        resting = int(form.rest.sum())
        start = _State({0: sets.zero()}, resting - int(form.required.sum()), len(form) - resting)
        self.trail = Trail(start, self._advance, self._size, max_bytes)

    @property
    def by_count(self) -> dict[int, Set]:
        return self.trail.state.by_count

    def allows(self, count: int) -> bool:
        return self._form.counts is None or self._form.counts[0] <= count <= self._form.counts[1]

    def top(self) -> tuple[int, int]:
        """The greatest total with an allowed count, or -1, and that count."""
        tops = (
            (self._sets.highest(totals, self._form.target), count)
            for count, totals in self.by_count.items()
            if self.allows(count)
        )
        return max(tops, default=(-1, 0))

    def way_back(self, count: int, least: int, greatest: int) -> Iterator[tuple[int, Range]]:
        """A range for each listed unit, such that their span meets these totals."""
        for unit, before in self.trail.backwards():
            self._budget.check_time()
            taken = next(
                option
                for option in self._ranges(unit)
                if (totals := before.by_count.get(count - option.extra)) is not None
                and self._sets.highest(totals, greatest - option.low) >= max(0, least - option.high)
            )
            count, least, greatest = count - taken.extra, least - taken.high, greatest - taken.low
            yield unit, taken

    def _advance(self, state: _State[Set], unit: int) -> _State[Set]:
        ranges = self._ranges(unit)
        can_fall, can_rise = state.can_fall, state.can_rise
        if any(option.extra < 0 for option in ranges):
            can_fall -= 1
        if any(option.extra > 0 for option in ranges):
            can_rise -= 1
        fewest, most = self._form.counts or (0, 0)
        parts = defaultdict(list)
        for count, totals in state.by_count.items():
            self._budget.check_time()
            for option in ranges:
                if fewest - can_rise <= count + option.extra <= most + can_fall:
                    parts[count + option.extra].append((totals, option))
        unions = {count: self._sets.union(part) for count, part in parts.items()}
        return _State({k: x for k, x in unions.items() if x is not None}, can_fall, can_rise)

    def _size(self, state: _State[Set]) -> int:
        return sum(map(self._sets.size, state.by_count.values()))
