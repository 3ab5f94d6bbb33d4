"""Define the command's arguments and help. To keep ``--help`` quick, import nothing slow here."""

import argparse
import enum
import json
from collections.abc import Sequence
from typing import Any, NoReturn

from issp_ocean.common.text import say
from issp_ocean.errors import InputError
from issp_ocean.models.options import FORMULATIONS
from issp_ocean.polynomials.encodings import ENCODING_NAMES
from issp_ocean.polynomials.ranges import RANGE_PENALTIES

_USAGES = {
    "solve": "FILE --target T",
    "build": "FILE --target T -o MODEL",
    "decode": "FILE SAMPLES --target T",
    "submit": "FILE --target T --sampler NAME",
    "fetch": "JOB",
}
_EXAMPLES = {
    "solve": """\
  issp-ocean solve units.csv --target 100
  issp-ocean solve fleet.xlsx --target 20478.9 --output plan.csv --plot plan.png
  issp-ocean solve ledger.csv --target 374.25 --tolerance 0 --fewest --alternatives 5
  issp-ocean solve units.csv --target 100 --sampler qpu --param num_reads=200 --dry-run
""",
    "build": "  issp-ocean build units.csv --target 100 --formulation qubo --output model.bqm\n",
    "decode": "  issp-ocean decode units.csv samples.json --target 100\n",
    "submit": "  issp-ocean submit units.csv --target 100 --sampler hybrid --job job.json\n",
    "fetch": "  issp-ocean fetch job.json --wait 60\n",
}
_EXIT_CODES = """
exit codes:
  0 done   1 the sampler or Leap failed, or no sample was feasible   2 bad input
  3 the job is still pending   4 no solution   130 interrupted   141 the output pipe was closed
"""
_COLUMNS = {
    "amount": "each item's one value, for a plain subset sum",
    "lower": "the least value of each interval",
    "upper": "the greatest value of each interval",
    "name": "what to call each interval",
    "debit": "amounts on one side of an account",
    "credit": "amounts on the other side",
    "sign": "which side each amount is on, or none",
    "required": "yes for each interval that must be selected",
    "group": "select at most one of those with the same label",
    "fixed-cost": "the cost of selecting each interval",
    "unit-cost": "the cost of each unit of its value",
    "lot": "take only multiples of this, from lower to upper",
    "lot-cost": "the cost of each such lot",
}
_LEAP = ["qpu", "hybrid", "hybrid-cqm", "hybrid-nl"]
_FORMULATIONS = [name for name in FORMULATIONS if name != "quadratized_hubo"]


class ExitCode(enum.IntEnum):
    """The command's exit code says how it ended."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    PENDING = 3
    NO_SOLUTION = 4
    INTERRUPTED = 130  # a shell's code for SIGINT
    PIPE_CLOSED = 141  # and for SIGPIPE


class _Store(argparse.Action):
    """This action stores an option's value, with a note if that replaces an earlier one."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not self.default and earlier != value:
            _note_repeat(flag, earlier, value)
        setattr(namespace, self.dest, value)


