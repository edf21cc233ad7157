"""Column qualifiers in the header, in a second header row, or in a companion column."""

import json

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, run_cli, write_grid, write_text_file
from pyproj import Transformer
from pytest import approx
from rasterio.transform import Affine

import shakefield as sf

FIR, SENDAI, KOBE = (-123.9, 44.94), (140.89667, 38.26167), (135.19583, 34.69167)


def read_first_location(text, **options):
    return sf.read_sites(write_text_file("s.csv", text), **options).to_crs(4326).geometry[0].coords[0]


def read_site_vs30(path, **options):
    return sf.shake(sf.read_sites(path), sf.Rupture.sample("nisqually-m6.8"), "zhao06", **options).vs30_ms.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n44,56,24,-123,54,0", FIR),
        ("LatD,LatM,LatS,LonD,LonM,LonS,EW\n44,56,24,123,54,0,W", FIR),
        ("lat,lat_min,lat_dir,lon,lon_min,lon_dir\n44,56.4,N,123,54,West", FIR),
        ("lat,lat_min,lat_max,lon,lon_min,lon_max\n45,44,46,-124,-125,-123", (-124, 45)),
        ("lat_deg,lat_min,lon_deg,lon_min\n-0,30,-0,15", (-0.25, -0.5)),
        ("名,緯度,,経度,\n,度,分,度,分\n甲,38,15.7,140,53.8", SENDAI),
        ("緯度度,緯度分,経度度,経度分\n38,15.7,140,53.8", SENDAI),
        ("緯度(度分秒),経度(度分秒)\n34.4130,135.1145", KOBE),
        ("Lat (DDMMSS),Lon (DDDMMSS)\n344130,1351145", KOBE),
        ("緯度(秒),経度(秒)\n137742,507228", SENDAI),
        ("Latitude (°N),Longitude (°W)\n44.94,123.9", FIR),
        ("Latitude (°N),Longitude (°W)\n44.94,-123.9", FIR),
        ("name,lat,lon\n,deg N,deg W\nFir,44.94,123.9", FIR),
        ("lat_s,lon_e\n41.3,174.8", (174.8, -41.3)),
        ("緯度(日本測地系),経度(日本測地系)\n34.68,135.19", (135.18720, 34.68324)),
        ("緯度,経度,測地系\n34.68,135.19,日本測地系", (135.18720, 34.68324)),
        ("緯度(日本測地系2011),経度(日本測地系2011)\n34.68,135.19", (135.19, 34.68)),
        ("lat_tokyo,lon_tokyo,lat_wgs84,lon_wgs84\n1,2,34.68,135.19", (135.19, 34.68)),
    ],
)
def test_coordinate_qualifiers_are_applied(text, expected):
    assert read_first_location(text) == approx(expected, abs=1e-5)


def test_legacy_datum_survives_csv_round_trip():
    expected = Transformer.from_pipeline("EPSG:1173").transform(47.6, -122.3)[::-1]
    assert read_first_location("lat,lon,datum\n47.6,-122.3,NAD27") == approx(expected, abs=1e-6)
    sf.write_sites(sf.read_sites("s.csv"), "o.csv")
    assert sf.read_sites("o.csv").geometry[0].coords[0] == approx(expected, abs=1e-6)


def test_lengths_are_converted_to_the_units_of_the_crs():
    assert read_first_location("Easting (km),Northing (km)\n500,5000", crs=32610) == approx(
        read_first_location("x,y\n500000,5000000", crs=32610)
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("緯度,経度\n137742.0,507228.0", {}, "arc-seconds"),
        ("緯度(度分秒),経度(度分秒)\n34.6913,135.1958", {}, "135.1958 cannot be that|34.6913 cannot be that"),
        ("x (m),y (m)\n10,20", {}, "Set `crs`"),
        ("easting,northing,系番号\n78000,-145000,5\n-45000,-145000,6", {"crs": 6673}, "系番号"),
        ("x,y,utm_zone\n500000,5000000,11N", {"crs": 32610}, "utm_zone"),
        ("x,y,EPSG\n500000,5000000,32611", {"crs": 32610}, "EPSG"),
    ],
)
def test_inconsistent_coordinates_are_rejected(text, options, message):
    with raises_input_error(message):
        read_first_location(text, **options)


