"""Track a frame's input files, so that writing it never overwrites them, and the provenance of its results.

Both are stored in the frame's ``attrs``, which pandas preserves through most operations but not through a
merge. The files are therefore also registered as inputs of the process.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

import pandas as pd

from ..storage.paths import register_inputs
from ..type_aliases import PathLike

_SOURCE_ATTRIBUTE = "shakefield_source"
_INPUTS_ATTRIBUTE = "shakefield_inputs"
_PROVENANCE_ATTRIBUTE = "shakefield_provenance"


def record_source(sites: pd.DataFrame, path: PathLike) -> None:
    """Record `path` as the file from which `sites` was read."""
    sites.attrs[_SOURCE_ATTRIBUTE] = os.path.realpath(path)
    register_inputs([path])


def record_inputs(results: pd.DataFrame, files: Iterable[PathLike]) -> None:
    """Record `files`, such as a rupture or a Vs30 map, as further inputs of `results`."""
    input_paths = [*results.attrs.get(_INPUTS_ATTRIBUTE, []), *map(os.path.abspath, files)]
    register_inputs(input_paths)
    if input_paths:
        results.attrs[_INPUTS_ATTRIBUTE] = input_paths


def list_input_files(source: pd.DataFrame | PathLike) -> list[str]:
    """Return the input files of the frame `source`, or its absolute path if `source` is a path."""
    if not isinstance(source, pd.DataFrame):
        return [os.path.abspath(os.path.expanduser(source))]
    site_files = [source.attrs[_SOURCE_ATTRIBUTE]] if _SOURCE_ATTRIBUTE in source.attrs else []
    return site_files + list(source.attrs.get(_INPUTS_ATTRIBUTE, []))


def record_provenance(results: pd.DataFrame, provenance: Mapping[str, str], prefix: str) -> None:
    """Record the `provenance` of the columns that start with `prefix`. A frame may hold results of several runs."""
    existing = results.attrs.get(_PROVENANCE_ATTRIBUTE, {})
    results.attrs[_PROVENANCE_ATTRIBUTE] = {**existing, prefix: dict(provenance)}


def get_provenance(results: pd.DataFrame) -> dict[str, str]:
    """Return the file metadata for `results`. With several runs, each key starts with its run's column prefix."""
    runs = results.attrs.get(_PROVENANCE_ATTRIBUTE, {})
    metadata = {}
    for prefix, provenance in runs.items():
        for key, value in provenance.items():
            metadata[prefix + key if len(runs) > 1 else key] = value
    return metadata
