"""Define the ways to write an integer from 0 to ``width`` as a weighted sum of bits.

* ``binary`` has the weights 1, 2, 4, ..., and a last one that brings their total to ``width``.
* ``bounded`` is the same, but no weight passes a ``cap``, which is repeated as often as needed.
* ``unary`` has ``width`` bits of weight 1.
* ``domain_wall`` has the same bits, and a state is valid only if its 1s all come before its 0s.
* ``one_hot`` has a bit for each value, and a state is valid only if exactly one bit is 1.

The command line's help lists them, so this module must import neither numpy nor dimod.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from issp_ocean.errors import InputError, check_choice, check_integer

Term: TypeAlias = tuple[tuple[str, ...], float]  # a product of bits, and its coefficient
Constraint = tuple[dict[int, float], float, float]  # bits' weights, least sum, greatest sum


@dataclass(frozen=True)
class Encoding:
    """An encoding gives the weights of an integer's bits, and says which of their states are valid.

    Attributes:
        count: Returns the number of bits, given ``width`` and ``cap`` (None for the default).
        weights: Returns the weight of each bit, given ``width`` and ``cap``.
        rule: Yields the terms of a penalty on the labelled bits, which is 0 on valid states and at
            least 1 on others. By default every state is valid.
        rule_terms: Returns a bound on that penalty's number of terms, given the number of bits.
        constraints: Returns the same rule as linear constraints on numbered bits.
    """

    count: Callable[[int, int | None], int]
    weights: Callable[[int, int | None], list[int]]
    rule: Callable[[Sequence[str]], Iterator[Term]] = lambda bits: iter(())
    rule_terms: Callable[[int], int] = lambda bits: 0
    constraints: Callable[[range], list[Constraint]] = lambda bits: []


def _split_width(width: int, cap: int) -> tuple[int, int, int]:
    """Split ``width`` into the weights 1, 2, 4, ... up to the cap, repeats of the cap, and a rest.

    Return the number of powers of two, the number of repeats, and the rest.
    """
    powers = min(cap.bit_length(), (width + 1).bit_length() - 1)
    repeats, rest = divmod(width - (2**powers - 1), cap)
    return powers, repeats, rest


def _capped_encoding(default_cap: Callable[[int], int], **rules: Any) -> Encoding:
    """Return an encoding whose weights double until they reach a cap, and then stay there.

    ``default_cap`` gives the cap for a width. ``rules`` are any other fields of the encoding.
    """

    def count(width: int, cap: int | None) -> int:
        powers, repeats, rest = _split_width(width, cap or default_cap(width))
        return powers + repeats + (1 if rest > 0 else 0)

    def weights(width: int, cap: int | None) -> list[int]:
        cap = cap or default_cap(width)
        powers, repeats, rest = _split_width(width, cap)
        return [2**k for k in range(powers)] + [cap] * repeats + ([rest] if rest > 0 else [])

    return Encoding(count, weights, **rules)


def _count_one_hot(width: int) -> int:
    """Return the number of bits: one for each value, or none for a constant."""
    return width + 1 if width > 0 else 0


def exactly_one(bits: Sequence[str]) -> Iterator[Term]:
    """Return the terms of ``(1 - sum of the bits)^2``, or none if there are no bits."""
    linear = (((bit,), -1) for bit in bits)
    pairs = zip(itertools.combinations(bits, 2), itertools.repeat(2))
    return itertools.chain([((), 1)] if bits else [], linear, pairs)


def at_most_one(bits: Sequence[str]) -> Iterator[Term]:
    """Return the terms of a penalty that counts the pairs of bits that are both 1."""
    return ((pair, 1) for pair in itertools.combinations(bits, 2))


def _domain_wall_rule(bits: Sequence[str]) -> Iterator[Term]:
    """Yield the terms of a penalty that counts the bits that are 1 straight after a 0."""
    for before, bit in itertools.pairwise(bits):
        yield (bit,), 1
        yield (before, bit), -1


ENCODINGS = {
    "binary": _capped_encoding(lambda width: width + 1),
    "unary": _capped_encoding(lambda width: 1),
    "one_hot": Encoding(
        count=lambda width, cap: _count_one_hot(width),
        weights=lambda width, cap: list(range(_count_one_hot(width))),
        rule=exactly_one,
        rule_terms=lambda bits: bits * (bits + 1) // 2,
        constraints=lambda bits: [(dict.fromkeys(bits, 1.0), 1, 1)] if bits else [],
    ),
    "domain_wall": _capped_encoding(
        lambda width: 1,
        rule=_domain_wall_rule,
        rule_terms=lambda bits: 2 * max(bits - 1, 0),
        constraints=lambda bits: [({b: 1, b - 1: -1}, -math.inf, 0) for b in bits[1:]],
    ),
    "bounded": _capped_encoding(lambda width: max(1, math.isqrt(width))),
}
ENCODING_NAMES = tuple(ENCODINGS)


def check_encoding(encoding: str, cap: int | None) -> int | None:
    """Raise InputError unless the encoding and its cap are valid, and return the cap as an int."""
    check_choice("encoding", encoding, ENCODING_NAMES)
    if cap is not None and encoding != "bounded":
        raise InputError(f"cap belongs to the bounded encoding, not to {encoding}")
    return None if cap is None else check_integer("cap", cap, 1)
