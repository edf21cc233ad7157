"""Describe the earthquake, the IMTs and the site conditions, in the current language."""

from __future__ import annotations

from collections.abc import Iterable

from ...calculators import columns as col
from ...cartography import color_scales
from ...cartography.basemap import find_nearest_town, find_prominent_town
from ...i18n import N_, get_current_language, tr
from ...imt import JMA, MMI, PGA, PGV, IntensityMeasureType
from ...messages import Message, Text, translate
from ...plots import number_format
from ...rupture.description import translate_title
from ...site_conditions.parameters import BASIN_DEPTHS
from ...site_conditions.providers.datasets import DEPTH_DATASETS, VS30_DATASETS, format_credit
from ...site_conditions.puget_basins import BUILT_IN_BASINS_USED
from ...site_conditions.resolver import NO_BASIN_DEPTH_WARNING, SiteConditions
from ..data.basins import MIN_BASIN_Z2P5_KM
from ..data.scenario_data import ScenarioData, compute_scenario_centre
from ..data.site_results import RankedSite
from ..options import LIKELY_RANGE_PERCENTILES

_IMT_NAMES = {
    PGA: N_("Peak acceleration"),
    PGV: N_("Peak velocity"),
    MMI: N_("Intensity (MMI)"),
    JMA: N_("JMA intensity"),
}
_IMT_DEFINITIONS = {
    PGA: N_("PGA is the peak acceleration of the ground. From about 0.2 g (200 gal), weak buildings are damaged."),
    PGV: N_("PGV is the peak speed of the ground, which goes with damage to pipes and to houses."),
    MMI: N_("MMI is the Modified Mercalli intensity. At VI plaster falls, and at VIII ordinary buildings are damaged."),
    JMA: N_("JMA is Japan's seismic intensity. At 5+ furniture falls, and at 6- it is hard to stand."),
}
_SA_DEFINITION = N_("SA is the acceleration of a building that sways with this period: about 0.1 s for each storey.")
_VS30_DEFINITION = Message(
    "Soft ground shakes harder. Its stiffness is given as Vs30: about 760 m/s on rock, and 200 on soft soil."
)
ALL_IMT_DEFINITIONS = (*_IMT_DEFINITIONS.values(), _SA_DEFINITION)
_TECTONIC_TYPE_DESCRIPTIONS = {
    "interface": Message("on the boundary between two plates"),
    "slab": Message("inside the sinking plate"),
    "crustal": Message("in the shallow crust"),
}


def join_sentences(sentences: Iterable[Text | None]) -> str:
    """Translate and join the non-empty `sentences`, with spaces except in Japanese."""
    separator = "" if get_current_language() == "ja" else " "
    return separator.join(translate(sentence) for sentence in sentences if sentence)


def strip_option_markup(message: Text) -> str:
    """Translate `message`, and remove the backticks around its option names."""
    return translate(message).replace("`", "")


def get_imt_definition(imt: IntensityMeasureType) -> str:
    """Return a sentence that defines `imt`."""
    return tr(_IMT_DEFINITIONS.get(imt, _SA_DEFINITION))


def format_imt_name(imt: IntensityMeasureType) -> str:
    """Return the name of `imt` for a legend."""
    if imt in _IMT_NAMES:
        return tr(_IMT_NAMES[imt])
    return Message("Acceleration at {period:g} s", period=imt.period).translate()


def format_class_name(imt: IntensityMeasureType, colour_class: color_scales.ColourClass) -> Message:
    """Return the name of `colour_class` of `imt`, for use in a sentence."""
    if imt == JMA:
        return Message("JMA intensity {step}", step=colour_class.label)
    if imt == MMI:
        numeral, _, name = colour_class.label.partition(" ")
        return Message("intensity {numeral} ({name})", numeral=numeral, name=name)
    return Message("{measure} {step}", measure=imt, step=colour_class.label)


def get_rupture_title(scenario: ScenarioData) -> str:
    """Return the name of `scenario`'s rupture for a heading. A sample rupture has a translated title."""
    return translate_title(scenario.rupture)


