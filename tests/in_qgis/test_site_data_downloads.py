"""Site data downloads through QGIS's network stack, from a loopback server. All values are illustrative."""

import os
import threading
import time
from functools import cache
from pathlib import Path

import mirror
import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Link
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from scenario_helpers import get_scenario_layers, read_layout_texts, run_scenario_layout
from shakefield.plugin.readers import network
from shakefield.plugin.styles import renderers
from shakefield.shakefield.imt import IntensityMeasureType
from shakefield.shakefield.storage import http
from toolbox import (
    RecordingFeedback,
    capture_error,
    create_memory_layer,
    read_field,
    run_algorithm,
    run_and_load,
    run_as_task,
)

SEATTLE, PORTLAND, TOKYO = (-122.33, 47.61), (-122.675, 45.525), (139.7671, 35.6812)
TOKYO_SQUARE_URL = mirror.build_jshis_mesh_url(5339)
LOCATION_BY_URL = {mirror.USGS_VS30_URL: SEATTLE, TOKYO_SQUARE_URL: TOKYO}
SEATTLE_EXTENT = "-122.5,-122.2,47.5,47.7 [EPSG:4326]"


def compute_mosaic_vs30(lon, lat):
    """Return Vs30 at the nearest node. It compresses poorly, so that the tiles lie beyond the first megabyte."""
    x, y = np.rint((np.asarray(lon) + 128) * 120).astype(int), np.rint((52 - np.asarray(lat)) * 120).astype(int)
    return 150 + (x * 7919 + y * 104729 + x * y % 977) % 3001 / 8


@cache
def build_mosaic():
    """Return a GeoTIFF that covers 128 to 118 W and 42 to 52 N."""
    lat, lon = np.meshgrid(52 - np.arange(1200) / 120, np.arange(1200) / 120 - 128, indexing="ij")
    source = gdal.GetDriverByName("MEM").Create("", 1200, 1200, 1, gdal.GDT_Float32)
    source.SetGeoTransform((-128 - 1 / 240, 1 / 120, 0, 52 + 1 / 240, 0, -1 / 120))
    source.WriteRaster(0, 0, 1200, 1200, compute_mosaic_vs30(lon, lat).astype(np.float32).tobytes())
    gdal.Translate("mosaic.tif", source, options="-of COG -a_srs EPSG:4326 -co COMPRESS=LZW -co OVERVIEWS=NONE")
    return Path("mosaic.tif").read_bytes()


def populate_mirror(server):
    nodes = "".join(f"{x / 100},{y / 100},0.9,6.7\n" for x in range(-12240, -12225) for y in range(4755, 4766))
    server.add_file(mirror.USGS_VS30_URL, build_mosaic())
    server.add_file(mirror.USGS_BASINS_URL, mirror.build_basins_zip({"puget": f"lon,lat,z1p0,z2p5\n{nodes}"}))
    server.add_file(TOKYO_SQUARE_URL, mirror.build_jshis_zip({mirror.compute_mesh_code(*TOKYO): 207.5}))


@pytest.fixture
def server(monkeypatch, isolate_network_and_cache):
    with mirror.Mirror() as server:
        populate_mirror(server)
        monkeypatch.setenv("SHAKEFIELD_MIRROR", server.url)
        monkeypatch.setattr(http, "RETRY_DELAYS", (0, 0))
        yield server


@pytest.fixture(scope="module")
def rupture(tmp_path_factory):
    return run_algorithm(
        "samplerupture", SCENARIO="nisqually-m6.8", OUTPUT=str(tmp_path_factory.mktemp("r") / "r.geojson")
    )


@pytest.fixture(scope="module")
def tokyo_rupture(tmp_path_factory):
    return run_algorithm("samplerupture", SCENARIO="tokyo-m7.3", OUTPUT=str(tmp_path_factory.mktemp("r") / "r.geojson"))


@pytest.fixture
def build_parameters(rupture, tokyo_rupture):
    """Return a parameter factory. Its VS30_DEFAULT must never replace a failed download."""

    def build_for_locations(*locations):
        sites = create_memory_layer("Point?crs=EPSG:4326", [(f"POINT({lon} {lat})",) for lon, lat in locations])
        motion_parameters = {
            "RELATION": "parker22-cascadia",
            "IMTS": "SA(3.0)",
            "GROUND": "published",
            "VS30_DEFAULT": 777,
        }
        nearby_rupture = tokyo_rupture if locations == (TOKYO,) else rupture
        return {"INPUT": sites, "RUPTURE": nearby_rupture, "DEFAULT_BASINS": False, **motion_parameters}

    return build_for_locations


