"""``shakefield distances``."""

from __future__ import annotations

import click

from ..calculators.distances import DistanceMetricsCalculator
from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import ColumnOptions, DistanceOptions
from ..messages import Message
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..tabular.readers.dispatch import ReadOptions
from .command import INPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument
from .options import add_option_group, rupture_option, scheduler_option, table_output_option
from .runner import run_on_sites


@click.command(
    "distances",
    cls=TransactionalCommand,
    about=[Message("Rrup, Rjb, epicentral and hypocentral distance, and AB03's Δ and R, for each site of SITES.")],
)
@click.argument("sites", type=INPUT_PATH)
@rupture_option
@table_output_option
@add_option_group("distance_options", DistanceOptions)
@add_option_group("column_options", ColumnOptions)
@add_option_group("segment_options", SegmentOptions)
@add_option_group("read_options", ReadOptions)
@add_option_group("rupture_options", RuptureOptions)
@scheduler_option
def command(
    sites: str,
    rupture: str,
    output: str,
    scheduler: str | None,
    distance_options: DistanceOptions,
    column_options: ColumnOptions,
    segment_options: SegmentOptions,
    read_options: ReadOptions,
    rupture_options: RuptureOptions,
) -> None:
    calculator = DistanceMetricsCalculator(load_rupture_argument(rupture, rupture_options), distance_options)
    run_on_sites(lambda columns: calculator, sites, output, read_options, column_options, segment_options, scheduler)
