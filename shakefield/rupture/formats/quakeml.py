"""Event files, which describe an earthquake without a surface: QuakeML and ShakeMap's event.xml."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...diagnostics import log_info
from ...errors import InputError, parse_number
from ...messages import Message
from ...tabular.readers.xml_tree import Element, parse_xml
from ...tabular.value_parsing import parse_cell_number, parse_cell_numbers
from ...type_aliases import Array
from .attributes import ROUNDING_TOLERANCE, extract_rupture_attributes, find_magnitude_ambiguity, is_moment_magnitude
from .parsed_rupture import ParsedRupture, RuptureOptions, build_hypocentre
from .text_file import TextFile, read_text

# Keyed by a layer's attribute names, or by ShakeMap's: mag, lon, lat, depth, rake, mech and locstring.
EventAttributes = Mapping[str, Any]
Rank = tuple[int, ...]
MECHANISM_RAKES = {"RS": 90.0, "NM": -90.0, "SS": 0.0}
_MAX_MAGNITUDE_DIFFERENCE = 0.25  # agencies' estimates of one earthquake's Mw differ by less
# From full moment-tensor inversions down to regional ones. Proxies such as Mwp and Mw(mB) rank after these.
_MOMENT_MAGNITUDE_RANKS = {"mww": 0, "mwc": 1, "mw": 2, "mwb": 3, "mwr": 4}


def get_mechanism_code(rake: float | None) -> str:
    """Return ShakeMap's mechanism code for `rake`: RS, NM, SS, or ALL if it is None."""
    if rake is None:
        return "ALL"
    if not 45 < abs(rake) < 135:
        return "SS"
    return "RS" if rake > 0 else "NM"


def _parse_event_rake(event: EventAttributes) -> float | None:
    rake = parse_number(event["rake"], Message("The file's rake")) if "rake" in event else None
    code = str(event.get("mech", event.get("type", ""))).upper()
    if not rake and code in (*MECHANISM_RAKES, "ALL"):  # ShakeMap writes 0 for an unknown rake
        return MECHANISM_RAKES.get(code)
    return rake


def _to_number_array(value: object) -> Array:
    return parse_cell_numbers(np.ravel(np.array(value, object)))


def _merge_value(rupture_value: object, event_value: object, label: Message) -> object:
    """Return `rupture_value`, or `event_value` if that is None. Log a difference between the two."""
    if rupture_value is None:
        return event_value
    if (
        event_value is not None
        and (np.abs(_to_number_array(rupture_value) - _to_number_array(event_value)) > ROUNDING_TOLERANCE).any()
    ):
        log_info(
            "The {what} is given twice. {used} was used, and not the event's {unused}.",
            what=label,
            used=rupture_value,
            unused=event_value,
        )
    return rupture_value


def _find_magnitude_conflict(rupture_magnitude: object, event: EventAttributes) -> Message | None:
    """Return why the magnitude is undetermined once `event` is added to a rupture, or None if it is determined."""
    ambiguity = find_magnitude_ambiguity(event)
    if rupture_magnitude is None:
        return ambiguity
    event_magnitude = extract_rupture_attributes(event).get("magnitude")
    if (
        ambiguity is None
        and abs(parse_cell_number(rupture_magnitude) - parse_cell_number(event_magnitude)) > _MAX_MAGNITUDE_DIFFERENCE
    ):
        return Message(
            "The rupture has magnitude {rupture} and its event has {event}. Set `magnitude`.",
            rupture=rupture_magnitude,
            event=event_magnitude,
        )
    return None


def merge_event(parsed_rupture: ParsedRupture, event: EventAttributes) -> ParsedRupture:
    """Fill the missing values of `parsed_rupture` from `event`: an event file, or rupture.json's metadata."""
    attributes = extract_rupture_attributes(event)
    lon, lat, depth = (attributes.get(f"hypo_{key}", attributes.get(key)) for key in ("lon", "lat", "depth"))
    if conflict := _find_magnitude_conflict(parsed_rupture.magnitude, event):
        parsed_rupture.ambiguities["magnitude"] = conflict
    parsed_rupture.magnitude = _merge_value(parsed_rupture.magnitude, attributes.get("magnitude"), Message("magnitude"))
    parsed_rupture.rake = _merge_value(parsed_rupture.rake, _parse_event_rake(attributes), Message("rake"))
    parsed_rupture.hypocentre = _merge_value(
        parsed_rupture.hypocentre, build_hypocentre(lon, lat, depth), Message("hypocentre")
    )
    parsed_rupture.tectonic_type = parsed_rupture.tectonic_type or attributes.get("kind")
    parsed_rupture.name = parsed_rupture.name or str(attributes.get("name", attributes.get("locstring", "")))
    parsed_rupture.preferred_gmm = parsed_rupture.preferred_gmm or str(attributes.get("relation", ""))
    return parsed_rupture


