"""Write an area's published site conditions as a GeoTIFF with a QGIS style."""

from __future__ import annotations

from pathlib import Path

from ...calculators.raster import validate_raster_path
from ...diagnostics import log_info
from ...site_conditions.providers.geotiff_writer import FetchGroundOptions, GeoTiffExport
from ...site_conditions.providers.style import QML_STYLE
from ...storage.overwrite_checks import build_ownership_marker, list_sidecars
from ...storage.paths import allow_regeneration
from ...storage.transaction import stage_output
from ...type_aliases import PathLike
from ..backend import GeoPandasBackend
from .rasters import ProgressFactory, ignore_progress


def write_site_conditions(
    path: PathLike, options: FetchGroundOptions, progress: ProgressFactory = ignore_progress
) -> None:
    """Download any uncached data for the area in `options`, and write it to `path` window by window."""
    validate_raster_path(path)
    with allow_regeneration(path), stage_output(path) as staged:
        backend = GeoPandasBackend()
        area = GeoTiffExport.from_options(options, backend)
        with progress(area.layout.width * area.layout.height) as report_progress:
            area.write_geotiff(staged, backend, report_progress)
        _write_style(Path(path).expanduser(), staged)


def _write_style(output: Path, staged: Path) -> None:
    """Write the .qml style beside `staged`, unless the user has saved their own beside `output`."""
    style_path = output.with_suffix(".qml")
    if style_path.exists() and style_path not in list_sidecars(output):
        log_info("{file} is already there, and was left as it is.", file=style_path.name)
    else:
        staged.with_suffix(".qml").write_text(f"{QML_STYLE}{build_ownership_marker(output)}\n", "utf-8")
