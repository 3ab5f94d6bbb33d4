"""A problem's intervals as semi-integers. Old pickles look for `SemiInteger` here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import dimod

from issp_ocean.blocks.encodings import ENCODINGS, check_encoding
from issp_ocean.blocks.semi_integer import SemiInteger, select_label
from issp_ocean.blocks.size import check_size
from issp_ocean.models.options import Options
from issp_ocean.models.size import size_of
from issp_ocean.polynomials.quadratic import Square
from issp_ocean.problem import Problem


@dataclass(frozen=True)
class Links:
    """For one interval, the weights that hold its variables together."""

    encoding: float  # for bits that are no valid state of their encoding
    strays: Sequence[float] = ()  # for each bit, if it is set while the interval is not selected
    ties: Sequence[float] = ()  # for each product, if it differs from select * bit


@dataclass(frozen=True)
class Weights:
    """``Σ (fixed * selected + rate * value) + square(sum + slack) + links + rules``."""

    fixed: Sequence[float]
    rates: Sequence[float]  # an exact model's include the reward for the sum
    square: Square
    slack: dict[str, int]  # the weight of each slack bit
    links: list[Links]
    rules: dimod.BinaryQuadraticModel

    def objective(
        self, integers: list[SemiInteger], values: list[dict[str, int]]
    ) -> Iterator[dict[str, float]]:
        """For each interval, ``fixed * selected + rate * value`` as the bias of each variable."""
        for x, value, fixed, rate in zip(integers, values, self.fixed, self.rates, strict=True):
            biases = {label: rate * weight for label, weight in value.items()}
            biases[select_label(x)] += fixed
            yield biases


def encode(problem: Problem, formulation: str, options: Options) -> list[SemiInteger]:
    """Raises before any is made, if the options are wrong or the model would be too large."""
    advice = "Use solve(), which samples small parts of the problem, build_window or build_cqm"
    if options.encoding != "binary":
        advice += ', try encoding="binary"'
    size = size_of(problem, formulation, options)
    check_size(f"{formulation} model", size, options.term_limit(formulation), advice)
    encoding, cap = options.encoding, check_encoding(options.encoding, options.cap)
    weights = ENCODINGS[encoding].weights
    numbers = options.numbers or range(len(problem))
    return [
        SemiInteger(problem.prefix, number, lower, encoding, tuple(weights(upper - lower, cap)))
        for number, lower, upper in zip(
            numbers, problem.lower.tolist(), problem.upper.tolist(), strict=True
        )
    ]
