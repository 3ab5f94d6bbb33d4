"""What every solver returns."""

from dataclasses import dataclass
from typing import Any

from issp_ocean.classical.state import Standing
from issp_ocean.classical.values import fill
from issp_ocean.common.decimals import plain
from issp_ocean.errors import NoSolutionError
from issp_ocean.problem import report
from issp_ocean.problem.checked import CheckedAnswer


@dataclass(frozen=True, repr=False)
class Solution(CheckedAnswer):
    """A feasible answer, checked in exact integers. Values and totals count the problem's steps.

    Attributes:
        problem: The problem that it answers.
        values: One integer for each interval.
        upper_bound: A proven bound: no feasible total is closer to the target than this one. For
            ``at_most`` the optimum is at most this, and for ``at_least`` it is at least this.
        found_by: Where the values came from: ``"sampler"``; ``"greedy"``, the start of a search
            that the sampler did not improve on; ``"initial"``, a warm start of yours that it did
            not; ``"trivial"``, when everything or nothing fits; or ``"exact"``.
        sampler: The name of the sampler that was given the problem.
        sampler_calls: How often it was called.
        sampleset: Its own answer to the call that gave the values, or else to the last call,
            with any timing and chain-break data.
        history: A :class:`Progress` for the start, for each improvement, and for the end.
        cost_bound: With costs, a proven bound: the best answer costs no less.
        selected: Whether each interval is selected, which a value of 0 does not always show.
        total: The sum of the values.
        cost: The exact cost in the original units, or None for a problem with no costs.

    Examples:
        >>> print(issp.solve_exact(issp.Problem([20, 30], [25, 34], 39, names=["a", "b"])))
        interval  lower  upper  value
        b            30     34     34
        <BLANKLINE>
        Total 34 of target 39, from 1 of 2 intervals.
        Proven optimal; found by the exact solver.
    """

    def table(self, max_rows: int | None = report.MAX_ROWS) -> str:
        """The chosen intervals and the verdict, in the original units. ``str`` gives this."""
        return report.as_text(self, max_rows)

    def _repr_html_(self) -> str:
        return report.as_html(self)

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        cost = "" if self.cost is None else f"cost={plain(self.cost)}, "
        return (
            f"<Solution: total={self.total}, upper_bound={self.upper_bound}, {cost}"
            f"optimal={self.optimal}, found_by={self.found_by!r}>"
        )


def solution_so_far(standing: Standing, found_by: str, *sampling: Any) -> Solution | None:
    """The standing's best answer, if it is feasible. ``sampling`` is the name and the samples."""
    if not standing.is_feasible:
        return None
    problem, best = standing.problem, standing.incumbent
    values = fill(problem, best.selected) if best.values is None else best.values
    sampler, sampleset = sampling or (None, None)
    return Solution(
        standing.reduction.original,
        standing.reduction.expand(values),  # type: ignore[arg-type]
        standing.bound,
        found_by,
        sampler,
        standing.calls,
        sampleset,
        (*standing.history, standing.progress()),
        standing.cost_bound_amount,
    )


def solution_of(standing: Standing, found_by: str, *sampling: Any) -> Solution:
    """The same, where the search has ended and must have an answer."""
    if solution := solution_so_far(standing, found_by, *sampling):
        return solution
    closest = plain(standing.problem.in_units(standing.incumbent.total))
    raise NoSolutionError(
        f"found no total within the tolerance, but there may be one; the closest was {closest}",
        proven=False,
    )
