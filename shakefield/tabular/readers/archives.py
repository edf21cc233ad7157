"""Extract the dataset from an archive, which may have directories, a readme, and copies in several formats."""

from __future__ import annotations

import atexit
import importlib
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO

from ...cancellation import Cancelled, check_cancelled
from ...errors import InputError
from .workbooks import choose_layer

MAX_UNPACKED_BYTES = 4_000_000_000
MAX_MEMBERS = 10_000
# In order of preference. A group is used only if no file matches an earlier one.
_SUFFIX_GROUPS = (
    (".gpkg", ".shp", ".gdb", ".parquet", ".geojson", ".fgb", ".kml"),
    (".csv", ".tsv", ".xlsx"),
    (".json", ".txt", ".gml"),
)
_SINGLE_LAYER_SUFFIXES = (".shp", ".geojson", ".csv", ".tsv", ".txt", ".json", ".fgb", ".parquet")
_ZIP_UTF8_FLAG = 0x800
_TAR_SUFFIXES = (".tar", ".tgz", ".tbz2", ".txz")
_COMPRESSION_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_CHUNK_BYTES = 1 << 20

ArchiveMember = tuple[str, IO[bytes]]


def _sanitize_member_name(name: str) -> PurePosixPath:
    """Return `name` as a relative path that cannot escape the extraction directory."""
    parts = name.replace("\\", "/").replace(":", "_").split("/")
    return PurePosixPath(*(part for part in parts if part.strip(".")))


def _decode_zip_name(member: zipfile.ZipInfo) -> str:
    """Return the name of `member`. Japanese Windows stores cp932 without a flag, which `zipfile` decodes as cp437."""
    if member.flag_bits & _ZIP_UTF8_FLAG:
        return member.filename
    for encoding in ("utf-8", "cp932"):
        try:
            return member.orig_filename.encode("cp437").decode(encoding)
        except UnicodeError:
            continue
    return member.filename


def _check_limits(path: Path, file_count: int, total_bytes: int) -> None:
    if file_count > MAX_MEMBERS or total_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            "{file} holds over {files:,} files or {gigabytes:g} GB, which is the limit. Unpack it, "
            "and name the file that you want.",
            file=path.name,
            files=MAX_MEMBERS,
            gigabytes=MAX_UNPACKED_BYTES / 1e9,
        )


def _iter_zip_members(path: Path) -> Iterator[ArchiveMember]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        _check_limits(path, len(members), sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as source:
                yield _decode_zip_name(member), source


def _iter_tar_members(path: Path) -> Iterator[ArchiveMember]:
    """Yield only regular files, because a link could point outside the archive."""
    total_bytes = 0
    with tarfile.open(path, errors="replace") as archive:
        for member_count, member in enumerate(archive, 1):
            total_bytes += member.size
            _check_limits(path, member_count, total_bytes)
            source = archive.extractfile(member) if member.isfile() else None
            if source is not None:
                yield member.name, source
        # Read to the end, where the checksum is verified.
        while archive.fileobj is not None and archive.fileobj.read(_CHUNK_BYTES):
            check_cancelled()


def _iter_members(path: Path) -> Iterator[ArchiveMember]:
    """Yield the name and the stream of each file in the archive at `path`."""
    suffix = path.suffix.lower()
    if suffix == ".zip":
        yield from _iter_zip_members(path)
    elif suffix in _TAR_SUFFIXES or tarfile.is_tarfile(path):
        yield from _iter_tar_members(path)
    else:  # a single compressed file; imported on demand, since some Python builds lack these modules
        with importlib.import_module(_COMPRESSION_MODULES[suffix]).open(path) as source:
            yield path.stem, source


@cache
def _extract_archive(path: Path, modification_time: int) -> Path:
    """Extract `path` into a temporary directory that is removed at exit, and return that directory.

    `modification_time` is part of the cache key, so that a changed archive is extracted again.
    """
    directory = Path(tempfile.mkdtemp(prefix="shakefield-"))
    atexit.register(shutil.rmtree, directory, ignore_errors=True)
    total_bytes = 0
    for stored_name, source in _iter_members(path):
        name = _sanitize_member_name(stored_name)
        is_macos_metadata = any(part.startswith(("._", "__MACOSX")) for part in name.parts)
        if is_macos_metadata or not name.parts:
            continue
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        with (directory / name).open("wb") as target:
            while chunk := source.read(_CHUNK_BYTES):
                check_cancelled()
                total_bytes += len(chunk)
                _check_limits(path, 1, total_bytes)
                target.write(chunk)
    return directory


def is_archive(path: Path) -> bool:
    """Return True if `path` has the extension of an archive that `extract_dataset` supports."""
    return path.suffix.lower() in (".zip", *_TAR_SUFFIXES, *_COMPRESSION_MODULES)


def _find_datasets(directory: Path) -> list[Path]:
    """Return the files under `directory` that are in the most preferred group of formats."""
    files = sorted(directory.rglob("*"))
    for suffixes in _SUFFIX_GROUPS:
        datasets: list[Path] = []
        for suffix in suffixes:
            seen_stems = {file.stem for file in datasets}  # a repeated stem is the same data in another format
            datasets += [file for file in files if file.suffix.lower() == suffix and file.stem not in seen_stems]
        if datasets:
            return datasets
    return []


def extract_dataset(path: Path, layer: str | None = None) -> tuple[Path, str | None]:
    """Return the dataset in the archive `path`, and `layer` if it remains to be selected within that dataset.

    If `path` is not an archive, both arguments are returned unchanged.
    """
    if not is_archive(path):
        return path, layer
    try:
        directory = _extract_archive(path.absolute(), path.stat().st_mtime_ns)
    except (InputError, Cancelled):
        raise
    except Exception as error:  # each compression module raises its own exception types
        cause = str(error).partition("\n")[0].rstrip(":. ")
        raise InputError(
            "Cannot unpack {file}: {cause}. Download it again, or unpack it yourself.", file=path.name, cause=cause
        ) from None
    datasets = _find_datasets(directory)
    if not datasets:
        raise InputError(
            "{file} holds no GIS file and no table. Unpack it, and give the file that you want.", file=path.name
        )
    if len(datasets) == 1 and datasets[0].suffix.lower() not in _SINGLE_LAYER_SUFFIXES:
        return datasets[0], layer
    by_name = {file.stem: file for file in datasets}
    if len(by_name) < len(datasets):  # several directories contain the same stem
        by_name = {file.relative_to(directory).as_posix(): file for file in datasets}
    selected_name = choose_layer(list(by_name), [], path.name, layer)
    return by_name[selected_name], None
