"""HTTP requests through QGIS's network manager, which applies the user's proxy settings and certificates.

QgsBlockingNetworkRequest buffers the whole body and discards it on cancellation, and QgsFileDownloader cannot send a
Range header, so neither can resume a download.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from qgis.core import QgsNetworkAccessManager, QgsNetworkRequestParameters, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ...shakefield.cancellation import check_cancelled
from ...shakefield.i18n import tr
from ...shakefield.messages import Message
from ...shakefield.storage import http
from ...shakefield.storage.http import (
    ConnectionFailedError,
    CrossOriginRedirectError,
    HttpClient,
    HttpResponse,
    ProgressCallback,
    TooManyRedirectsError,
)

_POLL_INTERVAL_MS = 50  # between checks for cancellation
_READ_BUFFER_BYTES = 1 << 20  # Qt stops receiving while this much is unread
_Attribute = QNetworkRequest.Attribute
_Error = QNetworkReply.NetworkError
_is_download_allowed: ContextVar[bool] = ContextVar("may_download", default=True)


class DownloadRequiredError(Exception):
    """Raised on a cache miss in a pool thread. The caller must retry in the run's own thread."""


@contextmanager
def forbid_downloads() -> Iterator[None]:
    """Raise `DownloadRequiredError` for any download in the block, so that a pool thread leaves it to its caller.

    On a certificate error or a proxy authentication request, QGIS blocks the requesting thread on the main thread. In
    qgis_process or a script, the main thread is itself waiting for the pool, which would deadlock.
    """
    token = _is_download_allowed.set(False)
    try:
        yield
    finally:
        _is_download_allowed.reset(token)


def _require_download_allowed() -> None:
    if not _is_download_allowed.get():
        raise DownloadRequiredError


def _build_request(url: str, headers: Mapping[str, str]) -> QNetworkRequest:
    request = QNetworkRequest(QUrl(url))
    for name, value in headers.items():
        request.setRawHeader(name.encode(), value.encode())
    # QGIS overwrites the User-Agent header. Later versions accept a suffix.
    suffix = getattr(QgsNetworkRequestParameters.RequestAttributes, "AttributeUserAgentSuffix", None)
    if suffix is not None:
        request.setAttribute(_Attribute(int(suffix)), headers["User-Agent"])
    request.setAttribute(_Attribute.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.SameOriginRedirectPolicy)
    request.setMaximumRedirectsAllowed(http.MAX_REDIRECTS)
    # QGIS's HTTP cache would keep an invalid response, and duplicate a valid one.
    request.setAttribute(_Attribute.CacheLoadControlAttribute, QNetworkRequest.CacheLoadControl.AlwaysNetwork)
    request.setAttribute(_Attribute.CacheSaveControlAttribute, False)
    return request


def _raise_for_error(reply: QNetworkReply) -> None:
    """Raise the `DownloadError` that corresponds to the error of the finished `reply`, if it has one."""
    error = reply.error()
    if error in (_Error.InsecureRedirectError, _Error.ProtocolUnknownError) and reply.hasRawHeader(b"location"):
        raise CrossOriginRedirectError(reply.rawHeader(b"location").data().decode("latin-1"))
    if error == _Error.TooManyRedirectsError:
        raise TooManyRedirectsError
    if error == _Error.OperationCanceledError:  # aborted by the timeout timer, or by QGIS's
        raise ConnectionFailedError(tr("timed out"))
    if error != _Error.NoError:
        raise ConnectionFailedError(reply.errorString())


def _iter_chunks(reply: QNetworkReply, loop: QEventLoop) -> Iterator[bytes]:
    """Yield the body of `reply`, running `loop` while no data is available."""
    while reply.bytesAvailable() or not reply.isFinished():
        check_cancelled()
        if reply.bytesAvailable():
            yield reply.readAll().data()
        else:
            loop.exec()
    _raise_for_error(reply)


@contextmanager
def _send_get_request(url: str, headers: Mapping[str, str]) -> Iterator[HttpResponse]:
    """Send a GET request for `url` with `headers`, and yield the response as soon as its headers arrive."""
    _require_download_allowed()
    request = _build_request(url, headers)
    reply = QgsNetworkAccessManager.instance().get(request)
    reply.setReadBufferSize(_READ_BUFFER_BYTES)
    loop = QEventLoop(reply)
    poll_timer, timeout_timer = QTimer(loop), QTimer(loop)  # Qt's own transfer timeout stops at a redirect
    poll_timer.timeout.connect(loop.quit)
    timeout_timer.timeout.connect(reply.abort)
    for signal in (reply.metaDataChanged, reply.readyRead, reply.finished):
        signal.connect(loop.quit)
        signal.connect(timeout_timer.start)
    poll_timer.start(_POLL_INTERVAL_MS)
    timeout_timer.start(round(1000 * http.TIMEOUT_SECONDS))
    try:
        # Wait for a status that is not a redirect's.
        while (status := reply.attribute(_Attribute.HttpStatusCodeAttribute) or 0) // 100 in (0, 3):
            if reply.isFinished():
                _raise_for_error(reply)
                break
            check_cancelled()
            loop.exec()
        pairs = reply.rawHeaderPairs()
        fields = {name.data().decode("latin-1").lower(): value.data().decode("latin-1") for name, value in pairs}
        yield HttpResponse(status, fields, _iter_chunks(reply, loop), is_redirected=reply.url() != request.url())
    finally:
        reply.abort()
        sip.delete(reply)  # a worker thread has no event loop for deleteLater


@contextmanager
def _report_download_progress(
    feedback: QgsProcessingFeedback, label: Message, size: int | None
) -> Iterator[ProgressCallback]:
    """Show a download of `size` bytes on the run's progress bar, and then restore the bar's value."""
    _require_download_allowed()
    previous_progress = feedback.progress()
    received_bytes = 0

    def add_received_bytes(byte_count: int) -> None:
        nonlocal received_bytes
        received_bytes += byte_count
        if size:
            feedback.setProgress(min(100 * received_bytes / size, 100))

    feedback.setProgressText(label.translate())
    yield add_received_bytes
    feedback.setProgressText(tr("Downloaded."))
    feedback.setProgress(previous_progress)


def _log_download_message(feedback: QgsProcessingFeedback, message: Message) -> None:
    _require_download_allowed()
    feedback.pushInfo(message.translate())


def create_network(feedback: QgsProcessingFeedback) -> HttpClient:
    """Return the network interface of one run, which reports to the log and the progress bar of `feedback`."""
    return HttpClient(
        _send_get_request, partial(_report_download_progress, feedback), partial(_log_download_message, feedback)
    )
