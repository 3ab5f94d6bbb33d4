"""The rules on which intervals may be selected together, in one form.

Each interval belongs to a unit: its group, or else itself. A unit has at most one selected
interval, and a required unit has exactly one. The number of selected intervals lies in a range.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from issp_ocean.common.integers import Bools, ExactInts, Ints
from issp_ocean.errors import InputError, IntervalError, check_whole
from issp_ocean.problem.columns import as_array, check_length

Labels = tuple[str | int | None, ...]


@dataclass(frozen=True)
class Rules:
    unit: Ints  # of each interval, numbered from 0; with no groups, its own number
    required: Bools  # of each unit
    fewest: int  # the count's range, narrowed to what the units allow; it may be empty
    most: int

    @classmethod
    def of(cls, unit: Ints, required: Bools, fewest: int | None, most: int | None) -> "Rules":
        """From each interval's unit, numbered in any way, and whether it is required."""
        numbers, unit = np.unique(unit, return_inverse=True)
        if len(numbers) == len(unit):
            unit = np.arange(len(unit))
        needed = np.zeros(len(numbers), dtype=bool)
        needed[unit[required]] = True
        most = len(needed) if most is None else min(most, len(needed))
        return cls(unit, needed, max(fewest or 0, int(needed.sum())), most)

    @classmethod
    def none(cls, count: int) -> "Rules":
        """Rules that allow every selection."""
        return cls(np.arange(count), np.zeros(count, dtype=bool), 0, count)

    @property
    def has_groups(self) -> bool:
        return len(self.required) < len(self.unit)

    @cached_property
    def limits_count(self) -> bool:
        return self.fewest > self.required.sum() or self.most < len(self.required)

    def members(self) -> list[list[int]]:
        """The intervals of each unit."""
        members: list[list[int]] = [[] for _ in self.required]
        for interval, unit in enumerate(self.unit.tolist()):
            members[unit].append(interval)
        return members

    def hold(self, rows: Bools) -> Bools:
        """Whether each row of selections keeps every rule."""
        row, interval = np.nonzero(rows)
        shape = len(rows), len(self.required)
        cells = np.bincount(row * shape[1] + self.unit[interval], minlength=shape[0] * shape[1])
        taken, counts = cells.reshape(shape), rows.sum(axis=1)
        units_hold = ((taken <= 1) & (taken >= self.required)).all(axis=1)
        holds: Bools = units_hold & (self.fewest <= counts) & (counts <= self.most)
        return holds


def best_of_units(rules: Rules, scores: ExactInts) -> Ints:
    """The interval of least score in each unit."""
    if not rules.has_groups:
        return rules.unit
    order = np.lexsort((scores, rules.unit))
    return order[np.diff(rules.unit[order], prepend=-1) > 0]


def cheapest_selection(rules: Rules | None, scores: ExactInts) -> Bools:
    """The selection of least summed score that keeps the rules, if any keeps them."""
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
    """For each interval, the first one of its group, or itself if it is in none."""
    first: dict[str | int, int] = {}
    return np.array([i if x is None else first.setdefault(x, i) for i, x in enumerate(labels)])


def rule_fields(
    count: int, required: object, group: object, min_count: object, max_count: object
) -> dict[str, Any]:
    """A problem's fields for these arguments. One that rules nothing out becomes None."""
    flags = None if required is None else _to_flags(required, count)
    labels = None if group is None else _to_labels(group, count)
    fewest = None if min_count is None else check_whole("min_count", min_count) or None
    most = None if max_count is None else check_whole("max_count", max_count)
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
    if label is None or type(label).__name__ == "NAType" or label != label:
        return None
    if isinstance(label, float) and label.is_integer():
        return int(label)
    if isinstance(label, bool) or not isinstance(label, str | int):
        raise IntervalError(index, "group", f"is {label!r:.60}, not a string, an integer or None")
    return label
