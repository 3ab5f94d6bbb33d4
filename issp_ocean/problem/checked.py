"""An answer with its bounds, checked in exact integers."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from issp_ocean.classical.state import Progress
from issp_ocean.common.integers import exact_sum
from issp_ocean.errors import InputError, check_choice, check_whole
from issp_ocean.problem import Problem
from issp_ocean.problem.feasible import to_answer
from issp_ocean.problem.fields import only_cost_matters
from issp_ocean.problem.grid import to_number
from issp_ocean.problem.problem import check_problem

if TYPE_CHECKING:
    import dimod  # slow to import, and the exact solver needs none of it

# Where an answer may come from, and how to say so.
SOURCES = {
    "sampler": "found by {sampler} in {calls}",
    "greedy": "found by the greedy start, not by {sampler} ({calls})",
    "lattice": "found by lattice reduction, not by {sampler} ({calls})",
    "initial": "it is your warm start, and was not found by {sampler} ({calls})",
    "trivial": "trivial, as everything or nothing fits",
    "exact": "found by the exact solver",
}


@dataclass(frozen=True, repr=False)
class CheckedAnswer:
    """All of a :class:`Solution` but the ways to show it."""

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
        check_choice("found_by", self.found_by, SOURCES)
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
