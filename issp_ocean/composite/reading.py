"""A user's CQM, checked, and as bounded integers under limits on sums."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import dimod

from issp_ocean.errors import InputError

_UNBOUNDED = 2**53 - 1  # what dimod gives an integer by default
NOISE = 1e-9  # the share of a sum of real numbers that may be rounding


class Source(NamedTuple):
    """What one constraint says of a limit's sum. Its left side is that sum times the sign."""

    sign: int
    least: float
    greatest: float


@dataclass
class Limit:
    """``least <= Σ terms <= greatest``. Variables are numbered, and a spin counts as 0 or 1."""

    terms: dict[int, float]
    least: float = -math.inf
    greatest: float = math.inf
    sources: dict[Hashable, Source] = field(default_factory=dict)  # by the constraint's label

    def span(self, bounds: list[tuple[int, int]]) -> tuple[float, float]:
        """The least and the greatest that the sum can be."""
        ends = [sorted(a * end for end in bounds[v]) for v, a in self.terms.items()]
        return math.fsum(low for low, _ in ends), math.fsum(high for _, high in ends)

    def allows(self, total: float) -> bool:
        noise = NOISE * abs(total) if total % 1 else 0
        return self.least - noise <= total <= self.greatest + noise


def check_cqm(cqm: dimod.ConstrainedQuadraticModel) -> None:
    """Refuse, by name, what has no form in bits and prices."""
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        raise InputError(f"expected a ConstrainedQuadraticModel, not {type(cqm).__name__}")
    for v in cqm.variables:
        if cqm.vartype(v) is dimod.REAL:
            raise InputError(f"variable {v!r} is real; make it an integer that counts small steps")
        if max(-cqm.lower_bound(v), cqm.upper_bound(v)) >= _UNBOUNDED:
            raise InputError(f"integer {v!r} has no useful bound; give it an upper and a lower one")
    _check_finite(cqm.objective, 0, "the objective")
    for label, constraint in cqm.constraints.items():
        if constraint.lhs.is_soft():
            raise InputError(
                f"constraint {label!r} is soft; make it hard, or add it to the objective"
            )
        if any(constraint.lhs.quadratic.values()):
            raise InputError(
                f"constraint {label!r} is quadratic, and only linear ones have a price"
            )
        _check_finite(constraint.lhs, constraint.rhs, f"constraint {label!r}")


def _check_finite(side: dimod.QuadraticModel, rhs: float, name: str) -> None:
    numbers = rhs, side.offset, *side.linear.values(), *side.quadratic.values()
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{name} has a number that is not finite")


def _without_spins(
    constraint: Any, numbers: dict[Any, int], spins: set[Any]
) -> tuple[list[tuple[int, float]], float]:
    """A constraint's terms by the variables' numbers, and its right side. A spin is 2x - 1."""
    biases = {v: float(bias) for v, bias in constraint.lhs.linear.items() if bias}
    rhs = float(constraint.rhs - constraint.lhs.offset)
    rhs += sum(bias for v, bias in biases.items() if v in spins)
    return sorted((numbers[v], 2 * bias if v in spins else bias) for v, bias in biases.items()), rhs


def read_limits(cqm: dimod.ConstrainedQuadraticModel) -> list[Limit]:
    """One limit for all the constraints that share a left side, or its negative."""
    numbers = {v: number for number, v in enumerate(cqm.variables)}
    spins = {v for v in cqm.variables if cqm.vartype(v) is dimod.SPIN}
    limits: dict[tuple[tuple[int, float], ...], Limit] = {}
    for label, constraint in cqm.constraints.items():
        terms, rhs = _without_spins(constraint, numbers, spins)
        sign = -1 if terms and terms[0][1] < 0 else 1
        key = tuple((v, sign * bias) for v, bias in terms)
        limit = limits.setdefault(key, Limit(dict(key)))
        least = -math.inf if constraint.sense.value == "<=" else rhs
        greatest = math.inf if constraint.sense.value == ">=" else rhs
        source = Source(sign, *sorted([sign * least, sign * greatest]))
        limit.sources[label] = source
        limit.least = max(limit.least, source.least)
        limit.greatest = min(limit.greatest, source.greatest)
    return list(limits.values())


def read_bounds(cqm: dimod.ConstrainedQuadraticModel, limits: list[Limit]) -> list[tuple[int, int]]:
    """Each variable's least and greatest value, without those that one limit alone rules out."""
    bounds = []
    for v in cqm.variables:
        low, high = math.ceil(cqm.lower_bound(v)), math.floor(cqm.upper_bound(v))
        if low > high:
            raise InputError(f"integer {v!r} has no whole number within its bounds")
        bounds.append((0, 1) if cqm.vartype(v) is dimod.SPIN else (low, high))
    for limit in limits:
        lowest, highest = limit.span(bounds)
        noise = NOISE * max(abs(lowest), abs(highest))
        to_rise, to_fall = limit.greatest - lowest + noise, highest - limit.least + noise
        if min(to_rise, to_fall) < 0:
            continue  # nothing keeps it, and the samples will show that
        for v, coefficient in limit.terms.items():
            low, high = bounds[v]
            up, down = (to_rise, to_fall) if coefficient > 0 else (to_fall, to_rise)
            up, down = (math.floor(min(x / abs(coefficient), high - low)) for x in (up, down))
            if high - down <= low + up:
                bounds[v] = high - down, low + up
    return bounds
