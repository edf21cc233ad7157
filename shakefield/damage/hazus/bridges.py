"""Damage to highway bridges, by section 7.1 of FEMA's Hazus."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...errors import parse_number
from ...imt import IntensityMeasureType
from ...messages import Message
from ...tabular.qualifiers import METRES_PER_FOOT
from ...type_aliases import Array, FloatOrArray
from ..applicability import UNITED_STATES
from ..base import HAZUS_STATES, NO_YEAR, ClassifiedAssets, DamageModel
from ..curves import FragilityCurves, LognormalCurves
from ..data_tables import load_table
from ..integration import integrate_lognormal_curves
from ..inventory import Inventory, InventoryRows
from ..motion import MotionsByImt
from ..options import BETA_LIMITS, DamageOptions
from ..parsers import RETROFIT, RETROFIT_IGNORED, YEAR, YEAR_FLAGS, is_retrofitted
from . import nbi, snbi
from .us_states import STATE_FROM_LOCATION

UNKNOWN_CLASS = Message("no damage result: Hazus bridge class missing or not understood")
NO_STRUCTURE_TYPE = Message("no damage result: material or design of the main span missing or not understood")
NO_DIMENSIONS = Message("no damage result: number or length of spans missing or not understood")
NOT_MAIN_SPAN = Message("no damage result: the row describes approach spans or a widening")
CLASS_FROM_ITEMS = Message("bridge class missing or not understood, so taken from the inventory's items")
NO_STATE = Message("state unknown, so taken as outside California")
NO_SPANS = Message("number of spans unknown, so no credit was given for it")
NO_SKEW = Message("skew unknown, so taken as 0°")
SKEW_VARIES = Message("skew varies, so taken as 45°")
IS_CULVERT = Message("a culvert, which the curves were not made for")
IS_OTHER_CLASS = Message("a bridge of no Hazus class, which takes the strong curves of HWB28")
IS_MOVABLE = Message("a movable bridge, whose damage Hazus understates")
IS_OLD_TRUSS = Message("an old truss, whose damage Hazus understates")
SHORT_SINGLE_SPAN = Message("the single main span is under a third of the bridge's length, so the class is doubtful")
SPAN_EXCEEDS_LENGTH = Message("the longest span exceeds the bridge's length, so the class is doubtful")

_SA_LONG, _SA_SHORT = IntensityMeasureType(1.0), IntensityMeasureType(0.3)
_DEFAULT_BETA = 0.6
_OTHER_CLASS_NUMBER = 28
_MIN_MAJOR_SPAN_M = 150  # m
_MAX_SHORT_LENGTH_M = 20  # m
_MIN_SINGLE_SPAN_FRACTION = 1 / 3  # of the bridge's length; the rest stands on piers that HWB3 and HWB4 do not model
_MAX_SPAN_FRACTION = 1.1


@cache
def _load_class_column(name: str) -> Array:
    return np.array([float(row[name]) for row in load_table("hazus_bridges")])


def _load_medians() -> Array:
    """Return the medians of the published curves in g, as (state, class)."""
    return np.array([_load_class_column(f"{state.name}_g") for state in HAZUS_STATES])


def _parse_class_number(text: str) -> float:
    """Return the number in a text such as ``HWB17``, or NaN. A bare number may be a road class, and gives NaN."""
    match = re.fullmatch(r"HWB[\s_-]?(\d\d?)", text.upper())
    return int(match[1]) if match and 1 <= int(match[1]) <= _OTHER_CLASS_NUMBER else math.nan


def _has_seismic_design(bridges: nbi.BridgeItems) -> Array:
    return bridges.year >= np.where(bridges.in_california, 1975, 1990)


def _infer_class_numbers(bridges: nbi.BridgeItems) -> tuple[Array, dict[Message, Array]]:
    """Return the HWB number of each of `bridges`, and a mask for each reason that invalidates it."""
    structure_code = 100 * bridges.material + bridges.design
    in_california = bridges.in_california
    is_short = bridges.length < _MAX_SHORT_LENGTH_M
    is_major = bridges.longest_span > _MIN_MAJOR_SPAN_M
    is_single_span = bridges.spans == 1

    def is_code_between(first: int, last: int) -> Array:
        return (first <= structure_code) & (structure_code <= last)

    # The first matching rule gives the HWB number: conventional, conventional in California, and seismic.
    rules = [
        (is_major, 1, 1, 2),
        (is_single_span, 3, 3, 4),
        (is_code_between(101, 106), 5, 6, 7),
        (is_code_between(205, 206) & in_california, 8, 8, 9),
        (is_code_between(201, 206), 10, 10, 11),
        (is_code_between(301, 306) & is_short, 24, 25, 14),
        (is_code_between(301, 306), 12, 13, 14),
        (is_code_between(402, 410) & is_short, 26, 27, 16),
        (is_code_between(402, 410), 15, 15, 16),
        (is_code_between(501, 506), 17, 18, 19),
        (is_code_between(605, 606) & in_california, 20, 20, 21),
        (is_code_between(601, 607), 22, 22, 23),
    ]
    masks, conventional, californian, seismic = zip(*rules, strict=False)
    class_numbers = np.where(
        in_california,
        np.select(masks, californian, _OTHER_CLASS_NUMBER),
        np.select(masks, conventional, _OTHER_CLASS_NUMBER),
    )
    class_numbers = np.where(
        _has_seismic_design(bridges), np.select(masks, seismic, _OTHER_CLASS_NUMBER), class_numbers
    )

    # A missing item matters only where it could change the class.
    might_be_major = np.isnan(bridges.longest_span) & ~(bridges.length <= _MIN_MAJOR_SPAN_M)
    might_be_single = np.isnan(bridges.spans) & ~is_major
    might_be_short = (
        np.isnan(bridges.length) & np.isin(class_numbers, (12, 13, 15)) & ~(bridges.longest_span >= _MAX_SHORT_LENGTH_M)
    )
    return class_numbers, {
        NO_DIMENSIONS: might_be_major | might_be_single | might_be_short,
        NO_STRUCTURE_TYPE: np.isnan(structure_code) & ~is_major & ~is_single_span & (bridges.design != nbi.CULVERT),
        NO_YEAR: np.isnan(bridges.year) & (class_numbers != _OTHER_CLASS_NUMBER),
    }


def _reject_ambiguous_lengths(rows: InventoryRows, classes_in_metres: Array, is_used: Array) -> None:
    """Raise InputError if a length states no unit, and reading it as feet changes a class in `is_used`."""
    fields = list(filter(rows.has_values_without_unit, (nbi.LONGEST_SPAN, nbi.LENGTH)))
    if fields:
        classes_in_feet, _ = _infer_class_numbers(nbi.read_bridges(rows, default_length_unit=METRES_PER_FOOT))
        if (is_used & (classes_in_feet != classes_in_metres)).any():
            raise rows.inventory.make_unit_error(fields[0])


def _compute_k3d(class_indices: Array, spans: Array) -> Array:
    """Return Hazus's K3D, the factor for arching of the deck. It is 1 for a single span."""
    is_multi_span = spans > 1
    factor = 1 + _load_class_column("k3d_a")[class_indices] / (
        np.where(is_multi_span, spans, 2) - _load_class_column("k3d_b")[class_indices]
    )
    return np.where(is_multi_span, factor, 1.0)


