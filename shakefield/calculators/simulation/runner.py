"""Simulation of ground-motion fields for one rupture, stored in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...damage.classifier import AssetClassifier
from ...errors import InputError, parse_number
from ...geodesy import Locations
from ...imt import IntensityMeasureType
from ...messages import format_count
from ...rupture.model import RuptureModel
from ...site_conditions.resolver import SiteConditions
from ...type_aliases import Array
from ..conditioning import LocatedTable
from ..ground_motion import GroundMotionCalculator, list_required_imts
from ..options import GroundMotionOptions, SimulationOptions
from .damage_sampling import Portfolio
from .moments import SiteMoments, compute_site_moments
from .realisations import Realisations
from .sampling import GroundMotionFields, Tile, map_sampled_tiles

MAX_VALUES = 500_000_000  # 2 GB
MAX_FIELDS = 50_000  # realisations times IMTs


def simulate_realisations(
    rupture: RuptureModel,
    sites: LocatedTable,
    options: tuple[GroundMotionOptions, SimulationOptions],
    site_conditions: SiteConditions,
    stations: LocatedTable | None = None,
    classifier: AssetClassifier | None = None,
) -> Realisations:
    """Sample realisations of the ground motion of `rupture` at `sites`, conditioned on `stations` if provided."""
    ground_motion_options, simulation_options = options
    realisation_count = _validate_integer(simulation_options.count, "`count`", 1, 10**9)
    seed = _validate_integer(simulation_options.seed, "`seed`", 0, 2**53)
    imts = list_required_imts(ground_motion_options, classifier.model if classifier else None)
    _validate_size(realisation_count, len(sites.locations.lon), len(imts))

    calculator = GroundMotionCalculator.from_options(
        rupture, replace(ground_motion_options, exceed=None), site_conditions, stations, classifier=classifier
    )
    result = None
    if classifier or sites.locations.paths is not None:
        result = calculator.evaluate_sites(sites.locations, sites.read_column)
        sites = sites._replace(locations=result.locations)  # a line or polygon is simulated at its peak point
    site_moments, summary = compute_site_moments(sites, calculator)
    portfolio = None
    if result is not None:
        portfolio = Portfolio.from_result(calculator, sites, result, realisation_count, seed) if classifier else None
        summary = result.summary  # includes the flags of damage and of geometry sampling
    summary.finalize()
    summary.require_results()
    values = _sample_fields(calculator, site_moments, sites.locations, realisation_count, seed)
    calculator = calculator.copy_with_provenance(realisations=f"{realisation_count:,}, with the seed {seed}")
    return Realisations(
        calculator, sites.locations, sites.columns, sites.read_column, values, summary, sites.files, portfolio
    )


def _validate_integer(value: int, option: str, low: int, high: int) -> int:
    validated = parse_number(value, option, low, high)
    if not validated.is_integer():
        raise InputError("{option} must be a whole number, not {value}.", option=option, value=value)
    return int(validated)


def _validate_size(realisation_count: int, site_count: int, imt_count: int) -> None:
    if realisation_count * site_count * imt_count > MAX_VALUES or realisation_count * imt_count > MAX_FIELDS:
        raise InputError(
            "{count:,} realisations of {measures} at {sites} are too many. The limits are {max_values:,} values, and "
            "{max_draws:,} realisations times measures. Lower `count`, or split the sites.",
            count=realisation_count,
            measures=format_count(imt_count, "measure"),
            sites=format_count(site_count, "site"),
            max_values=MAX_VALUES,
            max_draws=MAX_FIELDS,
        )


def _sample_fields(
    calculator: GroundMotionCalculator,
    site_moments: Mapping[IntensityMeasureType, SiteMoments],
    locations: Locations,
    realisation_count: int,
    seed: int,
) -> dict[IntensityMeasureType, Array]:
    """Return the values of each IMT, as (realisation, site)."""
    values = {imt: np.empty((realisation_count, len(locations.lon)), np.float32) for imt in site_moments}

    def store_tile(tile: Tile, fields: GroundMotionFields) -> None:
        for imt, field in fields.items():
            values[imt][tile] = field

    for _ in map_sampled_tiles(calculator, site_moments, locations, realisation_count, seed, store_tile):
        pass
    return values