def test_unknown_qualifiers_are_reported():
    for text, message in (("lat,lon,datum\n40,20,Pulkovo", "'Pulkovo'.*`crs`"),):
        with emits_warning(message):
            read_first_location(text)
    with raises_input_error("'zone' puts rows in 10, 11"):
        read_first_location("x,y,zone\n500000,5000000,10\n500000,5000000,11", crs=32610)
    with raises_input_error("'knots'"):
        read_site_vs30(write_text_file("s.csv", "lon,lat,Vs30 (knots)\n-122,47,300"))
    with emits_warning("not used: Vs30_Wills"):
        read_site_vs30(write_text_file("s.csv", "lon,lat,Vs30_Wills\n-122,47,300"), vs30_default=760)


@pytest.mark.parametrize(
    "columns",
    [
        "Vs30_mps\n@365.76",
        "Vs30 (ft/s)\n@1200",
        "vs30_fps\n@1200",
        "VS30 [km/s]\n@0.36576",
        "vs30,vs30_units\n@1200,ft/s",
        "vs30,Units\n@1200,feet per second",
        "vs30\ndeg,deg,ft/sec\n@1200",
        "vs30\n@1200 ft/s",
        "vs30 (ft/s)\n@365.76 m/sec",
    ],
)
def test_vs30_units_are_converted(columns):
    assert read_site_vs30(write_text_file("s.csv", "lon,lat," + columns.replace("@", "-122,47,"))) == approx([365.76])


def test_previous_result_vs30_is_not_used_as_input(cascadia):
    first = sf.shake(make_points(-123, 45), cascadia, "zhao06", vs30_default=760)
    assert sf.shake(first, cascadia, "zhao06", vs30_default=200, prefix="b_").b_vs30_ms[0] == 200


def test_raster_units_and_rotation_are_applied(cascadia):
    with rasterio.open(write_grid("feet.tif", [[1200]], -124, 46, 2), "r+") as file:
        file.units = ["ft/s"]
    assert sf.shake(make_points(-123, 45), cascadia, "zhao06", vs30="feet.tif").vs30_ms[0] == approx(365.76)
    values = np.random.default_rng(0).uniform(150, 900, (40, 40)).astype("float32")
    rotated_transform = Affine.translation(-123, 47) * Affine.rotation(-30) * Affine.scale(0.01, -0.01)
    with rasterio.open(write_grid("turned.tif", values, 0, 1, 1), "r+") as file:
        file.transform = rotated_transform
    rows, columns = np.indices(values.shape) + 0.5
    actual = sf.shake(make_points(*(rotated_transform * (columns, rows))), cascadia, "zhao06", vs30="turned.tif")
    assert actual.vs30_ms.tolist() == values.ravel().tolist()


def test_merged_cells_are_filled_and_uncomputed_formulas_warn():
    workbook = openpyxl.Workbook()
    for row in (["lon", "lat", "vs30", "cost"], [-122, 47, 190, "=1+1"], [-122, 47.1]):
        workbook.active.append(row)
    workbook.active.merge_cells("C2:C3")
    workbook.save("s.xlsx")
    with emits_warning("1 formula of s.xlsx had no stored value.*D2"):
        assert read_site_vs30("s.xlsx") == [190, 190]


def test_opendocument_sheet_is_read():
    frame = pd.DataFrame({"code": ["007", "b"], "lon": [-122.5, -123], "lat": [47, 47], "vs30": [190, None]})
    gpd.GeoDataFrame(frame).assign(geometry=None).set_geometry("geometry", crs=4326).to_file("s.ods", driver="ODS")
    pd.testing.assert_frame_equal(pd.DataFrame(sf.read_sites("s.ods")[list(frame)]), frame, check_dtype=False)


