"""Resolve input paths, and check that no output overwrites an input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..type_aliases import PathLike
from . import geopackage
from .fingerprints import compute_fingerprint
from .journal import recover_killed_runs

_LAYER_SEPARATOR = "|layername="  # as in QGIS: ground.gpkg|layername=vs30
_read_files: set[str] = set()  # the real paths of the inputs of this process
_intermediate_files: set[str] = set()


def split_layer_source(source: PathLike) -> tuple[Path, str | None]:
    """Split `source` into a file path and a layer name, which is None if there is none."""
    file, _, layer = os.fspath(source).partition(_LAYER_SEPARATOR)
    return Path(file).expanduser(), layer.partition("|")[0] or None


def _normalize_path(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def register_inputs(sources: Iterable[PathLike]) -> None:
    """Protect `sources` from the library's writers for the lifetime of this process.

    In a GeoPackage they write only the layer that is named after the file, so any other layer needs no protection.
    """
    for file, layer in map(split_layer_source, sources):
        is_other_layer = (
            layer and file.suffix.lower() == ".gpkg" and not geopackage.is_same_table_name(layer, file.stem)
        )
        if os.path.exists(file) and not is_other_layer:
            _read_files.add(_normalize_path(file))


def check_not_read(output: Path, layer: str | None) -> None:
    """Raise InputError if this process has read `output`, unless the file or its `layer` has been deleted since."""
    for file in (output, output.with_suffix(".dbf")) if output.suffix == ".shp" else (output,):
        if _normalize_path(file) not in _read_files:
            continue
        if compute_fingerprint(file, layer):
            raise InputError("Writing {output} would overwrite an input. Choose another output name.", output=output)
        _read_files.discard(_normalize_path(file))


@contextmanager
def allow_regeneration(path: PathLike) -> Iterator[None]:
    """Let this process rewrite a rupture or site-conditions file that it wrote at `path` and has since read.

    A notebook cell can then run twice. An input that was not written inside this context stays protected.
    """
    key = _normalize_path(Path(path).expanduser())
    if key in _intermediate_files:
        _read_files.discard(key)
    yield
    _intermediate_files.add(key)


def resolve_input_path(path: PathLike) -> Path:
    """Register and return the input `path`, after recovering interrupted writes. Raise InputError if missing."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError("Expected the path of a file, not a {type}.", type=type(path).__name__)
    input_path = Path(path).expanduser()
    recover_killed_runs(input_path.parent)
    if not os.path.exists(input_path):
        raise InputError("There is no file {path}. Check the path.", path=path)
    if geopackage.is_geopackage(input_path):
        geopackage.roll_back_hot_journal(input_path)
        with suppress(InputError):  # the reader reports a damaged file
            if len(geopackage.list_layers(input_path)) == 1:  # otherwise only the reader knows which layer it reads
                register_inputs([input_path])
    else:
        register_inputs([input_path])
    return input_path


def _would_overwrite(output: Path, layer: str | None, source: PathLike) -> bool:
    """Return True if writing `output`, or its `layer`, would change the input `source` or a part of it."""
    file, source_layer = split_layer_source(source)
    if not os.path.exists(file):  # for example, the name of a sample or a column
        return False
    file = file.resolve()
    target = output.resolve()
    if target == file or (output.exists() and output.samefile(file)):
        if source_layer and output.suffix.lower() == ".gpkg":
            return geopackage.is_same_table_name(source_layer, layer or output.stem)
        return True
    if output.suffix.lower() == ".shp" and target.with_suffix(".dbf") == file:
        return True
    is_partition = file.suffix == ".parquet" and file in target.parents
    return is_partition or target in file.parents


def validate_output_path(path: PathLike, inputs: Iterable[PathLike] = (), layer: str | None = None) -> Path:
    """Return `path`, or raise InputError if its directory is missing or it would overwrite one of `inputs`.

    A GeoPackage may receive a new `layer`, by default named after the file, beside a layer that an input names.
    """
    output = Path(path).expanduser()
    if not output.parent.is_dir():
        raise InputError("The folder {folder} does not exist. Create it, or write elsewhere.", folder=output.parent)
    if output.suffix.lower() == ".shp" and output.suffix != ".shp":
        raise InputError("A Shapefile is always written in lower case. End {output} in .shp.", output=output.name)
    for source in inputs:
        if _would_overwrite(output, layer, source):
            raise InputError("Writing {output} would overwrite an input. Choose another output name.", output=output)
    return output
