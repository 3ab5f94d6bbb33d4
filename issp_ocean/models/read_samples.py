"""Read the intervals' values from samples, guided by the variable labels alone.

Each label names an interval and a *role*, such as ``select`` or ``add``, which says what the
variable is for. docs/formulations.md lists them. So the model itself is not needed.

The lattice model is different: it has a *start*, which is a selection of intervals, and each of its
bits applies a *move*, which adds or removes some intervals. Its labels spell out both.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from issp_ocean.classical.reduction import is_usable
from issp_ocean.classical.values import Answer, fill, shortfall
from issp_ocean.common.integers import MAX_NUMBER, Bools, ExactInts, Ints, capped_cumsum
from issp_ocean.errors import InputError
from issp_ocean.models.lattice_labels import Moves, parse_moves
from issp_ocean.polynomials.encodings import ENCODINGS
from issp_ocean.polynomials.labels import Label, parse_labels
from issp_ocean.polynomials.samples import INTEGER_TOLERANCE, as_bits, read_bits
from issp_ocean.polynomials.semi_integer import SemiInteger, are_valid_states
from issp_ocean.problem import Problem
from issp_ocean.problem.problem import is_plain, judge_rows

_IF_FIXED = "After fix_variables, put them back with dimod.append_variables(sampleset, fixed)"
# The roles that may appear together: in the window model, the QUBO, the HUBOs and the CQM.
_ROLES_OF_MODELS = [
    {"window"},
    {"select", "add"},
    {"select", "value", "product"},
    {"select", "amount"},
]


@dataclass(frozen=True)
class Reading:
    """Holds what each sample says about the intervals. Each array has a row for each sample.

    Attributes:
        values: The value of each interval.
        selected: Whether each interval is selected.
        intact: Whether each interval's variables are consistent: its bits are a valid state of
            their encoding, none adds to an unselected interval, and any products are right.
        readable: Whether the sample could be read at all. It could not if a float was too far from
            an integer, or if lattice moves took an interval other than once or not at all.
    """

    values: Ints
    selected: Bools
    intact: Bools
    readable: Bools

    def judge(self, problem: Problem) -> tuple[ExactInts, ExactInts, Bools]:
        """Return each row's exact total, its exact cost, and whether it is feasible."""
        totals, feasible = judge_rows(problem, self.values, self.selected)
        costs = np.zeros_like(totals)
        if problem.costs:
            costs = problem.costs.of(self.values, self.selected)
        return totals, costs, feasible & self.readable

    def repaired(self, problem: Problem) -> "Reading":
        """Return each row's selection with the best values for it.

        If the problem has the sense ``at_most`` and no rule, cost, tolerance or negative number,
        the last selected intervals are first dropped until the rest fit under the target.
        """
        selected = self.selected & is_usable(problem)
        if is_plain(problem):
            sums = capped_cumsum(np.where(selected, problem.lower, 0), problem.target + 1)
            selected &= sums <= problem.target
        return Reading(fill(problem, selected), selected, self.intact, np.ones_like(self.readable))

    def best(self, problem: Problem, among: Bools | bool = True) -> Answer | None:
        """Return the best feasible row of those that the mask ``among`` marks, or None."""
        totals, costs, feasible = self.judge(problem)
        if not len(rows := np.flatnonzero(feasible & among)):
            return None
        row = rows[np.lexsort((costs[rows], shortfall(problem, totals[rows])))[0]]
        selected, values = self.selected[row].copy(), self.values[row].copy()
        return Answer(selected, int(totals[row]), int(costs[row]), values)


