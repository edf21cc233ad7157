"""Conversion between azimuths, in degrees clockwise from north, and compass points."""

from __future__ import annotations

from ..errors import parse_number
from ..i18n import N_
from ..messages import Message

# In clockwise order. Maps each name, which is also a value of `dip_direction`, to its form label.
COMPASS_LABELS = {
    N_("north"): N_("North"),
    N_("northeast"): N_("Northeast"),
    N_("east"): N_("East"),
    N_("southeast"): N_("Southeast"),
    N_("south"): N_("South"),
    N_("southwest"): N_("Southwest"),
    N_("west"): N_("West"),
    N_("northwest"): N_("Northwest"),
}
_COMPASS_ABBREVIATIONS = (
    "n",
    "nne",
    "ne",
    "ene",
    "e",
    "ese",
    "se",
    "sse",
    "s",
    "ssw",
    "sw",
    "wsw",
    "w",
    "wnw",
    "nw",
    "nnw",
)
_INITIALS = {"north": "n", "east": "e", "south": "s", "west": "w", "北": "n", "東": "e", "南": "s", "西": "w"}


def format_compass_point(azimuth: float) -> Message:
    """Return the name of the nearest of the eight compass points to `azimuth`."""
    names = list(COMPASS_LABELS)
    return Message(names[round(azimuth / 45) % 8])


def parse_azimuth(direction: object, label: str) -> float:
    """Parse `direction`, a number or a compass point such as ``NNE``, ``north-west`` or ``北西``, as degrees."""
    abbreviation = "".join(str(direction).lower().replace("-", "").split())
    for word, initial in _INITIALS.items():
        abbreviation = abbreviation.replace(word, initial)
    if abbreviation in _COMPASS_ABBREVIATIONS:
        return 22.5 * _COMPASS_ABBREVIATIONS.index(abbreviation)
    return parse_number(direction, label, -360, 360, Message("degrees clockwise from north, or a compass point"))
