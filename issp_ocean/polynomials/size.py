"""Describe the size of a model, and refuse one that is too large before it is built."""

from dataclasses import dataclass

from issp_ocean.common.moved import exported
from issp_ocean.errors import ModelTooLargeError, check_integer


@exported
@dataclass(frozen=True)
class ModelSize:
    """A model's size is its number of variables and the most terms that it can have.

    Attributes:
        variables: The number of variables.
        terms: A bound on the number of terms, not counting the constant.

    Examples:
        >>> issp.model_size(issp.Problem([5, 11], [5, 11], 10), "window").variables
        2
    """

    variables: int
    terms: int


def dense_size(variables: int) -> ModelSize:
    """Return the size of a quadratic model in which every pair of variables interacts."""
    return ModelSize(variables, variables * (variables + 1) // 2)


def check_size(model: str, size: ModelSize, max_terms: int, advice: str) -> None:
    """Raise ModelTooLargeError, with the model's name and the advice, if it has too many terms."""
    if size.terms > check_integer("max_terms", max_terms):
        raise ModelTooLargeError(
            f"the {model} would have {size.variables:,} variables and {size.terms:,} terms, over "
            f"the limit of {max_terms:,} terms. {advice}, or raise max_terms (--max-terms)"
        )
