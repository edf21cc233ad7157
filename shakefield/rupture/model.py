"""The rupture data model, and the functions that validate and build it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import geodesy
from ..errors import parse_number
from ..messages import Message
from ..tectonic_types import parse_tectonic_type
from . import builders, validation
from .distance.gc2 import Gc2Calculator
from .distance.level_of_detail import SimplifiedMesh, build_simplified_meshes
from .distance.mesh import RuptureMeshes, build_meshes
from .limits import DEGREES, MAGNITUDE_LIMITS, parse_coordinates
from .scaling import estimate_length_and_width
from .segment import Segment, normalize_segments
from .surface_summary import SurfaceSummary, compute_surface_centre, summarize_surface
from .tectonic_type import check_depth, infer_tectonic_type
from .triangulation import decimate_segment, triangulate

Point = tuple[float, float, float]  # lon, lat and depth


@dataclass(frozen=True, eq=False)
class RuptureModel:
    """A rupture validated by `build_rupture`. A point source has no segments, meshes or surface summary."""

    magnitude: float
    tectonic_type: str
    rake: float | None
    hypocentre: Point | None
    name: str
    segments: tuple[Segment, ...]
    meshes: RuptureMeshes | None
    simplified_meshes: tuple[SimplifiedMesh, ...]  # for distant sites, if it is finely digitised
    surface_summary: SurfaceSummary | None
    source_files: tuple[str, ...]  # which no output may overwrite
    preferred_gmm: str = ""  # the GMM or logic tree stored with it, if any

    @cached_property
    def effective_hypocentre(self) -> Point:
        """The hypocentre or, if it is unknown, the centre of the surface."""
        return self.hypocentre or _parse_hypocentre(compute_surface_centre(self.segments))

    @cached_property
    def gc2_calculator(self) -> Gc2Calculator:
        """The calculator of Rx and Ry0. It requires a surface."""
        return Gc2Calculator(self.segments)


def _parse_hypocentre(values: object) -> Point:
    lon, lat, depth = parse_coordinates([values], 3, Message("The hypocentre"))[0].tolist()
    return float(geodesy.wrap_longitude(lon)), lat, depth


def _parse_magnitude(value: object) -> float:
    return parse_number(value, "`magnitude`", *MAGNITUDE_LIMITS)


def _parse_rake(value: object) -> float | None:
    if value is None:
        return None
    return float(geodesy.wrap_longitude(parse_number(value, "`rake`", -360, 360, DEGREES)))


def _resolve_tectonic_type(tectonic_type: object, depth: float, rake: float | None, dip: float | None) -> str:
    if str(tectonic_type).strip().lower() == "auto":
        return infer_tectonic_type(depth, rake, dip)
    return parse_tectonic_type(tectonic_type)


def build_rupture(
    segments: Sequence[Segment],
    magnitude: object,
    tectonic_type: object,
    rake: object = None,
    hypocentre: object = None,
    name: str = "",
    source_files: Sequence[str] = (),
    is_stored: bool = False,
    preferred_gmm: str = "",
    is_from_trace: bool = False,
) -> RuptureModel:
    """Validate raw values from a user or a file, and return the `RuptureModel`.

    `is_stored` marks a file written by Shakefield, and `is_from_trace` a surface built from traces.
    """
    segments = normalize_segments(segments)
    magnitude = _parse_magnitude(magnitude)
    parsed_hypocentre = None
    if hypocentre is not None or not segments:  # required for a point source
        parsed_hypocentre = _parse_hypocentre(hypocentre)
    rake = _parse_rake(rake)

    summary = None
    meshes = None
    simplified_meshes: tuple[SimplifiedMesh, ...] = ()
    if segments:
        summary = summarize_surface(segments)
        validation.validate_surface(segments, is_stored, is_from_trace)
        decimated_segments = [decimate_segment(segment) for segment in segments]
        meshes = build_meshes(triangulate(decimated_segments))
        simplified_meshes = tuple(build_simplified_meshes(decimated_segments))

    _, _, depth = parsed_hypocentre or _parse_hypocentre(compute_surface_centre(segments))
    tectonic_type = _resolve_tectonic_type(tectonic_type, depth, rake, summary.dip if summary else None)
    check_depth(tectonic_type, depth, is_stored)
    if summary:
        validation.check_area(summary.length * summary.width, tectonic_type, magnitude)
    if meshes and parsed_hypocentre:
        validation.check_hypocentre(parsed_hypocentre, meshes.surface, is_stored)
    return RuptureModel(
        magnitude,
        tectonic_type,
        rake,
        parsed_hypocentre,
        name,
        segments,
        meshes,
        simplified_meshes,
        summary,
        tuple(source_files),
        preferred_gmm,
    )


def build_planar_rupture(
    hypocentre: object,
    strike: object,
    dip: object,
    magnitude: object,
    tectonic_type: object,
    length: object,
    width: object,
    rake: object,
) -> RuptureModel:
    """Return a plane centred on `hypocentre`. A `length` or `width` of None is scaled from `magnitude`."""
    parsed_hypocentre = _parse_hypocentre(hypocentre)
    tectonic_type = _resolve_tectonic_type(
        tectonic_type, parsed_hypocentre[2], _parse_rake(rake), parse_number(dip, "`dip`")
    )
    scaled_length, scaled_width = estimate_length_and_width(tectonic_type, _parse_magnitude(magnitude))
    if length is None:
        length = scaled_length
    if width is None:
        width = scaled_width
    plane = builders.build_plane(np.array(parsed_hypocentre), strike, dip, length, width)
    return build_rupture([plane], magnitude, tectonic_type, rake, parsed_hypocentre)


def build_gregor_rupture(magnitude: object, lon: object, lat: object, strike: object) -> RuptureModel:
    """Return the Cascadia rupture of Gregor et al. (2002), with its top edge centred on (`lon`, `lat`)."""
    plane = builders.build_gregor_plane(magnitude, lon, lat, strike)
    return build_rupture(
        [plane],
        magnitude,
        "interface",
        rake=90,
        hypocentre=plane.interpolate_point(builders.GREGOR_HYPOCENTRE_FRACTION),
    )
