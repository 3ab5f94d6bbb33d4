"""Find lattice moves, each of which adds and drops intervals but hardly changes the total.

A few dozen intervals are *free* to change, and the rest stay as they are in a selection. An
*answer* is a choice of free intervals that can make a total in a *window* from ``least`` to
``greatest``. Let the integer vector ``s`` say how often each free interval is taken, and let ``L``
and ``U`` be the resulting sums of lower and of upper bounds. This energy is at most 0 only for
answers::

    (greatest - L) * (least - U) + penalty * Σ s (s - 1)

The vectors ``s``, scaled and extended by ``L + U``, form a lattice. The energy is nearly the
squared distance from a point of that lattice to a *goal point*, where every entry of ``s`` is one
half and the total is in the middle of the window. So the short vectors of an LLL-reduced basis
change the energy little, and make good moves.

Raising the penalty of one interval leaves the answers as they are. If the window is near an *end*,
which is the lowest or the highest possible total, the larger intervals get greater penalties. An
answer there changes few of them. Equal penalties would favour points that change half of them, and
that make up for it with entries of -1 or 2.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.classical.neighbourhoods.smallest import REACH, Smallest, free_smallest
from issp_ocean.classical.toggles import toggles_of
from issp_ocean.classical.values import Span, span
from issp_ocean.common.integers import Bools, ExactInts, Ints, exact_sum
from issp_ocean.common.lattice import Basis
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules

# The number of free intervals is the first of these times `bits_to_match`, plus the second. With
# more, the window holds more answers, but the reduced basis has longer vectors.
_FREE_PER_BIT, _SPARE_FREE = 1.35, 4
# Limits on that number. Fewer would hold too few answers, and more would be slow to reduce.
_FEWEST_FREE, _MOST_FREE = 24, 72
# The greatest squared length of a move, as a multiple of that of flipping every free interval. No
# two answers are much further apart than that, so a far longer move would only waste a variable.
_LONGEST_MOVE = 16
# About this many intervals are read to estimate the typical number. More would only be slower.
_SAMPLED = 1000
# An interval as large as the distance from the nearer end to the window gets this many extra
# penalties, and a smaller one gets its share. More steers a sampler toward few changes, and widens
# the range of the biases.
_EXTRA_PENALTIES = 12
# Extra penalties apply if the free intervals add up to over this many times that distance. At twice
# the distance an answer changes about half of them, and equal penalties are best.
_UNBALANCED = 3
# The basis holds the penalties' square roots as integers, so it is scaled up by this factor before
# they are rounded. A larger factor rounds them less, and makes the numbers to reduce longer.
_ROOT_PARTS = 8


@dataclass(frozen=True)
class Lattice:
    """Holds a neighbourhood whose moves are the vectors of a reduced basis.

    Those moves keep each required interval or group selected, and keep a limited count as it is.

    Attributes:
        fixed: The selection outside the free intervals.
        free: The indices of the free intervals.
        window: The least and the greatest total that the free intervals should make.
        penalty: The base weight of the energy's terms that hold each interval or group to 0 or 1.
        zero_or_one: A matrix with a column for each free interval and each optional group. For an
            answer ``s``, every entry of ``s @ zero_or_one`` is 0 or 1.
        multiples: The weight of each of those columns, as a multiple of ``penalty``.
        basis: The reduced basis, with a start near the goal point.
        squared_radius: An upper bound on the squared distance from any answer to the goal point.
        recounts: Extra moves that change the count by one, in each direction that the rules allow.
    """

    fixed: Bools
    free: Ints
    window: Span
    penalty: int
    zero_or_one: Ints
    multiples: Ints
    basis: Basis
    squared_radius: int
    recounts: ExactInts

    @classmethod
    def around(
        cls,
        problem: Problem,
        selected: Bools,
        window: Span,
        rng: np.random.Generator,
        reach: float | None = REACH,
    ) -> "Lattice":
        """Free some intervals, and reduce their lattice for a window of totals.

        The smallest intervals are freed if they can come near the window. Otherwise random ones are
        freed, and the rest stay as in ``selected``.

        Args:
            problem: The problem whose intervals and rules are used.
            selected: A selection that keeps the rules, and has a total near the window.
            window: The least and the greatest total to reach.
            rng: The source of the random intervals, and of the order in which the basis is reduced.
            reach: Near an end, the free intervals add up to this many times the distance from that
                end to the window. With None, random intervals are always freed.
        """
        rules = problem.rules or Rules.none(len(problem))
        smallest = _smallest_free(problem, selected, window, reach) if reach else None
        if smallest and smallest.is_promising:
            free, fixed, rules = smallest.free, smallest.start.copy(), smallest.rules or rules
            extra = _EXTRA_PENALTIES if smallest.shares.sum() > _UNBALANCED else 0
            multiples = 1 + (extra * smallest.shares).astype(np.int64)
        else:
            free, fixed = _random_free(problem, selected, window, rng), selected.copy()
            multiples = np.ones(len(free), dtype=np.int64)
        fixed[free] = False
        low, high = span(problem, fixed)
        window = window[0] - high, window[1] - low
        lower, upper = (x[free].astype(object) for x in (problem.lower, problem.upper))
        penalty = _least_penalty(upper - lower, window)

        units = np.unique(rules.unit[free])
        members = (rules.unit[free, None] == units).astype(np.int64)
        groups = members[:, ~rules.required[units] & (members.sum(axis=0) > 1)]
        parts = _ROOT_PARTS if (multiples > 1).any() else 1
        root = parts * (math.isqrt(penalty - 1) + 1)
        roots = np.rint(parts * np.sqrt(multiples)).astype(int).astype(object) * (root // parts)
        longest = _LONGEST_MOVE * exact_sum((2 * roots) ** 2)
        # Equalities weigh so much that any vector which breaks one is too long to be a move.
        heavy = longest**2 * (1 + exact_sum(abs(lower) + abs(upper)) + abs(sum(window)))
        # Where only one total will do, it is an equality too, and no move changes it.
        leeway = exact_sum(upper - lower) + window[1] - window[0]
        weight = parts if leeway else longest
        radius = exact_sum(roots**2) + (groups.shape[1] + 1) * root**2 + (parts * leeway) ** 2

        def reduced(equalities: Ints, sides: list[int]) -> Basis:
            """Return a reduced basis whose points are held to ``s @ equalities == sides``."""
            sums = [
                weight * (lower + upper),
                2 * root * groups.astype(object),
                heavy * equalities.astype(object),
            ]
            goal = [*roots, weight * sum(window)] + [root] * groups.shape[1]
            goal += [heavy * side for side in sides]
            return Basis.of(2 * roots, np.column_stack(sums), np.array(goal, object), rng)

        required = members[:, rules.required[units]]
        sides, recounts = [1] * required.shape[1], np.zeros((0, len(free)), object)
        basis = reduced(required, sides)
        fewest, most = (
            count - int(np.count_nonzero(fixed)) for count in (rules.fewest, rules.most)
        )
        if fewest > len(sides) or most < len(units):
            # The count is limited. Hold it at the allowed value nearest to the start's.
            count = int(np.clip(sum(basis.start), max(fewest, len(sides)), min(most, len(units))))
            basis = reduced(np.column_stack([required, np.ones(len(free), int)]), [*sides, count])
            moves = basis.moves[(abs(basis.moves.sum(axis=1)) == 1)]
            ups = [move * sum(move) for move in moves if not (move @ required).any()][:1]
            allowed = [
                sign * up for up in ups for sign in (-1, 1) if fewest <= count + sign <= most
            ]
            recounts = np.array(allowed, object).reshape(-1, len(free))
        zero_or_one = np.hstack([np.eye(len(free), dtype=np.int64), groups])
        multiples = np.pad(multiples, (0, groups.shape[1]), constant_values=1)
        basis = basis.within(longest)
        return cls(fixed, free, window, penalty, zero_or_one, multiples, basis, radius, recounts)

    def shuffled(self, rng: np.random.Generator, times: int = 1) -> "Lattice":
        """Return the lattice after more reductions in random orders, which shorten its moves."""
        basis = self.basis
        for _ in range(times):
            basis = basis.shuffled(rng)
        return replace(self, basis=basis)

    def selections(self, points: ExactInts) -> Bools:
        """Return a selection of all the intervals for each valid row of ``points``.

        Each row is a vector ``s``. It is valid if it takes each interval and optional group 0 or 1
        times.
        """
        sums = points @ self.zero_or_one
        points = points[((sums == 0) | (sums == 1)).all(axis=1)]
        selections = np.tile(self.fixed, (len(points), 1))
        selections[:, self.free] = points == 1
        return selections


def bits_to_match(problem: Problem, selected: Bools, window: Span) -> float:
    """Return how many bits a total must get right to lie in the window, which measures difficulty.

    That is about log2 of a typical interval's lower bound divided by the leeway. The leeway is the
    width of the window plus the widths of the selected intervals.
    """
    return _bits(problem.lower[:: len(problem) // _SAMPLED + 1], span(problem, selected), window)


def _bits(numbers: ExactInts, totals: Span, window: Span) -> float:
    """Return about log2 of the numbers' mean size over the widths of ``totals`` and ``window``."""
    leeway = totals[1] - totals[0] + window[1] - window[0]
    return math.log2(1 + 2 * abs(numbers.astype(float)).sum() / max(1, len(numbers)) / (1 + leeway))


