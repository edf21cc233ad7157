"""OpenQuake's NRML 0.4 and 0.5 ruptures."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ... import geodesy
from ...errors import InputError, parse_number
from ...messages import Message, format_list
from ...tabular.readers.xml_tree import Element
from ...type_aliases import Array
from .. import builders
from ..limits import parse_coordinates, validate_vertex_count
from ..segment import (
    Segment,
    align_directions,
    build_segment,
    build_segments_between_edges,
    build_segments_from_grid,
    resample_at_equal_fractions,
)
from .parsed_rupture import ParsedRupture, RuptureOptions
from .text_file import TextFile

_RUPTURE_TAGS = (
    "singlePlaneRupture",
    "multiPlanesRupture",
    "simpleFaultRupture",
    "complexFaultRupture",
    "griddedRupture",
)


def _parse_position(element: Element) -> list[float]:
    position = []
    for name in ("lon", "lat", "depth"):
        label = Message("The {attribute} of <{tag}>", attribute=name, tag=element.tag)
        position.append(parse_number(element.attributes.get(name), label))
    return position


def _parse_pos_list(element: Element, column_count: int) -> list[list[float]]:
    tokens = element.find("posList").text.split()
    if len(element.find_all("posList")) > 1:
        raise InputError("<{tag}> has several lines. Join them into one <posList>.", tag=element.tag)
    validate_vertex_count(len(tokens) // column_count)
    if len(tokens) % column_count:
        raise InputError(
            "The <posList> of <{tag}> must hold {columns} numbers for each point.",
            tag=element.tag,
            columns=column_count,
        )
    label = Message("Each value of <posList>")
    values = [parse_number(token, label) for token in tokens]
    return [values[i : i + column_count] for i in range(0, len(values), column_count)]


def _parse_planar_surface(element: Element) -> list[Segment]:
    top = [_parse_position(element.find("topLeft")), _parse_position(element.find("topRight"))]
    bottom = [_parse_position(element.find("bottomLeft")), _parse_position(element.find("bottomRight"))]
    return [build_segment(top, bottom)]


def _parse_simple_fault(element: Element) -> list[Segment]:
    """Parse a simple fault. Its trace is the outcrop, so a buried top edge is offset from it."""
    dip = parse_number(element.find("dip").text, "<dip>", 0.1, 90)
    top = parse_number(element.find("upperSeismoDepth").text, "<upperSeismoDepth>")
    bottom = parse_number(element.find("lowerSeismoDepth").text, "<lowerSeismoDepth>")
    if bottom <= top:
        raise InputError("<lowerSeismoDepth> must be deeper than <upperSeismoDepth>.")
    width = (bottom - top) / math.sin(math.radians(dip))
    return [builders.build_from_trace(_parse_pos_list(element, 2), top, dip, width, is_outcrop=True)]


def _parse_3d_lines(elements: list[Element]) -> list[Array]:
    lines = [parse_coordinates(_parse_pos_list(element, 3), 3, f"<{element.tag}>") for element in elements]
    if min(map(len, lines)) < 2:
        raise InputError("Each <{tag}> needs at least two points.", tag=elements[0].tag)
    return lines


def _parse_complex_fault(element: Element) -> list[Segment]:
    """Parse a complex fault. OpenQuake pairs edge points at equal length fractions, whatever their counts."""
    intermediate_edges = element.find_all("intermediateEdge")
    edges = _parse_3d_lines([element.find("faultTopEdge"), *intermediate_edges, element.find("faultBottomEdge")])
    return build_segments_between_edges(resample_at_equal_fractions(align_directions(edges)))


def _to_grid(lines: list[Array]) -> Array:
    """Stack `lines` as (line, point, coordinate), resampling at equal fractions if their counts differ."""
    if len({len(line) for line in lines}) > 1:
        lines = resample_at_equal_fractions(lines)
    return np.array(lines)


def _parse_kite_surface(element: Element) -> list[Segment]:
    """Parse a kite surface, whose profiles run down dip and are ordered along strike."""
    if len(element.find_all("profile")) < 2:
        raise InputError("<kiteSurface> needs at least two <profile> elements.")
    profiles = _parse_3d_lines(element.find_all("profile"))
    grid = _to_grid(profiles)
    return build_segments_between_edges(list(grid.swapaxes(0, 1)))


def _compute_mean_depth_change(grid: Array, axis: int) -> float:
    """Return the mean absolute depth difference between the two ends of `grid` along `axis`."""
    return np.abs(np.diff(grid[..., 2], axis=axis).sum(axis=axis)).mean()


def _parse_gridded_surface(element: Element) -> list[Segment]:
    """Parse points listed line by line, along strike or down dip. A reversal of direction starts a new line."""
    points = parse_coordinates(_parse_pos_list(element, 3), 3, "<griddedSurface>")
    step_vectors = np.diff(geodesy.to_ecef_array(points), axis=0)
    line_breaks = np.flatnonzero(step_vectors @ step_vectors[0] < 0) if len(step_vectors) else np.array([], int)
    lines = np.split(points, line_breaks + 1)
    if len(lines) < 2 or min(map(len, lines)) < 2:
        raise InputError("The points of <griddedSurface> are not a grid. List them line by line, each the same way.")
    grid = _to_grid(lines)
    if _compute_mean_depth_change(grid, axis=0) < _compute_mean_depth_change(grid, axis=1):  # the lines run down dip
        grid = grid.swapaxes(0, 1)
    if grid[0, :, 2].mean() >= grid[-1, :, 2].mean():  # the deepest comes first
        grid = grid[::-1]
    return build_segments_from_grid(grid)


_SURFACE_PARSERS = {
    "griddedSurface": _parse_gridded_surface,
    "planarSurface": _parse_planar_surface,
    "simpleFaultGeometry": _parse_simple_fault,
    "complexFaultGeometry": _parse_complex_fault,
    "kiteSurface": _parse_kite_surface,
}


def _is_geometry(element: Element) -> bool:
    if element.tag == "surface":  # only a wrapper
        return False
    return element.tag.endswith(("Surface", "Geometry")) or bool(element.find_all("posList"))


def _iter_surfaces(rupture: Element) -> Iterator[Element]:
    """Yield the surfaces of `rupture`. Reject other geometry, since skipping it would shorten the rupture."""
    stack = rupture.children[::-1]
    while stack:
        element = stack.pop()
        if element.tag in _SURFACE_PARSERS:
            yield element
        elif _is_geometry(element):
            raise InputError(
                "It has a <{tag}>, which cannot be read. Use only: {surfaces}.",
                tag=element.tag,
                surfaces=format_list(_SURFACE_PARSERS),
            )
        else:
            stack += element.children[::-1]


def is_nrml(file: TextFile) -> bool:
    """Return True if `file` is XML with an <nrml> root, or contains a rupture element."""
    return file.is_xml and (file.xml.tag == "nrml" or bool(file.xml.find_all(*_RUPTURE_TAGS)))


def _find_single_rupture(root: Element) -> Element:
    ruptures = root.find_all(*_RUPTURE_TAGS)
    if not ruptures and root.children:
        raise InputError(
            "It is an OpenQuake <{tag}>, and holds 0 ruptures. Give a file with exactly one of: {ruptures}.",
            tag=root.children[0].tag,
            ruptures=format_list(_RUPTURE_TAGS),
        )
    if len(ruptures) != 1:
        raise InputError(
            "It holds {count} ruptures that can be read. It must hold exactly one of: {ruptures}.",
            count=len(ruptures),
            ruptures=format_list(_RUPTURE_TAGS),
        )
    return ruptures[0]


def _get_element_text(rupture: Element, tag: str) -> str | None:
    elements = rupture.find_all(tag)
    return elements[0].text if elements else None


def read_nrml(file: TextFile, options: RuptureOptions) -> ParsedRupture:
    """Read the single rupture of an NRML `file`."""
    rupture = _find_single_rupture(file.xml)
    segments = []
    for surface in _iter_surfaces(rupture):
        read_surface = _SURFACE_PARSERS[surface.tag]
        segments += read_surface(surface)
    if not segments:
        raise InputError(
            "<{tag}> has no surface. It needs one of: {surfaces}.",
            tag=rupture.tag,
            surfaces=format_list(_SURFACE_PARSERS),
        )
    hypocentres = rupture.find_all("hypocenter")
    return ParsedRupture(
        segments,
        magnitude=_get_element_text(rupture, "magnitude"),
        rake=_get_element_text(rupture, "rake"),
        hypocentre=_parse_position(hypocentres[0]) if hypocentres else None,
    )