def test_borehole_units_gaps_and_totals_are_handled():
    def read_boreholes(text):
        return sf.borehole_vs30(write_text_file("b.csv", text))

    in_feet = read_boreholes("site,thickness (m),Vs (fps)\nB1,10,500\nB1,25,1000\n")
    assert (in_feet.vs30[0], in_feet.nehrp_class[0]) == (approx(228.6), "D")
    assert read_boreholes("site,thickness,vs\n,ft,m/s\nB1,50,100\nB1,100,400\n").vs30[0] == approx(
        30 / (0.1524 + 14.76 / 400)
    )
    for gap in ("top,bottom,thickness,vs\nB,0,5,5,150\nB,15,40,25,600", "depth,thickness,vs\nB,4,5,150\nB,9,25,600"):
        actual = read_boreholes("site," + gap)
        assert np.isnan(actual.vs30[0])
        assert "gap" in actual.vs30_flag[0]
    assert read_boreholes("site,depth,thickness,vs\nB,10,10,100\nB,30,20,400").vs30[0] == 200
    with emits_warning("1 row of totals"):
        assert read_boreholes("site,thickness,vs\nB1,30,200\nTotal,30,200\n").site.tolist() == ["B1"]
    late_location = read_boreholes("site,lon,lat,thickness,vs\nB1,,,10,200\nB1,135.19,34.69,20,400\n")
    assert (late_location.geometry[0].coords[0], late_location.lon[0]) == ((135.19, 34.69), 135.19)


def read_observed_pga(stations, **options):
    return sf.residuals(stations, sf.Rupture.sample("kobe-m6.9"), "zhao06", vs30=400, **options).stations.pga_obs_g


@pytest.mark.parametrize(
    "columns", ["pga,pga_units\n@60,%g", "PGA\n度,度,gal\n@588.399", "PGA (m/s²)\n@5.88399", "pga_gal\n@-588.399"]
)
def test_recording_units_are_converted(columns):
    assert read_observed_pga(write_text_file("s.csv", "lon,lat," + columns.replace("@", "135.2,34.7,")))[0] == approx(
        0.6
    )


def write_station_list(**peaks):
    flags = {name: "UnknownOrientation,0" if "GREATER" in name else "0" for name in peaks}
    channels = [
        {"name": channel_name, "amplitudes": [{"name": "pga", "value": value, "flag": flags[channel_name]}]}
        for channel_name, value in peaks.items()
    ]
    feature = {"geometry": {"coordinates": [135.2, 34.7]}, "properties": {"channels": channels}}
    return write_text_file("stationlist.json", json.dumps({"features": [feature]}))


@pytest.mark.parametrize(
    "peaks",
    [
        {"GREATER_OF_TWO_HORIZONTALS": 60, "H1": 60, "H2": 48, "Z": 96},
        {"GREATER_OF_TWO_HORIZONTALS": 60},
        {"ROTD50": 96, "01.HNE": 60, "01.HNN": 48},
        {"L": 60, "T": 48, "V": 96},
        {"NS2": 60, "EW2": 48, "UD2": 96, "NS1": 90},
        {"HN1": 96, "HN2": 60, "HN3": 48},
        {"HN1": 60, "HN2": 48, "HNZ": 96},
        {"090": 60, "360": 48, "DWN": 96},
    ],
)
def test_only_horizontal_channels_are_used(peaks):
    assert read_observed_pga(write_station_list(**peaks))[0] == approx(0.6)


def test_unknown_channel_orientation_is_reported():
    with logs_info("Left out 1 channel.*SENSOR4"):
        assert read_observed_pga(write_station_list(E=60, N=48, SENSOR4=96))[0] == approx(0.6)


def test_implausible_locations_are_flagged():
    geometries = [
        *shapely.points([-122.33, 122.68, 0], [47.61, 45.52, 0]),
        shapely.MultiPoint([(-122.7, 47), (-120.5, 47)]),
    ]
    sites = gpd.GeoDataFrame(geometry=[*geometries, shapely.box(-122, 47, -121.99, 47.01)], crs=4326)
    with emits_warning("2 sites of 5 lay over 3,000 km.*lost its sign"):
        flags = sf.distances(sites.to_crs(3857), sf.Rupture.sample("nisqually-m6.8")).flag.tolist()
    distance_flag = "over 3,000 km from the rupture"
    assert flags == ["", distance_flag, f"coordinates are 0, 0; {distance_flag}", "", ""]


def test_run_without_results_is_an_error(tmp_path):
    write_text_file("s.csv", "lon,lat,vs30\n,,400\n-122,47,\n")
    assert "None of the 2 sites" in run_cli("sites s.csv --rupture cascadia-m9 --relation zhao06 -o o.csv", 1)
    assert not (tmp_path / "o.csv").exists()


def test_rupture_layer_is_rejected_as_sites(cascadia):
    cascadia.write("r.gpkg")
    assert "are a rupture layer" in run_cli("distances r.gpkg --rupture cascadia-m9 -o o.csv", 1)
