"""Invariants of conditioning that hold for any station table. The generated stations are synthetic."""

import re
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from assertions import logs_info
from helpers import make_points, raises_input_error
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield.calculators.conditioning.cholesky import compute_inverse_cholesky
from shakefield.calculators.conditioning.kriging import Kriging
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.diagnostics import capture_messages
from shakefield.gmm.conversions import compute_ln_ratio_to_larger
from shakefield.gmm.registry import GMMS
from shakefield.imt import parse_imt

KOBE = sf.Rupture.sample("kobe-m6.9")
OBSERVED_COLUMNS = {
    "PGA": "pga_g",
    "SA(0.3)": "sa0p3_g",
    "SA(1.0)": "sa1p0_g",
    "PGV": "pgv_cms",
    "JMA": "jma",
    "MMI": "mmi",
}
TARGET_IMTS = [*OBSERVED_COLUMNS, "SA(0.5)"]
RESULT_COLUMNS = [*OBSERVED_COLUMNS.values(), "sa0p5_g"]
SITES = make_points([135.2, 135.5, 135.9], [34.72, 34.68, 35.0], vs30=[400, 250, 600])


def make_random_sites(rng, count):
    lon, lat, vs30 = rng.uniform([134.3, 34, 200], [136.3, 35.5, 800], (count, 3)).T
    return make_points(lon, lat, vs30=vs30, code=[f"ST{i:03}" for i in range(count)])


def drop_random_observations(rng, stations):
    """Keep one random IMT of each station, and each other IMT with probability 0.3."""
    is_kept = rng.random((len(stations), len(OBSERVED_COLUMNS))) < 0.3
    is_kept[np.arange(len(stations)), rng.integers(len(OBSERVED_COLUMNS), size=len(stations))] = True
    return stations.assign(
        **{name: stations[name].where(is_kept[:, i]) for i, name in enumerate(OBSERVED_COLUMNS.values())}
    )


def make_station_network(rng, count=15):
    stations = make_random_sites(rng, count)
    expected = sf.shake(stations, KOBE, "zhao06", list(OBSERVED_COLUMNS))
    observations = {name: expected[name] * rng.uniform(0.8, 1.2, count) for name in OBSERVED_COLUMNS.values()}
    return drop_random_observations(rng, stations.assign(**observations))


def run_conditioned(stations, relation="zhao06", sites=SITES, imts=TARGET_IMTS):
    """Return the result of `shake` conditioned on `stations`, and the text of its messages."""
    with capture_messages() as messages:
        result = sf.shake(sites, KOBE, relation, imts, stations=stations, component="larger")
    return result, " ".join(map(str, messages))


@pytest.mark.parametrize("seed", range(3))
def test_duplicate_instrument_rows_are_merged(seed):
    rng = np.random.default_rng(seed)
    stations = make_station_network(rng)
    shifted = stations.set_geometry(stations.translate(0.002, -0.002))

    def scale_observations(rows, factor):
        return rows.assign(**{name: rows[name] * factor for name in OBSERVED_COLUMNS.values()})

    same_code = scale_observations(shifted[:8], 0.9).assign(code=lambda rows: "bo." + rows.code.str.lower())
    same_values = scale_observations(shifted[5:], 1.005).assign(code=lambda rows: rows.code + "X")
    repeated = pd.concat([stations, pd.concat([same_code, same_values]).sample(frac=1, random_state=seed)])
    result, log_text = run_conditioned(repeated)
    pd.testing.assert_frame_equal(result, run_conditioned(stations)[0])
    assert "15 stations of 33. Left out: 18 merged" in log_text
    original_fields, repeated_fields = (
        sf.simulate(SITES, KOBE, "zhao06", "JMA", count=5, stations=table) for table in (stations, repeated)
    )
    assert (original_fields.values("JMA") == repeated_fields.values("JMA")).all()
    with logs_info("Merged 18 rows"):
        report = sf.residuals(repeated, KOBE, "zhao06", list(OBSERVED_COLUMNS))
    pd.testing.assert_frame_equal(report.table, sf.residuals(stations, KOBE, "zhao06", list(OBSERVED_COLUMNS)).table)
    assert report.stations.flag.str.contains("same instrument").tolist() == [False] * 15 + [True] * 18

    neighbours = scale_observations(shifted, 0.9).assign(code=shifted.code + "X")
    distant_same_code = stations.set_geometry(stations.translate(0, 0.01))
    assert "45 stations of 45" in run_conditioned(pd.concat([stations, neighbours, distant_same_code]))[1]


def test_merged_instrument_keeps_values_from_all_rows():
    complete_row = make_points(135.25, 34.7, code=["A"], vs30=400, pga_g=0.9, pgv_cms=30.0)
    rows = pd.concat(
        [complete_row.assign(vs30=np.nan), complete_row.assign(pga_g=np.nan), complete_row.assign(pgv_cms=np.nan)]
    )
    pd.testing.assert_frame_equal(run_conditioned(rows)[0], run_conditioned(complete_row)[0])
    assert sf.residuals(rows, KOBE, "zhao06", "PGA, PGV").table["count"].tolist() == [1, 1]


