"""The weights of the exact models, whose ground states are the best answers.

The energy is ``cost + scale * (-direction * sum + penalty * range(sum) + link * broken)``.
docs/formulations.md gives the argument for each weight.
"""

import math
from dataclasses import dataclass

from issp_ocean.blocks.ranges import RangePenalty, refuse_centre, roots_around, within
from issp_ocean.blocks.semi_integer import SemiInteger, can_tie_lightly, select_label
from issp_ocean.errors import InputError, check_positive, check_whole
from issp_ocean.integers import MAX_NUMBER, exact_sum
from issp_ocean.models.centre import Outlook, look_ahead, slack_range
from issp_ocean.models.options import Options
from issp_ocean.models.rules import even_weights, rule_model, rule_scale, steering_weights
from issp_ocean.models.semi_integer import Links, Weights
from issp_ocean.polynomials.limits import warn_if_inexact
from issp_ocean.polynomials.quadratic import Square
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import replace
from issp_ocean.problem.fields import is_plain, only_cost_matters
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.values import answer_of

_DIRECTIONS = {"at_most": 1, "at_least": -1, "nearest": 0}


@dataclass(frozen=True)
class _Basis:
    """What is the same in every formulation."""

    problem: Problem
    integers: list[SemiInteger]
    options: Options
    direction: int  # 1 where a greater sum is better, -1 for a smaller one, and else 0
    limit: RangePenalty
    known: int  # a total that keeps the rules, which bounds the ground energy
    penalty: float
    scale: int  # more than any two states differ in cost

    @classmethod
    def of(cls, problem: Problem, integers: list[SemiInteger], options: Options) -> "_Basis":
        direction = 0 if only_cost_matters(problem) else _DIRECTIONS[problem.sense]
        limit, known = _range_and_known_total(problem, options, direction)
        penalty = _range_weight(problem, options, direction, known)
        scale = 1 + _cost_spread(problem, integers)
        return cls(problem, integers, options, direction, limit, known, penalty, scale)


def for_qubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    basis = _Basis.of(problem, integers, options)
    link = _published_link(basis) or _derived_link(basis, is_per_unit=True)
    weight = basis.scale * link
    links = [Links(weight, strays=[weight * bit for bit in x.weights]) for x in integers]
    return _weights(basis, link, links, "qubo model")


def for_hubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    basis = _Basis.of(problem, integers, options)
    link = _published_link(basis) or _derived_link(basis, is_per_unit=False)
    return _weights(basis, link, [Links(basis.scale * link)] * len(integers), "hubo model")


def for_quadratized_hubo(
    problem: Problem, integers: list[SemiInteger], options: Options
) -> Weights:
    basis = _Basis.of(problem, integers, options)
    link = _given_link(options) or _derived_link(basis, is_per_unit=False)
    weight, tie = basis.scale * link, _light_tie(basis)
    if tie is None:
        links = [Links(weight, [0] * len(x.weights), [weight] * len(x.weights)) for x in integers]
    else:  # the products are linked as the QUBO's bits are, and their own bits only follow them
        stray = basis.scale * (_given_link(options) or _derived_link(basis, is_per_unit=True))
        links = [
            Links(weight, [stray * bit for bit in x.weights], [basis.scale * tie] * len(x.weights))
            for x in integers
        ]
    return _weights(basis, link, links, "quadratized_hubo model")


def _light_tie(basis: _Basis) -> float | None:
    """The weight that ties a product to its bit, or None if that is the link's."""
    options, can_be_light = basis.options, all(map(can_tie_lightly, basis.integers))
    if options.tie_penalty is not None:
        if not can_be_light:
            raise InputError("tie_penalty does not suit one_hot, whose ties need link_penalty")
        return check_positive("tie_penalty", options.tie_penalty)
    has_own_ties = options.link_penalty is not None or is_published(basis.problem, options)
    return 1 if can_be_light and not has_own_ties else None


def keywords_of(
    problem: Problem, integers: list[SemiInteger], options: Options, formulation: str
) -> dict[str, float]:
    """Those that give this default model again."""
    basis = _Basis.of(problem, integers, options)
    keywords, first, second = {"penalty": basis.penalty}, basis.limit.first, basis.limit.second
    if slack_range(problem, options.range_penalty) is None:
        if options.range_penalty == "square" and first == second:
            keywords["centre"] = first
        elif options.range_penalty == "unbalanced" and basis.direction and first != problem.target:
            keywords["centre"] = (first + second) / 2
    if not problem.rules:  # or else each rule has a weight of its own
        has_light_ties = formulation == "quadratized_hubo" and _light_tie(basis) is not None
        keywords["link_penalty"] = _derived_link(basis, formulation == "qubo" or has_light_ties)
        if has_light_ties:
            keywords["tie_penalty"] = 1
    return keywords


def _weights(basis: _Basis, link: float, links: list[Links], name: str) -> Weights:
    problem, limit, scale, penalty = basis.problem, basis.limit, basis.scale, basis.penalty
    if basis.options.link_penalty is None:
        rule_weights = steering_weights(problem, scale * penalty, scale * link)
    else:
        rule_weights = even_weights(problem, scale * link)
    if not basis.options.for_search:
        reach = scale * (_energy_reach(basis, link) + 1) - 1
        warn_if_inexact(name, reach + rule_weights.largest * rule_scale(problem))
    fixed = rates = [0] * len(problem)
    if problem.costs:
        fixed, rates = problem.costs.fixed.tolist(), problem.costs.per_step.tolist()
    return Weights(
        fixed,
        [rate - scale * basis.direction for rate in rates],
        Square(limit.first, limit.second, scale * penalty),
        limit.slack,
        links,
        rule_model(problem, [select_label(x) for x in basis.integers], rule_weights),
    )


