"""Feature streams, and their construction from tables and coordinate columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ...shakefield.cancellation import check_cancelled
from ...shakefield.coordinates.datums import CrsInfo
from ...shakefield.coordinates.location_reader import LocationReader
from ...shakefield.tabular.table import Table
from ...shakefield.type_aliases import Array
from .. import compat
from ..crs import create_crs
from .transforms import WGS84

_BATCH_SIZE = 20_000  # small enough to keep cancellation responsive
_CANCEL_CHECK_INTERVAL = 500
Records = list[QgsFeature] | list[list[Any]]  # features, or their attribute lists


def _convert_attribute(value: object) -> Any:
    if isinstance(value, (QDate, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return compat.null_to_none(value)


@dataclass
class FeatureStream:
    """A single-pass iterator of features, with their fields, geometry type and CRS."""

    name: str
    fields: QgsFields
    wkb_type: compat.WkbType
    crs: QgsCoordinateReferenceSystem
    feature_count: int
    features: Iterator[QgsFeature]
    primary_key: str = ""  # a field name, or empty

    @classmethod
    def from_features(
        cls, features: list[QgsFeature], fields: QgsFields, wkb_type: compat.WkbType, crs: QgsCoordinateReferenceSystem
    ) -> FeatureStream:
        """Create a stream from a list of `features`."""
        return cls("", fields, wkb_type, crs, len(features), iter(features))

    def iterate_batches(self) -> Iterator[list[QgsFeature]]:
        """Yield the features in batches. An empty stream yields one empty batch."""
        batch: list[QgsFeature] = []
        while chunk := list(islice(self.features, _CANCEL_CHECK_INTERVAL)):
            check_cancelled()
            if len(batch) >= _BATCH_SIZE:
                yield batch
                batch = []
            batch += chunk
        yield batch

    def read_all(self) -> list[QgsFeature]:
        """Return all remaining features."""
        return [feature for batch in self.iterate_batches() for feature in batch]

    def get_values(self, features: Records, name: str) -> list[Any]:
        """Return field `name` of `features`, with None for NULL and ISO 8601 text for dates."""
        values = list(map(itemgetter(self.fields.indexOf(name)), features))
        if set(map(type, values)) <= {int, float, str}:  # no NULL or date, so skip the per-value conversion
            return values
        return list(map(_convert_attribute, values))

    def get_array(self, features: Records, name: str) -> Array:
        """Return field `name` of `features` as an array: of floats if the field is numeric, otherwise of objects."""
        return np.array(self.get_values(features, name), float if self.fields.field(name).isNumeric() else object)


def create_fields(types: dict[str, type]) -> QgsFields:
    """Create fields from `types`, which maps names to Python types."""
    fields = QgsFields()
    for name, python_type in types.items():
        fields.append(compat.create_field(name, python_type))
    return fields


def create_feature(attributes: Iterable[object], geometry: QgsGeometry | None = None) -> QgsFeature:
    """Create a feature with `attributes` and an optional `geometry`."""
    feature = QgsFeature()
    feature.setAttributes(list(attributes))
    if geometry is not None:
        feature.setGeometry(geometry)
    return feature


def convert_table_to_features(table: Table) -> FeatureStream:
    """Return the rows of `table` as a stream of features without geometry."""
    # Dates and times.
    text_columns = [name for name, python_type in table.types.items() if python_type not in compat.FIELD_TYPES]

    def iterate_features() -> Iterator[QgsFeature]:
        for batch in table.iter_batches(_BATCH_SIZE):
            for name in text_columns:
                batch[name] = [None if value is None else str(value) for value in batch[name]]
            yield from map(create_feature, zip(*batch.values(), strict=False))

    no_crs = QgsCoordinateReferenceSystem()
    return FeatureStream(
        table.name, create_fields(table.types), compat.WKB_NO_GEOMETRY, no_crs, table.row_count, iterate_features()
    )


def _describe_crs(crs: QgsCoordinateReferenceSystem) -> CrsInfo:
    """Return the properties of `crs` that the core uses."""
    metres_per_unit = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), compat.UNIT_METRES)
    return CrsInfo(crs.isGeographic(), crs.hasAxisInverted(), crs.description(), crs.authid(), metres_per_unit)


def _create_point(x: float, y: float) -> QgsGeometry:
    if not np.isfinite(x + y):
        return QgsGeometry()
    return QgsGeometry.fromWkt(f"POINT({x!r} {y!r})")


def parse_cell_geometry(value: str | bytes | None) -> QgsGeometry:
    """Parse a `value` that `extract_geometry` returned. WKB loses z and m, and an invalid value is a null geometry."""
    if not isinstance(value, bytes):
        return QgsGeometry.fromWkt(value or "")
    geometry = QgsGeometry()
    geometry.fromWkb(value)
    if not geometry.isNull():
        geometry.get().dropZValue()
        geometry.get().dropMValue()
    return geometry


def _parse_geometries(
    rows: FeatureStream, batch: list[QgsFeature], location_reader: LocationReader
) -> list[QgsGeometry]:
    """Return the geometries that the coordinate or WKT columns of `batch` define."""
    read_column = partial(rows.get_values, batch)
    wkt_texts = location_reader.read_wkt(read_column)
    if wkt_texts is None:
        x, y = location_reader.read_points(read_column)
        return list(map(_create_point, x.tolist(), y.tolist()))
    geometries = list(map(parse_cell_geometry, wkt_texts))
    bounding_boxes = [geometry.boundingBox() for geometry in geometries if not geometry.isEmpty()]
    location_reader.validate_coordinates(
        np.array([box.xMinimum() for box in bounding_boxes]), np.array([box.yMinimum() for box in bounding_boxes])
    )
    return geometries


def _set_geometries(batch: list[QgsFeature], geometries: list[QgsGeometry]) -> list[QgsFeature]:
    for feature, geometry in zip(batch, geometries, strict=False):
        feature.setGeometry(geometry)
    return batch


def add_geometry_from_columns(
    rows: FeatureStream, x: str | None = None, y: str | None = None, crs: QgsCoordinateReferenceSystem | None = None
) -> FeatureStream:
    """Return the non-spatial `rows` with geometries from their coordinate or WKT columns."""
    batches = rows.iterate_batches()
    first_batch = next(batches)
    location_reader = LocationReader(
        rows.fields.names(), partial(rows.get_values, first_batch), rows.name, x, y, _describe_crs(crs) if crs else None
    )
    # Eagerly, so that a missing CRS is rejected before the run.
    first_geometries = _parse_geometries(rows, first_batch, location_reader)

    def iterate_features() -> Iterator[QgsFeature]:
        yield from _set_geometries(first_batch, first_geometries)
        for batch in batches:
            yield from _set_geometries(batch, _parse_geometries(rows, batch, location_reader))

    wkb_type = _find_common_wkb_type(first_geometries) if location_reader.wkt_column_names else compat.WKB_POINT
    return FeatureStream(
        rows.name, rows.fields, wkb_type, crs or create_crs(WGS84), rows.feature_count, iterate_features()
    )


def _find_common_wkb_type(geometries: list[QgsGeometry]) -> compat.WkbType:
    """Return the WKB type of a layer for `geometries`, since a QGIS layer shows only one geometry type."""
    wkb_types = {geometry.wkbType() for geometry in geometries if not geometry.isNull()} or {compat.WKB_POINT}
    if len(wkb_types) > 1:
        wkb_types = set(map(QgsWkbTypes.multiType, wkb_types))
    return wkb_types.pop() if len(wkb_types) == 1 else compat.WKB_UNKNOWN
