"""Storage of temporary outputs as project attachments, since QGIS deletes its temporary files on exit."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject

from ..readers.layers import get_file_and_layer_name

_ATTACHMENT_PREFIX = "shakefield_"


def is_temporary_path(path: Path) -> bool:
    """Return True if `path` is in Processing's temporary directory."""
    return Path(QgsProcessingUtils.tempFolder()).resolve() in path.resolve().parents


def attach_file(project: QgsProject, path: Path) -> str:
    """Copy `path` to an attachment that is saved with `project`, and return the attachment's path."""
    attachment_path = project.createAttachedFile(f"{_ATTACHMENT_PREFIX}map{path.suffix}")
    shutil.copyfile(path, attachment_path)
    return attachment_path


def remove_unused_attachments(project: QgsProject) -> None:
    """Remove the plugin's attachments that no layer of `project` uses."""
    used_names = {Path(get_file_and_layer_name(layer)[0]).name for layer in project.mapLayers().values()}
    for file in project.attachedFiles():
        name = Path(file).name
        if f"_{_ATTACHMENT_PREFIX}" in name and not any(
            name.startswith(used_name) for used_name in used_names if used_name
        ):
            project.removeAttachedFile(file)
