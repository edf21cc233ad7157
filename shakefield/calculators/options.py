"""The option groups of the calculators."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import parse_number
from ..gmm.builtin_trees import BUILTIN_LOGIC_TREES, RECOMMENDED
from ..gmm.logic_tree import ALL_GMMS, GmmSpec, parse_weights, validate_comparison_spec
from ..gmm.registry import GMM_GROUPS, GMMS
from ..i18n import N_
from ..imt import DEFAULT_IMTS, ImtSpec, parse_acceleration_unit, parse_imts
from ..options import OptionType, option
from ..stations.columns import ObservedSpec
from ..type_aliases import BackendCrs
from .exceedance import ExceedanceOption, ListOption, parse_percentiles

GMM_CHOICES = {
    RECOMMENDED: N_("Recommended for this earthquake"),
    **{name: own.title for name, own in BUILTIN_LOGIC_TREES.items()},
    **{name: own.title for name, own in GMMS.items()},
}
# Each heading is keyed by the first choice of its group.
GMM_GROUP_HEADINGS = {
    next(iter(BUILTIN_LOGIC_TREES)): N_("Weighted sets"),
    **{relations[0].name: heading for heading, relations in GMM_GROUPS.items()},
}
_OBSERVATION_UNIT_CHOICES = {
    "": N_("As the field names say"),
    "g": "g",
    "%g": "%g",
    "gal": "cm/s² (gal)",
    "m/s2": "m/s²",
}


def validate_max_distance(max_distance: float) -> float:
    """Return the validated `max_distance` in km, beyond which stations are excluded."""
    return parse_number(max_distance, "`max_distance`", 0, 20100, "km")


# Factories of shared options. Like `dataclasses.field`, they return Any so that they suit any annotation.


def _make_logic_tree_option() -> Any:
    return option(
        OptionType.WEIGHTS,
        N_("Ground-motion relation"),
        default=RECOMMENDED,
        choices=GMM_CHOICES,
        headings=GMM_GROUP_HEADINGS,
        check=parse_weights,
        advanced=False,
        flag="--relation",
        parameter="RELATION",
    )


def _make_gmm_comparison_option() -> Any:
    return option(
        OptionType.CHOICES,
        N_("Relations to compare"),
        choices={
            "": N_("Those of the five papers that fit"),
            ALL_GMMS: N_("All that fit the earthquake"),
            **GMM_CHOICES,
        },
        headings=GMM_GROUP_HEADINGS,
        check=validate_comparison_spec,
        advanced=False,
        flag="--relation",
        parameter="RELATION",
    )


def _make_imts_option(default: str | None = ", ".join(DEFAULT_IMTS)) -> Any:
    label = N_("Measures: PGA, SA(period in s), PGV, MMI, JMA")
    return option(OptionType.LIST, label, default=default, check=parse_imts, flag="--imt", advanced=False)


def _make_output_unit_option() -> Any:
    return option(
        OptionType.CHOICE,
        N_("Unit of accelerations"),
        default="g",
        choices={"g": "g", "gal": "gal (cm/s²)"},
        check=parse_acceleration_unit,
    )


def _make_observed_columns_option(requires: str = "") -> Any:
    return option(OptionType.LIST, N_("Fields of recorded values, such as PGA=peak"), requires=requires)


def _make_observed_units_option(requires: str = "") -> Any:
    return option(
        OptionType.CHOICE, N_("Units of the recorded values"), choices=_OBSERVATION_UNIT_CHOICES, requires=requires
    )


def _make_observed_component_option(requires: str = "") -> Any:
    return option(
        OptionType.TEXT,
        N_("Horizontal component that was recorded"),
        N_("larger, geometric mean or RotD50."),
        requires=requires,
    )


def _make_max_distance_option(default: float | None, advanced: bool, requires: str = "") -> Any:
    return option(
        OptionType.NUMBER,
        N_("Leave out stations beyond (km)"),
        default=default,
        limits=(0, 20000),
        advanced=advanced,
        requires=requires,
    )


@dataclass(frozen=True)
class GroundMotionOptions:
    """Options of the ground-motion calculation for one rupture, at sites or on a grid."""

    relation: GmmSpec = _make_logic_tree_option()
    imts: ImtSpec = _make_imts_option()
    percentiles: ListOption = option(
        OptionType.LIST, N_("Percentiles (percent), such as 16, 84"), check=parse_percentiles, flag="--percentile"
    )
    exceed: ExceedanceOption = option(
        OptionType.LIST, N_("Probability of exceeding levels, such as PGA=0.2, 0.4, JMA=6-")
    )
    members: bool = option(OptionType.SWITCH, N_("Add each weighted relation's own median"), default=False)
    unit: str = _make_output_unit_option()
    # A path, a frame or a layer. The front end reads it, and passes a `LocatedTable` to the calculator.
    stations: object = option(
        OptionType.LAYER,
        N_("Stations whose recordings to condition on"),
        N_("For an earthquake that has happened: a stationlist.json, GEM's station CSV, or a layer of recordings."),
    )
    max_distance: float = _make_max_distance_option(default=300, advanced=True, requires="stations")
    observed: ObservedSpec = _make_observed_columns_option(requires="stations")
    units: str | None = _make_observed_units_option(requires="stations")
    component: str | None = _make_observed_component_option(requires="stations")


@dataclass(frozen=True)
class SimulationOptions:
    """Options of a simulation: the number of realisations, the seed, and the exceedances to count."""

    count: int = option(OptionType.WHOLE, N_("Number of realisations"), default=1000, limits=(1, 1e6), advanced=False)
    seed: int = option(
        OptionType.WHOLE, N_("Seed"), N_("The same seed gives the same fields."), default=0, limits=(0, 2**31 - 1)
    )
    exceed: ExceedanceOption = option(
        OptionType.LIST,
        N_("Count the sites above a level, such as PGA=0.3"),
        N_("The level may be a field, such as each bridge's own capacity: PGA=capacity."),
        advanced=False,
    )
    weight: str | None = option(
        OptionType.COLUMN, N_("Field to add up in place of counting sites, such as beds"), advanced=False
    )


@dataclass(frozen=True)
class DistanceOptions:
    """Options that select the distance metrics."""

    rx: bool = option(OptionType.SWITCH, N_("Add Rx and Ry0, across and along strike"), default=False)


@dataclass(frozen=True)
class GridOptions:
    """Options of an output raster's grid."""

    bounds: Sequence[float] | None = option(
        OptionType.EXTENT,
        N_("Extent"),
        N_("By default, 300 km around the rupture."),
        parameter="EXTENT",
        advanced=False,
    )
    resolution: float | None = option(
        OptionType.NUMBER, N_("Cell size (degrees, or the units of the CRS below)"), limits=(0, 1e6)
    )
    # Any CRS specification that the front end's library accepts.
    crs: BackendCrs = option(OptionType.CRS, N_("CRS of the map (WGS84 if left empty)"))
    diagnostics: bool = option(OptionType.SWITCH, N_("Add bands of distances, Vs30 and flags"), default=False)


