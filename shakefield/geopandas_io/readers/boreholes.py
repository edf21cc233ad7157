"""Read files of borehole layers as frames."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ...coordinates.location_reader import is_site_header
from ...site_conditions.borehole_logs import is_layer_header, read_borehole_log
from ...storage.paths import resolve_input_path
from ...tabular.readers.delimited import TEXT_TABLE_SUFFIXES
from ...tabular.readers.dispatch import ReadOptions
from ...type_aliases import PathLike
from ..arrow import arrow_to_frame
from ..batches import concat_frames
from .dispatch import open_rows, stream_table_rows
from .sites import iter_site_frames


def read_borehole_layers(path: PathLike, thickness: str | None, options: ReadOptions) -> pd.DataFrame:
    """Return a row for each layer in `path`, with a geometry if the file has geometries or coordinates."""
    input_path = resolve_input_path(path)
    if input_path.suffix.lower() in TEXT_TABLE_SUFFIXES:
        rows = stream_table_rows(read_borehole_log(input_path, thickness, options.encoding))
    else:
        rows = open_rows(input_path, options, partial(is_layer_header, thickness))
    batches = list(rows.batches)
    has_geometry = batches[0].geometries is not None
    if has_geometry or is_site_header(options.x, options.y, batches[0].table.column_names):
        return concat_frames(iter_site_frames(batches, input_path.name, options))
    return concat_frames(arrow_to_frame(batch.table) for batch in batches)
