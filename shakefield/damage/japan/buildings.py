"""Half and total collapse of buildings in Japan, by the Cabinet Office's method for the Nankai Trough (2025)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...imt import JMA
from ...messages import Message, Text
from ...type_aliases import Array
from ..applicability import JAPAN
from ..base import LOW_RISE, NO_CLASS, NO_YEAR, ClassifiedAssets, DamageModel, DamageState
from ..curves import FragilityCurves, TabulatedCurves
from ..data_tables import TableRow, load_table, parse_range
from ..integration import compute_normal_cdf
from ..inventory import Inventory, InventoryField, InventoryRows
from ..options import DamageOptions
from ..parsers import (
    CITYGML_PREFIXES,
    IMPLAUSIBLE_STOREYS,
    RETROFIT,
    RETROFIT_IGNORED,
    STOREYS,
    YEAR,
    YEAR_FLAGS,
    is_retrofitted,
    parse_storeys,
    read_years,
)
from .structure_parser import parse_structure

STRUCTURE = InventoryField(
    "structure",
    Message("the building's structure, such as 木造 or RC造"),
    (
        "構造",
        "構造種別",
        "建物構造",
        "主要構造",
        "主体構造",
        "構造区分",
        "構造形式",
        "building structure type",
        "structure",
        "structure type",
        "structural type",
    ),
    CITYGML_PREFIXES,
)

NO_STRUCTURE = Message("no damage result: structure missing")
UNKNOWN_STRUCTURE = Message("no damage result: structure is not wood, steel or reinforced concrete")
TOO_MANY_STOREYS = Message("no damage result: over 15 storeys")
MAIN_PART_USED = Message("mixed structure, so that of the main part was used")
WEAKEST_PART_USED = Message("mixed structure, so the weakest was used")
LIGHT_STEEL = Message("light steel, so the curves of steel were used")

_MIN_JMA, _MAX_JMA = 5.0, 7.0  # the curves are 0 below this range, and constant above it
_MAX_STOREYS = 15
_MAX_PLAUSIBLE_WOOD_STOREYS = 5
_MATERIAL_LABELS = {"wood": Message("wood"), "steel": Message("steel"), "rc": Message("RC")}


class _WoodCurves(FragilityCurves):
    """Normal CDFs of JMA intensity, fitted to the digitised points."""

    def __init__(self, name: Message, fit: TableRow) -> None:
        super().__init__(name, JMA)
        self._means = np.array([[float(fit["total_or_half_mean"])], [float(fit["total_mean"])]])
        self._sigmas = np.array([[float(fit["total_or_half_sd"])], [float(fit["total_sd"])]])

    def evaluate_raw(self, levels: Array) -> Array:
        poes = compute_normal_cdf((np.minimum(levels, _MAX_JMA) - self._means) / self._sigmas)
        return np.where(levels < _MIN_JMA, 0.0, poes)


class _BuildingClass(NamedTuple):
    structure: str
    years: tuple[float, float]
    storeys: tuple[float, float]
    curves: FragilityCurves


def _format_class_name(structure: str, row: TableRow) -> Message:
    """Return the name of a class, such as ``wood to 1962`` or ``RC from 1981, 7-10 storeys``."""
    first_year, last_year = row["year_from"], row["year_to"]
    if not first_year:
        name = Message("{structure} to {last}", structure=_MATERIAL_LABELS[structure], last=last_year)
    elif not last_year:
        name = Message("{structure} from {first}", structure=_MATERIAL_LABELS[structure], first=first_year)
    else:
        name = Message(
            "{structure} {first}-{last}", structure=_MATERIAL_LABELS[structure], first=first_year, last=last_year
        )
    if structure == "wood":
        return name
    return Message("{name}, {fewest}-{most} storeys", name=name, fewest=row["storeys_from"], most=row["storeys_to"])


def _load_classes() -> list[_BuildingClass]:
    classes = []
    for fit in load_table("japan_wood_fits"):
        classes.append(
            _BuildingClass(
                "wood",
                parse_range(fit, "year"),
                parse_range(fit, "storeys"),
                _WoodCurves(_format_class_name("wood", fit), fit),
            )
        )

    rows_by_class: dict[Message, list[TableRow]] = {}
    for row in load_table("japan_cabinet_office_2025"):
        if row["structure"] != "wood":
            rows_by_class.setdefault(_format_class_name(row["structure"], row), []).append(row)
    for name, rows in rows_by_class.items():
        levels = [float(row["jma"]) for row in rows]
        poes = [[float(row[state]) for row in rows] for state in ("total_or_half", "total_collapse")]
        curves = TabulatedCurves(name, JMA, levels, poes)
        classes.append(
            _BuildingClass(rows[0]["structure"], parse_range(rows[0], "year"), parse_range(rows[0], "storeys"), curves)
        )
    return classes


def _has_material(material: str, text: str) -> bool:
    return material in parse_structure(text).materials


def _compute_mean_collapse_probability(curves: FragilityCurves) -> float:
    """Return the probability of total collapse, averaged over the curves' range of intensity."""
    return float(curves.evaluate_raw(np.linspace(_MIN_JMA, _MAX_JMA, 21))[-1].mean())


