"""The size of a model, and the refusal of one that is too large."""

from dataclasses import dataclass

from issp_ocean.errors import ModelTooLargeError, check_whole


@dataclass(frozen=True)
class ModelSize:
    """A model's variables, and the most terms that it has, not counting the constant."""

    variables: int
    terms: int


def dense_size(variables: int) -> ModelSize:
    return ModelSize(variables, variables * (variables + 1) // 2)


def check_size(model: str, size: ModelSize, max_terms: int, advice: str) -> None:
    if size.terms > check_whole("max_terms", max_terms):
        raise ModelTooLargeError(
            f"the {model} would have {size.variables:,} variables and {size.terms:,} terms, over "
            f"the limit of {max_terms:,} terms. {advice}, or raise max_terms (--max-terms)"
        )
