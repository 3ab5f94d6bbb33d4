"""From the child's bits to samples of the CQM, in the form that Leap's CQM solver gives."""

from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.composite.bits import Bits
from issp_ocean.composite.objective import variable_values
from issp_ocean.composite.sparse import Sparse
from issp_ocean.integers import Bools, Ints

_ROUNDING = 1e-12  # the share of a sum of real terms that may be their rounding


class Answers:
    """Every call's samples, judged."""

    def __init__(self, cqm: dimod.ConstrainedQuadraticModel, bits: Bits) -> None:
        self._cqm = cqm
        self._values = Sparse.of(variable_values(cqm, bits).values())
        numbers = {v: number for number, v in enumerate(cqm.variables)}
        constraints = list(cqm.constraints.values())
        self._excesses = Sparse.of(
            (c.lhs.offset - c.rhs, {numbers[v]: bias for v, bias in c.lhs.linear.items()})
            for c in constraints
        )
        self._may_fall_short = np.array([c.sense.value == "<=" for c in constraints], bool)
        self._may_pass = np.array([c.sense.value == ">=" for c in constraints], bool)
        self._allowances = _allowances(self._excesses, cqm)
        self._rows = [np.zeros((0, len(numbers)), np.int64)]
        self._occurrences = [np.zeros(0, np.int64)]
        self._satisfied = [np.zeros((0, len(constraints)), bool)]

    def add(self, reads: NDArray[Any], occurrences: Ints) -> None:
        rows = np.rint(self._values.at(reads)).astype(np.int64)
        self._rows.append(rows)
        self._occurrences.append(occurrences)
        self._satisfied.append(self._judge(rows))

    def sampleset(self, info: dict[str, Any]) -> dimod.SampleSet:
        samples = np.vstack(self._rows), self._cqm.variables
        satisfied = np.vstack(self._satisfied)
        return dimod.SampleSet.from_samples(
            samples,
            "INTEGER",
            self._cqm.objective.energies(samples),
            info | {"constraint_labels": list(self._cqm.constraints)},
            np.concatenate(self._occurrences),
            sort_labels=False,
            is_satisfied=satisfied,
            is_feasible=satisfied.all(axis=1),
        )

    def _judge(self, rows: Ints) -> Bools:
        # dimod's own check allows a millionth of the right side, which can be whole units.
        excesses = self._excesses.at(rows)
        not_over = self._may_pass | (excesses <= self._allowances)
        not_under = self._may_fall_short | (excesses >= -self._allowances)
        return np.asarray(not_over & not_under)


def _allowances(excesses: Sparse, cqm: dimod.ConstrainedQuadraticModel) -> NDArray[Any]:
    """None for a constraint in whole numbers. For real ones, enough that 3 * 0.1 is 0.3."""
    has_fractions = excesses.by_row(excesses.values % 1) > 0
    sizes = excesses.by_row(abs(excesses.values))
    sizes += [abs(c.rhs) + abs(c.lhs.offset) for c in cqm.constraints.values()]
    return np.where(has_fractions | (excesses.constants % 1 > 0), _ROUNDING * sizes, 0)
