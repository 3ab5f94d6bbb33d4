"""Solve linear programmes with HiGHS, and check its bounds. No variable is declared an integer."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from issp_ocean.common.integers import Floats
from issp_ocean.composites.cqm.program.forms import (
    Entries,
    Forms,
    Matrix,
    largest_by,
    matrix_of,
    sums_by,
)
from issp_ocean.composites.cqm.program.program import (
    Constraints,
    Program,
    relative_error,
    term_ranges,
)

_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2  # the statuses that scipy reports
# HiGHS's answers may be off by this much. A larger allowance gives wider bounds, and a smaller one
# rejects points that are feasible or integer in all but rounding.
LP_ERROR = 1e-6
# The time limit on finding a programme's duals. A longer one could give a huge CQM a better bound.
_SECONDS = 60
# HiGHS drops coefficients of 1e-9 or less, and rejects those of 1e15 or more. This is a little
# narrower, since a programme that is rescaled to fit is solved less precisely.
_SMALLEST_COEFFICIENT, _LARGEST_COEFFICIENT = 1e-8, 1e14
# No duals in floating point cancel a cost exactly. So an unbounded variable's reduced cost counts
# as 0 below this share of its terms. A smaller share would reject the duals of sound programmes.
_DUAL_RESIDUAL = 1e-13


class NumericalFailure(Exception):
    """HiGHS reported neither an optimum nor that the programme is infeasible."""


@dataclass(frozen=True)
class Minimum:
    """Holds what is proven about the minimum of a linear programme.

    Attributes:
        bound: No feasible point costs less. It is infinite if no point is feasible.
        error: How much the bound has been lowered to allow for rounding.
        duals: For each constraint, its multiplier in the proof.
        point: The minimiser that HiGHS found, if any. It is not checked.
    """

    bound: float
    error: float
    duals: Floats
    point: Floats | None


def violation_weights(constraints: Constraints) -> Floats:
    """Return what the linear relaxation charges for each unit of each constraint's violation."""
    return np.where(constraints.is_squared, 0, constraints.soft_weights)


