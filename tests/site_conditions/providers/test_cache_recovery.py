"""Recovery from damaged, missing, contended and interrupted downloads, against a loopback server."""

import os
import struct
import threading
import time

import mirror
import numpy as np
import publishers
import pytest
import rasterio
from helpers import raises_input_error
from publishers import SEATTLE, TOKYO
from pytest import approx

from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.geopandas_io.backend import GeoPandasBackend
from shakefield.geopandas_io.network import REQUESTS_CLIENT
from shakefield.site_conditions.providers import jshis_vs30
from shakefield.site_conditions.providers.datasets import JSHIS_VS30
from shakefield.site_conditions.providers.fetcher import RemoteArchive
from shakefield.site_conditions.providers.online import OnlineProvider, create_fetcher
from shakefield.storage.cache import DownloadCache
from shakefield.storage.http import Downloader, DownloadError, PartialFile

pytestmark = pytest.mark.slow

ISLET = (139.8, 32.45)
ISLET_URL = mirror.build_jshis_mesh_url(4839)
URL = mirror.JSHIS_DEEP_LAYERS_URL
CONTENT = np.random.default_rng(0).bytes(1 << 20)


def sample_provider_vs30(location, choice="published"):
    provider = OnlineProvider(choice, create_fetcher(GeoPandasBackend()), default_basins=False)
    return provider.sample("vs30", np.array(location[:1]), np.array(location[1:])).values[0]


def list_cached_entries():
    return list(DownloadCache.from_environment().directory.rglob("*.npz"))


def get_tile_offset(content, column, row):
    with rasterio.MemoryFile(content) as memory, memory.open() as raster:
        return int(raster.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=1))


def replace_once(content, old, new):
    assert old in content
    return content.replace(old, new, 1)


