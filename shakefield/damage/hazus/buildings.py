"""Structural damage to buildings, by the equivalent-PGA curves of FEMA's Hazus 6.1."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...errors import InputError, parse_number
from ...imt import PGA, IntensityMeasureType
from ...messages import Message
from ...type_aliases import Array, FloatOrArray
from ..applicability import UNITED_STATES
from ..base import HAZUS_STATES, LOW_RISE, NO_CLASS, NO_YEAR, ClassifiedAssets, DamageModel
from ..curves import FragilityCurves, LognormalCurves
from ..data_tables import TableRow, load_table, parse_range
from ..integration import integrate_lognormal_curves, iter_groups
from ..inventory import Inventory, InventoryField, InventoryRows, normalize_value
from ..motion import MotionsByImt
from ..options import BETA_LIMITS, PRE_CODE_YEAR_LIMITS, DamageOptions, parse_zone
from ..parsers import (
    IMPLAUSIBLE_STOREYS,
    RETROFIT,
    RETROFIT_IGNORED,
    RETROFITTED,
    STOREYS,
    YEAR,
    YEAR_FLAGS,
    is_retrofitted,
    parse_storeys,
    read_years,
)
from .us_states import OREGON, STATE, STATE_FROM_LOCATION, WASHINGTON, read_states

TYPE = InventoryField(
    "type",
    Message("the building's structural type, such as W2 or URM"),
    (
        *("hazus type", "hazus building type", "FEMA construction type", "FEMA const. type", "FEMA building type"),
        *("FEMA type", "model building type", "structural type", "structure type", "construction type"),
        *("eq bldg type", "building type", "bldg type", "type"),
    ),
)
DESIGN_LEVEL = InventoryField(
    "design_level",
    Message("the design level"),
    (
        *("design level", "seismic design level", "eq design level", "hazus design level", "design code level"),
        *("seismic code level", "code level"),
    ),
)

NO_TYPE = Message("no damage result: building type missing")
UNKNOWN_TYPE = Message("no damage result: Hazus has no such building type")
NO_DESIGN_LEVEL = Message("no damage result: design level missing or not understood, and no zone given")
WEAKEST_TYPE_USED = Message("several building types, so the weakest was used")
SUFFIX_DROPPED = Message("ASCE 41's suffix dropped from the building type")
LEVEL_FROM_YEAR = Message("design level missing or not understood, so taken from the year")
CAPPED_AT_HIGH = Message("design level above high, so high was used")
CAPPED_AT_LOW = Message("this type has no design level above low, so low was used")
UNKNOWN_STATE = Message("state unknown, so taken as outside Oregon and Washington")
SPECIAL_LEVEL = Message("special design level, so the ordinary curves of that level were used")

_DEFAULT_BETA = 0.4  # the manual's 0.64, without the demand variability of 0.5 that the GMM's sigma replaces
_SA_OVER_PGA = 1.5  # in the spectrum that the medians assume
_LAST_PRE_CODE_YEAR = 1940
_FIRST_STATEWIDE_CODE_YEARS = {OREGON: 1974, WASHINGTON: 1975}
_LAST_EARLY_CODE_YEAR = 1975
_MAX_PLAUSIBLE_STOREYS = {"MH": 2, "S3": 4, "W1": 5, "PC1": 6, "W2": 8, "URM": 17}
_DESIGN_LEVELS = ("pre", "low", "moderate", "high")
_PRE, _LOW, _MODERATE, _HIGH, _ABOVE_HIGH = range(5)
_LEVEL_ALIASES = {
    _PRE: ("pre", "pc", "p"),
    _LOW: ("low", "lc", "l"),
    _MODERATE: ("moderate", "mod", "mc", "m"),
    _HIGH: ("high", "hc", "h"),
    _ABOVE_HIGH: ("veryhigh", "vc", "severe", "sc"),
}
_SPECIAL_LEVELS = {
    "ls": _LOW,
    "ms": _MODERATE,
    "hs": _HIGH,
    "speciallow": _LOW,
    "specialmoderate": _MODERATE,
    "specialhigh": _HIGH,
}
_LEVEL_LABELS = (Message("pre-code"), Message("low code"), Message("moderate code"), Message("high code"))
_TYPE_SEPARATOR = re.compile(r"\s*(?:[,;/+&、]|\bAND\b|\bOR\b)\s*|\s+(?=[A-Z]+\d|URM|MH)")


@cache
def _load_medians() -> Array:
    """Return the medians of the published curves in g, as (state, class)."""
    return np.array(
        [[float(row[f"{state.name}_g"]) for row in load_table("hazus_buildings")] for state in HAZUS_STATES]
    )


@cache
def _load_classes_by_level(full_type: str) -> Array:
    """Return the class index of `full_type` at each design level. A level that it lacks maps to low code."""
    indices_by_level = {
        row["design_level"]: i for i, row in enumerate(load_table("hazus_buildings")) if row["type"] == full_type
    }
    return np.array([indices_by_level.get(level, indices_by_level["low"]) for level in _DESIGN_LEVELS])


def _get_design_levels(class_indices: Array) -> Array:
    """Return the design level of each of `class_indices`, or NaN for `NO_CLASS`."""
    class_levels = np.array([_DESIGN_LEVELS.index(row["design_level"]) for row in load_table("hazus_buildings")], float)
    levels = class_levels.take(class_indices, mode="clip")
    levels[class_indices == NO_CLASS] = np.nan
    return levels


def _normalize_level(text: str) -> str:
    return normalize_value(text).removesuffix("code")


def _parse_level(text: str) -> float:
    """Return the design level that `text` names, or NaN. A special level gives the ordinary level of that name."""
    key = _normalize_level(text)
    for level, aliases in _LEVEL_ALIASES.items():
        if key in aliases:
            return level
    return _SPECIAL_LEVELS.get(key, math.nan)


def _is_specific_level(text: str) -> bool:
    """Return True if `text` can hardly be anything but a design level. ``High`` and ``HS`` can."""
    key = normalize_value(text)
    return key in ("pre", "pc", "lc", "mc", "hc") or (key.endswith("code") and not math.isnan(_parse_level(text)))


def _find_height_variants(type_name: str) -> list[TableRow]:
    """Return the table row of a full type, or the rows of a family from low-rise up; none for an unknown name."""
    return [row for row in load_table("hazus_building_types") if type_name in (row["type"], row["family"])]


def _split_type_names(text: str) -> list[str]:
    """Return the type names in a cell such as ``RM1, S2a`` or ``C2-L``."""
    type_names = _TYPE_SEPARATOR.split(text.upper())
    return [re.sub(r"[\s_.-]", "", type_name) for type_name in type_names if type_name]


class HazusBuildingModel(DamageModel):
    """The Hazus model of US buildings. It reads the type, the storeys, and a design level or else year and zone."""

    name = "hazus-buildings"
    states = HAZUS_STATES
    serious_state_index = 2
    fields = (TYPE, STOREYS, YEAR, DESIGN_LEVEL, STATE, RETROFIT)
    supported_options = ("zone", "beta", "pre_code_until", "use_pga")
    unclassified_flags = (NO_TYPE, UNKNOWN_TYPE, NO_YEAR, NO_DESIGN_LEVEL)
    assumption_flags = (
        WEAKEST_TYPE_USED,
        SUFFIX_DROPPED,
        LOW_RISE,
        LEVEL_FROM_YEAR,
        CAPPED_AT_HIGH,
        CAPPED_AT_LOW,
        SPECIAL_LEVEL,
        RETROFITTED,
        RETROFIT_IGNORED,
        STATE_FROM_LOCATION,
        UNKNOWN_STATE,
        IMPLAUSIBLE_STOREYS,
        *YEAR_FLAGS,
    )
    country = UNITED_STATES
    ignores_duration = True

    def __init__(self, options: DamageOptions) -> None:
        super().__init__(options)
        self.classes = [f"{row['type']} {row['design_level']}" for row in load_table("hazus_buildings")]
        self.imts = [PGA if options.use_pga else IntensityMeasureType(1.0)]
        self._median_scale = 1.0 if options.use_pga else _SA_OVER_PGA
        self._beta = _DEFAULT_BETA if options.beta is None else parse_number(options.beta, "`beta`", *BETA_LIMITS)
        self._zone = None if options.zone in (None, "") else parse_zone(options.zone)
        self._last_pre_code_year = _LAST_PRE_CODE_YEAR
        if options.pre_code_until is not None:
            self._last_pre_code_year = int(
                parse_number(options.pre_code_until, "`pre_code_until`", *PRE_CODE_YEAR_LIMITS)
            )

    def validate_inventory(self, inventory: Inventory) -> None:
        inventory.require_fields(TYPE)
        inventory.reject_unresolved(STOREYS)

    def _resolve_level_source(self, rows: InventoryRows) -> None:
        """Detect a column of design levels by its values. Without one, require the year and the zone."""
        inventory = rows.inventory
        if not inventory.has_field(DESIGN_LEVEL):
            rows.detect_column(DESIGN_LEVEL, lambda text: not math.isnan(_parse_level(text)), _is_specific_level)
        if inventory.has_field(DESIGN_LEVEL):
            return
        inventory.reject_unresolved(DESIGN_LEVEL)
        inventory.require_fields(YEAR)
        if self._zone is None:
            raise InputError(
                "A building's design level follows from its year and its seismic zone in the Uniform Building Code, "
                "which is never guessed. Set `zone` to 4, 3, 2B, 2A, 1 or 0, or give the buildings a column called "
                "design level."
            )

    def _get_zone_level(self, column: str) -> int:
        (row,) = [row for row in load_table("hazus_design_levels") if row["zone"] == self._zone]
        return _DESIGN_LEVELS.index(row[column])

    def _find_last_pre_code_years(self, rows: InventoryRows, years: Array) -> tuple[Array, dict[Message, Array]]:
        """Return the last pre-code year of each row, and the masks of the flags about its state."""
        last_years = np.full(rows.row_count, self._last_pre_code_year)
        if self.options.pre_code_until is not None:
            return last_years, {}
        depends_on_state = (years > _LAST_PRE_CODE_YEAR) & (years <= _LAST_EARLY_CODE_YEAR)
        states, is_located = read_states(rows, depends_on_state)
        for state, year in _FIRST_STATEWIDE_CODE_YEARS.items():
            last_years[states == state] = year
        has_state_source = rows.inventory.has_field(STATE) or rows.locations is not None
        is_unknown = depends_on_state & np.isnan(states) & has_state_source
        return last_years, {STATE_FROM_LOCATION: is_located, UNKNOWN_STATE: is_unknown}

    def _infer_levels(self, years: Array, last_pre_code_years: Array) -> Array:
        """Return the design level for each year of construction; NaN without a year or a zone."""
        if self._zone is None:
            return np.full(len(years), np.nan)
        eras = [years <= last_pre_code_years, years <= _LAST_EARLY_CODE_YEAR, years > _LAST_EARLY_CODE_YEAR]
        levels = [self._get_zone_level(era) for era in ("before_1941", "from_1941_to_1975", "after_1975")]
        return np.select(eras, levels, np.nan)

    def _select_classes(self, type_name: str, storeys: Array, levels: Array, is_level_inferred: Array) -> Array:
        """Return the class indices of buildings that share the type or family `type_name`."""
        if type_name == "W1" and self._zone is not None:
            levels = np.where(is_level_inferred & (levels == _PRE), self._get_zone_level("w1_instead_of_pre"), levels)
        lowest, *taller_variants = _find_height_variants(type_name)
        class_indices = _load_classes_by_level(lowest["type"])[levels]
        for variant in taller_variants:
            is_tall_enough = storeys >= parse_range(variant, "storeys")[0]
            class_indices[is_tall_enough] = _load_classes_by_level(variant["type"])[levels[is_tall_enough]]
        return class_indices

    def classify(self, rows: InventoryRows) -> ClassifiedAssets:
        self._resolve_level_source(rows)
        provided_levels = rows.parse_numbers(DESIGN_LEVEL, _parse_level)
        is_level_inferred = np.isnan(provided_levels)
        years, year_flags = read_years(rows)
        last_pre_code_years, state_flags = self._find_last_pre_code_years(rows, years)
        resolved_levels = np.where(is_level_inferred, self._infer_levels(years, last_pre_code_years), provided_levels)
        has_retrofit = rows.match_texts(RETROFIT, is_retrofitted)
        is_upgraded = has_retrofit & is_level_inferred & (resolved_levels < _MODERATE)
        resolved_levels[is_upgraded] = _MODERATE
        is_level_missing = np.isnan(resolved_levels)  # provisionally pre-code, and marked unclassified below
        levels = np.minimum(np.nan_to_num(resolved_levels), _HIGH).astype(np.intp)

        type_texts, text_indices = rows.factorize_field(TYPE)
        is_type_missing = ~rows.match_texts(TYPE)
        storeys = rows.parse_numbers(STOREYS, parse_storeys)
        assets = self._classify_by_type(type_texts, text_indices, storeys, levels, is_level_inferred)

        is_capped_at_low = _get_design_levels(assets.class_indices) < levels
        assets.flags[IMPLAUSIBLE_STOREYS] |= np.isnan(storeys) & rows.match_texts(STOREYS) & ~assets.flags[LOW_RISE]
        assets.flags |= {
            **{flag: mask & is_level_inferred for flag, mask in (year_flags | state_flags).items()},
            CAPPED_AT_LOW: is_capped_at_low,
            CAPPED_AT_HIGH: (provided_levels == _ABOVE_HIGH) & ~is_capped_at_low,
            LEVEL_FROM_YEAR: is_level_inferred & rows.inventory.has_field(DESIGN_LEVEL),
            SPECIAL_LEVEL: rows.match_texts(DESIGN_LEVEL, lambda text: _normalize_level(text) in _SPECIAL_LEVELS),
            RETROFITTED: is_upgraded,
            RETROFIT_IGNORED: has_retrofit & ~is_upgraded,
        }

        reasons = {NO_TYPE: is_type_missing, UNKNOWN_TYPE: assets.class_indices == NO_CLASS}
        if self._zone is None:
            reasons[NO_DESIGN_LEVEL] = is_level_missing
        else:  # a year would have given the level
            reasons[NO_YEAR] = is_level_missing
        assets.mark_unclassified(reasons)
        return assets

    def _classify_by_type(
        self, type_texts: Sequence[str], text_indices: Array, storeys: Array, levels: Array, is_level_inferred: Array
    ) -> ClassifiedAssets:
        """Classify the buildings in groups with the same type text. An unknown type gives `NO_CLASS`."""
        assets = ClassifiedAssets(np.full(len(levels), NO_CLASS))
        assets.flags = {
            flag: np.zeros(len(levels), bool)
            for flag in (WEAKEST_TYPE_USED, SUFFIX_DROPPED, LOW_RISE, IMPLAUSIBLE_STOREYS)
        }
        for text_index, rows in iter_groups(text_indices):
            raw_names = _split_type_names(type_texts[text_index])
            type_names = [type_name.removesuffix("A") for type_name in raw_names]
            if not type_names or not all(map(_find_height_variants, type_names)):
                continue
            candidates = [
                self._select_classes(type_name, storeys[rows], levels[rows], is_level_inferred[rows])
                for type_name in type_names
            ]
            assets.class_indices[rows] = self._select_weakest_class(candidates)
            assets.flags[WEAKEST_TYPE_USED][rows] = len(set(type_names)) > 1
            assets.flags[SUFFIX_DROPPED][rows] = type_names != raw_names
            max_storeys = max(
                _MAX_PLAUSIBLE_STOREYS.get(_find_height_variants(type_name)[0]["family"], math.inf)
                for type_name in type_names
            )
            assets.flags[IMPLAUSIBLE_STOREYS][rows] = storeys[rows] > max_storeys
            if any(len(_find_height_variants(type_name)) > 1 for type_name in type_names):
                assets.flags[LOW_RISE][rows] = np.isnan(storeys[rows])
        return assets

    def _select_weakest_class(self, candidates: Sequence[Array]) -> Array:
        """Return each building's class among `candidates` with the lowest median of extensive damage."""
        extensive_medians = _load_medians()[self.serious_state_index]
        weakest = candidates[0]
        for other in candidates[1:]:
            weakest = np.where(extensive_medians[other] < extensive_medians[weakest], other, weakest)
        return weakest

    def get_weighted_curves(self, class_index: int) -> Sequence[tuple[float, FragilityCurves]]:
        medians = _load_medians()[:, class_index] * self._median_scale
        return [(1.0, LognormalCurves(self.classes[class_index], self.imts[0], medians, [self._beta] * len(medians)))]

    def compute_poes(self, assets: ClassifiedAssets, motions: MotionsByImt, magnitude: FloatOrArray) -> Array:
        ln_medians = np.log(_load_medians() * self._median_scale).take(assets.class_indices, axis=1)
        return integrate_lognormal_curves(motions[self.imts[0]], ln_medians, self._beta)

    def describe_method(self, inventory: Inventory) -> list[Message]:
        statements = [
            Message(
                "Damage follows the structural curves of FEMA's Hazus 6.1, with β = {beta:g}, entered with {entry}.",
                beta=self._beta,
                entry="PGA" if self.imts[0] == PGA else "SA(1.0) / 1.5",
            )
        ]
        if inventory.has_field(DESIGN_LEVEL):
            column = inventory.columns[DESIGN_LEVEL]
            statements.append(Message("A building's design level is that in the column {column!r}.", column=column))
        if self._zone is not None and inventory.has_field(YEAR):
            statements.append(self._describe_design_level_rule())
            if inventory.has_field(RETROFIT):
                statements.append(
                    Message(
                        "A building that the column {column!r} records as retrofitted is at least moderate code, "
                        "or low code if its type has no higher level.",
                        column=inventory.columns[RETROFIT],
                    )
                )
        return statements

    def _describe_design_level_rule(self) -> Message:
        late_label = _LEVEL_LABELS[self._get_zone_level("after_1975")]
        early_label = _LEVEL_LABELS[self._get_zone_level("from_1941_to_1975")]
        if self._last_pre_code_year < _LAST_EARLY_CODE_YEAR and early_label != late_label:
            later_eras = Message(
                "{early} from then until 1975, and {late} after that", early=early_label, late=late_label
            )
        else:
            later_eras = Message("and {late} after that", late=late_label)
        last_pre_code_year: object = self._last_pre_code_year
        if self.options.pre_code_until is None:
            last_pre_code_year = Message(
                "{year} ({oregon} in Oregon and {washington} in Washington, the years of their first statewide codes)",
                year=_LAST_PRE_CODE_YEAR,
                oregon=_FIRST_STATEWIDE_CODE_YEARS[OREGON],
                washington=_FIRST_STATEWIDE_CODE_YEARS[WASHINGTON],
            )
        return Message(
            "Where no design level is given, it follows from the year of building, for zone {zone} of the Uniform "
            "Building Code: pre-code up to and including {year}, {later}. Light wood frames (W1) are {w1} in place "
            "of pre-code, and unreinforced masonry (URM, S5, C3) is at most low code. Another rule can change the "
            "counts a great deal.",
            zone=self._zone,
            year=last_pre_code_year,
            later=later_eras,
            w1=_LEVEL_LABELS[self._get_zone_level("w1_instead_of_pre")],
        )

    def describe_limitations(self) -> list[Message]:
        return [
            Message(
                "The states are of damage to the structure. Only 3 to 15% of buildings with complete damage "
                "collapse. The Hazus program itself uses another method, so its results will differ."
            )
        ]
