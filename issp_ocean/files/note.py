"""What was read from a file, and what was not."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

_MAX_LISTED = 6


@dataclass(frozen=True)
class FileReport:
    """How :func:`read_problem` understood a file. ``str`` gives it in one line.

    Attributes:
        rows: How many intervals were read.
        step: The problem's step.
        sheet: The workbook's sheet, or the key of the table in JSON.
        header_line: The line of the titles, if there is one.
        columns: The column of each field that was read: its title, or else its number from 1.
        skipped: Why each line was left out. Empty lines are not listed.
        unused: Columns that look like rules or costs, and the option that would use each.
        hidden: Rows that the workbook hides. They were read like any other.
        row_word: What the file's rows are called: ``line``, or ``item`` in JSON.
    """

    rows: int = 0
    step: Decimal = Decimal(1)
    sheet: str | None = None
    header_line: int | None = None
    columns: dict[str, str | int] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)
    unused: dict[str, str] = field(default_factory=dict)
    hidden: tuple[int, ...] = ()
    row_word: str = "line"

    def __str__(self) -> str:
        sheet = "" if self.sheet is None else f" of sheet {self.sheet!r}"
        parts = [f"read {self.rows:,} row{'s' * (self.rows != 1)}{sheet}"]
        if self.row_word == "line":
            parts[0] += (
                f", header on line {self.header_line}" if self.header_line else ", no header"
            )
        columns = dict(self.columns)
        if columns and columns["lower"] == columns["upper"]:
            columns = {"amount": columns.pop("lower")} | columns
            del columns["upper"]
        if columns:
            named = (
                f"{role} from {'column ' * isinstance(x, int)}{x!r}" for role, x in columns.items()
            )
            parts.append(", ".join(named))
        parts.append(f"step {self.step:f}")
        by_reason = defaultdict(list)
        for line, reason in sorted(self.skipped.items()):
            by_reason[reason].append(line)
        parts += [f"skipped {self._lines(lines)} ({reason})" for reason, lines in by_reason.items()]
        if self.hidden:
            parts.append(f"included {self._lines(list(self.hidden))}, which the workbook hides")
        parts += [f"{title!r} is not used (see {option})" for title, option in self.unused.items()]
        return "; ".join(parts)

    def _lines(self, lines: list[int]) -> str:
        more = f" and {len(lines) - _MAX_LISTED:,} more" * (len(lines) > _MAX_LISTED)
        listed = ", ".join(map(str, lines[:_MAX_LISTED]))
        return f"{self.row_word}{'s' * (len(lines) > 1)} {listed}{more}"
