"""Sums of integer arrays that stay exact where numpy's int64 would wrap around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
ExactInts: TypeAlias = NDArray[Any]  # int64 where that is safe, Python ints otherwise

# Two such numbers add up without overflow.
MAX_NUMBER = 2**62 - 1
_LOW_BITS = 2**31 - 1
_FEW = 200  # numbers, which Python adds sooner than numpy checks their range


def largest(values: ExactInts) -> int:
    """The greatest magnitude."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def dtype_for(reach: float) -> Any:
    """The type that holds numbers up to ``reach``, and the sum of any two."""
    return np.int64 if reach <= MAX_NUMBER else object


def exact_sum(values: ExactInts) -> int:
    if len(values) <= _FEW:
        return int(sum(values.tolist()))
    if values.dtype == object or largest(values) * values.size < 2**63:
        return int(values.sum())
    return (int((values >> 31).sum()) << 31) + int((values & _LOW_BITS).sum())


def row_sums(rows: ExactInts) -> ExactInts:
    """The sum of each row."""
    sums: ExactInts = rows.sum(axis=1)
    if rows.dtype == object or largest(rows) * rows.shape[1] <= MAX_NUMBER:
        return sums
    high: ExactInts = (rows >> 31).sum(axis=1).astype(object)
    exact: ExactInts = (high << 31) + (rows & _LOW_BITS).sum(axis=1).astype(object)
    return exact.astype(dtype_for(largest(exact)))


def capped_cumsum(values: ExactInts, cap: int | ExactInts) -> ExactInts:
    """Running sums of sizes along the last axis, which stay at ``cap`` once they reach it."""
    dtype = dtype_for(max(int(values.max(initial=0)), int(np.max(cap, initial=0))))
    sums = np.cumsum(values, axis=-1, dtype=dtype)
    caps = np.asarray(cap, dtype=dtype)
    # A sum can wrap around only after it has passed the cap.
    return np.where(np.logical_or.accumulate(sums >= caps, axis=-1), caps, sums)


def count_that_fit(sizes: ExactInts, room: int) -> int:
    """How many of the leading sizes add up to at most ``room``."""
    # The first sum over is exact; later ones may wrap.
    over = np.cumsum(sizes, dtype=None if room <= MAX_NUMBER else object) > room
    return int(over.argmax()) if over.any() else len(sizes)
