"""``shakefield sites``."""

from __future__ import annotations

from functools import partial

import click

from ..calculators.base import Calculator
from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import ColumnOptions, GroundMotionOptions
from ..damage.options import DamageOptions
from ..errors import InputError
from ..messages import Message
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import ColumnName
from .command import INPUT_PATH, OUTPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument
from .options import (
    add_option,
    add_option_group,
    damage_option_group,
    rupture_option,
    scheduler_option,
    table_output_option,
)
from .runner import run_on_sites

_PLOT_HELP = Message("Also draw the damage curves that were used: .html, .png, .svg, or .csv for their figures.")


@click.command(
    "sites",
    cls=TransactionalCommand,
    about=[
        Message("Ground motion at each site of SITES: a CSV, Excel, GeoParquet or GIS file."),
        Message("--vs30 also takes a number, a site class or a raster."),
    ],
)
@click.argument("sites", type=INPUT_PATH)
@rupture_option
@table_output_option
@add_option_group("shaking_options", GroundMotionOptions)
@damage_option_group
@add_option("--plot", type=OUTPUT_PATH, metavar="FILE", about=_PLOT_HELP)
@add_option_group("ground_options", SiteConditionOptions)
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
    plot: str | None,
    shaking_options: GroundMotionOptions,
    damage_options: DamageOptions,
    ground_options: SiteConditionOptions,
    column_options: ColumnOptions,
    segment_options: SegmentOptions,
    read_options: ReadOptions,
    rupture_options: RuptureOptions,
) -> None:
    from ..damage.classifier import create_asset_classifier
    from ..damage.registry import create_optional_damage_model
    from ..geopandas_io.readers.distinct_values import read_distinct_values
    from ..plots.analysis_result import validate_report_path
    from ..plots.fragility import build_fragility_result
    from ..workflows.ground_motion import build_ground_motion_calculator

    damage_model = create_optional_damage_model(damage_options)
    if plot:
        validate_report_path(plot)
        if damage_model is None:
            raise InputError("`plot` draws the curves of a damage model, but none is chosen. Set `damage`.")
    rupture_model = load_rupture_argument(rupture, rupture_options)

    def create_calculator(columns: list[ColumnName]) -> Calculator:
        classifier = create_asset_classifier(damage_model, columns, partial(read_distinct_values, sites, read_options))
        return build_ground_motion_calculator(rupture_model, columns, shaking_options, ground_options, classifier)

    run_summary = run_on_sites(
        create_calculator, sites, output, read_options, column_options, segment_options, scheduler
    )
    if plot and run_summary.damage_totals:
        build_fragility_result(run_summary.damage_totals).save([plot])
