r"""Build rupture segments from dimensions, strike and dip.

Viewed along strike, a surface dips to the right:

    --+------------------ ground surface
       .  dip              The outcrop is where the extended plane would meet the ground surface.
        o top edge
         \
          \  width
           o bottom edge
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .. import geodesy
from ..errors import InputError, parse_number
from ..messages import Message
from ..type_aliases import Array, FloatOrArray
from .compass import format_compass_point, parse_azimuth
from .limits import DEGREES, MAX_DEPTH, MAX_EXTENT, parse_coordinates
from .segment import Segment, build_segment

# The plane of Gregor et al. (2002).
GREGOR_TOP = 5.0
GREGOR_DIP = 9.0
GREGOR_WIDTH = 90.0
GREGOR_HYPOCENTRE_FRACTION = 0.75  # the hypocentre's down-dip position, as a fraction of the width
_GREGOR_LENGTHS = {8.0: 150.0, 8.5: 450.0, 9.0: 1100.0}

_VERTICAL_DIP_RADIANS = math.pi / 2


def _parse_dip_radians(dip: object) -> float:
    return math.radians(parse_number(dip, "`dip`", 0.1, 90, DEGREES))


def _parse_size_km(value: object, label: str) -> float:
    return parse_number(value, label, 0.01, MAX_EXTENT, "km")


def _offset_edge(lon: Array, lat: Array, azimuth: FloatOrArray, distance: float, depth: float) -> Array:
    """Return the line (`lon`, `lat`) offset by `distance` km towards `azimuth`, at `depth` km."""
    lon, lat, _ = geodesy.solve_geodesic_forward(lon, lat, azimuth, distance)
    return np.column_stack([lon, lat, np.full(len(lon), depth)])


def _build_rectangle(
    origin: Array, strike: object, dip: float, length: float, up_dip_km: float, down_dip_km: float
) -> Segment:
    """Return a plane centred along strike on `origin`, extending `up_dip_km` above and `down_dip_km` below."""
    end_offsets = np.array([-0.5, 0.5]) * length
    lon, lat, end_azimuths = geodesy.solve_geodesic_forward(
        origin[0], origin[1], parse_azimuth(strike, "`strike`"), end_offsets
    )

    def build_edge(down_dip: float) -> Array:
        depth = max(origin[2] + down_dip * math.sin(dip), 0)
        return _offset_edge(lon, lat, end_azimuths + 90, down_dip * math.cos(dip), depth)

    return build_segment(build_edge(-up_dip_km), build_edge(down_dip_km))


def build_plane(hypocentre: Array, strike: object, dip: object, length: object, width: object) -> Segment:
    """Return a plane centred on `hypocentre`, shifted down dip if it would extend above the ground surface."""
    dip_radians = _parse_dip_radians(dip)
    width = _parse_size_km(width, "`width`")
    length = _parse_size_km(length, "`length`")
    max_up_dip_km = max(hypocentre[2], 0) / math.sin(dip_radians)
    up_dip_km = min(width / 2, max_up_dip_km)
    return _build_rectangle(hypocentre, strike, dip_radians, length, up_dip_km, width - up_dip_km)


def build_gregor_plane(magnitude: object, lon: object, lat: object, strike: object) -> Segment:
    """Return the megathrust plane of Gregor et al. (2002), with its top edge centred on (`lon`, `lat`)."""
    magnitude = parse_number(magnitude, Message("For the plane of Gregor et al. (2002), `magnitude`"), 8, 9)
    ln_length = np.interp(magnitude, list(_GREGOR_LENGTHS), np.log(list(_GREGOR_LENGTHS.values())))
    origin = parse_coordinates([(lon, lat, GREGOR_TOP)], 3, Message("The middle of the top edge"))[0]
    return _build_rectangle(origin, strike, math.radians(GREGOR_DIP), math.exp(ln_length), 0, GREGOR_WIDTH)


def _get_dip_azimuth(trace: Array, dip: float, dip_direction: object) -> float:
    """Return the azimuth normal to the line joining the ends of `trace`, on the side that `dip_direction` selects."""
    if geodesy.compute_geodesic_distance(trace[0], trace[-1]) < 1e-3:
        raise InputError("The trace ends where it starts. Give an open line of at least two points.")
    right_azimuth = geodesy.compute_midpoint_azimuth(trace[0], trace[-1]) + 90
    left_azimuth = right_azimuth + 180
    if dip == _VERTICAL_DIP_RADIANS:
        return right_azimuth
    if dip_direction is None:
        raise InputError(
            "The fault dips {dip:g}° and has no dip direction. Set `dip_direction` to {right_side} or {left_side}, or "
            "to right if the line follows the right-hand rule. A field named dip_dir can give it too.",
            dip=math.degrees(dip),
            right_side=format_compass_point(right_azimuth),
            left_side=format_compass_point(left_azimuth),
        )
    side = str(dip_direction).strip().lower()
    if side in ("right", "left"):
        return right_azimuth if side == "right" else left_azimuth
    right_component = math.cos(math.radians(parse_azimuth(dip_direction, "`dip_direction`") - right_azimuth))
    if abs(right_component) < math.sin(math.radians(10)):
        raise InputError(
            "`dip_direction` {direction} runs along the trace, so it picks neither side. Give about {right:.0f} "
            "or {left:.0f}.",
            direction=dip_direction,
            right=right_azimuth % 360,
            left=left_azimuth % 360,
        )
    return right_azimuth if right_component > 0 else left_azimuth


def is_same_dip_side(points: object, dip: object, dip_directions: Iterable[object]) -> bool:
    """Return True if all `find_dip_direction_attributes` select the same side of the trace `points`."""
    trace = parse_coordinates(points, 2, Message("The trace"))
    dip_radians = _parse_dip_radians(dip)
    azimuths = {_get_dip_azimuth(trace, dip_radians, direction) for direction in dip_directions}
    return len(azimuths) <= 1


def build_from_trace(
    points: object, top: object, dip: object, width: object, dip_direction: object = "right", is_outcrop: bool = False
) -> Segment:
    """Return a segment below the trace `points`: the top edge's projection or, if `is_outcrop`, the outcrop.

    `top` and `width` are in km. The default `dip_direction` is for formats that define the right-hand rule.
    None is rejected unless `dip` is 90.
    """
    trace = parse_coordinates(points, 2, Message("The trace"))
    top_depth = parse_number(top, "`top`", 0, MAX_DEPTH, "km")
    dip_radians = _parse_dip_radians(dip)
    width = _parse_size_km(width, "`width`")
    azimuth = _get_dip_azimuth(trace, dip_radians, dip_direction)
    top_edge_offset = top_depth / math.tan(dip_radians) if is_outcrop else 0

    def build_edge(down_dip: float) -> Array:
        horizontal_offset = top_edge_offset + down_dip * math.cos(dip_radians)
        return _offset_edge(
            trace[:, 0], trace[:, 1], azimuth, horizontal_offset, top_depth + down_dip * math.sin(dip_radians)
        )

    return build_segment(build_edge(0), build_edge(width))
