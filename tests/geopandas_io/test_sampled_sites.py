"""Lines, polygons and multipoints, checked against dense brute force at point sites."""

import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from helpers import make_points, run_cli, write_grid
from pytest import approx

import shakefield as sf
from shakefield.calculators.geometry.peak_search import MAX_MAPPED_SAMPLES, find_peaks
from shakefield.geopandas_io.readers import layers
from shakefield.geopandas_io.sites import locate_sites

GEOD = pyproj.Geod(ellps="WGS84")
SEATTLE_RUPTURE = sf.Rupture.sample("seattle-fault-m7.2")
PIPELINE = shapely.LineString([(-122.3, 47.5), (-122.3, 48.9)])
COUNTY = shapely.Polygon([(-122.55, 47.1), (-121.1, 47.2), (-121.2, 47.8), (-122.45, 47.78)])
FAULT_AREA = shapely.box(-122.9, 47.35, -121.7, 47.7)
GEOMETRIES = {
    "line": PIPELINE,
    "county": COUNTY,
    "hole": shapely.box(-123.2, 47, -121.2, 48).difference(FAULT_AREA),
    "multipoint": shapely.MultiPoint([(-120, 46), (-122.3, 47.53), (-123, 49)]),
    "collection": shapely.GeometryCollection(
        [
            shapely.Point(-120, 46),
            shapely.GeometryCollection([shapely.MultiPolygon([shapely.box(-122.5, 47.4, -122.1, 47.7)])]),
            shapely.LineString([(-121, 47), (-121, 48)]),
        ]
    ),
}


def create_sites(*geometries, crs=4326, **columns):
    return gpd.GeoDataFrame(geometry=list(geometries), crs=crs).assign(**columns)


def sample_densely(geometry, grid_size=150):
    """Return point sites every 20 m along the edges, and on a grid inside."""
    west, south, east, north = geometry.bounds
    x, y = np.meshgrid(np.linspace(west, east, grid_size), np.linspace(south, north, grid_size))
    inside = shapely.intersects_xy(geometry, x, y)
    edges = shapely.get_coordinates(shapely.segmentize(geometry, 0.0002))
    return make_points(np.append(edges[:, 0], x[inside]), np.append(edges[:, 1], y[inside]))


def compute_pga(sites, rupture=SEATTLE_RUPTURE, **options):
    return sf.shake(sites, rupture, imts="PGA", **{"vs30": 400, **options})


@pytest.mark.parametrize("crs", [4326, 2285])
@pytest.mark.parametrize("name", GEOMETRIES)
def test_result_equals_that_of_peak_point(name, crs):
    geometry = GEOMETRIES[name]
    sites = create_sites(geometry if crs == 4326 else shapely.segmentize(geometry, 0.01)).to_crs(crs)
    result = sf.shake(sites, SEATTLE_RUPTURE, imts="PGA, SA(1.0)", vs30=400)
    assert result.pga_g[0] == approx(compute_pga(sample_densely(geometry)).pga_g.max(), rel=0.003)
    peak = make_points(result.peak_lon, result.peak_lat)
    assert geometry.distance(peak.geometry[0]) < 1e-6
    expected = sf.shake(peak, SEATTLE_RUPTURE, imts="PGA, SA(1.0)", vs30=400).drop(columns="geometry")
    pd.testing.assert_frame_equal(result[expected.columns], expected)


def test_pipeline_across_the_seattle_fault():
    assert compute_pga(create_sites(PIPELINE)).pga_g[0] == approx(0.679, abs=0.0005)


@pytest.mark.parametrize("name", GEOMETRIES)
def test_each_distance_is_minimized_independently(name):
    columns = ["rrup_km", "rjb_km", "repi_km", "rhyp_km"]
    result = sf.distances(create_sites(GEOMETRIES[name]), SEATTLE_RUPTURE).loc[0, columns]
    dense = sf.distances(sample_densely(GEOMETRIES[name]), SEATTLE_RUPTURE)[columns].min()
    assert (result <= dense + 0.02).all()
    assert (result >= dense - (0.5 if name in ("county", "collection") else 0.02)).all()  # the grid's own spacing


