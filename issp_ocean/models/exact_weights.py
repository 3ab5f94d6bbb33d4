"""The weights of the exact models, whose ground states are the best answers.

The energy is ``cost + scale * (-direction * sum + penalty * range(sum) + link * broken)``.
docs/formulations.md gives the argument for each weight.
"""

from issp_ocean.errors import check_positive, check_whole
from issp_ocean.integers import MAX_NUMBER, exact_sum
from issp_ocean.models.algebra import warn_if_inexact
from issp_ocean.models.centre import Outlook, look_ahead
from issp_ocean.models.energy import Energy, Square
from issp_ocean.models.options import Options
from issp_ocean.models.ranges import RangePenalty, refuse_centre, roots_around, slack_range, within
from issp_ocean.models.rules import even_weights, felt_weights, rule_model, rule_scale
from issp_ocean.models.semi_integer import (
    LinkWeights,
    SemiInteger,
    can_tie_lightly,
    even_links,
    select_label,
)
from issp_ocean.problem import Problem
from issp_ocean.problem.copies import replace
from issp_ocean.problem.fields import is_plain, only_cost_matters
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.values import answer_of

_DIRECTIONS = {"at_most": 1, "at_least": -1, "nearest": 0}


_MODEL_NAMES = {"add": "qubo", "value": "hubo", "product": "quadratized_hubo"}


def exact_energy(
    problem: Problem, integers: list[SemiInteger], role: str, options: Options
) -> Energy:
    direction = 0 if only_cost_matters(problem) else _DIRECTIONS[problem.sense]
    limit, known = _range_and_known_total(problem, options, direction)
    penalty = _range_weight(problem, options, direction, known)

    def derived_link(role: str) -> float:
        link = _link_weight(integers, limit, direction, penalty, known, role)
        if problem.rules:  # they freeze a selection further from the target, where bits stray
            link = max(link, _pull_on_a_bit(integers, penalty, role))
        return link

    if options.link_penalty is not None:
        link = check_positive("link_penalty", options.link_penalty)
    elif options.penalty is not None and role != "product" and is_plain(problem):
        link = penalty
    else:
        link = derived_link(role)
    scale = 1 + _cost_spread(problem, integers)  # more than any two states differ in cost
    if options.link_penalty is None:
        rule_weights = felt_weights(problem, scale * penalty, scale * link)
    else:
        rule_weights = even_weights(problem, scale * link)
    if not options.for_search:
        reach = _energy_reach(problem, integers, limit, penalty, link)
        reach = scale * (reach + 1) - 1 + rule_weights.largest * rule_scale(problem)
        warn_if_inexact(f"{_MODEL_NAMES[role]} model", reach)

    links = [even_links(x, role, scale * link) for x in integers]
    has_own_ties = options.link_penalty is not None or is_published(problem, options)
    if role == "product" and not has_own_ties and all(map(can_tie_lightly, integers)):
        stray = scale * derived_link("add")
        links = [
            LinkWeights(scale * link, [stray * bit for bit in x.weights], [scale] * len(x.weights))
            for x in integers
        ]
    fixed = rates = [0] * len(problem)
    if problem.costs:
        fixed, rates = problem.costs.fixed.tolist(), problem.costs.per_step.tolist()
    return Energy(
        role,
        integers,
        fixed,
        [rate - scale * direction for rate in rates],
        Square(limit.first, limit.second, scale * penalty),
        limit.slack,
        links,
        rule_model(problem, [select_label(x) for x in integers], rule_weights),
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
    if (free := slack_range(problem, kind)) is None:
        # Centred on a total that can be reached, a penalty with no slack is exact.
        is_centred = centre is None and (direction or problem.distance.slope > 1)
        centre = None if centre is None else check_whole("centre", centre, None)
        end = closest if is_centred else problem.target
        limit = RangePenalty(*roots_around(kind, end, -direction, centre))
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


def _link_weight(
    integers: list[SemiInteger],
    limit: RangePenalty,
    direction: int,
    penalty: float,
    known: int,
    role: str,
) -> float:
    def energy(total: int) -> float:
        return penalty * limit.least(total) - direction * total

    # Nothing broken may undercut the known valid state.
    ends = limit.first + limit.second
    if direction < 0:
        ends -= 2 * sum(limit.slack.values())
    bottom = (ends + direction * int(1 / penalty)) // 2  # the parabola's, to within one
    least = sum(min(x.lower, 0) for x in integers)
    greatest = sum(max(x.lower, 0) + sum(x.weights) for x in integers)
    lowest = min(energy(max(least, min(bottom + shift, greatest))) for shift in (-1, 0, 1))
    ground_state = energy(known) - lowest + 1
    # Nor may a stray bit be worth keeping just because it completes the total.
    bit = max((max(x.weights, default=0) for x in integers), default=0)
    # The QUBO's link charges for each unit of the bit's weight, the others once.
    stray_bit = penalty * bit + 1 if role == "add" else penalty * bit**2 + bit
    return max(ground_state, stray_bit + 1)


def _pull_on_a_bit(integers: list[SemiInteger], penalty: float, role: str) -> float:
    """What a stray bit gains when the total misses by as much as the largest interval."""
    per_step = 2 * penalty * max((abs(x.lower) + sum(x.weights) for x in integers), default=0)
    if role == "add":
        return per_step
    return per_step * max((max(x.weights, default=0) for x in integers), default=0)


def _cost_spread(problem: Problem, integers: list[SemiInteger]) -> int:
    if not (costs := problem.costs):
        return 0
    parts = zip(integers, costs.fixed.tolist(), costs.per_step.tolist(), strict=True)
    return sum(abs(fixed + rate * x.lower) + abs(rate) * sum(x.weights) for x, fixed, rate in parts)


def _energy_reach(
    problem: Problem, integers: list[SemiInteger], limit: RangePenalty, penalty: float, link: float
) -> float:
    """Without costs and rules, a bound on the sum of the positive biases, and of the negative."""
    total = sum(abs(x.lower) + sum(x.weights) for x in integers) + sum(limit.slack.values())
    end = max(abs(limit.first), abs(limit.second))
    square = total**2 + end**2 if is_plain(problem) else (total + end) ** 2
    links = sum(sum(x.weights) + 4 * len(x.weights) + len(x.weights) ** 2 for x in integers)
    return penalty * square + total + link * links
