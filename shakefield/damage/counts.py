"""Parsing of cells that hold a count, such as a number of buildings or of pupils."""

from __future__ import annotations

import re

from ..tabular.value_parsing import normalize_text, parse_cell_number

_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def parse_count(cell: object) -> float:
    """Return the number in `cell`, or NaN. ``1,200`` is twelve hundred."""
    text = normalize_text(cell)
    return parse_cell_number(text.replace(",", "") if _GROUPED_NUMBER.fullmatch(text) else text)
