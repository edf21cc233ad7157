"""The rupture file formats that Shakefield parses itself. Any other file is opened as a GIS layer.

To add a format:

1. Write a module in this package, with one function that detects its files and one that reads a file into
   a `ParsedRupture`. nshm.py is a short example.
2. Add an entry to `FORMATS` below, and the format's file suffixes to `TEXT_SUFFIXES`.
3. List it in docs/ruptures.md, and in the text of `FORMATS_ADVICE` (see text_file.py).

The library, the command and QGIS then all read it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...errors import InputError
from . import fsp, geojson, nrml, nshm, openquake_csv, quakeml, shakemap_text
from .parsed_rupture import ParsedRupture, RuptureOptions
from .text_file import FORMATS_ADVICE, TextFile


@dataclass(frozen=True)
class TextFormat:
    """A text file format. `read` returns None for a file that must be opened as a GIS layer instead."""

    detect: Callable[[TextFile], bool]
    read: Callable[[TextFile, RuptureOptions], ParsedRupture | None]


# The first format that detects a file reads it.
FORMATS = (
    TextFormat(geojson.is_json, geojson.read_geojson),
    TextFormat(nshm.is_nshm, nshm.read_nshm),
    TextFormat(nrml.is_nrml, nrml.read_nrml),
    TextFormat(quakeml.is_event_file, quakeml.read_point_source),
    TextFormat(fsp.is_fsp, fsp.read_fsp),
    TextFormat(openquake_csv.is_csv, openquake_csv.read_csv),
)
TEXT_SUFFIXES = (*geojson.SUFFIXES, ".xml", ".nrml", ".quakeml", ".qml", ".fsp", ".csv", ".txt", ".dat", "")


def read_text_format(file: TextFile, options: RuptureOptions) -> ParsedRupture | None:
    """Read the rupture in the text `file`. Return None if it must be opened as a GIS layer."""
    for text_format in FORMATS:
        if text_format.detect(file):
            return text_format.read(file, options)
    if file.is_xml:
        raise InputError(
            "It is XML whose root is <{tag}>, which is not read as a rupture. {advice}",
            tag=file.xml.tag,
            advice=FORMATS_ADVICE,
        )
    return shakemap_text.read_fault_text(file, options)  # plain numbers have no signature to detect