def read_samples(problem: Problem, sampleset: dimod.SampleSet) -> Reading:
    """Read the samples of any of the problem's models.

    An interval that fits in no answer need not have variables.

    Raises:
        InputError: If variables are missing, or do not match the problem.
    """
    selected = np.zeros((len(sampleset), len(problem)), dtype=bool)
    intact = np.ones(len(sampleset), dtype=bool)
    if not len(sampleset):
        return Reading(selected.astype(np.int64), selected, intact, intact)
    by_role = _find_variables(problem, sampleset)
    if lattice := parse_moves(problem.prefix, sampleset.variables, len(problem)):
        if by_role:
            raise _mixed_models_error(problem)
        labels, moves = lattice
        return read_lattice(problem, moves, read_bits(sampleset, labels))
    samples, is_near_integer = _nearest_integers(sampleset.record.sample)
    own_columns = [column for found in by_role.values() for column, _ in found]
    readable = np.asarray(is_near_integer[:, own_columns].all(axis=1))
    is_window = "window" in by_role
    columns, intervals = _columns_and_intervals(
        by_role.pop("window" if is_window else "select", [])
    )
    _require_variables(problem, is_usable(problem), intervals)
    selected[:, intervals] = as_bits(samples[:, columns], sampleset.vartype)
    if is_window:
        return Reading(fill(problem, selected), selected, readable, readable)

    values = np.where(selected, problem.lower, 0)
    clipped = np.minimum(problem.upper, problem.target) if is_plain(problem) else problem.upper
    has_width = is_usable(problem) & (clipped > problem.lower)
    _require_variables(
        problem, has_width, [x.interval for found in by_role.values() for _, x in found]
    )
    if amounts := by_role.pop("amount", None):
        columns, intervals = _columns_and_intervals(amounts)
        added = samples[:, columns].astype(np.int64)
        values[:, intervals] += added
        most = np.where(selected[:, intervals], (problem.upper - problem.lower)[intervals], 0)
        intact &= ((added >= 0) & (added <= most)).all(axis=1)
    for integer, located in _find_integers(problem, by_role):
        bits = {role: as_bits(samples[:, at], sampleset.vartype) for role, at in located.items()}
        added, holds = _read_bits(integer, selected[:, integer.interval], bits)
        values[:, integer.interval] += added
        intact &= holds
    # A sample may give a value to an interval whose select variable is 0. That value counts,
    # so the select variable decides only where 0 lies inside the interval.
    selected = (values != 0) | (selected & (problem.lower <= 0) & (problem.upper >= 0))
    return Reading(values, selected, intact & readable, readable)


def read_lattice(problem: Problem, moves: Moves, bits: Bools) -> Reading:
    """Read rows of bits that say which of a lattice model's moves to make.

    A row that takes some interval twice, or a negative number of times, is not a selection.
    """
    times = moves.start + bits.astype(np.int64) @ moves.steps
    selected = np.tile(moves.fixed, (len(bits), 1))
    selected[:, moves.free] = times > 0
    is_selection = np.asarray(((times == 0) | (times == 1)).all(axis=1))
    return Reading(fill(problem, selected), selected, is_selection, is_selection)


def lattice_start(problem: Problem, variables: Iterable[Hashable]) -> Answer | None:
    """Return the answer that a lattice model gives when all its bits are 0.

    The result is None if that selection is infeasible, or if the labels are not a lattice model's.
    """
    if not (lattice := parse_moves(problem.prefix, variables, len(problem))):
        return None
    labels, moves = lattice
    return read_lattice(problem, moves, np.zeros((1, len(labels)), dtype=bool)).best(problem)


def read_moves(sampleset: dimod.SampleSet, labels: Sequence[Hashable]) -> Bools:
    """Return a row of bools for each sample, with a column for each of these variables.

    The solver uses this for a model whose variables each make one change to a known answer. Samples
    with a float that is too far from an integer are left out.
    """
    if not len(sampleset):
        return np.zeros((0, len(labels)), dtype=bool)
    columns = [sampleset.variables.index(label) for label in labels]
    samples, is_near_integer = _nearest_integers(sampleset.record.sample[:, columns])
    return as_bits(samples[is_near_integer.all(axis=1)], sampleset.vartype)


def _nearest_integers(numbers: NDArray[Any]) -> tuple[NDArray[Any], Bools]:
    """Return the numbers rounded to integers, and whether each was within the tolerance of that."""
    if numbers.dtype.kind != "f":
        return numbers, np.ones(numbers.shape, dtype=bool)
    nearest = np.rint(np.where(np.abs(numbers) < MAX_NUMBER, numbers, 0))
    return nearest.astype(np.int64), np.abs(numbers - nearest) <= INTEGER_TOLERANCE


