"""The priced models: ``cost - price * (sum - end) + weight * (sum - end)^2 + links + rules``.

An annealer's selection freezes when its temperature falls to what one flip costs under the square.
Choices whose reduced cost is below that differ from read to read, and the others are settled. So
the weight is set to leave open the few choices that are nearest to the margin. Nothing is promised
of the ground state. docs/formulations.md has the method, and docs/performance.md its measurements.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import dimod
import numpy as np

from issp_ocean.blocks.priced_limit import PricedLimit
from issp_ocean.blocks.semi_integer import SemiInteger, can_tie_lightly, select_label
from issp_ocean.errors import InputError, NoSolutionError, check_positive, check_whole
from issp_ocean.integers import Bools, Floats, exact_sum, largest
from issp_ocean.models.options import Options
from issp_ocean.models.rules import RULE_FLIPS, largest_in_units, unit_model
from issp_ocean.models.semi_integer import Links, Weights
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import subset
from issp_ocean.problem.fields import shortfall_of
from issp_ocean.problem.rules import Rules, best_of_units
from issp_ocean.selection.margin import NEAR_MARGIN, Margin, Valuation, cost_of_rank, leeways
from issp_ocean.selection.prices import find_prices, preferred_end
from issp_ocean.selection.reduction import is_usable
from issp_ocean.selection.standing import begin
from issp_ocean.selection.toggles import toggles_of
from issp_ocean.selection.values import Span

_OPEN_CHOICES = 30  # a flip costs what this many would reach, as densely spaced as those are
# A flip also costs so many times what missing by one choice does, shared among all choices. Where
# there is room to miss, as in a knapsack or beside a known answer, that matters less.
STRICT_SHARE, LENIENT_SHARE = 15, 5
_LEEWAY_COST = 0.35  # of a flip: a mismatch that costs less to make up is as good as none
_MOST_LEEWAY = 0.55  # of a choice's size
_COUNT_WEIGHT = 0.3  # flips, for a count that is off by one


@dataclass(frozen=True)
class Stiffness:
    """What it costs, under the square, to flip one choice of a typical size."""

    flip: float
    size: float

    @classmethod
    def of(cls, margin: Margin, mismatch_share: float) -> "Stiffness":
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
        return self.flip / self.size**2

    def weighing(self, weight: float) -> "Stiffness":
        return Stiffness(weight * self.size**2, self.size)


def price_total(margin: Margin, stiffness: Stiffness) -> PricedLimit:
    """The limit on the total, centred among the mismatches that are cheap to make up."""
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
    """One variable for each choice, which adds its cost and its output."""
    bqm = total.square.of(labels, outputs.tolist())
    bqm.add_linear_from(zip(labels, costs.tolist(), strict=True))
    return bqm


@dataclass(frozen=True)
class _Pricing:
    """A problem's weights, whichever model they go into."""

    problem: Problem
    valuation: Valuation
    count_price: float
    selected: Bools  # what the prices prefer
    stiffness: Stiffness
    total: PricedLimit
    penalty: float
    link_penalty: float | None  # the user's own


def priced_window(
    problem: Problem, labels: Sequence[str], goal: Span | None, options: Options
) -> dimod.BinaryQuadraticModel:
    """The model over selections, with each interval at its preferred value."""
    pricing = _price(problem, goal or goal_of(problem), options, has_values=False)
    valuation = pricing.valuation
    bqm = selection_model(labels, valuation.costs, valuation.preferred.astype(float), pricing.total)
    bqm.update(_rule_model(pricing, labels))
    return bqm


def for_qubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    pricing = _price(problem, goal_of(problem), options, has_values=True)
    links = [
        Links(encoding, strays=[per_step * bit for bit in x.weights])
        for x, (encoding, per_step) in zip(integers, _link_weights(pricing, integers), strict=True)
    ]
    return _weights(pricing, integers, links)


def for_hubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    pricing = _price(problem, goal_of(problem), options, has_values=True)
    links = [Links(encoding) for encoding, _ in _link_weights(pricing, integers)]
    return _weights(pricing, integers, links)


