"""Automatic naming of the scenario's outputs within one output directory.

    results/
        cascadia-usgs-m9.3_schools_sites.gpkg
        cascadia-usgs-m9.3_schools_map.tif       with its rupture and sea files alongside
        cascadia-usgs-m9.3_schools_report.html
        cascadia-usgs-m9.3_schools_page.pdf
        cascadia-usgs-m9.3_schools_run.json      the identity of the run that wrote them

The user did not choose these names, so a run replaces only the unmodified outputs of an identical run. If anything
else has the names, the run adds a number to its own.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from unicodedata import normalize

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ...shakefield.diagnostics import log_info
from ...shakefield.errors import InputError
from ...shakefield.rupture.description import replace_magnitude
from ...shakefield.rupture.samples import SAMPLES
from ...shakefield.storage.geopackage import is_geopackage, list_layers
from ...shakefield.storage.journal import recover_killed_runs
from ...shakefield.storage.ownership import OutputStatus, get_output_status
from ...shakefield.storage.transaction import stage_output
from ..main_thread import run_in_main_thread
from ..readers.run_context import Outputs, RunContext
from ..readers.run_identity import compute_run_identity
from .layer_reload import require_not_editing
from .sinks import get_destination_string, is_temporary_destination

DIRECTORY_PARAMETER = "FOLDER"
_OUTPUT_NAME_ENDINGS = {"OUTPUT": "sites.gpkg", "RASTER": "map.tif", "REPORT": "report.html", "PDF": "page.pdf"}
_IDENTITY_NAME_ENDING = "run.json"
_MAX_SLUG_LENGTH = 32  # Windows limits a whole path to 260 characters
_OUTPUT_SUFFIXES = {Path(ending).suffix for ending in (*_OUTPUT_NAME_ENDINGS.values(), _IDENTITY_NAME_ENDING)}


def _get_output_directory(run_context: RunContext) -> Path | None:
    text = run_context.get_output_path(DIRECTORY_PARAMETER)
    return Path(text).expanduser().absolute() if text else None


def _slugify(name: str) -> str:
    """Convert `name` to a file name component that is valid on every platform."""
    return re.sub(r"[^\w.-]+", "-", normalize("NFC", name))[:_MAX_SLUG_LENGTH].strip("-._").lower()


def _get_input_name(run_context: RunContext, parameter: str) -> str:
    """Return the layer name or the file stem of the input `parameter`."""
    file, layer = run_context.resolve_vector_input(parameter)
    if layer is not None:
        return layer.name()
    return Path(file).stem if file else ""


def _build_stem(run_context: RunContext) -> str:
    """Return the stem of the file names: the earthquake, the sites, and any damage model and percentile."""
    rupture_name = _get_input_name(run_context, "SCENARIO") or run_context.get_string("SCENARIO") or ""
    if (magnitude := run_context.get_number("MAGNITUDE")) is not None:
        rupture_name = replace_magnitude(
            rupture_name, magnitude, is_sample=any(name in rupture_name for name in SAMPLES)
        )
    percentile = run_context.get_number("PERCENTILE")
    parts = [
        rupture_name,
        _get_input_name(run_context, "INPUT"),
        Path(run_context.get_string("DAMAGE") or "").stem,
        "" if percentile is None else f"p{percentile:g}",
    ]
    return "_".join(filter(None, map(_slugify, parts))) or "scenario"


def _list_run_files(directory: Path, stem: str) -> list[Path]:
    """Return the files whose names a run with `stem` may use. macOS may store が as two code points."""
    prefixes = tuple(
        f"{stem}_{ending.partition('.')[0]}." for ending in (*_OUTPUT_NAME_ENDINGS.values(), _IDENTITY_NAME_ENDING)
    )
    return [file for file in directory.iterdir() if normalize("NFC", file.name).lower().startswith(prefixes)]


def _has_identity(identity_path: Path, identity: dict[str, str]) -> bool:
    try:
        return bool(json.loads(identity_path.read_text("utf-8")) == identity)
    except (OSError, ValueError):
        return False


def _is_replaceable(run_context: RunContext, file: Path) -> bool:
    """Return True if `file` is an unmodified output, is not in edit mode, and is not held open on Windows."""
    try:
        for layer in list_layers(file) if is_geopackage(file) else [None]:
            run_context.transaction.validate_output(file, layer)
            if get_output_status(file, layer) is not OutputStatus.UNMODIFIED:
                return False
            run_in_main_thread(partial(require_not_editing, run_context, file, layer or file.stem))
    except InputError:
        return False
    return True


def _try_reserve_stem(run_context: RunContext, directory: Path, stem: str, identity: dict[str, str]) -> bool:
    """Reserve `stem` and return True, if it is unused or has only the unmodified outputs of an identical run."""
    identity_path = directory / f"{stem}_{_IDENTITY_NAME_ENDING}"
    if identity_path.exists() and not _has_identity(identity_path, identity):
        return False
    if not run_context.transaction.reserve_name(directory / f"{stem}.json"):
        return False
    files = _list_run_files(directory, stem)
    if files and not _has_identity(identity_path, identity):
        return False
    return all(_is_replaceable(run_context, file) for file in files if file.suffix.lower() in _OUTPUT_SUFFIXES)


def _choose_stem(run_context: RunContext, directory: Path, identity: dict[str, str]) -> str:
    recover_killed_runs(directory)
    base_stem = _build_stem(run_context)
    stems = (base_stem if number == 1 else f"{base_stem}_{number}" for number in count(1))
    stem = next(stem for stem in stems if _try_reserve_stem(run_context, directory, stem, identity))
    if stem != base_stem:
        log_info(
            "The files {existing} are from another run, or were modified, and are kept. This run writes {files}.",
            existing=f"{base_stem}_*",
            files=f"{stem}_*",
        )
    return stem


def _needs_generated_path(run_context: RunContext, output_name: str) -> bool:
    """Return True if `output_name` has no explicit path. A model's intermediate outputs have temporary paths."""
    text = get_destination_string(run_context, output_name)
    return is_temporary_destination(text) or Path(QgsProcessingUtils.tempFolder()) in Path(text).parents