def format_percentile_label(percent: float) -> Message:
    """Return the label of the percentile `percent` for a title."""
    if percent > 50:
        return Message("severe case, percentile {percent:g}", percent=percent)
    return Message("percentile {percent:g}", percent=percent)


def format_title(scenario: ScenarioData) -> str:
    """Return the user's title of `scenario` or one that names the earthquake, with any mapped percentile."""
    if scenario.title:
        name = scenario.title
    elif scenario.damage and not scenario.damage.model.has_single_output:
        name = Message("Expected damage: {earthquake}", earthquake=get_rupture_title(scenario)).translate()
    elif scenario.calculator.conditioning:
        name = Message("Estimated shaking: {earthquake}", earthquake=get_rupture_title(scenario)).translate()
    else:
        name = Message("Expected shaking: {earthquake}", earthquake=get_rupture_title(scenario)).translate()
    if scenario.sites.percentile is None:
        return name
    percentile_label = format_percentile_label(scenario.sites.percentile)
    if scenario.damage:
        percentile_label = Message("damage: mean; shaking: percentile {percent:g}", percent=scenario.sites.percentile)
    if percentile_label.translate() in name:
        return name
    return Message("{title} ({case})", title=name, case=percentile_label).translate()


def format_subtitle(scenario: ScenarioData) -> str:
    """Return the rupture's name if the title is custom, the nearest town if the sites are local, and the date."""
    date = scenario.date
    parts = [Message("Made on {date}", date=date.isoformat()).translate()]
    town = (
        find_prominent_town(*compute_scenario_centre(scenario.sites))
        if scenario.sites.count and scenario.is_local
        else ""
    )
    if town:
        parts.insert(0, Message("Sites near {town}", town=town).translate())
    if scenario.title:
        parts.insert(0, get_rupture_title(scenario))
    return "  ·  ".join(parts)


def describe_rupture(scenario: ScenarioData) -> str:
    """Describe the magnitude, tectonic type, depth and dimensions of `scenario`'s rupture."""
    rupture, in_miles = scenario.rupture, scenario.page_layout.in_miles
    sentences = [
        Message(
            "The earthquake has a magnitude of {magnitude:.1f}, and lies {where}.",
            magnitude=rupture.magnitude,
            where=_TECTONIC_TYPE_DESCRIPTIONS[rupture.tectonic_type],
        )
    ]
    if rupture.hypocentre:
        sentences.append(
            Message(
                "It starts {depth} deep.",
                depth=number_format.format_distance_with_unit(rupture.effective_hypocentre[2], in_miles),
            )
        )
    else:
        sentences.append(Message("Where it starts is not known, so the map's star marks the middle of the fault."))
    if rupture.surface_summary:
        length, width = (
            number_format.format_distance_with_unit(km, in_miles)
            for km in (rupture.surface_summary.length, rupture.surface_summary.width)
        )
        sentences.append(
            Message("The fault that breaks is {length} long and {width} wide.", length=length, width=width)
        )
    return join_sentences(sentences)


def get_likely_range(imt: IntensityMeasureType, site: RankedSite) -> tuple[float, float]:
    """Return the 16th and 84th percentiles of `imt` at `site`."""
    low, high = (site.get_float(col.make_percentile_column(imt, percent)) for percent in LIKELY_RANGE_PERCENTILES)
    return low, high


def format_weight_suffix(scenario: ScenarioData, total: str) -> Text:
    """Return the weight column's name and `total`, to follow a site count; empty without a weight column."""
    if scenario.sites.weight_column is None:
        return ""
    return Message(" ({column}: {weight})", column=scenario.sites.weight_column, weight=total)


