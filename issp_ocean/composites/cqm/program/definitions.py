"""Find the integers that a quadratic equality defines, as ``a * b - y == 0`` defines ``y``.

A sampler seldom moves such an integer and its factors together, so that the equality still holds.
A subproblem therefore gives it no bits, and it is worked out from each read afterwards.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import matrix_power

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.composites.cqm.program.evaluate import are_integer
from issp_ocean.composites.cqm.program.forms import matrix_of
from issp_ocean.composites.cqm.program.program import Program, Row


@dataclass(frozen=True)
class Definitions:
    """Holds the equalities of a program that each define an integer.

    Attributes:
        program: The program.
        is_definition: Whether each of its constraints is such an equality.
        variables: The number of the integer that each of them defines.
        signs: That integer's coefficient there, which is 1 or -1.
        depth: The length of the longest chain of definitions in which each uses the one before.
    """

    program: Program
    is_definition: Bools
    variables: Ints
    signs: Floats
    depth: int

    @classmethod
    def of(cls, program: Program) -> "Definitions":
        """Find the hard quadratic equalities in which just one variable is in no product."""
        constraints, sums = program.constraints, program.constraints.sums
        is_wide = program.is_integer & ~program.is_two_valued
        is_candidate = constraints.is_hard & (constraints.least == constraints.greatest)
        is_candidate &= sums.is_quadratic & are_integer(sums, program.is_integer)
        is_candidate &= abs(sums.linear) @ is_wide > 0
        is_definition = np.zeros(len(sums), dtype=bool)
        signs: dict[int, float] = {}
        depths: dict[int, int] = {}
        for k in np.flatnonzero(is_candidate):
            form = sums.where(np.arange(len(sums)) == k)
            _, columns, biases = form.entries
            factors = np.union1d(form.products.firsts, form.products.seconds)
            is_alone = ~np.isin(columns, factors)
            if is_alone.sum() != 1:
                continue
            v, bias = columns[is_alone].item(), biases[is_alone].item()
            # A variable of an earlier definition is passed over, so that there is no cycle.
            if is_wide[v] and abs(bias) == 1 and v not in depths:
                is_definition[k], signs[v] = True, bias
                depths[v] = 1 + max(depths.setdefault(factor, 0) for factor in factors.tolist())
        variables, depth = np.array([*signs], np.int64), max(depths.values(), default=0)
        return cls(program, is_definition, variables, np.array([*signs.values()]), depth)

    def applied(self, rows: Floats) -> Floats:
        """Return the rows with each defined integer at its value, or at the nearest bound."""
        if not self.depth:
            return rows
        return np.asarray(self._solved(rows).clip(self.program.lower, self.program.upper))

    def _solved(self, rows: Floats) -> Floats:
        """Return the rows with each defined integer at its value, even if that passes a bound."""
        equalities, rows = self.program.constraints.where(self.is_definition), rows.copy()
        for _ in range(self.depth):
            misses = equalities.least - equalities.sums.at(rows)
            rows[:, self.variables] += np.rint(self.signs * misses)
        return rows

    def linearised(self, row: Floats) -> Program:
        """Return the program with each defined integer replaced by its tangent at a row.

        The integer itself is fixed as in the row, and its bounds constrain the tangent instead.
        """
        if not self.depth:
            return self.program
        program, count, defined = self.program, len(row), self.variables
        equalities = program.constraints.where(self.is_definition)
        point = self._solved(row[None])[0]
        # A step of Newton's method corrects each integer by its equality's miss, one level deep.
        places = matrix_of(defined, range(len(defined)), self.signs, (count, len(defined)))
        step = sparse.eye_array(count, format="csr") - places @ equalities.sums.gradients(point)
        matrix = matrix_power(step, self.depth)
        offsets = point - matrix @ point
        bounds = [
            Row({v: 1}, program.lower[v], program.upper[v], origin)
            for v, origin in zip(defined, equalities.origins, strict=True)
        ]
        others = program.constraints.where(~self.is_definition).followed_by(bounds)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[defined] = upper[defined] = row[defined]
        objective = program.objective.substituted(offsets, matrix)
        constraints = others.over(others.sums.substituted(offsets, matrix))
        return Program(objective, constraints, lower, upper, program.is_integer)
