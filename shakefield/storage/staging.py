"""The hidden staging directory in which an output is written.

    results/
        map.tif                     the existing output, untouched until the commit
        .shakefield-3f9a0c1b77de/
            map.tif                 the new output, with its sidecars
            .run/lock, .run/owner   held by the run while it is alive; and its host name
            .run/earlier/           backups of the replaced files, for a rollback

`journal` and `destination_locks` keep their files in .run too.
"""

from __future__ import annotations

import os
import secrets
import shutil
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from filelock import BaseFileLock

STAGING_PATTERN = ".shakefield-" + "[0-9a-f]" * 12
_LOCK = ".run/lock"
_OWNER = ".run/owner"
_EXPIRY_SECONDS = 7 * 24 * 3600  # for another machine's directory, whose lock may be invisible here


def _try_lock(directory: Path) -> BaseFileLock | None:
    """Lock the staging `directory`. Return None if another run holds it, or if its file system has no locks."""
    from filelock import FileLock  # slow to import

    lock = FileLock(directory / _LOCK, blocking=False, thread_local=False)  # QGIS commits in another thread
    with suppress(OSError):  # which includes filelock.Timeout
        lock.acquire()
    return lock if lock.is_locked else None


class CommitPlan(NamedTuple):
    """The moves that commit one output. Every name is a base name."""

    output: str
    backup_names: list[str]  # moved from the output directory to the backup directory
    new_names: list[str]  # then moved from the staging directory to the output directory
    is_merge: bool  # if true, the layers are merged into an existing GeoPackage instead


class StagingDirectory:
    """A staging directory and its lock."""

    def __init__(self, directory: Path, lock: BaseFileLock | None) -> None:
        self.directory = directory
        self.backup_directory = directory / ".run" / "earlier"
        self._lock = lock

    @classmethod
    def create_beside(cls, output: Path) -> StagingDirectory:
        """Create and lock a staging directory on the file system of `output`, so that moves are atomic."""
        # On Windows, tempfile.mkdtemp can retry forever, and its files inherit private permissions.
        directory = output.parent.resolve() / f".shakefield-{secrets.token_hex(6)}"
        (directory / ".run").mkdir(parents=True)
        staging = cls(directory, _try_lock(directory))
        try:
            (directory / _OWNER).write_text(socket.gethostname(), "utf-8")
            staging.backup_directory.mkdir()
        except OSError:
            staging.remove()
            raise
        return staging

    @classmethod
    def lock_if_abandoned(cls, directory: Path) -> StagingDirectory | None:
        """Lock and return a staging directory whose run is dead. Return None for any other directory."""
        owner = directory / _OWNER
        is_local = owner.is_file() and owner.read_text("utf-8", "replace") == socket.gethostname()
        is_expired = time.time() - directory.stat().st_mtime > _EXPIRY_SECONDS
        if not (directory.match(STAGING_PATTERN) and (is_local or is_expired)):
            return None
        lock = _try_lock(directory)
        return cls(directory, lock) if lock else None

    def try_hard_link_backup(self, file: Path) -> bool:
        """Hard-link `file` into the backup directory. Return False if the file system does not support that."""
        try:
            os.link(file, self.backup_directory / file.name, follow_symlinks=False)
        except (OSError, NotImplementedError):
            return False
        return True

    def restore_backups(self) -> None:
        """Move each backup to its destination if that is missing. This is the last step of a rollback."""
        for file in self.backup_directory.iterdir():
            destination = self.directory.parent / file.name
            if not destination.exists():
                os.replace(file, destination)

    def list_moves(self, plan: CommitPlan) -> list[tuple[Path, Path]]:
        """Return the (source, target) pair of each move in `plan`, in order."""
        output_directory = self.directory.parent
        moves = [(output_directory / name, self.backup_directory / name) for name in plan.backup_names]
        return moves + [(self.directory / name, output_directory / name) for name in plan.new_names]

    def close(self) -> None:
        """Release the lock."""
        if self._lock is not None:
            self._lock.release()

    def remove(self) -> None:
        """Release the lock and delete the directory."""
        self.close()
        shutil.rmtree(self.directory, ignore_errors=True)
