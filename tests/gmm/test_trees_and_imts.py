"""Logic trees, IMTs and basin depths, through the public API."""

import numpy as np
import pytest
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, read_bands, run_cli
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield.diagnostics import capture_messages, filter_info_messages
from shakefield.gmm.registry import GMMS
from shakefield.rupture.samples import SAMPLES

SEATTLE_PORTLAND_VICTORIA = [-122.33, -122.68, -123.37], [47.61, 45.52, 48.43]
ALL_IMTS = ["PGA", "PGV", "MMI", "JMA"]


@pytest.fixture
def cascadia_sites():
    return make_points(*SEATTLE_PORTLAND_VICTORIA, vs30=[300, 400, 760])


@pytest.fixture
def usgs_rupture():
    return sf.Rupture.sample("cascadia-usgs-m9.1")


@pytest.mark.parametrize("name, km", [("cascadia-usgs-m9.1", [122, 128, 83]), ("cascadia-usgs-m9.3", [89, 78, 56])])
def test_usgs_cascadia_samples_have_expected_rrup(cascadia_sites, name, km):
    assert sf.distances(cascadia_sites, sf.Rupture.sample(name)).rrup_km.tolist() == approx(km, abs=1)


@pytest.mark.parametrize("name", SAMPLES)
def test_sample_runs_with_defaults_and_round_trips(name):
    rupture = sf.Rupture.sample(name)
    site = make_points(*rupture.hypocentre[:2], vs30=[400])
    with capture_messages() as messages:
        result = sf.shake(site, rupture, imts=ALL_IMTS)
    assert any(str(message).startswith("The recommended relation is") for message in filter_info_messages(messages))
    assert 0.02 < result.pga_g[0] < 2
    assert 4 < result.mmi[0] <= 10
    assert 3 < result.jma[0] < 7.5
    rupture.write("stored.json")
    assert sf.shake(site, sf.Rupture.read("stored.json")).pga_g[0] == approx(result.pga_g[0], rel=1e-6)


@pytest.mark.parametrize("name", GMMS)
def test_gmm_predicts_all_imts_and_attenuates_with_distance(name):
    for tectonic_type in GMMS[name].data_ranges:
        magnitude, depth = {"crustal": (7, 9), "slab": (7, 55), "interface": (8.2, 25)}[tectonic_type]
        rupture = sf.Rupture.plane(140, 36, depth, strike=0, dip=30, magnitude=magnitude, kind=tectonic_type, rake=90)
        result = sf.shake(make_points([140.1, 142.5], [36, 36], vs30=[400, 400]), rupture, name, ALL_IMTS)
        values = result[["pga_g", "pgv_cms", "mmi", "jma"]].to_numpy()
        assert (values[0] > values[1]).all()
        assert (result[["pga_sd", "pgv_sd", "mmi_sd", "jma_sd"]] > 0).all(axis=None)


def test_logic_tree_median_is_weighted_mean_of_branches(cascadia_sites, usgs_rupture):
    weights = {"ag20-cascadia": 2, "kuehn20-cascadia": 2, "parker22-cascadia": 2, "am09": 1, "zhao06": 1}
    expected_ln_pga = sum(
        weight / 8 * np.log(sf.shake(cascadia_sites, usgs_rupture, name).pga_g) for name, weight in weights.items()
    )
    assert_allclose(sf.shake(cascadia_sites, usgs_rupture, "cascadia-2023").pga_g, np.exp(expected_ln_pga))


def test_builtin_branch_is_dropped_at_unsupported_period(cascadia_sites, usgs_rupture):
    weights = {"ag20-cascadia": 2, "kuehn20-cascadia": 2, "parker22-cascadia": 2, "am09": 1}
    result = sf.shake(cascadia_sites, usgs_rupture, "cascadia-2023", "SA(7.5)")
    assert_allclose(result.sa7p5_g, sf.shake(cascadia_sites, usgs_rupture, weights, "SA(7.5)").sa7p5_g)
    with raises_input_error("zhao06 covers"):
        sf.shake(cascadia_sites, usgs_rupture, {"zhao06": 1, "am09": 1}, "SA(7.5)")


@pytest.mark.parametrize("relation", ["zhao06", "parker22", "mf13", "cascadia-2023"])
@pytest.mark.parametrize("imt, stem", [("PGV", "pgv_p84_cms"), ("MMI", "mmi_p84"), ("JMA", "jma_p84")])
def test_percentile_and_exceedance_probability_agree(cascadia_sites, usgs_rupture, relation, imt, stem):
    level = sf.shake(cascadia_sites, usgs_rupture, relation, imt, percentiles=[84])[stem][0]
    probability = (
        sf.shake(cascadia_sites, usgs_rupture, relation, imt, exceed={imt: [level]})
        .iloc[0, -3:]
        .filter(regex="_gt|_ge|^p_")
    )
    assert probability.tolist() == approx([0.16], abs=1e-6)


