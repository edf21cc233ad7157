"""``shakefield raster``."""

from __future__ import annotations

from functools import partial

import click

from ..calculators.options import GridOptions, GroundMotionOptions
from ..i18n import N_
from ..messages import Message, format_list
from ..options import Option, OptionType
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from .command import TransactionalCommand
from .inputs import load_rupture_argument
from .options import add_option_group, add_output_option, rupture_option, scheduler_option
from .output import echo_lines
from .runner import show_progress

# A grid has no columns for --vs30 to name.
_VS30_OPTION = Option(
    OptionType.TEXT, N_("Vs30: a number in m/s, a site class or a raster"), flag="--vs30", or_file=True
)


@click.command(
    "raster",
    cls=TransactionalCommand,
    about=[Message("A map of ground motion: a GeoTIFF with a named band for each result.")],
)
@rupture_option
@add_output_option(Message("A .tif file."), required=True)
@add_option_group("shaking_options", GroundMotionOptions)
@add_option_group("ground_options", SiteConditionOptions, exclude=["site_period"], overrides={"vs30": _VS30_OPTION})
@add_option_group("grid_options", GridOptions)
@add_option_group("rupture_options", RuptureOptions)
@scheduler_option
def command(
    rupture: str,
    output: str,
    scheduler: str | None,
    shaking_options: GroundMotionOptions,
    ground_options: SiteConditionOptions,
    grid_options: GridOptions,
    rupture_options: RuptureOptions,
) -> None:
    from ..geopandas_io.writers.rasters import write_raster
    from ..workflows.ground_motion import build_ground_motion_calculator

    calculator = build_ground_motion_calculator(
        load_rupture_argument(rupture, rupture_options), None, shaking_options, ground_options
    )
    run_summary, bands = write_raster(output, calculator, grid_options, scheduler, partial(show_progress, noun="cell"))
    echo_lines(*calculator.format_summary(run_summary, "cell"))
    echo_lines(Message("Bands: {bands}", bands=format_list(bands, max_items=len(bands))))