def _get_child_text(element: Element, tag: str) -> str:
    return next((child.text for child in element.children if child.tag == tag), "")


def _select_element(event: Element, tag: str, rank: Callable[[Element, bool], Rank]) -> Element | None:
    """Return the child `tag` of `event` with the lowest `rank(element, is_preferred)`; the first of equal ones."""
    preferred_ids = [child.text for child in event.children if child.tag.lower() == f"preferred{tag.lower()}id"]
    elements = [
        child
        for child in event.children
        if child.tag == tag and _get_child_text(child, "evaluationStatus") != "rejected"
    ]
    if not elements:
        return None

    def is_preferred(element: Element) -> bool:
        return element.attributes.get("publicID") in preferred_ids

    selected = min(elements, key=lambda element: rank(element, is_preferred(element)))
    if len(elements) > 1 and not is_preferred(selected):
        log_info(
            "Of the event's {count} <{tag}> elements, number {index} was used.",
            count=len(elements),
            tag=tag,
            index=next(index for index, element in enumerate(elements, 1) if element is selected),
        )
    return selected


def _rank_magnitude(magnitude: Element, is_preferred: bool) -> Rank:
    """Rank any Mw before a preferred magnitude of another type, because mb, Ms and ML saturate."""
    magnitude_type = _get_child_text(magnitude, "type").lower()
    type_rank = _MOMENT_MAGNITUDE_RANKS.get(magnitude_type, len(_MOMENT_MAGNITUDE_RANKS))
    return not is_moment_magnitude(magnitude_type), not is_preferred, type_rank


def _rank_preferred(element: Element, is_preferred: bool) -> Rank:
    """Rank the preferred element first, and a centroid after a hypocentre."""
    return not is_preferred, _get_child_text(element, "type") == "centroid"


def _get_quantity_value(parent: Element | None, tag: str) -> str | None:
    """Return the text of the <value> of the quantity `tag` in `parent`, or None."""
    quantities = parent.find_all(tag) if parent else []
    return quantities[0].find("value").text if quantities else None


def _get_location_name(event: Element) -> str:
    for description in event.find_all("description"):
        for text in description.find_all("text"):
            return text.text
    return ""


def _parse_quakeml_event(event: Element) -> EventAttributes:
    origin = _select_element(event, "origin", _rank_preferred)
    magnitude = _select_element(event, "magnitude", _rank_magnitude)
    focal_mechanism = _select_element(event, "focalMechanism", _rank_preferred)
    depth_m = _get_quantity_value(origin, "depth")
    return {
        "lon": _get_quantity_value(origin, "longitude"),
        "lat": _get_quantity_value(origin, "latitude"),
        "depth": parse_number(depth_m, Message("The event's depth")) / 1000 if depth_m else None,
        "mag": _get_quantity_value(magnitude, "mag"),
        "magtype": _get_child_text(magnitude, "type") if magnitude else None,
        "rake": _get_quantity_value(focal_mechanism, "rake"),
        "locstring": _get_location_name(event),
    }


def _find_event_elements(root: Element) -> list[Element]:
    """Return QuakeML's <event> elements, or ShakeMap's <earthquake> elements."""
    tag = "event" if root.tag.lower() == "quakeml" else "earthquake"
    return [root] if root.tag == tag else root.find_all(tag)


def _parse_single_event(event_elements: list[Element]) -> EventAttributes:
    if len(event_elements) > 1:
        raise InputError(
            "It lists {count:,} earthquakes. Download or keep just the one that you want.", count=len(event_elements)
        )
    element = event_elements[0]
    return _parse_quakeml_event(element) if element.tag == "event" else element.attributes


def is_event_file(file: TextFile) -> bool:
    """Return True if `file` is XML that describes an earthquake."""
    return file.is_xml and bool(_find_event_elements(file.xml))


def read_point_source(file: TextFile, options: RuptureOptions) -> ParsedRupture:
    """Read an event `file` as a point source."""
    return merge_event(ParsedRupture([]), _parse_single_event(_find_event_elements(file.xml)))


def read_event(path: Path) -> EventAttributes:
    """Return the attributes of the one earthquake in the event file at `path`."""
    event_elements = _find_event_elements(parse_xml(read_text(path)))
    if not event_elements:
        raise InputError(
            "{file} is neither a ShakeMap event file, with an <earthquake> element, nor QuakeML.", file=path.name
        )
    return _parse_single_event(event_elements)
