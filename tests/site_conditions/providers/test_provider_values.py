"""The values that providers give each site, and how results flag and credit them."""

import json

import mirror
import numpy as np
import pandas as pd
import publishers
import pytest
import rasterio
from helpers import emits_warning, make_points, raises_input_error, read_bands, run_cli, write_grid, write_text_file
from numpy.testing import assert_allclose
from publishers import PORTLAND, PUGET_SOUND, SEATTLE, TOKYO, TOKYO_SHORE_LON, compute_mosaic_vs30, find_mosaic_node

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.geopandas_io.readers.site_conditions import load_site_conditions
from shakefield.site_conditions.options import SiteConditionOptions

pytestmark = pytest.mark.slow

NISQUALLY = sf.Rupture.sample("nisqually-m6.8")
KOBE = sf.Rupture.sample("kobe-m6.9")
USGS_FLAG = "Vs30 from USGS mosaic (doi:10.5066/P1NV6UNM)"
JSHIS_FLAG = "Vs30 from NIED J-SHIS V4"


def resolve_site_parameters(lon, lat, ground="published", required_parameters=("z1p0", "z1p4", "z2p5")):
    site_conditions = load_site_conditions(
        [], SiteConditionOptions(ground=ground, default_basins=False)
    ).restrict_to_gmms(required_parameters, True, ())
    return site_conditions.resolve(None, np.atleast_1d(lon).astype(float), np.atleast_1d(lat).astype(float))


def get_site_flags(site_parameters, site_index=0):
    return {str(flag) for flag, mask in site_parameters.flag_masks.items() if mask[site_index]}


def test_mosaic_values_match_reference_across_tiles(server):
    lon, lat = np.random.default_rng(0).uniform([-122.4, 40.1], [-116.1, 49.9], (5000, 2)).T
    assert_allclose(
        resolve_site_parameters(lon, lat).values["vs30"], compute_mosaic_vs30(*find_mosaic_node(lon, lat)), 1e-6
    )
    assert_allclose(
        resolve_site_parameters(lon + 360, lat).values["vs30"], compute_mosaic_vs30(*find_mosaic_node(lon, lat)), 1e-6
    )


def test_water_is_filled_from_nearest_land_within_three_cells(server):
    column, row = find_mosaic_node(*PUGET_SOUND)
    lon = PUGET_SOUND[0] + np.array([11, 10, 8, 7, -9]) / 120
    result = resolve_site_parameters(lon, np.full(5, PUGET_SOUND[1]))
    east_vs30, west_vs30 = compute_mosaic_vs30(column + 11, row), compute_mosaic_vs30(column - 11, row)
    assert_allclose(result.values["vs30"], [east_vs30, east_vs30, east_vs30, np.nan, west_vs30], 1e-6)
    assert ["Vs30 of the nearest land" in get_site_flags(result, site) for site in range(5)] == [
        False,
        True,
        True,
        False,
        True,
    ]
    with emits_warning("1 site of 1 lay where the published map has water"):
        sf.shake(make_points(lon[1], PUGET_SOUND[1]), NISQUALLY, "zhao06", ground="usgs")


def test_jshis_is_used_in_japan_with_usgs_fallback(server):
    lon, lat = np.random.default_rng(1).uniform([139.61, 35.61], [139.84, 35.79], (300, 2)).T
    result = resolve_site_parameters(lon, lat)
    assert result.values["vs30"].tolist() == [
        round(publishers.compute_jshis_vs30(*location), 1) for location in zip(lon, lat, strict=True)
    ]
    assert server.get_requested_urls() == [mirror.build_jshis_mesh_url(5339)]

    shore_result = resolve_site_parameters([TOKYO_SHORE_LON + 0.004, TOKYO_SHORE_LON + 0.03], [35.701, 35.701])
    expected = [
        publishers.compute_jshis_vs30(TOKYO_SHORE_LON - 0.001, 35.701),
        compute_mosaic_vs30(*find_mosaic_node(TOKYO_SHORE_LON + 0.03, 35.701)),
    ]
    assert_allclose(shore_result.values["vs30"], expected, 1e-6)
    assert [get_site_flags(shore_result, 0), get_site_flags(shore_result, 1)] == [
        {JSHIS_FLAG, "Vs30 of the nearest land"},
        {USGS_FLAG},
    ]


def test_jshis_keeps_600_and_assigns_edges_to_north_east_cell(server):
    cells = {mirror.compute_mesh_code(139.75 + x, 35.5 + y): 200 for x in (-0.001, 0.001) for y in (-0.001, 0.001)}
    server.add_file(
        mirror.build_jshis_mesh_url(5339),
        mirror.build_jshis_zip({**cells, mirror.compute_mesh_code(139.75, 35.5): 600}),
    )
    assert resolve_site_parameters(139.75, 35.5).values["vs30"] == [600]


