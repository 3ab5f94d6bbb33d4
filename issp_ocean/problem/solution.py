"""Define the checked answer that every solver returns, and show it as text or as a table."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from issp_ocean.common.decimals import plain, to_number
from issp_ocean.common.exported import exported
from issp_ocean.common.extras import import_extra
from issp_ocean.common.integers import Ints, exact_sum
from issp_ocean.common.text import format_table, plural, printable
from issp_ocean.errors import InputError, check_choice, check_integer
from issp_ocean.problem import Problem
from issp_ocean.problem.costs import Costs
from issp_ocean.problem.problem import (
    check_problem,
    exact_target,
    only_cost_matters,
    rules_in_words,
    to_answer,
)
from issp_ocean.problem.rules import Labels

if TYPE_CHECKING:
    import dimod  # slow to import, and the exact solver needs none of it

# This maps each value of ``Solution.found_by`` to the words that a summary has for it.
SOURCES = {
    "sampler": "found by {sampler} in {calls}",
    "greedy": "found by the greedy start, not by {sampler} ({calls})",
    "lattice": "found by lattice reduction, not by {sampler} ({calls})",
    "initial": "it is your warm start, and was not found by {sampler} ({calls})",
    "trivial": "trivial, as everything or nothing fits",
    "exact": "found by the exact solver",
}
TRY_EXACT = "The exact solver may settle it: call solve_exact, or add --exact to the command."
MAX_ROWS = 40  # a printed table lists this many intervals, which is about a screenful
_BOUNDS = {
    "at_most": "the optimum is at most {}",
    "at_least": "the optimum is at least {}",
    "nearest": "no total is closer than {}",
}
_COST_ALONE = "For the cost alone to decide, give --tolerance any (tolerance=math.inf)."
# A few broken chains are normal. If this share broke, the summary suggests a higher chain strength.
_MANY_BROKEN_CHAINS = 0.1


@exported
class Progress(NamedTuple):
    """This records the state of a search at one moment.

    Attributes:
        seconds: The time since the search began.
        calls: How often the sampler had been called.
        total: The best total so far, in steps.
        upper_bound: The proven bound on the total, in steps.

    Examples:
        >>> issp.solve_exact(issp.Problem([20, 30], [25, 34], 39)).history[-1].total
        34
    """

    seconds: float
    calls: int
    total: int
    upper_bound: int


@exported
@dataclass(frozen=True, repr=False)
class Solution:
    """A solution is a feasible answer, checked in exact integers. Values and totals are in steps.

    Attributes:
        problem: The problem that it answers.
        values: One integer for each interval.
        upper_bound: A proven bound: no feasible total is closer to the target than this one. For
            ``at_most`` the optimum is at most this, and for ``at_least`` it is at least this.
        found_by: Where the values came from. It is ``"sampler"`` if the sampler found them. If the
            sampler did not improve on its start, it is ``"greedy"`` for the greedy start,
            ``"lattice"`` for that of lattice reduction, and ``"initial"`` for a warm start of
            yours. It is ``"trivial"`` if everything or nothing fits, and ``"exact"`` for the exact
            solver.
        sampler: The name of the sampler that was given the problem.
        sampler_calls: How often it was called.
        sampleset: The sampler's reads in the call that gave the values, or else in the last call,
            with any timing and chain-break data.
        history: A :class:`Progress` for the start, for each improvement, and for the end.
        cost_bound: With costs, a proven bound: the best answer costs no less.
        selected: Whether each interval is selected, which a value of 0 does not always show.
        total: The sum of the values.
        cost: The exact cost in your own units, or None for a problem with no costs.

    Raises:
        InputError: If the values are not feasible, or a bound contradicts them.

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
        check_choice("found_by", self.found_by, SOURCES)
        check_integer("sampler_calls", self.sampler_calls)
        # With no rule and no cost, selecting an interval at 0 has no effect.
        is_given = len(self.selected) and (problem.rules or problem.costs)
        answer = to_answer(problem, self.values, self.selected if is_given else None)
        if answer is None:
            raise InputError("the values are not feasible for the problem")
        values, selected = answer
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "selected", tuple(selected.tolist()))
        object.__setattr__(self, "total", exact_sum(values))
        if costs := problem.costs:
            object.__setattr__(self, "cost", costs.in_units(int(costs.of(values, selected))))
        self._check_bounds()

    def _check_bounds(self) -> None:
        """Raise an error if a bound contradicts the target or the answer itself."""
        least, greatest = self.problem.allowed
        bound = check_integer("upper_bound", self.upper_bound, None)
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
        """Whether no other total is better, so that only a lower cost could improve on this."""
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
        """The values in your own units: decimals if the problem has a step."""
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

    def table(self, max_rows: int | None = MAX_ROWS) -> str:
        """Write out the selected intervals and what is proven, in your own units.

        Args:
            max_rows: The most intervals to list, or None for all of them.

        Returns:
            The text, which is also what ``print(solution)`` shows.

        Examples:
            >>> solution = issp.solve_exact(issp.Problem([20, 30], [25, 34], 39))
            >>> solution.table().splitlines()[-1]
            'Proven optimal; found by the exact solver.'
        """
        return _as_text(self, max_rows)

    def to_pandas(self) -> Any:
        """Return the answer as a pandas ``DataFrame`` in your own units.

        There is a row for each interval, selected or not, or for each item if the problem has
        lots. The index holds the names. The columns are ``lower``, ``upper``, ``value`` and
        ``selected``, and where they apply ``lots``, ``group``, ``required`` and ``cost``.
        Numbers with decimals are floats, unless a float would lose digits: then they are Decimals.

        Returns:
            The data frame.

        Raises:
            ImportError: If pandas is not installed.

        Examples:
            >>> problem = issp.Problem([2, 3], [2.5, 3.4], 3.9, ["a", "b"], step=0.1, unit_cost=20)
            >>> frame = issp.solve_exact(problem).to_pandas()
            >>> frame.loc["b"].to_dict()
            {'lower': 3.0, 'upper': 3.4, 'value': 3.4, 'selected': True, 'cost': 68}
        """
        pandas, items = import_extra("pandas", "pandas"), Items.of(self)
        table = _exact_columns(self, items, range(len(items.names)))
        frame = pandas.DataFrame({title: _as_floats(column) for title, column in table.items()})
        if "group" in table:  # pandas would turn integer labels beside a None into floats
            frame["group"] = pandas.Series(table["group"], dtype=object)
        frame.insert(3, "selected", np.array(self.selected, dtype=bool)[items.rows])
        return frame.set_index(pandas.Index(items.names, name="name"))

    def _repr_html_(self) -> str:
        return _as_html(self)

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        total, bound = (_count_and_amount(self.problem, x) for x in (self.total, self.upper_bound))
        cost = "" if self.cost is None else f"cost={plain(self.cost)}, "
        return (
            f"<Solution: total={total}, upper_bound={bound}, {cost}"
            f"optimal={self.optimal}, found_by={self.found_by!r}>"
        )


