"""Spectra, attenuation curves, residuals and random effects."""

import base64
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CITIES_PATH, make_points, make_random_sites, raises_input_error, run_cli, write_text_file
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import linregress, norm
from statsmodels.regression.mixed_linear_model import MixedLM

import shakefield as sf


def test_spectra_match_shake_at_each_period(cascadia, cities):
    weights = {"zhao06": 2, "gregor02": 1}
    table = sf.spectra(cities, cascadia, weights, select=["Seattle", "Bend"]).table
    assert table.site.unique().tolist() == ["Seattle", "Bend"]
    for name, relation in (("weighted", weights), ("gregor02", "gregor02")):
        row = table.query(f"site == 'Seattle' and period_s == 1 and relation == '{name}'").iloc[0]
        expected = sf.shake(cities, cascadia, relation).iloc[5]
        assert row.median_g == approx(expected.sa1p0_g)
        assert row.plus_sigma_g == approx(expected.sa1p0_g * np.exp(expected.sa1p0_sd))
    for select, message in ((None, "1 to 12 sites"), (["Paris"], "No site is called")):
        with raises_input_error(message):
            sf.spectra(cities, cascadia, "zhao06", select=select)


def test_curves_are_solid_only_within_data_range():
    slab = sf.Rupture.sample("nisqually-m6.8")
    report = sf.curves(slab, ["zhao06"], "PGA", 400)
    expected = sf.predict(
        "zhao06", "PGA", kind="slab", magnitude=6.8, depth=52, rrup=report.table.distance_km, vs30=400
    )
    assert_allclose(report.table.median_g, expected.median)
    solid_distances = [line.get_xdata() for line in report.figure().axes[0].lines if line.get_linestyle() == "-"]
    assert (solid_distances[0].min(), solid_distances[0].max()) == (40, 300)
    in_range_rows = sf.curves(sf.Rupture.sample("cascadia-m9"), vs30="rock").table.query("in_data_range")
    assert set(in_range_rows.relation) == {"gregor02"}


def test_outputs_escape_user_text_and_html_is_self_contained(cascadia):
    names = ["<script>alert(1)</script>", r"$\frac{a$ & co", "=1+1"]
    report = sf.spectra(make_points([-123] * 3, [45] * 3, name=names, vs30=[400, 400, None]), cascadia, "zhao06")
    report.save("r.html", "r.png", "r.svg", "r.csv")
    html = Path("r.html").read_text()
    svg = base64.b64decode(re.search('base64,([^"]+)', html)[1]).decode()
    assert "<script" not in html + svg
    assert "&lt;script&gt;" in html
    assert r"$\frac{a$ &amp; co" in svg
    assert "http" not in html
    assert "Magnitude 9 is outside the range" in html
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert "'=1+1" in Path("r.csv").read_text()
    with raises_input_error("End the name in"):
        report.save("ok.csv", "r.pdf")
    assert not Path("ok.csv").exists()


@pytest.mark.parametrize(
    ("header", "units", "factor"), [("PGA (gal)", None, 980.665), ("pga", "%g", 100), ("PGA_g", "g", 1)]
)
def test_residual_statistics_match_scipy(cascadia, header, units, factor):
    stations = make_random_sites(80)
    predicted = sf.shake(stations, cascadia, "gregor02", "PGA")
    true_residuals = 0.3 - 0.2 * np.log10(predicted.rrup_km) + np.random.default_rng(0).normal(0, 0.3, 80)
    stations[header] = predicted.pga_g * np.exp(true_residuals) * factor
    report = sf.residuals(stations, cascadia, ["ab03-cascadia", "gregor02"], units=units, max_distance=250)
    is_near, top_row = predicted.rrup_km <= 250, report.table.iloc[0]
    assert_allclose(report.stations.pga_gregor02_res, true_residuals.where(is_near))
    assert (top_row.relation, top_row["rank"], top_row["count"]) == ("gregor02", 1, is_near.sum())
    trend = linregress(np.log10(predicted.rrup_km[is_near]), true_residuals[is_near]).slope
    likelihood = norm.logpdf(true_residuals, scale=predicted.pga_sd)[is_near].mean()
    expected = [true_residuals[is_near].mean(), true_residuals[is_near].std(), trend, likelihood]
    assert top_row[["bias", "scatter", "trend", "log_likelihood"]].tolist() == approx(expected)


def test_ambiguous_observations_are_rejected(cascadia):
    for columns, options, message in (
        ({"pga": [0.1]}, {}, "does not say its unit"),
        ({"pga": [300]}, {"units": "g"}, "which no earthquake does"),
        ({"pga_gal": [300]}, {"units": "g"}, "is in gal"),
        ({"peak": [0.1]}, {"units": "g"}, "`observed`"),
        ({"pga_g": [-999]}, {}, "No station has a usable recording"),
    ):
        with raises_input_error(message):
            sf.residuals(make_points(-123, 45, **columns), cascadia, vs30=400, **options)
    report = sf.residuals(
        make_points(-123, 45, peak=[0.1]), cascadia, vs30=400, observed={"SA(1.0)": "peak"}, units="g"
    )
    assert report.stations.sa1p0_obs_g[0] == 0.1