def _count_to_free(problem: Problem, bits: float) -> int:
    """Return how many intervals must be free for some selection of them to match so many bits."""
    count = round(_FREE_PER_BIT * bits + _SPARE_FREE)
    rules = problem.rules
    if rules and rules.has_groups and len(rules.required) < count:
        count *= 2  # some must share a group, and a further member adds fewer choices
    return min(max(count, _FEWEST_FREE), _MOST_FREE)


def _smallest_free(problem: Problem, selected: Bools, window: Span, reach: float) -> Smallest:
    """Free enough of the smallest intervals, which have fewer bits to match than typical ones."""
    count = _count_to_free(problem, bits_to_match(problem, selected, window))
    bits = _bits(np.sort(abs(problem.lower))[:count], span(problem, selected), window)
    return free_smallest(problem, window, (_count_to_free(problem, bits), _MOST_FREE), reach)


def _random_free(problem: Problem, selected: Bools, window: Span, rng: np.random.Generator) -> Ints:
    """Return random intervals to free, about half of them selected ones.

    That puts the window in the middle of the totals that the free intervals can make, where answers
    are densest.
    """
    count = _count_to_free(problem, bits_to_match(problem, selected, window))
    toggles = toggles_of(problem, selected, rng.permutation(len(problem)))
    is_drop = toggles.counts < 0
    turns = np.where(is_drop, is_drop.cumsum(), (~is_drop).cumsum())
    chosen = np.argsort(turns, kind="stable")[:count]
    return np.unique(toggles[chosen].toggled())


def _least_penalty(widths: ExactInts, window: Span) -> int:
    """Return a penalty at which any ``s`` with an entry other than 0 or 1 has a positive energy.

    The energy's first term, ``(greatest - L) * (least - U)``, is never below ``-(U - L + greatest -
    least)^2 / 4``. An ``s`` at a distance ``t`` from the nearest vector of zeros and ones adds at
    most ``t`` times the norm of ``widths`` to ``U - L``. It pays the penalty at least ``t^2 + t``
    times, and so at least twice, which outweighs the first term.
    """
    reach = exact_sum(widths) + window[1] - window[0] + math.isqrt(exact_sum(widths**2)) + 1
    return reach**2 // 8 + 1
