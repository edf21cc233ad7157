"""Intensity measure types (IMTs): PGA, 5%-damped spectral acceleration, PGV, MMI and JMA intensity."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from .errors import InputError
from .type_aliases import FloatOrArray

G_CMS2 = 980.665
DEFAULT_IMTS = ("PGA", "SA(0.2)", "SA(1.0)")
_SA_PATTERN = re.compile(r"p?sa\s*[(_]?\s*(\d*[.,p]?\d+|\d+\.)\s*s?\s*\)?")
# Commas, semicolons or spaces separate IMTs, except inside parentheses.
_LIST_ITEM_PATTERN = re.compile(r"[^\s,;(]+(?:\s*\([^)]*\)?)?")


def format_decimal(value: float) -> str:
    """Format `value` with the fewest exact digits, and always with a decimal point: ``1.0``, ``0.075``."""
    return np.format_float_positional(value, precision=10, trim="0")


@dataclass(frozen=True)
class IntensityMeasureType:
    """An intensity measure type, with its unit, its normal scale and its column naming.

    The normal scale is the one on which the IMT is normally distributed: ln g, ln cm/s, or the intensity.
    """

    period: float = 0.0  # in s; 0 unless it is a spectral acceleration
    name: str = ""  # empty for PGA and SA
    unit: str = field(default="g", compare=False)  # the output unit; empty for an intensity

    def __str__(self) -> str:
        if self.name:
            return self.name
        return f"SA({format_decimal(self.period)})" if self.period else "PGA"

    @property
    def is_acceleration(self) -> bool:
        """Whether the IMT is PGA or a spectral acceleration."""
        return not self.name

    @property
    def column_prefix(self) -> str:
        """The prefix of the IMT's column names, such as ``pga`` or ``sa0p2``."""
        return "sa" + format_decimal(self.period).replace(".", "p") if self.period else str(self).lower()

    @property
    def unit_suffix(self) -> str:
        """The suffix of the names of columns in the IMT's unit, such as ``_g``."""
        return f"_{self.unit.replace('/', '')}" if self.unit else ""

    @property
    def is_lognormal(self) -> bool:
        """Whether the IMT is lognormally distributed, which is true of all but MMI and JMA."""
        return bool(self.unit)

    @property
    def unit_factor(self) -> float:
        """The conversion factor from the GMMs' unit, g or cm/s, to `unit`."""
        return G_CMS2 if self.unit == "gal" else 1.0

    def from_normal_scale(self, mean: FloatOrArray) -> FloatOrArray:
        """Convert `mean` from the normal scale to the IMT's unit."""
        return np.exp(mean + math.log(self.unit_factor)) if self.is_lognormal else mean

    def to_normal_scale(self, value: FloatOrArray) -> FloatOrArray:
        """Convert `value` from the IMT's unit to the normal scale: ln g, ln cm/s, or the intensity itself."""
        return np.log(value / self.unit_factor) if self.is_lognormal else value

    def clip_to_range(self, value: FloatOrArray) -> FloatOrArray:
        """Clip `value` to the range of the IMT. Only MMI is bounded, at I and X."""
        return np.clip(value, 1, 10) if self == MMI else value


PGA = IntensityMeasureType()
PGV = IntensityMeasureType(name="PGV", unit="cm/s")
MMI = IntensityMeasureType(name="MMI", unit="")
JMA = IntensityMeasureType(name="JMA", unit="")
ImtSpec = str | IntensityMeasureType | Iterable[object] | None  # user input: "PGA, SA(1.0)", or a list
_IMT_BY_NAME = {"pga": PGA, "pgv": PGV, "mmi": MMI, "jma": JMA}
# The lower bound of each JMA intensity class, inclusive.
JMA_CLASSES = {
    "0": -math.inf,
    "1": 0.5,
    "2": 1.5,
    "3": 2.5,
    "4": 3.5,
    "5-": 4.5,
    "5+": 5.0,
    "6-": 5.5,
    "6+": 6.0,
    "7": 6.5,
}
MMI_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")


def parse_acceleration_unit(unit: object) -> str:
    """Return the canonical spelling of `unit`, ``g`` or ``gal``, or raise `InputError`."""
    key = str(unit).strip().lower()
    if key in ("cm/s2", "cm/s²"):
        return "gal"
    if key not in ("g", "gal"):
        raise InputError("`unit` must be g or gal, not {unit!r}.", unit=unit)
    return key


def match_imt(text: str) -> IntensityMeasureType | None:
    """Return the IMT that `text` names, or None."""
    key = text.strip().lower()
    if key in _IMT_BY_NAME:
        return _IMT_BY_NAME[key]
    match = _SA_PATTERN.fullmatch(key)
    # "sa03" and "sa10" are ShakeMap's names for 0.3 s and 1.0 s: never read them as 3 s and 10 s.
    if match is None or ("(" not in key and match[1].isdigit()):
        return None
    period = float(re.sub("[,p]", ".", match[1]))
    return IntensityMeasureType(period) if period else None


def parse_imt(text: object) -> IntensityMeasureType:
    """Return the IMT that `text` names, or raise `InputError`."""
    imt = text if isinstance(text, IntensityMeasureType) else match_imt(str(text))
    if imt is None:
        raise InputError(
            "Unknown measure {text!r}. Write PGA, PGV, MMI, JMA, or SA with a period in seconds, such as SA(1.0).",
            text=text,
        )
    return imt


def parse_imts(imts: ImtSpec, unit: str = "g") -> list[IntensityMeasureType]:
    """Parse `imts`, a list or text such as ``PGA, SA(1.0)``, keeping their order and dropping duplicates.

    Accelerations take `unit`. None selects `DEFAULT_IMTS`.
    """
    if imts is None:
        imts = DEFAULT_IMTS
    elif isinstance(imts, str) or not isinstance(imts, Iterable):
        imts = [imts]
    parsed_imts = []
    for text in imts:
        for item in _LIST_ITEM_PATTERN.findall(str(text)):
            imt = parse_imt(item)
            if imt.is_acceleration:
                imt = replace(imt, unit=parse_acceleration_unit(unit))
            parsed_imts.append(imt)
    if not parsed_imts:
        raise InputError("`imts` names no measure. Give at least one, such as PGA or SA(1.0).")
    return list(dict.fromkeys(parsed_imts))
