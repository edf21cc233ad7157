"""Describe a scenario's uncertainty, the hazards that it excludes, and the warnings of its run."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from ... import quality_flags
from ...calculators import columns as col
from ...calculators.site_requirements import ignores_basin_depth
from ...cartography.extent import is_within_map_range
from ...i18n import tr
from ...messages import Message, MessageCategory, Text, format_count, format_list
from ...rupture.samples import get_sample_note
from ..data.map_conditions import compute_point_value
from ..data.scenario_data import ScenarioData
from ..data.site_results import RankedSite
from .descriptions import join_sentences, strip_option_markup

_STIFF_VS30 = 400.0
_MIN_TSUNAMI_MAGNITUDE = 7.5
_NO_BASIN_EFFECT = Message(
    "A deep basin does not raise these measures. As in USGS's model, it counts only at long periods, such as SA(1.0)."
)


def _compute_typical_sigma(scenario: ScenarioData) -> float:
    """Return the median sigma of the numbered sites or, without any, the sigma at the epicentre on stiff soil."""
    column = col.make_sigma_column(scenario.sites.imt)
    if scenario.sites.numbered_sites:
        return float(np.median([site.get_float(column) for site in scenario.sites.numbered_sites]))
    return compute_point_value(scenario.map_calculator, _STIFF_VS30, scenario.representative_location, column)


def describe_uncertainty(scenario: ScenarioData) -> str:
    """Describe the statistic that `scenario` maps, and the variability around the median."""
    sigma, percent = _compute_typical_sigma(scenario), scenario.sites.percentile
    if percent is None:
        statistic = Message(
            "Each value of shaking is a median: the real shaking is as likely to be stronger as weaker."
        )
    else:
        statistic = Message(
            "Each value of shaking has a {chance:g}% chance of being exceeded. Not every site would "
            "reach it in the same earthquake.",
            chance=100 - percent,
        )
    if scenario.sites.imt.is_lognormal:
        variability = Message(
            "At two sites in three it would lie within a factor of {factor:.1f} of the median.", factor=math.exp(sigma)
        )
    else:
        variability = Message(
            "At two sites in three it would lie within {sigma:.1f} of the median intensity.", sigma=sigma
        )
    return join_sentences([statistic, variability, describe_estimate_type(scenario)])


def describe_estimate_type(scenario: ScenarioData) -> Message:
    """State whether `scenario` is conditioned on observations or is an assumed earthquake."""
    if scenario.calculator.conditioning:
        return Message(
            "These are estimates that were corrected with the earthquake's recordings, and not measurements."
        )
    return Message(
        "These are estimates for one assumed earthquake. They are neither a forecast nor code design values."
    )


def _describe_scope(scenario: ScenarioData) -> Message:
    if scenario.damage is None:
        return Message(
            "Only the strength of the shaking is estimated. Tsunami, liquefaction (wet ground losing its strength), "
            "landslides, and how long the shaking lasts are not counted."
        )
    if scenario.damage.model.has_single_output:
        return Message(
            "Only the shaking and the chance of liquefaction (wet ground losing its strength) are estimated. Tsunami, "
            "landslides, and damage to structures are not counted."
        )
    return Message(
        "Only damage from the strength of the shaking is estimated. Tsunami, liquefaction (wet ground losing its "
        "strength), landslides, how long the shaking lasts, and unrecorded retrofits are not counted."
    )


def describe_excluded_hazards(scenario: ScenarioData) -> str:
    """Describe the hazards that `scenario` does not model."""
    sentences = [_describe_scope(scenario)]
    if scenario.rupture.tectonic_type == "interface" and scenario.rupture.magnitude >= _MIN_TSUNAMI_MAGNITUDE:
        sentences.append(
            Message(
                "An earthquake like this can shake for minutes and raise a tsunami, which on low coasts may be the "
                "greater danger: see the official tsunami maps."
            )
        )
    return join_sentences(sentences)


def describe_official_comparison(scenario: ScenarioData) -> str:
    """Describe how a sample rupture's map compares with its agency's; empty for any other rupture."""
    note = get_sample_note(scenario.rupture)
    return note.translate() if note else ""


def list_weight_warnings(scenario: ScenarioData) -> list[Message]:
    """Return messages on repeated and missing values in `scenario`'s weight column."""
    sites = scenario.sites
    messages: list[Message] = []
    if sites.weight_column is None:
        return messages
    if sites.facility_weights and (split := sites.facility_weights.describe_split()):
        messages.append(split)
    blank_count = int(np.isnan(sites.arrays.weight).sum())
    if blank_count:
        messages.append(
            Message(
                "{column} is blank at {sites}, and so is not in the sums there.",
                column=sites.weight_column,
                sites=format_count(blank_count, "site"),
            )
        )
    return messages


