"""`shake_raster`: cell values, metadata and input validation."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from assertions import logs_info
from helpers import make_points, raises_input_error, read_bands, write_grid
from numpy.testing import assert_allclose

import shakefield as sf


@pytest.mark.parametrize(
    ("crs", "bounds", "resolution"),
    [(4326, (-125, 44, -119.7, 45), 0.01), (32610, (4e5, 4.9e6, 7e5, 5.1e6), 5000), (4326, (235, 44, 238, 46), 0.1)],
)
def test_cell_value_equals_site_result_at_cell_centre(cascadia, crs, bounds, resolution):
    vs30_path = write_grid("v.tif", np.random.default_rng(0).uniform(150, 900, (40, 30)), -124.2, 47, 0.1)
    options = {"vs30": vs30_path, "percentiles": [84], "exceed": {"PGA": [0.2]}, "members": True}
    weights = {"zhao06": 1, "ab03": 1}
    sf.shake_raster(
        "m.tif", cascadia, weights, bounds=bounds, resolution=resolution, crs=crs, diagnostics=True, **options
    )
    with rasterio.open("m.tif") as raster:
        assert raster.bounds == pytest.approx(bounds)
        centres = make_points(*raster.xy(*np.indices(raster.shape).reshape(2, -1)), crs)
    expected, actual = sf.shake(centres, cascadia, weights, **options), read_bands("m.tif")
    assert 0 < expected.pga_g.count() < len(expected)
    assert ((actual.pop("flag").ravel() > 0) == (expected.flag != "")).all()
    assert set(actual) == set(expected) - {"geometry", "flag"}
    for name, values in actual.items():
        assert_allclose(values.ravel(), expected[name], rtol=1e-6, atol=1e-9)


def test_raster_has_band_metadata_and_provenance_tags(cascadia):
    with logs_info("cells are outside the data range of zhao06"):
        sf.shake_raster("m.tif", cascadia, "zhao06", "PGA", 760, resolution=0.1)
    with rasterio.open("m.tif") as raster:
        assert raster.descriptions == ("pga_g", "pga_sd")
        assert raster.units == ("g", "ln")
        assert (raster.dtypes[0], raster.profile["tiled"], raster.profile["compress"]) == ("float32", True, "deflate")
        assert np.isnan(raster.nodata)
        assert raster.bounds.left < -129
        assert raster.bounds.top > 51
        tags = raster.tags()
    assert (tags["relation"], tags["vs30"], tags["version"]) == ("zhao06", "760 m/s", f"Shakefield {sf.__version__}")
    assert "M9 interface" in tags["rupture"]
    assert "g for" in tags["units"]
    Path("r.geojson").write_text(tags["rupture_geojson"])
    assert sf.Rupture.read("r.geojson").describe() == cascadia.describe()


def test_raster_across_antimeridian_is_symmetric():
    rupture = sf.Rupture.plane(180, 51, 25, strike=270, dip=20, magnitude=8, kind="interface")
    pga = read_bands(sf.shake_raster("m.tif", rupture, "zhao06", "PGA", 400, (178, 50, -178, 52), 0.1))["pga_g"]
    assert pga.shape == (20, 40)
    assert_allclose(pga, pga[:, ::-1], rtol=2e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resolution": 1e-6}, "1e\\+12 cells; the limit is 2,000,000,000"),
        ({"resolution": 1e-300}, "the limit"),
        ({"resolution": 1000}, "in degrees"),
        ({"resolution": 0}, "above 0"),
        ({"bounds": (45, -124, 46, -123)}, "west, south, east and north"),
        ({"bounds": (-123, 45, -124, 46)}, "east must exceed"),
        ({"crs": 32610}, "look like degrees"),
        ({"vs30": None}, "none is assumed"),
        ({"path": "m.png"}, "end in .tif"),
        ({"path": "nowhere/m.tif"}, "does not exist"),
    ],
)
def test_invalid_raster_options_raise_and_write_no_file(cascadia, change, message):
    options = {"path": "m.tif", "vs30": 400, "bounds": (-124, 45, -123, 46), "resolution": 0.1, **change}
    with raises_input_error(message):
        sf.shake_raster(rupture=cascadia, relation="zhao06", **options)
    assert not list(Path().iterdir())


def test_output_cannot_overwrite_vs30_raster(cascadia):
    with raises_input_error("overwrite an input"):
        sf.shake_raster("v.tif", cascadia, "zhao06", vs30=write_grid("v.tif", [[300]], -124, 46, 1))
