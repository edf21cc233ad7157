"""The summary that opens the page: the intensity at the sites, the top-ranked site, and the uncertainty."""

from __future__ import annotations

import numpy as np

from ...calculators import columns as col
from ...cartography import color_scales
from ...messages import Message, Text, format_count, format_list
from ...plots import number_format
from ..data.scenario_data import ScenarioData
from ..data.site_results import ClassCount, RankedSite
from . import damage_descriptions
from .descriptions import (
    describe_rupture,
    describe_tie,
    format_class_name,
    format_weight_suffix,
    get_imt_definition,
    get_likely_range,
    list_top_site_towns,
)


def _format_class_weight(scenario: ScenarioData, count: ClassCount) -> Text:
    return format_weight_suffix(scenario, number_format.format_amount(count.weight))


def describe_class_counts(scenario: ScenarioData) -> Message:
    """Describe the highest and the most frequent intensity class among `scenario`'s sites."""
    counts = {count.colour_class: count for count in scenario.sites.count_by_class() if count.colour_class}
    imt = scenario.sites.imt
    colour_classes = list(counts)
    modal_class = max(colour_classes, key=lambda colour_class: counts[colour_class].site_count)
    highest_count, modal_count = counts[colour_classes[0]], counts[modal_class]
    site_count_text = format_count(sum(count.site_count for count in counts.values()), "site")
    highest_name = format_class_name(imt, colour_classes[0])
    if len(counts) == 1 and highest_count.site_count == 1:
        return Message("The site can expect {step}.", step=highest_name)
    if len(counts) == 1:
        return Message(
            "All {sites}{weight} can expect {step}.",
            sites=site_count_text,
            weight=_format_class_weight(scenario, highest_count),
            step=highest_name,
        )
    if modal_count is highest_count:
        return Message(
            "Of {sites}, {count:,}{weight} can expect {step}, and the rest less, down to {weakest}.",
            sites=site_count_text,
            count=highest_count.site_count,
            weight=_format_class_weight(scenario, highest_count),
            step=highest_name,
            weakest=format_class_name(imt, colour_classes[-1]),
        )
    return Message(
        "Of {sites}, {count:,}{weight} can expect {step}; the largest group, {most:,}{its_weight}, can expect {usual}.",
        sites=site_count_text,
        count=highest_count.site_count,
        weight=_format_class_weight(scenario, highest_count),
        step=highest_name,
        most=modal_count.site_count,
        its_weight=_format_class_weight(scenario, modal_count),
        usual=format_class_name(imt, modal_class),
    )


def _describe_top_sites(scenario: ScenarioData) -> Message:
    top_sites = scenario.sites.numbered_sites
    distance = _format_rupture_distance(scenario, top_sites[0])
    if len(top_sites) == 1:
        return Message("It lies {distance} from the fault.", distance=distance)
    towns = list_top_site_towns(scenario)
    if not towns:
        return Message(
            "The hardest shaken is {name}, {distance} from the fault, and the map numbers the worst {count}.",
            name=top_sites[0].name,
            distance=distance,
            count=len(top_sites),
        )
    return Message(
        "The hardest shaken is {name}, and the worst {count} lie around {towns}.",
        name=top_sites[0].name,
        count=len(top_sites),
        towns=format_list(towns, 4),
    )


def _format_rupture_distance(scenario: ScenarioData, site: RankedSite) -> Message:
    return number_format.format_distance_with_unit(site.get_float(col.RRUP), scenario.page_layout.in_miles)


def _describe_top_site_range(scenario: ScenarioData) -> Message:
    imt = scenario.sites.imt
    top_site = scenario.sites.numbered_sites[0]
    bounds = get_likely_range(imt, top_site)
    low, high = (number_format.format_ground_motion(imt, value) for value in bounds)
    if imt.unit:
        high += f" {imt.unit}"
    else:
        low_class, high_class = (color_scales.format_intensity_class(imt, value) for value in bounds)
        high += Message(" (from {weakest} to {strongest})", weakest=low_class, strongest=high_class).translate()
    if scenario.sites.percentile is None:
        return Message(
            "These are estimates: at the worst site, the real value has two chances in three of lying between "
            "{low} and {high}.",
            low=low,
            high=high,
        )
    return Message(
        "At the worst site the middle estimate is {median}, and the real value has two chances in three of lying "
        "between {low} and {high}.",
        median=f"{number_format.format_ground_motion(imt, top_site.get_float(col.make_median_column(imt)))} "
        f"{imt.unit}".strip(),
        low=low,
        high=high,
    )


def build_summary(scenario: ScenarioData) -> list[str]:
    """Return the sentences that open the page of `scenario`."""
    if not scenario.sites.numbered_sites:
        return [describe_rupture(scenario), get_imt_definition(scenario.sites.imt)]
    if scenario.damage:
        sentences = damage_descriptions.build_damage_summary(scenario, scenario.damage)
    else:
        sentences = [
            describe_class_counts(scenario),
            describe_tie(scenario) or _describe_top_sites(scenario),
            _describe_top_site_range(scenario),
        ]
    missing_count = int(np.isnan(scenario.sites.arrays.ranking_value).sum())
    if missing_count:
        sentences.append(Message("This leaves out {sites} with no result.", sites=format_count(missing_count, "site")))
    return [sentence.translate() for sentence in sentences]
