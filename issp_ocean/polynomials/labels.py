"""Write and parse the labels of the variables in a problem's models.

Saved samples hold these labels, so they are a stored format. docs/formulations.md lists them.
"""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

_AFTER_PREFIX = (
    r"\.(?:(window|select|amount)\.(\d+)|(add|value|product)\.(\d+)\.(\w+)\.(\d+)\.(\d+))"
)
_CONSTRAINTS = r"\.(?:target|least|tolerance|min_count|max_count|(?:link|unit)\.\d+)"


class Label(NamedTuple):
    """A label says what a variable stands for.

    Attributes:
        role: The variable's job, such as ``select`` for the bit that selects an interval.
        interval: The index of the interval to which it belongs.
        encoding: For a bit of an encoded integer, the encoding's name, and otherwise empty.
        position: For such a bit, its place among the integer's bits.
        weight: For such a bit, what it adds to the integer.
    """

    role: str
    interval: int
    encoding: str = ""
    position: int = 0
    weight: int = 0

    def text(self, prefix: str) -> str:
        """Return the label as the string that a model uses, starting with the problem's prefix."""
        bit = f".{self.encoding}.{self.position}.{self.weight}" if self.encoding else ""
        return f"{prefix}.{self.role}.{self.interval}{bit}"


def selection_labels(
    prefix: str, role: str, count: int, numbers: Sequence[int] | None
) -> list[str]:
    """Return the label of the variable with this role for each of ``count`` intervals.

    For part of a larger problem, ``numbers`` gives the intervals' indices in that problem.
    """
    return [f"{prefix}.{role}.{number}" for number in numbers or range(count)]


def is_own_constraint(prefix: str, label: Hashable) -> bool:
    """Return whether a CQM's constraint label belongs to the problem with this prefix."""
    return isinstance(label, str) and bool(re.fullmatch(re.escape(prefix) + _CONSTRAINTS, label))


def has_other_problems(prefix: str, variables: Iterable[Hashable]) -> bool:
    """Return whether these variables of a CQM include those of a problem with another prefix."""
    firsts = (v for v in variables if isinstance(v, str) and v.endswith(".select.0"))
    return any(label != f"{prefix}.select.0" for label in firsts)


def parse_labels(prefix: str, variables: Iterable[Hashable]) -> Iterator[tuple[int, Label]]:
    """Yield the index and the parsed label of each variable of an interval with this prefix."""
    pattern = re.compile(re.escape(prefix) + _AFTER_PREFIX, re.ASCII)
    for column, variable in enumerate(variables):
        if isinstance(variable, str) and (match := pattern.fullmatch(variable)):
            if match[1]:
                yield column, Label(match[1], int(match[2]))
            else:
                yield column, Label(match[3], int(match[4]), match[5], int(match[6]), int(match[7]))
