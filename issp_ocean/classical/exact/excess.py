"""This dynamic program finds the selection that costs least above the Lagrangian bound.

The *excess* of an answer is its cost above that bound, in scaled integers. The bound prefers one
selection, and one end of each interval. A *toggle* adds, drops or swaps one interval of that
selection. A *unit* is a group or a lone interval. It is undecided if it has a toggle in the given
list, and settled otherwise.

When values are filled in order of unit cost, all but one lie at an end of their interval. So each
stage lets one undecided unit take an end, and at most one interval in all is left *free* to lie
between its ends. A state is the sum of such choices. The settled intervals make up the rest of the
total, along a *curve* of excess that is convex in the amount. With the units of later stages
relaxed into it, that curve gives each state a lower bound, which prunes most states.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from issp_ocean.classical.exact.budget import Budget
from issp_ocean.classical.prices import Prices
from issp_ocean.classical.toggles import NONE, Toggles, count_room
from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for, exact_sum
from issp_ocean.problem import Problem

# The columns of a state, and of a choice, which is added to it: the total that is still missing,
# the excess so far, the change in count, the free interval's row in the curve, and how many
# intervals are free.
_MISSING, _EXCESS, _COUNT, _FREE, _FREES = range(5)
_PRUNE_ABOVE = 200  # with fewer states than this, pruning them costs more than it saves
# The states that are bounded between two looks at the clock. Fewer would add overhead.
_BATCH = 2**16
_UNIT_WORK, _STATE_WORK = 40_000, 300  # estimated nanoseconds for a stage, and for each state
_STATE_BYTES = 250  # with the temporary arrays of one stage
_PYTHON_INT_FACTOR = 8  # how much slower and larger Python's integers are than int64


class Outcome(NamedTuple):
    """This is the result of one pass of the dynamic program.

    Attributes:
        selected: The best selection that it found within the limit, or None.
        proven: A lower bound on the excess of every selection that its toggles can make.
    """

    selected: Bools | None
    proven: int


class _Piece(NamedTuple):
    """A piece is one linear segment of the curve.

    Attributes:
        is_up: Whether it raises the total, or lowers it.
        slope: The excess for each step, which is negative on a piece that lowers the total.
        length: How far it can move the total.
        stage: The stage that decides its unit and removes it, or infinity for a settled interval.
    """

    is_up: bool
    slope: int
    length: int
    stage: float


@dataclass(frozen=True)
class _Curve:
    """The curve gives a lower bound on the excess of moving the total by any amount.

    Attributes:
        slopes: The slope of each piece, in ascending order.
        lengths: The length of each piece.
        stages: The stage that removes each piece.
        origin: How many pieces lower the total.
        free: A row for each interval that may be free: its slope, and the least and the most that
            it adds to the total.
    """

    slopes: ExactInts
    lengths: ExactInts
    stages: Any
    origin: int
    free: ExactInts

    def bounds(self, states: ExactInts, stage: int, beyond: int) -> ExactInts:
        """Return the least final excess of each state, or ``beyond`` if it misses the goal."""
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
    """Return the selection of least excess that the toggles make of the preferred one.

    States whose excess must pass ``limit`` are pruned. If a stage still has over ``max_states``,
    the worst are dropped as in a beam search, and the proven bound allows for that.
    """
    budget.spend(_UNIT_WORK * len(toggles))
    choices, made, curve = _build_stages(problem, prices, toggles, limit, budget)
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
        order = bounds.argmin(0, keepdims=True) if is_last else _undominated(states[kept], budget)
        if len(order) > max_states:
            order = order[np.argpartition(bounds[order], max_states)]
            order, proven = order[:max_states], min(proven, int(bounds[order[max_states]]))
        states = states[kept[order]]
        trail.append(kept[order])
        held += 8 * len(order)
    return Outcome(
        toggles[_backtrack(trail, made)].apply(prices.selected), min(proven, int(bounds.min()))
    )


def _undominated(states: ExactInts, budget: Budget) -> Ints:
    """Return the index of the cheapest state in each set that differs only in excess."""
    keys = states[:, [_EXCESS, _FREE, _COUNT, _MISSING]].T
    order = np.arange(len(states))
    for key in keys:  # np.lexsort would do the same in one step that cannot be cut short
        budget.check_time()
        order = order[np.argsort(key[order], kind="stable")]
    budget.check_time()
    alike = keys[1:, order]
    return order.compress(np.append(True, (alike[:, 1:] != alike[:, :-1]).any(axis=0)))


def _backtrack(trail: list[Ints | None], made: list[list[int]]) -> Ints:
    """Return the toggles that lead to the best final state.

    For each stage, ``trail`` has the indices of the states that survived, or None if all did.
    ``made`` has the toggle of each choice.
    """
    state, taken = 0, []
    for kept, toggles in zip(reversed(trail), reversed(made), strict=True):
        state, option = divmod(state if kept is None else int(kept[state]), len(toggles))
        taken.append(toggles[option])
    return np.array([toggle for toggle in taken if toggle != NONE], dtype=np.int64)


def _build_stages(
    problem: Problem, prices: Prices, toggles: Toggles, limit: int, budget: Budget
) -> tuple[list[ExactInts], list[list[int]], _Curve]:
    """Return each undecided unit's choices, the toggle that each choice makes, and the curve."""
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
    """An option is one thing that a unit may do.

    Attributes:
        toggle: The index of the toggle that it makes, or ``NONE`` to stay as it is.
        change: What it adds to the total.
        excess: What it adds to the excess.
        counted: What it adds to the count.
        interval: The interval that the unit then has selected, or ``NONE``.
    """

    toggle: int
    change: int
    excess: int
    counted: int
    interval: int


