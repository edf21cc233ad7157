"""Select the site conditions of a scenario's map, and describe the assumption of a uniform Vs30."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...calculators import columns as col
from ...calculators.ground_motion import GroundMotionCalculator
from ...calculators.site_requirements import ignores_basin_depth
from ...cartography import color_scales
from ...diagnostics import capture_messages, log_info
from ...errors import InputError
from ...geodesy import Locations
from ...messages import Message, Text, join_messages
from ...site_conditions.resolver import SiteConditions
from .site_results import SiteResults

_SOFT_VS30 = 200.0
_VERY_SOFT_VS30 = 150.0


def _select_map_conditions(sites: SiteResults) -> SiteConditions:
    """Return the site conditions between `sites`. With no other Vs30 source, use the sites' median Vs30."""
    site_conditions = (sites.calculator.site_conditions or SiteConditions()).drop_columns()
    if site_conditions.is_mapped:
        return site_conditions
    if site_conditions.has_vs30:
        return replace(
            site_conditions,
            constant_vs30=site_conditions.constant_vs30 or site_conditions.default_vs30,
            default_vs30=None,
        )
    site_vs30 = sites.arrays.vs30[np.isfinite(sites.arrays.mapped_value)]
    if not len(site_vs30):
        raise InputError("There are no sites to take a Vs30 for the map from. Give `vs30_default`.")
    median_vs30 = float(np.round(np.median(site_vs30)))
    log_info(
        "Between the sites the map takes their median Vs30, {vs30:g} m/s. `vs30_default` sets another.",
        vs30=median_vs30,
    )
    return replace(site_conditions, constant_vs30=median_vs30)


def build_map_calculator(sites: SiteResults) -> GroundMotionCalculator:
    """Copy the calculator of `sites`, with the map's site conditions and only the requested percentiles."""
    conditions = _select_map_conditions(sites)
    if ignores_basin_depth(replace(sites.calculator.evaluator, imts=[sites.imt])):
        conditions = replace(conditions, downloads_depths=False, warns_of_missing_depths=False)
    conditioning = sites.calculator.conditioning.fit_for_map() if sites.calculator.conditioning else None
    if conditioning:
        conditions = conditions.drop_row_depths(conditioning.dropped_depths)
    calculator = sites.calculator.copy_with_site_conditions(
        site_conditions=conditions, percentiles=sites.requested_percentiles
    )
    calculator.conditioning = conditioning
    return calculator


def append_uniform_vs30(label: Text, calculator: GroundMotionCalculator) -> Message:
    """Return a map's `label`, followed by the Vs30 of `calculator` if that is uniform."""
    vs30 = calculator.site_conditions.uniform_vs30 if calculator.site_conditions else None
    return Message("{label}, on Vs30 {vs30:g} m/s", label=label, vs30=vs30) if vs30 else join_messages([label])


def compute_point_value(
    calculator: GroundMotionCalculator, vs30: float, location: tuple[float, float], column: col.Column
) -> float:
    """Compute `column` at `location` (longitude, latitude) for `vs30` in m/s."""
    site_conditions = replace(calculator.site_conditions or SiteConditions(), constant_vs30=vs30)
    with capture_messages():
        result = calculator.copy_with_site_conditions(site_conditions=site_conditions).evaluate_sites(
            Locations(*np.array(location)[:, None]), lambda _: None
        )
    return float(np.asarray(result.values[column.name])[0])


def _describe_soft_site_effect(
    map_calculator: GroundMotionCalculator, assumed_vs30: float, location: tuple[float, float], include_class: bool
) -> Message | None:
    soft_vs30 = _SOFT_VS30 if assumed_vs30 > 1.2 * _SOFT_VS30 else _VERY_SOFT_VS30
    imt = map_calculator.imts[0]
    assumed_median, soft_median = (
        compute_point_value(map_calculator, vs30, location, col.make_median_column(imt))
        for vs30 in (assumed_vs30, soft_vs30)
    )
    if assumed_vs30 <= soft_vs30 or not np.isfinite(assumed_median + soft_median):
        return None
    if imt.is_lognormal and soft_median >= 1.05 * assumed_median:
        percent = 5 * round(20 * (soft_median / assumed_median - 1))
        return Message(
            "Soft ground ({vs30:g} m/s) would shake about {percent}% harder.", vs30=soft_vs30, percent=percent
        )
    if not imt.is_lognormal and soft_median >= assumed_median + 0.05:
        increase = Message(
            "On soft ground ({vs30:g} m/s) the intensity would be about {more:.1f} higher.",
            vs30=soft_vs30,
            more=soft_median - assumed_median,
        )
        class_sentence = Message("That is about {step}.", step=color_scales.format_intensity_class(imt, soft_median))
        return join_messages([increase, class_sentence]) if include_class else increase
    return Message(
        "Soft ground ({vs30:g} m/s) would be no higher in this measure, but may do more damage.", vs30=soft_vs30
    )


def describe_uniform_vs30(
    sites: SiteResults, map_calculator: GroundMotionCalculator, location: tuple[float, float], is_local: bool
) -> Message | None:
    """Return the map's warning if `map_calculator` has a constant Vs30, with soft soil's effect at `location`."""
    site_conditions = map_calculator.site_conditions
    if site_conditions is None or not site_conditions.constant_vs30:
        return None
    site_vs30 = sites.arrays.vs30[np.isfinite(sites.arrays.vs30)]
    if (site_vs30 == site_conditions.constant_vs30).all():
        notice = Message(
            "One kind of ground is assumed everywhere (Vs30 {vs30:g} m/s).", vs30=site_conditions.constant_vs30
        )
    else:
        notice = Message(
            "Between the sites, one kind of ground is assumed (Vs30 {vs30:g} m/s).", vs30=site_conditions.constant_vs30
        )
    # `location` then represents all the sites.
    include_class = is_local and sites.count > 0 and sites.percentile is None
    return join_messages(
        [
            notice,
            _describe_soft_site_effect(map_calculator, site_conditions.constant_vs30, location, include_class) or "",
        ]
    )
