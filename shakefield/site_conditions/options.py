"""The options that specify site conditions."""

from __future__ import annotations

from dataclasses import dataclass

from ..i18n import N_
from ..options import OptionType, option
from ..type_aliases import PathLike
from .parameters import SiteParameterOptions
from .vs30 import parse_constant_vs30

MAP_DISTANCE_RANGE = (0.02, 100)  # km


def _parse_default_vs30(value: float | str) -> float:
    return parse_constant_vs30(value, "`vs30_default`")


@dataclass(frozen=True)
class Vs30Options:
    """Options that specify the sources of Vs30."""

    vs30: float | PathLike | None = option(  # a column name, a velocity, a site class or a raster path
        OptionType.COLUMN,
        N_("Vs30 field (m/s or site class)"),
        N_("Velocities, or classes such as C, II or rock. Left empty, a field called vs30 is used."),
        or_file=True,
        advanced=False,
    )
    vs30_default: float | str | None = option(
        OptionType.NUMBER,
        N_("Vs30 where nothing else gives one (m/s): rock 760, stiff soil 400, soft soil 200"),
        N_("Every site needs a Vs30, from a field, a map or this value. None is ever assumed."),
        limits=(0, 4000),
        check=_parse_default_vs30,
        advanced=False,
    )
    vs30_map: PathLike | None = option(
        OptionType.LAYER,
        N_("Vs30 map: a J-SHIS file, polygons or points"),
        N_("For sites that have no Vs30 of their own."),
        advanced=False,
    )
    ground: PathLike | None = option(  # a key of `DATASETS_BY_CHOICE` in providers/online.py, or a path
        OptionType.TEXT,
        N_("Published ground: published, usgs, or a GeoTIFF saved from them"),
        N_(
            "Vs30 and basin depths for sites that have none. With published, they are downloaded from NIED's J-SHIS in "
            "Japan and from USGS elsewhere; with usgs, from USGS alone. published+japan-basins adds J-SHIS's basin "
            "depths, a very large download."
        ),
        or_file=True,
        advanced=False,
    )
    vs30_raster: PathLike | None = option(OptionType.RASTER, N_("Vs30 raster (m/s)"), advanced=False)
    site_period: str | None = option(
        OptionType.COLUMN, N_("Natural period field, for sites with no Vs30 (s)"), parameter="PERIOD_FIELD"
    )
    vs30_map_field: str | None = option(OptionType.TEXT, N_("Field of the Vs30 map (m/s or site class)"))
    vs30_map_distance: float = option(
        OptionType.NUMBER,
        N_("How far a point of the Vs30 map serves (km)"),
        default=5,
        limits=MAP_DISTANCE_RANGE,
        requires="vs30_map",
    )


@dataclass(frozen=True)
class SiteConditionOptions(SiteParameterOptions, Vs30Options):  # the last base's fields come first
    """Options that specify the sources of Vs30 and of the other site parameters."""

    default_basins: bool = option(
        OptionType.SWITCH,
        N_("Use the built-in basin depths of the Puget Lowland"),
        N_("They apply where no field, raster, value or saved ground gives a depth. They need no network."),
        default=True,
    )
