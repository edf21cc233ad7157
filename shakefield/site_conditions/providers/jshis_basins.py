"""Basin depths from J-SHIS's deep subsurface structure model, on the 1 km mesh.

One file gives the depths of the layers in every cell, and another gives their velocities:

    S0   ------------   the ground surface or the seabed
    D0   ------------
           layer 1
    D1   ------------   the depth to a velocity is D(n - 1) - S0, where n is the first layer that reaches it
           layer 2

Other programs disagree on this numbering, so it is accepted only if the files match it exactly: layers 1 to N
and depths D0 to D(N - 1), so that each layer has a top and the last has no bottom.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from typing import IO

import numpy as np

from ...cancellation import check_cancelled
from ...messages import Message
from ...storage.cache import CacheNamespace
from ...storage.http import DownloadError
from ...tabular.readers.simple_csv import iter_byte_columns, parse_byte_column
from ...type_aliases import Array
from ..jshis import read_header, split_mesh_code_digits
from ..parameters import SITE_PARAMETERS
from . import primary_mesh
from .datasets import JSHIS_BASINS, SampledValues
from .fetcher import Fetcher, RemoteArchive, build_format_error, find_single_csv

_BASE_URL = "https://www.j-shis.bosai.go.jp/map/JSHIS2/data/D/V4/STRUCT_DEEP"
DEPTH_ARCHIVE = RemoteArchive(f"{_BASE_URL}/D-V4-STRUCT_DEEP-LYRD.zip", max_megabytes=1000, max_unpacked_megabytes=3000)
VELOCITY_ARCHIVE = RemoteArchive(f"{_BASE_URL}/D-V4-STRUCT_DEEP-PYS.zip", max_megabytes=1, max_unpacked_megabytes=1)
VELOCITY_BY_PARAMETER = {"z1p0": 1000, "z1p4": 1400, "z2p5": 2500}  # m/s
CACHE_NAMESPACE = "jshis-v4-basins"
_ALTERNATIVE_HINT = Message("Or set `ground` to published, which leaves Japan's basins out.")
_CELLS_PER_SIDE = 80  # of a primary mesh square


class JshisBasinSampler:
    """Samples J-SHIS's basin depths. Nothing is opened or downloaded until a site in Japan needs a depth."""

    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._squares: dict[int, Mapping[str, Array]] = {}

    def sample(self, parameter: str, lon: Array, lat: Array) -> SampledValues:
        """Return the basin depth `parameter` in km at `lon` and `lat`."""
        samples = SampledValues.create_empty(len(lon))
        for square_code, indices, rows, columns in primary_mesh.group_by_square(lon, lat, _CELLS_PER_SIDE):
            if square_code not in self._squares:
                self._squares[square_code] = self._load_square(square_code)
            samples.values[indices] = self._squares[square_code][parameter][rows, columns]
        samples.source_bits[~np.isnan(samples.values)] = JSHIS_BASINS.bit
        return samples

    def _load_square(self, square_code: int) -> Mapping[str, Array]:
        namespace = self._fetcher.cache.get_namespace(CACHE_NAMESPACE)
        entry = namespace.load(str(square_code))
        if entry is not None:
            return entry
        with namespace.lock_for_writing():
            return namespace.load(str(square_code)) or self._download_depths(namespace)[square_code]

    def _download_depths(self, namespace: CacheNamespace) -> dict[int, dict[str, Array]]:
        velocities = download_velocities(self._fetcher, namespace)  # the small file first
        with (
            self._fetcher.wrap_download_errors(DEPTH_ARCHIVE.url, _ALTERNATIVE_HINT),
            self._fetcher.open_archive(JSHIS_BASINS, DEPTH_ARCHIVE, namespace) as archive,
            archive.open(find_single_csv(archive)) as file,
        ):
            grids = _read_depths(file, velocities)
        for square_code, depths in grids.items():
            check_cancelled()
            namespace.save(str(square_code), depths)
        return grids


