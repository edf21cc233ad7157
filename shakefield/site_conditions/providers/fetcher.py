"""Download and open providers' files, and turn download failures into actionable errors."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from urllib.parse import urlsplit

from ...cancellation import Cancelled
from ...errors import InputError
from ...messages import Message, Text, join_messages
from ...storage.cache import CacheNamespace, DownloadCache
from ...storage.http import Downloader, DownloadError, PartialFile, get_url_file_name
from ..backend import Backend
from .datasets import ProviderDataset

_MAX_MEMBERS = 10_000
_MANUAL_FILE_NAMES = {"archive.zip": "nshm-conus-6.1.3.zip"}  # for URLs whose file name is generic


class RemoteArchive(NamedTuple):
    """A provider's ZIP file, with size limits of several times its known size."""

    url: str
    max_megabytes: int
    max_unpacked_megabytes: int


class ProviderDownloadError(InputError):
    """Raised when a download is unusable. The message gives the URL and a fix; `reason` is the cause alone."""

    reason: Message


class Fetcher:
    """Access to the providers' files for one run."""

    def __init__(self, downloader: Downloader, cache: DownloadCache, backend: Backend) -> None:
        self.downloader = downloader
        self.cache = replace(cache, announce=downloader.network.announce)
        self.open_geotiff = partial(backend.open_raster, geotiff_only=True)
        self._announced: set[Message] = set()

    def announce_once(self, message: Message) -> None:
        """Show `message` immediately, unless it has already been shown in this run."""
        if message not in self._announced:
            self.downloader.network.announce(message)
            self._announced.add(message)

    def announce_request(self, dataset: ProviderDataset, url: str) -> None:
        """Show the host of `url` and the licence terms of `dataset`, before the first request."""
        host = urlsplit(self.downloader.resolve_url(url)).hostname
        self.announce_once(Message("Asking {host} for {source}.", host=host, source=dataset.name))
        if dataset.licence_terms:
            self.announce_once(dataset.licence_terms)

    def get_manual_download_path(self, url: str) -> Path:
        """Return the path at which the user can save a manually downloaded copy of `url`."""
        name = get_url_file_name(url)
        return self.cache.get_manual_download_path(_MANUAL_FILE_NAMES.get(name, name))

    def _format_failure(self, url: str, reason: Message, alternative: Text) -> Message:
        manual_path = self.get_manual_download_path(url)
        if manual_path.exists():
            return Message(
                "Cannot use {file}. {reason} Delete it, or download it again from {address}.",
                file=manual_path,
                reason=reason,
                address=url,
            )
        cause = Message("Cannot get {address}. {reason}", address=self.downloader.resolve_url(url), reason=reason)
        hint = Message(
            "Nothing was put in its place. Try again later, or download {address} in a browser and save it as {file}.",
            address=url,
            file=manual_path,
        )
        return join_messages([cause, hint, alternative])

    @contextmanager
    def wrap_download_errors(self, url: str, alternative: Text = "") -> Iterator[None]:
        """Convert a failed download of `url` into a `ProviderDownloadError` that also suggests `alternative`."""
        try:
            yield
        except DownloadError as failure:
            error = ProviderDownloadError(self._format_failure(url, failure.reason, alternative))
            error.reason = failure.reason
            raise error from None

    def validate_zip_signature(self, dataset: ProviderDataset, url: str) -> None:
        """Check that `url` starts with the ZIP signature, without downloading the rest."""
        self.announce_request(dataset, url)
        if self.downloader.fetch_prefix(url, 2) != b"PK":
            raise _build_invalid_zip_error()

    @contextmanager
    def open_archive(
        self, dataset: ProviderDataset, archive: RemoteArchive, namespace: CacheNamespace
    ) -> Iterator[zipfile.ZipFile]:
        """Open the user's manual copy of `archive`, or else download it. It is never extracted to disk.

        The caller must hold the write lock of the cache `namespace`.
        """
        path = self.get_manual_download_path(archive.url)
        download = PartialFile(namespace.partial_directory / path.name)
        if not path.exists():
            path = download.path
            self.announce_request(dataset, archive.url)
            self.downloader.download_file(archive.url, download, archive.max_megabytes * 10**6)
        try:
            with _open_validated_zip(path, archive.max_unpacked_megabytes) as zip_file:
                yield zip_file
        except Cancelled:  # the download is kept for the next run
            raise
        except Exception:
            download.delete()
            raise
        download.delete()


@contextmanager
def _open_validated_zip(path: Path, max_unpacked_megabytes: int) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            _validate_members(archive.infolist(), max_unpacked_megabytes)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise _build_invalid_zip_error() from None


def _build_invalid_zip_error() -> DownloadError:
    return DownloadError(Message("It is not a ZIP archive, or it is damaged."))


def _validate_members(members: list[zipfile.ZipInfo], max_megabytes: int) -> None:
    """Reject `members` that are too many, too large, encrypted, or have paths outside the archive.

    `zipfile` reads no more than a member's declared size, so a false size cannot hide a large member.
    """
    if len(members) > _MAX_MEMBERS or sum(member.file_size for member in members) > max_megabytes * 10**6:
        raise DownloadError(
            Message("Unpacked, it is larger than the {megabytes:,} MB it could be.", megabytes=max_megabytes)
        )
    for member in members:
        path = PureWindowsPath(member.filename)  # handles drive letters and both separators
        if path.anchor or ".." in path.parts:
            raise DownloadError(Message("It names a path outside itself, {name!r}.", name=member.filename))
        if member.flag_bits & 1:
            raise DownloadError(Message("It is locked with a password."))


def list_members_by_suffix(archive: zipfile.ZipFile, suffix: str) -> list[str]:
    """Return the members of `archive` that end with `suffix`, in any directory, except macOS's hidden files."""
    names = [name for name in archive.namelist() if name.lower().endswith(suffix)]
    return sorted(name for name in names if not PureWindowsPath(name).name.startswith("."))


def find_single_csv(archive: zipfile.ZipFile) -> str:
    """Return the name of the CSV member of `archive`, which must have exactly one."""
    names = list_members_by_suffix(archive, ".csv")
    if len(names) != 1:
        raise build_format_error()
    return names[0]


def build_format_error() -> DownloadError:
    """Return the error for a download whose contents are not in the expected format."""
    return DownloadError(Message("Its contents are not laid out as this version of Shakefield expects."))
