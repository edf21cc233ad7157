"""``shakefield simulate``."""

from __future__ import annotations

import click

from ..calculators.exceedance import split_exceedance_option
from ..calculators.options import GroundMotionOptions, SimulationOptions
from ..damage.options import DamageOptions
from ..messages import Message
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from ..tabular.readers.dispatch import ReadOptions
from ..workflows import EXTRA_COLUMN_OPTIONS
from .command import INPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument, load_sites_argument
from .options import add_option_group, add_outputs_option, damage_option_group, rupture_option
from .output import echo_lines


@click.command(
    "simulate",
    cls=TransactionalCommand,
    about=[Message("Many possible outcomes of an earthquake at SITES, and how many of them pass a level at once.")],
)
@click.argument("sites", type=INPUT_PATH)
@rupture_option
@add_outputs_option(Message(".html, .png or .svg for the report; .parquet or .csv for the fields."))
@add_option_group("simulation_options", SimulationOptions)
@add_option_group("shaking_options", GroundMotionOptions, exclude=EXTRA_COLUMN_OPTIONS)
@damage_option_group
@add_option_group("ground_options", SiteConditionOptions)
@add_option_group("read_options", ReadOptions)
@add_option_group("rupture_options", RuptureOptions)
def command(
    sites: str,
    rupture: str,
    outputs: tuple[str, ...],
    simulation_options: SimulationOptions,
    shaking_options: GroundMotionOptions,
    damage_options: DamageOptions,
    ground_options: SiteConditionOptions,
    read_options: ReadOptions,
    rupture_options: RuptureOptions,
) -> None:
    from ..calculators.ground_motion import list_required_imts
    from ..damage.registry import create_optional_damage_model
    from ..geopandas_io.writers.ground_motion_fields import validate_fields_path
    from ..plots.portfolio import describe_distributions
    from ..workflows.simulation import run_simulation

    for path in outputs:
        validate_fields_path(path)
    rupture_model = load_rupture_argument(rupture, rupture_options)
    damage_model = create_optional_damage_model(damage_options)
    site_frame = load_sites_argument(sites, read_options)
    # Validate --exceed before the simulation runs.
    split_exceedance_option(
        simulation_options.exceed, list_required_imts(shaking_options, damage_model), list(site_frame.columns)
    )

    simulation = run_simulation(
        site_frame, rupture_model, shaking_options, simulation_options, ground_options, damage_model
    )
    queries = simulation.realisations.compute_requested_counts(simulation_options)
    simulation.save(outputs, queries)
    echo_lines(*describe_distributions(simulation.realisations, queries))
