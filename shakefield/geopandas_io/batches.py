"""Batches of rows, which keep memory use independent of file size."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from ..type_aliases import Array
from .crs import CrsLike

BATCH_SIZE = 100_000  # rows


class Batch(NamedTuple):
    """A batch of rows: their attributes and, if present, their shapely geometries and CRS."""

    table: pa.Table
    geometries: Array | None = None
    crs: CrsLike | None = None


@dataclass
class RowStream:
    """The unread rows of a file. An empty file yields one empty batch with its columns."""

    row_count: int
    batches: Iterable[Batch]


def concat_frames(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate `frames` into one frame with a new RangeIndex."""
    return pd.concat(list(frames), ignore_index=True)