def test_usgs_choice_does_not_request_jshis(server):
    assert_allclose(
        resolve_site_parameters(*TOKYO, "usgs").values["vs30"], compute_mosaic_vs30(*find_mosaic_node(*TOKYO)), 1e-6
    )
    assert set(server.get_requested_urls()) == {mirror.USGS_VS30_URL}


def test_basin_depth_uses_nearest_node_and_is_missing_outside_grid(server):
    lon, lat = np.random.default_rng(2).uniform([-122.6, 47.3], [-122.01, 47.89], (300, 2)).T
    assert resolve_site_parameters(lon, lat).values["z2p5"].tolist() == [
        publishers.compute_basin_z2p5(*location) for location in zip(lon, lat, strict=True)
    ]
    assert "z2p5" not in resolve_site_parameters([PORTLAND[0], -122.606], [PORTLAND[1], 47.5]).values


def test_real_usgs_extracts_give_published_values(server, shared):
    data_directory = shared / "real" / "ground"
    names = ("puget-lowland", "bay-area", "los-angeles", "wasatch-front")
    server.add_file(mirror.USGS_VS30_URL, (data_directory / "pnw_vs30_cog.tif").read_bytes())
    server.add_file(
        mirror.USGS_BASINS_URL,
        mirror.build_basins_zip({name: (data_directory / f"{name}.csv").read_bytes() for name in names}),
    )
    result = resolve_site_parameters(*np.transpose([SEATTLE, PORTLAND])).values
    assert result["vs30"].tolist() == [419, 242]
    assert (result["z1p0"][0], result["z2p5"][0]) == (0.913, 6.731)
    for name in names:
        nodes = pd.read_csv(data_directory / f"{name}.csv")
        result = resolve_site_parameters(nodes.lon + 0.004, nodes.lat - 0.004).values
        assert_allclose([result["z1p0"], result["z2p5"]], [nodes.z1p0, nodes.z2p5], atol=1e-9)


def test_jshis_basin_depths_require_explicit_choice(server):
    koto, next_cell = (139.83, 35.67), (139.84, 35.67)
    assert mirror.compute_mesh_code(*koto)[:8] == "53394606"
    assert "z1p4" not in resolve_site_parameters(*koto).values
    assert mirror.JSHIS_DEEP_LAYERS_URL not in server.get_requested_urls()
    result = resolve_site_parameters(*np.transpose([koto, next_cell]), "published+japan-basins")
    depths = [result.values[name] for name in ("z1p0", "z1p4", "z2p5")]
    assert_allclose(depths, [[1.2761, 1.2], [1.2761, 1.2], [2.4028, 2.3267]])
    assert "basin from NIED J-SHIS V4" in get_site_flags(result)


@pytest.mark.parametrize(
    "velocities",
    [
        publishers.build_deep_velocities_zip(first_layer=0),
        publishers.build_deep_velocities_zip([*publishers.LAYER_VELOCITIES, 3400]),
        publishers.build_deep_velocities_zip(publishers.LAYER_VELOCITIES[:-1]),
    ],
    ids=["from 0", "one more", "one fewer"],
)
def test_jshis_basins_with_ambiguous_layer_numbering_are_rejected(server, velocities):
    server.add_file(mirror.JSHIS_DEEP_VELOCITIES_URL, velocities)
    with raises_input_error("do not settle which depth"):
        resolve_site_parameters(*TOKYO, "published+japan-basins")


def test_priority_is_user_data_then_provider_then_default(server):
    write_text_file("map.csv", "lon,lat,vs30\n-122.1,47.4,222\n")
    write_grid("own.tif", [[333]], -122.25, 47.85, 0.1)
    lon, lat = np.transpose([SEATTLE, (-122.1, 47.4), (-122.2, 47.8), SEATTLE, PUGET_SOUND])
    sites = make_points(lon, lat, vs30=[111, None, None, None, None], z2p5=[0.5, None, None, None, None])
    options = {"vs30_map": "map.csv", "vs30_raster": "own.tif", "vs30_default": 444, "default_basins": False}
    result = sf.shake(sites, NISQUALLY, "parker22-cascadia", "SA(3.0)", ground="published", **options)
    vs30 = [111, 222, 333, float(compute_mosaic_vs30(*find_mosaic_node(*SEATTLE))), 444]
    assert_allclose(result.vs30_ms, vs30, 1e-6)
    assert [USGS_FLAG in flag for flag in result.flag] == [False, False, False, True, False]
    assert ["basin from USGS NSHM 6.1.3" in flag for flag in result.flag] == [False, True, True, True, True]

    z2p5 = [0.5, *(publishers.compute_basin_z2p5(*location) for location in zip(lon[1:], lat[1:], strict=True))]
    expected = sf.shake(make_points(lon, lat, vs30=vs30, z2p5=z2p5), NISQUALLY, "parker22-cascadia", "SA(3.0)")
    assert_allclose(result.sa3p0_g, expected.sa3p0_g, 1e-6)