def _list_percentile_warnings(scenario: ScenarioData) -> list[Message]:
    if scenario.damage is None or scenario.sites.percentile is None:
        return []
    return [Message("The percentile is that of the shaking shown. Damage counts every outcome, weak and strong.")]


def _list_top_site_warnings(scenario: ScenarioData) -> list[Message]:
    """Return the substituted or uncertain classes among the numbered sites, which may affect their rank."""
    messages = []
    for flag in scenario.damage.model.assumption_flags if scenario.damage else ():
        ranks = [rank for rank, site in enumerate(scenario.sites.numbered_sites, 1) if flag in site.flags]
        if ranks:
            messages.append(Message("No. {numbers}: {doubt}.", numbers=format_list(ranks), doubt=flag))
    return messages


def _list_location_warnings(scenario: ScenarioData) -> list[Message]:
    sites = scenario.sites
    messages = []
    if sites.has_sampled_sites:
        messages.append(Message("A line or an area is ranked and counted whole, by its most strongly shaken point."))
    if sites.out_of_range_count:
        messages.append(
            Message(
                "At {count:,} of the {sites}, the distance or the ground is beyond the recordings behind some of the "
                "equations, so the estimate is less sure.",
                count=sites.out_of_range_count,
                sites=format_count(sites.count, "site"),
            )
        )
    off_map_count = int(
        (~is_within_map_range(scenario.rupture, sites.located_arrays.lon, sites.located_arrays.lat)).sum()
    )
    if off_map_count:
        messages.append(
            Message("Too far from the earthquake to be on the map: {sites}.", sites=format_count(off_map_count, "site"))
        )
    return messages


def list_limitations(scenario: ScenarioData) -> list[str]:
    """Return the user's notes and the warnings for the body of `scenario`'s report, without duplicates."""
    run_warnings = [message for message in scenario.messages if message.category is MessageCategory.REPORT_WARNING]
    if (scenario.basins.lines or scenario.basins.covers_extent) and ignores_basin_depth(scenario.calculator.evaluator):
        run_warnings.append(_NO_BASIN_EFFECT)
    leading_warnings = [
        *_list_percentile_warnings(scenario),
        *list_weight_warnings(scenario),
        *_list_top_site_warnings(scenario),
    ]
    all_texts: list[Text] = [*scenario.user_notes, *leading_warnings, *run_warnings, *_list_location_warnings(scenario)]
    return list(dict.fromkeys(map(strip_option_markup, all_texts)))


def list_technical_notes(scenario: ScenarioData) -> list[str]:
    """Return the analyst's warnings and then the info messages of `scenario`, for the appendix."""
    messages = []
    for category in (MessageCategory.WARNING, MessageCategory.INFO):
        messages += [strip_option_markup(message) for message in scenario.messages if message.category is category]
    return list(dict.fromkeys(messages))


@cache
def _is_footnote_flag(flag: Message) -> bool:
    """Return True if `flag` is shown beside its site.

    Flags that only record the user's choice are omitted, as are those that the site conditions paragraph covers.
    """
    return flag == quality_flags.COMMON_FLAGS[quality_flags.DEFAULT_VS30] or flag not in (
        *quality_flags.INFORMATIONAL_FLAGS,
        quality_flags.NO_BASIN_DEPTH,
    )


def list_site_footnotes(site: RankedSite) -> list[str]:
    """Return the translated footnotes for the flags of `site`."""
    notes = []
    for flag in site.flags:
        if quality_flags.is_out_of_range_flag(flag):
            notes.append(tr("less sure: beyond the data"))
        elif _is_footnote_flag(flag):
            notes.append(flag.translate())
    return notes
