"""Compute Vs30 from a frame or file of borehole layers."""

from __future__ import annotations

import geopandas as gpd
import pandas as pd

from ..geopandas_io.arrow import extract_attribute_table
from ..geopandas_io.provenance import list_input_files, record_inputs
from ..geopandas_io.readers.boreholes import read_borehole_layers
from ..geopandas_io.sites import to_object_array
from ..site_conditions.boreholes import RESULT_COLUMNS, BoreholeOptions, summarise_boreholes
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import PathLike


def compute_borehole_sites(
    layers: pd.DataFrame | PathLike, options: BoreholeOptions, read_options: ReadOptions
) -> pd.DataFrame:
    """Return a row for each borehole in `layers`: its constant columns, any geometry, and its results."""
    if isinstance(layers, pd.DataFrame):
        frame = layers
    else:
        frame = read_borehole_layers(layers, options.thickness, read_options)
    index_is_unnamed = frame.index.names == [None]
    frame = frame.reset_index(drop=index_is_unnamed).rename(columns=str)

    geometry_columns = []
    location_keys = []
    if isinstance(frame, gpd.GeoDataFrame):
        geometry_columns = [frame.active_geometry_name]
        location_keys = to_object_array(frame.geometry.force_2d().to_wkb()).tolist()
    first_rows, constant_columns, results = summarise_boreholes(
        extract_attribute_table(frame).to_pydict(), options, location_keys
    )

    sites = frame.iloc[first_rows][[*constant_columns, *geometry_columns]].reset_index(drop=True)
    for name, row_indices in constant_columns.items():
        sites[name] = frame[name].iloc[row_indices].array
    for name, values in results.items():
        is_number = RESULT_COLUMNS[name][0] is float
        sites[name] = pd.Series(values, dtype=float if is_number else None)
    record_inputs(sites, list_input_files(layers))
    return sites
