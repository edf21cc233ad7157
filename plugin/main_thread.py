"""Dispatch of calls to the QGIS main thread, which owns the project and its layers."""

from __future__ import annotations

import contextvars
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot

from ..shakefield.cancellation import check_cancelled
from ..shakefield.errors import InputError

_TIMEOUT_SECONDS = 120  # prevents a deadlock if a script blocks the main thread on the worker


def is_main_thread() -> bool:
    """Return True in the main thread, the only one that may access the project and its layers."""
    application: QCoreApplication | None = QCoreApplication.instance()
    return application is not None and QThread.currentThread() == application.thread()


class _QueuedCall(QObject):
    """A function call queued for the main thread. Calls run in the order of submission."""

    submitted = pyqtSignal()

    def __init__(self, function: Callable[[], None]) -> None:
        super().__init__()
        self._function: Callable[[], None] | None = function
        self.moveToThread(QgsApplication.instance().thread())
        self.submitted.connect(self._run)

    @pyqtSlot()
    def _run(self) -> None:
        function = self._function
        self._function = None
        _pending_calls.remove(self)
        if function is not None:
            function()


_pending_calls: list[_QueuedCall] = []  # Qt drops the signal of an object that Python has collected


def post_to_main_thread(function: Callable[[], None]) -> None:
    """Queue `function` for the main thread without waiting. In the main thread, call it immediately."""
    queued_call = _QueuedCall(function)
    _pending_calls.append(queued_call)
    queued_call.submitted.emit()


def run_in_main_thread(function: Callable[[], None]) -> None:
    """Call `function` in the main thread with this thread's context variables, wait, and re-raise its exception."""
    future: Future[None] = Future()
    context = contextvars.copy_context()  # the run's transaction, message capture and cancellation check

    def resolve_future() -> None:
        if not future.set_running_or_notify_cancel():
            return
        try:
            future.set_result(context.run(function))
        except BaseException as error:
            future.set_exception(error)

    post_to_main_thread(resolve_future)
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    try:
        while not wait([future], 0.1).done:
            check_cancelled()
            if time.monotonic() > deadline and future.cancel():
                raise InputError("QGIS's main thread does not answer. A script must not block it during this run.")
    finally:
        if not future.cancel():  # already running, so it must finish before the run is cleaned up
            wait([future])
    future.result()