def test_residuals_read_shakemap_and_gem_station_files(cascadia):
    def make_station(station_type, *channels):
        amplitudes = [
            {"name": n, "amplitudes": [{"name": "pga", "value": v, "units": "%g", "flag": f}]} for n, v, f in channels
        ]
        properties = {"station_type": station_type, "vs30": 400, "pga": 50, "channels": amplitudes}
        return {"properties": properties, "geometry": {"type": "Point", "coordinates": [-123, 45]}}

    features = [
        make_station("seismic", ("HNE", 10, "0"), ("HNN", 20, "0"), ("HNZ", 90, "0")),
        make_station("seismic", ("HNE", 10, "0"), ("HNN", 99, "Outlier")),
        make_station("macroseismic"),
    ]
    header = "STATION_ID,LONGITUDE,LATITUDE,STATION_TYPE,VS30,PGA_LN_SIGMA,PGA_VALUE\n"
    gem_csv = header + "a,-123,45,seismic,400,0,0.2\nb,-123,45,seismic,400,0,\nc,-123,45,macroseismic,400,0.6,0.5\n"
    for path in (
        write_text_file("stationlist.json", json.dumps({"features": features})),
        write_text_file("gem.csv", gem_csv),
    ):
        report = sf.residuals(path, cascadia, "zhao06")
        assert report.stations.pga_obs_g.fillna(0).tolist() == [0.2, 0, 0]
        assert report.stations.flag.tolist() == [
            "",
            "a measure was not recorded",
            "left out: converted from felt intensity",
        ]
        assert any("larger horizontal" in note for note in report.notes)
        assert report.table.component[0] == "geometric mean"


def make_residual_table(seed, event_count, tau=0.35, magnitude_slope=0.0, distance_slope=0.0):
    rng = np.random.default_rng(seed)
    event = np.repeat(np.arange(event_count), rng.integers(1, 30, event_count))
    magnitude, rrup = rng.uniform(5, 8, event_count)[event], 10 ** rng.uniform(0.5, 2.5, len(event))
    residual = -0.2 + rng.normal(0, tau, event_count)[event] + rng.normal(0, 0.55, len(event))
    residual += magnitude_slope * (magnitude - 6.5) + distance_slope * (np.log10(rrup) - 1.5)
    return pd.DataFrame({"eq_id": event, "eq_mag": magnitude, "rrup_km": rrup, "pga_zhao06_res": residual})


def test_random_effects_recover_true_parameters():
    fit = sf.random_effects(make_residual_table(1, 600)).table.iloc[0]
    assert (fit.bias, fit.tau, fit.phi) == approx((-0.2, 0.35, 0.55), abs=0.03)
    fit = sf.random_effects(make_residual_table(2, 600, magnitude_slope=0.15, distance_slope=-0.3)).table.iloc[0]
    assert (fit.magnitude_slope, fit.distance_slope) == approx((0.15, -0.3), abs=0.04)
    assert sf.random_effects(make_residual_table(3, 600, tau=0)).table.tau[0] < 0.06


@pytest.mark.parametrize("seed", range(3))
def test_random_effects_agree_with_statsmodels(seed):
    data = make_residual_table(seed, 25, magnitude_slope=0.1)
    actual, n = sf.random_effects([data[:100], data[100:]]).table.iloc[0], len(data)

    def fit_with_statsmodels(*x):
        model = MixedLM(data.pga_zhao06_res.to_numpy(), np.column_stack([np.ones(n), *x]), data.eq_id)
        return model.fit(reml=False, method="bfgs", gtol=1e-7)

    # The paper divides by N - 1, and statsmodels by N.
    mean_fit, bias_correction = fit_with_statsmodels(), np.sqrt(n / (n - 1))
    assert (actual.bias, actual.tau, actual.phi) == approx(
        (
            mean_fit.fe_params[0],
            np.sqrt(mean_fit.cov_re[0, 0]) * bias_correction,
            np.sqrt(mean_fit.scale) * bias_correction,
        ),
        rel=1e-4,
    )
    assert actual.bias_se == approx(mean_fit.bse_fe[0], rel=0.01)
    for name, x in (("magnitude", data.eq_mag), ("distance", np.log10(data.rrup_km))):
        linear_fit = fit_with_statsmodels(x)
        assert actual[f"{name}_slope"] == approx(linear_fit.fe_params[1], abs=1e-5)
        assert actual[f"{name}_slope_se"] == approx(linear_fit.bse_fe[1], rel=0.01)


def test_random_effects_command_reads_residuals_outputs(cities):
    sf.write_sites(cities.assign(pga_gal=np.linspace(20, 300, 20)), "stations.csv")
    for sample, output in (("cascadia-m9", "a.gpkg --prefix m9_"), ("nisqually-m6.8", "b.csv")):
        run_cli(f"residuals stations.csv --rupture {sample} --relation ab03-japan -o {output} --report fit.png")
    assert re.search(r"PGA +ab03-japan +2 +40 ", run_cli("random-effects a.gpkg b.csv -o both.html"))
    assert "at least two earthquakes" in run_cli("random-effects a.gpkg", 1)
    assert "residuals step" in run_cli(f"random-effects {CITIES_PATH}", 1)
