"""A problem's intervals as semi-integers. Old pickles look for `SemiInteger` here."""

from issp_ocean.blocks.encodings import ENCODINGS, check_encoding
from issp_ocean.blocks.semi_integer import SemiInteger
from issp_ocean.blocks.size import check_size
from issp_ocean.models.options import Options
from issp_ocean.models.size import size_of
from issp_ocean.problem import Problem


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
