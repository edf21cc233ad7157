"""The items of the US National Bridge Inventory, from its text files, InfoBridge's exports and SNBI files."""

from __future__ import annotations

import math
import re
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...messages import Message
from ...tabular.qualifiers import ANGLE_QUALIFIERS, LENGTH_UNITS, METRES_PER_FOOT
from ...type_aliases import Array
from ..data_tables import load_table
from ..inventory import InventoryField, InventoryRows, normalize_value
from ..parsers import YEAR, read_years
from . import snbi
from .us_states import CALIFORNIA, STATE, STATE_FROM_LOCATION, read_states

CLASS = InventoryField(
    "class",
    Message("the Hazus bridge class, such as HWB17"),
    ("hazus class", "hazus bridge class", "HWB class", "HWB", "bridge class", "class"),
)
MATERIAL = InventoryField(
    "material",
    Message("the main span's material (NBI item 43A)"),
    (
        *("STRUCTURE_KIND_043A", "BSP04", "main span material", "NBI 43A", "item 43A", "43A", "structure kind"),
        *("span material", "material"),
    ),
)
DESIGN = InventoryField(
    "design",
    Message("the main span's design (NBI item 43B)"),
    (
        *("STRUCTURE_TYPE_043B", "BSP06", "main span design", "NBI 43B", "item 43B", "43B", "structure type"),
        *("span type", "design"),
    ),
)
STRUCTURE_CODE = InventoryField(
    "structure_code",
    Message("the main span's material and design as one code (NBI item 43)"),
    ("STRUCTURE_TYPE_043", "NBI 43", "item 43", "43", "structure type main", "main structure type", "NBI class")
    + ("structure code", "bridge type"),
)
SPANS = InventoryField(
    "spans",
    Message("the number of main spans (NBI item 45)"),
    (
        *("MAIN_UNIT_SPANS_045", "BSP02", "number of spans in main unit", "main unit spans", "main spans"),
        *("number of main spans", "number of spans", "no. of spans", "num spans", "spans"),
    ),
)
LONGEST_SPAN = InventoryField(
    "max_span",
    Message("the length of the longest span (NBI item 48)"),
    (
        *("MAX_SPAN_LEN_MT_048", "BG03", "length of maximum span", "maximum span length", "max span length"),
        *("maximum span", "max span", "longest span"),
    ),
    LENGTH_UNITS,
    {"MAX_SPAN_LEN_MT_048": 1.0, "BG03": METRES_PER_FOOT},
)
LENGTH = InventoryField(
    "length",
    Message("the bridge's length (NBI item 49)"),
    (
        "STRUCTURE_LEN_MT_049",
        "BG02",
        "structure length",
        "total bridge length",
        "bridge length",
        "total length",
        "length",
    ),
    LENGTH_UNITS,
    {"STRUCTURE_LEN_MT_049": 1.0, "BG02": METRES_PER_FOOT},
)
SKEW = InventoryField(
    "skew",
    Message("the skew angle (NBI item 34)"),
    ("DEGREES_SKEW_034", "BG11", "skew angle", "skew"),
    {
        word: meaning
        for word, meaning in ANGLE_QUALIFIERS.items()
        if meaning in (ANGLE_QUALIFIERS["deg"], ANGLE_QUALIFIERS["rad"])
    },
)
ITEMS = (
    STATE,
    YEAR,
    MATERIAL,
    DESIGN,
    STRUCTURE_CODE,
    SPANS,
    LONGEST_SPAN,
    LENGTH,
    SKEW,
    snbi.SPAN_SET,
    snbi.CONTINUITY,
)

NO_CONTINUITY = Message("span continuity unknown, so taken as simply supported")

CULVERT = 19
TRUSSES = (9, 10)
MOVABLE = (15, 16, 17)
VARYING_SKEW = 99
_SIMPLE_SPAN_MATERIALS = (1, 3, 5)  # adding 1 gives the code of the continuous form


class BridgeItems(NamedTuple):
    """The NBI items of a batch of bridges, with NaN for missing or unparsable values."""

    state: Array  # FIPS code
    year: Array
    material: Array
    design: Array
    spans: Array
    longest_span: Array  # m
    length: Array  # m
    skew: Array  # degrees
    flags: dict[Message, Array]  # substitutions made in reading the items that decide the class

    @property
    def in_california(self) -> Array:
        """A mask of the bridges in California."""
        return self.state == CALIFORNIA


