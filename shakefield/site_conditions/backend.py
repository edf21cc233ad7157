"""The GIS operations that a front end injects into the core: `GeoPandasBackend` or `QgisBackend`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..storage.http import HttpClient
from ..type_aliases import Array
from .raster_dataset import RasterProfile, RasterReader, RasterWriter
from .spatial_lookup import CoordinateTransform, PointIndex, PolygonIndex


class Projection(NamedTuple):
    """A CRS, and its transforms from and to WGS84. Any thread may call them."""

    wkt: str
    is_geographic: bool  # whether coordinates are degrees from Greenwich
    from_wgs84: CoordinateTransform
    to_wgs84: CoordinateTransform


class RasterSource(NamedTuple):
    """A user's raster, with the settings that a QGIS project can override."""

    path: str
    crs: Any  # for `Backend.create_projection`; None if the raster has no CRS
    nodata_ranges: Mapping[int, Sequence[tuple[float, float]]]  # additional ones, by band index


class MapLayer(NamedTuple):
    """A vector layer's attributes, and its geometries split into single points and single polygons."""

    columns: Mapping[str, Sequence[object]]
    point_rows: Array  # the row index of each point
    lon: Array
    lat: Array
    polygon_rows: Array
    polygons: Sequence[bytes]  # WKB, in the layer's CRS
    boxes: Array  # west, south, east and north of each polygon
    from_wgs84: CoordinateTransform
    in_degrees: bool


class Backend(Protocol):
    """Raster, vector, CRS and network access. A failure to read or transform raises `InputError`."""

    @property
    def network(self) -> HttpClient:
        """The HTTP transport and its progress reporting."""

    def is_raster(self, path: str) -> bool:
        """Return whether `path` has a raster band and no vector layer."""

    def resolve_raster(self, source: str) -> RasterSource:
        """Return the path and settings of the raster that an option names as `source`."""

    def open_raster(self, path: str, *, geotiff_only: bool = False) -> AbstractContextManager[RasterReader]:
        """Open `path` for reading, from any thread.

        Set `geotiff_only` for a downloaded file: if it were a VRT, GDAL could read any other file or URL.
        """

    def create_raster(self, path: Path, profile: RasterProfile) -> AbstractContextManager[RasterWriter]:
        """Create a float32 GeoTIFF at `path`, with NaN as nodata."""

    def read_layer(self, source: str, layer_name: str | None) -> MapLayer:
        """Read the Vs30 map `layer_name` of `source`."""

    def index_polygons(self, polygons: Sequence[bytes], bounds: Array) -> PolygonIndex:
        """Build a spatial index of WKB `polygons`. `bounds` has a row for each."""

    def index_points(self, x: Array, y: Array) -> PointIndex:
        """Build a spatial index of the points at `x` and `y`."""

    def create_projection(self, crs: Any) -> Projection:
        """Return the projection for `crs`, which is of the front end's CRS type, or None for WGS84."""

    def trace_contours(self, values: Array, level: float) -> list[Array]:
        """Return the lines between `values` above `level` and the rest, as fractional (column, row) indices.

        A closed line repeats its first vertex. A line ends where `values` are NaN.
        """
