"""``shakefield boreholes``."""

from __future__ import annotations

import click

from ..calculators.summary import require_rows
from ..messages import Message, join_messages
from ..plots.table_output import format_text_table
from ..site_conditions.boreholes import BoreholeOptions
from ..tabular.readers.dispatch import ReadOptions
from .command import INPUT_PATH, TransactionalCommand
from .options import PRINT_BY_DEFAULT_HELP, TABLE_FORMATS, add_option_group, add_output_option
from .output import echo_lines


@click.command(
    "boreholes",
    cls=TransactionalCommand,
    about=[Message("Vs30 and site classes from LAYERS: a row for each layer of each borehole, from the top down.")],
)
@click.argument("layers", type=INPUT_PATH)
@add_output_option(join_messages([TABLE_FORMATS, PRINT_BY_DEFAULT_HELP]))
@add_option_group("borehole_options", BoreholeOptions)
@add_option_group("read_options", ReadOptions)
def command(layers: str, output: str | None, borehole_options: BoreholeOptions, read_options: ReadOptions) -> None:
    from ..geopandas_io.arrow import extract_attribute_table
    from ..geopandas_io.writers.frames import write_frames
    from ..workflows.boreholes import compute_borehole_sites

    sites = compute_borehole_sites(layers, borehole_options, read_options)
    require_rows(len(sites), layers)
    if output:
        write_frames([sites], output)
    else:
        echo_lines(format_text_table(extract_attribute_table(sites).to_pylist()))
