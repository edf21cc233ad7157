"""Write a ground-motion raster as a GeoTIFF, window by window."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from ...calculators.ground_motion import GroundMotionCalculator
from ...calculators.options import GridOptions
from ...calculators.raster import validate_raster_path
from ...calculators.raster_writer import RasterOutput
from ...calculators.summary import RunSummary
from ...storage.transaction import stage_output
from ...type_aliases import PathLike
from ..backend import GeoPandasBackend
from ..dask_execution import open_worker_pool

# Takes the total cell count, and returns a context manager for a callback that receives each increment.
ProgressFactory = Callable[[int], AbstractContextManager[Callable[[int], None]]]


@contextmanager
def ignore_progress(total: int) -> Iterator[Callable[[int], None]]:
    """Yield a progress callback that does nothing."""
    yield lambda count: None


def write_raster(
    path: PathLike,
    calculator: GroundMotionCalculator,
    options: GridOptions,
    scheduler: str | None = None,
    progress: ProgressFactory = ignore_progress,
    allow_empty: bool = False,
) -> tuple[RunSummary, list[str]]:
    """Write the raster to `path`, and return the run's summary and the band names.

    Windows are written in order while later ones are computed.
    """
    validate_raster_path(path)
    output = RasterOutput(calculator, options, GeoPandasBackend())
    raster_calculator = output.painter
    compute_window = partial(raster_calculator.compute_window, thread_count=1)  # the pool provides the parallelism
    with (
        stage_output(path, calculator.files) as staged,
        open_worker_pool(scheduler) as pool,
        progress(output.cell_count) as report_progress,
    ):
        summary = output.write_geotiff(
            staged, pool.map(compute_window, raster_calculator.iter_windows()), report_progress
        )
        summary.finalize("cell")
        if not allow_empty:
            summary.require_results("cell")
    return summary, [band.name for band in raster_calculator.bands]
