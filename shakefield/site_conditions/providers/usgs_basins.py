"""Basin depths from USGS's National Seismic Hazard Model, sampled at the nearest grid node."""

from __future__ import annotations

import csv
import json
import zipfile
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...bounds import Bounds, intersects_bounds
from ...cancellation import check_cancelled
from ...messages import Message
from ...storage.cache import CacheNamespace
from ...storage.http import DownloadError
from ...type_aliases import Array
from ..known_basins import USGS_BASINS, is_in_any_basin
from ..parameters import SITE_PARAMETERS
from ..spatial_lookup import is_within_bounds
from .datasets import US_BASINS, SampledValues
from .fetcher import Fetcher, RemoteArchive, build_format_error, list_members_by_suffix

ARCHIVE = RemoteArchive(
    "https://code.usgs.gov/api/v4/projects/6063/repository/archive.zip?sha=6.1.3&path=site-data",
    max_megabytes=200,
    max_unpacked_megabytes=500,
)
DEPTH_NAMES = ("z1p0", "z2p5")
_CACHE_NAMESPACE = "usgs-nshm-6.1.3-basins"
_CACHE_KEY = "basins"
_MAX_NODES = 20_000_000  # in one basin's bounding box


class _Basin(NamedTuple):
    """One basin's depth grids. Cells are centred on the nodes, and indexed from the south-west."""

    bounds: Bounds
    spacing: float
    grids: dict[str, Array]


def _parse_cache_entry(entry: Mapping[str, Array]) -> list[_Basin]:
    """Build the basins from `entry`: "corners" (each basin's first node and spacing) and grids like "z2p5 0"."""
    basins = []
    for basin_index, (lon, lat, spacing) in enumerate(entry["corners"].tolist()):
        grids = {parameter: entry[f"{parameter} {basin_index}"] for parameter in DEPTH_NAMES}
        height, width = grids[DEPTH_NAMES[0]].shape
        west = lon - spacing / 2
        south = lat - spacing / 2
        basins.append(_Basin((west, south, west + width * spacing, south + height * spacing), spacing, grids))
    return basins


class UsgsBasinSampler:
    """Samples USGS's basin depths within `regions`. Nothing is loaded until a site there needs a depth."""

    def __init__(self, fetcher: Fetcher, regions: Sequence[Bounds] = USGS_BASINS) -> None:
        self._regions = regions
        self._fetcher = fetcher
        self._loaded_basins: list[_Basin] = []

    def _load_basins(self) -> list[_Basin]:
        if not self._loaded_basins:
            self._loaded_basins = _parse_cache_entry(self._load_cache_entry())
        return self._loaded_basins

    def intersects(self, bounds: Bounds) -> bool:
        """Return True if any basin intersects `bounds`."""
        in_region = any(intersects_bounds(bounds, region) for region in self._regions)
        return in_region and any(intersects_bounds(bounds, basin.bounds) for basin in self._load_basins())

    def sample(self, parameter: str, lon: Array, lat: Array) -> SampledValues:
        """Return the basin depth `parameter` in km at `lon` and `lat`."""
        samples = SampledValues.create_empty(len(lon))
        in_region = is_in_any_basin(self._regions, lon, lat)
        if parameter not in DEPTH_NAMES or not in_region.any():
            return samples
        for basin in self._load_basins():
            west, south, _, _ = basin.bounds
            grid = basin.grids[parameter]
            site_indices = np.flatnonzero(
                in_region & is_within_bounds(basin.bounds, lon, lat) & np.isnan(samples.values)
            )
            rows = ((lat[site_indices] - south) / basin.spacing).astype(np.intp).clip(max=grid.shape[0] - 1)
            columns = ((lon[site_indices] - west) / basin.spacing).astype(np.intp).clip(max=grid.shape[1] - 1)
            samples.values[site_indices] = grid[rows, columns]
        samples.source_bits[~np.isnan(samples.values)] = US_BASINS.bit
        return samples

    def _load_cache_entry(self) -> Mapping[str, Array]:
        namespace = self._fetcher.cache.get_namespace(_CACHE_NAMESPACE)
        entry = namespace.load(_CACHE_KEY)
        if entry is not None:
            return entry
        with namespace.lock_for_writing(), self._fetcher.wrap_download_errors(ARCHIVE.url):
            return namespace.load(_CACHE_KEY) or self._download_basins(namespace)

    def _download_basins(self, namespace: CacheNamespace) -> dict[str, Array]:
        entry = {}
        corners: list[tuple[float, float, float]] = []
        with self._fetcher.open_archive(US_BASINS, ARCHIVE, namespace) as archive:
            for name in list_members_by_suffix(archive, ".csv"):
                check_cancelled()
                nodes = _read_nodes(archive.read(name).decode("utf-8-sig", "replace"))
                if nodes is None:
                    continue
                spacing = _read_declared_spacing(archive, name) or _infer_spacing(nodes)
                for parameter, grid in _rasterize_nodes(nodes, spacing).items():
                    entry[f"{parameter} {len(corners)}"] = grid
                corners.append((nodes["lon"].min(), nodes["lat"].min(), spacing))
        if not corners:
            raise DownloadError(Message("It holds no basin depths."))
        entry["corners"] = np.array(corners)
        namespace.save(_CACHE_KEY, entry)
        return entry


