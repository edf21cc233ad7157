"""Chunks of USGS's Vs30 mosaic, downloaded by byte range from a file of several hundred MB.

The file is a cloud-optimised GeoTIFF: a header followed by compressed tiles. GDAL reads both from a sparse
file that holds only the downloaded bytes, at their original offsets. A chunk consists of whole tiles and spans
at least 4 degrees each way, so that a request reveals the sites' location no more precisely than that.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...messages import Message
from ...storage.cache import CacheNamespace
from ...storage.http import DownloadError, ProgressCallback, RangeContent
from ...type_aliases import Array
from ..raster_dataset import RasterReader, get_tile_extent, read_window
from ..raster_lookup import RasterLayout
from ..vs30 import VS30_RANGE
from .datasets import USGS_VS30
from .fetcher import Fetcher, build_format_error

MOSAIC_URL = "https://prod-is-usgs-sb-prod-publish.s3.amazonaws.com/67be4ac3d34e8876fcbfbd89/vs30_mosaic_median_30c.tif"
_ALTERNATIVE_HINT = Message(
    "Or give USGS's older mosaic, https://apps.usgs.gov/shakemap_geodata/vs30/global_vs30.grd, as `vs30_map`."
)
_CACHE_NAMESPACE = "usgs-vs30"
_HEADER_KEY = "header"  # the cache entry that identifies the cached version of the file
_HEADER_BYTES = 1 << 20
_MIN_COMPARED_BYTES = 1 << 16
_MIN_PROGRESS_BAR_BYTES = 5_000_000
_MAX_HEADER_BYTES = 8 << 20  # for a file of small tiles
_HEADER_BYTES_PER_TILE = 24  # its offset and its size, and its share of those of the overviews
_TILE_MARGIN_BYTES = 4  # at each end of a tile; GDAL reads them to validate it
# GDAL's declaration, near the start of a COG, that tiles follow one another with only those margins between them.
_CONTIGUOUS_LAYOUT = b"BLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED"
_MIN_CHUNK_DEGREES = 4
_MAX_CHUNK_CELLS = 4096**2  # a larger chunk means that the file is stored in full-width strips

ChunkIndex = tuple[int, int]  # (column, row)


class ChunkGrid(NamedTuple):
    """The mosaic's grid, and the size of its chunks in cells."""

    layout: RasterLayout
    chunk_width: int
    chunk_height: int

    def compute_window(self, chunk: ChunkIndex) -> tuple[int, int, int, int]:
        """Return the left, top, width and height of `chunk` in cells, clipped to the mosaic."""
        left = chunk[0] * self.chunk_width
        top = chunk[1] * self.chunk_height
        return (
            left,
            top,
            min(self.chunk_width, self.layout.width - left),
            min(self.chunk_height, self.layout.height - top),
        )

    def contains_chunk(self, chunk: ChunkIndex) -> bool:
        """Return True if `chunk` overlaps the mosaic."""
        left, top, width, height = self.compute_window(chunk)
        return left >= 0 and top >= 0 and width > 0 and height > 0


def _compute_chunk_grid(grid: RasterReader) -> ChunkGrid:
    _, cell_width, skew_x, _, skew_y, cell_height = grid.layout.transform
    if not grid.is_geographic() or skew_x or skew_y or cell_width <= 0:
        raise build_format_error()
    tile_width, tile_height = grid.get_tile_size()
    chunk_width = tile_width * math.ceil(_MIN_CHUNK_DEGREES / cell_width / tile_width)
    chunk_height = tile_height * math.ceil(_MIN_CHUNK_DEGREES / abs(cell_height) / tile_height)
    return ChunkGrid(grid.layout, chunk_width, chunk_height)


def _read_chunk(grid: RasterReader, tiling: ChunkGrid, chunk: ChunkIndex) -> Array:
    """Return the Vs30 of `chunk`, with NaN for nodata. Reject data that are not plausible Vs30 values."""
    values = read_window(grid, 0, *tiling.compute_window(chunk)).astype(np.float32)
    values[values == 0] = np.nan
    is_invalid = (values < VS30_RANGE[0]) | (values > VS30_RANGE[1])
    if is_invalid.mean() > 0.01:
        raise DownloadError(Message("Its values are not Vs30 in m/s."))
    values[is_invalid] = np.nan
    return values


