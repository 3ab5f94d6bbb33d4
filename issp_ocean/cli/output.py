"""Print a solution, and write the files that the user asked for."""

import argparse
import os
from typing import Any

from issp_ocean.common.decimals import plain
from issp_ocean.common.disk import check_writable
from issp_ocean.errors import InputError
from issp_ocean.io.documents import output_format, solution_document, write_solution
from issp_ocean.io.json_text import dump_json
from issp_ocean.problem.plot import picture_format, plot_solution
from issp_ocean.problem.solution import Solution, bounds_in_words


def check_outputs(args: argparse.Namespace) -> None:
    """Raise now if an output file could not be written later, or would overwrite an input."""
    given = vars(args)
    inputs = [given.get(name) for name in ("file", "samples")]
    inputs.append(args.job if args.command == "fetch" else None)
    for path in filter(None, [given.get("output"), given.get("plot")]):
        check_writable(path)
        if any(x and os.path.realpath(x) == os.path.realpath(path) for x in inputs):
            raise InputError(f"cannot write {path}: it is an input of this command")
    if given.get("output") and args.command != "build":
        output_format(args.output)
    if given.get("plot"):
        picture_format(args.plot)


def show(solution: Solution, args: argparse.Namespace, exact: Solution | None = None) -> None:
    """Print a solution, with the ``exact`` solver's if it was checked, and write its files.

    The files are written even if the output pipe is closed.
    """
    try:
        if args.json:
            check = {} if exact is None else {"check": _check_fields(solution, exact)}
            print(dump_json(solution_document(solution) | check))
        else:
            print(solution.table(None) if args.all else solution)
            if exact is not None:
                print(_check_line(solution, exact))
    finally:
        _write_files(solution, args)


def show_alternatives(
    listed: list[Solution], beyond: list[Solution], is_known: bool, args: argparse.Namespace
) -> None:
    """Print the best answers and whether there are more, and write the first to any output files.

    Args:
        listed: The answers to print, best first.
        beyond: Any further answer that was found.
        is_known: Whether the search ran far enough to tell if there are more.
        args: The command's arguments.
    """
    is_all = is_known and not beyond
    # Answers come best first, so after a worse one there is none as good.
    has_every_best = is_all or not (listed + beyond)[-1].optimal
    try:
        if args.json:
            claims = {"complete": is_all, "best_complete": has_every_best}
            print(dump_json({"alternatives": list(map(solution_document, listed))} | claims))
            return
        for number, solution in enumerate(listed, 1):
            # Drop the table's last line, on whether it is proven optimal. The heading says that.
            table = (solution.table(None) if args.all else solution.table()).rpartition("\n")[0]
            print(f"Answer {number}, {'a best' if solution.optimal else 'a worse'} one:\n{table}\n")
        ending = "There are more answers." if beyond else "It stopped early, so there may be more."
        print("That is all: there is no other answer." if is_all else ending)
        count = len([solution for solution in listed if solution.optimal])
        if len(listed + beyond) > 1:
            print(_ties_line(count, has_every_best, bool(beyond)))
    finally:
        _write_files(listed[0], args)


def _ties_line(count: int, has_every_best: bool, has_more: bool) -> str:
    """Return a sentence on whether the best answer is unique, if ``count`` best ones are shown."""
    if has_every_best and count == 1:
        return "The best answer is unique: no other is as good as answer 1."
    if has_every_best:
        return f"The first {count} answers tie for the best, and no other is as good."
    if not has_more:
        return "The answers shown tie for the best, and more may."
    shown = "The answer shown ties" if count == 1 else "The answers shown tie"
    return f"{shown} for the best with at least one more. Raise --alternatives to see others."


def _write_files(solution: Solution, args: argparse.Namespace) -> None:
    if args.output:
        write_solution(solution, args.output)
    if args.plot:
        plot_solution(solution, args.plot)


def _check_fields(solution: Solution, exact: Solution) -> dict[str, Any]:
    """Return the comparison with the exact solver's answer, for ``--check --json``."""
    units, distance = solution.problem.in_units, solution.problem.distance
    fields: dict[str, Any] = {
        "total": units(exact.total),
        "upper_bound": units(exact.upper_bound),
        "optimal": exact.optimal,
        "gap": units(distance.steps_between(solution.total, exact.total)),
    }
    if exact.cost is not None:
        fields |= {"cost": exact.cost, "cost_bound": exact.cost_bound}
    return fields


def _check_line(solution: Solution, exact: Solution) -> str:
    """Return the comparison with the exact solver's answer as a sentence."""
    fields = {name: plain(value) for name, value in _check_fields(solution, exact).items()}
    total, gap = fields["total"], fields["gap"]
    if exact.cost is not None:
        total += f" at a cost of {fields['cost']}"
    if not exact.optimal:
        bounds = bounds_in_words(exact)
        return f"Exact check, unfinished: it found {total}, a gap of {gap}, and {bounds}."
    if exact.cost is not None:
        return f"Exact check: the best answer is {total}."
    return f"Exact check: the optimum is {total}, so the gap is {gap}."
