"""Read a rupture file as text."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

from ...errors import InputError
from ...storage.paths import resolve_input_path
from ...tabular.readers.encoding import detect_encoding
from ...tabular.readers.file_signatures import InputRole
from ...tabular.readers.xml_tree import Element, parse_xml
from ..limits import MAX_FILE_BYTES, MAX_VERTICES

FORMATS_ADVICE = InputRole.RUPTURE.value  # lists the supported formats


def read_text(path: Path) -> str:
    """Return the decoded text of the file at `path`. Raise `InputError` if it exceeds `MAX_FILE_BYTES`."""
    size = resolve_input_path(path).stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(
            "The file is {size:,.0f} MB; the limit for a rupture is {megabytes:.0f} MB and {vertices:,} "
            "vertices. Simplify it: a vertex every kilometre is plenty.",
            size=size / 1e6,
            megabytes=MAX_FILE_BYTES / 1e6,
            vertices=MAX_VERTICES,
        )
    try:
        encoding = detect_encoding(path)
    except InputError:  # only names and comments depend on it
        encoding = "utf-8"
    return path.read_bytes().decode(encoding, errors="replace").strip("\ufeff\x1a \t\r\n")


class TextFile:
    """A file's text, read once and shared by all the format detectors."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.suffix = path.suffix.lower()
        self.text = read_text(path)
        self.is_xml = self.text.startswith("<")

    @cached_property
    def xml(self) -> Element:
        """The root element. The file must be XML."""
        return parse_xml(self.text)
