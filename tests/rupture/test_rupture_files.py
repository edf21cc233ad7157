"""Reading and writing rupture files."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from brute_force import move_point
from helpers import ROOT, make_points, make_random_sites, raises_input_error, run_cli, write_text_file
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield.rupture.samples import SAMPLES

EVENT = {"magnitude": 7, "kind": "crustal"}
TOP, BOTTOM = (
    [(-123, 45, 1), (-123.1, 45.3, 2), (-123, 45.6, 1)],
    [(-122.8, 45, 18), (-122.85, 45.3, 20), (-122.8, 45.6, 19)],
)
RING = TOP + BOTTOM[::-1]
EVENT_XML = '<earthquake id="x1" lat="45.3" lon="-122.9" depth="9" mag="6.8" type="RS"/>'
SITES = make_random_sites(100)


def assert_same_surface(a, b, atol=1e-9):
    assert_allclose(*(sf.distances(SITES, r)[["rrup_km", "rjb_km"]] for r in (a, b)), atol=atol)


def write_geojson(geometry_type, coordinates, metadata=None, **properties):
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": geometry_type, "coordinates": coordinates},
    }
    return write_text_file(
        "r.json", json.dumps({"type": "FeatureCollection", "features": [feature], "metadata": metadata})
    )


def read_nrml_rupture(tag, surface, version="0.5"):
    event = '<magnitude>7</magnitude><rake>90</rake><hypocenter lon="-122.9" lat="45.3" depth="9"/>'
    namespaces = f'xmlns="http://openquake.org/xmlns/nrml/{version}" xmlns:gml="http://www.opengis.net/gml"'
    return sf.Rupture.read(
        write_text_file("r.xml", f"<nrml {namespaces}><{tag}>{event}{surface}</{tag}></nrml>"), "crustal"
    )


def format_gml_line(vertices):
    return f"<gml:LineString><gml:posList>{' '.join(map(str, np.ravel(vertices)))}</gml:posList></gml:LineString>"


def write_fault_text(name, ring, columns=(0, 1, 2)):
    return write_text_file(
        name, "# Müller\r\n" + "".join("\t".join(str(p[i]) for i in columns) + "\r\n" for p in ring + ring[:1]) + ">"
    )


@pytest.fixture(scope="module")
def expected_rupture():
    return sf.Rupture.from_edges(TOP, BOTTOM, **EVENT)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "parquet"])
def test_write_round_trips(suffix):
    plunging = sf.Rupture.from_edges(
        [(-123, 45, 0), (-123, 46, 0), (-123, 47, 30)], [(-122, y, 35) for y in (45, 46, 46.5, 47)], **EVENT
    )
    point = sf.Rupture.point(-122, 47, 50, magnitude=6, kind="slab", rake=0)
    for rupture in (*map(sf.Rupture.sample, SAMPLES), plunging, point):
        rupture.write(f"r.{suffix}")
        reloaded = sf.Rupture.read(f"r.{suffix}")
        assert_same_surface(reloaded, rupture, 1e-9 if suffix != "shp" else 0.03)  # a Shapefile may rewind the ring
        assert (reloaded.magnitude, reloaded.kind, reloaded.rake) == (rupture.magnitude, rupture.kind, rupture.rake)
        assert reloaded.hypocentre == approx(rupture.hypocentre)


def test_format_1_is_read_and_newer_format_is_rejected():
    rupture = sf.Rupture.read(ROOT / "tests" / "data" / "rupture_format_1.geojson")
    assert_same_surface(rupture, sf.Rupture.from_edges(TOP, BOTTOM[::2], **EVENT))
    assert (rupture.magnitude, rupture.kind, rupture.rake, rupture.hypocentre) == (7, "crustal", 0, (-122.9, 45.3, 9))
    with raises_input_error("Upgrade"):
        sf.Rupture.read(write_text_file("new.geojson", '{"shakefield_format": 2}'))


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("bottom", [BOTTOM, BOTTOM[::2], [*BOTTOM[:2], (-122.8, 45.5, 20), BOTTOM[2]]])
def test_ring_start_and_direction_do_not_affect_surface(bottom, way):
    ring = (TOP + bottom[::-1])[::way]
    for start in range(len(ring)):
        rotated_ring = ring[start:] + ring[: start + 1]
        assert_same_surface(
            sf.Rupture.read(write_geojson("Polygon", [rotated_ring]), **EVENT),
            sf.Rupture.from_edges(TOP, bottom, **EVENT),
            0.03,
        )


def test_second_ring_is_second_segment(expected_rupture):
    second_ring = np.array(RING) + (1, 1, 0)
    combined = sf.Rupture.read(write_geojson("MultiPolygon", [[RING, second_ring.tolist()]]), **EVENT)
    single_ruptures = (expected_rupture, sf.Rupture.from_edges(second_ring[:3], second_ring[3:], **EVENT))
    assert_allclose(
        sf.distances(SITES, combined).rrup_km, np.minimum(*(sf.distances(SITES, r).rrup_km for r in single_ruptures))
    )


@pytest.mark.parametrize(
    ("metadata", "rake"),
    [
        ({"rake": 0, "mech": "ALL"}, None),
        ({"rake": 90, "mech": "ALL"}, 90),
        ({"mech": "NM"}, -90),
        ({"rake": 0}, 0),
        ({}, None),
    ],
)
def test_shakemap_rake_is_parsed_and_overridable(metadata, rake):
    path = write_geojson("Point", [141, 42, 35], {"mag": 6.6, **metadata})
    assert sf.Rupture.read(path, "slab").rake == rake
    overridden = sf.Rupture.read(path, "interface", 7, 45, (140, 41, 20))
    assert (overridden.kind, overridden.magnitude, overridden.rake, overridden.hypocentre) == (
        "interface",
        7,
        45,
        (140, 41, 20),
    )
    with raises_input_error("Set `kind`"):
        sf.Rupture.read(path)


@pytest.mark.parametrize("columns", [(0, 1, 2), (1, 0, 2)])
@pytest.mark.parametrize("event", ["event.xml", "x1_event.xml", "other_event.xml"])
def test_fault_text_finds_matching_event_file(expected_rupture, columns, event):
    write_text_file(event, EVENT_XML)
    rupture = sf.Rupture.read(write_fault_text("x1_fault.txt", RING, columns), "crustal")
    assert_same_surface(rupture, expected_rupture)
    assert (rupture.magnitude, rupture.rake, rupture.hypocentre) == (6.8, 90, (-122.9, 45.3, 9))


def test_ambiguous_fault_text_requires_options():
    path = write_fault_text("a_fault.txt", [(30, 40, 0), (30.5, 40, 0), (30.5, 40.1, 15), (30, 40.1, 15)])
    write_text_file("event.xml", EVENT_XML)  # for an unrelated earthquake
    with raises_input_error("axis_order"):
        sf.Rupture.read(path, **EVENT)
    with raises_input_error("no magnitude"):
        sf.Rupture.read(path, "crustal", axis_order="lon-lat")
    assert sf.distances(make_points(40.05, 30.2), sf.Rupture.read(path, **EVENT, axis_order="lat-lon")).rjb_km[0] == 0
    write_text_file("mine.xml", '<earthquake lat="40" lon="30.2" depth="9" mag="7"/>')
    assert sf.distances(make_points(30.2, 40.05), sf.Rupture.read(path, "crustal", event="mine.xml")).rjb_km[0] == 0


def test_nrml_planar_surfaces_are_read():
    def format_plane(i):
        corners = zip(
            ("topLeft", "topRight", "bottomLeft", "bottomRight"), TOP[i : i + 2] + BOTTOM[i : i + 2], strict=False
        )
        inner = "".join(f'<{tag} lon="{x}" lat="{y}" depth="{z}"/>' for tag, (x, y, z) in corners)
        return f"<planarSurface>{inner}</planarSurface>"

    assert_same_surface(
        read_nrml_rupture("singlePlaneRupture", format_plane(0), "0.4"),
        sf.Rupture.from_edges(TOP[:2], BOTTOM[:2], **EVENT),
    )
    assert_same_surface(
        read_nrml_rupture("multiPlanesRupture", format_plane(0) + format_plane(1)),
        sf.Rupture.from_edges(TOP, BOTTOM, **EVENT),
        0.03,
    )


def test_nrml_simple_fault_trace_is_outcrop():
    depths = "<dip>45</dip><upperSeismoDepth>5</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>"
    rupture = read_nrml_rupture(
        "simpleFaultRupture",
        f"<simpleFaultGeometry>{format_gml_line([(-123, 45), (-123, 45.6)])}{depths}</simpleFaultGeometry>",
    )
    result = sf.distances(make_points(*move_point(-123, 45.3, 90, np.array([0, 10, 18]))), rupture)
    assert result.rjb_km.tolist() == approx([5, 0, 3], abs=0.01)
    assert result.rrup_km[0] == approx(np.hypot(5, 5), abs=0.02)


def test_nrml_complex_fault_passes_through_its_intermediate_edge():
    tags, edges = ("faultTopEdge", "intermediateEdge", "faultBottomEdge"), ((-123, 1), (-122.5, 3), (-122.4, 40))
    inner = "".join(
        f"<{t}>{format_gml_line([(x, 45, z), (x, 45.6, z)])}</{t}>" for t, (x, z) in zip(tags, edges, strict=False)
    )
    rupture = read_nrml_rupture("complexFaultRupture", f"<complexFaultGeometry>{inner}</complexFaultGeometry>")
    assert sf.distances(make_points(-122.5, 45.3), rupture).rrup_km[0] == approx(3, abs=0.04)
    assert rupture.length == approx(66.7, abs=0.1)


def test_gis_layers_are_reprojected(expected_rupture):
    gpd.GeoDataFrame([{"MAG": 7, "Kind": "crustal"}], geometry=[shapely.Polygon(RING)], crs=4326).to_crs(32610).to_file(
        "a.gpkg"
    )
    assert_same_surface(sf.Rupture.read("a.gpkg"), expected_rupture, 1e-5)
    trace = [p[:2] for p in TOP]
    gpd.GeoDataFrame({"dip": [60]}, geometry=[shapely.LineString(trace)], crs=4326).to_crs(3857).to_file("b.geojson")
    with raises_input_error("needs `top`, `width`"):
        sf.Rupture.read("b.geojson", **EVENT)
    trace_options = {"top": 2, "width": 12, "dip_direction": 270, **EVENT}
    assert_same_surface(
        sf.Rupture.read("b.geojson", **trace_options), sf.Rupture.from_trace(trace, dip=60, **trace_options), 1e-5
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xml", '<!DOCTYPE n [<!ENTITY a "b">]><nrml>&a;</nrml>', "declares an entity"),
        ("a.xml", "<nrml><sourceModel/></nrml>", "holds 0 ruptures"),
        ("a.xml", "<nrml>", "not well formed"),
        ("a.json", '{"features": [', "not valid JSON"),
        ("a.json", '{"features": [{"geometry": {"type": "Blob"}}]}', "not valid GeoJSON"),
        ("a.json", '{"type": "Polygon", "coordinates": [[[0,0],[0,1],[1,1],[0,0]]]}', "2-D"),
        ("a.json", '{"type": "MultiPoint", "coordinates": [[0,0,5],[0,1,5]]}', "not the sites"),
        ("a.txt", "140 40 1\n140 41\n", "Line 2"),
        ("a.txt", "", "no coordinates"),
        ("a.txt", "140.123 40.123 1\n" * 10_001, "limit is 10,000"),
        ("a.txt", "140.123 40.123 1\n" * 1_000_000, "limit.*10,000 vertices"),
        ("a.gpkg", "not a database", "Cannot read"),
    ],
    ids=lambda value: value[:12],
)
def test_invalid_files_are_rejected(name, text, message):
    with raises_input_error(message):
        sf.Rupture.read(write_text_file(name, text), **EVENT)


def test_features_of_different_earthquakes_are_rejected():
    gpd.GeoDataFrame({"magnitude": [6, 7]}, geometry=[shapely.Polygon(RING)] * 2, crs=4326).to_file("two.gpkg")
    with raises_input_error("several earthquakes"):
        sf.Rupture.read("two.gpkg", "crustal")


def test_rupture_command_builds_converts_and_validates():
    event = "--magnitude 7 --kind crustal"
    assert "49.0 km long" in run_cli(f"rupture --hypocentre -123 45 12 --strike 0 --dip 60 {event} -o p.gpkg")
    assert "dip 60 to the east" in run_cli("rupture p.gpkg -o p.geojson")
    assert "to the west" in run_cli(
        f"rupture --trace '-123 45, -123 46' --top 0 --dip 45 --width 9 --dip-direction W {event}"
    )
    assert "450.0 km long" in run_cli("rupture --gregor02 -125 45 --magnitude 8.5")
    assert "a point" in run_cli(f"rupture --hypocentre -123 45 12 {event}")
    assert "needs --dip" in run_cli(f"rupture --hypocentre -123 45 12 --strike 0 {event}", 1)
    assert "does not use --strike" in run_cli("rupture p.gpkg --strike 5", 1)
    assert "overwrite an input" in run_cli("rupture p.geojson -o p.geojson", 1)
