"""Damage from `shake` and the command, compared with direct integration of the ground-motion distribution."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, emits_warning, make_points, make_random_sites, raises_input_error, run_cli
from numpy.testing import assert_allclose
from scipy.stats import norm

import shakefield as sf
from shakefield.calculators import base

HAZUS_COLUMNS = ["p_none", "p_slight", "p_moderate", "p_extensive", "p_complete"]
ZONE_3_MODEL = sf.Fragility("hazus-buildings", zone="3")
SCHOOLS_COMMAND = "sites schools.csv --rupture cascadia-m9 --relation zhao06"


def make_masonry_buildings(count):
    """Return `count` buildings of the class URML pre, whose median of extensive damage is 0.26 g."""
    return make_random_sites(count).assign(type="URM", storeys=2, year_built=1924)


def compute_extensive_poe(result):
    return norm.cdf(np.log(result.sa1p0_g / 1.5 / 0.26) / np.hypot(0.4, result.sa1p0_sd))


def test_damage_imt_is_appended_without_changing_requested_imts(cascadia):
    without_damage = sf.shake(make_masonry_buildings(50), cascadia, "zhao06", "MMI, PGA")
    result = sf.shake(make_masonry_buildings(50), cascadia, "zhao06", "MMI, PGA", damage=ZONE_3_MODEL)
    assert [name for name in result if name in ("mmi", "pga_g", "sa1p0_g")] == ["mmi", "pga_g", "sa1p0_g"]
    assert list(result)[-8:] == ["damage_class", *HAZUS_COLUMNS, "p_serious", "flag"]
    pd.testing.assert_frame_equal(result[without_damage.columns[:-1]], without_damage.iloc[:, :-1])
    assert_allclose(result.p_serious, compute_extensive_poe(result), atol=1e-6)
    assert_allclose(result[HAZUS_COLUMNS].sum(axis=1), 1)

    gal_result = sf.shake(
        make_masonry_buildings(50), cascadia, "zhao06", "PGA", unit="gal", damage=ZONE_3_MODEL, prefix="m9_"
    )
    assert "m9_sa1p0_gal" in gal_result
    assert_allclose(gal_result.m9_p_serious, result.p_serious)


def test_logic_tree_damage_is_weighted_mean_of_branches(cascadia):
    weights = {"gregor02": 0.3, "zhao06": 0.7}
    result = sf.shake(make_masonry_buildings(200), cascadia, weights, damage=ZONE_3_MODEL)
    expected = sum(
        weight * compute_extensive_poe(sf.shake(make_masonry_buildings(200), cascadia, name))
        for name, weight in weights.items()
    )
    assert_allclose(result.p_serious, expected, atol=1e-6)
    # Differs from the result of a single normal distribution.
    assert np.abs(compute_extensive_poe(result) - expected).max() > 0.002


def test_conditioning_shifts_damage_and_reduces_sigma(cascadia):
    sites = make_masonry_buildings(20)
    stations = sites[["geometry", "vs30"]][:10]
    stations = stations.assign(sa1p0_g=2.5 * sf.shake(stations, cascadia, "zhao06", "SA(1.0)").sa1p0_g)
    result = sf.shake(sites, cascadia, "zhao06", "PGA", stations=stations, max_distance=2000, damage=ZONE_3_MODEL)
    assert_allclose(result.p_serious, compute_extensive_poe(result), atol=1e-6)
    prior = sf.shake(sites, cascadia, "zhao06", damage=ZONE_3_MODEL)[:10]
    is_at_risk = prior.p_serious > 0.03  # further down the tail, the smaller sigma outweighs the higher median
    assert is_at_risk.sum() >= 4
    assert (result.p_serious[:10] > prior.p_serious)[is_at_risk].all()
    assert (result.sa1p0_sd[:10] < prior.sa1p0_sd).all()


def test_rows_without_result_are_kept_and_flagged(cascadia, monkeypatch):
    monkeypatch.setattr(base, "BLOCK_SIZE", 2)
    sites = make_points([-123.8] * 5, [46.1] * 5, vs30=[300, None, 300, 300, 300], year_built=1924, storeys=1)
    sites["type"] = ["URM", "URM", "tent", "URM", "W2"]
    sites.loc[3, "geometry"] = None
    with emits_warning("1 building of 5 could not be classed"):
        result = sf.shake(sites, cascadia, "gregor02", damage=ZONE_3_MODEL)
    assert result.damage_class.fillna("").tolist() == ["URML pre", "URML pre", "", "", "W2 pre"]
    assert result.p_serious.notna().tolist() == [True, False, False, False, True]
    assert result.flag.tolist()[1:4] == ["no Vs30", "no damage result: Hazus has no such building type", "no geometry"]
    assert result.pga_g[2] == result.pga_g[0]
    assert list(sf.shake(sites[:0], cascadia, "gregor02", damage=ZONE_3_MODEL)) == list(result)


def test_long_duration_and_foreign_site_raise_warnings():
    sites = make_points([140.9], [38.3], vs30=[300], type="W2", year_built=1990, storeys=1)
    with emits_warning("shakes for a long time"), emits_warning("made for the United States"):
        result = sf.shake(sites, sf.Rupture.sample("tohoku-m9.1"), "zhao06", damage=ZONE_3_MODEL)
    assert "outside the country of the damage curves" in result.flag[0]


def test_conflicting_input_column_is_rejected(cascadia):
    with raises_input_error("p_serious"):
        sf.shake(make_masonry_buildings(2).assign(p_serious=1), cascadia, damage=ZONE_3_MODEL)


@pytest.fixture
def schools():
    return sf.read_sites(shutil.copy(ROOT / "sample_data/oregon_schools.csv", "schools.csv"))


def test_command_matches_library_and_reports_totals_method_and_curves(schools, cascadia):
    options = "--damage hazus-buildings --zone 2B --pre-code-until 1975 --beta 0.5 --fields year=year_built"
    output = run_cli(f"{SCHOOLS_COMMAND} {options} -o out.parquet --plot curves.csv")
    model = sf.Fragility("hazus-buildings", zone="2B", pre_code_until=1975, beta=0.5)
    expected = sf.shake(schools, cascadia, "zhao06", damage=model)
    assert_allclose(sf.read_sites("out.parquet")[HAZUS_COLUMNS], expected[HAZUS_COLUMNS])
    assert f"complete damage: {expected.p_complete.sum():.1f}" in output
    assert "zone 2B" in output
    assert "including 1975" in output
    assert "observed damage" in output

    curves = pd.read_csv("curves.csv")
    pd.testing.assert_frame_equal(curves, model.plot(schools).table)
    assert curves.groupby("curves")["count"].first().to_dict() == expected.damage_class.value_counts().to_dict()
    assert curves.query("curves == 'URML pre' and state == 'extensive'")["median"].item() == pytest.approx(0.26 * 1.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--damage hazus-buildings", "never guessed. Set --zone"),
        ("--zone 3", "--zone sets up a damage model, but none is chosen"),
        ("--plot curves.png", "--plot draws the curves"),
        ("--damage hazus-bridges", "These names were looked for"),
        ("--damage hazus-buildings --zone 3 --plot curves.jpg", "End the name in"),
        ("--damage hazus-buildings --zone 3 --fields type=name", "no such building type: 48"),
    ],
)
def test_command_rejects_invalid_damage_options_without_output(schools, options, cause):
    assert cause in run_cli(f"{SCHOOLS_COMMAND} {options} -o out.csv", code=1)
    assert [path.name for path in Path().iterdir()] == ["schools.csv"]
