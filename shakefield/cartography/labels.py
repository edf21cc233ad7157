"""Measure and wrap text, and place map labels without overlaps. Lengths are in mm, and font sizes in points."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..type_aliases import Array

MM_PER_POINT = 25.4 / 72
_NARROW_CHARACTERS = " .,:;'()-/fijlrtI"
# Label directions in order of preference: upper right, upper left, lower right, lower left, then the four axes.
_CANDIDATE_ANGLES = (40, 140, -40, -140, 0, 180, 90, -90)
_JAPANESE_RANGES = r"\u3000-\u9fff\uff00-\uffef"
_UNBREAKABLE_TOKEN_PATTERN = re.compile(
    rf"[（「]*(?:[{_JAPANESE_RANGES}][、。）」ー：；]*|[^\s{_JAPANESE_RANGES}]+[、。）：；]*\s*)|\s+"
)


class LabelPosition(NamedTuple):
    """The centre of a label."""

    x: float
    y: float


@cache
def _estimate_em_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1
    if character in _NARROW_CHARACTERS:
        return 0.34
    return 0.72 if character.isupper() or character in "mw%" else 0.62


def estimate_text_width(text: str, font_size: float) -> float:
    """Estimate the width in mm of `text` at `font_size`, with the metrics of DejaVu Sans, a wide font."""
    return sum(map(_estimate_em_width, text)) * font_size * MM_PER_POINT


class LabelPlacer:
    """Tracks the occupied areas of a map. Labels avoid covering `marker_positions`, which are rows of x and y."""

    def __init__(self, width: float, height: float, marker_positions: Array) -> None:
        self._size = (width, height)
        self._marker_positions = marker_positions
        self._occupied = np.empty((0, 4))

    def reserve_area(self, x: float, y: float, width: float, height: float) -> None:
        """Keep labels out of the rectangle of `width` and `height` centred at (`x`, `y`)."""
        self._occupied = np.vstack([self._occupied, [x, y, width, height]])

    def _is_free(self, position: LabelPosition, width: float, height: float) -> bool:
        if not (
            width / 2 < position.x < self._size[0] - width / 2 and height / 2 < position.y < self._size[1] - height / 2
        ):
            return False
        gaps = np.abs(self._occupied[:, :2] - position) - (self._occupied[:, 2:] + (width, height)) / 2
        return bool((gaps.max(axis=1) > 0).all())

    def _count_covered_markers(self, position: LabelPosition, width: float, height: float) -> int:
        half_size = (width / 2 + 0.8, height / 2 + 0.8)
        return int((np.abs(self._marker_positions - position) < half_size).all(axis=1).sum())

    def place_label(
        self, x: float, y: float, width: float, height: float, offsets: tuple[float, ...]
    ) -> LabelPosition | None:
        """Reserve and return the best free position at one of `offsets` from (`x`, `y`), or None if there is none."""
        best_position = None
        min_cost = math.inf
        for offset in offsets:
            for angle in map(math.radians, _CANDIDATE_ANGLES):
                east, north = math.cos(angle), math.sin(angle)
                position = LabelPosition(
                    x + offset * east + np.sign(round(east, 3)) * width / 2,
                    y + offset * north + np.sign(round(north, 3)) * height / 2,
                )
                if self._is_free(position, width, height):
                    cost = offset + 3 * min(self._count_covered_markers(position, width, height), 4)
                    if cost < min_cost:
                        best_position, min_cost = position, cost
        if best_position is not None:
            self.reserve_area(*best_position, width, height)
        return best_position


def wrap_text(text: str, font_size: float, width: float) -> list[str]:
    """Wrap `text` into lines at most `width` wide. Japanese may break anywhere except next to punctuation."""
    lines = [""]
    for token in _UNBREAKABLE_TOKEN_PATTERN.findall(text):
        if lines[-1] and estimate_text_width((lines[-1] + token).rstrip(), font_size) > width:
            lines.append("")
        lines[-1] += token
    return [line.strip() for line in lines]


def elide_text(text: str, font_size: float, width: float) -> str:
    """Fit `text` on one line of `width`. The middle is elided, since long names often differ at their ends."""
    text = " ".join(text.split())
    if estimate_text_width(text, font_size) <= width:
        return text
    for kept_length in range(len(text) // 2, 0, -1):
        elided = f"{text[:kept_length].rstrip()}…{text[-kept_length:].lstrip()}"
        if estimate_text_width(elided, font_size) <= width:
            return elided
    return "…"


def compute_line_height(font_size: float) -> float:
    """Return the line spacing in mm at `font_size`."""
    return 1.32 * font_size * MM_PER_POINT


def fit_font_size(paragraphs: Sequence[str], width: float, height: float, max_size: float) -> float:
    """Return the largest font size, from `max_size` down to 5, at which `paragraphs` fit `width` and `height`.

    Paragraphs are separated by a third of a line.
    """
    font_size = max_size
    while font_size > 5:
        line_count = sum(len(wrap_text(text, font_size, width)) for text in paragraphs) + (len(paragraphs) - 1) / 3
        if line_count * compute_line_height(font_size) <= height:
            break
        font_size -= 0.25
    return font_size
