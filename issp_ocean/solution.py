"""A checked answer, and the errors that carry one."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from issp_ocean import report
from issp_ocean.errors import InputError, NoSolutionError, check_choice, check_whole
from issp_ocean.integers import exact_sum
from issp_ocean.problem import Problem
from issp_ocean.problem.decimals import plain
from issp_ocean.problem.feasible import to_answer
from issp_ocean.problem.grid import to_number
from issp_ocean.problem.problem import check_problem, only_cost_matters
from issp_ocean.selection.standing import Progress, Standing
from issp_ocean.selection.values import fill

if TYPE_CHECKING:
    import dimod

    from issp_ocean.search.job import Job


@dataclass(frozen=True, repr=False)
class Solution:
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

    problem: Problem
    values: tuple[int, ...]
    upper_bound: int
    found_by: str
    sampler: str | None = None
    sampler_calls: int = 0
    sampleset: "dimod.SampleSet | None" = field(default=None, compare=False)
    history: tuple[Progress, ...] = field(default=(), compare=False)
    cost_bound: int | Decimal | None = None
    selected: tuple[bool, ...] = ()
    total: int = field(init=False)
    cost: int | Decimal | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        problem = self.problem
        check_problem(problem)
        check_choice("found_by", self.found_by, report.SOURCES)
        check_whole("sampler_calls", self.sampler_calls)
        # With no rule and no cost, selecting an interval at 0 has no effect.
        is_given = len(self.selected) and (problem.rules or problem.costs)
        answer = to_answer(problem, self.values, self.selected if is_given else None)
        if answer is None:
            raise InputError("the values are not feasible for the problem")
        values, selected = answer
        vars(self).update(values=tuple(values.tolist()), selected=tuple(selected.tolist()))
        vars(self)["total"] = exact_sum(values)
        if costs := problem.costs:
            vars(self)["cost"] = costs.in_units(int(costs.of(values, selected)))
        self._check_bounds()

    def _check_bounds(self) -> None:
        least, greatest = self.problem.allowed
        bound = check_whole("upper_bound", self.upper_bound, None)
        if not least <= bound <= greatest:
            raise InputError(f"upper_bound {bound} is beyond the target")
        if self.problem.distance.of(bound) > self.problem.distance.of(self.total):
            raise InputError(f"upper_bound {bound} is further from the target than the total")
        if self.cost_bound is not None:
            if self.cost is None:
                raise InputError("there is a cost_bound, but the problem has no costs")
            if to_number(self.cost_bound, "cost_bound") > self.cost and self._has_best_total:
                raise InputError(f"cost_bound {self.cost_bound} is above the cost")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An earlier release pickled no selection.
        vars(self).update({"selected": tuple(map(bool, state["values"]))} | state)

    @property
    def _has_best_total(self) -> bool:
        return self.gap == 0 or only_cost_matters(self.problem)

    @property
    def optimal(self) -> bool:
        """Whether this is proven to be the best answer, for its total and for its cost."""
        return self._has_best_total and self.cost == self.cost_bound

    @property
    def gap(self) -> int:
        """The most by which the total could come closer to the target."""
        return self.problem.distance.steps_between(self.total, self.upper_bound)

    @property
    def amounts(self) -> tuple[int | Decimal, ...]:
        """The values in the original units: decimals if the problem has a step."""
        if self.problem.step == 1:
            return self.values
        return tuple(map(self.problem.in_units, self.values))

    @property
    def lots(self) -> dict[str | int, int] | None:
        """For a problem from :meth:`Problem.from_lots`, the number of lots of each item."""
        if not (lots := self.problem.lots):
            return None
        counts = dict.fromkeys(lots.names, 0)
        for item, value in zip(lots.item, self.values, strict=True):
            counts[lots.names[item]] += value // lots.sizes[item]
        return counts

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
    problem, best = standing.problem, standing.best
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
    closest = plain(standing.problem.in_units(standing.best.total))
    raise NoSolutionError(
        f"found no total within the tolerance, but there may be one; the closest was {closest}",
        proven=False,
    )


class SamplerError(RuntimeError):
    """The sampler failed. ``__cause__`` is its own error.

    Attributes:
        solution: The best so far. It is None only if no total was within the tolerance yet.
        job: If Leap had accepted the call, what :func:`fetch` needs to get its answer later.
        sampleset: From :class:`SlackFreeComposite`, the reads of the calls before.
    """

    def __init__(
        self,
        message: str,
        solution: Solution | None,
        job: "Job | None" = None,
        sampleset: "dimod.SampleSet | None" = None,
    ) -> None:
        super().__init__(message)
        self.solution, self.job, self.sampleset = solution, job, sampleset

    def __reduce__(self) -> tuple[Any, ...]:  # to cross a process pool
        return type(self), (str(self), self.solution, self.job, self.sampleset)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. Its attributes are those of :class:`SamplerError`.

    If a Leap job was under way, the message names it.
    """

    def __init__(
        self,
        solution: Solution | None,
        message: str = "",
        job: "Job | None" = None,
        sampleset: "dimod.SampleSet | None" = None,
    ) -> None:
        super().__init__(solution)
        self.solution, self.message, self.job = solution, message, job
        self.sampleset = sampleset

    def __str__(self) -> str:
        return self.message or str(self.solution)