class JapanBuildingModel(DamageModel):
    """The model of Japanese buildings by structure, year and storeys, as a function of JMA intensity."""

    name = "japan-buildings"
    states = (DamageState("half", Message("half collapse")), DamageState("total", Message("total collapse")))
    serious_state_index = 1
    imts = (JMA,)
    between_event_only = True
    validation_statement = Message(
        "Against observed damage in four Japanese earthquakes, totals of collapsed houses were typically about three "
        "times too high, and at worst about ten times. The few collapses of a small earthquake can be understated."
    )
    fields = (STRUCTURE, YEAR, STOREYS, RETROFIT)
    unclassified_flags = (NO_STRUCTURE, UNKNOWN_STRUCTURE, NO_YEAR, TOO_MANY_STOREYS)
    assumption_flags = (
        MAIN_PART_USED,
        WEAKEST_PART_USED,
        LIGHT_STEEL,
        LOW_RISE,
        IMPLAUSIBLE_STOREYS,
        *YEAR_FLAGS,
        RETROFIT_IGNORED,
    )
    country = JAPAN

    def __init__(self, options: DamageOptions) -> None:
        super().__init__(options)
        self._building_classes = _load_classes()
        self.classes = [str(building_class.curves.name) for building_class in self._building_classes]

    def validate_inventory(self, inventory: Inventory) -> None:
        inventory.require_fields(STRUCTURE, YEAR)
        inventory.reject_unresolved(STOREYS)

    def classify(self, rows: InventoryRows) -> ClassifiedAssets:
        years, year_flags = read_years(rows)
        provided_storeys = rows.parse_numbers(STOREYS, parse_storeys)
        has_invalid_storeys = np.isnan(provided_storeys) & rows.match_texts(STOREYS)
        structure_storeys = rows.parse_numbers(STRUCTURE, lambda text: parse_structure(text).storeys)
        provided_storeys = np.where(np.isnan(provided_storeys), structure_storeys, provided_storeys)
        storeys = np.nan_to_num(provided_storeys, nan=1)
        material_masks = {
            material: rows.match_texts(STRUCTURE, partial(_has_material, material)) for material in _MATERIAL_LABELS
        }
        material_count = np.sum(list(material_masks.values()), axis=0)

        assets = ClassifiedAssets(np.full(rows.row_count, NO_CLASS))
        # From the strongest class to the weakest, so that a mixed structure ends with its weakest.
        for index, building_class in sorted(
            enumerate(self._building_classes), key=lambda item: _compute_mean_collapse_probability(item[1].curves)
        ):
            is_match = (
                material_masks[building_class.structure]
                & (building_class.years[0] <= years)
                & (years <= building_class.years[1])
            )
            assets.class_indices[
                is_match & (building_class.storeys[0] <= storeys) & (storeys <= building_class.storeys[1])
            ] = index

        is_wood = material_masks["wood"] & (material_count == 1)
        assets.flags = {
            **year_flags,
            MAIN_PART_USED: rows.match_texts(STRUCTURE, lambda text: parse_structure(text).has_minor_part),
            WEAKEST_PART_USED: material_count > 1,
            LIGHT_STEEL: rows.match_texts(STRUCTURE, lambda text: parse_structure(text).is_light_steel),
            LOW_RISE: np.isnan(provided_storeys) & ~is_wood,
            IMPLAUSIBLE_STOREYS: is_wood & (has_invalid_storeys | (storeys > _MAX_PLAUSIBLE_WOOD_STOREYS)),
            RETROFIT_IGNORED: rows.match_texts(RETROFIT, is_retrofitted),
        }
        assets.mark_unclassified(
            {
                NO_STRUCTURE: ~rows.match_texts(STRUCTURE),
                UNKNOWN_STRUCTURE: material_count == 0,
                NO_YEAR: np.isnan(years),
                TOO_MANY_STOREYS: storeys > _MAX_STOREYS,
            }
        )
        return assets

    def get_class_label(self, class_index: int) -> Text:
        return self._building_classes[class_index].curves.name

    def get_weighted_curves(self, class_index: int) -> Sequence[tuple[float, FragilityCurves]]:
        return [(1.0, self._building_classes[class_index].curves)]

    def describe_method(self, inventory: Inventory) -> list[Message]:
        return [
            Message(
                "Damage follows the curves of Japan's Cabinet Office (2025), by structure, year and storeys, entered "
                "with JMA instrumental intensity. There is none below 5.0, and it grows no further above 7.0."
            )
        ]

    def describe_limitations(self) -> list[Message]:
        return [
            Message("Half and total collapse are grades of loss: a house in total collapse may still be standing."),
            Message(
                "The curves were read from published figures, and are steep: a small error in intensity makes a "
                "large one in damage. Our intensities have had only a rough check against recordings, and are often "
                "more than half a unit out."
            ),
        ]
