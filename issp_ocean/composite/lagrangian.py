"""The augmented Lagrangian of a CQM, with prices that are learned from samples.

Each call samples ``objective + Σ limits + Σ weight * penalty``, where each limit is a price and a
small square about a centre. The mean of each sum over the reads then moves centre and price:

    centre = clip(mean - price / (2 * weight), least, greatest)
    price -= 2 * weight * (mean - centre)

So the centre plays the part of a slack variable, and a limit that does not bind has no price.
docs/cqm.md has the rest of the method.
"""

import statistics
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.composite.bits import Bits
from issp_ocean.composite.objective import objective_terms
from issp_ocean.composite.quadratics import Assembly, Quadratics
from issp_ocean.composite.reading import NOISE
from issp_ocean.composite.sparse import Sparse
from issp_ocean.integers import Bools
from issp_ocean.models.limits import PricedLimit
from issp_ocean.selection.margin import Floats

# Under a limit's square, flipping a typical bit costs a share of its reduced cost. That share is
# this over the number of bits, so that about as many choices stay open however many there are.
_OPEN_CHOICES = 18
_LEAST_SHARE, _MOST_SHARE = 0.075, 3
_LEAST_REDUCED = 0.03  # of a bit's own bias, for where the prices cancel that
# No one weight suits every CQM, so calls take these multiples in turn, a few calls each.
_WEIGHT_FACTORS, _CALLS_PER_FACTOR = (1, 0.3, 2, 0.1), 4
CYCLE = len(_WEIGHT_FACTORS) * _CALLS_PER_FACTOR
_PRICE_STEP = 0.6  # of the update above; a whole step follows the noise of a few reads
_BROKEN_PER_READ = 1.0  # limits, that the centres aim for; fewer would keep the reads far inside
# Sums are not normal, and limits are not independent, so each margin is corrected as it goes.
_WIDER, _NARROWER, _LEAST_MARGIN = 1.3, 0.8, 0.02
_FEASIBLE_SHARE = 0.15  # of the reads, that the weights aim for; more would hide the objective
_STIFFER, _SOFTER = 1.4, 0.85  # for a weight whose rule too many reads break, and for any other
_MOST_GROWTH = 1e6  # of a weight, either way
_MOST_ONCE_FEASIBLE = 10  # of a limit's weight, once a read has kept every constraint
_HOT, _COLD, _COLD_FOR_SMALL = 2, 80, 10  # inverse temperatures, times the cost of a flip
_DISTINCT_SHARE = 0.5  # of the reads; with fewer, the next anneal ends warmer
_WARMER, _COLDER = 0.5, 1.5


