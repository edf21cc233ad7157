"""A scenario's map and report, in one call."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import geopandas as gpd

from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import GroundMotionOptions
from ..errors import InputError
from ..gmm.logic_tree import GmmSpec
from ..messages import format_list
from ..options import build_option_group, get_declared_options
from ..report.options import PageOptions
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import PathLike
from ..workflows.scenario import analyze_scenario
from .fragility import Fragility, resolve_damage_model
from .report import Report
from .rupture import Rupture, unwrap_rupture


def scenario(
    sites: gpd.GeoDataFrame | None,
    rupture: Rupture,
    relation: GmmSpec = "recommended",
    imts: str | Iterable[str] | None = "PGA",
    *,
    damage: Fragility | PathLike | None = None,
    title: str | None = None,
    weight: str | None = None,
    label: str | None = None,
    percentile: float | None = None,
    language: str | None = None,
    segment_length: float | None = None,
    **options: Any,
) -> Report:
    """Build a map and a report of one earthquake, for readers who are not seismologists.

    Parameters
    ----------
    sites : geopandas.GeoDataFrame or None
        The sites, or None for the map alone.
    rupture : Rupture
        The earthquake.
    relation : str or mapping of str to float, default "recommended"
        The GMM or logic tree, as in `shake`.
    imts : str or iterable of str, default "PGA"
        The intensity measure types. The first is mapped.
    damage : Fragility, str or path-like, optional
        A damage model, as in `shake`. The sites are then ranked by their probability of serious damage.
    title : str, optional
        The page's title. By default, it names the earthquake.
    weight : str, optional
        A column to sum in each class of shaking, such as pupils or capacity.
    label : str, optional
        The column of site names, if it is not detected by its name.
    percentile : float, optional
        The percentile to map and classify instead of the median. 84 is a severe case.
    language : {"en", "ja"}, optional
        The language of the report.
    segment_length : float, optional
        Split lines into segments of at most this length in km, in the file of the sites' results. The pages
        still count and rank whole lines.
    **options
        Other options of `shake`, such as ``vs30_default``, ``stations`` and ``exceed``.

    Returns
    -------
    Report
        Its figure is the map, and its table has the worst-affected sites. Save it as ``.html`` for the report
        with every site, as ``.pdf`` for one printable page, or as ``.gpkg`` or ``.xlsx`` for the sites' results.
    """
    valid_names = {*get_declared_options(GroundMotionOptions), *get_declared_options(SiteConditionOptions)} - {
        "members"
    }
    unknown_names = options.keys() - valid_names
    if unknown_names:
        raise InputError(
            "Unknown option: {unknown}. Choose from: {known}.",
            unknown=format_list(sorted(unknown_names)),
            known=format_list(sorted(valid_names), max_items=len(valid_names)),
        )
    shaking_options = build_option_group(GroundMotionOptions, {"relation": relation, "imts": imts, **options})
    ground_options = build_option_group(SiteConditionOptions, options)
    page_options = PageOptions(title, weight, label, percentile, language)
    rupture_model = unwrap_rupture(rupture)
    segment_length = SegmentOptions(segment_length).segment_length
    damage_model = resolve_damage_model(damage)
    return Report(
        analyze_scenario(
            sites, rupture_model, shaking_options, ground_options, page_options, damage_model, segment_length
        )
    )
