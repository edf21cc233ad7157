"""Ordered parallel mapping over threads or a cluster, with bounded memory."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from typing import Any, NamedTuple, TypeVar

from ..cancellation import enable_cancellation, get_cancel_callback
from ..errors import parse_number

Item = TypeVar("Item")
Output = TypeVar("Output")


def get_thread_count() -> int:
    """Return SHAKEFIELD_THREADS, or else the number of available cores up to 4; more threads contend for the GIL."""
    setting = os.environ.get("SHAKEFIELD_THREADS")
    if setting:
        return int(parse_number(setting, "SHAKEFIELD_THREADS", 1, 256))
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), 4)
    return min(os.cpu_count() or 1, 4)


class WorkerPool(NamedTuple):
    """A `submit` function that returns futures, and the maximum number of futures to keep pending."""

    submit: Callable[..., Any]
    max_pending: int

    def map(self, function: Callable[[Item], Output], items: Iterable[Item]) -> Iterator[Output]:
        """Apply `function` to each of `items`, and yield the results in order."""
        pending: deque[Any] = deque()
        for item in items:
            pending.append(self.submit(function, item))
            if len(pending) > self.max_pending:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@contextmanager
def open_thread_pool(max_workers: int | None = None) -> Iterator[WorkerPool]:
    """Yield a pool of `max_workers` threads, by default `get_thread_count()`.

    After cancellation, Ctrl-C or an error, running calls stop at their next cancellation check.
    """
    max_workers = max_workers or get_thread_count()
    executor = ThreadPoolExecutor(max_workers)
    abort_event = Event()
    is_cancelled = get_cancel_callback()

    def run_cancellable(function: Callable[..., Any], *arguments: Any) -> Any:
        with enable_cancellation(lambda: abort_event.is_set() or is_cancelled()):
            return function(*arguments)

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        return executor.submit(run_cancellable, function, *arguments)

    try:
        yield WorkerPool(submit, max_workers)
    except BaseException:
        abort_event.set()
        raise
    finally:
        executor.shutdown(cancel_futures=True)
