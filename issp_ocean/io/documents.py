"""Save and load problems and solutions."""

import csv
import io
import math
from decimal import Decimal
from pathlib import Path
from typing import Any

from issp_ocean.common.decimals import EXACT, to_number
from issp_ocean.common.disk import PathLike, atomic_write, naming
from issp_ocean.common.text import printable
from issp_ocean.errors import InputError
from issp_ocean.io.json_text import check_stamp, read_json, stamp, write_json
from issp_ocean.problem import Problem
from issp_ocean.problem.columns import to_names
from issp_ocean.problem.grid import count_aim, to_tolerance
from issp_ocean.problem.lots import Lots
from issp_ocean.problem.problem import (
    check_problem,
    exact_target,
    exact_tolerance,
    is_plain,
    replace,
)
from issp_ocean.problem.rules import rule_fields
from issp_ocean.problem.solution import Items, Progress, Solution, columns

ANY_TOLERANCE = "any"
# The first version of a solution's file that allows each of these values of ``found_by``.
_VERSION_OF_SOURCE = {"initial": 2, "lattice": 4}
_FORMULA_STARTS = tuple("=+-@")
# The fields that version 2 added to a problem's file, and their types.
_RULE_TYPES = {
    "sense": str,
    "tolerance": int | Decimal | str | None,
    **dict.fromkeys(["required", "group", "fixed_cost", "unit_cost"], list | None),
    **dict.fromkeys(["min_count", "max_count"], int | None),
}


def version_for(problem: Problem) -> int:
    """Return the oldest version of the file format that can hold this problem."""
    is_off_step = problem.given_target is not None or problem.given_tolerance is not None
    if is_off_step or problem.lots or problem.tolerance == math.inf:
        return 3
    return 1 if is_plain(problem) else 2


def problem_document(problem: Problem) -> dict[str, Any]:
    """Return the JSON document of a problem, with its numbers in the original units."""
    document = stamp("problem", version_for(problem)) | {
        "lower": _in_units(problem, problem.lower.tolist()),
        "upper": _in_units(problem, problem.upper.tolist()),
        "target": exact_target(problem),
        "names": problem.names,
        "step": problem.step,
        "rounded": problem.rounded,
        "prefix": problem.prefix,
    }
    if problem.lots:
        document["lots"] = vars(problem.lots)
    if version_for(problem) > 1:
        document |= {name: getattr(problem, name) for name in _RULE_TYPES}
        is_any = problem.tolerance == math.inf
        document["tolerance"] = ANY_TOLERANCE if is_any else exact_tolerance(problem)
    return document


def _in_units(problem: Problem, counts: list[int]) -> list[Any]:
    """Convert counts of the problem's step to its original units."""
    return counts if problem.step == 1 else list(map(problem.in_units, counts))


def problem_arguments(document: Any) -> dict[str, Any]:
    """Check a problem's document, and return the arguments for :func:`make_problem`."""
    number = int | Decimal
    types: dict[str, Any] = {"lower": list, "upper": list, "target": number, "names": list | None}
    types |= {"step": number, "rounded": bool, "prefix": str}
    check_stamp(document, "problem", **types)
    if document["version"] > 1:
        types |= _RULE_TYPES
        check_stamp(document, "problem", **types)
        if missing := types.keys() - document.keys():
            raise InputError(f"the problem's {min(missing)!r} is missing")
    if stray := (_RULE_TYPES.keys() - types.keys()) & document.keys():
        raise InputError(f"a problem of version 1 has no {min(stray)!r}; that needs version 2")
    arguments = {name: document.get(name) for name in types}
    if arguments.get("tolerance") == ANY_TOLERANCE:
        arguments["tolerance"] = math.inf
    if "lots" in document:
        arguments["lots"] = _read_lots(document["lots"], len(arguments["lower"]))
    return arguments


def _read_lots(fields: Any, rows: int) -> Lots:
    """Return the record of which item each interval stands for, or raise if it is damaged.

    Only a problem from :meth:`Problem.from_lots` has one. ``rows`` is its number of intervals.
    """
    damaged = InputError("the problem's 'lots' is damaged")
    try:
        item, sizes = tuple(fields["item"]), tuple(fields["sizes"])
        names = to_names(fields["names"], len(sizes))
        group = rule_fields(len(sizes), None, fields["group"], None, None)["group"]
    except (TypeError, KeyError, InputError):
        raise damaged from None
    if not all(type(number) is int for number in item + sizes) or min(sizes, default=1) < 1:
        raise damaged
    if len(item) != rows or list(item) != sorted(item) or set(item) != set(range(len(sizes))):
        raise damaged
    return Lots(item, sizes, names, group)


def make_problem(*, rounded: bool = False, lots: Lots | None = None, **arguments: Any) -> Problem:
    """Build a problem from the arguments that a file holds.

    Args:
        rounded: Whether this is a saved problem that was rounded to its step when first made. The
            user was warned then, and is not warned again.
        lots: Which item each interval stands for, if :meth:`Problem.from_lots` made the saved
            problem.
        **arguments: The arguments of :class:`Problem`. If they include ``lot``, they are those of
            :meth:`Problem.from_lots` instead.
    """
    if "lot" in arguments:
        return Problem.from_lots(**arguments)
    if not rounded:
        return replace(Problem(**arguments), lots=lots)
    # The target is set afterwards, so that its rounding does not warn a second time.
    unaimed: dict[str, Any] = arguments | {"target": 0, "tolerance": None}
    problem = Problem(**unaimed)
    target, tolerance = to_number(arguments["target"], "target"), arguments.get("tolerance")
    aim, _ = count_aim(target, to_tolerance(tolerance), problem.sense, problem.step)
    return replace(problem, **vars(aim), rounded=True, lots=lots)