def test_random_geometries_reach_the_brute_force_maximum():
    rng = np.random.default_rng(0)
    for _ in range(4):
        vertices = rng.normal((-122.3, 47.5), 0.2, (5, 2))
        for geometry in (shapely.LineString(vertices), shapely.make_valid(shapely.Polygon(vertices))):
            result = compute_pga(create_sites(geometry), relation="cy14")
            assert result.pga_g[0] >= 0.998 * compute_pga(sample_densely(geometry, 60), relation="cy14").pga_g.max()
            assert geometry.distance(shapely.Point(result.peak_lon[0], result.peak_lat[0])) < 1e-9


def test_one_soft_cell_inside_a_county_is_found():
    vs30 = np.full((120, 240), 1200)
    vs30[70, 131] = 180
    raster = write_grid("vs30.tif", vs30, -123, 48, 1 / 120)
    result = sf.shake(create_sites(COUNTY), sf.Rupture.sample("cascadia-m9"), "zhao06", "SA(1.0)", vs30=raster)
    assert result.vs30_ms[0] == 180


def test_peak_uses_first_imt_and_site_vs30():
    raster = write_grid("vs30.tif", [[150, 760]], -122.6, 47.7, 0.3)
    line = shapely.LineString([(-122.5, 47.53), (-122.1, 47.53)])
    sites, dense = create_sites(line, line, vs30=[None, 500]), sample_densely(line)
    for imts, name, vs30 in (("SA(0.1), SA(3.0)", "sa0p1_g", 760), ("SA(3.0), SA(0.1)", "sa3p0_g", 150)):
        result = sf.shake(sites, SEATTLE_RUPTURE, imts=imts, vs30_raster=raster)
        assert result.vs30_ms.tolist() == [vs30, 500]
        assert result[name][0] == approx(
            sf.shake(dense, SEATTLE_RUPTURE, imts=imts, vs30=raster)[name].max(), rel=0.003
        )


def test_partial_vs30_coverage_is_flagged():
    raster = write_grid("vs30.tif", [[400]], -122.5, 49, 1)
    result = compute_pga(create_sites(PIPELINE, shapely.LineString([(-122, 48.2), (-122, 48.3)])), vs30=raster)
    assert result.flag.tolist() == ["no result on part of the site", ""]
    assert result.peak_lat[0] == approx(48, abs=1e-4)


@pytest.mark.parametrize(
    "geometry",
    [
        shapely.LineString([(179, -17), (-178, -17)]),
        shapely.Polygon(shapely.box(179, -18, -178, -16).exterior, [shapely.box(-179, -17.5, -178.5, -16.5).exterior]),
        shapely.MultiPolygon([shapely.box(179, -18, 180, -16), shapely.box(-180, -18, -178, -16)]),
        shapely.box(179, -18, 182, -16),
    ],
)
def test_sampling_across_antimeridian(geometry):
    rupture = sf.Rupture.point(-179.8, -17, 10, magnitude=6, kind="crustal")
    result = sf.distances(create_sites(geometry), rupture)
    assert (result.repi_km[0], result.peak_lon[0]) == approx((0, -179.8), abs=0.02)
    far_side = sf.Rupture.point(0, -17, 10, magnitude=6, kind="crustal")
    assert compute_distance_without_checks(geometry, far_side) > 10_000


def compute_distance_without_checks(geometry, rupture):
    sites = create_sites(geometry, shapely.Point(0, -17))
    with pytest.warns(sf.ShakefieldWarning, match="3,000 km"):
        return sf.distances(sites, rupture).repi_km[0]


def test_samples_are_bounded_and_small_sites_are_not_sampled():
    counts = []

    def count_samples(rows, lon, lat):
        counts.append(rows)
        return -np.hypot(lon + 100, lat - 40)

    rng = np.random.default_rng(1)
    continent = shapely.Polygon(rng.uniform((-125, 30), (-70, 50), (2000, 2)))  # it intersects itself
    sites = create_sites(continent, shapely.box(-125, 30, -70, 50), shapely.box(-122, 47, -121.999, 47.001))
    peaks = find_peaks(locate_sites(sites), count_samples, MAX_MAPPED_SAMPLES)
    per_site = np.bincount(np.concatenate(counts), minlength=3)
    assert per_site.max() < 4 * MAX_MAPPED_SAMPLES
    assert per_site[2] == 0
    assert (peaks.lon[1], peaks.lat[1]) == approx((-100, 40), abs=0.001)
    assert locate_sites(sites[2:]).paths is None


