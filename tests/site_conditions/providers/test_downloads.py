"""Each failure mode of a provider download, tested against a loopback HTTP server."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import mirror
import numpy as np
import publishers
import pytest
from helpers import make_points, raises_input_error, run_cli
from publishers import SEATTLE, TOKYO, compute_mosaic_vs30, find_mosaic_node
from rasterio.io import MemoryFile

import shakefield as sf
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.geopandas_io.backend import GeoPandasBackend
from shakefield.site_conditions.providers import primary_mesh
from shakefield.site_conditions.providers.online import OnlineProvider, create_fetcher
from shakefield.storage import http

pytestmark = pytest.mark.slow

RUPTURE = sf.Rupture.sample("nisqually-m6.8")
TOKYO_RUPTURE = sf.Rupture.sample("tokyo-m7.3")
TOKYO_SQUARE_URL = mirror.build_jshis_mesh_url(5339)
LOCATION_BY_URL = {mirror.USGS_VS30_URL: SEATTLE, mirror.USGS_BASINS_URL: SEATTLE, TOKYO_SQUARE_URL: TOKYO}
IDAHO = (-116.2, 41.0)  # in different mosaic tiles from Seattle
ISLET = (139.8, 32.45)  # Aogashima, in the square 4839
parametrize_datasets = pytest.mark.parametrize("address", LOCATION_BY_URL, ids=["mosaic", "basins", "jshis"])


def shake_at_locations(*locations):
    """Return Vs30 and SA(3.0) at `locations`. The default Vs30 must never replace a failed download."""
    result = sf.shake(
        make_points(*np.transpose(locations)),
        RUPTURE if locations[0][0] < 0 else TOKYO_RUPTURE,
        "parker22-cascadia",
        "SA(3.0)",
        ground="published",
        vs30_default=777,
        default_basins=False,
    )
    return result[["vs30_ms", "sa3p0_g"]].fillna(-1).to_numpy().tolist()


def get_cache_directory():
    return Path(os.environ["SHAKEFIELD_CACHE"])


def shake_with_empty_cache(monkeypatch, *locations):
    monkeypatch.setenv("SHAKEFIELD_CACHE", "fresh")
    return shake_at_locations(*locations)


def test_default_test_mirror_blocks_downloads():
    with raises_input_error(f"Cannot get {mirror.UNREACHABLE_URL}/.*connection failed"):
        OnlineProvider("usgs", create_fetcher(GeoPandasBackend()), default_basins=False).sample(
            "vs30", np.array([0.0]), np.array([0.0])
        )


def test_second_run_works_offline_from_cache(server, monkeypatch):
    first_result = shake_at_locations(SEATTLE, TOKYO, ISLET)
    assert {request.agent for request in server.requests} == {f"Shakefield/{sf.__version__}"}
    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    assert shake_at_locations(SEATTLE, TOKYO, ISLET) == first_result


@parametrize_datasets
@pytest.mark.parametrize(
    ("fault", "words", "tries"),
    [
        (403, "status 403", 1),
        (404, "status 404", 1),
        (429, "status 429", 3),
        (503, "status 503", 3),
        ("silence", "timed out", 3),
        ("stall", "timed out", 3),
        ("cut", "connection failed|broke off", 3),
        ("html", "a web page", 1),
        ("disguised", "damaged", 1),
        ("garbled", "damaged", 1),
        ("loop", "redirects without end", 6),
        pytest.param(
            ("redirect", f"{mirror.UNREACHABLE_URL}/login"),
            "redirects to .*/login, which was not followed",
            1,
            id="302",
        ),
    ],
    ids=str,
)
def test_download_failure_raises_and_leaves_cache_valid(server, monkeypatch, address, fault, words, tries):
    server.inject_fault(address, fault)
    with monkeypatch.context() as patch, raises_input_error(words) as error:
        if "timed out" in words:
            patch.setattr(http, "TIMEOUT_SECONDS", 0.25)
            patch.setattr(http, "RETRY_DELAYS", ())
            tries = 1
        shake_at_locations(LOCATION_BY_URL[address])
    assert address in str(error.value)
    assert str(get_cache_directory() / "by-hand") in str(error.value)
    assert server.get_requested_urls().count(address) == tries
    assert not list(get_cache_directory().glob("*/unfinished"))
    server.clear_faults()
    assert shake_at_locations(LOCATION_BY_URL[address]) == shake_with_empty_cache(monkeypatch, LOCATION_BY_URL[address])


@pytest.mark.parametrize("after", [0, 1, 2])
@pytest.mark.parametrize(
    ("fault", "words"),
    [("whole", "the whole file"), ("shifted", "another part"), ("garbled", "damaged"), ("cut", "failed|broke off")],
)
def test_invalid_mosaic_range_response_is_rejected(server, fault, words, after):
    server.inject_fault(mirror.USGS_VS30_URL, fault, after=after)
    with raises_input_error(words):
        shake_at_locations(SEATTLE)
    server.clear_faults()
    assert shake_at_locations(SEATTLE)[0][0] == pytest.approx(compute_mosaic_vs30(*find_mosaic_node(*SEATTLE)))


@parametrize_datasets
@pytest.mark.parametrize("fault", [500, "cut"])
def test_transient_failure_is_retried(server, monkeypatch, address, fault):
    server.inject_fault(address, fault, times=2)
    assert shake_at_locations(LOCATION_BY_URL[address]) == shake_with_empty_cache(monkeypatch, LOCATION_BY_URL[address])


def test_same_host_redirect_is_followed(server):
    server.add_file("https://www.j-shis.bosai.go.jp/new.zip", publishers.build_tokyo_mesh_zip())
    server.inject_fault(TOKYO_SQUARE_URL, ("redirect", "/www.j-shis.bosai.go.jp/new.zip"))
    assert shake_at_locations(TOKYO)[0][0] == pytest.approx(publishers.compute_jshis_vs30(*TOKYO))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: mirror.build_zip_bytes({"../evil.csv": "x"}), "path outside itself"),
        (lambda: mirror.build_zip_bytes({"/tmp/evil.csv": "x"}), "path outside itself"),
        (lambda: mirror.build_zip_bytes({"C:\\evil.csv": "x"}), "path outside itself"),
        (lambda: mirror.build_zip_bytes({"a.csv": bytes(41_000_000)}), "Unpacked, it is larger"),
        (lambda: bytes(21_000_000), "reply is larger"),
        (lambda: mirror.build_zip_bytes({"a.csv": "name,value\n"}), "not laid out"),
        (lambda: mirror.build_jshis_zip({"5235000011": 300}), "no cell of the square 5339"),
        (lambda: mirror.build_jshis_zip({"5339000011N": 300}), "old Tokyo datum"),
        (lambda: mirror.build_jshis_zip({"5339000011": 0.3}), "not Vs30 in m/s"),
    ],
)
def test_invalid_archive_is_rejected_and_not_cached(server, content, words):
    server.add_file(TOKYO_SQUARE_URL, content())
    with raises_input_error(words):
        shake_at_locations(TOKYO)
    assert [path.name for path in get_cache_directory().rglob("*") if path.is_file()] == ["lock"]


def test_unbounded_response_is_aborted(server):
    server.inject_fault(TOKYO_SQUARE_URL, "endless")
    with raises_input_error("reply is larger"):
        shake_at_locations(TOKYO)


@pytest.mark.parametrize(
    ("table", "words"),
    [("lon,lat,zsed\n-80,33,1\n", "no basin depths"), ("lon,lat,z1p0,z2p5\n-122,47,900,6700\n", "not in km")],
)
def test_invalid_basin_table_is_rejected(server, table, words):
    server.add_file(mirror.USGS_BASINS_URL, mirror.build_basins_zip({"basin": table}))
    with raises_input_error(words):
        shake_at_locations(SEATTLE)


def test_mosaic_versions_are_never_mixed(server):
    old_result = shake_at_locations(SEATTLE)
    server.add_file(mirror.USGS_VS30_URL, publishers.build_mosaic(shift=10))
    assert shake_at_locations(SEATTLE) == old_result
    with raises_input_error("has changed"):
        shake_at_locations(SEATTLE, IDAHO)
    new_vs30 = [vs30 for vs30, _ in shake_at_locations(SEATTLE, IDAHO)]
    assert new_vs30 == pytest.approx(
        compute_mosaic_vs30(*find_mosaic_node(*np.transpose([SEATTLE, IDAHO])), shift=10).tolist()
    )


def test_404_for_open_sea_square_is_not_an_error(server):
    assert [vs30 for vs30, _ in shake_at_locations(ISLET, (145.5, 35.5))] == [777, 777]
    assert [url for url in server.get_requested_urls() if "j-shis" in url] == [
        mirror.build_jshis_mesh_url(4839),
        TOKYO_SQUARE_URL,
    ]


def test_moved_url_is_not_treated_as_open_sea(server):
    server.inject_fault(TOKYO_SQUARE_URL, 404)
    with raises_input_error("status 404"):
        shake_at_locations(ISLET)
    server.clear_faults()
    server.inject_fault(mirror.build_jshis_mesh_url(4839), ("redirect", "/gone"))
    with raises_input_error("status 404"):
        shake_at_locations(ISLET)
    assert not list(get_cache_directory().rglob("*.npz"))


def test_many_squares_trigger_nationwide_download(server, capsys):
    corners = [(100.001 + code % 100, code // 100 / 1.5 + 0.001) for code in sorted(primary_mesh.JAPAN_CODES)]
    assert {vs30 for vs30, _ in shake_at_locations(*corners[:30])} == {333.3}
    assert "one file of all Japan" in capsys.readouterr().err
    assert {vs30 for vs30, _ in shake_at_locations(*corners[30:])} == {333.3}
    assert server.get_requested_urls() == [mirror.JSHIS_NATIONAL_URL]


@pytest.mark.parametrize("tile", [128, 512])
def test_requests_reveal_location_only_to_chunk_precision(server, monkeypatch, tile):
    """Along a line across tile edges, the requests change only every 4 degrees, even if the tiles are small."""
    server.add_file(mirror.USGS_VS30_URL, publishers.build_mosaic(tile=tile))
    longitudes_by_requests = {}
    for lon in (-124.5, -122.6, -120.3, -120.26, -119.0, -118.2):
        monkeypatch.setenv("SHAKEFIELD_CACHE", f"cache{lon}")
        server.requests.clear()
        sf.shake(make_points(lon, 46), RUPTURE, "zhao06", ground="usgs", vs30_default=400)
        longitudes_by_requests.setdefault(tuple(server.requests), []).append(lon)
    assert list(longitudes_by_requests.values()) == [[-124.5, -122.6], [-120.3, -120.26, -119.0, -118.2]]


def test_striped_mosaic_is_rejected_because_ranges_would_reveal_latitude(server):
    profile = {"width": 43200, "height": 2000, "count": 1, "dtype": "float32", "crs": 4326, "sparse_ok": True}
    with MemoryFile() as memory:
        memory.open(driver="GTiff", transform=publishers.Affine(1 / 120, 0, -180, 0, -1 / 120, 55), **profile).close()
        server.add_file(mirror.USGS_VS30_URL, memory.read())
    with raises_input_error("not laid out"):
        shake_at_locations(SEATTLE)


def test_licence_precedes_download_and_progress_reports_size(server):
    events = []

    @contextmanager
    def progress(label, size):
        counts = []
        yield counts.append
        events.append((str(label), size, sum(counts)))

    def announce(message):
        events.append((str(message), len(server.requests)))

    network = GeoPandasBackend().network._replace(progress=progress, announce=announce)
    for _ in range(2):
        fetcher = create_fetcher(GeoPandasBackend(network=network))
        OnlineProvider("published", fetcher, default_basins=False).sample(
            "vs30", np.array(TOKYO[:1]), np.array(TOKYO[1:])
        )
    host_event, licence_event, progress_event = events
    assert host_event[0].startswith("Asking 127.0.0.1 for J-SHIS")
    assert host_event[1] == 0
    assert "may not be passed on" in licence_event[0]
    assert licence_event[1] == 0
    assert " MB of " in progress_event[0]
    assert progress_event[1] == progress_event[2] == len(publishers.build_tokyo_mesh_zip())


@pytest.mark.parametrize("fault", [None, 503])
def test_cancellation_interrupts_download_and_retry_delay(server, monkeypatch, fault):
    monkeypatch.setattr(http, "RETRY_DELAYS", (20, 20))
    server.inject_fault(TOKYO_SQUARE_URL, fault)
    with enable_cancellation(lambda: bool(server.requests)), pytest.raises(Cancelled):
        shake_at_locations(TOKYO)
    assert len(server.requests) == 1
    assert not list(get_cache_directory().rglob("*.npz"))


@parametrize_datasets
def test_manually_downloaded_file_is_used(server, monkeypatch, address):
    expected = shake_at_locations(LOCATION_BY_URL[address])
    monkeypatch.setenv("SHAKEFIELD_CACHE", "another & odd フォルダ")
    server.inject_fault(address, 403)
    with raises_input_error("save it as") as error:
        shake_at_locations(LOCATION_BY_URL[address])
    manual_path = Path(str(error.value).split("save it as ")[1].split(". Or ")[0].rstrip("."))
    manual_path.parent.mkdir()
    manual_path.write_text("<html>")
    with raises_input_error(f"Cannot use .*{manual_path.name}"):
        shake_at_locations(LOCATION_BY_URL[address])
    manual_path.write_bytes(server.files[address])
    assert shake_at_locations(LOCATION_BY_URL[address]) == expected


def test_corrupt_cache_entries_are_downloaded_again(server):
    expected = shake_at_locations(SEATTLE, TOKYO)
    for index, path in enumerate(sorted(get_cache_directory().rglob("*.npz"))):
        content = path.read_bytes()
        middle = len(content) // 2
        path.write_bytes(content[:middle] if index % 2 else content[:middle] + b"x" * 9 + content[middle + 9 :])
    assert shake_at_locations(SEATTLE, TOKYO) == expected


def test_download_succeeds_after_previous_process_is_killed(server):
    server.inject_fault(TOKYO_SQUARE_URL, "stall", times=1)
    arguments = ["ground", "--bounds", "139.7", "35.65", "139.8", "35.7", "-o", "ground.tif"]
    with subprocess.Popen([sys.executable, "-m", "shakefield", *arguments], stderr=subprocess.DEVNULL) as process:
        while not server.requests and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    assert server.requests
    assert shake_at_locations(TOKYO)[0][0] == pytest.approx(publishers.compute_jshis_vs30(*TOKYO))


def test_invalid_cache_and_mirror_settings_are_rejected(server, monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("SHAKEFIELD_CACHE", "file/cache")
    with raises_input_error("Cannot write to the cache.*SHAKEFIELD_CACHE"):
        shake_at_locations(SEATTLE)
    monkeypatch.setenv("SHAKEFIELD_MIRROR", "mirror")
    with raises_input_error("must be an address"):
        shake_at_locations(SEATTLE)


def test_ground_check_reports_status_of_every_url(server):
    output = run_cli("ground --check")
    assert output.count("Works: ") == 6
    assert f"Seattle is {publishers.compute_basin_z2p5(*SEATTLE):.1f} km" in output
    assert not list(get_cache_directory().iterdir())
    server.inject_fault(mirror.USGS_BASINS_URL, 403)
    server.inject_fault(mirror.JSHIS_NATIONAL_URL, "disguised")
    output = run_cli("ground --check", code=1)
    assert output.count("Works: ") == 4
    assert output.count("FAILS: ") == 2
    assert "status 403" in output