def _range_weight(problem: Problem, options: Options, direction: int, known: int) -> float:
    if options.penalty is not None:
        return check_positive("penalty", options.penalty)
    if options.range_penalty == "slack" and _can_overshoot(problem, direction):
        return 2 + abs(problem.target - known)
    return 2


def _range_and_known_total(
    problem: Problem, options: Options, direction: int
) -> tuple[RangePenalty, int]:
    """The range penalty, and a total that keeps the rules, which bounds the ground energy."""
    kind, centre = options.range_penalty, options.centre
    closest, known = _outlook(problem, options)
    free = slack_range(problem, kind)
    if free is None and kind == "unbalanced" and isinstance(centre, float) and centre % 1 == 0.5:
        limit = RangePenalty(math.ceil(centre), math.floor(centre))
    elif free is None:
        # Centred on a total that can be reached, a penalty with no slack is exact.
        is_centred = centre is None and (direction or problem.distance.slope > 1)
        whole = None if centre is None else check_whole("centre", centre, None)
        end = closest if is_centred else problem.target
        limit = RangePenalty(*roots_around(kind, end, -direction, whole))
        low, high = problem.distance.within(0)
        if centre is None and low < high:  # the target lies midway between two steps
            limit = RangePenalty(high, low)
    else:
        refuse_centre(centre)
        is_pair = only_cost_matters(problem) and free[1] - free[0] == 1
        limit = RangePenalty(free[1], free[0]) if is_pair else within(*free, problem.prefix)
    if is_plain(problem) and closest == problem.target:
        middle = max(0, (limit.first + limit.second + 1) // 2)
        aimed = replace(problem, target=min(middle, exact_sum(problem.upper), MAX_NUMBER))
        start = greedy(aimed)
        known = 0 if start is None else answer_of(aimed, start).total
    return limit, known


def _outlook(problem: Problem, options: Options) -> Outlook:
    is_aimed = options.for_search and options.closest is None
    needs_no_search = is_plain(problem) and (options.range_penalty == "slack" or is_aimed)
    if needs_no_search or is_published(problem, options):
        return Outlook(problem.target, 0)
    return look_ahead(problem, options)


def is_published(problem: Problem, options: Options) -> bool:
    """Whether the model is the published formula, about the target and with the given numbers."""
    given = options.penalty, options.link_penalty, None if options.for_search else options.centre
    return is_plain(problem) and any(number is not None for number in given)


def _can_overshoot(problem: Problem, direction: int) -> bool:
    furthest = problem.upper.clip(min=0) if direction > 0 else problem.lower.clip(max=0)
    return direction * (exact_sum(furthest) - problem.target) > 0


def _given_link(options: Options) -> float | None:
    if options.link_penalty is None:
        return None
    return check_positive("link_penalty", options.link_penalty)


def _published_link(basis: _Basis) -> float | None:
    """The published formula has one weight, for the range and the links."""
    has_one_weight = basis.options.penalty is not None and is_plain(basis.problem)
    return _given_link(basis.options) or (basis.penalty if has_one_weight else None)


def _derived_link(basis: _Basis, is_per_unit: bool) -> float:
    """A weight that no ground state pays. The QUBO's is charged for each unit that a bit adds."""
    penalty, integers = basis.penalty, basis.integers
    bit = max((max(x.weights, default=0) for x in integers), default=0)
    # A stray bit must not be worth keeping just because it completes the total.
    stray_bit = penalty * bit + 1 if is_per_unit else penalty * bit**2 + bit
    link = max(_depth_below_known(basis) + 1, stray_bit + 1)
    if not basis.problem.rules:
        return link
    # Rules freeze a selection further off: the total may miss by as much as the largest interval.
    pull = 2 * penalty * max((abs(x.lower) + sum(x.weights) for x in integers), default=0)
    return max(link, pull if is_per_unit else pull * bit)


def _depth_below_known(basis: _Basis) -> float:
    """How far a state that breaks something could undercut the known valid one."""
    limit, direction, penalty = basis.limit, basis.direction, basis.penalty

    def energy(total: int) -> float:
        return penalty * limit.least(total) - direction * total

    ends = limit.first + limit.second
    if direction < 0:
        ends -= 2 * sum(limit.slack.values())
    bottom = (ends + direction * int(1 / penalty)) // 2  # the parabola's, to within one
    least = sum(min(x.lower, 0) for x in basis.integers)
    greatest = sum(max(x.lower, 0) + sum(x.weights) for x in basis.integers)
    lowest = min(energy(max(least, min(bottom + shift, greatest))) for shift in (-1, 0, 1))
    return energy(basis.known) - lowest


def _cost_spread(problem: Problem, integers: list[SemiInteger]) -> int:
    if not (costs := problem.costs):
        return 0
    parts = zip(integers, costs.fixed.tolist(), costs.per_step.tolist(), strict=True)
    return sum(abs(fixed + rate * x.lower) + abs(rate) * sum(x.weights) for x, fixed, rate in parts)


def _energy_reach(basis: _Basis, link: float) -> float:
    """Without costs and rules, a bound on the sum of the positive biases, and of the negative."""
    integers, limit = basis.integers, basis.limit
    total = sum(abs(x.lower) + sum(x.weights) for x in integers) + sum(limit.slack.values())
    end = max(abs(limit.first), abs(limit.second))
    square = total**2 + end**2 if is_plain(basis.problem) else (total + end) ** 2
    links = sum(sum(x.weights) + 4 * len(x.weights) + len(x.weights) ** 2 for x in integers)
    return basis.penalty * square + total + link * links
