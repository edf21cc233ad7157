"""Read a rupture from a GIS format other than GeoJSON."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ...messages import Message
from ...rupture.formats.fault_selection import matches_fault
from ...rupture.formats.features import Feature
from ...rupture.formats.parsed_rupture import RuptureOptions
from ...rupture.limits import validate_vertex_count
from ...tabular.readers.dispatch import ReadOptions
from ...tabular.readers.file_signatures import InputRole


def read_features(path: Path, options: RuptureOptions) -> Iterator[Feature]:
    """Yield the features of `path` in WGS84. Features of faults that `options` does not select have no geometry."""
    # These import geopandas, which is slow to load and which most ruptures do not need.
    import shapely

    from ..crs import resolve_crs, transform_to_wgs84
    from .dispatch import open_rows

    rows = open_rows(path, ReadOptions(layer=options.layer))
    for table, geometries, crs in rows.batches:
        if geometries is None:
            raise InputError("It is a table, and has no geometry. {remedy}", remedy=InputRole.RUPTURE.value)
        geometries = transform_to_wgs84(geometries, resolve_crs(crs, options.crs, Message("The layer")))
        records = table.to_pylist() or [{} for _ in geometries]  # a layer may have no attributes
        for properties, shapely_geometry in zip(records, geometries, strict=False):
            geometry = None
            if shapely_geometry and matches_fault(properties, options.fault):
                validate_vertex_count(shapely.get_num_coordinates(shapely_geometry))
                geometry = shapely.geometry.mapping(shapely_geometry)
            yield {"properties": properties, "geometry": geometry}
