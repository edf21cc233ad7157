"""Coordinate columns that are resolved correctly or rejected. All values are invented."""

import numpy as np
import pytest
from helpers import ROOT, raises_input_error, write_text_file
from pytest import approx

import shakefield as sf
from shakefield.coordinates.dms import could_be_packed


def write_table(header, rows):
    return write_text_file("sites.csv", "\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def get_first_location(path, **options):
    return sf.read_sites(path, **options).to_crs(4326).geometry[0].coords[0]


def make_packed_rows(row_count):
    minutes_and_seconds = np.random.default_rng(0).integers(0, 60, (row_count, 4))
    return [("139.4530", "35.4130"), *((f"139.{a:02}{b:02}", f"35.{c:02}{d:02}") for a, b, c, d in minutes_and_seconds)]


@pytest.mark.parametrize("header", ["X,Y", "X座標,Y座標", "x (m),y (m)"])
def test_xy_columns_are_rejected_in_north_first_crs(header):
    path = write_table(header, [(-35000, -7000)])
    northing, easting = header.split(",")
    with raises_input_error("surveyors call the northing X"):
        sf.read_sites(path, crs=6677)
    with raises_input_error("both the column"):
        sf.read_sites(path, crs=6677, x=easting)
    assert get_first_location(path, crs=6677, x=easting, y=northing) == approx((139.7560, 35.6845), abs=1e-4)


def test_xy_columns_are_read_in_east_first_crs():
    assert get_first_location(write_table("X,Y", [(500000, 0)]), crs=32610) == approx((-123, 0))


def test_possible_dms_requires_notation_in_each_header():
    rows = make_packed_rows(60)
    for header in ("lon,lat", "経度,緯度", "x,y", "lon (DMS),lat", "lon (WGS84),lat (WGS84)"):
        with raises_input_error(r"Add \(DMS\).*\(deg\)"):
            sf.read_sites(write_table(header, rows))
    assert get_first_location(write_table("lon (DMS),lat (DMS)", rows)) == approx((139 + 45.5 / 60, 35 + 41.5 / 60))
    assert get_first_location(write_table("lon (deg),lat (deg)", rows)) == (139.453, 35.413)


def test_dms_is_detected_without_seconds_and_within_one_town():
    rng = np.random.default_rng(1)
    assert could_be_packed(
        [rng.integers(*limits, 60) + rng.integers(0, 60, 60) / 100 for limits in ((130, 142), (32, 42))]
    )
    assert could_be_packed(
        [base + rng.integers(0, 3, 60) / 100 + rng.integers(0, 60, 60) / 1e4 for base in (139.4, 35.4)]
    )


def test_decimal_degrees_are_rarely_detected_as_dms():
    rng = np.random.default_rng(2)
    rejected_count = 0
    for _ in range(2000):
        extent = 10 ** rng.uniform(-3.5, 1)
        offsets = rng.uniform(0, extent, (2, rng.integers(1, 60)))
        rejected_count += could_be_packed(list((rng.uniform(30, 40, (2, 1)) + offsets).round(rng.integers(2, 7))))
    assert rejected_count <= 1


@pytest.mark.parametrize("step", [0.5, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005])
def test_regular_grid_is_not_detected_as_dms(step):
    offsets = np.arange(0, 0.55, step)
    assert not could_be_packed([139 + offsets, 35 + offsets])


def test_nbi_headers_accept_decimal_degrees():
    assert get_first_location(ROOT / "tests/data/cases/nbi_in_decimal_degrees.csv") == (-122.33, 47.6)
    sites = sf.read_sites(write_table("LAT_016,LONG_017", [(47360000, 122194800), (47.6, 122.33)]))
    assert sites.get_coordinates().to_numpy() == approx(np.array([(-122.33, 47.6)] * 2))


def test_projected_values_under_lon_lat_require_explicit_columns():
    path = write_table("lon,lat", [(500000, 5270000)])
    with raises_input_error("set `crs`, `x` and `y`"):
        sf.read_sites(path, crs=32610)
    assert get_first_location(path, crs=32610, x="lon", y="lat")[0] == approx(-123)


def test_pair_order_must_be_determined():
    rows = [("A", '"(35.15, -89.95)"')]
    with raises_input_error("lat_lon or lon_lat"):
        sf.read_sites(write_table("name,location", rows))
    assert get_first_location(write_table("name,lat_lon", rows)) == (-89.95, 35.15)


def test_several_location_columns_must_agree():
    seattle, tacoma = '"(47.6, -122.3)"', '"(47.2, -122.4)"'
    with raises_input_error("different locations .office, campus."):
        sf.read_sites(write_table("office,campus", [(seattle, tacoma)]))
    assert get_first_location(write_table("office,campus", [(seattle, seattle)])) == (-122.3, 47.6)
    assert get_first_location(write_table("office,geom", [(seattle, tacoma)])) == (-122.4, 47.2)


def test_datum_must_agree_with_crs():
    path = write_table("easting,northing,datum", [(-7000, -35000, "Tokyo")])
    with raises_input_error("says Tokyo datum, but `crs` is JGD2011"):
        sf.read_sites(path, crs=6677)
    assert sf.read_sites(path, crs=30169).crs == 30169


def test_seismic_zone_column_is_not_a_utm_zone():
    assert len(sf.read_sites(write_table("easting,northing,zone", [(5e5, 5e6, 3), (5e5, 5e6, 4)]), crs=32610)) == 2


def test_coarse_mesh_cell_is_a_polygon():
    cell = sf.read_sites(write_table("name,meshcode", [("A", 533946)])).geometry[0]
    assert cell.bounds == approx((139.75, 35 + 40 / 60, 139.875, 35.75))
