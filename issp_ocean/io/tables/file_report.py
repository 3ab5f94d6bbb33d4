"""Report what was read from a file, and what was not."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from issp_ocean.common.exported import exported
from issp_ocean.common.text import plural

_MAX_LISTED = 6  # line numbers for one reason; the rest are counted, to keep the note short


@exported
@dataclass(frozen=True)
class FileReport:
    r"""A report says how :func:`read_problem` understood a file. ``str`` gives it in one line.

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
        remarks: Choices that were made in reading, such as which side is positive.
        ignored: Every other column that was not used: its title, or else its number from 1.

    Examples:
        >>> _ = Path("units.csv").write_text("name,min,max\nA,1,4\n# spare\nB,2,3\n")
        >>> reports = []
        >>> _ = issp.read_problem("units.csv", 6, report=reports.append)
        >>> reports[0].rows, reports[0].skipped
        (2, {3: 'a comment'})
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
    remarks: tuple[str, ...] = ()
    ignored: tuple[str | int, ...] = ()

    def __str__(self) -> str:
        parts = [
            self._rows(),
            *self._columns(),
            f"step {self.step:f}",
            *self._skips(),
            *self.remarks,
        ]
        if self.hidden:
            parts.append(f"included {self._lines(list(self.hidden))}, which the workbook hides")
        parts += [f"{title!r} is not used (see {option})" for title, option in self.unused.items()]
        if self.ignored:
            verb = "is" if len(self.ignored) == 1 else "are"
            parts.append(f"{', '.join(map(_column_name, self.ignored))} {verb} not used")
        return "; ".join(parts)

    def _rows(self) -> str:
        text = f"read {self.rows:,} {plural('row', self.rows)}"
        if self.sheet is not None:
            text += f" of sheet {self.sheet!r}"
        if self.row_word == "line":
            text += f", header on line {self.header_line}" if self.header_line else ", no header"
        return text

    def _columns(self) -> list[str]:
        columns = dict(self.columns)
        if "lower" in columns and columns["lower"] == columns["upper"]:
            columns = {"amount": columns.pop("lower")} | columns
            del columns["upper"]
        named = [f"{role} from {_column_name(column)}" for role, column in columns.items()]
        return [", ".join(named)] if named else []

    def _skips(self) -> list[str]:
        by_reason = defaultdict(list)
        for line, reason in sorted(self.skipped.items()):
            by_reason[reason].append(line)
        return [f"skipped {self._lines(lines)} ({reason})" for reason, lines in by_reason.items()]

    def _lines(self, lines: list[int]) -> str:
        text = f"{plural(self.row_word, len(lines))} {', '.join(map(str, lines[:_MAX_LISTED]))}"
        left_out = len(lines) - _MAX_LISTED
        return f"{text} and {left_out:,} more" if left_out > 0 else text


def _column_name(column: str | int) -> str:
    return f"column {column}" if isinstance(column, int) else repr(column)
