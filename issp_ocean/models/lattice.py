"""Build the lattice model: the window model in a reduced basis, where coefficients are small."""

import dimod
import numpy as np

from issp_ocean.classical.greedy import greedy
from issp_ocean.classical.neighbourhoods.lattice import Lattice
from issp_ocean.classical.reduction import Reduction, infeasible, reduce
from issp_ocean.classical.sides import BELOW, lowest, side_problem
from issp_ocean.common.integers import ExactInts, dtype_for, largest
from issp_ocean.errors import check_integer
from issp_ocean.models.centre import window_of
from issp_ocean.models.lattice_labels import Moves
from issp_ocean.models.options import Options
from issp_ocean.polynomials.limits import warn_if_inexact
from issp_ocean.polynomials.quadratic import product_model
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import check_problem

# How many more times the basis is shuffled and reduced. Each time takes a few milliseconds, and
# tends to shorten the moves, which makes the model easier to sample.
_SHUFFLES = 12


def build_lattice(
    problem: Problem,
    *,
    at_least: int | None = None,
    at_most: int | None = None,
    max_variables: int | None = None,
    seed: int | None = None,
) -> dimod.BinaryQuadraticModel:
    """Build the lattice model, for numbers that are too large for the other models.

    Lattice reduction (LLL) finds a start, and moves that add and drop several intervals with little
    change in the total. Each variable makes one move. The energy is at most 0 exactly when the
    moves lead to a selection that keeps the rules and can make a total in the window. They may
    lead to none; and on an easy problem the start, with every variable at 0, is already one.

    Args:
        problem: A problem with no costs. If it has many intervals, only a few dozen may change.
            Those are the smallest, unless the rules or the sizes call for others.
        at_least: The least total of the window, as for :func:`build_window`.
        at_most: The greatest total of the window.
        max_variables: The most variables. The default gives each move two, one for each direction.
            For a QPU, give no more than there are intervals, so each move has one at most.
        seed: Chooses another basis. With no seed, a problem has the same model each time.

    Returns:
        A BINARY ``dimod.BinaryQuadraticModel``. Its labels record the start and the moves, so
        :func:`decode` needs only the problem and the samples.

    Raises:
        InputError: If the problem has costs, or an option is invalid.
        NoSolutionError: If no selection keeps the rules.

    Warns:
        PrecisionWarning: If energies may not be exact in float64.

    Examples:
        >>> import neal
        >>> problem = issp.generators.psix(30, seed=1)
        >>> samples = neal.Neal().sample(issp.build_lattice(problem), num_reads=20, seed=1)
        >>> print(issp.decode(problem, samples).first.total, problem.target)
        7500000 7500000
    """
    options = Options(at_least=at_least, at_most=at_most, max_variables=max_variables, seed=seed)
    return make_lattice(problem, options)


def make_lattice(problem: Problem, options: Options) -> dimod.BinaryQuadraticModel:
    """Build the model of :func:`build_lattice` from an ``Options`` object."""
    check_problem(problem)
    options.check_for("lattice", problem.costs is not None)
    rng = np.random.default_rng(
        0 if options.seed is None else check_integer("seed", options.seed) + 1
    )
    most = options.max_variables
    if most is not None:
        most = check_integer("max_variables", most, 1)
    if problem.rules and problem.rules.fewest > problem.rules.most:
        raise infeasible(problem)
    window, reduction = window_of(problem, options), reduce(problem)
    kept = reduction.problem
    if kept.rules and kept.rules.fewest > kept.rules.most:
        raise infeasible(problem)
    selected = greedy(side_problem(kept, BELOW, window[1]))
    lattice = Lattice.around(kept, lowest(kept) if selected is None else selected, window, rng)
    bqm = lattice_model(reduction, lattice.shuffled(rng, _SHUFFLES), most)
    linear, (_, _, couplings), offset = bqm.to_numpy_vectors(sort_labels=False)
    warn_if_inexact("lattice model", abs(offset) + abs(linear).sum() + abs(couplings).sum())
    return bqm


def lattice_model(
    reduction: Reduction, lattice: Lattice, max_variables: int | None
) -> dimod.BinaryQuadraticModel:
    """Return a BQM with a variable for each of a lattice's moves, in either direction.

    Args:
        reduction: The problem without the intervals that fit in no answer. The labels number the
            intervals as the original problem does.
        lattice: A lattice neighbourhood of that reduced problem.
        max_variables: How many moves to keep, most promising first. None keeps them all.
    """
    problem, basis = reduction.problem, lattice.basis
    # Point each move toward the goal, and sort by how near to it the move ends. The opposite moves
    # come last, so they are the first that max_variables cuts.
    toward = basis.vectors @ basis.error
    moves = basis.moves * np.where(toward > 0, -1, 1)[:, None]
    moves = moves[np.argsort((basis.vectors**2).sum(axis=1) - 2 * abs(toward), kind="stable")]
    steps = np.vstack([moves, lattice.recounts, -moves])[:max_variables]
    if not len(steps):  # the start is stored in a label, so there must be one variable
        steps = np.zeros((1, len(lattice.free)), object)
    start = basis.start
    named = Moves(reduction.expand(lattice.fixed), reduction.kept[lattice.free], start, steps)
    labels = named.labels(problem.prefix)

    def distance(end: int, numbers: ExactInts) -> tuple[int, list[int]]:
        """Return how far the start's sum is below ``end``, and what each move adds to that sum."""
        numbers = numbers[lattice.free].astype(object)
        return end - start @ numbers, (steps @ numbers).tolist()

    least, greatest = lattice.window
    bqm = product_model(labels, distance(greatest, problem.lower), distance(least, problem.upper))

    # Add a penalty on each x (x - 1), where x is how often an interval, or a group, is taken.
    points = np.vstack([start, steps])
    multiples = lattice.multiples
    points = points.astype(dtype_for(largest(points) ** 2 * int(multiples.sum()) ** 3))
    sums = points @ lattice.zero_or_one
    first, changes = sums[0], sums[1:]
    dense = (changes * multiples) @ changes.T + np.diag((changes * multiples) @ (2 * first - 1))
    not_binary = dimod.BinaryQuadraticModel(dense.astype(float) * float(lattice.penalty), "BINARY")
    not_binary.offset = float(int((first * multiples) @ (first - 1)) * lattice.penalty)
    bqm.update(not_binary.relabel_variables(dict(enumerate(labels))))
    return bqm
