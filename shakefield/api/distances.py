"""Distances from sites to a rupture."""

from __future__ import annotations

import geopandas as gpd

from ..calculators.distances import DistanceMetricsCalculator
from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import DistanceOptions
from ..diagnostics import capture_messages
from ..geopandas_io.result_columns import evaluate_frame
from ..geopandas_io.sites import validate_sites
from ..options import build_option_group
from .rupture import Rupture, unwrap_rupture


def distances(
    sites: gpd.GeoDataFrame,
    rupture: Rupture,
    *,
    rx: bool = False,
    prefix: str = "",
    segment_length: float | None = None,
) -> gpd.GeoDataFrame:
    """Compute the distances from each site to a rupture, in km.

    Parameters
    ----------
    sites : geopandas.GeoDataFrame
        The sites, in any CRS. A dask-geopandas frame gives a lazy result. A line or polygon gets its minimum
        distances, and its nearest point in ``peak_lon`` and ``peak_lat``.
    rupture : Rupture
        The earthquake.
    rx : bool, default False
        Whether to add ``rx_km`` and ``ry0_km``, the distances across and along strike.
    prefix : str, default ""
        A prefix for the name of every result column.
    segment_length : float, optional
        Split lines into segments of at most this length in km, as in `shake`.

    Returns
    -------
    geopandas.GeoDataFrame
        The sites with ``rrup_km``, ``rjb_km``, ``repi_km``, ``rhyp_km``, ``delta_km``, ``r_ab03_km`` and ``flag``.
    """
    options = build_option_group(DistanceOptions, locals())
    segment_options = build_option_group(SegmentOptions, locals())
    validate_sites(sites)
    with capture_messages(forward=True):  # captured for the results' provenance
        return evaluate_frame(
            sites, DistanceMetricsCalculator(unwrap_rupture(rupture), options), prefix, segment_options.segment_length
        )
