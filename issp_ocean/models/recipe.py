"""What the QUBO and the HUBO share: their variables, range penalty and default weights.

docs/formulations.md gives the argument for each weight.
"""

import contextlib
from dataclasses import dataclass

import dimod

from issp_ocean.errors import NoSolutionError, check_positive
from issp_ocean.exact.budget import Budget
from issp_ocean.exact.totals import list_totals
from issp_ocean.integers import MAX_NUMBER, exact_sum
from issp_ocean.models.algebra import warn_if_inexact
from issp_ocean.models.encodings import check_encoding
from issp_ocean.models.options import Options
from issp_ocean.models.ranges import RangePenalty, around, refuse_centre, slack_range, within
from issp_ocean.models.rules import rule_model, rule_scale
from issp_ocean.models.semi_integer import SemiInteger, encode, select_label, value_terms
from issp_ocean.models.size import check_size, size_of
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import is_plain, only_cost_matters, replace
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.sides import lowest
from issp_ocean.selection.standing import begin
from issp_ocean.selection.values import answer_of

_DIRECTIONS = {"at_most": 1, "at_least": -1, "nearest": 0}
_WORK_TO_CENTRE = 3e7


@dataclass(frozen=True)
class Recipe:
    """``cost + scale * (-direction * sum + penalty * range(sum) + link_penalty * broken)``."""

    problem: Problem
    integers: list[SemiInteger]
    range: RangePenalty
    direction: int  # in which the sum is rewarded
    penalty: float
    link_penalty: float
    scale: int  # more than any two states differ in cost

    def objective(self, role: str) -> list[dict[str, int]]:
        """For each interval, what each of its variables adds to the reward and the cost."""
        costs, biases = self.problem.costs, []
        for index, x in enumerate(self.integers):
            rate = (int(costs.per_step[index]) if costs else 0) - self.scale * self.direction
            biases.append({label: rate * w for label, w in value_terms(x, role).items()})
            biases[-1][select_label(x)] += int(costs.fixed[index]) if costs else 0
        return biases

    def rules(self) -> dimod.BinaryQuadraticModel:
        bqm = rule_model(self.problem, [select_label(x) for x in self.integers])
        bqm.scale(self.scale * self.link_penalty)
        return bqm


def make_recipe(problem: Problem, formulation: str, options: Options) -> Recipe:
    """Check a builder's options and size, and derive the weights that were not given."""
    advice = "Use solve(), which samples small parts of the problem, build_window or build_cqm"
    if options.encoding != "binary":
        advice += ', try encoding="binary"'
    size = size_of(problem, formulation, options)
    check_size(f"{formulation} model", size, options.term_limit(formulation), advice)
    cap = check_encoding(options.encoding, options.cap)
    integers = encode(problem, options.encoding, cap, options.numbers)
    direction = 0 if only_cost_matters(problem) else _DIRECTIONS[problem.sense]
    limit, known = _range_and_known_total(problem, options, direction)

    if options.penalty is not None:
        penalty = check_positive("penalty", options.penalty)
    elif options.range_penalty == "slack" and _can_overshoot(problem, direction):
        penalty = 2 + abs(problem.target - known)
    else:
        penalty = 2
    if options.link_penalty is not None:
        link = check_positive("link_penalty", options.link_penalty)
    elif options.penalty is not None and formulation != "quadratized_hubo" and is_plain(problem):
        link = penalty
    else:
        link = _link_weight(integers, limit, direction, penalty, known, formulation)
    scale = 1 + _cost_spread(problem, integers)
    recipe = Recipe(problem, integers, limit, direction, penalty, link, scale)
    if not options.for_search:
        warn_if_inexact(f"{formulation} model", _energy_scale(recipe))
    return recipe


