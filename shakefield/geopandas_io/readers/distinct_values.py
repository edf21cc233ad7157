"""The distinct values of one column, for choices that must be made before the sites are evaluated."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...diagnostics import capture_messages
from ...storage.paths import resolve_input_path
from ...tabular.readers.dispatch import ReadOptions
from ...type_aliases import Array, ColumnName, PathLike
from ..sites import get_column_values, is_dask_frame
from .sites import iter_site_frames, open_site_rows


def get_distinct_values(sites: pd.DataFrame, column: ColumnName) -> Array:
    """Return the distinct values of `column`. For a Dask frame, this computes that column."""
    values = sites[column].drop_duplicates()
    return get_column_values((values.compute() if is_dask_frame(sites) else values).to_frame(column), column)


def read_distinct_values(source: PathLike, options: ReadOptions, column: ColumnName) -> Array:
    """Return the values of `column` in a site file, distinct within each batch, in a separate pass over the file."""
    path = resolve_input_path(source)
    with capture_messages():  # the main pass emits the same messages
        frames = iter_site_frames(open_site_rows(path, options).batches, path.name, options)
        return np.concatenate([get_distinct_values(frame, column) for frame in frames])
