"""Work out the weights of the exact QUBO and HUBO, whose ground states are the best answers.

The energy is ``cost + scale * (-direction * sum + penalty * range(sum) + link * broken)``. The
``sum`` is the total of the values, and ``direction`` is 1, -1 or 0 as a greater total, a smaller
one or neither is better. ``range`` penalises a total that misses, and ``scale`` makes the total
outweigh any cost. ``broken`` is 0 in a *valid* state, which breaks no link and no rule.

*Links* are the penalties that keep one interval's variables consistent. They charge for bits that
are not a valid state of their encoding, and for a *stray bit*, which is set in an interval that is
not selected. In the quadratized HUBO they include *ties*, which charge for a product variable that
differs from ``select * bit``. *Rules* are the problem's groups, required intervals and limits on
the count.

A *plain* problem has the sense ``at_most``, and no rule, cost, tolerance or negative number.
docs/weights.md gives the argument for each weight.
"""

import math
from dataclasses import dataclass

from issp_ocean.classical.greedy import greedy
from issp_ocean.classical.values import answer_of
from issp_ocean.common.integers import MAX_NUMBER, exact_sum
from issp_ocean.errors import InputError, check_integer, check_positive
from issp_ocean.models.centre import BestTotal, is_free_pair, search_best_total, slack_range
from issp_ocean.models.encoded_intervals import Links, Weights
from issp_ocean.models.options import Options
from issp_ocean.models.rules import (
    default_rule_weights,
    rule_energy_bound,
    rule_model,
    uniform_rule_weights,
)
from issp_ocean.polynomials.limits import warn_if_inexact
from issp_ocean.polynomials.quadratic import Square
from issp_ocean.polynomials.ranges import RangePenalty, refuse_centre, roots_around, within
from issp_ocean.polynomials.semi_integer import SemiInteger, can_tie_lightly, select_label
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import is_plain, only_cost_matters, replace

_DIRECTIONS = {"at_most": 1, "at_least": -1, "nearest": 0}
# The term ``-direction * sum`` rewards each step past the range penalty's centre with 1. So this is
# the least integer weight that keeps the energy lowest at the centre. A larger one would only widen
# the range of the biases.
_LEAST_PENALTY = 2
# The weight that ties a product variable to ``select * bit``. Any positive weight keeps the ground
# states right, since the bit adds nothing to the total and can always change to match. With a heavy
# tie, an annealer could flip neither of the two alone.
_LIGHT_TIE = 1


@dataclass(frozen=True)
class _Formula:
    """Holds the parts of the energy that are the same in the QUBO and in both HUBOs.

    Attributes:
        problem: The problem.
        integers: Each interval, encoded as bits.
        options: The builder's options.
        direction: 1 if a greater total is better, -1 if a smaller one is, and otherwise 0.
        limit: The range penalty, before it is weighted.
        known: A total that a valid state makes. Its energy bounds the ground energy from above.
        penalty: The weight of the range penalty.
        scale: A factor on all but the costs. It exceeds the difference in cost of any two states.
    """

    problem: Problem
    integers: list[SemiInteger]
    options: Options
    direction: int
    limit: RangePenalty
    known: int
    penalty: float
    scale: int

    @classmethod
    def of(cls, problem: Problem, integers: list[SemiInteger], options: Options) -> "_Formula":
        """Work out the parts from a problem, its encoded intervals and the builder's options."""
        direction = 0 if only_cost_matters(problem) else _DIRECTIONS[problem.sense]
        limit, known = _range_and_known_total(problem, options, direction)
        penalty = _range_weight(problem, options, direction, known)
        scale = 1 + _cost_spread(problem, integers)
        return cls(problem, integers, options, direction, limit, known, penalty, scale)


def for_qubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    """Return the QUBO's weights. A stray bit is charged in proportion to what it adds."""
    formula = _Formula.of(problem, integers, options)
    link = _published_link(formula) or _derived_link(formula, is_per_unit=True)
    weight = formula.scale * link
    links = [Links(weight, strays=[weight * bit for bit in x.weights]) for x in integers]
    return _weights(formula, link, links, "qubo model")


def for_hubo(problem: Problem, integers: list[SemiInteger], options: Options) -> Weights:
    """Return the HUBO's weights. Its links charge only for invalid encodings."""
    formula = _Formula.of(problem, integers, options)
    link = _published_link(formula) or _derived_link(formula, is_per_unit=False)
    return _weights(formula, link, [Links(formula.scale * link)] * len(integers), "hubo model")


def for_quadratized_hubo(
    problem: Problem, integers: list[SemiInteger], options: Options
) -> Weights:
    """Return the quadratized HUBO's weights, including the ties of its product variables."""
    formula = _Formula.of(problem, integers, options)
    link = _given_link(options) or _derived_link(formula, is_per_unit=False)
    weight, tie = formula.scale * link, _light_tie(formula)
    if tie is None:
        links = [Links(weight, [0] * len(x.weights), [weight] * len(x.weights)) for x in integers]
    else:
        # The product variables make the total, so they are charged for straying as the QUBO's bits
        # are. A light tie is then enough to make each encoded bit match its product variable.
        stray = formula.scale * (_given_link(options) or _derived_link(formula, is_per_unit=True))
        links = [
            Links(
                weight, [stray * bit for bit in x.weights], [formula.scale * tie] * len(x.weights)
            )
            for x in integers
        ]
    return _weights(formula, link, links, "quadratized_hubo model")


