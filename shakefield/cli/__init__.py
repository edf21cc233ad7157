"""The ``shakefield`` command.

Each subcommand's module is imported on demand, and imports geopandas only when it runs, so that help is fast.
"""

from __future__ import annotations

import gc
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from ..diagnostics import capture_messages
from ..errors import InputError
from ..i18n import use_language
from ..messages import Message
from ..version import __version__
from .help import TranslatedCommand
from .language import create_language_option, parse_language_argument
from .output import (
    CommandError,
    CommandUsageError,
    echo_message,
    format_cli_message,
    show_library_warning,
    translate_usage_error,
)

_COMMAND_SUMMARIES = {
    "scenario": Message("A map and a report of one earthquake. Start here."),
    "sites": Message("Ground motion at each site of a file."),
    "raster": Message("A map of ground motion, as a GeoTIFF."),
    "distances": Message("Distances from each site to a rupture."),
    "rupture": Message("Build, convert or describe a rupture."),
    "relations": Message("List the ground-motion relations and what they cover."),
    "strongest": Message("The strongest of several scenarios at each site."),
    "simulate": Message("Correlated realisations, and how many sites pass a level at once."),
    "spectra": Message("Response spectra at chosen sites."),
    "curves": Message("Motion against distance, for each relation."),
    "residuals": Message("Rank relations against one earthquake's recordings."),
    "random-effects": Message("Bias and scatter over several earthquakes."),
    "ground": Message("Download an area's Vs30 and basin depths, as a GeoTIFF."),
    "boreholes": Message("Vs30 and site classes from borehole layers."),
}


class _LazyCommandGroup(TranslatedCommand, click.Group):
    """Loads subcommands on demand, and handles their language, messages and errors."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMAND_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMAND_SUMMARIES:
            return None
        module = import_module("." + cmd_name.replace("-", "_"), __name__)
        return module.command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMAND_SUMMARIES and not ctx.resilient_parsing:
            raise CommandUsageError(Message("No such command {name!r}. See --help.", name=args[0]).translate())
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary.translate()) for name, summary in _COMMAND_SUMMARIES.items()])

    def main(self, args: Sequence[str] | None = None, *extra_args: Any, **kwargs: Any) -> Any:
        with use_language(parse_language_argument(sys.argv[1:] if args is None else args)):
            return super().main(args, *extra_args, **kwargs)

    def invoke(self, ctx: click.Context) -> None:
        def get_subcommand() -> click.Command | None:
            return self.get_command(ctx, ctx.invoked_subcommand or "")

        try:
            with warnings.catch_warnings(), capture_messages(lambda message: echo_message(message, get_subcommand())):
                warnings.showwarning = show_library_warning
                super().invoke(ctx)
        except InputError as error:
            raise CommandError(format_cli_message(error.message, get_subcommand())) from None
        except click.UsageError as error:
            raise CommandUsageError(
                Message("{cause} See --help.", cause=translate_usage_error(error)).translate()
            ) from None


@click.group(
    cls=_LazyCommandGroup,
    about=[
        Message("How hard would each site shake in a given earthquake? For example:"),
        "  shakefield sites schools.csv --rupture cascadia-usgs-m9.3 --vs30 400 -o out.gpkg",
    ],
    params=[create_language_option()],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="shakefield")
def cli() -> None:
    """Dispatch to a subcommand."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command with `arguments`. SIGTERM is handled like Ctrl-C, so that temporary files are removed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(500_000)  # a batch has many small objects and no cycles, so frequent collection is wasted
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack the characters of a site's name
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    cli(arguments, prog_name="shakefield")