class RequestCountingFeedback(RecordingFeedback):
    """Feedback that also records progress texts, and the server's request count at each line."""

    def __init__(self, server):
        super().__init__()
        self.server, self.request_counts, self.thread_ids = server, [], set()

    def pushInfo(self, line):
        super().pushInfo(line)
        self.request_counts.append((line, len(self.server.requests)))
        self.thread_ids.add(threading.get_ident())

    setProgressText = pushInfo


def test_provider_values_are_used_and_cached(server, build_parameters, monkeypatch):
    result = run_and_load("sites", **build_parameters(SEATTLE, PORTLAND, TOKYO))
    vs30, flags = read_field(result, "vs30_ms"), read_field(result, "flag")
    assert vs30 == [compute_mosaic_vs30(*SEATTLE), compute_mosaic_vs30(*PORTLAND), 207.5]
    assert "basin from USGS" in flags[0]
    assert "J-SHIS" in flags[2]
    assert "U.S. Geological Survey" in result.metadata().abstract()
    assert "NIED J-SHIS" in run_and_load("sites", **build_parameters(TOKYO)).metadata().abstract()
    explicit_result = run_algorithm(
        "sites", **{**build_parameters(SEATTLE), "GROUND": None, "VS30_DEFAULT": vs30[0], "Z2P5": 6.7}
    )
    assert read_field(result, "sa3p0_g")[0] == pytest.approx(read_field(explicit_result, "sa3p0_g")[0])
    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    assert read_field(run_algorithm("sites", **build_parameters(SEATTLE, PORTLAND, TOKYO)), "sa3p0_g") == read_field(
        result, "sa3p0_g"
    )


def test_nothing_is_downloaded_unless_requested(server, build_parameters):
    assert read_field(run_algorithm("sites", **{**build_parameters(SEATTLE), "GROUND": None}), "vs30_ms") == [777]
    assert not server.requests


def test_terms_are_logged_before_download_and_size_is_shown(server, build_parameters):
    log, progress_values = RequestCountingFeedback(server), []
    log.progressChanged.connect(progress_values.append)
    run_algorithm("sites", log, **build_parameters(TOKYO))
    assert [request_count for line, request_count in log.request_counts if "j-shis.bosai.go.jp/agreement" in line] == [
        0
    ]
    assert "Downloading 0.1 MB of Z-V4-JAPAN-AMP-VS400_M250-5339.zip" in log.lines
    assert progress_values[:2] == [100, 0]


@pytest.mark.parametrize("in_window", [True, False], ids=["window", "script"])
def test_raster_downloads_in_run_thread_and_matches_sites(server, build_parameters, monkeypatch, in_window):
    log, threads, request = RequestCountingFeedback(server), set(), network._build_request
    monkeypatch.setattr(
        network, "_build_request", lambda *given: (threads.add(threading.get_ident()), request(*given))[1]
    )
    parameters = {
        **build_parameters(),
        "EXTENT": "-126,-119,43,50 [EPSG:4326]",
        "RESOLUTION": 0.01,
        "OUTPUT": "map.tif",
    }
    del parameters["INPUT"]
    run_as_task("raster", parameters, log) if in_window else processing.run(
        "shakefield:raster", parameters, feedback=log
    )
    assert len(threads) == 1
    assert threads == log.thread_ids
    assert sum("Asking 127.0.0.1 for USGS's global" in line for line in log.lines) == 1
    centres = [(-122.335, 47.615), (-125.995, 43.005), (-119.005, 49.995)]
    cells = [gdal.Open("map.tif").ReadAsArray()[0, int((50 - y) * 100), int((x + 126) * 100)] for x, y in centres]
    assert cells == pytest.approx(read_field(run_algorithm("sites", **build_parameters(*centres)), "sa3p0_g"), rel=1e-5)