def test_gal_unit_and_jma_class_columns(cascadia_sites, usgs_rupture):
    with logs_info("PGV was derived"):
        result = sf.shake(cascadia_sites, usgs_rupture, "zhao06", ["PGA", "JMA"], unit="gal", exceed={"JMA": ["6-"]})
    assert_allclose(result.pga_gal, 980.665 * sf.shake(cascadia_sites, usgs_rupture, "zhao06").pga_g)
    assert result.jma_class.tolist() == [("4", "5-", "5+")[int(np.digitize(i, [4.5, 5]))] for i in result.jma]
    with raises_input_error("5-"):
        sf.shake(cascadia_sites, usgs_rupture, imts="JMA", exceed={"JMA": ["5 or so"]})


def test_z2p5_is_read_from_option_or_column_in_any_unit(cascadia_sites, usgs_rupture):
    def compute_sa3(sites, **options):
        return sf.shake(sites, usgs_rupture, "parker22-cascadia", "SA(3.0)", **options).sa3p0_g

    with emits_warning("No basin depth"):
        sa_without_basin = compute_sa3(cascadia_sites, default_basins=False)
    sa_deep_basin = compute_sa3(cascadia_sites, z2p5=6)
    assert (sa_deep_basin > 1.1 * sa_without_basin).all()
    for column in ({"z2pt5": 6}, {"z2p5": 6}, {"z2p5 (m)": 6000}):
        assert_allclose(compute_sa3(cascadia_sites.assign(**column)), sa_deep_basin)
    for invalid_column in ({"z2p5": 6000}, {"z2pt5": 6000}):
        with raises_input_error("km"):
            compute_sa3(cascadia_sites.assign(**invalid_column))


def test_openquake_z1pt0_column_is_in_metres(cascadia_sites):
    rupture = sf.Rupture.plane(-122.3, 47.5, 10, strike=90, dip=45, magnitude=7, kind="crustal", rake=90)
    result = sf.shake(cascadia_sites.assign(z1pt0=600), rupture, "cy14", "SA(3.0)").sa3p0_g
    assert_allclose(result, sf.shake(cascadia_sites, rupture, "cy14", "SA(3.0)", z1p0=0.6).sa3p0_g)
    with raises_input_error("km"):
        sf.shake(cascadia_sites, rupture, "cy14", z1p0=600)


def test_rx_is_positive_on_hanging_wall():
    rupture = sf.Rupture.plane(0, 0, 8, strike=0, dip=45, magnitude=7, kind="crustal", rake=90, length=40, width=20)
    ten_km_in_degrees = 10 / 111.32
    result = sf.distances(
        make_points([ten_km_in_degrees, -2 * ten_km_in_degrees, 0], [0, 0, 30 / 110.57]), rupture, rx=True
    )
    top_edge_offset = -10 * np.cos(np.pi / 4)
    assert_allclose(result.rx_km, [10 - top_edge_offset, -20 - top_edge_offset, -top_edge_offset], atol=0.05)
    assert_allclose(result.ry0_km, [0, 0, 10], atol=0.05)


def test_mmi_raster_matches_site_result(usgs_rupture):
    run_cli("raster --rupture cascadia-usgs-m9.1 --imt MMI --vs30 400 --bounds -124 46 -123 47 --resolution 1 -o a.tif")
    assert read_bands("a.tif")["mmi"][0, 0] == approx(
        sf.shake(make_points(-123.5, 46.5), usgs_rupture, imts="MMI", vs30=400).mmi[0]
    )


def test_large_between_gmm_variance_is_flagged():
    sites = make_points([140.9, 130.4], [38.3, 33.6], vs30=[400, 400])
    with emits_warning("1 site of 2 had relations that disagree"):
        result = sf.shake(sites, sf.Rupture.sample("tohoku-m9.1"), "japan-mix", "JMA")
    assert list(result.flag.str.contains("disagree")) == [False, True]


def test_strongest_flags_gmm_disagreement_of_governing_rupture():
    sites = make_points([140.9, 130.4], [38.3, 33.6], vs30=[400, 400])
    tohoku = sf.Rupture.sample("tohoku-m9.1")
    with emits_warning("1 site of 2 had relations that disagree"):
        single_result = sf.strongest(sites, [tohoku], "japan-mix", "JMA")
    assert list(single_result.flag.str.contains("disagree")) == [False, True]

    ruptures = {"far": tohoku, "near": sf.Rupture.point(130.4, 33.7, 10, magnitude=7, kind="crustal")}
    gmm_by_type = {"interface": "japan-mix", "crustal": "zhao06"}
    assert not sf.strongest(sites, ruptures, gmm_by_type, "JMA").flag.str.contains("disagree").any()
    result_with_members = sf.strongest(sites, ruptures, gmm_by_type, "JMA", members=True)
    assert list(result_with_members.flag.str.contains("disagree")) == [False, True]
