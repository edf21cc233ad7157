"""Parse well-known binary (WKB), as stored in GIS files and GeoParquet."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ...coordinates.geometry_parsing import MAX_NESTING_DEPTH, normalize_wkb, validate_wkb_nesting
from ...errors import InputError
from ...type_aliases import Array

_MIN_BYTES_PER_NESTING_LEVEL = 9  # the size of a collection's header


def parse_wkb_column(column: pa.ChunkedArray) -> Array:
    """Parse the WKB in `column`, rejecting collections that are nested deeply enough to crash GEOS."""
    blobs = column.to_numpy(zero_copy_only=False)
    sizes = pc.binary_length(column.cast(pa.large_binary())).fill_null(0).to_numpy()
    for blob in blobs[sizes > _MIN_BYTES_PER_NESTING_LEVEL * MAX_NESTING_DEPTH]:
        validate_wkb_nesting(blob)
    return parse_wkb(blobs, on_invalid="raise")


def parse_wkb(blobs: Array, on_invalid: str) -> Array:
    """Parse WKB `blobs`. Solids, TINs and triangles, which GEOS lacks, become polygons with the same vertices."""
    try:
        return shapely.from_wkb(blobs, on_invalid="raise")
    except shapely.errors.GEOSException:
        return shapely.from_wkb(np.array(list(map(_try_normalize_wkb, blobs)), object), on_invalid=on_invalid)


def _try_normalize_wkb(blob: bytes | None) -> bytes | None:
    """Return `blob` normalized, or unchanged if it is curved or malformed, which shapely then reports."""
    try:
        return blob and normalize_wkb(blob)
    except InputError:
        raise
    except ValueError:
        return blob


def parse_cell_geometries(values: Sequence[str | bytes | None]) -> Array:
    """Parse the `values` that `extract_geometry` returned. WKB loses z and m, and an invalid value becomes None."""
    cells = np.array(values, object)
    is_wkb = np.array([isinstance(value, bytes) for value in values], bool)
    geometries = shapely.from_wkt(np.where(is_wkb, None, cells), on_invalid="ignore")
    geometries[is_wkb] = shapely.force_2d(shapely.from_wkb(cells[is_wkb], on_invalid="ignore"))
    return geometries
