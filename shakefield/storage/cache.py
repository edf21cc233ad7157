"""The download cache, which several processes may share.

    shakefield/
        by-hand/            files that the user downloaded manually, which replace a download
        jshis-v4-vs30/      a namespace for each dataset
            5339.npz        arrays built from a download that passed validation
            lock            held by the process that writes to the namespace
            unfinished/     that process's working files
            partial/        interrupted downloads, which the next run resumes

An entry is written or replaced atomically, so reading needs no lock.
"""

from __future__ import annotations

import os
import shutil
import sys
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..cancellation import Cancelled, get_cancel_callback
from ..errors import InputError
from ..messages import Message
from ..type_aliases import Array


def _get_default_directory() -> Path:
    """Return the per-user cache directory of this platform."""
    if sys.platform == "darwin":  # platformdirs would follow a shell's XDG_CACHE_HOME, which QGIS does not inherit
        return Path.home() / "Library" / "Caches" / "shakefield"
    from platformdirs import user_cache_path  # slow to import

    return user_cache_path("shakefield", appauthor=False, opinion=False)


@dataclass(frozen=True)
class DownloadCache:
    """The cache directory. If `custom_directory` is None, each machine of a cluster uses its own default."""

    custom_directory: str | None = None
    announce: Callable[[Message], None] | None = field(default=None, compare=False)  # reports a wait for the lock

    @classmethod
    def from_environment(cls) -> DownloadCache:
        """Return the cache in the directory that SHAKEFIELD_CACHE names, if it is set."""
        setting = os.environ.get("SHAKEFIELD_CACHE", "").strip()
        return cls(os.path.abspath(os.path.expanduser(setting)) if setting else None)

    @property
    def directory(self) -> Path:
        """The root directory of the cache."""
        custom_directory = self.custom_directory or DownloadCache.from_environment().custom_directory
        return Path(custom_directory) if custom_directory else _get_default_directory()

    def get_manual_download_path(self, name: str) -> Path:
        """Return the path at which the user may put the file `name` if it cannot be downloaded."""
        return self.directory / "by-hand" / name

    def get_namespace(self, name: str) -> CacheNamespace:
        """Return the namespace of the dataset `name`."""
        return CacheNamespace(self.directory / name, self.announce)


class CacheNamespace:
    """The cache entries of one dataset. Each entry is a mapping of names to arrays."""

    def __init__(self, directory: Path, announce: Callable[[Message], None] | None = None) -> None:
        self.directory = directory
        self.partial_directory = directory / "partial"
        self._announce = announce
        self.working_directory = directory / "unfinished"

    def _get_entry_path(self, key: str) -> Path:
        return self.directory / f"{key}.npz"

    def load(self, key: str) -> dict[str, Array] | None:
        """Return the arrays stored under `key`, or None if the entry is missing or fails its checksums."""
        try:
            with self._get_entry_path(key).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return None

    def get_age_seconds(self, key: str) -> float:
        """Return the time since the existing entry `key` was saved."""
        return time.time() - self._get_entry_path(key).stat().st_mtime

    def _acquire_lock(self) -> AbstractContextManager[object]:
        """Acquire this directory's lock, announcing any wait. Return a context manager that releases it."""
        from filelock import FileLock, Timeout  # slow to import

        lock = FileLock(self.directory / "lock")
        with suppress(Timeout):
            return lock.acquire(blocking=False)
        if self._announce:
            self._announce(
                Message("Waiting for another download into {directory} to finish.", directory=self.directory)
            )
        try:
            return lock.acquire(cancel_check=get_cancel_callback())
        except Timeout:
            raise Cancelled from None

    @contextmanager
    def lock_for_writing(self) -> Iterator[None]:
        """Hold the namespace's write lock. Another process may have added an entry during the wait, so check again."""
        try:
            with self._acquire_lock():
                self.working_directory.mkdir(exist_ok=True)
                try:
                    yield
                finally:
                    shutil.rmtree(self.working_directory, ignore_errors=True)
        except OSError as error:
            raise InputError(
                "Cannot write to the cache of downloads, {folder}: {cause}. Make room there, or name another folder in "
                "the environment variable SHAKEFIELD_CACHE.",
                folder=self.directory.parent,
                cause=error.strerror or str(error),
            ) from None

    def save(self, key: str, arrays: Mapping[str, Array]) -> None:
        """Store `arrays` under `key`. The caller must be inside `lock_for_writing`."""
        staged = self.working_directory / f"{key}.npz"
        np.savez_compressed(staged, **arrays)
        os.replace(staged, self._get_entry_path(key))

    def remove(self, key: str) -> None:
        """Delete the entry `key`. The caller must be inside `lock_for_writing`."""
        self._get_entry_path(key).unlink(missing_ok=True)
