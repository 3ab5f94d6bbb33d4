"""Hold the rules on which intervals may be selected together, all in one form.

Each interval belongs to a *unit*: its group, or else itself. A unit has at most one selected
interval, and a required unit has exactly one. The number of selected intervals lies in a range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from issp_ocean.common.integers import Bools, ExactInts, Ints
from issp_ocean.errors import InputError, IntervalError, check_integer
from issp_ocean.problem.columns import as_array, check_length

Labels = tuple[str | int | None, ...]


@dataclass(frozen=True)
class Rules:
    """The groups, required intervals and counts of a problem.

    Attributes:
        unit: For each interval, the index of its unit. With no groups, that is its own index.
        required: For each unit, whether one of its intervals must be selected.
        fewest, most: The range of the number of selected intervals, narrowed to what the units
            allow. It is empty if no selection keeps the rules.
    """

    unit: Ints
    required: Bools
    fewest: int
    most: int

    @classmethod
    def of(cls, unit: Ints, required: Bools, fewest: int | None, most: int | None) -> "Rules":
        """Make rules from each interval's unit, numbered in any way, and its required flag."""
        numbers, unit = np.unique(unit, return_inverse=True)
        if len(numbers) == len(unit):
            unit = np.arange(len(unit))
        needed = np.zeros(len(numbers), dtype=bool)
        needed[unit[required]] = True
        most = len(needed) if most is None else min(most, len(needed))
        return cls(unit, needed, max(fewest or 0, int(needed.sum())), most)

    @classmethod
    def none(cls, count: int) -> "Rules":
        """Return rules that allow every selection of ``count`` intervals."""
        return cls(np.arange(count), np.zeros(count, dtype=bool), 0, count)

    @property
    def has_groups(self) -> bool:
        """Whether some unit has several intervals."""
        return len(self.required) < len(self.unit)

    @cached_property
    def limits_count(self) -> bool:
        """Whether the range of counts rules out a selection that the units allow."""
        return self.fewest > self.required.sum() or self.most < len(self.required)

    def members(self) -> list[list[int]]:
        """List the indices of each unit's intervals."""
        members: list[list[int]] = [[] for _ in self.required]
        for interval, unit in enumerate(self.unit.tolist()):
            members[unit].append(interval)
        return members

    def hold(self, rows: Bools) -> Bools:
        """Return whether each selection, one in each row, keeps every rule."""
        row, interval = np.nonzero(rows)
        shape = len(rows), len(self.required)
        cells = np.bincount(row * shape[1] + self.unit[interval], minlength=shape[0] * shape[1])
        taken, counts = cells.reshape(shape), rows.sum(axis=1)
        units_hold = ((taken <= 1) & (taken >= self.required)).all(axis=1)
        holds: Bools = units_hold & (self.fewest <= counts) & (counts <= self.most)
        return holds


def best_of_units(rules: Rules, scores: ExactInts) -> Ints:
    """Return the index of the first interval with the least score in each unit."""
    if not rules.has_groups:
        return rules.unit
    least = np.full(len(rules.required), scores.max(), scores.dtype)
    np.minimum.at(least, rules.unit, scores)
    tied = np.flatnonzero(scores == least[rules.unit])
    first = np.full(len(rules.required), len(scores))
    np.minimum.at(first, rules.unit[tied], tied)
    return first


def cheapest_selection(rules: Rules | None, scores: ExactInts) -> Bools:
    """Return the selection with the least sum of scores that keeps the rules, if any does."""
    if rules is None:
        is_negative: Bools = scores < 0
        return is_negative
    if not rules.has_groups and not rules.limits_count:
        return np.asarray((scores < 0) | rules.required)
    best = best_of_units(rules, scores)
    needed, optional = best[rules.required], best[~rules.required]
    count = int(np.count_nonzero(scores[optional] < 0))
    count = max(0, min(max(count, rules.fewest - len(needed)), rules.most - len(needed)))
    if 0 < count < len(optional):
        optional = optional[np.argpartition(scores[optional], count)]
    selected = np.zeros(len(scores), dtype=bool)
    selected[needed] = selected[optional[:count]] = True
    return selected


def _first_members(labels: Sequence[str | int | None]) -> Ints:
    """Return for each interval the index of its group's first member, or else its own index."""
    first: dict[str | int, int] = {}
    return np.array([i if x is None else first.setdefault(x, i) for i, x in enumerate(labels)])


def rule_fields(
    count: int, required: object, group: object, min_count: object, max_count: object
) -> dict[str, Any]:
    """Check the user's arguments on rules, and return the fields of a problem for them.

    An argument that rules nothing out, such as ``min_count=0``, becomes None.
    """
    flags = None if required is None else _to_flags(required, count)
    labels = None if group is None else _to_labels(group, count)
    fewest = None if min_count is None else check_integer("min_count", min_count) or None
    most = None if max_count is None else check_integer("max_count", max_count)
    if most is not None and (fewest or 0) > most:
        raise InputError(f"min_count {fewest} is above max_count {most}")
    rules = None
    if flags is not None or labels or fewest or most is not None:
        unit = _first_members(labels) if labels else np.arange(count)
        rules = Rules.of(unit, np.zeros(count, bool) if flags is None else flags, fewest, most)
    return {
        "required": flags,
        "group": labels,
        "min_count": fewest,
        "max_count": most,
        "rules": rules,
    }


def to_bools(values: object, field: str, count: int) -> Bools:
    """Check that the values are ``count`` booleans, or 0 and 1, and return them as a mask."""
    given = check_length(as_array(values, field), field, count)
    if given.dtype != bool:
        for index, item in enumerate(given.tolist()):
            if not isinstance(item, int | np.bool_ | np.integer) or item not in (0, 1):
                raise IntervalError(index, field, f"is {item!r:.60}, not True or False")
    return given.astype(bool)


def _to_flags(required: object, count: int) -> Bools | None:
    flags = to_bools(required, "required", count)
    return flags if flags.any() else None


def _to_labels(group: object, count: int) -> Labels | None:
    labels = check_length(as_array(group, "group"), "group", count).tolist()
    if not set(map(type, labels)) <= {str, int, type(None)}:
        labels = [_to_label(label, index) for index, label in enumerate(labels)]
    if "" in labels:  # as a label, it would make one group of all the blanks
        raise IntervalError(labels.index(""), "group", "is empty; write None for no group")
    return tuple(labels) if labels.count(None) < count else None


def _to_label(label: Any, index: int) -> str | int | None:
    label = label.item() if isinstance(label, np.generic) else label
    # A data frame holds a blank as NaN or NA, and then holds whole numbers as floats.
    is_nan = isinstance(label, float | Decimal) and math.isnan(label)
    if label is None or is_nan or type(label).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(label, float) and label.is_integer():
        return int(label)
    if isinstance(label, bool) or not isinstance(label, str | int):
        raise IntervalError(index, "group", f"is {label!r:.60}, not a string, an integer or None")
    return label
