"""Options that would have no effect, implausible exceedance levels, and what an output states of its component."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import make_points, raises_input_error, run_cli
from numpy.testing import assert_allclose

import shakefield as sf
from shakefield.diagnostics import capture_messages, filter_info_messages, filter_warnings

KOBE = sf.Rupture.sample("kobe-m6.9")
OSAKA = make_points(135.5, 34.69, vs30=[300])
SEATTLE = make_points(-122.33, 47.61, vs30=[400])


@pytest.mark.parametrize("function", [sf.shake, sf.simulate])
@pytest.mark.parametrize(
    "name, value", [("component", "larger"), ("units", "gal"), ("observed", {"PGA": "peak"}), ("max_distance", 50)]
)
def test_station_option_without_stations_is_rejected(function, name, value):
    with raises_input_error(f"`{name}` has no effect without `stations`"):
        function(OSAKA, KOBE, **{name: value})


def test_inapplicable_read_option_is_rejected():
    assert "no effect without SITES" in run_cli("scenario --rupture kobe-m6.9 --vs30 400 --x east -o page.html", 1)
    sf.write_sites(OSAKA, "sites.csv")
    with raises_input_error("has no layers"):
        sf.read_sites("sites.csv", layer="schools")


def test_map_distance_without_map_is_rejected():
    with raises_input_error("`vs30_map_distance` has no effect without `vs30_map`"):
        sf.shake(OSAKA, KOBE, vs30_map_distance=1)


@pytest.mark.parametrize(
    "imt, unit, implausible_level, plausible_level",
    [
        ("PGA", "gal", 0.3, 300),
        ("SA(0.2)", "gal", 2, 5),
        ("PGA", "g", 8, 0.001),
        ("SA(1.0)", "g", 30, 3),
        ("PGV", "g", 0.5, 50),
        ("MMI", "g", 0.3, 7),
        ("MMI", "g", 11, "X"),
        ("JMA", "g", 9, "7"),
    ],
)
def test_implausible_exceedance_level_is_rejected(imt, unit, implausible_level, plausible_level):
    with raises_input_error("outside the plausible range"):
        sf.shake(OSAKA, KOBE, imts=imt, unit=unit, exceed={imt: [implausible_level]})
    result = sf.shake(OSAKA, KOBE, imts=imt, unit=unit, exceed={imt: [plausible_level]})
    assert 0 < result.filter(like="_gt_").iloc[0, 0] <= 1


@pytest.mark.parametrize(
    "relation, component",
    [("japan-mix", "RotD50"), ("mf13", "peak of the horizontal vector"), ("zhao06", "geometric mean")],
)
def test_provenance_and_log_state_horizontal_component(relation, component):
    with capture_messages() as messages:
        result = sf.shake(OSAKA, KOBE, relation, "PGA")
    assert f"Horizontal component of {relation}: {component}." in map(str, filter_info_messages(messages))
    assert f"'component': '{component}'" in str(result.attrs)
    assert f"'component': '{component}'" in str(sf.strongest(OSAKA, [KOBE], relation, "PGA").attrs)
    assert "component" not in str(sf.shake(OSAKA, KOBE, relation, "JMA").attrs)


def test_many_columns_raise_no_pandas_warning():
    sites = pd.concat([SEATTLE, SEATTLE]).rename_geometry("location")  # with a repeated index
    sites.attrs["study"] = "schools"
    imts = [f"SA({period:.3f})" for period in np.geomspace(0.01, 10, 21)]
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.PerformanceWarning)
        result = sf.shake(sites, sf.Rupture.sample("cascadia-usgs-m9.1"), imts=imts, members=True).assign(rank=1)
    assert len(result.columns) > 200
    assert (result.geometry.name, result.crs, result.attrs["study"]) == ("location", sites.crs, "schools")


def test_spectra_with_basin_depth_raise_no_warning():
    with capture_messages() as messages:
        sf.spectra(SEATTLE, sf.Rupture.sample("cascadia-usgs-m9.1"), z2p5=7)
    assert not filter_warnings(messages)


def test_weighted_spectrum_equals_shake_from_10_ms_to_10_s():
    spectrum = sf.spectra(OSAKA, KOBE).table.query("relation == 'weighted' and period_s > 0")
    assert spectrum.period_s.iloc[[0, -1]].tolist() == [0.01, 10]
    result = sf.shake(OSAKA, KOBE, imts=[f"SA({period})" for period in spectrum.period_s])
    assert_allclose(spectrum.median_g, result.filter(regex="^sa.*_g$").iloc[0])


def test_unweighted_spectra_keep_each_published_component():
    report = sf.spectra(OSAKA, KOBE, ["mf13", "zhao06"])
    table = report.table
    report.save("spectra.html")
    assert "mf13: peak of the horizontal vector; zhao06: geometric mean" in Path("spectra.html").read_text("utf-8")
    expected = sf.spectra(OSAKA, KOBE, "mf13").table
    pd.testing.assert_frame_equal(table[table.relation == "mf13"], expected)
