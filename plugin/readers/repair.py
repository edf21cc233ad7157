"""Repair of features as QGIS reads them: wrongly decoded text, and values that output formats cannot store."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...shakefield.errors import InputError
from ...shakefield.tabular.readers.archives import extract_dataset
from ...shakefield.tabular.readers.delimited import TEXT_TABLE_SUFFIXES
from ...shakefield.tabular.readers.encoding import detect_encoding, detect_shapefile_encoding
from .. import compat
from .features import FeatureStream
from .layers import get_file_and_layer_name, matches_stored_data

_NESTED_TYPE_IDS = (8, 9, 11)  # Qt's map and list types
_ZIP_PATH_PATTERN = re.compile(r"(?:.vsizip.)?(.*?\.zip)(.*)", re.IGNORECASE)  # the archive, and the path inside it
_QT_ENCODINGS = {"cp932": "Shift_JIS", "cp1252": "windows-1252"}


def _is_shapefile(layer: QgsVectorLayer) -> bool:
    return layer.providerType() == "ogr" and layer.storageType() == "ESRI Shapefile"


def _is_delimited_text(layer: QgsVectorLayer) -> bool:
    return layer.providerType() == "delimitedtext"


def _resolve_shapefile_path(layer: QgsVectorLayer, path: Path) -> Path:
    """Return the .shp path of `layer`, which QGIS may have opened from a ZIP archive or a directory."""
    zip_match = _ZIP_PATH_PATTERN.fullmatch(str(path))
    archive, member_path = zip_match.groups() if zip_match else (str(path), "")
    name = Path(member_path).stem or get_file_and_layer_name(layer)[1] or None
    if path.is_dir():
        return path / f"{name}.shp"
    return extract_dataset(Path(archive), name)[0]


def _detect_encoding_override(layer: QgsVectorLayer, path: Path) -> str | None:
    """Return Qt's name of the encoding of `path`, or None if QGIS decodes it correctly or the user has set one."""
    encoding = layer.dataProvider().encoding()
    if _is_delimited_text(layer):
        encoding = QUrlQuery(QUrl(layer.source())).queryItemValue("encoding")
    if encoding.lower() not in ("", "system", "utf-8", "iso-8859-1"):
        return None
    if path.suffix.lower() in TEXT_TABLE_SUFFIXES:
        return _QT_ENCODINGS.get(detect_encoding(path))
    if not _is_shapefile(layer):
        return None
    detected_encoding = detect_shapefile_encoding(_resolve_shapefile_path(layer, path))
    return _QT_ENCODINGS.get(detected_encoding, "UTF-8") if detected_encoding else None


def _reread_features(reopened_layer: QgsVectorLayer, features: Iterator[QgsFeature]) -> Iterator[QgsFeature]:
    """Yield `features` as `reopened_layer` reads them. Requests are batched, since each one rescans a CSV file."""
    while feature_ids := [feature.id() for feature in islice(features, 20_000)]:
        features_by_id = {
            feature.id(): feature
            for feature in reopened_layer.getFeatures(QgsFeatureRequest().setFilterFids(feature_ids))
        }
        for feature_id in feature_ids:
            yield features_by_id[feature_id]


def _reopen_delimited_text(layer: QgsVectorLayer, **parameters: str) -> QgsVectorLayer:
    """Open a delimited text layer again, with `parameters` replacing those of its URI. An empty one is removed."""
    url = QUrl(layer.source())
    query = QUrlQuery(url)
    for key, value in parameters.items():
        query.removeAllQueryItems(key)
        if value:
            query.addQueryItem(key, value)
    url.setQuery(query)
    return QgsVectorLayer(url.toEncoded().data().decode(), "", "delimitedtext")


def _reopen_with_encoding(layer: QgsVectorLayer, encoding: str) -> QgsVectorLayer:
    """Open a copy of `layer` that decodes its file as `encoding`."""
    if not _is_delimited_text(layer):
        reopened_layer = QgsVectorLayer(layer.source(), "", "ogr")
        reopened_layer.setProviderEncoding(encoding)
        return reopened_layer
    # The URI names the coordinate fields by their garbled names.
    table = _reopen_delimited_text(layer, encoding=encoding, geomType="none", xField="", yField="")
    decoded_names = dict(zip(layer.fields().names(), table.fields().names(), strict=False))
    uri_items = QUrlQuery(QUrl(layer.source())).queryItems(QUrl.ComponentFormattingOption.FullyDecoded)
    axes = {key: decoded_names.get(name, name) for key, name in uri_items if key in ("xField", "yField")}
    return _reopen_delimited_text(layer, encoding=encoding, **axes)


def _get_source_path(layer: QgsVectorLayer) -> Path:
    return Path(get_file_and_layer_name(layer)[0] if layer.providerType() == "ogr" or _is_delimited_text(layer) else "")


def read_decoded_fields(layer: QgsVectorLayer) -> QgsFields | None:
    """Return the fields of `layer` as a run names them, or None if QGIS already decodes their names correctly."""
    if all(name.isascii() for name in layer.fields().names()) or not matches_stored_data(layer):
        return None
    encoding = _detect_encoding_override(layer, _get_source_path(layer))
    return None if encoding is None else _reopen_with_encoding(layer, encoding).fields()


def repair_encoding(rows: FeatureStream, layer: QgsVectorLayer) -> None:
    """Make `rows` use the detected encoding of `layer`. Raise InputError if only the user can set it."""
    path = _get_source_path(layer)
    encoding = _detect_encoding_override(layer, path)
    if encoding is None:
        return
    if matches_stored_data(layer):
        reopened_layer = _reopen_with_encoding(layer, encoding)
        rows.fields = reopened_layer.fields()
        rows.features = _reread_features(reopened_layer, rows.features)
    elif encoding != "UTF-8":
        raise InputError(
            "QGIS garbles the text of {file}. Set its encoding to {encoding} under Layer Properties, Source.",
            file=path.name,
            encoding=encoding,
        )


def convert_unstorable_values(rows: FeatureStream, layer: QgsVectorLayer) -> None:
    """Convert maps and lists in `rows` to JSON text, and an unsaved feature's "Autogenerate" key to NULL."""
    nested_indices = [
        index for index, field in enumerate(rows.fields) if compat.get_field_type_id(field) in _NESTED_TYPE_IDS
    ]
    key_indices = []
    if layer.isModified():
        key_indices = [index for index in layer.primaryKeyAttributes() if rows.fields.at(index).isNumeric()]

    def convert_feature(feature: QgsFeature) -> QgsFeature:
        values = feature.attributes()
        for index in nested_indices:
            value = compat.null_to_none(values[index])
            values[index] = (
                None if value is None else json.dumps(value, default=compat.null_to_none, ensure_ascii=False)
            )
        for index in key_indices:
            if not isinstance(values[index], (int, float)):
                values[index] = None
        feature.setAttributes(values)
        return feature

    if nested_indices or key_indices:
        fields = QgsFields()
        for index, field in enumerate(rows.fields):
            fields.append(compat.create_field(field.name(), str) if index in nested_indices else field)
        rows.fields = fields
        rows.features = map(convert_feature, rows.features)
    if key_indices:
        rows.primary_key = ""