def _set_output_path(run_context: RunContext, output_name: str, path: Path) -> None:
    """Set `output_name` to `path`, preserving its load-on-completion setting."""
    raw_value = run_context.parameters.get(output_name)
    if not isinstance(raw_value, QgsProcessingOutputLayerDefinition):
        run_context.override_parameter(output_name, str(path))
        return
    definition = QgsProcessingOutputLayerDefinition(str(path), raw_value.destinationProject)
    definition.destinationName = raw_value.destinationName
    run_context.override_parameter(output_name, definition)


def validate_output_directory(run_context: RunContext) -> None:
    """Raise InputError if the FOLDER parameter names a file."""
    directory = _get_output_directory(run_context)
    if directory is not None and directory.exists() and not directory.is_dir():
        raise InputError("`folder` takes a folder, and {file} is a file. Choose another.", file=directory)


def assign_output_paths(run_context: RunContext) -> None:
    """Give each unnamed output a path in FOLDER. This reads the inputs, so do not call it during dialog validation."""
    validate_output_directory(run_context)
    directory = _get_output_directory(run_context)
    if directory is None:
        return
    output_names = [
        output_name for output_name in _OUTPUT_NAME_ENDINGS if _needs_generated_path(run_context, output_name)
    ]
    if not output_names:
        return
    identity = compute_run_identity(run_context)
    try:
        stem = _choose_stem(run_context, directory, identity)
    except OSError as error:
        raise InputError("Cannot use the folder {folder}: {cause}.", folder=directory, cause=error.strerror) from None
    for output_name in output_names:
        _set_output_path(run_context, output_name, directory / f"{stem}_{_OUTPUT_NAME_ENDINGS[output_name]}")
    run_context.identity_record = (directory / f"{stem}_{_IDENTITY_NAME_ENDING}", identity)
    run_context.is_identical_rerun = run_context.identity_record[0].exists()


def write_run_identity(run_context: RunContext) -> Outputs:
    """Stage the run's identity file, and return the FOLDER output."""
    if run_context.identity_record is not None:
        path, identity = run_context.identity_record
        if run_context.is_identical_rerun:
            file_pattern = path.name.removesuffix(_IDENTITY_NAME_ENDING) + "*"
            log_info(
                "This run replaces the files {files}, the unmodified outputs of an identical run.", files=file_pattern
            )
        with stage_output(path) as staged_path:
            staged_path.write_text(json.dumps(identity, indent=1), "utf-8")
    directory = _get_output_directory(run_context)
    return {} if directory is None else {DIRECTORY_PARAMETER: str(directory)}


@contextmanager
def ensure_output_directory(run_context: RunContext) -> Iterator[None]:
    """Create the FOLDER directory, if it is set. On exit, remove the created directories that are empty."""
    directory = _get_output_directory(run_context)
    missing_directories = (
        [] if directory is None else [path for path in (directory, *directory.parents) if not path.exists()]
    )
    try:
        for path in reversed(missing_directories):
            try:
                path.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(
                    "Cannot use the folder {folder}: {cause}.", folder=directory, cause=error.strerror
                ) from None
        yield
    finally:
        for path in missing_directories:
            with suppress(OSError):
                path.rmdir()
