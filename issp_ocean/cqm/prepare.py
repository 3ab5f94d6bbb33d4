"""From a user's CQM to its first model, with no sampling."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import dimod
import numpy as np

from issp_ocean.blocks.size import ModelSize, check_size, dense_size
from issp_ocean.cqm.encode import Bits, Scheme, encode
from issp_ocean.cqm.fill import come_out_whole, find_amounts
from issp_ocean.cqm.model import Priced
from issp_ocean.cqm.parts import part_around
from issp_ocean.cqm.program import Program
from issp_ocean.cqm.read import Merging, Reading, read, standard_form
from issp_ocean.cqm.relax import relax
from issp_ocean.cqm.shapes import Shapes
from issp_ocean.cqm.tighten import tighten
from issp_ocean.cqm.unbounded import bounded
from issp_ocean.cqm.weigh import weigh
from issp_ocean.integers import Floats

_STEPS, _STEPS_FOR_A_PART = 12, 4  # of the relaxation, at each temperature


@dataclass(frozen=True)
class Prepared:
    reading: Reading
    merging: Merging
    program: Program
    scheme: Scheme
    whole: Priced

    @cached_property
    def doubts(self) -> Floats:
        """What it costs at the prices to move each variable from its preferred value, in flips."""
        bits, costs = self.whole.bits, np.full(len(self.program.lower), np.inf)
        np.minimum.at(costs, bits.owners, abs(self.whole.relaxed.reduced) / bits.shares)
        return np.where(np.isinf(costs), 0, costs) / self.whole.scale.flip

    @cached_property
    def preferred(self) -> Floats:
        """The value of each variable at the prices."""
        return self.whole.bits.decoder.values(self.whole.relaxed.reduced[None] < 0).ravel()

    def opening(self, most_bits: float) -> Priced:
        """The whole, or else the variables that the prices leave most in doubt."""
        if len(self.whole.bits) <= most_bits:
            return self.whole
        anywhere = np.full(len(self.preferred), np.inf)
        scheme = self.scheme.within(int(most_bits))
        part = part_around(
            self.program, scheme, self.preferred, -self.doubts, anywhere, int(most_bits)
        )
        return price(part, scheme, _STEPS)

    def prices(self) -> dict[Hashable, float]:
        """For each constraint, about how much the objective falls as its right side rises by 1."""
        limits, merging = self.whole.bits.limits, self.merging
        by_origin = np.zeros(self.scheme.first_origin + len(self.program.lower))
        by_origin[limits.origins] = self.whole.relaxed.prices
        is_made_into_clauses = np.bincount(limits.origins, minlength=len(by_origin)) > 1
        by_origin[is_made_into_clauses] = 0
        prices = by_origin[merging.limits]
        is_holding = np.where(prices > 0, merging.gives_greatest, merging.gives_least)
        prices = np.where(is_holding, merging.signs * prices, 0) + 0.0
        return dict(zip(self.reading.constraint_labels, prices.tolist(), strict=True))

    def size_of(self, bits: Bits) -> ModelSize:
        """Of its model, in which each limit couples all of its bits."""
        counts = np.diff(bits.limits.sums.pattern().indptr).astype(float)
        pairs = counts @ (counts - 1) / 2 + len(bits.objective.products.biases)
        return ModelSize(len(bits), min(len(bits) + int(pairs), dense_size(len(bits)).terms))

    def check_size(self, bits: Bits) -> None:
        counts = np.diff(bits.limits.sums.pattern().indptr)
        advice = "Give max_variables"
        if len(counts) and (origin := bits.limits.origins[counts.argmax()]) in self.merging.limits:
            label = self.reading.constraint_labels[self.merging.limits.tolist().index(origin)]
            advice = f"Constraint {label!r} couples the most bits. {advice}"
        check_size("CQM's BQM", self.size_of(bits), self.scheme.max_terms, advice)


def prepare(
    cqm: dimod.ConstrainedQuadraticModel, encoding: str, cap: int | None, max_terms: int, fill: bool
) -> Prepared:
    reading = read(cqm)
    program, merging = settle(reading)
    first_origin = len(reading.constraint_labels)
    is_amount = find_amounts(program) if fill else np.zeros(len(program.lower), dtype=bool)
    scheme = Scheme(
        reading.labels,
        encoding,
        cap,
        max_terms,
        is_amount,
        come_out_whole(program, is_amount),
        first_origin,
    )
    return Prepared(reading, merging, program, scheme, price(program, scheme, _STEPS))


def settle(reading: Reading) -> tuple[Program, Merging]:
    """What the CQM comes to, with finite bounds and nothing that arithmetic can decide."""
    program, merging = standard_form(reading)
    return tighten(bounded(program, reading.labels)), merging


def price(program: Program, scheme: Scheme, steps: int = _STEPS_FOR_A_PART) -> Priced:
    bits = encode(program, scheme)
    shapes, relaxed = Shapes.of(bits), relax(bits, steps)
    return Priced(bits, shapes, relaxed, *weigh(bits, shapes, relaxed))
