"""Add up arrays of integers exactly, also where numpy's int64 would wrap around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
ExactInts: TypeAlias = NDArray[Any]  # int64 where that is safe, Python ints otherwise

# This limits the size of a problem's numbers, so that any two add up within int64.
MAX_NUMBER = 2**62 - 1
# A mask for the low 31 bits. Split there, billions of int64 numbers add up without overflow.
_LOW_BITS = 2**31 - 1
# Python adds up to this many numbers in less time than numpy takes to check their range.
_FEW = 200


def largest(values: ExactInts) -> int:
    """Return the greatest absolute value, or 0 for an empty array."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def dtype_for(reach: float) -> Any:
    """Return the dtype that holds numbers within ``±reach``, and the sum of any two of them."""
    return np.int64 if reach <= MAX_NUMBER else object


def exact_sum(values: ExactInts) -> int:
    """Return the sum as a Python integer.

    If int64 could overflow, the high and the low bits are added up separately.
    """
    if len(values) <= _FEW:
        return int(sum(values.tolist()))
    if values.dtype == object or largest(values) * values.size < 2**63:
        return int(values.sum())
    return (int((values >> 31).sum()) << 31) + int((values & _LOW_BITS).sum())


def row_sums(rows: ExactInts) -> ExactInts:
    """Return the sum of each row, as Python integers if int64 cannot hold them."""
    sums: ExactInts = rows.sum(axis=1)
    if rows.dtype == object or largest(rows) * rows.shape[1] <= MAX_NUMBER:
        return sums
    high: ExactInts = (rows >> 31).sum(axis=1).astype(object)
    exact: ExactInts = (high << 31) + (rows & _LOW_BITS).sum(axis=1).astype(object)
    return exact.astype(dtype_for(largest(exact)))


def capped_cumsum(values: ExactInts, cap: int | ExactInts) -> ExactInts:
    """Return the running sums along the last axis, with ``cap`` in place of any sum above it.

    The values must not be negative. ``cap`` may be an array that broadcasts against them.
    """
    dtype = dtype_for(max(int(values.max(initial=0)), int(np.max(cap, initial=0))))
    sums = np.cumsum(values, axis=-1, dtype=dtype)
    caps = np.asarray(cap, dtype=dtype)
    # A sum can wrap around only after it has passed the cap.
    return np.where(np.logical_or.accumulate(sums >= caps, axis=-1), caps, sums)


def count_that_fit(sizes: ExactInts, room: int) -> int:
    """Return the largest ``k`` with ``sum(sizes[:k]) <= room``. Sizes must not be negative."""
    # Only the first sum above the room is used. It is exact, though later sums may wrap around.
    over = np.cumsum(sizes, dtype=None if room <= MAX_NUMBER else object) > room
    return int(over.argmax()) if over.any() else len(sizes)