@pytest.mark.parametrize("damage", ["origin", "zero_offset", "huge_offset"])
def test_damaged_mosaic_header_is_not_cached(server, damage):
    column, row = publishers.find_mosaic_node(*SEATTLE)
    offset = struct.pack("<I", get_tile_offset(publishers.build_mosaic(), column // 512, row // 512))
    old, new = {
        "origin": (struct.pack("<d", 84 + 1 / 240), struct.pack("<d", 83.5)),
        "zero_offset": (offset, bytes(4)),
        "huge_offset": (offset, b"\xff" * 4),
    }[damage]
    server.inject_fault(mirror.USGS_VS30_URL, lambda body: replace_once(body, old, new), times=1)
    with raises_input_error("damaged"):
        sample_provider_vs30(SEATTLE)
    assert not list_cached_entries()
    assert sample_provider_vs30(SEATTLE) == approx(publishers.compute_mosaic_vs30(column, row))


def test_cog_with_missing_tile_index_entry_is_rejected(server, shared):
    content = (shared / "real/ground/pnw_vs30_cog.tif").read_bytes()
    server.add_file(
        mirror.USGS_VS30_URL, replace_once(content, struct.pack("<I", get_tile_offset(content, 1, 0)), bytes(4))
    )
    with raises_input_error("damaged"):
        sample_provider_vs30(SEATTLE)
    server.add_file(mirror.USGS_VS30_URL, content)
    with rasterio.open(shared / "real/ground/pnw_vs30_cog.tif") as raster:
        assert sample_provider_vs30((-122.675, 45.525)) == approx(next(raster.sample([(-122.675, 45.525)]))[0])


def test_header_is_evicted_when_tiles_cannot_be_decoded(server):
    server.inject_fault(mirror.USGS_VS30_URL, "garbled", after=2)
    with raises_input_error("damaged"):
        sample_provider_vs30((-116.2, 41.0))
    assert not list_cached_entries()


def test_later_small_mosaic_downloads_show_no_progress(server, capsys):
    provider = OnlineProvider("usgs", create_fetcher(GeoPandasBackend()), default_basins=False)
    provider.sample("vs30", np.array([-122.33]), np.array([47.61]))
    request_count = len(server.requests)
    assert "Downloading" in capsys.readouterr().err
    provider.sample("vs30", np.array([-116.2]), np.array([41.0]))
    assert len(server.requests) > request_count
    assert not capsys.readouterr().err


def expire_cache():
    for path in list_cached_entries():
        os.utime(path, (0, time.time() - jshis_vs30.NOT_FOUND_TTL_SECONDS - 1))


def test_cached_404_expires(server):
    server.add_file(ISLET_URL, mirror.build_jshis_zip({mirror.compute_mesh_code(*ISLET): 432}))
    server.inject_fault(ISLET_URL, 404, times=1)
    assert np.isnan(sample_provider_vs30(ISLET))
    assert np.isnan(sample_provider_vs30(ISLET))
    expire_cache()
    assert sample_provider_vs30(ISLET) == 432
    expire_cache()
    assert sample_provider_vs30(ISLET) == 432
    assert server.get_requested_urls().count(ISLET_URL) == 2


def test_expired_404_is_reused_offline(server, monkeypatch):
    sample_provider_vs30(ISLET)
    expire_cache()
    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    assert np.isnan(sample_provider_vs30(ISLET))


def test_wait_for_cache_lock_is_announced(server):
    messages, is_waiting = [], threading.Event()
    network = REQUESTS_CLIENT._replace(announce=lambda message: (messages.append(str(message)), is_waiting.set()))
    sampler = jshis_vs30.JshisVs30Sampler(create_fetcher(GeoPandasBackend(network=network)))
    thread = threading.Thread(target=sampler.load_squares, args=([5339],))
    with DownloadCache.from_environment().get_namespace("jshis-v4-vs30").lock_for_writing():
        thread.start()
        assert is_waiting.wait(10)
        assert not server.requests
    thread.join()
    assert messages[0].startswith("Waiting for another download")
    assert "Waiting" not in " ".join(messages[1:])
    assert sample_provider_vs30(TOKYO) == approx(publishers.compute_jshis_vs30(*TOKYO))


@pytest.fixture
def interrupted_download(server, tmp_path):
    server.add_file(URL, CONTENT)
    server.inject_fault(URL, "cut")
    target = PartialFile(tmp_path / "download.zip")
    with pytest.raises(DownloadError):
        Downloader(REQUESTS_CLIENT, server.url).download_file(URL, target, len(CONTENT))
    server.clear_faults()
    return target


def test_download_resumes_within_and_across_runs(server, interrupted_download):
    Downloader(REQUESTS_CLIENT, server.url).download_file(URL, interrupted_download, len(CONTENT))
    assert interrupted_download.path.read_bytes() == CONTENT
    expected_ranges = [f"bytes={len(CONTENT) * eighths // 8}-{len(CONTENT) - 1}" for eighths in (4, 6, 7)]
    assert [request.range for request in server.requests] == [None, *expected_ranges]


@pytest.mark.parametrize(
    ("content", "fault"),
    [(CONTENT[::-1], None), (CONTENT[:1000], None), (CONTENT, "whole"), (CONTENT, "shifted")],
    ids=["changed", "shorter", "range_ignored", "wrong_range"],
)
def test_download_restarts_when_it_cannot_resume(server, interrupted_download, content, fault):
    server.add_file(URL, content)
    server.inject_fault(URL, fault)
    Downloader(REQUESTS_CLIENT, server.url).download_file(URL, interrupted_download, len(CONTENT))
    assert interrupted_download.path.read_bytes() == content


def test_download_is_retried_while_it_progresses(server, tmp_path):
    server.add_file(URL, CONTENT * 16)
    server.inject_fault(URL, "cut", times=5)
    target = PartialFile(tmp_path / "download.zip")
    Downloader(REQUESTS_CLIENT, server.url).download_file(URL, target, 16 * len(CONTENT))
    assert target.path.read_bytes() == CONTENT * 16


def test_download_survives_cancellation_and_is_deleted_after_use(server):
    server.add_file(URL, mirror.build_zip_bytes({"a.csv": CONTENT}))
    fetcher = create_fetcher(GeoPandasBackend())
    namespace = fetcher.cache.get_namespace("test")
    arguments = (JSHIS_VS30, RemoteArchive(URL, 2, 2), namespace)

    def has_partial_download():
        return any(path.stat().st_size > 100_000 for path in namespace.partial_directory.glob("*.zip"))

    with (
        enable_cancellation(has_partial_download),
        pytest.raises(Cancelled),
        namespace.lock_for_writing(),
        fetcher.open_archive(*arguments),
    ):
        pass
    with namespace.lock_for_writing(), fetcher.open_archive(*arguments) as archive:
        assert archive.read("a.csv") == CONTENT
    assert server.requests[-1].range
    assert not list(namespace.partial_directory.iterdir())
