"""Temporary copies of the inputs beside which GDAL would write a file."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

# GDAL writes an index (.gfs, .db) beside a file of these formats when it opens it. Neither pyogrio's list_layers nor
# Processing passes the open option that prevents it. Each maps to the suffixes of the schemas that GDAL reads with it.
_SCHEMA_SUFFIXES = {".gml": (".xsd", ".gfs"), ".xml": (".xsd", ".gfs"), ".vfk": ()}
_DIRECTORY_PREFIX = "shakefield-input-copy-"


@cache
def _copy_to_temporary_directory(files: tuple[Path, ...], modification_times: tuple[int, ...]) -> Path:
    """Return a directory with copies of `files`, removed at exit. `modification_times` is part of the cache key."""
    directory = Path(tempfile.mkdtemp(prefix=_DIRECTORY_PREFIX))
    atexit.register(shutil.rmtree, directory, ignore_errors=True)
    for file in files:
        shutil.copy2(file, directory)  # GDAL ignores a .gfs that is older than its data
    return directory


def isolate_input(path: Path) -> Path:
    """Return `path`, or a temporary copy of it if GDAL would write a side file beside it."""
    schema_suffixes = _SCHEMA_SUFFIXES.get(path.suffix.lower())
    if schema_suffixes is None or not path.is_file() or path.parent.name.startswith(_DIRECTORY_PREFIX):
        return path
    schemas = filter(Path.is_file, map(path.with_suffix, schema_suffixes))
    files = tuple(file.absolute() for file in (path, *schemas))
    return _copy_to_temporary_directory(files, tuple(file.stat().st_mtime_ns for file in files)) / path.name
