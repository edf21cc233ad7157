"""Checksums that detect an edit to a file or to a GeoPackage layer. They are not cryptographic."""

from __future__ import annotations

import zlib
from functools import lru_cache
from pathlib import Path

from . import geopackage

_CHUNK_BYTES = 1 << 20


@lru_cache(maxsize=256)
def _checksum_file(path: Path, size: int, *version: int) -> str:
    """Return the size and CRC-32 of `path`. `version` is only a part of the cache key."""
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            checksum = zlib.crc32(chunk, checksum)
    return f"{size}:{checksum:08x}"


def compute_fingerprint(path: Path, layer: str | None = None) -> str:
    """Return the fingerprint of a file, a directory or a GeoPackage's `layer`; "" if that is missing or empty.

    A GeoPackage is compared by its rows, because QGIS changes its bytes by opening it.
    """
    if geopackage.is_geopackage(path):
        layers = geopackage.list_layers(path)
        selected = [name for name in layers if layer is None or geopackage.is_same_table_name(name, layer)]
        return " ".join(geopackage.checksum_layer(path, name) for name in selected)
    if path.is_dir():
        children = sorted(path.glob("[!.]*"))  # without staging directories
        return " ".join(f"{child.name}={compute_fingerprint(child)}" for child in children)
    if not path.is_file() or not (stat := path.stat()).st_size:
        return ""
    return _checksum_file(path, stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns)
