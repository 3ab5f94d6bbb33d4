"""Write a program's integer and real variables as weighted bits.

A *continuous* variable is one that LP completion will set: after sampling, a linear programme gives
it the best value for the sampled values of the others. Its bits need only approximate it. It
is also *coarse* if that value should need no rounding, so that very few bits will do.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issp_ocean.common.integers import Bools, Floats, Ints
from issp_ocean.composites.cqm.penalties.small_constraints import (
    Alias,
    Switch,
    find_ties,
    with_clauses,
    with_small_soft_constraints,
)
from issp_ocean.composites.cqm.program.forms import Forms, Matrix, matrix_of_rows
from issp_ocean.composites.cqm.program.program import Constraints, Program, Row, without_idle
from issp_ocean.polynomials.encodings import ENCODINGS
from issp_ocean.polynomials.limits import ModelSize, check_size

# The number of steps across the range of a coarse variable, and across that of any other real. They
# take three and eight binary bits. More steps are more precise, but give a larger model with a
# wider range of biases.
_COARSE_STEPS, _FINE_STEPS = 7, 255


@dataclass(frozen=True)
class Scheme:
    """Says how to write a program's variables as bits.

    Attributes:
        labels: The label of each variable.
        encoding: The name of the encoding, such as ``binary``.
        cap: The largest weight of the ``bounded`` encoding.
        max_terms: A model with more terms than this is refused.
        is_continuous: Whether LP completion will give each variable its exact value.
        is_coarse: Whether each variable is continuous and should need no rounding.
        first_origin: The first entry of ``Constraints.origins`` that no constraint of the user's
            has. The constraints that keep variable ``v``'s bits valid get ``first_origin + v``.
        most_steps: The most steps across the range of a real.
    """

    labels: Sequence[Hashable]
    encoding: str
    cap: int | None
    max_terms: int
    is_continuous: Bools
    is_coarse: Bools
    first_origin: int
    most_steps: int = _FINE_STEPS

    def within(self, most_bits: int) -> "Scheme":
        """Return a scheme whose reals have so few steps that each takes at most ``most_bits``."""
        steps = self.most_steps
        while self._count(steps) > most_bits:
            steps //= 2
        return replace(self, most_steps=steps)

    def steps(self, program: Program) -> Floats:
        """Return the number of steps across each variable's range."""
        widths = program.upper - program.lower
        steps = np.where(program.is_integer, widths, np.where(program.is_open, _FINE_STEPS, 0))
        steps = np.where(self.is_coarse & (steps > 2 * _COARSE_STEPS + 1), _COARSE_STEPS, steps)
        return np.where(program.is_integer, steps, np.minimum(steps, self.most_steps))

    def counts(self, program: Program) -> Ints:
        """Return the most bits that each variable takes."""
        distinct, places = np.unique(self.steps(program), return_inverse=True)
        return np.array([self._count(int(steps)) for steps in distinct], dtype=np.int64)[places]

    def encoding_for(self, steps: float) -> str:
        """Return the encoding for a range of so many steps. One step is always one bit."""
        return "binary" if steps == 1 else self.encoding

    def _count(self, steps: int) -> int:
        return ENCODINGS[self.encoding_for(steps)].count(steps, self.cap)


@dataclass(frozen=True)
class Decoder:
    """Turns bits back into the program's variables, as ``offsets + matrix @ bits``.

    Attributes:
        labels: The label of each bit.
        offsets: Each variable's value when no bit is set.
        matrix: What each bit adds to each variable.
        lower: Each variable's lower bound.
        upper: Each variable's upper bound.
        is_integer: Whether each variable is an integer.
    """

    labels: list[Hashable]
    offsets: Floats
    matrix: Matrix
    lower: Floats
    upper: Floats
    is_integer: Bools

    def values(self, reads: NDArray[Any]) -> Floats:
        """Return the variables' values for each row of bits.

        Bits that break their encoding could pass a bound, so the values are clipped to the bounds.
        """
        values: Floats = (self.matrix @ reads.T).T + self.offsets
        return np.where(self.is_integer, np.rint(values), values).clip(self.lower, self.upper)


@dataclass(frozen=True)
class Bits:
    """Holds a program that has been rewritten over bits.

    Attributes:
        decoder: The way back to the program's variables.
        objective: The objective, as one quadratic form of the bits.
        constraints: The constraints on the bits, including those that keep encodings valid.
        owners: The number of the variable that each bit belongs to.
        shares: Each bit's weight, as a share of the largest weight of the same variable.
        is_loose: Whether each bit belongs to a continuous variable, which LP completion will set.
        is_switched: Whether each variable is a semi-integer, which a binary switches on and off.
    """

    decoder: Decoder
    objective: Forms
    constraints: Constraints
    owners: Ints
    shares: Floats
    is_loose: Bools
    is_switched: Bools

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def labels(self) -> list[Hashable]:
        """Return the bits' labels in the BQM."""
        return self.decoder.labels


