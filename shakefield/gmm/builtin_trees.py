"""The built-in logic trees. branch_adjustments.py tapers these weights where a GMM diverges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..i18n import N_

RECOMMENDED = "recommended"
Weights = Mapping[str, float]


class LogicTreeDefinition(NamedTuple):
    """A built-in logic tree, with GMM weights for each tectonic type that it covers."""

    title: str
    usage_notes: str
    weights: Mapping[str, Weights]
    uses_usgs_basin_terms: bool = False  # whether USGS's basin terms replace those of each GMM


def _assign_equal_weights(*names: str) -> Weights:
    return dict.fromkeys(names, 1 / len(names))


def _build_japan_mix(mf13_variant: str, title: str) -> LogicTreeDefinition:
    subduction_weights = _assign_equal_weights(mf13_variant, "zhao06")
    usage_notes = N_(
        "mf13 and zhao06, equally. Together they fitted six Japanese earthquakes better than either alone."
    )
    return LogicTreeDefinition(
        title,
        usage_notes,
        {
            "interface": subduction_weights,
            "slab": subduction_weights,
            "crustal": _assign_equal_weights("mf13", "zhao06"),
        },
    )


_NGA_WEST2_WEIGHTS = _assign_equal_weights("ask14", "bssa14", "cb14", "cy14")
_NGA_CASCADIA_WEIGHTS = {"kuehn20-cascadia": 0.25, "parker22-cascadia": 0.25}
_USGS_2023_WEIGHTS = {
    "interface": {"ag20-cascadia": 0.25, **_NGA_CASCADIA_WEIGHTS, "am09": 0.125, "zhao06": 0.125},
    "slab": {"ag20-cascadia": 0.1675, "ag20-cascadia-unadjusted": 0.0825, **_NGA_CASCADIA_WEIGHTS, "zhao06": 0.25},
    "crustal": _NGA_WEST2_WEIGHTS,
}
BUILTIN_LOGIC_TREES = {
    "cascadia-2023": LogicTreeDefinition(
        N_("Cascadia, with the weights of USGS's 2023 model"),
        N_("It lacks USGS's own adjustments for deep basins, such as Seattle's, so it is not their model."),
        _USGS_2023_WEIGHTS,
    ),
    "cascadia-2023-basins": LogicTreeDefinition(
        N_("Cascadia, with USGS's 2023 weights and basin terms"),
        N_(
            "USGS's terms for deep basins, such as Seattle's, replace each relation's own. They were not checked "
            "against USGS's program. With no basin depth it equals cascadia-2023."
        ),
        _USGS_2023_WEIGHTS,
        uses_usgs_basin_terms=True,
    ),
    "japan-mix": _build_japan_mix("mf13", N_("Japan, on no particular plate")),
    "japan-mix-pacific": _build_japan_mix("mf13-pacific", N_("Japan, Pacific plate")),
    "japan-mix-philippine": _build_japan_mix("mf13-philippine", N_("Japan, Philippine Sea plate")),
    "nga-sub": LogicTreeDefinition(
        N_("Subduction earthquakes anywhere"),
        N_("The three NGA-Subduction relations in their worldwide forms, equally."),
        dict.fromkeys(("interface", "slab"), _assign_equal_weights("ag20", "kuehn20", "parker22")),
    ),
    "nga-west2": LogicTreeDefinition(
        N_("Crustal earthquakes anywhere"), N_("Four NGA-West2 relations, equally."), {"crustal": _NGA_WEST2_WEIGHTS}
    ),
}
