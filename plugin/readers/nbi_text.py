"""Handling of a US National Bridge Inventory (NBI) file that was added as a delimited text layer.

QGIS reads its packed degrees, such as 119390690 for 119° 39′ 6.9″ west, as out-of-range coordinates.
It also ignores the file's single quotes, which may enclose commas.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qgis.core import QgsFeature, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...shakefield.coordinates.axis_columns import LON_LAT
from ...shakefield.errors import InputError
from ...shakefield.tabular.qualifiers import PACKED_HUNDREDTHS
from .. import compat
from .features import FeatureStream


def is_nbi_text_layer(layer: QgsVectorLayer) -> bool:
    """Return True if `layer` is an NBI text file that has no geometry other than from its packed degrees."""
    if layer.providerType() != "delimitedtext":
        return False
    longitude, _ = LON_LAT.angles
    headers = longitude.find_headers(layer.fields().names())
    packed_columns = [header.column for header in headers if header.qualifiers.get("packed") == PACKED_HUNDREDTHS]
    if not layer.isSpatial():
        return bool(packed_columns)
    return QUrlQuery(QUrl(layer.source())).queryItemValue("xField") in packed_columns


def _reject_split_values(rows: FeatureStream) -> Iterator[QgsFeature]:
    for feature in rows.features:
        for value in feature.attributes():
            if isinstance(value, str) and value.startswith("'") and not value.rstrip().endswith("'"):
                raise InputError(
                    "QGIS has split the text {text} of {name} at a comma, and moved the rest of its row. Clear the "
                    "layer's selection and filter, or add it again with custom delimiters and ' as the quote.",
                    text=value,
                    name=rows.name,
                )
        yield feature


def drop_nbi_geometry(rows: FeatureStream) -> FeatureStream:
    """Return the `rows` of an NBI layer as a non-spatial table, to be located by its coordinate columns."""
    return replace(rows, wkb_type=compat.WKB_NO_GEOMETRY, features=_reject_split_values(rows))
