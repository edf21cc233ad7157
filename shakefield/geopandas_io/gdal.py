"""Settings and checks shared by the GDAL readers and writers."""

from __future__ import annotations

from pathlib import Path

from pyogrio._geometry import GEOMETRY_TYPES
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from ..errors import InputError

GDAL_ERRORS = (DataLayerError, DataSourceError)
RASTER_CACHE_BYTES = 64 << 20  # GDAL's default block cache is 5% of RAM

# pyogrio rejects a layer whose declared geometry type is not in this table, and has no public option for it. These are
# Curve, Surface, PolyhedralSurface, TIN and Triangle, each also with Z, M or both. `readers.wkb` converts them.
GEOMETRY_TYPES.update({offset + code: "Unknown" for offset in (0, 1000, 2000, 3000) for code in range(13, 18)})


def validate_gdal_path(path: Path) -> None:
    """Raise `InputError` if pyogrio would parse ! or ; in `path` as archive or URL syntax, and open another file."""
    if not vsi_path(str(path)).endswith(str(path)):
        raise InputError(
            "GDAL cannot be given the path of {file}. Take ! and ; out of its name and its folders.", file=path.name
        )