def test_degenerate_geometries_are_evaluated_and_invalid_ones_flagged():
    collapsed = shapely.MultiPolygon([shapely.Polygon([(-122, 47)] * 4), shapely.Polygon([(-122.3, 47.53)] * 4)])
    flat = shapely.GeometryCollection(
        [shapely.LineString(), shapely.Polygon([(-122.3, 47.5), (-122.3, 47.6), (-122.3, 47.55)])]
    )
    impossible = shapely.LineString([(-122, 47), (-122, 0), (-122, 91), (-122, 47)])
    with pytest.warns(sf.ShakefieldWarning):
        result = compute_pga(create_sites(collapsed, flat, impossible))
    assert result.pga_g[:2].tolist() == approx([0.679] * 2, abs=0.001)
    assert "too large for one point" in result.flag[2]


def test_results_do_not_depend_on_the_other_sites():
    batched = sf.distances(create_sites(*GEOMETRIES.values()), SEATTLE_RUPTURE)
    individual = pd.concat(
        [sf.distances(create_sites(geometry), SEATTLE_RUPTURE) for geometry in GEOMETRIES.values()], ignore_index=True
    )
    pd.testing.assert_frame_equal(batched, individual, check_exact=True)


def test_segments_have_equal_geodesic_lengths_and_keep_their_bends():
    line = shapely.LineString([(-122.3, 47.5, 0), (-122.3, 47.9, 40), (-121.6, 47.9, 90), (-121.5, 48.3, 10)])
    sites = create_sites(line, shapely.Point(-122, 47), name=["pipe", "pump"]).set_axis([7, 3]).to_crs(3857)
    result = compute_pga(sites, segment_length=10)
    assert result.index.tolist() == [7] * 15 + [3]
    assert result.name.tolist() == ["pipe"] * 15 + ["pump"]
    assert result[["from_km", "to_km", "length_km"]].loc[3].isna().all()
    segments = result.loc[7]
    measured = [GEOD.geometry_length(part) / 1000 for part in segments.geometry.force_2d().to_crs(4326)]
    assert measured == approx([GEOD.geometry_length(line) / 15_000] * 15, rel=1e-4)
    assert segments.length_km.tolist() == approx(measured, rel=1e-5)
    assert segments.from_km.tolist() == [0, *segments.to_km[:-1]]
    vertices = set(map(tuple, shapely.get_coordinates(segments.geometry, include_z=True)))
    assert vertices >= set(sites.geometry[7].coords)
    assert len(vertices) == 16 + 2
    assert segments.pga_g.max() == approx(compute_pga(sites).pga_g[7], rel=1e-4)


def test_chainage_continues_through_parts_and_across_the_antimeridian():
    parts = shapely.MultiLineString([[(179.9, 0), (-179.9, 0)], [(-179, 0), (-178.95, 0)]])
    rupture = sf.Rupture.point(180, 0, 10, magnitude=6, kind="crustal")
    result = sf.distances(create_sites(parts), rupture, segment_length=12)
    assert result.to_km.tolist() == approx(np.array([0.1, 0.2, 0.25]) * 111.3195, rel=1e-5)
    assert [part.length for part in result.geometry] == approx([0.1, 0.1, 0.05])


@pytest.mark.parametrize("length", [0, -1, "long", np.nan, 1e-9])
def test_invalid_segment_length_is_rejected(length):
    with pytest.raises(sf.InputError, match="segment_length"):
        compute_pga(create_sites(PIPELINE), segment_length=length)


def test_too_many_segments_are_rejected():
    with pytest.raises(sf.InputError, match="limit is 5,000,000"):
        compute_pga(create_sites(*[PIPELINE] * 40), segment_length=0.001)