@pytest.mark.version_independent
def test_other_algorithms_accept_published_ground(server, build_parameters, rupture):
    parameters = {**build_parameters(SEATTLE, PORTLAND), "VS30_DEFAULT": None}
    expected = [compute_mosaic_vs30(*SEATTLE), compute_mosaic_vs30(*PORTLAND)]
    assert read_field(run_algorithm("strongest", **parameters, RUPTURES=[rupture]), "vs30_ms") == expected
    for name in ("spectra", "simulate"):
        assert "U.S. Geological Survey" in Path(run_algorithm(name, **parameters)).read_text("utf-8")
    stations = create_memory_layer(
        "Point?crs=EPSG:4326&field=pga_gal:double", [("POINT({} {})".format(*SEATTLE), 90.0)]
    )
    result = run_algorithm("residuals", **{**parameters, "INPUT": stations, "IMTS": "PGA"}, REPORT="TEMPORARY_OUTPUT")
    assert read_field(result, "vs30_ms") == expected[:1]
    parameters = {**parameters, "SCENARIO": "nisqually-m6.8", "RESOLUTION": 5000, "REPORT": "r.html"}
    assert read_field(run_algorithm("scenario", **parameters), "vs30_ms") == expected
    assert "U.S. Geological Survey" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("address", LOCATION_BY_URL, ids=["by range", "whole"])
@pytest.mark.parametrize(
    ("fault", "words", "tries"),
    [
        (403, "status 403", 1),
        (404, "status 404", 1),
        (503, "status 503", 3),
        ("silence", "timed out", 1),
        ("stall", "timed out", 1),
        ("cut", "connection failed", 3),
        ("html", "a web page", 1),
        ("disguised", "damaged", 1),
        ("garbled", "damaged", 1),
        ("loop", "redirects without end", 6),
        (("redirect", f"{mirror.UNREACHABLE_URL}/login"), "/login, which was not followed", 1),
    ],
    ids=str,
)
def test_download_failure_stops_run_without_corrupting_cache(
    server, build_parameters, monkeypatch, address, fault, words, tries
):
    server.inject_fault(address, fault)
    with monkeypatch.context() as patch:
        if words == "timed out":
            patch.setattr(http, "TIMEOUT_SECONDS", 0.4)
            patch.setattr(http, "RETRY_DELAYS", ())
        message = capture_error("sites", **build_parameters(LOCATION_BY_URL[address]), OUTPUT="out.gpkg")
    assert words in message
    assert address in message
    assert "by-hand" in message
    # Qt sometimes resends a redirected request whose connection was closed. A retry of ours would double the count.
    max_tries = 2 * tries - 1 if fault == "loop" else tries
    assert tries <= server.get_requested_urls().count(address) <= max_tries
    assert not Path("out.gpkg").exists()
    assert not list(Path(os.environ["SHAKEFIELD_CACHE"]).glob("*/unfinished"))
    server.clear_faults()
    expected = 207.5 if address == TOKYO_SQUARE_URL else compute_mosaic_vs30(*SEATTLE)
    assert read_field(run_algorithm("sites", **build_parameters(LOCATION_BY_URL[address])), "vs30_ms") == [expected]


@pytest.mark.parametrize(
    ("fault", "words"),
    [("whole", "the whole file"), ("endless", "the whole file"), ("shifted", "another part"), ("garbled", "damaged")],
)
def test_invalid_range_response_is_rejected(server, build_parameters, fault, words):
    """The endless response has status 200, which shows that the body of such a response is not read."""
    server.inject_fault(mirror.USGS_VS30_URL, fault, after=1)
    assert words in capture_error("sites", **build_parameters(SEATTLE))
    server.clear_faults()
    assert read_field(run_algorithm("sites", **build_parameters(SEATTLE)), "vs30_ms") == [compute_mosaic_vs30(*SEATTLE)]


def test_other_download_failures_are_reported(server, build_parameters, monkeypatch):
    server.inject_fault(mirror.USGS_BASINS_URL, 403)
    assert "status 403" in capture_error("sites", **build_parameters(SEATTLE))
    server.inject_fault(TOKYO_SQUARE_URL, "endless")
    assert "larger than" in capture_error("sites", **build_parameters(TOKYO))
    server.clear_faults()
    server.add_file(TOKYO_SQUARE_URL, mirror.build_zip_bytes({"../outside.csv": ""}))
    assert "a path outside itself" in capture_error("sites", **build_parameters(TOKYO))
    server.add_file(mirror.USGS_VS30_URL, build_mosaic() + b"another edition")
    assert "has changed" in capture_error("sites", **build_parameters((-127.9, 42.1)))
    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    assert "Connection refused" in capture_error("sites", **build_parameters(TOKYO))


