"""Limit a model's number of terms, and warn if its energies are too large for float64.

The command line's help shows these limits, so this module must import neither numpy nor dimod.
"""

from dataclasses import dataclass

from issp_ocean.common.exported import exported
from issp_ocean.errors import ModelTooLargeError, PrecisionWarning, check_integer, warn

# The default limits for a BQM and for a polynomial. Each allows about 1 GB, and a higher one risks
# running out of memory. A polynomial's is lower because it holds each term as Python objects.
MAX_TERMS = 20_000_000
MAX_HUBO_TERMS = 2_000_000
FLOAT64_EXACT = 2**53  # float64 holds every integer up to this


def warn_if_inexact(model: str, scale: float) -> None:
    """Warn if the named model's energies, which reach about ``scale``, may round in float64."""
    if scale > FLOAT64_EXACT:
        warn(
            f"the {model} is not exact in float64: its energies reach about {scale:.1e}, past "
            "2^53, so the lowest sample may not be the best. decode() still judges each sample "
            "exactly, and solve() keeps coefficients small",
            PrecisionWarning,
        )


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