@cache
def _load_codes_by_label(item: str) -> dict[str, int]:
    codes = {normalize_value(row["label"]): int(row["code"]) for row in load_table("nbi_codes") if row["item"] == item}
    return codes | {"other": 0} | ({"wood": 7, "timber": 7} if item == "43A" else {})


def _parse_item_code(item: str, text: str) -> float:
    """Return the code of `item` from its number, its label, or both if they do not conflict; else NaN."""
    codes_by_label = _load_codes_by_label(item)
    if match := re.fullmatch(r"(\d+)(?:\.0)?(?:\s*[-:]\s*(\D+))?", text):
        code = int(match[1])
        is_consistent = codes_by_label.get(normalize_value(match[2] or ""), code) == code
        return code if is_consistent and code in codes_by_label.values() else math.nan
    return codes_by_label.get(normalize_value(text), math.nan)


def parse_structure_code(text: str) -> float:
    """Return item 43 from three digits such as ``502`` or ``5-02``; else NaN."""
    match = re.fullmatch(r"(\d)[ /-]?([01]\d|2[0-2])", text)
    return int(match[1] + match[2]) if match else math.nan


def _fill_missing(values: Array, fallback: Array) -> Array:
    return np.where(np.isnan(values), fallback, values)


def _read_material_and_design(rows: InventoryRows) -> tuple[Array, Array, Array]:
    """Return items 43A and 43B, and the mask of `NO_CONTINUITY`."""
    material = rows.parse_numbers(MATERIAL, partial(_parse_item_code, "43A"))
    design = rows.parse_numbers(DESIGN, partial(_parse_item_code, "43B"))
    if rows.inventory.columns.get(MATERIAL) == rows.inventory.columns.get(DESIGN):  # one cell cannot be both items
        material = design = np.full(rows.row_count, np.nan)

    snbi_material = rows.parse_numbers(MATERIAL, snbi.parse_material)
    continuity = rows.parse_numbers(snbi.CONTINUITY, snbi.parse_continuity)
    has_continuous_form = np.isin(snbi_material, _SIMPLE_SPAN_MATERIALS)
    material = _fill_missing(material, snbi_material + (has_continuous_form & (continuity == 1)))
    design = _fill_missing(design, rows.parse_numbers(DESIGN, snbi.parse_design))
    design[rows.match_texts(snbi.SPAN_SET, snbi.is_culvert)] = CULVERT

    for field in filter(rows.inventory.has_field, (STRUCTURE_CODE, MATERIAL, DESIGN, CLASS)):
        code = rows.parse_numbers(field, parse_structure_code)
        is_used = np.isnan(material + design) & ~np.isnan(code)
        material, design = np.where(is_used, code // 100, material), np.where(is_used, code % 100, design)
    return material, design, has_continuous_form & np.isnan(continuity) & (design != CULVERT)


def _read_length(rows: InventoryRows, field: InventoryField, default_unit: float) -> Array:
    """Return metres, rounded to the inventory's 0.1 m, so that an export's 65.6 ft is not under 20 m."""
    metres = rows.read_amounts(field, default_unit).round(1)
    return np.where(metres > 0, metres, np.nan)


def read_bridges(rows: InventoryRows, default_length_unit: float = 1.0) -> BridgeItems:
    """Return the items of each row. `default_length_unit` converts to metres the lengths that state no unit."""
    spans = rows.parse_numbers(SPANS)
    years, year_flags = read_years(rows)
    states, is_located = read_states(rows, np.ones(rows.row_count, bool))
    material, design, lacks_continuity = _read_material_and_design(rows)
    return BridgeItems(
        state=states,
        year=years,
        material=material,
        design=design,
        spans=np.where((spans >= 1) & (spans == spans.round()), spans, np.nan),
        longest_span=_read_length(rows, LONGEST_SPAN, default_length_unit),
        length=_read_length(rows, LENGTH, default_length_unit),
        skew=np.abs(rows.read_amounts(SKEW)),
        flags={**year_flags, STATE_FROM_LOCATION: is_located, NO_CONTINUITY: lacks_continuity},
    )
