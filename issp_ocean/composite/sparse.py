"""A sparse matrix, as far as the composite needs one. SciPy is no dependency."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issp_ocean.integers import Ints
from issp_ocean.selection.margin import Floats


@dataclass(frozen=True)
class Sparse:
    """Entries in the order of their rows. Each row also has a constant."""

    rows: Ints
    columns: Ints
    values: Floats
    constants: Floats

    @classmethod
    def of(cls, expressions: Iterable[tuple[float, Mapping[int, float]]]) -> "Sparse":
        """From each row's constant, and its value in each column."""
        listed = list(expressions)
        return cls(
            np.repeat(np.arange(len(listed)), [len(terms) for _, terms in listed]),
            np.array([column for _, terms in listed for column in terms], dtype=np.int64),
            np.array([value for _, terms in listed for value in terms.values()], dtype=float),
            np.array([constant for constant, _ in listed], dtype=float),
        )

    def __len__(self) -> int:
        return len(self.constants)

    def at(self, samples: NDArray[Any]) -> Floats:
        """The value of each row, for each sample."""
        sums = np.tile(self.constants, (len(samples), 1))
        if len(self.rows):
            filled, starts = np.unique(self.rows, return_index=True)
            products = samples[:, self.columns] * self.values
            sums[:, filled] += np.add.reduceat(products, starts, axis=1)
        return sums

    def by_row(self, entries: Floats) -> Floats:
        """The sum of a number for each entry."""
        return np.bincount(self.rows, entries, len(self)).astype(float)

    def by_column(self, entries: Floats, count: int) -> Floats:
        return np.bincount(self.columns, entries, count).astype(float)

    def pairs(self) -> tuple[Ints, Ints]:
        """Every two entries that share a row, as their places among the entries."""
        places = np.arange(len(self.rows))
        later = self.rows.searchsorted(self.rows, side="right") - places - 1
        firsts = places.repeat(later)
        offsets = np.arange(len(firsts)) - (later.cumsum() - later).repeat(later)
        return firsts, firsts + 1 + offsets
