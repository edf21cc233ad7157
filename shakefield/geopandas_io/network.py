"""Download with requests, which honours the standard proxy settings."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING
from urllib.parse import urljoin, urlsplit

import click

from ..messages import Message
from ..storage import http
from ..storage.http import (
    ConnectionFailedError,
    CrossOriginRedirectError,
    HttpClient,
    HttpResponse,
    ProgressCallback,
    TooManyRedirectsError,
)

if TYPE_CHECKING:
    from requests import Response

_CHUNK_BYTES = 1 << 16


def _describe_root_cause(error: BaseException) -> str:
    """Return the text of the OS error, such as "Connection refused", at the root of the chain of `error`."""
    while cause := error.__cause__ or error.__context__:
        error = cause
        if isinstance(error, OSError):
            break
    return getattr(error, "strerror", None) or str(error)


def _reject_cross_origin_redirect(response: Response, **_: object) -> None:
    """Raise if `response` redirects to another scheme, host or port. requests has no such policy of its own."""
    location = response.headers["location"] if response.is_redirect else ""
    with suppress(ValueError):  # a malformed URL
        if urlsplit(urljoin(response.url, location))[:2] == urlsplit(response.url)[:2]:
            return
    response.close()
    raise CrossOriginRedirectError(location)


@contextmanager
def _send_get_request(url: str, headers: Mapping[str, str]) -> Iterator[HttpResponse]:
    """Send a GET request for `url` with `headers`, and yield the streamed response."""
    import requests  # slow to import, and seldom needed

    try:
        with requests.Session() as session:
            session.max_redirects = http.MAX_REDIRECTS
            session.hooks["response"].append(_reject_cross_origin_redirect)
            with session.get(url, headers=headers, stream=True, timeout=http.TIMEOUT_SECONDS) as response:
                chunks = response.iter_content(_CHUNK_BYTES)
                yield HttpResponse(response.status_code, response.headers, chunks, is_redirected=bool(response.history))
    except requests.TooManyRedirects:
        raise TooManyRedirectsError from None
    except requests.RequestException as error:
        raise ConnectionFailedError(_describe_root_cause(error)) from None


def _print_message(message: Message) -> None:
    with suppress(OSError):  # a closed pipe must not stop the run
        click.echo(message.translate(), err=True)


@contextmanager
def _open_progress_bar(label: Message, byte_count: int | None) -> Iterator[ProgressCallback]:
    """Show a progress bar for `byte_count` bytes. If that is None, or stderr is not a terminal, show only `label`."""
    if byte_count is None:
        _print_message(label)
        yield lambda count: None
        return
    with click.progressbar(length=byte_count, label=label.translate(), file=sys.stderr) as bar:
        yield bar.update


REQUESTS_CLIENT = HttpClient(_send_get_request, _open_progress_bar, _print_message)
