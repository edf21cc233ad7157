"""Find the sidecar files of an existing output, and check whether the output can be replaced."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from . import geopackage

# By output suffix. A stale sidecar would describe the wrong data.
_SIDECAR_SUFFIXES = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj"),
    ".tif": (".tif.aux.xml", ".tif.ovr"),
    ".tiff": (".tiff.aux.xml", ".tiff.ovr"),
}
_QGIS_SIDECAR_SUFFIXES = (".qml", ".qmd")


def build_ownership_marker(output: Path) -> str:
    """Return the comment that marks a .qml or .qmd file as written by Shakefield for `output`."""
    return f"<!-- Shakefield wrote this for the {output.suffix.lower()} file. -->"


def list_sidecars(output: Path) -> list[Path]:
    """Return the existing sidecar files of `output`, which are replaced with it."""
    sidecar_paths = []
    for suffix in _SIDECAR_SUFFIXES.get(output.suffix.lower(), ()):
        file = output.with_name(output.stem + suffix)
        if file.exists():
            sidecar_paths.append(file)
    for suffix in _QGIS_SIDECAR_SUFFIXES:
        file = output.with_suffix(suffix)
        if file.is_file() and build_ownership_marker(output).encode() in file.read_bytes():
            sidecar_paths.append(file)
    return sidecar_paths


@contextmanager
def translate_permission_error(file: Path) -> Iterator[None]:
    """Convert a PermissionError for `file` to an InputError. Windows cannot replace a file that is open elsewhere."""
    try:
        yield
    except PermissionError:
        raise InputError(
            "Cannot replace {file}: it is open in another program, or is read-only. Close it in Excel, or remove its "
            "layer from QGIS, or choose another output name. The earlier output is unchanged.",
            file=file,
        ) from None


def raise_unrelated_file_error(file: Path, output: Path) -> None:
    """Raise InputError because writing `output` would replace `file`, which belongs to no existing output."""
    raise InputError(
        "Writing {output} also writes {file}, and would replace an unrelated file of that name. Move that file, or "
        "choose another output name.",
        output=output,
        file=file.name,
    )


def _reject_read_only(file: Path) -> None:
    """Raise InputError if `file` is read-only. A rename, or an administrator's account, would ignore its mode."""
    if not (file.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(file, os.W_OK)):
        raise InputError(
            "Cannot replace {file}: it is read-only. Make it writable, or choose another output name.", file=file
        )


def _is_partition_directory(directory: Path) -> bool:
    return directory.suffix == ".parquet" and all(item.match("part.*.parquet") for item in directory.iterdir())


def check_replaceable(output: Path) -> None:
    """Raise InputError if an existing `output` cannot be replaced, so that a run fails before it computes."""
    if output.is_dir() and not _is_partition_directory(output):
        raise InputError("{output} is a folder. Name a file to write.", output=output)
    if geopackage.is_geopackage(output):
        _reject_read_only(output)
        geopackage.check_writable(output)
        return
    files = list_sidecars(output)
    if output.exists():
        files.insert(0, output)
    elif output.suffix == ".shp" and files and not output.with_suffix(".shx").exists():
        raise_unrelated_file_error(files[0], output)  # such as a dBase table, or the .prj of a grid
    for file in files:
        _reject_read_only(file)
        with translate_permission_error(file):
            os.rename(file, file)  # a no-op that fails if another program has the file open
