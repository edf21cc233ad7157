"""Ruptures that could silently give a wrong surface. Expected distances are from ShakeMap and OpenQuake."""

import json
import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, write_text_file
from pytest import approx

import shakefield as sf

EVENT = {"magnitude": 7, "kind": "crustal"}
TRACE_OPTIONS = {"top": 0, "dip": 45, "width": 20, "dip_direction": "right"}
PLUNGING_RING = [
    (-124, 44.5, 5),
    (-124, 45.5, 30),
    (-124, 46.5, 32),
    (-123.5, 46.5, 39),
    (-123.5, 45.5, 37),
    (-123.5, 44.5, 12),
]
FIRST_RING = [(-123.3, 46.5, 1), (-122.9, 46.5, 1), (-122.9, 46.4, 15), (-123.3, 46.4, 15)]
SECOND_RING = [(x + 0.6, y + 0.3, z) for x, y, z in FIRST_RING]


def compute_rrup(rupture, lon, lat):
    return sf.distances(make_points(lon, lat), rupture).rrup_km[0]


def write_layer(*features, **members):
    feature_dicts = [
        {"type": "Feature", "properties": p, "geometry": {"type": t, "coordinates": c}} for t, c, p in features
    ]
    return write_text_file("r.geojson", json.dumps({"type": "FeatureCollection", "features": feature_dicts, **members}))


def write_fault_text(*blocks, separator="\n"):
    return write_text_file(
        "r_fault.txt", separator.join("".join("{} {} {}\n".format(*p) for p in block) for block in blocks)
    )


def format_pos_list(vertices):
    return f"<posList>{' '.join(map(str, np.ravel(vertices)))}</posList>"


def write_nrml(tag, surface):
    return write_text_file("r.xml", f"<nrml><{tag}><magnitude>7.5</magnitude>{surface}</{tag}></nrml>")


def test_plunging_ring_is_split_in_half_in_every_format():
    paths = [
        write_layer(("Polygon", [PLUNGING_RING], {}), metadata={"mag": 8}),
        write_fault_text(PLUNGING_RING),
        "plain.gpkg",
        "own.shp",
    ]
    gpd.GeoSeries([shapely.Polygon(PLUNGING_RING)], crs=4326).to_file("plain.gpkg")
    sf.Rupture.read(paths[0], "interface").write("own.shp")
    for path in paths:
        assert compute_rrup(sf.Rupture.read(path, "interface", 8), -123.8, 45.5) == approx(31.5, abs=0.05), path


@pytest.mark.parametrize("way", [1, -1])
def test_edges_pair_by_fraction_in_nrml_and_by_vertex_in_stored_files(way):
    top, bottom = (
        [(-124, 44.5, 5), (-124, 44.7, 5), (-124, 46.5, 5)],
        [(-123, 44.5, 20), (-122.7, 46.3, 50), (-123, 46.5, 50)],
    )
    edges = (
        f"<faultTopEdge>{format_pos_list(top)}</faultTopEdge>"
        f"<faultBottomEdge>{format_pos_list(bottom[::way])}</faultBottomEdge>"
    )
    path = write_nrml("complexFaultRupture", f"<complexFaultGeometry>{edges}</complexFaultGeometry>")
    sf.Rupture.read(path, "interface").write("again.gpkg")
    assert compute_rrup(sf.Rupture.read("again.gpkg"), -123.3, 45.5) == approx(22.8, abs=0.05)
    stored_path = write_layer(("Polygon", [top + bottom[::-1]], {"top_points": 3}), shakefield_format=1)
    assert compute_rrup(sf.Rupture.read(stored_path, "interface", 8), -123.3, 45.5) == approx(27.3, abs=0.05)


def test_no_input_is_silently_ignored():
    corners = zip(("topLeft", "topRight", "bottomRight", "bottomLeft"), FIRST_RING, strict=False)
    plane = "<planarSurface>{}</planarSurface>".format(
        "".join(f'<{t} lon="{x}" lat="{y}" depth="{z}"/>' for t, (x, y, z) in corners)
    )
    kite = "".join(
        f"<profile>{format_pos_list([SECOND_RING[a], SECOND_RING[b]])}</profile>" for a, b in ((0, 3), (1, 2))
    )
    combined = sf.Rupture.read(write_nrml("multiPlanesRupture", f"{plane}<kiteSurface>{kite}</kiteSurface>"), "crustal")
    assert combined.length == approx(61.2, abs=0.1)
    with raises_input_error("<wavySurface>"):
        sf.Rupture.read(write_nrml("multiPlanesRupture", f"{plane}<wavySurface/>"), "crustal")
    with logs_info("Z values of the lines were not used"):
        sf.Rupture.read(write_layer(("LineString", FIRST_RING[:2], TRACE_OPTIONS)), **EVENT)
    with raises_input_error("has magnitude 7 and its event has 6.5"):
        sf.Rupture.read(write_layer(("Polygon", [FIRST_RING], {"mag": 7}), metadata={"mag": 6.5}), "crustal")


@pytest.mark.parametrize("between", ["\n", "# Segment 2\n", ">\n"])
def test_separator_line_splits_two_planes(between):
    rupture = sf.Rupture.read(write_fault_text(FIRST_RING, SECOND_RING, separator=between), **EVENT)
    assert (rupture.length, compute_rrup(rupture, -122.6, 46.55)) == approx((61.2, 22.4), abs=0.05)


