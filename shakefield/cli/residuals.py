"""``shakefield residuals``."""

from __future__ import annotations

import click

from ..calculators.options import ColumnOptions, ResidualOptions
from ..calculators.summary import require_rows
from ..messages import Message
from ..plots.analysis_result import validate_report_path
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from ..tabular.readers.dispatch import ReadOptions
from .command import INPUT_PATH, OUTPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument
from .options import REPORT_FORMATS, TABLE_FORMATS, add_option, add_option_group, add_output_option, rupture_option
from .output import echo_lines
from .runner import save_or_print_report


@click.command(
    "residuals",
    cls=TransactionalCommand,
    about=[
        Message("Rank relations against STATIONS: a stationlist.json, GEM's station CSV, or any file of recordings.")
    ],
)
@click.argument("stations", type=INPUT_PATH)
@rupture_option
@add_output_option(Message("The stations with their residuals: {formats}", formats=TABLE_FORMATS))
@add_option(
    "--report",
    "reports",
    type=OUTPUT_PATH,
    multiple=True,
    metavar="FILE",
    about=Message("The ranking: {formats}", formats=REPORT_FORMATS),
)
@add_option_group("residual_options", ResidualOptions)
@add_option_group("ground_options", SiteConditionOptions)
@add_option_group("column_options", ColumnOptions)
@add_option_group("read_options", ReadOptions)
@add_option_group("rupture_options", RuptureOptions)
def command(
    stations: str,
    rupture: str,
    output: str | None,
    reports: tuple[str, ...],
    residual_options: ResidualOptions,
    ground_options: SiteConditionOptions,
    column_options: ColumnOptions,
    read_options: ReadOptions,
    rupture_options: RuptureOptions,
) -> None:
    from ..geopandas_io.provenance import get_provenance
    from ..geopandas_io.readers.stations import read_stations
    from ..geopandas_io.writers.frames import write_frames
    from ..workflows.residuals import rank_gmms

    rupture_model = load_rupture_argument(rupture, rupture_options)
    for path in reports:
        validate_report_path(path)
    station_frame = read_stations(stations, read_options)
    require_rows(len(station_frame), stations)

    result, residual_frame = rank_gmms(station_frame, rupture_model, residual_options, ground_options, column_options)
    if output:
        write_frames([residual_frame], output, provenance=get_provenance(residual_frame))
    save_or_print_report(result, reports, always_print=True)
    echo_lines("", *result.notes)
