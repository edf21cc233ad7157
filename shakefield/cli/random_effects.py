"""``shakefield random-effects``."""

from __future__ import annotations

import click

from ..messages import Message
from .command import INPUT_PATH, TransactionalCommand
from .options import report_outputs_option
from .runner import save_or_print_report


@click.command(
    "random-effects",
    cls=TransactionalCommand,
    about=[Message("Bias, between- and within-event sigma, and slopes, over LAYERS written by the residuals command.")],
)
@click.argument("layers", type=INPUT_PATH, nargs=-1, required=True)
@report_outputs_option
def command(layers: tuple[str, ...], outputs: tuple[str, ...]) -> None:
    from ..workflows.residuals import analyze_random_effects

    save_or_print_report(analyze_random_effects(layers), outputs, always_print=True)