@dataclass(frozen=True)
class EnvelopeOptions:
    """Options of the envelope of several scenarios."""

    imts: ImtSpec = _make_imts_option()
    members: bool = option(OptionType.SWITCH, N_("Add each scenario's own median"), default=False)
    unit: str = _make_output_unit_option()


@dataclass(frozen=True)
class ResidualOptions:
    """Options that select the observations and the GMMs of a residual analysis."""

    relations: GmmSpec | None = _make_gmm_comparison_option()
    imts: ImtSpec = _make_imts_option(default=None)
    max_distance: float | None = _make_max_distance_option(default=None, advanced=False)
    observed: ObservedSpec = _make_observed_columns_option()
    units: str | None = _make_observed_units_option()
    component: str | None = _make_observed_component_option()
    unit: str = _make_output_unit_option()


@dataclass(frozen=True)
class SpectraOptions:
    """Options that select the sites and the GMMs of a plot of response spectra."""

    relations: GmmSpec = _make_logic_tree_option()
    label: str | None = option(OptionType.COLUMN, N_("Field that names the sites"))
    select: str | Iterable[str] | None = option(
        OptionType.LIST, N_("Only the sites with these names, separated by semicolons")
    )
    unit: str = _make_output_unit_option()


@dataclass(frozen=True)
class CurveOptions:
    """Options of a plot of attenuation curves."""

    relations: GmmSpec | None = _make_gmm_comparison_option()
    imts: ImtSpec = _make_imts_option()
    vs30: ListOption = option(OptionType.LIST, N_("Vs30 of each row of plots (m/s or site class)"), advanced=False)
    unit: str = _make_output_unit_option()


@dataclass(frozen=True)
class ColumnOptions:
    """Options for appending the result columns to the input columns."""

    prefix: str | None = option(OptionType.TEXT, N_("Prefix for the result fields"))
