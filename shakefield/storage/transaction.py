"""Output transactions: a run never overwrites an input, and commits all its outputs or none.

    with transaction(inputs) as run:
        with stage_output("sites.gpkg") as staged:
            ...  # write to `staged`
        with stage_output("map.tif") as staged:
            ...
    print(run.written_paths)

Outside a `transaction`, each `stage_output` is a transaction of its own.
"""

from __future__ import annotations

import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from ..cancellation import check_cancelled
from ..errors import InputError
from ..type_aliases import PathLike
from . import geopackage
from .destination_locks import lock_destinations, try_lock_destinations
from .fingerprints import compute_fingerprint
from .journal import create_entry, recover_killed_runs, write_journal
from .output_registry import Registration, register_outputs
from .overwrite_checks import check_replaceable, list_sidecars, raise_unrelated_file_error, translate_permission_error
from .ownership import check_ownership
from .paths import check_not_read, register_inputs, validate_output_path
from .staging import CommitPlan, StagingDirectory

_current_transaction: ContextVar[Transaction | None] = ContextVar("transaction", default=None)


@dataclass
class _StagedOutput:
    """A completely written output that awaits the commit in its staging directory."""

    requested_path: Path  # as the user specified it
    path: Path  # the target, if that is a symbolic link
    layers: list[str]  # the layers written, for a GeoPackage
    staging: StagingDirectory

    @property
    def staged_path(self) -> Path:
        return self.staging.directory / self.path.name

    def list_sidecar_names(self) -> list[str]:
        """Return the names of the other staged files, such as a Shapefile's .dbf."""
        return sorted(
            file.name for file in self.staging.directory.iterdir() if file != self.staged_path and file.is_file()
        )


@contextmanager
def translate_write_errors(output: Path) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that names `output`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            "Cannot write {output}: {cause}. Check that the folder is writable and has room, and that no other "
            "program holds the file.",
            output=output,
            cause=error.strerror or error,
        ) from error


@contextmanager
def _defer_signals() -> Iterator[None]:
    """Defer SIGINT and SIGTERM until the block ends. Only the main thread receives signals."""
    pending_signals: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for signal_number in (signal.SIGINT, signal.SIGTERM):
                # None means that a program which embeds Python owns the handler.
                if signal.getsignal(signal_number) is not None:
                    previous_handler = signal.signal(
                        signal_number, lambda received_signal, _: pending_signals.append(received_signal)
                    )
                    stack.callback(signal.signal, signal_number, previous_handler)
        yield
    for received_signal in pending_signals:
        signal.raise_signal(received_signal)


def _check_disk_space(directory: Path) -> None:
    """Raise OSError if a file in `directory` cannot grow by 1 MiB. GDAL hides a full disk when it closes a file."""
    for file in directory.iterdir():
        if file.is_file():
            size = file.stat().st_size
            with file.open("ab") as stream:
                stream.write(bytes(1 << 20))
            os.truncate(file, size)


def _resolve_symlink(output: Path) -> Path:
    """Return the target if `output` is a symbolic link, so that the link survives.

    A link that changes the extension is not followed, nor one that renames a GeoPackage or Shapefile, whose
    layer and sidecars are named after the file.
    """
    target = output.resolve()
    is_name_compatible = target.name == output.name or output.suffix.lower() not in (".gpkg", ".shp")
    return target if output.is_symlink() and is_name_compatible and target.suffix == output.suffix else output


def _copy_permissions(output: _StagedOutput, plan: CommitPlan) -> None:
    """Copy the mode and owner of each replaced file to its replacement."""
    for name in plan.new_names:
        existing_path, staged_path = output.path.with_name(name), output.staging.directory / name
        if existing_path.exists() and existing_path.is_dir() == staged_path.is_dir():
            with suppress(OSError):  # some shared drives have no permissions
                shutil.copymode(existing_path, staged_path)
                if hasattr(os, "chown"):
                    os.chown(staged_path, existing_path.stat().st_uid, existing_path.stat().st_gid)


def _get_layer(output: Path, layer: str | None) -> str | None:
    """Return the layer that is written, if `output` is a GeoPackage."""
    return (layer or output.stem) if output.suffix.lower() == ".gpkg" else None