def _read_nodes(text: str) -> dict[str, Array] | None:
    """Parse lon, lat and `DEPTH_NAMES` from CSV `text`. Return None if it has no depths (the coastal plain)."""
    lines = [line for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
    try:
        header, *rows = csv.reader(lines or [""])
        names = [name.strip().lower() for name in header]
        if not rows or set(DEPTH_NAMES).isdisjoint(names):
            return None
        nodes = {}
        for name in ("lon", "lat", *DEPTH_NAMES):
            if name in DEPTH_NAMES and name not in names:
                nodes[name] = np.full(len(rows), np.nan)
            else:
                column = names.index(name)
                nodes[name] = np.array([_parse_nullable_float(row[column]) for row in rows])
    except (ValueError, IndexError, csv.Error):
        raise build_format_error() from None
    if not is_within_bounds((-180, -90, 180, 90), nodes["lon"], nodes["lat"]).all():
        raise build_format_error()
    return nodes


def _parse_nullable_float(cell: str) -> float:
    return np.nan if cell.strip().lower() in ("", "null") else float(cell)


def _read_declared_spacing(archive: zipfile.ZipFile, csv_name: str) -> float | None:
    """Return the node spacing in degrees from the GeoJSON outline that accompanies `csv_name`, or None."""
    try:
        outline = json.loads(archive.read(csv_name[: -len("csv")] + "geojson"))
        feature = outline["features"][0] if "features" in outline else outline
        return float(feature["properties"]["spacing"])
    except (KeyError, IndexError, TypeError, ValueError):
        return None


def _infer_spacing(nodes: Mapping[str, Array]) -> float:
    steps = np.concatenate([np.diff(np.unique(nodes[axis])) for axis in ("lon", "lat")])
    if not len(steps):
        raise build_format_error()
    return round(float(steps.min()), 6)


def _rasterize_nodes(nodes: Mapping[str, Array], spacing: float) -> dict[str, Array]:
    """Return each depth as a grid over the bounding box of `nodes`, indexed from the south-west."""
    if not spacing > 0:
        raise build_format_error()
    steps = np.array([nodes[axis] - nodes[axis].min() for axis in ("lat", "lon")]) / spacing
    is_regular = np.abs(steps - steps.round()).max() < 0.05
    if not is_regular or np.prod(steps.max(axis=1) + 1) > _MAX_NODES:
        raise build_format_error()
    rows, columns = steps.round().astype(np.intp)
    grids = {}
    for parameter in DEPTH_NAMES:
        depths = nodes[parameter]
        if (depths > SITE_PARAMETERS[parameter].max_depth_km).any():
            raise DownloadError(Message("Its depths are not in km."))
        grids[parameter] = np.full((rows.max() + 1, columns.max() + 1), np.nan, np.float32)
        grids[parameter][rows, columns] = np.where(depths >= 0, depths, np.nan)
    return grids