def _find_variables(
    problem: Problem, sampleset: dimod.SampleSet
) -> dict[str, list[tuple[int, Label]]]:
    """Return the column and the parsed label of each of the problem's variables, by role."""
    by_role = defaultdict(list)
    for column, label in parse_labels(problem.prefix, sampleset.variables):
        if label.interval >= len(problem):
            raise _mismatch_error(
                f"they have interval {label.interval}, and it has {len(problem)} in all"
            )
        by_role[label.role].append((column, label))
    if not any(by_role.keys() <= roles for roles in _ROLES_OF_MODELS):
        raise _mixed_models_error(problem)
    return dict(by_role)


def _mixed_models_error(problem: Problem) -> InputError:
    return InputError(
        f"the samples mix several models under the prefix {problem.prefix!r}; "
        "give each problem a prefix of its own"
    )


def _columns_and_intervals(variables: list[tuple[int, Label]]) -> tuple[list[int], list[int]]:
    return [column for column, _ in variables], [label.interval for _, label in variables]


def _require_variables(problem: Problem, needed: Bools, present: list[int]) -> None:
    """Raise InputError if an interval that the mask ``needed`` marks is not among ``present``."""
    is_missing = needed.copy()
    is_missing[present] = False
    if is_missing.any():
        raise _mismatch_error(
            f"variables of interval {is_missing.argmax()} are missing under the prefix "
            f"{problem.prefix!r}. {_IF_FIXED}"
        )


def _read_bits(
    x: SemiInteger, selected: Bools, bits: dict[str, NDArray[Any]]
) -> tuple[Ints, Bools]:
    """Return what each row adds to one interval's lower bound, and whether its bits are intact.

    ``bits`` has the rows of the interval's bits for each role.
    """
    weights = np.array(x.weights, dtype=np.int64)
    encoded = bits["add"] if "add" in bits else bits["value"]
    products = encoded & selected[:, None]
    if "product" in bits:  # the quadratized HUBO sums variables that should equal the products
        counted, is_broken = bits["product"], bits["product"] != products
    elif "add" in bits:  # the QUBO sums the bits, which should add nothing unless selected
        counted, is_broken = encoded, (encoded != products) & (weights > 0)
    else:  # the HUBO sums the products themselves
        counted, is_broken = products, np.zeros_like(products)
    return counted @ weights, are_valid_states(x.encoding, encoded) & ~is_broken.any(axis=1)


def _find_integers(
    problem: Problem, by_role: dict[str, list[tuple[int, Label]]]
) -> list[tuple[SemiInteger, dict[str, list[int]]]]:
    """Rebuild each encoded integer from its labels, and return it with its columns by role."""
    groups: dict[int, dict[Label, int]] = defaultdict(dict)
    for variables in by_role.values():
        for column, label in variables:
            groups[label.interval][label] = column
    roles = by_role.keys() | ({"value"} if "product" in by_role else set())
    found = []
    for interval, columns in groups.items():
        integer = _integer_of(problem, interval, columns.keys(), roles)
        by_its_role = {role: [columns[x] for x in _labels_of(integer, role)] for role in roles}
        found.append((integer, by_its_role))
    return found


def _integer_of(
    problem: Problem, interval: int, labels: Set[Label], roles: set[str]
) -> SemiInteger:
    """Return the encoded integer that has exactly these labels and fits the interval.

    Raises:
        InputError: If there is none.
    """
    lower, upper = int(problem.lower[interval]), int(problem.upper[interval])
    name = next(iter(labels)).encoding
    cap = max(label.weight for label in labels) if name == "bounded" else None
    encoding = ENCODINGS.get(name)
    # solve() clips intervals to the target before it builds a model.
    for width in upper - lower, max(0, min(upper, problem.target) - lower):
        if encoding is None or encoding.count(width, cap) * len(roles) != len(labels):
            continue
        weights = tuple(encoding.weights(width, cap))
        integer = SemiInteger(problem.prefix, interval, lower, name, weights)
        if all(label in labels for role in roles for label in _labels_of(integer, role)):
            return integer
    raise _mismatch_error(
        f"the bits of interval {interval} do not encode [{lower}, {upper}]. {_IF_FIXED}"
    )


def _labels_of(integer: SemiInteger, role: str) -> list[Label]:
    """Return the labels that an encoded integer's bits have in one role."""
    weights = enumerate(integer.weights)
    return [Label(role, integer.interval, integer.encoding, k, weight) for k, weight in weights]


def _mismatch_error(cause: str) -> InputError:
    return InputError(f"the samples do not match the problem: {cause}")