def for_quadratized_hubo(
    problem: Problem, integers: list[SemiInteger], options: Options
) -> Weights:
    pricing = _price(problem, goal_of(problem), options, has_values=True)
    if options.tie_penalty is not None:
        raise InputError("tie_penalty is for the exact model, and not the priced one")
    light = pricing.stiffness.weight / 2  # of what missing by one step costs, as in the exact model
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
    fixed, rates = pricing.valuation.fixed.tolist(), pricing.valuation.rates.tolist()
    rules = _rule_model(pricing, [select_label(x) for x in integers])
    return Weights(fixed, rates, pricing.total.square, {}, links, rules)


def default_penalty(problem: Problem) -> float:
    return _price(problem, goal_of(problem), Options(), has_values=False).penalty


def goal_of(problem: Problem) -> Span:
    """The totals among which only the cost decides, as far as the quick bounds show."""
    with contextlib.suppress(NoSolutionError):
        return begin(problem).goal()
    return shortfall_of(problem).within(0)


def _price(problem: Problem, goal: Span, options: Options, has_values: bool) -> _Pricing:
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
    stiffness = stiffness.weighing(penalty)
    if has_values:  # the model's own bits make up a mismatch, so only the goal's width is left
        down, up = leeways(problem, valuation, np.zeros_like(selected), goal)
        margin = replace(margin, down=down, up=up)

    total = price_total(margin, stiffness)
    preferred_total = exact_sum(valuation.preferred[selected])
    if options.centre is not None:
        unmoved = PricedLimit(margin.end, margin.price, stiffness.weight)
        total = unmoved.centred(check_whole("centre", options.centre, None))
    elif not prices.price and goal[0] <= preferred_total <= goal[1]:  # the limit does not bind
        total = PricedLimit(preferred_total, 0, stiffness.weight)
    link_penalty = options.link_penalty
    if link_penalty is not None:
        link_penalty = check_positive("link_penalty", link_penalty)
    return _Pricing(
        problem, valuation, count_price, selected, stiffness, total, penalty, link_penalty
    )


def _link_weights(pricing: _Pricing, integers: list[SemiInteger]) -> list[tuple[float, float]]:
    """For each interval, what breaking its encoding costs, and what each step of a stray bit does.

    A stray bit must lose more than the price pays for it, and than the square pulls at it.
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
    """The rules, each with its own price, so that its weight has only the square to outdo."""
    problem, stiffness = pricing.problem, pricing.stiffness
    rules = problem.rules or Rules.none(len(problem))
    reduced = pricing.valuation.reduced - pricing.count_price
    sizes = np.maximum(abs(pricing.valuation.preferred.astype(float)), stiffness.size)
    steering = RULE_FLIPS * stiffness.weight * sizes**2

    cheapest = reduced[best_of_units(rules, reduced)]
    # A second member of a group would gain at most what the first did.
    gains = np.where(rules.required, 0, np.maximum(0, -cheapest))
    weights = largest_in_units(rules, steering) + gains
    barriers = steering + np.maximum(0, -reduced)
    if pricing.link_penalty is not None:
        weights[:] = barriers[:] = pricing.link_penalty
    bqm = unit_model(rules, selects, weights.tolist())

    is_required = rules.required[rules.unit]
    biases = np.where(is_required, -cheapest[rules.unit], 0)
    bqm.offset += float(cheapest[rules.required].sum())
    biases += np.where(is_usable(problem), 0, barriers)  # these fit in no answer
    bqm.add_linear_from(
        (selects[index], biases[index]) for index in np.flatnonzero(biases).tolist()
    )
    if rules.limits_count:
        bqm.update(_price_count(pricing, rules).square.of(selects, [1] * len(selects)))
    return bqm


def _price_count(pricing: _Pricing, rules: Rules) -> PricedLimit:
    """The limit on the count, about the preferred count. It is softer the further the ends are."""
    count = int(np.count_nonzero(pricing.selected))
    rooms = []
    if rules.fewest > rules.required.sum():
        rooms.append(count - rules.fewest)
    if rules.most < len(rules.required):
        rooms.append(rules.most - count)
    weight = _COUNT_WEIGHT * pricing.stiffness.flip / (1 + max(0, min(rooms))) ** 2
    limit = PricedLimit(count, pricing.count_price, pricing.link_penalty or weight)
    if rules.fewest >= rules.most:
        return limit
    # At an end, the next count inward is as welcome.
    return limit.centred(min(max(count, rules.fewest + 1 / 2), rules.most - 1 / 2))