@pytest.mark.parametrize("fault", [500, "cut"])
def test_transient_failure_is_retried(server, build_parameters, fault):
    server.inject_fault(TOKYO_SQUARE_URL, fault, times=2)
    assert read_field(run_algorithm("sites", **build_parameters(TOKYO)), "vs30_ms") == [207.5]


@pytest.mark.parametrize("name", ["sites", "raster", "ground"])
@pytest.mark.parametrize("fault", ["silence", "stall"])
def test_cancel_interrupts_unresponsive_download(server, build_parameters, name, fault):
    log, output = RecordingFeedback(), "out.gpkg" if name == "sites" else "out.tif"

    def cancel_after_request():
        while mirror.USGS_VS30_URL not in server.get_requested_urls() and not server.shutdown_event.is_set():
            time.sleep(0.01)
        log.cancel()

    server.inject_fault(mirror.USGS_VS30_URL, fault)
    threading.Thread(target=cancel_after_request).start()
    assert (
        run_algorithm(
            name, log, **build_parameters(SEATTLE), EXTENT=SEATTLE_EXTENT, BOUNDS=SEATTLE_EXTENT, OUTPUT=output
        )
        is None
    )
    assert server.get_requested_urls().count(mirror.USGS_VS30_URL) == 1
    assert not Path(output).exists()


def test_qgis_proxy_settings_are_used(server, build_parameters, monkeypatch):
    """Nothing listens at the mirror's URL, so the file can only come through the proxy."""
    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    server.add_file(
        f"https:/{mirror.UNREACHABLE_URL}/{TOKYO_SQUARE_URL.removeprefix('https://')}", server.files[TOKYO_SQUARE_URL]
    )
    port = server.url.rpartition(":")[2]
    proxy = {"proxyEnabled": True, "proxyType": "HttpProxy", "proxyHost": "127.0.0.1", "proxyPort": port}
    for key, value in proxy.items():
        QgsSettings().setValue(f"proxy/{key}", value)
    try:
        assert read_field(run_algorithm("sites", **build_parameters(TOKYO)), "vs30_ms") == [207.5]
    finally:
        QgsSettings().remove("proxy")


def test_saved_ground_is_styled_and_gives_same_results_offline(server, build_parameters, monkeypatch):
    locations = np.random.default_rng(0).uniform([-122.5, 47.5], [-122.2, 47.7], (50, 2)).tolist()
    online_result = run_algorithm("sites", **build_parameters(*locations))
    path = str(Path("ground.tif").resolve())
    layer = run_and_load("ground", BOUNDS=SEATTLE_EXTENT, DEFAULT_BASINS=False, OUTPUT=path)
    assert "U.S. Geological Survey" in layer.metadata().abstract()
    for styled_layer in (layer, QgsRasterLayer(path)):
        assert "305–442 m/s (CD)" in [label for label, _ in styled_layer.renderer().legendSymbologyItems()]
    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    monkeypatch.setenv("SHAKEFIELD_CACHE", "empty")
    input_variants = [{"GROUND": value} for value in (path, layer, layer.id())] + [
        {"GROUND": None, "VS30_MAP": layer.id()}
    ]
    for variant in input_variants:
        offline_result = run_algorithm("sites", **{**build_parameters(*locations), **variant})
        assert all(
            read_field(offline_result, name) == read_field(online_result, name)
            for name in ("vs30_ms", "sa3p0_g", "flag")
        )
    for value in (path, layer.id()):
        assert "overwrite an input" in capture_error("raster", **{**build_parameters(), "GROUND": value}, OUTPUT=path)


def test_model_passes_saved_ground_to_next_step(server, build_parameters):
    model = QgsProcessingModelAlgorithm()
    ground_step, sites_step = (QgsProcessingModelChildAlgorithm(f"shakefield:{name}") for name in ("ground", "sites"))
    ground_step.addParameterSources("BOUNDS", [Link.fromStaticValue(SEATTLE_EXTENT)])
    ground_step.addParameterSources("DEFAULT_BASINS", [Link.fromStaticValue(False)])
    parameters = build_parameters(SEATTLE)
    del parameters["GROUND"]
    parameters["INPUT"] = QgsProject.instance().addMapLayer(parameters["INPUT"]).id()
    for name, value in parameters.items():
        sites_step.addParameterSources(name, [Link.fromStaticValue(value)])
    sites_step.addParameterSources(
        "VS30_RASTER", [Link.fromChildOutput(model.addChildAlgorithm(ground_step), "OUTPUT")]
    )
    output = QgsProcessingModelOutput("shaken")
    output.setChildId("shaking")
    output.setChildOutputName("OUTPUT")
    sites_step.setChildId("shaking")
    sites_step.setModelOutputs({"shaken": output})
    model.addChildAlgorithm(sites_step)
    model.updateDestinationParameters()
    processing.run(model, {model.destinationParameterDefinitions()[0].name(): "shaken.gpkg"})
    assert read_field(QgsVectorLayer("shaken.gpkg"), "vs30_ms") == [compute_mosaic_vs30(*SEATTLE)]
    assert "basin from USGS" in read_field(QgsVectorLayer("shaken.gpkg"), "flag")[0]


