"""Sampling of spatially correlated ground-motion fields for one rupture.

A realisation selects one branch of the logic tree, and adds a residual from `RandomField` to its median.

With stations, it starts from the conditioned median of the whole logic tree. The same random field is
sampled at the stations, kriged and subtracted, which conditions every realisation on the observations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...cancellation import check_cancelled
from ...geodesy import Locations
from ...imt import IntensityMeasureType
from ...type_aliases import Array
from ..conditioning.correlation import get_base_imt, to_spherical_xyz
from ..conditioning.kriging import Kriging
from ..ground_motion import GroundMotionCalculator
from ..parallel import open_thread_pool
from .moments import SiteMoments
from .random_fields import RandomField

# Blocks of sites and batches of realisations bound the memory. The random streams are keyed by both, so changing either
# size would change the results for a given seed.
_SITE_BLOCK_SIZE = 1024
_REALISATION_BATCH_SIZE = 2000

TileResult = TypeVar("TileResult")
GroundMotionFields = Mapping[IntensityMeasureType, Array]  # (realisation, site), in the unit of each IMT


class Tile(NamedTuple):
    """A batch of realisations at a block of sites."""

    realisations: slice
    sites: slice


def list_tiles(realisation_count: int, site_count: int) -> list[Tile]:
    """Return the tiles that cover `realisation_count` realisations at `site_count` sites."""
    return [
        tile
        for start in range(0, realisation_count, _REALISATION_BATCH_SIZE)
        for tile in _list_batch_tiles(start, site_count)
    ]


def _list_batch_tiles(start: int, site_count: int) -> list[Tile]:
    """Return the tiles of the batch whose first realisation has the index `start`."""
    batch = slice(start, start + _REALISATION_BATCH_SIZE)
    return [
        Tile(batch, slice(first_site, first_site + _SITE_BLOCK_SIZE))
        for first_site in range(0, site_count, _SITE_BLOCK_SIZE)
    ]


def map_sampled_tiles(
    calculator: GroundMotionCalculator,
    site_moments: Mapping[IntensityMeasureType, SiteMoments],
    locations: Locations,
    realisation_count: int,
    seed: int,
    process_tile: Callable[[Tile, GroundMotionFields], TileResult],
) -> Iterator[TileResult]:
    """Sample the IMTs of `site_moments`, and yield the result of `process_tile` for each tile, in order.

    `process_tile` is called from several threads.
    """
    imts = list(site_moments)
    positions = _compute_positions(locations)
    krigings = _get_krigings(imts, calculator)
    for start, random_field in _sample_random_fields(calculator, imts, krigings, realisation_count, seed):
        batch = _BatchSampler(
            site_moments,
            positions,
            random_field,
            _sample_branch_indices(random_field, calculator, imts),
            _build_corrections(random_field, krigings),
        )
        with open_thread_pool() as pool:
            for tile_result in pool.map(
                partial(batch.sample_tile, process_tile), _list_batch_tiles(start, len(positions))
            ):
                check_cancelled()
                yield tile_result


def sample_event_terms(
    calculator: GroundMotionCalculator,
    imts: Sequence[IntensityMeasureType],
    imt: IntensityMeasureType,
    realisation_count: int,
    seed: int,
) -> Array:
    """Return the event term of `imt` in each realisation that `map_sampled_tiles` gives for `imts` and `seed`.

    The terms are standard normal. With stations, they are deviations from the posterior mean.
    """
    krigings = _get_krigings(imts, calculator)
    between_event_moments = SiteMoments(
        mean=np.zeros((1, 1)), tau=np.ones((1, 1)), phi=np.zeros((1, 1)), sigma_ratio=np.ones((1, 1))
    )
    batches = []
    for _, random_field in _sample_random_fields(calculator, imts, krigings, realisation_count, seed):
        terms = random_field.event_terms[get_base_imt(imt)]
        if imt in krigings:
            terms = _KrigingCorrection.from_random_field(random_field, krigings[imt]).subtract_kriged_part(
                imt, random_field.origin[None], between_event_moments, terms
            )
        batches.append(terms[0])
    return np.concatenate(batches)


def _sample_random_fields(
    calculator: GroundMotionCalculator,
    imts: Sequence[IntensityMeasureType],
    krigings: Mapping[IntensityMeasureType, Kriging],
    realisation_count: int,
    seed: int,
) -> Iterator[tuple[int, RandomField]]:
    """Yield the index of the first realisation of each batch, with the batch's random field."""
    base_imts = _list_base_imts(imts, krigings)
    lon, lat, _ = calculator.ruptures[0].effective_hypocentre
    for batch_index, start in enumerate(range(0, realisation_count, _REALISATION_BATCH_SIZE)):
        yield (
            start,
            RandomField.from_seed(
                base_imts,
                min(_REALISATION_BATCH_SIZE, realisation_count - start),
                seed,
                batch_index,
                to_spherical_xyz(lon, lat),
            ),
        )


def _get_krigings(
    imts: Sequence[IntensityMeasureType], calculator: GroundMotionCalculator
) -> dict[IntensityMeasureType, Kriging]:
    """Return the kriging of each of `imts` that is conditioned on observations."""
    if not calculator.conditioning:
        return {}
    return {imt: kriging for imt, kriging in calculator.conditioning.krigings.items() if imt in imts}


