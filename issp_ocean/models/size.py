"""How large a model will be, known before it is built."""

from dataclasses import dataclass

import numpy as np

from issp_ocean.errors import ModelTooLargeError, check_choice, check_whole
from issp_ocean.models.encodings import ENCODINGS, check_encoding
from issp_ocean.models.options import FORMULATIONS, RANGE_PENALTIES
from issp_ocean.problem import Problem


@dataclass(frozen=True)
class ModelSize:
    """A model's variables, and the most terms that it has, not counting the constant."""

    variables: int
    terms: int


def dense_size(variables: int) -> ModelSize:
    return ModelSize(variables, variables * (variables + 1) // 2)


def model_size(
    problem: Problem,
    formulation: str = "window",
    *,
    encoding: str = "binary",
    range_penalty: str = "square",
    cap: int | None = None,
) -> ModelSize:
    """Count a model's variables and terms without building it.

    Args:
        problem: The problem.
        formulation: ``window``, ``qubo``, ``hubo``, ``quadratized_hubo`` or ``cqm``.
        encoding, range_penalty, cap: As for :func:`build_qubo`.

    Examples:
        >>> issp.model_size(issp.Problem([0], [10**9], 5), "qubo", encoding="unary").variables
        1000000001
    """
    check_choice("formulation", formulation, FORMULATIONS)
    check_choice("range_penalty", range_penalty, RANGE_PENALTIES)
    cap = check_encoding(encoding, cap)
    n = len(problem)
    if formulation == "window":
        return dense_size(n)
    widths = problem.upper - problem.lower
    if formulation == "cqm":  # each variable is in the objective and the sum; amounts have links
        amounts = int(np.count_nonzero(widths))
        return ModelSize(n + amounts, 2 * n + 4 * amounts)
    bits = rule_terms = 0
    for width, repeats in zip(*(a.tolist() for a in np.unique_counts(widths)), strict=True):
        count = ENCODINGS[encoding].count(width, cap)
        bits += repeats * count
        rule_terms += repeats * ENCODINGS[encoding].rule_terms(count)
    slack = problem.target.bit_length() if range_penalty == "slack" else 0
    dense = dense_size(n + bits + slack)
    if formulation == "qubo":
        return dense
    if formulation == "hubo":  # select times select * bit is no new term
        return ModelSize(dense.variables, dense.terms - bits + rule_terms)
    return ModelSize(dense.variables + bits, dense.terms + 3 * bits + rule_terms)


def check_size(model: str, size: ModelSize, max_terms: int, advice: str) -> None:
    if size.terms > check_whole("max_terms", max_terms):
        raise ModelTooLargeError(
            f"the {model} would have {size.variables:,} variables and {size.terms:,} terms, over "
            f"the limit of {max_terms:,} terms. {advice}, or raise max_terms (--max-terms)"
        )
