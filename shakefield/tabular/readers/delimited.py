"""Read delimited text, detecting its encoding and separator."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from ..header_detection import HeaderPredicate
from ..table import Table
from .encoding import detect_encoding, report_encoding, validate_encoding
from .row_parser import iter_text_rows, sample_rows
from .separators import PUNCTUATION_SEPARATORS, SPACE, choose_separator

TEXT_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv")


def _detect_separator(path: Path, encoding: str, is_header: HeaderPredicate) -> str:
    samples = {separator: sample_rows(path, encoding, separator) for separator in (*PUNCTUATION_SEPARATORS, SPACE)}
    return choose_separator(samples, is_header)


class TextTable(Table):
    """A table in a text file. The separator is detected, and so is the encoding unless `encoding` is set."""

    def __init__(self, path: Path, is_header: HeaderPredicate, encoding: str | None = None) -> None:
        self.path = path
        self.encoding = validate_encoding(encoding) if encoding else detect_encoding(path)
        self.separator = _detect_separator(path, self.encoding, is_header)
        if not encoding:
            report_encoding(path, self.encoding)
        rows = partial(iter_text_rows, path, self.encoding, self.separator)
        super().__init__(rows, is_header, path.name, decimal_comma=self.separator == ";")