@dataclass(frozen=True)
class Items:
    """A solution's table has a line for each interval or, in a problem with lots, for each item.

    Attributes:
        names: The name of each item.
        lower, upper: The bounds of each item, in steps.
        rows: For each item, the index of the problem's interval that its line shows. An item in
            lots has several intervals, and shows the selected one, or else its first.
        group: The group of each item, if the problem has any.
    """

    names: Sequence[str | int]
    lower: Ints
    upper: Ints
    rows: Ints
    group: Labels | None

    @classmethod
    def of(cls, solution: Solution) -> "Items":
        """List the items of a solution."""
        problem = solution.problem
        if not (lots := problem.lots):
            names, rows = problem.names or range(len(problem)), np.arange(len(problem))
            return cls(names, problem.lower, problem.upper, rows, problem.group)
        starts, chosen = lots.starts(), np.flatnonzero(solution.selected)
        rows = starts.copy()
        rows[np.array(lots.item, dtype=np.int64)[chosen]] = chosen
        upper = np.maximum.reduceat(problem.upper, starts)
        return cls(lots.names, problem.lower[starts], upper, rows, lots.group)


def _count_and_amount(problem: Problem, count: int) -> str:
    """Write a count of steps, followed by its amount in the user's units if that differs."""
    if problem.step == 1:
        return str(count)
    return f"{count} steps ({plain(problem.in_units(count))})"


