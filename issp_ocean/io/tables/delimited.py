"""Split delimited text, such as CSV, into rows, and work out its delimiter."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

from issp_ocean.common.disk import check_count
from issp_ocean.errors import InputError
from issp_ocean.io.tables.cells import count_if, is_number, texts_of
from issp_ocean.io.tables.layout import Row, find_header, head_of, is_comment
from issp_ocean.io.tables.options import TableOptions
from issp_ocean.io.tables.rows import FOOTER
from issp_ocean.io.tables.titles import CURRENCY

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_ALIGNED = "  "  # columns lined up with two spaces or more, which may hold single spaces
_SINGLE_COLUMN = "\0"  # a delimiter that splits nothing, since text never holds it
_FENCE = re.compile(r"^ *(?:`{3,}|~{3,}) *\w* *$", re.MULTILINE)  # around a table in Markdown
_LONGEST_LINE = 100_000  # it stays below the csv module's limit for one cell
_SPARE_LINES = 1000  # for titles and notes, beyond the limit on intervals
# The delimiter is found from this many characters. More would take longer for each candidate.
_SAMPLE_SIZE = 2**18
_CANDIDATES = "\t", ";", "|", ",", _ALIGNED, " "  # those least likely inside a cell come first


def read_rows(text: str, options: TableOptions, has_decimals: bool) -> tuple[Iterator[Row], str]:
    """Return the text's rows, and the delimiter that split them.

    The delimiter is the one that the user gave, or that a ``sep=`` line names, or else is worked
    out from the text. ``has_decimals`` says that the target or the step has decimals, so ``18,19``
    may be one number.
    """
    check_count(text.count("\n"), "lines", spare=_SPARE_LINES)
    _refuse_long_lines(text)
    if "```" in text or "~~~" in text:
        text = _FENCE.sub("", text)
    if options.skip_rows:  # as empty lines, so that the others keep their numbers
        if options.skip_rows >= text.rstrip().count("\n") + 1:
            raise InputError(f"has nothing left after --skip-rows {options.skip_rows}")
        text = "\n" * options.skip_rows + text.split("\n", options.skip_rows)[-1]
    delimiter = options.delimiter and _NAMED.get(options.delimiter, options.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise InputError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _find_delimiter(text[:_SAMPLE_SIZE], options, has_decimals)
    return _split(text, delimiter, options), delimiter


def _refuse_long_lines(text: str) -> None:
    start = 0
    while len(text) - start > _LONGEST_LINE:
        if (end := text.rfind("\n", start, start + _LONGEST_LINE + 1)) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"line {line} is longer than {_LONGEST_LINE:,} characters")
        start = end + 1


def _split(text: str, delimiter: str, options: TableOptions) -> Iterator[Row]:
    """Yield each row with its line number, and raise for a quote that is left open."""
    if delimiter == _ALIGNED:
        delimiter = "\x1f"  # ASCII's unit separator, as the csv module needs a single character
        text = re.sub(r"[ \t]{2,}|\t", delimiter, re.sub(r"(?m)^[ \t]+", "", text))
    elif delimiter == " ":
        text = text.replace("\t", " ")
    if '"' in text:  # a stray quote in a comment must not swallow the lines after it
        text = re.sub(r"(?m)^(?:#|//).*", lambda line: _without_stray_quote(line[0]), text)
    text += "\n\n"  # only a quote that is never closed takes in this empty line
    past_end = text.count("\n")
    lines, line = io.StringIO(text), 1
    while True:
        reader, first = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), line
        with contextlib.suppress(csv.Error):  # an open quote has made a cell too long
            for cells in reader:
                end = first + reader.line_num
                if end > line + 1 and (end > past_end or _holds_rows(cells, delimiter)):
                    break
                yield line, cells
                line = end
            else:
                return
        if line not in options.skip_lines:
            advice = f"close it, or give {options.also_skipping(line)}"
            raise InputError(
                f"line {line}: a quote is left open, and takes in the next rows; {advice}"
            )
        # The user skips the line with the open quote, so start again just below it.
        yield line, []
        lines, line = io.StringIO("".join(text.split("\n", line)[line:])), line + 1


def _without_stray_quote(line: str) -> str:
    """Return the line without its quotes if they do not pair up, and otherwise unchanged."""
    return line.replace('"', "") if line.count('"') % 2 else line


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell that spans lines holds whole rows, as after a quote left open."""
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(count_if(is_number, parts) >= min(2, len(cells)) for parts in inner)


def _head(text: str, delimiter: str, options: TableOptions) -> list[Row]:
    """Return the first rows that are not empty, as this delimiter would split them."""
    rows: list[Row] = []
    kept = (row for row in _split(text, delimiter, options) if row[0] not in options.skip_lines)
    with contextlib.suppress(InputError):  # if this is the delimiter, the full reading says so
        rows.extend(head_of(kept))
    return rows


def _is_note(cells: Sequence[str]) -> bool:
    """Return whether a row is a comment, or a footer such as "Source: ..."."""
    return is_comment(cells) or bool(FOOTER.match(cells[0]))


