"""The selection of least excess over the price bound, by dynamic programming over a few units.

Filled in order of unit cost, an answer has every value at an end of its interval but one. So each
undecided unit takes an end, and at most one is left free. A state is what such choices add up to.
The settled intervals make up the rest of the total, at a cost that is convex in the amount. With
the units still to come relaxed into that curve, it bounds each state, and most are dropped.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from issp_ocean.exact.budget import Budget
from issp_ocean.integers import Bools, ExactInts, Ints, dtype_for, exact_sum
from issp_ocean.problem import Problem
from issp_ocean.selection.prices import Prices
from issp_ocean.selection.toggles import NONE, Toggles, count_room

# The columns of a state, and of a choice, which is added to it.
_MISSING, _EXCESS, _COUNT, _FREE, _FREES = range(5)
_PRUNE_ABOVE = 200  # states; below that, a pass over them costs more than it saves
_BATCH = 2**16  # states that are bounded between two looks at the clock
_UNIT_WORK, _STATE_WORK = 40_000, 300
_STATE_BYTES = 250
_PYTHON_INT_FACTOR = 8


class Outcome(NamedTuple):
    selected: Bools | None  # the best that was found
    proven: int  # no selection made of these toggles has less excess


class _Piece(NamedTuple):
    """A stretch of the curve. It is there until the unit at this stage has been decided."""

    is_up: bool
    slope: int
    length: int
    stage: float


@dataclass(frozen=True)
class _Curve:
    slopes: ExactInts  # ascending
    lengths: ExactInts
    stages: Any
    origin: int  # how many pieces go down
    free: ExactInts  # for each free interval: its slope, and the least and the most that it adds

    def bounds(self, states: ExactInts, stage: int, beyond: int) -> ExactInts:
        """The least excess that each state can end with, or ``beyond`` if it cannot end."""
        lengths = np.where(self.stages > stage, self.lengths, 0)
        xs, ys = lengths.cumsum(), (lengths * self.slopes).cumsum()  # at the end of each piece
        xs, ys = xs - xs[self.origin], ys - ys[self.origin]
        missing, excess = states[:, _MISSING], states[:, _EXCESS]
        if len(self.free) > 1:  # a free interval takes over where the curve gets as steep as it
            which = states[:, _FREE].astype(np.int64)
            slope, least, most = self.free[which].T
            turns = xs[np.maximum(self.slopes.searchsorted(self.free[:, 0]) - 1, 0)]
            taken = np.maximum(least, np.minimum(missing - turns[which], most))
            missing, excess = missing - taken, excess + slope * taken
        within = np.maximum(xs[0], np.minimum(missing, xs[-1]))
        piece = xs.searchsorted(within)
        excess = excess + ys[piece] - self.slopes[piece] * (xs[piece] - within)
        return np.where(within == missing, excess, beyond)


def least_excess(
    problem: Problem, prices: Prices, toggles: Toggles, limit: int, max_states: int, budget: Budget
) -> Outcome:
    """The best that these toggles make of the preferred selection, within a limit on the excess."""
    budget.spend(_UNIT_WORK * len(toggles))
    choices, made, curve = _prepare(problem, prices, toggles, limit, budget)
    dtype = curve.lengths.dtype
    factor = _PYTHON_INT_FACTOR if dtype.hasobject else 1
    states = np.zeros((1, 5), dtype=dtype)
    states[0, _MISSING] = prices.end - exact_sum(prices.preferred[prices.selected])
    room = count_room(problem, prices.selected)
    # How far the units after each stage can still move the count, down and up.
    extremes = np.array([[-min(x), max(x)] for x in (y[:, _COUNT].tolist() for y in choices)])
    leeway = (extremes.sum(axis=0) - extremes.cumsum(axis=0)).tolist()
    trail: list[Ints | None] = []
    proven, held = limit + 1, 0
    for stage, options in enumerate(choices):
        size = factor * len(states) * len(options)
        budget.spend(_STATE_WORK * size, held + _STATE_BYTES * size)
        states = (states[:, None] + options).reshape(-1, 5)
        is_last = stage == len(choices) - 1
        if len(states) <= _PRUNE_ABOVE and not is_last:
            trail.append(None)
            continue
        counts, (falls, rises) = states[:, _COUNT], leeway[stage]
        kept = np.flatnonzero(
            (states[:, _FREES] <= 1) & (counts + rises >= -room[-1]) & (counts - falls <= room[1])
        )
        bounds = np.empty(len(kept), dtype)
        for first in range(0, len(kept), _BATCH):
            budget.check_time()
            batch = slice(first, first + _BATCH)
            bounds[batch] = curve.bounds(states[kept[batch]], stage, limit + 1)
        if is_last and prices.count_price:
            bounds = bounds.astype(object) + prices.count_price * counts[kept].astype(object)
        kept, bounds = kept[bounds <= limit], bounds[bounds <= limit]
        if not len(kept):
            return Outcome(None, proven)
        order = bounds.argmin(0, keepdims=True) if is_last else _distinct(states[kept], budget)
        if len(order) > max_states:
            order = order[np.argpartition(bounds[order], max_states)]
            order, proven = order[:max_states], min(proven, int(bounds[order[max_states]]))
        states = states[kept[order]]
        trail.append(kept[order])
        held += 8 * len(order)
    return Outcome(
        toggles[_way_back(trail, made)].apply(prices.selected), min(proven, int(bounds.min()))
    )


def _distinct(states: ExactInts, budget: Budget) -> Ints:
    """The cheapest of each set of states that are otherwise alike, as identical units make."""
    keys = states[:, [_EXCESS, _FREE, _COUNT, _MISSING]].T
    order = np.arange(len(states))
    for key in keys:  # np.lexsort would do the same in one step that cannot be cut short
        budget.check_time()
        order = order[np.argsort(key[order], kind="stable")]
    budget.check_time()
    alike = keys[1:, order]
    return order.compress(np.append(True, (alike[:, 1:] != alike[:, :-1]).any(axis=0)))


def _way_back(trail: list[Ints | None], made: list[list[int]]) -> Ints:
    state, taken = 0, []
    for kept, toggles in zip(reversed(trail), reversed(made), strict=True):
        state, option = divmod(state if kept is None else int(kept[state]), len(toggles))
        taken.append(toggles[option])
    return np.array([toggle for toggle in taken if toggle != NONE], dtype=np.int64)


def _prepare(
    problem: Problem, prices: Prices, toggles: Toggles, limit: int, budget: Budget
) -> tuple[list[ExactInts], list[list[int]], _Curve]:
    """Each undecided unit's choices, the toggle that each makes, and the curve."""
    settled = prices.selected.copy()
    settled[toggles.dropped[toggles.dropped != NONE]] = False
    slopes, widths = prices.make_up(problem, settled)
    downs, steepest_down = _settled_pieces(slopes, widths, limit, is_up=False)
    budget.check_time()
    ups, steepest_up = _settled_pieces(slopes, widths, limit, is_up=True)

    stages = _Stages(problem, prices, limit, steepest_down, steepest_up, downs + ups)
    for options in _options_by_unit(problem, prices, toggles):
        budget.check_time()
        stages.add(options)
    # With no undecided unit, one stage with no choice still lets the curve make up the total.
    choices, made = stages.choices or [[(0, 0, 0, 0, 0)]], stages.made or [[NONE]]
    missing = abs(prices.end - exact_sum(prices.preferred[prices.selected]))
    curve = _curve_of(stages.pieces, list(stages.free), limit, len(choices), missing)
    return [np.array(rows, curve.lengths.dtype) for rows in choices], made, curve


