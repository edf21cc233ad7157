"""Station files in user and ShakeMap formats. All the stations are synthetic."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, run_cli, write_text_file
from pytest import approx

import shakefield as sf

KOBE = sf.Rupture.sample("kobe-m6.9")
SITE = make_points(135.2, 34.72, vs30=[400])


def make_station_line(station_count, **columns):
    return make_points(
        135.1 + 0.05 * np.arange(station_count),
        np.full(station_count, 34.7),
        vs30=np.full(station_count, 400),
        **columns,
    )


def compute_station_residuals(stations, **options):
    return sf.residuals(stations, KOBE, "zhao06", vs30_default=400, **options).stations


@pytest.mark.parametrize("header", ["JMA", "震度", "震度階級", "Shindo"])
def test_jma_class_is_parsed_as_its_midpoint(header):
    spellings_by_value = {
        4.75: ["5弱", "5-", "５－", "震度５弱", "5 Lower", "lower 5", "5−", "5-lower"],
        5.25: ["5強", "5+", "５＋", "震度 5 強", "5 UPPER", "Upper-5", "5 (upper)"],
        5.75: ["6弱", "Shindo 6-", "6L"],
        6.25: ["6強", "JMA 6+", "６ｕｐｐｅｒ"],
        4: ["4", "震度４", "4.0"],
        7: ["7", "震度7"],
        5.9: ["5.9", "5,9"],
    }
    cells = [cell for spellings in spellings_by_value.values() for cell in spellings]
    expected = [midpoint for midpoint, spellings in spellings_by_value.items() for _ in spellings]
    assert compute_station_residuals(make_station_line(len(cells), **{header: cells})).jma_obs.tolist() == expected


def test_conditioning_on_jma_classes_matches_midpoints():
    class_stations, midpoint_stations = (
        make_station_line(3, JMA=["6弱", "6+", "4"]),
        make_station_line(3, JMA=[5.75, 6.25, 4]),
    )
    actual, expected = (
        sf.shake(SITE, KOBE, "zhao06", "JMA", stations=stations).jma[0]
        for stations in (class_stations, midpoint_stations)
    )
    assert actual == expected


def test_alternative_intensity_notations_are_parsed():
    assert compute_station_residuals(make_station_line(1, 震度="6弱", 計測震度=5.6)).jma_obs[0] == 5.6
    assert compute_station_residuals(make_station_line(3, MMI=["VII", "ix", "6.5"])).mmi_obs.tolist() == [7, 9, 6.5]
    assert compute_station_residuals(make_station_line(2, JMA=[-0.4, 3])).jma_obs.isna().tolist() == [True, False]
    result = sf.shake(SITE, KOBE, "zhao06", "JMA", exceed={"JMA": ["震度６弱"]})
    assert "jma_gt_5p5" in result


def test_unparsable_intensity_is_quoted_in_message():
    with raises_input_error("'JMA' says '4-', which is no value"):
        compute_station_residuals(make_station_line(2, JMA=["4-", "5弱"]))
    with logs_info("'5弱以上未入電', '欠測' was read as no value"):
        result = compute_station_residuals(make_station_line(4, JMA=["5弱以上未入電", "欠測", None, "5弱"]))
    assert result.jma_obs.fillna(0).tolist() == [0, 0, 0, 4.75]


@pytest.mark.parametrize(
    "first, second, count",
    [
        ("IWT019", "bo.iwt019", 1),
        ("BO.IWT019.00", "KNET_IWT019", 1),
        ("UW-ALD", "XA:ald", 1),
        ("CE.24278", "24278", 1),
        ("IWT019", "IWTH19", 2),
        ("NORTH_1", "SOUTH_1", 2),
        ("12.1", "13.1", 2),
        ("", "", 2),
        (None, None, 2),
    ],
)
def test_stations_with_equivalent_codes_are_merged(first, second, count):
    stations = make_points([135.2, 135.201], [34.7, 34.7], station=[first, second], pga_g=[0.3, 0.4])
    assert compute_station_residuals(stations).pga_zhao06_res.count() == count


@pytest.mark.parametrize("code", [-999, -1, 9999])
def test_nodata_code_in_ln_sigma_is_ignored(code):
    reference_stations = make_station_line(3, pga_g=[0.9, 1.0, 1.1])
    result = sf.shake(SITE, KOBE, "zhao06", "PGA", stations=reference_stations.assign(PGA_LN_SIGMA=code))
    assert result.pga_g[0] == sf.shake(SITE, KOBE, "zhao06", "PGA", stations=reference_stations).pga_g[0]


def write_json_stationlist(channels):
    channels = [{"name": name, "amplitudes": amplitudes} for name, amplitudes in channels.items()]
    feature = {"id": "XA.A", "geometry": {"coordinates": [135.2, 34.7]}, "properties": {"channels": channels}}
    return write_text_file("stationlist.json", json.dumps({"features": [feature]}))


def write_xml_stationlist(
    channels, doctype="<!DOCTYPE shakemap-data [<!ELEMENT stationlist (station+)>]>", network="XA"
):
    text = f'<?xml version="1.0"?>{doctype}<shakemap-data><stationlist>'
    text += f'<station code="A" netid="{network}" lon="135.2" lat="34.7">'
    for name, amplitudes in channels.items():
        text += f'<comp name="{name}">'
        for amplitude in amplitudes:
            attributes = " ".join(f'{key}="{value}"' for key, value in amplitude.items() if key != "name")
            text += f"<{amplitude['name']} {attributes}/>"
        text += "</comp>"
    return write_text_file("stationlist.xml", text + "</station></stationlist></shakemap-data>")


def make_amplitudes(scale, **extra_fields):
    values = {"acc": 60, "vel": 50, "psa03": 120, "psa10": 80, "psa30": 10}
    return [{"name": name, "value": value * scale, **extra_fields} for name, value in values.items()]


@pytest.mark.parametrize("save", [write_json_stationlist, write_xml_stationlist])
def test_stationlist_amplitudes_and_sigmas_are_read(save):
    path = save(
        {"HNE": make_amplitudes(0.8, ln_sigma=0.1), "HNN": make_amplitudes(1, ln_sigma=0.5), "HNZ": make_amplitudes(2)}
    )
    values = {"pga_g": 0.6, "pgv_cms": 50, "sa0p3_g": 1.2, "sa1p0_g": 0.8, "sa3p0_g": 0.1}
    imts = ["PGA", "PGV", "SA(0.3)", "SA(1.0)", "SA(3.0)"]
    reference_stations = make_points(135.2, 34.7, vs30=[400], **values, **{f"{imt}_LN_SIGMA": 0.5 for imt in imts})
    result, expected = (
        sf.shake(SITE, KOBE, "zhao06", imts, vs30_default=400, stations=stations)
        for stations in (path, reference_stations)
    )
    pd.testing.assert_frame_equal(result, expected)
    assert "1 station" in run_cli(f"residuals {path} --rupture kobe-m6.9 --vs30-default 400")


@pytest.mark.parametrize("save", [write_json_stationlist, write_xml_stationlist])
def test_three_numbered_channels_trigger_orientation_message(save):
    def write_numbered_channels(flag):
        return save({f"HN{n}": make_amplitudes(scale, flag=flag) for n, scale in ((1, 2), (2, 1), (3, 0.5))})

    with emits_warning("first was taken as the vertical one.*HN1"):
        assert compute_station_residuals(write_numbered_channels("0")).pga_obs_g[0] == approx(0.6)
    with logs_info("Left out 3 channels.*HN1, HN2, HN3"), raises_input_error("1 with no usable recording"):
        sf.shake(SITE, KOBE, "zhao06", "PGA", vs30_default=400, stations=write_numbered_channels("UnknownOrientation"))


def test_invalid_xml_stationlist_is_rejected():
    channels = {"HNE": make_amplitudes(1)}
    with raises_input_error("declares an entity"):
        compute_station_residuals(write_xml_stationlist(channels, '<!DOCTYPE a [<!ENTITY b "c">]>'))
    with raises_input_error("not well formed"):
        compute_station_residuals(write_text_file("cut.xml", write_xml_stationlist(channels).read_text()[:-30]))
    with raises_input_error("felt intensity"):
        compute_station_residuals(write_xml_stationlist(channels, network="DYFI"))
    with raises_input_error("no station with a recorded motion"):
        compute_station_residuals(write_xml_stationlist({}))


def test_saved_fields_record_units():
    fields = sf.simulate(SITE, KOBE, "zhao06", "PGA, PGV, JMA", count=4, unit="gal")
    fields.save("f.parquet")
    table = pq.read_table("f.parquet")
    assert table.schema.metadata[b"units"] == b"gmv_PGA: g; gmv_PGV: cm/s; gmv_JMA: intensity"
    assert table.schema.field("gmv_PGA").metadata[b"unit"] == b"g"
    assert table["gmv_PGA"].to_numpy() * 980.665 == approx(fields.values("PGA")[:, 0], rel=1e-5)


def test_gmf_sites_are_unique_and_join_to_input_rows(cascadia):
    lon = [-122.3, -122.400015, -122.40001, -122.3, -122.400025, -122.40002, -122.5]
    sites = make_points(lon, np.full(7, 47), vs30=[np.nan, *[400] * 6])
    fields = sf.simulate(sites, cascadia, "zhao06", "PGA", count=3)
    with logs_info("leaves out.*are: 0, "):
        fields.save("gmf.csv")
    site_table = pd.read_csv("gmf_sites.csv")
    assert not site_table.duplicated(["lon", "lat"]).any()
    assert site_table.site_id.tolist() == list(range(len(site_table)))
    assert site_table.lon.to_numpy() == approx(sites.geometry.x[site_table.custom_site_id].to_numpy(), abs=6e-6)
    merged = pd.read_csv("gmf.csv").merge(site_table)
    assert merged.gmv_PGA.to_numpy() == approx(fields.values("PGA")[merged.event_id, merged.custom_site_id], rel=1e-4)