def test_only_requested_and_required_data_are_downloaded(server):
    sf.shake(make_points(*SEATTLE), NISQUALLY, "parker22-cascadia", vs30_default=400)
    sf.shake(make_points(*SEATTLE, vs30=[400], z2p5=[1]), NISQUALLY, "parker22-cascadia", ground="published")
    assert not server.requests
    sf.shake(make_points(*SEATTLE), NISQUALLY, "zhao06", ground="published")
    assert set(server.get_requested_urls()) == {mirror.USGS_VS30_URL}


def test_raster_and_sites_use_same_provider_values(server):
    sf.shake_raster("map.tif", NISQUALLY, bounds=(-122.4, 47.5, -122.2, 47.7), resolution=0.0125, ground="published")
    lon, lat = np.meshgrid(-122.4 + 0.0125 * (np.arange(16) + 0.5), 47.7 - 0.0125 * (np.arange(16) + 0.5))
    sites = sf.shake(make_points(lon, lat), NISQUALLY, ground="published")
    assert_allclose(read_bands("map.tif")["sa1p0_g"].ravel(), sites.sa1p0_g, 1e-6)
    with rasterio.open("map.tif") as raster:
        provenance = json.dumps(raster.tags())
    assert "doi:10.5066/P1NV6UNM" in provenance
    assert "6.1.3" in provenance
    assert "credit: U.S. Geological Survey" in provenance


@pytest.mark.parametrize("sample", ["cascadia-usgs-m9.1", "nisqually-m6.8", "tohoku-m9.1", "kobe-m6.9"])
def test_flag_band_includes_provider_flags(server, sample):
    bounds = (140.1, 36.1, 140.3, 36.3) if sample.startswith(("tohoku", "kobe")) else (-122.4, 47.5, -122.2, 47.7)
    options = {"bounds": bounds, "resolution": 0.1, "diagnostics": True}
    sf.shake_raster("map.tif", sf.Rupture.sample(sample), ground="published", **options)
    with rasterio.open("map.tif") as raster:
        bit_by_flag = {
            text: int(bit) for bit, text in (item.split(": ", 1) for item in raster.tags()["flag_bits"].split("; "))
        }
    assert (read_bands("map.tif")["flag"].astype(int) & bit_by_flag[USGS_FLAG]).all()


@pytest.mark.parametrize("is_saved", [False, True])
def test_raster_warns_of_missing_vs30_on_land_but_not_open_water(server, recwarn, is_saved):
    ground = "published"
    if is_saved:
        ground = "ground.tif"
        sf.fetch_ground(ground, (-122.9, 49.2, -122.3, 50.2))
    options = {"relation": "zhao06", "ground": ground, "resolution": 0.1}
    sf.shake_raster("map.tif", NISQUALLY, bounds=(-122.85, 49.25, -122.35, 49.35), **options)
    assert np.isnan(read_bands("map.tif")["pga_g"]).tolist() == [[False, False, True, False, False]]
    assert not any("Vs30" in str(warning.message) for warning in recwarn)
    with emits_warning("5 cells of 40 had no Vs30"):  # the mosaic ends at 50 N
        sf.shake_raster("map.tif", NISQUALLY, bounds=(-122.85, 49.3, -122.35, 50.1), **options)
    with emits_warning("1 site of 2 had no Vs30"):
        sites = sf.shake(make_points([-122.6, -122.4], [49.3, 49.3]), NISQUALLY, "zhao06", ground=ground)
    assert sites.flag[0].startswith("no Vs30; open water on the published map")


def test_every_calculator_uses_provider_values(server):
    lon, lat = np.random.default_rng(3).uniform([-122.45, 47.35], [-122.1, 47.85], (12, 2)).T
    observations = {"pga": np.linspace(0.05, 0.2, 12)}
    explicit_parameters = {
        "vs30": compute_mosaic_vs30(*find_mosaic_node(lon, lat)),
        "z2p5": [publishers.compute_basin_z2p5(*location) for location in zip(lon, lat, strict=True)],
    }

    def run_all_calculators(sites, **options):
        return [
            sf.shake(sites[:3], NISQUALLY, "parker22-cascadia", "PGA", stations=sites, units="g", **options).pga_g,
            sf.strongest(sites, [NISQUALLY], "parker22-cascadia", "SA(1.0)", **options).sa1p0_g,
            sf.simulate(sites, NISQUALLY, "parker22-cascadia", "SA(1.0)", count=2, seed=1, **options).values("SA(1.0)"),
            sf.residuals(sites, NISQUALLY, "parker22-cascadia", units="g", **options).table.select_dtypes("number"),
            sf.spectra(sites[:1], NISQUALLY, "parker22-cascadia", **options).table.select_dtypes("number"),
        ]

    provider_results = run_all_calculators(
        make_points(lon, lat, **observations), ground="published", default_basins=False
    )
    for actual, expected in zip(
        provider_results,
        run_all_calculators(make_points(lon, lat, **observations, **explicit_parameters)),
        strict=False,
    ):
        assert_allclose(actual, expected, 1e-5)


