"""Conditioning on stations, and the simulation of ground-motion fields."""

import re

import numpy as np
import pandas as pd
import pytest
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, read_bands, run_cli
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield.calculators.conditioning.correlation import to_spherical_xyz
from shakefield.calculators.conditioning.kriging import StationResiduals, fit_kriging
from shakefield.diagnostics import capture_messages, filter_info_messages
from shakefield.gmm.base import build_motion_from_tau_phi
from shakefield.imt import parse_imt

GEOMETRIC_MEAN_OPTION = {"component": "geometric mean"}


@pytest.fixture
def stations():
    lon, lat, pga = np.random.default_rng(0).uniform([-123.5, 46, 0.1], [-122.5, 47, 0.4], (12, 3)).T
    return make_points(lon, lat, name=list("ABCDEFGHIJKL"), vs30=np.full(12, 400), **{"PGA (g)": pga})


@pytest.fixture
def sites():
    return make_points(np.linspace(-123.4, -122.6, 9), np.linspace(46.1, 46.9, 9), vs30=np.full(9, 400))


def make_station_residuals(rows):
    residual = np.log(rows.recorded_g) - rows.prior_ln
    columns = (
        pd.factorize(rows.station)[0],
        to_spherical_xyz(rows.lon, rows.lat),
        residual,
        rows.tau,
        rows.phi,
        rows.error_ln,
    )
    return StationResiduals(*map(np.asarray, columns))


def test_kriging_matches_reference_tables(shared):
    directory = shared / "verification" / "modern"
    all_stations = pd.read_csv(directory / "conditioning_stations.csv")
    for (case, imt), rows in pd.read_csv(directory / "conditioning_sites.csv").groupby(["case", "measure"]):
        case_stations = all_stations[all_stations.case == case]
        kriging = fit_kriging(
            {
                parse_imt(imt_name): make_station_residuals(imt_rows)
                for imt_name, imt_rows in case_stations.groupby("measure")
            }
        )
        prior = build_motion_from_tau_phi(*rows[["prior_ln", "tau", "phi"]].to_numpy().T)
        shift, sigma = kriging.compute_update(
            parse_imt(imt), to_spherical_xyz(rows.lon.to_numpy(), rows.lat.to_numpy()), prior
        )
        assert_allclose([prior.mean + shift, sigma], [rows.recipe_mean_ln, rows.recipe_sigma_ln], 0, 1e-3)
        expected = case_stations[["recipe_loo_residual", "recipe_loo_sigma"]].dropna().T
        assert_allclose(np.array(kriging.compute_leave_one_out())[:, : expected.shape[1]], expected, 0, 1e-3)


@pytest.mark.parametrize("imt, expected", [("PGA", (-0.778, 1.077, 0.500)), ("SA(1.0)", (-0.926, 1.083, 0.561))])
def test_tohoku_diagnostics_match_reference_values(shared, imt, expected):
    data_directory = shared / "real"
    rupture = sf.Rupture.read(data_directory / "ruptures/tohoku2011_rupture.json", "interface")
    stations = sf.read_sites(data_directory / "recordings/tohoku2011_Stations_USGS.csv")
    with capture_messages() as messages:  # the reference values use only the stations that observed this IMT
        sf.shake(make_points(141, 38), rupture, "zhao06", imt, 400, stations=stations[stations[f"{imt}_VALUE"] > 0])
    text = " ".join(map(str, filter_info_messages(messages)))
    assert list(map(float, re.findall(r"(?:term is|scaled by|missed by) ([-+]?\d\.\d+)", text))) == approx(
        expected, abs=2e-3
    )


def test_conditioning_matches_dense_matrix_solution(cascadia, stations, sites):
    all_points = pd.concat([stations, sites], ignore_index=True)
    prior, tau, phi = np.log(sf.shake(all_points, cascadia, "zhao06").pga_g.to_numpy()), 0.308, 0.604
    lon, lat = np.radians([all_points.geometry.x, all_points.geometry.y])
    distance_km = 6371 * np.hypot(lat - lat[:, None], (lon - lon[:, None]) * np.cos((lat + lat[:, None]) / 2))
    covariance = tau**2 + phi**2 * (
        0.25 * np.exp(-distance_km / 2) + 0.6 * np.exp(-distance_km / 40) + 0.15 * np.eye(len(distance_km))
    )
    inverse, k, r = np.linalg.inv(covariance[:12, :12]), covariance[12:, :12], np.log(stations["PGA (g)"]) - prior[:12]
    variance = (tau**2 + phi**2 - np.diag(k @ inverse @ k.T)) * (r @ inverse @ r + 10) / 22
    result = sf.shake(sites, cascadia, "zhao06", "PGA", stations=stations, **GEOMETRIC_MEAN_OPTION)
    assert_allclose([np.log(result.pga_g), result.pga_sd], [prior[12:] + k @ inverse @ r, np.sqrt(variance)], 0, 1e-3)


