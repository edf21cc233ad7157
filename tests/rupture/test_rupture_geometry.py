"""Distances against a brute-force search, and the geometry that each constructor builds."""

import pickle

import brute_force
import numpy as np
import pytest
import shapely
from assertions import logs_info
from brute_force import GEOD, move_point
from helpers import emits_warning, make_points, raises_input_error
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield import geodesy
from shakefield.api.rupture import unwrap_rupture

CRUSTAL_EVENT = {"magnitude": 7, "kind": "crustal"}
LOCATIONS = [(-124, 45), (179.9, 51), (-72, -35), (172, -42), (0, 0), (20, 86), (142, 38), (-179.5, -20)]


def compute_rrup_and_rjb(rupture, lon, lat):
    return sf.distances(make_points(lon, lat), rupture)[["rrup_km", "rjb_km"]].to_numpy().T


def generate_random_edges(rng, lon, lat):
    """Return the edges and length of a bent, warped surface 20 to 900 km long. Vertex counts may differ."""
    length, strike = np.exp(rng.uniform(np.log(20), np.log(900))), rng.uniform(0, 360)
    horizontal_width, edges = length * rng.choice([0.01, 0.08, 0.2]), []
    for across, depths in ((0, (0, 6)), (horizontal_width, (18, 45))):
        count = rng.integers(2, 6)
        along = np.linspace(-0.5, 0.5, count) * length * rng.uniform(0.8, 1)
        centre_line = move_point(lon, lat, strike, along)
        edge = move_point(*centre_line, strike + 90, across + rng.uniform(-0.03, 0.03, count) * length)
        edges.append(np.column_stack([*edge, rng.uniform(*depths, count)]))
    return edges, length


