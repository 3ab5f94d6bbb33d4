"""Variable labels. Saved samples hold them, so they are a stored format: see the docs."""

import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from issp_ocean.integers import Ints

_AFTER_PREFIX = (
    r"\.(?:(window|select|amount)\.(\d+)|(add|value|product)\.(\d+)\.(\w+)\.(\d+)\.(\d+))"
)


class Label(NamedTuple):
    """What a variable stands for. Only the bits of an encoded integer have the last three."""

    role: str
    interval: int
    encoding: str = ""
    position: int = 0
    weight: int = 0

    def text(self, prefix: str) -> str:
        bit = f".{self.encoding}.{self.position}.{self.weight}" if self.encoding else ""
        return f"{prefix}.{self.role}.{self.interval}{bit}"


def slack_label(prefix: str, position: int, weight: int) -> str:
    return f"{prefix}.slack.{position}.{weight}"


def parse_labels(prefix: str, variables: Iterable[Hashable]) -> Iterator[tuple[int, Label]]:
    """The column and the meaning of each variable that belongs to an interval of this prefix."""
    pattern = re.compile(re.escape(prefix) + _AFTER_PREFIX, re.ASCII)
    for column, variable in enumerate(variables):
        if isinstance(variable, str) and (match := pattern.fullmatch(variable)):
            if match[1]:
                yield column, Label(match[1], int(match[2]))
            else:
                yield column, Label(match[3], int(match[4]), match[5], int(match[6]), int(match[7]))


def renumber(prefix: str, variables: Iterable[Any], kept: Ints) -> list[Any]:
    """The labels of a reduced problem's model, with the original problem's interval numbers."""
    labels = list(variables)
    for column, label in list(parse_labels(prefix, labels)):
        labels[column] = label._replace(interval=int(kept[label.interval])).text(prefix)
    return labels
