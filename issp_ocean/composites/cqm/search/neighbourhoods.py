"""Choose a random neighbourhood of a row of a CQM, and make a penalty model of it."""

import numpy as np

from issp_ocean.common.integers import Floats
from issp_ocean.composites.cqm.penalties.model import Penalised
from issp_ocean.composites.cqm.penalties.moves import lattice_bits
from issp_ocean.composites.cqm.penalties.prepare import Prepared, penalise, penalise_bits
from issp_ocean.composites.cqm.penalties.subproblem import subproblem_around
from issp_ocean.composites.cqm.program.program import NOISE, Program

# An integer's range is halved a random number of times, up to its number of bits or this many.
# A narrower range takes fewer bits, so that more variables can open, but each moves less far.
_LEAST_LIMIT_ON_HALVINGS = 5
# Presolve may fix most of a neighbourhood. If it leaves fewer variables than this open, a call
# would be wasted, so a larger one is drawn, up to so many times.
_FEWEST_OPEN, _TRIES = 4, 6
_GROWTH_PER_TRY = 3 / 2
_MOST_IN_A_LATTICE = 100  # More variables give more moves, but take much longer to reduce.
# The square that holds a variable within its range weighs the largest cost of a variable, doubled
# a number of times between these. A stiffer one keeps more reads in range, but hides the objective.
_STIFFNESS_DOUBLINGS = -1, 3
# This share of the neighbourhoods is connected, which suits sparse models; the rest are scattered.
# In a connected one, each hop from the first variable lowers a priority by so much.
_CONNECTED_CHANCE, _PRIORITY_PER_HOP = 0.5, 3
_MOST_HOPS = 30  # Each hop takes a pass over the constraints, so any further count as this many.
# A variable on which the row and the linear relaxation disagree gains up to this much priority, as
# in RINS. With more, the same few variables would open every time.
_DISAGREEMENT_PRIORITY = 6


def random_subproblem(
    prepared: Prepared, row: Floats, bits: float, most_bits: float, rng: np.random.Generator
) -> Penalised | None:
    """Return a model in which about ``bits`` bits are open, and never more than ``most_bits``.

    The other variables keep their values in the row. Return None if the constraints leave too
    little open in every neighbourhood that was tried.
    """
    program, scheme = prepared.definitions.linearised(row), prepared.scheme
    is_unlimited = scheme.is_continuous & (prepared.whole.bits.is_switched | ~program.is_integer)
    fewest = min(_FEWEST_OPEN, program.is_open.sum(), most_bits)
    bits *= 2 ** rng.uniform(-1 / 2, 1 / 2)
    for _ in range(_TRIES):
        priorities = _priorities(prepared, row, rng)
        radii = np.where(is_unlimited, np.inf, _radii(prepared, rng, least_halvings=1))
        size = int(min(bits, most_bits))
        scheme = prepared.scheme.within(size)
        subproblem = subproblem_around(program, scheme, row, priorities, radii, size)
        if subproblem.is_open.sum() >= fewest:
            penalised = penalise(subproblem, scheme)
            if len(penalised.bits):
                return penalised
        bits *= _GROWTH_PER_TRY
    return None


def lattice_subproblem(
    prepared: Prepared, row: Floats, most_bits: float, rng: np.random.Generator
) -> Penalised | None:
    """Return a model whose bits are lattice moves, which keep every integer equality.

    The moves explore a random box around the row or, half of the time, around the rounded point of
    the linear relaxation. Return None if no solution of the equalities is found to start from.
    """
    program, point = prepared.program, prepared.bound.point
    is_open = program.is_open & program.is_integer
    order = np.argsort(np.where(is_open, -_priorities(prepared, row, rng), np.inf))
    is_open[order[_MOST_IN_A_LATTICE:]] = False
    if point is not None and rng.random() < 1 / 2:
        row = np.where(is_open, np.rint(point), row)
    radii = np.where(is_open, _radii(prepared, rng, least_halvings=0), 0)
    lower, upper = np.maximum(program.lower, row - radii), np.minimum(program.upper, row + radii)
    costs = abs(program.objective.gradients(row).toarray()[0]) * (upper - lower)
    stiffness = (costs.max(initial=0) or 1) * 2 ** rng.uniform(*_STIFFNESS_DOUBLINGS)
    bits = lattice_bits(program, (lower, upper), stiffness, int(min(most_bits, 10**6)), rng)
    return None if bits is None else penalise_bits(bits)


def _priorities(prepared: Prepared, row: Floats, rng: np.random.Generator) -> Floats:
    """Return a random priority for each variable. Those of highest priority are opened.

    A variable tends to come first if its reduced cost is low, or if its value in the row is not
    the one that the Lagrange multipliers or the linear relaxation prefer.
    """
    leanings = np.where(row == prepared.preferred, -2 * np.log1p(prepared.reduced_costs), 0)
    if (point := prepared.guide) is not None:
        leanings += np.where(abs(point - row) > NOISE, _DISAGREEMENT_PRIORITY * rng.random(), 0)
    priorities = leanings + rng.gumbel(size=len(row))
    if rng.random() < _CONNECTED_CHANCE and prepared.evaluate(row[None]).is_feasible[0]:
        return priorities - _PRIORITY_PER_HOP * _hops_from_first(prepared.program, row, priorities)
    return priorities


def _hops_from_first(program: Program, row: Floats, priorities: Floats) -> Floats:
    """Return each variable's distance from a first one, where sharing a constraint is one hop.

    A variable is in use if the row has it above its lower bound. The first is the one in use with
    the highest priority, and paths go through variables in use wherever they can.
    """
    pattern, is_used = program.constraints.sums.pattern(), row != program.lower
    hops = np.full(len(row), float(_MOST_HOPS))
    is_new = (
        np.arange(len(row)) == np.where(is_used & program.is_open, priorities, -np.inf).argmax()
    )
    for hop in range(_MOST_HOPS):
        hops[is_new] = hop
        sources = is_new & is_used if (is_new & is_used).any() else is_new
        is_new = ((pattern @ sources > 0) @ pattern > 0) & (hops == _MOST_HOPS)
    return hops


def _radii(prepared: Prepared, rng: np.random.Generator, least_halvings: int) -> Floats:
    """Return how far each variable may move: its range, halved a random number of times."""
    widths = prepared.program.upper - prepared.program.lower
    most_halvings = np.log2(np.maximum(widths, 2**_LEAST_LIMIT_ON_HALVINGS))
    halvings = least_halvings + rng.random() * (most_halvings - least_halvings)
    return np.asarray(np.ceil(widths / 2**halvings))
