"""Work out the weights of the priced models, which keep costs visible to an annealer.

The energy is ``cost - price * (sum - end) + weight * (sum - end)^2 + links + rules``. That is an
augmented Lagrangian, and the *price* is the Lagrange multiplier of the total. The *goal* is the
range of totals to accept, and ``end`` is the end of the goal that binds. A *choice* is one
yes-or-no decision, such as selecting an interval. Its *reduced cost* is its cost, less the price of
what it adds to the total.

*Links* are the penalties that keep one interval's variables consistent. They charge for bits that
are not a valid state of their encoding, and for a *stray bit*, which is set in an interval that is
not selected. In the quadratized HUBO they include *ties*, which charge for a product variable that
differs from ``select * bit``. *Rules* are the problem's groups, required intervals and limits on
the count.

An annealer's selection freezes when its temperature falls to the *flip cost*, which is what the
square charges for flipping one typical choice. Choices whose reduced cost is below that stay
*open*: they differ from read to read. So the weight is set to leave open only the few choices of
least reduced cost. Nothing is promised of the ground state. docs/weights.md has the method,
and docs/performance.md has measurements.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import dimod
import numpy as np

from issp_ocean.classical.margin import Margin, Valuation, leeways
from issp_ocean.classical.prices import find_prices, preferred_end
from issp_ocean.classical.reduction import is_usable
from issp_ocean.classical.state import begin
from issp_ocean.classical.toggles import toggles_of
from issp_ocean.classical.values import Span
from issp_ocean.common.integers import Bools, Floats, exact_sum, largest
from issp_ocean.errors import InputError, NoSolutionError, check_integer, check_positive
from issp_ocean.models.encoded_intervals import Links, Weights
from issp_ocean.models.options import Options
from issp_ocean.models.rules import RULE_FLIPS, largest_in_units, unit_model
from issp_ocean.polynomials.priced_limit import NEAR_MARGIN, PricedLimit, cost_of_rank
from issp_ocean.polynomials.semi_integer import SemiInteger, can_tie_lightly, select_label
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import shortfall_of, subset
from issp_ocean.problem.rules import Rules, best_of_units

# The flip cost is set to leave about this many choices open. With too few, every read is the same
# and may be infeasible. With too many, the reads are random selections.
_OPEN_CHOICES = 30
# A selection whose total misses can often be corrected, at a cost, by moving values within their
# intervals. Take that cost for a miss of one choice's size, divided by the number of choices: the
# flip cost also includes this multiple of it. More brings the reads' totals closer, but hides more
# of the costs. The lenient share is for a goal that is at least as wide as any one choice, as in a
# knapsack, and for a model of changes to a known answer.
STRICT_SHARE, LENIENT_SHARE = 15, 5
# A miss that costs less than this share of the flip cost to correct counts as no miss, and the
# square is centred midway between the largest such surplus and the largest such shortage. A larger
# share admits more selections, but dearer ones.
_LEEWAY_COST = 0.35
# That surplus and that shortage are capped at this share of a choice's size. Moving the centre
# changes the price, so a larger cap would distort the reduced costs more.
_MOST_LEEWAY = 0.55
# What it costs to select one interval too many or too few, as a share of the flip cost. More keeps
# the count right in more reads, but blocks the swaps that bring the total close.
_COUNT_WEIGHT = 0.3


@dataclass(frozen=True)
class Stiffness:
    """Describes how strongly the square holds the total.

    Attributes:
        flip: What the square charges for flipping one choice of a typical size.
        size: That typical size, in steps of the total.
    """

    flip: float
    size: float

    @classmethod
    def of(cls, margin: Margin, mismatch_share: float) -> "Stiffness":
        """Return the stiffness that leaves open the choices of least reduced cost.

        Args:
            margin: The reduced cost of each choice, and what it adds to the total.
            mismatch_share: ``STRICT_SHARE`` or ``LENIENT_SHARE``.
        """
        changes = np.flatnonzero(margin.outputs)
        if not len(changes):  # no change moves the total, so any weight will do
            return cls(float(abs(margin.reduced).max(initial=0)) or abs(margin.price) or 1, 1)
        nearest = changes[np.argsort(abs(margin.reduced[changes]))[:NEAR_MARGIN]]
        size = float(np.sqrt(np.mean(margin.outputs[nearest] ** 2)))
        mismatch = min(way.cost_of(size, margin.price) for way in (margin.down, margin.up))
        flip = cost_of_rank(margin.reduced[nearest], _OPEN_CHOICES)
        flip += mismatch_share * mismatch / len(changes)
        return cls(flip or abs(margin.price) * size or 1, size)

    @property
    def weight(self) -> float:
        """Return the coefficient of the square, which is the flip cost over the size squared."""
        return self.flip / self.size**2

    def with_weight(self, weight: float) -> "Stiffness":
        """Return the stiffness of a square with this coefficient, for the same typical size."""
        return Stiffness(weight * self.size**2, self.size)


def price_total(margin: Margin, stiffness: Stiffness) -> PricedLimit:
    """Return the Lagrange multiplier and the squared penalty for the total.

    The square is centred in the middle of the range of totals that are cheap to correct by moving
    values within their intervals.
    """
    closest = abs(margin.outputs[abs(margin.reduced).argmin()]) if len(margin.outputs) else 0
    most = _MOST_LEEWAY * max(stiffness.size, float(closest))
    surplus, shortage = (
        min(most, way.distance_for(_LEEWAY_COST * stiffness.flip))
        for way in (margin.down, margin.up)
    )
    limit = PricedLimit(margin.end, margin.price, stiffness.weight)
    return limit.centred(margin.end + (surplus - shortage) / 2)


def selection_model(
    labels: Sequence[str], costs: Floats, outputs: Floats, total: PricedLimit
) -> dimod.BinaryQuadraticModel:
    """Return a BQM with a variable for each choice.

    A choice adds its cost to the energy, and its output to the sum that ``total`` penalises.
    """
    bqm = total.square.of(labels, outputs.tolist())
    bqm.add_linear_from(zip(labels, costs.tolist(), strict=True))
    return bqm


@dataclass(frozen=True)
class _Pricing:
    """Holds the multipliers and weights that all priced models of a problem share.

    Attributes:
        problem: The problem.
        valuation: Each interval's preferred value and reduced cost, at the total's multiplier.
        count_price: The Lagrange multiplier of the number of selected intervals.
        selected: The selection of least reduced cost.
        stiffness: How strongly the square holds the total.
        total: The multiplier and the square for the total.
        penalty: The coefficient of the square, exactly as it was given or derived.
        link_penalty: The user's weight for links and rules, or None to derive them.
    """

    problem: Problem
    valuation: Valuation
    count_price: float
    selected: Bools
    stiffness: Stiffness
    total: PricedLimit
    penalty: float
    link_penalty: float | None


def priced_window(
    problem: Problem, labels: Sequence[str], goal: Span | None, options: Options
) -> dimod.BinaryQuadraticModel:
    """Return the priced model with one variable for each interval, and none for the values.

    A selected interval adds its lower or its upper bound to the total, whichever has the lower
    reduced cost. ``goal`` is the range of totals to accept, or None to derive it.
    """
    pricing = _find_pricing(problem, goal or _goal_of(problem), options, has_values=False)
    valuation = pricing.valuation
    bqm = selection_model(labels, valuation.costs, valuation.preferred.astype(float), pricing.total)
    bqm.update(_rule_model(pricing, labels))
    return bqm


def for_qubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    """Return the priced QUBO's weights. A stray bit is charged in proportion to what it adds."""
    pricing = _find_pricing(problem, _goal_of(problem), options, has_values=True)
    links = [
        Links(encoding, strays=[per_step * bit for bit in x.weights])
        for x, (encoding, per_step) in zip(integers, _link_weights(pricing, integers), strict=True)
    ]
    return _weights(pricing, integers, links)


