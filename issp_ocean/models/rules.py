"""Penalties for the rules on a selection. Only a count with three or more choices needs slack."""

import itertools
from collections.abc import Sequence

import dimod

from issp_ocean.models.algebra import add_terms, product_model
from issp_ocean.models.encodings import ENCODINGS, exactly_one
from issp_ocean.models.labels import slack_bits
from issp_ocean.problem import Problem


def count_slack(problem: Problem) -> list[int]:
    """The weights of the slack bits that the count needs."""
    rules = problem.rules
    if not rules or not rules.limits_count:
        return []
    return ENCODINGS["binary"].weights(max(0, rules.most - rules.fewest - 1), None)


def rule_model(problem: Problem, selects: Sequence[str]) -> dimod.BinaryQuadraticModel:
    """A model that is 0, with its slack at its best, where the rules hold, and else at least 1."""
    bqm = dimod.BinaryQuadraticModel("BINARY")
    if not (rules := problem.rules):
        return bqm
    if rules.limits_count:
        # (C - k)^2 for one count, and (C - k) * (C - k - 1) for two, with k moved by the slack.
        slack = slack_bits(f"{problem.prefix}.count", count_slack(problem))
        weights = [1] * len(selects) + [-weight for weight in slack.values()]
        second = rules.fewest + (rules.most > rules.fewest)
        bqm = product_model([*selects, *slack], (rules.fewest, weights), (second, weights))
        bqm.offset += rules.fewest > rules.most  # no count will do
    for members, is_required in zip(rules.members(), rules.required, strict=True):
        labels = [selects[member] for member in members]
        pairs = ((pair, 1) for pair in itertools.combinations(labels, 2))
        if is_required or len(labels) > 1:
            add_terms(bqm, exactly_one(labels) if is_required else pairs, 1)
    return bqm


def rule_scale(problem: Problem) -> int:
    """A bound on the sum of that model's positive biases, and on that of its negative ones."""
    return 0 if not problem.rules else (2 * len(problem) + problem.rules.fewest + 2) ** 2
