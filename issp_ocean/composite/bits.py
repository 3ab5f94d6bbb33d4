"""A CQM's variables as bits, and its constraints as limits to price or as exact penalties.

Some constraints have a quadratic form that is 0 exactly where they hold, and need no price: any on
two binaries, at most one of several, and an integer that is 0 unless a binary is set.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import dimod

from issp_ocean.composite.reading import NOISE, Limit, read_bounds, read_limits
from issp_ocean.models.encodings import ENCODINGS, at_most_one
from issp_ocean.models.size import ModelSize, check_size

Expression: TypeAlias = tuple[float, dict[int, float]]  # a constant, and the weight of each bit
Form: TypeAlias = list[tuple[Any, float]]  # products of at most two bits, and their biases


@dataclass
class Bits:
    """A CQM over numbered bits."""

    labels: list[Hashable] = field(default_factory=list)
    values: list[Expression] = field(default_factory=list)  # of each variable, a spin as 0 or 1
    limits: list[Limit] = field(default_factory=list)  # those to price
    penalties: list[Form] = field(default_factory=list)

    def add(self, label: Hashable) -> int:
        self.labels.append(label)
        return len(self.labels) - 1

    def sum_of(self, terms: Iterable[tuple[int, float]]) -> Expression:
        """A weighted sum of variables."""
        constant, weights = 0.0, defaultdict[int, float](float)
        for v, coefficient in terms:
            constant += coefficient * self.values[v][0]
            for bit, weight in self.values[v][1].items():
                weights[bit] += coefficient * weight
        return constant, {bit: weight for bit, weight in weights.items() if weight}


@dataclass(frozen=True)
class _Switch:
    """An integer is at its least unless this binary is set, and then from ``low`` to ``high``."""

    binary: int
    low: int
    high: int


def _by_their_variables(
    limits: list[Limit], bounds: list[tuple[int, int]]
) -> tuple[dict[tuple[int, ...], list[Limit]], list[Limit]]:
    """The limits on each pair of variables, and the rest, but none that no sample can change."""
    pairs, others = defaultdict(list), []
    for limit in limits:
        lowest, highest = limit.span(bounds)
        always_holds = limit.allows(lowest) and limit.allows(highest)
        if lowest == highest or always_holds or limit.least > limit.greatest + NOISE:
            continue
        if len(limit.terms) == 2:
            pairs[tuple(limit.terms)].append(limit)
        else:
            others.append(limit)
    return pairs, others


def to_bits(
    cqm: dimod.ConstrainedQuadraticModel, encoding: str, cap: int | None, max_terms: int
) -> Bits:
    limits = read_limits(cqm)
    bounds = read_bounds(cqm, limits)
    pairs, others = _by_their_variables(limits, bounds)
    switches: dict[int, _Switch] = {}
    binary_pairs = {}
    for (u, v), shared in pairs.items():
        integer, binary = (u, v) if bounds[v] == (0, 1) else (v, u)
        if bounds[u] == bounds[v] == (0, 1):
            binary_pairs[u, v] = shared
        elif integer not in switches and (switch := _switch(integer, binary, shared, bounds)):
            switches[integer] = switch
        else:
            others += shared

    _check_integers(cqm, bounds, encoding, cap, max_terms)
    bits = _encode(list(cqm.variables), bounds, switches, encoding, cap)
    for (u, v), shared in binary_pairs.items():
        bits.penalties.append(list(_broken_corners(bits, u, v, shared)))
    _check_pairs(bits, others, max_terms)
    for limit in others:
        if members := _at_most_one_of(bits, limit):
            bits.penalties.append(list(at_most_one(members)))
        elif bits.sum_of(limit.terms.items())[1]:
            bits.limits.append(limit)
    return bits


def _switch(
    integer: int, binary: int, limits: list[Limit], bounds: list[tuple[int, int]]
) -> _Switch | None:
    """What limits such as ``l * s <= a <= u * s`` say, if that is what these are."""

    def range_at(state: int) -> tuple[int, int]:
        low, high = map(float, bounds[integer])
        for limit in limits:
            rest, coefficient = limit.terms[binary] * state, limit.terms[integer]
            first, last = sorted((x - rest) / coefficient for x in (limit.least, limit.greatest))
            low, high = max(low, first), min(high, last)
        return math.ceil(low - NOISE), math.floor(high + NOISE)

    if bounds[binary] != (0, 1):
        return None
    least, (low, high) = bounds[integer][0], range_at(1)
    return _Switch(binary, low, high) if range_at(0) == (least, least) and low <= high else None


def _encode(
    variables: list[Hashable],
    bounds: list[tuple[int, int]],
    switches: dict[int, _Switch],
    encoding: str,
    cap: int | None,
) -> Bits:
    """A variable of two values keeps its label. An integer's bits add their place and weight."""
    bits = Bits()
    own_bit = {
        v: bits.add(variables[v])
        for v, (low, high) in enumerate(bounds)
        if high == low + 1 and v not in switches
    }
    for v, (low, high) in enumerate(bounds):
        if v in own_bit:
            bits.values.append((low, {own_bit[v]: 1}))
            continue
        switch = switches.get(v)
        width = switch.high - switch.low if switch else high - low
        weights = ENCODINGS[encoding].weights(width, cap)
        added: dict[Any, float] = {
            bits.add((variables[v], encoding, place, weight)): weight
            for place, weight in enumerate(weights)
        }
        if rule := list(ENCODINGS[encoding].rule(list(added))):
            bits.penalties.append([(term, bias * max(weights)) for term, bias in rule])
        if switch and added:  # (1 - s) * what the bits add
            binary = own_bit[switch.binary]
            link: Form = [((bit,), weight) for bit, weight in added.items()]
            bits.penalties.append(link + [((binary, bit), -w) for bit, w in added.items()])
        if switch:
            added[own_bit[switch.binary]] = switch.low - low
        bits.values.append((low, added))
    return bits