def _exact_columns(solution: Solution, items: Items, shown: Sequence[int]) -> dict[str, list[Any]]:
    """Return the table's columns by title, for the items ``shown``, in the user's units."""
    problem, rows = solution.problem, items.rows[list(shown)].tolist()
    values = [solution.values[row] for row in rows]
    lower, upper = (bounds[list(shown)].tolist() for bounds in (items.lower, items.upper))
    counts = {"lower": lower, "upper": upper, "value": values}
    table: dict[str, list[Any]] = {
        title: list(map(problem.in_units, column)) for title, column in counts.items()
    }
    if lots := problem.lots:
        table["lots"] = [x // lots.sizes[item] for item, x in zip(shown, values, strict=True)]
    if items.group:
        table["group"] = [items.group[item] for item in shown]
    if problem.required is not None:
        table["required"] = problem.required[rows].tolist()
    if costs := problem.costs:
        table["cost"] = [costs.in_units(_spent(solution, costs, row)) for row in rows]
    return table


def _as_floats(column: list[Any]) -> list[Any]:
    """Turn a column of Decimals into floats, if each of those prints as the same number."""
    if all(isinstance(x, Decimal) and Decimal(repr(float(x))) == x for x in column):
        return [float(x) for x in column]
    return column


def columns(solution: Solution, items: Items, shown: Sequence[int]) -> dict[str, list[str]]:
    """Return the table's columns other than the name, as text, for the items ``shown``."""
    table, costs = _exact_columns(solution, items, shown), solution.problem.costs
    if costs and costs.counts_items and costs.unit == 1:
        del table["cost"]  # it would be a column of ones
    return {title: list(map(_cell_text, column)) for title, column in table.items()}


def _cell_text(cell: Any) -> str:
    if cell is None or cell is False:
        return ""
    return "yes" if cell is True else plain(cell)


def _spent(solution: Solution, costs: Costs, row: int) -> int:
    """Return what one interval of the solution costs, as a count of the costs' unit."""
    fixed = int(costs.fixed[row]) if solution.selected[row] else 0
    return fixed + int(costs.per_step[row]) * solution.values[row]


def summary(solution: Solution) -> list[str]:
    """Return the lines that state the rules, the total, what is proven and who found it."""
    problem, count = solution.problem, solution.sampler_calls
    total, target = plain(problem.in_units(solution.total)), plain(exact_target(problem))
    lines = [f"Rules: {rules}."] if (rules := rules_in_words(problem)) else []
    if problem.costs and problem.tolerance is None:
        lines.append(_COST_ALONE)
    available = (
        f"{len(problem.lots.sizes):,} items" if problem.lots else f"{len(problem):,} intervals"
    )
    cost = "" if solution.cost is None else f", at a cost of {plain(solution.cost)}"
    lines.append(
        f"Total {total} of target {target}, from {sum(solution.selected):,} of {available}{cost}."
    )
    source = SOURCES[solution.found_by].format(
        sampler=printable(solution.sampler or "the sampler"),
        calls=f"{count:,} {plural('call', count)}",
    )
    grid = f" on the grid of step {problem.step:f}" if problem.rounded else ""
    verdict = (
        "Proven optimal" if solution.optimal else f"Not proven optimal: {bounds_in_words(solution)}"
    )
    lines.append(f"{verdict}{grid}; {source}.")
    if solution.sampler and not solution.optimal:
        lines.append(TRY_EXACT)
    if solution.sampler == "SimulatedQPU":
        lines.append("SimulatedQPU is a simulation of an analog chip, and no D-Wave hardware.")
    if (broken := _broken_chains(solution)) >= _MANY_BROKEN_CHAINS:
        lines.append(f"{broken:.0%} of the chains broke; a higher chain_strength may do better.")
    return lines


def _as_text(solution: Solution, max_rows: int | None) -> str:
    rows, more = _rows(solution, max_rows)
    lines = [*format_table(rows), *more] if len(rows) > 1 else more
    gap = [""] if lines else []
    return "\n".join([*lines, *gap, *summary(solution)])


def _as_html(solution: Solution) -> str:
    def cells(row: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

    (header, *rows), more = _rows(solution, MAX_ROWS)
    body = "".join(cells(row, "td") for row in rows)
    words = "<br>".join(map(html.escape, [*more, *summary(solution)]))
    return f"<table><thead>{cells(header, 'th')}</thead><tbody>{body}</tbody></table><p>{words}</p>"


def _rows(solution: Solution, max_rows: int | None) -> tuple[list[list[str]], list[str]]:
    """Return the header and the first selected items, and a line that counts any others."""
    items = Items.of(solution)
    chosen = np.flatnonzero(np.array(solution.selected, dtype=bool)[items.rows]).tolist()
    shown, title = chosen[:max_rows], "item" if solution.problem.lots else "interval"
    table = {title: [str(items.names[item]) for item in shown]} | columns(solution, items, shown)
    rows = [list(map(printable, row)) for row in zip(*table.values(), strict=True)]
    left_out = len(chosen) - len(shown)
    return [list(table), *rows], [f"... and {left_out:,} more"] if left_out else []


def bounds_in_words(solution: Solution) -> str:
    """Say what is proven about the answers that may be better than this one."""
    problem, bounds = solution.problem, []
    if solution.gap and not only_cost_matters(problem):
        bounds.append(_BOUNDS[problem.sense].format(plain(problem.in_units(solution.upper_bound))))
    if solution.cost_bound is not None:
        bounds.append(f"the best answer costs at least {plain(solution.cost_bound)}")
    return ", and ".join(bounds) or "there may be a cheaper answer"


def _broken_chains(solution: Solution) -> float:
    """Return the mean share of a QPU's chains that broke in a read, or 0 if there were none."""
    samples = solution.sampleset
    if samples is None or not len(samples) or "chain_break_fraction" not in samples.data_vectors:
        return 0
    record = samples.record
    return float(np.average(record.chain_break_fraction, weights=record.num_occurrences))