class _AddParameter(argparse.Action):
    """This action adds a key and its value to a dict, with a note if that replaces a value."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, pair: Any, flag: str | None = None
    ) -> None:
        (key, value), given = pair, getattr(namespace, self.dest)
        if key in given and given[key] != value:
            _note_repeat(f"{flag} {key}", json.dumps(given[key]), json.dumps(value))
        setattr(namespace, self.dest, given | {key: value})


def _note_repeat(option: str | None, earlier: object, later: object) -> None:
    say("note", f"{option} is given more than once, so {later} replaces {earlier}")


class _Parser(argparse.ArgumentParser):
    """This parser raises :class:`InputError` for bad arguments, and accepts no abbreviations."""

    def __init__(self, **settings: Any) -> None:
        # Abbreviations would stop working whenever an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**settings, formatter_class=formatter, allow_abbrev=False)
        self.register("action", None, _Store)  # for every option that names no other action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    """This action prints the version, which is slow to look up and so is not known in advance."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print(f"issp-ocean {version('issp-ocean')}")
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the ``issp-ocean`` command and its five subcommands."""
    parser = _Parser(
        prog="issp-ocean",
        description="Take 0 or a number from each interval, for the largest sum up to a target.",
        epilog=f"examples:\n{''.join(_EXAMPLES.values())}{_EXIT_CODES}",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        epilog = f"examples:\n{_EXAMPLES[name]}{_EXIT_CODES}"
        usage = f"issp-ocean {name} {_USAGES[name]} [options]"
        return commands.add_parser(
            name,
            help=summary,
            description=summary,
            usage=usage,
            epilog=epilog,
            prog=f"issp-ocean {name}",
        )

    solve = command("solve", "solve a problem file")
    _add_input(solve)
    _add_model(solve, _FORMULATIONS)
    add = _add_sampler(solve, ["neal", "tabu", *_LEAP])
    add("--max-seconds", type=float, metavar="S", help="start no call after this long")
    add("--max-calls", type=int, metavar="N", help="call the sampler at most this often")
    add("--max-gap", type=float, metavar="F", help="stop within this fraction of the best")
    exact = solve.add_argument_group("exact solver").add_mutually_exclusive_group()
    exact.add_argument("--exact", action="store_true", help="solve with it, and no sampler")
    exact.add_argument("--check", action="store_true", help="report the sampler's gap to it")
    exact.add_argument(
        "--alternatives", type=int, metavar="N", help="list the N best answers with it"
    )
    _add_output(solve)

    build = command("build", "write a problem's model to a file")
    _add_input(build)
    add = _add_model(build, list(FORMULATIONS))
    add("--centre", type=int, metavar="C", help="where the range penalty is lowest, in steps")
    add("--at-least", type=int, metavar="C", help="the window's start, in steps")
    add("--at-most", type=int, metavar="C", help="the window's end, in steps")
    add("--max-terms", type=int, metavar="N", help="the size limit")
    add("--max-variables", type=int, metavar="N", help="the size of a lattice model")
    add("--seed", type=int, metavar="N", help="for another basis of a lattice model")
    add("-o", "--output", required=True, metavar="FILE", help=".bqm, .cqm, .nl, .lp or .json")

    decode = command("decode", "show the best answer in a saved sample set")
    _add_input(decode)
    decode.add_argument("samples", metavar="SAMPLES", help="JSON of SampleSet.to_serializable()")
    decode.add_argument("--repair", action="store_true", help="give each selection its best values")
    _add_output(decode)

    submit = command("submit", "send one model to Leap and write a job file")
    _add_input(submit)
    _add_model(submit, _FORMULATIONS)
    add = _add_sampler(submit, _LEAP)
    add("--job", "-o", "--output", default="job.json", metavar="FILE", help="default: job.json")

    fetch = command("fetch", "retrieve and show a submitted job's answer")
    fetch.add_argument("job", metavar="JOB", help="the file that submit wrote")
    fetch.add_argument("--wait", type=float, default=10, metavar="S", help="default: 10 seconds")
    fetch.add_argument("--profile", help="the profile in dwave.conf")
    _add_output(fetch)
    return parser


def with_joined_amounts(arguments: Sequence[str]) -> list[str]:
    """Join ``--target`` to its value, so that argparse does not read ``-$4.50`` as an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-1:] == ["--target"] and not argument.startswith("--"):
            argument = f"{joined.pop()}={argument}"
        joined.append(argument)
    return joined


