"""Ambiguous rupture inputs are resolved correctly or rejected. All values are synthetic."""

import json

import geopandas as gpd
import pytest
from helpers import emits_warning, raises_input_error, run_cli, write_text_file
from pytest import approx

import shakefield as sf
from shakefield.i18n import use_language
from shakefield.rupture.description import format_title, replace_magnitude, translate_title
from shakefield.rupture.formats.parsed_rupture import RuptureOptions
from shakefield.rupture.samples import SAMPLES, load_sample

EASTWARD_TRACE = [(-122.9, 46.5), (-122.4, 46.5)]
TRACE_OPTIONS = {"top": 0, "dip": 45, "width": 20, "magnitude": 7, "kind": "crustal"}
RING = [(-123.3, 46.5, 1), (-122.9, 46.5, 1), (-122.9, 46.4, 15), (-123.3, 46.4, 15), (-123.3, 46.5, 1)]


def write_feature(geometry_type, coordinates, **properties):
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return write_text_file(
        "rupture.geojson", json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})
    )


def write_quakeml(magnitudes, preferred_type=None, origins=(("hypocenter", 12_000),)):
    elements = [f"<preferredMagnitudeID>{preferred_type}</preferredMagnitudeID>"] if preferred_type else []
    for origin_type, depth_m in origins:
        elements.append(
            f"<origin><longitude><value>-123.1</value></longitude><latitude><value>46.45</value></latitude>"
            f"<depth><value>{depth_m}</value></depth><type>{origin_type}</type></origin>"
        )
    for magnitude_type, value in magnitudes.items():
        elements.append(
            f'<magnitude publicID="{magnitude_type}"><mag><value>{value}</value></mag>'
            f"<type>{magnitude_type}</type></magnitude>"
        )
    event = "".join(elements)
    return write_text_file("quake.xml", f"<quakeml><eventParameters><event>{event}</event></eventParameters></quakeml>")


def test_dipping_trace_requires_dip_direction():
    path = write_feature("LineString", EASTWARD_TRACE)
    gpd.read_file(path).to_file("trace.gpkg")
    for source in (path, "trace.gpkg"):
        with raises_input_error("`dip_direction` to south or north"):
            sf.Rupture.read(source, **TRACE_OPTIONS)
    with raises_input_error("`dip_direction` to south or north"):
        sf.Rupture.from_trace(EASTWARD_TRACE, **TRACE_OPTIONS)
    arguments = "rupture --trace '-122.9 46.5, -122.4 46.5' --top 0 --width 20 --magnitude 7 --kind crustal"
    assert "--dip-direction to south or north" in run_cli(f"{arguments} --dip 45", code=1)
    assert "dip 90" in run_cli(f"{arguments} --dip 90")


@pytest.mark.parametrize(("dip_direction", "expected_azimuth"), [("right", 180), ("Left", 0)])
def test_dip_direction_accepts_side_of_trace(dip_direction, expected_azimuth):
    rupture = sf.Rupture.from_trace(EASTWARD_TRACE, dip_direction=dip_direction, **TRACE_OPTIONS)
    assert (rupture.dip_direction + 90) % 360 == approx(expected_azimuth + 90, abs=0.5)


@pytest.mark.parametrize(
    ("magnitudes", "preferred_type", "expected_magnitude"),
    [
        ({"mb": 6.3, "Mw": 6.9}, None, 6.9),
        ({"Mj": 7.3, "Mwc": 6.9}, "Mj", 6.9),
        ({"Mwp": 6.6, "Ms": 6.8, "mww": 6.9}, None, 6.9),
        ({"mww": 6.9, "Mwb": 6.8}, "Mwb", 6.8),
    ],
)
def test_quakeml_selects_moment_magnitude(magnitudes, preferred_type, expected_magnitude):
    assert sf.Rupture.read(write_quakeml(magnitudes, preferred_type), "crustal").magnitude == expected_magnitude


