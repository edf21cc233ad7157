"""Write a rupture as GeoJSON or as a layer in another GIS format."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from ...messages import format_list
from ...rupture.formats.features import RUPTURE_FIELDS, to_features
from ...rupture.formats.geojson import to_geojson
from ...rupture.formats.loader import GEOJSON_SUFFIXES
from ...rupture.model import RuptureModel
from ...storage.paths import allow_regeneration, validate_output_path
from ...storage.transaction import stage_output
from ...type_aliases import PathLike

_LAYER_SUFFIXES = (".gpkg", ".shp", ".parquet")
_COLUMN_TYPES = {str: "string", int: "Int64", float: "float64"}


def _write_as_layer(rupture: RuptureModel, path: PathLike) -> None:
    # These are slow to import, and GeoJSON does not need them.
    import geopandas as gpd
    import shapely

    from .frames import write_frames

    features = to_features(rupture)
    geometries = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    frame = gpd.GeoDataFrame([feature["properties"] for feature in features], geometry=geometries, crs=4326)
    dtypes = {name: _COLUMN_TYPES[python_type] for name, python_type in RUPTURE_FIELDS.items() if name in frame}
    write_frames([frame.astype(dtypes)], path)


def write_rupture(rupture: RuptureModel, path: PathLike) -> None:
    """Write `rupture` to `path`, in the format of its extension."""
    suffix = validate_output_path(path, rupture.source_files).suffix.lower()
    if suffix in GEOJSON_SUFFIXES:
        with allow_regeneration(path), stage_output(path) as staged:
            staged.write_text(to_geojson(rupture), encoding="utf-8")
    elif suffix in _LAYER_SUFFIXES:
        with allow_regeneration(path):
            _write_as_layer(rupture, path)
    else:
        raise InputError(
            "Cannot write a rupture as {file}. Use {formats}.",
            file=Path(path).name,
            formats=format_list([*GEOJSON_SUFFIXES, *_LAYER_SUFFIXES]),
        )
