"""Batched, cancellable writing of features to a sink, which raises an error if any feature is lost."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
)

from ...shakefield.calculators.parallel import open_thread_pool
from ...shakefield.cancellation import check_cancelled
from ...shakefield.errors import InputError
from ...shakefield.messages import Message, join_messages
from .formats import Batches

MIXED_GEOMETRY_MESSAGE = Message("Points, lines and polygons together can only go to a file, such as a GeoPackage.")


def _format_sink_error(sink: QgsFeatureSink) -> Message:
    return Message("Some rows could not be written: {cause}.", cause=sink.lastError().rstrip(". "))


def _write_batch(sink: QgsFeatureSink, batch: list[QgsFeature]) -> None:
    if not batch or sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
        return
    geometry_types = {feature.geometry().type() for feature in batch if feature.hasGeometry()}
    if len(geometry_types) > 1:
        raise InputError(join_messages([_format_sink_error(sink), MIXED_GEOMETRY_MESSAGE]))
    raise InputError(_format_sink_error(sink))


@contextmanager
def _suspend_garbage_collection() -> Iterator[None]:
    """Disable the cyclic collector. Features have no cycles, but allocating many triggers repeated full scans."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def write_features(sink: QgsFeatureSink, batches: Batches, use_writer_thread: bool) -> None:
    """Write `batches` to `sink`. If `use_writer_thread` is true, writing overlaps computing the next batch."""
    with _suspend_garbage_collection(), open_thread_pool(1) as pool:
        map_batches = pool.map if use_writer_thread else map
        for _ in map_batches(partial(_write_batch, sink), batches):
            check_cancelled()
    if not sink.flushBuffer():
        raise InputError(_format_sink_error(sink))