def _build_corrupt_file_error() -> DownloadError:
    return DownloadError(Message("It is not a cloud-optimised GeoTIFF, or it is damaged."))


@contextmanager
def _open_geotiff(fetcher: Fetcher, path: str) -> Iterator[RasterReader]:
    try:
        with fetcher.open_geotiff(path) as grid:
            yield grid
    except InputError:
        raise _build_corrupt_file_error() from None


class LocalMosaic:
    """A complete copy of the mosaic that the user downloaded manually."""

    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._path = str(fetcher.get_manual_download_path(MOSAIC_URL))
        with fetcher.wrap_download_errors(MOSAIC_URL), _open_geotiff(fetcher, self._path) as grid:
            self.tiling = _compute_chunk_grid(grid)

    def read_chunks(self, requested_chunks: Sequence[ChunkIndex]) -> dict[ChunkIndex, Array]:
        """Return the Vs30 grid of each of `requested_chunks`."""
        with self._fetcher.wrap_download_errors(MOSAIC_URL), _open_geotiff(self._fetcher, self._path) as grid:
            return {chunk: _read_chunk(grid, self.tiling, chunk) for chunk in requested_chunks}


class RemoteMosaic:
    """One version of the remote mosaic, with its cached chunks."""

    def __init__(self, fetcher: Fetcher, header: Mapping[str, Array]) -> None:
        self._fetcher = fetcher
        self._header = header["bytes"].tobytes()
        self._has_shown_progress = False
        self._version = str(header["version"])
        self._file_size, width, height, chunk_width, chunk_height = header["sizes"].tolist()
        self.tiling = ChunkGrid(RasterLayout(header["transform"].tolist(), width, height), chunk_width, chunk_height)

    def _format_cache_key(self, chunk: ChunkIndex) -> str:
        version_hash = hashlib.sha256(self._version.encode()).hexdigest()[:12]
        return f"{version_hash}-{chunk[0]}-{chunk[1]}"

    def read_chunks(self, requested_chunks: Sequence[ChunkIndex]) -> dict[ChunkIndex, Array]:
        """Return the Vs30 grid of each of `requested_chunks`, downloading those that are not cached."""
        namespace = self._fetcher.cache.get_namespace(_CACHE_NAMESPACE)
        values_by_chunk = self._load_cached_chunks(namespace, requested_chunks)
        if len(values_by_chunk) == len(requested_chunks):
            return values_by_chunk
        with namespace.lock_for_writing(), self._fetcher.wrap_download_errors(MOSAIC_URL, _ALTERNATIVE_HINT):
            values_by_chunk = self._load_cached_chunks(namespace, requested_chunks)
            missing_chunks = [chunk for chunk in requested_chunks if chunk not in values_by_chunk]
            if missing_chunks:
                values_by_chunk.update(self._download_chunks(namespace, missing_chunks))
        return values_by_chunk

    def _load_cached_chunks(
        self, namespace: CacheNamespace, requested_chunks: Sequence[ChunkIndex]
    ) -> dict[ChunkIndex, Array]:
        entries = {chunk: namespace.load(self._format_cache_key(chunk)) for chunk in requested_chunks}
        return {chunk: entry["vs30"] for chunk, entry in entries.items() if entry is not None}

    def _show_progress(self, size: int) -> AbstractContextManager[ProgressCallback]:
        """Show a progress bar for the first download of a run, and afterwards only if `size` in bytes is large."""
        if self._has_shown_progress and size < _MIN_PROGRESS_BAR_BYTES:
            return nullcontext(lambda byte_count: None)
        self._has_shown_progress = True
        return self._fetcher.downloader.open_progress_bar(MOSAIC_URL, size)

    @contextmanager
    def _open_downloaded_ranges(
        self, namespace: CacheNamespace, data_by_offset: Mapping[int, bytes]
    ) -> Iterator[RasterReader]:
        """Open `data_by_offset` as a GeoTIFF. If decoding fails, evict the cached header, which may be corrupt."""
        try:
            with _open_geotiff(
                self._fetcher, _write_sparse_file(namespace.working_directory, data_by_offset, self._file_size)
            ) as grid:
                yield grid
        except DownloadError:
            namespace.remove(_HEADER_KEY)
            raise

    def _download_chunks(
        self, namespace: CacheNamespace, missing_chunks: Sequence[ChunkIndex]
    ) -> dict[ChunkIndex, Array]:
        data_by_offset = {0: self._header}
        with self._open_downloaded_ranges(namespace, data_by_offset) as grid:
            byte_ranges = _compute_byte_ranges(grid, self.tiling, missing_chunks, self._file_size)

        self._fetcher.announce_request(USGS_VS30, MOSAIC_URL)
        downloader = self._fetcher.downloader
        with self._show_progress(sum(stop - start for start, stop in byte_ranges)) as advance:
            for start, stop in byte_ranges:
                response = downloader.fetch_range(MOSAIC_URL, start, stop, advance)
                if response.version != self._version:
                    namespace.remove(_HEADER_KEY)
                    raise InputError(
                        "{address} has changed since parts of it were downloaded, and two editions must not be mixed. "
                        "Run again to use the new one everywhere. Its values may differ from those of earlier runs.",
                        address=downloader.resolve_url(MOSAIC_URL),
                    )
                data_by_offset[start] = response.data

        with self._open_downloaded_ranges(namespace, data_by_offset) as grid:
            chunks = {chunk: _read_chunk(grid, self.tiling, chunk) for chunk in missing_chunks}
        for chunk, values in chunks.items():
            namespace.save(self._format_cache_key(chunk), {"vs30": values})
        return chunks


