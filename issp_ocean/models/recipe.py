"""What the QUBO and the HUBO share: their variables, range penalty and default weights.

docs/formulations.md gives the argument for each weight.
"""

from dataclasses import dataclass

from issp_ocean.errors import PrecisionWarning, check_positive, warn
from issp_ocean.integers import exact_sum
from issp_ocean.models.algebra import FLOAT64_EXACT
from issp_ocean.models.encodings import check_encoding
from issp_ocean.models.options import Options
from issp_ocean.models.penalties import RangePenalty, choose_penalty
from issp_ocean.models.semi_integer import SemiInteger, encode
from issp_ocean.models.size import check_size, model_size
from issp_ocean.problem import Problem
from issp_ocean.selection.greedy import greedy
from issp_ocean.selection.values import worth


@dataclass(frozen=True)
class Recipe:
    """``-sum + penalty * range(sum) + link_penalty * links``."""

    integers: list[SemiInteger]
    range: RangePenalty
    penalty: float
    link_penalty: float


def make_recipe(problem: Problem, formulation: str, options: Options) -> Recipe:
    """Check a builder's options and size, and derive the weights that were not given."""
    encoding, cap, range_penalty = options.encoding, options.cap, options.range_penalty
    centre, penalty, link_penalty = options.centre, options.penalty, options.link_penalty
    size = model_size(problem, formulation, encoding=encoding, range_penalty=range_penalty, cap=cap)
    advice = "Use solve(), which samples small parts of the problem, build_window or build_cqm"
    if encoding != "binary":
        advice += ', try encoding="binary"'
    check_size(f"{formulation} model", size, options.term_limit(formulation), advice)
    integers = encode(problem, encoding, check_encoding(encoding, cap))
    limit = choose_penalty(range_penalty, problem.target, centre, problem.prefix)

    # Any valid state bounds the ground energy from above, and a greedy one is cheap.
    middle = max(0, (limit.first + limit.second + 1) // 2)
    aimed = problem._replace(target=min(middle, exact_sum(problem.upper), 2**62 - 1))
    known = worth(aimed, greedy(aimed))
    if penalty is None:
        can_overshoot = range_penalty == "slack" and exact_sum(problem.upper) > problem.target
        weight: float = 2 + (problem.target - known if can_overshoot else 0)
    else:
        weight = check_positive("penalty", penalty)
    if link_penalty is not None:
        link = check_positive("link_penalty", link_penalty)
    elif penalty is not None and formulation != "quadratized_hubo":
        link = weight
    else:
        link = _link_weight(integers, limit, weight, known, formulation)
    recipe = Recipe(integers, limit, weight, link)
    warn_if_inexact(f"{formulation} model", _energy_scale(recipe))
    return recipe


def _link_weight(
    integers: list[SemiInteger], limit: RangePenalty, penalty: float, known: int, formulation: str
) -> float:
    def energy(total: int) -> float:
        return penalty * limit.least(total) - total

    # Nothing broken may undercut the known valid state.
    bottom = (limit.first + limit.second + int(1 / penalty)) // 2  # the parabola's, rounded down
    largest = _largest_sum(integers)
    lowest = min(energy(max(0, min(total, largest))) for total in (bottom, bottom + 1))
    ground_state = energy(known) - lowest + 1
    # Nor may a stray bit be worth keeping just because it completes the total.
    bit = max((max(x.weights, default=0) for x in integers), default=0)
    # The QUBO's link charges for each unit of the bit's weight, the others once.
    stray_bit = penalty * bit + 1 if formulation == "qubo" else penalty * bit**2 + bit
    return max(ground_state, stray_bit + 1)


def _largest_sum(integers: list[SemiInteger]) -> int:
    return sum(x.lower + sum(x.weights) for x in integers)


def _energy_scale(recipe: Recipe) -> float:
    """A bound on the sum of all positive biases, and on that of all negative ones."""
    total = _largest_sum(recipe.integers) + sum(recipe.range.slack.values())
    limit = max(abs(recipe.range.first), abs(recipe.range.second))
    links = sum(sum(x.weights) + 4 * len(x.weights) for x in recipe.integers)
    rules = sum(len(x.weights) ** 2 for x in recipe.integers)
    return recipe.penalty * (total**2 + limit**2) + total + recipe.link_penalty * (links + rules)


def warn_if_inexact(model: str, scale: float) -> None:
    if scale > FLOAT64_EXACT:
        warn(
            f"the {model} is not exact in float64: its energies reach about {scale:.1e}, past "
            "2^53, so the lowest sample may not be the best. decode() still judges each sample "
            "exactly, and solve() keeps coefficients small",
            PrecisionWarning,
        )