def test_blank_lines_within_one_plane_are_ignored():
    for blocks in ([[point] for point in FIRST_RING], [FIRST_RING[:2], FIRST_RING[2:]]):
        assert sf.Rupture.read(write_fault_text(*blocks), **EVENT).length == approx(30.7, abs=0.05)


def test_self_intersecting_surface_is_rejected_unless_stored():
    loop = [(-123, 46), (-122.6, 46.2), (-122.7, 46.3), (-122.7, 46), (-122.3, 46)]
    for build_invalid_rupture in (
        lambda: sf.Rupture.read(write_fault_text(FIRST_RING + SECOND_RING), **EVENT),
        lambda: sf.Rupture.read(write_layer(("Polygon", [FIRST_RING + SECOND_RING], {})), **EVENT),
        lambda: sf.Rupture.from_trace(loop, **TRACE_OPTIONS, **EVENT),
    ):
        with raises_input_error("crosses itself"):
            build_invalid_rupture()
    with emits_warning("crosses itself"):  # a file stored by a previous release still opens
        sf.Rupture.read(write_layer(("Polygon", [FIRST_RING + SECOND_RING], {"top_points": 2})), **EVENT)


def test_jagged_trace_raises_no_warning():
    rng = np.random.default_rng(0)
    trace = np.column_stack([np.linspace(-123, -122.3, 300), 46 + rng.normal(0, 0.003, 300).cumsum()])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sf.Rupture.from_trace(trace, **TRACE_OPTIONS, **EVENT)


def test_fault_database_requires_fault_selection():
    north, south = [(-122.7, 47.58), (-122, 47.56)], [(-122.9, 45.7), (-122.5, 45.4)]
    path = write_layer(
        ("LineString", north, {"name": "North", "id": 1}), ("LineString", south, {"name": "South", "id": 2})
    )
    with raises_input_error("several faults \\(North, South\\).*`fault`"):
        sf.Rupture.read(path, **TRACE_OPTIONS, **EVENT)
    gpd.read_file(path).to_file("all.gpkg")
    for source, fault in ((path, "south"), (path, "id=2"), ("all.gpkg", "South")):
        assert compute_rrup(sf.Rupture.read(source, fault=fault, **TRACE_OPTIONS, **EVENT), *south[0]) == approx(
            0, abs=0.01
        )
    with raises_input_error("No fault matches 'West'.*North, South"):
        sf.Rupture.read(path, fault="West", **TRACE_OPTIONS, **EVENT)
    adjacent_faults_path = write_layer(
        ("LineString", north, {"name": "West"}), ("LineString", [(-121.9, 47.5), (-121.5, 47.5)], {"name": "East"})
    )
    assert sf.Rupture.read(adjacent_faults_path, **TRACE_OPTIONS, **EVENT).length == approx(82.8, abs=0.2)


def test_opposite_polygon_dips_are_logged():
    south = [(-123.4, 46.2, 2), (-123, 46.2, 2), (-123, 46.1, 14), (-123.4, 46.1, 14), (-123.4, 46.2, 2)]
    north = [(-123, 46.2, 2), (-122.6, 46.2, 2), (-122.6, 46.3, 14), (-123, 46.3, 14), (-123, 46.2, 2)]
    with logs_info("dip in opposite directions, north and south"):
        sf.Rupture.read(write_layer(("Polygon", [south], {}), ("Polygon", [north], {})), **EVENT)


def test_implausible_ruptures_raise_warnings():
    halves = (
        ([(-123.4, 46.2), (-123, 46.2)], TRACE_OPTIONS),
        ([(-122.6, 46.2), (-123, 46.2)], {**TRACE_OPTIONS, "dip": 40}),
    )
    with emits_warning("dip in opposite directions, north and south.*set `dip_direction`"):
        sf.Rupture.read(write_layer(*(("LineString", *half) for half in halves)), **EVENT)
    with emits_warning("hypocentre is about 33 km from the rupture surface"):
        sf.Rupture.from_edges(FIRST_RING[:2], FIRST_RING[2:], hypocentre=(-123.1, 46.45, 48), **EVENT)
    for length, magnitude in ((0.7, 8), (200, 5)):
        with emits_warning("size.*far from the usual"):
            sf.Rupture.plane(
                -123, 46, 9, strike=0, dip=60, length=length, width=15, magnitude=magnitude, kind="crustal"
            )


def test_default_hypocentre_is_at_mid_depth():
    first = [(-123, 47, 45), (-123, 47.25, 45), (-122.8, 47.25, 75), (-122.8, 47, 75)]
    path = write_fault_text(first, [(x + 0.5, y + 0.25, z) for x, y, z in first], separator=">\n")
    assert "60.0 km deep (not given" in sf.Rupture.read(path, "slab", 7.3).describe()


def test_extent_limit_applies_to_whole_rupture():
    with raises_input_error("limit is 3,000 km"):
        sf.Rupture.read(
            write_fault_text(FIRST_RING, [(x + 60, y, z) for x, y, z in FIRST_RING], separator=">\n"), **EVENT
        )
