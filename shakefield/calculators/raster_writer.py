"""Writing a ground-motion raster as a GeoTIFF, window by window."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

from ..bounds import Window
from ..site_conditions.backend import Backend
from ..site_conditions.raster_dataset import RasterProfile
from ..site_conditions.raster_lookup import RasterLayout
from ..type_aliases import Array
from .ground_motion import GroundMotionCalculator
from .options import GridOptions
from .raster import Grid, RasterCalculator
from .summary import RunSummary


class RasterOutput:
    """The GeoTIFF of `job` on the grid that `options` describe. The front end schedules `painter`'s windows."""

    def __init__(self, job: GroundMotionCalculator, options: GridOptions, backend: Backend) -> None:
        self._backend = backend
        self.projection = backend.create_projection(options.crs)
        from_wgs84 = None if self.projection.is_geographic else self.projection.from_wgs84
        grid = Grid.from_options(job.ruptures[0], options, from_wgs84)
        self.painter = RasterCalculator(job, grid, self.projection.to_wgs84, options.diagnostics)
        self.cell_count = grid.width * grid.height

    def write_geotiff(
        self, path: Path, results: Iterable[tuple[Window, Array, RunSummary]], advance: Callable[[int], None]
    ) -> RunSummary:
        """Write `results` of `painter.paint` to `path`, and return their summed counts.

        `advance` receives each window's cell count.
        """
        grid, bands = self.painter.grid, self.painter.bands
        profile = RasterProfile(
            layout=RasterLayout(grid.transform, grid.width, grid.height),
            crs_wkt=self.projection.wkt,
            band_names=[band.name for band in bands],
            band_units=[band.unit for band in bands],
            creation_options=self.painter.build_creation_options(),
        )
        total = RunSummary()
        with self._backend.create_raster(path, profile) as output:
            output.update_tags(self.painter.build_metadata())
            for window, values, counts in results:
                output.write_window(window, values)
                total.merge(counts)
                advance(counts.row_count)
        return total
