"""End an anneal warmer while its reads only repeat what the search has seen."""

from issp_ocean.common.integers import Floats
from issp_ocean.composites.cqm.penalties.prepare import Prepared

# While a smaller share of a call's reads is new, the final temperature rises by the first factor,
# up to the limit, and otherwise it falls by the second. Warmer reads vary more, and are worse.
_LEAST_NOVELTY = 0.2
_WARMER, _COOLER, _WARMEST = 3, 2 / 3, 1e4
_REMEMBERED_ROWS = 10**5  # This bounds the memory of a long run, which then forgets its old rows.


class Reheating:
    """The rows that a search has seen, and the temperature that follows from them.

    Only the discrete variables tell rows apart, since LP completion replaces the others.

    Attributes:
        warmth: The factor, of at least 1, on the temperature at which the next anneal ends.
    """

    def __init__(self, prepared: Prepared) -> None:
        self._is_discrete = prepared.program.is_open & ~prepared.scheme.is_continuous
        self._seen: set[int] = set()
        self.warmth: float = 1

    def distinct_share(self, rows: Floats) -> float:
        """Return the number of distinct rows, as a share of all of them."""
        return len(self._hashes(rows)) / len(rows)

    def update(self, rows: Floats, has_improved: bool) -> None:
        """Set the warmth from a call's rows, and from whether the call improved the incumbent."""
        new = self._hashes(rows) - self._seen
        self._seen = new if len(self._seen) > _REMEMBERED_ROWS else self._seen | new
        if has_improved:
            self.warmth = 1
        elif len(new) / len(rows) < _LEAST_NOVELTY:
            self.warmth = min(self.warmth * _WARMER, _WARMEST)
        else:
            self.warmth = max(1, self.warmth * _COOLER)

    def _hashes(self, rows: Floats) -> set[int]:
        if self._is_discrete.any():
            rows = rows[:, self._is_discrete]
        return {hash(row.tobytes()) for row in rows}