@pytest.mark.parametrize("seed", range(16))
def test_distances_match_brute_force(seed):
    rng, (lon, lat) = np.random.default_rng(seed), LOCATIONS[seed % len(LOCATIONS)]
    edges, length = generate_random_edges(rng, lon, lat)
    sites = move_point(
        lon, lat, rng.uniform(0, 360, 24), np.append(rng.uniform(0, length / 2, 16), rng.uniform(0, 1000, 8))
    )
    result = compute_rrup_and_rjb(sf.Rupture.from_edges(*edges, **CRUSTAL_EVENT), *sites)
    assert_allclose(result, brute_force.compute_reference_distances(*edges, *sites), atol=0.06, rtol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_pruned_search_matches_exhaustive_search(seed):
    """Compare with the distance from every site to every mesh primitive, for sites all over the globe."""
    rng, (lon, lat) = np.random.default_rng(100 + seed), LOCATIONS[seed]
    edges, length = generate_random_edges(rng, lon, lat)
    rupture = sf.Rupture.from_edges(*edges, **CRUSTAL_EVENT)
    sites = move_point(
        lon, lat, rng.uniform(0, 360, 2000), np.append(rng.uniform(0, length, 1700), rng.uniform(0, 19000, 300))
    )
    site_xyz, min_distances = geodesy.to_ecef(*sites), []
    for mesh in unwrap_rupture(rupture).meshes:
        squared = [
            primitives.compute_squared_distance(np.full(2000, i), site_xyz)
            for primitives in mesh
            for i in range(len(primitives))
        ]
        min_distances.append(np.sqrt(np.maximum(np.min(squared, axis=0), 0)))
    assert_allclose(
        compute_rrup_and_rjb(rupture, *sites),
        [min_distances[0], geodesy.convert_chord_to_arc(min_distances[1])],
        atol=2e-4,
    )


def test_geodesics_match_pyproj():
    lon, lat, azimuth, km = np.random.default_rng(0).uniform([-180, -89, 0, 0], [180, 89, 360, 3000], (500, 4)).T
    end = move_point(lon, lat, azimuth, km)
    assert_allclose(GEOD.inv(*geodesy.solve_geodesic_forward(lon, lat, azimuth, km)[:2], *end)[2], 0, atol=0.001)
    assert_allclose(geodesy.solve_geodesic_inverse(lon, lat, *end)[1], km, atol=1e-6)


def test_point_source_uses_hypocentral_distances():
    km = np.array([0, 10, 300, 1000])
    sites = make_points(*move_point(141, 42, 40, km))
    result = sf.distances(sites, sf.Rupture.point(141, 42, 35, magnitude=9, kind="slab"))
    expected_rhyp = np.linalg.norm(
        brute_force.to_reference_ecef(np.c_[sites.get_coordinates(), [0] * 4])
        - brute_force.to_reference_ecef(np.array([141, 42, 35.0])),
        axis=1,
    )
    assert_allclose([result.rjb_km, result.repi_km], [km, km], atol=0.02)
    assert_allclose([result.rrup_km, result.rhyp_km], [expected_rhyp, expected_rhyp], atol=1e-6)
    assert_allclose(result.delta_km, 0.00724 * 10 ** (0.507 * 8))
    assert_allclose(result.r_ab03_km, np.hypot(expected_rhyp, result.delta_km))


def test_surface_follows_earth_curvature():
    rupture = sf.Rupture.gregor02(9, -125, 45)
    assert compute_rrup_and_rjb(rupture, -125, 45)[0] == approx(5, abs=0.05)
    assert (rupture.length, rupture.width, rupture.dip) == approx((1100, 90, 9), rel=2e-3)
    assert rupture.hypocentre[2] == approx(5 + 67.5 * np.sin(np.radians(9)))
    assert sf.Rupture.gregor02(8.25, -125, 45).length == approx(np.sqrt(150 * 450))


@pytest.mark.parametrize(
    ("kind", "length", "width"),
    [
        ("crustal", -2.44 + 0.59 * 7, -1.01 + 0.32 * 7),
        ("interface", -2.477 + 0.585 * 7, -0.882 + 0.351 * 7),
        ("slab", -2.35 + 0.562 * 7, -1.058 + 0.356 * 7),
    ],
)
def test_plane_size_scales_with_magnitude(kind, length, width):
    rupture = sf.Rupture.plane(10, -30, 40, strike=200, dip=50, magnitude=7, kind=kind)
    assert (rupture.length, rupture.width) == approx((10**length, 10**width), rel=1e-3)
    assert (rupture.strike, rupture.dip, rupture.dip_direction) == approx((200, 50, 290), abs=0.1)


def test_plane_shifts_down_dip_to_stay_underground():
    rupture = sf.Rupture.plane(0, 0, 2, strike=0, dip=30, length=40, width=20, **CRUSTAL_EVENT)
    outcrop, beyond = (
        move_point(0, 0, 270, 4 * np.cos(np.radians(30))),
        move_point(0, 0, 90, 16 * np.cos(np.radians(30)) + 3),
    )
    assert compute_rrup_and_rjb(rupture, *outcrop)[0] == approx(0, abs=0.02)
    assert compute_rrup_and_rjb(rupture, *beyond)[1] == approx(3, abs=0.01)
    assert rupture.hypocentre == (0, 0, 2)


def test_rjb_is_exactly_zero_above_rupture():
    lon, lat = np.random.default_rng(0).uniform([-124.9, 41], [-124.1, 49], (20000, 2)).T
    assert not compute_rrup_and_rjb(sf.Rupture.gregor02(9, -125, 45), lon, lat)[1].any()
    vertical_rupture = sf.Rupture.from_trace([(30, 10), (30, 11)], top=3, dip=90, width=10, **CRUSTAL_EVENT)
    rrup, rjb = compute_rrup_and_rjb(vertical_rupture, [30] * 50, np.linspace(10, 11, 50))
    assert not rjb.any()
    assert rrup == approx(3, abs=0.03)
    assert vertical_rupture.dip_direction is None


def test_distances_are_independent_of_site_crs_and_z(cascadia, cities):
    expected = sf.distances(cities, cascadia).rrup_km
    for crs in (32610, 3857, 4269, 2927):
        assert_allclose(sf.distances(cities.to_crs(crs), cascadia).rrup_km, expected, atol=0.003)
    elevated_site = make_points(-124.8, 45).force_3d(2000).to_frame("geometry")
    assert sf.distances(elevated_site, cascadia).iloc[0].tolist()[1:3] == [
        compute_rrup_and_rjb(cascadia, -124.8, 45)[0],
        0,
    ]


def test_longitudes_beyond_180_are_wrapped():
    trace_options = {"top": 0, "dip": 45, "width": 10, "dip_direction": "right", **CRUSTAL_EVENT}
    assert sf.Rupture.from_trace([(179.9, 51), (-179.9, 51)], **trace_options).length == approx(14.04, abs=0.01)
    for unwrapped_lon, wrapped_lon in ((236, -124), (-189.8, 170.2)):
        a, b = (
            sf.Rupture.from_trace([(x, 45), (x + 0.1, 45.5)], **trace_options) for x in (unwrapped_lon, wrapped_lon)
        )
        assert_allclose(
            compute_rrup_and_rjb(a, [unwrapped_lon + 1, wrapped_lon + 1], [45, 45]),
            compute_rrup_and_rjb(b, [wrapped_lon + 1] * 2, [45, 45]),
            atol=1e-7,
        )


def test_dip_direction_is_independent_of_trace_order(cities):
    trace, trace_options = [(-123, 46), (-123.3, 47), (-122.8, 48)], {"top": 1, "dip": 30, "width": 30, **CRUSTAL_EVENT}
    north, south = (
        sf.Rupture.from_trace(t, dip_direction=side, **trace_options)
        for t, side in ((trace, 90), (trace[::-1], "east"))
    )
    assert_allclose(*(compute_rrup_and_rjb(r, cities.lon, cities.lat) for r in (north, south)), atol=0.01)
    assert north.dip_direction == approx(94, abs=1)
    assert sf.Rupture.from_trace(trace[::-1], dip_direction="right", **trace_options).dip_direction == approx(
        274, abs=1
    )
    with raises_input_error("runs along the trace"):
        sf.Rupture.from_trace(trace, dip_direction=0, **trace_options)


def test_missing_hypocentre_defaults_to_surface_centre():
    rupture = sf.Rupture.from_edges([(0, 0, 0), (0, 1, 0)], [(0.2, 0, 20), (0.2, 1, 20)], **CRUSTAL_EVENT)
    with emits_warning("no hypocentre.*10.0 km deep"):
        result = sf.distances(make_points(0.1, 0.5), rupture)
    assert (result.repi_km[0], result.rhyp_km[0]) == approx((0, 10), abs=0.01)


@pytest.mark.parametrize(
    ("top", "bottom", "message"),
    [
        ([(0, 0), (0, 1)], [(1, 0), (1, 1)], "2-D"),
        ([(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)], "all zero"),
        ([(0, 0, 0), (0, 1, 0)], [(1, 0, 15000), (1, 1, 15000)], "metres"),
        ([(0, 0, 0), (0, 1, 0)], [(1, 0, -15), (1, 1, -15)], "elevation"),
        ([(0, 0, 20), (0, 1, 20)], [(1, 0, 5), (1, 1, 5)], "top edge lies below"),
        ([(45, -124, 0), (46, -124, 0)], [(45, -123, 9), (46, -123, 9)], "swapped"),
        ([(0, 0, 0), (0, np.nan, 0)], [(1, 0, 9), (1, 1, 9)], "missing"),
        ([(124, 45, 0), (-124, 46, 0)], [(-123, 45, 9), (-123, 46, 9)], "limit is 3,000 km"),
        ([(0, 0, 5), (0, 1, 5)], [(0, 0, 5), (0, 1, 5)], "no area"),
    ],
)
def test_invalid_edges_are_rejected(top, bottom, message):
    with raises_input_error(message):
        sf.Rupture.from_edges(top, bottom, **CRUSTAL_EVENT)


@pytest.mark.parametrize(
    ("depth", "rake", "dip", "kind"),
    [
        (30, 90, 15, "interface"),
        (30, 90, 30, "interface"),
        (30, 90, 45, "slab"),
        (50, 90, 15, "slab"),
        (30, -90, 15, "slab"),
    ],
)
def test_auto_tectonic_type_follows_ab03_rule(depth, rake, dip, kind):
    with logs_info(f"Chose the kind {kind}"):
        assert sf.Rupture.plane(0, 0, depth, strike=0, dip=dip, rake=rake, magnitude=7, kind="auto").kind == kind


def test_auto_tectonic_type_rejects_ambiguous_input():
    for rake, message in ((None, "rake is unknown"), (0, "strike-slip"), (90, "no dip")):
        with raises_input_error(message):
            sf.Rupture.point(0, 0, 30, rake=rake, magnitude=7, kind="auto")


def test_rupture_is_immutable_and_picklable(cascadia):
    with pytest.raises(AttributeError):
        cascadia.magnitude = 8
    assert_allclose(
        compute_rrup_and_rjb(pickle.loads(pickle.dumps(cascadia)), -122, 47), compute_rrup_and_rjb(cascadia, -122, 47)
    )


@pytest.mark.parametrize("noise", [0, 0.0003])
def test_fine_vertical_trace_matches_shapely_distance(noise):
    """For a vertical fault that reaches the ground, Rrup and Rjb both equal the distance to the trace."""
    rng, along = np.random.default_rng(0), np.linspace(0, 1, 3000)
    line = np.column_stack([-123 + 0.6 * along, 47 + 0.03 * np.sin(20 * along) + rng.normal(0, noise, 3000)])
    rupture = sf.Rupture.from_trace(line, top=0, dip=90, width=15, magnitude=7, kind="crustal")
    sites = make_points(rng.uniform(-123.1, -122.3, 1500), rng.uniform(46.9, 47.1, 1500))
    projected_crs = "+proj=aeqd +lon_0=-122.7 +lat_0=47 +datum=WGS84 +units=km"
    trace = shapely.LineString(make_points(*line.T).to_crs(projected_crs).get_coordinates())
    result, expected = sf.distances(sites, rupture), sites.to_crs(projected_crs).distance(trace)
    assert np.abs(result.rrup_km - expected).max() < 0.006
    assert np.abs(result.rjb_km - expected).max() < 0.006
    assert result.rrup_km[::7].equals(sf.distances(sites[::7], rupture).rrup_km)
