"""Fill cells coded as water with the Vs30 of the nearest land. Quays and reclaimed land often fall in them."""

from __future__ import annotations

import numpy as np

from ...type_aliases import Array
from .datasets import NEAREST_LAND_BIT, OPEN_WATER_BIT, ProviderDataset, SampledValues


def fill_from_nearest_land(
    dataset: ProviderDataset, vs30: Array, is_water: Array, radius: int, aspect_ratios: Array
) -> SampledValues:
    """Return the grid `vs30`, with each `is_water` cell set from the nearest land within `radius` cells.

        ~ ~ ~ ~ L       with a radius of 2, w takes the value of the L on its right,
        ~ ~ w ~ L       and the water on its left stays NaN
        ~ ~ ~ ~ ~

    `vs30` is NaN wherever there is no land. `aspect_ratios` is each row's cell width over cell height, in ground
    distance. Values are marked with the source bit of `dataset`.
    """
    padded = np.pad(vs30, radius, constant_values=np.nan)
    rows, columns = np.nonzero(is_water & _dilate_mask(~np.isnan(padded), radius))
    nearest_vs30 = np.full(len(rows), np.nan, np.float32)
    min_squared_distance = np.full(len(rows), np.inf)
    for row_offset in range(-radius, radius + 1):
        for column_offset in range(-radius, radius + 1):
            if row_offset**2 + column_offset**2 > radius**2:
                continue
            values = padded[rows + radius + row_offset, columns + radius + column_offset]
            squared_distance = row_offset**2 + (column_offset * aspect_ratios[rows]) ** 2
            # On a tie, take the lower Vs30, since waterfront ground is usually the softer.
            is_better = (squared_distance < min_squared_distance) | (
                (squared_distance == min_squared_distance) & (values < nearest_vs30)
            )
            is_better &= ~np.isnan(values)
            nearest_vs30[is_better] = values[is_better]
            min_squared_distance[is_better] = squared_distance[is_better]

    filled = vs30.astype(np.float32)
    filled[rows, columns] = nearest_vs30
    source_bits = np.where(np.isnan(filled), 0, dataset.bit).astype(np.uint8)
    source_bits[np.isnan(vs30) & ~np.isnan(filled)] |= NEAREST_LAND_BIT
    source_bits[is_water & np.isnan(filled)] = OPEN_WATER_BIT
    return SampledValues(filled, source_bits)


def _dilate_mask(padded_mask: Array, radius: int) -> Array:
    """Dilate `padded_mask` by a square of `radius` cells and drop the padding, so that open sea can be skipped."""
    height, width = (size - 2 * radius for size in padded_mask.shape)
    shifts = range(2 * radius + 1)
    dilated_vertically = np.logical_or.reduce([padded_mask[shift : shift + height] for shift in shifts])
    return np.logical_or.reduce([dilated_vertically[:, shift : shift + width] for shift in shifts])
