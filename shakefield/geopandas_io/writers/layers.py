"""Write GeoPackage, GeoJSON and Shapefile layers with pyogrio."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyproj import CRS

from ...errors import InputError
from ...tabular.format_limits import LossTracker
from ...tabular.output_constraints import (
    build_geopackage_options,
    check_shapefile_text,
    make_field_names,
    make_unique_names,
)
from ...type_aliases import Array
from ..batches import Batch
from ..crs import WGS84, transform_to_wgs84
from ..gdal import GDAL_ERRORS, validate_gdal_path
from .column_types import cast_for_format

DRIVERS_BY_SUFFIX = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".json": "GeoJSON", ".shp": "ESRI Shapefile"}


def _infer_geometry_type(geometries: Array, is_complete: bool) -> str:
    """Return the layer's geometry type. Unless `is_complete`, only Point is assumed to hold for later batches."""
    _, first_indices = np.unique(shapely.get_type_id(geometries), return_index=True)
    type_names = {geometry.geom_type for geometry in geometries[first_indices] if geometry is not None}
    if len(type_names) > 1:
        return "Unknown"
    type_name = type_names.pop() if type_names else "Point"
    if type_name != "Point" and not is_complete:
        return "Unknown"
    return f"{type_name} Z" if shapely.has_z(geometries).any() else type_name


@contextmanager
def _enlarge_sqlite_cache() -> Iterator[None]:
    """Temporarily set SQLite's cache to 64 MB if it is unset, which speeds up a GeoPackage's spatial index."""
    previous_value = pyogrio.get_gdal_config_option("OGR_SQLITE_CACHE")
    pyogrio.set_gdal_config_options({"OGR_SQLITE_CACHE": previous_value or 64})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"OGR_SQLITE_CACHE": previous_value})


class _BatchConverter:
    """Converts batches to the Arrow tables that GDAL writes in the format `suffix`."""

    def __init__(self, column_names: list[str], suffix: str) -> None:
        self._suffix = suffix
        self.names = make_field_names(column_names, suffix)
        self.geometry_name = make_unique_names(["wkb_geometry"], reserved=self.names)[0]
        self.loss_tracker = LossTracker(suffix)

    def convert_batch(self, batch: Batch) -> pa.Table:
        table = cast_for_format(batch.table, self._suffix, self.loss_tracker)
        if self._suffix == ".shp":
            for name, column in zip(table.column_names, table.columns, strict=True):
                if pa.types.is_string(column.type):
                    check_shapefile_text(name, column.to_pylist())
        if self.names:
            table = table.rename_columns(self.names)
        geometries = batch.geometries
        if geometries is None:
            return table
        if DRIVERS_BY_SUFFIX[self._suffix] == "GeoJSON":
            geometries = transform_to_wgs84(geometries, CRS.from_user_input(batch.crs))
        return table.append_column(self.geometry_name, pa.array(shapely.to_wkb(geometries, flavor="iso"), pa.binary()))


def _build_driver_options(driver: str, names: list[str], provenance: Mapping[str, str]) -> dict[str, object]:
    if driver == "GPKG":
        return {
            "layer_options": {**build_geopackage_options(names), "OVERWRITE": "YES"},
            "layer_metadata": dict(provenance) or None,
            "dataset_options": {"VERSION": "1.2"},  # older QGIS versions warn about later GeoPackage versions
        }
    if driver == "GeoJSON":
        # Otherwise text in braces is written as a JSON object.
        return {"layer_options": {"AUTODETECT_JSON_STRINGS": "NO"}}
    return {}


def _write_tables(tables: Iterator[pa.Table], path: Path, options: Mapping[str, object]) -> None:
    """Write `tables` to `path` as one Arrow stream."""
    first_table = next(tables)
    errors: list[BaseException] = []

    def iter_record_batches() -> Iterator[pa.RecordBatch]:
        try:  # exceptions, including Ctrl-C, cannot propagate through GDAL, so they are raised afterwards
            for table in chain([first_table], tables):
                yield from table.to_batches()
        except (Exception, KeyboardInterrupt) as error:
            errors.append(error)

    try:
        with _enlarge_sqlite_cache():
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(first_table.schema, iter_record_batches()), path, **options
            )
    except GDAL_ERRORS as error:
        raise InputError(
            "Cannot write {file}: {error}. Check that the disk has room, and that the format can hold these shapes "
            "and columns; a GeoPackage holds the most.",
            file=path.name,
            error=error,
        ) from None
    if errors:
        raise errors[0]


def write_layer(batches: Iterator[Batch], path: Path, provenance: Mapping[str, str]) -> None:
    """Write `batches` to `path` as a layer that is named after the file."""
    validate_gdal_path(path)
    suffix = path.suffix.lower()
    driver = DRIVERS_BY_SUFFIX[suffix]
    leading_batches = list(islice(batches, 2))  # a second batch means that the first is incomplete
    first_batch = leading_batches[0]
    converter = _BatchConverter(first_batch.table.column_names, suffix)

    options = {"layer": path.stem, "driver": driver, **_build_driver_options(driver, converter.names, provenance)}
    if first_batch.geometries is not None:
        crs = WGS84 if driver == "GeoJSON" else CRS.from_user_input(first_batch.crs)
        options["crs"] = crs.to_wkt()
        options["geometry_name"] = converter.geometry_name
        options["geometry_type"] = _infer_geometry_type(first_batch.geometries, is_complete=len(leading_batches) == 1)
    elif driver != "GPKG":
        raise InputError(
            "These rows have no geometry, so cannot be a {suffix} file. Write .csv or .gpkg.", suffix=suffix
        )

    _write_tables(map(converter.convert_batch, chain(leading_batches, batches)), path, options)
    converter.loss_tracker.report_losses()
