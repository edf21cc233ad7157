"""Validated, resumable HTTP downloads. Each front end injects a GET request, which also follows redirects.

Retries are done here, once for both front ends. urllib3's `Retry` does not repeat a request that fails in the response
body, cannot be cancelled while it sleeps, and does not apply to QGIS's requests.
"""

from __future__ import annotations

import io
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, TypeVar
from urllib.parse import urlsplit

from ..cancellation import check_cancelled
from ..errors import InputError
from ..messages import Message
from ..version import __version__

TIMEOUT_SECONDS = 30.0  # for the connection and for each read
MAX_REDIRECTS = 5
RETRY_DELAYS = (1.0, 3.0)  # seconds before the second and third attempts
_MAX_RETRY_AFTER_SECONDS = 30.0  # a response with a longer Retry-After is not retried
_MIN_PROGRESS_BYTES = 1 << 20  # downloading this much resets the retry count
# code.usgs.gov answers 406 to some clients' default Accept header.
_HEADERS = {"User-Agent": f"Shakefield/{__version__}", "Accept": "*/*", "Accept-Encoding": "identity"}

ProgressCallback = Callable[[int], None]  # receives the number of newly downloaded bytes
_Result = TypeVar("_Result")


class HttpResponse(NamedTuple):
    """An HTTP response whose body has not been read."""

    status: int
    headers: Mapping[str, str]  # keyed by lower-case name
    chunks: Iterable[bytes]
    is_redirected: bool


class HttpClient(NamedTuple):
    """The network functions that a front end injects. They may be called from any thread."""

    # Sends a GET for a URL with headers, follows same-origin redirects, and closes the connection on exit. Raises
    # ConnectionFailedError, CrossOriginRedirectError or TooManyRedirectsError.
    get: Callable[[str, Mapping[str, str]], AbstractContextManager[HttpResponse]]
    # Shows a labelled progress bar for a byte count, which is None if unknown.
    progress: Callable[[Message, int | None], AbstractContextManager[ProgressCallback]]
    # Shows a message immediately, instead of at the end of the run.
    announce: Callable[[Message], None]


class DownloadError(Exception):
    """A failed or invalid download. `reason` is a complete sentence."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


class NotFoundError(DownloadError):
    """The requested URL returned 404 without a redirect."""


class _RangeMismatchError(DownloadError):
    """The response does not hold the requested byte range of the expected file."""


class CrossOriginRedirectError(DownloadError):
    """A redirect to `location`, whose scheme, host or port differs from that of the requested URL."""

    def __init__(self, location: str) -> None:
        super().__init__(Message("The server redirects to {address}, which was not followed.", address=location))


class TooManyRedirectsError(DownloadError):
    """A chain of more than `MAX_REDIRECTS` redirects."""

    def __init__(self) -> None:
        super().__init__(Message("The server redirects without end."))


class _TransientError(DownloadError):
    """A failure that may be retried, after at least `retry_after` seconds."""

    def __init__(self, reason: Message, retry_after: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class ConnectionFailedError(_TransientError):
    """A failed connection or read. `cause` is the operating system's or the HTTP library's error text."""

    def __init__(self, cause: str) -> None:
        super().__init__(Message("The connection failed ({cause}).", cause=cause))


class RangeContent(NamedTuple):
    """A byte range of a remote file, with the size and version of the whole file."""

    data: bytes
    file_size: int
    version: str  # changes whenever the file changes


class PartialFile:
    """An incomplete download that survives a failed run. A JSON sidecar holds its validator and total size."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._metadata_path = path.with_name(f"{path.name}.json")

    def get_size(self) -> int:
        """Return the number of bytes downloaded so far."""
        return self.path.stat().st_size if self.path.exists() else 0

    def read_metadata(self) -> tuple[str, int] | None:
        """Return the validator and the total size in bytes, or None if the download cannot be resumed."""
        try:
            validator, total_size = json.loads(self._metadata_path.read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return (validator, total_size) if 0 < self.get_size() <= total_size else None

    def restart(self, validator: str, total_size: int | None) -> None:
        """Discard any bytes, and record which file the next ones belong to. An unknown size prevents resuming."""
        self.delete()
        self.path.parent.mkdir(exist_ok=True)
        if total_size is not None:
            self._metadata_path.write_text(json.dumps([validator, total_size]))

    def delete(self) -> None:
        """Delete the downloaded bytes and their metadata."""
        self._metadata_path.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)


