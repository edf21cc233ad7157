"""Validation of a form's raster parameters."""

from __future__ import annotations

from pathlib import Path

from ...shakefield.tabular.readers.file_signatures import InputRole, validate_file_role
from .run_context import RunContext


def reject_known_non_rasters(run_context: RunContext) -> None:
    """Raise InputError naming a known file type in a raster parameter, which QGIS would only call incorrect."""
    for parameter in run_context.algorithm.parameterDefinitions():
        value = run_context.parameters.get(parameter.name())
        if parameter.type() == "raster" and isinstance(value, str):
            validate_file_role(
                Path(value), InputRole.VS30_MAP if parameter.name() == "VS30_RASTER" else InputRole.BASIN_DEPTH
            )