def _list_base_imts(
    imts: Sequence[IntensityMeasureType], krigings: Mapping[IntensityMeasureType, Kriging]
) -> list[IntensityMeasureType]:
    """Return the IMTs that require a random field: those sampled or observed, with PGV for MMI and JMA.

    The random numbers depend on the order of this list.
    """
    required_imts = list(imts)
    for kriging in krigings.values():
        required_imts += kriging.imts
    return list(dict.fromkeys(get_base_imt(imt) for imt in required_imts))


def _compute_positions(locations: Locations) -> Array:
    """Return Cartesian positions in km. A missing coordinate becomes 0, as that site's moments are NaN anyway."""
    lon = np.nan_to_num(locations.lon, posinf=0, neginf=0)
    lat = np.nan_to_num(locations.lat, posinf=0, neginf=0)
    return to_spherical_xyz(lon, lat)


def _sample_branch_indices(
    random_field: RandomField, calculator: GroundMotionCalculator, imts: Sequence[IntensityMeasureType]
) -> dict[IntensityMeasureType, Array]:
    """Return, for each of `imts`, the index of the logic-tree branch of each realisation.

    Each realisation ranks the branches at random by weight. All IMTs use the same random numbers, so the
    selected branch differs only at periods where its weight is tapered.
    """
    if calculator.is_conditioned:
        return {imt: np.zeros(random_field.realisation_count, np.intp) for imt in imts}
    branches = calculator.logic_tree.branches
    arrival_times = random_field.streams.sample_arrival_times([branch.weight for branch in branches])
    branch_indices = {}
    for imt in imts:
        factors = np.array([branch.gmm.compute_period_factor(imt) for branch in branches])
        branch_indices[imt] = (factors / arrival_times).argmax(axis=1)
    return branch_indices


@dataclass(frozen=True)
class _KrigingCorrection:
    """The correction that conditions a batch of realisations on the observations."""

    kriging: Kriging
    weights: Array  # K⁻¹ times the simulated station residuals, as (observation, realisation)

    @classmethod
    def from_random_field(cls, random_field: RandomField, kriging: Kriging) -> _KrigingCorrection:
        """Sample `random_field` at the stations of `kriging`, and solve for the kriging weights."""
        simulated_residuals = np.empty((len(kriging.imt_indices), random_field.realisation_count))
        for imt_index, imt in enumerate(kriging.imts):
            is_selected = kriging.imt_indices == imt_index
            simulated_residuals[is_selected] = random_field.sample_at_stations(
                get_base_imt(imt), kriging.residuals.take(is_selected)
            )
        return cls(kriging, kriging.inverse_factor.solve(simulated_residuals).astype(np.float32))

    def subtract_kriged_part(
        self, imt: IntensityMeasureType, positions: Array, moments: SiteMoments, deviations: Array
    ) -> Array:
        """Return `deviations` minus their kriged estimate from the stations, times the kriging's sigma scale."""
        remainder = deviations.copy()
        for sites, covariance in self.kriging.iter_covariances(imt, positions, moments.tau[:, 0], moments.phi[:, 0]):
            remainder[sites] -= covariance.astype(np.float32) @ self.weights
        return np.float32(self.kriging.sigma_scale) * remainder


def _build_corrections(
    random_field: RandomField, krigings: Mapping[IntensityMeasureType, Kriging]
) -> dict[IntensityMeasureType, _KrigingCorrection]:
    """Return the correction of each IMT. IMTs that share a kriging share one correction."""
    corrections_by_kriging = {
        kriging: _KrigingCorrection.from_random_field(random_field, kriging) for kriging in set(krigings.values())
    }
    return {imt: corrections_by_kriging[kriging] for imt, kriging in krigings.items()}


@dataclass(frozen=True)
class _BatchSampler:
    """Samples one batch of realisations at any block of sites."""

    site_moments: Mapping[IntensityMeasureType, SiteMoments]  # for all sites, as (site, branch)
    positions: Array
    random_field: RandomField
    branch_indices: Mapping[IntensityMeasureType, Array]  # one for each realisation
    corrections: Mapping[IntensityMeasureType, _KrigingCorrection]

    def sample_tile(self, process_tile: Callable[[Tile, GroundMotionFields], TileResult], tile: Tile) -> TileResult:
        """Sample the fields of `tile`, and return `process_tile` of them. Single precision halves the run time."""
        positions = self.positions[tile.sites]
        realisation_moments = {}  # the moments of each realisation's branch, as (site, realisation)
        for imt, moments in self.site_moments.items():
            realisation_moments[imt] = moments.take(tile.sites).select_branches(self.branch_indices[imt])
        sigmas = {get_base_imt(imt): (moments.tau, moments.phi) for imt, moments in realisation_moments.items()}
        deviations_by_base_imt = self.random_field.sample_at_sites(tile.sites.start, positions, sigmas)

        fields = {}
        for imt, moments in realisation_moments.items():
            deviations = deviations_by_base_imt[get_base_imt(imt)]
            if imt in self.corrections:
                float64_moments = self.site_moments[imt].take(tile.sites)  # kriging requires float64
                deviations = self.corrections[imt].subtract_kriged_part(imt, positions, float64_moments, deviations)
            normal_values = deviations * moments.sigma_ratio + moments.mean
            fields[imt] = imt.clip_to_range(imt.from_normal_scale(normal_values)).T
        return process_tile(tile, fields)
