"""The fault and interface sources of USGS's National Seismic Hazard Model, as XML."""

from __future__ import annotations

from ...diagnostics import log_info
from ...errors import InputError, parse_number
from ...messages import Message, format_list
from ...tabular.readers.xml_tree import Element
from ...type_aliases import Array
from .. import builders
from ..limits import DEGREES, MAX_DEPTH, MAX_EXTENT, parse_coordinates
from ..segment import Segment, align_directions, build_segment, resample_at_equal_fractions
from .fault_selection import build_fault_not_found_error, build_multiple_faults_error, matches_fault
from .parsed_rupture import ParsedRupture, RuptureOptions
from .text_file import TextFile

_TECTONIC_TYPE_BY_ROOT_TAG = {"SubductionSourceSet": "interface", "FaultSourceSet": "crustal"}


def _read_magnitude_branches(source: Element, root: Element) -> list[dict[str, str]]:
    """Return the magnitude branches of `source`, completed from the source set's defaults of the same type."""
    defaults = [mfd.attributes for block in root.find_all("DefaultMfds") for mfd in block.children]
    branches = []
    for mfd in source.find_all("IncrementalMfd"):
        matching_defaults = [default for default in defaults if default.get("type") == mfd.attributes.get("type")]
        branches += [{**default, **mfd.attributes} for default in matching_defaults or [{}]]
    return branches


def _select_magnitude(branches: list[dict[str, str]], options: RuptureOptions) -> float | None:
    """Return the largest full-rupture magnitude. Floating ruptures are ignored, having no fixed location."""
    full_rupture_branches = [branch for branch in branches if "m" in branch and branch.get("floats") != "true"]
    magnitudes = sorted({parse_number(branch["m"], Message("A magnitude")) for branch in full_rupture_branches})
    if len(magnitudes) > 1 and options.magnitude is None:
        log_info(
            "The source has the magnitudes {magnitudes}. The largest was used; `magnitude` chooses another.",
            magnitudes=format_list(magnitudes),
        )
    return max(magnitudes, default=None)


def _parse_trace(element: Element) -> Array:
    trace = parse_coordinates([point.split(",") for point in element.text.split()], 3, Message("A trace"))
    if len(trace) < 2:
        raise InputError("Each trace needs at least two points.")
    return trace


def _parse_surface(geometry: Element) -> Segment:
    """Return the segment between two traces, or dipping to the right of one.

    As in USGS's program, the top edge lies vertically below the trace.
    """
    trace = _parse_trace(geometry.find("Trace"))
    if geometry.find_all("LowerTrace"):
        lower_trace = _parse_trace(geometry.find("LowerTrace"))
        top_edge, bottom_edge = resample_at_equal_fractions(align_directions([trace, lower_trace]))
        return build_segment(top_edge, bottom_edge)
    attributes = geometry.attributes
    if not attributes.keys() >= {"depth", "dip", "width"}:
        raise InputError("Its <Geometry> needs a <LowerTrace>, or the attributes depth, dip and width. Add them.")
    top = parse_number(attributes["depth"], Message("The depth of <Geometry>"), 0, MAX_DEPTH, "km")
    dip = parse_number(attributes["dip"], Message("The dip of <Geometry>"), 0.1, 90, DEGREES)
    width = parse_number(attributes["width"], Message("The width of <Geometry>"), 0.01, MAX_EXTENT, "km")
    return builders.build_from_trace(trace, top, dip, width)


def is_nshm(file: TextFile) -> bool:
    """Return True if the root element of `file` is an NSHM source set."""
    return file.is_xml and file.xml.tag in _TECTONIC_TYPE_BY_ROOT_TAG


def read_nshm(file: TextFile, options: RuptureOptions) -> ParsedRupture:
    """Read the only source in `file`, or the one that ``options.fault`` selects."""
    root = file.xml
    all_sources = root.find_all("Source")
    if not all_sources:
        raise InputError("Its <{tag}> has no <Source>. Give a file that has one.", tag=root.tag)
    names = [source.attributes.get("name", "") for source in all_sources]
    sources = [source for source in all_sources if matches_fault(source.attributes, options.fault)]
    if not sources:
        raise build_fault_not_found_error(options.fault, names)
    if len(sources) > 1:
        raise build_multiple_faults_error(names)
    source = sources[0]
    geometry = source.find("Geometry")
    return ParsedRupture(
        [_parse_surface(geometry)],
        magnitude=_select_magnitude(_read_magnitude_branches(source, root), options),
        tectonic_type=_TECTONIC_TYPE_BY_ROOT_TAG[root.tag],
        rake=geometry.attributes.get("rake"),
        name=source.attributes.get("name", ""),
        supports_fault_selection=True,
    )
