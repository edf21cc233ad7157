"""Read and write site files."""

from __future__ import annotations

import geopandas as gpd
import pandas as pd

from ..geopandas_io.crs import CrsLike
from ..geopandas_io.provenance import get_provenance, list_input_files
from ..geopandas_io.readers.sites import read_site_file
from ..geopandas_io.sites import validate_sites
from ..geopandas_io.writers.frames import validate_output_format, write_frames
from ..options import build_option_group
from ..tabular.output_constraints import check_table_size
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import PathLike


def read_sites(
    path: PathLike,
    *,
    layer: str | None = None,
    crs: CrsLike | None = None,
    x: str | None = None,
    y: str | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read sites from a CSV, Excel, GeoParquet or GIS file.

    Parameters
    ----------
    path : path-like
        The file.
    layer : str, optional
        The layer or sheet, if there are several.
    crs : CRS-like, optional
        The CRS of the coordinates, if they are not in degrees and the file does not record it.
    x, y : str, optional
        The columns of longitude or easting, and of latitude or northing, if they are not detected by name.
    encoding : str, optional
        The encoding of a text file or a Shapefile, if it cannot be detected.

    Returns
    -------
    geopandas.GeoDataFrame
        Every row of the file, in order.
    """
    return read_site_file(path, build_option_group(ReadOptions, locals()))


def write_sites(sites: pd.DataFrame, path: PathLike) -> None:
    """Write sites to a GeoPackage, GeoJSON, Shapefile, GeoParquet, CSV or Excel file.

    Parameters
    ----------
    sites : pandas.DataFrame or geopandas.GeoDataFrame
        The rows to write.
    path : path-like
        The output file, whose extension selects the format.

    Notes
    -----
    An existing file is replaced only if it is an unmodified output of Shakefield that this process has not read
    as an input. The other layers of a GeoPackage are kept. A GeoPackage or GeoParquet file of results records
    their provenance.
    """
    is_plain_table = isinstance(sites, pd.DataFrame) and not isinstance(sites, gpd.GeoDataFrame)
    geometry_count = 0
    if not is_plain_table:
        validate_sites(sites)
        geometry_count = 1
    attribute_count = len(sites.columns) - geometry_count
    check_table_size(validate_output_format(path), len(sites), attribute_count)
    write_frames([sites], path, list_input_files(sites), get_provenance(sites))
