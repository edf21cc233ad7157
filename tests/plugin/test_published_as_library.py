"""qgis_process downloads and saves the same site data as the library."""

import numpy as np
import rasterio
from helpers import make_points
from numpy.testing import assert_allclose, assert_array_equal
from publishers import PUGET_SOUND, SEATTLE, TOKYO

import shakefield as sf


def test_downloaded_site_data_match_library(qgis, server, monkeypatch, tmp_path):
    environment = {
        **qgis.build_environment(),
        "SHAKEFIELD_MIRROR": server.url,
        "SHAKEFIELD_CACHE": str(tmp_path / "qgis"),
    }
    monkeypatch.setattr(qgis, "build_environment", lambda: environment)

    def run_algorithm(algorithm, **parameters):
        qgis.run_qgis_process(
            "run", f"shakefield:{algorithm}", "--", *(f"{name}={value}" for name, value in parameters.items())
        )

    run_algorithm(
        "ground", BOUNDS="139.75,139.9,35.6,35.7", GROUND="published+japan-basins", OUTPUT=tmp_path / "theirs.tif"
    )
    sf.fetch_ground("ours.tif", (139.75, 35.6, 139.9, 35.7), "published+japan-basins")
    with rasterio.open("theirs.tif") as plugin_raster, rasterio.open("ours.tif") as library_raster:
        assert_array_equal(plugin_raster.read(), library_raster.read())
        for name in ("transform", "crs", "descriptions", "units"):
            assert getattr(plugin_raster, name) == getattr(library_raster, name)
        assert plugin_raster.tags() == library_raster.tags()

    sites = make_points(*np.transpose([SEATTLE, (PUGET_SOUND[0] + 0.08, PUGET_SOUND[1]), TOKYO]))
    sites.to_file("sites.gpkg")
    rupture = sf.Rupture.sample("nisqually-m6.8")
    rupture.write("rupture.geojson")
    files = {"INPUT": tmp_path / "sites.gpkg", "RUPTURE": tmp_path / "rupture.geojson", "OUTPUT": tmp_path / "out.gpkg"}
    run_algorithm("sites", **files, RELATION="cascadia-2023", IMTS="SA(3.0)", GROUND="published")
    actual = sf.read_sites("out.gpkg")
    expected = sf.shake(sites, rupture, "cascadia-2023", "SA(3.0)", ground="published")
    assert_allclose(actual[["vs30_ms", "sa3p0_g"]], expected[["vs30_ms", "sa3p0_g"]], 1e-9)
    assert actual.flag.tolist() == expected.flag.tolist()
