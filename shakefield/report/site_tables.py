"""Build the table of site counts by intensity class, and the ranked site tables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain, product
from string import ascii_lowercase

import numpy as np

from ..calculators import columns as col
from ..cartography import color_scales
from ..cartography.basemap import find_nearest_town
from ..i18n import N_, tr
from ..imt import JMA, IntensityMeasureType
from ..messages import Message, Text
from ..plots import number_format
from . import damage_tables
from .cells import Cell, SiteColumn, Table
from .data.scenario_data import ScenarioData
from .data.site_results import RankedSite
from .text import descriptions, limitations

_VALUE_HEADERS = {JMA: N_("JMA value")}


def build_class_table(scenario: ScenarioData) -> Table:
    """Tabulate the number and total weight of `scenario`'s sites in each intensity class."""
    sites = scenario.sites
    header = [descriptions.format_imt_name(sites.imt), tr("Sites"), tr("Share")]
    if sites.weight_column is not None:
        header.append(str(sites.weight_column))
    is_numeric = [False] + [True] * (len(header) - 1)
    has_effects = not sites.imt.is_lognormal
    if has_effects:
        header.append(tr("What happens"))
        is_numeric.append(False)

    rows = []
    for colour_class, count, weight in sites.count_by_class():
        row = [
            Cell(colour_class.label, colour=colour_class.colour)
            if colour_class
            else Cell(tr("No result"), colour=color_scales.NO_RESULT_COLOUR),
            Cell(number_format.format_amount(count)),
            Cell(
                number_format.format_probability(count / sites.count)
                if 0 < count < sites.count
                else f"{count / sites.count:.0%}"
            ),
        ]
        if sites.weight_column is not None:
            row.append(Cell(number_format.format_amount(weight)))
        if has_effects:
            row.append(Cell(colour_class.effects if colour_class else ""))
        rows.append(row)
    return Table(header, is_numeric, rows)


def _format_imt_header(imt: IntensityMeasureType) -> str:
    if imt.unit:
        return f"{imt} ({imt.unit})"
    return tr(_VALUE_HEADERS[imt]) if imt in _VALUE_HEADERS else str(imt)


def _build_ground_motion_column(header: str, imt: IntensityMeasureType, column: col.Column) -> SiteColumn:
    return SiteColumn(
        header,
        lambda site: Cell(number_format.format_ground_motion(imt, site.get_float(column)), site.get_float(column)),
    )


def _build_percentile_column(imt: IntensityMeasureType, percent: float) -> SiteColumn:
    header = Message("{measure}, percentile {percent:g}", measure=_format_imt_header(imt), percent=percent)
    return _build_ground_motion_column(header.translate(), imt, col.make_percentile_column(imt, percent))


def _build_exceedance_column(imt: IntensityMeasureType, level: float) -> SiteColumn:
    classes_by_lower_bound = {
        colour_class.low: colour_class
        for colour_class in color_scales.build_colour_classes(imt)
        if not imt.is_lognormal
    }
    level_text: Text = f"{imt} {level:g} {imt.unit}".strip()
    if level in classes_by_lower_bound and imt == JMA:
        level_text = descriptions.format_class_name(imt, classes_by_lower_bound[level])
    elif level in classes_by_lower_bound:
        level_text = f"{imt} {color_scales.format_intensity_class(imt, level)}"
    column = col.make_exceedance_column(imt, level)
    header = Message("Chance of {level} or more", level=level_text).translate()
    return SiteColumn(
        header, lambda site: Cell(number_format.format_probability(site.get_float(column)), site.get_float(column))
    )


def _build_name_columns(scenario: ScenarioData) -> list[SiteColumn]:
    columns = [SiteColumn(tr("Name"), lambda site: Cell(site.name), False)]
    if not scenario.is_local:
        columns.append(
            SiteColumn(tr("Nearest town"), lambda site: Cell(find_nearest_town(site.lon, site.lat) or "–"), False)
        )
    return columns


def _build_class_column(scenario: ScenarioData) -> SiteColumn:
    sites = scenario.sites
    colour_classes = color_scales.build_colour_classes(sites.imt)

    def format_class_cell(site: RankedSite) -> Cell:
        value = site.get_float(sites.mapped_column)
        if math.isnan(value):
            return Cell(tr("No result"), value, color_scales.NO_RESULT_COLOUR)
        colour_class = colour_classes[color_scales.classify_values(colour_classes, np.array(value))]
        return Cell(colour_class.label, value, colour_class.colour)

    return SiteColumn(tr("JMA intensity") if sites.imt == JMA else tr("Shaking"), format_class_cell, False)


