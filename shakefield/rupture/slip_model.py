"""Build a rupture surface from a finite-fault slip model: a grid of cells, each with its slip.

Models are padded with cells of negligible slip, which would shorten distances. Following Somerville et al.
(1999), SRL 70(1), 59–80, edge rows and columns with a mean slip below 0.3 of the model's mean are trimmed.
"""

from __future__ import annotations

from itertools import islice

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..diagnostics import log_info, warn
from ..errors import InputError
from ..type_aliases import Array
from .limits import MAX_VERTICES
from .segment import Segment, count_vertices
from .slip_patches import CellMerger, find_patches

MAX_CELLS = 10_000
_TRIM_SLIP_RATIO = 0.3
_MAX_SEGMENTS = MAX_VERTICES // 4
_TOLERANCE_SCALES = (1, 2, 4, 8)
_MERGE_DISPLACEMENT_KM = 0.2  # approximate, at a tolerance scale of 1
# For each edge of a patch: the slice of that edge, and the slice of the remainder.
_EDGE_SLICES = (
    (np.s_[0], np.s_[1:]),
    (np.s_[-1], np.s_[:-1]),
    (np.s_[:, 0], np.s_[:, 1:]),
    (np.s_[:, -1], np.s_[:, :-1]),
)


def validate_cell_count(count: int) -> None:
    """Raise `InputError` if `count` exceeds `MAX_CELLS`."""
    if count > MAX_CELLS:
        raise InputError(
            "The slip model has over {limit:,} cells, which is the limit. Use a coarser one.", limit=MAX_CELLS
        )


def _compute_mean_slip(edge: Array, slip: Array) -> float:
    cells = edge[edge >= 0]  # the rest are holes
    return slip[cells].mean() if len(cells) else 0


def _trim_patch(patch: Array, slip: Array, min_slip: float) -> Array:
    """Remove the edges of `patch` whose mean slip is below `min_slip`, starting with the lowest."""
    while patch.size:
        check_cancelled()
        means = [_compute_mean_slip(patch[edge], slip) for edge, _ in _EDGE_SLICES]
        if min(means) >= min_slip:
            break
        _, remainder = _EDGE_SLICES[int(np.argmin(means))]
        patch = patch[remainder]
    return patch


def _log_trimming(kept_indices: Array, areas: Array, slip: Array) -> None:
    def compute_trimmed_fraction(values: Array) -> float:
        return np.delete(values, kept_indices).sum() / values.sum()

    log_info(
        "Trimmed {count:,} of {total:,} cells from the edges of the slip model, where it hardly slips: "
        "{area:.0%} of its area and {slip:.0%} of its slip. Turn `trim` off to keep them all.",
        count=len(slip) - len(kept_indices),
        total=len(slip),
        area=compute_trimmed_fraction(areas),
        slip=compute_trimmed_fraction(areas * slip),
    )


def _clean_slip(slip: Array, trim: bool) -> Array:
    """Return `slip` with missing values, and the negative values that inversions produce, set to 0."""
    is_finite = np.isfinite(slip)
    cleaned_slip = np.where(is_finite, slip, 0).clip(0)
    if not cleaned_slip.any():
        raise InputError("No cell of the slip model slips. Give the slip of each cell as a positive number of metres.")
    if trim and not is_finite.all():  # without trimming, slip does not affect the surface
        warn(
            "The slip is missing for {count:,} of {total:,} cells, and was taken as none.",
            count=(~is_finite).sum(),
            total=len(slip),
        )
    if slip[is_finite].sum() < 0:
        raise InputError("Most of the model's slip is negative. If the sign gives a direction, remove it.")
    return cleaned_slip


def compute_mean_rake(rakes: Array, slip: Array) -> float | None:
    """Return the rake of the vector sum of the cells' slip, or None if undefined. NaN marks an unknown rake."""
    is_valid = np.isfinite(rakes) & np.isfinite(slip) & (slip > 0)
    vector_sum = (slip[is_valid] * np.exp(1j * np.radians(rakes[is_valid]))).sum()
    if abs(vector_sum) <= 1e-6 * slip[is_valid].sum():
        return None
    return round(float(np.degrees(np.angle(vector_sum))), 1)


def _find_underground_cells(corners: Array) -> Array:
    """Return a mask of the cells that extend below sea level, which is the assumed elevation of all sites."""
    is_underground = corners[..., 2].max(axis=(1, 2)) > 0
    if not is_underground.any():
        raise InputError("The slip model lies wholly above sea level. Give its depths as positive down.")
    if not is_underground.all():
        log_info(
            "Left out {count:,} of {total:,} cells of the slip model, which lie above sea level.",
            count=(~is_underground).sum(),
            total=len(is_underground),
        )
    return is_underground


def _merge_patches(patches: list[Array], corners: Array) -> list[Segment]:
    """Return the segments of `patches`, increasing the merge tolerance only to stay within `MAX_VERTICES`."""
    for tolerance_scale in _TOLERANCE_SCALES:
        segments = list(islice(CellMerger(corners, tolerance_scale).iter_segments(patches), _MAX_SEGMENTS + 1))
        if count_vertices(segments) > MAX_VERTICES:
            continue
        if tolerance_scale > 1:
            warn(
                "The slip model has too many cells that do not meet to keep each apart. Joining them moved the "
                "surface by up to about {distance:g} km.",
                distance=tolerance_scale * _MERGE_DISPLACEMENT_KM,
            )
        return segments
    raise InputError(
        "So few cells of the slip model meet that its surface needs over {limit:,} vertices, which is the "
        "limit. Check the sizes of its cells, or use a coarser model.",
        limit=MAX_VERTICES,
    )


def build_slip_surface(corners: Array, slip: Array, trim: bool) -> list[Segment]:
    """Return the segments of a slip model, without its low-slip edges if `trim` is true.

    `corners` has the shape (cell, top or bottom, start or end along strike, (lon, lat, depth)).
    """
    is_underground = _find_underground_cells(corners)
    corners = corners[is_underground]
    slip = _clean_slip(slip[is_underground], trim)
    corners[..., 0] = geodesy.unwrap_longitude(corners[..., 0], corners[0, 0, 0, 0])
    corners[..., 2] = corners[..., 2].clip(0)
    xyz = geodesy.to_ecef_array(corners)
    areas = np.linalg.norm(np.cross(xyz[:, 1, 1] - xyz[:, 0, 0], xyz[:, 0, 1] - xyz[:, 1, 0]), axis=1) / 2
    if not areas.all():
        raise InputError("A cell of the slip model has no area. Check the sizes of its cells.")
    min_slip = _TRIM_SLIP_RATIO * np.average(slip, weights=areas) if trim else 0
    patches = [_trim_patch(patch, slip, min_slip) for patch in find_patches(corners)]
    kept_indices = np.concatenate([patch[patch >= 0] for patch in patches])
    if not len(kept_indices):
        raise InputError("Trimming would leave nothing of the slip model. Turn `trim` off.")
    if len(kept_indices) < len(slip):
        _log_trimming(kept_indices, areas, slip)
    return _merge_patches(patches, corners)
