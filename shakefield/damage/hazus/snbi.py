"""Conversion of SNBI span codes to items 43A and 43B of the former National Bridge Inventory."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from ...messages import Message
from ..inventory import InventoryField

SPAN_SET = InventoryField("span_set", Message("the span configuration (SNBI item B.SP.01)"), ("BSP01",))
CONTINUITY = InventoryField(
    "continuity", Message("the span continuity (SNBI item B.SP.05)"), ("BSP05", "span continuity")
)

# The first pattern that matches gives the code. Those of 43A are for simple spans.
_MATERIALS = {
    r"C0[345]|CP-T": 5,
    r"C(\d\d|X|[A-Z]?-T)": 1,
    r"S(\d\d|X|-T)": 3,
    r"T(\d\d|X|-T)": 7,
    r"M(\d\d|X|-T)": 8,
    r"[AI](\d\d|X|-T)|AI-T": 9,
    r"[FP](\d\d|X|-T)|X": 0,
}
_DESIGNS = {
    r"S0[12]|S-T": 1,
    r"G(01|02|10|X|B-T)": 2,
    r"G09": 3,
    r"G0[3-6]|GT-T": 4,
    r"B0[23]|BM-T": 5,
    r"B01|BS-T": 6,
    r"F(\d\d|X|-T)": 7,
    r"T01": 9,
    r"T0[23]|T-T": 10,
    r"A0[1-3]|AD-T": 11,
    r"A0[45]|AT-T": 12,
    r"L01": 13,
    r"L0[23]|L-T": 14,
    r"M01|M-T|MX": 15,
    r"M02": 16,
    r"M03": 17,
    r"P0[12]|C-T": 19,
    r"B04": 21,
    r"G0[78]|GC-T": 22,
    r"X(\d\d)?|[ABLST]X": 0,
}
_CONTINUITIES = {r"[23]|C-T": 1, r"[14-7]": 0}


def _look_up_code(codes: Mapping[str, int], text: str) -> float:
    """Return the value of the first pattern that matches the code in ``G02`` or ``G02 - Girder``; else NaN."""
    code = re.split(r"\s+-\s+|:\s|\s*-\s*(?=[A-Z]{2})", text.upper())[0]
    return next((value for pattern, value in codes.items() if re.fullmatch(pattern, code)), math.nan)


def parse_material(text: str) -> float:
    """Return item 43A of a simple span for a code of B.SP.04, or NaN."""
    return _look_up_code(_MATERIALS, text)


def parse_design(text: str) -> float:
    """Return item 43B for a code of B.SP.06, or NaN."""
    return _look_up_code(_DESIGNS, text)


def parse_continuity(text: str) -> float:
    """Return 1 if a code of B.SP.05 means continuous, 0 for any other valid code, or NaN."""
    return _look_up_code(_CONTINUITIES, text)


def is_culvert(text: str) -> bool:
    """Return True if a code of B.SP.01 designates a culvert."""
    return re.match(r"[CV]\d", text.upper()) is not None


def is_secondary_span(text: str) -> bool:
    """Return True if a code of B.SP.01 designates approach spans or a widening."""
    return re.match(r"[AW]\d", text.upper()) is not None
