"""Mutual exclusion of runs, in any process or thread, that write to the same destination.

A run creates a marker for the destination in its staging directory, and then holds the lock if no other staging
directory has that marker. So no lock file is left among the outputs, and a killed run keeps its lock until recovery.
"""

from __future__ import annotations

import os
import secrets
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from unicodedata import normalize

from ..cancellation import check_cancelled
from ..errors import InputError
from .journal import recover_killed_runs
from .staging import STAGING_PATTERN, StagingDirectory

TIMEOUT_SECONDS = 120
_MAX_BACKOFF_MS = 100


def _get_marker_name(destination: Path) -> str:
    """Return the marker for the stem of `destination`, since map.tif and map.shp share map.qml. Case is ignored."""
    return f"lock-{zlib.crc32(os.fsencode(normalize('NFC', destination.stem).casefold())):08x}"


def try_lock_destinations(destinations: Mapping[Path, StagingDirectory]) -> Path | None:
    """Lock all the destinations or none. Return None on success, and else the staging directory that holds one."""
    markers = [staging.directory / ".run" / _get_marker_name(path) for path, staging in destinations.items()]
    for marker in markers:
        marker.touch()
    own_directories = {staging.directory for staging in destinations.values()}
    for path, staging in destinations.items():
        for directory in set(staging.directory.parent.glob(STAGING_PATTERN)) - own_directories:
            if os.path.exists(directory / ".run" / _get_marker_name(path)):
                for marker in markers:
                    marker.unlink()
                return directory
    return None


def lock_destinations(destinations: Mapping[Path, StagingDirectory]) -> None:
    """Wait for the locks on all the destinations. Removing a staging directory releases its lock."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while (holder := try_lock_destinations(destinations)) is not None:
        if time.monotonic() > deadline:
            raise InputError(
                "Another run has locked an output for over {seconds} s. If no run is active, delete {directory}.",
                seconds=TIMEOUT_SECONDS,
                directory=holder,
            )
        check_cancelled()
        recover_killed_runs(holder.parent)
        time.sleep(secrets.randbelow(_MAX_BACKOFF_MS) / 1000)  # random, so that two runs do not retry in step
