"""Flatten geometries into location columns, for formats that have no geometry."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import geopandas as gpd
import pyarrow as pa
import shapely
from pyproj import CRS

from ...coordinates.geometry_parsing import extract_geometry
from ...coordinates.output_columns import reconcile_location_columns, select_location_columns
from ...tabular.format_limits import LossTracker
from ...type_aliases import Array
from ..batches import Batch
from ..crs import transform_to_wgs84
from ..readers.wkb import parse_cell_geometries
from ..sites import compute_representative_locations
from .column_types import cast_for_format


class _BatchGeometry:
    """The geometries of one batch, convertible to coordinate or WKT columns."""

    def __init__(self, geometries: Array, crs: CRS) -> None:
        self._geometries = geometries
        self._crs = crs
        self.lon, self.lat, *_ = compute_representative_locations(gpd.GeoDataFrame(geometry=geometries, crs=crs))

    @cached_property
    def _wgs84_geometries(self) -> Array:  # lazy, because points seldom need it
        return transform_to_wgs84(self._geometries, self._crs)

    def is_all_points(self) -> bool:
        """Return True if every geometry is a point or missing."""
        return bool((shapely.get_type_id(self._geometries) <= shapely.GeometryType.POINT).all())

    def matches_column(self, column: pa.ChunkedArray) -> bool:
        """Return True if `column` already contains these geometries as text."""
        if not pa.types.is_string(column.type):
            return False
        column_geometries = parse_cell_geometries([extract_geometry(cell) for cell in column.to_pylist()])
        is_same = shapely.equals_exact(column_geometries, self._wgs84_geometries, 1e-9)
        return bool((is_same | shapely.is_missing(self._geometries)).all())

    def build_column(self, role: str) -> pa.Array:
        """Return the column for `role`, which is ``lon``, ``lat`` or ``wkt``."""
        if role == "wkt":
            return pa.array(
                shapely.to_wkt(self._wgs84_geometries, rounding_precision=-1), pa.string(), from_pandas=True
            )
        return pa.array(self.lon if role == "lon" else self.lat, from_pandas=True)


def _find_missing_location_columns(table: pa.Table, geometry: _BatchGeometry) -> dict[str, str]:
    """Return the name, by role, of each location column that `table` lacks."""
    return select_location_columns(
        table.column_names,
        lambda name: table[name].to_numpy(zero_copy_only=False),
        geometry.lon,
        geometry.lat,
        geometry.is_all_points(),
        lambda name: geometry.matches_column(table[name]),
    )


def flatten_batches(batches: Iterable[Batch], suffix: str) -> Iterator[pa.Table]:
    """Yield a table without geometry for each of `batches`. The first batch decides which columns are added."""
    loss_tracker = LossTracker(suffix)
    location_columns = None
    for table, geometries, crs in batches:
        if geometries is not None:
            geometry = _BatchGeometry(geometries, CRS.from_user_input(crs))
            location_columns = reconcile_location_columns(
                location_columns, _find_missing_location_columns(table, geometry)
            )
            for role, name in location_columns.items():
                table = table.append_column(name, geometry.build_column(role))
        yield cast_for_format(table, suffix, loss_tracker)
    loss_tracker.report_losses()
