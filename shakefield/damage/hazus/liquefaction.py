"""The probability of liquefaction, by chapter 4 of FEMA's Hazus."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError, parse_number
from ...imt import PGA
from ...messages import Message
from ...tabular.qualifiers import LENGTH_UNITS, METRES_PER_FOOT, build_qualifier_table
from ...type_aliases import Array, FloatOrArray
from ..applicability import UNITED_STATES
from ..base import NO_CLASS, ClassifiedAssets, DamageModel, DamageState
from ..curves import FragilityCurves, TabulatedCurves
from ..data_tables import TableRow, load_table
from ..inventory import Inventory, InventoryField, InventoryRows, normalize_value
from ..motion import MotionsByImt
from ..options import GROUNDWATER_DEPTH_LIMITS, DamageOptions

SUSCEPTIBILITY = InventoryField(
    "susceptibility",
    Message("the susceptibility to liquefaction, from none to very high"),
    ("liquefaction susceptibility", "susceptibility", "liquefaction potential", "liquefaction class", "liquefaction"),
)
GROUNDWATER = InventoryField(
    "groundwater",
    Message("the depth to groundwater"),
    (
        *("groundwater depth", "depth to groundwater", "water table depth", "depth to water table", "depth to water"),
        *("groundwater", "water table", "地下水位"),
    ),
    {
        **LENGTH_UNITS,
        **build_qualifier_table("nothing", {"bgs bgl gl below ground surface depth 深さ 深度": None}),
        **build_qualifier_table("reference", {"asl amsl msl elevation elev navd88 ngvd29 tp 標高": "elevation"}),
    },
    {"地下水位": 1.0},
)

UNKNOWN_SUSCEPTIBILITY = Message("no damage result: susceptibility to liquefaction missing or not understood")
HIGHER_SUSCEPTIBILITY_USED = Message("a range of susceptibility, so the higher was used")
DEFAULT_DEPTH_USED = Message("depth to groundwater unknown, so the default was used")

_DEFAULT_DEPTH_M = 5 * METRES_PER_FOOT
_CLASS_ALIASES = {"bedrock": "none", "rock": "none"}
_RANGE_SEPARATOR = re.compile(r"(?<!very)(?:\s+to\s+|-to-|\s*[-/~]\s*)")


def _build_curves(row: TableRow) -> FragilityCurves:
    """Return the linear ramp of a susceptibility class, up to the fraction of its area that can liquefy."""
    slope, offset, susceptible_fraction = float(row["slope_per_g"]), float(row["offset"]), float(row["map_share"])
    levels = [offset / slope, (1 + offset) / slope] if slope else [0.0, 1.0]
    return TabulatedCurves(row["susceptibility"], PGA, levels, [[0.0, susceptible_fraction]])


def _compute_magnitude_factor(magnitude: FloatOrArray) -> FloatOrArray:
    return 0.0027 * magnitude**3 - 0.0267 * magnitude**2 - 0.2055 * magnitude + 2.9188


class HazusLiquefactionModel(DamageModel):
    """The Hazus model of liquefaction, from the susceptibility class, PGA, magnitude and groundwater depth."""

    name = "hazus-liquefaction"
    noun = "site"
    states = (DamageState("liquefaction", Message("liquefaction")),)
    serious_state_index = 0
    imts = (PGA,)
    fields = (SUSCEPTIBILITY, GROUNDWATER)
    supported_options = ("groundwater_depth",)
    unclassified_flags = (UNKNOWN_SUSCEPTIBILITY,)
    assumption_flags = (HIGHER_SUSCEPTIBILITY_USED, DEFAULT_DEPTH_USED)
    country = UNITED_STATES
    adjusts_curves = True
    requires_magnitude = True
    has_single_output = True

    def __init__(self, options: DamageOptions) -> None:
        super().__init__(options)
        self._curves = [_build_curves(row) for row in load_table("hazus_liquefaction")]  # in decreasing susceptibility
        self.classes = [str(curves.name) for curves in self._curves]
        self._default_depth_m = _DEFAULT_DEPTH_M
        if options.groundwater_depth is not None:
            self._default_depth_m = parse_number(
                options.groundwater_depth, "`groundwater_depth`", *GROUNDWATER_DEPTH_LIMITS, "m"
            )

    def validate_inventory(self, inventory: Inventory) -> None:
        inventory.require_fields(SUSCEPTIBILITY)
        inventory.reject_unresolved(GROUNDWATER)
        if inventory.has_field(GROUNDWATER) and "reference" in inventory.headers[GROUNDWATER].qualifiers:
            raise InputError(
                "The column {column!r} holds elevations, but the model needs the depth to groundwater. Subtract it "
                "from the ground elevation, in a column named groundwater depth (m).",
                column=inventory.columns[GROUNDWATER],
            )

    def _parse_susceptibility(self, text: str) -> list[int]:
        """Return one class index, or both ends of a range such as ``Moderate to High``; `NO_CLASS` if unknown."""
        indices_by_name = {normalize_value(name): class_index for class_index, name in enumerate(self.classes)}
        keys = map(normalize_value, _RANGE_SEPARATOR.split(text.lower()))
        return [indices_by_name.get(_CLASS_ALIASES.get(key, key), NO_CLASS) for key in keys]

    def classify(self, rows: InventoryRows) -> ClassifiedAssets:
        texts, text_indices = rows.factorize_field(SUSCEPTIBILITY)
        parsed_classes = [self._parse_susceptibility(text) for text in texts]
        assets = ClassifiedAssets(np.array([min(classes) for classes in parsed_classes], np.intp)[text_indices])
        assets.flags[HIGHER_SUSCEPTIBILITY_USED] = np.array([len(classes) > 1 for classes in parsed_classes], bool)[
            text_indices
        ]

        depths = rows.read_amounts(GROUNDWATER)
        if rows.has_values_without_unit(GROUNDWATER):
            raise rows.inventory.make_unit_error(GROUNDWATER)
        has_depth = (GROUNDWATER_DEPTH_LIMITS[0] <= depths) & (depths <= GROUNDWATER_DEPTH_LIMITS[1])
        assets.flags[DEFAULT_DEPTH_USED] = ~has_depth & rows.inventory.has_field(GROUNDWATER)
        assets.factors["groundwater"] = (
            0.022 * np.where(has_depth, depths, self._default_depth_m) / METRES_PER_FOOT + 0.93
        )
        assets.mark_unclassified({UNKNOWN_SUSCEPTIBILITY: assets.class_indices == NO_CLASS})
        return assets

    def get_weighted_curves(self, class_index: int) -> Sequence[tuple[float, FragilityCurves]]:
        return [(1.0, self._curves[class_index])]

    def compute_poes(self, assets: ClassifiedAssets, motions: MotionsByImt, magnitude: FloatOrArray) -> Array:
        return super().compute_poes(assets, motions, magnitude) / (
            _compute_magnitude_factor(magnitude) * assets.factors["groundwater"]
        )

    def describe_method(self, inventory: Inventory) -> list[Message]:
        return [
            Message(
                "The chance of liquefaction follows FEMA's Hazus, from the susceptibility and PGA. Each curve is "
                "adjusted for the magnitude, and for groundwater {depth:g} m deep where a site has no depth of its "
                "own.",
                depth=self._default_depth_m,
            )
        ]

    def describe_limitations(self) -> list[Message]:
        return [Message("Liquefaction is reported on its own, and says nothing of damage to a structure.")]
