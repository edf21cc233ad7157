"""Split a text file into rows of cells, given its encoding and separator."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, tee
from pathlib import Path
from typing import TYPE_CHECKING

from ...cancellation import check_cancelled
from ...diagnostics import warn
from ...errors import InputError
from ..header_detection import MAX_HEADER_SEARCH_ROWS
from ..value_parsing import is_number, parse_cell_number
from .separators import SPACE, RowSample

if TYPE_CHECKING:
    from _csv import Reader

# A noncharacter that follows the last line, so that an unclosed quote captures it in its cell.
_END_SENTINEL = "\uffff"
_DOS_END_OF_FILE = "\x1a"
_MAX_CELL_LENGTH = 2**30  # WKT polygons exceed the csv module's default limit
_MAX_SAMPLED_LINES = 2000  # with the wrong separator, one quoted cell may extend to the end of the file
_BLOCK_CHARACTERS = 1 << 13
_SINGLE_QUOTED = re.compile(r"(?<=,)'(.*?)'(?=,|\r?$)")
_QUOTED_TEXT_OR_WHITESPACE = re.compile(r'((?<![^ \t])(?:"[^"]*"?)+)|[ \t\r\n]+')


def _create_parser(lines: Iterable[str], separator: str, strict: bool = False) -> Reader:
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_LENGTH))
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t", strict=strict)


def _has_single_quoted_cells(line: str, header_comma_count: int) -> bool:
    if ',"' in line or line.startswith('"'):
        return False
    outside_quotes, quoted_cell_count = _SINGLE_QUOTED.subn("", line)
    if line.count(",") == header_comma_count and outside_quotes.count(",") != header_comma_count:
        return False  # these are apostrophes, since treating them as quotes would break a valid row
    return quoted_cell_count > 0


def uses_single_quotes(path: Path, encoding: str) -> bool:
    """Return True if every sampled row has single-quoted text, as in the US National Bridge Inventory."""
    with path.open(encoding=encoding) as stream:
        header_comma_count = stream.readline().count(",")
        lines = [line for line in islice(stream, 19) if line.strip(", \r\n\x1a")]
    return bool(lines) and all(_has_single_quoted_cells(line, header_comma_count) for line in lines)


def _convert_to_double_quotes(match: re.Match[str]) -> str:
    return '"' + match[1].replace('"', '""') + '"'


def _collapse_whitespace(lines: Iterable[str]) -> Iterator[str]:
    """Yield `lines` with one space between cells. Quoted text keeps its whitespace, even across lines."""
    open_quote = ""  # a quote character while a cell continues from the previous line
    for line in lines:
        line = open_quote + line
        if '"' in line:
            line = _QUOTED_TEXT_OR_WHITESPACE.sub(lambda match: match[1] or " ", line).strip(" ")
        else:
            line = line.replace("\t", " ").strip()
        if line.startswith("# "):  # the # before a header is not a separate cell
            line = "#" + line[2:]
        yield line.removeprefix(open_quote)
        open_quote = '"' if _ends_inside_quotes(line) else ""


def _ends_inside_quotes(line: str) -> bool:
    if '"' not in line:
        return False
    cells = next(_create_parser([line, _END_SENTINEL], SPACE))
    return cells[-1].endswith(_END_SENTINEL)


def _iter_line_blocks(path: Path, encoding: str, separator: str) -> Iterator[list[str]]:
    """Yield the lines of `path` in blocks, to reduce per-line overhead. Single quoting becomes double quoting."""
    lines_read = 0
    try:
        has_single_quotes = separator == "," and uses_single_quotes(path, encoding)
        with path.open(encoding=encoding, newline="") as stream:
            block = [stream.readline().lstrip("\ufeff")]
            while block:
                check_cancelled()
                if block[-1] == _DOS_END_OF_FILE:
                    block.pop()
                if has_single_quotes:
                    block = [_SINGLE_QUOTED.sub(_convert_to_double_quotes, line) for line in block]
                yield block
                lines_read += len(block)
                block = stream.readlines(_BLOCK_CHARACTERS)
    except UnicodeError:
        raise InputError(
            "{file} has text that is not {encoding}, after line {line}. Set `encoding`, or save the whole file as "
            "UTF-8.",
            file=path.name,
            encoding=encoding.removesuffix("-sig"),
            line=lines_read,
        ) from None


def _iter_normalized_lines(path: Path, encoding: str, separator: str) -> Iterator[str]:
    """Yield the lines of `path` in a form that the csv module parses."""
    lines = chain.from_iterable(_iter_line_blocks(path, encoding, separator))
    return _collapse_whitespace(lines) if separator == SPACE else lines


def _build_parse_error(path: Path, line_number: int, error: csv.Error) -> InputError:
    return InputError("Cannot read line {line} of {file}: {error}.", line=line_number, file=path.name, error=error)


def _has_balanced_quotes(lines: list[str], separator: str) -> bool:
    """Return True if every quoted cell in `lines` closes at the end of a cell, ignoring trailing padding."""
    padded_quote = re.compile(rf'" +(?=[{re.escape(separator)}\r\n]|$)')
    unpadded = [padded_quote.sub('"', line) for line in lines]
    try:
        list(_create_parser(unpadded, separator, strict=True))
    except csv.Error:
        return False
    return True


def _count_complete_rows(lines: list[str], separator: str, width: int) -> int:
    """Return how many `lines` have `width` cells, or 0 unless those lines share two numeric columns."""
    split_lines = [line.split(separator) for line in lines]
    rows = [cells for cells in split_lines if len(cells) == width]
    numeric_columns = [column for column in zip(*rows, strict=False) if all(map(is_number, column))]
    return len(rows) if len(numeric_columns) >= 2 else 0


def _classify_cells(line: str, separator: str) -> tuple[str, ...]:
    """Classify each cell of `line` as ``whole``, ``decimal`` or ``text``."""
    cell_classes = []
    for cell in line.split(separator):
        number = parse_cell_number(cell)
        if math.isnan(number):
            cell_classes.append("text")
        elif number.is_integer():
            cell_classes.append("whole")
        else:
            cell_classes.append("decimal")
    return tuple(cell_classes)


def _validate_multiline_row(
    row: list[str], lines: list[str], separator: str, file_name: str, line_number: int, is_fully_quoted: bool
) -> None:
    """Raise InputError if the multi-line `row` results from an unmatched quote that absorbed later rows.

    Two stray quotes, such as ditto marks, can form a valid cell. That is an error if all its `lines` are complete
    rows of the same cell types. With weaker evidence the cell is accepted.
    """
    if row[-1].endswith(_END_SENTINEL) or not _has_balanced_quotes(lines, separator):
        raise _build_unclosed_quote_error(file_name, line_number)
    if is_fully_quoted:
        return
    complete_row_count = _count_complete_rows(lines, separator, len(row))
    if complete_row_count == len(lines) and len({_classify_cells(text, separator) for text in lines}) == 1:
        raise _build_unclosed_quote_error(file_name, line_number)
    if complete_row_count > 1:
        warn(
            "The quoted cell on line {line} of {file} has lines that look like rows. If they are, remove its quotes.",
            line=line_number,
            file=file_name,
        )


def _build_unclosed_quote_error(file_name: str, line_number: int) -> InputError:
    return InputError(
        'A quote (") on line {line} of {file} is never closed, and swallows rows. Close or remove it.',
        line=line_number,
        file=file_name,
    )


def iter_text_rows(path: Path, encoding: str, separator: str) -> Iterator[list[str]]:
    """Yield the rows of `path` as lists of text cells."""
    # The parser does not expose a row's source lines, so a copy is consumed in step with it.
    lines, raw_lines = tee(_iter_normalized_lines(path, encoding, separator))
    parser = _create_parser(chain(lines, [_END_SENTINEL]), separator)
    consumed_line_count = 0
    is_fully_quoted = False  # a program that quotes even the header writes no stray quotes
    try:
        for row, first_line in zip(parser, raw_lines, strict=False):
            line_count = parser.line_num - consumed_line_count
            if line_count > 1:
                row_lines = [first_line, *islice(raw_lines, line_count - 1)]
                _validate_multiline_row(row, row_lines, separator, path.name, consumed_line_count + 1, is_fully_quoted)
            elif consumed_line_count == 0:
                is_fully_quoted = first_line.startswith('"')
            consumed_line_count += line_count
            yield row
    except csv.Error as error:
        raise _build_parse_error(path, consumed_line_count + 1, error) from None


def _has_stray_quote(text: str, separator: str) -> bool:
    """Return True if `text` has a quote outside any quoted cell."""
    if '"' not in text:
        return False
    escaped_separator = re.escape(separator)
    quoted_cell = rf'(?:^|(?<={escaped_separator})) *(?:"[^"]*")+(?= *(?:{escaped_separator}|\r|\n|$))'
    return '"' in re.sub(quoted_cell, "", text)


def sample_rows(path: Path, encoding: str, separator: str) -> RowSample:
    """Return the first rows of `path` as split by `separator`, tolerating malformed quotes."""
    lines, raw_lines = tee(islice(_iter_normalized_lines(path, encoding, separator), _MAX_SAMPLED_LINES))
    parser = _create_parser(chain(lines, [_END_SENTINEL]), separator)
    rows: list[list[str]] = []
    is_well_quoted = True
    consumed_line_count = 0
    try:
        for row in islice(parser, MAX_HEADER_SEARCH_ROWS):
            row_lines = list(islice(raw_lines, parser.line_num - consumed_line_count))
            consumed_line_count += len(row_lines)
            may_be_truncated = consumed_line_count == _MAX_SAMPLED_LINES
            if not row_lines or (rows and may_be_truncated):
                break
            rows.append(row)
            if _has_stray_quote("".join(row_lines), separator):
                is_well_quoted = False
    except csv.Error as error:
        raise _build_parse_error(path, consumed_line_count + 1, error) from None
    return RowSample(rows, is_well_quoted)