def _light_tie(formula: _Formula) -> float | None:
    """Return the weight that ties a product variable, or None if ties take the link weight."""
    options, can_be_light = formula.options, all(map(can_tie_lightly, formula.integers))
    if options.tie_penalty is not None:
        if not can_be_light:
            raise InputError("tie_penalty does not suit one_hot, whose ties need link_penalty")
        return check_positive("tie_penalty", options.tie_penalty)
    ties_take_link_weight = options.link_penalty is not None or _is_published(
        formula.problem, options
    )
    return _LIGHT_TIE if can_be_light and not ties_take_link_weight else None


def default_keywords(
    problem: Problem, integers: list[SemiInteger], options: Options, formulation: str
) -> dict[str, float]:
    """Return the builder's keywords that reproduce the default weights."""
    formula = _Formula.of(problem, integers, options)
    keywords = {"penalty": formula.penalty}
    first, second = formula.limit.first, formula.limit.second
    if slack_range(problem, options.range_penalty) is None:
        if options.range_penalty == "square" and first == second:
            keywords["centre"] = first
        elif (
            options.range_penalty == "unbalanced" and formula.direction and first != problem.target
        ):
            keywords["centre"] = (first + second) / 2
    if not problem.rules:  # with rules, the default is a different weight for each rule
        has_light_ties = formulation == "quadratized_hubo" and _light_tie(formula) is not None
        keywords["link_penalty"] = _derived_link(formula, formulation == "qubo" or has_light_ties)
        if has_light_ties:
            keywords["tie_penalty"] = _LIGHT_TIE
    return keywords


def _weights(formula: _Formula, link: float, links: list[Links], name: str) -> Weights:
    """Complete a formulation's weights, and warn if its energies may not be exact in float64.

    Args:
        formula: The parts that all formulations share.
        link: The link weight before scaling. No rule weighs less.
        links: The penalties that keep each interval's variables consistent, already scaled.
        name: What a warning calls the model.
    """
    problem, limit, scale, penalty = formula.problem, formula.limit, formula.scale, formula.penalty
    if formula.options.link_penalty is None:
        rule_weights = default_rule_weights(problem, scale * penalty, least=scale * link)
    else:
        rule_weights = uniform_rule_weights(problem, scale * link)
    if not formula.options.for_search:
        reach = scale * (_energy_bound(formula, link) + 1) - 1
        warn_if_inexact(name, reach + rule_weights.largest * rule_energy_bound(problem))
    fixed = rates = [0] * len(problem)
    if problem.costs:
        fixed, rates = problem.costs.fixed.tolist(), problem.costs.per_step.tolist()
    return Weights(
        fixed,
        [rate - scale * formula.direction for rate in rates],
        Square(limit.first, limit.second, scale * penalty),
        limit.slack,
        links,
        rule_model(problem, [select_label(x) for x in formula.integers], rule_weights),
    )


def _range_weight(problem: Problem, options: Options, direction: int, known: int) -> float:
    """Return the user's ``penalty``, or else the least that keeps the ground states right."""
    if options.penalty is not None:
        return check_positive("penalty", options.penalty)
    if options.range_penalty == "slack" and _can_overshoot(problem, direction):
        # Overshooting by one step must cost more than the known total gives up.
        return _LEAST_PENALTY + abs(problem.target - known)
    return _LEAST_PENALTY


