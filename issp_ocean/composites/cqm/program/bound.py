"""Find a lower bound on every feasible row's energy, or prove that no row is feasible.

A *row* is a value for each of the CQM's variables. It counts as feasible even if it violates the
constraints within a small tolerance. So the proof minimises the linear relaxation of a *loosened*
program, whose constraints are widened by that tolerance. A second relaxation, of the constraints as
written, proves nothing: it guides the search, and tells it when to stop.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from issp_ocean.common.integers import Bools, Floats
from issp_ocean.composites.cqm.program.evaluate import Evaluator, are_integer
from issp_ocean.composites.cqm.program.forms import sums_by
from issp_ocean.composites.cqm.program.linear import LinearProgram, Minimum, violation_weights
from issp_ocean.composites.cqm.program.loosen import Loosened, loosen
from issp_ocean.composites.cqm.program.program import (
    Constraints,
    Program,
    Row,
    activity_bounds,
    relative_error,
)
from issp_ocean.composites.cqm.program.read import Given, Merging
from issp_ocean.errors import warn

# An energy meets the bound if they differ by at most so many rounding errors. The bound is lowered
# by a few such errors for safety, so with fewer even a true optimum would not meet it.
_ROUNDING_ERRORS = 16
# A run may stop at the bound for the constraints as written, if the proven bound is lower by less
# than this share. A larger share saves calls, and a smaller one seeks rows that use the tolerance.
_NEGLIGIBLE_GAP = 1e-4
# A binary is a gate if one of its values leaves the constraint's other terms less room than this
# share of its coefficient. The share must exceed the tolerance, but a larger one adds weak cuts.
_NEARLY_CLOSED = 1e-5
_MOST_CUTS = 5000  # more give a tighter bound, and a slower linear programme
MOST_NAMED = 3  # A warning names at most so many constraints. More would bury its advice.


@dataclass(frozen=True)
class Bound:
    """Holds what is proven about a CQM's feasible rows.

    Attributes:
        lower_bound: No feasible row has a lower energy. It is infinite if no row is feasible.
        point: The minimiser of the linear relaxation, if it has one.
        conflict: The labels of constraints that cannot hold together, as text.
        rounding: The share of an energy that may be rounding error.
        good_enough: The energy at which a run may stop. A row can beat it only slightly, and only
            by violating constraints within their tolerance.
    """

    lower_bound: float
    point: Floats | None = None
    conflict: tuple[str, ...] = ()
    rounding: float = 0
    good_enough: float = -math.inf

    def is_met_by(self, energy: float) -> bool:
        """Return whether a run that has a feasible row of this energy may stop."""
        return energy <= self.good_enough or self.gap(energy) == 0

    def gap(self, energy: float) -> float:
        """Return an energy's distance from the bound, as a share of that energy.

        It is infinite for an infinite energy, and for an energy of 0 that is above the bound.
        """
        if energy == math.inf:
            return math.inf
        distance = float(energy - self.lower_bound)
        if distance <= self.rounding * abs(energy):
            return 0.0
        return distance / abs(float(energy)) if energy else math.inf

    def info(self, best_energy: float) -> dict[str, float]:
        """Return the bound and the best feasible energy's gap, for a sample set's ``info``."""
        lower_bound = float(min(self.lower_bound, best_energy))
        return {"lower_bound": lower_bound, "gap": self.gap(best_energy)}

    def warn_if_infeasible(self) -> bool:
        """Warn if it is proven that no row is feasible, and return whether it is."""
        if self.lower_bound < math.inf:
            return False
        named = ", ".join(self.conflict[:MOST_NAMED])
        if len(self.conflict) > MOST_NAMED:
            named += f" and {len(self.conflict) - MOST_NAMED} more"
        warn(
            f"no row is feasible, and that is proven. Within the variables' bounds and the other "
            f"constraints, this cannot hold: {named}",
            UserWarning,
        )
        return True


def find_bound(program: Program, merging: Merging, evaluate: Evaluator) -> Bound:
    """Bound the energy of every row that ``evaluate`` would mark feasible.

    The proof starts afresh from the user's CQM, which ``evaluate`` holds. ``program`` is the CQM as
    presolved for the search, and ``merging`` says which of the user's constraints it merged. Those
    two ignore the tolerance, so they give only the result's ``point`` and ``good_enough``.
    """
    given = evaluate.given
    loosened = loosen(given, evaluate.tolerances)
    if loosened is None:
        return Bound(-math.inf)
    is_in_conflict = _beyond_activity_bounds(given, loosened)
    if not is_in_conflict.any():
        proven = _relaxed_minimum(given, loosened.constraints, loosened.program, loosened.merging)
        if proven.bound < math.inf:
            as_written = proven
            if loosened.is_wider:
                as_written = _relaxed_minimum(given, given.program.constraints, program, merging)
            return _finite_bound(given, loosened, proven, as_written)
        is_in_conflict = proven.duals != 0
    # If the variables were bounded by assuming an energy of at most the cutoff, then the conflict
    # proves only that no feasible row is below the cutoff.
    if loosened.cutoff < math.inf:
        return Bound(loosened.cutoff)
    labels = [given.constraint_labels[k] for k in np.flatnonzero(is_in_conflict)]
    return Bound(math.inf, conflict=tuple(map(repr, labels)))


def _finite_bound(given: Given, loosened: Loosened, proven: Minimum, as_written: Minimum) -> Bound:
    """Return the bound for a CQM whose relaxation is feasible.

    ``proven`` is the minimum of the loosened relaxation, which gives the lower bound.
    ``as_written`` is the minimum with no tolerance, which gives ``point`` and ``good_enough``.
    """
    objective, constraints = given.program.objective, given.program.constraints
    lower_bound = min(proven.bound - loosened.objective_error, loosened.cutoff)
    terms = len(given.labels) + len(constraints) + len(objective.products.biases)
    rounding = _ROUNDING_ERRORS * relative_error(terms)
    if constraints.is_hard.all() and are_integer(objective, given.program.is_integer)[0]:
        lower_bound, rounding = np.ceil(lower_bound), 0

    good_enough = -math.inf
    if as_written.point is not None and lower_bound > -math.inf:
        # The smallest cost gives a scale to an objective whose optimum is 0.
        costs = np.concatenate(
            [objective.linear.data, objective.products.biases, constraints.soft_weights]
        )
        scale = abs(lower_bound) + abs(costs).min(initial=math.inf)
        # The bound as computed may be one error too low, and a row's energy one too high.
        optimum = (
            as_written.bound + 2 * as_written.error + (loosened.objective_error if rounding else 0)
        )
        good_enough = min(optimum, lower_bound + _NEGLIGIBLE_GAP * scale)
    return Bound(float(lower_bound), as_written.point, (), rounding, float(good_enough))


def _relaxed_minimum(
    given: Given, constraints: Constraints, program: Program, merging: Merging
) -> Minimum:
    """Minimise the linear relaxation of the ``program`` that presolve made of ``constraints``.

    The result has one dual for each of ``constraints``. Merging and cuts change the constraints, so
    it is the sum of the absolute duals of all those in the relaxation that derive from that one.
    """
    program = _with_implied_bound_cuts(program)
    origins = program.constraints.origins
    minimum = LinearProgram.relaxing(program).minimum(violation_weights(program.constraints))

    # Presolve drops a soft constraint that no open variable can change, but its cost remains.
    is_dropped = ~constraints.is_hard & ~np.isin(merging.constraints, origins)
    violations = _least_violations(constraints, *given.users_bounds(program))[is_dropped]
    charged = np.where(constraints.is_squared[is_dropped], violations**2, violations)
    soft_cost = math.fsum(charged * constraints.soft_weights[is_dropped])  # the same in any order
    bound = minimum.bound + soft_cost
    error = minimum.error
    if constraints.is_hard.all() and are_integer(program.objective, program.is_integer)[0]:
        bound, error = np.ceil(bound), 0
    elif charged.any():
        soft_error = relative_error(len(charged)) * soft_cost
        bound, error = bound - soft_error, error + soft_error

    duals = sums_by(origins, abs(minimum.duals), len(constraints))[merging.constraints]
    point = None if minimum.point is None else minimum.point[: len(program.lower)]
    return Minimum(float(bound), error, duals, point)


def _with_implied_bound_cuts(program: Program) -> Program:
    """Add the cuts ``x <= y`` and ``z <= y`` for each constraint such as ``3x + 5z <= 6y``.

    There the binary ``y`` is a *gate*: at 0 it is closed, and forces the other variables to 0. The
    cuts lose no integer solution. They raise the bound, because ``x = 1`` then needs ``y = 1`` in
    the relaxation too, where ``y = 0.5`` would have done.
    """
    constraints, lower, upper = program.constraints, program.lower, program.upper
    sums, cuts = constraints.sums, []
    lowest, highest = activity_bounds(sums, lower, upper)
    rows, columns, values = sums.entries
    is_usable = constraints.is_hard & ~sums.is_quadratic & (np.diff(sums.linear.indptr) > 2)
    for sign, rooms in (1, constraints.greatest - lowest), (-1, highest - constraints.least):
        leaks = rooms[rows] - abs(values)  # the room that a closed gate leaves to the other terms
        is_gate = is_usable[rows] & program.is_two_valued[columns]
        is_gate &= (leaks >= 0) & (leaks <= _NEARLY_CLOSED * abs(values))
        is_gate &= sums_by(rows, is_gate, len(sums))[rows] == 1
        for gate in np.flatnonzero(is_gate):
            row, y = rows[gate], columns[gate]
            for x, value in zip(columns[rows == row], sign * values[rows == row], strict=True):
                # Each variable counts from 0 to 1, from the bound at which its term is least.
                width = upper[x] - lower[x]
                terms = {x: np.sign(value) / width, y: np.sign(sign * values[gate])}
                room = 1 + sum(min(w * lower[v], w * upper[v]) for v, w in terms.items())
                room += leaks[gate] / abs(value * width)
                if x != y:
                    cuts.append(Row(terms, -np.inf, room, constraints.origins[row]))
    return replace(program, constraints=constraints.followed_by(cuts[:_MOST_CUTS]))


def _beyond_activity_bounds(given: Given, loosened: Loosened) -> Bools:
    """Mark the hard constraints that no values within the variables' bounds can satisfy.

    Constraints on the same sum whose limits contradict each other are marked too.
    """
    constraints, merging = loosened.constraints, loosened.merging
    is_beyond = _least_violations(constraints, *given.users_bounds(loosened.program)) > 0
    is_crossed = merging.crossings[merging.constraints] > 0
    return np.asarray((is_beyond | is_crossed) & constraints.is_hard)


def _least_violations(constraints: Constraints, lower: Floats, upper: Floats) -> Floats:
    """Return how much each constraint is violated at least, by any point within the bounds."""
    constraints = constraints.over(constraints.sums)
    lowest, highest = activity_bounds(constraints.sums, lower, upper)
    return np.maximum(lowest - constraints.greatest, constraints.least - highest).clip(min=0)