def _broken_corners(
    bits: Bits, u: int, v: int, limits: list[Limit]
) -> Iterator[tuple[tuple[int, ...], float]]:
    """1 at each state of two binaries that breaks a limit."""
    [x], [y] = bits.values[u][1], bits.values[v][1]
    indicators: dict[tuple[int, ...], Form] = {
        (0, 0): [((), 1), ((x,), -1), ((y,), -1), ((x, y), 1)],
        (0, 1): [((y,), 1), ((x, y), -1)],
        (1, 0): [((x,), 1), ((x, y), -1)],
        (1, 1): [((x, y), 1)],
    }
    for a, b in itertools.product([0, 1], repeat=2):
        if not all(limit.allows(limit.terms[u] * a + limit.terms[v] * b) for limit in limits):
            yield from indicators[a, b]


def _at_most_one_of(bits: Bits, limit: Limit) -> list[Any]:
    """The bits of a limit that allows none or any one of them, and no two."""
    constant, weights = bits.sum_of(limit.terms.items())
    sizes = sorted(weights.values())
    if len(sizes) < 2 or sizes[0] < 0 or not limit.allows(constant):
        return []
    fits_one, fits_two = (limit.allows(constant + x) for x in (sizes[-1], sizes[0] + sizes[1]))
    return list(weights) if fits_one and not fits_two else []


def _check_integers(
    cqm: dimod.ConstrainedQuadraticModel,
    bounds: list[tuple[int, int]],
    encoding: str,
    cap: int | None,
    max_terms: int,
) -> None:
    counts = [ENCODINGS[encoding].count(high - low, cap) for low, high in bounds]
    by_label = dict(zip(cqm.variables, counts, strict=True))
    terms = sum(counts) + sum(map(ENCODINGS[encoding].rule_terms, counts))
    terms += sum(by_label[u] * by_label[v] for u, v in cqm.objective.quadratic)
    if by_label:
        widest = max(by_label, key=by_label.__getitem__)
        advice = f"Variable {widest!r} takes the most bits. Narrow its bounds"
        check_size("CQM's BQM", ModelSize(sum(counts), terms), max_terms, advice)


def _check_pairs(bits: Bits, limits: list[Limit], max_terms: int) -> None:
    """Each limit couples all of its bits."""
    counts = [sum(len(bits.values[v][1]) for v in limit.terms) for limit in limits]
    if counts:
        label = next(iter(limits[counts.index(max(counts))].sources))
        terms = len(bits.labels) + sum(count * (count - 1) // 2 for count in counts)
        advice = f"Constraint {label!r} couples the most bits. Use fewer variables in it"
        check_size("CQM's BQM", ModelSize(len(bits.labels), terms), max_terms, advice)