def _build_value_columns(scenario: ScenarioData) -> list[SiteColumn]:
    """Return the columns of the mapped value, its 16-84% range, and the rupture distance."""
    imt = scenario.sites.imt
    in_miles = scenario.page_layout.in_miles

    def format_range_cell(site: RankedSite) -> Cell:
        low, high = descriptions.get_likely_range(imt, site)
        return Cell(number_format.format_ground_motion_range(imt, low, high), high)

    def format_distance_cell(site: RankedSite) -> Cell:
        return Cell(number_format.format_distance(site.get_float(col.RRUP), in_miles), site.get_float(col.RRUP))

    return [
        _build_ground_motion_column(_format_imt_header(imt), imt, scenario.sites.mapped_column),
        SiteColumn(tr("Likely range"), format_range_cell),
        SiteColumn(tr("To fault (mi)") if in_miles else tr("To fault (km)"), format_distance_cell),
    ]


def _build_weight_columns(scenario: ScenarioData) -> list[SiteColumn]:
    if scenario.sites.weight_column is None:
        return []
    return [
        SiteColumn(
            str(scenario.sites.weight_column), lambda site: Cell(number_format.format_amount(site.weight), site.weight)
        )
    ]


def _build_requested_columns(scenario: ScenarioData) -> list[SiteColumn]:
    """Return the columns of the other IMTs, and of the requested percentiles and exceedance probabilities."""
    sites = scenario.sites
    columns = []
    for imt in scenario.calculator.imts:
        if imt != sites.imt or sites.percentile is not None:
            header = _format_imt_header(imt)
            if sites.percentile is not None:
                header = Message("{measure}, median", measure=header).translate()
            columns.append(_build_ground_motion_column(header, imt, col.make_median_column(imt)))
        for percent in sites.requested_percentiles:
            if (imt, percent) != (sites.imt, sites.percentile):
                columns.append(_build_percentile_column(imt, percent))
    return columns + [
        _build_exceedance_column(imt, level) for imt, level in scenario.calculator.extra_outputs.exceedance_levels
    ]


def assign_footnote_markers(scenario: ScenarioData) -> dict[str, str]:
    """Return a letter for each footnote of `scenario`'s listed sites, most frequent first."""
    counts = Counter(
        footnote for site in scenario.sites.listed_sites for footnote in limitations.list_site_footnotes(site)
    )
    markers = chain(ascii_lowercase, map("".join, product(ascii_lowercase, repeat=2)))
    return {footnote: marker for (footnote, _), marker in zip(counts.most_common(), markers, strict=False)}


def _build_footnote_columns(scenario: ScenarioData) -> list[SiteColumn]:
    markers = assign_footnote_markers(scenario)

    def format_footnote_cell(site: RankedSite) -> Cell:
        footnotes = limitations.list_site_footnotes(site)
        return Cell(",".join(sorted(markers[footnote] for footnote in footnotes)), tooltip=tr("; ").join(footnotes))

    return [SiteColumn(tr("Note"), format_footnote_cell, False)] if markers else []


def _build_ranked_table(columns: Sequence[SiteColumn], sites: Sequence[RankedSite]) -> Table:
    rows = []
    for rank, site in enumerate(sites, 1):
        rank_cell = Cell(str(rank) if site.has_result else "", rank)
        rows.append([rank_cell, *(column.format_cell(site) for column in columns)])
    header = [tr("No."), *(column.header for column in columns)]
    return Table(header, [True, *(column.is_numeric for column in columns)], rows)


def build_top_site_table(scenario: ScenarioData) -> Table:
    """Tabulate `scenario`'s numbered sites, with the columns that fit on the printed page."""
    columns = _build_name_columns(scenario)
    if scenario.damage:
        columns += [
            *damage_tables.build_probability_columns(scenario, scenario.damage.model),
            _build_class_column(scenario),
        ]
    else:
        columns += [_build_class_column(scenario), *_build_value_columns(scenario)]
    columns += _build_weight_columns(scenario)
    columns += [
        _build_exceedance_column(imt, level) for imt, level in scenario.calculator.extra_outputs.exceedance_levels[:1]
    ]
    return _build_ranked_table(columns, scenario.sites.numbered_sites)


def build_site_table(scenario: ScenarioData) -> Table:
    """Tabulate all of `scenario`'s listed sites, in rank order."""
    columns = _build_name_columns(scenario)
    if scenario.damage:
        columns += damage_tables.build_probability_columns(scenario, scenario.damage.model)
    if scenario.damage and not scenario.damage.model.has_single_output:
        columns.append(damage_tables.build_bar_column(scenario.damage.model))
    columns += [
        _build_class_column(scenario),
        *_build_value_columns(scenario),
        *_build_weight_columns(scenario),
        *_build_requested_columns(scenario),
    ]
    columns.append(
        SiteColumn(
            "Vs30 (m/s)",
            lambda site: Cell(number_format.format_amount(site.get_float(col.VS30)), site.get_float(col.VS30)),
        )
    )
    return _build_ranked_table(columns + _build_footnote_columns(scenario), scenario.sites.listed_sites)
