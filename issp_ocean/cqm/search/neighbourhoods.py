"""Random subproblems around a row."""

import numpy as np

from issp_ocean.cqm.penalties.model import Penalised
from issp_ocean.cqm.penalties.moves import lattice_bits
from issp_ocean.cqm.penalties.prepare import Prepared, penalise, penalise_bits
from issp_ocean.cqm.penalties.subproblem import subproblem_around
from issp_ocean.cqm.program.program import NOISE, Program
from issp_ocean.integers import Floats

_FEWEST_HALVINGS = 5  # that an integer's range may get
_TRIES, _FEWEST_OPEN = 6, 4
_MOST_IN_A_LATTICE = 100  # variables
_STIFFNESS = -1, 3  # doublings of a variable's typical cost, for leaving its range
_CONNECTED_CHANCE, _NEARNESS, _MOST_HOPS = 0.5, 3, 30
_RINS = 6  # on the priority of a variable that the row and the linear relaxation disagree on


def random_subproblem(
    prepared: Prepared, row: Floats, bits: float, most_bits: float, rng: np.random.Generator
) -> Penalised | None:
    """About so many bits are open, and the other variables are as in the row."""
    program, scheme = prepared.program, prepared.scheme
    is_unlimited = scheme.is_continuous & (prepared.whole.bits.is_switched | ~program.is_whole)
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
        bits *= 3 / 2  # the constraints have left too little open
    return None


def lattice_subproblem(
    prepared: Prepared, row: Floats, most_bits: float, rng: np.random.Generator
) -> Penalised | None:
    """Lattice moves, in a box around the row or around the linear relaxation's own point."""
    program, point = prepared.program, prepared.bound.point
    is_open = program.is_open & program.is_whole
    order = np.argsort(np.where(is_open, -_priorities(prepared, row, rng), np.inf))
    is_open[order[_MOST_IN_A_LATTICE:]] = False
    if point is not None and rng.random() < 1 / 2:
        row = np.where(is_open, np.rint(point), row)
    radii = np.where(is_open, _radii(prepared, rng, least_halvings=0), 0)
    lower, upper = np.maximum(program.lower, row - radii), np.minimum(program.upper, row + radii)
    costs = abs(program.objective.gradients(row).toarray()[0]) * (upper - lower)
    stiffness = (costs.max(initial=0) or 1) * 2 ** rng.uniform(*_STIFFNESS)
    bits = lattice_bits(program, (lower, upper), stiffness, int(min(most_bits, 10**6)), rng)
    return None if bits is None else penalise_bits(bits)


def _priorities(prepared: Prepared, row: Floats, rng: np.random.Generator) -> Floats:
    """They favour low reduced costs, and where the row defies the multipliers."""
    leanings = np.where(row == prepared.preferred, -2 * np.log1p(prepared.reduced_costs), 0)
    if (point := prepared.guide) is not None:
        leanings += np.where(abs(point - row) > NOISE, _RINS * rng.random(), 0)
    priorities = leanings + rng.gumbel(size=len(row))
    if rng.random() < _CONNECTED_CHANCE and prepared.evaluate(row[None]).is_feasible[0]:
        return priorities + _NEARNESS * _nearness(prepared.program, row, priorities)
    return priorities


def _nearness(program: Program, row: Floats, priorities: Floats) -> Floats:
    """Less the hops from the first variable, through constraints and variables that are in use."""
    pattern, is_used = program.constraints.sums.pattern(), row != program.lower
    hops = np.full(len(row), float(_MOST_HOPS))
    is_new = (
        np.arange(len(row)) == np.where(is_used & program.is_open, priorities, -np.inf).argmax()
    )
    for hop in range(_MOST_HOPS):
        hops[is_new] = hop
        sources = is_new & is_used if (is_new & is_used).any() else is_new
        is_new = ((pattern @ sources > 0) @ pattern > 0) & (hops == _MOST_HOPS)
    return -hops


def _radii(prepared: Prepared, rng: np.random.Generator, least_halvings: int) -> Floats:
    widths = prepared.program.upper - prepared.program.lower
    most_halvings = np.log2(np.maximum(widths, 2**_FEWEST_HALVINGS))
    halvings = least_halvings + rng.random() * (most_halvings - least_halvings)
    return np.asarray(np.ceil(widths / 2**halvings))
