"""``shakefield spectra``."""

from __future__ import annotations

import click

from ..calculators.options import SpectraOptions
from ..messages import Message
from ..plots.spectra import validate_has_spectra
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..site_conditions.options import SiteConditionOptions
from ..tabular.readers.dispatch import ReadOptions
from .command import INPUT_PATH, TransactionalCommand
from .inputs import load_rupture_argument, load_sites_argument
from .options import add_option_group, report_outputs_option, rupture_option
from .runner import save_or_print_report


@click.command(
    "spectra",
    cls=TransactionalCommand,
    about=[Message("Response spectra, with a ±1σ band, at up to 12 sites of SITES.")],
)
@click.argument("sites", type=INPUT_PATH)
@rupture_option
@report_outputs_option
@add_option_group("spectra_options", SpectraOptions)
@add_option_group("ground_options", SiteConditionOptions)
@add_option_group("read_options", ReadOptions)
@add_option_group("rupture_options", RuptureOptions)
def command(
    sites: str,
    rupture: str,
    outputs: tuple[str, ...],
    spectra_options: SpectraOptions,
    ground_options: SiteConditionOptions,
    read_options: ReadOptions,
    rupture_options: RuptureOptions,
) -> None:
    from ..workflows.spectra import analyze_spectra

    rupture_model = load_rupture_argument(rupture, rupture_options)
    result = analyze_spectra(load_sites_argument(sites, read_options), rupture_model, spectra_options, ground_options)
    validate_has_spectra(result)
    save_or_print_report(result, outputs)
