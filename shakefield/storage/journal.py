"""The journal of a commit, and recovery from it after a kill.

The first staging directory of a run is its coordinator, and holds the one journal, which lists the plans of all the
outputs. Every staging directory points to the coordinator, so recovery can start in any of the output directories.
Renaming the journal into place is the commit point: before it recovery discards the run, and after it completes it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..diagnostics import log_info, warn
from ..errors import InputError
from ..messages import format_list
from . import geopackage
from .fingerprints import compute_fingerprint
from .staging import STAGING_PATTERN, CommitPlan, StagingDirectory

_JOURNAL = ".run/journal"
_COORDINATOR = ".run/coordinator"


class JournalEntry(NamedTuple):
    """One output of a commit. The states are keyed by file name, or by layer name if `plan.is_merge`."""

    staging: StagingDirectory
    plan: CommitPlan
    old_states: dict[str, str]
    new_states: dict[str, str]

    @property
    def output(self) -> Path:
        """The destination path."""
        return self.staging.directory.parent / self.plan.output


def _read_state(directory: Path, plan: CommitPlan, name: str) -> str:
    """Return a value that an edit changes and a rename does not; "" if the file or layer `name` is missing."""
    if plan.is_merge:
        return compute_fingerprint(directory / plan.output, name)
    path = directory / name
    if path.is_dir():
        return compute_fingerprint(path)
    return f"{path.stat().st_size}:{path.stat().st_mtime_ns}" if path.exists() else ""


def create_entry(staging: StagingDirectory, plan: CommitPlan, layers: Sequence[str]) -> JournalEntry:
    """Record the present state of an output's destination and of its staged files."""
    names = layers if plan.is_merge else [*plan.backup_names, *plan.new_names]
    old_states = {name: _read_state(staging.directory.parent, plan, name) for name in names}
    return JournalEntry(staging, plan, old_states, {name: _read_state(staging.directory, plan, name) for name in names})


def _make_relative(path: Path, start: Path) -> str:
    """Return `path` relative to `start`, so that the tree can be moved. Across Windows drives it stays absolute."""
    return os.path.relpath(path, start) if path.drive == start.drive else str(path)


@contextmanager
def write_journal(entries: Sequence[JournalEntry]) -> Iterator[None]:
    """Keep the journal for the duration of the block. If the process is killed in it, recovery completes the run."""
    coordinator = entries[0].staging.directory
    records = []
    for staging, plan, old_states, new_states in entries:
        (staging.directory / _COORDINATOR).write_bytes(os.fsencode(_make_relative(coordinator, staging.directory)))
        records.append([_make_relative(staging.directory, coordinator), plan, old_states, new_states])
    incomplete = coordinator / f"{_JOURNAL}.tmp"
    incomplete.write_text(json.dumps(records), "utf-8")
    incomplete.rename(coordinator / _JOURNAL)
    try:
        yield
    finally:
        (coordinator / _JOURNAL).unlink()


def _find_coordinator(staging_directory: Path) -> Path:
    pointer = staging_directory / _COORDINATOR
    return (staging_directory / (os.fsdecode(pointer.read_bytes()) if pointer.exists() else "")).resolve()


def _read_journal(coordinator: Path) -> list[JournalEntry]:
    """Return no entries if the journal is invalid, or would move a file that is outside its own run's outputs."""
    entries = []
    try:
        for relative_path, fields, old_states, new_states in json.loads((coordinator / _JOURNAL).read_text("utf-8")):
            directory, plan = (coordinator / relative_path).resolve(), CommitPlan(*fields)
            names = [plan.output, *plan.backup_names, *plan.new_names]
            if not all(name == Path(name).name and name not in ("", "..") for name in names):
                return []
            if directory.match(STAGING_PATTERN) and _find_coordinator(directory) == coordinator:
                entries.append(
                    JournalEntry(StagingDirectory(directory, None), plan, dict(old_states), dict(new_states))
                )
    except (ValueError, TypeError):
        return []
    return entries


def _read_current_states(entry: JournalEntry) -> dict[str, str]:
    return {name: _read_state(entry.output.parent, entry.plan, name) for name in entry.new_states}


def _is_applied(entry: JournalEntry) -> bool:
    if entry.plan.is_merge:
        return _read_current_states(entry) == entry.new_states
    return not (entry.staging.directory / entry.plan.output).exists()


def _is_modified_since_kill(entry: JournalEntry) -> bool:
    if entry.plan.is_merge and not geopackage.is_geopackage(entry.output):
        return True
    states = _read_current_states(entry).items()
    return any(state not in ("", entry.old_states.get(name), entry.new_states[name]) for name, state in states)


def _roll_forward(entry: JournalEntry) -> None:
    if entry.plan.is_merge:
        with geopackage.merge_layers(entry.staging.directory / entry.plan.output, entry.output) as commit:
            commit()
    for source, target in entry.staging.list_moves(entry.plan):
        is_backed_up = target.parent == entry.staging.backup_directory and target.exists()
        if source.exists() and not is_backed_up:
            os.replace(source, target)


def _roll_back(entry: JournalEntry) -> None:
    for name in reversed(entry.plan.new_names):
        staged, destination = entry.staging.directory / name, entry.output.with_name(name)
        if destination.exists() and not staged.exists():
            os.replace(destination, staged)
    entry.staging.restore_backups()


def _recover_entries(entries: Sequence[JournalEntry]) -> None:
    """Apply all the entries; or none, if that would overwrite a file that was modified after the kill."""
    outputs = format_list([str(entry.output) for entry in entries], 5)
    pending = [entry for entry in entries if not _is_applied(entry)]
    modified = [entry for entry in entries if _is_modified_since_kill(entry)]
    if not any(entry in modified for entry in pending):
        for entry in pending:
            _roll_forward(entry)
        log_info("Completed a run that was killed while it replaced {outputs}.", outputs=outputs)
        return
    for entry in entries:
        if entry not in modified:
            _roll_back(entry)
    if any(map(_is_applied, entries)):  # a committed GeoPackage layer, or a new file that was edited too
        warn("A killed run replaced only some of {outputs}, and one was modified since. Repeat it.", outputs=outputs)
    else:
        log_info("Rolled back a run that was killed while it replaced {outputs}.", outputs=outputs)


def _recover_run(staging_directory: Path) -> None:
    coordinator = _find_coordinator(staging_directory)
    if not coordinator.parent.exists():  # the journal may be on a drive that is not mounted
        return
    has_journal = (coordinator / _JOURNAL).exists()
    staging = StagingDirectory.lock_if_abandoned(coordinator if has_journal else staging_directory)
    if staging is None:
        return
    with closing(staging):
        is_committed = (coordinator / _JOURNAL).exists()
        if is_committed and not has_journal:  # the run advanced before we took its lock
            return
        entries = _read_journal(coordinator) if is_committed else []
        if entries:
            _recover_entries(entries)
            (coordinator / _JOURNAL).unlink()
    for abandoned in (*(entry.staging for entry in entries), staging):
        abandoned.remove()


def recover_killed_runs(directory: Path) -> None:
    """Recover every killed run that had an output in `directory`. One that fails is retried by the next call."""
    with suppress(OSError):
        for staging_directory in list(directory.glob(STAGING_PATTERN)):
            with suppress(OSError, InputError):
                if not staging_directory.is_symlink():
                    _recover_run(staging_directory)