@dataclass(frozen=True)
class LinearProgram:
    """Holds the task of minimising ``offset + costs @ x``, under linear constraints.

    Those are ``least <= matrix @ x <= greatest`` and ``lower <= x <= upper``. Any of these four
    limits may be infinite.
    """

    costs: Floats
    matrix: Matrix
    least: Floats
    greatest: Floats
    lower: Floats
    upper: Floats
    offset: float = 0

    @classmethod
    def relaxing(cls, program: Program) -> "LinearProgram":
        """Return the linear relaxation of a program.

        Integers become reals, and each product may take any value in its range, whatever its
        variables are. A soft constraint with a quadratic penalty may be violated at no cost.
        """

        def product_ranges(sums: Forms) -> tuple[Floats, Floats]:
            alone = replace(sums, linear=sparse.csr_array(sums.linear.shape))
            rows, lows, highs = term_ranges(alone, program.lower, program.upper)
            # Both ends move outward by what rounding may have moved them inward.
            shares = relative_error(np.bincount(rows)[rows])
            lows = lows * (1 - shares * np.sign(lows))
            highs = highs * (1 + shares * np.sign(highs))
            return sums_by(rows, lows, len(sums)), sums_by(rows, highs, len(sums))

        objective, constraints = program.objective, program.constraints
        lowest, highest = product_ranges(constraints.sums)
        with np.errstate(invalid="ignore"):
            least, greatest = constraints.least - highest, constraints.greatest - lowest
        offset = objective.constants[0] + product_ranges(objective)[0][0]
        costs, matrix = objective.linear.toarray()[0], constraints.sums.linear
        relaxed = cls(costs, matrix, least, greatest, program.lower, program.upper, offset)
        return relaxed.elastic(violation_weights(constraints))

    def elastic(self, weights: Floats) -> "LinearProgram":
        """Let each row of finite weight be violated, at that cost for each unit.

        Each such row gets two new variables, for its shortfall and its excess, after all others.
        """
        if not len(soft := np.flatnonzero(np.isfinite(weights))):
            return self
        added = matrix_of(soft, range(len(soft)), np.ones(len(soft)), (len(weights), len(soft)))
        return replace(
            self,
            costs=np.concatenate([self.costs, weights[soft], weights[soft]]),
            matrix=sparse.hstack([self.matrix, added, -added], "csr"),
            lower=np.append(self.lower, np.zeros(2 * len(soft))),
            upper=np.append(self.upper, np.full(2 * len(soft), np.inf)),
        )

    def minimiser(self) -> Floats | None:
        """Return HiGHS's minimiser, or None if it finds nothing feasible. Neither is a proof.

        Raises:
            NumericalFailure: If HiGHS fails, or the programme is unbounded.
        """
        for is_last_try in False, True:
            scaled, units, _ = self._scaled(shrinks=is_last_try)
            used = np.flatnonzero(np.diff(scaled.matrix.indptr))
            matrix = sparse.csc_array(scaled.matrix[used])
            # HiGHS takes only 32-bit indices, and scipy before 1.15 does not convert them.
            matrix.indices, matrix.indptr = (
                x.astype(np.int32) for x in (matrix.indices, matrix.indptr)
            )
            result = milp(
                scaled.costs,
                constraints=LinearConstraint(matrix, scaled.least[used], scaled.greatest[used]),
                bounds=Bounds(scaled.lower, scaled.upper),
                # HiGHS's presolve cannot tell infeasible from unbounded.
                options={
                    "presolve": not is_last_try and bool(np.isfinite(self.upper - self.lower).all())
                },
            )
            if result.status == _OPTIMAL:
                return np.asarray((result.x * units).clip(self.lower, self.upper))
            if result.status == _INFEASIBLE:
                return None
        raise NumericalFailure

    def minimum(self, dual_limits: Floats | float = np.inf) -> Minimum:
        """Return a proven bound on the minimum. Only HiGHS's duals are used, and never its status.

        ``dual_limits`` are the weights that were given to :meth:`elastic`, if any. A dual larger
        than its constraint's weight would prove nothing, so it is clipped.
        """
        duals, point = self.duals()
        if point is None:
            # By Farkas's lemma, nothing is feasible if a cost of 0 has a positive lower bound.
            costless = replace(self, costs=np.zeros(len(self.costs)), offset=0)
            ray, _ = costless.elastic(np.ones(len(duals))).duals()
            if costless.lagrangian_bound(ray)[0] > 0:
                return Minimum(np.inf, 0, ray, None)
        duals = duals.clip(-dual_limits, dual_limits)
        bound, error = max(self.lagrangian_bound(duals), self.lagrangian_bound(0 * duals))
        return Minimum(bound, error, duals, point)

    def duals(self) -> tuple[Floats, Floats | None]:
        """Return each row's dual and a minimiser, or zeros and None if HiGHS finds no optimum."""
        if not len(self.costs):
            return np.zeros(len(self.least)), np.zeros(0)
        scaled, units, to_duals = self._scaled(shrinks=False)
        above, below = np.flatnonzero(self.greatest < np.inf), np.flatnonzero(self.least > -np.inf)
        rows = sparse.vstack([scaled.matrix[above], -scaled.matrix[below]])
        sides = np.append(scaled.greatest[above], -scaled.least[below])
        bounds = np.column_stack([scaled.lower, scaled.upper])
        duals = np.zeros(len(self.least))
        # HiGHS's presolve can mistake very narrow ranges for empty ones.
        for presolves in True, False:
            options = {"time_limit": _SECONDS, "presolve": presolves}
            result = linprog(scaled.costs, rows, sides, bounds=bounds, options=options)
            if result.status in (_OPTIMAL, _OUT_OF_TIME):
                break
        if result.status != _OPTIMAL:
            return duals, None
        duals[above] -= result.ineqlin.marginals[: len(above)]
        duals[below] += result.ineqlin.marginals[len(above) :]
        return duals * to_duals, result.x * units

    def lagrangian_bound(self, duals: Floats) -> tuple[float, float]:
        """Return a lower bound that holds for any duals, and how much it allows for rounding.

        That allowance covers a point's cost and sums being worked out in floating point, too.
        """
        duals = np.where(np.where(duals > 0, self.greatest, -self.least) < np.inf, duals, 0)
        reduced = self.costs + duals @ self.matrix
        sizes = abs(self.costs) + abs(duals) @ abs(self.matrix)
        is_unbounded = np.isinf(np.where(reduced > 0, self.lower, self.upper))
        if (is_unbounded & (abs(reduced) > _DUAL_RESIDUAL * sizes)).any():
            return -np.inf, 0

        # Each variable takes the finite bound at which its term, less that term's error, is lower.
        share = relative_error(len(self.costs) + np.count_nonzero(duals))
        bounds = np.array([self.lower, self.upper])
        bounds = np.where(np.isinf(bounds), bounds[::-1], bounds)
        bounds[np.isinf(bounds)] = 0
        at_lower, at_upper = reduced * bounds - share * sizes * abs(bounds)
        point = np.where(at_lower <= at_upper, bounds[0], bounds[1])
        ends = np.select([duals > 0, duals < 0], [self.greatest, self.least], 0)
        error = share * (abs(self.offset) + sizes @ abs(point) + abs(duals) @ abs(ends))
        bound = self.offset + reduced @ point - duals @ ends - error
        return (float(bound), float(error)) if np.isfinite(bound) else (-np.inf, 0)

    def _scaled(self, shrinks: bool) -> tuple["LinearProgram", Floats, Floats]:
        """Rescale the programme for HiGHS, whose tolerances are absolute.

        Small variables and rows always grow to about 1. Large ones shrink to it if ``shrinks`` is
        set, or if HiGHS could not take the coefficients otherwise.

        Returns:
            The scaled programme, and the factors that turn its variables and duals into ours.
        """
        sizes = np.maximum(abs(self.lower), abs(self.upper))
        units = _powers_of_two(sizes if shrinks else np.minimum(sizes, 1))
        rows, columns, values = Entries.of(self.matrix)
        values = values * units[columns]
        largest = largest_by(rows, abs(values), len(self.least))
        row_units = _powers_of_two(largest if shrinks else np.minimum(largest, 1))
        values = values / row_units[rows]
        is_lost = (abs(values) < _SMALLEST_COEFFICIENT) & (sizes[columns] > 1)
        if not shrinks and (is_lost.any() or largest.max(initial=0) > _LARGEST_COEFFICIENT):
            return self._scaled(shrinks=True)
        cost_unit = _powers_of_two(abs(self.costs * units).max(initial=0, keepdims=True))
        scaled = LinearProgram(
            self.costs * units / cost_unit,
            matrix_of(rows, columns, values, self.matrix.shape),
            self.least / row_units,
            self.greatest / row_units,
            self.lower / units,
            self.upper / units,
        )
        return scaled, units, cost_unit / row_units


def _powers_of_two(sizes: Floats) -> Floats:
    """Round each size down to a power of two, by which floats divide exactly.

    A size of 0 or infinity gives 1.
    """
    usable = np.where((sizes > 0) & (sizes < np.inf), sizes, 1)
    return np.asarray(2.0 ** np.floor(np.log2(usable)))
