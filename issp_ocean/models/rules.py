"""Build the penalties for a problem's groups, required intervals and limits on the count.

A *unit* is a group, or an interval that is in no group. At most one of a unit's intervals may be
selected, and exactly one if the unit is required. Only a count with three or more allowed values
needs slack bits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import dimod
import numpy as np

from issp_ocean.common.integers import ExactInts
from issp_ocean.polynomials.encodings import at_most_one, exactly_one
from issp_ocean.polynomials.quadratic import add_terms, product_model
from issp_ocean.polynomials.ranges import slack_bits
from issp_ocean.problem import Problem
from issp_ocean.problem.rules import Rules

# An annealer's selection freezes at about what the range penalty charges for flipping one interval.
# A unit's rule weighs this many such flips. A lighter rule would still be broken when the selection
# freezes, and a heavier one would freeze its unit before the total has a say.
RULE_FLIPS = 3
# The limits on the count weigh as much as a typical flip, divided by this. A heavier weight would
# block the swaps that bring the total close, and a lighter one would let more reads break them.
_COUNT_DIVISOR = 10


def count_slack(problem: Problem) -> dict[str, int]:
    """Return the label and the weight of each slack bit that the limits on the count need."""
    rules = problem.rules
    if not rules or not rules.limits_count:
        return {}
    return slack_bits(f"{problem.prefix}.count", rules.most - rules.fewest - 1)


@dataclass(frozen=True)
class RuleWeights:
    """Holds the weight of each rule's penalty.

    Attributes:
        units: The weight for each unit.
        count: The weight for the limits on the number of selected intervals.
    """

    units: list[float]
    count: float

    @property
    def largest(self) -> float:
        """Return the greatest of all the weights."""
        return max([self.count, *self.units])


def uniform_rule_weights(problem: Problem, weight: float) -> RuleWeights:
    """Return the same weight for every rule."""
    return RuleWeights([weight] * len(problem.rules.required) if problem.rules else [], weight)


def default_rule_weights(problem: Problem, penalty: float, least: float) -> RuleWeights:
    """Return weights that are heavy enough to steer an annealer, and none below ``least``.

    They are on the energy scale of a square on the total whose coefficient is ``penalty``.
    """
    if not problem.rules or not len(problem):
        return uniform_rule_weights(problem, least)
    squares = np.maximum(abs(problem.lower), abs(problem.upper)).astype(object) ** 2
    mean = sum(squares) // len(squares)
    units = np.maximum(largest_in_units(problem.rules, squares), mean).tolist()
    return RuleWeights(
        [max(least, RULE_FLIPS * penalty * square) for square in units],
        max(least, penalty * (mean // _COUNT_DIVISOR)),
    )


def largest_in_units(rules: Rules, sizes: ExactInts) -> ExactInts:
    """Return the largest size in each unit, given a size for each interval."""
    largest = np.zeros(len(rules.required), dtype=sizes.dtype)
    np.maximum.at(largest, rules.unit, sizes)
    return largest


def rule_model(
    problem: Problem, selects: Sequence[str], weights: RuleWeights
) -> dimod.BinaryQuadraticModel:
    """Return the penalties for all the rules, over the select variables with these labels.

    With any slack at its best, the energy is 0 where the rules hold. A broken rule adds at least
    its weight.
    """
    bqm = dimod.BinaryQuadraticModel("BINARY")
    if not (rules := problem.rules):
        return bqm
    if rules.limits_count:
        # For the count C, (C - k)^2 allows only k, and (C - k) * (C - k - 1) allows k + 1 too.
        # Slack bits raise k above the least count, to allow more.
        slack = count_slack(problem)
        terms = [1] * len(selects) + [-weight for weight in slack.values()]
        second = rules.fewest + 1 if rules.most > rules.fewest else rules.fewest
        labels = [*selects, *slack]
        bqm = product_model(labels, (rules.fewest, terms), (second, terms), weights.count)
        if rules.fewest > rules.most:  # no count will do
            bqm.offset += weights.count
    bqm.update(unit_model(rules, selects, weights.units))
    return bqm


def unit_model(
    rules: Rules, selects: Sequence[str], weights: Sequence[float]
) -> dimod.BinaryQuadraticModel:
    """Return penalties for exactly one member of each required unit, and at most one of others."""
    bqm = dimod.BinaryQuadraticModel("BINARY")
    for members, is_required, weight in zip(rules.members(), rules.required, weights, strict=True):
        labels = [selects[member] for member in members]
        if is_required:
            add_terms(bqm, exactly_one(labels), weight)
        elif len(labels) > 1:
            add_terms(bqm, at_most_one(labels), weight)
    return bqm


def rule_energy_bound(problem: Problem) -> int:
    """Return a bound on the sum of the rules' biases of either sign, when each rule weighs 1."""
    return 0 if not problem.rules else (2 * len(problem) + problem.rules.fewest + 2) ** 2
