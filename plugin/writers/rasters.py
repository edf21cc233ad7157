"""Writing of a ground-motion raster as an algorithm's output: its extent, scheduling and layer style."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from qgis.core import QgsCsException, QgsRectangle

from ...shakefield.bounds import Window
from ...shakefield.calculators.columns import Column
from ...shakefield.calculators.ground_motion import GroundMotionCalculator
from ...shakefield.calculators.options import GridOptions
from ...shakefield.calculators.parallel import WorkerPool, open_thread_pool
from ...shakefield.calculators.raster import RasterCalculator, validate_raster_path
from ...shakefield.calculators.raster_writer import RasterOutput
from ...shakefield.calculators.summary import RunSummary
from ...shakefield.messages import Message
from ...shakefield.report.data.map_conditions import append_uniform_vs30
from ...shakefield.storage.transaction import stage_output
from ...shakefield.type_aliases import Array
from ..crs import create_crs
from ..readers.backend import QgisBackend
from ..readers.network import DownloadRequiredError, forbid_downloads
from ..readers.run_context import Outputs, RunContext
from ..readers.transforms import WGS84, create_transform, get_rectangle_bounds, is_greenwich_geographic
from ..styles import renderers
from .layer_styles import LayerStyle, format_layer_name, register_output_style


def create_progress_callback(run_context: RunContext, cell_count: int) -> Callable[[int], None]:
    """Return a function that advances the progress bar of `run_context` by a number of cells, out of `cell_count`."""
    completed_count = 0

    def advance(increment: int) -> None:
        nonlocal completed_count
        completed_count += increment
        run_context.report_progress(completed_count, cell_count)

    return advance


def clip_extent_to_vs30_raster(
    run_context: RunContext, calculator: GroundMotionCalculator, options: GridOptions
) -> GridOptions:
    """Return `options` limited to the Vs30 raster's extent, if it is the only Vs30 source and `bounds` is unset."""
    site_conditions = calculator.site_conditions
    if options.bounds is not None or not site_conditions or len(site_conditions.vs30_rasters) != 1:
        return options
    if site_conditions.default_vs30 or site_conditions.vs30_map or site_conditions.provider:
        return options
    layer = run_context.raster_layers.get(next(iter(site_conditions.vs30_rasters)))
    if layer is None:
        return options
    default_grid = RasterOutput(calculator, options, QgisBackend(run_context)).painter.grid
    crs = options.crs or create_crs(WGS84)
    layer_crs = layer.crs() if layer.crs().isValid() else None
    try:
        raster_extent = create_transform(layer_crs, crs, run_context.context).transformBoundingBox(layer.extent())
    except QgsCsException:
        return options
    intersection = raster_extent.intersect(QgsRectangle(*default_grid.bounds))
    # The two extents may use different longitude ranges.
    if intersection.isEmpty() or (is_greenwich_geographic(crs) and max(map(abs, default_grid.bounds)) > 180):
        return options
    return replace(options, bounds=get_rectangle_bounds(intersection))


def write_ground_motion_raster(
    run_context: RunContext,
    calculator: GroundMotionCalculator,
    options: GridOptions,
    parameter: str = "OUTPUT",
    nodata_colour: str = "",
    style_column: Column | None = None,
) -> Outputs:
    """Write a ground-motion raster to the output `parameter`, and style it.

    Cells without a result get `nodata_colour`, or else are transparent. `style_column` is the band to colour by, and
    defaults to the first.
    """
    output = RasterOutput(calculator, options, QgisBackend(run_context))
    raster_calculator = output.painter
    path = run_context.evaluate_parameter("OutputLayer", parameter)
    validate_raster_path(path)
    with stage_output(path) as staged, open_thread_pool() as pool:
        advance = create_progress_callback(run_context, output.cell_count)
        run_summary = output.write_geotiff(staged, _compute_windows(raster_calculator, pool), advance)
        run_summary.finalize("cell", run_context.has_parameter("DIAGNOSTICS"))
        run_summary.require_results("cell")
    run_context.summary_lines += calculator.format_summary(run_summary, "cell")
    imt = calculator.imts[0]
    band_index = raster_calculator.bands.index(style_column) if style_column else 0
    label = raster_calculator.bands[band_index].label if band_index else Message("{measure} map", measure=imt)
    layer_name = format_layer_name(append_uniform_vs30(label, calculator), calculator)
    style = partial(renderers.apply_raster_style, imt, nodata_colour, band=band_index + 1)
    register_output_style(
        run_context, parameter, path, LayerStyle(layer_name, style, provenance=calculator.build_provenance())
    )
    return {parameter: path}


def _compute_windows(
    raster_calculator: RasterCalculator, pool: WorkerPool
) -> Iterator[tuple[Window, Array, RunSummary]]:
    """Yield the result of each window in order. A window that needs a download is computed in the calling thread."""

    def try_compute_from_cache(window: Window) -> tuple[Window, Array, RunSummary] | None:
        try:
            with forbid_downloads():
                return raster_calculator.compute_window(window, thread_count=1)
        except DownloadRequiredError:
            return None

    for window, window_result in zip(
        raster_calculator.iter_windows(),
        pool.map(try_compute_from_cache, raster_calculator.iter_windows()),
        strict=False,
    ):
        yield window_result or raster_calculator.compute_window(window)