def _range_and_known_total(
    problem: Problem, options: Options, direction: int
) -> tuple[RangePenalty, int]:
    """The range penalty, and a total that keeps the rules, which bounds the ground energy."""
    kind, centre = options.range_penalty, options.centre
    closest, known = (problem.target, 0) if is_plain(problem) else _look_ahead(problem, options)
    if (free := slack_range(problem, kind)) is None:
        # Centred on a total that can be reached, a penalty with no slack is exact.
        is_centred = direction and centre is None
        limit = around(kind, closest if is_centred else problem.target, -direction, centre)
    else:
        refuse_centre(centre)
        is_pair = only_cost_matters(problem) and free[1] - free[0] == 1
        limit = RangePenalty(free[1], free[0]) if is_pair else within(*free, problem.prefix)
    if is_plain(problem):
        middle = max(0, (limit.first + limit.second + 1) // 2)
        aimed = replace(problem, target=min(middle, exact_sum(problem.upper), MAX_NUMBER))
        start = greedy(aimed)
        known = 0 if start is None else answer_of(aimed, start).total
    return limit, known


def _look_ahead(problem: Problem, options: Options) -> tuple[int, int]:
    """The closest total that a quick look does not rule out, and the closest that it finds."""
    with contextlib.suppress(NoSolutionError):
        standing = begin(replace(problem, tolerance=None, costs=None))
        if options.for_search:
            return problem.target, standing.best.total
        list_totals(standing, Budget(work=_WORK_TO_CENTRE))
        return standing.bound, standing.best.total
    return problem.target, answer_of(problem, lowest(problem)).total


def _can_overshoot(problem: Problem, direction: int) -> bool:
    furthest = problem.upper.clip(min=0) if direction > 0 else problem.lower.clip(max=0)
    return direction * (exact_sum(furthest) - problem.target) > 0


def _link_weight(
    integers: list[SemiInteger],
    limit: RangePenalty,
    direction: int,
    penalty: float,
    known: int,
    formulation: str,
) -> float:
    def energy(total: int) -> float:
        return penalty * limit.least(total) - direction * total

    # Nothing broken may undercut the known valid state.
    ends = limit.first + limit.second - 2 * (direction < 0) * sum(limit.slack.values())
    bottom = (ends + direction * int(1 / penalty)) // 2  # the parabola's, to within one
    least = sum(min(x.lower, 0) for x in integers)
    greatest = sum(max(x.lower, 0) + sum(x.weights) for x in integers)
    lowest = min(energy(max(least, min(bottom + shift, greatest))) for shift in (-1, 0, 1))
    ground_state = energy(known) - lowest + 1
    # Nor may a stray bit be worth keeping just because it completes the total.
    bit = max((max(x.weights, default=0) for x in integers), default=0)
    # The QUBO's link charges for each unit of the bit's weight, the others once.
    stray_bit = penalty * bit + 1 if formulation == "qubo" else penalty * bit**2 + bit
    return max(ground_state, stray_bit + 1)


def _cost_spread(problem: Problem, integers: list[SemiInteger]) -> int:
    if not (costs := problem.costs):
        return 0
    parts = zip(integers, costs.fixed.tolist(), costs.per_step.tolist(), strict=True)
    return sum(abs(fixed + rate * x.lower) + abs(rate) * sum(x.weights) for x, fixed, rate in parts)


def _energy_scale(recipe: Recipe) -> float:
    """A bound on the sum of all positive biases, and on that of all negative ones."""
    integers = recipe.integers
    total = sum(abs(x.lower) + sum(x.weights) for x in integers) + sum(recipe.range.slack.values())
    limit = max(abs(recipe.range.first), abs(recipe.range.second))
    square = total**2 + limit**2 if is_plain(recipe.problem) else (total + limit) ** 2
    links = sum(sum(x.weights) + 4 * len(x.weights) + len(x.weights) ** 2 for x in integers)
    broken = recipe.link_penalty * (links + rule_scale(recipe.problem))
    return recipe.scale * (recipe.penalty * square + total + broken + 1) - 1
