"""Slip models in the layout of USGS's FFM.geojson: one quadrilateral feature per cell, with its slip."""

from __future__ import annotations

import numpy as np

from ... import geodesy
from ...errors import InputError
from ...messages import Message
from ...tabular.value_parsing import parse_cell_number
from ...type_aliases import Array
from ..limits import MAX_DEPTH, parse_coordinates
from ..slip_model import build_slip_surface, compute_mean_rake, validate_cell_count
from .geometry_parts import GeometryPart
from .parsed_rupture import ParsedRupture, RuptureOptions

# If the cells have USGS's attributes, a depth above this value is in metres, even in a very shallow model.
_MIN_METRE_DEPTH = 100


def is_slip_model(rings: list[GeometryPart]) -> bool:
    """Return True if `rings` have a slip attribute, and depths in metres."""
    names = {name for ring in rings for name in ring.attributes}
    if "slip" not in names:
        return False
    max_depth = max((abs(parse_cell_number(z)) for ring in rings for z in ring.get_z_values()), default=0)
    return max_depth > (_MIN_METRE_DEPTH if "sf_moment" in names else MAX_DEPTH)


def _parse_cell_outlines(rings: list[GeometryPart]) -> Array:
    """Return the validated cells, shaped (cell, corner, (lon, lat, depth in km))."""
    quadrilaterals = [ring.points[:4] for ring in rings if len(ring.points) in (4, 5)]
    try:
        outlines = np.array(quadrilaterals, float).reshape(len(rings), 4, 3)
    except ValueError:
        raise InputError("Each cell of a slip model must be a quadrilateral of (lon, lat, depth) corners.") from None
    outlines[..., 2] *= np.sign(outlines[..., 2].sum()) / 1000  # metres, as depths or as elevations
    label = Message("The slip model")
    for corner in range(4):  # one at a time, to stay within the limit on vertices
        parse_coordinates(outlines[:, corner, :2], 2, label)
    centres = outlines.mean(axis=1)
    centres[:, 2] = centres[:, 2].clip(0)  # a cell may lie above sea level
    parse_coordinates(centres, 3, label)
    return outlines


def _order_corners(outlines: Array) -> Array:
    """Reorder `outlines` as (cell, top or bottom, start or end along strike, coordinate), with one strike.

    0 --- 1      Numbered around the outline from the start of its shallowest side,
    |     |      the top edge is 0 and 1, and the bottom edge is 3 and 2.
    3 --- 2
    """
    depths = outlines[..., 2]
    shallowest_side = (depths + np.roll(depths, -1, axis=1)).argmin(axis=1)
    order = (shallowest_side[:, None] + [0, 1, 3, 2]) % 4
    corners = np.take_along_axis(outlines, order[..., None], axis=1).reshape(-1, 2, 2, 3)
    top_edges = geodesy.to_ecef_array(corners[:, 0])
    strikes = top_edges[:, 1] - top_edges[:, 0]
    is_reversed = strikes @ strikes[0] < 0
    corners[is_reversed] = corners[is_reversed, :, ::-1]
    return corners


def parse_slip_cells(rings: list[GeometryPart], options: RuptureOptions) -> ParsedRupture:
    """Return the rupture of `rings`, which must satisfy `is_slip_model`."""
    validate_cell_count(len(rings))
    corners = _order_corners(_parse_cell_outlines(rings))
    slip = np.array([parse_cell_number(ring.attributes.get("slip")) for ring in rings])
    rake = np.array([parse_cell_number(ring.attributes.get("rake")) for ring in rings])
    rake[np.abs(rake) > 720] = np.nan  # a no-data code such as 999
    return ParsedRupture(build_slip_surface(corners, slip, options.trim), rake=compute_mean_rake(rake, slip))
