"""Prevent an analysis from overwriting its input files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace

from ..plots.analysis_result import AnalysisResult


def attach_input_files(analysis: AnalysisResult, files: Iterable[str]) -> AnalysisResult:
    """Return a copy of `analysis` that cannot be saved over any of `files`."""
    return replace(analysis, input_paths=[os.path.abspath(file) for file in files])
