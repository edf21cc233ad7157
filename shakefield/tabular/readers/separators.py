"""Detect the separator of a text table by scoring how each candidate splits its first rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..header_detection import HeaderPredicate, is_comment
from ..value_parsing import has_two_numbers, is_number

PUNCTUATION_SEPARATORS = (",", ";", "\t", "|")
SPACE = " "
_MAX_SAMPLED_CELLS = 50  # per row, for the numeric fraction


class RowSample(NamedTuple):
    """The first rows of a file, split by one separator."""

    rows: list[list[str]]
    is_well_quoted: bool  # whether every quote follows CSV's rules


class SeparatorScore(NamedTuple):
    """How well one separator fits a file. Scores compare field by field, and greater is better."""

    is_rectangular: bool  # all rows have the same number of cells, which exceeds one
    is_valid: bool  # well quoted, and either rectangular or with a header
    has_header: bool
    width_agreement: float  # the fraction of rows with the header's width, or else with the most common width
    numeric_fraction: float
    width: int


def _score_separator(sample: RowSample, is_header: HeaderPredicate) -> SeparatorScore:
    header = next(filter(is_header, sample.rows), None)
    has_header = header is not None
    non_empty_rows = [row for row in sample.rows if "".join(row).strip()]
    rows = [row for row in non_empty_rows if row is header or not is_comment(row)]
    if not rows:
        return SeparatorScore(
            is_rectangular=False, is_valid=False, has_header=False, width_agreement=0, numeric_fraction=0, width=0
        )
    width_counts = Counter(map(len, rows))
    is_rectangular = len(width_counts) == 1 and len(rows[0]) > 1
    is_valid = sample.is_well_quoted and (is_rectangular or has_header)
    if header is not None and header in rows:
        rows = rows[rows.index(header) :]
        width = len(header)
    else:  # the most common width above one
        width = max(width_counts, key=lambda width: (width > 1, width_counts[width], width))
    if width <= 1:
        return SeparatorScore(is_rectangular, is_valid, has_header, width_agreement=0, numeric_fraction=0, width=width)
    width_agreement = sum(len(row) == width for row in rows) / len(rows)
    cells = [cell for row in rows for cell in row[:_MAX_SAMPLED_CELLS]]
    numeric_fraction = sum(map(is_number, cells)) / len(cells)
    return SeparatorScore(is_rectangular, is_valid, has_header, width_agreement, numeric_fraction, width)


def _should_prefer_space(sample: RowSample, space_score: SeparatorScore, punctuation_score: SeparatorScore) -> bool:
    """Return True if spaces give a better table than punctuation. Prose also has spaces, so they are a last resort."""
    punctuation_gives_table = punctuation_score.is_valid or (
        punctuation_score.is_rectangular and punctuation_score.has_header
    )
    if space_score.is_rectangular and space_score.is_valid and not punctuation_gives_table:
        return space_score.has_header or any(map(has_two_numbers, sample.rows))
    if punctuation_score.is_rectangular or punctuation_score.has_header:
        return False
    if space_score.has_header and space_score.width > 1:
        return space_score.width_agreement >= punctuation_score.width_agreement
    is_all_data = all(has_two_numbers(row) for row in sample.rows if row and not is_comment(row))
    return is_all_data and space_score.width_agreement > punctuation_score.width_agreement


def choose_separator(samples: Mapping[str, RowSample], is_header: HeaderPredicate) -> str:
    """Return the best separator. `samples` has the first rows for each of `PUNCTUATION_SEPARATORS` and `SPACE`."""
    scores = {separator: _score_separator(sample, is_header) for separator, sample in samples.items()}
    best_punctuation = max(PUNCTUATION_SEPARATORS, key=lambda candidate: scores[candidate])
    if _should_prefer_space(samples[SPACE], scores[SPACE], scores[best_punctuation]):
        return SPACE
    return best_punctuation