class _Option(NamedTuple):
    """What a unit may do: make a toggle, or none, which leaves this interval selected."""

    toggle: int
    change: int
    excess: int
    counted: int  # its change to the count
    interval: int


def _options_by_unit(problem: Problem, prices: Prices, toggles: Toggles) -> list[list[_Option]]:
    """The largest units go first, as relaxing them loses the most."""
    has_count = problem.rules is not None and problem.rules.limits_count
    counts = toggles.counts if has_count else np.zeros(len(toggles), dtype=np.int64)
    columns = (
        toggles.change(prices.preferred),
        toggles.change(prices.reduced),
        counts,
        toggles.added,
    )
    rows = zip(toggles.units(problem).tolist(), *(x.tolist() for x in columns), strict=True)
    by_unit: dict[int, list[_Option]] = {}
    for toggle, (unit, *row) in enumerate(rows):
        if unit not in by_unit:
            by_unit[unit] = [_Option(NONE, 0, 0, 0, int(toggles.dropped[toggle]))]
        by_unit[unit].append(_Option(toggle, *row))
    return sorted(by_unit.values(), key=lambda options: -max(abs(x.change) for x in options))


@dataclass
class _Stages:
    """Collects each unit's choices, and the pieces that stand for it until it is decided."""

    problem: Problem
    prices: Prices
    limit: int
    steepest_down: int
    steepest_up: int
    pieces: list[_Piece]
    choices: list[list[tuple[int, ...]]] = field(default_factory=list)
    made: list[list[int]] = field(default_factory=list)
    free: dict[tuple[int, int, int], int] = field(default_factory=lambda: {(0, 0, 0): 0})

    def add(self, options: list[_Option]) -> None:
        choices: list[tuple[int, ...]] = []
        made: list[int] = []
        for option in options:
            rows = self._choices_of(option)
            choices += rows
            made += [option.toggle] * len(rows)
        self.choices.append(choices)
        self.made.append(made)

    def _choices_of(self, option: _Option) -> list[tuple[int, ...]]:
        """Its interval at the preferred end, left free, and at the far end."""
        _, change, excess, count, _ = option
        rows: list[tuple[int, ...]] = [(-change, excess, count, 0, 0)]
        ends = [(change, excess)]
        slope, reach, width = self._reach(option)
        if reach:
            far_change, far_excess = change + reach, excess + slope * reach
            ends.append((far_change, far_excess))
            number = self.free.setdefault((slope, min(reach, 0), max(reach, 0)), len(self.free))
            rows.append((-change, excess, count, number, 1))
            if abs(reach) == width:
                rows.append((-far_change, far_excess, count, 0, 0))
        self.pieces += _relaxed(ends, len(self.choices))
        return rows

    def _reach(self, option: _Option) -> tuple[int, int, int]:
        """Its interval's slope, the signed distance worth going from its end, and its width."""
        if (interval := option.interval) == NONE:
            return 0, 0, 0
        slope = int(self.prices.slopes[interval])
        width = int(self.problem.upper[interval]) - int(self.problem.lower[interval])
        reach = min(width, (self.limit - option.excess) // abs(slope)) if slope else width
        # Where the settled intervals are cheaper all the way, this one stays at its end.
        if slope >= 0:
            return slope, reach if slope < self.steepest_up else 0, width
        return slope, -reach if -slope < self.steepest_down else 0, width


def _curve_of(
    pieces: list[_Piece], free: list[tuple[int, int, int]], limit: int, units: int, missing: int
) -> _Curve:
    pieces.sort()
    _, slopes, lengths, stages = zip((False, -limit - 1, 0, 0), *pieces, strict=True)
    dtype = dtype_for(max((limit + 1) * (len(lengths) + units + 2), 2 * sum(lengths) + missing))
    origin = sum(not piece.is_up for piece in pieces)
    arrays = np.array(slopes, dtype), np.array(lengths, dtype), np.array(stages)
    return _Curve(*arrays, origin, np.array(free, dtype))


def _settled_pieces(
    slopes: ExactInts, widths: ExactInts, limit: int, is_up: bool
) -> tuple[list[_Piece], int]:
    """The pieces one way that are within the limit, and the slope which that way never passes."""
    usable = np.flatnonzero(((slopes >= 0) == is_up) & (widths > 0))
    usable = usable[np.argsort(abs(slopes[usable]))]
    pieces, left = [], limit
    for slope, width in zip(slopes[usable].tolist(), widths[usable].tolist(), strict=True):
        if length := min(width, left // abs(slope)) if slope else width:
            pieces.append(_Piece(is_up, slope, length, np.inf))
        left -= abs(slope) * width
        if left < 0:
            return pieces, min(abs(slope), limit + 1)
    return pieces, limit + 1


def _relaxed(ends: list[tuple[int, int]], stage: int) -> list[_Piece]:
    """Pieces that lie under a choice whose change and excess run between these ends."""
    pieces = []
    for sign in -1, 1:
        if reached := [(sign * change, excess) for change, excess in ends if sign * change > 0]:
            slope = min(excess // change for change, excess in reached)
            pieces.append(_Piece(sign > 0, sign * slope, max(reached)[0], stage))
    return pieces
