"""Write a problem's intervals as semi-integers, and hold the weights of a model over them.

A semi-integer is 0 or within an interval, and is made of a select variable and weighted bits. The
QUBO, the HUBO and the quadratized HUBO all start from these.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import dimod

from issp_ocean.models.options import Options
from issp_ocean.models.size import size_of
from issp_ocean.polynomials.encodings import ENCODINGS, check_encoding
from issp_ocean.polynomials.limits import check_size
from issp_ocean.polynomials.quadratic import Square
from issp_ocean.polynomials.semi_integer import SemiInteger
from issp_ocean.problem import Problem


@dataclass(frozen=True)
class Links:
    """Holds the weights of the penalties that keep one interval's variables consistent.

    Attributes:
        encoding: The penalty if the bits are not a valid state of their encoding.
        strays: For each bit, the penalty if it is set while the interval is not selected.
        ties: For each product variable, the penalty if it differs from ``select * bit``.
    """

    encoding: float
    strays: Sequence[float] = ()
    ties: Sequence[float] = ()


@dataclass(frozen=True)
class Weights:
    """Holds the numbers in the energy of a QUBO or a HUBO, whether it is exact or priced.

    The energy is ``Σ (fixed * selected + rate * value) + square(sum + slack) + links + rules``.

    Attributes:
        fixed: The cost of selecting each interval.
        rates: The cost of each step of each interval's value. In an exact model this includes the
            reward for a better total.
        square: The penalty on the total.
        slack: The label and the weight of each slack bit.
        links: The penalties that keep each interval's variables consistent.
        rules: The penalties for groups, required intervals and the count, already weighted.
    """

    fixed: Sequence[float]
    rates: Sequence[float]
    square: Square
    slack: dict[str, int]
    links: list[Links]
    rules: dimod.BinaryQuadraticModel


def encode_intervals(problem: Problem, formulation: str, options: Options) -> list[SemiInteger]:
    """Return a semi-integer for each interval, in the encoding that the options name.

    Raises:
        InputError: If an option is invalid.
        ModelTooLargeError: If the formulation's model would be too large. No bit is made first.
    """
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
