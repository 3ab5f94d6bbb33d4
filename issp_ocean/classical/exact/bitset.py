"""This method holds the reachable totals as the bits of one Python integer.

Bit t is set if the units so far can make the total t. A unit is a group or a lone interval, and
adding one takes a few shifts and ors. That suits many intervals with a moderate window of totals.
"""

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.exact.form import Range, StandardForm
from issp_ocean.classical.exact.listing import Found, Listing, counts_at_once

# The bitsets that one step holds: the mask, and shifted copies of up to twice the length.
_STATES_TO_ADVANCE = 8
_SHIFT_WORK = 6_000  # estimated nanoseconds for a shift, besides the time for its bits


def bitset_work(form: StandardForm) -> float:
    """Return the estimated nanoseconds that adding every unit takes."""
    widths = (form.problem.upper - form.problem.lower).astype(float)
    shifts = len(widths) + float(np.ceil(np.log2(widths + 1)).sum())
    return shifts * counts_at_once(form) * _shift_work(form)


def bitset_bytes(form: StandardForm) -> int:
    """Return the least memory in which the method can finish and backtrack."""
    states = _STATES_TO_ADVANCE + (len(form).bit_length() + 2) * counts_at_once(form)
    return states * _size_of(form.ceiling) * 4 // 3  # a quarter is for saved states


def solve_by_bitset(form: StandardForm, budget: Budget) -> Found:
    """Return the greatest total within the form's target, and a selection that makes it."""
    budget.spend(0, bitset_bytes(form))
    listing = Listing(form, _Bits(form, budget), budget, budget.max_bytes // 4)
    for unit in form.movable(form.sizes()[0]):
        listing.trail.add(unit)
        if listing.top()[0] == form.target:
            break
    total, count = listing.top()
    if total < 0:
        return Found(None, None)
    return Found(form.selection(listing.backtrack(count, total, total)), total)


class _Bits:
    """This implements the protocol ``Sets`` with a Python integer for each set of totals."""

    def __init__(self, form: StandardForm, budget: Budget) -> None:
        self._budget, self._work = budget, _shift_work(form)
        self._origin, self._window = form.origin, (2 << form.ceiling) - 1

    def at_rest(self) -> int:
        return 1 << self._origin

    def union(self, parts: list[tuple[int, Range]]) -> int | None:
        reachable = 0
        for totals, option in parts:
            least_change, direction = (option.high, -1) if option.low < 0 else (option.low, 1)
            if least_change:
                totals = self._shifted(totals, least_change)
            covered, width = 0, option.high - option.low
            while covered < width:  # double the values covered each time
                shift = min(covered + 1, width - covered)
                totals |= self._shifted(totals, direction * shift)
                covered += shift
            reachable = reachable | totals if reachable else totals
        return reachable or None

    def _shifted(self, totals: int, change: int) -> int:
        """Return the totals with a change added, without those that leave the window."""
        self._budget.spend(self._work)
        return totals >> -change if change < 0 else (totals << change) & self._window

    def highest(self, totals: int, limit: int) -> int:
        if totals.bit_length() > limit + 1:
            totals &= (1 << max(0, limit + 1)) - 1
        return totals.bit_length() - 1

    def size(self, totals: int) -> int:
        return _size_of(totals.bit_length())


def _shift_work(form: StandardForm) -> float:
    return _SHIFT_WORK + form.ceiling / 8


def _size_of(bits: int) -> int:
    """Return the bytes that a Python integer of so many bits takes, with its bookkeeping."""
    return 400 + bits * 4 // 30  # CPython keeps 30 bits in 4 bytes
