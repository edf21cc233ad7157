"""The site parameters other than Vs30: basin depths, backarc, and whether Vs30 was measured.

To add one, add an entry to `SITE_PARAMETERS` and a field to `SiteParameterOptions`. It is then detected in
the columns of sites, stations and maps, and gets a command-line flag and a form field. To use it, add it to
the GMMs' input fields and list it among a GMM's required inputs. A test checks that the public functions
have the same argument.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..i18n import N_
from ..messages import Message, Text, format_list
from ..options import OptionType, option
from ..tabular.column_headers import Quantity
from ..tabular.qualifiers import LENGTH_UNITS
from ..tabular.value_parsing import build_header_key
from ..type_aliases import Array, PathLike

_KM_UNITS = {word: (sort, metres / 1000) for word, (sort, metres) in LENGTH_UNITS.items()}
DEPTH = Quantity((), _KM_UNITS, Message("as km"))


class SiteParameterSpec(NamedTuple):
    """The definition of a site parameter, which is either a depth in km or a boolean."""

    quantity: Quantity  # its recognised headers and units
    max_depth_km: float = 0.0  # a greater value must be in metres; 0 for a boolean
    metre_headers: tuple[str, ...] = ()  # headers whose values are in metres by OpenQuake's convention

    @property
    def is_depth(self) -> bool:
        return self.max_depth_km > 0


def _define_depth(*headers: str, max_depth_km: float, metre_headers: tuple[str, ...] = ()) -> SiteParameterSpec:
    return SiteParameterSpec(Quantity(headers, _KM_UNITS, DEPTH.assumption), max_depth_km, metre_headers)


def _define_boolean(*headers: str) -> SiteParameterSpec:
    return SiteParameterSpec(Quantity(headers, _KM_UNITS))


SITE_PARAMETERS = {
    "z1p0": _define_depth("z1p0", "z1pt0", "z10", "z1", max_depth_km=8, metre_headers=("z1pt0",)),
    "z1p4": _define_depth("z1p4", "z1pt4", "z14", "d1400", max_depth_km=10, metre_headers=("z1pt4", "d1400")),
    "z2p5": _define_depth("z2p5", "z2pt5", "z25", max_depth_km=20),
    "backarc": _define_boolean("backarc"),
    "vs30_measured": _define_boolean("vs30measured", "vs30type"),
}
BASIN_DEPTHS = [name for name, term in SITE_PARAMETERS.items() if term.is_depth]


class ParameterSourceSpec(NamedTuple):
    """The unopened sources of one site parameter, as a form supplies them, in order of priority."""

    column: str | None = None
    raster: str | None = None
    constant: float | bool | None = None


DepthArgument = float | PathLike | ParameterSourceSpec  # km, a column name or a raster path
BooleanArgument = bool | str | ParameterSourceSpec  # a boolean or a column name
_AUTODETECT_HELP = N_("Left empty, a field of this name is used, or else the relation's own default.")


@dataclass(frozen=True)
class SiteParameterOptions:
    """One option for each entry of `SITE_PARAMETERS`."""

    z1p0: DepthArgument | None = option(OptionType.SITE_VALUE, N_("Z1.0, the depth to 1.0 km/s (km)"), _AUTODETECT_HELP)
    z1p4: DepthArgument | None = option(OptionType.SITE_VALUE, N_("Z1.4, the depth to 1.4 km/s (km)"), _AUTODETECT_HELP)
    z2p5: DepthArgument | None = option(OptionType.SITE_VALUE, N_("Z2.5, the depth to 2.5 km/s (km)"), _AUTODETECT_HELP)
    backarc: BooleanArgument | None = option(OptionType.SITE_SWITCH, N_("Sites are behind the volcanic arc"))
    vs30_measured: BooleanArgument | None = option(OptionType.SITE_SWITCH, N_("The sites' own Vs30 was measured"))


TRUE_TOKENS = ("1", "1.0", "true", "t", "yes", "y", "backarc", "measured")
FALSE_TOKENS = ("0", "0.0", "2", "2.0", "false", "f", "no", "n", "forearc", "inferred")
FALSE_OR_BLANK_TOKENS = (*FALSE_TOKENS, "", "unknown", "nan", "none", "na")


def validate_depths(name: str, depths: Array, source_label: Text) -> Array:
    """Return `depths` in km, with NaN for negative nodata codes such as -999. Zero means rock at the surface.

    Raise InputError, citing `source_label`, if a value is so large for the parameter `name` that it is in metres.
    """
    if (depths > SITE_PARAMETERS[name].max_depth_km).any():
        raise InputError(
            "{source} would put {name} {depth:g} km deep, which looks like metres. Give it in km, or add (m) to the "
            "column's header, or set the raster's unit.",
            source=source_label,
            name=name,
            depth=np.nanmax(depths),
        )
    return np.where(depths >= 0, depths, np.nan)


def _normalize_tokens(cells: Array | bool | str) -> list[str]:
    return [build_header_key(cell) if isinstance(cell, str) else str(cell).lower() for cell in np.ravel(cells).tolist()]


def has_true_token(cells: Array) -> bool:
    """Return True if any of `cells` is a true token, without validating the others."""
    return not set(_normalize_tokens(cells)).isdisjoint(TRUE_TOKENS)


def parse_booleans(cells: Array | bool | str, source_label: Text) -> Array:
    """Parse `cells` as 1 (true), 0 (false) or NaN (unknown). Errors cite `source_label`."""
    tokens = _normalize_tokens(cells)
    invalid_tokens = set(tokens) - {*TRUE_TOKENS, *FALSE_OR_BLANK_TOKENS}
    if invalid_tokens:
        raise InputError(
            "{source} must be true or false, or 1 or 0, and not {values}.",
            source=source_label,
            values=format_list(sorted(invalid_tokens), 3),
        )
    return np.select([np.isin(tokens, TRUE_TOKENS), np.isin(tokens, FALSE_TOKENS)], [1.0, 0.0], np.nan)
