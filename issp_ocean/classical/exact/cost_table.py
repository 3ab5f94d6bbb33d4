"""This method fills a table with the least cost of each total and count.

It is the textbook dynamic program for a knapsack, and adds one unit (a group or a lone interval) at
a time. Its work is the number of intervals times the range of the totals, however many selections
cost nearly the same.
"""

import math
from collections.abc import Iterator

import numpy as np

from issp_ocean.classical.exact.budget import Budget, OutOfMemory
from issp_ocean.classical.exact.form import Range, StandardForm
from issp_ocean.classical.exact.listing import Listing, counts_at_once
from issp_ocean.classical.toggles import NONE
from issp_ocean.classical.values import Span
from issp_ocean.common.integers import MAX_NUMBER, Bools, Ints, exact_sum, largest
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import aimed_at

_PASS_WORK, _BYTE_WORK = 6_000, 0.15  # estimated nanoseconds for a pass, and for each of its bytes
_TABLES_TO_ADVANCE = 4  # the temporary tables that one step holds
# An unreached total holds a large cost, to which further costs are added. The integer type must
# hold this many times the greatest real cost, so that those sums cannot overflow.
_HEADROOM = 8


def cheapest_by_table(problem: Problem, goal: Span, budget: Budget) -> Bools | None:
    """Return the cheapest selection with a total in the goal, or None if there is none."""
    form = StandardForm.of(aimed_at(problem, *goal))
    if form.target < 0:
        return None
    tables = _Tables(form, budget.with_work(math.inf))
    units = form.movable(form.sizes()[0])
    budget.expect(*tables.needs(units))
    listing = Listing(form, tables, budget, budget.max_bytes // 2)
    for unit in units:
        listing.trail.add(unit)

    first = max(0, form.target - (goal[1] - goal[0]))
    ends = [
        (int(table[first:].min()), count, first + int(table[first:].argmin()))
        for count, table in listing.by_count.items()
        if listing.allows(count) and len(table) > first
    ]
    if not ends or not tables.is_reached(min(ends)[0]):
        return None

    def backtrack(cost: int, count: int, total: int) -> Iterator[tuple[int, Range]]:
        """Yield the range that each unit takes, last first, to end at this table entry."""
        for unit, before in listing.trail.backwards():
            budget.check_time()
            for option in form.ranges(unit):
                table = before.by_count.get(count - option.count_change)
                if table is None:
                    continue
                if (earlier := tables.source(table, option, total, cost)) is not None:
                    cost, count, total = int(table[earlier]), count - option.count_change, earlier
                    yield unit, option
                    break

    return form.selection(backtrack(*min(ends)))


class _Tables:
    """This implements the protocol ``Sets`` with an array of the least cost of each total.

    An array starts at the total 0, and ends at the greatest total that is reached so far.
    """

    def __init__(self, form: StandardForm, budget: Budget) -> None:
        problem = form.problem
        assert problem.costs
        self._form, self._costs, self._budget = form, problem.costs, budget
        size = max(1, largest(problem.lower), largest(problem.upper))
        self._max_cost = (
            1 + exact_sum(abs(self._costs.fixed)) + size * exact_sum(abs(self._costs.per_step))
        )
        if _HEADROOM * self._max_cost > MAX_NUMBER:
            raise OutOfMemory  # Python's integers would be no quicker than the other methods
        self._dtype = np.dtype(np.int32 if _HEADROOM * self._max_cost < 2**31 else np.int64)

    def needs(self, units: list[int]) -> tuple[float, int]:
        """Return the estimated work and the bytes that adding these units takes."""
        form, problem = self._form, self._form.problem
        widths = (problem.upper - problem.lower)[form.members].astype(float)
        passes = 1 + np.add.reduceat(1 + 2 * np.ceil(np.log2(widths + 1)), form.starts[:-1])[units]
        lengths = np.minimum(np.add(*form.sizes())[units].cumsum(), float(form.target)) + 1
        counts, table_bytes = counts_at_once(form), lengths * self._dtype.itemsize
        work = counts * float(passes @ (_PASS_WORK + _BYTE_WORK * table_bytes))
        held = _TABLES_TO_ADVANCE + (len(units).bit_length() + 2) * counts
        return work, int(2 * held * table_bytes.max(initial=0))  # half is for saved tables

    def is_reached(self, cost: int) -> bool:
        """Return whether a table entry is a real cost, and not the mark of an unreached total."""
        return cost <= self._max_cost

    def at_rest(self) -> Ints:
        return np.zeros(1, self._dtype)

    def union(self, parts: list[tuple[Ints, Range]]) -> Ints:
        length = min(
            self._form.target + 1, max(len(table) + option.high for table, option in parts)
        )
        merged = self._unreached(length)
        for table, option in parts:
            self._budget.spend(_PASS_WORK + _BYTE_WORK * merged.nbytes)
            spread = self._spread(table[: length - option.low], option, length - option.low)
            part = merged[option.low : option.low + len(spread)]
            cost = self._cost(option)
            np.minimum(part, spread + cost if cost else spread, out=part)
        return merged

    def highest(self, totals: Ints, limit: int) -> int:
        return int(np.flatnonzero(totals[: max(0, limit + 1)] <= self._max_cost).max(initial=-1))

    def size(self, totals: Ints) -> int:
        return totals.nbytes + 200

    def source(self, before: Ints, option: Range, total: int, cost: int) -> int | None:
        """Return the earlier total from which a range leads to this total and cost, or None."""
        earlier = np.arange(max(0, total - option.high), min(total - option.low + 1, len(before)))
        added = self._cost(option) + self._rate(option) * (total - option.low - earlier)
        matches = earlier[before[earlier] + added == cost]
        return int(matches[0]) if len(matches) else None

    def _spread(self, table: Ints, option: Range, length: int) -> Ints:
        """Return the table after adding any amount up to the range's width, at its unit cost."""
        width, covered = min(option.high - option.low, length - 1), 0
        if width:
            table = np.append(table, self._unreached(min(width, length - len(table))))
        while covered < width:  # double the amounts covered each time
            self._budget.spend(2 * (_PASS_WORK + _BYTE_WORK * table.nbytes))
            shift = min(covered + 1, width - covered)
            np.minimum(
                table[shift:], table[:-shift] + shift * self._rate(option), out=table[shift:]
            )
            covered += shift
        return table

    def _unreached(self, length: int) -> Ints:
        return np.full(length, _HEADROOM // 2 * self._max_cost, self._dtype)

    def _cost(self, option: Range) -> int:
        """Return the cost of the range's interval at its lower end."""
        if option.interval == NONE:
            return 0
        lower = int(self._form.problem.lower[option.interval])
        return int(self._costs.fixed[option.interval]) + self._rate(option) * lower

    def _rate(self, option: Range) -> int:
        """Return the cost of each further step of the range's interval."""
        return 0 if option.interval == NONE else int(self._costs.per_step[option.interval])