def for_hubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    """Return the priced HUBO's weights. Its links charge only for invalid encodings."""
    pricing = _find_pricing(problem, _goal_of(problem), options, has_values=True)
    links = [Links(encoding) for encoding, _ in _link_weights(pricing, integers)]
    return _weights(pricing, integers, links)


def for_quadratized_hubo(
    problem: Problem, integers: list[SemiInteger], options: Options
) -> Weights:
    """Return the priced quadratized HUBO's weights, including the ties of its product variables."""
    pricing = _find_pricing(problem, _goal_of(problem), options, has_values=True)
    if options.tie_penalty is not None:
        raise InputError("tie_penalty is for the exact model, and not the priced one")
    # As in the exact model, a light tie costs half as much as missing the total by one step.
    light = pricing.stiffness.weight / 2
    links = []
    for x, (encoding, per_step) in zip(integers, _link_weights(pricing, integers), strict=True):
        count = len(x.weights)
        if pricing.link_penalty is not None:
            links.append(Links(encoding, [0] * count, [pricing.link_penalty] * count))
        elif can_tie_lightly(x):
            links.append(Links(encoding, [per_step * bit for bit in x.weights], [light] * count))
        else:
            links.append(
                Links(encoding, [0] * count, [per_step * max(1, bit) for bit in x.weights])
            )
    return _weights(pricing, integers, links)


