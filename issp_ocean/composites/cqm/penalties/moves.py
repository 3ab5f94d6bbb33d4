"""Build a subproblem whose bits are lattice moves, so that no read breaks an integer equality.

A move changes several variables at once, and leaves every such equality's sum as it is: the moves
are a reduced basis of the equalities' null space. A read can still break a variable's bounds, and a
square about the middle of each range keeps that rare.
"""

import numpy as np
from scipy import sparse

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.common.lattice import Basis
from issp_ocean.composites.cqm.penalties.encode import Bits, Decoder
from issp_ocean.composites.cqm.program.evaluate import are_integer
from issp_ocean.composites.cqm.program.forms import (
    Entries,
    Forms,
    Products,
    largest_by,
    matrix_of,
    sums_by,
)
from issp_ocean.composites.cqm.program.program import Program, without_idle
from issp_ocean.polynomials.limits import FLOAT64_EXACT

# The lattice scales all ranges to about one length, using integer factors of at least this. A
# larger number rounds the factors less, but gives the reduction larger entries.
_RESOLUTION = 16
# The greatest squared length of a move, for each open variable, with each variable's range as the
# unit. A longer move would nearly always break a bound, and only waste a bit.
_LONGEST_MOVE = 16
# If an equality has no more continuous variables than this, they are probably its shortfall and
# its excess, which the objective wants at 0. Lattice moves can get them to 0, and LP completion
# cannot.
_MOST_SLACKS = 2


def integer_equalities(program: Program) -> Bools:
    """Return a mask of the hard linear equalities in integers, which lattice moves can keep."""
    constraints, sums = program.constraints, program.constraints.sums
    rows, _, values = sums.entries
    is_equality = constraints.is_hard & (constraints.least == constraints.greatest)
    is_equality &= are_integer(sums, program.is_integer) & ~sums.is_quadratic
    has_integer_side = np.where(is_equality, constraints.least, 0) % 1 == 0
    is_exact_in_floats = largest_by(rows, abs(values), len(sums)) < FLOAT64_EXACT
    return np.asarray(is_equality & has_integer_side & is_exact_in_floats)


def needs_lattice_moves(program: Program, is_coarse: Bools) -> bool:
    """Return whether some integer equality is too hard to meet without lattice moves.

    A square handles a cardinality constraint well. LP completion meets an equality whose
    continuous variables, which ``is_coarse`` marks, can make up for any one term.
    """
    sums, count = program.constraints.sums, len(program.constraints)
    rows, columns, values = sums.entries
    largest = largest_by(rows, abs(values), count)
    is_weighted = sums_by(rows, abs(values) < largest[rows], count) > 0
    ranges = abs(values) * (program.upper - program.lower)[columns]
    continuous_range = sums_by(rows, np.where(is_coarse[columns], ranges, 0), count)
    has_more_than_slacks = sums_by(rows, is_coarse[columns], count) > _MOST_SLACKS
    is_met_by_completion = has_more_than_slacks & (continuous_range >= largest)
    return bool((integer_equalities(program) & is_weighted & ~is_met_by_completion).any())


def lattice_bits(
    program: Program,
    box: tuple[Floats, Floats],
    stiffness: float,
    most_bits: int,
    rng: np.random.Generator,
) -> Bits | None:
    """Write a program over lattice moves of the variables that a box leaves open.

    Args:
        program: The program.
        box: The lower and the upper bound of each variable. One with equal bounds is fixed.
        stiffness: The weight of the squares that hold each open variable near the box's middle.
        most_bits: The most moves to keep.
        rng: The source of variety in the basis.

    Returns:
        The program over one bit for each move, or None if no integer values of the open variables
            were found that keep the equalities.
    """
    lower, upper = box
    free, is_equality = np.flatnonzero(lower < upper), integer_equalities(program)
    widths, middles = (upper - lower)[free], (upper + lower)[free] / 2
    equalities = program.constraints.where(is_equality)
    sides = equalities.least - equalities.sums.at(lower[None])[0]
    weights = equalities.sums.linear[:, free].toarray().astype(np.int64)
    if not len(free) or (found := _solution_and_steps(weights, sides, widths, rng)) is None:
        return None
    start, steps = found[0], found[1][:most_bits]
    count, offsets = len(steps), lower.copy()
    offsets[free] += start
    bits, places = np.nonzero(steps)
    matrix = matrix_of(free[places], bits, steps[bits, places], (len(lower), count))

    # Add stiffness * ((x - middle) / width)^2 for each open variable, less a constant.
    curvatures, slopes = stiffness / widths**2, program.objective.linear.toarray()
    slopes[0, free] -= 2 * curvatures * middles
    sloped = Forms(
        program.objective.constants, sparse.csr_array(slopes), program.objective.products
    )
    objective = _plus_squares(sloped.substituted(offsets, matrix), curvatures, offsets[free], steps)

    others = program.constraints.where(~is_equality)
    others = others.over(others.sums.substituted(offsets, matrix).on_bits())
    labels = [f"move.{k}" for k in range(count)]
    return Bits(
        Decoder([*labels], offsets, matrix, program.lower, program.upper, program.is_integer),
        objective.on_bits(),
        without_idle(others, np.zeros(count), np.ones(count)),
        owners=np.zeros(count, np.int64),
        shares=np.ones(count),
        is_loose=np.zeros(count, bool),
        is_switched=np.zeros(len(lower), bool),
    )


def _plus_squares(form: Forms, curvatures: Floats, start: Floats, steps: Floats) -> Forms:
    """Add each curvature times the square of its variable in ``start + bits @ steps``.

    A matrix product adds up the couplings, which would be slow to list variable by variable.
    """
    moves = sparse.csr_array(steps)
    firsts, seconds, biases = Entries.of(moves @ sparse.diags_array(curvatures) @ moves.T)
    squares = Products(np.zeros(len(biases), np.int64), firsts, seconds, biases)
    slopes = sparse.csr_array((moves @ (2 * curvatures * start))[None])
    constants = form.constants + curvatures @ start**2
    return Forms(constants, form.linear + slopes, form.products.followed_by(squares))


def _solution_and_steps(
    weights: Ints, sides: Floats, widths: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats] | None:
    """Return an integer solution of ``weights @ x == sides``, and steps that lead to others.

    The solution is near the middle of the ranges from 0 to ``widths``, but may lie outside them.
    Each step is a row. The result is None if no solution was found.
    """
    unit = int(_RESOLUTION * widths.max())
    halves = np.array([unit // int(width) for width in widths], object)  # half of each scale
    longest = _LONGEST_MOVE * len(widths) * (2 * unit) ** 2
    # Equalities weigh so much that any vector which breaks one is too long to be a move.
    heavy = longest * (1 + int(abs(weights).max(initial=0))) ** 2
    goal = [*(halves * widths.astype(np.int64)), *(heavy * int(side) for side in sides)]
    basis = Basis.of(2 * halves, heavy * weights.T.astype(object), np.array(goal, object), rng)
    if basis.error[len(widths) :].any() or abs(basis.start).max() >= FLOAT64_EXACT:
        return None
    basis = basis.within(longest)
    toward = np.where(basis.vectors @ basis.error > 0, -1, 1)
    moves = basis.moves.astype(float) * toward[:, None]
    steps = [moves, -moves]
    # A move that is short against the ranges gets larger multiples too.
    while len(moves := 2 * moves[(4 * abs(moves) <= widths).all(axis=1)]):
        steps += [moves, -moves]
    return basis.start.astype(float), np.vstack(steps)
