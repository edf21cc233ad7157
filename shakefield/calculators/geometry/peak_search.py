"""The point of each line, polygon or multipoint at which a function is largest."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import geodesy
from ...cancellation import check_cancelled
from ...coordinates.chainage import Chainage
from ...coordinates.sampling import GRID_SPACING_KM, InteriorSampler, PathSampler, Samples, split_batches
from ...type_aliases import Array
from ...vertices import NO_POLYGON, Paths

# The bound on a site's regular pass, for its paths and again for its interior. On mapped site conditions the function
# is discontinuous, and refinement cannot find a cell that the regular pass has missed.
MAX_SMOOTH_SAMPLES = 2_048
MAX_MAPPED_SAMPLES = 32_768
_SAMPLES_PER_CANDIDATE = 64  # each pass refines this fraction of the previous one, so the total is bounded too

Objective = Callable[[Array, Array, Array], Array]  # takes rows, longitudes and latitudes; NaN where it has no value


class Peaks(NamedTuple):
    """The result of a search, with one item for each site."""

    lon: Array
    lat: Array
    score: Array  # -inf for a site that was not sampled, or has no value anywhere
    is_sampled: Array
    has_gaps: Array  # whether any sample had no value


def find_peaks(locations: geodesy.Locations, objective: Objective, max_samples: int) -> Peaks:
    """Maximize `objective` over the paths of `locations`. Every other site keeps its location."""
    site_count = len(locations.lon)
    peaks = Peaks(
        locations.lon.copy(), locations.lat.copy(), np.full(site_count, -np.inf), *np.zeros((2, site_count), bool)
    )
    if locations.paths is None:
        return peaks
    for paths in split_batches(locations.paths, max_samples):
        peaks.is_sampled[paths.rows] = True
        chainage = Chainage(paths)
        samplers: list[PathSampler | InteriorSampler] = [PathSampler(paths, chainage, max_samples)]
        if (paths.polygons != NO_POLYGON).any():
            samplers.append(InteriorSampler(paths, chainage, max_samples))
        for sampler in samplers:
            samples = sampler.create_samples()
            while len(samples.rows):
                check_cancelled()
                samples = sampler.refine(_evaluate_samples(samples, paths, objective, peaks))
    return peaks


def _evaluate_samples(samples: Samples, paths: Paths, objective: Objective, peaks: Peaks) -> Samples:
    """Update `peaks` in place, and return the highest-scoring samples of each site as candidates for refinement."""
    lon, lat = paths.to_wgs84(samples.x, samples.y)
    is_valid = geodesy.has_location(lon, lat)
    lon = geodesy.wrap_longitude(np.where(is_valid, lon, 0))
    score = np.full(len(lon), np.nan)
    if is_valid.any():
        score[is_valid] = objective(samples.rows[is_valid], lon[is_valid], lat[is_valid])
    peaks.has_gaps[samples.rows[np.isnan(score)]] = True

    order = np.lexsort((-score, samples.rows))  # NaN sorts last
    starts = np.flatnonzero(np.diff(samples.rows, prepend=-1))
    best = order[starts]
    best = best[score[best] > peaks.score[samples.rows[best]]]
    rows = samples.rows[best]
    peaks.lon[rows], peaks.lat[rows], peaks.score[rows] = lon[best], lat[best], score[best]

    counts = np.diff(starts, append=len(order))
    rank = np.arange(len(order)) - np.repeat(starts, counts)
    candidates = order[rank * _SAMPLES_PER_CANDIDATE < np.repeat(counts, counts)]
    candidates = candidates[~np.isnan(score[candidates])]
    # At a fine spacing, a runner-up cannot hide a much higher value.
    is_coarse = samples.spacing[candidates] > GRID_SPACING_KM
    return samples.take(candidates[is_coarse | (score[candidates] >= peaks.score[samples.rows[candidates]])])
