"""GeoJSON ruptures: ShakeMap's rupture.json, and Shakefield's own format, which extends it."""

from __future__ import annotations

import json
from typing import Any

from ...errors import InputError, parse_number
from ...version import __version__
from ..model import RuptureModel
from .features import Feature, parse_features, to_features
from .parsed_rupture import ParsedRupture, RuptureOptions
from .quakeml import get_mechanism_code, merge_event
from .text_file import TextFile

FORMAT_VERSION = 1
SUFFIXES = (".geojson", ".json")


def parse_json(text: str) -> dict[str, Any]:
    """Parse `text` as a JSON object, or raise `InputError`."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError("It is not valid JSON: {error}. Mend it there.", error=error) from None
    if not isinstance(document, dict):
        raise InputError("It is JSON, but not GeoJSON: it must be an object with features.")
    return document


def _is_wgs84(document: dict[str, Any]) -> bool:
    """Return False for legacy GeoJSON that names another CRS, which only GDAL can transform."""
    crs = str(document.get("crs") or "CRS84")
    return any(name in crs for name in ("CRS84", "4326", "4979"))


def is_shakemap_document(document: dict[str, Any]) -> bool:
    """Return True if `document` is from ShakeMap, and so has its rings in ShakeMap's order."""
    return bool(document.get("metadata")) and "shakefield_format" not in document


def merge_metadata(parsed_rupture: ParsedRupture, document: dict[str, Any]) -> ParsedRupture:
    """Merge ShakeMap's event metadata. Shakefield's own is ignored, so that edits to the attributes apply."""
    metadata = document.get("metadata")
    if "shakefield_format" in document or not isinstance(metadata, dict):
        return parsed_rupture
    epicentre = metadata.get("epicenter")  # a slip model nests its event here
    if isinstance(epicentre, dict):
        metadata = {**epicentre, **metadata}
    return merge_event(parsed_rupture, metadata)


def _get_features(document: dict[str, Any]) -> list[Feature]:
    """Return the features of `document`: a feature collection, a feature or a bare geometry."""
    if "features" in document:
        return document["features"]
    if "geometry" in document:
        return [document]
    return [{"geometry": document}]


def is_json(file: TextFile) -> bool:
    """Return True if the first character of `file` starts a JSON object or array."""
    return file.text.startswith(("{", "["))


def read_geojson(file: TextFile, options: RuptureOptions) -> ParsedRupture | None:
    """Read the rupture in a GeoJSON `file`. Return None if its coordinates need reprojecting."""
    document = parse_json(file.text)
    if options.crs or not _is_wgs84(document):
        return None
    if parse_number(document.get("shakefield_format", 1), "shakefield_format") > FORMAT_VERSION:
        raise InputError("It was written in a newer format than this version reads. Upgrade Shakefield.")
    try:
        parsed_rupture = parse_features(_get_features(document), options, is_shakemap_document(document))
        return merge_metadata(parsed_rupture, document)
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("It is not valid GeoJSON: it needs features with a geometry each.") from None


def to_geojson(rupture: RuptureModel) -> str:
    """Serialise `rupture` in Shakefield's GeoJSON format."""
    lon, lat, depth = rupture.effective_hypocentre
    metadata = {
        "id": rupture.name,
        "locstring": rupture.name,
        "mag": rupture.magnitude,
        "rake": rupture.rake or 0.0,
        "mech": get_mechanism_code(rupture.rake),
        "lon": lon,
        "lat": lat,
        "depth": depth,
        "reference": f"Shakefield {__version__}",
    }
    document = {
        "type": "FeatureCollection",
        "shakefield_format": FORMAT_VERSION,
        "metadata": metadata,
        "features": to_features(rupture),
    }
    return json.dumps(document, ensure_ascii=False) + "\n"
