"""Walk through selections toward a goal total, one small neighbourhood at a time.

A walk draws a pool of intervals, and makes moves of them whose sizes suit the gap to the goal. The
caller solves that neighbourhood, and the walk goes on from whichever subset of moves comes closest,
on either side of the goal. After a few neighbourhoods with no progress it takes a *kick*: it goes
back to the incumbent, and from there to a worse selection nearby.

Near an end of the totals, the incumbent selects too few intervals to make moves from, or leaves out
too few. The walk then sets out from a selection of many small ones.

benchmarks/README.md measures what each part of the walk is worth.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from issp_ocean.classical.bounds import find_residues
from issp_ocean.classical.neighbourhoods.moves import MovesWanted, choose_moves
from issp_ocean.classical.neighbourhoods.neighbourhood import Neighbourhood
from issp_ocean.classical.neighbourhoods.smallest import free_smallest, minority
from issp_ocean.classical.neighbourhoods.trades import are_clustered, choose_bundles, choose_trades
from issp_ocean.classical.state import SearchState
from issp_ocean.classical.toggles import count_room, toggles_of
from issp_ocean.classical.values import Span, answer_of, is_on_allowed_side, rank, span
from issp_ocean.common.integers import Bools, ExactInts, Ints, count_that_fit, exact_sum

# How many intervals the moves are made from at first. More give finer moves, but take longer.
_FIRST_POOL = 1024
# The pool is this many times larger at every second stall, as many times again at every fourth, and
# so on. So the large pools, which only some problems need, take a bounded share of the time.
_POOL_GROWTH = 4
# This caps the time that one neighbourhood takes, at the price of coarser moves on huge problems.
_LARGEST_POOL = 2**17
# After the first kick, every pool has this many of the smallest intervals, and of the widest. A
# random pool would miss them, but many more would crowd out the random ones.
_RARE = 16
# How many neighbourhoods with no progress come before a kick. Fewer would give up on a promising
# selection, and more would waste calls on a stuck one.
_KICK_AFTER = 6
# The share of the miss that a step must remove to count as progress, and the share if the incumbent
# has just improved. Smaller shares would let a creeping walk put off its kick.
_PROGRESS, _BEST_PROGRESS = 1 / 2, 1 / 16
# The chance that a kick changes the number of selected intervals, rather than swapping some.
# Problems of parity need the first, and those with an exact count need the second.
_RECOUNT_CHANCE = 1 / 2
# The most swaps in a kick. More escape further, but leave a larger gap to close.
_MAX_KICK_SWAPS = 9
# The chance that a stuck walk among clustered sizes takes bundles rather than trades. Bundles can
# combine three sizes or more, but are coarser.
_BUNDLES_CHANCE = 1 / 2
# Among clustered sizes, one kick in this many starts afresh from the smallest intervals. That
# reaches very different counts, but gives up the walk's progress.
_REFILL_PERIOD = 4
# Near an end, the walk sets out from some of this many of the smallest intervals, at the fewest and
# at the most. More give it more moves, but larger ones.
_SMALLEST = 32, 256
# The pool sizes that ``CheapWalk`` draws from, as multiples of a neighbourhood's size. Small pools
# hold the cheap answers, and large ones hit the goal more often.
_CHEAP_POOLS = 0.4, 0.5, 0.6, 0.75, 1, 2, 4
# Until some answer has reached the goal, the small pools are too slow, and these are used instead.
_TOTAL_POOLS = 1, 2, 4


class Walk:
    """Heads from the incumbent toward the search state's goal, from either side.

    Call :meth:`next_neighbourhood`, solve what it returns, and pass the samples to :meth:`follow`.
    The walk never changes the incumbent. The caller does that, and the walk notices.

    Attributes:
        stalls: The number of neighbourhoods since the incumbent last improved.
    """

    def __init__(self, state: SearchState, rng: np.random.Generator) -> None:
        self._state, self._problem, self._rng = state, state.problem, rng
        self._home: Bools | None = None  # the incumbent's selection, when last seen
        self.stalls = 0
        self._stuck = 0  # neighbourhoods since the current selection made progress
        self._neighbourhoods = self._kicks = 0

    @property
    def has_work(self) -> bool:
        """This is true while the total may still be improved."""
        return self._state.needs_total

    def goal(self) -> Span:
        """Return the least and the greatest total that the walk aims at."""
        return self._state.goal()

    def next_neighbourhood(self, size: int, octaves: int) -> Neighbourhood | None:
        """Return a neighbourhood of the current selection, or None if this try gave no move.

        It has at most ``size`` moves, whose sizes span about ``octaves`` powers of two.
        """
        if self._home is not self._state.incumbent.selected:
            self._restart()
            if not self._neighbourhoods:
                self._leave_the_end(size)
        elif self._stuck >= _KICK_AFTER:
            self._kick()
        problem, rng = self._problem, self._rng
        (low, high), (least, greatest) = self._span, self.goal()
        gap = greatest - low if low > greatest else least - high
        self._neighbourhoods += 1
        choose = self._chooser()
        toggles = toggles_of(problem, self._selected, self._pool(size))
        room = {-1: 0, 1: 0} if self._holds_count else count_room(problem, self._selected)
        ends = problem.lower if low > greatest else problem.upper
        changes = toggles.change(ends).astype(np.int64)
        wanted = MovesWanted(gap, size, octaves, room)
        moves = toggles.grouped(
            choose(changes, toggles.counts, toggles.units(problem), wanted, rng)
        )
        if not moves:
            self.stalls, self._stuck = self.stalls + 1, _KICK_AFTER
            return None
        return Neighbourhood.of(problem, self._selected, self._span, moves)

    def follow(self, neighbourhood: Neighbourhood, rows: Bools) -> None:
        """Go on from the row of moves that comes closest to the goal, if any beats making none."""
        self.stalls += 1
        self._stuck += 1
        if self._home is not self._state.incumbent.selected:
            self._home, self.stalls = self._state.incumbent.selected, 0
        if not len(rows):
            return
        least, greatest = self.goal()
        lows, highs = neighbourhood.spans(rows)
        misses = np.maximum(lows - greatest, least - highs)
        to_beat = max(neighbourhood.low - greatest, least - neighbourhood.high)
        row = misses.argmin()
        if misses[row] < to_beat:
            self._selected, self._span = (
                neighbourhood.apply(rows[row]),
                (int(lows[row]), int(highs[row])),
            )
            # Small gains do not put off a kick. The walk might creep for ever toward a total that
            # its number of intervals cannot make.
            if to_beat - misses[row] >= to_beat * (_PROGRESS if self.stalls else _BEST_PROGRESS):
                self._stuck = 0

    def _chooser(self) -> Callable[..., Ints]:
        """Return the function that chooses the next neighbourhood's moves.

        Among clustered sizes, every other neighbourhood changes how many there are of each size.
        """
        if self._neighbourhoods % 2 or not self._is_clustered:
            return choose_moves
        if self._stuck and self._rng.random() < _BUNDLES_CHANCE:
            return choose_bundles
        return choose_trades

    @cached_property
    def _is_clustered(self) -> bool:
        return are_clustered(self._problem.lower)

    def _restart(self) -> None:
        """Return to the walk's origin, and forget any kick."""
        if self._home is not self._state.incumbent.selected:
            self.stalls = 0
        self._home, self._selected = self._state.incumbent.selected, self._origin()
        self._span = span(self._problem, self._selected)
        self._stuck, self._holds_count = 0, self._keeps_origin_count()

    def _keeps_origin_count(self) -> bool:
        """Return whether moves from the origin must leave the number of intervals as it is."""
        return False

    def _origin(self) -> Bools:
        """Return the selection that the walk starts from."""
        return self._state.incumbent.selected

    def _leave_the_end(self, size: int) -> None:
        """Go to a selection of many small intervals, if this one has too few for ``size`` swaps."""
        problem = self._problem
        has_too_few = 2 * minority(self._selected) < size < len(problem) // 4
        # With costs, an answer of many small intervals would be a dear one to go on from.
        if has_too_few and not problem.costs:
            smallest = free_smallest(problem, self.goal(), _SMALLEST)
            if smallest.is_promising:
                self._jump(smallest.start)

    def _kick(self) -> None:
        """Go back to the incumbent, and from there to a worse selection near it."""
        self._restart()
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
        """Return the selection with the goal's remainder, or None if that does not apply.

        It applies where all but a few numbers share a divisor, so that those few alone decide the
        total's remainder, and where the incumbent's remainder is wrong.
        """
        residues, goal = find_residues(self._problem), self.goal()[1]
        if not residues or (self._state.incumbent.total - goal) % residues.modulus == 0:
            return None
        kicked = self._selected.copy()
        kicked[residues.odd] = np.isin(
            residues.odd, residues.reached.get(goal % residues.modulus, ())
        )
        return kicked

    def _smallest_first(self) -> Bools:
        """Return the selection with the smallest positive intervals that fit, and no other such."""
        lower = self._problem.lower
        selected = self._selected & (lower <= 0)
        order = np.flatnonzero(lower > 0)[np.argsort(lower[lower > 0])]
        room = self.goal()[1] - exact_sum(lower[selected])
        selected[order[: count_that_fit(lower[order], room)]] = True
        return selected

    def _jump(self, selected: Bools) -> bool:
        """Go on from a selection, and return whether that was allowed.

        It is not allowed if the selection breaks a rule, or is a better answer than the incumbent.
        """
        problem = self._problem
        if problem.rules and not problem.rules.hold(selected[None])[0]:
            return False
        answer = answer_of(problem, selected)
        is_better = rank(problem, answer) < rank(problem, self._state.incumbent)
        if is_better and is_on_allowed_side(problem, answer.total):
            return False  # a sampler would get the credit for an answer that it did not find
        self._selected, self._span = selected, span(problem, selected)
        return True

    def _pool(self, size: int) -> Ints:
        """Return the intervals to make moves from: a random few at first, and more after stalls."""
        n = len(self._problem)
        # Large pools are slow, so they come round only now and then.
        growth = _POOL_GROWTH ** _times_even(self.stalls)
        count = min(max(_FIRST_POOL, 4 * size) * growth, _LARGEST_POOL)
        pool = self._draw(count)
        if count < n and self._neighbourhoods > 1 and self._is_clustered:
            # A few large ones may make up most of the total, among thousands of small ones.
            sizes = np.where(self._selected, abs(self._problem.lower), 0)
            pool = np.union1d(pool, np.argpartition(-sizes, 2 * size)[: 2 * size])
        return np.union1d(pool, self._rare) if count < n and self._kicks else pool

    @cached_property
    def _rare(self) -> Ints:
        """These are the smallest and the widest intervals, which may be the only ones that help."""
        lower, upper = self._problem.lower, self._problem.upper
        return np.concatenate(
            [np.argpartition(x, _RARE)[:_RARE] for x in (abs(lower), lower - upper)]
        )

    def _draw(self, count: int, among: Ints | None = None) -> Ints:
        """Draw random intervals, from all or from ``among``, with half selected if possible."""
        selected = self._selected if among is None else self._selected[among]
        if count >= len(selected):
            return np.arange(len(selected)) if among is None else among
        fewer, more = sorted(map(np.flatnonzero, (selected, ~selected)), key=len)
        share = min(count // 2, len(fewer))
        parts = (fewer, share), (more, count - share)
        drawn = np.concatenate([self._rng.choice(*part, replace=False) for part in parts])
        return drawn if among is None else among[drawn]


class CheapWalk(Walk):
    """Heads for the goal from a selection of least reduced cost, by the cheapest changes.

    This is for intervals too narrow to make up a mismatch, where most cheap selections miss.
    """

    @property
    def has_work(self) -> bool:
        """This is true while the total or the cost may still be improved."""
        return not self._state.is_solved

    @staticmethod
    def suits(state: SearchState) -> bool:
        """Return whether there are costs, and less room for a mismatch than a typical interval."""
        if not (prices := state.prices):
            return False
        low, high = span(state.problem, prices.selected)
        least, greatest = _cheapest_totals(state)
        return high - low + greatest - least < float(abs(prices.preferred.astype(float)).mean())

    def goal(self) -> Span:
        """Return the part of the goal in which the total adds nothing to the cost."""
        return _cheapest_totals(self._state)

    def follow(self, neighbourhood: Neighbourhood, rows: Bools) -> None:
        """Go on from the closest row of moves, and start again once the goal is reached."""
        super().follow(neighbourhood, rows)
        least, greatest = self.goal()
        if self._span[0] <= greatest and self._span[1] >= least:  # another way there may cost less
            self._restart()

    def _keeps_origin_count(self) -> bool:
        # Each step away from a binding limit costs its multiplier, which reduced costs leave out.
        assert self._state.prices
        return self._state.prices.count_price != 0

    def _origin(self) -> Bools:
        assert self._state.prices
        starts = self._state.prices.starts
        return starts[self._rng.integers(len(starts))]

    def _kick(self) -> None:
        self._restart()

    def _pool(self, size: int) -> Ints:
        """Return the intervals whose reduced costs are nearest to 0."""
        shares = _TOTAL_POOLS if self._state.needs_total else _CHEAP_POOLS
        count = min(math.ceil(size * self._rng.choice(shares)), len(self._problem))
        reduced, order = self._by_reduced_cost
        # Of those that cost the same as the last one, take any.
        first = int(reduced.searchsorted(reduced[count - 1], "left"))
        end = int(reduced.searchsorted(reduced[count - 1], "right"))
        return np.append(order[:first], self._draw(count - first, among=order[first:end]))

    @cached_property
    def _by_reduced_cost(self) -> tuple[ExactInts, Ints]:
        """These are the reduced costs' sizes in rising order, and the intervals in that order."""
        assert self._state.prices
        sizes = abs(self._state.prices.reduced)
        order = np.argsort(sizes)
        return sizes[order], order


def _times_even(number: int) -> int:
    """Return how often a number can be halved: 0, 1, 0, 2, 0, 1, 0, 3 for 1 to 8."""
    times = 0
    while number > 0 and number % 2 == 0:
        number, times = number // 2, times + 1
    return times


def _cheapest_totals(state: SearchState) -> Span:
    """Return the goal's totals that are within one unit of cost of its cheapest end.

    The total's Lagrange multiplier says which end that is, and what each step from it costs.
    """
    (least, greatest), prices = state.goal(), state.prices
    if prices is None or not prices.price:
        return least, greatest
    reach = (prices.scale - 1) // abs(prices.price)
    if prices.price > 0:
        return least, min(greatest, least + reach)
    return max(least, greatest - reach), greatest
