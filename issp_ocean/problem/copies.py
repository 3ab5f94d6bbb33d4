"""Problems made from a problem, with no second check of its numbers."""

from typing import Any, TypeVar

from issp_ocean.common.integers import Ints
from issp_ocean.problem.columns import to_names
from issp_ocean.problem.costs import costs_of
from issp_ocean.problem.fields import ProblemFields
from issp_ocean.problem.lots import (
    Lots,
    Multiples,
    list_rows,
    row_costs,
    row_groups,
    row_names,
)
from issp_ocean.problem.rules import Rules, rule_fields

AnyProblem = TypeVar("AnyProblem", bound=ProblemFields)


def replace(problem: AnyProblem, **fields: Any) -> AnyProblem:
    """A copy with fields that the package has already checked."""
    state = {name: getattr(problem, name) for name in ProblemFields.__dataclass_fields__}
    for name in fields.keys() & {"target", "tolerance"}:
        state[f"given_{name}"] = None
    copy = object.__new__(type(problem))
    copy.__setstate__(state | fields)
    return copy


def aimed_at(problem: AnyProblem, least: int, greatest: int) -> AnyProblem:
    """The problem in which just these totals are feasible."""
    return replace(problem, sense="at_most", target=greatest, tolerance=greatest - least)


def subset(problem: AnyProblem, kept: Ints) -> AnyProblem:
    """The problem of some of the intervals, for solving. They must cover every required unit."""
    rules, costs = problem.rules, problem.costs
    if rules:
        unit = rules.unit[kept]
        rules = Rules.of(unit, rules.required[unit], rules.fewest, rules.most)
    bounds = {"lower": problem.lower[kept], "upper": problem.upper[kept]}
    as_given = dict.fromkeys(["names", "required", "group", "lots"])
    return replace(problem, **bounds, **as_given, rules=rules, costs=costs and costs.subset(kept))


def in_lots(items: AnyProblem, multiples: Multiples, lot_cost: object) -> AnyProblem:
    """The problem with each item's interval split into its numbers of lots."""
    names = items.names or tuple(range(len(items)))
    rows = list_rows(multiples, lot_cost, names)
    sizes, count = multiples.sizes[rows.item], len(rows.item)
    required = None if items.required is None else items.required[rows.item]
    groups = row_groups(rows, names, items.group)
    fields = rule_fields(count, required, groups, items.min_count, items.max_count)
    fields |= {"lower": rows.fewest * sizes, "upper": rows.most * sizes}
    fields["names"] = to_names(row_names(rows, names), count)
    if items.costs or lot_cost is not None:
        scaled = row_costs(rows, items.costs, lot_cost, len(items))
        fields["costs"] = costs_of(*scaled, fields["lower"], fields["upper"])
    lots = Lots(tuple(rows.item.tolist()), tuple(multiples.sizes.tolist()), names, items.group)
    return replace(items, **fields, lots=lots)
