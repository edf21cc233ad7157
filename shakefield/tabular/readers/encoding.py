"""Encoding detection for text files and Shapefile attribute tables."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

from ...cancellation import check_cancelled
from ...diagnostics import log_info, warn
from ...errors import InputError
from ...messages import Message

# Codecs by charset-normalizer's name, in order of preference.
_CANDIDATES = {
    "utf_8": "utf-8",
    "utf_16": "utf-16",
    "utf_16_le": "utf-16-le",
    "utf_16_be": "utf-16-be",
    "cp932": "cp932",
    "cp1252": "cp1252",
}
# Supersets that also decode a byte order mark, and the characters that Windows adds.
_SUPERSETS = {"utf-8": "utf-8-sig", "shift_jis": "cp932"}
_HEAD_BYTES = 4096
_MAX_SAMPLE_BYTES = 500_000


def validate_encoding(name: str) -> str:
    """Validate the encoding `name` that a user provided, and return the codec to read with."""
    try:
        "".encode(name)  # rejects binary codecs, such as base64
        return _SUPERSETS.get(codecs.lookup(name).name, name)
    except LookupError:
        raise InputError("Unknown `encoding` {name!r}. Try utf-8, cp932 or cp1252.", name=name) from None


def _may_be_utf16(data: bytes) -> bool:
    """Return True if `data` has a UTF-16 byte order mark, or the many zero bytes of ASCII text in UTF-16."""
    return data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or data.count(0) > len(data) // 8


def _match_encodings(sample: bytes, file_name: str) -> list[str]:
    """Return the candidate encodings that fit `sample` best, in order of preference."""
    if sample.startswith(codecs.BOM_UTF8):
        return ["utf-8-sig"]
    # charset-normalizer can rank valid UTF-8 with many accents below its own mojibake.
    if not _may_be_utf16(sample) and sample.decode("utf-8", "ignore").encode() == sample:
        return ["utf-8"]
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=list(_CANDIDATES), preemptive_behaviour=False)
    if not matches and b"\0" in sample:
        raise InputError("{file} is not text. Open it in the program that made it, and save it as CSV.", file=file_name)
    if not matches:
        raise InputError(
            "Cannot tell how the text of {file} is encoded. Set `encoding`, for example to cp932 (Japanese) or cp1252 "
            "(Western European), or save the file as UTF-8.",
            file=file_name,
        )
    best_fits = {match.encoding: match for match in matches if match.chaos <= matches[0].chaos}
    if "cp1252" in best_fits and not any(match.multi_byte_usage for match in best_fits.values()):
        best_fits.pop("cp932", None)  # it would read the degree sign of 47°36' as a half-width kana
    return [codec for name, codec in _CANDIDATES.items() if name in best_fits]


def _sample_non_ascii(blocks: Iterable[Iterable[bytes]]) -> bytes:
    """Join the first non-ASCII lines or records of `blocks`, up to about `_MAX_SAMPLE_BYTES`."""
    sample = bytearray()
    for block in blocks:
        check_cancelled()
        sample += b"\n".join(line for line in block if not line.isascii())
        if len(sample) > _MAX_SAMPLE_BYTES:
            break
    return bytes(sample)


def _read_sample(path: Path) -> bytes:
    """Return the first lines of `path` and its later non-ASCII lines, which may be few and far down."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if _may_be_utf16(head):  # UTF-16 cannot be split at line feed bytes; end before a whole line feed instead
            return head[: head.rfind(b"\n") // 2 * 2]
        return head + file.readline() + _sample_non_ascii(iter(lambda: file.readlines(1 << 20), []))


def detect_encoding(path: Path) -> str:
    """Return the encoding of the text file at `path`."""
    return _match_encodings(_read_sample(path), path.name)[0]


def report_encoding(path: Path, encoding: str) -> None:
    """Report the code page that `detect_encoding` chose for `path`, as a warning if another fits equally."""
    if encoding not in ("cp932", "cp1252"):
        return
    report = warn if len(_match_encodings(_read_sample(path), path.name)) > 1 else log_info
    report(
        Message(
            "Read the text of {file} as {encoding}; if names look wrong, set `encoding`.",
            file=path.name,
            encoding=encoding,
        )
    )


class _DbfLayout(NamedTuple):
    """The offset and size in bytes of the records in a Shapefile's .dbf file."""

    first_record_offset: int
    record_size: int


def _parse_dbf_layout(header: bytes) -> _DbfLayout:
    return _DbfLayout(int.from_bytes(header[8:10], "little"), int.from_bytes(header[10:12], "little"))


def _detect_dbf_encoding(file: IO[bytes], file_name: str) -> str | None:
    """Detect the encoding of a .dbf `file`. Return None if it declares a code page or is all ASCII.

    The file has a 32-byte header, a 32-byte descriptor for each field that starts with its name, and then records.
    """
    header = file.read(32)
    # Any language driver id other than these two defaults declares a code page.
    if len(header) < 32 or header[29] not in (0, 0x57):
        return None
    layout = _parse_dbf_layout(header)
    fields = file.read(max(layout.first_record_offset - 32, 0))
    names = [fields[offset : offset + 11].partition(b"\0")[0] for offset in range(0, len(fields) - 1, 32)]
    records = iter(lambda: file.read(layout.record_size), b"")
    sample = _sample_non_ascii(chain([names], ([record] for record in records)))
    return _match_encodings(sample, file_name)[0] if sample else None


def _find_shapefile_sidecar(path: Path, suffix: str) -> Path | None:
    """Return the sidecar of `path` with `suffix`, or None if it is missing or `path` is not a Shapefile."""
    if path.suffix.lower() != ".shp":
        return None
    for sidecar in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if sidecar.exists():
            return sidecar
    return None


def detect_shapefile_encoding(path: Path) -> str | None:
    """Return the encoding of a Shapefile that has no .cpg file, or None if GDAL can determine it."""
    dbf_path = _find_shapefile_sidecar(path, ".dbf")
    if dbf_path is None or _find_shapefile_sidecar(path, ".cpg"):
        return None
    with dbf_path.open("rb") as file:
        return _detect_dbf_encoding(file, path.name)


def count_deleted_records(path: Path) -> int:
    """Return the number of Shapefile records marked as deleted, which GDAL counts but does not read."""
    dbf_path = _find_shapefile_sidecar(path, ".dbf")
    if dbf_path is None:
        return 0
    data = dbf_path.read_bytes()
    layout = _parse_dbf_layout(data)
    deletion_flags = data[layout.first_record_offset :: max(layout.record_size, 1)]
    return deletion_flags.count(b"*")
