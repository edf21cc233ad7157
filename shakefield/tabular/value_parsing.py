"""Parse manually entered headers, numbers and angles."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..messages import format_list
from ..type_aliases import Array, ColumnName

Cells = Sequence[Any] | Array  # of one column
NameT = TypeVar("NameT", bound=ColumnName)  # preserves str when the column names are str

# What people and programs write for a missing value, in lower case.
MISSING_VALUES = frozenset(
    ("", "-", "--", "―", "ー", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "unknown", "不明", "不詳")
)

_BRACKETED_UNIT = re.compile(r"[(\[].*[)\]]")
_NUMBER = re.compile(r"[-+]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
AMBIGUOUS_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# Thousands groups that a decimal mark or a second separator makes unambiguous.
_GROUPED_NUMBER = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:([,.])\d{3}(?:(?:\1\d{3})+|(?=(?!\1)[,.]\d))|(?:([ '])\d{3})+)([,.]\d+)?"
)
_ANGLE_COMPONENT = r"(\d+(?:[.,]\d+)?)"
_HEMISPHERE = r"(N|S|E|W|NORTH|SOUTH|EAST|WEST|北緯|南緯|東経|西経)?"
_COMPONENT_SEPARATOR = r"\s*[:\-\s]\s*"
# Degrees with optional minutes and seconds, each followed by its symbol or a separator.
_ANGLE = re.compile(
    rf"{_HEMISPHERE}\s*([-+]?)\s*{_ANGLE_COMPONENT}(?:(?:\s*[°度OD]\s*|{_COMPONENT_SEPARATOR}){_ANGLE_COMPONENT}(?:(?:\s*['′分M]\s*|{_COMPONENT_SEPARATOR}){_ANGLE_COMPONENT}"
    rf"\s*(?:[\"秒]|′′|'')?|\s*['′分])?|\s*[°度O])?\s*{_HEMISPHERE}"
)
_DOTTED_ANGLE = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d?)\.(\d\d?(?:\.\d+)?)(?![\d.])")  # 35.41.30
_LETTERED_ANGLE = re.compile(r"(\d)\s*D\s*([\d.]+)\s*M\s*([\d.]+)\s*S")  # 47d36m36s, where the s is not south
_ANGLE_SYMBOL_TRANSLATION = str.maketrans({"’": "'", "‘": "'", "”": '"', "“": '"', "˚": "°", "゜": "°", "´": "'"})
_NEGATIVE_HEMISPHERES = ("S", "W", "SOUTH", "WEST", "南緯", "西経")


def normalize_text(text: object) -> str:
    """Return `text` stripped and NFKC-normalised, with typographic minus signs replaced by hyphens."""
    return unicodedata.normalize("NFKC", str(text)).replace("−", "-").replace("–", "-").strip()


def is_blank(cell: object) -> bool:
    """Return True if `cell` is None or contains only whitespace."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_missing(cell: object) -> bool:
    """Return True if `cell` is None or NaN, which is pandas's empty cell."""
    return cell is None or bool(cell != cell)


def build_header_key(name: object) -> str:
    """Return the header `name` in lower case, without spaces, punctuation or a bracketed unit."""
    return re.sub(r"[\W_]+", "", _BRACKETED_UNIT.sub("", normalize_text(name).lower()))


def find_column(columns: Sequence[NameT], name: str) -> NameT | None:
    """Return the column `name`, falling back to a unique match that ignores case and padding, or else None."""
    for column in columns:
        if column == name:
            return column
    normalized_name = normalize_text(name).lower()
    matches = [column for column in columns if normalize_text(column).lower() == normalized_name]
    if not matches:  # a unit from a second header row is appended to the name in brackets
        matches = [column for column in columns if normalize_text(column).lower().startswith(f"{normalized_name} (")]
    return matches[0] if len(matches) == 1 else None


def require_column(columns: Sequence[NameT], name: str, option: str) -> NameT:
    """Return the column `name`, or raise InputError that refers to `option`."""
    column = find_column(columns, name)
    if column is None:
        raise InputError(
            "`{option}` names the column {name!r}, which is not among: {columns}.",
            option=option,
            name=name,
            columns=format_list(columns),
        )
    return column


def find_columns_by_key(columns: Sequence[NameT], keys: Sequence[str]) -> list[NameT]:
    """Return the `columns` whose header key is in `keys`, in the order of `keys`."""
    matches = [column for column in columns if build_header_key(column) in keys]
    return sorted(matches, key=lambda column: keys.index(build_header_key(column)))


def parse_cell_number(cell: object) -> float:
    """Parse `cell` with a decimal point or comma. Return NaN for other text, and for the ambiguous ``1,234``."""
    if isinstance(cell, (int, float, np.number)) and not isinstance(cell, bool):
        return float(cell)
    text = normalize_text(cell)
    if grouped := _GROUPED_NUMBER.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "")
        return float(text.replace(",", "."))
    if not _NUMBER.fullmatch(text) or AMBIGUOUS_THOUSANDS.fullmatch(text):
        return math.nan
    return float(text.replace(",", "."))


def is_number(cell: object) -> bool:
    """Return True if `parse_cell_number` gives a finite value for `cell`."""
    return math.isfinite(parse_cell_number(cell))


def has_two_numbers(cells: Sequence[object]) -> bool:
    """Return True if `cells` has at least two numbers, as a coordinate pair does."""
    return sum(map(is_number, cells)) >= 2


def parse_angle(cell: object) -> float:
    """Parse `cell` to degrees: a number, ``122.3 W``, ``35°41'22"N``, ``47 36 36`` or ``35.41.30``. NaN if invalid."""
    text = normalize_text(str(cell).translate(_ANGLE_SYMBOL_TRANSLATION)).upper()
    text = _DOTTED_ANGLE.sub(r"\1 \2 \3", text)
    text = _LETTERED_ANGLE.sub(r"\1 \2 \3", text)
    match = _ANGLE.fullmatch(text)
    if not match:
        return parse_cell_number(cell)
    hemisphere_prefix, sign, degrees, minutes, seconds, hemisphere_suffix = match.groups()
    if hemisphere_prefix and hemisphere_suffix:
        return parse_cell_number(cell)
    components = [float(component.replace(",", ".")) for component in (degrees, minutes, seconds) if component]
    if any(component >= 60 for component in components[1:]):
        return math.nan
    if not all(component.is_integer() for component in components[:-1]):  # only the last component may be fractional
        return math.nan
    angle = sum(component / 60**index for index, component in enumerate(components))
    if sign == "-" or (hemisphere_prefix or hemisphere_suffix) in _NEGATIVE_HEMISPHERES:
        return -angle
    return angle


def parse_cell_numbers(values: Any, parse_cell: Callable[[object], float] = parse_cell_number) -> Array:
    """Return `values` as floats, with NaN where `parse_cell` finds no number."""
    array = np.asarray(values)
    if array.dtype.kind in "iuf":
        return array.astype(float, copy=False)
    return np.array([parse_cell(cell) for cell in array.tolist()], float)
