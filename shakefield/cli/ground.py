"""``shakefield ground``."""

from __future__ import annotations

from functools import partial

import click

from ..errors import InputError
from ..messages import Message
from ..site_conditions.providers.connectivity import check_provider_urls
from ..site_conditions.providers.geotiff_writer import FetchGroundOptions
from .command import TransactionalCommand
from .options import add_option, add_option_group, add_output_option
from .output import echo_lines
from .runner import show_progress


@click.command(
    "ground",
    cls=TransactionalCommand,
    about=[
        Message(
            "Download an area's Vs30 and basin depths from their publishers, and save them as one GeoTIFF. The other "
            "commands take that file as --ground, and then need no network. For example:"
        ),
        "  shakefield ground --bounds -123 47 -122 48 -o seattle.tif",
    ],
)
@add_output_option(Message("A .tif file."))
@add_option_group("options", FetchGroundOptions)
@add_option(
    "--check", is_flag=True, about=Message("Save nothing, but try every publisher's address. It downloads a few MB.")
)
def command(output: str | None, options: FetchGroundOptions, check: bool) -> None:
    from ..geopandas_io.writers.site_conditions import write_site_conditions

    if check and (output or options.bounds):
        raise InputError("--check saves nothing. Give it alone, or leave it out.")
    if check:
        _print_url_checks()
    elif output and options.bounds:
        write_site_conditions(output, options, partial(show_progress, noun="cell"))
    else:
        raise InputError("Give the area with --bounds and the file with -o, or else give --check.")


def _print_url_checks() -> None:
    from ..geopandas_io.backend import GeoPandasBackend

    failure_count = 0
    for url, is_ok, detail in check_provider_urls(GeoPandasBackend()):
        if is_ok:
            echo_lines(Message("Works: {address}", address=url))
        else:
            echo_lines(Message("FAILS: {address}", address=url))
            failure_count += 1
        echo_lines("  " + detail.translate())
    if failure_count:
        raise InputError("Addresses that failed: {count}.", count=failure_count)
    echo_lines(Message("Every address works."))