def _range_and_known_total(
    problem: Problem, options: Options, direction: int
) -> tuple[RangePenalty, int]:
    """Return the range penalty, and a total that some valid state is known to make."""
    closest, known = _best_total(problem, options)
    free = slack_range(problem, options.range_penalty)
    if free is None:
        limit = _range_without_slack(problem, options, direction, closest)
    else:
        refuse_centre(options.centre)
        least, greatest = free
        if is_free_pair(problem, least, greatest):
            limit = RangePenalty(greatest, least)
        else:
            limit = within(least, greatest, problem.prefix)
    if is_plain(problem) and closest == problem.target:
        # The search may have been skipped, so take a greedy total that fits below the centre.
        middle = max(0, (limit.first + limit.second + 1) // 2)
        aimed = replace(problem, target=min(middle, exact_sum(problem.upper), MAX_NUMBER))
        start = greedy(aimed)
        known = 0 if start is None else answer_of(aimed, start).total
    return limit, known


def _range_without_slack(
    problem: Problem, options: Options, direction: int, closest: int
) -> RangePenalty:
    """Return a ``square`` or ``unbalanced`` penalty, about the given centre or the best total."""
    kind, centre = options.range_penalty, options.centre
    if kind == "unbalanced" and isinstance(centre, float) and centre % 1 == 0.5:
        return RangePenalty(math.ceil(centre), math.floor(centre))
    if centre is not None:
        checked = check_integer("centre", centre, None)
        return RangePenalty(*roots_around(kind, problem.target, -direction, checked))
    low, high = problem.distance.within(0)
    if low < high:  # the target lies midway between two steps
        return RangePenalty(high, low)
    # A square about the target is exact only for the sense "nearest", with the target on a step.
    # Otherwise the penalty must be centred on a total that can be reached.
    is_symmetric = direction == 0 and problem.distance.slope == 1
    end = problem.target if is_symmetric else closest
    return RangePenalty(*roots_around(kind, end, -direction, None))


def _best_total(problem: Problem, options: Options) -> BestTotal:
    """Return what a short exact search finds out about the best total.

    If the model needs no search, the target stands in for the best total, and 0 for a known one.
    """
    solver_gave_centre = options.for_search and options.closest is None
    needs_no_search = is_plain(problem) and (options.range_penalty == "slack" or solver_gave_centre)
    if needs_no_search or _is_published(problem, options):
        return BestTotal(problem.target, 0)
    return search_best_total(problem, options)


def _is_published(problem: Problem, options: Options) -> bool:
    """Return whether to centre the model on the target, with no search for the best total.

    That is the formula as the QUBO++ documentation publishes it. A user asks for it by giving a
    weight or a centre for a plain problem.
    """
    given = options.penalty, options.link_penalty, None if options.for_search else options.centre
    return is_plain(problem) and any(number is not None for number in given)


def _can_overshoot(problem: Problem, direction: int) -> bool:
    """Return whether some selection could pass the target in the rewarded direction."""
    furthest = problem.upper.clip(min=0) if direction > 0 else problem.lower.clip(max=0)
    return direction * (exact_sum(furthest) - problem.target) > 0


def _given_link(options: Options) -> float | None:
    """Return the user's ``link_penalty``, checked, or None if there is none."""
    if options.link_penalty is None:
        return None
    return check_positive("link_penalty", options.link_penalty)


def _published_link(formula: _Formula) -> float | None:
    """Return the link weight that the user's options imply, or None if it must be derived.

    The published formula weights the range penalty and the links alike. So for a plain problem,
    ``penalty`` sets the link weight unless ``link_penalty`` is given.
    """
    has_one_weight = formula.options.penalty is not None and is_plain(formula.problem)
    return _given_link(formula.options) or (formula.penalty if has_one_weight else None)


def _derived_link(formula: _Formula, is_per_unit: bool) -> float:
    """Return a link weight so large that no ground state breaks a link, and few reads do.

    If ``is_per_unit``, the weight is charged for each step that a stray bit adds to the total, as
    in the QUBO. Otherwise it is charged once for each broken link.
    """
    penalty, integers = formula.penalty, formula.integers
    bit = max((max(x.weights, default=0) for x in integers), default=0)
    # A stray bit must not be worth keeping just because it completes the total.
    stray_bit = penalty * bit + 1 if is_per_unit else penalty * bit**2 + bit
    link = max(_depth_below_known(formula) + 1, stray_bit + 1)
    if not formula.problem.rules:
        return link
    # Under rules an annealer's selection freezes earlier, when the total may still miss by as much
    # as the largest interval. The link must withstand the slope of the square at that distance.
    pull = 2 * penalty * max((abs(x.lower) + sum(x.weights) for x in integers), default=0)
    return max(link, pull if is_per_unit else pull * bit)


def _depth_below_known(formula: _Formula) -> float:
    """Return how far below the known valid state's energy any state could lie, links aside."""
    limit, direction, penalty = formula.limit, formula.direction, formula.penalty

    def energy(total: int) -> float:
        return penalty * limit.least(total) - direction * total

    ends = limit.first + limit.second
    if direction < 0:
        ends -= 2 * sum(limit.slack.values())
    bottom = (ends + direction * int(1 / penalty)) // 2  # the vertex, to within one
    least = sum(min(x.lower, 0) for x in formula.integers)
    greatest = sum(max(x.lower, 0) + sum(x.weights) for x in formula.integers)
    lowest = min(energy(max(least, min(bottom + shift, greatest))) for shift in (-1, 0, 1))
    return energy(formula.known) - lowest


def _cost_spread(problem: Problem, integers: list[SemiInteger]) -> int:
    """Return a bound on the difference in cost between any two states."""
    if not (costs := problem.costs):
        return 0
    parts = zip(integers, costs.fixed.tolist(), costs.per_step.tolist(), strict=True)
    return sum(abs(fixed + rate * x.lower) + abs(rate) * sum(x.weights) for x, fixed, rate in parts)


def _energy_bound(formula: _Formula, link: float) -> float:
    """Return a bound on the sum of the positive biases, and on that of the negative ones.

    Costs and rules are left out.
    """
    integers, limit = formula.integers, formula.limit
    total = sum(abs(x.lower) + sum(x.weights) for x in integers) + sum(limit.slack.values())
    end = max(abs(limit.first), abs(limit.second))
    square = total**2 + end**2 if is_plain(formula.problem) else (total + end) ** 2
    links = sum(sum(x.weights) + 4 * len(x.weights) + len(x.weights) ** 2 for x in integers)
    return formula.penalty * square + total + link * links
