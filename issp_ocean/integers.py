"""Sums of int64 arrays that stay exact where numpy would wrap around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
ExactInts: TypeAlias = NDArray[Any]  # int64 where that is safe, Python ints otherwise

# Two such numbers add up without overflow.
MAX_NUMBER = 2**62 - 1
_LOW_BITS = 2**31 - 1


def exact_sum(values: Ints) -> int:
    """The sum of non-negative numbers."""
    if int(values.max(initial=0)) * values.size < 2**63:
        return int(values.sum())
    return (int((values >> 31).sum()) << 31) + int((values & _LOW_BITS).sum())


def row_sums(rows: Ints) -> ExactInts:
    """The sum of each row."""
    sums: ExactInts = rows.sum(axis=1)
    if int(np.abs(rows).max(initial=0)) * rows.shape[1] < 2**63:
        return sums
    high: ExactInts = (rows >> 31).sum(axis=1).astype(object)
    exact: ExactInts = (high << 31) + (rows & _LOW_BITS).sum(axis=1).astype(object)
    return sums if (exact == sums).all() else exact


def capped_cumsum(values: Ints, cap: int | Ints) -> Ints:
    """Running sums along the last axis, which stay at ``cap`` once they reach it."""
    sums = np.cumsum(values, axis=-1)
    # A sum can wrap around only after it has passed the cap.
    return np.where(np.logical_or.accumulate(sums >= cap, axis=-1), cap, sums)


def count_that_fit(values: Ints, room: int) -> int:
    """How many of the leading values add up to at most ``room``."""
    over = np.cumsum(values) > room  # the first sum over is exact; later ones may wrap
    return int(over.argmax()) if over.any() else len(values)
