"""Reading of site parameters as feature streams, from a layer or from a table that the core parses itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
)

from ...shakefield.calculators.conditioning import LocatedTable
from ...shakefield.calculators.summary import require_rows
from ...shakefield.coordinates.location_reader import is_site_header
from ...shakefield.errors import InputError
from ...shakefield.rupture.formats.features import reject_rupture_as_sites
from ...shakefield.stations.stationlist import read_stationlist
from ...shakefield.tabular.readers.dispatch import is_table_file, read_table
from ...shakefield.tabular.readers.file_signatures import InputRole, validate_file_role
from ...shakefield.tabular.table import Table
from .. import compat
from .features import FeatureStream, add_geometry_from_columns, convert_table_to_features
from .inputs import InputSource, extract_archive_parameter, find_unopenable_file, open_feature_source
from .layers import get_file_and_layer_name, is_georeferenced
from .locations import locate_sites
from .nbi_text import drop_nbi_geometry, is_nbi_text_layer
from .repair import convert_unstorable_values, repair_encoding
from .run_context import RunContext
from .transforms import ArrayTransform

TableReader = Callable[[Path, str | None], Table]  # takes a file and a sheet


def read_site_table(path: Path, sheet: str | None) -> Table:
    """Read `sheet` of the table at `path`, finding the header row by its coordinate columns."""
    return read_table(path, partial(is_site_header, None, None), sheet)


def _stream_layer_features(source: InputSource, path: Path) -> FeatureStream:
    feature_source = source.features

    def iterate_features() -> Iterator[QgsFeature]:  # a generator, so that the source is opened lazily
        yield from feature_source.getFeatures(QgsFeatureRequest(), compat.SKIP_GEOMETRY_CHECKS)

    name = feature_source.sourceName() or path.name
    rows = FeatureStream(
        name,
        feature_source.fields(),
        feature_source.wkbType(),
        feature_source.sourceCrs(),
        feature_source.featureCount(),
        iterate_features(),
    )
    layer = source.layer
    if layer is not None:
        key_indices = layer.primaryKeyAttributes()
        if len(key_indices) == 1 and layer.providerType() == "ogr":
            rows.primary_key = layer.fields().at(key_indices[0]).name()
        repair_encoding(rows, layer)
        convert_unstorable_values(rows, layer)
    return rows


def read_input_features(
    run_context: RunContext, table_reader: TableReader, name: str = "INPUT", accept_station_list: bool = False
) -> FeatureStream:
    """Return the features of parameter `name`. `table_reader` parses a table that QGIS has not georeferenced."""
    extract_archive_parameter(run_context, name)
    unopenable_path = find_unopenable_file(run_context, name)
    if unopenable_path:
        station_list = read_stationlist(unopenable_path) if accept_station_list else None
        if station_list is not None:
            return convert_table_to_features(station_list)
        if is_table_file(unopenable_path):
            return convert_table_to_features(table_reader(unopenable_path, None))

    source = open_feature_source(run_context, name)
    if source.layer is not None and is_nbi_text_layer(source.layer):
        if source.is_whole_file:
            return convert_table_to_features(table_reader(Path(get_file_and_layer_name(source.layer)[0]), None))
        return drop_nbi_geometry(_stream_layer_features(source, Path()))
    if source.layer is None or source.layer.providerType() != "ogr":
        return _stream_layer_features(source, Path())
    file, sheet = get_file_and_layer_name(source.layer)
    path = Path(file)
    if source.is_whole_file and is_table_file(path) and not is_georeferenced(source.layer):
        return convert_table_to_features(table_reader(path, sheet or None))
    station_list = read_stationlist(path) if accept_station_list and file else None
    if station_list is None:
        return _stream_layer_features(source, path)
    if not source.is_whole_file:
        raise InputError("{file} can only be read whole. Clear its selection and its filter.", file=path.name)
    return convert_table_to_features(station_list)


def _reject_misplaced_file(run_context: RunContext, name: str, role: InputRole) -> None:
    """Raise InputError if parameter `name` is a known file type that does not suit `role`.

    A spatial layer is checked only if its file is text.
    """
    extract_archive_parameter(run_context, name)
    unopenable_path = find_unopenable_file(run_context, name)
    if unopenable_path:
        validate_file_role(unopenable_path, role)
        return
    layer = open_feature_source(run_context, name).layer
    if layer is not None and layer.providerType() == "ogr":
        path = Path(get_file_and_layer_name(layer)[0])
        if not layer.isSpatial() or path.suffix.lower() in (".json", ".geojson", ".xml"):
            validate_file_role(path, role)


def _require_features(rows: FeatureStream) -> None:
    """Raise InputError if `rows` is empty. Some providers cannot count, so one feature is read and put back."""
    if rows.feature_count <= 0:
        first_features = list(islice(rows.features, 1))
        require_rows(len(first_features), rows.name)
        rows.features = chain(first_features, rows.features)


def read_site_features(
    run_context: RunContext, name: str = "INPUT", role: InputRole = InputRole.SITES
) -> FeatureStream:
    """Return the features of parameter `name`, with geometries in a known CRS."""
    _reject_misplaced_file(run_context, name, role)
    rows = read_input_features(run_context, read_site_table, name, accept_station_list=role is InputRole.STATIONS)
    reject_rupture_as_sites(rows.fields.names())
    if name == "INPUT":
        _require_features(rows)
    if rows.wkb_type == compat.WKB_NO_GEOMETRY:
        return add_geometry_from_columns(rows)
    if not rows.crs.isValid():
        raise InputError(
            "The layer {name} has no CRS. Set it under Layer Properties, Source, and run again.", name=rows.name
        )
    return rows


def read_located_table(run_context: RunContext, name: str, role: InputRole) -> LocatedTable:
    """Read all features of parameter `name` into a table with locations."""
    rows = read_site_features(run_context, name, role)
    features = rows.read_all()
    locations = locate_sites(features, ArrayTransform(rows.crs, None, run_context.context))
    return LocatedTable(locations, rows.fields.names(), lambda column: rows.get_array(features, str(column)))
