"""Ground motion at sites."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

import geopandas as gpd

from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import GroundMotionOptions
from ..damage.classifier import create_asset_classifier
from ..diagnostics import capture_messages
from ..geopandas_io.readers.distinct_values import get_distinct_values
from ..geopandas_io.result_columns import evaluate_frame
from ..geopandas_io.sites import validate_sites
from ..gmm.logic_tree import GmmSpec
from ..options import build_option_group
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import PathLike
from ..workflows.ground_motion import build_ground_motion_calculator
from .fragility import Fragility, resolve_damage_model
from .rupture import Rupture, unwrap_rupture


def shake(
    sites: gpd.GeoDataFrame,
    rupture: Rupture,
    relation: GmmSpec = "recommended",
    imts: str | Iterable[str] | None = None,
    vs30: float | PathLike | None = None,
    *,
    vs30_raster: PathLike | None = None,
    vs30_default: float | str | None = None,
    site_period: str | None = None,
    vs30_map: PathLike | None = None,
    vs30_map_field: str | None = None,
    vs30_map_distance: float = 5,
    ground: PathLike | None = None,
    z1p0: float | PathLike | None = None,
    z1p4: float | PathLike | None = None,
    z2p5: float | PathLike | None = None,
    default_basins: bool = True,
    backarc: bool | str | None = None,
    vs30_measured: bool | str | None = None,
    unit: str = "g",
    stations: gpd.GeoDataFrame | PathLike | None = None,
    max_distance: float = 300,
    observed: Mapping[str, str] | None = None,
    units: str | None = None,
    component: str | None = None,
    percentiles: Iterable[float] | None = None,
    exceed: Mapping[str, Iterable[float | str]] | None = None,
    members: bool = False,
    prefix: str = "",
    segment_length: float | None = None,
    damage: Fragility | PathLike | None = None,
) -> gpd.GeoDataFrame:
    """Compute the ground motion of one earthquake at each site.

    Parameters
    ----------
    sites : geopandas.GeoDataFrame
        The sites, in any CRS. A dask-geopandas frame gives a lazy result. A line, polygon or multipoint gets the
        results at the point where the first IMT is largest, which is reported in ``peak_lon`` and ``peak_lat``.
    rupture : Rupture
        The earthquake.
    relation : str or mapping of str to float, default "recommended"
        The name of a ground-motion model (GMM) or of a logic tree, or a mapping of GMM names to weights.
    imts : str or iterable of str, optional
        The intensity measure types, among PGA, SA(T), PGV, MMI and JMA. By default, PGA, SA(0.2) and SA(1.0).
    vs30 : float, str or path-like, optional
        A column of Vs30 in m/s or of site classes, a number, or the path of a raster. By default, a column named
        vs30. Sites that it leaves without a value use `site_period`, `vs30_map`, `vs30_raster`, `ground` and
        `vs30_default`, in that order.
    vs30_raster : path-like, optional
        A raster of Vs30.
    vs30_default : float or str, optional
        The Vs30 in m/s, or the site class, of sites that have no other source.
    site_period : str, optional
        A column of the sites' natural periods in s.
    vs30_map : path-like, optional
        A J-SHIS file, or a layer of polygons or points, that has Vs30 or site classes.
    vs30_map_field : str, optional
        The field of `vs30_map` to use.
    vs30_map_distance : float, default 5
        The maximum distance in km from a site to a point of `vs30_map`.
    ground : str or path-like, optional
        The provider of Vs30 and basin depths. ``"published"`` downloads them from J-SHIS and USGS, and ``"usgs"``
        from USGS alone. ``"published+japan-basins"`` adds J-SHIS's basin depths, a very large file. A path names
        a file that `fetch_ground` saved.
    z1p0, z1p4, z2p5 : float, str or path-like, optional
        The basin depths in km, each as a column, a number or a raster.
    default_basins : bool, default True
        Whether the built-in model of the Puget Lowland fills the depths that have no other source.
    backarc, vs30_measured : bool or str, optional
        Whether the sites are in the backarc, and whether their Vs30 was measured, each as a boolean or a column.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations in the results.
    stations : geopandas.GeoDataFrame or path-like, optional
        Recordings of this earthquake to condition on, in any form that `residuals` reads.
    max_distance : float, default 300
        Exclude stations whose Rrup exceeds this, in km.
    observed, units, component : optional
        The columns, unit and horizontal component of the recordings, as in `residuals`.
    percentiles : iterable of float, optional
        The percentiles to add, in percent, such as ``[16, 84]``.
    exceed : mapping of str to iterable, optional
        The levels whose exceedance probabilities to add, such as ``{"PGA": [0.2], "JMA": ["6-"]}``.
    members : bool, default False
        Whether to add the median of each GMM in the logic tree.
    prefix : str, default ""
        A prefix for the name of every result column.
    segment_length : float, optional
        Split each line into equal segments of at most this length in km. Each segment has a row with the line's
        index and columns, and with ``from_km``, ``to_km`` and ``length_km``.
    damage : Fragility, str or path-like, optional
        A damage model, or its name or file. It adds the probability of each damage state, and the IMTs that its
        curves require.

    Returns
    -------
    geopandas.GeoDataFrame
        A new frame with the index, CRS and columns of `sites`, and the result columns.

    Examples
    --------
    >>> sites = gpd.GeoDataFrame(geometry=gpd.points_from_xy([-122.33], [47.61]), crs=4326)
    >>> list(shake(sites, Rupture.sample("cascadia-m9"), "gregor02", "PGA", vs30=400).columns)
    ['geometry', 'rrup_km', 'rjb_km', 'vs30_ms', 'site_class', 'pga_g', 'pga_sd', 'flag']
    """
    options = build_option_group(GroundMotionOptions, locals())
    segment_options = build_option_group(SegmentOptions, locals())
    ground_options = build_option_group(SiteConditionOptions, locals())
    with capture_messages(forward=True):  # captured for the results' provenance
        rupture_model = unwrap_rupture(rupture)
        columns = validate_sites(sites)
        classifier = create_asset_classifier(resolve_damage_model(damage), columns, partial(get_distinct_values, sites))
        calculator = build_ground_motion_calculator(rupture_model, columns, options, ground_options, classifier)
        return evaluate_frame(sites, calculator, prefix, segment_options.segment_length)