def get_url_file_name(url: str) -> str:
    """Return the last path segment of `url`, under which a browser would save it."""
    return PurePosixPath(urlsplit(url).path).name


@dataclass(frozen=True)
class Downloader:
    """Downloads from the data providers, or from `mirror_url` if it is set."""

    network: HttpClient
    mirror_url: str = ""

    @classmethod
    def from_environment(cls, network: HttpClient) -> Downloader:
        """Return a downloader that uses the mirror in SHAKEFIELD_MIRROR, if it is set."""
        mirror_url = os.environ.get("SHAKEFIELD_MIRROR", "").strip()
        if mirror_url and not re.match(r"(?i)https?://[^/]", mirror_url):
            raise InputError(
                "SHAKEFIELD_MIRROR must be an address that starts with http:// or https://, not {value!r}.",
                value=mirror_url,
            )
        return cls(network, mirror_url.rstrip("/"))

    def resolve_url(self, url: str) -> str:
        """Return the URL to request for `url`, which is on the mirror if there is one."""
        if not self.mirror_url:
            return url
        return f"{self.mirror_url}/{url.partition('://')[2]}"

    def open_progress_bar(self, url: str, size: int | None) -> AbstractContextManager[ProgressCallback]:
        """Open the front end's progress bar for `size` bytes, labelled with the file name of `url`."""
        name = get_url_file_name(url)
        if size is None:
            return self.network.progress(Message("Downloading {file}", file=name), None)
        label = Message("Downloading {megabytes:,.1f} MB of {file}", megabytes=max(size / 1e6, 0.1), file=name)
        return self.network.progress(label, size)

    def download_file(self, url: str, target: PartialFile, max_size: int) -> None:
        """Download a file of at most `max_size` bytes, continuing from the bytes that `target` already holds."""

        def attempt_download() -> None:
            try:
                self._continue_download(url, target, max_size)
            except _RangeMismatchError:  # the file has changed since the first bytes were downloaded
                target.delete()
                self._continue_download(url, target, max_size)

        _call_with_retries(attempt_download, target.get_size)

    def _continue_download(self, url: str, target: PartialFile, max_size: int) -> None:
        """Make one request for the bytes that `target` lacks. A server may respond with the whole file instead."""
        headers = {}
        offset = 0
        validator, total_size = target.read_metadata() or ("", 0)
        if total_size:
            offset = target.get_size()
            if offset == total_size:
                return
            headers["Range"] = f"bytes={offset}-{total_size - 1}"
            if validator and not validator.startswith("W/"):  # RFC 9110, 13.1.5: only a strong validator
                headers["If-Range"] = validator
        with self._send_request(url, headers) as response:
            size: int | None
            if response.status == 200:
                offset, size = 0, _parse_content_length(response)
                if size is not None and size > max_size:
                    raise DownloadError(_build_size_limit_message(max_size))
                target.restart(_get_validator(response), size)
            elif (
                _get_validator(response) == validator
                and _parse_content_range(response, offset, total_size) == total_size
            ):
                size = total_size - offset
                self.network.announce(
                    Message(
                        "Resuming {file} after {megabytes:,.1f} MB.",
                        file=get_url_file_name(url),
                        megabytes=offset / 1e6,
                    )
                )
            else:
                raise _RangeMismatchError(_build_status_message(response))
            with target.path.open("ab") as file, self.open_progress_bar(url, size) as report_progress:
                _copy_body(response, file, size, max_size - offset, report_progress)

    def fetch_range(
        self, url: str, start: int, stop: int, report_progress: ProgressCallback = lambda count: None
    ) -> RangeContent:
        """Download the bytes of `url` from `start` up to `stop`, or up to the end of the file."""

        def attempt_request() -> RangeContent:
            with self._send_request(url, {"Range": f"bytes={start}-{stop - 1}"}) as response:
                file_size = _parse_content_range(response, start, stop)
                size = min(stop, file_size) - start
                data = io.BytesIO()
                _copy_body(response, data, size, size, report_progress)
                return RangeContent(data.getvalue(), file_size, f"{_get_validator(response)} {file_size}")

        return _call_with_retries(attempt_request)

    def fetch_prefix(self, url: str, byte_count: int) -> bytes:
        """Download the first `byte_count` bytes of `url`, to check that it exists. Range support is not required."""

        def attempt_request() -> bytes:
            data = b""
            with self._send_request(url, {"Range": f"bytes=0-{byte_count - 1}"}) as response:
                for chunk in response.chunks:
                    check_cancelled()
                    data += chunk
                    if len(data) >= byte_count:
                        break
            return data[:byte_count]

        return _call_with_retries(attempt_request)

    @contextmanager
    def _send_request(self, url: str, headers: Mapping[str, str]) -> Iterator[HttpResponse]:
        """Request `url`, or its mirror, with `headers`, and yield the response if it has a file's content."""
        check_cancelled()
        with self.network.get(self.resolve_url(url), {**_HEADERS, **headers}) as response:
            _validate_response(response)
            yield response


