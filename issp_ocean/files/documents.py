"""Our own files for problems and solutions."""

import csv
import io
from decimal import Decimal
from pathlib import Path
from typing import Any

from issp_ocean.errors import InputError
from issp_ocean.files.disk import PathLike, atomic_write, naming
from issp_ocean.files.json_text import check_stamp, read_json, stamp, write_json
from issp_ocean.problem import Problem
from issp_ocean.problem.decimals import count_steps, plain, to_decimal
from issp_ocean.solution import Progress, Solution
from issp_ocean.text import printable

_FORMULA_STARTS = tuple("=+-@")


def problem_document(problem: Problem) -> dict[str, Any]:
    return stamp("problem") | {
        "lower": _in_units(problem, problem.lower.tolist()),
        "upper": _in_units(problem, problem.upper.tolist()),
        "target": problem.in_units(problem.target),
        "names": problem.names,
        "step": problem.step,
        "rounded": problem.rounded,
        "prefix": problem.prefix,
    }


def _in_units(problem: Problem, counts: list[int]) -> list[Any]:
    return counts if problem.step == 1 else list(map(problem.in_units, counts))


def check_problem_document(document: Any) -> None:
    number = int | Decimal
    fields = {"lower": list, "upper": list, "target": number, "step": number, "names": list | None}
    check_stamp(document, "problem", **fields, rounded=bool, prefix=str)


def problem_from_document(document: Any) -> Problem:
    check_problem_document(document)
    fields = {
        key: document.get(key) for key in ("lower", "upper", "target", "names", "step", "prefix")
    }
    problem = Problem(**fields)
    return problem._replace(rounded=problem.rounded or document["rounded"])


def solution_document(solution: Solution) -> dict[str, Any]:
    units = solution.problem.in_units
    return stamp("solution") | {
        "total": units(solution.total),
        "upper_bound": units(solution.upper_bound),
        "optimal": solution.optimal,
        "found_by": solution.found_by,
        "sampler": solution.sampler,
        "sampler_calls": solution.sampler_calls,
        "values": solution.amounts,
        "history": [[*p[:2], units(p.total), units(p.upper_bound)] for p in solution.history],
        "problem": problem_document(solution.problem),
    }


def write_problem(problem: Problem, path: PathLike) -> None:
    """Save a problem as versioned JSON, atomically. :func:`read_problem` loads it.

    Examples:
        >>> problem = issp.Problem([2, 3], [4, 5], 6)
        >>> issp.write_problem(problem, "problem.json")
        >>> issp.read_problem("problem.json") == problem
        True
    """
    write_json(problem_document(problem), path)


def output_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise InputError(f"cannot write {path}: the name must end in .csv or .json")
    return suffix


def write_solution(solution: Solution, path: PathLike) -> None:
    """Save a solution in the original units, atomically.

    Args:
        solution: The solution.
        path: A ``.json`` file holds all but the sample set, and :func:`read_solution` loads it.
            A ``.csv`` file has ``name,lower,upper,value`` for a spreadsheet.

    Examples:
        >>> solution = issp.solve_exact(issp.Problem([2, 3], [4, 5], 6))
        >>> issp.write_solution(solution, "solution.json")
        >>> issp.read_solution("solution.json") == solution
        True
    """
    if output_format(path) == ".json":
        write_json(solution_document(solution), path)
        return
    problem = solution.problem
    names = map(_inert, problem.names or range(len(problem)))
    columns = problem.lower.tolist(), problem.upper.tolist(), list(solution.values)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name", "lower", "upper", "value"])
    writer.writerows(zip(names, *(map(plain, _in_units(problem, c)) for c in columns), strict=True))
    # Excel needs the byte-order mark to read anything but ASCII.
    codec = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(codec))


def _inert(name: str | int) -> str:
    """A name that a spreadsheet will not run as a formula."""
    text = str(name)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS)
    return "'" * is_formula + (text if text.isprintable() else printable(text))


def read_solution(path: PathLike) -> Solution:
    """Load what :func:`write_solution` saved as JSON, and check that it is feasible.

    The bound is taken on trust.
    """
    with naming(path):
        document = read_json(path)
        fields = {"values": list, "history": list, "sampler": str | None}
        check_stamp(document, "solution", **fields)
        problem = problem_from_document(document.get("problem"))

        def steps(number: object) -> int:
            try:
                count, rounded = count_steps(to_decimal(number), problem.step, round_up=False)
            except InputError as error:
                raise InputError(f"a value or total {error}") from None
            if rounded:
                raise InputError(f"{number} is no multiple of the step {problem.step:f}")
            return count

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
        )
        if (steps(document.get("total")), document.get("optimal")) != (
            solution.total,
            solution.optimal,
        ):
            raise InputError("its total or its claim to be optimal does not match its values")
        return solution
