"""The newer GMMs, distances and conversions, against reference values from other implementations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import shakefield as sf
from shakefield.calculators.conditioning.correlation import compute_period_correlation
from shakefield.gmm import conversions
from shakefield.gmm.base import GmmInputs, GroundMotion, build_motion_from_tau_phi
from shakefield.gmm.registry import GMMS
from shakefield.gmm.volcanic_front import compute_xvf
from shakefield.imt import JMA_CLASSES, parse_imt
from shakefield.rupture.distance.gc2 import Gc2Frame

GMM_TABLES = [
    "ag20",
    "am09",
    "ask14",
    "ask14_authors",
    "ask14_usgs",
    "authors_ag20_haz",
    "authors_bchydro16_haz",
    "authors_kuehn20_haz",
    "authors_kuehn20_r",
    "authors_parker22_haz",
    "authors_parker22_r",
    "bchydro16",
    "bssa14",
    "bssa14_authors",
    "bssa14_usgs",
    "cb14",
    "cb14_stanford",
    "cb14_usgs",
    "cy14",
    "cy14_authors",
    "cy14_usgs",
    "kuehn20",
    "mf13",
    "nga_pygmm",
    "sm99",
    "sm99_hazardlib",
    "usgs_am09",
    "usgs_bchydro16",
]
INPUT_COLUMNS = [
    "magnitude",
    "rake",
    "dip",
    "width",
    "ztor",
    "depth",
    "rrup",
    "rjb",
    "rhyp",
    "rx",
    "ry0",
    "vs30",
    "z1p0",
    "z2p5",
    "z1p4",
    "xvf",
    "backarc",
    "vs30_measured",
]
GMM_SUFFIX_BY_REGION = {
    "global": "",
    "none": "",
    "japan-pacific": "-japan",
    "northeast": "-pacific",
    "southwest": "-philippine",
}
TRACES = {
    "straight": [[0, 30 + 40j]],
    "bent": [[0, 25, 45 + 15j, 50 + 35j]],
    "stepover": [[0, 30 + 10j], [24 + 14j, 52 + 30j]],
    "reversed": [
        [12.028 - 25.15j, 10.028 - 25.15j],
        [-1.463 - 15.507j, 10.028 - 25.15j],
        [-1.463 - 15.507j, -12.028 + 7.15j],
        [-12.028 + 7.15j, -12.028 + 25.15j],
    ],
}


@pytest.fixture
def read_reference_table(shared):
    return lambda name, **read_options: pd.read_csv(shared / "verification" / "modern" / name, **read_options)


@pytest.mark.parametrize("name", GMM_TABLES)
def test_gmm_matches_reference_table(read_reference_table, name):
    tolerance = float(read_reference_table("SOURCES.tsv", sep="\t", index_col="file").tolerance[f"{name}.csv"])
    reference = read_reference_table(f"{name}.csv").rename(columns={"hypo_depth": "depth"})
    reference["given"] = [" ".join(row.dropna().index) for _, row in reference.filter(INPUT_COLUMNS).iterrows()]
    for (paper, region, tectonic_type, imt, input_names), rows in reference.groupby(
        ["relation", "region", "kind", "imt", "given"]
    ):
        gmm_name = paper if paper == "am09" else paper + GMM_SUFFIX_BY_REGION.get(region, f"-{region}")
        prediction = sf.predict(
            gmm_name, imt, kind=tectonic_type, **{column: rows[column].to_numpy() for column in input_names.split()}
        )
        mean = prediction.median if imt == "JMA" else np.log(prediction.median)
        for column, actual in {
            "ln_median": mean,
            "sigma": prediction.sigma,
            "tau": prediction.tau,
            "phi": prediction.phi,
        }.items():
            if (has_reference := rows[column].notna().to_numpy()).any():
                assert_allclose(
                    actual[has_reference],
                    rows[column][has_reference],
                    0,
                    tolerance,
                    err_msg=f"{gmm_name} {imt} {column}",
                )


@pytest.mark.parametrize("name", ["rx.csv", "rx_hazardlib.csv"])
def test_rx_and_ry0_match_reference(read_reference_table, name):
    for case, rows in read_reference_table(name).groupby("case"):
        traces = [np.array(trace, complex) for trace in TRACES[case]]
        actual = Gc2Frame(traces, np.full(len(traces), True)).compute_rx_and_ry0(rows.x.to_numpy(), rows.y.to_numpy())
        assert_allclose(actual, [rows.rx, rows.ry0], 0, 0.01)


def test_xvf_matches_reference(read_reference_table):
    for region, rows in read_reference_table("xvf.csv").groupby("region"):
        front = GMMS["mf13" + GMM_SUFFIX_BY_REGION[region]].volcanic_front
        assert_allclose(compute_xvf(front, rows.lon.to_numpy(), rows.lat.to_numpy()), rows.xvf, 0, 0.3)


def test_pgv_to_jma_matches_reference(read_reference_table):
    rows = read_reference_table("intensity_jma.csv", dtype={"fm05_class": str})
    actual = conversions.convert_pgv_to_jma(GroundMotion(np.log(rows.pgv_cms.to_numpy()), 0.5)).mean
    assert_allclose(actual, rows.fm05, 0, 1e-4)
    assert set(rows.fm05_class) <= set(JMA_CLASSES)


def test_pgv_to_mmi_matches_reference(read_reference_table):
    rows = read_reference_table("intensity_mmi.csv").query("measure == 'PGV'")
    magnitude = rows.magnitude.fillna(5).to_numpy()  # the term is 0 at M5, as in the rows without a magnitude
    actual = conversions.convert_pgv_to_mmi(GroundMotion(np.log(rows.value.to_numpy()), 1.0), magnitude)
    assert_allclose([actual.mean, actual.sigma], [rows.mmi, np.hypot(rows.slope_per_ln, 0.63)], 0, 1e-3)


def test_sa_to_pgv_matches_reference(read_reference_table):
    rows = read_reference_table("intensity_pgv.csv").query("form == 'sa1'")
    inputs = GmmInputs("crustal", rows.magnitude.to_numpy(), rrup=rows.rrup_km.to_numpy(), vs30=rows.vs30.to_numpy())
    actual = conversions.convert_sa_to_pgv(
        build_motion_from_tau_phi(np.log(rows.sa_g), rows.tau_in, rows.phi_in), inputs
    )
    assert_allclose([np.exp(actual.mean), actual.tau, actual.phi], [rows.pgv_cms, rows.tau, rows.phi], 1e-4)


def test_component_ratios_match_reference(read_reference_table):
    for row in read_reference_table("conditioning_components.csv").itertuples():
        component = "RotD50" if "rotd50" in row.ratio else "geometric mean"
        actual = conversions.compute_ln_ratio_to_larger(component, parse_imt(row.measure), row.magnitude, row.rrup_km)
        assert actual == pytest.approx(row.ln_ratio, abs=1e-4)


def test_inter_period_correlation_matches_reference(read_reference_table):
    rows = read_reference_table("conditioning_periods.csv")
    assert_allclose(list(map(compute_period_correlation, rows.period1_s, rows.period2_s)), rows.within_bj08, 0, 1e-5)
