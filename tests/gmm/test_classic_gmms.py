"""The classic GMMs against their papers: printed values, and independent scalar forms of the equations."""

import csv
import itertools
from math import exp, hypot, log, log10, pi, sqrt

import numpy as np
import pytest
from assertions import ROOT, emits_warning, raises_input_error
from pytest import approx

import shakefield as sf

G_CMS2 = 980.665


def read_coefficients(name):
    with open(ROOT / "shakefield" / "gmm" / "tables" / f"{name}.csv") as file:
        return {row.pop(next(iter(row))): {k: float(v) for k, v in row.items()} for row in csv.DictReader(file)}


def format_imt(label):
    return label if label == "PGA" else f"SA({label})"


def assert_prediction(expected_median, expected_sigma, *args, **kwargs):
    prediction = sf.predict(*args, **kwargs)
    assert (prediction.median, prediction.sigma) == approx((expected_median, expected_sigma), rel=1e-9), (args, kwargs)


def test_sea99_matches_table_3():
    with open(ROOT / "tests" / "data" / "sea99_table3.csv") as file:
        for row in csv.DictReader(file):
            inputs = {"kind": "crustal", "magnitude": float(row["magnitude"]), "rjb": float(row["rjb_km"])}
            assert sf.predict("sea99", "PGA", **inputs, vs30=row["site"]).median == approx(
                float(row["pga_g"]), rel=1e-4
            )
            for period in (0.1, 0.5, 2.0):
                sa = sf.predict("sea99", f"SA({period})", **inputs, vs30=row["site"]).median
                assert sa * G_CMS2 * period / (2 * pi) == approx(float(row[f"psv_{period}s_cms"]), rel=1e-4)


def test_sea99_sigmas_follow_erratum():
    inputs = {"kind": "crustal", "magnitude": 6, "rjb": 10, "vs30": 500}
    geometric_mean, random_component = (sf.predict(name, "PGA", **inputs) for name in ("sea99", "sea99-random"))
    assert (geometric_mean.phi, geometric_mean.tau) == approx((0.172 * log(10), 0.108 * log(10)))
    assert random_component.sigma == approx(sqrt(0.172**2 + 0.108**2 + 0.094**2 / 2) * log(10))
    assert random_component.median == geometric_mean.median


def test_ab03_matches_published_example():
    inputs = {"kind": "interface", "magnitude": 8.5, "depth": 20, "rrup": 100, "vs30": "D"}
    assert sf.predict("ab03", "SA(2.0)", **inputs).median * G_CMS2 == approx(110, abs=0.5)
    assert sf.predict("ab03", "PGA", **inputs).median * G_CMS2 == approx(182, abs=0.5)


@pytest.mark.parametrize("region", ["", "cascadia", "japan"])
@pytest.mark.parametrize("kind", ["interface", "slab"])
def test_ab03_matches_equation(kind, region):
    rows = read_coefficients(f"ab03_{kind}")
    for row, regional in zip(rows.values(), read_coefficients("ab03_regional").values(), strict=False):
        row["c1"] = regional.get(f"c1_{kind}_{region}", row["c1"])
    if kind == "interface":
        a, b = dict(rows["2.5"]), dict(rows["5"])
        for own_row, other_row, row in ((a, b, rows["2.5"]), (b, a, rows["5"])):
            row.update({c: 0.333 * own_row[c] + 0.667 * other_row[c] for c in own_row if c[0] == "c"})
    rows["1.5"] = {c: v + (rows["2.5"][c] - v) * log(1.5) / log(2.5) for c, v in rows["1"].items()}
    column_by_vs30 = {761: None, 760: "c5", 360: "c6", 180: "c6", 179: "c7"}
    for (f, c), (m, h, x), vs30 in itertools.product(rows.items(), [(7, 50, 55), (9, 130, 20)], column_by_vs30):
        capped_magnitude = min(m, 8.5 if kind == "interface" else 8)
        r = hypot(x, 0.00724 * 10 ** (0.507 * capped_magnitude))
        g = 10 ** (1.2 - 0.18 * capped_magnitude) if kind == "interface" else 10 ** (0.301 - 0.01 * capped_magnitude)
        rock, pga = (
            k["c1"] + k["c2"] * capped_magnitude + k["c3"] * min(h, 100) + k["c4"] * r - g * log10(r)
            for k in (c, rows["PGA"])
        )
        sl = 1 - (1 if f == "PGA" else np.clip(float(f) - 1, 0, 1)) * np.clip((10**pga - 100) / 400, 0, 1)
        imt_name = format_imt({"PGA": "PGA", "0.33": 3}.get(f) or 1 / float(f))
        inputs = {"kind": kind, "magnitude": m, "depth": h, "rrup": x, "vs30": vs30}
        assert_prediction(
            10 ** (rock + sl * c.get(column_by_vs30[vs30], 0)) / G_CMS2,
            c["sigma"] * log(10),
            f"ab03-{region}".strip("-"),
            imt_name,
            **inputs,
        )