@pytest.mark.parametrize("weights", [{"zhao06": 1}, {"mf13": 1}, {"bssa14": 1}, {"mf13": 0.6, "zhao06": 0.4}])
def test_stations_equal_to_prediction_leave_medians_unchanged(weights):
    rng = np.random.default_rng(1)
    stations = make_random_sites(rng, 12)
    expected = sf.shake(stations, KOBE, weights, list(OBSERVED_COLUMNS))
    for imt, name in OBSERVED_COLUMNS.items():
        stations[name], parsed_imt = expected[name], parse_imt(imt)
        for gmm_name, weight in weights.items() if parsed_imt.is_lognormal else ():
            component = "RotD50" if gmm_name == "mf13" and len(weights) > 1 else GMMS[gmm_name].component
            stations[name] *= np.exp(weight * compute_ln_ratio_to_larger(component, parsed_imt, 6.9, expected.rrup_km))
    single_imt_tables = [stations[["geometry", "vs30", name]] for name in OBSERVED_COLUMNS.values()]
    prior = sf.shake(SITES, KOBE, weights, TARGET_IMTS)
    for table in (*single_imt_tables, stations, drop_random_observations(rng, stations)):
        assert_allclose(run_conditioned(table, weights)[0][RESULT_COLUMNS], prior[RESULT_COLUMNS], rtol=1e-9)


def test_intensities_equal_to_recommended_prediction_leave_medians_unchanged():
    stations = sf.shake(make_random_sites(np.random.default_rng(2), 12), KOBE, imts="JMA")[["geometry", "vs30", "jma"]]
    assert_allclose(
        run_conditioned(stations, "recommended")[0][RESULT_COLUMNS],
        sf.shake(SITES, KOBE, imts=TARGET_IMTS)[RESULT_COLUMNS],
    )


@pytest.mark.parametrize("had", OBSERVED_COLUMNS.values())
def test_distant_station_does_not_override_near_stations(had):
    """The near stations are far above the GMM. A distant one that matches it, in any IMT, has little effect."""
    near_stations = make_points(135.5 + np.linspace(-0.03, 0.03, 6), np.full(6, 34.685), vs30=np.full(6, 250))
    expected = sf.shake(near_stations, KOBE, "mf13", list(OBSERVED_COLUMNS))[had]
    near_stations[had] = expected + 1 if had in ("jma", "mmi") else expected * 3
    far_station = sf.shake(make_points(133.5, 34.6, vs30=[400]), KOBE, "mf13", list(OBSERVED_COLUMNS))
    prior = sf.shake(SITES[1:2], KOBE, "mf13", TARGET_IMTS)[RESULT_COLUMNS].to_numpy()
    expected_shift = run_conditioned(near_stations, "mf13", SITES[1:2])[0][RESULT_COLUMNS].to_numpy() - prior
    for added_column in OBSERVED_COLUMNS.values():
        result, log_text = run_conditioned(
            pd.concat([near_stations, far_station[["geometry", "vs30", added_column]]]), "mf13", SITES[1:2]
        )
        assert_allclose(result[RESULT_COLUMNS].to_numpy() - prior, expected_shift, rtol=0.25)
        assert "7 stations of 7" in log_text


@pytest.mark.parametrize("imt", ["PGA", "SA(0.5)", "JMA", "MMI"])
def test_reported_station_count_equals_stations_that_affect_result(imt):
    stations = make_station_network(np.random.default_rng(3), 10)
    stations.loc[0, "vs30"] = np.nan
    stations.loc[1, list(OBSERVED_COLUMNS.values())] = [np.nan, -999, 0, np.nan, -9, np.nan]
    stations.loc[2, "geometry"] = make_points(141, 38).geometry[0]
    stations.loc[3, "geometry"] = None
    name = RESULT_COLUMNS[TARGET_IMTS.index(imt)]
    result, log_text = run_conditioned(stations, imts=imt)
    leave_one_out_results = (run_conditioned(stations.drop(index=row), imts=imt)[0] for row in stations.index)
    influential_count = sum(
        not np.allclose(other[name], result[name], rtol=1e-10, atol=0) for other in leave_one_out_results
    )
    assert int(re.search(r"Conditioned on (\d+) stations of 10", log_text)[1]) == influential_count == 6


def test_observed_jma_takes_precedence_only_for_jma():
    station = make_points(135.5, 34.68, vs30=[250], pga_g=0.1, jma=6.4)
    result = run_conditioned(station)[0]
    assert_allclose(result.jma, run_conditioned(station.drop(columns="pga_g"))[0].jma)
    assert_allclose(result[["pga_g", "pgv_cms"]], run_conditioned(station.drop(columns="jma"))[0][["pga_g", "pgv_cms"]])


