"""Steps shared by commands: run a calculator from file to file, show progress, and output a report."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click

from ..calculators.base import Calculator
from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import ColumnOptions
from ..calculators.summary import RunSummary
from ..messages import format_count
from ..plots.analysis_result import AnalysisResult
from ..plots.table_output import format_text_table
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import ColumnName
from .output import echo_lines

_PROGRESS_BAR_THRESHOLD = 200_000  # sites or cells


@contextmanager
def show_progress(total: int, noun: str) -> Iterator[Callable[[int], None]]:
    """Show a progress bar over `total` items, if they are many and stderr is a terminal. Yield its updater."""
    if total <= _PROGRESS_BAR_THRESHOLD or not sys.stderr.isatty():
        yield lambda count: None
        return
    with click.progressbar(range(total), label=format_count(total, noun).translate(), file=sys.stderr) as bar:
        yield bar.update


def run_on_sites(
    create_calculator: Callable[[list[ColumnName]], Calculator],
    sites: str,
    output: str,
    read_options: ReadOptions,
    column_options: ColumnOptions,
    segment_options: SegmentOptions,
    scheduler: str | None,
) -> RunSummary:
    """Write the file `sites` with its results to `output`, and print and return the run summary.

    `create_calculator` receives the sites' column names. `scheduler` is the address of a Dask cluster, if any.
    """
    from ..geopandas_io.pipeline import open_site_file, write_results

    site_file = open_site_file(sites, read_options, output, scheduler)
    calculator = create_calculator(site_file.columns)
    with show_progress(site_file.row_count, "site") as advance:
        prefix = column_options.prefix or ""
        run_summary = write_results(
            site_file, calculator, prefix, output, scheduler, advance, segment_options.segment_length
        )
    echo_lines(*calculator.format_summary(run_summary))
    return run_summary


def save_or_print_report(result: AnalysisResult, outputs: Sequence[str], always_print: bool = False) -> None:
    """Save `result` to `outputs`. Print its table if there are no outputs, or if `always_print` is true."""
    result.save(outputs)
    if always_print or not outputs:
        echo_lines(format_text_table(result.rows))
