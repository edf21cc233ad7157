"""Cooperative cancellation for front ends that have no KeyboardInterrupt, such as QGIS."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Cancelled(Exception):
    """Raised when the user cancels a run."""


_cancel_callback: ContextVar[Callable[[], bool]] = ContextVar("cancelled", default=lambda: False)


@contextmanager
def enable_cancellation(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Make `check_cancelled` poll the callback `is_cancelled` in this thread, within the context."""
    token = _cancel_callback.set(is_cancelled)
    try:
        yield
    finally:
        _cancel_callback.reset(token)


def get_cancel_callback() -> Callable[[], bool]:
    """Return this thread's cancellation callback, so that it can be passed to worker threads."""
    return _cancel_callback.get()


def check_cancelled() -> None:
    """Raise `Cancelled` if the user has requested cancellation."""
    if _cancel_callback.get()():
        raise Cancelled
