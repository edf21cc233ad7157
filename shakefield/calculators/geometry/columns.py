"""The option and the result columns that apply to sites that are not points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...coordinates.segments import Segments
from ...diagnostics import log_info
from ...errors import parse_number
from ...geodesy import has_location
from ...i18n import N_
from ...messages import Message
from ...options import OptionType, option
from ..base import CalculationResult
from ..columns import Column

PEAK_LON = Column("peak_lon", Message("Longitude of the evaluated point"))
PEAK_LAT = Column("peak_lat", Message("Latitude of the evaluated point"))
FROM_KM = Column("from_km", Message("Start along the line (km)"))
TO_KM = Column("to_km", Message("End along the line (km)"))
LENGTH_KM = Column("length_km", Message("Segment length (km)"))
_SEGMENT_LENGTH_LIMITS = (0.001, 40_000)


@dataclass(frozen=True)
class SegmentOptions:
    """Options for splitting lines into segments."""

    segment_length: float | None = option(
        OptionType.NUMBER,
        N_("Split lines into segments of at most (km)"),
        N_("Each segment gets a row. By default a line has one row, which is that of its strongest point."),
        limits=_SEGMENT_LENGTH_LIMITS,
    )

    def __post_init__(self) -> None:
        if self.segment_length is not None:
            length_km = parse_number(self.segment_length, "`segment_length`", *_SEGMENT_LENGTH_LIMITS, "km")
            object.__setattr__(self, "segment_length", length_km)


class GeometryColumns(NamedTuple):
    """The columns that site geometry adds to a calculator's. They are fixed before the first batch is written."""

    has_peaks: bool = False  # whether any site is not a point
    segment_length: float | None = None

    def log_segmentation(self) -> None:
        """Log the segment length, if lines are split."""
        if self.segment_length:
            log_info(
                "Lines are split into segments of at most {km:g} km, and each segment counts as one site.",
                km=self.segment_length,
            )

    def extend(self, columns: Sequence[Column]) -> list[Column]:
        """Return `columns` with the additional ones. The flag stays last."""
        *result_columns, flag_column = columns
        segment_columns = [FROM_KM, TO_KM, LENGTH_KM] if self.segment_length else []
        peak_columns = [PEAK_LON, PEAK_LAT] if self.has_peaks else []
        return [*segment_columns, *result_columns, *peak_columns, flag_column]

    def add_values(self, result: CalculationResult, segments: Segments | None) -> None:
        """Add the values of the additional columns to `result`."""
        if self.has_peaks:
            lon, lat = result.locations.lon, result.locations.lat
            result.values[PEAK_LON.name], result.values[PEAK_LAT.name] = np.where(
                has_location(lon, lat), [lon, lat], np.nan
            )
        if segments is not None:
            result.values[FROM_KM.name] = segments.from_km
            result.values[TO_KM.name] = segments.to_km
            result.values[LENGTH_KM.name] = segments.length_km