def _build_ambiguous_layers_error() -> DownloadError:
    return DownloadError(
        Message("J-SHIS's files do not settle which depth belongs to which layer's velocity, so none was guessed.")
    )


def download_velocities(fetcher: Fetcher, namespace: CacheNamespace) -> list[float]:
    """Download the shear-wave velocity of each layer in m/s, from the top down."""
    with (
        fetcher.wrap_download_errors(VELOCITY_ARCHIVE.url, _ALTERNATIVE_HINT),
        fetcher.open_archive(JSHIS_BASINS, VELOCITY_ARCHIVE, namespace) as archive,
        archive.open(find_single_csv(archive)) as file,
    ):
        names = read_header(file)
        lines = csv.reader(io.StringIO(file.read().decode("latin-1"), newline=""))
        try:
            rows = [row for row in lines if "".join(row).strip()]
            if "STN" not in names:  # then the header is an ordinary first row
                names = [name.strip().upper() for name in rows.pop(0)]
            layer_numbers = [int(row[names.index("STN")]) for row in rows]
            velocities = [float(row[names.index("SVS")]) for row in rows]
        except (ValueError, IndexError, csv.Error):
            raise build_format_error() from None
        if layer_numbers != list(range(1, len(rows) + 1)) or max(velocities, default=0) < max(
            VELOCITY_BY_PARAMETER.values()
        ):
            raise _build_ambiguous_layers_error()
    return velocities


def _find_depth_column_indices(names: list[str], velocities: list[float]) -> list[int]:
    """Return, for each basin depth, the column index of the top of the first layer that reaches its velocity."""
    top_names = [f"D{layer}" for layer in range(len(velocities))]
    if names[:2] != ["CODE", "S0"]:
        raise build_format_error()
    if names[2:] != top_names:
        raise _build_ambiguous_layers_error()
    first_layers = [int(np.argmax(np.array(velocities) >= velocity)) for velocity in VELOCITY_BY_PARAMETER.values()]
    return [names.index(top_names[layer]) for layer in first_layers]


def _read_depths(file: IO[bytes], velocities: list[float]) -> dict[int, dict[str, Array]]:
    """Return each basin depth's grid in km, for each primary mesh square of Japan."""
    names = read_header(file)
    column_indices = [0, 1, *_find_depth_column_indices(names, velocities)]
    grids = {
        square_code: np.full((len(VELOCITY_BY_PARAMETER), _CELLS_PER_SIDE, _CELLS_PER_SIDE), np.nan, np.float32)
        for square_code in primary_mesh.JAPAN_CODES
    }
    try:
        for codes, *cells in iter_byte_columns(file, len(names), column_indices):
            surface, *tops = (parse_byte_column(column, blank_value=np.nan) for column in cells)
            depths = np.maximum(np.array(tops) - surface, 0) / 1000
            for square_code, indices, rows, columns in primary_mesh.group_by_square(
                *_compute_cell_centres(codes), _CELLS_PER_SIDE
            ):
                grids[square_code][:, rows, columns] = depths[:, indices]
    except ValueError:
        raise build_format_error() from None
    if all(np.isnan(grid).all() for grid in grids.values()):
        raise build_format_error()
    depths_by_square = {
        square_code: dict(zip(VELOCITY_BY_PARAMETER, grid, strict=False)) for square_code, grid in grids.items()
    }
    for square_depths in depths_by_square.values():
        for name, depth in square_depths.items():
            depth[depth > SITE_PARAMETERS[name].max_depth_km] = np.nan  # beyond the range that any GMM accepts
    return depths_by_square


def _compute_cell_centres(codes: Array) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of the centres of the 1 km cells `codes`. Symbols follow JIS X 0410."""
    p1, p2, u1, u2, q, v, r, w = split_mesh_code_digits(codes, 8)
    lon = 100 + 10 * u1 + u2 + (10 * v + w + 0.5) / _CELLS_PER_SIDE
    lat = (10 * p1 + p2 + (10 * q + r + 0.5) / _CELLS_PER_SIDE) / 1.5
    return lon, lat