def test_conditioned_site_equals_single_site_run_and_raster_cell(cascadia, stations, sites):
    options = {"imts": ["PGA", "SA(1.0)", "MMI"], "stations": stations, "percentiles": [84]}
    batch_result = sf.shake(sites, cascadia, **options)
    pd.testing.assert_frame_equal(sf.shake(sites[4:5], cascadia, **options), batch_result[4:5])
    sf.shake_raster("a.tif", cascadia, vs30=400, bounds=(-123.5, 46, -122.5, 47), resolution=1, **options)
    for name, values in read_bands("a.tif").items():
        assert values[0, 0] == approx(batch_result[name][4], rel=1e-5)
    assert (batch_result.sa1p0_sd < sf.shake(sites, cascadia).sa1p0_sd * 1.2).all()


def test_conditioning_handles_single_colocated_outlying_and_unusable_stations(cascadia, stations, sites):
    def compute_conditioned_pga(station_table, **extra_options):
        return sf.shake(
            sites, cascadia, "zhao06", "PGA", stations=station_table, **GEOMETRIC_MEAN_OPTION, **extra_options
        ).pga_g

    with logs_info("Conditioned on 1 station of 1"):
        assert compute_conditioned_pga(stations[:1]).notna().all()
    with logs_info("within 10 m of each other.*A and Z"):
        assert (
            compute_conditioned_pga(pd.concat([stations, stations[:1].assign(name="Z", **{"PGA (g)": 0.5})]))
            .notna()
            .all()
        )
    with emits_warning("were left out: A"):
        compute_conditioned_pga(stations.assign(**{"PGA (g)": [0.0005, *stations["PGA (g)"][1:]]}))
    with raises_input_error("12 beyond 5 km"):
        compute_conditioned_pga(stations, max_distance=5)
    with raises_input_error("Vs30"):
        compute_conditioned_pga(stations.drop(columns="vs30"))
    assert_allclose(
        compute_conditioned_pga(stations.drop(columns="vs30"), vs30_default=400), compute_conditioned_pga(stations)
    )


@pytest.mark.parametrize("conditioned", [False, True])
def test_realisations_match_mean_and_sigma_of_shake(cascadia, stations, sites, conditioned):
    options = {"imts": ["PGA", "SA(1.0)"], "stations": stations if conditioned else None}
    fields, expected = sf.simulate(sites, cascadia, count=4000, **options), sf.shake(sites, cascadia, **options)
    for imt, stem in (("PGA", "pga"), ("SA(1.0)", "sa1p0")):
        ln_samples = np.log(fields.values(imt))
        assert_allclose(ln_samples.mean(axis=0), np.log(expected[f"{stem}_g"]), atol=0.05)
        assert_allclose(ln_samples.std(axis=0), expected[f"{stem}_sd"], rtol=0.06)


def test_realisations_match_spatial_correlation_model(cascadia):
    distance_km = np.array([0, 0.01, 1, 5, 20, 60, 300])
    fields = sf.simulate(
        make_points(np.full(7, -123), 44 + distance_km / 111.2), cascadia, "zhao06", "PGA", 400, count=8000
    )
    within_event_correlation = 0.25 * np.exp(-distance_km / 2) + 0.6 * np.exp(-distance_km / 40)
    expected = (0.308**2 + 0.604**2 * within_event_correlation) / (0.308**2 + 0.604**2)
    assert_allclose(np.corrcoef(np.log(fields.values("PGA")).T)[0, 1:], expected[1:], atol=0.05)