def test_strongest_simulate_spectra_and_damage_use_the_peak_point():
    sites = create_sites(PIPELINE, COUNTY, type="W1", year_built=1990)
    expected = compute_pga(sites)
    peaks = make_points(expected.peak_lon, expected.peak_lat).assign(type="W1", year_built=1990)
    strongest = sf.strongest(sites, [sf.Rupture.sample("nisqually-m6.8"), SEATTLE_RUPTURE], imts="PGA", vs30=400)
    assert strongest.pga_g.tolist() == approx(expected.pga_g.tolist())
    for compute in (
        lambda frame: sf.spectra(frame, SEATTLE_RUPTURE, vs30=400).table,
        lambda frame: pd.DataFrame(sf.simulate(frame, SEATTLE_RUPTURE, imts="PGA", vs30=400, count=5).values("PGA")),
        lambda frame: compute_pga(frame, damage=sf.Fragility("hazus-buildings", zone=3)).filter(regex="^p_"),
    ):
        pd.testing.assert_frame_equal(compute(sites), compute(peaks))


def test_peak_moves_to_a_station_that_recorded_strong_shaking():
    stations = make_points([-122.3, -122.3, -122.3], [47.53, 48.2, 48.8], pga_g=[0.1, 0.9, 0.05], vs30=400)
    options = {"stations": stations, "component": "RotD50"}
    result = compute_pga(create_sites(PIPELINE), **options)
    assert result.pga_g[0] == approx(compute_pga(sample_densely(PIPELINE), **options).pga_g.max(), rel=0.003)
    assert result.peak_lat[0] == approx(48.2, abs=0.001)


def test_lazy_frame_has_peak_columns_in_every_partition():
    sites = create_sites(shapely.Point(-122, 47), shapely.Point(-122, 48), PIPELINE)
    for options in ({}, {"segment_length": 50}):
        lazy = compute_pga(dask_geopandas.from_geopandas(sites, npartitions=3), **options)
        expected = compute_pga(sites, **options)
        assert list(lazy.columns) == list(expected.columns)
        pd.testing.assert_frame_equal(lazy.compute(scheduler="sync"), expected, check_dtype=False)


def test_command_has_peak_columns_when_only_a_later_batch_has_a_line(monkeypatch):
    monkeypatch.setattr(layers, "BATCH_SIZE", 2)
    sites = create_sites(*shapely.points([-122, -122.1, -122.2], 47), PIPELINE)
    sites.to_file("mixed.gpkg")
    SEATTLE_RUPTURE.write("fault.geojson")
    printed = run_cli("sites mixed.gpkg --rupture fault.geojson --vs30 400 --imt PGA -o out.gpkg")
    result, expected = gpd.read_file("out.gpkg"), compute_pga(sites)
    assert "4 sites: 4 computed" in printed
    assert result[["pga_g", "peak_lat"]].to_numpy() == approx(expected[["pga_g", "peak_lat"]].to_numpy())


def test_segments_survive_a_csv_round_trip():
    create_sites(PIPELINE).to_file("pipe.gpkg")
    SEATTLE_RUPTURE.write("fault.geojson")
    run_cli("distances pipe.gpkg --rupture fault.geojson --segment-length 60 -o out.csv")
    result = sf.read_sites("out.csv")
    assert result.geom_type.tolist() == ["LineString"] * 3
    assert result.length_km.sum() == approx(155.67, abs=0.01)


@pytest.mark.slow
def test_scenario_ranks_whole_lines_and_writes_segments():
    short = shapely.LineString([(-122, 47.9), (-121.9, 47.9)])
    sites = create_sites(short, PIPELINE, name=["Short", "Long"], customers=[100, 900])
    report = sf.scenario(sites, SEATTLE_RUPTURE, vs30=400, weight="customers", segment_length=20)
    assert report.table.name.tolist() == ["Long", "Short"]
    assert report.table.peak_lat[0] == approx(47.533, abs=0.001)
    report.save("sites.gpkg")
    assert gpd.read_file("sites.gpkg").name.tolist() == ["Short"] + ["Long"] * 8