def test_run_credits_only_datasets_that_were_used(server):
    with capture_messages() as messages:
        sf.shake(make_points(*np.transpose([SEATTLE, PORTLAND])), NISQUALLY, ground="published", default_basins=False)
    output = " ".join(map(str, messages))
    assert "Vs30 is from USGS's global Vs30 mosaic" in output
    assert "Basin depths are from USGS's National" in output
    assert "No basin depth" not in output
    assert "J-SHIS" not in output


@pytest.mark.parametrize("imt", ["MMI", "PGA", "SA(0.5)", "SA(0.6)"])
@pytest.mark.parametrize("sample", ["cascadia-usgs-m9.3", "nisqually-m6.8", "seattle-fault-m7.2"])
def test_depths_are_downloaded_only_if_they_affect_results(server, sample, imt):
    sites = make_points([SEATTLE[0]] * 2, [SEATTLE[1]] * 2, vs30=400, z1p0=[0.9, None], z2p5=[6.7, None])
    options = {
        "rupture": sf.Rupture.sample(sample),
        "relation": "cascadia-2023-basins",
        "imts": imt,
        "default_basins": False,
    }
    median_with_depth, median_without_depth = sf.shake(sites, **options).filter(regex="^mmi$|_g$").iloc[:, 0]
    sf.shake(sites, **options, ground="published")
    assert (mirror.USGS_BASINS_URL in server.get_requested_urls()) == (median_with_depth != median_without_depth)


def test_scenario_report_credits_vs30_and_basin_datasets(server):
    sites = make_points(*np.transpose([SEATTLE, PORTLAND]), vs30=[300, 300])
    sf.scenario(sites, NISQUALLY, imts="SA(1.0)", ground="usgs", vs30_default=400, default_basins=False).save(
        "report.html"
    )
    with open("report.html", encoding="utf-8") as file:
        page = file.read()
    assert "doi:10.5066/P1NV6UNM" in page
    assert "edition 6.1.3" in page
    assert mirror.USGS_VS30_URL in server.get_requested_urls()  # for the map, since the sites have their own Vs30


def test_cli_uses_jshis_and_prints_licence_terms(server):
    write_text_file("sites.csv", "lon,lat\n139.7671,35.6812\n")
    output = run_cli("sites sites.csv --rupture kobe-m6.9 --ground published -o out.csv")
    assert "https://www.j-shis.bosai.go.jp/agreement" in output
    assert "credit: NIED J-SHIS" in output
    result = pd.read_csv("out.csv")
    assert result.vs30_ms[0] == round(publishers.compute_jshis_vs30(*TOKYO), 1)
    assert JSHIS_FLAG in result.flag[0]


def test_dask_workers_download_each_chunk_once(server):
    dask_geopandas = pytest.importorskip("dask_geopandas")
    sites = make_points(*np.random.default_rng(4).uniform([-122.4, 47.3], [-122.1, 47.9], (40, 2)).T)
    lazy = sf.shake(dask_geopandas.from_geopandas(sites, npartitions=4), NISQUALLY, ground="published")
    assert not server.requests
    result = lazy.compute(scheduler="processes", num_workers=2, chunksize=1)
    assert len(set(server.requests)) == len(server.requests)
    expected = sf.shake(sites, NISQUALLY, ground="published")
    assert result.sa1p0_g.tolist() == expected.sa1p0_g.tolist()
    assert result.flag.tolist() == expected.flag.tolist()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ground": "publishd"}, "neither a file of saved ground nor one of: published, usgs"),
        ({"ground": True}, "neither a file"),
        ({"ground": "published", "vs30": 400}, "give a number as `vs30_default`"),
        ({"ground": "zones.csv"}, "as `vs30_map`"),
        ({"ground": "plain.tif"}, "has no band called vs30"),
        ({"ground": "broken.tif"}, "Cannot read broken.tif"),
    ],
)
def test_invalid_ground_option_is_rejected(options, words):
    write_text_file("zones.csv", "lon,lat,vs30\n135,35,300\n")
    write_text_file("broken.tif", "<html>")
    write_grid("plain.tif", [[300]], 135, 35, 1)
    with raises_input_error(words):
        sf.shake(make_points(135, 35), KOBE, **options)
