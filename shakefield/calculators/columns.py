"""Names, labels and units of result columns and raster bands."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..imt import JMA_CLASSES, IntensityMeasureType, format_decimal
from ..messages import Message, Text, format_list
from ..type_aliases import Array


class Column(NamedTuple):
    """A result column: its output name and its translatable label."""

    name: str
    label: Message
    is_text: bool = False  # False for a numeric column
    unit: str = ""  # the unit of the raster band

    def __hash__(self) -> int:
        return hash(self.name)  # much faster than translating the label


RRUP = Column("rrup_km", Message("Distance to the rupture (km)"), unit="km")
RJB = Column("rjb_km", Message("Joyner-Boore distance (km)"), unit="km")
REPI = Column("repi_km", Message("Epicentral distance (km)"), unit="km")
RHYP = Column("rhyp_km", Message("Hypocentral distance (km)"), unit="km")
RX = Column("rx_km", Message("Distance across strike, Rx (km)"))
RY0 = Column("ry0_km", Message("Distance beyond the ends, Ry0 (km)"))
JMA_CLASS = Column("jma_class", Message("JMA intensity class"), is_text=True)
DELTA = Column("delta_km", Message("Near-source term Δ of AB03 (km)"), unit="km")
R_AB03 = Column("r_ab03_km", Message("Distance R of AB03 (km)"), unit="km")
VS30 = Column("vs30_ms", Message("Vs30 used (m/s)"), unit="m/s")
SITE_CLASS = Column("site_class", Message("Site class"), is_text=True)
FLAG = Column("flag", Message("Flag"), is_text=True)
EVENT = Column("eq_id", Message("Earthquake"), is_text=True)
MAGNITUDE = Column("eq_mag", Message("Magnitude"))


def slugify(name: str) -> str:
    """Return `name` in lower case, with only the characters that a column name allows."""
    escaped_name = re.sub(r"(?<=\d)\.(?=\d)", "p", name.lower())  # 0.2 becomes 0p2
    return re.sub(r"\W+", "_", escaped_name).strip("_")


def _append_unit(description: Message, unit: Text) -> Message:
    return Message("{what} ({unit})", what=description, unit=unit) if unit else description


def _make_value_column(imt: IntensityMeasureType, infix: str, description: Message) -> Column:
    """Return a column in the unit of `imt`. `infix` goes between the IMT and the unit in its name."""
    stem = f"{imt.column_prefix}_{infix}" if infix else imt.column_prefix
    return Column(stem + imt.unit_suffix, _append_unit(description, imt.unit), unit=imt.unit)


def _make_deviation_column(imt: IntensityMeasureType, infix: str, description: Message) -> Column:
    """Return a column in natural-log units, or in intensity units if `imt` is MMI or JMA."""
    name = f"{imt.column_prefix}_{infix}"
    if imt.is_lognormal:
        return Column(name, _append_unit(description, Message("ln units")), unit="ln")
    return Column(name, description)


def make_median_column(imt: IntensityMeasureType) -> Column:
    """Return the column of the median of `imt`."""
    return _make_value_column(imt, "", Message("{measure} median", measure=imt))


def make_sigma_column(imt: IntensityMeasureType) -> Column:
    """Return the column of the total standard deviation of `imt`."""
    return _make_deviation_column(imt, "sd", Message("{measure} sigma", measure=imt))


def make_member_median_column(imt: IntensityMeasureType, name: str) -> Column:
    """Return the column of the median of `imt` for the logic-tree branch or scenario called `name`."""
    return _make_value_column(imt, slugify(name), Message("{measure} median, {name}", measure=imt, name=name))


def make_member_sigma_column(imt: IntensityMeasureType, name: str) -> Column:
    """Return the column of the standard deviation of `imt` for the GMM called `name`."""
    return _make_deviation_column(
        imt, f"{slugify(name)}_sd", Message("{measure} sigma, {name}", measure=imt, name=name)
    )


def make_percentile_column(imt: IntensityMeasureType, percent: float) -> Column:
    """Return the column of a percentile of `imt`. `percent` is from 0 to 100."""
    percent_text = format_decimal(percent).removesuffix(".0")
    return _make_value_column(
        imt, f"p{slugify(percent_text)}", Message("{measure} percentile {percent}", measure=imt, percent=percent_text)
    )


def make_exceedance_column(imt: IntensityMeasureType, level: float) -> Column:
    """Return the column of the probability that `imt` exceeds `level`, which is in the unit of `imt`."""
    level_text = f"{format_decimal(level)} {imt.unit}".strip()
    label = Message("Probability of {measure} above {level}", measure=imt, level=level_text)
    return Column(f"{imt.column_prefix}_gt_{slugify(format_decimal(level))}", label)


def make_scenario_column(imt: IntensityMeasureType) -> Column:
    """Return the column that names the scenario with the largest median of `imt`."""
    return Column(f"{imt.column_prefix}_scenario", Message("{measure} governing scenario", measure=imt), is_text=True)


def make_observation_column(imt: IntensityMeasureType) -> Column:
    """Return the column of the observed values of `imt`."""
    return _make_value_column(imt, "obs", Message("{measure} recorded", measure=imt))


def make_residual_column(imt: IntensityMeasureType, name: str) -> Column:
    """Return the column of the residuals of `imt` against the GMM called `name`."""
    return _make_deviation_column(
        imt, f"{slugify(name)}_res", Message("{measure} residual, {name}", measure=imt, name=name)
    )


def classify_jma_intensity(intensity: Array) -> Array:
    """Return the index in `JMA_CLASSES` of each value of `intensity`, or -1 for NaN."""
    indices = np.searchsorted(list(JMA_CLASSES.values()), intensity, side="right") - 1
    return np.where(np.isnan(intensity), -1, indices)


def build_output_names(columns: Sequence[Column], existing_names: Iterable[object], prefix: str) -> list[str]:
    """Return the names of `columns` with `prefix`, and reject any that is in `existing_names`.

    The comparison is case-insensitive, as most file formats are.
    """
    names = [(prefix or "") + column.name for column in columns]
    lowercase_names = {name.lower() for name in names}
    conflicts = [name for name in existing_names if str(name).lower() in lowercase_names]
    if conflicts:
        raise InputError(
            "The sites already have columns that results would overwrite: {clashes}. Set `prefix`, for example to "
            "m9_, to keep both.",
            clashes=format_list(conflicts),
        )
    return names