def test_realisations_depend_on_seed_but_not_thread_count(cascadia, monkeypatch):
    many_sites = make_points(np.linspace(-124, -122, 2500), np.full(2500, 46))

    def sample_pga(thread_count, seed):
        monkeypatch.setenv("SHAKEFIELD_THREADS", str(thread_count))
        return sf.simulate(many_sites, cascadia, "zhao06", "PGA", 400, count=5, seed=seed).values("PGA")

    assert (sample_pga(1, 7) == sample_pga(3, 7)).all()
    assert (sample_pga(1, 7) != sample_pga(1, 8)).all()


def test_exceedance_counts_and_saved_files_match_sampled_values(cascadia, sites):
    sites = sites.assign(beds=np.arange(9), capacity=np.linspace(0.1, 0.3, 9))
    fields = sf.simulate(sites, cascadia, imts="PGA", count=50)
    values = fields.values("PGA")
    assert (fields.exceeding("PGA", 0.2) == (values > 0.2).sum(axis=1)).all()
    assert_allclose(fields.exceeding("PGA", "capacity", "beds"), (values > sites.capacity.to_numpy()) @ sites.beds)
    fields.save("gmf.csv", "all.parquet", "report.html")
    gmf = pd.read_csv("gmf.csv", comment="#").pivot(index="event_id", columns="site_id", values="gmv_PGA")
    assert_allclose(gmf, values, rtol=1e-4)
    assert_allclose(pd.read_csv("gmf_sites.csv").lon, sites.geometry.x, atol=1e-5)
    assert len(pd.read_parquet("all.parquet")) == 450
    with raises_input_error("too many"):
        sf.simulate(sites, cascadia, count=900_000)


def test_sites_and_simulate_commands_accept_stations(stations, sites):
    sf.write_sites(stations, "stations.csv")
    sf.write_sites(sites, "sites.csv")
    arguments = "sites.csv --rupture cascadia-m9 --imt PGA --stations stations.csv"
    assert "Conditioned on 12 stations" in run_cli(f"sites {arguments} -o out.csv")
    assert "one chance in ten" in run_cli(f"simulate {arguments} --count 100 --exceed PGA=0.2 -o out.html")


def test_level_and_weight_columns_parse_units_classes_and_separators(cascadia):
    columns = {"cap (g)": 0.3, "cap (m/s2)": 2.941995, "cap (%g)": 30, "class": 4, "beds": ["1,200", "300", None]}
    sites = make_points([-124, -124.1, -123.9], [44, 45, 46], vs30=300, **columns)
    fields = sf.simulate(sites.assign(odd=[100, -9999, 200]), cascadia, "zhao06", "PGA, JMA", count=200, unit="gal")
    is_exceeded = fields.values("PGA") > 294.1995
    for column in list(columns)[:3]:
        assert list(fields.exceeding("PGA", column)) == list(is_exceeded.sum(axis=1))
    assert list(fields.exceeding("PGA", "cap (g)", "beds")) == list(is_exceeded @ [1200, 300, 0])
    assert 0 < is_exceeded.mean() < 1
    assert list(fields.exceeding("JMA", "class")) == list((fields.values("JMA") > 3.5).sum(axis=1))
    for level, weight in ((300, "odd"), ("odd", None)):
        with raises_input_error("Row 2 of the column 'odd'"):
            fields.exceeding("PGA", level, weight)
    with raises_input_error("neither a number nor a column"):
        fields.exceeding("PGA", "capacity")
    sf.write_sites(sites, "s.csv")
    assert "their cap (g)" in run_cli("simulate s.csv --rupture cascadia-m9 --imt PGA --exceed 'PGA=cap (g)'")


def test_implausible_observations_are_rejected_and_unused_ones_logged(cascadia, sites):
    stations = make_points([-124, -123.5, -123], [44, 45, 46], vs30=[400] * 3, PGA=0.2, JMA=5.5, PGV=20)
    with raises_input_error("'PGV' does not say its unit"):
        sf.shake(sites, cascadia, "zhao06", "PGA", stations=stations, units="g")
    with raises_input_error("PGA is lower than the prediction"):
        sf.shake(sites, cascadia, "zhao06", "PGA", stations=stations.drop(columns="PGV"), units="gal")
    with logs_info("JMA was not used"):
        sf.shake(sites, cascadia, "zhao06", "PGA", stations=stations.drop(columns="PGV"), units="g")
