"""Recognition of rupture attribute names, and errors for files of other types. All values are synthetic."""

import json

import numpy as np
import pytest
from assertions import logs_info
from helpers import make_points, raises_input_error, write_text_file
from pytest import approx

import shakefield as sf

TRACE = {"type": "LineString", "coordinates": [[-122.9, 46.5], [-122.4, 46.5]]}  # south is to its right
RING = [[134.95, 34.55, 1], [135.3, 34.75, 1], [135.3, 34.75, 17], [134.95, 34.55, 17], [134.95, 34.55, 1]]
FORMATS_PATTERN = "rupture.json .* slip model"


def read_trace(attributes, **options):
    feature = {"type": "Feature", "properties": {"top": 1, "dip": 35, "width": 22, **attributes}, "geometry": TRACE}
    return sf.Rupture.read(write_text_file("t.geojson", json.dumps(feature)), "crustal", 7, **options)


def is_dipping_north(rupture):
    return np.cos(np.radians(rupture.dip_direction)) > 0


@pytest.mark.parametrize(
    "name", ["ns_dip_dir", "DipDirection", "DIP DIR (deg)", "dip.dir.pref", "avg_dip_di", "dip_azimuth", "傾斜方向"]
)
def test_dip_direction_field_names_are_recognised(name):
    assert is_dipping_north(read_trace({name: "N"}))


@pytest.mark.parametrize("name", ["slip_dir", "SlipDirection", "dip_slip_direction", "dip_dir_error", "dip_dist"])
def test_similar_field_names_are_not_dip_directions(name):
    with raises_input_error("has no dip direction"):
        read_trace({name: 10})


@pytest.mark.parametrize("value", ["NNE", "north west", "North-East", "北西", 350, "10"])
def test_dip_direction_accepts_compass_points_and_azimuths(value):
    assert is_dipping_north(read_trace({"dip_dir": value}))


def test_multiple_dip_direction_fields_must_agree():
    assert is_dipping_north(read_trace({"dip_dir": "N", "dip_dir_deg": 15, "old_dip_dir": " "}))
    with raises_input_error("disagree .*dip_dir is N, ns_dip_dir is S"):
        read_trace({"dip_dir": "N", "ns_dip_dir": "S"})
    assert is_dipping_north(read_trace({"dip_dir": "S", "ns_dip_dir": "N"}, dip_direction="north"))


def write_with_metadata(**metadata):
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [RING]}}
    return write_text_file(
        "r.json", json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": [feature]})
    )


@pytest.mark.parametrize("name", ["mag", "magnitude", "Mw", "MAGNITUDE"])
def test_metadata_accepts_attribute_names(name):
    metadata = {name: 6.9, "Kind": "crustal", "RAKE": 170, "name": "Alder"}
    rupture = sf.Rupture.read(write_with_metadata(**metadata, hypo_lon=135.1, hypo_lat=34.65, hypo_depth=10))
    assert (rupture.magnitude, rupture.kind, rupture.rake, rupture.name) == (6.9, "crustal", 170, "Alder")
    assert rupture.hypocentre == (135.1, 34.65, 10)


def test_mw_takes_precedence_over_mag():
    with logs_info("mw is 6.9, mag is 7.3"):
        assert sf.Rupture.read(write_with_metadata(mw=6.9, mag=7.3), "crustal").magnitude == 6.9


def write_nshm_source(root="FaultSourceSet", depth=0, settings=""):
    return write_text_file(
        "source.xml",
        f'<{root}>{settings}<Source name="Alder Creek"><IncrementalMfd m="6.9" type="SINGLE"/>'
        f'<IncrementalMfd mMax="7.2" type="GR"/><Geometry depth="{depth}" dip="50" rake="90" width="19.6">'
        f"<Trace>-122.9,46.5,0 -122.4,46.5,0</Trace></Geometry></Source></{root}>",
    )


@pytest.mark.parametrize(("root", "kind"), [("FaultSourceSet", "crustal"), ("SubductionSourceSet", "interface")])
def test_nshm_source_follows_right_hand_rule(root, kind):
    rupture = sf.Rupture.read(write_nshm_source(root))
    assert (rupture.magnitude, rupture.kind, rupture.rake, rupture.name) == (6.9, kind, 90, "Alder Creek")
    assert (rupture.dip, rupture.dip_direction) == approx((50, 180), abs=0.1)
    assert sf.distances(make_points(-122.65, 46.62), rupture).rrup_km[0] == approx(13.3, abs=0.05)


def test_buried_nshm_top_edge_is_vertically_below_trace():
    result = sf.distances(make_points(-122.65, 46.5), sf.Rupture.read(write_nshm_source(depth=5)))
    assert (result.rrup_km[0], result.rjb_km[0]) == approx((5, 0), abs=0.05)


def test_nshm_magnitude_floating_by_default_is_ignored():
    settings = '<Settings><DefaultMfds><IncrementalMfd type="SINGLE" floats="true" m="0"/></DefaultMfds></Settings>'
    with raises_input_error("no magnitude"):
        sf.Rupture.read(write_nshm_source(settings=settings))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xml", "<catalogue><book/></catalogue>", f"<catalogue>.*{FORMATS_PATTERN}"),
        ("a.xml", "<GridSourceSet><Nodes/></GridSourceSet>", f"<GridSourceSet>.*{FORMATS_PATTERN}"),
        ("a.xml", "<nrml><sourceModel/></nrml>", "OpenQuake <sourceModel>"),
        ("grid.xml", "<shakemap_grid><event/></shakemap_grid>", "ShakeMap's result.*rupture.json"),
        ("a.csv", "#\n# VER. = 1.0\n# DATE = 2020-01-01\nLND_A98F, 1\nF999901,-6.9, 1,Invented\n", FORMATS_PATTERN),
        ("a.csv", "one\n1,2\n1,2,3\n", f"It is a table.*{FORMATS_PATTERN}"),
        ("a.txt", "Notes on the fault\n", f"Line 1.*{FORMATS_PATTERN}"),
    ],
)
def test_error_identifies_non_rupture_file(name, text, message):
    with raises_input_error(message):
        sf.Rupture.read(write_text_file(name, text), "crustal", 7)
