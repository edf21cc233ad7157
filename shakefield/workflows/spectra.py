"""Compute response spectra at selected rows of a frame."""

from __future__ import annotations

from functools import partial

import geopandas as gpd

from ..calculators.options import SpectraOptions
from ..geopandas_io.provenance import list_input_files
from ..geopandas_io.readers.site_conditions import load_site_conditions
from ..geopandas_io.sites import get_column_values, locate_sites, to_object_array, validate_sites
from ..plots.analysis_result import AnalysisResult
from ..plots.spectra import build_site_names, compute_spectra_result, find_label_column, select_sites
from ..rupture.model import RuptureModel
from ..site_conditions.options import SiteConditionOptions
from .protected_inputs import attach_input_files


def analyze_spectra(
    sites: gpd.GeoDataFrame, rupture: RuptureModel, options: SpectraOptions, ground_options: SiteConditionOptions
) -> AnalysisResult:
    """Return the table and plot of the spectra at the `sites` that `options` selects."""
    columns = validate_sites(sites)
    site_conditions = load_site_conditions(columns, ground_options)

    label = find_label_column(columns, options.label)
    labels = None if label is None else to_object_array(sites[label]).tolist()
    names = build_site_names(labels, len(sites))
    row_indices = select_sites(names, options.select)
    selected_sites = sites.iloc[row_indices]
    selected_names = [names[row_index] for row_index in row_indices]

    read_column = partial(get_column_values, selected_sites)
    analysis = compute_spectra_result(
        selected_names, locate_sites(selected_sites), read_column, rupture, options, site_conditions
    )
    return attach_input_files(analysis, [*list_input_files(sites), *rupture.source_files, *site_conditions.files])