@pytest.mark.slow
@pytest.mark.parametrize("event", ["geiyo2001", "noto2024"])
def test_cross_validated_jma_residuals_are_unbiased(shared, event):
    directory = shared / "real" / "more-recordings"
    rupture, stations = (
        sf.Rupture.read(directory / f"{event}_rupture.geojson"),
        sf.read_sites(directory / f"{event}_jma.csv"),
    )
    stations = stations[sf.distances(stations, rupture).rrup_km <= 200].assign(vs30=350)
    fold, residuals = np.arange(len(stations)) % 5, []
    for fold_index in range(5):
        withheld = stations[fold == fold_index]
        result = sf.shake(withheld.drop(columns="JMA"), rupture, "mf13", "JMA", stations=stations[fold != fold_index])
        residuals.append(withheld.JMA - result.jma)
    assert pd.concat(residuals).mean() == approx(0, abs=0.05)


@pytest.mark.slow
def test_realisations_with_mixed_imt_stations_match_mean_and_sigma_of_shake():
    options = {"imts": ["SA(0.5)", "PGV", "JMA"], "stations": make_station_network(np.random.default_rng(4), 30)}
    fields, expected = (
        sf.simulate(SITES, KOBE, "mf13", count=5000, **options),
        sf.shake(SITES, KOBE, "mf13", **options),
    )
    for imt, median, transform in (
        ("SA(0.5)", "sa0p5_g", np.log),
        ("PGV", "pgv_cms", np.log),
        ("JMA", "jma", np.array),
    ):
        samples = transform(fields.values(imt))
        assert_allclose(samples.mean(axis=0), transform(expected[median]), atol=0.04)
        assert_allclose(samples.std(axis=0), expected[median.split("_")[0] + "_sd"], rtol=0.06)
        assert len(np.unique(samples, axis=0)) == 5000  # no batch repeats another


@pytest.mark.parametrize("size", [1, 64, 200])
def test_inverse_cholesky_matches_dense_inverse(size):
    rng = np.random.default_rng(size)
    root, k = rng.normal(size=(size, size)), rng.normal(size=(3, size))
    covariance = root @ root.T + np.eye(size)
    factor, inverse = (
        compute_inverse_cholesky(lambda rows, columns: covariance[rows, columns], size),
        np.linalg.inv(covariance),
    )
    assert_allclose(factor.solve(k.T), inverse @ k.T, atol=1e-9)
    assert_allclose(factor.compute_quadratic_form(k), np.diag(k @ inverse @ k.T))
    assert_allclose(factor.compute_inverse_diagonal(), np.diag(inverse))


@pytest.mark.slow
def test_memory_does_not_grow_with_realisation_count():
    stations = make_station_network(np.random.default_rng(5), 100)

    def measure_peak_memory(count):
        tracemalloc.start()
        sf.simulate(SITES, KOBE, "zhao06", "PGA", count=count, stations=stations)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak_bytes

    assert measure_peak_memory(8000) < 1.2 * measure_peak_memory(4000)


def test_conditioning_above_memory_limit_is_rejected():
    rng = np.random.default_rng(6)
    observations = {f"SA({period}) (g)": rng.uniform(0.1, 0.5, 5000) for period in (0.1, 0.3, 1.0, 2.0, 4.0)}
    with raises_input_error("would take 1.68 GB.*fewer `imts`"):
        run_conditioned(make_random_sites(rng, 5000).assign(**observations), imts="SA(0.2), SA(0.5), SA(1.5), SA(3.0)")


def test_cancellation_stops_conditioning_threads(monkeypatch):
    monkeypatch.setenv("SHAKEFIELD_THREADS", "2")
    many_sites, batch_threads, original_method = (
        make_random_sites(np.random.default_rng(7), 40_000),
        [],
        Kriging.iter_covariances,
    )

    def record_batch_threads(*arguments):
        for batch in original_method(*arguments):
            batch_threads.append(threading.current_thread())
            yield batch

    monkeypatch.setattr(Kriging, "iter_covariances", record_batch_threads)
    with pytest.raises(Cancelled), enable_cancellation(lambda: len(batch_threads) >= 3):
        run_conditioned(make_station_network(np.random.default_rng(8)), sites=many_sites, imts="PGA")
    assert len(batch_threads) <= 4
    assert threading.main_thread() not in batch_threads


def test_pga_and_shortest_period_observations_are_interchangeable():
    stations = make_random_sites(np.random.default_rng(9), 12).assign(pga_g=0.1)
    mixed_stations = stations.assign(
        pga_g=[0.1, np.nan] * 6, sa0p01_g=[np.nan, 0.1] * 6, sa0p02_g=[0.1, 0.1, np.nan] * 4
    )
    result, expected = (run_conditioned(table, "bssa14", imts="SA(0.015)")[0] for table in (mixed_stations, stations))
    assert_allclose(result[["sa0p015_g", "sa0p015_sd"]], expected[["sa0p015_g", "sa0p015_sd"]], rtol=0.15)
