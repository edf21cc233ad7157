"""Titles and text descriptions of a rupture."""

from __future__ import annotations

import re

from ..i18n import tr
from ..messages import Message
from .compass import format_compass_point
from .formats.attributes import ROUNDING_TOLERANCE
from .model import RuptureModel
from .samples import SAMPLES
from .surface_summary import SurfaceSummary, summarize_surface
from .tectonic_type import TECTONIC_TYPE_NAMES

_MAX_LISTED_SEGMENTS = 6
_MAGNITUDE_IN_NAME = re.compile(r"(?<![a-z0-9])(mw? ?)(\d(?:[.p]\d+)?)(?!\d)", re.IGNORECASE)  # M9, Mw 7.2 or m9p34


def replace_magnitude(name: str, magnitude: float, *, is_sample: bool = False) -> str:
    """Return `name` with any magnitude that it states replaced by `magnitude`, unless they agree when rounded.

    An integer counts only in the name of a sample, since elsewhere ``M5`` may be a road or a segment.
    """

    def replace_match(match: re.Match[str]) -> str:
        prefix, digits = match.groups()
        is_magnitude = is_sample or not digits.isdigit()
        if not is_magnitude or abs(float(digits.lower().replace("p", ".")) - magnitude) <= ROUNDING_TOLERANCE:
            return match[0]
        return f"{prefix}{round(magnitude, 2)}"

    return _MAGNITUDE_IN_NAME.sub(replace_match, name)


def format_title(rupture: RuptureModel) -> str:
    """Return the name of `rupture` with the magnitude in use or, if unnamed, its magnitude and tectonic type."""
    name = replace_magnitude(rupture.name, rupture.magnitude, is_sample=rupture.name in SAMPLES)
    return name or f"M{rupture.magnitude:g} {rupture.tectonic_type}"


def translate_title(rupture: RuptureModel) -> str:
    """Return the name for a heading: a sample's label in the current language, or else `format_title`."""
    if rupture.name in SAMPLES:
        return replace_magnitude(tr(SAMPLES[rupture.name].title), rupture.magnitude)
    return format_title(rupture)


def _describe_event(rupture: RuptureModel) -> Message:
    type_name = TECTONIC_TYPE_NAMES[rupture.tectonic_type]
    if rupture.rake is None:
        event = Message("M{magnitude:g} {kind}, rake unknown", magnitude=rupture.magnitude, kind=type_name)
    else:
        event = Message(
            "M{magnitude:g} {kind}, rake {rake:g}", magnitude=rupture.magnitude, kind=type_name, rake=rupture.rake
        )
    if rupture.name:
        return Message("{name}: {event}", name=rupture.name, event=event)
    return event


def _describe_hypocentre(rupture: RuptureModel) -> Message:
    lon, lat, depth = rupture.effective_hypocentre
    location = Message("Hypocentre: lon {lon:.4f}, lat {lat:.4f}, {depth:.1f} km deep", lon=lon, lat=lat, depth=depth)
    if rupture.hypocentre:
        return location
    return Message("{hypocentre} (not given: the middle of the surface)", hypocentre=location)


def _describe_size_and_orientation(summary: SurfaceSummary) -> Message:
    if summary.dip_direction is None:
        dip = Message("dip {dip:.0f}", dip=summary.dip)
    else:
        dip = Message(
            "dip {dip:.0f} to the {side} (dip direction {azimuth})",
            dip=summary.dip,
            side=format_compass_point(summary.dip_direction),
            azimuth=round(summary.dip_direction) % 360,
        )
    return Message(
        "{length:.1f} km long, {width:.1f} km wide, {top:.1f} to {bottom:.1f} km deep, strike {strike}, {dip}",
        length=summary.length,
        width=summary.width,
        top=summary.top,
        bottom=summary.bottom,
        strike=round(summary.strike) % 360,
        dip=dip,
    )


def _describe_surface(rupture: RuptureModel) -> list[Message]:
    if rupture.surface_summary is None:
        return [Message("Surface: none (a point)")]
    lines = [Message("Surface: {shape}", shape=_describe_size_and_orientation(rupture.surface_summary))]
    if len(rupture.segments) == 1:
        return lines
    for number, segment in enumerate(rupture.segments[:_MAX_LISTED_SEGMENTS], 1):
        summary = _describe_size_and_orientation(summarize_surface([segment]))
        lines.append(Message("Segment {number}: {shape}", number=number, shape=summary))
    if len(rupture.segments) > _MAX_LISTED_SEGMENTS:
        lines.append(Message("and {count} more segments", count=len(rupture.segments) - _MAX_LISTED_SEGMENTS))
    return lines


def build_description_lines(rupture: RuptureModel) -> list[Message]:
    """Return translatable lines that describe the event, the hypocentre and the surface of `rupture`."""
    return [_describe_event(rupture), _describe_hypocentre(rupture), *_describe_surface(rupture)]


def describe_rupture(rupture: RuptureModel) -> str:
    """Return `build_description_lines` as English text, for provenance records."""
    return "\n".join(str(line) for line in build_description_lines(rupture))
