"""Vs30 from J-SHIS's surface-ground model, on the 250 m mesh, downloaded by 80 km primary mesh square."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...cancellation import check_cancelled
from ...errors import InputError
from ...messages import Message
from ...storage.cache import CacheNamespace
from ...storage.http import DownloadError, NotFoundError
from ...type_aliases import Array
from ..jshis import read_surface_cells
from ..vs30 import parse_vs30
from . import primary_mesh
from .datasets import JSHIS_VS30, SampledValues
from .fetcher import Fetcher, ProviderDownloadError, RemoteArchive, build_format_error, find_single_csv
from .water_fill import fill_from_nearest_land

_BASE_URL = "https://www.j-shis.bosai.go.jp/map/JSHIS2/data/Z/V4/JAPAN/AMP"
NATIONWIDE_ARCHIVE = RemoteArchive(
    f"{_BASE_URL}/Z-V4-JAPAN-AMP-VS400_M250.zip", max_megabytes=150, max_unpacked_megabytes=700
)
MAX_SQUARE_DOWNLOADS = 20  # per run; beyond this, the nationwide archive is downloaded instead
_ALTERNATIVE_HINT = Message("Or set `ground` to usgs, which leaves J-SHIS out.")
_CACHE_NAMESPACE = "jshis-v4-vs30"
NOT_FOUND_TTL_SECONDS = 3600  # for how long a 404 counts as open sea before the square is requested again
_CELLS_PER_SIDE = 320  # of a primary mesh square
_FILL_RADIUS_CELLS = 2  # about 500 m


def build_square_archive(square_code: int) -> RemoteArchive:
    """Return the URL and size limits of the archive for `square_code`."""
    return RemoteArchive(
        f"{_BASE_URL}/VS400_M250/Z-V4-JAPAN-AMP-VS400_M250-{square_code}.zip",
        max_megabytes=20,
        max_unpacked_megabytes=40,
    )


def _create_empty_grid() -> Array:
    return np.full((_CELLS_PER_SIDE, _CELLS_PER_SIDE), np.nan, np.float32)


def _is_expired(namespace: CacheNamespace, square_code: int, entry: Mapping[str, Array]) -> bool:
    """Return True if `entry` is empty only because of a 404, and is older than `NOT_FOUND_TTL_SECONDS`."""
    is_from_404 = "is_from_all_japan" not in entry and np.isnan(entry["vs30"]).all()
    return bool(is_from_404) and namespace.get_age_seconds(str(square_code)) > NOT_FOUND_TTL_SECONDS


class JshisVs30Sampler:
    """Samples J-SHIS's Vs30. Nothing is opened or downloaded until a site needs it."""

    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._squares: dict[int, SampledValues] = {}  # 90 MB for all of Japan
        self._download_count = 0
        self._is_nationwide_available = True

    def sample(self, lon: Array, lat: Array) -> SampledValues:
        """Return Vs30 in m/s at `lon` and `lat`."""
        groups = list(primary_mesh.group_by_square(lon, lat, _CELLS_PER_SIDE))
        self.load_squares([group.code for group in groups])
        samples = SampledValues.create_empty(len(lon))
        for square_code, indices, rows, columns in groups:
            samples.put(indices, self._squares[square_code].select_cells(rows, columns))
        return samples

    def load_squares(self, square_codes: Sequence[int]) -> None:
        """Load the squares `square_codes` into memory, downloading those that are not cached."""
        namespace = self._fetcher.cache.get_namespace(_CACHE_NAMESPACE)
        if not self._load_from_cache(namespace, square_codes):
            return
        with namespace.lock_for_writing():
            missing_codes = self._load_from_cache(namespace, square_codes)
            if missing_codes and self._try_cache_nationwide(namespace, len(missing_codes)):
                missing_codes = self._load_from_cache(namespace, missing_codes)
            # Request mainland squares first: they must exist, so they show whether the URL is still valid.
            for square_code in sorted(
                missing_codes, key=lambda square_code: square_code not in primary_mesh.MAINLAND_CODES
            ):
                vs30 = self._refresh_square(namespace, square_code)
                namespace.save(str(square_code), {"vs30": vs30})
                self._store_square(square_code, vs30)

    def _load_from_cache(self, namespace: CacheNamespace, square_codes: Sequence[int]) -> list[int]:
        """Load `square_codes` from the cache, and return the codes that are missing from it."""
        for square_code in square_codes:
            check_cancelled()
            entry = None if square_code in self._squares else namespace.load(str(square_code))
            if entry is not None and not _is_expired(namespace, square_code, entry):
                self._store_square(square_code, entry["vs30"])
        return [square_code for square_code in square_codes if square_code not in self._squares]

    def _store_square(self, square_code: int, vs30: Array) -> None:
        """Fill the water cells of `vs30` and keep the grid in memory.

        The fill uses only this square: requesting its neighbour would reveal that a site is near the edge.
        """
        aspect_ratios = 1.5 * np.cos(np.radians(primary_mesh.compute_row_latitudes(square_code, _CELLS_PER_SIDE)))
        self._squares[square_code] = fill_from_nearest_land(
            JSHIS_VS30, vs30, np.isnan(vs30), _FILL_RADIUS_CELLS, aspect_ratios
        )

    def _try_cache_nationwide(self, namespace: CacheNamespace, missing_count: int) -> bool:
        """Fill the cache from the nationwide archive if there is a manual copy or it would save many requests.

        Return True if the cache was filled.
        """
        has_manual_copy = self._fetcher.get_manual_download_path(NATIONWIDE_ARCHIVE.url).exists()
        if not has_manual_copy:
            if not self._is_nationwide_available or self._download_count + missing_count <= MAX_SQUARE_DOWNLOADS:
                return False
            self._fetcher.announce_once(
                Message(
                    "This needs over {count} of J-SHIS's squares, so its one file of all Japan (about 31 MB) is taken "
                    "instead. No later run need then ask J-SHIS for Vs30.",
                    count=MAX_SQUARE_DOWNLOADS,
                )
            )
        with self._fetcher.wrap_download_errors(NATIONWIDE_ARCHIVE.url, _ALTERNATIVE_HINT):
            try:
                grids = self._read_archive(namespace, NATIONWIDE_ARCHIVE)
            except NotFoundError:  # the per-square archives have the same values
                self._is_nationwide_available = False
                return False
            if not primary_mesh.MAINLAND_CODES.issubset(grids):
                raise DownloadError(Message("It lacks parts of Japan."))
        for square_code in primary_mesh.JAPAN_CODES:
            check_cancelled()
            vs30 = grids[square_code] if square_code in grids else _create_empty_grid()
            namespace.save(str(square_code), {"vs30": vs30, "is_from_all_japan": np.array(True)})
        return True

    def _refresh_square(self, namespace: CacheNamespace, square_code: int) -> Array:
        """Download a square. On failure, reuse an expired 404 entry, so that a repeated run still works offline."""
        try:
            return self._download_square(namespace, square_code)
        except ProviderDownloadError:
            expired_entry = namespace.load(str(square_code))
            if expired_entry is None:
                raise
            return expired_entry["vs30"]

    def _download_square(self, namespace: CacheNamespace, square_code: int) -> Array:
        archive = build_square_archive(square_code)
        with self._fetcher.wrap_download_errors(archive.url, _ALTERNATIVE_HINT):
            try:
                grids = self._read_archive(namespace, archive)
            except NotFoundError:
                if square_code in primary_mesh.MAINLAND_CODES:
                    raise
                self._validate_base_url()
                return _create_empty_grid()
            if square_code not in grids:
                raise DownloadError(Message("It has no cell of the square {code}.", code=square_code))
        self._download_count += 1
        return grids[square_code]

    def _validate_base_url(self) -> None:
        """Check that a known square still exists, since only then does a 404 mean open sea."""
        if self._download_count:
            return
        url = build_square_archive(primary_mesh.TOKYO_CODE).url
        with self._fetcher.wrap_download_errors(url, _ALTERNATIVE_HINT):
            self._fetcher.validate_zip_signature(JSHIS_VS30, url)
        self._download_count += 1

    def _read_archive(self, namespace: CacheNamespace, archive: RemoteArchive) -> dict[int, Array]:
        """Return the Vs30 grid of each square in which `archive` has cells."""
        with (
            self._fetcher.open_archive(JSHIS_VS30, archive, namespace) as zip_file,
            zip_file.open(find_single_csv(zip_file)) as file,
        ):
            try:
                cells = read_surface_cells(file)
            except InputError as error:
                raise DownloadError(error.message) from None
        if cells is None:
            raise build_format_error()
        vs30, _ = parse_vs30(cells.vs30)
        if np.count_nonzero(np.isnan(vs30) & (cells.vs30 != 0)) > 0.01 * len(vs30):
            raise DownloadError(Message("Its values are not Vs30 in m/s."))
        grids = {}
        for square_code, indices, rows, columns in primary_mesh.group_by_square(cells.lon, cells.lat, _CELLS_PER_SIDE):
            grids[square_code] = _create_empty_grid()
            grids[square_code][rows, columns] = vs30[indices]
        return grids