def describe_tie(scenario: ScenarioData) -> Message | None:
    """Return a sentence if more sites share the top rounded score than the map numbers, or else None."""
    scores = [site.score for site in scenario.sites.listed_sites if site.has_result]
    if scenario.damage:
        formatted_scores = [number_format.format_probability(value) for value in scores]
    else:
        formatted_scores = [number_format.format_ground_motion(scenario.sites.imt, value) for value in scores]
    tied_count = formatted_scores.count(formatted_scores[0])
    if tied_count <= len(scenario.sites.numbered_sites):
        return None
    return Message(
        "The list starts with {name}, but the first {count:,} have nearly the same result, so their order means "
        "little.",
        name=scenario.sites.numbered_sites[0].name,
        count=tied_count,
    )


def list_top_site_towns(scenario: ScenarioData) -> list[str]:
    """Return the towns nearest the numbered sites; empty if any has no nearby town or the sites are local."""
    if scenario.is_local or len(scenario.sites.numbered_sites) == 1:
        return []
    towns = list(dict.fromkeys(find_nearest_town(site.lon, site.lat) for site in scenario.sites.numbered_sites))
    return towns if all(towns) else []


def _describe_deep_basins(scenario: ScenarioData) -> Message | None:
    depth = number_format.format_distance_with_unit(MIN_BASIN_Z2P5_KM, scenario.page_layout.in_miles)
    if scenario.basins.lines:
        return Message(
            "The green line outlines deep basins (over {depth} down to hard rock), which shake tall buildings and "
            "long bridges harder.",
            depth=depth,
        )
    if scenario.basins.covers_extent:
        return Message(
            "The whole map lies in a deep basin (over {depth} down to hard rock), which shakes tall buildings and "
            "long bridges harder.",
            depth=depth,
        )
    return None


def _describe_basin_coverage(scenario: ScenarioData) -> Message | None:
    """Return a sentence on where basins are not modelled, unless a warning already covers it."""
    conditions = scenario.calculator.site_conditions or SiteConditions()
    depth_sources = [term for name, term in conditions.parameter_sources.items() if name in BASIN_DEPTHS]
    if any(source.column for source in depth_sources):
        return Message("The sites' own basin depths count at the sites, but not on the map between them.")
    if NO_BASIN_DEPTH_WARNING in scenario.messages or scenario.basins.covers_extent or conditions.has_user_depths:
        return None
    if scenario.basins.lines:
        return Message("Where no depth is published, no basin is outlined or counted.")
    if any(message in scenario.messages for message in (BUILT_IN_BASINS_USED, *map(format_credit, DEPTH_DATASETS))):
        return None
    return Message("Deep basins, which shake tall buildings and long bridges harder, are not counted.")


def describe_site_conditions(scenario: ScenarioData, define_vs30: bool = True) -> str:
    """Describe the Vs30 and basin sources of the sites and the map. `define_vs30` prepends a definition."""
    sentences: list[Message | None] = [_VS30_DEFINITION] if define_vs30 else []
    site_conditions = scenario.calculator.site_conditions or SiteConditions()
    map_conditions = scenario.map_calculator.site_conditions or SiteConditions()
    site_sources = site_conditions.describe_vs30_sources(brief=True)
    map_sources = map_conditions.describe_vs30_sources(brief=True)
    if not scenario.sites.count:
        sentences.append(Message("Vs30 on the map: {sources}.", sources=map_sources))
    elif site_sources == map_sources:
        sentences.append(Message("Vs30 at the sites and on the map: {sources}.", sources=map_sources))
    else:
        sentences.append(Message("Vs30 at the sites: {sources}.", sources=site_sources))
        sentences.append(Message("Vs30 on the map: {sources}.", sources=map_sources))
    if not (map_conditions.constant_vs30 or map_conditions.default_vs30):
        sentences.append(Message("Any grey land has no Vs30, and so no result."))
    sentences += [_describe_deep_basins(scenario), _describe_basin_coverage(scenario)]
    return join_sentences(sentences)


def format_site_condition_credits(scenario: ScenarioData) -> str:
    """Return the edition and credit of each published data source that `scenario` used."""
    all_credits = [format_credit(source) for source in (*VS30_DATASETS, *DEPTH_DATASETS)]
    return join_sentences(sentence for sentence in all_credits if sentence in scenario.messages)
