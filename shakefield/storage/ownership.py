"""The overwrite rule: a run replaces only an output of Shakefield's that nobody has modified."""

from __future__ import annotations

from enum import Enum, auto
from pathlib import Path

from ..errors import InputError
from ..messages import Message
from .fingerprints import compute_fingerprint
from .output_registry import get_registered_fingerprints
from .overwrite_checks import list_sidecars
from .signatures import has_output_signature

_DERIVED_SUFFIXES = (".aux.xml", ".ovr", ".qix", ".sbn", ".sbx")  # statistics and indexes, which a GIS rewrites


class OutputStatus(Enum):
    """How an existing file compares with the output registry."""

    MISSING = auto()
    UNMODIFIED = auto()
    MODIFIED = auto()
    UNREGISTERED = auto()


def _get_file_status(path: Path, layer: str | None) -> OutputStatus:
    fingerprint = compute_fingerprint(path, layer)
    if not fingerprint:
        return OutputStatus.MISSING
    registered = get_registered_fingerprints(path, layer)
    if not registered:
        return OutputStatus.UNREGISTERED
    return OutputStatus.UNMODIFIED if fingerprint in registered else OutputStatus.MODIFIED


def get_output_status(output: Path, layer: str | None = None) -> OutputStatus:
    """Return the status of `output` with its sidecars. `layer` is required for a GeoPackage, and only for that."""
    parts = [file for file in list_sidecars(output) if not file.name.endswith(_DERIVED_SUFFIXES)]
    status = _get_file_status(output, layer)
    if status is not OutputStatus.MISSING and OutputStatus.MODIFIED in (_get_file_status(part, None) for part in parts):
        return OutputStatus.MODIFIED
    return status


def check_ownership(output: Path, layer: str | None) -> None:
    """Raise InputError if replacing `output`, or its `layer`, would destroy something that a user made or edited."""
    status = get_output_status(output, layer)
    name = Message("the layer {layer} of {file}", layer=layer, file=output) if layer else output
    if status is OutputStatus.MODIFIED:
        raise InputError(
            "Cannot replace {output}: it was modified after Shakefield wrote it. Choose another output name, or "
            "delete it first.",
            output=name,
        )
    if status is OutputStatus.UNREGISTERED and not has_output_signature(output, layer):
        raise InputError(
            "Cannot replace {output}: it is not an unmodified output of Shakefield. Choose another output name, or "
            "delete it first.",
            output=name,
        )
