"""Parse intensities written as JMA classes or as MMI Roman numerals."""

from __future__ import annotations

import math
import re

from ..imt import JMA, JMA_CLASSES, MMI_NUMERALS, IntensityMeasureType
from ..tabular.value_parsing import normalize_text, parse_cell_number

_SCALE_PREFIX_PATTERN = re.compile(r"^(?:最大|計測)?(?:震度|shindo|jma|mmi?|intensity)+:?")
_SUBCLASS_PATTERNS = {"-": "弱|lower|weak|minus|l|[-‐―—ー]", "+": "強|upper|strong|plus|u|[+]"}
_ROMAN_NUMERALS = (*MMI_NUMERALS, "XI", "XII")
_SUBCLASS_MIDPOINT_OFFSET = 0.25  # from the lower limit of 5-, 5+, 6- or 6+ to its midpoint


def _normalize_cell(cell: object) -> str:
    """Return `cell` in lower case, without spaces, parentheses or the name of the scale."""
    return _SCALE_PREFIX_PATTERN.sub("", re.sub(r"[\s_()]", "", normalize_text(cell).lower()))


def parse_jma_class(cell: object) -> str | None:
    """Return the `JMA_CLASSES` key for `cell`, such as ``震度6弱``, ``6 Lower`` or ``4``, or None."""
    text = _normalize_cell(cell)
    for sign, pattern in _SUBCLASS_PATTERNS.items():
        digit_first = re.fullmatch(f"([56])-?(?:{pattern})", text)
        word_first = re.fullmatch(f"(?=[a-z])(?:{pattern})-?([56])", text)  # as in "lower 6"; but -6 is a number
        match = digit_first or word_first
        if match:
            return match[1] + sign
    return text if text in JMA_CLASSES else None


def parse_intensity(imt: IntensityMeasureType, cell: object) -> float:
    """Parse `cell` as the intensity `imt`: a number unchanged, a class as its midpoint, and otherwise NaN."""
    text = _normalize_cell(cell)
    number = parse_cell_number(text)
    if not math.isnan(number):  # an integer class equals its midpoint
        return number
    if imt == JMA:
        class_name = parse_jma_class(cell)
        return math.nan if class_name is None else JMA_CLASSES[class_name] + _SUBCLASS_MIDPOINT_OFFSET
    return _ROMAN_NUMERALS.index(text.upper()) + 1.0 if text.upper() in _ROMAN_NUMERALS else math.nan
