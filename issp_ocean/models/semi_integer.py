"""A value that is zero or within ``[lower, upper]``, as weighted binary variables.

The QUBO, the HUBO, its quadratization and the decoder all work from this one description.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.errors import InputError
from issp_ocean.integers import Bools, Ints
from issp_ocean.models.algebra import add_terms
from issp_ocean.models.encodings import ENCODINGS, Term, check_encoding
from issp_ocean.models.labels import Label
from issp_ocean.models.options import MAX_TERMS
from issp_ocean.models.size import check_size, dense_size
from issp_ocean.problem import Problem
from issp_ocean.problem.decimals import decimal_places
from issp_ocean.problem.grid import to_number


@dataclass(frozen=True)
class SemiInteger:
    """An integer that is 0 or within ``[lower, upper]``. Make one with :func:`semi_integer`.

    Its value is ``lower`` times a select variable, plus ``weights`` times its bits.
    """

    prefix: str
    interval: int
    lower: int
    encoding: str
    weights: tuple[int, ...]

    def value(self) -> dimod.BinaryQuadraticModel:
        """The value, as a linear model to use in dimod's arithmetic."""
        return dimod.BinaryQuadraticModel(value_terms(self, "add"), {}, 0, "BINARY")

    def selected(self) -> dimod.BinaryQuadraticModel:
        """The select variable, as a linear model: 1 when the integer is in its interval."""
        return dimod.Binary(select_label(self))

    def penalty(self) -> dimod.BinaryQuadraticModel:
        """A model that is 0 on valid states and at least 1 on others. Add a multiple of it."""
        bqm = dimod.BinaryQuadraticModel(
            dict.fromkeys(value_terms(self, "add"), 0), {}, 0, "BINARY"
        )
        add_terms(bqm, link_terms(self, "add", even_links(self, "add", 1)))
        return bqm

    def read(self, samples: Any) -> Ints:
        """The value in each row of a sample set, or of anything that dimod takes as samples."""
        rows, variables = dimod.as_samples(samples, labels_type=dimod.variables.Variables)
        terms = value_terms(self, "add")
        if missing := [label for label in terms if label not in variables]:
            raise InputError(f"the samples have no variable {missing[0]!r}")
        bits = rows[:, [variables.index(label) for label in terms]] > 0
        values: Ints = bits @ np.array(list(terms.values()), dtype=np.int64)
        return values


# The role of the bits says which model this is: "add" for the QUBO, and "value" for the HUBO,
# where the bits count only when selected. "product" stands for select * value.


def select_label(x: SemiInteger) -> str:
    return Label("select", x.interval).text(x.prefix)


def bit_labels(x: SemiInteger, role: str) -> list[str]:
    return [
        Label(role, x.interval, x.encoding, position, weight).text(x.prefix)
        for position, weight in enumerate(x.weights)
    ]


def value_terms(x: SemiInteger, role: str) -> dict[str, int]:
    """What each variable adds to the value."""
    return {select_label(x): x.lower} | dict(zip(bit_labels(x, role), x.weights, strict=True))


@dataclass(frozen=True)
class LinkWeights:
    """What it costs to break an integer's encoding, to leave each of its bits stray, and to let
    each product differ from ``select * bit``."""

    encoding: float
    bits: Sequence[float]
    ties: Sequence[float] = ()


def even_links(x: SemiInteger, role: str, weight: float) -> LinkWeights:
    """One weight for all. The QUBO charges it for each unit that a stray bit adds."""
    if role == "add":
        return LinkWeights(weight, [weight * bit for bit in x.weights])
    return LinkWeights(weight, [0] * len(x.weights), [weight] * len(x.weights))


def can_tie_lightly(x: SemiInteger) -> bool:
    """Whether any products make a value in the interval. Two of one_hot's may pass its upper."""
    return x.encoding != "one_hot"


def link_terms(x: SemiInteger, role: str, links: LinkWeights) -> Iterator[Term]:
    """The penalty that ties the variables together. It is 0 when nothing is broken."""
    select, bits = select_label(x), bit_labels(x, "add" if role == "add" else "value")
    for term, bias in ENCODINGS[x.encoding].rule(bits):
        yield term, links.encoding * bias
    if role != "value":  # (1 - select) * bit, for the bits that the sum counts
        for bit, weight in zip(bit_labels(x, role), links.bits, strict=True):
            yield from (((bit,), weight), ((select, bit), -weight))
    if role == "product":  # Rosenberg's penalty for product = select * bit
        for bit, product, weight in zip(bits, bit_labels(x, role), links.ties, strict=True):
            yield from (((select, bit), weight), ((product,), 3 * weight))
            yield from (((select, product), -2 * weight), ((bit, product), -2 * weight))


def read_bits(x: SemiInteger, selected: Bools, bits: dict[str, NDArray[Any]]) -> tuple[Ints, Bools]:
    """What rows of bits, by role, add to the lower, and whether their links all hold."""
    weights = np.array(x.weights, dtype=np.int64)
    encoded = bits["add"] if "add" in bits else bits["value"]
    linked = encoded * selected[:, None]
    counted = bits.get("product", bits.get("add", linked))
    differs = (counted != linked) if "product" in bits else (counted != linked) & (weights > 0)
    return counted @ weights, ENCODINGS[x.encoding].is_valid(encoded) & ~differs.any(axis=1)


def encode(
    problem: Problem, encoding: str, cap: int | None, numbers: Sequence[int] | None = None
) -> list[SemiInteger]:
    """Each interval of a problem as a semi-integer."""
    weights = ENCODINGS[encoding].weights
    bounds = zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    return [
        SemiInteger(problem.prefix, index, lower, encoding, tuple(weights(upper - lower, cap)))
        for index, (lower, upper) in zip(numbers or range(len(problem)), bounds, strict=True)
    ]


def semi_integer(
    prefix: str,
    lower: int,
    upper: int,
    *,
    encoding: str = "binary",
    cap: int | None = None,
    max_terms: int = MAX_TERMS,
) -> SemiInteger:
    """Make an integer that is 0 or within ``[lower, upper]``, for a model of your own.

    With ``lower=0`` it is a plain encoded integer.

    Args:
        prefix: The start of its variables' labels. Give each integer its own.
        lower: Its least value when it is selected.
        upper: Its greatest value.
        encoding: ``binary``, ``unary``, ``one_hot``, ``domain_wall`` or ``bounded``.
        cap: The largest weight of the ``bounded`` encoding. The default is the root of the width.
        max_terms: Refuse an integer whose square would have more terms than this.

    Examples:
        >>> x = issp.semi_integer("x", 5, 8)
        >>> bqm = (x.value() - 4) ** 2 + 100 * x.penalty()
        >>> x.read(dimod.ExactSolver().sample(bqm).lowest()).tolist()
        [5]
    """
    cap = check_encoding(encoding, cap)
    for name, bound in ("lower", lower), ("upper", upper):
        if decimal_places(to_number(bound, name)):
            raise InputError(
                f"{name} must be a whole number, not {bound}. Count in a smaller unit and scale "
                'the value, as in 0.1 * semi_integer("p", 5, 25).value()'
            )
    problem = Problem([lower], [upper], 0, prefix=prefix)
    bits = ENCODINGS[encoding].count(int(problem.upper[0] - problem.lower[0]), cap)
    check_size(f"{encoding} integer", dense_size(bits + 1), max_terms, 'Use encoding="binary"')
    return encode(problem, encoding, cap)[0]
