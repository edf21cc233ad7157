"""The words that qualify a column: units, notations, hemispheres and datums.

Each table maps a word to its qualifier type and value. A unit's value is the conversion factor to the internal
unit: ``ft`` is ``("unit", 0.3048)``, and ``west`` is ``("sign", -1)``.
"""

from __future__ import annotations

import math
import re
from typing import Any

from ..imt import G_CMS2

QualifierTable = dict[str, tuple[str, Any]]
METRES_PER_FOOT = 0.3048
DEGREES_PER_MINUTE = 1 / 60
DEGREES_PER_SECOND = 1 / 3600
# The number of two-digit fields that follow the degrees in a packed angle.
PACKED_MINUTES = 1
PACKED_SECONDS = 2
PACKED_HUNDREDTHS = 3  # of a second, as in items 16 and 17 of the US National Bridge Inventory


def build_qualifier_table(qualifier_type: str, values_by_synonyms: dict[str, Any]) -> QualifierTable:
    """Build a table of `qualifier_type`. Each key of `values_by_synonyms` is a space-separated list of words."""
    table: QualifierTable = {}
    for synonyms, value in values_by_synonyms.items():
        for word in synonyms.split():
            table[word] = (qualifier_type, value)
    return table


LENGTH_UNITS = build_qualifier_table(
    "unit",
    {
        "m mt metre metres meter meters メートル": 1.0,
        "km kilometre kilometres kilometer kilometers": 1000.0,
        "cm centimetres centimeters": 0.01,
        "mm millimetres millimeters": 0.001,
        "ft feet foot usft ftus": METRES_PER_FOOT,
        "in inch inches": METRES_PER_FOOT / 12,
        "yd yds yard yards": METRES_PER_FOOT * 3,
        "mi mile miles": METRES_PER_FOOT * 5280,
    },
)
VELOCITY_UNITS = build_qualifier_table(
    "unit",
    {
        "m/s mps ms metres/s meters/s m/秒": 1.0,
        "ft/s fps fts feet/s f/s ft feet": METRES_PER_FOOT,
        "km/s kms kmps km km/秒": 1000.0,
        "cm/s cms": 0.01,
    },
)
TIME_UNITS = build_qualifier_table("unit", {"s sec secs second seconds 秒": 1.0, "ms msec": 0.001})
ACCELERATION_UNITS = build_qualifier_table(
    "unit",
    {
        "g": 1.0,
        "%g pctg percentg": 0.01,
        "gal gals ガル cm/s2 cm/s/s cms2": 1 / G_CMS2,
        "m/s2 m/s/s ms2": 100 / G_CMS2,
        "mg": 0.001,
    },
)
ANGLE_QUALIFIERS = {
    **build_qualifier_table(
        "unit",
        {
            "° d deg degs degree degrees dd dec decimal 度 十進 十進法 十進数 10進 10進法 10進数": 1.0,
            "min mins minute minutes 分": DEGREES_PER_MINUTE,
            "sec secs second seconds arcsec arcseconds 秒": DEGREES_PER_SECOND,
            "rad radian radians": 180 / math.pi,
            "microdegrees e6": 1e-6,
            "e7": 1e-7,
        },
    ),
    **build_qualifier_table(
        "packed",
        {
            "dms ddmmss dddmmss 度分秒 60進 60進法 60進数": PACKED_SECONDS,
            "dm ddm ddmm dddmm 度分": PACKED_MINUTES,
            "016 017": PACKED_HUNDREDTHS,
        },
    ),
    **build_qualifier_table("nothing", {"arc in 単位 表記": None}),
}
LATITUDE_HEMISPHERES = build_qualifier_table("sign", {"n north 北緯 北": 1, "s south 南緯 南": -1})
LONGITUDE_HEMISPHERES = build_qualifier_table("sign", {"e east 東経 東": 1, "w west 西経 西": -1})
# Modern datums are within a few metres of WGS84, and are treated as WGS84.
DATUMS = build_qualifier_table(
    "datum",
    {
        "wgs84 wgs1984 nad83 nad1983 jgd jgd2000 jgd2011 jgd2024 etrs89 gda94 gda2020 nzgd2000 世界測地系 世界 "
        "日本測地系2000 日本測地系2011 日本測地系2024 新測地系 epsg4326 epsg4269 epsg4612 epsg6668 crs84": "",
        "tokyo tky 日本測地系 旧日本測地系 旧測地系 日本 epsg4301": "Tokyo",
        "nad27 nad1927 epsg4267": "NAD27",
    },
)
ALL_QUALIFIERS = frozenset(
    [
        *LENGTH_UNITS,
        *VELOCITY_UNITS,
        *TIME_UNITS,
        *ACCELERATION_UNITS,
        *ANGLE_QUALIFIERS,
        *LATITUDE_HEMISPHERES,
        *LONGITUDE_HEMISPHERES,
        *DATUMS,
    ]
)
# Bracketed words that describe a value's origin, and do not change its meaning.
NEUTRAL_WORDS = build_qualifier_table(
    "nothing",
    {
        "measured estimated est inferred mapped modelled modeled proxy approx approximate assumed calculated computed "
        "mean average avg median value optional required 実測 実測値 推定 推定値 平均 平均値 必須 任意": None
    },
)
_SUPPORTED_UNITS = frozenset(
    word
    for table in (LENGTH_UNITS, VELOCITY_UNITS, TIME_UNITS, ACCELERATION_UNITS, ANGLE_QUALIFIERS)
    for word in table
    if table[word][0] == "unit"
)
_UNSUPPORTED_UNIT_PATTERN = re.compile(
    r"knots?|kts?|kn|[mk]ph|kmh|ips|gons?|grads?|mils?|dm|nmi|chains?|percent|%|尺|間|.+/(?:s2?|hr?|min)"
)


def is_unit(token: str) -> bool:
    """Return True if a lower-case token is a unit of any quantity, supported or not."""
    return token in _SUPPORTED_UNITS or _UNSUPPORTED_UNIT_PATTERN.fullmatch(token) is not None
