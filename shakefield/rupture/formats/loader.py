"""Load a rupture from a file or a sample scenario. The formats are listed in registry.py."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ...errors import InputError
from ...messages import format_list
from ...storage.paths import resolve_input_path
from ...tabular.readers.file_signatures import InputRole, validate_file_role
from ...type_aliases import PathLike
from ..limits import MAX_FILE_BYTES
from ..model import RuptureModel
from ..samples import SAMPLES, load_sample
from . import geojson
from .features import Feature, parse_features
from .parsed_rupture import ParsedRupture, RuptureOptions
from .quakeml import merge_event, read_event
from .registry import TEXT_SUFFIXES, read_text_format
from .text_file import TextFile

LayerReader = Callable[[Path, RuptureOptions], Iterable[Feature]]
GEOJSON_SUFFIXES = geojson.SUFFIXES


def _should_read_as_text(path: Path, options: RuptureOptions) -> bool:
    suffix = path.suffix.lower()
    if not path.is_file() or suffix not in TEXT_SUFFIXES:
        return False
    # GDAL streams a large fault database one feature at a time.
    is_database = options.fault is not None and suffix in GEOJSON_SUFFIXES and path.stat().st_size > MAX_FILE_BYTES
    return not is_database


def _parse_file(path: Path, options: RuptureOptions, read_layer: LayerReader) -> ParsedRupture:
    parsed_rupture = None
    if _should_read_as_text(path, options):
        parsed_rupture = read_text_format(TextFile(path), options)
    if parsed_rupture is None:
        parsed_rupture = parse_features(read_layer(path, options), options)
    if options.event:
        merge_event(parsed_rupture, read_event(Path(options.event)))
        parsed_rupture.source_files.append(str(options.event))
    parsed_rupture.source_files.append(str(path.resolve()))
    parsed_rupture.name = parsed_rupture.name or path.stem
    return parsed_rupture


def read_rupture(path: PathLike, options: RuptureOptions, read_layer: LayerReader) -> RuptureModel:
    """Read the rupture file at `path`, in any format. `read_layer` returns a GIS layer's features in WGS84."""
    path = resolve_input_path(path)
    validate_file_role(path, InputRole.RUPTURE)
    try:
        return _parse_file(path, options, read_layer).to_rupture(options)
    except InputError as error:
        raise InputError("{file}: {error}", file=path.name, error=error.message) from None


def load_rupture(source: str, options: RuptureOptions, read_layer: LayerReader) -> RuptureModel:
    """Read the file `source` or, if there is none, load the sample scenario of that name."""
    exists = os.path.exists(os.path.expanduser(source))
    if os.path.isfile(source) or (exists and source not in SAMPLES):  # a directory does not shadow a sample
        return read_rupture(source, options, read_layer)
    if source.lower() not in SAMPLES:
        raise InputError(
            "{source} is neither a file nor a sample scenario ({samples}). Check it.",
            source=source,
            samples=format_list(SAMPLES),
        )
    return load_sample(source).to_rupture(options)
