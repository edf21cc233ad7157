"""``shakefield curves``."""

from __future__ import annotations

import click

from ..calculators.options import CurveOptions
from ..messages import Message
from ..plots.attenuation import compute_attenuation_result
from ..rupture.formats.parsed_rupture import RuptureOptions
from .command import TransactionalCommand
from .inputs import load_rupture_argument
from .options import add_option_group, report_outputs_option, rupture_option
from .runner import save_or_print_report


@click.command(
    "curves",
    cls=TransactionalCommand,
    about=[Message("Median motion against distance, for an earthquake of the rupture's kind, magnitude and depth.")],
)
@rupture_option
@report_outputs_option
@add_option_group("curve_options", CurveOptions)
@add_option_group("rupture_options", RuptureOptions)
def command(
    rupture: str, outputs: tuple[str, ...], curve_options: CurveOptions, rupture_options: RuptureOptions
) -> None:
    rupture_model = load_rupture_argument(rupture, rupture_options)
    save_or_print_report(compute_attenuation_result(rupture_model, curve_options), outputs)
