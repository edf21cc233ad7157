"""Validation of the output parameters before a run starts."""

from __future__ import annotations

from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from ...shakefield.errors import InputError
from ...shakefield.storage.geopackage import is_same_table_name
from ..readers.run_context import RunContext
from .reports import resolve_report_paths
from .sinks import OutputDestination


class OutputTarget(NamedTuple):
    """The file and layer that an output is written to."""

    path: Path
    layer_name: str = ""  # used only for a GeoPackage


def _is_same_target(first: OutputTarget, second: OutputTarget) -> bool:
    if first.path.resolve() != second.path.resolve():
        return False
    return first.path.suffix.lower() != ".gpkg" or is_same_table_name(first.layer_name, second.layer_name)


def resolve_output_targets(run_context: RunContext) -> list[OutputTarget]:
    """Return the targets of the file outputs. Raise InputError if one is an input or equals another."""
    targets = {name: OutputTarget(Path(path)) for name, path in resolve_report_paths(run_context).items()}
    for definition in run_context.algorithm.destinationParameterDefinitions():
        if definition.type() not in ("fileDestination", "folderDestination"):
            destination = OutputDestination(run_context, definition.name())
            if destination.path is not None:
                targets[definition.name()] = OutputTarget(destination.path, destination.layer_name)

    for first_name, second_name in combinations(targets, 2):
        if _is_same_target(targets[second_name], targets[first_name]):
            raise InputError(
                "`{output}` would overwrite `{other}`, as both go to {file}. Give each a name of its own.",
                output=second_name.lower(),
                other=first_name.lower(),
                file=targets[second_name].path.name,
            )
    # QGIS may create a temporary output's directory only when it is written.
    return [target for target in targets.values() if target.path.parent.exists()]
