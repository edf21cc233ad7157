"""The distribution of the number of damaged structures over realisations."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, emits_warning, make_points, make_random_sites, raises_input_error, run_cli
from numpy.testing import assert_array_equal
from scipy.stats import norm

import shakefield as sf
from shakefield.api.fragility import resolve_damage_model
from shakefield.api.rupture import unwrap_rupture
from shakefield.calculators.options import GroundMotionOptions
from shakefield.calculators.simulation import damage_counts
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.damage.classifier import AssetClassifier
from shakefield.geopandas_io.sites import build_located_table
from shakefield.site_conditions.options import SiteConditionOptions
from shakefield.workflows.ground_motion import build_ground_motion_calculator

ZONE_3_MODEL = sf.Fragility("hazus-buildings", zone="3")
# The probability steps from 0 to 1 at a PGA of 0.2 g.
STEP_CURVE_XML = """\
<nrml><fragilityModel><limitStates>broken</limitStates><fragilityFunction id="glass" format="discrete">
<imls imt="PGA" noDamageLimit="0.2">0.2 0.3</imls><poes ls="broken">1 1</poes></fragilityFunction>
</fragilityModel></nrml>"""


def read_sample_sites(name):
    return sf.read_sites(ROOT / "sample_data" / f"{name}.csv")


def make_random_buildings(count):
    rng = np.random.default_rng(1)
    columns = {"type": rng.choice(["URM", "W2", "C2"], count), "year_built": rng.integers(1900, 2020, count)}
    return make_random_sites(count).assign(**columns, beds=rng.lognormal(3, 1.5, count))


def compute_streamed_totals(sites, rupture, weights=None, **extra_options):
    table = build_located_table(sites)
    classifier = AssetClassifier(resolve_damage_model(ZONE_3_MODEL), table.columns)
    calculator = build_ground_motion_calculator(
        unwrap_rupture(rupture),
        table.columns,
        GroundMotionOptions("zhao06", "SA(1.0)"),
        SiteConditionOptions(),
        classifier,
    )
    return damage_counts.sample_damage_totals(
        calculator, table, [np.ones(len(sites)) if weights is None else weights], **extra_options
    )[0]


@pytest.mark.parametrize(
    ("name", "scenario", "damage", "relation"),
    [
        ("oregon_schools", "cascadia-usgs-m9.1", ZONE_3_MODEL, "recommended"),
        ("oregon_schools", "cascadia-usgs-m9.1", "hazus-liquefaction", "zhao06"),
        ("oregon_bridges", "cascadia-usgs-m9.1", "hazus-bridges", "recommended"),
        ("tokyo_shelters", "tokyo-m7.3", "japan-buildings", "recommended"),
        ("tokyo_shelters", "tokyo-m7.3", "japan-buildings", "sm99"),
    ],
)
def test_mean_count_converges_to_sum_of_probabilities(name, scenario, damage, relation):
    sites, rupture = read_sample_sites(name).assign(susceptibility="high"), sf.Rupture.sample(scenario)
    probabilities = sf.shake(sites, rupture, relation, "PGA", damage=damage).filter(regex="^p_(?!none|serious)")
    fields = sf.simulate(sites, rupture, relation, "PGA", damage=damage, count=8000)
    for state_index, state in enumerate(probabilities):
        counts = fields.damaged(state)
        expected = probabilities.iloc[:, state_index:].sum().sum()
        assert counts.mean() == pytest.approx(expected, abs=3.5 * counts.std() / np.sqrt(8000)), state


def test_conditioned_mean_count_converges_to_sum_of_probabilities(cascadia):
    sites = make_random_buildings(60)
    options = {
        "stations": sites[["geometry", "vs30"]][:30].assign(sa1p0_g=0.4),
        "max_distance": 2000,
        "damage": ZONE_3_MODEL,
    }
    counts = sf.simulate(sites, cascadia, "zhao06", "SA(1.0)", count=4000, **options).damaged()
    expected = sf.shake(sites, cascadia, "zhao06", **options).p_serious.sum()
    assert counts.mean() == pytest.approx(expected, abs=3.5 * counts.std() / np.sqrt(4000))


def test_step_curve_damage_count_equals_exceedance_count(cascadia):
    Path("step.xml").write_text(STEP_CURVE_XML)
    sites = make_random_buildings(1100).assign(taxonomy="glass")
    fields = sf.simulate(sites, cascadia, "zhao06", "PGA", count=40, damage="step.xml")
    assert_array_equal(fields.damaged("broken"), fields.exceeding("PGA", 0.2))
    assert fields.damaged("broken", "beds") == pytest.approx(fields.exceeding("PGA", 0.2, "beds"))


def test_colocated_buildings_have_independent_capacities(cascadia):
    """For identical buildings at one location, the damaged count is binomial given the ground motion."""
    sites = make_points([-123.8] * 400, [46.1] * 400, vs30=[300] * 400, type="URML", year_built=1924)
    fields = sf.simulate(sites, cascadia, "zhao06", "SA(1.0)", count=1000, damage=ZONE_3_MODEL)
    probabilities = norm.cdf(np.log(fields.values("SA(1.0)") / 1.5 / 0.26) / 0.4)
    z_scores = (fields.damaged("extensive") - probabilities.sum(axis=1)) / np.sqrt(
        (probabilities * (1 - probabilities)).sum(axis=1)
    )
    assert (z_scores.mean(), z_scores.std()) == pytest.approx((0, 1), abs=0.1)


def test_damage_counts_are_nested_by_state_and_determined_by_seed(cascadia):
    first, same_seed, other_seed = (
        sf.simulate(make_random_buildings(30), cascadia, count=50, seed=seed, damage=ZONE_3_MODEL) for seed in (1, 1, 2)
    )
    assert (first.damaged("slight") >= first.damaged("Extensive")).all()
    assert_array_equal(first.damaged("extensive"), same_seed.damaged())
    assert (first.damaged("slight") != other_seed.damaged("slight")).any()


def test_uncountable_rows_warn_and_invalid_queries_are_rejected(cascadia):
    sites = make_random_buildings(4).assign(type=["URM", "tent", "W2", "W2"])
    with emits_warning("1 building of 4 could not be classed"):
        fields = sf.simulate(sites.assign(beds=[1, None, None, 4]), cascadia, count=10, damage=ZONE_3_MODEL)
    with emits_warning("1 site had no level or weight"):
        fields.damaged(weight="beds")
    with raises_input_error("no state called 'ruined'.*slight, moderate"):
        fields.damaged("ruined")
    with raises_input_error("without a damage model"):
        sf.simulate(sites, cascadia, count=10).damaged()
    with raises_input_error("no such building type: 4"):
        sf.simulate(sites.assign(type="tent"), cascadia, count=10, damage=ZONE_3_MODEL).damaged()


def test_streamed_totals_equal_stored_simulation(cascadia):
    sites = make_random_buildings(1100)
    sites.loc[3, "type"], sites.loc[5, "geometry"], sites.loc[7, "beds"] = "tent", None, np.nan
    fields = sf.simulate(sites, cascadia, "zhao06", "SA(1.0)", count=60, seed=4, damage=ZONE_3_MODEL)
    assert_array_equal(
        compute_streamed_totals(sites, cascadia, realisation_count=60, seed=4)[:, 2], fields.damaged("extensive")
    )
    weighted = compute_streamed_totals(sites, cascadia, sites.beds.to_numpy(), realisation_count=60, seed=4)
    assert weighted[:, 0] == pytest.approx(fields.damaged("slight", "beds"))
    assert not compute_streamed_totals(sites.assign(type="tent"), cascadia, realisation_count=5).any()


@pytest.mark.parametrize("weight", [None, "beds"])
def test_importance_sample_approximates_full_totals(cascadia, monkeypatch, weight):
    sites = make_random_buildings(5000)
    weights = sites[weight].to_numpy() if weight else None
    full_totals = compute_streamed_totals(sites, cascadia, weights, realisation_count=500)
    monkeypatch.setattr(damage_counts, "MAX_SIMULATED_SITES", 1000)
    monkeypatch.setattr(damage_counts, "_SITE_BATCH_SIZE", 1500)
    sampled_totals = compute_streamed_totals(sites, cascadia, weights, realisation_count=500)
    assert sampled_totals.mean(axis=0) == pytest.approx(full_totals.mean(axis=0), rel=0.04)
    assert np.percentile(sampled_totals, 95, axis=0) == pytest.approx(np.percentile(full_totals, 95, axis=0), rel=0.1)


def test_counting_can_be_cancelled(cascadia):
    cancellation_checks = []
    with (
        pytest.raises(Cancelled),
        enable_cancellation(lambda: cancellation_checks.append(1) or len(cancellation_checks) > 30),
    ):
        compute_streamed_totals(make_random_buildings(3000), cascadia)


def test_simulate_command_reports_counts_method_and_limitations(cascadia):
    sites = read_sample_sites("oregon_schools")
    sites.loc[0, "type"] = "tent"
    sf.write_sites(sites, "in.csv")
    command_line = "simulate in.csv --rupture cascadia-m9 --count 200 --damage hazus-buildings --zone 3 --weight pupils"
    output = run_cli(f"{command_line} --exceed SA(1.0)=0.3 --imt PGA -o report.html")
    counts = np.sort(
        sf.simulate(sites, cascadia, imts="PGA", count=200, damage=ZONE_3_MODEL).damaged("extensive", "pupils")
    )
    expected = (sf.shake(sites, cascadia, damage=ZONE_3_MODEL).p_serious * sites.pupils).sum()
    sentence = (
        f"With extensive damage or worse: {expected:,.0f} of {sites.pupils[1:].sum():,} pupils expected, "
        f"and a likely range of {counts[9]:,.0f} to {counts[189]:,.0f}."
    )
    for text in (output, Path("report.html").read_text("utf-8")):
        for substring in (sentence, "Above SA(1.0) 0.3 g", "1 building of 48 had no", "zone 3", "observed damage"):
            assert substring in text
