"""Stream a site file through a calculator to a result file, locally or on a Dask cluster.

Usually this process reads and writes every batch. For Parquet input and output on a cluster, each worker
reads its own fragment and writes its own partition, so the rows never pass through the client.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import geopandas as gpd

from ..calculators.base import Calculator
from ..calculators.columns import build_output_names
from ..calculators.geometry.columns import GeometryColumns
from ..calculators.parallel import WorkerPool
from ..calculators.summary import RunSummary, require_rows
from ..diagnostics import capture_messages
from ..storage.paths import resolve_input_path
from ..storage.transaction import stage_output
from ..tabular.output_constraints import check_table_size
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import ColumnName, PathLike
from .dask_execution import open_worker_pool
from .geometry import has_non_points
from .readers import parquet
from .readers.sites import iter_site_frames, open_site_rows
from .result_columns import FrameEvaluator
from .sites import validate_sites
from .writers.frames import validate_output_format, write_frames

ProgressCallback = Callable[[int], None]  # receives the number of newly completed rows


@dataclass
class SiteFile:
    """An open site file whose columns and row count are known."""

    path: Path
    options: ReadOptions
    row_count: int
    columns: list[ColumnName]
    frames: Iterator[gpd.GeoDataFrame]
    is_read_by_workers: bool  # if true, `frames` yields only the first fragment, one row at a time
    starts_with_non_points: bool  # whether the first frame has a geometry that is not a point


def open_site_file(source: PathLike, options: ReadOptions, output: PathLike, scheduler: str | None) -> SiteFile:
    """Open `source` for `write_results`, which must receive the same `output` and `scheduler`."""
    path = resolve_input_path(source)
    writes_parquet = validate_output_format(output) in parquet.PARQUET_SUFFIXES
    is_read_by_workers = bool(scheduler) and writes_parquet and parquet.is_parquet(path)
    rows = open_site_rows(path, options)
    require_rows(rows.row_count, path.name)
    batches = rows.batches
    if is_read_by_workers:  # one row is enough to determine the columns
        batches = parquet.read_fragment(parquet.list_fragments(path)[0], batch_size=1)
    frames = iter_site_frames(batches, path.name, options)
    first_frame = next(frames)
    columns = validate_sites(first_frame)
    frames = chain([first_frame], frames)
    return SiteFile(path, options, rows.row_count, columns, frames, is_read_by_workers, has_non_points(first_frame))


class _PeakColumnsMissingError(Exception):
    """A batch needs the peak columns, and the output was started without them."""


def _evaluate_batch(evaluator: FrameEvaluator, sites: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, RunSummary]:
    if not evaluator.geometry_columns.has_peaks and has_non_points(sites):
        raise _PeakColumnsMissingError
    return evaluator.evaluate_with_summary(sites)


def _format_partition_name(partition_index: int) -> str:
    return f"part.{partition_index}.parquet"


@dataclass(frozen=True)
class _PartitionWriter:
    """An idempotent worker task that reads one fragment and writes its partition to `directory`."""

    evaluator: FrameEvaluator
    options: ReadOptions
    directory: Path
    provenance: dict[str, str]

    def __call__(self, indexed_fragment: tuple[int, parquet.Fragment]) -> RunSummary:
        partition_index, fragment = indexed_fragment
        total_summary = RunSummary()

        def iter_results() -> Iterator[gpd.GeoDataFrame]:
            for sites in iter_site_frames(parquet.read_fragment(fragment), fragment.path.name, self.options):
                frame, summary = _evaluate_batch(self.evaluator, sites)
                total_summary.merge(summary)
                yield frame

        with capture_messages():  # the client has already emitted these messages for the first fragment
            write_frames(
                iter_results(), self.directory / _format_partition_name(partition_index), provenance=self.provenance
            )
        return total_summary


def _write_partitions(
    sites: SiteFile, evaluator: FrameEvaluator, output: PathLike, pool: WorkerPool, report_progress: ProgressCallback
) -> RunSummary:
    """Write `output` as a directory of Parquet files, one from each worker task."""
    fragments = parquet.list_fragments(sites.path)
    total_summary = RunSummary()
    with stage_output(output, [sites.path, *evaluator.calculator.files]) as staged:
        # The workers write outside the staged directory, because a killed worker leaves temporary files behind.
        parts_directory = staged.with_name(".parts")
        parts_directory.mkdir()
        staged.mkdir()
        write_partition = _PartitionWriter(
            evaluator, sites.options, parts_directory, evaluator.calculator.build_provenance()
        )
        for summary in pool.map(write_partition, enumerate(fragments)):
            total_summary.merge(summary)
            report_progress(summary.row_count)
        total_summary.finalize()
        total_summary.require_results()
        for partition_index in range(len(fragments)):
            name = _format_partition_name(partition_index)
            (parts_directory / name).rename(staged / name)
    return total_summary


def _write_stream(
    sites: SiteFile,
    calculator: Calculator,
    results: Iterable[tuple[gpd.GeoDataFrame, RunSummary]],
    output: PathLike,
    report_progress: ProgressCallback,
) -> RunSummary:
    """Write the batches of `results` to the single file `output` as they arrive."""
    total_summary = RunSummary()

    def iter_frames() -> Iterator[gpd.GeoDataFrame]:
        for frame, summary in results:
            total_summary.merge(summary)
            yield frame
            report_progress(summary.row_count)
        total_summary.finalize()  # before the output is committed, so that an error leaves no file
        total_summary.require_results()

    write_frames(iter_frames(), output, [sites.path, *calculator.files], calculator.build_provenance())
    return total_summary


def _evaluate_and_write(
    sites: SiteFile,
    evaluator: FrameEvaluator,
    output: PathLike,
    scheduler: str | None,
    report_progress: ProgressCallback,
) -> RunSummary:
    result_names = build_output_names(evaluator.columns, sites.columns, evaluator.prefix)
    input_column_count = len(sites.columns) - 1  # without the geometry
    check_table_size(validate_output_format(output), sites.row_count, input_column_count + len(result_names))
    evaluate_batch = partial(_evaluate_batch, evaluator)
    if not scheduler:
        return _write_stream(sites, evaluator.calculator, map(evaluate_batch, sites.frames), output, report_progress)
    with open_worker_pool(scheduler) as pool:
        if sites.is_read_by_workers:
            return _write_partitions(sites, evaluator, output, pool, report_progress)
        return _write_stream(
            sites, evaluator.calculator, pool.map(evaluate_batch, sites.frames), output, report_progress
        )


def write_results(
    sites: SiteFile,
    calculator: Calculator,
    prefix: str,
    output: PathLike,
    scheduler: str | None,
    report_progress: ProgressCallback,
    segment_length: float | None = None,
) -> RunSummary:
    """Write `sites` with the results of `calculator` to `output`, and return the run's summary.

    The first batch decides whether there are peak columns. If it has only points and a later batch does not, the
    output is discarded and the run restarts with those columns, so that a file of points is read only once.
    """
    thread_count = 1 if scheduler else None  # the cluster provides the parallelism
    evaluator = FrameEvaluator(
        calculator, prefix, thread_count, GeometryColumns(sites.starts_with_non_points, segment_length)
    )
    evaluator.geometry_columns.log_segmentation()
    with suppress(_PeakColumnsMissingError):
        return _evaluate_and_write(sites, evaluator, output, scheduler, report_progress)
    sites = open_site_file(sites.path, sites.options, output, scheduler)
    evaluator = FrameEvaluator(calculator, prefix, thread_count, GeometryColumns(True, segment_length))
    return _evaluate_and_write(sites, evaluator, output, scheduler, report_progress)