def solution_document(solution: Solution) -> dict[str, Any]:
    """Return the JSON document of a solution, which includes its problem."""
    problem, units = solution.problem, solution.problem.in_units
    version = max(version_for(problem), _VERSION_OF_SOURCE.get(solution.found_by, 1))
    document = stamp("solution", version) | {
        "total": units(solution.total),
        "upper_bound": units(solution.upper_bound),
        "optimal": solution.optimal,
        "found_by": solution.found_by,
        "sampler": solution.sampler,
        "sampler_calls": solution.sampler_calls,
        "values": solution.amounts,
    }
    if solution.lots is not None:
        document["lots"] = list(solution.lots.values())
    if not is_plain(problem):
        document |= {name: getattr(solution, name) for name in ("selected", "cost", "cost_bound")}
    history = [[*p[:2], units(p.total), units(p.upper_bound)] for p in solution.history]
    return document | {"history": history, "problem": problem_document(problem)}


def write_problem(problem: Problem, path: PathLike) -> None:
    """Save a problem as versioned JSON, which :func:`read_problem` loads.

    Args:
        problem: The problem to save.
        path: The file to write. An existing file is replaced only once the new one is complete.

    Raises:
        InputError: If ``problem`` is not a :class:`Problem`, or the file cannot be written.

    Examples:
        >>> problem = issp.Problem([2, 3], [4, 5], 6)
        >>> issp.write_problem(problem, "problem.json")
        >>> issp.read_problem("problem.json") == problem
        True
    """
    check_problem(problem)
    write_json(problem_document(problem), path)


def output_format(path: PathLike) -> str:
    """Return the suffix of a solution's file, or raise unless it is ``.csv`` or ``.json``."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise InputError(f"cannot write {path}: the name must end in .csv or .json")
    return suffix


def write_solution(solution: Solution, path: PathLike) -> None:
    """Save a solution, with its numbers in the problem's original units.

    An existing file is replaced only once the new one is complete.

    Args:
        solution: The solution to save.
        path: A ``.json`` file holds all but the sample set, and :func:`read_solution` loads it.
            A ``.csv`` file has ``name,lower,upper,value`` for a spreadsheet, and any rules
            and costs.

    Raises:
        InputError: If ``solution`` is not a :class:`Solution`, the name has another ending, or
            the file cannot be written.

    Examples:
        >>> solution = issp.solve_exact(issp.Problem([2, 3], [4, 5], 6))
        >>> issp.write_solution(solution, "solution.json")
        >>> issp.read_solution("solution.json") == solution
        True
    """
    if not isinstance(solution, Solution):
        raise InputError(
            f"expected a Solution, not {type(solution).__name__}. Save a sample set with "
            "json.dump(sampleset.to_serializable(), file)"
        )
    if output_format(path) == ".json":
        write_json(solution_document(solution), path)
        return
    problem, items = solution.problem, Items.of(solution)
    table = {"name": list(map(_as_plain_text, items.names))}
    table |= columns(solution, items, range(len(items.names)))
    if "group" in table:
        table["group"] = list(map(_as_plain_text, table["group"]))
    if problem.rules or problem.costs:
        table["selected"] = ["yes" if solution.selected[row] else "no" for row in items.rows]
    text = io.StringIO()
    csv.writer(text).writerows([list(table), *zip(*table.values(), strict=True)])
    # Excel needs the byte-order mark to read anything but ASCII.
    codec = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(codec))


def _as_plain_text(name: str | int) -> str:
    """Return a name in a form that a spreadsheet will not run as a formula."""
    text = str(name)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS)
    shown = text if text.isprintable() else printable(text)
    return f"'{shown}" if is_formula else shown


def read_solution(path: PathLike) -> Solution:
    """Load what :func:`write_solution` saved as JSON, and check that it is feasible.

    The saved ``upper_bound`` and ``cost_bound`` are taken on trust, and are not proved again.

    Args:
        path: The file, or ``"-"`` for standard input.

    Returns:
        The solution with its problem, and with no sample set.

    Raises:
        InputError: If the file cannot be read, is damaged or is from a later release, or if its
            values are not feasible or do not match its total or cost.

    Examples:
        >>> issp.write_solution(issp.solve_exact(issp.Problem([2, 3], [4, 5], 6)), "solution.json")
        >>> issp.read_solution("solution.json").total
        6
    """
    with naming(path):
        document = read_json(path)
        fields = {"values": list, "history": list, "sampler": str | None, "selected": list | None}
        check_stamp(document, "solution", **fields)
        problem = make_problem(**problem_arguments(document.get("problem")))

        def steps(number: object) -> int:
            # Divide here: the problem's own conversion to steps refuses numbers as large as a total
            # may be.
            count, rest = EXACT.divmod(to_number(number, "a value or total"), problem.step)
            if rest:
                raise InputError(f"{number} is no multiple of the step {problem.step:f}")
            return int(count)

        try:
            history = [
                Progress(float(seconds), int(calls), steps(total), steps(bound))
                for seconds, calls, total, bound in document["history"]
            ]
        except (TypeError, ValueError, OverflowError):
            raise InputError("the solution's history is damaged") from None
        solution = Solution(
            problem,
            tuple(map(steps, document["values"])),
            steps(document.get("upper_bound")),
            document.get("found_by"),
            document.get("sampler"),
            document.get("sampler_calls"),
            history=tuple(history),
            cost_bound=document.get("cost_bound"),
            selected=document.get("selected") or (),
        )
        claims = steps(document.get("total")), document.get("cost"), document.get("optimal")
        if claims != (solution.total, solution.cost, solution.optimal):
            raise InputError("its total, cost or claim to be optimal does not match its values")
        return solution