class Lagrangian:
    """The model for the next call, and what it has learned from the calls before."""

    def __init__(self, cqm: dimod.ConstrainedQuadraticModel, bits: Bits) -> None:
        self._bits, self._calls = bits, 0
        objective = Quadratics.of([objective_terms(cqm, bits)])
        self._penalties = Quadratics.of(bits.penalties)
        self._sums = sums = Sparse.of(bits.sum_of(limit.terms.items()) for limit in bits.limits)
        parts = [objective, Quadratics.squares(sums), self._penalties]
        self._assembly = Assembly(bits.labels, parts)
        self._least = np.array([limit.least for limit in bits.limits])
        self._greatest = np.array([limit.greatest for limit in bits.limits])
        # A centre cannot keep reads inside so small a range, and only its weight can.
        self._is_narrow = self._greatest - self._least < _typical_sizes(sums) / 2

        self._prices, self._margin_shares = np.zeros(len(sums)), np.ones(len(sums))
        middles = sums.constants + sums.by_row(sums.values) / 2
        self._centres = np.clip(middles, self._least, self._greatest)
        self._biases = _Biases.of(objective, len(bits.labels))
        self._growths, self._has_been_feasible = np.ones(len(sums)), False
        self._weights = self._limit_weights()
        pulls = self._biases.sizes() + self._flip_costs()
        self._first_penalty_weights = _first_penalty_weights(self._penalties, pulls)
        self._penalty_growths = np.ones(len(self._penalties))
        self._coldness = 1.0

    @property
    def has_constraints(self) -> bool:
        return bool(len(self._sums) or len(self._penalties))

    def bqm(self) -> dimod.BinaryQuadraticModel:
        sums, weights = self._sums, self._weights
        centres = self._centres - sums.constants
        limits = map(PricedLimit, centres.tolist(), self._prices.tolist(), weights.tolist())
        slopes = np.array([limit.slope_at_zero for limit in limits])
        entries = sums.values * (slopes[sums.rows] + weights[sums.rows] * sums.values)
        linear = sums.by_column(entries, len(self._bits.labels))
        return self._assembly.bqm(linear, [np.ones(1), weights, self._penalty_weights])

    def beta_range(self) -> tuple[float, float]:
        """From where the large bits are about to freeze, to where the small ones have."""
        costs = self._flip_costs()
        costs += self._penalties.largest_couplings(self._penalty_weights, len(costs))
        costs = np.where(costs > 0, costs, self._biases.sizes())
        if not costs.any():
            return 1, 1
        small, large = np.quantile(costs[costs > 0], [0.1, 0.9]).tolist()
        cold = self._coldness * max(_COLD / large, _COLD_FOR_SMALL / small)
        return min(cold, _HOT / large), cold

    def learn(self, reads: NDArray[Any]) -> None:
        """Move the prices, the centres and the weights, after a call with these rows of bits."""
        totals = self._sums.at(reads)
        noise = NOISE * abs(totals)
        is_outside = (totals < self._least - noise) | (totals > self._greatest + noise)
        is_penalised = self._penalties.at(reads) > NOISE
        self._has_been_feasible |= not np.hstack([is_outside, is_penalised]).any(axis=1).all()
        self._move_prices(totals, is_outside)
        self._grow_weights(is_outside.mean(axis=0), is_penalised.mean(axis=0))
        self._calls += 1
        self._weights = self._limit_weights()
        # Reads that repeat each other find nothing new.
        are_varied = len(set(map(bytes, reads))) > _DISTINCT_SHARE * len(reads)
        coldness = self._coldness * (_COLDER if are_varied else _WARMER)
        self._coldness = min(1, max(1 / _MOST_GROWTH, coldness))

    def prices(self) -> dict[Hashable, float]:
        """For each priced constraint, how much the objective falls as its right side rises by 1."""
        prices = {}
        for limit, price in zip(self._bits.limits, self._prices.tolist(), strict=True):
            for label, source in limit.sources.items():
                holds_up = price > 0 and source.least == limit.least
                holds_down = price < 0 and source.greatest == limit.greatest
                prices[label] = -source.sign * price if holds_up or holds_down else 0.0
        return prices

    def _move_prices(self, totals: Floats, is_outside: Bools) -> None:
        # Reads must keep all limits at once, so with more of them, each aims further inside.
        binding = int(np.count_nonzero((self._prices != 0) | is_outside.any(axis=0)))
        allowed = min(1 / 2, _BROKEN_PER_READ / max(1, binding))
        margins = statistics.NormalDist().inv_cdf(1 - allowed) * totals.std(axis=0)
        factors = np.where(is_outside.mean(axis=0) > allowed, _WIDER, _NARROWER)
        self._margin_shares = np.clip(self._margin_shares * factors, _LEAST_MARGIN, 1)
        margins = np.minimum(margins * self._margin_shares, (self._greatest - self._least) / 2)

        wanted = totals.mean(axis=0) - self._prices / (2 * self._weights)
        self._centres = np.clip(wanted, self._least + margins, self._greatest - margins)
        prices = 2 * self._weights * (self._centres - wanted)
        eased = self._prices + _PRICE_STEP * (prices - self._prices)
        self._prices = np.where(self._centres == wanted, 0, eased)

    def _grow_weights(self, outside: Floats, penalised: Floats) -> None:
        """From the share of the reads that broke each limit, and each penalty."""
        strict = int(np.count_nonzero(self._is_narrow)) + len(self._penalties)
        growths = self._penalty_growths * _adjustments(penalised, strict)
        self._penalty_growths = np.clip(growths, 1 / _MOST_GROWTH, _MOST_GROWTH)

        narrow = np.maximum(self._growths * _adjustments(outside, strict), 1 / _MOST_GROWTH)
        wide = np.maximum(self._growths * _adjustments(outside, 1), 1)
        most = _MOST_ONCE_FEASIBLE if self._has_been_feasible else _MOST_GROWTH
        self._growths = np.minimum(np.where(self._is_narrow, narrow, wide), most)

    def _limit_weights(self) -> Floats:
        sums = self._sums
        earned = sums.by_column(sums.values * self._prices[sums.rows], len(self._bits.labels))
        reduced = np.hypot(self._biases.sizes(earned), _LEAST_REDUCED * self._biases.sizes())
        factor = _WEIGHT_FACTORS[self._calls % CYCLE // _CALLS_PER_FACTOR]
        return factor * self._growths * _fitting_weights(sums, reduced)

    @property
    def _penalty_weights(self) -> Floats:
        return self._first_penalty_weights * self._penalty_growths

    def _flip_costs(self) -> Floats:
        """What flipping each bit costs under the squares, from their centres."""
        sums = self._sums
        return sums.by_column(self._weights[sums.rows] * sums.values**2, len(self._bits.labels))


class _Biases(NamedTuple):
    """What setting each bit does to the objective, over random states of the others."""

    means: Floats
    variances: Floats

    @classmethod
    def of(cls, objective: Quadratics, count: int) -> "_Biases":
        is_pair = objective.firsts != objective.seconds
        means, variances = np.zeros(count), np.zeros(count)
        for bits in objective.firsts, objective.seconds:  # a linear term is in both
            means += np.bincount(bits, objective.biases / 2, count)
            variances += np.bincount(bits[is_pair], objective.biases[is_pair] ** 2 / 4, count)
        return cls(means, variances)

    def sizes(self, earned: Floats | float = 0) -> Floats:
        """The root mean square, less what each bit earns at the prices."""
        return np.asarray(np.sqrt((self.means - earned) ** 2 + self.variances))


def _adjustments(broken: Floats, rules: int) -> Floats:
    """The factor for each weight, given the share of the reads that broke its rule."""
    allowed = 1 - _FEASIBLE_SHARE ** (1 / max(1, rules))
    stiffer = _STIFFER ** np.minimum(1, 0.3 + 4 * (broken - allowed))
    # Among very many rules, few reads show a break, so weights have to come down slowly.
    softer = _SOFTER ** min(1, 25 * allowed)
    return np.where(broken > allowed, stiffer, softer)


def _overall(biases: Floats) -> float:
    """One typical bias, to which the large bits count the most."""
    return float(biases @ biases / biases.sum()) if biases.any() else 1.0


def _typical_sizes(sums: Sparse) -> Floats:
    """Of each limit's coefficients, to which the large ones count the most."""
    return sums.by_row(sums.values**2) / sums.by_row(abs(sums.values))


def _fitting_weights(sums: Sparse, reduced: Floats) -> Floats:
    """The weight of each limit's square, given the size of each bit's reduced cost."""
    magnitudes, sizes = abs(sums.values), _typical_sizes(sums)
    spans = sums.by_row(magnitudes)
    choices = spans / sizes
    # The limits that share a bit share its cost.
    shares = reduced / np.sqrt(np.bincount(sums.columns, minlength=len(reduced)).clip(min=1))
    at_stake = sums.by_row(magnitudes * shares[sums.columns]) / spans
    at_stake = np.where(at_stake > 0, at_stake, _overall(reduced) / np.sqrt(choices))
    flips = np.clip(_OPEN_CHOICES / choices, _LEAST_SHARE, _MOST_SHARE) * at_stake
    return flips / sizes**2


def _first_penalty_weights(penalties: Quadratics, pulls: Floats) -> Floats:
    """Enough that, of any two bits that break a rule, the one with less to gain gives way."""
    gains = np.minimum(pulls[penalties.firsts], pulls[penalties.seconds])
    weights = np.zeros(len(penalties))
    is_felt = penalties.biases != 0
    needed = gains[is_felt] / abs(penalties.biases[is_felt])
    np.maximum.at(weights, penalties.forms[is_felt], needed)
    return np.where(weights > 0, weights, _overall(pulls))
