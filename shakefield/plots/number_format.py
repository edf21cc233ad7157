"""Format counts, intensities, probabilities and distances for reports."""

from __future__ import annotations

import math
from functools import cache

from ..cartography import color_scales
from ..cartography.page_layout import KM_PER_MILE
from ..i18n import tr
from ..imt import JMA, MMI, IntensityMeasureType
from ..messages import Message

_INTENSITY_LIMITS = {JMA: (0.0, math.inf), MMI: (1.0, 10.0)}


def format_amount(value: float) -> str:
    """Format a count or a sum, such as 33,190 or 2.5. NaN gives an empty string."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 or value == round(value) else f"{value:.1f}"


def format_simulated_count(value: float) -> str:
    """Format a simulated count. `value` can be fractional if only a sample of the sites was simulated."""
    return format_amount(round(value) if value >= 10 else value)


def format_expected_count(value: float) -> str:
    """Format an expected count, such as 62, 2.5 or < 0.1."""
    if value < 0.05:
        return "< 0.1"
    return f"{value:.1f}" if value < 9.95 else f"{value:,.0f}"


def _format_two_significant_digits(value: float) -> str:
    if value >= 9.95:
        return f"{value:,.0f}"
    if value < 0.001:
        return "< 0.001"
    return f"{value:.{1 - math.floor(math.log10(float(f'{value:.2g}')))}f}"


@cache
def _get_class_lower_bounds(imt: IntensityMeasureType) -> tuple[float, ...]:
    """Return the lower bound of each colour class of `imt`. Cached, since each table cell needs them."""
    return tuple(colour_class.low for colour_class in color_scales.build_colour_classes(imt))


def _format_intensity(imt: IntensityMeasureType, value: float) -> str:
    """Format `value` to one decimal, clipped to the scale of `imt` and never rounded up into the next class."""
    minimum, maximum = _INTENSITY_LIMITS[imt]
    rounded = min(max(round(value, 1), minimum), maximum)
    if any(value < lower_bound <= rounded for lower_bound in _get_class_lower_bounds(imt)):
        rounded -= 0.1
    return f"{rounded + 0.0:.1f}"  # adding 0 turns -0 into 0


def format_ground_motion(imt: IntensityMeasureType, value: float) -> str:
    """Format `value` of `imt`, without the unit. NaN gives an empty string."""
    if math.isnan(value):
        return ""
    return _format_two_significant_digits(value) if imt.is_lognormal else _format_intensity(imt, value)


def format_ground_motion_range(imt: IntensityMeasureType, low: float, high: float) -> str:
    """Format the range from `low` to `high` of `imt`, without the unit."""
    if math.isnan(low):
        return ""
    return Message(
        "{low} – {high}", low=format_ground_motion(imt, low), high=format_ground_motion(imt, high)
    ).translate()


def format_probability(value: float) -> str:
    """Format the probability `value` as a percentage, with "< 1%" and "> 99%" in place of 0% and 100%."""
    if math.isnan(value):
        return ""
    if value < 0.005:
        return tr("< 1%")
    return tr("> 99%") if value > 0.995 else f"{value:.0%}"


def format_distance(distance_km: float, in_miles: bool) -> str:
    """Format `distance_km` in km, or in miles if `in_miles` is true, without the unit."""
    value = distance_km / KM_PER_MILE if in_miles else distance_km
    if math.isnan(value):
        return ""
    return f"{value:.1f}" if value < 9.95 else f"{value:,.0f}"


def format_distance_with_unit(distance_km: float, in_miles: bool) -> Message:
    """Format `distance_km` with its unit: km, or miles if `in_miles` is true."""
    if in_miles:
        return Message("{distance} miles", distance=format_distance(distance_km, in_miles))
    return Message("{distance} km", distance=format_distance(distance_km, in_miles))
