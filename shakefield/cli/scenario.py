"""``shakefield scenario``."""

from __future__ import annotations

from dataclasses import replace

import click

from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import GroundMotionOptions
from ..damage.options import DamageOptions
from ..damage.registry import create_optional_damage_model
from ..errors import InputError
from ..messages import Message
from ..options import get_declared_options
from ..report.options import PageOptions
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from ..tabular.readers.dispatch import ReadOptions
from .command import INPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument, load_sites_argument
from .options import add_option_group, add_outputs_option, damage_option_group, rupture_option

_IMTS_OPTION = replace(get_declared_options(GroundMotionOptions)["imts"], default="PGA")
# --percentile sets the mapped value.
_PERCENTILES_OPTION = replace(get_declared_options(GroundMotionOptions)["percentiles"], flag="--percentiles")


@click.command(
    "scenario",
    cls=TransactionalCommand,
    about=[Message("A map and a report of one earthquake, with the worst-shaken of SITES if they are given.")],
)
@click.argument("sites", type=INPUT_PATH, required=False)
@rupture_option
@add_outputs_option(
    Message(".html for the report, .pdf for a page, .png or .svg for the map, .gpkg or .csv for the sites."),
    required=True,
)
@add_option_group(
    "shaking_options",
    GroundMotionOptions,
    exclude=["members"],
    overrides={"imts": _IMTS_OPTION, "percentiles": _PERCENTILES_OPTION},
)
@add_option_group("page_options", PageOptions, exclude=["language"])
@add_option_group("segment_options", SegmentOptions)
@damage_option_group
@add_option_group("ground_options", SiteConditionOptions)
@add_option_group("read_options", ReadOptions)
@add_option_group("rupture_options", RuptureOptions)
def command(
    sites: str | None,
    rupture: str,
    outputs: tuple[str, ...],
    shaking_options: GroundMotionOptions,
    page_options: PageOptions,
    segment_options: SegmentOptions,
    damage_options: DamageOptions,
    ground_options: SiteConditionOptions,
    read_options: ReadOptions,
    rupture_options: RuptureOptions,
) -> None:
    from ..report.scenario_result import validate_scenario_path
    from ..workflows.scenario import analyze_scenario

    if not sites and read_options != ReadOptions():
        raise InputError("`crs`, `x`, `y`, `encoding` and `layer` have no effect without SITES. Remove them.")
    rupture_model = load_rupture_argument(rupture, rupture_options)
    for path in outputs:
        validate_scenario_path(path)
    damage_model = create_optional_damage_model(damage_options)
    site_frame = load_sites_argument(sites, read_options) if sites else None
    result = analyze_scenario(
        site_frame,
        rupture_model,
        shaking_options,
        ground_options,
        page_options,
        damage_model,
        segment_options.segment_length,
    )
    result.save(outputs)
