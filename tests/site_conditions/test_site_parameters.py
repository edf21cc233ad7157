"""Zero basin depths, raster units and backarc sites. The values are illustrative."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from helpers import make_points, raises_input_error, write_grid, write_text_file
from numpy.testing import assert_allclose

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.gmm.registry import GMMS
from shakefield.site_conditions.parameters import BASIN_DEPTHS


@pytest.mark.parametrize("source", ["column", "number", "raster", "map"])
def test_zero_depth_is_valid_from_every_source(source):
    site = make_points(135.3, 34.9, vs30=[600], depth=[0])
    options = {
        "column": {"z1p4": "depth"},
        "number": {"z1p4": 0},
        "raster": {"z1p4": write_grid("depth.tif", [[0]], 135, 35, 1)},
        "map": {"vs30_map": write_text_file("model.csv", "lon,lat,vs30,z1p4\n135.3,34.9,600,0\n")},
    }[source]
    result = sf.shake(site, sf.Rupture.sample("kobe-m6.9"), "mf13", "SA(1.0)", **options)
    assert_allclose(result.sa1p0_g, 0.264, 2e-3)  # OpenQuake's value
    assert result.flag.tolist() == [""]


def test_only_blank_or_negative_depth_is_unknown():
    sites, kobe = make_points([135.3] * 3, [34.9] * 3, vs30=600, z2p5=[0, None, -999]), sf.Rupture.sample("kobe-m6.9")
    assert sf.shake(sites, kobe, "cb14", "PGA").flag.tolist() == ["", *["basin depth unknown"] * 2]
    with raises_input_error("0 or more"):
        sf.shake(sites, kobe, "cb14", "PGA", z2p5=-1)


def test_every_gmm_is_continuous_at_zero_depth():
    inputs = {"magnitude": 7, "vs30": 760, "depth": 15, "rake": 90, "dip": 45, "width": 15, "ztor": 5, "xvf": 50}
    inputs.update(dict.fromkeys(("rrup", "rjb", "rhyp", "rx"), 50))
    checked_count = 0
    for name, gmm in GMMS.items():
        for depth_name in set(BASIN_DEPTHS).intersection(gmm.required_inputs):
            for tectonic_type in gmm.data_ranges:
                median_at_zero, median_at_one_metre = sf.predict(
                    name, "SA(3.0)", kind=tectonic_type, **inputs, **{depth_name: [0, 0.001]}
                ).median
                assert median_at_zero == pytest.approx(median_at_one_metre, rel=0.05), name
                checked_count += 1
    assert checked_count > 10


def write_netcdf(variable_name, value, unit, axis_unit):
    """Write a projected NetCDF as GDAL does, and a GeoTIFF copy whose x axis is in `axis_unit`."""
    write_grid("plain.tif", np.full((2, 2), value), 5e5, 5.3e6, 1e5, 32610)
    with rasterio.open("plain.tif", "r+") as raster:
        raster.update_tags(1, NETCDF_VARNAME=variable_name, **({"units": unit} if unit else {}))
    rasterio.shutil.copy("plain.tif", "grid.nc", driver="netCDF")
    rasterio.shutil.copy("grid.nc", "grid.tif", driver="GTiff")
    with rasterio.open("grid.tif", "r+") as raster:
        assert raster.tags()["x#units"] == "m"
        raster.update_tags(**{"x#units": axis_unit})


@pytest.mark.parametrize("path", ["grid.nc", "grid.tif"])
@pytest.mark.parametrize(("value", "unit"), [(6, "km"), (6000, "m"), (6, None)])
def test_depth_uses_band_unit_not_axis_unit(cascadia, path, value, unit):
    write_netcdf("z2p5", value, unit, "m")
    site = make_points(-122.3, 47.6, vs30=[400])
    result, expected = (sf.shake(site, cascadia, "parker22-cascadia", "SA(3.0)", z2p5=depth) for depth in (path, 6))
    assert_allclose(result.sa3p0_g, expected.sa3p0_g)


@pytest.mark.parametrize(("unit", "expected"), [(None, 500), ("m/s", 500), ("ft/s", 152.4)])
def test_axis_unit_does_not_scale_vs30(cascadia, unit, expected):
    write_netcdf("vs30", 500, unit, "ft")
    assert_allclose(sf.shake(make_points(-122.3, 47.6), cascadia, "zhao06", vs30_raster="grid.tif").vs30_ms, expected)


def capture_backarc_warnings(relation, rupture="nisqually-m6.8", options=None, **columns):
    sites = make_points([-120.5, -123.8], [46.6, 46.2], vs30=[400, 400], **columns)
    with capture_messages() as messages:
        sf.shake(sites, sf.Rupture.sample(rupture), relation, "PGA", **(options or {}))
    return [str(message) for message in messages if "backarc" in str(message)]


@pytest.mark.parametrize("relation", ["parker22", "recommended"])
def test_ignored_backarc_warns_identically_for_option_column_and_map(relation):
    expected_warnings = capture_backarc_warnings(relation, options={"backarc": "behind"}, behind=[1, 0])
    assert len(expected_warnings) == 1
    assert capture_backarc_warnings(relation, backarc=[1, 0]) == expected_warnings
    assert capture_backarc_warnings(relation, BackArc=["yes", "perhaps"]) == expected_warnings
    map_path = write_text_file("model.csv", "lon,lat,vs30,backarc\n-120.5,46.6,400,1\n")
    assert capture_backarc_warnings(relation, options={"vs30_map": map_path}) == expected_warnings


def test_logic_tree_warning_names_gmms_without_backarc_term():
    (warning,) = capture_backarc_warnings({"bchydro16": 0.5, "parker22": 0.5}, backarc=[1, 0])
    assert warning.endswith("These lack it: parker22.")


def test_no_warning_when_backarc_is_irrelevant_or_modelled():
    assert not capture_backarc_warnings("parker22", backarc=[0, 0])
    assert not capture_backarc_warnings("bchydro16", backarc=[1, 0])
    assert not capture_backarc_warnings("bssa14", "seattle-fault-m7.2", backarc=[1, 0])


def test_numeric_vs30_counts_as_measured_even_if_it_equals_the_default_class():
    site, rupture = make_points(-122.3, 47.6), sf.Rupture.sample("seattle-fault-m7.2")

    def compute_sigma(**options):
        return sf.shake(site, rupture, "cy14", "PGA", vs30_measured=True, **options).pga_sd.item()

    assert compute_sigma(vs30=250, vs30_default="D") == compute_sigma(vs30=250)
    assert compute_sigma(vs30=250) < compute_sigma(vs30="D")


def test_raster_in_an_unsupported_unit_is_named_in_the_error(cascadia):
    sf.shake_raster("pga.tif", cascadia, imts="PGA", vs30=400, bounds=(-124, 45, -122, 47), resolution=1)
    with raises_input_error("^pga.tif: "):
        sf.shake(make_points(-123, 46), cascadia, vs30="pga.tif")