def open_mosaic(fetcher: Fetcher) -> LocalMosaic | RemoteMosaic:
    """Open the user's manual copy, or else the cached version, or else the provider's current version."""
    if fetcher.get_manual_download_path(MOSAIC_URL).exists():
        return LocalMosaic(fetcher)
    namespace = fetcher.cache.get_namespace(_CACHE_NAMESPACE)
    header = namespace.load(_HEADER_KEY)
    if header is None:
        with namespace.lock_for_writing(), fetcher.wrap_download_errors(MOSAIC_URL, _ALTERNATIVE_HINT):
            header = namespace.load(_HEADER_KEY) or _download_header(fetcher, namespace)
    return RemoteMosaic(fetcher, header)


def _download_prefix(fetcher: Fetcher, size: int) -> RangeContent:
    with fetcher.downloader.open_progress_bar(MOSAIC_URL, size) as advance:
        return fetcher.downloader.fetch_range(MOSAIC_URL, 0, size, advance)


def _validate_header(grid: RasterReader, header: RangeContent) -> None:
    """Reject a `header` whose extent is not on the Earth, or whose tile index does not fit the file."""
    west, cell_width, _, top, _, cell_height = grid.layout.transform
    east, bottom = west + cell_width * grid.layout.width, top + cell_height * grid.layout.height
    if not (-181 <= west < east <= 361 and abs(top) <= 91 and abs(bottom) <= 91):
        raise _build_corrupt_file_error()

    tile_width, tile_height = grid.get_tile_size()
    rows = range(math.ceil(grid.layout.height / tile_height))
    columns = range(math.ceil(grid.layout.width / tile_width))
    tiles = sorted(filter(None, (get_tile_extent(grid, column, row) for row in rows for column in columns)))
    if not tiles:
        raise _build_corrupt_file_error()
    offsets, sizes = np.array(tiles, float).T
    gaps = np.append(offsets[1:], header.file_size + _TILE_MARGIN_BYTES) - (offsets + sizes)
    # A tile whose index entry is zeroed would read as having no data, and shows only as a gap.
    preamble = header.data[:1024]
    is_contiguous = _CONTIGUOUS_LAYOUT in preamble and b"EDITION=NO" in preamble and b"MASK_INTER" not in preamble
    if (gaps < 0).any() or (is_contiguous and (gaps[:-1] != 2 * _TILE_MARGIN_BYTES).any()):
        raise _build_corrupt_file_error()


