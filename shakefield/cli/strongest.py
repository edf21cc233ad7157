"""``shakefield strongest``."""

from __future__ import annotations

from itertools import zip_longest

import click

from ..calculators.base import Calculator
from ..calculators.envelope import EnvelopeCalculator
from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import ColumnOptions, EnvelopeOptions
from ..errors import InputError
from ..messages import Message, join_messages
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import ColumnName
from .command import INPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument
from .options import RUPTURE_HELP, add_option, add_option_group, scheduler_option, table_output_option
from .runner import run_on_sites


@click.command(
    "strongest",
    cls=TransactionalCommand,
    about=[
        Message("The strongest median of several scenarios at each site of SITES, and the scenario that causes it."),
        Message("A rupture file that needs more than --kind is first converted with the rupture command."),
    ],
)
@click.argument("sites", type=INPUT_PATH)
@add_option(
    "--rupture",
    "ruptures",
    python_name="rupture",
    type=INPUT_PATH,
    multiple=True,
    required=True,
    metavar="FILE_OR_SAMPLE",
    about=join_messages([RUPTURE_HELP, Message("Repeat for several.")]),
)
@add_option(
    "--kind",
    "kinds",
    python_name="kind",
    multiple=True,
    metavar="KIND",
    about=Message("Where files do not say: once for each --rupture, in order."),
)
@add_option(
    "--relation",
    "relations",
    python_name="relation",
    multiple=True,
    default=["recommended"],
    metavar="[KIND:]NAME[=WEIGHT]",
    about=Message("Repeat. With no KIND it serves every kind that it covers."),
)
@table_output_option
@add_option_group("strongest_options", EnvelopeOptions)
@add_option_group("ground_options", SiteConditionOptions)
@add_option_group("column_options", ColumnOptions)
@add_option_group("segment_options", SegmentOptions)
@add_option_group("read_options", ReadOptions)
@scheduler_option
def command(
    sites: str,
    ruptures: tuple[str, ...],
    kinds: tuple[str, ...],
    relations: tuple[str, ...],
    output: str,
    scheduler: str | None,
    strongest_options: EnvelopeOptions,
    ground_options: SiteConditionOptions,
    column_options: ColumnOptions,
    segment_options: SegmentOptions,
    read_options: ReadOptions,
) -> None:
    from ..geopandas_io.readers.site_conditions import load_site_conditions

    if kinds and len(kinds) != len(ruptures):
        raise InputError("Give `kind` once for each `rupture`, in the same order, or not at all.")
    rupture_models = [
        load_rupture_argument(source, RuptureOptions(kind=tectonic_type))
        for source, tectonic_type in zip_longest(ruptures, kinds)
    ]

    def create_calculator(columns: list[ColumnName]) -> Calculator:
        return EnvelopeCalculator.from_options(
            rupture_models, relations, strongest_options, load_site_conditions(columns, ground_options)
        )

    run_on_sites(create_calculator, sites, output, read_options, column_options, segment_options, scheduler)