def test_quakeml_selects_hypocentre_before_centroid():
    path = write_quakeml({"Mw": 6}, origins=[("centroid", 20_000), ("hypocenter", 12_000)])
    assert sf.Rupture.read(path, "crustal").hypocentre[2] == 12


def test_other_magnitude_types_require_override():
    for path in (write_quakeml({"mb": 6.3}), write_feature("Point", (-123, 46, 10), mag=6.3, magType="mb")):
        with raises_input_error("mb 6.3, which is not a moment magnitude"):
            sf.Rupture.read(path, "crustal")
        assert sf.Rupture.read(path, "crustal", 6.9).magnitude == 6.9


def test_event_magnitude_is_compared_with_rupture_magnitude():
    path = write_feature("Polygon", [RING], magnitude=6.9)
    assert sf.Rupture.read(path, "crustal", event=write_quakeml({"mb": 6.0})).magnitude == 6.9
    assert sf.Rupture.read(path, "crustal", event=write_quakeml({"Mw": 7.0})).magnitude == 6.9
    with raises_input_error("has magnitude 6.9 and its event has 6.0"):
        sf.Rupture.read(path, "crustal", event=write_quakeml({"Mw": 6.0}))


def test_conflicting_magnitude_fields_are_rejected_unless_stored():
    with raises_input_error("magnitude is 6.3, mw is 6.9"):
        sf.Rupture.read(write_feature("Polygon", [RING], magnitude=6.3, mw=6.9), "crustal")
    stored_path = write_feature("Polygon", [RING], magnitude=6.3, mw=6.9, top_points=2)
    assert sf.Rupture.read(stored_path, "crustal").magnitude == 6.3


def test_impossible_hypocentre_is_rejected_unless_stored():
    with raises_input_error("limit of 80 km for the kind crustal"):
        sf.Rupture.point(-123, 46, 120, magnitude=6, kind="crustal")
    with raises_input_error("km from the rupture surface; the limit is 100 km"):
        sf.Rupture.read(write_feature("Polygon", [RING]), "crustal", 7, hypocentre=(123.1, 46.45, 8))
    with emits_warning("km from the rupture surface"):
        sf.Rupture.read(write_feature("Polygon", [RING], top_points=2), "crustal", 7, hypocentre=(123.1, 46.45, 8))


def test_stored_point_opens_at_any_depth():
    fields = {"magnitude": 6, "kind": "crustal", "hypo_lon": -123, "hypo_lat": 46, "hypo_depth": 120}
    path = write_feature("Point", (-123, 46, 120), **fields, top_points=None, dip=None, dip_dir=None)
    with emits_warning("unusual for the kind crustal"):
        assert sf.Rupture.read(path).hypocentre == (-123, 46, 120)


def test_unreadable_event_file_is_rejected():
    path = write_text_file("a_fault.txt", "".join("{} {} {}\n".format(*point) for point in RING))
    write_text_file("a_event.xml", "<earthquake lat=")
    with raises_input_error("event file a_event.xml cannot be read"):
        sf.Rupture.read(path, "crustal", 7)


def test_titles_show_magnitude_used():
    rupture = load_sample("cascadia-m9").to_rupture(RuptureOptions(magnitude=8.6))
    assert format_title(rupture) == "cascadia-m8.6"
    assert translate_title(rupture) == "Cascadia megathrust, M8.6, on Gregor's narrow rupture"
    with use_language("ja"):
        assert "M8.6" in translate_title(rupture)
    assert replace_magnitude("cascadia_m9p34_rupture", 8.8) == "cascadia_m8.8_rupture"
    assert replace_magnitude("M5 corridor, km 4.5", 7) == "M5 corridor, km 4.5"


@pytest.mark.parametrize("name", SAMPLES)
def test_unmodified_sample_keeps_its_title(name):
    magnitude = load_sample(name).magnitude
    assert replace_magnitude(name, magnitude, is_sample=True) == name
    assert replace_magnitude(SAMPLES[name].title, magnitude) == SAMPLES[name].title