def _download_header(fetcher: Fetcher, namespace: CacheNamespace) -> dict[str, Array]:
    fetcher.announce_request(USGS_VS30, MOSAIC_URL)
    response = _download_prefix(fetcher, _HEADER_BYTES)
    with _open_geotiff(
        fetcher, _write_sparse_file(namespace.working_directory, {0: response.data}, response.file_size)
    ) as grid:
        layout, chunk_width, chunk_height = _compute_chunk_grid(grid)
        tile_count = math.ceil(layout.width / grid.get_tile_size()[0]) * math.ceil(
            layout.height / grid.get_tile_size()[1]
        )
    required_bytes = tile_count * _HEADER_BYTES_PER_TILE  # a tile indexed beyond the header would read as empty
    if required_bytes > _MAX_HEADER_BYTES or chunk_width * chunk_height > _MAX_CHUNK_CELLS:
        raise build_format_error()
    if required_bytes > _HEADER_BYTES:
        first_version = response.version
        response = _download_prefix(fetcher, required_bytes)
        if response.version != first_version:
            raise DownloadError(Message("It changed while it was being downloaded."))
    with _open_geotiff(
        fetcher, _write_sparse_file(namespace.working_directory, {0: response.data}, response.file_size)
    ) as grid:
        _validate_header(grid, response)
    # A TIFF header has no checksum, and a damaged origin or offset can look valid. A second copy shows the damage.
    second_copy = fetcher.downloader.fetch_range(MOSAIC_URL, 0, max(required_bytes, _MIN_COMPARED_BYTES))
    if not response.data.startswith(second_copy.data):
        raise _build_corrupt_file_error()
    header = {
        "bytes": np.frombuffer(response.data, np.uint8),
        "version": np.array(response.version),
        "sizes": np.array([response.file_size, layout.width, layout.height, chunk_width, chunk_height]),
        "transform": np.array(layout.transform),
    }
    namespace.save(_HEADER_KEY, header)
    return header


def _compute_byte_ranges(
    grid: RasterReader, tiling: ChunkGrid, chunks: Sequence[ChunkIndex], file_size: int
) -> list[tuple[int, int]]:
    """Return the (start, stop) byte ranges of `chunks`. Adjacent tiles are merged into one range."""
    tile_width, tile_height = grid.get_tile_size()
    tiles = []
    for chunk in chunks:
        left, top, width, height = tiling.compute_window(chunk)
        for row in range(top, top + height, tile_height):
            for column in range(left, left + width, tile_width):
                tiles.append(get_tile_extent(grid, column // tile_width, row // tile_height))

    byte_ranges: list[tuple[int, int]] = []
    for offset, size in sorted(tile for tile in tiles if tile is not None):
        if offset <= _TILE_MARGIN_BYTES or offset + size > file_size:
            raise build_format_error()
        start = offset - _TILE_MARGIN_BYTES
        stop = min(offset + size + _TILE_MARGIN_BYTES, file_size)
        if byte_ranges and start <= byte_ranges[-1][1]:
            start = byte_ranges.pop()[0]
        byte_ranges.append((start, stop))
    return byte_ranges


def _write_sparse_file(directory: Path, data_by_offset: Mapping[int, bytes], file_size: int) -> str:
    """Write `data_by_offset` to `directory`, and return the GDAL /vsisparse/ path that reassembles it."""
    regions = []
    end = 0
    for offset, data in sorted(data_by_offset.items()):
        new_data = data[max(end - offset, 0) :]  # the first tiles may lie partly in the header
        if not new_data:
            continue
        start = max(offset, end)
        end = start + len(new_data)
        region_path = directory / f"{start}.bin"
        region_path.write_bytes(new_data)
        regions.append(
            f'<SubfileRegion><Filename relative="0">{escape(str(region_path), quote=False)}</Filename>'
            f"<DestinationOffset>{start}</DestinationOffset><SourceOffset>0</SourceOffset>"
            f"<RegionLength>{len(new_data)}</RegionLength></SubfileRegion>"
        )
    xml_path = directory / "mosaic.xml"
    xml_path.write_text(f"<VSISparseFile><Length>{file_size}</Length>{''.join(regions)}</VSISparseFile>", "utf-8")
    return f"/vsisparse/{xml_path}"
