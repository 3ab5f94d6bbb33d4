"""A solution in words and as a table, in the original units."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from issp_ocean.common.decimals import plain
from issp_ocean.common.integers import Ints
from issp_ocean.common.text import format_table, plural, printable
from issp_ocean.problem import Problem
from issp_ocean.problem.checked import SOURCES, CheckedAnswer
from issp_ocean.problem.costs import Costs
from issp_ocean.problem.fields import exact_target, only_cost_matters
from issp_ocean.problem.rules import Labels
from issp_ocean.problem.words import rules_in_words

MAX_ROWS = 40
_BOUNDS = {
    "at_most": "the optimum is at most {}",
    "at_least": "the optimum is at least {}",
    "nearest": "no total is closer than {}",
}
_COST_ALONE = "For the cost alone to decide, give --tolerance any (tolerance=math.inf)."
_MANY_BROKEN_CHAINS = 0.1


@dataclass(frozen=True)
class Items:
    """A solution as people see it: by interval, or with lots by item."""

    names: Sequence[str | int]
    lower: Ints
    upper: Ints
    rows: Ints  # of the problem: each item's selected one, or else its first
    group: Labels | None

    @classmethod
    def of(cls, solution: CheckedAnswer) -> "Items":
        problem = solution.problem
        if not (lots := problem.lots):
            names, rows = problem.names or range(len(problem)), np.arange(len(problem))
            return cls(names, problem.lower, problem.upper, rows, problem.group)
        starts, chosen = lots.starts(), np.flatnonzero(solution.selected)
        rows = starts.copy()
        rows[np.array(lots.item, dtype=np.int64)[chosen]] = chosen
        upper = np.maximum.reduceat(problem.upper, starts)
        return cls(lots.names, problem.lower[starts], upper, rows, lots.group)


def _rule_columns(problem: Problem, items: Items, shown: Sequence[int]) -> dict[str, list[str]]:
    table = {}
    if items.group:
        table["group"] = ["" if (x := items.group[item]) is None else str(x) for item in shown]
    if problem.required is not None:
        table["required"] = ["yes" if problem.required[items.rows[item]] else "" for item in shown]
    return table


def columns(solution: CheckedAnswer, items: Items, shown: Sequence[int]) -> dict[str, list[str]]:
    """What there is to say about these items, besides their names."""
    problem, rows = solution.problem, items.rows[list(shown)].tolist()
    values = [solution.values[row] for row in rows]
    lower, upper = (bounds[list(shown)].tolist() for bounds in (items.lower, items.upper))
    counts = {"lower": lower, "upper": upper, "value": values}
    table = {
        title: [plain(problem.in_units(x)) for x in column] for title, column in counts.items()
    }
    if problem.lots:
        sizes = problem.lots.sizes
        table["lots"] = [str(x // sizes[item]) for item, x in zip(shown, values, strict=True)]
    table |= _rule_columns(problem, items, shown)
    if (costs := problem.costs) and not (costs.counts_items and costs.unit == 1):
        table["cost"] = [plain(costs.in_units(_spent(solution, costs, row))) for row in rows]
    return table


def _spent(solution: CheckedAnswer, costs: Costs, row: int) -> int:
    fixed = int(costs.fixed[row]) if solution.selected[row] else 0
    return fixed + int(costs.per_step[row]) * solution.values[row]


def summary(solution: CheckedAnswer) -> list[str]:
    """The rules, the total, and what is proven."""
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
    verdict = "Proven optimal" if solution.optimal else f"Not proven optimal: {bounds(solution)}"
    lines.append(f"{verdict}{grid}; {source}.")
    if (broken := _broken_chains(solution)) >= _MANY_BROKEN_CHAINS:
        lines.append(f"{broken:.0%} of the chains broke; a higher chain_strength may do better.")
    return lines


def as_text(solution: CheckedAnswer, max_rows: int | None) -> str:
    rows, more = _rows(solution, max_rows)
    lines = [*format_table(rows), *more] if len(rows) > 1 else more
    gap = [""] if lines else []
    return "\n".join([*lines, *gap, *summary(solution)])


def as_html(solution: CheckedAnswer) -> str:
    def cells(row: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

    (header, *rows), more = _rows(solution, MAX_ROWS)
    body = "".join(cells(row, "td") for row in rows)
    words = "<br>".join(map(html.escape, [*more, *summary(solution)]))
    return f"<table><thead>{cells(header, 'th')}</thead><tbody>{body}</tbody></table><p>{words}</p>"


def _rows(solution: CheckedAnswer, max_rows: int | None) -> tuple[list[list[str]], list[str]]:
    """The header and the first chosen intervals, and a line about any others."""
    items = Items.of(solution)
    chosen = np.flatnonzero(np.array(solution.selected, dtype=bool)[items.rows]).tolist()
    shown, title = chosen[:max_rows], "item" if solution.problem.lots else "interval"
    table = {title: [str(items.names[item]) for item in shown]} | columns(solution, items, shown)
    rows = [list(map(printable, row)) for row in zip(*table.values(), strict=True)]
    left_out = len(chosen) - len(shown)
    return [list(table), *rows], [f"... and {left_out:,} more"] if left_out else []


def bounds(solution: CheckedAnswer) -> str:
    """What is proven about answers that may be better."""
    problem, bounds = solution.problem, []
    if solution.gap and not only_cost_matters(problem):
        bounds.append(_BOUNDS[problem.sense].format(plain(problem.in_units(solution.upper_bound))))
    if solution.cost_bound is not None:
        bounds.append(f"the best answer costs at least {plain(solution.cost_bound)}")
    return ", and ".join(bounds) or "there may be a cheaper answer"


def _broken_chains(solution: CheckedAnswer) -> float:
    samples = solution.sampleset
    if samples is None or not len(samples) or "chain_break_fraction" not in samples.data_vectors:
        return 0
    record = samples.record
    return float(np.average(record.chain_break_fraction, weights=record.num_occurrences))
