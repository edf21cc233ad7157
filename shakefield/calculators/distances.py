"""The calculator of source-to-site distances."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..errors import InputError
from ..geodesy import Locations
from ..gmm.models import ab03
from ..rupture.model import RuptureModel
from ..type_aliases import Array, ColumnReader, FloatOrArray
from . import columns as col
from .base import CalculationResult, Calculator, SiteBlock
from .options import DistanceOptions
from .rupture_inputs import warn_if_hypocentre_missing, warn_if_large_point_source


def _negate_distance(name: str, block: SiteBlock) -> Array:
    return -block.distance_function(0)[name]


class DistanceMetricsCalculator(Calculator):
    """Computes Rrup, Rjb, Repi, Rhyp, and AB03's Δ and R; and optionally Rx and Ry0. All are in km.

    For a line, polygon or multipoint, each distance is minimized separately. Rx and Ry0 are those of the point
    with the smallest Rrup.
    """

    samples_paths = True

    def __init__(self, rupture: RuptureModel, options: DistanceOptions) -> None:
        if options.rx and not rupture.segments:
            raise InputError("A point has no strike, and so no Rx. Give the rupture a surface, or leave out `rx`.")
        warn_if_large_point_source(rupture)
        warn_if_hypocentre_missing(rupture)
        super().__init__([rupture])
        self._includes_rx = options.rx

    @property
    def columns(self) -> list[col.Column]:
        columns = [col.RRUP, col.RJB, col.REPI, col.RHYP, col.DELTA, col.R_AB03]
        if self._includes_rx:
            columns += [col.RX, col.RY0]
        return [*columns, col.FLAG]

    @property
    def primary_columns(self) -> list[col.Column]:
        return [col.RRUP, col.RJB]

    def evaluate_sites(
        self, locations: Locations, read_column: ColumnReader, thread_count: int | None = None
    ) -> CalculationResult:
        result = super().evaluate_sites(locations, read_column, thread_count)
        if locations.paths is None:
            return result
        for name, columns in (("rjb", [col.RJB]), ("repi", [col.REPI, col.RHYP])):
            peaks = self.find_peaks(locations, read_column, partial(_negate_distance, name), thread_count)
            nearest_result = super().evaluate_sites(Locations(peaks.lon, peaks.lat), read_column, thread_count)
            for result_column in columns:
                result.values[result_column.name] = nearest_result.values[result_column.name]
                if result_column.label in nearest_result.summary.ranges:
                    result.summary.ranges[result_column.label] = nearest_result.summary.ranges[result_column.label]
        return result

    def compute_score(self, block: SiteBlock) -> Array:
        return _negate_distance("rrup", block)

    def compute_block(self, block: SiteBlock) -> dict[col.Column, FloatOrArray]:
        distances = block.compute_distances()
        rupture = self.ruptures[0]
        delta = ab03.compute_near_source_term(rupture.tectonic_type, rupture.magnitude)
        values = {
            col.RRUP: distances["rrup"],
            col.RJB: distances["rjb"],
            col.REPI: distances["repi"],
            col.RHYP: distances["rhyp"],
            col.DELTA: delta,
            col.R_AB03: np.sqrt(distances["rrup"] ** 2 + delta**2),
        }
        if self._includes_rx:
            values[col.RX] = distances["rx"]
            values[col.RY0] = distances["ry0"]
        return values