def encode(program: Program, scheme: Scheme) -> Bits:
    """Rewrite a program over bits.

    Raises:
        ModelTooLargeError: If the result would pass the scheme's ``max_terms``.
    """
    _check_size(program, scheme)
    switches, aliases, is_absorbed = find_ties(program)
    writer, steps = _Writer(program, scheme), scheme.steps(program)
    for v in np.flatnonzero(program.is_open & ~program.is_two_valued).tolist():
        if v in switches:
            writer.add_switched(v, steps[v], switches[v])
        elif v not in aliases:
            writer.add_range(v, steps[v], program.lower[v], program.upper[v])
    for v, alias in aliases.items():
        writer.add_alias(v, alias)

    count, offsets, owners = len(writer.labels), writer.offsets, np.array(writer.owners, np.int64)
    matrix = matrix_of_rows(writer.rows, count)
    constraints = program.constraints.where(~is_absorbed)
    constraints = with_clauses(
        constraints.over(constraints.sums.substituted(offsets, matrix).on_bits())
    )
    constraints = without_idle(
        constraints.followed_by(writer.rules), np.zeros(count), np.ones(count)
    )
    objective = program.objective.substituted(offsets, matrix).on_bits()
    return Bits(
        Decoder(writer.labels, offsets, matrix, program.lower, program.upper, program.is_integer),
        *with_small_soft_constraints(objective, constraints),
        owners,
        np.array(writer.shares),
        scheme.is_continuous[owners],
        np.isin(np.arange(len(offsets)), list(switches)),
    )


class _Writer:
    """Gives each variable its bits. A two-valued variable is a bit already, and keeps its label.

    Attributes:
        owners: The variable of each bit so far.
        labels: The label of each bit.
        shares: Each bit's weight, as a share of the largest weight of the same variable.
        offsets: Each variable's value when no bit is set.
        rows: For each variable, what each of its bits adds to it.
        rules: The constraints that valid states of the bits keep.
    """

    def __init__(self, program: Program, scheme: Scheme) -> None:
        self._is_integer, self._scheme = program.is_integer, scheme
        self.owners: list[int] = np.flatnonzero(program.is_two_valued).tolist()
        self._own_bit = {v: bit for bit, v in enumerate(self.owners)}
        self.labels, self.shares = [scheme.labels[v] for v in self.owners], [1.0] * len(self.owners)
        self._taken = set(self.labels)
        self.offsets = program.lower.copy()
        self.rows: list[dict[int, float]] = [{} for _ in self.offsets]
        for v, bit in self._own_bit.items():
            self.rows[v][bit] = 1.0
        self.rules: list[Row] = []

    def add_range(self, v: int, steps: float, low: float, high: float) -> None:
        """Give variable ``v`` bits that go from ``low`` to ``high`` in at most so many steps."""
        scheme = self._scheme
        if self._is_integer[v] or low == high:
            steps = min(steps, high - low)
        encoding = scheme.encoding_for(steps)
        weights = ENCODINGS[encoding].weights(int(steps), scheme.cap)
        bits = range(len(self.labels), len(self.labels) + len(weights))
        self.labels += _bit_labels(scheme.labels[v], encoding, weights, self._taken)
        self.owners += [v] * len(weights)
        largest = max([1, *weights])
        self.shares += [max(weight, 1) / largest for weight in weights]
        self.rows[v] = {
            b: w * (high - low) / steps for b, w in zip(bits, weights, strict=True) if w
        }
        self.rules += [
            Row(*x, scheme.first_origin + v) for x in ENCODINGS[encoding].constraints(bits)
        ]

    def add_switched(self, v: int, steps: float, switch: Switch) -> None:
        """Write ``v`` as a semi-integer, whose bits must all be 0 while its switch is off."""
        self.add_range(v, steps, switch.low, switch.high)
        binary, origin = self._own_bit[switch.binary], self._scheme.first_origin + v
        if switch.is_on_at_upper:
            sign, room, self.offsets[v] = 1.0, 0, switch.resting
        else:
            sign, room, self.offsets[v] = -1.0, 1, switch.low
        for bit in self.rows[v]:
            self.rules.append(Row({bit: 1.0, binary: -sign}, -np.inf, room, origin))
        self.rows[v][binary] = sign * (switch.low - switch.resting)

    def add_alias(self, v: int, alias: Alias) -> None:
        """Write ``v`` with the bits of the variable that it follows, which must exist already."""
        self.offsets[v] = alias.offset + alias.sign * self.offsets[alias.other]
        self.rows[v] = {bit: alias.sign * weight for bit, weight in self.rows[alias.other].items()}


def _bit_labels(
    variable: Hashable, encoding: str, weights: list[int], taken: set[Hashable]
) -> Iterator[str]:
    """Yield a label for each of a variable's bits that is not yet in ``taken``, and add it there.

    The labels are strings, since some samplers take nothing else.
    """
    for place, weight in enumerate(weights):
        label = f"{variable}.{encoding}.{place}.{weight}"
        while label in taken:
            label += "'"
        taken.add(label)
        yield label


def _check_size(program: Program, scheme: Scheme) -> None:
    """Raise ModelTooLargeError if the program would have too many terms once it is in bits.

    This counts the bits, their products and the constraints' terms, without making any of them.
    """
    counts = scheme.counts(program).astype(float)
    terms = counts.sum()
    for forms in program.objective, program.constraints.sums:
        terms += counts[forms.products.firsts] @ counts[forms.products.seconds]
    terms = max(terms, counts[program.constraints.sums.entries.columns].sum())
    if len(counts):
        widest = scheme.labels[int(counts.argmax())]
        advice = f"Variable {widest!r} takes the most bits. Narrow its bounds"
        check_size("CQM's BQM", ModelSize(int(counts.sum()), int(terms)), scheme.max_terms, advice)
