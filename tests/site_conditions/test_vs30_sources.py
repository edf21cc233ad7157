"""Site classes, named bands, depth units, and the codes and landslide cells of USGS's Vs30 mosaic."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import make_points, raises_input_error, write_grid
from pytest import approx
from rasterio.transform import Affine
from rasterio.windows import from_bounds

import shakefield as sf
from shakefield.site_conditions.oregon_landslides import LANDSLIDE_FLAG

MEGATHRUST = sf.Rupture.sample("cascadia-usgs-m9.3")
CELL_DEGREES = 1 / 120
ASTORIA = make_points([-123.83], [46.19])


def shake_megathrust(sites, **options):
    return sf.shake(sites, MEGATHRUST, imts="SA(3.0)", **options)


def write_bands(**values_by_name):
    profile = {"width": 1, "height": 1, "count": len(values_by_name), "dtype": "float32", "crs": 4326}
    with rasterio.open("bands.tif", "w", transform=Affine(2, 0, -125, 0, -2, 47), **profile) as raster:
        raster.write(np.reshape(list(values_by_name.values()), (-1, 1, 1)))
        raster.descriptions = list(values_by_name)
    return "bands.tif"


def write_mosaic_grid(values, lon, lat):
    """Write `values` on the mosaic's own grid, with the central cell at a location."""
    half_height, half_width = np.array(np.shape(values)) * CELL_DEGREES / 2
    return write_grid("clip.tif", values, lon - half_width, lat + half_height, CELL_DEGREES)


@pytest.mark.parametrize("header", ["NEHRP", "site_class", "Site Class", "NEHRP_class", "Site class (NEHRP)"])
@pytest.mark.parametrize("vs30_default", [None, 760])
def test_site_class_column_is_detected(header, vs30_default):
    assert shake_megathrust(ASTORIA.assign(**{header: "E"}), vs30_default=vs30_default).vs30_ms[0] == 150


def test_site_classes_fill_missing_vs30_before_default():
    sites = make_points([-123.83] * 3, [46.19] * 3, vs30=[300, None, None], NEHRP=["E", "E", None])
    assert shake_megathrust(sites, vs30_default=760).vs30_ms.tolist() == [300, 150, 760]


def test_two_site_class_columns_are_rejected():
    with raises_input_error("Several columns"):
        shake_megathrust(ASTORIA.assign(NEHRP="E", site_class="C"), vs30_default=760)


def test_site_class_from_previous_run_is_ignored():
    previous_result = sf.shake(ASTORIA, MEGATHRUST, "gregor02", "PGA", vs30=200)
    assert shake_megathrust(previous_result, vs30_default=760, prefix="new_").new_vs30_ms[0] == 760


def test_each_parameter_reads_its_named_band():
    path = write_bands(z1p0=0.5, z2p5=5, Vs30=300)
    assert shake_megathrust(ASTORIA, vs30=path, z2p5=path).sa3p0_g[0] == approx(
        shake_megathrust(ASTORIA, vs30=300, z2p5=5).sa3p0_g[0]
    )


def test_band_named_for_another_parameter_is_rejected():
    with raises_input_error("exactly one band named z2p5"):
        shake_megathrust(ASTORIA, vs30=300, z2p5=write_bands(z1p0=0.5))


def test_km_values_under_metre_header_require_explicit_unit():
    def compute_sa3(header, depth):
        rupture = sf.Rupture.sample("seattle-fault-m7.2")
        return sf.shake(ASTORIA.assign(**{header: depth}), rupture, imts="SA(3.0)", vs30=400).sa3p0_g[0]

    with raises_input_error("'z1pt0'.*look like km"):
        compute_sa3("z1pt0", 0.913)
    assert compute_sa3("z1pt0 (km)", 0.913) == approx(compute_sa3("z1pt0", 913))
    assert compute_sa3("z1pt0 (m)", 0.913) == approx(compute_sa3("z1p0", 0.000913))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.full((3, 3), 600), 600),
        ([[200, 400, 760], [600, 600, 600], [200, 400, 760]], 600),
        (np.arange(121).reshape(11, 11) + 540, 600),
        ([[242, 419, 419], [600, 600, 600], [600, 600, 600]], 180),
        ([[213.7, 333.1, 702.9], [600, 603, 600], [600, 600, 600]], 180),
    ],
    ids=["uniform", "round classes", "continuous", "mosaic of classes", "mosaic from slope"],
)
def test_600_is_water_code_only_in_usgs_mosaic(values, expected):
    path = write_mosaic_grid(values, -123.5, 46.5)
    assert shake_megathrust(make_points([-123.5], [46.5]), vs30_raster=path, vs30_default=180).vs30_ms[0] == expected


def test_600_in_user_points_is_kept_as_velocity():
    pd.DataFrame({"lon": [-123.83, -123.7, -123.6], "lat": 46.19, "vs30": [600, 419, 287]}).to_csv("own.csv")
    assert shake_megathrust(ASTORIA, vs30_map="own.csv").vs30_ms[0] == 600


def test_water_codes_in_real_mosaic_points_are_excluded(shared):
    path = shared / "real/ground/kanto_mosaic_points.csv"
    table = pd.read_csv(path)
    result = sf.shake(make_points(table.lon, table.lat), sf.Rupture.sample("tokyo-m7.3"), imts="PGA", vs30_map=path)
    is_water = table.vs30 == 600
    assert not (result.vs30_ms == 600).any()
    assert result.vs30_ms[~is_water].tolist() == table.vs30[~is_water].tolist()


@pytest.mark.parametrize("shift", [0, 0.003], ids=["clipped", "resampled"])
def test_water_codes_in_renamed_mosaic_clip_are_masked(shared, shift):
    with rasterio.open(shared / "real/ground/pnw_vs30_cog.tif") as mosaic:
        window = from_bounds(-123, 47, -122, 48, mosaic.transform).round_offsets()
        transform = mosaic.window_transform(window)
        path = write_grid("clip.tif", mosaic.read(1, window=window), transform.c + shift, transform.f, CELL_DEGREES)
    sites = make_points([-122.45, -122.33], [47.7, 47.61])
    assert shake_megathrust(sites, vs30_raster=path, vs30_default=180).vs30_ms[0] == 180


@pytest.mark.parametrize(("lat", "expected"), [(45.0, 419), (47.5, 98)], ids=["Oregon", "Washington"])
@pytest.mark.parametrize("patch_size", [1, 7])
def test_98_is_replaced_by_neighbour_median_only_in_oregon(lat, expected, patch_size):
    values = np.pad(np.full((patch_size, patch_size), 98), 3, constant_values=419)
    values[1] = 242
    result = shake_megathrust(make_points([-122.5], [lat]), vs30=write_mosaic_grid(values, -122.5, lat))
    assert result.vs30_ms[0] == expected
    assert (str(LANDSLIDE_FLAG) in result.flag[0]) == (expected != 98)


def test_98_in_site_column_is_kept():
    path = write_mosaic_grid(np.full((5, 5), 419), -122.5, 45.0)
    assert shake_megathrust(make_points([-122.5], [45.0], vs30=[98]), vs30_raster=path).vs30_ms[0] == 98