@pytest.mark.parametrize(("kind", "m"), [("interface", 8.6), ("slab", 5.5)])
def test_youngs97_matches_equation(kind, m):
    is_slab, inputs = kind == "slab", {"kind": kind, "magnitude": m, "depth": 40, "rrup": 80}
    for period, c in read_coefficients("youngs97_rock").items():
        y = 0.2418 + 1.414 * m + c["c1"] + c["c2"] * (10 - m) ** 3 + c["c3"] * log(80 + 1.7818 * exp(0.554 * m))
        assert_prediction(
            exp(y + 0.00607 * 40 + 0.3846 * is_slab),
            c["c4"] + c["c5"] * min(m, 8),
            "youngs97",
            format_imt(period),
            **inputs,
            vs30=760,
        )
    for period, c in read_coefficients("youngs97_soil").items():
        y = -0.6687 + 1.438 * m + c["c1"] + c["c2"] * (10 - m) ** 3 + c["c3"] * log(80 + 1.097 * exp(0.617 * m))
        assert_prediction(
            exp(y + 0.00648 * 40 + 0.3643 * is_slab),
            c["c4"] + c["c5"] * min(m, 8),
            "youngs97",
            format_imt(period),
            **inputs,
            vs30=759,
        )


@pytest.mark.parametrize(("ground", "vs30"), [("rock", 360), ("soil", 359)])
def test_gregor02_matches_equation(ground, vs30):
    for (period, c), m in itertools.product(read_coefficients(f"gregor02_{ground}").items(), (8, 9)):
        c6 = 0.00226 if (ground, period) == ("rock", "0.010") else c["c6"]
        y = c["c1"] + c["c2"] * m + (c["c3"] + c["c4"] * m) * log(70 + exp(c["c5"])) + c6 * (m - 10) ** 3
        assert_prediction(
            exp(y), c["sigma_total"], "gregor02", format_imt(period), kind="interface", magnitude=m, rrup=70, vs30=vs30
        )