@pytest.mark.version_independent
def test_nodata_cells_are_grey(server):
    """QGIS would draw them black if their translucent colour were not premultiplied."""
    raster_path = run_algorithm("ground", BOUNDS=SEATTLE_EXTENT, OUTPUT="ground.tif")
    layer = QgsRasterLayer(raster_path)
    renderers.apply_raster_style(IntensityMeasureType(0), "#aaaaaa", layer, band=3)  # z1p4, which is empty here
    image = QImage(1, 1, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    painter.drawImage(0, 0, layer.renderer().block(1, layer.extent(), 1, 1).image())
    painter.end()
    assert 0xAA <= image.pixelColor(0, 0).red() < 0xFF


def test_invalid_ground_is_rejected(server, build_parameters):
    Path("broken.tif").write_text("no picture")
    assert "neither a file of saved ground" in capture_error(
        "sites", **{**build_parameters(SEATTLE), "GROUND": "publisher"}
    )
    assert "Cannot read broken.tif" in capture_error("sites", **{**build_parameters(SEATTLE), "GROUND": "broken.tif"})
    assert "no published ground" in capture_error("ground", BOUNDS="0,0.1,0,0.1 [EPSG:4326]", OUTPUT="sea.tif")
    assert not Path("sea.tif").exists()


@pytest.mark.version_independent
def test_raster_uses_median_site_vs30():
    rows = [(f"POINT(135.{i} 34.7)", vs30) for i, vs30 in enumerate((180.0, 230.0, 700.0))]
    sites, log = create_memory_layer("Point?crs=EPSG:4326&field=vs30:double", rows), RecordingFeedback()
    run_algorithm("scenario", log, SCENARIO="kobe-m6.9", INPUT=sites, RESOLUTION=5000)
    assert any("their median Vs30, 230 m/s" in line for line in log.lines)


@pytest.mark.version_independent
def test_deep_basin_is_outlined_over_user_basemap(server):
    """Z2.5 exceeds 3 km east of 122.35 W, and is still deeper than that at the edge of the data."""
    nodes = [(x / 100, y / 100, 3 + (x + 12235) / 20) for x in range(-12260, -12220) for y in range(4730, 4756)]
    rows = "".join(f"{lon},{lat},0.5,{depth}\n" for lon, lat, depth in nodes)
    server.add_file(mirror.USGS_BASINS_URL, mirror.build_basins_zip({"puget": f"lon,lat,z1p0,z2p5\n{rows}"}))
    Path("photo.tif").write_bytes(build_mosaic())
    layout = run_scenario_layout(
        GROUND="published", DEFAULT_BASINS=False, IMTS="SA(1.0)", BASEMAP=[str(Path("photo.tif").resolve())]
    )
    basins = get_scenario_layers()["basins"]
    assert basins in layout.itemById("map").layers()
    assert QgsProject.instance().layerTreeRoot().findLayer(basins).isVisible()
    assert "Deep basin" in read_layout_texts()["legend"]
    assert "The green line outlines" in str(read_layout_texts())
    to_degrees = QgsCoordinateTransform(basins.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance())
    vertices = [vertex for feature in basins.getFeatures() for vertex in feature.geometry().vertices()]
    lon, lat = np.array([tuple(to_degrees.transform(vertex.x(), vertex.y())) for vertex in vertices]).T
    assert np.abs(lon + 122.35).max() < 0.01
    assert np.ptp(lat) > 0.2
    run_scenario_layout(IMTS="MMI")
    assert "Deep basin" in read_layout_texts()["legend"]  # from the built-in model
    run_scenario_layout(IMTS="MMI", DEFAULT_BASINS=False)
    assert "basins" not in get_scenario_layers()
    assert "Deep basin" not in read_layout_texts()["legend"]
