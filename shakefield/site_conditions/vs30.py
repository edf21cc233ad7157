"""Parse Vs30 from a velocity, a site class or a natural period."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from .. import quality_flags
from ..diagnostics import warn_in_report
from ..errors import InputError
from ..messages import Message
from ..tabular.column_headers import Quantity, QuantityColumn, parse_quantity_value
from ..tabular.qualifiers import TIME_UNITS, VELOCITY_UNITS
from ..tabular.value_parsing import MISSING_VALUES, normalize_text, parse_cell_number
from ..type_aliases import Array, ColumnName, FloatOrArray

VS30_RANGE = (50.0, 4000.0)  # m/s; values outside it are nodata codes or in other units
# The representative Vs30 of each site class, chosen to fall in the matching class of every GMM.
VS30_BY_CLASS = {
    "a": 2000.0,
    "b": 1000.0,
    "bc": 760.0,
    "c": 520.0,
    "cd": 365.0,
    "d": 250.0,
    "de": 185.0,
    "e": 150.0,
    "f": 150.0,
    "hard rock": 2000.0,
    "i": 1000.0,
    "ii": 450.0,
    "iii": 250.0,
    "iv": 150.0,
    "rock": 1000.0,
    "soil": 250.0,
}
_CLASS_PREFIX_PATTERN = re.compile(r"^((nehrp|zhao|site|class|sc)\b\s*)+")
_PERIOD_LIMITS = (0.2, 0.4, 0.6)  # s, between Zhao's classes I to IV
_MAX_PERIOD_S = 20.0
_INVALID_VS30 = -1.0  # outside VS30_RANGE, and so flagged like any other invalid value
VS30 = Quantity(("vs30", "avs30", "avs"), VELOCITY_UNITS, Message("as m/s"), has_thousands_comma=True)
SITE_CLASS = Quantity(
    ("nehrp", "nehrpclass", "nehrpsiteclass", "siteclassnehrp", "siteclass", "vs30class", "vs30siteclass"),
    {**VELOCITY_UNITS, "nehrp": ("unit", 1.0)},
    VS30.assumption,
)
PERIOD = Quantity((), TIME_UNITS, Message("as seconds"))


def build_vs30_column(column: ColumnName, columns: Sequence[ColumnName]) -> QuantityColumn:
    """Return `column`, which holds velocities or site classes, with its unit conversion."""
    quantity = SITE_CLASS if SITE_CLASS.find_headers([column]) else VS30
    return QuantityColumn.from_header(quantity, quantity.parse_header(column), columns)


def convert_periods_to_vs30(periods: Array) -> Array:
    """Return the representative Vs30 of Zhao's site class for each of `periods` (s); NaN if it is invalid."""
    class_vs30 = np.array([VS30_BY_CLASS[name] for name in ("i", "ii", "iii", "iv")])
    is_valid = (periods > 0) & (periods <= _MAX_PERIOD_S)
    return np.where(is_valid, class_vs30[np.searchsorted(_PERIOD_LIMITS, periods, side="right")], np.nan)


def _normalize_class_name(cell: object) -> str:
    """Return `cell` as a key of `VS30_BY_CLASS`: "NEHRP class D-E" becomes "de"."""
    text = re.sub(r"[\s_/-]+", " ", normalize_text(cell).lower())
    key = _CLASS_PREFIX_PATTERN.sub("", text)
    if len(key) == 3 and key[0] in "bcd":
        return key.replace(" ", "")
    return key


def _parse_cell(cell: object, factor: float = 1.0) -> tuple[float, int]:
    """Return the Vs30 of `cell` (NaN if blank) and its flag bits. `factor` converts a plain number to m/s."""
    text = "" if cell is None else normalize_text(cell).lower()
    if text in MISSING_VALUES:
        return math.nan, 0
    key = _normalize_class_name(text)
    if key in VS30_BY_CLASS:
        return VS30_BY_CLASS[key], quality_flags.CLASS_F if key == "f" else 0
    vs30 = parse_quantity_value(text, VS30, factor)
    if math.isnan(vs30):  # perhaps a natural period, such as "0.35 s"
        period = parse_quantity_value(text, PERIOD, math.nan)
        vs30 = float(convert_periods_to_vs30(np.array(period)))
    if math.isnan(vs30):
        return _INVALID_VS30, 0
    return vs30, 0


def _parse_text_column(array: Array, factors: FloatOrArray) -> tuple[Array, Array]:
    """Parse each distinct cell of `array` once, since a long column has few distinct values."""
    texts = [None if cell is None else str(cell) for cell in array.tolist()]
    cells = list(zip(texts, np.broadcast_to(factors, array.shape).tolist(), strict=False))
    parsed_by_cell = {cell: _parse_cell(*cell) for cell in set(cells)}
    vs30, flag_bits = np.array([parsed_by_cell[cell] for cell in cells], float).reshape(-1, 2).T
    return vs30.copy(), flag_bits.astype(quality_flags.DTYPE)


def parse_vs30(values: Array | Sequence[object], factors: FloatOrArray = 1.0) -> tuple[Array, Array]:
    """Return Vs30 in m/s (NaN if missing or invalid) and flag bits for `values`, which are numbers or classes.

    `factors` converts plain numbers to m/s.
    """
    array = np.asarray(values)
    if array.dtype.kind in "iuf":
        vs30 = array.astype(float) * factors
        flag_bits = np.zeros(len(array), quality_flags.DTYPE)
    else:
        vs30, flag_bits = _parse_text_column(array, factors)
    is_invalid = (vs30 < VS30_RANGE[0]) | (vs30 > VS30_RANGE[1])
    if is_invalid.any():
        vs30[is_invalid] = np.nan
        flag_bits[is_invalid] |= quality_flags.BAD_VS30
    return vs30, flag_bits


def parse_constant_vs30(value: object, option: str) -> float:
    """Parse `value`, a number or a site class, as one Vs30 in m/s. Errors cite `option`."""
    (vs30,), (flag_bits,) = parse_vs30([str(value)])
    if math.isnan(vs30):
        raise InputError(
            "{option} must be a velocity from {low:g} to {high:g} m/s (not km/s) or a site class (A to F, I to IV, "
            "rock, soil), not {value}.",
            option=option,
            low=VS30_RANGE[0],
            high=VS30_RANGE[1],
            value=value,
        )
    if flag_bits & quality_flags.CLASS_F:
        warn_in_report("NEHRP class F needs a site-specific study. It was computed as class E.")
    return float(vs30)


def is_vs30_literal(text: str) -> bool:
    """Return True if `text` is a number or a site class, and so not a column name or a path."""
    vs30, _ = _parse_cell(text)
    return vs30 > 0 or not math.isnan(parse_cell_number(text))


def find_site_classes(values: Array | Sequence[object]) -> dict[str, float]:
    """Return the site classes that occur in `values`, each with its representative Vs30."""
    array = np.asarray(values)
    if array.dtype.kind in "iuf":
        return {}
    present = {_normalize_class_name(cell) for cell in set(array.ravel().tolist())}
    classes = {}
    for key, vs30 in VS30_BY_CLASS.items():
        if key in present:
            is_word = len(key) > len("III")
            classes[key if is_word else key.upper()] = vs30
    return classes
