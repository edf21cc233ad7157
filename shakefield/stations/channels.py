"""Select a station's horizontal channels by their names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

_DERIVED_PATTERN = re.compile(r"ROTD|MEAN|DERIVED|MMI")
_LARGER_PATTERN = re.compile(r"GREATER|LARGER|^UNK$")  # ShakeMap's names for a peak that is already the larger of two
_VERTICAL_PATTERN = re.compile(r"(.*Z|V|U|VER|VERT|VERTICAL|.*(UD|U-D|UP|DWN|DOWN)[12]?)")
_HORIZONTAL_PATTERN = re.compile(
    r"[NESWLTRXY]|H[12]?|[A-Z]{2}[NE12RT]|.*(NS|EW|N-S|E-W)[12]?|H?\d{2,3}|[NS]\d\d[EW]|NORTH|EAST|LONG|TRAN"
)


class _ChannelType(Enum):
    """The kind of data that a channel's name implies."""

    HORIZONTAL = auto()
    VERTICAL = auto()
    ASSUMED_VERTICAL = auto()
    DOWNHOLE = auto()
    LARGER = auto()  # the larger of the horizontal peaks
    DERIVED = auto()  # any other value computed from several channels
    UNKNOWN = auto()


class ChannelSelection(NamedTuple):
    """The channels of one station that are used, and those that were excluded without certainty."""

    selected_indices: list[int]
    unrecognised_names: list[str]  # excluded because their orientation cannot be determined
    assumed_vertical_names: list[str]  # excluded as vertical by convention only


def _strip_location_code(name: str) -> str:
    """Return the channel `name` without a leading or trailing location code, as in ``01.HNE`` or ``HNE.--``."""
    parts = [part for part in name.strip().upper().split(".") if re.search("[A-Z]", part)]
    return parts[-1] if parts else name.strip()


def _classify_channel(code: str, codes: Sequence[str], has_known_orientation: bool) -> _ChannelType:
    if _LARGER_PATTERN.search(code):
        return _ChannelType.LARGER
    if _DERIVED_PATTERN.search(code):
        return _ChannelType.DERIVED
    if re.fullmatch("[A-Z]{0,2}[123]", code) and not code.startswith(("NS", "EW", "UD")):
        siblings = {other[-1:] for other in codes if other[:-1] == code[:-1]}
        if "3" in siblings:  # one of three numbered channels is vertical, identified only by convention
            if not has_known_orientation or "2" not in siblings:
                return _ChannelType.UNKNOWN
            return _ChannelType.ASSUMED_VERTICAL if code[-1] == "1" else _ChannelType.HORIZONTAL
    if _VERTICAL_PATTERN.fullmatch(code):
        return _ChannelType.VERTICAL
    if re.fullmatch(".*(NS|EW)1", code):  # KiK-net's sensor 1 is at the bottom of a borehole
        return _ChannelType.DOWNHOLE
    return _ChannelType.HORIZONTAL if _HORIZONTAL_PATTERN.fullmatch(code) else _ChannelType.UNKNOWN


def select_channels(names: Sequence[str], has_known_orientation: bool) -> ChannelSelection:
    """Select the horizontal channels among `names`, or else those that hold the larger horizontal peak.

    `has_known_orientation` is False if the file declares the orientations unknown.
    """
    codes = [_strip_location_code(name) for name in names]
    channel_types = [_classify_channel(code, codes, has_known_orientation) for code in codes]
    selected_type = _ChannelType.HORIZONTAL if _ChannelType.HORIZONTAL in channel_types else _ChannelType.LARGER
    selected_indices = [index for index, channel_type in enumerate(channel_types) if channel_type is selected_type]
    reported_types = [_ChannelType.UNKNOWN]
    if not selected_indices:  # the station will be dropped, so report the channels that it had
        reported_types += [_ChannelType.DERIVED, _ChannelType.DOWNHOLE]
    unrecognised_names = [
        name for name, channel_type in zip(names, channel_types, strict=False) if channel_type in reported_types
    ]
    assumed_vertical_names = [
        name
        for name, channel_type in zip(names, channel_types, strict=False)
        if channel_type is _ChannelType.ASSUMED_VERTICAL
    ]
    return ChannelSelection(selected_indices, unrecognised_names, assumed_vertical_names)