def _get_validator(response: HttpResponse) -> str:
    """Return the header value that changes when the file does; empty if the server sends none."""
    return response.headers.get("etag") or response.headers.get("last-modified", "")


def _build_status_message(response: HttpResponse) -> Message:
    return Message("The server answered with the status {status}.", status=response.status)


def _build_size_limit_message(max_size: int) -> Message:
    return Message("The reply is larger than the {megabytes:,.1f} MB that it could be.", megabytes=max_size / 1e6)


def _validate_response(response: HttpResponse) -> None:
    """Raise `DownloadError` if `response` has an error status or is an HTML page."""
    if response.status == 404 and not response.is_redirected:
        raise NotFoundError(_build_status_message(response))
    if response.status == 416:
        raise _RangeMismatchError(_build_status_message(response))
    if response.status in (408, 429) or response.status >= 500:
        retry_after = response.headers.get("retry-after", "")
        raise _TransientError(_build_status_message(response), float(retry_after) if retry_after.isdecimal() else 0.0)
    if response.status not in (200, 206):
        raise DownloadError(_build_status_message(response))
    if "html" in response.headers.get("content-type", "").lower():
        raise DownloadError(Message("The server sent a web page in place of the file."))


def _parse_content_length(response: HttpResponse) -> int | None:
    """Return the body size of `response`, or None if it is missing or refers to a compressed body."""
    length = response.headers.get("content-length", "")
    if length.isdecimal() and response.headers.get("content-encoding", "identity") == "identity":
        return int(length)
    return None


def _parse_content_range(response: HttpResponse, start: int, stop: int) -> int:
    """Return the size of the whole file, after checking that `response` holds the range from `start` to `stop`."""
    if response.status != 206:
        raise DownloadError(Message("The server would send the whole file, and not the part that was asked for."))
    match = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", response.headers.get("content-range", "").strip())
    if match:
        first, last, file_size = map(int, match.groups())
        if first == start and last + 1 == min(stop, file_size):
            return file_size
    raise _RangeMismatchError(Message("The server sent another part of the file than was asked for."))


def _copy_body(
    response: HttpResponse, file: IO[bytes], expected_size: int | None, max_size: int, report_progress: ProgressCallback
) -> None:
    byte_count = 0
    for chunk in response.chunks:
        check_cancelled()
        byte_count += len(chunk)
        if byte_count > max_size:
            raise DownloadError(_build_size_limit_message(max_size))
        file.write(chunk)
        report_progress(len(chunk))
    if expected_size is not None and byte_count != expected_size:
        raise _TransientError(
            Message("The reply broke off after {count:,} of {size:,} bytes.", count=byte_count, size=expected_size)
        )


def _call_with_retries(function: Callable[[], _Result], get_downloaded_size: Callable[[], int] = lambda: 0) -> _Result:
    """Call `function`, retrying transient errors. Progress in `get_downloaded_size` resets the retry count."""
    delays = iter(RETRY_DELAYS)
    checkpoint_size = get_downloaded_size()
    while True:
        try:
            return function()
        except _TransientError as error:
            if get_downloaded_size() - checkpoint_size >= _MIN_PROGRESS_BYTES:
                delays, checkpoint_size = iter(RETRY_DELAYS), get_downloaded_size()
            delay = next(delays, None)
            if delay is None or error.retry_after > _MAX_RETRY_AFTER_SECONDS:
                raise
            deadline = time.monotonic() + max(delay, error.retry_after)
        while time.monotonic() < deadline:
            check_cancelled()
            time.sleep(0.05)