def _list_registrations(output: _StagedOutput) -> Iterator[Registration]:
    parts = [(output.path.name, _get_layer(output.path, layer)) for layer in output.layers]
    for name, layer in parts + [(name, None) for name in output.list_sidecar_names()]:
        path, staged = output.path.with_name(name), output.staging.directory / name
        yield Registration(path, layer, compute_fingerprint(path, layer), compute_fingerprint(staged, layer))


class Transaction:
    """The inputs and staged outputs of one run. After `commit`, `written_paths` lists every file written."""

    def __init__(self, inputs: Iterable[PathLike] = (), *, protect_process_inputs: bool = False) -> None:
        """With `protect_process_inputs`, a file that this process has read at any time counts as an input."""
        self.inputs = list(inputs)
        self.written_paths: list[Path] = []
        self._protect_process_inputs = protect_process_inputs
        self._outputs: list[_StagedOutput] = []
        self._reservations: list[StagingDirectory] = []

    @contextmanager
    def activate(self) -> Iterator[None]:
        """Make this the transaction that `stage_output` and `transaction` use in the current context."""
        token = _current_transaction.set(self)
        try:
            yield
        finally:
            _current_transaction.reset(token)

    def add_inputs(self, inputs: Iterable[PathLike]) -> None:
        """Add `inputs`. Each may name a layer, as in ``ground.gpkg|layername=vs30``."""
        self.inputs += inputs

    def _check_destination(self, output: Path, layer: str | None) -> None:
        """Raise InputError unless `output` may be replaced. The caller holds its lock."""
        layer = _get_layer(output, layer)
        check_replaceable(output)
        if self._protect_process_inputs:
            register_inputs(self.inputs)
            check_not_read(output, layer)
        check_ownership(_resolve_symlink(output), layer)

    def validate_output(self, path: PathLike, layer: str | None = None) -> Path:
        """Return `path`, or raise InputError if it is an input, is a user's file, or cannot be replaced."""
        output = validate_output_path(path, self.inputs, layer)
        with translate_write_errors(output), ExitStack() as stack:
            target = _resolve_symlink(output)
            recover_killed_runs(target.parent)
            staging = StagingDirectory.create_beside(target)
            stack.callback(staging.remove)
            lock_destinations({target: staging})  # otherwise another run's partial commit could be observed
            self._check_destination(output, layer)
        return output

    def reserve_name(self, path: Path) -> bool:
        """Reserve the stem of `path` until this run ends. Return False if another run has reserved it."""
        with translate_write_errors(path):
            self._reservations.append(StagingDirectory.create_beside(path))
            return try_lock_destinations({path: self._reservations[-1]}) is None

    def _find_staged_output(self, path: PathLike) -> _StagedOutput | None:
        resolved_path = Path(path).expanduser().resolve()
        return next((output for output in self._outputs if output.requested_path.resolve() == resolved_path), None)

    def get_staged_path(self, path: PathLike) -> Path:
        """Return the temporary path at which the output `path` can be read or extended before the commit."""
        output = self._find_staged_output(path)
        if output is None:
            raise KeyError(f"{path} has not been written by this run")
        return output.staged_path

    @contextmanager
    def stage(self, path: PathLike, layer: str | None = None) -> Iterator[Path]:
        """Yield a temporary path for `path`, which becomes an output of this run if the block succeeds."""
        requested_path = self.validate_output(path, layer)
        layer = layer or requested_path.stem
        same_file_output = self._find_staged_output(requested_path)
        if same_file_output and (
            requested_path.suffix.lower() != ".gpkg"
            or any(geopackage.is_same_table_name(layer, staged_layer) for staged_layer in same_file_output.layers)
        ):
            raise InputError(
                "Two outputs are both called {output}. Give each a name of its own.", output=requested_path
            )
        with translate_write_errors(requested_path), ExitStack() as cleanup:
            target = _resolve_symlink(requested_path)
            output = _StagedOutput(requested_path, target, [layer], StagingDirectory.create_beside(target))
            cleanup.callback(output.staging.remove)
            yield output.staged_path
            _check_disk_space(output.staging.directory)
            if same_file_output:  # all layers for one GeoPackage are staged in one file
                with geopackage.merge_layers(output.staged_path, same_file_output.staged_path) as commit:
                    commit()
                same_file_output.layers.append(layer)
            else:
                self._outputs.append(output)
                cleanup.pop_all()

    def _plan_commit(self, output: _StagedOutput) -> CommitPlan:
        """Revalidate `output`, whose destination may have changed during the run, and return its moves."""
        for layer in output.layers:
            self._check_destination(validate_output_path(output.requested_path, self.inputs, layer), layer)
        if geopackage.is_geopackage(output.path):
            return CommitPlan(output.path.name, [], [], is_merge=True)

        sidecar_names = output.list_sidecar_names()
        backup_names = [file.name for file in list_sidecars(output.path)]
        for name in (*sidecar_names, *backup_names):
            sidecar_path = validate_output_path(output.path.with_name(name), self.inputs)
            if self._find_staged_output(sidecar_path) or (sidecar_path.exists() and name not in backup_names):
                raise_unrelated_file_error(sidecar_path, output.requested_path)
        # A single file is replaced atomically. With sidecars, the main file is removed first and added last, so that no
        # reader pairs it with another output's sidecars.
        is_single_file = not (sidecar_names or backup_names) and output.staged_path.is_file()
        if output.path.exists() and not (is_single_file and output.staging.try_hard_link_backup(output.path)):
            backup_names.insert(0, output.path.name)
        plan = CommitPlan(output.path.name, backup_names, [*sidecar_names, output.path.name], is_merge=False)
        _copy_permissions(output, plan)
        return plan

    def commit(self) -> None:
        """Move every output to its destination, or none of them."""
        try:
            self._commit_outputs()
        finally:
            self.discard()

    def _commit_outputs(self) -> None:
        """Commit the outputs. Every slow or failure-prone step precedes the first visible change."""
        if not self._outputs:
            return
        with translate_write_errors(self._outputs[0].requested_path), ExitStack() as stack:
            lock_destinations({output.path: output.staging for output in self._outputs})
            plans, entries, commits = [], [], []
            registrations: list[Registration] = []
            for output in self._outputs:
                with translate_write_errors(output.requested_path):
                    plan = self._plan_commit(output)
                    entries.append(create_entry(output.staging, plan, output.layers))
                    registrations += _list_registrations(output)
                if plan.is_merge:
                    commits.append(stack.enter_context(geopackage.merge_layers(output.staged_path, output.path)))
                plans.append(plan)
            check_cancelled()
            register_outputs(registrations)

            with _defer_signals(), write_journal(entries), ExitStack() as rollback:
                for output in self._outputs:
                    rollback.callback(output.staging.restore_backups)
                for output, plan in zip(self._outputs, plans, strict=False):
                    for source, target in output.staging.list_moves(plan):
                        with (
                            translate_write_errors(output.requested_path),
                            translate_permission_error(output.requested_path.with_name(source.name)),
                        ):
                            os.replace(source, target)
                        rollback.callback(os.replace, target, source)
                for commit in commits:  # last, because these cannot be undone
                    commit()
                rollback.pop_all()
                for output, plan in zip(self._outputs, plans, strict=False):
                    self.written_paths.append(output.requested_path)
                    self.written_paths += [output.requested_path.with_name(name) for name in plan.new_names[:-1]]

    def discard(self) -> None:
        """Delete the uncommitted outputs, and release the reserved names."""
        while self._outputs:
            self._outputs.pop().staging.remove()
        while self._reservations:
            self._reservations.pop().remove()


@contextmanager
def transaction(inputs: Iterable[PathLike] = (), *, protect_process_inputs: bool = True) -> Iterator[Transaction]:
    """Yield a transaction that commits if the block succeeds. A nested call only adds `inputs` to the outer one."""
    outer = _current_transaction.get()
    if outer is not None:
        outer.add_inputs(inputs)
        yield outer
        return
    run = Transaction(inputs, protect_process_inputs=protect_process_inputs)
    try:
        with run.activate():
            yield run
        run.commit()
    finally:
        run.discard()


@contextmanager
def stage_output(path: PathLike, inputs: Iterable[PathLike] = (), layer: str | None = None) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` only if the whole run succeeds.

    In an existing GeoPackage, only `layer` is replaced. By default it is named after the file.
    """
    with transaction(inputs) as run, run.stage(path, layer) as staged:
        yield staged