def _add_input(parser: argparse.ArgumentParser) -> None:
    """Add the problem's file, and the options for its rules and for reading it."""
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, JSON or xlsx; - is standard input")
    add = parser.add_argument_group("problem").add_argument
    add("--target", metavar="T", help="what the values should add up to")
    add("--step", default="auto", metavar="UNIT", help="default: the finest decimal place")
    add("--prefix", help="the start of the variable labels (default: issp)")

    add = parser.add_argument_group("rules").add_argument
    senses = ["at-most", "at-least", "nearest"]
    add(
        "--sense",
        choices=senses,
        type=_hyphenated,
        help="where the total may be (default: at-most the target)",
    )
    add("--tolerance", metavar="D", help="how far off the total may be; with any, only cost counts")
    add("--min-count", type=int, metavar="N", help="select at least this many intervals")
    add("--max-count", type=int, metavar="N", help="select at most this many")
    add("--fewest", action="store_true", help="select as few as possible")

    add = parser.add_argument_group("columns, by title or by number from 1").add_argument
    for field, meaning in _COLUMNS.items():
        add(f"--{field}-column", metavar="COL", help=meaning)

    add = parser.add_argument_group("reading the file, where it cannot be worked out").add_argument
    add("--encoding", metavar="NAME", help="the character encoding, such as cp1251")
    add("--delimiter", metavar="CHAR", help="one character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the key of a table in JSON")
    add("--header", choices=["yes", "no"], help="whether the first row holds titles")
    add("--skip-rows", type=int, default=0, metavar="N", help="leave out the first N lines")
    add("--skip-lines", metavar="LINES", help="leave out these lines, such as 4,7-9")
    add("--total-row", choices=["skip", "keep"], help="for rows that look like totals")
    add("--balance-rows", choices=["skip", "keep"], help="for rows such as an opening balance")
    add("--hash-rows", choices=["skip", "keep"], help="for rows with numbers that start with #")
    add("--blank-rows", choices=["skip"], help="for rows with no amount")
    add("--blank-costs", choices=["zero"], help="for costs that are left blank")
    add("--extra-cells", choices=["ignore"], help="for cells past the table's edge")
    add("--positive", metavar="SIDE", help="debit or credit, or words of the sign column")
    add("--currency", metavar="CODE", help="read only the rows in this currency")
    add("--units", choices=["ignore"], help="for units or currencies that differ")
    add("--round-to", type=int, metavar="N", help="round the bounds to N decimal places")


def _add_model(parser: argparse.ArgumentParser, formulations: list[str]) -> Any:
    """Add the options for the model, and return the function that adds more to their group."""
    add = parser.add_argument_group("model").add_argument
    add(
        "--formulation",
        choices=formulations,
        type=_underscored,
        help="default: window, or the sampler's own",
    )
    add(
        "--integer-encoding",
        type=_underscored,
        choices=ENCODING_NAMES,
        default="binary",
        help="default: binary",
    )
    add("--cap", type=int, metavar="N", help="the largest weight of the bounded encoding")
    add(
        "--range-penalty",
        choices=RANGE_PENALTIES,
        default="square",
        help="default: square; with costs, an annealer needs priced",
    )
    add("--penalty", type=float, metavar="P", help="the penalty weight (default: derived)")
    add("--link-penalty", type=float, metavar="P", help="the weight of links, if it differs")
    return add


def _add_sampler(parser: argparse.ArgumentParser, samplers: list[str]) -> Any:
    """Add the options for the sampler, and return the function that adds more to their group."""
    add = parser.add_argument_group("sampler").add_argument
    if "neal" in samplers:
        add("--sampler", choices=samplers, help="default: neal")
    else:
        add("--sampler", choices=samplers, required=True)
    add(
        "--param",
        type=_parameter,
        action=_AddParameter,
        default={},
        metavar="KEY=VALUE",
        help="a sampler parameter; the value is JSON or text",
    )
    add("--profile", help="the profile in dwave.conf")
    add("--seed", type=int, metavar="N", help="the same seed gives the same result")
    add("--max-variables", type=int, metavar="N", help="the largest model to give the sampler")
    add("--dry-run", action="store_true", help="show what would be sent, and send nothing")
    return add


def _add_output(parser: argparse.ArgumentParser) -> None:
    """Add the options for showing and saving a solution."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the solution as JSON")
    add("--all", action="store_true", help="print every chosen interval, however many")
    add("-o", "--output", metavar="FILE", help="also write it to a .csv or .json file")
    add("--plot", metavar="FILE", help="also draw it, in a .png, .svg or .pdf file")


def _parameter(text: str) -> tuple[str, Any]:
    """Parse ``KEY=VALUE``, reading the value as JSON if it can be, and otherwise as text."""
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    try:
        return key, json.loads({"True": "true", "False": "false", "None": "null"}.get(value, value))
    except (ValueError, RecursionError):
        return key, value


def _hyphenated(choice: str) -> str:
    """Return a choice with hyphens, so that it may also be spelt as in Python."""
    return choice.replace("_", "-")


def _underscored(choice: str) -> str:
    """Return a choice with underscores, so that it may also be spelt with hyphens."""
    return choice.replace("-", "_")
