"""What the QUBO and the HUBO share: their variables, and each part of the energy, weighted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import dimod

from issp_ocean.models.encodings import Term
from issp_ocean.models.semi_integer import (
    LinkWeights,
    SemiInteger,
    link_terms,
    select_label,
    value_terms,
)


class Square(NamedTuple):
    """``weight * (first - sum) * (second - sum)``."""

    first: float
    second: float
    weight: float


@dataclass(frozen=True)
class Energy:
    """``Σ (fixed * selected + rate * value) + square(sum + slack) + links + rules``."""

    role: str  # of the integers' bits
    integers: list[SemiInteger]
    fixed: Sequence[float]
    rates: Sequence[float]
    square: Square
    slack: dict[str, int]  # the weight of each slack bit
    links: list[LinkWeights]
    rules: dimod.BinaryQuadraticModel

    def objective(self) -> Iterator[dict[str, float]]:
        """For each interval, the linear bias of each of its variables."""
        for x, fixed, rate in zip(self.integers, self.fixed, self.rates, strict=True):
            biases = {label: rate * weight for label, weight in value_terms(x, self.role).items()}
            biases[select_label(x)] += fixed
            yield biases

    def link_terms(self) -> Iterator[Term]:
        for x, links in zip(self.integers, self.links, strict=True):
            yield from link_terms(x, self.role, links)
