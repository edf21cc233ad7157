"""Synthetic slip models in each format, and reference distances to their cells, independent of Shakefield."""

import json
from typing import NamedTuple

import numpy as np
from brute_force import move_point, to_reference_ecef


class Plane(NamedTuple):
    """A grid of cells whose top edge starts at (`lon`, `lat`) and depth `top`."""

    lon: float
    lat: float
    top: float
    strike: float
    dip: float
    dx: float
    dz: float
    rows: int
    columns: int

    def locate_point(self, along, down):
        """Return the lon, lat and depth at `along` cells along strike and `down` cells down dip."""
        dip = np.radians(self.dip)
        start = move_point(self.lon, self.lat, self.strike, along * self.dx)
        lon, lat = move_point(*start, self.strike + 90, down * self.dz * np.cos(dip))
        return np.stack(np.broadcast_arrays(lon, lat, self.top + down * self.dz * np.sin(dip)), axis=-1)

    def compute_top_centres(self, decimals):
        row, column = np.indices((self.rows, self.columns)).reshape(2, -1)
        return self.locate_point(column + 0.5, row).round(decimals)

    def compute_outlines(self, decimals):
        """Return each cell's corners, from its top centre rounded to `decimals`, its orientation and its size."""
        lon, lat, depth = self.compute_top_centres(decimals).T[:, :, None]
        along, down = np.array([-0.5, 0.5, 0.5, -0.5]), np.array([0, 0, 1, 1])
        return self._replace(lon=lon, lat=lat, top=depth).locate_point(along, down)


def format_fsp(planes, decimals=4, slip=None, rakes=None, rake=90, has_segment_cell_sizes=True):
    cell_count = sum(plane.rows * plane.columns for plane in planes)
    slips = iter([1.5] * cell_count if slip is None else slip)
    cell_rakes = iter([""] * cell_count if rakes is None else rakes)
    lines = [
        "% FINITE-SOURCE RUPTURE MODEL",
        "% Size : Mw = 7.0",
        f"% Mech : STRK = {planes[0].strike} DIP = {planes[0].dip} RAKE = {rake}",
        f"% Invs : Dx = {planes[0].dx} km Dz = {planes[0].dz} km Nsg = {len(planes)}",
        "% Coordinates are given for top-center of each subfault",
    ]
    for number, plane in enumerate(planes, 1):
        lines.append(f"% SEGMENT # {number}: STRIKE = {plane.strike} deg DIP = {plane.dip} deg")
        lines.append(f"% LEN = {plane.dx * plane.columns} km WID = {plane.dz * plane.rows} km")
        if has_segment_cell_sizes:
            lines.append(f"% Dx = {plane.dx} km Dz = {plane.dz} km")
        lines.append(f"% Nsbfs = {plane.rows * plane.columns} subfaults")
        lines.append("% LAT LON X==EW Y==NS Z SLIP" + ("" if rakes is None else " RAKE"))
        for lon, lat, depth in plane.compute_top_centres(decimals):
            lines.append(f"{lat} {lon} 0 0 {depth} {next(slips)} {next(cell_rakes)}")
    return "\n".join(lines)


def format_ffm(outlines, slip=None, rakes=None):
    features = []
    for i, outline in enumerate(outlines):
        ring = [[lon, lat, 1000 * km] for lon, lat, km in outline.tolist()]
        properties = {"slip": 1.5 if slip is None else slip[i], "rake": 90 if rakes is None else rakes[i]}
        geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        features.append({"type": "Feature", "properties": {**properties, "sf_moment": 1e17}, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features})


def compute_reference_rrup(outlines, lon, lat):
    """Return each site's distance to the nearest cell, by a successively refined grid search on every cell."""
    a, b, d, c = (to_reference_ecef(outlines)[None, :, None, corner] for corner in range(4))
    sites = to_reference_ecef(np.column_stack([lon, lat, np.zeros(len(lon))]))[:, None, None]
    du, dv = (steps.ravel() for steps in np.meshgrid(*[np.linspace(-0.5, 0.5, 5)] * 2))
    u = v = np.full((len(lon), len(outlines), 1), 0.5)
    for level in range(10):
        u, v = np.clip(u + du / 2**level, 0, 1), np.clip(v + dv / 2**level, 0, 1)
        s, t = u[..., None], v[..., None]
        distances = np.linalg.norm((a + s * (b - a)) * (1 - t) + (c + s * (d - c)) * t - sites, axis=-1)
        best = distances.argmin(axis=2)[..., None]
        u, v = np.take_along_axis(u, best, 2), np.take_along_axis(v, best, 2)
    return distances.min(axis=(1, 2))
