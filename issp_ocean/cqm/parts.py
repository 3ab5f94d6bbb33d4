"""Which variables to leave open, with the others fixed as in some row.

A change of one variable seldom keeps the limits. So a part grows by chains: a variable opens, and
then others that could make up for it in each limit that it would break.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from issp_ocean.cqm.encode import Scheme
from issp_ocean.cqm.program import NOISE, Program
from issp_ocean.cqm.tighten import tighten
from issp_ocean.integers import Floats

_LONGEST_CHAIN = 12  # variables


def part_around(
    program: Program, scheme: Scheme, row: Floats, urges: Floats, reaches: Floats, most_bits: int
) -> Program:
    """A program of at most so many bits, in which each variable stays within its reach of the row.

    The variables of the limits that the row breaks open first, and then those of greatest urge.
    """
    near = _within(program, row, reaches)
    # An integer that has too many bits by itself gets a narrower range. A real's are the scheme's.
    while (is_too_wide := scheme.counts(near) > most_bits).any():
        widths = near.upper - near.lower
        lower = np.where(is_too_wide, row - (row - near.lower) // 2, near.lower)
        upper = np.where(is_too_wide, lower + np.maximum(1, widths // 2), near.upper)
        upper = np.clip(upper, row, near.upper)
        near = replace(near, lower=lower, upper=upper)
    chains = _Chains(near, scheme, row, urges, most_bits)
    # What the prices like best may be no way out. Amounts give room enough, and take many bits.
    chains.mend_the_row(with_spares=not scheme.is_amount.any())
    chains.try_changes()
    lower, upper = np.where(chains.is_opened, [near.lower, near.upper], row)
    return tighten(replace(program, lower=lower, upper=upper))


def _within(program: Program, row: Floats, reaches: Floats) -> Program:
    lower, upper = (
        np.maximum(program.lower, row - reaches),
        np.minimum(program.upper, row + reaches),
    )
    return replace(program, lower=lower, upper=upper)


class _Chains:
    def __init__(
        self, program: Program, scheme: Scheme, row: Floats, urges: Floats, most_bits: int
    ) -> None:
        self._limits, self._urges, self._bits_left = program.limits, urges, most_bits
        self._counts = scheme.counts(program)
        self._rises, self._falls = program.upper - row, row - program.lower
        self._by_limit = program.limits.sums.gradients(row)
        self._by_variable = self._by_limit.tocsc()
        self._totals = program.limits.sums.at(row[None])[0]
        self.is_opened = np.zeros(len(row), dtype=bool)

    def mend_the_row(self, with_spares: bool) -> None:
        """A spare is one more variable than a limit needs."""
        is_broken = (self._limits.breaches(self._totals) > NOISE) & self._limits.is_hard
        for limit in np.flatnonzero(is_broken).tolist():
            self._follow(deque([limit]), self._totals, with_spares)

    def try_changes(self) -> None:
        for v in np.argsort(-self._urges, kind="stable").tolist():
            if not self._bits_left:
                return
            if not self.is_opened[v] and 0 < self._counts[v] <= self._bits_left:
                rise, fall = self._rises[v], self._falls[v]
                totals = self._totals.copy()
                touched = self._open(v, min(1, rise) if rise >= fall else -min(1, fall), totals)
                self._follow(deque(touched), totals, with_spares=False)

    def _open(self, v: int, change: float, totals: Floats) -> list[int]:
        """Open a variable, and imagine it changed. Returns the limits that it is in."""
        self.is_opened[v] = True
        self._bits_left -= self._counts[v]
        entries = slice(*self._by_variable.indptr[v : v + 2])
        limits = self._by_variable.indices[entries]
        totals[limits] += change * self._by_variable.data[entries]
        return list(limits.tolist())

    def _follow(self, waiting: deque[int], totals: Floats, with_spares: bool) -> None:
        length = 0
        while waiting and self._bits_left and length < _LONGEST_CHAIN:
            limit = waiting.popleft()
            allowed = min(
                max(totals[limit], self._limits.least[limit]), self._limits.greatest[limit]
            )
            for v, change in self._makeweights(limit, totals[limit] - allowed, with_spares):
                waiting += self._open(v, change, totals)
                length += 1

    def _makeweights(self, limit: int, excess: float, with_spare: bool) -> list[tuple[int, float]]:
        """Closed variables, and changes to them, that take this much off a sum."""
        if abs(excess) <= NOISE:
            return []
        entries = slice(*self._by_limit.indptr[limit : limit + 2])
        members, slopes = self._by_limit.indices[entries], self._by_limit.data[entries]
        directions = -np.sign(slopes * excess)
        rooms = np.where(directions > 0, self._rises[members], self._falls[members])
        helpful = np.flatnonzero((rooms > 0) & ~self.is_opened[members])
        found, left, bits = [], abs(excess), self._bits_left
        for k in helpful[np.argsort(-self._urges[members[helpful]], kind="stable")].tolist():
            bits -= self._counts[members[k]]
            if bits < 0:
                break
            if left <= NOISE:
                if with_spare:
                    found.append((members[k], 0.0))
                break
            distance = min(rooms[k], np.ceil(left / abs(slopes[k])))
            found.append((members[k], directions[k] * distance))
            left -= abs(slopes[k]) * distance
        return found
