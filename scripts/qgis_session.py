"""Start a headless QGIS with the plugin built from this checkout. Requires QGIS's Python."""

from __future__ import annotations

import importlib
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from build_zip import build_zip
from qgis.core import QgsApplication

_retained_objects: list[Any] = []


def start_qgis() -> Any:
    """Start QGIS, register the plugin's algorithms, and return the `processing` module."""
    _retained_objects.append(QgsApplication([], True))
    QgsApplication.initQgis()
    sys.path.append(f"{QgsApplication.pkgDataPath()}/python/plugins")
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    _retained_objects.append(tempfile.TemporaryDirectory())
    plugin_directory = Path(_retained_objects[-1].name)
    build_zip(plugin_directory / "plugin.zip")
    shutil.unpack_archive(plugin_directory / "plugin.zip", plugin_directory)
    sys.path.insert(0, str(plugin_directory))
    _retained_objects.append(importlib.import_module("shakefield").classFactory(None))
    _retained_objects[-1].initProcessing()
    return processing