def _weights(pricing: _Pricing, integers: list[SemiInteger], links: list[Links]) -> Weights:
    """Complete a formulation's weights, given its links."""
    fixed, rates = pricing.valuation.fixed.tolist(), pricing.valuation.rates.tolist()
    rules = _rule_model(pricing, [select_label(x) for x in integers])
    return Weights(fixed, rates, pricing.total.square, {}, links, rules)


def default_penalty(problem: Problem) -> float:
    """Return the default coefficient of the square in a problem's priced models."""
    return _find_pricing(problem, _goal_of(problem), Options(), has_values=False).penalty


def _goal_of(problem: Problem) -> Span:
    """Return the range of totals within which only the cost matters.

    The range comes from bounds that need no search, so its totals may be out of reach.
    """
    with contextlib.suppress(NoSolutionError):
        return begin(problem).goal()
    return shortfall_of(problem).within(0)


def _find_pricing(problem: Problem, goal: Span, options: Options, has_values: bool) -> _Pricing:
    """Find the Lagrange multipliers for a range of totals, and derive the square from them.

    ``has_values`` says whether the model has bits for the values, as well as for the selection.
    """
    assert problem.costs
    usable = np.flatnonzero(is_usable(problem))
    prices = find_prices(subset(problem, usable), goal)
    valuation = Valuation.at(problem, prices.price / prices.scale)
    count_price = float(problem.costs.unit) * prices.count_price / prices.scale
    selected = np.zeros(len(problem), dtype=bool)
    selected[usable] = prices.selected

    toggles = toggles_of(problem, selected, usable)
    margin = Margin(
        valuation.price,
        preferred_end(goal, valuation.price),
        toggles.change(valuation.reduced - count_price),
        toggles.change(valuation.preferred.astype(float)),
        *leeways(problem, valuation, selected, goal),
    )
    has_room = goal[1] - goal[0] >= largest(valuation.preferred[usable])
    stiffness = Stiffness.of(margin, LENIENT_SHARE if has_room else STRICT_SHARE)
    penalty = (
        stiffness.weight if options.penalty is None else check_positive("penalty", options.penalty)
    )
    stiffness = stiffness.with_weight(penalty)
    if has_values:
        # The sampler sets the values itself, so only the width of the goal can absorb a mismatch.
        down, up = leeways(problem, valuation, np.zeros_like(selected), goal)
        margin = replace(margin, down=down, up=up)

    total = price_total(margin, stiffness)
    preferred_total = exact_sum(valuation.preferred[selected])
    if options.centre is not None:
        unmoved = PricedLimit(margin.end, margin.price, stiffness.weight)
        total = unmoved.centred(check_integer("centre", options.centre, None))
    elif not prices.price and goal[0] <= preferred_total <= goal[1]:  # the limit does not bind
        total = PricedLimit(preferred_total, 0, stiffness.weight)
    link_penalty = options.link_penalty
    if link_penalty is not None:
        link_penalty = check_positive("link_penalty", link_penalty)
    return _Pricing(
        problem, valuation, count_price, selected, stiffness, total, penalty, link_penalty
    )


