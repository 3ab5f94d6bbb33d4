"""A checked answer, and the errors that carry one."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from issp_ocean.errors import InputError, check_choice, check_whole
from issp_ocean.problem import Problem
from issp_ocean.problem.columns import as_array
from issp_ocean.problem.decimals import plain
from issp_ocean.text import format_table, printable

if TYPE_CHECKING:
    import dimod

_SOURCES = {
    "sampler": "found by {sampler} in {calls}",
    "greedy": "found by the greedy start, not by {sampler} ({calls})",
    "trivial": "trivial, as everything or nothing fits",
    "exact": "found by the exact solver",
}


class Progress(NamedTuple):
    """The state of a search: seconds and sampler calls so far, the best total, and the bound."""

    seconds: float
    calls: int
    total: int
    upper_bound: int


@dataclass(frozen=True, repr=False)
class Solution:
    """A feasible answer, checked in exact integers. Values and totals count the problem's steps.

    Attributes:
        problem: The problem that it answers.
        values: One integer for each interval.
        upper_bound: A proven bound on the optimum.
        found_by: Where the values came from: ``"sampler"``; ``"greedy"``, the start of a search
            that the sampler did not improve on; ``"trivial"``, when everything or nothing
            fits; or ``"exact"``.
        sampler: The name of the sampler that was given the problem.
        sampler_calls: How often it was called.
        sampleset: Its own answer to the call that gave the values, or else to the last call,
            with any timing and chain-break data.
        history: A :class:`Progress` for each improvement, and one for the end.
        total: The sum of the values.

    Examples:
        >>> print(issp.solve_exact(issp.Problem([20, 30], [25, 34], 39, names=["a", "b"])))
        interval  lower  upper  value
        b            30     34     34
        <BLANKLINE>
        Total 34 of target 39, from 1 of 2 intervals.
        Proven optimal; found by the exact solver.
    """

    problem: Problem
    values: tuple[int, ...]
    upper_bound: int
    found_by: str
    sampler: str | None = None
    sampler_calls: int = 0
    sampleset: "dimod.SampleSet | None" = field(default=None, compare=False)
    history: tuple[Progress, ...] = field(default=(), compare=False)
    total: int = field(init=False)

    def __post_init__(self) -> None:
        check_choice("found_by", self.found_by, _SOURCES)
        check_whole("sampler_calls", self.sampler_calls)
        values = as_array(self.values, "values")
        if not self.problem.is_feasible(values):
            raise InputError("the values are not feasible for the problem")
        values = values.astype(np.int64, copy=False)
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "total", int(values.sum()))
        if check_whole("upper_bound", self.upper_bound, self.total) > self.problem.target:
            raise InputError(f"upper_bound {self.upper_bound} is above the target")

    @property
    def optimal(self) -> bool:
        """Whether the total is proven optimal, by reaching the bound."""
        return self.total == self.upper_bound

    @property
    def gap(self) -> int:
        """The most by which the total can fall short of the optimum."""
        return self.upper_bound - self.total

    @property
    def amounts(self) -> tuple[int | Decimal, ...]:
        """The values in the original units: decimals if the problem has a step."""
        if self.problem.step == 1:
            return self.values
        return tuple(map(self.problem.in_units, self.values))

    def table(self, max_rows: int | None = 40) -> str:
        """The chosen intervals and the verdict, in the original units. ``str`` gives this."""
        problem = self.problem
        chosen = np.flatnonzero(self.values).tolist()
        shown = chosen[:max_rows]

        def units(count: int) -> str:
            return plain(problem.in_units(count))

        rows = [["interval", "lower", "upper", "value"]]
        for index in shown:
            name = printable(str(problem.names[index] if problem.names else index))
            counts = problem.lower[index], problem.upper[index], self.values[index]
            rows.append([name, *map(units, counts)])
        lines = format_table(rows) if shown else []
        if len(chosen) > len(shown):
            lines.append(f"... and {len(chosen) - len(shown):,} more")
        verdict = "Proven optimal"
        if not self.optimal:
            verdict = f"Not proven optimal: the optimum is at most {units(self.upper_bound)}"
        if problem.rounded:
            verdict += f" on the grid of step {problem.step:f}"
        calls = f"{self.sampler_calls:,} call{'' if self.sampler_calls == 1 else 's'}"
        sampler = printable(self.sampler or "the sampler")
        return "\n".join(
            [
                *lines,
                *[""] * bool(lines),
                f"Total {units(self.total)} of target {units(problem.target)}, "
                f"from {len(chosen):,} of {len(problem):,} intervals.",
                f"{verdict}; {_SOURCES[self.found_by].format(sampler=sampler, calls=calls)}.",
            ]
        )

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        return (
            f"<Solution: total={self.total}, upper_bound={self.upper_bound}, "
            f"optimal={self.optimal}, found_by={self.found_by!r}>"
        )


class SamplerError(RuntimeError):
    """The sampler failed. ``solution`` is the best so far, and ``__cause__`` is its own error."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:  # to cross a process pool
        return type(self), (str(self), self.solution)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. ``solution`` is the best so far."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.solution = solution
