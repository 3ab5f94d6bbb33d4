"""Rows from delimited text."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

from issp_ocean.errors import InputError
from issp_ocean.files.cells import is_number
from issp_ocean.files.disk import check_count
from issp_ocean.files.layout import HEAD_ROWS, Row, find_header, is_comment, texts_of
from issp_ocean.files.options import TableOptions
from issp_ocean.files.rows import FOOTER
from issp_ocean.files.titles import CURRENCY

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_ALIGNED = "  "  # columns lined up with two spaces or more, which may hold single spaces
_SINGLE_COLUMN = "\0"  # text never holds this
_LINE_BLOCK = 100_000
_CANDIDATES = "\t", ";", "|", ",", _ALIGNED, " "


def read_rows(text: str, options: TableOptions, has_decimals: bool) -> tuple[Iterator[Row], str]:
    """The rows, and the delimiter: the user's, that of a ``sep=`` line, or the evident one."""
    check_count(text.count("\n"), "lines", spare=1000)
    for start in range(0, len(text) - _LINE_BLOCK, _LINE_BLOCK):
        if text.find("\n", start, start + _LINE_BLOCK) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"line {line} is longer than {_LINE_BLOCK:,} characters")
    if options.skip_rows:  # as empty lines, so that the others keep their numbers
        if options.skip_rows >= text.rstrip().count("\n") + 1:
            raise InputError(f"has nothing left after --skip-rows {options.skip_rows}")
        text = "\n" * options.skip_rows + text.split("\n", options.skip_rows)[-1]
    delimiter = options.delimiter and _NAMED.get(options.delimiter, options.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise InputError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _find_delimiter(text[: 2**18], options, has_decimals)
    return _split(text, delimiter), delimiter


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == _ALIGNED:
        text, delimiter = re.sub(r"[ \t]{2,}|\t", "\x1f", re.sub(r"(?m)^[ \t]+", "", text)), "\x1f"
    elif delimiter == " ":
        text = text.replace("\t", " ")
    if '"' in text:  # a stray quote in a comment must not swallow the lines after it
        text = re.sub(r"(?m)^(?:#|//).*", lambda line: _without_stray_quote(line[0]), text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _check_long_row(line, cells, delimiter)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def _without_stray_quote(line: str) -> str:
    return line.replace('"', "") if line.count('"') % 2 else line


def _check_long_row(line: int, cells: list[str], delimiter: str) -> None:
    """A cell may span lines, but one that holds whole rows comes from a quote left open."""
    for cell in cells:
        for inner in cell.split("\n")[1:]:
            parts = inner.split(delimiter)
            if sum(map(is_number, parts)) >= min(2, len(cells)):
                raise InputError(f"line {line}: a quote is left open, and takes in the next rows")


def _head(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    try:
        filled = (row for row in _split(text, delimiter) if texts_of(row[1]))
        rows.extend(itertools.islice(filled, HEAD_ROWS))
    except InputError:
        pass  # if this is the delimiter, the full reading says so
    return rows


def _is_note(cells: Sequence[str]) -> bool:
    return is_comment(cells) or bool(FOOTER.match(cells[0]))


def _find_delimiter(text: str, options: TableOptions, has_decimals: bool) -> str:
    heads = {}
    for delimiter in _CANDIDATES:
        heads[delimiter] = head = _head(text, delimiter)
        header = find_header(head, options)
        if header is not None and len(texts_of(head[header][1])) > 1:
            below = [cells for _, cells in head[header + 1 :] if not _is_note(cells)]
            # A title such as "min to max" splits at spaces too, but the rows under it do not.
            # Nor are "Amount EUR" and "5 EUR" two columns.
            is_money = all(
                is_number(" ".join(cells)) and not all(map(is_number, cells)) for cells in below
            )
            has_numbers = any(len(x) > 1 and any(map(is_number, x)) for x in below) and not is_money
            if delimiter.strip() or not below or has_numbers:
                return delimiter

    single = _head(text, _SINGLE_COLUMN)
    lines = [(n, cells[0].strip()) for n, cells in single if not _is_note(cells)]
    body = list(itertools.dropwhile(lambda row: not is_number(row[1]), lines))
    if body and all(is_number(cell) for _, cell in body) and 3 * len(body) >= len(lines):
        title = lines[-len(body) - 1][1] if len(body) < len(lines) else ""
        return _single_or_pairs(body, title, options, has_decimals)

    def rows_with_numbers(delimiter: str) -> int:
        rows = (cells for _, cells in heads[delimiter] if not _is_note(cells))
        return sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)

    best = max(_CANDIDATES, key=rows_with_numbers)
    return best if 2 * rows_with_numbers(best) > len(body) * (best.isspace()) else _SINGLE_COLUMN


def _single_or_pairs(
    body: list[tuple[int, str]], title: str, options: TableOptions, has_decimals: bool
) -> str:
    """Every line is a number, but ``18,19`` and ``100 200`` are also pairs."""
    for delimiter in ", ":
        # A currency or a bracket belongs to one number, and a number has only one of each.
        if not all(
            cell.count(delimiter) == 1 and not re.search(rf"{CURRENCY}|[(]", cell)
            for _, cell in body
        ):
            continue
        has_two_titles = delimiter == "," and title.count(",") == 1 and not options.decimal
        if has_two_titles or all(cell.endswith(delimiter) for _, cell in body):
            return delimiter
        if options.decimal and (delimiter == " " or options.decimal == ","):
            break
        may_be_thousands = all(re.search(rf"{delimiter}\d{{3}}\b", cell) for _, cell in body)
        may_be_thousands &= all(re.match(rf"[1-9]\d?\d?{delimiter}", cell) for _, cell in body)
        if options.decimal:
            return _SINGLE_COLUMN if may_be_thousands else delimiter
        if not (may_be_thousands or has_decimals or title):
            return delimiter
        line, cell = body[0]
        raise InputError(
            f"line {line}: {cell!r} could be one number or two. Give --delimiter '{delimiter}' for "
            "a lower and an upper, --decimal ',' for a fraction, or --decimal '.' for thousands"
        )
    for line, cell in [] if options.decimal else body:
        if re.fullmatch(r"\d+( \d+)+", cell) or (
            not title and re.fullmatch(r"\d+(,\d+){2,}", cell)
        ):
            raise InputError(
                f"line {line}: {cell!r:.60} could be one number or several. Give --decimal '.' if "
                "it is one. Otherwise put each on a line of its own, or use --skip-rows"
            )
    return _SINGLE_COLUMN
