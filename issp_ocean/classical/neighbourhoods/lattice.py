"""Find lattice moves, each of which adds and drops intervals but hardly changes the total.

A few dozen intervals are free, and the rest stay as they are in a selection. Let the integer ``s``
say how often each free interval is taken, and let ``L`` and ``U`` be the resulting sums of lower
and of upper bounds. For a window of totals from ``least`` to ``greatest``, the energy ``(greatest -
L) * (least - U) + penalty * Σ s (s - 1)`` is at most 0 only for answers. It is also nearly the
squared distance from a lattice point to a goal point. So the short vectors of a reduced basis make
good moves.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.classical.toggles import toggles_of
from issp_ocean.classical.values import Span, span
from issp_ocean.common.integers import Bools, ExactInts, Ints, exact_sum
from issp_ocean.common.lattice import Basis
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules

# How many intervals are free for each bit that the total must match, and how many more. With more,
# the window holds more answers, but the reduced basis has longer vectors.
_FREE_PER_BIT, _SPARE_FREE = 1.35, 4
# Limits on that number. Fewer would hold too few answers, and more would be slow to reduce.
_FEWEST_FREE, _MOST_FREE = 24, 72
# The greatest squared length of a move, for each free interval. Two answers differ by at most 1 on
# this scale, so a far longer move would only waste a variable.
_LONGEST_MOVE = 16
# About this many intervals are read to estimate the typical number. More would only be slower.
_SAMPLED = 1000


@dataclass(frozen=True)
class Lattice:
    """Holds a neighbourhood whose moves are the vectors of a reduced basis.

    Those moves keep each required interval or group selected, and keep a limited count as it is.

    Attributes:
        fixed: The selection outside the free intervals.
        free: The numbers of the free intervals.
        window: The least and the greatest total that the free intervals should make.
        penalty: The weight on each sum that is not 0 or 1.
        zero_or_one: A matrix with a column for each such sum of ``s``: an interval, or a group.
        basis: The reduced basis, with a start near the goal point.
        squared_radius: No answer has a greater squared distance from the goal point.
        recounts: Extra moves that change the count by one, in each direction that the rules allow.
    """

    fixed: Bools
    free: Ints
    window: Span
    penalty: int
    zero_or_one: Ints
    basis: Basis
    squared_radius: int
    recounts: ExactInts

    @classmethod
    def around(
        cls, problem: Problem, selected: Bools, window: Span, rng: np.random.Generator
    ) -> "Lattice":
        """Free some intervals of a selection, and reduce their lattice for a window of totals.

        The selection must keep the rules, and its total should not be far from the window.
        """
        free = _choose_free(problem, selected, window, rng)
        fixed = selected.copy()
        fixed[free] = False
        low, high = span(problem, fixed)
        window = window[0] - high, window[1] - low
        lower, upper = (x[free].astype(object) for x in (problem.lower, problem.upper))
        penalty = _least_penalty(upper - lower, window)

        rules = problem.rules or Rules.none(len(problem))
        units = np.unique(rules.unit[free])
        members = (rules.unit[free, None] == units).astype(np.int64)
        groups = members[:, ~rules.required[units] & (members.sum(axis=0) > 1)]
        root = math.isqrt(penalty - 1) + 1
        longest = _LONGEST_MOVE * len(free) * (2 * root) ** 2
        # Equalities weigh so much that any vector which breaks one is too long to be a move.
        heavy = longest**2 * (1 + exact_sum(abs(lower) + abs(upper)) + abs(sum(window)))
        # Where only one total will do, it is an equality too, and no move changes it.
        leeway = exact_sum(upper - lower) + window[1] - window[0]
        weight = 1 if leeway else longest
        radius = (len(free) + groups.shape[1] + 1) * root**2 + leeway**2

        def reduced(equalities: Ints, sides: list[int]) -> Basis:
            """Return a reduced basis, given a column and a right side for each equality."""
            sums = [
                weight * (lower + upper),
                2 * root * groups.astype(object),
                heavy * equalities.astype(object),
            ]
            goal = [root] * len(free) + [weight * sum(window)] + [root] * groups.shape[1]
            goal += [heavy * side for side in sides]
            scales = np.full(len(free), 2 * root, dtype=object)
            return Basis.of(scales, np.column_stack(sums), np.array(goal, object), rng)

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
        return cls(
            fixed, free, window, penalty, zero_or_one, basis.within(longest), radius, recounts
        )

    def shuffled(self, rng: np.random.Generator, times: int = 1) -> "Lattice":
        """Return the lattice after more reductions in random orders, which shorten its moves."""
        basis = self.basis
        for _ in range(times):
            basis = basis.shuffled(rng)
        return replace(self, basis=basis)

    def selections(self, points: ExactInts) -> Bools:
        """Return a full selection for each row of ``s`` that takes no interval or group twice.

        Rows with a negative entry are left out too.
        """
        sums = points @ self.zero_or_one
        points = points[((sums == 0) | (sums == 1)).all(axis=1)]
        selections = np.tile(self.fixed, (len(points), 1))
        selections[:, self.free] = points == 1
        return selections


def bits_to_match(problem: Problem, selected: Bools, window: Span) -> float:
    """Return how many bits of a typical number a total must get right to lie in the window."""
    sizes = abs(problem.lower[:: len(problem) // _SAMPLED + 1].astype(float))
    low, high = span(problem, selected)
    return math.log2(
        1 + 2 * sizes.sum() / max(1, len(sizes)) / (1 + high - low + window[1] - window[0])
    )


def _choose_free(problem: Problem, selected: Bools, window: Span, rng: np.random.Generator) -> Ints:
    """Return random intervals to free, about half of them selected ones.

    That puts the window in the middle of their totals, where answers are densest.
    """
    size = round(_FREE_PER_BIT * bits_to_match(problem, selected, window) + _SPARE_FREE)
    if problem.rules and problem.rules.has_groups:  # a member adds fewer choices than an interval
        size *= 2
    toggles = toggles_of(problem, selected, rng.permutation(len(problem)))
    is_drop = toggles.counts < 0
    turns = np.where(is_drop, is_drop.cumsum(), (~is_drop).cumsum())
    chosen = np.argsort(turns, kind="stable")[: np.clip(size, _FEWEST_FREE, _MOST_FREE)]
    return np.unique(toggles[chosen].toggled())


def _least_penalty(widths: ExactInts, window: Span) -> int:
    """Return a weight at which any ``s`` that is not a selection has a positive energy.

    For a selection, the product is at least ``-(U - L + greatest - least)^2 / 4``. A wrong entry of
    ``s`` costs at least twice the weight. More generally, an ``s`` at a distance ``t`` from the
    selections adds at most ``t * |widths|`` to ``U - L``, and costs ``t^2 + t`` weights or more.
    """
    reach = exact_sum(widths) + window[1] - window[0] + math.isqrt(exact_sum(widths**2)) + 1
    return reach**2 // 8 + 1