@pytest.mark.parametrize(("m", "h", "x"), [(5.5, 8, 12), (7.6, 140, 160)])
def test_zhao06_matches_equation(m, h, x):
    column_by_vs30 = {1101: "CH", 1100: "C1", 600: "C2", 300: "C3", 200: "C4"}
    for (period, c), (vs30, site_column) in itertools.product(
        read_coefficients("zhao06").items(), column_by_vs30.items()
    ):
        y = (
            c["a"] * m
            + c["b"] * x
            - log(x + c["c"] * exp(c["d"] * m))
            + c["e"] * max(min(h, 125) - 15, 0)
            + c[site_column]
        )
        crustal_squared_term = c["QC"] * (m - 6.3) ** 2 + c["WC"]
        for tectonic_type, rake, source_term, squared_term, tau in (
            ("crustal", 90, c["FR"], crustal_squared_term, "tauC"),
            ("crustal", 135, 0, crustal_squared_term, "tauC"),
            ("interface", 90, c["SI"], c["QI"] * (m - 6.3) ** 2 + c["WI"], "tauI"),
            (
                "slab",
                -90,
                c["SS"] + c["SSL"] * log(x),
                c["PS"] * (m - 6.5) + c["QS"] * (m - 6.5) ** 2 + c["WS"],
                "tauS",
            ),
        ):
            inputs = {"kind": tectonic_type, "magnitude": m, "depth": h, "rrup": x, "rake": rake, "vs30": vs30}
            assert_prediction(
                exp(y + source_term + squared_term) / G_CMS2,
                hypot(c["sigma"], c[tau]),
                "zhao06",
                format_imt(period),
                **inputs,
            )
            assert_prediction(
                exp(y + source_term) / G_CMS2,
                hypot(c["sigma"], c["tau"]),
                "zhao06-linear",
                format_imt(period),
                **inputs,
            )


DEFAULT_INPUTS = {"kind": "interface", "magnitude": 8, "depth": 25, "rrup": 90, "vs30": 400}


@pytest.mark.parametrize("name", ["zhao06", "youngs97", "gregor02"])
def test_interpolation_is_linear_in_ln_period(name):
    short, middle, long = (sf.predict(name, f"SA({t})", **DEFAULT_INPUTS) for t in (0.4, sqrt(0.4 * 0.5), 0.5))
    assert middle.median == approx(sqrt(short.median * long.median))
    assert middle.sigma == approx((short.sigma + long.sigma) / 2)


def test_predict_broadcasts_arguments():
    prediction = sf.predict("ab03", "PGA", **{**DEFAULT_INPUTS, "magnitude": [[7], [8]], "rrup": [50, 90, 200]})
    assert prediction.median.shape == prediction.sigma.shape == prediction.tau.shape == (2, 3)
    assert prediction.median[1, 1] == approx(sf.predict("ab03", "PGA", **DEFAULT_INPUTS).median)
    assert sf.predict("youngs97", "PGA", **DEFAULT_INPUTS).tau is None


@pytest.mark.parametrize(
    ("name", "measure", "change", "message"),
    [
        ("zhao", "PGA", {}, "Unknown relation.*zhao06"),
        ("sea99", "PGA", {}, "covers crustal.*Use one of: .*zhao06"),
        ("ab03", "SA(4.0)", {}, "0.04 to 3 s.*gregor02, zhao06"),
        ("zhao06", "SA(11)", {}, "no other relation"),
        ("zhao06", "PGD", {}, "Unknown measure"),
        ("zhao06", "sa03", {}, "Unknown measure"),
        ("zhao06", "PGA", {"vs30": None}, "none is assumed"),
        ("zhao06", "PGA", {"vs30": [400, 0.76]}, "not km/s"),
        ("zhao06", "PGA", {"depth": None}, "needs `depth`"),
        ("zhao06", "PGA", {"rrup": -1}, "rrup"),
        ("zhao06", "PGA", {"rrup": [1, 2], "vs30": [200, 300, 400]}, "broadcast"),
        ("sea99", "PGA", {"kind": "crustal"}, "needs `rjb`"),
    ],
)
def test_predict_rejects_invalid_input(name, measure, change, message):
    with raises_input_error(message):
        sf.predict(name, measure, **{**DEFAULT_INPUTS, **change})


@pytest.mark.parametrize(
    ("change", "message"),
    [({"magnitude": 9}, "Magnitude 9 is outside"), ({"rrup": 301}, "distances"), ({"kind": "crustal"}, "not reverse")],
)
def test_predict_warns_about_extrapolation_and_unknown_rake(change, message):
    with emits_warning(message):
        sf.predict("zhao06", "PGA", **{**DEFAULT_INPUTS, **change})