class HazusBridgeModel(DamageModel):
    """The Hazus model of highway bridges. It reads a Hazus class, or the items of the National Bridge Inventory."""

    name = "hazus-bridges"
    validation_statement = Message(
        "Against observed damage, these curves overstated damaged bridges about threefold at Nisqually (2001), and "
        "complete damage about tenfold at Northridge (1994)."
    )
    noun = "bridge"
    states = HAZUS_STATES
    serious_state_index = 2
    imts = (_SA_SHORT, _SA_LONG)
    median_only_imts = (_SA_SHORT,)
    fields = (nbi.CLASS, *nbi.ITEMS, RETROFIT)
    supported_options = ("beta",)
    unclassified_flags = (NOT_MAIN_SPAN, UNKNOWN_CLASS, NO_DIMENSIONS, NO_STRUCTURE_TYPE, NO_YEAR)
    assumption_flags = (
        CLASS_FROM_ITEMS,
        NO_STATE,
        NO_SPANS,
        NO_SKEW,
        SKEW_VARIES,
        IS_CULVERT,
        IS_OTHER_CLASS,
        IS_MOVABLE,
        IS_OLD_TRUSS,
        SHORT_SINGLE_SPAN,
        SPAN_EXCEEDS_LENGTH,
        STATE_FROM_LOCATION,
        nbi.NO_CONTINUITY,
        *YEAR_FLAGS,
        RETROFIT_IGNORED,
    )
    factor_labels = {"strength": Message("Factor for skew and spans, on θ of moderate damage and worse")}
    country = UNITED_STATES
    ignores_duration = True
    adjusts_curves = True

    def __init__(self, options: DamageOptions) -> None:
        super().__init__(options)
        self.classes = [row["class"] for row in load_table("hazus_bridges")]
        self._beta = _DEFAULT_BETA if options.beta is None else parse_number(options.beta, "`beta`", *BETA_LIMITS)

    def validate_inventory(self, inventory: Inventory) -> None:
        inventory.reject_unresolved(nbi.SPANS, nbi.SKEW)
        if inventory.has_field(nbi.CLASS):
            return
        if not inventory.has_field(nbi.STRUCTURE_CODE) and not inventory.has_field(nbi.DESIGN):
            inventory.require_fields(nbi.MATERIAL, nbi.DESIGN)
        inventory.require_fields(YEAR, nbi.SPANS, nbi.LONGEST_SPAN, nbi.LENGTH)

    def classify(self, rows: InventoryRows) -> ClassifiedAssets:
        bridges = nbi.read_bridges(rows)
        provided_numbers = rows.parse_numbers(nbi.CLASS, _parse_class_number)
        is_inferred = np.isnan(provided_numbers)
        inferred_numbers, missing_masks = _infer_class_numbers(bridges)
        _reject_ambiguous_lengths(rows, inferred_numbers, is_inferred)
        class_numbers = np.where(is_inferred, inferred_numbers, provided_numbers).astype(np.intp)

        has_varying_skew = bridges.skew == nbi.VARYING_SKEW
        has_skew = bridges.skew < 90
        skew = np.select([has_varying_skew, has_skew], [45.0, bridges.skew], 0.0)
        assets = ClassifiedAssets(class_numbers - 1)
        assets.factors["strength"] = np.sqrt(np.cos(np.radians(skew))) * _compute_k3d(
            assets.class_indices, bridges.spans
        )
        class_is_code = ~np.isnan(rows.parse_numbers(nbi.CLASS, nbi.parse_structure_code))
        span_fraction = bridges.longest_span / bridges.length
        assets.flags = {
            **{flag: is_inferred & mask for flag, mask in bridges.flags.items()},
            CLASS_FROM_ITEMS: is_inferred & rows.inventory.has_field(nbi.CLASS) & ~class_is_code,
            NO_STATE: is_inferred & np.isnan(bridges.state),
            NO_SPANS: np.isnan(bridges.spans) & ~np.isin(class_numbers, (3, 4, _OTHER_CLASS_NUMBER)),
            NO_SKEW: ~has_varying_skew & ~has_skew,
            SKEW_VARIES: has_varying_skew,
            IS_CULVERT: bridges.design == nbi.CULVERT,
            IS_OTHER_CLASS: class_numbers == _OTHER_CLASS_NUMBER,
            IS_MOVABLE: np.isin(bridges.design, nbi.MOVABLE),
            IS_OLD_TRUSS: np.isin(bridges.design, nbi.TRUSSES) & ~_has_seismic_design(bridges),
            SHORT_SINGLE_SPAN: np.isin(class_numbers, (3, 4)) & (span_fraction < _MIN_SINGLE_SPAN_FRACTION),
            SPAN_EXCEEDS_LENGTH: is_inferred & (span_fraction > _MAX_SPAN_FRACTION),
            RETROFIT_IGNORED: rows.match_texts(RETROFIT, is_retrofitted),
        }
        has_item_43 = rows.inventory.has_field(nbi.DESIGN) or rows.inventory.has_field(nbi.STRUCTURE_CODE)
        has_items = (class_is_code | has_item_43) & rows.inventory.has_field(YEAR)
        assets.mark_unclassified(
            {
                NOT_MAIN_SPAN: rows.match_texts(snbi.SPAN_SET, snbi.is_secondary_span),
                UNKNOWN_CLASS: is_inferred & ~has_items,
                **{reason: is_missing & is_inferred for reason, is_missing in missing_masks.items()},
            }
        )
        return assets

    def get_weighted_curves(self, class_index: int) -> Sequence[tuple[float, FragilityCurves]]:
        medians = _load_medians()[:, class_index]
        return [(1.0, LognormalCurves(self.classes[class_index], _SA_LONG, medians, [self._beta] * len(medians)))]

    def compute_poes(self, assets: ClassifiedAssets, motions: MotionsByImt, magnitude: FloatOrArray) -> Array:
        ln_medians = np.log(_load_medians()).take(assets.class_indices, axis=1)
        ln_shape = np.minimum(0, math.log(2.5) + motions[_SA_LONG].median - motions[_SA_SHORT].median)
        ln_medians[0] += np.where(_load_class_column("uses_shape")[assets.class_indices] == 1, ln_shape, 0)
        ln_medians[1:] += np.log(assets.factors["strength"])
        return integrate_lognormal_curves(motions[_SA_LONG], ln_medians, self._beta)

    def describe_method(self, inventory: Inventory) -> list[Message]:
        return [
            Message(
                "Damage follows the highway bridge curves of FEMA's Hazus, with β = {beta:g}, entered with SA(1.0). "
                "Each bridge's curves are adjusted for its skew, its number of spans and the shape of its spectrum.",
                beta=self._beta,
            ),
            Message("Where no class is given, design counts as seismic from 1990, or from 1975 in California."),
        ]

    def describe_limitations(self) -> list[Message]:
        return [Message("Movable bridges and old trusses have fared worse than Hazus expects.")]
