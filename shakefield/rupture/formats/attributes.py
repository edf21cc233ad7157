"""Recognise a rupture's parameters by their names in feature attributes and file metadata."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from ...diagnostics import log_info
from ...messages import Message, format_list
from ...tabular.value_parsing import normalize_text, parse_cell_number

ROUNDING_TOLERANCE = 0.051  # values this close are equal when rounded to one decimal
_MAGNITUDE_NAMES = ("magnitude", "mw", "mag")  # in order of precedence
_MAGNITUDE_TYPE_NAMES = ("magtype", "mag_type", "magnitude_type")
# These match a name with its separators removed. A Shapefile may have truncated it.
_DIP_DIRECTION_PATTERN = re.compile(r"dip(dir|di$|az)|(dir|direction|azimuth)(of)?dip(?!slip)|傾斜の?(方向|方位|向き)")
_METADATA_SUFFIX_PATTERN = re.compile(r"err|unc|sigma|std|sd$|qual|conf|source|src|ref|method|note|comment")


def _is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and math.isnan(value))


def format_attributes(attributes: Mapping[str, Any]) -> Message:
    """Format `attributes` for a message, as in ``mw is 7.1, mag is 6.8``."""
    return format_list(Message("{name} is {value}", name=name, value=value) for name, value in attributes.items())


def normalize_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the non-blank `attributes`, with their names in lower case."""
    return {name.strip().lower(): value for name, value in attributes.items() if not _is_blank(value)}


def extract_rupture_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `normalize_attributes` of `attributes`, with the preferred magnitude under ``magnitude``."""
    values = normalize_attributes(attributes)
    magnitudes = _get_magnitudes(values)
    if magnitudes:
        values["magnitude"] = next(iter(magnitudes.values()))
    return values


def _get_magnitudes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: attributes[name] for name in _MAGNITUDE_NAMES if name in attributes}


def is_moment_magnitude(magnitude_type: object) -> bool:
    """Return True for Mw and its variants, such as ``mww`` and ``Mwc``."""
    return str(magnitude_type).strip().lower().startswith("mw")


def find_magnitude_ambiguity(attributes: Mapping[str, Any]) -> Message | None:
    """Return the reason why `attributes` do not determine the moment magnitude, or None if they do."""
    values = normalize_attributes(attributes)
    magnitudes = _get_magnitudes(values)
    if not magnitudes:
        return None
    (name, selected), *others = magnitudes.items()
    if any(abs(parse_cell_number(other) - parse_cell_number(selected)) > ROUNDING_TOLERANCE for _, other in others):
        if name != "mw":
            return Message(
                "The file's magnitudes differ ({values}). Set `magnitude`.", values=format_attributes(magnitudes)
            )
        log_info(
            "The file's magnitudes differ ({values}). Its moment magnitude is mw.", values=format_attributes(magnitudes)
        )
    magnitude_type = next((values[key] for key in _MAGNITUDE_TYPE_NAMES if key in values), "mw")
    if name == "mw" or is_moment_magnitude(magnitude_type):
        return None
    return Message(
        "The file's magnitude is {type} {value}, which is not a moment magnitude. Set `magnitude` to Mw.",
        type=magnitude_type,
        value=selected,
    )


def _is_dip_direction_name(name: str) -> bool:
    """Return True for ``ns_dip_dir`` and ``DipDirection_deg``, but not ``slip_dir`` or ``dip_dir_error``."""
    letters = re.sub(r"[\W_]+", "", normalize_text(name).lower())
    match = _DIP_DIRECTION_PATTERN.search(letters)
    if match is None:
        return False
    suffix = letters[match.end() :].replace("pref", "")  # "preferred" must not match "ref"
    return not _METADATA_SUFFIX_PATTERN.search(suffix)


def find_dip_direction_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `attributes` whose names denote a dip direction."""
    return {name: value for name, value in attributes.items() if _is_dip_direction_name(name)}
