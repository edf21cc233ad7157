"""Results at sites: columns, site conditions, flags and uncertainty."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, emits_warning, make_points, make_random_sites, raises_input_error, write_grid, write_text_file
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import lognorm

import shakefield as sf
from shakefield.calculators import base

WEIGHTS = {"zhao06": 0.5, "ab03-cascadia": 0.25, "gregor02": 0.25}


def make_seattle_sites(values, column="vs30"):
    return make_points([-122.3] * len(values), [47.6] * len(values), **{column: values})


def test_result_appends_columns_and_leaves_input_unchanged(cascadia, cities):
    sites = cities.to_crs(32610).set_axis([3, 3, 1] + [0] * 17).rename_geometry("where")
    original = sites.copy()
    result = sf.shake(sites, cascadia, "zhao06")
    pd.testing.assert_frame_equal(sites, original)
    pd.testing.assert_frame_equal(result[list(sites)], original)
    assert list(result)[len(sites.columns) :] == [
        *("rrup_km", "rjb_km", "vs30_ms", "site_class", "pga_g", "sa0p2_g", "sa1p0_g"),
        *("pga_sd", "sa0p2_sd", "sa1p0_sd", "flag"),
    ]
    assert result.crs == 32610
    assert result.site_class.tolist()[:2] == ["II", "II"]


@pytest.mark.parametrize(
    ("sample", "relation"), [("cascadia-m9", "ab03"), ("nisqually-m6.8", "zhao06"), ("borah-peak-m6.9", "sea99")]
)
def test_shake_matches_predict_at_site_distances(cities, sample, relation):
    rupture = sf.Rupture.sample(sample)
    result = sf.shake(cities, rupture, relation, "SA(0.35)")
    inputs = {"depth": rupture.hypocentre[2], "rrup": result.rrup_km, "rjb": result.rjb_km, "vs30": cities.vs30}
    expected = sf.predict(relation, "SA(0.35)", kind=rupture.kind, magnitude=rupture.magnitude, **inputs)
    assert_allclose([result.sa0p35_g, result.sa0p35_sd], [expected.median, expected.sigma], rtol=1e-12)


@pytest.mark.parametrize(("block", "threads"), [(1, 1), (97, 1), (256, 3), (10**6, 2)])
def test_results_are_independent_of_block_size_threads_and_row_order(monkeypatch, cascadia, block, threads):
    sites = make_random_sites(300 if block == 1 else 5000, block)
    sites.loc[::50, "vs30"], sites.loc[::70, "geometry"] = np.nan, None
    expected = sf.shake(sites, cascadia, WEIGHTS, percentiles=[84])
    monkeypatch.setattr(base, "BLOCK_SIZE", block)
    monkeypatch.setenv("SHAKEFIELD_THREADS", str(threads))
    shuffled = sites.sample(frac=1, random_state=0)
    result = pd.concat(sf.shake(part, cascadia, WEIGHTS, percentiles=[84]) for part in (shuffled[:1], shuffled[1:]))
    pd.testing.assert_frame_equal(result.sort_index(), expected, check_exact=True, check_index_type=False)


def test_empty_and_coincident_sites_are_handled(cascadia, cities):
    assert list(sf.shake(cities[:0], cascadia, "zhao06")) == list(sf.shake(cities, cascadia, "zhao06"))
    assert sf.shake(make_seattle_sites([400, 400]), cascadia, "zhao06").pga_g.nunique() == 1


def test_invalid_sites_and_options_are_rejected(cascadia, cities):
    for sites, options, message in (
        (cities.set_crs(None, allow_override=True), {}, "no CRS.*set_crs"),
        (pd.DataFrame(cities), {}, "GeoDataFrame"),
        (cities.drop(columns="vs30"), {}, "none is assumed"),
        (cities, {"vs30": "vs_thirty"}, "not a number, a site class, a column"),
        (cities, {"vs30": 0.76}, "not km/s"),
        (cities, {"vs30": cities.vs30}, "column's name"),
        (cities.assign(PGA_G=1), {}, "PGA_G.*`prefix`"),
        (cities, {"percentiles": [0.84]}, "write 84"),
        (cities, {"exceed": {"SA(2.0)": [0.1]}}, "not among"),
        (cities, {"exceed": {"PGA": [-1]}}, "level"),
        (make_points(cities.lat, cities.lon), {"vs30": 400}, "swapped"),
        (cities.to_crs(32610).set_crs(4326, allow_override=True), {}, "CRS may be wrong"),
    ):
        with raises_input_error(message):
            sf.shake(sites, cascadia, "zhao06", **options)
    assert "m9_pga_g" in sf.shake(cities.assign(pga_g=1), cascadia, "zhao06", prefix="m9_")


def test_distant_sites_invalid_coordinates_and_point_source_are_reported(cascadia):
    with raises_input_error("nearest site is [5-9],... km.*sign"):
        sf.shake(make_points(122.3, 47.6), cascadia, "zhao06", vs30=400)
    with emits_warning("1 site of 2 cannot be placed"):
        result = sf.shake(make_points([-122, 47], [47, -122]), cascadia, "zhao06", vs30=400)
    assert result.flag.tolist() == ["", "impossible coordinates"]
    assert result.pga_g.isna().tolist() == [False, True]
    with emits_warning("only a point"):
        sf.shake(make_seattle_sites([400]), sf.Rupture.point(-124, 47, 20, magnitude=9, kind="interface"), "zhao06")


@pytest.mark.parametrize("bad", [None, np.nan, 0, -9999, 9999, 0.76, "unknown", "0,760", np.inf])
def test_invalid_vs30_gives_no_result_unless_default_is_set(cascadia, bad):
    sites = make_seattle_sites([400, bad], "VS30")
    with emits_warning("1 site of 2 had no Vs30"):
        result = sf.shake(sites, cascadia, "zhao06")
    assert result.iloc[1][["vs30_ms", "site_class", "pga_g", "pga_sd"]].isna().all()
    assert result.rrup_km[1] > 0
    assert result.flag[0] == ""
    assert "no Vs30" in result.flag[1]
    result_with_default = sf.shake(sites, cascadia, "zhao06", vs30_default=400)
    assert result_with_default.pga_g[1] == result_with_default.pga_g[0]
    assert "default Vs30 used" in result_with_default.flag[1]


def test_site_classes_and_periods_are_converted_to_vs30(cascadia):
    expected_vs30_by_cell = {
        "A": 2000,
        "b": 1000,
        " C ": 520,
        "NEHRP D": 250,
        "E": 150,
        "F": 150,
        "Hard rock": 2000,
        "SC I": 1000,
    }
    expected_vs30_by_cell |= {
        "Ⅱ": 450,
        "III": 250,
        "class IV": 150,
        "rock": 1000,
        "Soil": 250,
        "0.3 s": 450,
        "412,5": 412.5,
    }
    expected_vs30_by_cell |= {"1,100": 1100, "1,350.5": 1350.5, "1.350,5": 1350.5, "1 350,5 m/s": 1350.5}
    result = sf.shake(make_seattle_sites(list(expected_vs30_by_cell)), cascadia, "ab03")
    assert result.vs30_ms.tolist() == list(expected_vs30_by_cell.values())
    assert "".join(result.site_class[:6]) == "BBCDEE"
    assert result.flag[result.flag != ""].to_dict() == {5: "class F computed as E"}
    result = sf.shake(make_seattle_sites([0.19, 0.2, 0.4, 0.6, -1], "T0"), cascadia, "zhao06", site_period="t0")
    assert result.site_class.fillna("").tolist() == ["I", "II", "III", "IV", ""]


def test_vs30_priority_is_column_then_raster_then_default(cascadia):
    raster_path = write_grid("v.tif", [[200, 300], [-1, 0.5]], -123, 48, 1, nodata=-1)
    sites = make_points([-122.5, -121.5, -122.5, -121.5, -120], [47.5, 47.5, 46.5, 46.5, 47], vs30=[999] + [None] * 4)
    result = sf.shake(sites, cascadia, "gregor02", vs30_raster=raster_path, vs30_default="rock")
    assert result.vs30_ms.tolist() == [999, 300, 1000, 1000, 1000]
    assert result.flag.str.contains("default").tolist() == [False, False, True, True, True]
    assert sf.shake(sites, cascadia, "gregor02", vs30=raster_path).vs30_ms.fillna(0).tolist() == [200, 300, 0, 0, 0]


def test_sampled_cell_is_independent_of_raster_extent(cascadia):
    values = np.random.default_rng(0).uniform(100, 900, (1300, 1300))
    cell_indices = np.arange(900, 1200)
    sites = make_points(-125 + cell_indices / 180, 49 - cell_indices / 180)  # on the corners of cells
    raster_paths = [
        write_grid("whole.tif", values, -125, 49, 1 / 180),
        write_grid("part.tif", values[701:, 333:], -125 + 333 / 180, 49 - 701 / 180, 1 / 180),
        write_grid("to360.tif", values, 235, 49, 1 / 180, crs=None),
    ]
    for raster_path in raster_paths:
        assert_allclose(
            sf.shake(sites, cascadia, "zhao06", vs30=raster_path).vs30_ms, values[cell_indices, cell_indices], rtol=1e-6
        )


def test_projected_vs30_raster_is_sampled_and_invalid_raster_is_rejected(cascadia):
    site = make_points(500_150, 4_999_950, 32610)
    assert (
        sf.shake(site, cascadia, "zhao06", vs30=write_grid("a.tif", [[200, 300]], 5e5, 5e6, 100, 32610)).vs30_ms[0]
        == 300
    )
    with raises_input_error("no CRS, and its bounds are not degrees"):
        sf.shake(site, cascadia, "zhao06", vs30=write_grid("b.tif", [[200, 300]], 5e5, 5e6, 100, None))
    with raises_input_error("Cannot read"):
        sf.shake(site, cascadia, "zhao06", vs30=write_text_file("c.tif", "not a raster"))


def test_range_flags_name_their_gmm(cascadia):
    result = sf.shake(make_points([-123, -119], [45, 45]), cascadia, {"zhao06": 1, "gregor02": 1}, vs30=400)
    assert result.flag.tolist() == ["", "outside the data range of zhao06"]
    assert "site_class" not in result
    result = sf.shake(make_seattle_sites([300, 800]), cascadia, "youngs97", ["SA(3.0)", "SA(3.5)"])
    assert result.sa3p0_g.notna().all()
    assert result.sa3p5_g.isna().tolist() == [False, True]
    assert result.flag.tolist() == ["", "no youngs97 value for this site class and period"]


def test_logic_tree_gives_mixture_mean_and_variance(cascadia, cities):
    branch_results = [sf.shake(cities, cascadia, name) for name in WEIGHTS]
    mu, sigma, weight_array = (
        np.log([branch_result.pga_g for branch_result in branch_results]),
        np.array([branch_result.pga_sd for branch_result in branch_results]),
        np.array([*WEIGHTS.values()]),
    )
    result = sf.shake(cities, cascadia, {name: 8 * weight for name, weight in WEIGHTS.items()}, members=True)
    assert_allclose(result.pga_g, np.exp(weight_array @ mu))
    assert_allclose(result.pga_sd**2, weight_array @ (sigma**2 + mu**2) - (weight_array @ mu) ** 2)
    assert_allclose(result.pga_ab03_cascadia_g, branch_results[1].pga_g)
    pd.testing.assert_frame_equal(sf.shake(cities, cascadia, {"zhao06": 1}), branch_results[0], check_exact=True)
    for weights, message in (
        ({"zhao06": 0}, "positive"),
        ({}, "No relation"),
        ("zhao06=1, ab03", "all of them"),
        (["ab03"] * 2, "twice"),
    ):
        with raises_input_error(message):
            sf.shake(cities, cascadia, weights)


def test_percentiles_and_exceedance_match_distribution(cascadia, cities):
    result = sf.shake(cities, cascadia, "zhao06", percentiles=[2.5, 84], exceed={"PGA": [0.2], "SA(1)": 1})
    pga_distribution = lognorm(result.pga_sd, scale=result.pga_g)
    assert_allclose(
        [result.pga_p2p5_g, result.pga_p84_g, result.pga_gt_0p2],
        [pga_distribution.ppf(0.025), pga_distribution.ppf(0.84), pga_distribution.sf(0.2)],
    )
    assert_allclose(result.sa1p0_gt_1p0, lognorm(result.sa1p0_sd, scale=result.sa1p0_g).sf(1))
    # A mixture, which is not lognormal.
    mixture_result = sf.shake(cities[:1], cascadia, WEIGHTS, "PGA", percentiles=[84])
    exceedance_result = sf.shake(cities[:1], cascadia, WEIGHTS, "PGA", exceed={"PGA": [mixture_result.pga_p84_g[0]]})
    assert exceedance_result.filter(like="_gt_").iloc[0, 0] == approx(0.16, abs=1e-5)  # a percentile is solved to 1e-5


def test_strongest_selects_largest_median_and_its_scenario(cascadia, cities):
    slab, relations = sf.Rupture.sample("nisqually-m6.8"), {"interface": WEIGHTS, "slab": "zhao06"}
    cities.loc[0, "vs30"] = None
    result = sf.strongest(cities, {"M9": cascadia, "deep 6.8": slab}, relations, members=True)
    interface_result, slab_result = sf.shake(cities, cascadia, WEIGHTS), sf.shake(cities, slab, "zhao06")
    for column_stem in ("pga", "sa1p0"):
        is_interface_larger = (interface_result[f"{column_stem}_g"] > slab_result[f"{column_stem}_g"])[1:]
        assert_allclose(
            result[f"{column_stem}_g"],
            np.maximum(interface_result[f"{column_stem}_g"], slab_result[f"{column_stem}_g"]),
        )
        assert_allclose(
            result[f"{column_stem}_sd"][1:],
            np.where(
                is_interface_larger, interface_result[f"{column_stem}_sd"][1:], slab_result[f"{column_stem}_sd"][1:]
            ),
        )
        assert (
            result[f"{column_stem}_scenario"][1:].tolist() == np.where(is_interface_larger, "M9", "deep 6.8").tolist()
        )
    assert set(result.pga_scenario.dropna()) == {"M9", "deep 6.8"}
    assert pd.isna(result.pga_scenario[0])
    assert_allclose(result.pga_deep_6p8_g, slab_result.pga_g)
    with raises_input_error("kind slab, and no relation"):
        sf.strongest(cities, [cascadia, slab], "gregor02")


def test_borehole_vs30_matches_travel_time_average(cascadia):
    result = sf.borehole_vs30(ROOT / "sample_data" / "boreholes.csv")
    assert result.site_id.tolist() == ["001", "002", "003"]
    assert result.vs30.tolist() == approx(
        [30 / (6 / 130 + 14 / 180 + 10 / 260), 30 / (3 / 250 + 27 / 520), 30 / (5 / 200 + 25 / 400)]
    )
    assert (result.nehrp_class.tolist(), result.zhao_class.tolist()) == (["D", "C", "D"], ["IV", "II", "II"])
    assert result.vs30_flag.str.contains("ends at 17 m").tolist() == [False, False, True]
    assert sf.shake(result, cascadia, "zhao06").vs30_ms.equals(result.vs30)
    assert sf.borehole_vs30(write_text_file("log.txt", "10\t100\t0.02\n0\t400\t0.02\n")).vs30[0] == approx(200)
    invalid_layer_result = sf.borehole_vs30(
        pd.DataFrame({"id": [1, 1, 2, 3], "h": [None, 30, 30, "30 m"], "vs": [100, 200, 0.3, 760]})
    )
    assert invalid_layer_result.vs30.fillna(0).tolist() == [0, 0, 760]
    assert invalid_layer_result.nehrp_class[2] == "C"
    with raises_input_error("`thickness`"):
        sf.borehole_vs30(pd.DataFrame({"id": [1], "depth": [30], "vs": [300]}))
