"""Read files of stations and their recordings."""

from __future__ import annotations

import os

import geopandas as gpd

from ...calculators.conditioning import LocatedTable
from ...stations.stationlist import read_stationlist, require_stations
from ...storage.paths import resolve_input_path
from ...tabular.readers.dispatch import ReadOptions, resolve_data_file
from ...tabular.readers.file_signatures import InputRole
from ...type_aliases import PathLike
from ..batches import concat_frames
from ..provenance import record_source
from ..sites import build_located_table
from .dispatch import stream_table_rows
from .sites import iter_site_frames, open_site_rows


def read_stations(path: PathLike, options: ReadOptions) -> gpd.GeoDataFrame:
    """Read `path`, which is a ShakeMap station list in JSON or XML, or any site file."""
    input_path = resolve_input_path(path)
    data_path, _ = resolve_data_file(input_path, InputRole.STATIONS, options.layer)
    station_list = read_stationlist(data_path)
    rows = stream_table_rows(station_list) if station_list else open_site_rows(input_path, options, InputRole.STATIONS)
    require_stations(rows.row_count, input_path.name)
    stations = concat_frames(iter_site_frames(rows.batches, input_path.name, options))
    record_source(stations, input_path)
    return stations


def load_stations_frame(stations: gpd.GeoDataFrame | PathLike) -> gpd.GeoDataFrame:
    """Return `stations` as a frame, reading it if it is a path."""
    if isinstance(stations, (str, os.PathLike)):
        return read_stations(stations, ReadOptions())
    return stations


def load_stations_table(stations: gpd.GeoDataFrame | PathLike | None) -> LocatedTable | None:
    """Return `stations` as the core's table for conditioning, or None if `stations` is None."""
    if stations is None:
        return None
    return build_located_table(load_stations_frame(stations))
