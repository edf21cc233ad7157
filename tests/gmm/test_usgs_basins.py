"""The logic tree cascadia-2023-basins. The expected terms were derived independently from USGS's rules."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest
from helpers import make_points
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.gmm.coefficients import load_table
from shakefield.gmm.registry import GMMS

BASIN_TREE = "cascadia-2023-basins"
BASE_TREE = "cascadia-2023"
SAMPLE_NAMES = ["cascadia-usgs-m9.1", "nisqually-m6.8", "seattle-fault-m7.2"]
IMTS = ["PGA", "PGV", "MMI", "JMA", "SA(0.05)", "SA(0.75)", "SA(1.2)", "SA(3.0)", "SA(7.5)"]
BRANCH_NAMES = ["ag20_cascadia", "kuehn20_cascadia", "parker22_cascadia", "am09", "zhao06"]
# Period, Vs30, Z2.5; each GMM's term; the terms of the last four's M9 variants, if different; the tree's term.
INTERFACE_CASES = [
    (0.1, 500, 7, [0, 0, 0, 0, 0], None, 0),
    (0.5, 500, 7, [0, 0, 0, 0, 0], None, 0),
    (0.75, 500, 7, [0.395, 0.123, 0.117, 0.258, 0.222], None, 0.219),
    (1, 500, 2, [0, 0.101, 0.032, 0, 0], None, 0.033),
    (1, 500, 7, [0.822, 0.237, 0.245, 0.444, 0.444], None, 0.437),
    (2, 500, 7, [0.856, 0.352, 0.370, 0.460, 0.460], [0.693] * 4, (0.510 + 0.734) / 2),
    (3, 760, 0.5, [0, 0, 0, 0, 0], None, 0),
    (3, 500, 5, [0.616, 0.417, 0.383, 0.269, 0.269], None, 0.421),
    (3, 500, 7, [0.875, 0.417, 0.430, 0.432, 0.432], [0.693] * 4, (0.539 + 0.739) / 2),
    (3, 260, 7, [0.435, 0.417, 0.335, 0.432, 0.432], [0.693, 0.598, 0.693, 0.693], (0.405 + 0.605) / 2),
]


def compute_basin_terms(imt, sample_name="cascadia-usgs-m9.1", vs30=500, gmm_spec=BASIN_TREE, **depths):
    """Return ln(median with `depths` / median without) for each branch, and for the whole tree under ""."""
    site = make_points([-122.33], [47.61], vs30=[vs30])
    sample_rupture = sf.Rupture.sample(sample_name)
    with_depth = sf.shake(site, sample_rupture, gmm_spec, imt, members=True, default_basins=False, **depths)
    without_depth = sf.shake(site, sample_rupture, gmm_spec, imt, members=True, default_basins=False)
    ln_ratios = {}
    for name in without_depth.filter(regex="_(g|cms)$"):
        branch_name = "_".join(name.split("_")[1:-1])
        ln_ratios[branch_name] = log(with_depth[name][0] / without_depth[name][0])
    return ln_ratios


@pytest.mark.parametrize(("period", "vs30", "z2p5", "plain", "m9", "whole"), INTERFACE_CASES)
def test_interface_terms_match_usgs_rules(period, vs30, z2p5, plain, m9, whole):
    actual = compute_basin_terms(f"SA({period})", vs30=vs30, z2p5=z2p5)
    assert [actual[name] for name in BRANCH_NAMES] == approx(plain, abs=0.001)
    assert [actual[f"{name}_m9"] for name in BRANCH_NAMES[1:]] == approx(m9 or plain[1:], abs=0.001)
    assert actual[""] == approx(whole, abs=0.001)


@pytest.mark.parametrize(("period", "stored"), [(0.5, 0), (1, 0.15540), (3, 0.15124), (5, 0.16038)])
def test_cb14_deep_term_matches_usgs_results(period, stored):
    assert compute_basin_terms(f"SA({period})", z2p5=4)["am09"] == approx(stored, abs=1e-5)
    assert compute_basin_terms(f"SA({period})", "nisqually-m6.8", z2p5=4)["zhao06"] == approx(stored, abs=1e-5)


def test_terms_are_interpolated_between_usgs_periods():
    assert compute_basin_terms("SA(0.6)", z2p5=7)["ag20_cascadia"] == approx(
        0.395 * log(0.6 / 0.5) / log(1.5), abs=0.001
    )
    assert compute_basin_terms("SA(2.5)", z2p5=7)["kuehn20_cascadia"] == approx(
        0.352 + 0.065 * log(1.25) / log(1.5), abs=0.001
    )
    actual = compute_basin_terms("SA(1.5)", z2p5=7)
    assert [actual["am09"], actual["am09_m9"]] == approx([(0.444 + 0.460) / 2, (0.444 + 0.693) / 2], abs=0.001)


def test_m9_variants_apply_only_above_6_km():
    at_limit = compute_basin_terms("SA(3.0)", z2p5=6)
    assert at_limit["zhao06_m9"] == at_limit["zhao06"]
    assert compute_basin_terms("SA(3.0)", z2p5=6.01)["zhao06_m9"] == approx(log(2))


@pytest.mark.parametrize(("imt", "row"), [("PGA", 0), ("PGV", -1), ("SA(0.3)", 0.3), ("SA(0.75)", 0.75)])
def test_slab_uses_unscaled_kuehn20_seattle_term(imt, row):
    actual = compute_basin_terms(imt, "nisqually-m6.8", z2p5=7)
    assert actual["kuehn20_cascadia"] == approx(load_table("kuehn20")[row]["theta11_seattle"])
    assert not any(name.endswith("m9") for name in actual)


@pytest.mark.parametrize("imt", ["PGA", "PGV"])
def test_pga_and_pgv_have_no_basin_term(imt):
    assert set(compute_basin_terms(imt, z2p5=7).values()) == {0}
    assert set(compute_basin_terms(imt, "nisqually-m6.8", z2p5=5).values()) == {0}
    assert set(compute_basin_terms(imt, "seattle-fault-m7.2", z1p0=0.8, z2p5=7).values()) == {0}


@pytest.mark.parametrize(
    ("period", "z1p0", "share"), [(0.5, 0.8, 0), (0.75, 0.8, 0.585), (3, 0.8, 1), (3, 0.4, 0.5), (3, 0.1, 0)]
)
def test_crustal_terms_are_tapered(period, z1p0, share):
    published_terms = compute_basin_terms(f"SA({period})", "seattle-fault-m7.2", gmm_spec=BASE_TREE, z1p0=z1p0)
    actual = compute_basin_terms(f"SA({period})", "seattle-fault-m7.2", z1p0=z1p0)
    for name in ("ask14", "bssa14", "cy14"):
        assert actual[name] == approx(share * published_terms[name], abs=1e-9)


def test_cb14_term_blends_default_and_provided_depth():
    def compute_term(period, z2p5, gmm_spec=BASIN_TREE):
        return compute_basin_terms(f"SA({period})", "seattle-fault-m7.2", vs30=760, gmm_spec=gmm_spec, z2p5=z2p5)[
            "cb14"
        ]

    assert compute_term(3, 0.2) == 0
    assert compute_term(3, 2) == approx(compute_term(3, 2, BASE_TREE) / 2)
    assert compute_term(3, 7) == approx(compute_term(3, 7, BASE_TREE))
    default_term = load_table("cb14")[0.75]["c14"] * (exp(7.089 - 1.144 * log(760)) - 1)
    assert compute_term(0.75, 7) == approx(0.585 * (default_term + compute_term(0.75, 7, BASE_TREE)) - default_term)


@pytest.fixture
def sites():
    rng = np.random.default_rng(1)
    vs30 = np.append(rng.uniform(120, 1600, 59), np.nan)
    return make_points(rng.uniform(-125, -117, 60), rng.uniform(42, 50, 60), vs30=vs30)


@pytest.mark.parametrize("rupture", SAMPLE_NAMES)
@pytest.mark.parametrize("depths", [{}, {"z1p0": [np.nan] * 59 + [0.5], "z2p5": [np.nan] * 59 + [7]}])
def test_basin_tree_equals_base_tree_without_depths(sites, rupture, depths):
    def run_shake(gmm_spec):
        with capture_messages() as messages:
            sample_rupture = sf.Rupture.sample(rupture)
            result = sf.shake(
                sites.assign(**depths), sample_rupture, gmm_spec, IMTS, members=True, default_basins=False
            )
        return result, [str(message).replace(BASIN_TREE, BASE_TREE) for message in messages]

    expected, expected_messages = run_shake(BASE_TREE)
    actual, actual_messages = run_shake(BASIN_TREE)
    numeric_columns = expected.select_dtypes("number").columns
    assert_allclose(actual[numeric_columns].to_numpy(), expected[numeric_columns].to_numpy(), rtol=1e-12)
    assert_array_equal(actual.flag, expected.flag)
    assert expected.flag.str.contains("outside the data range of").any()
    assert actual_messages == expected_messages


def test_gmm_is_evaluated_once_for_both_variants(sites, monkeypatch):
    calls = []
    am09 = GMMS["am09"]

    def record_call(inputs, imts):
        calls.append(imts)
        return am09.compute_motions(inputs, imts)

    monkeypatch.setitem(GMMS, "am09", replace(am09, compute_motions=record_call))
    sf.shake(sites, sf.Rupture.sample("cascadia-usgs-m9.1"), BASIN_TREE, "SA(3.0)", z2p5=7)
    assert len(calls) == 1


def test_explicitly_requested_gmm_keeps_published_term():
    actual = compute_basin_terms("SA(3.0)", gmm_spec={BASIN_TREE: 1, "zhao06": 1}, z2p5=7)
    assert [actual["zhao06"], actual["zhao06_basin"], actual["zhao06_m9"]] == approx([0, 0.432, 0.693], abs=0.001)
    assert actual[""] == approx((0.539 + 0.739) / 4, abs=0.001)


def test_predict_applies_basin_terms():
    inputs = {"kind": "interface", "magnitude": 8, "depth": 20, "ztor": 5, "rrup": 90, "vs30": 500}
    median_without_depth, median_deep_basin = sf.predict(BASIN_TREE, "SA(3.0)", z2p5=[np.nan, 7], **inputs).median
    assert log(median_deep_basin / median_without_depth) == approx((0.539 + 0.739) / 2, abs=0.001)


def test_plots_show_each_gmm_once():
    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")
    gmm_names = [name.replace("_", "-") for name in BRANCH_NAMES]
    assert list(sf.curves(rupture, BASIN_TREE, vs30=500).table.relation.unique()) == [*gmm_names, BASIN_TREE]

    spectra = sf.spectra(make_points([-122.33], [47.61], vs30=[500], z2p5=[7]), rupture, BASIN_TREE).table
    at_2_s = np.log(spectra[spectra.period_s == 2].set_index("relation").median_g)
    assert list(at_2_s.index) == [*gmm_names, "weighted"]
    assert at_2_s["weighted"] == approx(np.average(at_2_s[gmm_names], weights=[2, 2, 2, 1, 1]))


@pytest.mark.parametrize("sample", ["cascadia-usgs-m9.3", "seattle-fault-m7.2"])
def test_result_is_independent_of_basin_site_fraction(sample):
    depths = np.where(np.arange(40) % 5, np.nan, np.linspace(0.2, 8, 40))
    sites = make_points(np.linspace(-123, -122, 40), [47.6] * 40, vs30=[300] * 40, z2p5=depths, z1p0=depths / 8)
    rupture, imts = sf.Rupture.sample(sample), ["SA(0.6)", "SA(3.0)"]
    full_result = sf.shake(sites, rupture, "cascadia-2023-basins", imts)
    basin_result = sf.shake(sites[::5], rupture, "cascadia-2023-basins", imts)
    non_basin_result = sf.shake(sites[1::5].drop(columns=["z1p0", "z2p5"]), rupture, "cascadia-2023-basins", imts)
    for subset_result in (basin_result, non_basin_result):
        for name in ("sa0p6_g", "sa3p0_g"):
            assert list(full_result.loc[subset_result.index, name]) == pytest.approx(list(subset_result[name]))
