"""Run work on a Dask cluster or on local threads, behind one interface."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from ..calculators.parallel import WorkerPool, open_thread_pool
from ..calculators.summary import RunSummary
from ..diagnostics import capture_messages, emit_message, filter_info_messages, filter_warnings
from ..errors import InputError, ShakefieldWarning
from ..i18n import get_current_language, use_language

if TYPE_CHECKING:
    import dask_geopandas
    import geopandas as gpd

_CONNECT_TIMEOUT_SECONDS = 20  # for the scheduler, and again for its first worker


@contextmanager
def open_worker_pool(scheduler: str | None) -> Iterator[WorkerPool]:
    """Yield a pool for the Dask cluster at the address `scheduler`, or for local threads if that is empty."""
    if not scheduler:
        with open_thread_pool() as pool:
            yield pool
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("`scheduler` needs Dask. Install the extra: pip install 'shakefield[dask]'.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            "Cannot reach a Dask scheduler at {scheduler} ({error}). Check `scheduler`.",
            scheduler=scheduler,
            error=error,
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_SECONDS)
        except TimeoutError:
            raise InputError(
                "The scheduler at {scheduler} has no workers. Start some with dask worker.", scheduler=scheduler
            ) from None
        try:
            thread_count = sum(client.nthreads().values())
            yield WorkerPool(partial(client.submit, pure=False), 2 * thread_count)
        except (KilledWorker, ModuleNotFoundError) as error:
            raise InputError(
                "The cluster could not do the work ({error}). Check that its workers have this version of "
                "Shakefield, enough memory, and the same paths to the files.",
                error=error,
            ) from None


def _emit_summary_messages(frame: gpd.GeoDataFrame, language: str, *summaries: RunSummary) -> gpd.GeoDataFrame:
    """Emit the messages for the combined `summaries`, and return `frame`. Workers forward warnings to the client."""
    total = RunSummary()
    for summary in summaries:
        total.merge(summary)
    distributed = sys.modules.get("distributed")
    emit_warning = distributed.warn if distributed else warnings.warn
    with use_language(language):  # the client's language overrides the worker's
        with capture_messages() as messages:
            total.finalize()
        for warning in filter_warnings(messages):
            emit_warning(warning.translate(), ShakefieldWarning)
    for info_message in filter_info_messages(messages):
        emit_message(info_message)
    return frame


def evaluate_lazily(
    sites: dask_geopandas.GeoDataFrame,
    evaluate_partition: Callable[[gpd.GeoDataFrame], tuple[gpd.GeoDataFrame, RunSummary]],
) -> dask_geopandas.GeoDataFrame:
    """Return a lazy frame that applies `evaluate_partition` to each partition of `sites`.

    The last partition depends on the summaries of all partitions, and emits the warnings.
    """
    import dask
    import dask.dataframe

    frames = []
    summaries = []
    for partition in sites.to_delayed():
        frame, summary = dask.delayed(evaluate_partition, nout=2)(partition)
        frames.append(frame)
        summaries.append(summary)
    frames[-1] = dask.delayed(_emit_summary_messages)(frames[-1], get_current_language(), *summaries)

    empty_result, _ = evaluate_partition(sites._meta)  # gives Dask the columns and their dtypes
    divisions = sites.divisions if sites.known_divisions else None
    # With pandas 2, Dask would convert object columns to strings, and so None to <NA>, which a local run does not.
    with dask.config.set({"dataframe.convert-string": False}):
        result = dask.dataframe.from_delayed(frames, empty_result, divisions, verify_meta=False)
    result.spatial_partitions = sites.spatial_partitions
    return result
