"""Write and parse the labels of the lattice model, which are a stored format.

That model starts from a selection of intervals, and each of its bits applies a move: adding or
removing some intervals. The labels spell out the start and the moves, so samples decode alone.

Bit ``K`` of ``N`` is ``PREFIX.move.K.N.MOVE``. The move ``p3m7x2`` is plus interval 3, minus twice
interval 7. Bit 0 goes on with ``.start.INTERVALS.MASK.MOVE``: the start is the selection whose bit
``i`` is that of the hexadecimal mask, plus that move.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from issp_ocean.common.integers import Bools, ExactInts, Ints, dtype_for
from issp_ocean.errors import InputError

_STEP = re.compile(r"([pm])(\d+)(?:x(\d+))?", re.ASCII)
_MOVE = r"((?:[pm]\d+(?:x\d+)?)*)"
_AFTER_PREFIX = rf"\.move\.(\d+)\.(\d+)\.{_MOVE}(?:\.start\.(\d+)\.([0-9a-f]+)\.{_MOVE})?"


class Moves(NamedTuple):
    """The moves map a lattice model's bits to a selection of intervals.

    The selection is ``fixed``, except at the ``free`` intervals, where it is
    ``start + bits @ steps``.

    Attributes:
        fixed: For each interval of the problem, whether it is selected. Free ones are overridden.
        free: The indices of the intervals that the start or a move changes.
        start: For each free interval, how many times it is taken when every bit is 0.
        steps: A row for each bit, with what that bit adds to each free interval.
    """

    fixed: Bools
    free: Ints
    start: ExactInts
    steps: ExactInts

    def labels(self, prefix: str) -> list[str]:
        """Return the label of each bit of the model."""

        def text(move: ExactInts) -> str:
            return "".join(map(_step_text, self.free.tolist(), move.tolist()))

        count = len(self.steps)
        labels = [f"{prefix}.move.{k}.{count}.{text(move)}" for k, move in enumerate(self.steps)]
        mask = int.from_bytes(np.packbits(self.fixed, bitorder="little").tobytes(), "little")
        labels[0] += f".start.{len(self.fixed)}.{mask:x}.{text(self.start)}"
        return labels


def _step_text(interval: int, times: int) -> str:
    """Return one interval's part of a move, such as ``m7x2`` for minus twice interval 7."""
    if not times:
        return ""
    return f"{'p' if times > 0 else 'm'}{interval}" + (f"x{abs(times)}" if abs(times) > 1 else "")


def parse_moves(
    prefix: str, variables: Iterable[Hashable], intervals: int
) -> tuple[list[Hashable], Moves] | None:
    """Return a lattice model's labels, in the order of its bits, and the moves that they spell.

    Return None if no variable is such a label. Raise InputError if some of the labels are missing,
    or if they come from a problem with another number of ``intervals``.
    """
    pattern = re.compile(re.escape(prefix) + _AFTER_PREFIX, re.ASCII)
    found = [x for v in variables if isinstance(v, str) and (x := pattern.fullmatch(v))]
    if not found:
        return None
    found.sort(key=lambda match: int(match[1]))
    places = [(int(match[1]), int(match[2])) for match in found]
    if places != [(k, len(found)) for k in range(len(found))] or found[0][4] is None:
        raise InputError(
            f"the samples lack moves of their lattice model, or mix two, under {prefix!r}. After "
            "fix_variables, put them back with dimod.append_variables(sampleset, fixed)"
        )
    moves = [_parse_move(found[0][6]), *(_parse_move(match[3]) for match in found)]
    free, mask = sorted(set().union(*moves)), int(found[0][5], 16)
    if int(found[0][4]) != intervals or max([mask.bit_length() - 1, *free]) >= intervals:
        raise InputError(
            f"the samples do not match the problem: they have {found[0][4]} intervals, "
            f"and it has {intervals}"
        )
    packed = np.frombuffer(mask.to_bytes(intervals // 8 + 1, "little"), np.uint8)
    fixed = np.unpackbits(packed, count=intervals, bitorder="little").astype(bool)
    dtype = dtype_for(sum(abs(times) for move in moves for times in move.values()))
    rows = np.array([[move.get(interval, 0) for interval in free] for move in moves], dtype)
    start = rows[0] + np.where(fixed[free], 1, 0)
    parsed = Moves(fixed, np.array(free, np.int64), start, rows[1:])
    return [match[0] for match in found], parsed


def _parse_move(text: str) -> Mapping[int, int]:
    """Return how many times a move such as ``p3m7x2`` adds each interval that it names."""
    steps = _STEP.findall(text)
    return {int(i): int(times or 1) * (1 if sign == "p" else -1) for sign, i, times in steps}
