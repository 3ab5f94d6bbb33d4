"""Find a lower bound on every feasible row's energy, or prove that no row is feasible."""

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

# An energy meets the bound if it is within so many rounding errors of its own value. With fewer, a
# true optimum would miss a bound that has given a few of them away for safety.
_ROUNDING_ERRORS = 16
# A run may stop at the optimum of the constraints as written, if their tolerance is worth less than
# this share of it. A larger share saves calls, and a smaller one seeks rows that use the tolerance.
_NEGLIGIBLE_GAP = 1e-4
# A binary closes a sum if it leaves less than this share of its coefficient to the other terms.
# That must exceed the tolerance. A larger share would add weak cuts.
_NEARLY_CLOSED = 1e-5
_MOST_CUTS = 5000  # more give a tighter bound, and a slower linear programme
MOST_NAMED = 3  # constraints that a warning names; more would bury its advice


@dataclass(frozen=True)
class Bound:
    """What is proven about a CQM's feasible rows.

    Attributes:
        lower_bound: No feasible row has a lower energy. It is infinite if no row is feasible.
        point: The minimiser of the linear relaxation, if it has one.
        conflict: The labels of constraints that cannot hold together, as text.
        rounding: The share of an energy that may be rounding error.
        good_enough: A row can beat this energy only slightly, by using the constraints' tolerance.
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

    The bound rests on the user's CQM alone. The search's presolved ``program`` and its ``merging``
    ignore the tolerance, so they give only the point and the energy that is good enough.
    """
    given = evaluate.given
    loosened = loosen(given, evaluate.tolerances)
    if loosened is None:
        return Bound(-math.inf)
    is_in_conflict = _beyond_activity_bounds(given, loosened)
    if not is_in_conflict.any():
        proven = _relaxed_minimum(given, loosened.constraints, loosened.program, loosened.merging)
        if proven.bound < math.inf:
            exact = proven
            if loosened.is_wider:
                exact = _relaxed_minimum(given, given.program.constraints, program, merging)
            return _finite_bound(given, loosened, proven, exact)
        is_in_conflict = proven.duals != 0
    if loosened.cutoff < math.inf:  # all that is proven is that no row is below the cutoff
        return Bound(loosened.cutoff)
    labels = [given.constraint_labels[k] for k in np.flatnonzero(is_in_conflict)]
    return Bound(math.inf, conflict=tuple(map(repr, labels)))


def _finite_bound(given: Given, loosened: Loosened, proven: Minimum, exact: Minimum) -> Bound:
    """Combine the minimum of the loosened relaxation with that of the constraints as written."""
    objective, constraints = given.program.objective, given.program.constraints
    lower_bound = min(proven.bound - loosened.objective_error, loosened.cutoff)
    terms = len(given.labels) + len(constraints) + len(objective.products.biases)
    rounding = _ROUNDING_ERRORS * relative_error(terms)
    if constraints.is_hard.all() and are_integer(objective, given.program.is_integer)[0]:
        lower_bound, rounding = np.ceil(lower_bound), 0

    good_enough = -math.inf
    if exact.point is not None and lower_bound > -math.inf:
        # The smallest cost gives a scale to an objective whose optimum is 0.
        costs = np.concatenate(
            [objective.linear.data, objective.products.biases, constraints.soft_weights]
        )
        scale = abs(lower_bound) + abs(costs).min(initial=math.inf)
        # The bound as computed may be one error too low, and a row's energy one too high.
        optimum = exact.bound + 2 * exact.error + (loosened.objective_error if rounding else 0)
        good_enough = min(optimum, lower_bound + _NEGLIGIBLE_GAP * scale)
    return Bound(float(lower_bound), exact.point, (), rounding, float(good_enough))


def _relaxed_minimum(
    given: Given, constraints: Constraints, program: Program, merging: Merging
) -> Minimum:
    """Minimise the linear relaxation of the ``program`` that presolve made of ``constraints``.

    The result has a dual for each of those constraints: the total size of the duals made from it.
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

    There the binary ``y`` is a gate, which closes the whole sum. The cuts lose no integer solution,
    and the relaxation can no longer pay for only a sliver of ``y``.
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
    """Mark the hard constraints that cannot hold, alone or beside another on the same sum."""
    constraints, merging = loosened.constraints, loosened.merging
    is_beyond = _least_violations(constraints, *given.users_bounds(loosened.program)) > 0
    is_crossed = merging.crossings[merging.constraints] > 0
    return np.asarray((is_beyond | is_crossed) & constraints.is_hard)


def _least_violations(constraints: Constraints, lower: Floats, upper: Floats) -> Floats:
    """Return how much each constraint is violated at least, by any point within the bounds."""
    constraints = constraints.over(constraints.sums)
    lowest, highest = activity_bounds(constraints.sums, lower, upper)
    return np.maximum(lowest - constraints.greatest, constraints.least - highest).clip(min=0)
