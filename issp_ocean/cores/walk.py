"""A walk through selections, one small core at a time. Who solves the cores is not its concern.

It draws a pool of intervals, makes moves of them whose sizes suit the gap to the goal, and goes on
from whichever subset comes closest, on either side. After a few cores with no progress it takes a
kick: it goes back to the incumbent, and from there to a worse selection nearby.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from issp_ocean.cores.core import Core
from issp_ocean.cores.moves import MovesWanted, choose_moves
from issp_ocean.cores.trades import are_clustered, choose_bundles, choose_trades
from issp_ocean.integers import Bools, ExactInts, Ints, count_that_fit, exact_sum
from issp_ocean.selection.bounds import find_residues
from issp_ocean.selection.standing import Standing
from issp_ocean.selection.toggles import count_room, toggles_of
from issp_ocean.selection.values import Span, answer_of, is_on_allowed_side, rank, span

# benchmarks/README.md has the measurements behind these.
_FIRST_POOL = 1024  # intervals to make moves from
_POOL_GROWTH = 4  # every second stall, twice over every fourth, and so on
_LARGEST_POOL = 2**17
_RARE = 16  # of the smallest, and of the widest
_KICK_AFTER = 6  # cores with no progress
_PROGRESS, _BEST_PROGRESS = 1 / 2, 1 / 16  # the share of a miss that must go, and with a new best
_RECOUNT_CHANCE = 1 / 2  # that a kick changes the count, and does not swap
_MAX_KICK_SWAPS = 9
_BUNDLES_CHANCE = 1 / 2
_REFILL_PERIOD = 4  # kicks
_CHEAP_POOLS = 0.4, 0.5, 0.6, 0.75, 1, 2, 4  # times a core's size; cheap answers lie in small ones
_TOTAL_POOLS = 1, 2, 4  # but until the total is reached, those are too slow to reach it


class Walk:
    """Heads for the standing's goal from either side, starting at its best answer."""

    def __init__(self, standing: Standing, rng: np.random.Generator) -> None:
        self._standing, self._problem, self._rng = standing, standing.problem, rng
        self._home: Bools | None = None  # the best selection, when the walk last looked
        self.stalls = 0  # cores since the best improved
        self._stuck = 0  # cores since the current selection came closer
        self._cores = self._kicks = 0

    @property
    def has_work(self) -> bool:
        return self._standing.needs_total

    def goal(self) -> Span:
        return self._standing.goal()

    def next_core(self, size: int, octaves: int) -> Core | None:
        """At most ``size`` moves from the current selection, spanning about ``octaves`` bits.

        None if no move came of this try.
        """
        if self._home is not self._standing.incumbent.selected:
            self._go_home()
        elif self._stuck >= _KICK_AFTER:
            self._kick()
        problem, rng = self._problem, self._rng
        (low, high), (least, greatest) = self._span, self.goal()
        gap = greatest - low if low > greatest else least - high
        self._cores += 1
        choose = self._chooser()
        toggles = toggles_of(problem, self._selected, self._pool(size))
        room = {-1: 0, 1: 0} if self._holds_count else count_room(problem, self._selected)
        changes = toggles.change(problem.lower if low > greatest else problem.upper).astype(
            np.int64
        )
        wanted = MovesWanted(gap, size, octaves, room)
        moves = toggles.grouped(
            choose(changes, toggles.counts, toggles.units(problem), wanted, rng)
        )
        if not moves:
            self.stalls, self._stuck = self.stalls + 1, _KICK_AFTER
            return None
        return Core.of(problem, self._selected, self._span, moves)

    def follow(self, core: Core, rows: Bools) -> None:
        """Go on from the row that comes closest to the goal, if it is closer than its start."""
        self.stalls += 1
        self._stuck += 1
        if self._home is not self._standing.incumbent.selected:
            self._home, self.stalls = self._standing.incumbent.selected, 0
        if not len(rows):
            return
        least, greatest = self.goal()
        lows, highs = core.spans(rows)
        misses = np.maximum(lows - greatest, least - highs)
        to_beat = max(core.low - greatest, least - core.high)
        row = misses.argmin()
        if misses[row] < to_beat:
            self._selected, self._span = core.apply(rows[row]), (int(lows[row]), int(highs[row]))
            # It may creep for ever toward a total that its count cannot make.
            if to_beat - misses[row] >= to_beat * (_PROGRESS if self.stalls else _BEST_PROGRESS):
                self._stuck = 0

    def _chooser(self) -> Callable[..., Ints]:
        """Among clustered sizes, every other core changes how many there are of each."""
        if self._cores % 2 or not self._is_clustered:
            return choose_moves
        if self._stuck and self._rng.random() < _BUNDLES_CHANCE:
            return choose_bundles
        return choose_trades

    @cached_property
    def _is_clustered(self) -> bool:
        return are_clustered(self._problem.lower)

    def _go_home(self) -> None:
        if self._home is not self._standing.incumbent.selected:
            self.stalls = 0
        self._home, self._selected = self._standing.incumbent.selected, self._origin()
        self._span = span(self._problem, self._selected)
        self._stuck, self._holds_count = 0, False

    def _origin(self) -> Bools:
        return self._standing.incumbent.selected

    def _kick(self) -> None:
        """Go back to the best, and from there to a worse selection near it."""
        self._go_home()
        problem, rng = self._problem, self._rng
        self._kicks += 1
        if self._kicks % 2 and (kicked := self._with_right_residue()) is not None:
            self._jump(kicked)
        elif self._is_clustered and self._kicks % _REFILL_PERIOD == 0:
            # Many counts can make the same total, and no few trades lead from one to another.
            self._jump(self._smallest_first())
        elif rng.random() < _RECOUNT_CHANCE:
            # The smallest moves are swaps, and some totals need another count.
            toggle = toggles_of(problem, self._selected, rng.permutation(self._draw(2))[:1])
            self._holds_count = self._jump(toggle.apply(self._selected))
        else:
            swaps = self._draw(2 * int(rng.integers(1, _MAX_KICK_SWAPS + 1)))
            self._jump(toggles_of(problem, self._selected, swaps).apply(self._selected))

    def _with_right_residue(self) -> Bools | None:
        """The selection with those of a few odd numbers that the goal needs, if it has others."""
        residues, goal = find_residues(self._problem), self.goal()[1]
        if not residues or (self._standing.incumbent.total - goal) % residues.modulus == 0:
            return None
        kicked = self._selected.copy()
        kicked[residues.odd] = np.isin(
            residues.odd, residues.reached.get(goal % residues.modulus, ())
        )
        return kicked

    def _smallest_first(self) -> Bools:
        """As many of the positive intervals as fit the goal, and the others as they are."""
        lower = self._problem.lower
        selected = self._selected & (lower <= 0)
        order = np.flatnonzero(lower > 0)[np.argsort(lower[lower > 0])]
        room = self.goal()[1] - exact_sum(lower[selected])
        selected[order[: count_that_fit(lower[order], room)]] = True
        return selected

    def _jump(self, selected: Bools) -> bool:
        """Go on from a selection, unless it breaks a rule or is better than the best."""
        problem = self._problem
        if problem.rules and not problem.rules.hold(selected[None])[0]:
            return False
        answer = answer_of(problem, selected)
        is_better = rank(problem, answer) < rank(problem, self._standing.incumbent)
        if is_better and is_on_allowed_side(problem, answer.total):
            return False  # improvements are the work of whoever solves the cores
        self._selected, self._span = selected, span(problem, selected)
        return True

    def _pool(self, size: int) -> Ints:
        """The intervals to make moves from: a random few at first, more while that fails."""
        n = len(self._problem)
        # Large pools are slow, so they come round only now and then.
        growth = _POOL_GROWTH ** _times_even(self.stalls)
        count = min(max(_FIRST_POOL, 4 * size) * growth, _LARGEST_POOL)
        pool = self._draw(count)
        if count < n and self._cores > 1 and self._is_clustered:
            # A few large ones may make up most of the total, among thousands of small ones.
            sizes = np.where(self._selected, abs(self._problem.lower), 0)
            pool = np.union1d(pool, np.argpartition(-sizes, 2 * size)[: 2 * size])
        return np.union1d(pool, self._rare) if count < n and self._kicks else pool

    @cached_property
    def _rare(self) -> Ints:
        """The smallest intervals and the widest, which may be all that can help."""
        lower, upper = self._problem.lower, self._problem.upper
        return np.concatenate(
            [np.argpartition(x, _RARE)[:_RARE] for x in (abs(lower), lower - upper)]
        )

    def _draw(self, count: int, among: Ints | None = None) -> Ints:
        """Random intervals, as near to half of them selected as there are."""
        selected = self._selected if among is None else self._selected[among]
        if count >= len(selected):
            return np.arange(len(selected)) if among is None else among
        fewer, more = sorted(map(np.flatnonzero, (selected, ~selected)), key=len)
        share = min(count // 2, len(fewer))
        parts = (fewer, share), (more, count - share)
        drawn = np.concatenate([self._rng.choice(*part, replace=False) for part in parts])
        return drawn if among is None else among[drawn]


class CheapWalk(Walk):
    """Heads for the goal from the prices' own selection, by the toggles that cost the least.

    This is for intervals too narrow to make up a mismatch, where most cheap selections miss.
    """

    @property
    def has_work(self) -> bool:
        return not self._standing.is_solved

    @staticmethod
    def suits(standing: Standing) -> bool:
        if not (prices := standing.prices):
            return False
        low, high = span(standing.problem, prices.selected)
        least, greatest = _cheapest_totals(standing)
        return high - low + greatest - least < float(abs(prices.preferred.astype(float)).mean())

    def goal(self) -> Span:
        return _cheapest_totals(self._standing)

    def follow(self, core: Core, rows: Bools) -> None:
        super().follow(core, rows)
        least, greatest = self.goal()
        if self._span[0] <= greatest and self._span[1] >= least:  # there, so try another way
            self._go_home()

    def _origin(self) -> Bools:
        assert self._standing.prices
        starts = self._standing.prices.starts
        return starts[self._rng.integers(len(starts))]

    def _kick(self) -> None:
        self._go_home()

    def _pool(self, size: int) -> Ints:
        shares = _TOTAL_POOLS if self._standing.needs_total else _CHEAP_POOLS
        count = min(math.ceil(size * self._rng.choice(shares)), len(self._problem))
        reduced, order = self._by_reduced_cost
        # Of those that cost the same as the last one, take any.
        first = int(reduced.searchsorted(reduced[count - 1], "left"))
        end = int(reduced.searchsorted(reduced[count - 1], "right"))
        return np.append(order[:first], self._draw(count - first, among=order[first:end]))

    @cached_property
    def _by_reduced_cost(self) -> tuple[ExactInts, Ints]:
        assert self._standing.prices
        sizes = abs(self._standing.prices.reduced)
        order = np.argsort(sizes)
        return sizes[order], order


def _times_even(number: int) -> int:
    """How often a number can be halved: 0, 1, 0, 2, 0, 1, 0, 3 for 1 to 8."""
    times = 0
    while number > 0 and number % 2 == 0:
        number, times = number // 2, times + 1
    return times


def _cheapest_totals(standing: Standing) -> Span:
    """Of the goal, the totals that are so near the price's own end that they cost no more."""
    (least, greatest), prices = standing.goal(), standing.prices
    if prices is None or not prices.price:
        return least, greatest
    reach = (prices.scale - 1) // abs(prices.price)
    if prices.price > 0:
        return least, min(greatest, least + reach)
    return max(least, greatest - reach), greatest
