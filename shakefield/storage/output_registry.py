"""The per-user database of the fingerprints of outputs, by which a later run detects that one was edited.

It is outside the output directories, since a CSV file cannot hold its own checksum. Without it, as in a read-only home
directory, outputs are recognised by `signatures` alone.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_TIMEOUT_SECONDS = 10
_UNAVAILABLE = (OSError, sqlite3.Error, RuntimeError)  # RuntimeError: the user has no home directory


class Registration(NamedTuple):
    """A file, or a layer of one, that is about to be replaced. Both fingerprints stay valid: the commit may fail."""

    path: Path
    layer: str | None
    old_fingerprint: str
    new_fingerprint: str


@contextmanager
def _open_database() -> Iterator[sqlite3.Connection]:
    from platformdirs import user_state_path  # slow to import

    directory = user_state_path("shakefield", appauthor=False, roaming=True)
    directory.mkdir(0o700, parents=True, exist_ok=True)
    with closing(sqlite3.connect(directory / "outputs.sqlite", timeout=_TIMEOUT_SECONDS)) as database, database:
        database.execute("CREATE TABLE IF NOT EXISTS outputs (key BLOB PRIMARY KEY, old TEXT, new TEXT) WITHOUT ROWID")
        yield database


def _make_key(path: Path, layer: str | None) -> bytes:
    location = os.path.normcase(path.parent.resolve() / path.name)
    return os.fsencode(location) + b"|" + os.fsencode(layer or "").lower()  # SQLite, too, folds only ASCII


def register_outputs(registrations: Iterable[Registration]) -> None:
    """Store the fingerprints of a run's outputs."""
    rows = [(_make_key(path, layer), old, new) for path, layer, old, new in registrations]
    with suppress(*_UNAVAILABLE), _open_database() as database:
        database.executemany("REPLACE INTO outputs VALUES (?, ?, ?)", rows)


def get_registered_fingerprints(path: Path, layer: str | None) -> tuple[str, ...]:
    """Return the fingerprints that `path` or its `layer` may have if unmodified; none if it is not registered."""
    with suppress(*_UNAVAILABLE), _open_database() as database:
        return database.execute("SELECT old, new FROM outputs WHERE key = ?", [_make_key(path, layer)]).fetchone() or ()
    return ()