def _options_by_unit(problem: Problem, prices: Prices, toggles: Toggles) -> list[list[_Option]]:
    """Return each unit's options, largest unit first, as relaxing those loses the most."""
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
    """This collects a stage of choices for each unit, and the pieces that relax the unit.

    Attributes:
        problem: The problem.
        prices: The Lagrangian bound.
        limit: The most excess that is of interest.
        steepest_down: The steepest slope that the settled intervals need, to lower the total.
        steepest_up: The same, to raise it.
        pieces: The pieces of the curve so far.
        choices: For each stage, the rows that may be added to a state.
        made: For each stage, the toggle that each row makes.
        free: The row number of each distinct free interval. Row 0 stands for none.
    """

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
        """Append the stage of the unit that has these options."""
        choices: list[tuple[int, ...]] = []
        made: list[int] = []
        for option in options:
            rows = self._choices_of(option)
            choices += rows
            made += [option.toggle] * len(rows)
        self.choices.append(choices)
        self.made.append(made)

    def _choices_of(self, option: _Option) -> list[tuple[int, ...]]:
        """Return rows for an option's interval at its preferred end, free, and at its far end.

        This also adds the option's relaxation to the curve.
        """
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
        """Return the interval's slope, how far it is worth moving (signed), and its width."""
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
    """Return the curve of these pieces, in an integer type that no sum can overflow."""
    pieces.sort()
    _, slopes, lengths, stages = zip((False, -limit - 1, 0, 0), *pieces, strict=True)
    dtype = dtype_for(max((limit + 1) * (len(lengths) + units + 2), 2 * sum(lengths) + missing))
    origin = sum(not piece.is_up for piece in pieces)
    arrays = np.array(slopes, dtype), np.array(lengths, dtype), np.array(stages)
    return _Curve(*arrays, origin, np.array(free, dtype))


def _settled_pieces(
    slopes: ExactInts, widths: ExactInts, limit: int, is_up: bool
) -> tuple[list[_Piece], int]:
    """Return the pieces in one direction that fit the limit, and a cap on their slopes."""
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
    """Return pieces that lie under an option, given the change and the excess at its ends."""
    pieces = []
    for sign in -1, 1:
        if reached := [(sign * change, excess) for change, excess in ends if sign * change > 0]:
            slope = min(excess // change for change, excess in reached)
            pieces.append(_Piece(sign > 0, sign * slope, max(reached)[0], stage))
    return pieces
