"""Build the calculator for `shake` and `shake_raster`, with its site conditions and stations."""

from __future__ import annotations

from collections.abc import Sequence

from ..calculators.ground_motion import GroundMotionCalculator
from ..calculators.options import GroundMotionOptions
from ..damage.classifier import AssetClassifier
from ..geopandas_io.readers.site_conditions import load_site_conditions
from ..geopandas_io.readers.stations import load_stations_table
from ..rupture.model import RuptureModel
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import ColumnName


def build_ground_motion_calculator(
    rupture: RuptureModel,
    columns: Sequence[ColumnName] | None,
    options: GroundMotionOptions,
    ground_options: SiteConditionOptions,
    damage: AssetClassifier | None = None,
) -> GroundMotionCalculator:
    """Return the calculator for sites with `columns`, or for a grid if `columns` is None."""
    stations = load_stations_table(options.stations)
    return GroundMotionCalculator.from_options(
        rupture, options, load_site_conditions(columns, ground_options), stations, classifier=damage
    )
