"""Prompts for the attributes that a rupture file lacks, shown when the file is selected."""

from __future__ import annotations

import os
from dataclasses import replace

from qgis.core import QgsProcessingContext

from ...shakefield.diagnostics import capture_messages
from ...shakefield.errors import InputError
from ...shakefield.i18n import tr
from ...shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..readers.ruptures import read_rupture_file

_MAX_FILE_SIZE_BYTES = 200_000  # a larger file would block the dialog, so only the run validates it
_PLACEHOLDER_OPTIONS = RuptureOptions(kind="crustal", magnitude=7.0)  # used only to test whether a file is readable


def _is_readable(path: str, options: RuptureOptions) -> bool:
    try:
        with capture_messages():  # the run emits the same messages
            read_rupture_file(path, options, QgsProcessingContext())
    except InputError:
        return False
    return True


def list_missing_attribute_prompts(path: str) -> list[str]:
    """Return prompts for a missing tectonic type or magnitude in the rupture file `path`.

    The list is empty if `path` is not a file, or has another error, which the run reports.
    """
    if not os.path.isfile(path) or os.path.getsize(path) > _MAX_FILE_SIZE_BYTES:
        return []
    if _is_readable(path, RuptureOptions()) or not _is_readable(path, _PLACEHOLDER_OPTIONS):
        return []
    prompts = []
    if not _is_readable(path, replace(_PLACEHOLDER_OPTIONS, kind=None)):
        prompts.append(tr("Choose the kind of earthquake, which this file does not say."))
    if not _is_readable(path, replace(_PLACEHOLDER_OPTIONS, magnitude=None)):
        prompts.append(tr("Give the missing magnitude under Advanced."))
    return prompts
