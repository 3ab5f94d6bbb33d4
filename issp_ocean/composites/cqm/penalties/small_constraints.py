"""Handle constraints on a few variables exactly, so that they need no approximate penalty.

* A constraint on two variables may be kept by the way that one is encoded: :func:`find_ties`.
* A quadratic constraint on bits may be a few linear clauses: :func:`with_clauses`.
* A soft constraint on two bits is a term of the objective: :func:`with_small_soft_constraints`.

For example, ``l * s <= a <= u * s`` makes ``a`` a semi-integer, and ``a * b == 0`` on two bits
becomes the clause ``a + b <= 1``.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.cqm.program.forms import Forms, Products, matrix_of, sums_by
from issp_ocean.composites.cqm.program.program import NOISE, ROUNDING, Constraints, Program, Row

State = dict[int, int]  # the values of some bits, by their numbers
_Terms = dict[tuple[int, ...], float]  # the coefficient of each product of one or two bits
# A quadratic constraint on up to this many bits is turned into clauses by trying every state. More
# would catch more constraints, but each bit doubles the states, and may double the clauses.
_FEW_BITS = 3


class Switch(NamedTuple):
    """Describes a variable that has one value while a binary is off, and a range while it is on.

    Attributes:
        binary: The number of the two-valued variable that switches it.
        is_on_at_upper: Whether that variable's upper bound means "on", rather than its lower.
        resting: The value while the switch is off.
        low: The least value while the switch is on.
        high: The greatest value while the switch is on.
    """

    binary: int
    is_on_at_upper: bool
    resting: float
    low: float
    high: float


class Alias(NamedTuple):
    """Describes a variable that equals ``offset + sign * other``, and so needs no bits.

    Attributes:
        other: The number of the variable that it follows.
        sign: 1 or -1.
        offset: The constant term.
    """

    other: int
    sign: float
    offset: float


def find_ties(program: Program) -> tuple[dict[int, Switch], dict[int, Alias], Bools]:
    """Find the constraints on two variables that the encoding of one of them can keep.

    Returns:
        The switches and the aliases, each by the number of its variable, and a mask of the
            constraints that they make unnecessary.
    """
    is_binary, by_pair = program.is_two_valued, _constraints_on_pairs(program)
    switches: dict[int, Switch] = {}
    aliases: dict[int, Alias] = {}
    is_absorbed = np.zeros(len(program.constraints), dtype=bool)
    for (u, v), rows in by_pair.items():
        if is_binary[v] and u not in switches and (switch := _switch(program, u, v, rows)):
            switches[u] = switch
            is_absorbed[[row.origin for row in rows]] = True
    tied = set(switches)
    for (u, v), rows in by_pair.items():
        if (
            not is_binary[v]
            and tied.isdisjoint([u, v])
            and (alias := _alias(program, v, u, rows[0]))
        ):
            aliases[v] = alias
            tied |= {u, v}
            is_absorbed[rows[0].origin] = True
    return switches, aliases, is_absorbed


def _constraints_on_pairs(program: Program) -> dict[tuple[int, int], list[Row]]:
    """Return the hard linear constraints on two variables, grouped by their pair.

    A pair's first variable is never two-valued. Each row's ``origin`` is its index in the program.
    """
    constraints, linear = program.constraints, program.constraints.sums.linear
    is_binary = program.is_two_valued.tolist()
    is_pair = (np.diff(linear.indptr) == 2) & constraints.is_hard & ~constraints.sums.is_quadratic
    by_pair = defaultdict(list)
    for row in np.flatnonzero(is_pair).tolist():
        entries = slice(*linear.indptr[row : row + 2])
        variables, biases = linear.indices[entries].tolist(), linear.data[entries].tolist()
        u, v = sorted(variables, key=is_binary.__getitem__)
        if not is_binary[u]:
            terms = dict(zip(variables, biases, strict=True))
            by_pair[u, v].append(Row(terms, constraints.least[row], constraints.greatest[row], row))
    return by_pair


def _switch(program: Program, v: int, binary: int, rows: list[Row]) -> Switch | None:
    """Return the switch that constraints such as ``l * s <= v <= u * s`` describe, or None."""
    width = program.upper[v] - program.lower[v]

    def range_at(state: float) -> tuple[float, float]:
        """Return the least and the greatest value of ``v`` when the binary has this value."""
        low, high = program.lower[v], program.upper[v]
        for terms, least, greatest, _ in rows:
            first, last = sorted(
                (end - terms[binary] * state) / terms[v] for end in (least, greatest)
            )
            low, high = max(low, first), min(high, last)
        if program.is_integer[v]:
            return np.ceil(low - NOISE), np.floor(high + NOISE)
        return (low, low) if abs(high - low) <= NOISE * min(1, width) else (low, high)

    at_lower, at_upper = range_at(program.lower[binary]), range_at(program.upper[binary])
    for is_on_at_upper, off, on in (True, at_lower, at_upper), (False, at_upper, at_lower):
        if off[0] == off[1] and on[0] <= on[1]:
            return Switch(binary, is_on_at_upper, off[0], *on)
    return None


def _alias(program: Program, v: int, other: int, row: Row) -> Alias | None:
    """Return the alias that a constraint such as ``v == other`` describes, or None.

    dimod adds such a constraint when it replaces the square of an integer with a product.
    """
    sign, offset = -row.terms[other] / row.terms[v], row.least / row.terms[v]
    is_alike = program.is_integer[v] == program.is_integer[other]
    if row.least != row.greatest or abs(sign) != 1 or not is_alike:
        return None
    return None if program.is_integer[v] and offset % 1 else Alias(other, sign, offset)


def with_clauses(constraints: Constraints) -> Constraints:
    """Replace hard quadratic constraints on bits with linear clauses, where a few will do.

    A clause forbids one state of up to three bits. For example, ``x * y == 0`` is ``x + y <= 1``.
    """
    is_candidate = constraints.sums.is_quadratic & constraints.is_hard
    if not is_candidate.any():
        return constraints
    forms: dict[int, _Terms] = {row: {} for row in np.flatnonzero(is_candidate).tolist()}
    for terms in constraints.sums.entries, constraints.sums.products:
        for row, *bits, bias in zip(
            *(x[is_candidate[terms[0]]].tolist() for x in terms), strict=True
        ):
            forms[row][tuple(bits)] = bias
    is_kept, clauses = np.ones(len(constraints), dtype=bool), []
    for row, form in forms.items():
        states = _forbidden_states(
            form, float(constraints.least[row]), float(constraints.greatest[row])
        )
        if states is not None:
            is_kept[row] = False
            clauses += [_clause(state, int(constraints.origins[row])) for state in states]
    return constraints.where(is_kept).followed_by(clauses)


def _clause(state: State, origin: int) -> Row:
    """Return the linear constraint that forbids exactly this state of some bits."""
    terms = {bit: 1.0 if value else -1.0 for bit, value in state.items()}
    return Row(terms, -np.inf, sum(state.values()) - 1, origin)


def _forbidden_states(form: _Terms, least: float, greatest: float) -> list[State] | None:
    """Return the states of a few bits each that a quadratic constraint forbids, or else None."""
    noise = ROUNDING * sum(map(abs, form.values()))
    bits = sorted({bit for term in form for bit in term})
    if len(bits) <= _FEW_BITS:
        return list(_by_enumeration(form, bits, least - noise, greatest + noise))
    if abs(greatest) <= noise and (states := _where_positive(form, noise)) is not None:
        return states
    if abs(least) <= noise:
        return _where_positive({term: -bias for term, bias in form.items()}, noise)
    return None


def _by_enumeration(
    form: _Terms, bits: list[int], least: float, greatest: float
) -> Iterator[State]:
    """Yield the minimal partial states that break a constraint whatever the other bits are."""
    allowed = []
    for values in itertools.product([0, 1], repeat=len(bits)):
        state = dict(zip(bits, values, strict=True))
        total = sum(bias for term, bias in form.items() if all(state[bit] for bit in term))
        if least <= total <= greatest:
            allowed.append(state)
    found: list[State] = []
    for size in range(1, len(bits) + 1):
        for some in itertools.combinations(bits, size):
            for values in itertools.product([0, 1], repeat=size):
                state = dict(zip(some, values, strict=True))
                is_repaired = any(state.items() <= other.items() for other in allowed)
                if not is_repaired and not any(x.items() <= state.items() for x in found):
                    found.append(state)
                    yield state


def _where_positive(form: _Terms, noise: float) -> list[State] | None:
    """Return the states that make a sum positive, if it splits into terms that are never negative.

    Such terms are ``x``, ``x * y`` and ``x * (1 - y)``. So each negative product is a debt, which
    the linear bias of one of its two bits must pay for. The result is None if some debt stays
    unpaid.
    """
    spare = defaultdict(float, {term[0]: bias for term, bias in form.items() if len(term) == 1})
    debts: dict[int, dict[int, float]] = defaultdict(dict)
    states = []
    for term, bias in form.items():
        if len(term) == 2 and bias > 0:
            states.append(dict.fromkeys(term, 1))
        elif len(term) == 2:
            debts[term[0]][term[1]] = debts[term[1]][term[0]] = -bias
    waiting = list(debts)
    while waiting:
        bit = waiting.pop()
        if debts[bit] and spare[bit] >= sum(debts[bit].values()) - noise:
            for other, debt in debts.pop(bit).items():
                spare[bit] -= debt
                states.append({bit: 1, other: 0})
                del debts[other][bit]
                waiting.append(other)
    if any(debts.values()) or min(spare.values(), default=0) < -noise:
        return None
    return states + [{bit: 1} for bit, bias in spare.items() if bias > noise]


def with_small_soft_constraints(
    objective: Forms, constraints: Constraints
) -> tuple[Forms, Constraints]:
    """Move each soft constraint on one or two bits into the objective.

    Any function of two bits is quadratic, so the penalty is exact and needs no multiplier.

    Returns:
        The objective with those penalties added, and the remaining constraints.
    """
    if constraints.is_hard.all():
        return objective, constraints
    is_small = ~constraints.is_hard & (np.diff(constraints.sums.pattern().indptr) <= 2)
    small = constraints.where(is_small)
    pattern, count = small.sums.pattern(), objective.linear.shape[1]
    pattern.sort_indices()
    firsts, lasts = pattern.indices[pattern.indptr[:-1]], pattern.indices[pattern.indptr[1:] - 1]
    rows, columns, values = small.sums.entries
    first = sums_by(rows, np.where(columns == firsts[rows], values, 0), len(small))
    second = sums_by(rows, np.where(columns == firsts[rows], 0, values), len(small))
    product = sums_by(small.sums.products.forms, small.sums.products.biases, len(small))

    def penalty_at(totals: Floats) -> Floats:
        violations = np.maximum(small.violations(totals), 0)
        return small.soft_weights * np.where(small.is_squared, violations**2, violations)

    neither = penalty_at(np.zeros(len(small)))
    for_first, for_second = penalty_at(first) - neither, penalty_at(second) - neither
    for_both = penalty_at(first + second + product) - for_first - for_second - neither
    places = np.zeros(len(small), dtype=np.int64)
    linear = matrix_of(places, firsts, for_first, (1, count))
    linear += matrix_of(places, lasts, for_second, (1, count))
    added = Products(places, firsts, lasts, for_both).where(firsts != lasts)
    products = objective.products.followed_by(added)
    penalised = Forms(objective.constants + neither.sum(), objective.linear + linear, products)
    return penalised.on_bits(), constraints.where(~is_small)
