"""Adaptation of features to file formats that cannot store everything that a layer holds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsProcessingContext, QgsWkbTypes

from ...shakefield.calculators.base import ColumnValues
from ...shakefield.coordinates.geometry_parsing import extract_geometry
from ...shakefield.coordinates.output_columns import reconcile_location_columns, select_location_columns
from ...shakefield.i18n import N_
from ...shakefield.tabular import output_constraints
from ...shakefield.tabular.format_limits import FormatLimit, LossTracker
from .. import compat
from ..gdal_contexts import HAS_AUTODETECT_JSON_OPTION
from ..readers.features import FeatureStream, parse_cell_geometry
from ..readers.locations import compute_locations
from ..readers.transforms import ArrayTransform, create_transform

Batches = Iterable[list[QgsFeature]]
NON_SPATIAL_SUFFIXES = (".csv", ".xlsx")
_LOSSY_SUFFIXES = (".shp", ".xlsx", ".geojson", ".json")


class _LocatedBatch(NamedTuple):
    """A batch of features, with the location columns that a non-spatial format needs."""

    features: list[QgsFeature]
    column_names: dict[str, str]  # by role: lon, lat or wkt
    column_values: dict[str, list[Any]]  # by role


def convert_to_attributes(values: ColumnValues) -> list[Any]:
    """Return the result column `values` as a list of attributes, with None for NaN."""
    if isinstance(values, np.ndarray) and np.isnan(values).any():
        return [None if math.isnan(value) else value for value in values.tolist()]
    return values.tolist()


def _is_json_text(text: str) -> bool:
    return text[:1] + text[-1:] in ("{}", "[]")


def _list_writer_limits(suffix: str) -> list[FormatLimit]:
    """Return the ways in which QGIS's writer changes values, beyond the limits of the format `suffix`."""
    if suffix == ".xlsx":
        return [
            FormatLimit(
                int, lambda number: abs(number) >= 10**15, N_("Excel keeps 15 digits of a number"), is_fatal=True
            )
        ]
    if suffix in (".geojson", ".json") and not HAS_AUTODETECT_JSON_OPTION:
        return [FormatLimit(str, _is_json_text, N_("GDAL may write text in brackets as JSON"))]
    return []


def check_format_limits(rows: FeatureStream, batches: Batches, suffix: str) -> Iterator[list[QgsFeature]]:
    """Yield `batches` unchanged. Log the values that the format alters, and raise InputError for truncated text."""
    if suffix not in _LOSSY_SUFFIXES:
        yield from batches
        return
    losses = LossTracker(suffix, _list_writer_limits(suffix))
    for batch in batches:
        columns = zip(*(feature.attributes() for feature in batch), strict=False)
        for name, values in zip(rows.fields.names(), columns, strict=False):
            losses.check_values(name, values)
            if suffix == ".shp":
                output_constraints.check_shapefile_text(name, values)
        yield batch
    losses.report_losses()


def _compute_location_columns(
    rows: FeatureStream, batch: list[QgsFeature], context: QgsProcessingContext
) -> _LocatedBatch:
    if rows.wkb_type == compat.WKB_NO_GEOMETRY:
        return _LocatedBatch(batch, {}, {})
    lon, lat, *_ = compute_locations(batch, ArrayTransform(rows.crs, None, context))
    geometries = [feature.geometry() for feature in batch]
    to_wgs84 = create_transform(rows.crs, None, context)
    for geometry in itertools.compress(geometries, np.isfinite(lon)):
        geometry.transform(to_wgs84)
    wkt_texts = [geometry.asWkt() or None for geometry in geometries]

    def matches_geometries(name: str) -> bool:
        column_wkt_texts = (
            parse_cell_geometry(extract_geometry(cell)).asWkt() for cell in rows.get_values(batch, name)
        )
        return all(text in (None, cell) for text, cell in zip(wkt_texts, column_wkt_texts, strict=False))

    are_points = all(
        geometry.isNull() or QgsWkbTypes.flatType(geometry.wkbType()) == compat.WKB_POINT for geometry in geometries
    )
    column_names = select_location_columns(
        rows.fields.names(), partial(rows.get_array, batch), lon, lat, are_points, matches_geometries
    )
    return _LocatedBatch(
        batch, column_names, {"lon": convert_to_attributes(lon), "lat": convert_to_attributes(lat), "wkt": wkt_texts}
    )


def convert_to_table_rows(
    rows: FeatureStream, batches: Batches, context: QgsProcessingContext, suffix: str
) -> tuple[FeatureStream, Batches]:
    """Convert `batches` for a non-spatial format: add coordinate columns, and escape text that would be a formula."""
    located_batches = (_compute_location_columns(rows, batch, context) for batch in batches)
    first_batch = next(located_batches)  # the first batch determines the columns
    fields = QgsFields(rows.fields)
    for role, name in first_batch.column_names.items():
        fields.append(compat.create_field(name, str if role == "wkt" else float))
    formula_guard = output_constraints.FormulaEscaper()
    escape_value = formula_guard if suffix == ".csv" else output_constraints.escape_for_excel

    def iterate_table_batches() -> Iterator[list[QgsFeature]]:
        for batch in itertools.chain([first_batch], located_batches):
            reconcile_location_columns(first_batch.column_names, batch.column_names)
            for index, feature in enumerate(batch.features):
                values = feature.attributes() + [batch.column_values[role][index] for role in first_batch.column_names]
                feature.setAttributes(list(map(escape_value, values)))
                feature.clearGeometry()
            yield batch.features
        formula_guard.report_escapes()

    return replace(rows, fields=fields, wkb_type=compat.WKB_NO_GEOMETRY), iterate_table_batches()