def _find_delimiter(text: str, options: TableOptions, has_decimals: bool) -> str:
    """Return the delimiter that reveals a header, or else that splits the most rows."""
    heads = {}
    for delimiter in _CANDIDATES:
        heads[delimiter] = _head(text, delimiter, options)
        # Words in a cell, such as "Ticket amount", are no header if another delimiter fits better.
        is_outdone = delimiter in (" ", _ALIGNED) and (
            max(map(_rows_with_numbers, heads.values())) > _rows_with_numbers(heads[delimiter])
        )
        if not is_outdone and _has_a_header(heads[delimiter], delimiter, options):
            return delimiter

    single = _head(text, _SINGLE_COLUMN, options)
    lines = [(n, cells[0].strip()) for n, cells in single if not _is_note(cells)]
    body = list(itertools.dropwhile(lambda row: not is_number(row[1]), lines))
    is_mostly_preamble = 3 * len(body) < len(lines)
    if body and all(is_number(cell) for _, cell in body) and not is_mostly_preamble:
        title = lines[-len(body) - 1][1] if len(body) < len(lines) else ""
        return _single_or_pairs(body, title, options, has_decimals)

    counts = {delimiter: _rows_with_numbers(head) for delimiter, head in heads.items()}
    best = max(counts, key=counts.__getitem__)
    # Spaces also occur inside names and amounts. So a space is the delimiter only if the rows that
    # it splits are more than half as many as the lines from the first lone number on.
    needed = len(body) / 2 if best.isspace() else 0
    return best if counts[best] > needed else _SINGLE_COLUMN


def _has_a_header(head: list[Row], delimiter: str, options: TableOptions) -> bool:
    """Return whether this delimiter gives a header of at least two titles."""
    header = find_header(head, options)
    if header is None or len(texts_of(head[header][1])) < 2:
        return False
    below = [cells for _, cells in head[header + 1 :] if not _is_note(cells)]
    if delimiter not in (" ", _ALIGNED) or not below:
        return True
    # A title such as "min to max" splits at spaces too, but the rows under it do not.
    # Nor are "Amount EUR" and "5 EUR" two columns.
    is_money = all(is_number(" ".join(x)) and not all(map(is_number, x)) for x in below)
    return _rows_with_numbers(head[header + 1 :]) > 0 and not is_money


def _rows_with_numbers(rows: list[Row]) -> int:
    """Count the rows that were split into several cells, of which one is a number."""
    split = (cells for _, cells in rows if len(cells) > 1 and not _is_note(cells))
    return len([cells for cells in split if any(map(is_number, cells))])


def _single_or_pairs(
    body: list[tuple[int, str]], title: str, options: TableOptions, has_decimals: bool
) -> str:
    """Return the delimiter of a file whose every line could be a single number.

    Lines such as ``18,19`` and ``100 200`` could also be pairs. ``body`` has each line's number and
    text, and ``title`` is the line above them, if any.
    """
    for delimiter in ", ":
        if all(_may_be_a_pair(cell, delimiter) for _, cell in body):
            return _pair_delimiter(body, delimiter, title, options, has_decimals)
    several = r"\d+( \d+)+" if title else r"\d+( \d+)+|\d+(,\d+){2,}"
    for line, cell in body:
        if not options.decimal and re.fullmatch(several, cell):
            raise InputError(
                f"line {line}: {cell!r:.60} could be one number or several. Give --decimal '.' if "
                "it is one. Otherwise put each on a line of its own, "
                f"or give {options.also_skipping(line)}"
            )
    return _SINGLE_COLUMN


def _may_be_a_pair(cell: str, delimiter: str) -> bool:
    # A currency, a bracket, a side or a dash for no cents belongs to one number.
    return cell.count(delimiter) == 1 and not re.search(rf"{CURRENCY}|[(]|[CDSH]|[.,]-", cell, re.I)


def _pair_delimiter(
    body: list[tuple[int, str]],
    delimiter: str,
    title: str,
    options: TableOptions,
    has_decimals: bool,
) -> str:
    """Return the delimiter if each line is two numbers, or ``_SINGLE_COLUMN`` if it is one.

    If the lines could be either, this raises an error that names the options that settle it.
    """
    has_two_titles = delimiter == "," and title.count(",") == 1 and not options.decimal
    if has_two_titles or all(cell.endswith(delimiter) for _, cell in body):
        return delimiter
    if options.decimal and (delimiter == " " or options.decimal == ","):
        return _SINGLE_COLUMN
    thousands = rf"[1-9]\d?\d?{delimiter}\d{{3}}\b"
    may_be_thousands = all(re.match(thousands, cell) for _, cell in body)
    if options.decimal:
        return _SINGLE_COLUMN if may_be_thousands else delimiter
    if not (may_be_thousands or has_decimals or title):
        return delimiter
    line, cell = body[0]
    raise InputError(
        f"line {line}: {cell!r} could be one number or two. Give --delimiter '{delimiter}' for "
        "a lower and an upper, --decimal ',' for a fraction, or --decimal '.' for thousands"
    )
