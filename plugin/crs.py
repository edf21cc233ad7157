"""Coordinate reference systems that remain usable after the thread that created them exits.

QGIS keeps one CRS cache for all threads, and returns copies that share the cached definition. When a thread exits,
QGIS deletes the definition of every cached CRS that it created. If another thread has used such a CRS, it stays in
the cache and in every layer that has it: still valid, but empty, so that it transforms nothing.
Qt ends a worker thread 30 s after its last task.

A CRS that is no longer cached is unaffected, so each worker thread invalidates the cache before it can exit. This
also covers the CRSs that QGIS creates implicitly when it opens a layer, a raster or a sink.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsCoordinateReferenceSystem

from . import compat
from .main_thread import is_main_thread


@contextmanager
def guard_crs_cache() -> Iterator[None]:
    """Invalidate the CRS cache when a worker thread leaves the block.

    Wrap any code that may create a CRS or open a layer. Every run is wrapped, but a pool thread needs its own guard.
    """
    try:
        yield
    finally:
        if not is_main_thread():
            QgsCoordinateReferenceSystem.invalidateCache()


def create_crs(definition: str) -> QgsCoordinateReferenceSystem:
    """Create a CRS from `definition`, an authority code or WKT. Safe in any thread."""
    with guard_crs_cache():
        crs = QgsCoordinateReferenceSystem(definition)
        if has_lost_definition(crs):  # deleted when another tool's thread exited
            QgsCoordinateReferenceSystem.invalidateCache()
            crs = QgsCoordinateReferenceSystem(definition)
    return crs


def has_lost_definition(crs: QgsCoordinateReferenceSystem) -> bool:
    """Return True if `crs` is valid but QGIS has deleted its definition."""
    return crs.isValid() and not crs.toWkt(compat.PREFERRED_WKT)
