"""Describe a scenario's damage, in the current language."""

from __future__ import annotations

from ...calculators.damage_results.columns import format_state_or_worse
from ...damage.base import HAZUS_STATES
from ...messages import SEMICOLON, Message, Text, format_list, join_messages
from ...plots import number_format
from ..data.damage_summary import CountEstimate, DamageSummary
from ..data.scenario_data import ScenarioData
from . import descriptions


def format_ranking_state(damage: DamageSummary) -> Message:
    """Return the damage state that ranks the sites, such as "extensive damage or worse"."""
    return format_state_or_worse(damage.model, damage.model.serious_state_index)


def format_count_range(estimate: CountEstimate) -> str:
    """Format the range of `estimate` for a table."""
    return Message(
        "{low} – {high}",
        low=number_format.format_simulated_count(estimate.low),
        high=number_format.format_simulated_count(estimate.high),
    ).translate()


def _describe_expected_count(scenario: ScenarioData, damage: DamageSummary) -> Message:
    estimate = damage.site_totals.at_or_above[damage.model.serious_state_index]
    weight: Text = ""
    if damage.weight_totals:
        expected = number_format.format_expected_count(
            damage.weight_totals.at_or_above[damage.model.serious_state_index].expected
        )
        weight = descriptions.format_weight_suffix(scenario, expected)
    return Message(
        "Of {sites}, the expected number with {damage} is {expected}{weight}, with nine chances in ten of a number "
        "from {low} to {high}.",
        sites=damage.totals.format_structure_count(),
        damage=format_ranking_state(damage),
        expected=number_format.format_expected_count(estimate.expected),
        weight=weight,
        low=number_format.format_simulated_count(estimate.low),
        high=number_format.format_simulated_count(estimate.high),
    )


def _describe_top_sites(scenario: ScenarioData) -> Message:
    top_sites = scenario.sites.numbered_sites
    probability = number_format.format_probability(top_sites[0].score)
    towns = descriptions.list_top_site_towns(scenario)
    if not towns:
        return Message(
            "The highest chance, {chance}, is at {name}, No. 1 on the map.", name=top_sites[0].name, chance=probability
        )
    return Message(
        "The highest chance, {chance}, is at {name}, and the worst {count} lie around {towns}.",
        name=top_sites[0].name,
        chance=probability,
        count=len(top_sites),
        towns=format_list(towns, 4),
    )


def build_damage_summary(scenario: ScenarioData, damage: DamageSummary) -> list[Message]:
    """Return the opening sentences: the expected count of `damage`, the top-ranked sites, and a disclaimer."""
    disclaimer = Message("These are averages for screening, which assess no single site.")
    return [
        _describe_expected_count(scenario, damage),
        descriptions.describe_tie(scenario) or _describe_top_sites(scenario),
        disclaimer,
    ]


def describe_unassessed_sites(scenario: ScenarioData, damage: DamageSummary) -> Text:
    """Return a sentence on the rows that the totals of `damage` exclude; empty if there are none."""
    count = scenario.sites.count - damage.assessed_count
    if not count:
        return ""
    return Message(
        "Without a damage result, and so not in these numbers: {some}.", some=damage.classifier.format_row_count(count)
    )


def describe_state_counts(damage: DamageSummary) -> str:
    """Return the expected count and range of each state of `damage` as one sentence, for the printed page."""
    parts = []
    for state, estimate in zip(damage.model.states, damage.site_totals.in_state[1:], strict=False):
        expected = number_format.format_expected_count(estimate.expected)
        count_range_text = format_count_range(estimate).replace(" ", "")  # prevents a line break inside the range
        parts.append(Message("{state} {count} ({range})", state=state.label, count=expected, range=count_range_text))
    return Message(
        "Expected numbers and their likely ranges: {states}.", states=join_messages(parts, SEMICOLON)
    ).translate()


def explain_ranges(damage: DamageSummary) -> Message:
    """Explain how the ranges of `damage` were simulated, and why they are wide."""
    return Message(
        "An expected number is the sum of the sites' chances. A likely range holds nine in ten of {count:,} simulated "
        "outcomes of the earthquake. It is wide because neighbours shake alike, and is still too narrow, since it "
        "takes each structure's strength to be independent. Numbers are rounded, and so may not add up.",
        count=damage.realisation_count,
    )


def get_state_definitions(damage: DamageSummary) -> Text:
    """Return the definitions of Hazus's two highest states; empty if `damage` has other states."""
    if damage.model.states != HAZUS_STATES:
        return ""
    return Message(
        "Extensive damage means that the structure is badly weakened, and likely to be closed until it is repaired. "
        "Complete damage is likely to be beyond repair."
    )


def explain_ranges_briefly() -> Message:
    """Return the printed page's short form of `explain_ranges`."""
    return Message("The ranges count only the scatter of shaking and strength, so the real doubt is wider.")


def describe_method(damage: DamageSummary) -> list[str]:
    """Describe the fragility curves of `damage`, and the rules that assigned them."""
    return [
        descriptions.strip_option_markup(rule) for rule in damage.model.describe_method(damage.classifier.inventory)
    ]


def list_model_limitations(damage: DamageSummary) -> list[str]:
    """Return the limitations of the model of `damage`, which every report must show."""
    return [descriptions.strip_option_markup(limitation) for limitation in damage.classifier.describe_limitations()]
