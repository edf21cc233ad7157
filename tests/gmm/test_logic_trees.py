"""The built-in logic trees are valid over their whole range of magnitude, depth and period."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import make_points, raises_input_error
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield.diagnostics import capture_messages, filter_warnings
from shakefield.distribution import MixtureComponent, MixtureDistribution
from shakefield.gmm.base import GmmInputs
from shakefield.gmm.branch_adjustments import MAX_MAGNITUDES
from shakefield.gmm.builtin_trees import BUILTIN_LOGIC_TREES
from shakefield.gmm.conversions import evaluate_gmm
from shakefield.gmm.logic_tree import SelectionContext, build_logic_tree
from shakefield.gmm.registry import GMMS
from shakefield.imt import parse_imt

LOGIC_TREES = [(name, kind) for name, logic_tree in BUILTIN_LOGIC_TREES.items() for kind in logic_tree.weights]
DEPTH_RANGES_KM = {"crustal": (2, 20), "interface": (15, 45), "slab": (35, 150)}
SITE_COUNT = 25
NEWPORT = make_points(-124.05, 44.64, vs30=[400])
TOKYO = make_points(139.69, 35.69, vs30=[300])


def sample_inputs(tectonic_type, min_rjb=1):
    rng = np.random.default_rng(26)
    depth = rng.uniform(*DEPTH_RANGES_KM[tectonic_type], SITE_COUNT)
    rjb, vs30 = np.exp(rng.uniform(np.log([min_rjb, 180]), np.log([500, 1200]), (SITE_COUNT, 2))).T
    return {
        "kind": tectonic_type,
        "depth": depth,
        "ztor": depth,
        "rjb": rjb,
        "rrup": np.hypot(rjb, depth),
        "rx": -rjb,
        "vs30": vs30,
        "xvf": rng.uniform(-50, 100, SITE_COUNT),
        "z1p0": rng.uniform(0, 1, SITE_COUNT),
        "z2p5": rng.uniform(0.2, 8, SITE_COUNT),
        "width": 5.0,
        "dip": 45.0,
        "rake": 90.0,
    }


@pytest.mark.parametrize("name, kind", LOGIC_TREES)
def test_upper_percentiles_do_not_rise_as_magnitude_falls(name, kind):
    """Within 25 km, and at 5 s above M8, the published GMMs oversaturate by a few percent."""
    imts = [parse_imt(imt) for imt in ("PGA", "PGV", "JMA", "SA(0.2)", "SA(1.0)", "SA(3.0)", "SA(10.0)")]
    parameters = sample_inputs(kind, min_rjb=25)
    percentiles = []
    for magnitude in np.arange(3, MAX_MAGNITUDES[kind] + 0.01, 0.25):
        logic_tree = build_logic_tree(name, SelectionContext(kind, magnitude=magnitude))
        inputs = GmmInputs(magnitude=magnitude, **parameters)
        motions = {
            branch.gmm.name: evaluate_gmm(branch.gmm, inputs, list(filter(branch.gmm.supports_imt, imts)))
            for branch in logic_tree.branches
        }
        distributions = [
            MixtureDistribution(
                imt,
                [
                    MixtureComponent(b.weight, *motions[b.gmm.name][imt][:2])
                    for b in logic_tree.get_branches_for_imt(imt)
                ],
            )
            for imt in imts
        ]
        percentiles.append(
            [[distribution.compute_percentile(percent) for percent in (84, 97.5)] for distribution in distributions]
        )
    assert (np.diff(percentiles, axis=0) >= 0).all()


@pytest.mark.parametrize("name, kind", LOGIC_TREES)
def test_spectra_are_continuous_from_pga_to_10_s(name, kind):
    """A step can occur only at a tabulated period, or where a taper ends."""
    magnitude = np.random.default_rng(1).uniform(3, MAX_MAGNITUDES[kind], SITE_COUNT)
    parameters = {"magnitude": magnitude, **sample_inputs(kind)}
    periods = {7.5, 0.75} | {
        period for gmm_name in BUILTIN_LOGIC_TREES[name].weights[kind] for period in GMMS[gmm_name].periods
    }

    def predict_ln_median_and_sigma(imt):
        prediction = sf.predict(name, imt, **parameters)
        return np.log(prediction.median), prediction.sigma

    for period in sorted(periods):
        below, above = (f"SA({np.clip(period * factor, 0.01, 10):.10f})" for factor in (1 - 1e-6, 1 + 1e-6))
        assert_allclose(predict_ln_median_and_sigma(below), predict_ln_median_and_sigma(above), atol=2e-3)
    assert_allclose(predict_ln_median_and_sigma("SA(0.01)"), predict_ln_median_and_sigma("PGA"), atol=0.06)


@pytest.mark.parametrize("name, kind", LOGIC_TREES)
def test_medians_are_continuous_in_magnitude(name, kind):
    magnitude = np.arange(3, MAX_MAGNITUDES[kind], 0.002)[:, None]
    median = sf.predict(name, "PGA", magnitude=magnitude, **sample_inputs(kind)).median
    assert np.abs(np.diff(np.log(median), axis=0)).max() < 0.02


def test_small_cascadia_interface_earthquake_omits_am09():
    rupture = sf.Rupture.point(-124.3, 44.6, 20, magnitude=4.9, kind="interface")
    result = sf.shake(NEWPORT, rupture, imts="PGA", percentiles=[95], members=True)
    assert result.pga_p95_g[0] == approx(0.085, rel=0.1)
    assert "pga_am09_g" not in result


@pytest.mark.parametrize("imt", ["PGA", "SA(0.05)", "SA(1.0)", "SA(4.0)", "SA(5.0)"])
@pytest.mark.parametrize("kind, magnitude", [("interface", 8), ("interface", 9.3), ("slab", 5), ("slab", 8.5)])
def test_cascadia_keeps_usgs_weights(kind, magnitude, imt):
    parameters = {"magnitude": magnitude, **sample_inputs(kind)}
    weights = BUILTIN_LOGIC_TREES["cascadia-2023"].weights[kind]
    expected = sum(weight * np.log(sf.predict(name, imt, **parameters).median) for name, weight in weights.items())
    assert_allclose(sf.predict("cascadia-2023", imt, **parameters).median, np.exp(expected))


def test_array_of_magnitudes_equals_scalars_and_reports_no_unweighted_branch():
    parameters = {"kind": "interface", "depth": 20, "ztor": 15, "rrup": 60, "vs30": 400}
    magnitudes = [5.5, 7.5, 7.8, 8.2]
    with capture_messages() as messages:
        medians = sf.predict("cascadia-2023", "PGA", magnitude=magnitudes, **parameters).median
    assert not messages
    assert_allclose(medians, [sf.predict("cascadia-2023", "PGA", magnitude=m, **parameters).median for m in magnitudes])


@pytest.mark.parametrize(
    "kind, magnitude, depth, expected_range",
    [
        ("slab", 9, 60, "slab earthquakes up to M8.5"),
        ("interface", 9.8, 20, "interface earthquakes up to M9.5"),
        ("crustal", 9, 10, "crustal earthquakes up to M8.5"),
        ("slab", 7.9, 664, "from 0 to 200 km"),
    ],
)
@pytest.mark.parametrize("epicentre", [(140.5, 27.8), (-123, 47), (-71, -33)])
def test_earthquake_outside_range_is_rejected(kind, magnitude, depth, expected_range, epicentre):
    rupture = sf.Rupture.point(*epicentre, depth, magnitude=magnitude, kind=kind)
    site = make_points(*epicentre, vs30=[400])
    with raises_input_error(expected_range):
        sf.shake(site, rupture)
    with raises_input_error(expected_range):
        sf.spectra(site, rupture)
    with raises_input_error(expected_range):
        sf.predict("recommended", "PGA", **{**sample_inputs(kind), "magnitude": magnitude, "depth": depth})


@pytest.mark.parametrize("kind, expected_range", [("interface", "from 0 to 100 km"), ("crustal", "from 0 to 80 km")])
def test_predict_rejects_depth_outside_range(kind, expected_range):
    with raises_input_error(expected_range):
        sf.predict("recommended", "PGA", **{**sample_inputs(kind), "magnitude": 7, "depth": 150})


def test_requested_gmm_is_extrapolated_with_a_warning():
    rupture = sf.Rupture.point(140.5, 35, 664, magnitude=6, kind="slab")
    with pytest.warns(sf.ShakefieldWarning, match="depth of 664 km is outside the range"):
        assert np.isfinite(sf.shake(TOKYO, rupture, "mf13", "JMA").jma[0])


@pytest.mark.parametrize("relation", ["japan-mix", {"mf13": 1, "zhao06": 1}])
@pytest.mark.parametrize("imt, ln_ratio", [("PGA", 0.176), ("SA(0.2)", 0.187), ("SA(3.0)", 0.221), ("PGV", 0.216)])
def test_vector_peak_is_converted_to_rotd50(relation, imt, ln_ratio):
    parameters = {"magnitude": 7, **sample_inputs("crustal")}
    mf13, zhao06 = (sf.predict(name, imt, **parameters).median for name in ("mf13", "zhao06"))
    assert_allclose(sf.predict(relation, imt, **parameters).median, np.sqrt(mf13 * np.exp(-ln_ratio) * zhao06))


@pytest.mark.parametrize("imt", ["JMA", "MMI"])
def test_component_conversion_leaves_intensities_unchanged(imt):
    parameters = {"magnitude": 7, **sample_inputs("crustal")}
    names = ["mf13", "sm99", "zhao06"]
    expected = np.mean([sf.predict(name, imt, **parameters).median for name in names], axis=0)
    assert_allclose(sf.predict(names, imt, **parameters).median, expected)


@pytest.mark.parametrize(
    "sample, lon, lat, is_backarc",
    [
        ("tohoku-m9.1", 140.10, 39.72, True),  # Akita
        ("tohoku-m9.1", 140.87, 38.27, False),  # Sendai
        ("tohoku-m9.1", 139.69, 35.69, False),  # Tokyo
        ("nankai-m9", 130.40, 33.59, True),  # Fukuoka
        ("nankai-m9", 135.50, 34.69, False),  # Osaka
        ("cascadia-usgs-m9.1", -120.5, 46.6, False),  # Yakima
    ],
)
def test_backarc_is_derived_from_volcanic_front(sample, lon, lat, is_backarc):
    def compute_pga(**options):
        return sf.shake(
            make_points(lon, lat, vs30=[400]), sf.Rupture.sample(sample), "bchydro16", "PGA", **options
        ).pga_g[0]

    assert compute_pga() == compute_pga(backarc=is_backarc) != compute_pga(backarc=not is_backarc)


def test_blank_backarc_cell_is_derived_from_volcanic_front():
    akita = make_points([140.10] * 3, [39.72] * 3, vs30=[300] * 3, backarc=["yes", None, "no"])
    pga = sf.shake(akita, sf.Rupture.sample("tohoku-m9.1"), "bchydro16", "PGA").pga_g
    assert pga.tolist() == approx([0.089, 0.089, 0.135], abs=0.001)


@pytest.mark.slow
def test_documented_overprediction_beyond_300_km(shared):
    results = []
    for path in (shared / "real/more-recordings").glob("*_jma.csv"):
        rupture = sf.Rupture.read(path.with_name(path.name.replace("jma.csv", "rupture.geojson")))
        stations = sf.read_sites(path).rename(columns={"JMA": "recorded"})
        results.append(sf.shake(stations, rupture, imts="JMA", vs30=350, exceed={"JMA": ["5-"]}).query("rrup_km > 300"))
    distant_stations = pd.concat(results)
    assert (
        len(distant_stations),
        round(distant_stations.jma_gt_4p5.sum()),
        (distant_stations.recorded >= 4.5).sum(),
    ) == (10_349, 28, 0)


def test_vertical_fault_raises_no_range_warning():
    site = make_points(-122.3, 47.6, vs30=[400])
    for strike in range(5, 360, 40):
        rupture = sf.Rupture.plane(-122.4, 47.5, 9, strike=strike, dip=90, magnitude=6.5, kind="crustal", rake=0)
        rupture.write(f"{strike}.geojson")
        with capture_messages() as messages:
            sf.shake(site, sf.Rupture.read(f"{strike}.geojson"), imts="PGA")
        assert not filter_warnings(messages)
        assert not [message for message in messages if "outside the range" in str(message)]


@pytest.mark.parametrize("name", GMMS)
def test_rounding_error_at_a_range_limit_raises_no_warning(name):
    gmm = GMMS[name]
    for kind, data_range in gmm.data_ranges.items():
        limits = {
            "magnitude": data_range.magnitude,
            gmm.distance_metric: data_range.distance,
            **data_range.other_limits,
        }
        limits.pop("mean_depth", None)  # `predict` takes it from `depth`
        parameters = {"depth": 30 - 20 * (kind == "crustal"), "ztor": 5, "dip": 90, "width": 10, "rake": 0, "vs30": 400}
        parameters |= {"rrup": 50, "rjb": 50, "rhyp": 50, "rx": -50, "xvf": 0}
        parameters |= {key: np.array([low - 1e-12, high + 1e-12]) for key, (low, high) in limits.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert np.isfinite(sf.predict(name, "PGA", kind=kind, **parameters).median).all()