def _link_weights(pricing: _Pricing, integers: list[SemiInteger]) -> list[tuple[float, float]]:
    """Return two weights for each interval: for an invalid encoding, and for a stray bit.

    The second is charged for each step that the bit adds to the total. It must outweigh both the
    multiplier's reward for that step, and what the square would save by it.
    """
    if pricing.link_penalty is not None:
        return [(pricing.link_penalty, pricing.link_penalty)] * len(integers)
    slopes = (pricing.valuation.rates - pricing.total.price).tolist()
    pull = pricing.stiffness.flip / pricing.stiffness.size
    return [
        ((abs(slope) + pull) * max(x.weights, default=0), max(0, -slope) + pull)
        for x, slope in zip(integers, slopes, strict=True)
    ]


def _rule_model(pricing: _Pricing, selects: Sequence[str]) -> dimod.BinaryQuadraticModel:
    """Return the penalties for the rules, and for intervals that fit in no answer.

    Breaking a rule can lower the energy in two ways: through the reduced cost, and by bringing the
    total closer to the centre of the square. So each penalty has a part that outweighs each. The
    penalties are per *unit*, which is a group or an interval that is in no group.
    """
    problem, stiffness = pricing.problem, pricing.stiffness
    rules = problem.rules or Rules.none(len(problem))
    reduced = pricing.valuation.reduced - pricing.count_price
    sizes = np.maximum(abs(pricing.valuation.preferred.astype(float)), stiffness.size)
    against_square = RULE_FLIPS * stiffness.weight * sizes**2

    cheapest = reduced[best_of_units(rules, reduced)]
    # A second member of a group would gain at most what the first did.
    gains = np.where(rules.required, 0, np.maximum(0, -cheapest))
    weights = largest_in_units(rules, against_square) + gains
    barriers = against_square + np.maximum(0, -reduced)
    if pricing.link_penalty is not None:
        weights[:] = barriers[:] = pricing.link_penalty
    bqm = unit_model(rules, selects, weights.tolist())

    is_required = rules.required[rules.unit]
    biases = np.where(is_required, -cheapest[rules.unit], 0)
    bqm.offset += float(cheapest[rules.required].sum())
    biases += np.where(is_usable(problem), 0, barriers)  # bars intervals that fit in no answer
    bqm.add_linear_from(
        (selects[index], biases[index]) for index in np.flatnonzero(biases).tolist()
    )
    if rules.limits_count:
        bqm.update(_price_count(pricing, rules).square.of(selects, [1] * len(selects)))
    return bqm


def _price_count(pricing: _Pricing, rules: Rules) -> PricedLimit:
    """Return the multiplier and the square for the number of selected intervals.

    The square is centred on the count of the selection of least reduced cost. It is softer the
    further that count is from its limits.
    """
    count = int(np.count_nonzero(pricing.selected))
    rooms = []
    if rules.fewest > np.count_nonzero(rules.required):
        rooms.append(count - rules.fewest)
    if rules.most < len(rules.required):
        rooms.append(rules.most - count)
    weight = _COUNT_WEIGHT * pricing.stiffness.flip / (1 + max(0, min(rooms))) ** 2
    limit = PricedLimit(count, pricing.count_price, pricing.link_penalty or weight)
    if rules.fewest >= rules.most:
        return limit
    # At a limit, centre half a step inside it, so the square treats two allowed counts alike.
    return limit.centred(min(max(count, rules.fewest + 1 / 2), rules.most - 1 / 2))
